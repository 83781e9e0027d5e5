"""A wide table as sales: items down and periods across, or dates down and items across."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.layout.contents import (
    above,
    batches,
    copied,
    first_repeat,
    first_rows,
    holds_money,
)
from newsvendor_cli.files.layout.keys import (
    Keys,
    case_warning,
    completed,
    nameless,
    one_item,
    read_keys,
    shown,
)
from newsvendor_cli.files.layout.names import Role, role
from newsvendor_cli.files.layout.periods import (
    Span,
    check_cells,
    find_span,
    header_dates,
    later,
    row_dates,
)
from newsvendor_cli.files.layout.shapes import DatesDown, KeyedRows, Wide
from newsvendor_cli.files.layout.summary import BAD_CELLS, SummaryBuilder, described
from newsvendor_cli.files.layout.totals import headings, wide_totals
from newsvendor_cli.files.layout.units import Units
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.quantities import BAD
from newsvendor_cli.files.tables.read import release_memory
from newsvendor_cli.files.tables.table import Faults, Table
from newsvendor_cli.sales.wide import WideSales

_COLUMNS_AT_ONCE = 4
_ROWS_AT_ONCE = 10_000


def read_wide(
    table: Table, layout: Wide, options: ReadOptions, reading: type[Units]
) -> tuple[WideSales, KeyedRows]:
    summary, faults = SummaryBuilder(table, options), Faults(table)
    columns = [table.columns[place] for place in layout.periods]
    columns, dates = header_dates(table, columns, layout.label, options, summary)
    after = later(dates, options, table.source)
    summary.skip(after, "column", "after --until")
    span = find_span(dates, after, layout.label, True, options, table.source)
    check_cells(len(table), replace(span, timeline=span.own), table.source)
    order = [place for place in np.argsort(dates.moments) if not after[place]]
    columns = [columns[place] for place in order]
    reader = reading(table, columns, options)
    release_memory()
    cells = _cells(columns, reader)
    release_memory()
    summary.rules += reader.rules

    keys = [table.columns[place] for place in layout.keys] or [one_item(len(table))]
    beside = [c for c in table.columns[: layout.periods[0]] if all(c is not key for key in keys)]
    uncoded = nameless(keys)[1]
    name = None if layout.name is None else table.columns[layout.name]
    keys = filled_down(completed(keys, name, summary.rules), summary)
    named = labels(keys, beside)
    totals, warnings = wide_totals(named, cells)
    summary.totals(totals, "row", named)
    empty = np.isnan(np.fmax.reduce(cells, axis=1)) if (uncoded | totals).any() else totals
    heads = ~totals & ((empty & uncoded) | headings(keys[0], totals, empty))
    summary.skip(heads, "heading")
    kept = ~totals & ~heads & ~summary.exclude(keys, "row")
    product, unnamed = nameless(keys)
    unnamed &= kept
    faults.add(product, unnamed, "names no item")
    if holds_money(columns[-1]):
        summary.warnings.append(f"The cells of {table.source} are money, but count as units.")
    for place in np.flatnonzero(np.fmax.reduce(cells, axis=0) == BAD):
        faults.add(columns[place], kept & (cells[:, place] == BAD), reader.problem)
    summary.warnings += [*warnings, *span.warnings, *faults.settle(options.skip_bad_rows)]
    summary.skip(unnamed, "row", "with no item")
    if (faults.rows & ~unnamed).any():
        summary.rules.append(BAD_CELLS)
    kept &= ~unnamed
    summary.require(kept)

    items = read_keys([key.take(kept) for key in keys], options.ignore_case)
    cells = on_timeline(_compacted(cells, kept), dates.days[order], span, options, summary)
    if len(items.frame) < len(cells):
        _check_repeats(table, items, table.rows[kept], keys, kept, options)
        cells = summed(cells, items.item)
        summary.rules.append("Rows of the same item are added up.")
    release_memory()
    summary.warnings += case_warning(items.frame)
    said = [
        f"item {described(keys)}" if layout.keys else "one item",
        f"periods {quoted(columns[0].name)} to {quoted(columns[-1].name)}",
    ]
    read = summary.build(said, [*layout.keys, *layout.periods])
    sales = WideSales(items.frame, cells, span.own, span.timeline, "items down", read)
    return sales, KeyedRows(
        table, dict(zip(items.frame, keys, strict=True)), kept, np.zeros_like(kept)
    )


def _cells(columns: list[Column], reader: Units) -> Floats:
    """Several columns are copied at once, since the rows lie together in memory."""
    cells = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(columns), _COLUMNS_AT_ONCE):
        some = slice(start, start + _COLUMNS_AT_ONCE)
        cells[:, some] = np.array([reader.read(column) for column in columns[some]]).T
    return cells


def _compacted(cells: Floats, kept: Mask) -> Floats:
    """The kept rows, moved up in place so that a large table is never held twice."""
    rows = np.flatnonzero(kept)
    moved = int(np.searchsorted(rows - np.arange(len(rows)), 1))
    for start in range(moved, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        cells[start : start + len(some)] = cells[some]
    return cells[: len(rows)]


def _check_repeats(
    table: Table, items: Keys, numbers: Ints, keys: list[Column], kept: Mask, options: ReadOptions
) -> None:
    """Two rows of one item may be parts of its sales, or a mistake. Naming the key settles it."""
    exact = read_keys([key.take(kept) for key in keys], ignore_case=False)
    if options.item_column or not (repeat := first_repeat(exact.item)):
        return
    named = " ".join(f"--item-column {quoted(key.name)}" for key in keys)
    raise InputError(
        f"{table.source}: rows {numbers[repeat[0]]} and {numbers[repeat[1]]} are both for "
        f"{shown(items.frame, items.item[repeat[0]])}. Remove one, add such rows up with {named}, "
        "or name a column that tells them apart with a further --item-column."
    )


def read_dates_down(
    table: Table, layout: DatesDown, options: ReadOptions, reading: type[Units]
) -> tuple[WideSales, KeyedRows]:
    summary, faults = SummaryBuilder(table, options), Faults(table)
    columns = [table.columns[place] for place in layout.items]
    stacks = list(batches(columns))
    blank = np.all([stack.blank.reshape(-1, len(table)).all(axis=0) for stack in stacks], axis=0)
    when = row_dates(table, layout.time, [], blank, options, summary, faults)
    rows = when.wanted & ~faults.rows
    reader = reading(table, columns, options)
    cells = np.vstack([reader.read(stack).reshape(-1, len(table))[:, rows] for stack in stacks])
    summary.rules += reader.rules

    names = from_cells("item", [column.name for column in columns])
    totals, warnings = wide_totals([names], cells)
    summary.totals(totals, "column", [names])
    summary.skip(names.blank & ~totals, "column", "with no name")
    kept = ~totals & ~names.blank & ~summary.exclude([names], "column")
    for place in np.flatnonzero(kept & (cells == BAD).any(axis=1)):
        faults.add(columns[place], rows & (reader.read(columns[place]) == BAD), reader.problem)
    summary.warnings += [*warnings, *faults.settle(options.skip_bad_rows)]
    summary.skip(faults.rows & ~rows, "bad row")
    if (faults.rows & rows).any():
        summary.rules.append(BAD_CELLS)
    summary.require(rows)
    summary.require(kept)

    if repeat := first_repeat(names.codes[kept].astype(np.int64)):
        name = quoted(names.take(kept).cell(repeat[0]))
        raise InputError(f"{table.source} has two columns called {name}. Remove or rename one.")
    if not options.shape and (repeat := first_repeat(when.dates.moments[rows])):
        one, other = table.rows[rows][list(repeat)]
        raise InputError(
            f"{table.source}: rows {one} and {other} have the same date. If each column is an "
            "item, --shape dates-down adds such rows up. Otherwise name the columns with "
            "--item-column and --quantity-column."
        )
    dated = rows | when.after
    sold = rows.copy()
    sold[rows] = (cells > 0).any(axis=0)
    dates, after = when.dates.take(dated), when.after[dated]
    span = find_span(dates, after, when.column.name, True, options, table.source, sold[dated])
    items = read_keys([names.take(kept)], options.ignore_case)
    check_cells(len(items.frame), replace(span, timeline=span.own), table.source)
    cells = summed(
        on_timeline(cells[kept], when.dates.days[rows], span, options, summary), items.item
    )
    summary.warnings += [*span.warnings, *case_warning(items.frame)]
    said = [f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}"]
    used = [*layout.time.parts, *layout.items]
    read = summary.build([*said, "an item per column"], used)
    sales = WideSales(items.frame, cells, span.own, span.timeline, "dates down", read)
    return sales, KeyedRows(table, {}, dated, when.after, when.dates.moments)


def on_timeline(
    cells: Floats, days: Ints, span: Span, options: ReadOptions, summary: SummaryBuilder
) -> Floats:
    """Cells with a column per period, oldest first, under the rules for blanks and gaps."""
    blanks = 0
    for rows in np.array_split(cells, len(cells) // _ROWS_AT_ONCE + 1):
        blank = np.isnan(rows)
        blanks += int(np.count_nonzero(blank))
        if options.blank == "zero":
            rows[blank] = 0
        rows[np.isinf(rows)] = np.nan
    summary.blanks(blanks)
    period, periods = span.own.period_of(days), span.own.periods
    if np.array_equal(period, np.arange(periods)):
        return cells
    present, group = np.unique(period, return_inverse=True)
    zero = options.missing_rows != "unobserved"
    placed = np.full((len(cells), periods), 0.0 if zero else np.nan)
    placed[:, present] = summed(cells.T, group).T
    if missing := periods - len(present):
        rule = "zero (--missing-rows unobserved changes that)" if zero else "not observed"
        summary.rules.append(f"{counted(missing, span.own.calendar.name)} missing, read as {rule}.")
    return placed


def summed(cells: Floats, group: Ints) -> Floats:
    """Add up the rows of each group. A sum of nothing but blanks is blank."""
    sums = np.full((int(group.max()) + 1, cells.shape[1]), np.nan)
    if len(sums) == len(cells):
        sums[group] = cells
        return sums
    order = np.argsort(group, kind="stable")
    starts = first_rows(group[order])
    observed = np.logical_or.reduceat(~np.isnan(cells[order]), starts)
    return np.where(observed, np.add.reduceat(np.nan_to_num(cells[order]), starts), sums)


def filled_down(keys: list[Column], summary: SummaryBuilder) -> list[Column]:
    """A pivot table names a store once, beside the first of its products."""
    filled = list(keys)
    for place, key in enumerate(keys[:-1]):
        gaps = key.blank & ~keys[-1].blank
        if gaps.any() and not gaps[0] and role(key.name) is not Role.VARIANT:
            filled[place] = copied(key, above(~gaps))
            summary.rules.append(f"A blank under {described([key])} repeats the one above it.")
    return filled


def labels(keys: list[Column], beside: list[Column]) -> list[Column]:
    """The keys and, where they are blank, the columns next to them, which may say `Total`."""
    blank = np.all([key.blank for key in keys], axis=0)
    nothing = pa.array([""], pa.large_string())
    return keys + [
        Column(
            column.name,
            pa.concat_arrays([nothing, column.text]),
            np.where(blank, column.codes.astype(np.int64) + 1, 0),
        )
        for column in (beside if blank.any() else [])
    ]
