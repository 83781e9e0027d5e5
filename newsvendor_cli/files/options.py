"""SHIM"""

from newsvendor_cli.read.options import ItemOptions as ItemOptions
from newsvendor_cli.read.options import ReadOptions as ReadOptions
from newsvendor_cli.read.options import TableSource as TableSource
