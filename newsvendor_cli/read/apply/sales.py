"""A table of sales read by its part, and an in-stock table lined up with it.

The meanings that a column of sales can have are in `MEANINGS`, and docs/files.md explains each.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.apply.keys import (
    KEY,
    Lookup,
    find_keys,
    read_keys,
    respelt,
    shown,
    text_arrays,
)
from newsvendor_cli.read.apply.long import read_long
from newsvendor_cli.read.apply.reader import Reader, Tally
from newsvendor_cli.read.apply.reports import plain_rows
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import DATE_PARTS
from newsvendor_cli.read.apply.where import filtered
from newsvendor_cli.read.apply.wide import read_dates_down, read_wide, unpivoted
from newsvendor_cli.read.cells.table import from_arrow, listed
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.sales.history import Sales

MEANINGS = (
    *(*KEY, "name"),
    *(*DATE_PARTS, "time", "other_date"),
    *("quantity", "received", "unit", "price", "order", "status"),
    *STOCK_OUTS,
)
_SINGLE = (*DATE_PARTS, "time", "order", "sold_out_at")


def apply(mapped: Mapped, options: ReadOptions) -> tuple[Sales, Lookup, list[Tally]]:
    """Read a table as its part says. Whatever the part does not explain is refused."""
    _check(mapped)
    if mapped.part.shape in ("log", "long"):
        # Rows that are left out still show that the shop was open, unless it is for their date.
        mapped = plain_rows(mapped, options.value_columns)
        mapped, where = filtered(mapped, *DATE_PARTS, "other_date")
        return *read_long(reader := Reader(mapped, options), where), reader.tallies
    reader = Reader(filtered(mapped)[0], options)
    if not mapped.places("year") or mapped.part.shape == "dates-down":
        return *(read_wide if mapped.part.shape == "wide" else read_dates_down)(reader), []
    sales, _ = read_long(Reader(unpivoted(reader), replace(options, has_drivers=False)))
    keys = dict(zip(sales.keys, reader.having(*KEY), strict=False))
    return sales, Lookup(reader.table, keys, np.ones(len(reader.table), dtype=bool), sales.keys), []


def _check(mapped: Mapped) -> None:
    """Refuse a part that says what cannot be done, as one that was edited may."""
    part = mapped.part
    part.check(MEANINGS)
    if part.shape is None:
        raise part.broken("shape", "it is missing. Give one of: log, long, wide, dates-down.")
    for meaning in (*_SINGLE, *["quantity"] * (part.shape != "dates-down")):
        if len(columns := mapped.having(meaning)) > 1:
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


def add_stock_outs(sales: Sales, stock: Sales, source: str, ignore_case: bool) -> None:
    """An item or period that the file lacks, or leaves blank, counts as in stock."""
    panel, own, theirs = stock.history().panel, sales.own, stock.own
    covered = f"{theirs.calendar.label(theirs.first)} to {theirs.calendar.label(theirs.last)}"
    apart = theirs.last < own.first or theirs.first > own.last
    if apart or own.calendar.dated != theirs.calendar.dated:
        raise InputError(
            f"{source} shares no period with the sales: it covers {covered}, and they start at "
            f"{own.calendar.label(own.first)}. Give both files the same periods."
        )
    out = panel.sales > 0 if panel.sold_out is None else panel.sold_out
    rows = np.array([0 if len(sales.keys) == len(stock.keys) == 1 else -1])
    if rows[0] and sales.keys.shape[1] == stock.keys.shape[1]:
        pairs = zip(text_arrays(stock.keys), sales.keys.items(), strict=True)
        spelt = [respelt(from_arrow(name, text), codes) for text, (name, codes) in pairs]
        items = read_keys(spelt, ignore_case)
        rows = find_keys(sales.keys, items.frame, ignore_case)
        if len(items.frame) < len(out):  # it spells a code in several ways
            out = pd.DataFrame(out).groupby(items.item).any().to_numpy()
    if (rows < 0).all():
        raise InputError(
            f"{source} shares no item with the sales: it has {shown(stock.keys, 0)} and they have "
            f"{shown(sales.keys, 0)}. Give both files the same key columns and codes."
        )
    warnings = sales.summary.warnings
    warnings += stock.summary.warnings
    if (rows < 0).any():
        warnings.append(
            f"{source} lacks {counted(int((rows < 0).sum()), 'item')} of the sales, such as "
            f"{shown(sales.keys, int(rows.argmin()))}, taken to be always in stock."
        )
    if theirs.first > own.first or theirs.last < own.last:
        warnings.append(
            f"{source} covers only {covered}. At other times items are taken to be in stock."
        )
    sales.summary.reading += f" Stock-outs are from {source}."
    sales.stock_outs = out[rows] & (rows >= 0)[:, None], theirs
