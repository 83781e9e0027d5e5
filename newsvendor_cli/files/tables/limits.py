"""SHIM"""

from newsvendor_cli.read.cells.limits import CELLS as CELLS
from newsvendor_cli.read.cells.limits import COLUMNS as COLUMNS
from newsvendor_cli.read.cells.limits import FILE_BYTES as FILE_BYTES
from newsvendor_cli.read.cells.limits import FREELY_UNPACKED_BYTES as FREELY_UNPACKED_BYTES
from newsvendor_cli.read.cells.limits import ITEM_PERIODS as ITEM_PERIODS
from newsvendor_cli.read.cells.limits import LINE_BYTES as LINE_BYTES
from newsvendor_cli.read.cells.limits import MEGABYTE as MEGABYTE
from newsvendor_cli.read.cells.limits import PERIODS as PERIODS
from newsvendor_cli.read.cells.limits import QUANTITY as QUANTITY
from newsvendor_cli.read.cells.limits import ROWS as ROWS
from newsvendor_cli.read.cells.limits import SHEET_CELLS as SHEET_CELLS
from newsvendor_cli.read.cells.limits import UNPACKING_RATIO as UNPACKING_RATIO
from newsvendor_cli.read.cells.limits import WORKBOOK_BYTES as WORKBOOK_BYTES
from newsvendor_cli.read.cells.limits import too_large as too_large
from newsvendor_cli.read.cells.limits import unpacked_bytes as unpacked_bytes
