"""Dated rows beside the sales: drivers, the calendar, and the user's own past orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.panel import OPEN, Driver
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.files.layout.contents import called, holds_numbers
from newsvendor_cli.files.layout.names import Role, is_known, role
from newsvendor_cli.files.layout.periods import row_dates
from newsvendor_cli.files.layout.shapes import Placed, Time
from newsvendor_cli.files.layout.spacing import Days, own_calendar
from newsvendor_cli.files.layout.summary import SummaryBuilder
from newsvendor_cli.files.layout.time_columns import find_time
from newsvendor_cli.files.layout.units import ANSWERS, named_quantities
from newsvendor_cli.files.lookup import Lookup, key_columns
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader, means_blank
from newsvendor_cli.files.tables.read import read_table
from newsvendor_cli.files.tables.table import Faults, Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.drivers import Cells, LoggedDriver, carried_forward
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.past_orders import OrderCoverage
from newsvendor_cli.sales.timeline import DAY, Timeline

_MOST_CATEGORIES = 200
_MOST_COMING = 1_100
_OPEN_WORDS = {"open": True, "closed": False, "shut": False}


@dataclass(frozen=True)
class Dated:
    lookup: Lookup
    own: Calendar
    """A row speaks for the whole of its period in this."""
    free: Sequence[int] = ()
    """The columns that are neither key nor date."""
    is_calendar: bool = False

    def cells(self, calendar: Calendar, periods: int, coming: bool) -> Cells:
        """The rows by the table's own keys, and by so many periods and perhaps the `coming`."""
        lookup, planned = self.lookup, Timeline(calendar, calendar.first, calendar.first)
        assert lookup.placed.moments is not None
        rows, entry = lookup.rows, lookup.own.item.astype(np.int64)
        days = lookup.placed.moments[rows] // DAY
        if coming and self.own != calendar and self.own.name not in ("day", "period"):
            period = replace(planned, calendar=self.own).period_of(days)
            first = self.own.starts(period)
            lengths = self.own.starts(period + 1) - first
            days = np.repeat(first - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
            rows, entry = rows.repeat(lengths), entry.repeat(lengths)
        period = planned.period_of(days)
        if coming:
            most = min(periods + _MOST_COMING, limits.ITEM_PERIODS // len(lookup.keys))
            periods = max(periods, int(period[period < most].max(initial=0)) + 1)
        inside = (period >= 0) & (period < periods)
        cell = entry[inside] * periods + period[inside]
        return Cells(rows[inside], cell, days[inside], (len(lookup.own.frame), periods))


def read_dated(
    source: TableSource,
    setting: str,
    keys: pd.DataFrame,
    history: History,
    options: ReadOptions,
    drivers: Sequence[str] = (),
) -> Dated:
    """Read a file that has a date, any of the key columns, and other columns.

    `setting` names the file in messages, and `options` are those of the sales. The columns named
    in `drivers` are never taken for the date or a key.
    """
    own = replace(options.for_other_file(), missing_rows="zero")
    stated = {squeezed(name) for name in (*keys.columns, *drivers)}

    def recognise(table: Table) -> tuple[Time, Mapping[str, int]]:
        taken = {place for name in drivers for place in called(table, name)}
        named = options.date_column and called(table, options.date_column)
        told = replace(own, date_column=options.date_column) if named else own
        if (time := find_time(table, told, taken)) is None:
            raise InputError(f"{flag(setting)}: {table.source} has no column of dates. Add one.")
        taken |= set(time.parts)
        needed = setting != "calendar" and len(keys) > 1
        return time, key_columns(table, keys, taken, options.ignore_case, needed)

    name = f"the {setting} DataFrame" if isinstance(source, pd.DataFrame) else None
    table, (time, places) = read_table(
        source, own, lambda cell: is_known(cell) or squeezed(cell) in stated, recognise, name
    )
    columns = {name: table.columns[place] for name, place in places.items()}
    faults = Faults(table)
    when = row_dates(
        table, time, [*columns.values()], None, own, SummaryBuilder(table, own), faults
    )
    faults.refuse()
    dates, calendar = when.dates, history.panel.calendar
    if (dates.grain != "number") != calendar.dated:
        wanted = "dates" if calendar.dated else "the numbers of periods"
        raise InputError(f"{flag(setting)}: {table.source} must have {wanted}, as the sales do.")
    placed = Placed(table, columns, when.wanted, np.zeros(len(table), dtype=bool), dates.moments)
    lookup = Lookup(placed, keys, options.ignore_case)
    if not when.wanted.any() or (lookup.entry < 0).all():
        raise InputError(
            f"{flag(setting)}: {table.source} shares no item with the sales. "
            "Give both files the same codes."
        )
    # Dates a week apart may be a list of Saturdays, unless they are called weeks.
    spaced, _ = own_calendar(Days.of(dates.days[when.wanted]), dates.grain, False, False)
    whole = dates.grain != "day" or role(when.column.name) in (Role.WEEK, Role.MONTH)
    used = {*time.parts, time.clock, *places.values()}
    free = [i for i, column in enumerate(table.columns) if i not in used and column.name]
    return Dated(lookup, spaced if whole else Calendar("day"), free, setting == "calendar")


def past_orders(
    source: TableSource, keys: pd.DataFrame, history: History, options: ReadOptions
) -> tuple[Floats, OrderCoverage]:
    """Read the user's own orders, by item and period of the history, and say what they cover."""
    dated = read_dated(source, "against", keys, history, options)
    placed, panel = dated.lookup.placed, history.panel
    table = placed.table
    numbers = [i for i in dated.free if holds_numbers(table.columns[i])]
    orders = [i for i in numbers if squeezed(table.columns[i].name) in ("order", "ordered")]
    found = orders or named_quantities(table, numbers) or numbers
    if len(found) != 1 or len(placed.keys) < keys.shape[1] * (len(keys) > 1):
        wanted = listed([*keys.columns, "date", "quantity"])
        raise InputError(f"--against: {table.source} must have the columns {wanted}.")
    units = numbers_of(placed, table.columns[found[0]], options.decimal, least=0)
    actual = dated.lookup.spread(dated.cells(panel.calendar, panel.periods, False).sum(units))
    if np.isnan(actual).all():
        raise InputError(f"--against: {table.source} has no order within the dates of the sales.")
    return actual, _coverage(dated)


def _coverage(dated: Dated) -> OrderCoverage:
    lookup = dated.lookup
    assert lookup.placed.moments is not None
    days = lookup.placed.moments[lookup.rows] // DAY
    own_periods = Timeline(dated.own, dated.own.first, int(days.max()))
    return OrderCoverage(
        source=lookup.placed.table.source,
        first_day=int(days.min()),
        last_day=int(dated.own.starts(own_periods.periods)) - 1,
        listed=lookup.entry >= 0,
        unmatched=tuple(",".join(key) for key in lookup.unmatched.itertuples(index=False)),
    )


def numbers_of(placed: Placed, column: Column, decimal: str | None, least: float) -> Floats:
    reader = NumberReader(placed.table, [column], decimal, decimal_is_hint=True)
    values, faults = reader.values(column, percent=True)[column.codes], Faults(placed.table)
    faults.add(column, placed.kept & (values == BAD), "is not a number")
    faults.add(column, placed.kept & (values < least), f"is below {least:g}")
    faults.refuse()
    return values


def read_driver(
    name: str, sources: Sequence[tuple[Dated, Column]], history: History, options: ReadOptions
) -> tuple[Driver, list[str]]:
    """From the sales, the calendar or both, in that order, with warnings. The calendar wins."""
    name = OPEN if squeezed(name) == OPEN else name
    read, categories = _driver_values(name, sources, options)
    panel, stated, logged, background, said = history.panel, [], [], [], []
    gather = Cells.commonest if categories else Cells.mean
    for (dated, column), values in zip(sources, read, strict=True):
        placed = dated.lookup.placed
        cells = dated.cells(panel.calendar, panel.periods, coming=True)
        spread = dated.lookup.spread if placed.keys else np.asarray
        ordinary = float(name == OPEN)
        if dated.is_calendar and _lists_exceptions(cells, values, ordinary, bool(categories)):
            said.append(
                f"{placed.table.source} lists only the exceptions under {quoted(column.name)}, "
                "so any other time is ordinary, until a year after its last date."
            )
            year = 366 // int(np.ptp(panel.calendar.starts([0, 1]))) + 1
            background.append(np.full((1, cells.shape[1] + year), ordinary))
            shares = gather(cells, values)
            if not categories:
                shares = ordinary + (shares - ordinary) * _share_listed(
                    cells, panel.calendar, values
                )
            stated.append(spread(shares))
        elif placed.sold is None or not history.only_sales:
            stated.append(spread(gather(cells, values)))
        elif _is_about_the_day(column, cells):
            days = replace(cells, cell=cells.cell % cells.shape[1], shape=(1, cells.shape[1]))
            stated.append(carried_forward(gather(days, values)))
        else:
            stated.append(spread(gather(cells.of(~placed.sold), values)))
            logged.append(spread(gather(cells.of(~placed.later), values)))
    known = _overlaid([*background, *stated])
    if not logged:
        alike = np.array_equal(known, np.broadcast_to(known[:1], known.shape), equal_nan=True)
        return Driver(name, known[:1].copy() if alike else known, categories), said
    values = carried_forward(_overlaid([*background, *logged, *stated]))
    return LoggedDriver(name, values, categories, stated=np.broadcast_to(known, values.shape)), said


def _driver_values(
    name: str, sources: Sequence[tuple[Dated, Column]], options: ReadOptions
) -> tuple[list[Floats], tuple[str, ...]]:
    """Each source's rows as numbers, and the categories that they stand for, if any."""
    words = {text for _, c in sources if not holds_numbers(c) for text in c.text.to_pylist()}
    words = {text for text in words if text.lower() == "none" or not means_blank(text)}
    answers = ANSWERS | (_OPEN_WORDS if name == OPEN else {})
    categories = () if all(squeezed(w) in answers for w in words) else ("", *sorted(words))
    if len(categories) > _MOST_CATEGORIES or (categories and name == OPEN):
        fix = "yes or no" if name == OPEN else f"at most {_MOST_CATEGORIES} categories"
        raise InputError(
            f"The driver {quoted(name)} has values such as {listed(list(categories[1:4]))}. "
            f"Give it numbers, or {fix}."
        )
    meaning: dict[str, float | None] = {word: answers.get(squeezed(word)) for word in words}
    meaning |= {word: place for place, word in enumerate(categories)}
    # Where only the yeses are marked, a blank is a no.
    blank = 0 if categories or all(meaning.values()) else np.nan
    return [
        numbers_of(dated.lookup.placed, column, options.decimal, -np.inf)
        if holds_numbers(column) and not categories
        else np.array([meaning.get(t, blank) for t in column.text.to_pylist()], float)[column.codes]
        for dated, column in sources
    ], categories


def _lists_exceptions(cells: Cells, values: Floats, ordinary: float, categories: bool) -> bool:
    """Whether the rows are only of promotions, of closures, or of events now and then."""
    given = values[cells.rows]
    if not categories or len(np.unique(given)) < 2:
        return bool(np.all(given > 0 if categories else given[~np.isnan(given)] == 1 - ordinary))
    span = np.ptp(cells.cell % cells.shape[1]) + 1
    return bool(len(np.unique(cells.cell)) < 0.9 * span * cells.shape[0] or span == 1)


def _share_listed(cells: Cells, calendar: Calendar, values: Floats) -> Floats:
    """The share of each period's days that have a value. Rows on first days are whole periods."""
    starts = calendar.starts(np.arange(cells.shape[1] + 1))
    if np.isin(cells.day, starts).all():
        return np.ones(1)
    return cells.days(values) / np.diff(starts)


def _is_about_the_day(column: Column, cells: Cells) -> bool:
    """Whether several items sell on a day and all have its value, as of the weather."""
    day = pd.Series(cells.day)
    items = pd.Series(cells.cell // cells.shape[1]).groupby(day).nunique()
    values = pd.Series(column.distinct.codes[cells.rows]).groupby(day).nunique()
    return bool(items.median() > 1 and values.max() == 1)


def _overlaid(layers: Sequence[Floats]) -> Floats:
    """Later layers cover earlier ones, where they are not NaN."""
    values = np.full(np.max([layer.shape for layer in layers], axis=0), np.nan)
    for layer in layers:
        np.copyto(values[:, : layer.shape[1]], layer, where=~np.isnan(layer))
    return values
