"""SHIM"""

from newsvendor_cli.experiments.monte_carlo import block_sizes as block_sizes
from newsvendor_cli.experiments.monte_carlo import stream as stream
