"""The calendar, the user's own past orders, and the orders or forecast of an earlier run."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import OrderCoverage
from newsvendor_cli.catalogue.forecast_sheet import EarlierForecast
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.read.apply.keys import Lookup, check_codes, key_columns, key_meanings
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.time import DATE_PARTS, Days, calendar_of, row_dates
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.files import open_tables, the_one_sheet
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import Column, Faults, listed
from newsvendor_cli.read.detect.dated import detect_dated
from newsvendor_cli.read.detect.formats import decimal_mark
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapped, Part, match, new_part
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.drivers import RowPlaces
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.timeline import DAY, Timeline

_MOST_COMING = 1_100
_QUANTILE = re.compile(r"q(\d+(?:\.\d+)?)", re.IGNORECASE)
_NEAR = 0.15
"""A row is for a period if it starts within this share of it: a day of a week. That serves a
shop whose export ended on Saturday because it is closed on Sunday."""


class Dated(Mapped):
    """A table whose rows each have a date, and any of the key columns."""

    def __init__(self, part: Part, lookup: Lookup, own: Calendar) -> None:
        super().__init__(lookup.table, part)
        assert lookup.moments is not None
        self.lookup, self.own = lookup, own
        """A row speaks for the whole of its period in the `own` calendar."""
        self.days = lookup.moments[lookup.rows] // DAY
        """The day of each of the lookup's rows."""

    def numbers(self, column: Column, least: float = 0) -> Floats:
        return _numbers(self.lookup, column, self.part.decimal, least)

    def cells(self, calendar: Calendar, periods: int, coming: bool) -> RowPlaces:
        """The rows by the table's own keys, and by so many periods and perhaps the `coming`."""
        lookup, planned = self.lookup, Timeline(calendar, calendar.first, calendar.first)
        rows, entry, days = lookup.rows, lookup.own.item.astype(np.int64), self.days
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
        mapped = match(tables, parts, lambda found: found.part.overruled(own))
        mapped.part.check([*key_meanings(keys).values(), *DATE_PARTS, "time", "driver", "quantity"])
    else:
        mapped = the_one_sheet(tables, lambda t: detect_dated(t, file, keys, options, named), file)

    table, calendar = mapped.table, history.panel.calendar
    reader = Reader(Mapped(table, replace(mapped.part, missing_rows="zero")), own)
    when = row_dates(reader, mapped.having(*key_meanings(keys).values()))
    reader.faults.refuse()
    if (when.dates.grain != "number") != calendar.dated:
        wanted = "dates" if calendar.dated else "the numbers of periods"
        raise InputError(f"{flag(file)}: {table.source} must have {wanted}, as the sales do.")
    lookup = _lookup(mapped, keys, options.ignore_case, when.wanted, when.dates.moments)
    lookup.require_shared(file)
    step = mapped.part.spacing or "day"
    own_calendar = calendar_of(Days.of(when.dates.days[when.wanted]), step)[0]
    return Dated(mapped.part, lookup, Calendar("day") if step == "day" else own_calendar)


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
    actual = lookup.spread(cells.sum(dated.numbers(quantities[0])))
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
        return dated.numbers(column)[lookup.rows]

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
