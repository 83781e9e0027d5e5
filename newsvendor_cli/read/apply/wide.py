"""A wide table as sales: items down and periods across, or dates down and items across."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import (
    KEY,
    KeyedRows,
    case_warning,
    check_codes,
    nameless,
    one_item,
    read_keys,
    shown,
)
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.reports import group_headings, wide_totals
from newsvendor_cli.read.apply.stock_outs import sold_out
from newsvendor_cli.read.apply.time import (
    PeriodHeaders,
    Span,
    check_cells,
    find_span,
    header_dates,
    later,
    period_headers,
    row_dates,
)
from newsvendor_cli.read.cells.dates import spelled
from newsvendor_cli.read.cells.numbers import BAD, number
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    above,
    batches,
    copied,
    described,
    first_repeat,
    first_rows,
    from_cells,
    stacked,
)
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Question, new_part
from newsvendor_cli.sales.wide import WideSales

_CELLS_AT_ONCE = 100_000
"""So many cells stay in the processor's cache."""
_BAD_CELLS = "A cell that cannot be read is not observed."
_CYCLES = {4: "quarter", 12: "month", 52: "week"}


def read_wide(reader: Reader) -> tuple[WideSales, KeyedRows]:
    """Return the sales of a table with a row for each item, and what each row is about."""
    table, part, faults = reader.table, reader.part, reader.faults
    places = _periods_across(reader).places
    columns, dates = header_dates(reader, places)
    after = later(reader, dates)
    reader.skip(after, "column", "after --until")
    span = find_span(reader, dates, after)
    check_cells(len(table), span.own, table.source)
    order = [place for place in np.argsort(dates.moments) if not after[place]]
    columns = [columns[place] for place in order]
    cells = _side_by_side(columns, _cell_values(reader, columns))
    if sum(bool((read := number(text)) and read.money) for text in columns[-1].sample):
        reader.warnings.append(f"The cells of {table.source} are money, but count as units.")

    key = _filled_down(reader, reader.key())
    keys = [*key.values()] or [one_item(len(table))]
    products = [key[place] for place in reader.mapped.places("item")] or keys
    labels = _labels(keys, [table.columns[i] for i in range(places[0]) if i not in key])
    totals, warnings = wide_totals(labels, cells)
    reader.skip_totals(totals, "row", labels)
    uncoded = nameless(reader.mapped.columns("item") or keys)
    empty = np.isnan(np.fmax.reduce(cells, axis=1)) if (uncoded | totals).any() else totals
    headings = ~totals & ((empty & uncoded) | group_headings(keys[0], totals, empty))
    reader.skip(headings, "heading")
    kept = ~totals & ~headings & ~reader.exclude(keys, "row")
    check_codes(products, kept, faults)
    unnamed = faults.rows.copy()
    for place in np.flatnonzero(np.fmax.reduce(cells, axis=0) == BAD):
        faults.add(columns[place], kept & (cells[:, place] == BAD), _problem(reader))
    reader.warnings += [*warnings, *faults.settle(reader.options.skip_bad_rows)]
    reader.skip(unnamed, "row", "with no item")
    if (faults.rows & ~unnamed).any():
        reader.rules.append(_BAD_CELLS)
    kept &= ~unnamed
    reader.require(kept)

    items = read_keys([each.take(kept) for each in keys], part.ignore_case)
    cells = _on_timeline(reader, _compacted(cells, kept), dates.days[order], span)
    if len(items.frame) < len(cells):
        _check_repeats(reader, keys, kept)
        cells = _summed(cells, items.item)
        reader.rules.append("Rows of the same item are added up.")
    reader.warnings += case_warning(items.frame)
    said = [
        f"item {described(keys)}" if key else "one item",
        f"periods {quoted(columns[0].name)} to {quoted(columns[-1].name)}",
    ]
    summary = reader.summary(said)
    sales = WideSales(items.frame, cells, span.own, span.timeline, "items down", summary)
    named = dict(zip(items.frame, keys, strict=True))
    return sales, KeyedRows(table, named, kept, np.zeros_like(kept))


def _periods_across(reader: Reader) -> PeriodHeaders:
    """Return the columns of sales, which a part does not list since they change every week.

    Any other unlisted column is new. If it stands among them or looks like them, it is mistyped.
    """
    table, part, unlisted = reader.table, reader.part, reader.mapped.unlisted
    headers = period_headers(table, unlisted, part.date_format).get(part.label or "")
    if headers is None:
        words = f" with the words {quoted(part.label)}" if part.label else ""
        raise part.broken(
            "shape", f"{table.source} has no periods across{words}. Export it as before."
        )
    reader.used.update(headers.places)
    strangers = other_headers(table, sorted(set(unlisted) - reader.used), headers, part.date_format)
    for place in mistyped(table, strangers, headers) if not reader.options.skip_bad_rows else ():
        raise InputError(
            f"{table.source}: the header {quoted(table.columns[place].name)} of column {place + 1} "
            "is not a period like those beside it. Correct it, or skip it with --skip-bad-rows."
        )
    reader.warnings += reader.mapped.new_columns(strangers)
    return headers


