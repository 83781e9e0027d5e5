"""A sales file, and any in-stock file beside it, as sales."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from newsvendor_cli.catalogue.grid import Grid
from newsvendor_cli.catalogue.history import Sales
from newsvendor_cli.catalogue.ledger import Ledger
from newsvendor_cli.files.sales.cells import OutOfStock, Units
from newsvendor_cli.files.sales.dates_down import read_dates_down
from newsvendor_cli.files.sales.in_stock import in_stock_layout, with_stock_outs
from newsvendor_cli.files.sales.layout import DatesDown, Layout, Wide
from newsvendor_cli.files.sales.long import read_long
from newsvendor_cli.files.sales.names import is_known
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.recognise import recognise
from newsvendor_cli.files.sales.wide import read_wide
from newsvendor_cli.files.sales.years import unpivoted
from newsvendor_cli.files.tables.read import read_table
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.tables.words import squeezed


def read_sales(source: Path | pd.DataFrame, options: ReadOptions) -> Sales:
    """`Path("-")` is standard input. Anything that cannot be read is an InputError."""
    named = (*options.item_column, options.date_column, options.quantity_column)
    stated = {squeezed(name) for name in named if name}

    def known(name: str) -> bool:
        return is_known(name) or squeezed(name) in stated

    table, layout = read_table(
        source,
        options.format,
        known,
        lambda table: recognise(table, options),
        choose_sheet="Choose with --sheet.",
    )
    pa.default_memory_pool().release_unused()
    sales = _read(table, layout, options, Units)
    del table
    pa.default_memory_pool().release_unused()
    if options.in_stock is None:
        return sales
    own = ReadOptions(
        date_format=options.date_format,
        encoding=options.encoding,
        ignore_case=options.ignore_case,
        skip_bad_rows=options.skip_bad_rows,
    )
    names = list(sales.keys.columns)
    table, layout = read_table(
        options.in_stock,
        own.format,
        known,
        lambda table: in_stock_layout(table, names, own),
        "the in-stock DataFrame" if isinstance(options.in_stock, pd.DataFrame) else None,
    )
    stock = _read(table, layout, replace(own, item_column=tuple(names)), OutOfStock)
    return with_stock_outs(sales, stock, table.source, options.ignore_case)


def _read(table: Table, layout: Layout, options: ReadOptions, cells: type[Units]) -> Grid | Ledger:
    if isinstance(layout, DatesDown):
        return read_dates_down(table, layout, options, cells)
    if not isinstance(layout, Wide):
        return read_long(table, layout, options)
    if layout.year is None:
        return read_wide(table, layout, options, cells)
    return read_long(*unpivoted(table, layout, layout.year), replace(options, shape="long"))
