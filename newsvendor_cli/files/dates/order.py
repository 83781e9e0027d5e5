"""SHIM"""

from newsvendor_cli.read.cells.dates import by_format as by_format
from newsvendor_cli.read.cells.dates import strptime_format as strptime_format
