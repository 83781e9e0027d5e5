"""A table of sales read by its part, and an in-stock table lined up with it.

The meanings that a column of sales can have are in `MEANINGS`, and docs/files.md explains each.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.apply.keys import KEY, KeyedRows, find_keys, shown
from newsvendor_cli.read.apply.long import has_few_labels, read_long
from newsvendor_cli.read.apply.reader import Reader, Tally
from newsvendor_cli.read.apply.reports import with_order_details, without_headings
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import DATE_PARTS
from newsvendor_cli.read.apply.where import filtered, split
from newsvendor_cli.read.apply.wide import read_dates_down, read_wide, unpivoted
from newsvendor_cli.read.cells.table import called, listed
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.sales.history import WithStockOuts
from newsvendor_cli.sales.long import LongSales
from newsvendor_cli.sales.wide import WideSales

MEANINGS = (
    *(*KEY, "name"),
    *(*DATE_PARTS, "time", "other_date"),
    *("quantity", "received", "unit", "price", "order", "status"),
    *STOCK_OUTS,
)
_SINGLE = (*DATE_PARTS, "time", "order", "sold_out_at")


class Applied(NamedTuple):
    sales: WideSales | LongSales
    rows: KeyedRows
    tallies: tuple[Tally, ...]


def apply(mapped: Mapped, options: ReadOptions) -> Applied:
    """Read a table as its part says. Whatever the part does not explain is refused."""
    _check(mapped)
    if mapped.part.shape in ("log", "long"):
        mapped = without_headings(mapped)
        names = (*options.attribute_columns, *(split(each)[0] for each in mapped.part.where))
        named = {place for name in names for place in called(mapped.table, name)}
        labels = (i for i, column in enumerate(mapped.table.columns) if has_few_labels(column))
        mapped = with_order_details(mapped, named.union(labels if mapped.places("order") else ()))
        # Rows that are left out still show that the shop was open, unless it is for their date.
        mapped, where = filtered(mapped, *DATE_PARTS, "other_date")
        sales, rows = read_long(reader := Reader(mapped, options), where)
        return Applied(sales, rows, tuple(reader.tallies))
    reader = Reader(filtered(mapped)[0], options)
    if mapped.part.shape == "dates-down":
        return Applied(*read_dates_down(reader), ())
    if not mapped.places("year"):
        return Applied(*read_wide(reader), ())
    sales, _ = read_long(Reader(unpivoted(reader), replace(options, has_drivers=False)))
    keys = dict(zip(sales.keys, reader.mapped.columns(*KEY), strict=False))
    every = np.ones(len(reader.table), dtype=bool)
    return Applied(sales, KeyedRows(reader.table, keys, every, ~every), ())


def _check(mapped: Mapped) -> None:
    """Refuse a part that says what cannot be done, as one that was edited may."""
    part = mapped.part
    part.check(MEANINGS)
    if part.shape is None:
        raise part.broken("shape", "it is missing. Give one of: log, long, wide, dates-down.")
    for meaning in (*_SINGLE, *["quantity"] * (part.shape != "dates-down")):
        if len(columns := mapped.columns(meaning)) > 1:
            names = listed([column.name for column in columns])
            raise part.broken("columns", f"{names} all mean {meaning}. Make all but one unused.")
    of_tables = {
        "wide": {*KEY, "name", "year", "other_date"},
        "dates-down": {*DATE_PARTS, "time", "other_date", "quantity"},
    }
    for name, own in part.columns.items():
        if own.values and "status" not in own.means:
            raise part.broken(f"columns: {name}", "only a status has values. Give it that meaning.")
        for meaning in set(own.means) - of_tables.get(part.shape, {*MEANINGS}):
            problem = f"the shape {part.shape} has no column of {meaning}. Make it unused."
            raise part.broken(f"columns: {name}", problem)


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
