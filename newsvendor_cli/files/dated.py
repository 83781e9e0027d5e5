"""Dated rows beside the sales: the calendar, and the user's own past orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.files.layout.contents import called, holds_numbers
from newsvendor_cli.files.layout.names import Role, is_known, role
from newsvendor_cli.files.layout.periods import row_dates
from newsvendor_cli.files.layout.shapes import KeyedRows, Time
from newsvendor_cli.files.layout.spacing import Days, own_calendar
from newsvendor_cli.files.layout.summary import SummaryBuilder
from newsvendor_cli.files.layout.time_columns import find_time
from newsvendor_cli.files.layout.units import named_quantities
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.read import read_table
from newsvendor_cli.files.tables.table import Faults, Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.read.apply.lookup import Lookup, key_meanings, respelt
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.sales.drivers import RowPlaces
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.past_orders import OrderCoverage
from newsvendor_cli.sales.timeline import DAY, Timeline

_MOST_COMING = 1_100


@dataclass(frozen=True)
class Dated:
    lookup: Lookup
    own: Calendar
    """A row speaks for the whole of its period in this."""
    free: Sequence[int] = ()
    """The columns that are neither key nor date."""
    is_calendar: bool = False

    def cells(self, calendar: Calendar, periods: int, coming: bool) -> RowPlaces:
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
        return RowPlaces(rows[inside], cell, days[inside], (len(lookup.own.frame), periods))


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
        names = {meaning: name for name, meaning in key_meanings(keys).items()}
        fields = key_fields(table, keys, taken, needed=needed)
        return time, {names[own.means[0]]: place for place, own in fields.items()}

    name = f"the {setting} DataFrame" if isinstance(source, pd.DataFrame) else None
    table, (time, places) = read_table(
        source, own, lambda cell: is_known(cell) or squeezed(cell) in stated, recognise, name
    )
    columns = {name: respelt(table.columns[place], keys[name]) for name, place in places.items()}
    faults = Faults(table)
    when = row_dates(
        table, time, [*columns.values()], None, own, SummaryBuilder(table, own), faults
    )
    faults.refuse()
    dates, calendar = when.dates, history.panel.calendar
    if (dates.grain != "number") != calendar.dated:
        wanted = "dates" if calendar.dated else "the numbers of periods"
        raise InputError(f"{flag(setting)}: {table.source} must have {wanted}, as the sales do.")
    placed = KeyedRows(table, columns, when.wanted, np.zeros(len(table), dtype=bool), dates.moments)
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


def numbers_of(placed: KeyedRows, column: Column, decimal: str | None, least: float) -> Floats:
    reader = NumberReader(placed.table, [column], decimal, decimal_is_hint=True)
    values, faults = reader.values(column, percent=True)[column.codes], Faults(placed.table)
    faults.add(column, placed.kept & (values == BAD), "is not a number")
    faults.add(column, placed.kept & (values < least), f"is below {least:g}")
    faults.refuse()
    return values
