"""A wide table as sales: items down and periods across, or dates down and items across."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import KEY, Lookup, check_codes, nameless, one_item
from newsvendor_cli.read.apply.reader import CELLS_AT_ONCE, Reader
from newsvendor_cli.read.apply.reports import group_headings, key_at, wide_totals
from newsvendor_cli.read.apply.stock_outs import sold_out
from newsvendor_cli.read.apply.time import (
    PeriodHeaders,
    Span,
    find_span,
    header_dates,
    period_headers,
    row_dates,
)
from newsvendor_cli.read.cells.dates import spelled
from newsvendor_cli.read.cells.numbers import BAD, number
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    above,
    all_blank,
    combinations,
    described,
    first_repeat,
    from_cells,
)
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Question, new_part
from newsvendor_cli.sales.history import Sales
from newsvendor_cli.sales.shapes import WideSales

_CYCLES = {4: "quarter", 12: "month", 52: "week"}


def read_wide(reader: Reader) -> tuple[Sales, Lookup]:
    """Return the sales of a table with a row for each item, and what each row is about."""
    table, places = reader.table, _periods_across(reader).places
    when = header_dates(reader, places)
    order = [place for place in np.argsort(when.dates.moments) if when.wanted[place]]
    columns = [table.columns[places[place]] for place in order]
    cells = _side_by_side(columns, values := _cell_values(reader, columns))
    if any((read := number(text)) and read.money for text in columns[-1].sample):
        reader.warnings.append(f"The cells of {table.source} are money, but count as units.")

    key = _filled_down(reader, reader.key())
    keys = [*key.values()] or [one_item(len(table))]
    labels = _labels(keys, [column for column in table.columns[: places[0]] if column not in key])
    totals, warnings = wide_totals(labels, cells)
    kept = reader.skip_totals(totals, "row", labels)
    uncoded = nameless(reader.having("item") or keys)
    empty = kept & ((uncoded | totals).any() and np.isnan(np.fmax.reduce(cells, axis=1)))
    kept &= reader.skip((empty & uncoded) | group_headings(keys[0], totals, empty), "heading")
    kept &= reader.exclude(keys, "row")
    check_codes([key[column] for column in reader.having("item")] or keys, kept, reader.faults)
    kept &= reader.skip(reader.faults.rows, "row", "with no item")
    reader.warnings += warnings
    _check_cells(reader, columns, values, kept)

    own = keys if kept.all() else [each.take(kept) for each in keys]
    if not reader.part.add_up and (repeat := first_repeat(combinations(own))):
        (one, other), names = table.rows[kept][list(repeat)], [each.name for each in keys]
        raise Question(
            f"{table.source}: rows {one} and {other} are both for {key_at(own, repeat[0])}. "
            "Remove one, or name a column that tells them apart with a further --item-column.",
            {"they add up": {"item_column": names if key else ["none"]}},
        )
    said = [
        f"item {described(keys)}" if key else "one item",
        f"periods {quoted(columns[0].name)} to {quoted(columns[-1].name)}",
    ]
    days, span = when.dates.days[order], find_span(reader, when, when.wanted)
    sales = _as_sales(reader, own, _compacted(cells, kept), days, span, said)
    return sales, Lookup(table, dict(zip(sales.keys, keys, strict=True)), kept, sales.keys)


def read_dates_down(reader: Reader) -> tuple[Sales, Lookup]:
    """Return the sales of a table with a column for each item, and the date of each row."""
    table, others = reader.table, reader.unlisted
    if not reader.part.columns.get(OTHERS, Field()).means:
        reader.warnings, others = reader.warnings + reader.new_columns(), []
    if not (columns := [table.columns[place] for place in reader.places("quantity") + others]):
        raise reader.part.broken("columns", "none of them means quantity. Give each item that.")
    reader.used.update(columns)
    when = row_dates(reader, [], all_blank(columns))
    rows = when.wanted & reader.skip(reader.faults.rows, "bad row")
    values = _cell_values(reader, columns)
    cells = np.array([each[c.codes[rows]] for each, c in zip(values, columns, strict=True)])

    names = from_cells("item", [column.name for column in columns])
    totals, warnings = wide_totals([names], cells)
    kept = reader.skip_totals(totals, "column", [names])
    kept &= reader.skip(names.blank & kept, "column", "with no name")
    kept &= reader.exclude([names], "column")
    reader.warnings += warnings
    _check_cells(reader, compress(columns, kept), compress(values, kept), rows)
    reader.require(kept)

    if repeat := first_repeat(combinations(keys := [names.take(kept)])):
        name = key_at(keys, repeat[0])
        raise InputError(f"{table.source} has two columns called {name}. Remove or rename one.")
    if not reader.part.add_up and (repeat := first_repeat(when.dates.moments[rows])):
        one, other = table.rows[rows][list(repeat)]
        raise Question(
            f"{table.source}: rows {one} and {other} have the same date.",
            {"each column is an item, and such rows add up": {"shape": "dates-down"}},
            "Otherwise name the columns with --item-column and --quantity-column.",
        )
    sold = rows.copy()
    sold[rows] = (cells > 0).any(axis=0)
    span = find_span(reader, when, sold)
    dated_by = f"{'date' if span[0].calendar.dated else 'period'} {described([when.column])}"
    said = [dated_by, "an item per column"]
    sales = _as_sales(reader, keys, cells[kept], when.dates.days[rows], span, said)
    about = rows | when.after
    return sales, Lookup(table, {}, about, sales.keys, later=when.after, moments=when.dates.moments)


def _as_sales(
    reader: Reader, keys: list[Column], cells: Floats, days: Ints, span: Span, said: list[str]
) -> WideSales:
    """Return cells of shape (keys, days) with a row per item and a column per period."""
    own, planned = span
    items, period = reader.items(keys, own), own.period_of(days)
    reader.settle_blanks(cells)
    if not np.array_equal(period, np.arange(own.periods)):
        zero, present = reader.part.missing_rows != "unobserved", np.unique(period)
        sums, cells = _summed(cells.T, period), np.empty((len(cells), own.periods))
        cells[:], cells[:, present] = 0 if zero else np.nan, sums.T
        if missing := own.periods - len(present):
            rule = "zero (--missing-rows unobserved changes that)" if zero else "not observed"
            reader.rules.append(f"{counted(missing, own.calendar.name)} missing, read as {rule}.")
    if len(items.frame) < len(cells):
        cells = _summed(cells, items.item).copy()
        reader.rules.append("Rows of the same item are added up.")
    shape = f"a wide table, {'items' if reader.part.shape == 'wide' else 'dates'} down"
    return WideSales(items.frame, own, planned, reader.summary(shape, said), cells)


def _summed(cells: Floats, group: Ints) -> Floats:
    """Add up the rows of each group, in the groups' order. A sum of nothing but blanks is blank."""
    return pd.DataFrame(cells, copy=False).groupby(group).sum(min_count=1).to_numpy()


