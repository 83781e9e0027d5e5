"""The sales and their rows."""

from newsvendor_cli.read.apply.keys import KeyedRows
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.sales import read_sales
from newsvendor_cli.sales.history import Sales


def read_sales_and_rows(
    source: TableSource, options: ReadOptions
) -> tuple[Sales, KeyedRows | None]:
    read = read_sales(source, options)
    return read.sales, read.rows
