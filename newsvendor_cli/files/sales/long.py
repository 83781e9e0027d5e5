"""A transaction log or a long table as sales."""

from typing import Literal

import numpy as np

from newsvendor_cli.catalogue.ledger import Ledger, Rows
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.files.sales.cells import Units
from newsvendor_cli.files.sales.keys import ONLY_ITEM, case_warning, one_item, read_keys
from newsvendor_cli.files.sales.layout import Long
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.sales.notes import Notes, described
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import check_cells, find_span
from newsvendor_cli.files.sales.row_dates import row_dates
from newsvendor_cli.files.sales.row_kinds import has_receipts, returned_and_cancelled
from newsvendor_cli.files.sales.stock_columns import sold_out
from newsvendor_cli.files.sales.totals import dated_totals
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.faults import Faults
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Table


def read_long(table: Table, layout: Long, options: ReadOptions) -> Ledger:
    notes, faults = Notes(table, options), Faults(table)
    units = None if layout.quantity is None else table.columns[layout.quantity]
    keys = [table.columns[place] for place in layout.keys]
    when = row_dates(table, layout.time, keys, options, notes, faults)
    misdated = faults.rows.copy()
    keys = keys or [one_item(len(table), _only_item(units))]

    quantity = np.ones(len(table))
    if units is not None:
        reader = Units(table, [units], options)
        quantity = reader.read(units)
        notes.rules += reader.rules
    totals, warnings = dated_totals(keys, when.dates.moments, np.where(when.wanted, quantity, 0))
    notes.skip(totals & when.wanted, "totals row")
    notes.warnings += warnings
    kept = when.wanted & ~totals & ~notes.exclude(keys, "row")
    if layout.kind is not None:
        kept &= ~_cancelled(table.columns[layout.kind], quantity, kept, notes)
    faults.add(keys[-1], kept & np.all([key.blank for key in keys], axis=0), "names no item")
    out = _sold_out(table, layout, kept, options, faults)
    unreadable = kept & (quantity == BAD)
    placed = kept & ~faults.rows
    if units is not None:
        faults.add(units, unreadable, Units.problem)
    notes.warnings += faults.settle(options.skip_bad_rows)
    notes.skip(faults.rows, "bad row")
    notes.require(placed & ~unreadable)

    # Rows that are left out still show that the shop was open.
    dated = when.dates.known & ~misdated
    dates, after = when.dates.take(dated), when.after[dated]
    span = find_span(dates, after, when.column.name, False, options, table.source)
    # A log loses one sale with a bad row; a table loses a whole period, which is not a zero.
    is_table = span.own.calendar.unit != "day" or options.shape == "long"
    kept = placed if is_table or np.count_nonzero(quantity == 0) > 1 else placed & ~unreadable
    items = read_keys(keys if kept.all() else [key.take(kept) for key in keys], options.ignore_case)
    check_cells(len(items.frame), span, table.source)
    notes.warnings += [*span.warnings, *case_warning(items.frame)]
    some = slice(None) if kept.all() else kept
    quantity = _with_blanks(quantity[some], options, notes)
    rows = Rows(items.item, when.dates.moments[some], quantity, None if out is None else out[some])

    columns = [
        f"item {described(keys)}" if layout.keys else "one item",
        f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}",
        "each row is one unit" if units is None else f"quantity {described([units])}",
        *(f"stock-outs from {described([table.columns[place]])}" for place in layout.flags),
    ]
    used = [*layout.keys, *layout.time.parts, layout.time.clock, layout.quantity, layout.kind]
    used += layout.flags
    account = notes.account("{shape}", columns, [place for place in used if place is not None])
    shape: Literal["log", "long"] | None = None
    if units is None or dates.timed or layout.kind is not None or has_receipts(table):
        shape = "log"
    if options.shape in ("log", "long"):
        shape = options.shape
    return Ledger(items.frame, rows, span.own, span.timeline, shape, options.missing_rows, account)


def _only_item(units: Column | None) -> str:
    """A lone column of numbers under a name such as `bread` is that item's."""
    named = units is not None and units.name and role(units.name) is Role.UNKNOWN
    return units.name if units is not None and named else ONLY_ITEM


def _cancelled(kind: Column, quantity: Floats, kept: Mask, notes: Notes) -> Mask:
    """Give returns their sign, and find the rows that fell through, unless signs already tell."""
    returned, cancelled = (kept & rows for rows in returned_and_cancelled(kind))
    quantity[returned & (quantity > 0) & (quantity != BAD)] *= -1
    if (quantity[cancelled] < 0).any():
        return cancelled & False
    notes.skip(cancelled, "row", f"cancelled under {described([kind])}")
    return cancelled


def _sold_out(
    table: Table, layout: Long, kept: Mask, options: ReadOptions, faults: Faults
) -> Mask | None:
    out = np.zeros(len(table), dtype=bool)
    for place, kind in layout.flags.items():
        column = table.columns[place]
        # Only the sign matters here, so a doubtful decimal mark is no reason to stop.
        numbers = NumberReader(table, [column], options.decimal or ".", decimal_is_hint=True)
        flags = sold_out(column, kind, numbers)
        problem = Units.problem if kind is Role.CLOSING_STOCK else "is not yes or no"
        faults.add(column, kept & (flags == BAD)[column.codes], problem)
        out |= (flags == 1)[column.codes]
    return out if layout.flags else None


def _with_blanks(quantity: Floats, options: ReadOptions, notes: Notes) -> Floats:
    blank = np.isnan(quantity)
    notes.blanks(int(np.count_nonzero(blank)))
    quantity[blank] = 0 if options.blank == "zero" else np.nan
    quantity[quantity == BAD] = np.nan
    return quantity
