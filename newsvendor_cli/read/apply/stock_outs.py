"""When items sold out, by the columns of a log or a long table, or by an in-stock file."""

import re

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.keys import Lookup, only_in, respelt, text_arrays
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.cells.numbers import BAD, numbers, value_numbers
from newsvendor_cli.read.cells.table import Column, Table, from_arrow
from newsvendor_cli.read.meanings import STOCK_OUTS
from newsvendor_cli.read.words import ANSWERS, squeezed
from newsvendor_cli.sales.history import Sales

STATES = dict.fromkeys(("instock", "in", "available", "ok", "low", "lowstock"), False)
STATES |= dict.fromkeys(("outofstock", "out", "oos", "soldout", "stockout", "unavailable"), True)
"""Whether a squeezed cell says that the item was out of stock, under any header."""

_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]m\b", re.IGNORECASE)
_AS_A_SHARE = "14:00 in a day from 8:00 to 18:00 is 0.6"


def stock_outs(reader: Reader, kept: Mask, quantity: Floats) -> tuple[Mask | None, Floats | None]:
    """Return the rows that sold out, and the share of the period that `sold_out_at` gives.

    Each is None if no column tells, and the share is NaN where the stock lasted.
    A `kept` row that cannot be read is a fault.
    """
    out, times = np.zeros(len(kept), dtype=bool), None
    for meaning in STOCK_OUTS[:-1]:
        for column in reader.having(meaning):
            marks = sold_out(column, meaning, reader.part.decimal)[column.codes]
            problem = "is not yes or no" if meaning in STOCK_OUTS[:2] else "is not a number"
            reader.faults.add(column, kept & (marks == BAD), problem)
            out |= marks == 1
    for column in reader.having("sold_out_at")[:1]:
        by_clock = column.map(_CLOCK.search, bool)
        if (by_clock & kept).any():
            reader.warnings.append(
                f"{quoted(column.name)} has times of day, which show only that the item sold out. "
                f"To learn from when it did, give the share of the period that had passed: "
                f"{_AS_A_SHARE}."
            )
        shares, stated = numbers(column, None, percent=True), kept & ~by_clock
        problem = f"is not a share of the period from 0 to 1 ({_AS_A_SHARE})"
        reader.faults.add(column, stated & ((shares < 0) | (shares > 1)), problem)
        problem = "says that there was never any stock, but there were sales"
        never = stated & (shares == 0) & (quantity > 0)
        reader.faults.add(column, never, problem, "Leave it blank if the stock lasted")
        times = np.where(stated & (shares >= 0) & (shares < 1), shares, np.nan)
        out |= by_clock | ~np.isnan(times)
    return out if reader.having(*STOCK_OUTS) else None, times


def sold_out(column: Column, meaning: str, decimal: str | None) -> Floats:
    """Return for each of the column's values 1 if sold out, 0 if not, NaN if blank, or BAD."""
    # Only the sign matters here, so a doubtful decimal mark is no reason to stop.
    read = value_numbers(column, decimal or ".", dash=0, percent=True)
    # Under in-stock, a fraction is the share of the period that had stock.
    out = {"sold_out": read > 0, "days_out": read > 0, "in_stock": read < 1}.get(meaning, read <= 0)
    flags = np.where(np.isfinite(read), out, read)
    for place in np.flatnonzero((read == BAD) & (meaning in STOCK_OUTS[:2])):
        word = squeezed(column.text[place].as_py())
        if word in ANSWERS:
            flags[place] = ANSWERS[word] == (meaning == "sold_out")
        else:
            flags[place] = STATES.get(word, BAD)
    return flags


def shares_with_stock(days_out: Floats, lengths: Ints, quantity: Floats) -> Floats:
    """Return the share of each row's period, of so many days, that had stock.

    It is NaN where the stock lasted, and where something was sold though no day had stock.
    """
    shares = np.maximum(1 - days_out / lengths, 0)
    return np.where((shares < 1) & ((shares > 0) | (quantity <= 0)), shares, np.nan)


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
    columns = {}
    if len(sales.keys) > 1 or len(stock.keys) > 1:
        if sales.keys.shape[1] != stock.keys.shape[1]:
            raise InputError(f"{source} has another key than the sales. Give both the same one.")
        pairs = zip(text_arrays(stock.keys), sales.keys.items(), strict=True)
        columns = {name: respelt(from_arrow(name, text), codes) for text, (name, codes) in pairs}
    table, every = Table(source, (), np.arange(len(out))), np.ones(len(out), dtype=bool)
    lookup = Lookup(table, columns, every, sales.keys, ignore_case)
    lookup.require_shared("in_stock")
    if len(lookup.own.frame) < len(out):  # it spells a code in several ways
        out = pd.DataFrame(out).groupby(lookup.own.item).any().to_numpy()
    warnings = sales.summary.warnings
    warnings += stock.summary.warnings
    warnings += only_in("the sales, and taken to be always in stock", sales.keys[lookup.entry < 0])
    if theirs.first > own.first or theirs.last < own.last:
        warnings.append(
            f"{source} covers only {covered}. At other times items are taken to be in stock."
        )
    sales.summary.reading += f" Stock-outs are from {source}."
    sales.stock_outs = lookup.spread(out, False), theirs
