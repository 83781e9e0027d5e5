"""Dated figures beside the sales: drivers, the user's own past orders, and an earlier run's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import LoggedDriver, OrderCoverage, carried_forward
from newsvendor_cli.catalogue.forecast_sheet import EarlierForecast
from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.panel import OPEN, Driver
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.read.apply.item_cells import Run
from newsvendor_cli.read.apply.keys import (
    Lookup,
    check_codes,
    in_one_spelling,
    key_columns,
    key_meanings,
    only_in,
    sums_by,
)
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.time import Days, calendar_of, row_dates
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.files import open_tables, the_one_sheet
from newsvendor_cli.read.cells.numbers import BAD, means_blank, numbers
from newsvendor_cli.read.cells.table import Column, Faults, listed, no_such_column
from newsvendor_cli.read.detect.contents import decimal_mark, holds_numbers
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.sales import detect_dated
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapped, Part, ReadOptions, TableSource, match, new_part
from newsvendor_cli.read.meanings import DATE_PARTS
from newsvendor_cli.read.words import ANSWERS, squeezed
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.timeline import DAY, Timeline

_MOST_COMING = 1_100
_QUANTILE = re.compile(r"q(\d+(?:\.\d+)?)", re.IGNORECASE)
_NEAR = 0.15
"""A row is for a period if it starts within this share of it: a day of a week. That serves a
shop whose export ended on Saturday because it is closed on Sunday."""

_MOST_CATEGORIES = 200
_OPEN_WORDS = {"open": True, "closed": False, "shut": False}

_LONGEST = 400
"""More days than a period has."""


@dataclass(frozen=True)
class RowPlaces:
    """Where rows fall in an array of `shape`, and on which day."""

    rows: Ints
    cell: Ints
    day: Ints
    shape: tuple[int, int]

    def of(self, chosen: Mask) -> "RowPlaces":
        """Those of the rows that are `chosen`."""
        kept = chosen[self.rows]
        return replace(self, rows=self.rows[kept], cell=self.cell[kept], day=self.day[kept])

    def sum(self, values: Floats) -> Floats:
        """NaN where there is no row."""
        known = self.of(~np.isnan(values))
        return known._total(values[known.rows])

    def mean(self, values: Floats) -> Floats:
        """Each day counts once, however many rows it has."""
        known = self.of(~np.isnan(values))
        weights = known._weights()
        return (known._total(values[known.rows] * weights) / known._total(weights)).round(10)

    def days(self, values: Floats) -> Floats:
        """How many days have a value."""
        known = self.of(~np.isnan(values))
        return np.nan_to_num(known._total(known._weights())).round(6)

    def commonest(self, codes: Floats) -> Floats:
        """Code 0, which is no category, only where there is no other."""
        known = self.of(~np.isnan(codes))
        width = int(np.nanmax(codes, initial=0)) + 1
        pairs = known.cell * width + codes[known.rows].astype(np.int64)
        pairs, counts = np.unique(pairs, return_counts=True)
        pairs = pairs[np.argsort(counts * (pairs % width > 0), kind="stable")]
        chosen = np.full(self.shape, np.nan)
        chosen.ravel()[pairs // width] = pairs % width
        return chosen

    def _weights(self) -> Floats:
        days = pd.factorize(self.cell * _LONGEST + self.day % _LONGEST)[0]
        return 1 / np.bincount(days)[days]

    def _total(self, values: Floats) -> Floats:
        return sums_by(self.cell, values, self.shape[0] * self.shape[1]).reshape(self.shape)


class Dated(Mapped):
    """A table whose rows each have a date, and any of the key columns."""

    def __init__(self, part: Part, lookup: Lookup, own: Calendar) -> None:
        super().__init__(lookup.table, part)
        assert lookup.moments is not None
        self.lookup, self.own = lookup, own
        """A row speaks for the whole of its period in the `own` calendar."""
        self.days = lookup.moments[lookup.rows] // DAY
        """The day of each of the lookup's rows."""

    def cells(self, calendar: Calendar, periods: int, coming: bool) -> RowPlaces:
        """The rows by the table's own keys, and by so many periods and perhaps the `coming`."""
        lookup, planned = self.lookup, Timeline(calendar, calendar.first, calendar.first)
        rows, entry, days = lookup.rows, lookup.own.item.astype(np.int64), self.days
        if coming and self.own != calendar and self.own.name not in ("day", "period"):
            period = replace(planned, calendar=self.own).period_of(days)
            first = self.own.starts(period)
            runs = Ragged(self.own.starts(period + 1) - first)
            days, rows, entry = first[runs.owner] + runs.place, rows[runs.owner], entry[runs.owner]
        period = planned.period_of(days)
        if coming:
            most = min(periods + _MOST_COMING, limits.ITEM_PERIODS // len(lookup.keys))
            periods = max(periods, int(period[period < most].max(initial=0)) + 1)
        inside = (period >= 0) & (period < periods)
        cell = entry[inside] * periods + period[inside]
        return RowPlaces(rows[inside], cell, days[inside], (len(lookup.own.frame), periods))


def read_dated(
    source: TableSource,
    file: str,
    keys: pd.DataFrame,
    history: History,
    options: ReadOptions,
    parts: Sequence[Part],
    named: Sequence[str],
) -> Dated:
    """Read the file that the setting `file` gives. The `named` columns hold its figures."""
    stated, own = {squeezed(name) for name in (*keys.columns, *named)}, options.for_other_file()
    name = f"the {file} DataFrame"
    tables = open_tables(source, name, own, lambda c: is_known(c) or squeezed(c) in stated, parts)
    if parts:
        mapped = match(tables, parts).require_columns()
        mapped.part.check([*key_meanings(keys).values(), *DATE_PARTS, "time", "driver", "quantity"])
    else:
        mapped = the_one_sheet(tables, lambda t: detect_dated(t, file, keys, options, named), file)

    table, part, calendar = mapped.table, mapped.part.overruled(own), history.panel.calendar
    reader = Reader(Mapped(table, replace(part, missing_rows="zero")), own)
    when = row_dates(reader, mapped.having(*key_meanings(keys).values()))
    reader.faults.refuse()
    if (when.dates.grain != "number") != calendar.dated:
        wanted = "dates" if calendar.dated else "the numbers of periods"
        raise InputError(f"{flag(file)}: {table.source} must have {wanted}, as the sales do.")
    lookup = _lookup(mapped, keys, options.ignore_case, when.wanted, when.dates.moments)
    lookup = lookup.filled_in() if file == "calendar" else lookup
    lookup.require_shared(file)
    step = part.spacing or "day"
    own_calendar = calendar_of(Days.of(when.dates.days[when.wanted]), step)[0]
    return Dated(part, lookup, Calendar("day") if step == "day" else own_calendar)


def _lookup(
    mapped: Mapped, keys: pd.DataFrame, ignore_case: bool, kept: Mask, moments: Ints | None = None
) -> Lookup:
    """Match the `kept` rows to the items, however a spreadsheet has respelt their codes."""
    columns, table, faults = key_columns(mapped, keys), mapped.table, Faults(mapped.table)
    for column in columns.values():
        check_codes([column], kept & ~column.blank, faults)
    faults.refuse()
    return Lookup(table, columns, kept, keys, ignore_case, moments=moments)


def _require_columns(file: str, lookup: Lookup, are_found: object, *others: str) -> None:
    """Refuse a file that lacks a part of the key, or the `others`."""
    keys = lookup.keys
    if not are_found or (len(lookup.columns) < keys.shape[1] and len(keys) > 1):
        wanted = listed([*keys.columns, *others])
        raise InputError(f"{flag(file)}: {lookup.table.source} must have the columns {wanted}.")


def _numbers(lookup: Lookup, column: Column, decimal: str | None, least: float = 0) -> Floats:
    """Return each row's number, and refuse a cell that is none, or is below the `least`."""
    values = numbers(column, decimal, percent=True)
    lookup.table.refuse(column, lookup.kept & (values == BAD), "is not a number")
    lookup.table.refuse(column, lookup.kept & (values < least), f"is below {least:g}")
    return values


def past_orders(dated: Dated, history: History) -> tuple[Floats, OrderCoverage]:
    """Return the user's own orders, by item and period of the history, and what they cover."""
    lookup, panel, source = dated.lookup, history.panel, dated.table.source
    quantities, days = dated.having("quantity"), dated.days
    _require_columns(dated.file, lookup, len(quantities) == 1, "date", "quantity")
    cells = dated.cells(panel.calendar, panel.periods, coming=False)
    actual = lookup.spread(cells.sum(_numbers(lookup, quantities[0], dated.part.decimal)))
    if np.isnan(actual).all():
        raise InputError(f"--against: {source} has no order within the dates of the sales.")
    periods = Timeline(dated.own, dated.own.first, int(days.max())).periods
    return actual, OrderCoverage(
        source=source,
        first_day=int(days.min()),
        last_day=int(dated.own.starts(periods)) - 1,
        listed=lookup.entry >= 0,
        unmatched=tuple(",".join(key) for key in lookup.unmatched.itertuples(index=False)),
    )


def previous_orders(source: TableSource, keys: pd.DataFrame, ignore_case: bool) -> Floats:
    """An item's rows are added up, and a workbook may have a sheet for each supplier."""
    name = "the previous DataFrame"
    tables = open_tables(source, name, ReadOptions(), lambda c: c in keys or is_known(c), (), True)
    if not tables:  # the layout `send` of an order of nothing
        return np.zeros(len(keys))
    orders = np.full(len(keys), np.nan)
    for table in [table for table in tables if table.called("order")] or tables[:1]:
        ordered = table.called("order")
        # A key with the name of one of our columns was written with `_key`.
        plain = tuple(replace(c, name=c.name.removesuffix("_key")) for c in table.columns)
        fields = key_fields(
            replace(table, columns=plain), keys, [*map(table.columns.index, ordered)]
        )
        mapped = Mapped(table, new_part("previous", table, fields))
        lookup = _lookup(mapped, keys, ignore_case, np.ones(len(table), dtype=bool))
        _require_columns("previous", lookup, ordered, "order")
        decimal = decimal_mark(table, ordered[:1], "," if table.separator == ";" else ".")
        orders = np.fmax(orders, lookup.sums(_numbers(lookup, ordered[0], decimal)))
    if np.isnan(orders).all():
        raise InputError("--previous shares no item with the sales. Give both the same codes.")
    return orders


def earlier_forecast(
    source: TableSource, keys: pd.DataFrame, history: History, options: ReadOptions
) -> EarlierForecast:
    """Read the rows for whole periods of the history. `keys` names its items, or their groups."""
    dated = read_dated(source, "previous", keys, history, options, (), ["mean", "revenue"])
    lookup, table = dated.lookup, dated.table
    rows = pd.DataFrame({"key": lookup.own.item, "day": dated.days})
    _require_columns(dated.file, lookup, table.called("mean"), "date", "mean")
    if rows.duplicated().any():
        raise InputError(
            f"--previous: {table.source} must have one row for each date. Give a file that "
            "forecast wrote, and the same --by as then."
        )

    def figures(column: Column) -> Floats:
        return _numbers(lookup, column, dated.part.decimal)[lookup.rows]

    names = {column: _QUANTILE.fullmatch(column.name) for column in table.columns}
    levels = {float(name[1]) / 100: column for column, name in names.items() if name}
    mean = figures(table.called("mean")[0])
    low = high = np.full(len(mean), np.nan)
    if len(levels) > 1:
        low, high = figures(levels[min(levels)]), figures(levels[max(levels)])

    series_of_key = np.full(len(lookup.own.frame), -1)
    series_of_key[lookup.entry[lookup.entry >= 0]] = np.flatnonzero(lookup.entry >= 0)
    series = series_of_key[lookup.own.item]
    period, passed = _periods(dated.days, history, table.source)
    kept = passed & (series >= 0) & ~np.isnan(mean)
    chance = round(max(levels, default=0) - min(levels, default=0), 12)
    parts = series[kept], period[kept], mean[kept], low[kept], high[kept]
    return EarlierForecast(*parts, chance, len(lookup.unmatched))


def _periods(days: Ints, history: History, source: str) -> tuple[Ints, Mask]:
    """Return each row's period, and whether the history holds the whole of it."""
    panel, calendar = history.panel, history.panel.calendar
    distinct, which = np.unique(days, return_inverse=True)
    times = np.array([calendar.time_of(day) for day in distinct.tolist()])
    period = np.rint(times).astype(np.int64)
    is_other_period = len(times) > 1 and abs(np.diff(times).min() - 1) > _NEAR
    if is_other_period or np.abs(times - period).min() > _NEAR:
        raise InputError(
            f"--previous: the dates of {source} do not start the {calendar.name}s of these sales. "
            "Give both runs the same --period. If the sales end within a period, forecast from the "
            "start of the next with --start."
        )
    passed = np.isin(period, np.flatnonzero(panel.exposure >= 1 - _NEAR))
    passed &= np.abs(times - period) <= _NEAR
    if not passed.any():
        raise InputError(
            f"--previous has no date in common with the sales: {source} is for "
            f"{calendar.label(distinct[0])} to {calendar.label(distinct[-1])}, and the sales run "
            f"from {calendar.label(calendar.first)} to {calendar.label(history.last)}. Give sales "
            f"that include a whole {calendar.name} of that forecast."
        )
    return period[which], passed[which]


# Drivers: the columns of the sales, or of a calendar, that move demand


def read_drivers(sales: Dated | None, calendar: Dated | None, run: Run) -> tuple[Driver, ...]:
    """Read the named drivers from the rows of the `sales` and from the `calendar`.

    With no names, they are those of the calendar, whose column `open` always counts.
    """
    files, names = [each for each in (sales, calendar) if each], [*run.settings.get("drivers", ())]
    if calendar:
        offered, table = [column.name for column in calendar.having("driver")], calendar.table
        if not (names := names or offered):
            raise InputError(f"{table.source} has no driver beside its dates. Add a column.")
        if OPEN not in map(squeezed, names):
            names += [name for name in offered if squeezed(name) == OPEN]
        run.warnings += [*table.warnings, *calendar.new_columns()]
        run.warnings += only_in(f"{table.source}, and left out", calendar.lookup.unmatched)
    if names and not files:
        raise InputError(
            "The sales have periods across, so a column cannot hold a driver. Give the drivers "
            "with --calendar FILE: a date, any of the key columns, and a column for each."
        )
    drivers = []
    for name in dict.fromkeys(names):
        sources = {f: f.table.find(name, "drivers") for f in files if f.table.called(name)}
        if not sources:
            raise no_such_column(name, "drivers", [file.table for file in files])
        drivers.append(_read_driver(name, sources, run))
    if logged := [driver.name for driver in drivers if isinstance(driver, LoggedDriver)]:
        run.warnings.append(
            f"The sales show {listed(logged)} only when an item sold, so the last value holds "
            "until the next, and what comes after a cut-off is not known. State what is planned "
            "with --calendar, or in rows with no quantity."
        )
    return tuple(drivers)


def _read_driver(name: str, sources: dict[Dated, Column], run: Run) -> Driver:
    """Read a driver from the sales, the calendar or both, in that order. The calendar wins."""
    name = OPEN if squeezed(name) == OPEN else name
    read, categories = _driver_values(name, sources)
    panel, stated, logged, background = run.history.panel, [], [], []
    gather = RowPlaces.commonest if categories else RowPlaces.mean
    for (dated, column), values in zip(sources.items(), read, strict=True):
        lookup, cells = dated.lookup, dated.cells(panel.calendar, panel.periods, coming=True)
        spread = lookup.spread if lookup.columns else np.asarray
        ordinary = float(name == OPEN)
        if dated.file == "calendar" and _lists_exceptions(
            cells, values, ordinary, bool(categories)
        ):
            run.warnings.append(
                f"{lookup.table.source} lists only the exceptions under {quoted(column.name)}, "
                "so any other time is ordinary, until a year after its last date."
            )
            year = 366 // int(np.ptp(panel.calendar.starts([0, 1]))) + 1
            background.append(np.full((1, cells.shape[1] + year), ordinary))
            shares = gather(cells, values)
            if not categories:
                share = _share_listed(cells, panel.calendar, values)
                shares = ordinary + (shares - ordinary) * share
            stated.append(spread(shares))
        elif lookup.sold is None or not run.history.only_sales:
            stated.append(spread(gather(cells, values)))
        elif _is_about_the_day(column, cells):
            days = replace(cells, cell=cells.cell % cells.shape[1], shape=(1, cells.shape[1]))
            stated.append(carried_forward(gather(days, values)))
        else:
            stated.append(spread(gather(cells.of(~lookup.sold), values)))
            logged.append(spread(gather(cells.of(lookup.kept & ~lookup.later), values)))
    known = _overlaid([*background, *stated])
    if not logged:
        alike = np.array_equal(known, np.broadcast_to(known[:1], known.shape), equal_nan=True)
        return Driver(name, known[:1].copy() if alike else known, categories)
    values = carried_forward(_overlaid([*background, *logged, *stated]))
    return LoggedDriver(name, values, categories, stated=np.broadcast_to(known, values.shape))


def _driver_values(name: str, sources: dict[Dated, Column]) -> tuple[list[Floats], tuple[str, ...]]:
    """Each source's rows as numbers, and the categories that they stand for, if any."""
    words = {t for c in sources.values() if not holds_numbers(c) for t in c.text.to_pylist()}
    words = {text for text in words if text.lower() == "none" or not means_blank(text)}
    answers = ANSWERS | (_OPEN_WORDS if name == OPEN else {})
    ordered = sorted(words)
    spelling = dict(zip(ordered, in_one_spelling(pd.Series(ordered)), strict=True))
    are_answers = all(squeezed(word) in answers for word in words)
    categories = () if are_answers else ("", *dict.fromkeys(spelling.values()))
    if len(categories) > _MOST_CATEGORIES or (categories and name == OPEN):
        fix = "yes or no" if name == OPEN else f"at most {_MOST_CATEGORIES} categories"
        raise InputError(
            f"The driver {quoted(name)} has values such as {listed(list(categories[1:4]))}. "
            f"Give it numbers, or {fix}."
        )
    meaning: dict[str, float | None] = {word: answers.get(squeezed(word)) for word in words}
    if categories:
        meaning = {"": 0} | {word: categories.index(spelling[word]) for word in words}
    # Where only the yeses are marked, a blank is a no.
    blank = 0 if categories or all(meaning.values()) else np.nan
    return [
        _numbers(dated.lookup, column, dated.part.decimal, least=-np.inf)
        if holds_numbers(column) and not categories
        else np.array([meaning.get(t, blank) for t in column.text.to_pylist()], float)[column.codes]
        for dated, column in sources.items()
    ], categories


def _lists_exceptions(cells: RowPlaces, values: Floats, ordinary: float, categories: bool) -> bool:
    """Whether the rows are only of promotions, of closures, or of events now and then."""
    given = values[cells.rows]
    if not categories or len(np.unique(given)) < 2:
        return bool(np.all(given > 0 if categories else given[~np.isnan(given)] == 1 - ordinary))
    span = np.ptp(cells.cell % cells.shape[1]) + 1
    return bool(len(np.unique(cells.cell)) < 0.9 * span * cells.shape[0] or span == 1)


def _share_listed(cells: RowPlaces, calendar: Calendar, values: Floats) -> Floats:
    """The share of each period's days that have a value. Rows on first days are whole periods."""
    starts = calendar.starts(np.arange(cells.shape[1] + 1))
    if np.isin(cells.day, starts).all():
        return np.ones(1)
    return cells.days(values) / np.diff(starts)


def _is_about_the_day(column: Column, cells: RowPlaces) -> bool:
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
