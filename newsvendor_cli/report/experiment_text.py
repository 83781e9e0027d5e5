"""SHIM"""

from newsvendor_cli.report.experiments import table_1_cells as table_1_cells
from newsvendor_cli.report.experiments import true_rate_rows as true_rate_rows
