"""SHIM"""

from newsvendor_cli.read.cells.date_spelling import FILLERS as FILLERS
from newsvendor_cli.read.cells.date_spelling import MARKERS as MARKERS
from newsvendor_cli.read.cells.date_spelling import MONTHS as MONTHS
from newsvendor_cli.read.cells.date_spelling import TIME as TIME
from newsvendor_cli.read.cells.date_spelling import WEEKDAYS as WEEKDAYS
from newsvendor_cli.read.cells.date_spelling import DateSpelling as DateSpelling
from newsvendor_cli.read.cells.date_spelling import Grain as Grain
from newsvendor_cli.read.cells.date_spelling import day_number as day_number
from newsvendor_cli.read.cells.date_spelling import in_year as in_year
from newsvendor_cli.read.cells.date_spelling import spelling as spelling
from newsvendor_cli.read.cells.date_spelling import sure as sure
from newsvendor_cli.read.cells.date_spelling import week_number as week_number
