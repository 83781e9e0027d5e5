"""SHIM"""

from newsvendor_cli.experiments.table_1 import Integral as Integral
