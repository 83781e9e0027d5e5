"""SHIM"""

from newsvendor_cli.experiments.monte_carlo import Histogram as Histogram
from newsvendor_cli.experiments.table_1 import replications as replications
from newsvendor_cli.experiments.table_1 import table_row as table_row
