"""Lining up an in-stock file with the sales, item by item and period by period."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.grid import Grid
from newsvendor_cli.catalogue.ledger import Ledger
from newsvendor_cli.catalogue.stock_outs import WithStockOuts
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.files.sales.keys import find_keys, shown
from newsvendor_cli.files.sales.layout import Layout, Long, Wide
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.recognise import recognise
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.words import squeezed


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
    sales: Grid | Ledger, stock: Grid | Ledger, source: str, ignore_case: bool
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
    warnings = list(stock.account.warnings)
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
    account = replace(
        sales.account,
        reading=f"{sales.account.reading} Stock-outs are from {source}.",
        warnings=tuple(dict.fromkeys([*sales.account.warnings, *warnings])),
    )
    return WithStockOuts(replace(sales, account=account), out[rows] & (rows >= 0)[:, None], theirs)


def _rows(sales: Grid | Ledger, stock: Grid | Ledger, source: str, ignore_case: bool) -> Ints:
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
