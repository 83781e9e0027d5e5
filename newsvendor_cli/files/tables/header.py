"""SHIM"""

from newsvendor_cli.read.cells.header import HEAD_ROWS as HEAD_ROWS
from newsvendor_cli.read.cells.header import Header as Header
from newsvendor_cli.read.cells.header import HeaderSearch as HeaderSearch
from newsvendor_cli.read.cells.header import Known as Known
from newsvendor_cli.read.cells.header import without_non_data as without_non_data
