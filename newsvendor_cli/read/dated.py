"""Dated rows beside the sales: the calendar, and the user's own past orders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.read.apply.keys import KeyedRows
from newsvendor_cli.read.apply.lookup import Lookup, key_columns, key_meanings
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.time import DATE_PARTS, Days, calendar_of, row_dates
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.files import open_tables, the_one_sheet
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import Column, Faults
from newsvendor_cli.read.detect.dated import detect_dated
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapped, Mapping, match
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.drivers import RowPlaces
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.past_orders import OrderCoverage
from newsvendor_cli.sales.timeline import DAY, Timeline

_MOST_COMING = 1_100


@dataclass(frozen=True)
class Dated:
    """A table whose rows each have a date, and any of the key columns."""

    mapped: Mapped
    lookup: Lookup
    own: Calendar
    """A row speaks for the whole of its period in this."""

    def numbers(self, column: Column, least: float = 0) -> Floats:
        return numbers_of(self.lookup.placed, column, self.mapped.part.decimal, least)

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
    file: str,
    keys: pd.DataFrame,
    history: History,
    options: ReadOptions,
    mapping: Mapping,
    named: Sequence[str] = (),
) -> Dated:
    """Read the file that the setting `file` gives. The `named` columns hold its figures."""
    stated, parts = {squeezed(name) for name in (*keys.columns, *named)}, mapping.of(file)
    name = f"the {file} DataFrame" if isinstance(source, pd.DataFrame) else None
    own = options.for_other_file()
    tables = open_tables(source, own, lambda c: is_known(c) or squeezed(c) in stated, name, parts)
    if parts:
        mapped = match(tables, parts, lambda found: found.part.overruled(own))
        mapped.part.check([*key_meanings(keys).values(), *DATE_PARTS, "time", "driver", "quantity"])
    else:
        mapped = the_one_sheet(tables, lambda t: detect_dated(t, file, keys, options, named), file)

    table, columns = mapped.table, key_columns(mapped, keys)
    reader = Reader(Mapped(table, replace(mapped.part, missing_rows="zero")), own)
    when = row_dates(reader, [*columns.values()])
    reader.faults.refuse()
    dates, calendar = when.dates, history.panel.calendar
    if (dates.grain != "number") != calendar.dated:
        wanted = "dates" if calendar.dated else "the numbers of periods"
        raise InputError(f"{flag(file)}: {table.source} must have {wanted}, as the sales do.")
    placed = KeyedRows(table, columns, when.wanted, np.zeros(len(table), dtype=bool), dates.moments)
    lookup = Lookup(placed, keys, options.ignore_case)
    if not when.wanted.any() or (lookup.entry < 0).all():
        raise InputError(
            f"{flag(file)}: {table.source} shares no item with the sales. "
            "Give both files the same codes."
        )
    step = mapped.part.spacing or "day"
    own_calendar = calendar_of(Days.of(dates.days[when.wanted]), step)[0]
    return Dated(mapped, lookup, Calendar("day") if step == "day" else own_calendar)


def past_orders(dated: Dated, history: History) -> tuple[Floats, OrderCoverage]:
    """Return the user's own orders, by item and period of the history, and what they cover."""
    lookup, panel, source = dated.lookup, history.panel, dated.mapped.table.source
    keys, quantities = lookup.keys, dated.mapped.columns("quantity")
    if len(quantities) != 1 or len(lookup.placed.keys) < keys.shape[1] * (len(keys) > 1):
        wanted = ", ".join(map(quoted, [*keys.columns, "date", "quantity"]))
        raise InputError(f"--against: {source} must have the columns {wanted}.")
    cells = dated.cells(panel.calendar, panel.periods, coming=False)
    actual = lookup.spread(cells.sum(dated.numbers(quantities[0])))
    if np.isnan(actual).all():
        raise InputError(f"--against: {source} has no order within the dates of the sales.")
    assert lookup.placed.moments is not None
    days = lookup.placed.moments[lookup.rows] // DAY
    periods = Timeline(dated.own, dated.own.first, int(days.max())).periods
    return actual, OrderCoverage(
        source=source,
        first_day=int(days.min()),
        last_day=int(dated.own.starts(periods)) - 1,
        listed=lookup.entry >= 0,
        unmatched=tuple(",".join(key) for key in lookup.unmatched.itertuples(index=False)),
    )


def numbers_of(placed: KeyedRows, column: Column, decimal: str | None, least: float) -> Floats:
    """Return each row's number, and refuse a cell that is none, or is below the `least`."""
    values, faults = numbers(column, decimal, percent=True), Faults(placed.table)
    faults.add(column, placed.kept & (values == BAD), "is not a number")
    faults.add(column, placed.kept & (values < least), f"is below {least:g}")
    faults.refuse()
    return values