def _check_cells(
    reader: Reader, columns: Iterable[Column], values: Iterable[Floats], rows: Mask
) -> None:
    """Refuse the cells of these rows that cannot be read, or with --skip-bad-rows report them."""
    problem = f"is not {'yes or no, or ' * (reader.file == 'in_stock')}a number"
    for column, read in zip(columns, values, strict=True):
        if BAD in read:
            reader.faults.add(column, rows & (read == BAD)[column.codes], problem)
    reader.warnings += reader.faults.settle(reader.options.skip_bad_rows)
    if (reader.faults.rows & rows).any():
        reader.rules.append("A cell that cannot be read is not observed.")
    reader.require(rows)


def _periods_across(reader: Reader) -> PeriodHeaders:
    """Return the columns of sales, which a part does not list since they change every week.

    Any other unlisted column is new. If it stands among them or looks like them, it is mistyped.
    """
    table, part, unlisted = reader.table, reader.part, reader.unlisted
    headers = period_headers(table, unlisted, part.date_format).get(part.label or "")
    if headers is None:
        words = f" with the words {quoted(part.label)}" if part.label else ""
        problem = f"{table.source} has no periods across{words}. Export it as before."
        raise part.broken("shape", problem)
    strangers = other_headers(table, {*unlisted} - {*headers.places}, headers, part.date_format)
    places = sorted([*headers.places, *mistyped(table, strangers, headers)])
    reader.used.update(table.columns[place] for place in places)
    new = (place for place in strangers if table.columns[place] not in reader.used)
    reader.warnings += reader.new_columns(sorted(new))
    return headers._replace(places=tuple(places))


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
    headers, labels = _periods_across(reader), reader.having(*KEY, "name", "year")
    if not headers.cycle:
        raise reader.part.broken("columns", "the periods have their years. Make the year unused.")
    cells = [reader.table.columns[place] for place in headers.places]
    unit, height = _CYCLES[headers.cycle], len(reader.table)
    rows = np.tile(np.arange(height), len(cells))
    read = [(spelled(column.name, None), column.name) for column in cells]
    names = from_cells(unit, [each.day_first if each else name for each, name in read])
    columns = {label.take(rows): reader[label] for label in labels}
    columns[names.take(np.arange(len(cells)).repeat(height))] = Field((unit,))
    units = from_cells("quantity", [cell for column in cells for cell in column.cells()])
    columns[units] = Field(("quantity",))
    table = replace(reader.noted(), columns=tuple(columns), rows=reader.table.rows[rows])
    listed = new_part("sales", table, dict(enumerate(columns.values()))).columns
    part = replace(reader.part, shape="long", columns=listed, label=None)
    return Mapped(table, replace(part, spacing="3 months" if unit == "quarter" else unit))


