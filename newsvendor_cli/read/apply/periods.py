"""From a file's dates to the periods that its history covers."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.calendar import Calendar, first_days, months
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import Dates, read_dates
from newsvendor_cli.read.cells.table import from_cells
from newsvendor_cli.sales.timeline import Period, Timeline

_EARLIEST, _LATEST = (np.datetime64(day).astype(int) for day in ("1900-01-02", "2200-01-01"))
_FEW_DATES = 10
_SPACING = re.compile(r"(?:([1-9]\d{0,5}) )?(day|week|month|period)s?( ending)?")
_LENGTHS = {"day": 1, "week": 7, "month": 30}
_UNITS = {
    "week": Calendar("week"),
    "month": Calendar("month"),
    "quarter": Calendar("month", step=3),
}


@dataclass(frozen=True)
class Days:
    """The distinct days of a file, ascending, and how many rows each has."""

    values: Ints
    counts: Ints

    @classmethod
    def of(cls, days: Ints) -> "Days":
        counts = pd.Series(days, copy=False).value_counts(sort=False).sort_index()
        return cls(counts.index.to_numpy(), counts.to_numpy())

    def where(self, kept: Mask) -> "Days":
        return Days(self.values[kept], self.counts[kept])

    def nearly_all(self, fits: Mask) -> bool:
        """Whether no more than a few fail to fit."""
        misfits = self.counts[~fits].sum()
        few = misfits <= max(1, self.counts.sum() / 50) and fits.mean() >= 0.75
        return bool(not misfits or (few and fits.sum() >= 4))


@dataclass(frozen=True)
class Span:
    own: Timeline
    """The file's own periods."""
    timeline: Timeline
    """The periods to plan in."""