def other_headers(
    table: Table, places: Iterable[int], periods: PeriodHeaders, date_format: str | None
) -> list[int]:
    """Return those of the columns whose headers are no periods of any kind, such as quarters."""

    def is_period(name: str) -> bool:
        read = spelled(name, date_format)
        # `Fbe-24` reads as period 24 of something called fbe.
        return read is not None and not (periods.dated and read.grain == "number" and read.label)

    return [place for place in places if not is_period(table.columns[place].name)]


def mistyped(table: Table, places: Iterable[int], periods: PeriodHeaders) -> list[int]:
    """Return those of the columns that stand among the periods, or whose headers look alike."""

    def shape(place: int) -> str:
        return re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "a", table.columns[place].name))

    shapes = {each for each in map(shape, periods.places) if "9" in each}
    first, last = periods.places[0], periods.places[-1]
    return [place for place in places if first < place < last or shape(place) in shapes]


def unpivoted(reader: Reader) -> Mapped:
    """Return a wide table with a row for each item and `year` as a long one."""
    mapped, headers = reader.mapped, _periods_across(reader)
    if not headers.cycle:
        raise reader.part.broken("columns", "the periods have their years. Make the year unused.")
    cells = [reader.table.columns[place] for place in headers.places]
    numbers = [read.day_first for column in cells if (read := spelled(column.name, None))]
    unit, height = _CYCLES[headers.cycle], len(reader.table)
    rows, places = np.tile(np.arange(height), len(cells)), mapped.places(*KEY, "name", "year")
    columns = (
        *(copied(reader.table.columns[place], rows) for place in places),
        copied(from_cells(unit, numbers), np.arange(len(cells)).repeat(height)),
        replace(stacked(cells), name="quantity"),
    )
    meanings = [*(mapped.fields[place] for place in places), Field((unit,)), Field(("quantity",))]
    warnings = tuple(reader.warnings)
    table = replace(reader.table, columns=columns, rows=reader.table.rows[rows], warnings=warnings)
    spacing = "3 months" if unit == "quarter" else unit
    listed = new_part("sales", table, dict(enumerate(meanings))).columns
    return Mapped(
        table, replace(reader.part, shape="long", spacing=spacing, columns=listed, label=None)
    )


def _cell_values(reader: Reader, columns: Sequence[Column]) -> list[Floats]:
    """Return the units for each value of each column, or in an in-stock file 1 for a stock-out."""
    if reader.part.file == "in_stock":
        return [sold_out(column, "in_stock", reader.part.decimal) for column in columns]
    return reader.quantities(columns)


def _problem(reader: Reader) -> str:
    return "is not yes or no, or a number" if reader.part.file == "in_stock" else "is not a number"


def _side_by_side(columns: Sequence[Column], values: Sequence[Floats]) -> Floats:
    """Return the cells, of shape (rows, columns), from the number for each column's values.

    It is the small codes that are turned from columns into rows, so each cell is written once.
    """
    starts = np.cumsum([0, *map(len, values[:-1])])
    every, codes = np.concatenate(values), np.array([column.codes for column in columns])
    cells, step = np.empty(codes.shape[::-1]), 1 + _CELLS_AT_ONCE // len(columns)
    for top in range(0, len(cells), step):
        places = np.ascontiguousarray(codes[:, top : top + step].T) + starts
        every.take(places, out=cells[top : top + step], mode="clip")
    return cells


def _compacted(cells: Floats, kept: Mask) -> Floats:
    """Return the kept rows, moved up in place so that a large table is never held twice."""
    rows, step = np.flatnonzero(kept), 1 + _CELLS_AT_ONCE // cells.shape[1]
    moved = int(np.searchsorted(rows - np.arange(len(rows)), 1))
    for start in range(moved, len(rows), step):
        some = rows[start : start + step]
        cells[start : start + len(some)] = cells[some]
    return cells[: len(rows)]


def _check_repeats(reader: Reader, keys: list[Column], kept: Mask) -> None:
    """Two rows of one item may be parts of its sales, or a mistake. Naming the key settles it."""
    exact = read_keys([key.take(kept) for key in keys], ignore_case=False)
    if reader.part.add_up or not (repeat := first_repeat(exact.item)):
        return
    one, other = reader.table.rows[kept][list(repeat)]
    named = " ".join(f"--item-column {quoted(key.name)}" for key in keys)
    raise Question(
        f"{reader.table.source}: rows {one} and {other} are both for "
        f"{shown(exact.frame, exact.item[repeat[0]])}.",
        f"Remove one, add such rows up with {named}, or name a column that tells them apart with "
        "a further --item-column.",
        {"Add such rows up": {"item_column": [key.name for key in keys]}},
    )


