"""A sales file as sales, and any in-stock file lined up with it by item and period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.files.layout.keys import find_keys, shown
from newsvendor_cli.files.layout.long import read_long, unpivoted
from newsvendor_cli.files.layout.names import TIME_ROLES, is_known, role
from newsvendor_cli.files.layout.recognise import recognise
from newsvendor_cli.files.layout.reports import flattened
from newsvendor_cli.files.layout.shapes import DatesDown, KeyedRows, Layout, Long, Wide
from newsvendor_cli.files.layout.units import OutOfStock, Units
from newsvendor_cli.files.layout.where import Condition, conditions, split
from newsvendor_cli.files.layout.wide import read_dates_down, read_wide
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.read import read_table, release_memory
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.history import Sales, WithStockOuts
from newsvendor_cli.sales.long import LongSales
from newsvendor_cli.sales.wide import WideSales


def read_sales(source: TableSource, options: ReadOptions) -> Sales:
    """Read a table of sales. Anything that cannot be read is an InputError."""
    return read_sales_and_rows(source, options)[0]


def read_sales_and_rows(
    source: TableSource, options: ReadOptions
) -> tuple[Sales, KeyedRows | None]:
    """Read the sales and, if other columns of their table are wanted, the rows that hold them."""
    others = options.set_aside((*options.value_columns, *options.attribute_columns))
    named = (*options.item_column, options.date_column, options.quantity_column, *others)
    named += tuple(split(condition)[0] for condition in options.where)
    stated = {squeezed(name) for name in named if name}

    def known(name: str) -> bool:
        return is_known(name) or squeezed(name) in stated

    table, layout, where = read_table(
        source,
        options,
        known,
        lambda table: _prepared(table, options),
        choose_sheet="Choose with --sheet.",
    )[1]
    release_memory()
    sales, placed = _read(table, layout, options, Units, where)
    rows = placed if others or options.has_drivers else None
    del table, placed
    release_memory()
    if options.in_stock is None:
        return sales, rows
    own = replace(
        options.for_other_file(),
        ignore_case=options.ignore_case,
        skip_bad_rows=options.skip_bad_rows,
    )
    names = list(sales.keys.columns)
    table, layout = read_table(
        options.in_stock,
        own,
        known,
        lambda table: in_stock_layout(table, names, own),
        "the in-stock DataFrame" if isinstance(options.in_stock, pd.DataFrame) else None,
    )
    stock, _ = _read(table, layout, replace(own, item_column=tuple(names)), OutOfStock)
    return with_stock_outs(sales, stock, table.source, options.ignore_case), rows


def _prepared(table: Table, options: ReadOptions) -> tuple[Table, Layout, list[Condition]]:
    """The table, the layout of the rows that --where keeps, and the conditions still to apply.

    In a log, rows that are left out still show that the shop was open, unless it is for their date.
    """
    table = flattened(table)
    where = conditions(table, options)
    if not where:
        return table, recognise(table, options), []
    table = replace(table, warnings=(*table.warnings, *filter(None, (c.warning for c in where))))
    chosen = table.without(~np.all([condition.met for condition in where], axis=0))
    layout = recognise(chosen, options)
    at_once = [
        condition.met
        for condition in where
        if not isinstance(layout, Long)
        or condition.place in layout.time.parts
        or role(table.columns[condition.place].name) in TIME_ROLES
    ]
    dropped = ~np.all(at_once, axis=0)
    if not dropped.any():
        return table, layout, where
    skipped = (*table.skipped, f"{counted(int(dropped.sum()), 'row')} under --where")
    where = [replace(condition, met=condition.met[~dropped]) for condition in where]
    return replace(table.without(dropped), skipped=skipped), layout, where


def _read(
    table: Table,
    layout: Layout,
    options: ReadOptions,
    cells: type[Units],
    where: Sequence[Condition] = (),
) -> tuple[WideSales | LongSales, KeyedRows]:
    if isinstance(layout, DatesDown):
        return read_dates_down(table, layout, options, cells)
    if not isinstance(layout, Wide):
        return read_long(table, layout, options, where)
    if layout.year is None:
        return read_wide(table, layout, options, cells)
    sales, _ = read_long(
        *unpivoted(table, layout, layout.year), replace(options, shape="long", has_drivers=False)
    )
    keys = dict(zip(sales.keys, (table.columns[place] for place in layout.keys), strict=False))
    every = np.ones(len(table), dtype=bool)
    return sales, KeyedRows(table, keys, every, ~every)


def in_stock_layout(table: Table, key_names: list[str], options: ReadOptions) -> Layout:
    own = {squeezed(column.name) for column in table.columns}
    if all(squeezed(name) in own for name in key_names):
        options = replace(options, item_column=tuple(key_names))
    layout = recognise(table, options, of_flags=True)
    if (isinstance(layout, Long) and not layout.flags) or (
        isinstance(layout, Wide) and layout.year is not None
    ):
        raise InputError(
            f"{table.source} does not show when items were in stock. Give it a column per period "
            "with yes or no in each cell, or a row per item and period with an in_stock column."
        )
    return replace(layout, quantity=None) if isinstance(layout, Long) else layout


def with_stock_outs(
    sales: WideSales | LongSales, stock: WideSales | LongSales, source: str, ignore_case: bool
) -> WithStockOuts:
    """An item or period that the file lacks, or leaves blank, counts as in stock."""
    panel, own, theirs = stock.history().panel, sales.own, stock.own
    if (
        own.calendar.dated != theirs.calendar.dated
        or theirs.last < own.first
        or theirs.first > own.last
    ):
        raise InputError(
            f"{source} shares no period with the sales: it starts at "
            f"{theirs.calendar.label(theirs.first)} and they at {own.calendar.label(own.first)}. "
            "Give both files the same periods."
        )
    rows = _rows(sales, stock, source, ignore_case)
    out = panel.sales > 0 if panel.sold_out is None else panel.sold_out
    warnings = list(stock.summary.warnings)
    if (rows < 0).any():
        warnings.append(
            f"{source} lacks {counted(int((rows < 0).sum()), 'item')} of the sales, such as "
            f"{shown(sales.keys, int(rows.argmin()))}, taken to be always in stock."
        )
    if theirs.first > own.first or theirs.last < own.last:
        warnings.append(
            f"{source} covers only {theirs.calendar.label(theirs.first)} to "
            f"{theirs.calendar.label(theirs.last)}. At other times items are taken to be in stock."
        )
    summary = replace(
        sales.summary,
        stock_outs_from=source,
        warnings=tuple(dict.fromkeys([*sales.summary.warnings, *warnings])),
    )
    return WithStockOuts(replace(sales, summary=summary), out[rows] & (rows >= 0)[:, None], theirs)


def _rows(
    sales: WideSales | LongSales, stock: WideSales | LongSales, source: str, ignore_case: bool
) -> Ints:
    """Each item's row in the in-stock file, or -1."""
    if len(sales.keys) == len(stock.keys) == 1:
        return np.zeros(1, dtype=np.int64)
    if sales.keys.shape[1] != stock.keys.shape[1]:
        raise InputError(
            f"{source} names its items by {listed(list(stock.keys.columns))}, and the sales by "
            f"{listed(list(sales.keys.columns))}. Give both files the same key columns."
        )
    rows = find_keys(sales.keys, stock.keys, ignore_case)
    if (rows < 0).all():
        raise InputError(
            f"{source} shares no item with the sales: it has {shown(stock.keys, 0)} and they have "
            f"{shown(sales.keys, 0)}. Give both files the same codes."
        )
    return rows