def calendar_of(days: Days, spacing: str) -> tuple[Calendar, Mask]:
    """Return the calendar that a spacing such as `2 weeks ending` gives, and the days that fit it.

    Weeks start on the commonest weekday, or with `ending` on the day after it.
    """
    stated = _SPACING.fullmatch(spacing)
    assert stated is not None
    values, step, unit, ending = days.values, int(stated[1] or 1), stated[2], bool(stated[3])
    if unit == "week":
        fits = values % 7 == np.bincount(values % 7, days.counts).argmax()
        start = int(values[fits][0]) - (7 * step - 1) * ending
        start -= 7 * step * max(0, -((int(values[0]) - start) // (7 * step)))
        return Calendar("week", start, step), fits
    if unit == "month":
        month = months(values)
        only = np.bincount(month - month[0])[month - month[0]] == 1
        fits = next((each for each in month_edges(values) if days.nearly_all(each)), only)
        start = int(month[fits.argmax()]) - (step - 1) * ending
        start -= step * max(0, -((month[0] - start) // step))
        return Calendar("month", int(first_days(start)), step), fits
    calendar = Calendar("day" if unit == "day" else "number", int(values[0]), step)
    return calendar, (values - values[0]) % step == 0


def month_edges(days: Ints) -> tuple[Mask, Mask]:
    """Return the days that open a month, and those that close one."""
    return months(days - 1) != months(days), months(days + 1) != months(days)


def later(reader: Reader, dates: Dates) -> Mask:
    """Return the rows after --until."""
    if (until := reader.options.until) is None:
        return np.zeros(len(dates.moments), dtype=bool)
    after = dates.known & (dates.days > _until(reader, dates))
    if after.any() and not (dates.known & ~after).any():
        raise InputError(
            f"{reader.table.source} has nothing up to --until {until}. Give a later one."
        )
    return after


def date_outliers(reader: Reader, dates: Dates, usable: Mask) -> Mask:
    """Return the rows that would stretch the history. A stated `missing_rows` vouches for gaps."""
    days = Days.of(dates.days[usable])
    odd = ((days.values < _EARLIEST) | (days.values > _LATEST)) & (dates.grain != "number")
    if not reader.part.missing_rows:
        odd[~odd] = _far_off(days.where(~odd), 100 if dates.grain == "number" else 366)
    return usable & np.isin(dates.days, days.values[odd]) if odd.any() else usable & False


def _far_off(days: Days, least_gap: int) -> Mask:
    """A few rows beyond a gap longer than all the rest, which would stretch the history."""
    values, rows = days.values, np.concatenate([[0], days.counts.cumsum()])
    low, high = 0, len(values)
    while high - low > 2:
        gaps = np.diff(values[low:high])
        cut = low + int(gaps.argmax()) + 1
        before = (cut - low, rows[cut] - rows[low]) < (high - cut, rows[high] - rows[cut])
        start, stop = (cut, high) if before else (low, cut)
        outside = len(values) - (stop - start)
        few = rows[-1] - (rows[stop] - rows[start]) <= max(2, rows[-1] / 20) or outside == 1
        # In a handful of dates, a long wait is no surprise.
        least = least_gap * (1 if stop - start >= _FEW_DATES else 4)
        span = values[stop - 1] - values[start]
        usual = np.median(np.diff(values[start:stop]))
        if not few or gaps.max() <= max(least, span, 10 * usual):
            break
        low, high = start, stop
    places = np.arange(len(values))
    return (places < low) | (places >= high)


def find_span(reader: Reader, dates: Dates, after: Mask, sold: Mask | None = None) -> Span:
    """Return the time that the sound `dates` cover, without those that lie `after` the history.

    A row that has not `sold` anything does not show that the firm was open.
    """
    source, every = reader.table.source, Days.of(dates.days)
    stated = after.any() and reader.options.until is not None
    until = _until(reader, dates) if stated else int(dates.days[~after].max())
    days = every.where(every.values <= until)
    calendar = _own_calendar(reader, dates, days if len(days.values) > 2 else every)
    own = Timeline(calendar, calendar.first, int(days.values[-1]))
    periods = own.periods
    if stated:
        # Time runs on to --until, but not into a period whose own rows lie beyond it.
        periods = max(
            periods,
            int(min(own.period_of(until) + 1, own.period_of(every.values[len(days.values)]))),
        )
    if periods > limits.PERIODS:
        raise InputError(
            f"{source} spans {periods:,} periods, from {calendar.label(own.first)} to "
            f"{calendar.label(own.last)}, and the limit is {limits.PERIODS:,}. Check its dates."
        )
    own = replace(own, last=int(calendar.starts(periods)) - 1)
    if dates.grain != "number" and (apart := _far_off(days, 60)).any():
        reader.warnings.append(
            f"{calendar.label(days.values[apart][0])} is far from the other dates of {source}. "
            "Check it, since the time in between counts as history."
        )
    planned = _planned(own, reader.options.period, source)
    if planned != own and calendar.name == "day":
        planned = planned.with_closed_days(
            (days if sold is None or sold.all() else Days.of(dates.days[sold])).values
        )
    return Span(own, planned)


def check_cells(items: int, timeline: Timeline, source: str) -> None:
    if items * timeline.periods > limits.ITEM_PERIODS:
        raise InputError(
            f"{source} has {items:,} items over {timeline.periods:,} periods, more than the "
            f"limit of {limits.ITEM_PERIODS:,} cells. Give a longer --period, or split it by item."
        )


def _own_calendar(reader: Reader, dates: Dates, days: Days) -> Calendar:
    part, period, source = reader.part, reader.options.period, reader.table.source
    spacing = part.spacing or "day"
    if not _SPACING.fullmatch(spacing):
        raise part.broken(
            "spacing",
            f"{quoted(spacing)} is unknown. Give one such as day, 2 weeks or month ending.",
        )
    calendar, fits = calendar_of(days, spacing)
    shortest = _length(_UNITS[dates.grain]) if dates.grain in _UNITS else 1
    is_alike = calendar.dated == (dates.grain != "number") and _length(calendar) >= shortest
    if not is_alike or fits.mean() < 0.5:
        raise part.broken(
            "spacing",
            f"the dates of {source} are not a {calendar.name} apart. Export it as before, or "
            "correct this key.",
        )
    by_rows = dates.grain == "day" and part.shape in ("log", "long")
    if by_rows and period and _LENGTHS[period] < _length(calendar):
        reader.warnings.append(
            f"The dates are a {calendar.name} apart, but with --period {period} each row "
            "counts as sold on its date. Leave --period out if a row is a whole period's sales."
        )
        return Calendar("day", int(days.values[0]))
    if not fits.all():
        reader.warnings.append(
            f"The dates are a {calendar.name} apart but for {counted(int((~fits).sum()), 'date')}, "
            f"such as {calendar.label(days.values[~fits][0])}, counted in the {calendar.name} "
            "around it. --shape log reads every row by its day."
        )
    return calendar


def _planned(own: Timeline, period: Period | None, source: str) -> Timeline:
    calendar = own.calendar
    if period is None or (calendar.unit, calendar.step) == (period, 1):
        return own
    if not calendar.dated:
        raise InputError(f"{source} numbers its periods, so --period does not apply. Leave it out.")
    if _LENGTHS[period] < _length(calendar):
        raise InputError(
            f"{source} has sales by {calendar.name}, which cannot be split for --period {period}. "
            "Leave it out: --horizon counts the file's own periods."
        )
    return Timeline.by(period, own.first, own.last)


def _length(calendar: Calendar) -> int:
    return _LENGTHS.get(calendar.unit, 1) * calendar.step


def _until(reader: Reader, dates: Dates) -> int:
    """The last day that counts. A month or a week runs to its end."""
    until, source = reader.options.until, reader.table.source
    read = read_dates(from_cells("", [until]), reader.part.date_format, "--until")
    if not read.known[0] or (read.grain == "number") != (dates.grain == "number"):
        wanted = "a period's number" if dates.grain == "number" else "a date such as 2024-03-31"
        raise InputError(f"--until {quoted(until)} does not fit {source}. Give {wanted}.")
    day = int(read.days[0])
    if read.grain not in _UNITS:
        return day
    return int(replace(_UNITS[read.grain], first=day).starts(1)) - 1
