"""SHIM"""

from newsvendor_cli.read.cells.dates import ORDERS as ORDERS
from newsvendor_cli.read.cells.dates import UNKNOWN as UNKNOWN
from newsvendor_cli.read.cells.dates import YEAR_AND_NUMBER as YEAR_AND_NUMBER
from newsvendor_cli.read.cells.dates import Dates as Dates
from newsvendor_cli.read.cells.dates import by_format as by_format
from newsvendor_cli.read.cells.dates import day_under as day_under
from newsvendor_cli.read.cells.dates import fitting_orders as fitting_orders
from newsvendor_cli.read.cells.dates import from_numbers as from_numbers
from newsvendor_cli.read.cells.dates import read_dates as read_dates
from newsvendor_cli.read.cells.dates import read_times as read_times
from newsvendor_cli.read.cells.dates import spelled as spelled
from newsvendor_cli.read.cells.dates import split_times as split_times
from newsvendor_cli.read.cells.dates import strptime_format as strptime_format
from newsvendor_cli.read.cells.dates import which_order as which_order