def read_dates_down(reader: Reader) -> tuple[WideSales, KeyedRows]:
    """Return the sales of a table with a column for each item, and the date of each row."""
    mapped, table, faults = reader.mapped, reader.table, reader.faults
    places = mapped.places("quantity")
    if reader.part.columns.get(OTHERS, Field()).means:
        places += mapped.unlisted
        reader.used.update(places)
    else:
        reader.warnings += mapped.new_columns()
    if not (columns := [table.columns[place] for place in places]):
        raise reader.part.broken("columns", "none of them means quantity. Give each item that.")
    stacks = list(batches(columns))
    blank = np.all([stack.blank.reshape(-1, len(table)).all(axis=0) for stack in stacks], axis=0)
    when = row_dates(reader, [], blank)
    rows = when.wanted & ~faults.rows
    read = zip(stacks, _cell_values(reader, stacks), strict=True)
    cells = np.vstack([each[stack.codes].reshape(-1, len(table))[:, rows] for stack, each in read])

    names = from_cells("item", [column.name for column in columns])
    totals, warnings = wide_totals([names], cells)
    reader.skip_totals(totals, "column", [names])
    reader.skip(names.blank & ~totals, "column", "with no name")
    kept = ~totals & ~names.blank & ~reader.exclude([names], "column")
    for place in np.flatnonzero(kept & (cells == BAD).any(axis=1)):
        bad = rows.copy()
        bad[rows] = cells[place] == BAD
        faults.add(columns[place], bad, _problem(reader))
    reader.warnings += [*warnings, *faults.settle(reader.options.skip_bad_rows)]
    reader.skip(faults.rows & ~rows, "bad row")
    if (faults.rows & rows).any():
        reader.rules.append(_BAD_CELLS)
    reader.require(rows)
    reader.require(kept)

    if repeat := first_repeat(names.codes[kept].astype(np.int64)):
        name = quoted(names.take(kept).cell(repeat[0]))
        raise InputError(f"{table.source} has two columns called {name}. Remove or rename one.")
    if not reader.part.add_up and (repeat := first_repeat(when.dates.moments[rows])):
        one, other = table.rows[rows][list(repeat)]
        raise Question(
            f"{table.source}: rows {one} and {other} have the same date.",
            "If each column is an item, --shape dates-down adds such rows up. Otherwise name the "
            "columns with --item-column and --quantity-column.",
            {"Each column is an item, so add them up": {"shape": "dates-down"}},
        )
    dated, sold = rows | when.after, rows.copy()
    sold[rows] = (cells > 0).any(axis=0)
    span = find_span(reader, when.dates.take(dated), when.after[dated], sold[dated])
    items = read_keys([names.take(kept)], reader.part.ignore_case)
    check_cells(len(items.frame), span.own, table.source)
    cells = _summed(_on_timeline(reader, cells[kept], when.dates.days[rows], span), items.item)
    reader.warnings += case_warning(items.frame)
    said = f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}"
    summary = reader.summary([said, "an item per column"])
    sales = WideSales(items.frame, cells, span.own, span.timeline, "dates down", summary)
    return sales, KeyedRows(table, {}, dated, when.after, when.dates.moments)


def _on_timeline(reader: Reader, cells: Floats, days: Ints, span: Span) -> Floats:
    """Return the cells with a column per period, oldest first, under the rules for gaps."""
    blanks = 0
    for rows in np.array_split(cells, cells.size // _CELLS_AT_ONCE + 1):
        if not np.isfinite(rows.sum()):
            blanks += int(np.count_nonzero(blank := np.isnan(rows)))
            rows[np.isinf(rows)] = np.nan
            rows[blank] = 0 if reader.part.blank == "zero" else np.nan
    reader.note_blanks(blanks)
    period, periods = span.own.period_of(days), span.own.periods
    if np.array_equal(period, np.arange(periods)):
        return cells
    present, group = np.unique(period, return_inverse=True)
    zero = reader.part.missing_rows != "unobserved"
    placed = np.full((len(cells), periods), 0.0 if zero else np.nan)
    placed[:, present] = _summed(cells.T, group).T
    if missing := periods - len(present):
        rule = "zero (--missing-rows unobserved changes that)" if zero else "not observed"
        reader.rules.append(f"{counted(missing, span.own.calendar.name)} missing, read as {rule}.")
    return placed


def _summed(cells: Floats, group: Ints) -> Floats:
    """Add up the rows of each group. A sum of nothing but blanks is blank."""
    sums = np.full((int(group.max()) + 1, cells.shape[1]), np.nan)
    if len(sums) == len(cells):
        sums[group] = cells
        return sums
    order = np.argsort(group, kind="stable")
    starts = first_rows(group[order])
    observed = np.logical_or.reduceat(~np.isnan(cells[order]), starts)
    return np.where(observed, np.add.reduceat(np.nan_to_num(cells[order]), starts), sums)


def _filled_down(reader: Reader, key: dict[int, Column]) -> dict[int, Column]:
    """A pivot table names a store once, beside the first of its products."""
    for place in list(key)[:-1]:
        gaps = key[place].blank & ~key[list(key)[-1]].blank
        if gaps.any() and not gaps[0] and place not in reader.mapped.places("variant"):
            key[place] = copied(key[place], above(~gaps))
            reader.rules.append(
                f"A blank under {described([key[place]])} repeats the one above it."
            )
    return key


def _labels(keys: list[Column], beside: list[Column]) -> list[Column]:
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