def _cell_values(reader: Reader, columns: Sequence[Column]) -> list[Floats]:
    """Return the units for each value of each column, or in an in-stock file 1 for a stock-out."""
    if reader.file == "in_stock":
        return [sold_out(column, "in_stock", reader.part.decimal) for column in columns]
    return reader.quantities(columns)


def _side_by_side(columns: Sequence[Column], values: Sequence[Floats]) -> Floats:
    """Return the cells, of shape (rows, columns), from the number for each column's values.

    It is the small codes that are turned from columns into rows, so each cell is written once.
    """
    starts = np.cumsum([0, *map(len, values[:-1])])
    every, height = np.concatenate(values), len(columns[0])
    cells, step = np.empty((height, len(columns))), max(500, CELLS_AT_ONCE // len(columns))
    for top in range(0, len(cells), step):
        places = np.stack([column.codes[top : top + step] for column in columns], axis=1) + starts
        every.take(places, out=cells[top : top + step], mode="clip")
    return cells


def _compacted(cells: Floats, kept: Mask) -> Floats:
    """Return the kept rows, moved up in place so that a large table is never held twice."""
    rows, step = np.flatnonzero(kept), 1 + CELLS_AT_ONCE // cells.shape[1]
    moved = int(np.searchsorted(rows - np.arange(len(rows)), 1))
    for start in range(moved, len(rows), step):
        some = rows[start : start + step]
        cells[start : start + len(some)] = cells[some]
    return cells[: len(rows)]


def _filled_down(reader: Reader, key: dict[Column, Column]) -> dict[Column, Column]:
    """A pivot table names a store once, beside the first of its products."""
    for column in list(key)[:-1]:
        gaps = key[column].blank & ~key[list(key)[-1]].blank
        if gaps.any() and not gaps[0] and column not in reader.having("variant"):
            key[column] = key[column].take(above(~gaps))
            reader.rules.append(f"A blank under {described([column])} repeats the one above it.")
    return key


def _labels(keys: list[Column], beside: list[Column]) -> list[Column]:
    """The keys and, where they are blank, the columns next to them, which may say `Total`."""
    if not (blank := all_blank(keys)).any():
        return keys
    return keys + [from_cells("", np.where(blank, each.map(str), "").tolist()) for each in beside]
