"""SHIM"""

from newsvendor_cli.read.cells.table import Faults as Faults
from newsvendor_cli.read.cells.table import Table as Table
from newsvendor_cli.read.cells.table import check_size as check_size
from newsvendor_cli.read.cells.table import listed as listed
