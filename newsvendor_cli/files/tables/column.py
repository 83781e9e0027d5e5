"""SHIM"""

from newsvendor_cli.read.cells.table import FEW as FEW
from newsvendor_cli.read.cells.table import PADDING as PADDING
from newsvendor_cli.read.cells.table import UNCALCULATED as UNCALCULATED
from newsvendor_cli.read.cells.table import Codes as Codes
from newsvendor_cli.read.cells.table import Column as Column
from newsvendor_cli.read.cells.table import as_text as as_text
from newsvendor_cli.read.cells.table import cell_text as cell_text
from newsvendor_cli.read.cells.table import from_arrow as from_arrow
from newsvendor_cli.read.cells.table import from_cells as from_cells
from newsvendor_cli.read.cells.table import mask as mask
