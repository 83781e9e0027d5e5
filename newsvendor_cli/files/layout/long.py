"""A transaction log or a long table as sales."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import quoted
from newsvendor_cli.files.dates.spelling import spelling
from newsvendor_cli.files.layout.contents import stacked
from newsvendor_cli.files.layout.keys import (
    ONLY_ITEM,
    case_warning,
    completed,
    nameless,
    one_item,
    read_keys,
)
from newsvendor_cli.files.layout.kinds import EntryKind, LogRows, find_marks, sales_rows
from newsvendor_cli.files.layout.log_checks import check_repeated_lines, free_units
from newsvendor_cli.files.layout.measures import check_units
from newsvendor_cli.files.layout.names import Role, role
from newsvendor_cli.files.layout.periods import check_cells, date_outliers, find_span, row_dates
from newsvendor_cli.files.layout.reports import order_column
from newsvendor_cli.files.layout.shapes import KeyedRows, Long, Time, Wide
from newsvendor_cli.files.layout.stock_outs import stock_outs
from newsvendor_cli.files.layout.summary import SummaryBuilder, described
from newsvendor_cli.files.layout.time_checks import short_last_day
from newsvendor_cli.files.layout.totals import dated_totals
from newsvendor_cli.files.layout.units import Units
from newsvendor_cli.files.layout.where import Condition
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.quantities import BAD
from newsvendor_cli.files.tables.table import Faults, Table
from newsvendor_cli.sales.long import LongSales, SaleRows

_UNITS = {4: "quarter", 12: "month", 52: "week"}


def read_long(
    table: Table, layout: Long, options: ReadOptions, where: Sequence[Condition] = ()
) -> tuple[LongSales, KeyedRows]:
    summary, faults = SummaryBuilder(table, options), Faults(table)
    units = None if layout.quantity is None else table.columns[layout.quantity]
    name, order = (
        None if i is None else table.columns[i] for i in (layout.name, order_column(table))
    )
    keys = completed([table.columns[place] for place in layout.keys], name, summary.rules)
    by_name = layout.name if name is not None and summary.rules else None
    blank = None if units is None else units.blank
    unwanted = ~np.all([condition.met for condition in where], axis=0)
    when = row_dates(table, layout.time, keys, blank, options, summary, faults, unwanted)
    misdated = faults.rows.copy()
    if where:
        misdated |= unwanted & date_outliers(when.dates, when.dates.known, options)
    keys = keys or [one_item(len(table), _only_item(units))]

    quantity = np.ones(len(table))
    if units is not None:
        reader = Units(table, [units], options)
        quantity = reader.read(units)
        summary.rules += reader.rules
    sold = np.abs(quantity) > 0
    for condition in where:
        summary.skip(~condition.met, "row", f"under --where {quoted(condition.text)}", quantity)
    totals, warnings = dated_totals(keys, when.dates.moments, np.where(when.wanted, quantity, 0))
    summary.totals(totals & when.wanted, "row", keys)
    summary.warnings += warnings
    kept = when.wanted & ~totals & ~summary.exclude(keys, "row", quantity)
    marks = find_marks(table, sorted({*layout.marks, *(each.place for each in where)}))
    lines = LogRows(
        table, keys, order, when.dates.moments, quantity, "" if units is None else units.name, kept
    )
    kept = sales_rows(lines, marks, where, summary)
    filtered = [condition.place for condition in where]
    check_repeated_lines(lines, kept, filtered)
    summary.warnings += free_units(lines, kept, filtered)
    product, unnamed = nameless(keys)
    summary.skip(kept & unnamed & ~sold, "row", "with no item and no units")
    kept &= sold | ~unnamed
    faults.add(product, kept & unnamed, "names no item")
    if units is not None:
        summary.warnings += check_units(table, units, keys, kept & sold, options)
    out, out_at = stock_outs(table, layout.flags, kept, quantity, options, faults, summary)
    unreadable = kept & (quantity == BAD)
    placed = kept & ~faults.rows
    if units is not None:
        faults.add(units, unreadable, Units.problem)
    summary.warnings += faults.settle(options.skip_bad_rows)
    summary.skip(faults.rows, "bad row")
    summary.require(placed & ~unreadable)

    # Rows that are left out still show that the shop was open.
    dated = when.dates.known & ~misdated
    dates, after = when.dates.take(dated), when.after[dated]
    span = find_span(dates, after, when.column.name, False, options, table.source, sold[dated])
    if dates.timed and not after.any():
        summary.warnings += short_last_day(dates.moments)
    # A log loses one sale with a bad row; a table loses a whole period, which is not a zero.
    is_table = span.own.calendar.unit != "day" or options.shape == "long"
    kept = placed if is_table or np.count_nonzero(quantity == 0) > 1 else placed & ~unreadable
    items = read_keys(keys if kept.all() else [key.take(kept) for key in keys], options.ignore_case)
    check_cells(len(items.frame), span, table.source)
    summary.warnings += [*span.warnings, *case_warning(items.frame)]
    some = slice(None) if kept.all() else kept
    quantity = _with_blanks(quantity[some], options, summary)
    rows = SaleRows(
        items.item,
        when.dates.moments[some],
        quantity,
        None if out is None else out[some],
        None if out_at is None else out_at[some],
    )

    columns = [
        f"item {described(keys)}" if layout.keys else "one item",
        f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}",
        "each row is one unit" if units is None else f"quantity {described([units])}",
        *(f"stock-outs from {described([table.columns[place]])}" for place in layout.flags),
    ]
    used = [*layout.keys, *layout.time.parts, layout.time.clock, layout.quantity, by_name]
    used += [*layout.flags, *layout.marks, *(condition.place for condition in where)]
    read = summary.build(columns, [place for place in used if place is not None])
    shape: Literal["log", "long"] | None = None
    undone = any((each.kinds > EntryKind.SALE).any() for each in marks)
    if units is None or dates.timed or undone or order is not None:
        shape = "log"
    if options.shape in ("log", "long"):
        shape = options.shape
    sales = LongSales(items.frame, rows, span.own, span.timeline, shape, options.missing_rows, read)
    named = dict(zip(items.frame.columns, keys, strict=True)) if layout.keys else {}
    return sales, KeyedRows(
        table, named, kept | (when.after & ~unwanted), when.after, when.dates.moments, sold
    )


def _only_item(units: Column | None) -> str:
    """A lone column of numbers under a name such as `bread` is that item's."""
    named = units is not None and units.name and role(units.name) is Role.UNKNOWN
    return units.name if units is not None and named else ONLY_ITEM


def _with_blanks(quantity: Floats, options: ReadOptions, summary: SummaryBuilder) -> Floats:
    blank = np.isnan(quantity)
    summary.blanks(int(np.count_nonzero(blank)))
    quantity[blank] = 0 if options.blank == "zero" else np.nan
    quantity[quantity == BAD] = np.nan
    return quantity


def unpivoted(table: Table, layout: Wide, year: int) -> tuple[Table, Long]:
    """A wide table with a row per item and year, as a long one."""
    cells = [table.columns[place] for place in layout.periods]
    read = [found for column in cells if (found := spelling(column.name))]
    periods = from_cells(_UNITS[read[0].cycle], [found.day_first for found in read])
    rows = np.tile(np.arange(len(table)), len(cells))
    columns: list[Column] = [
        *(table.columns[place].take(rows) for place in (*layout.keys, year)),
        replace(periods, codes=periods.codes.repeat(len(table))),
        replace(stacked(cells), name="quantity"),
    ]
    count = len(layout.keys)
    long = Long(tuple(range(count)), Time((count, count + 1)), count + 2, {})
    return replace(table, columns=tuple(columns), rows=table.rows[rows]), long
