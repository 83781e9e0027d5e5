"""From a file's dates to the time that its history covers, under --until and --period."""

import re
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.catalogue.timeline import Timeline
from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.spacing import Days, own_calendar
from newsvendor_cli.files.sales.strays import far_off, impossible
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import from_cells
from newsvendor_cli.files.tables.dates import Dates, read_dates
from newsvendor_cli.files.tables.words import squeezed

STRAY = "is far from the other dates, and would stretch the history"
STRAY_FIX = "Correct it, say with --missing-rows what the gap means"

_LENGTHS = {"day": 1, "week": 7, "month": 30}
_UNITS = {
    "week": Calendar("week"),
    "month": Calendar("month"),
    "quarter": Calendar("month", step=3),
}


@dataclass(frozen=True)
class Span:
    own: Timeline
    timeline: Timeline
    warnings: tuple[str, ...]


def later(dates: Dates, options: ReadOptions, source: str) -> Mask:
    """The rows after --until."""
    if options.until is None:
        return np.zeros(len(dates.moments), dtype=bool)
    after = dates.known & (dates.days > _until(dates, options, source))
    if after.any() and not (dates.known & ~after).any():
        raise InputError(f"{source} has nothing up to --until {options.until}. Give a later one.")
    return after


def strays(dates: Dates, usable: Mask, options: ReadOptions) -> Mask:
    """A user who says what periods with no row mean vouches for any gap."""
    days = Days.of(dates.days[usable])
    odd = impossible(days, dates.grain != "number")
    if not options.missing_rows:
        odd[~odd] = far_off(days.where(~odd), 100 if dates.grain == "number" else 366)
    return usable & np.isin(dates.days, days.values[odd]) if odd.any() else usable & False


def find_span(
    dates: Dates, after: Mask, name: str, is_grid: bool, options: ReadOptions, source: str
) -> Span:
    """`dates` are the sound ones, including those `after` --until; `name` is their header."""
    every = Days.of(dates.days)
    until = _until(dates, options, source) if after.any() else int(every.values[-1])
    days = every.where(every.values <= until)
    calendar, warnings = _calendar(
        dates, days if len(days.values) > 2 else every, name, is_grid, options
    )
    own = Timeline(calendar, calendar.first, int(days.values[-1]))
    periods = own.periods
    if after.any():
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
    if dates.grain != "number" and (apart := far_off(days, 60)).any():
        warnings += (
            f"{calendar.label(days.values[apart][0])} is far from the other dates of {source}. "
            "Check it, since the time in between counts as history.",
        )
    return Span(own, _planned(own, options, source), warnings)


def check_cells(items: int, span: Span, source: str) -> None:
    if items * span.timeline.periods > limits.ITEM_PERIODS:
        raise InputError(
            f"{source} has {items:,} items over {span.timeline.periods:,} periods, more than the "
            f"limit of {limits.ITEM_PERIODS:,} cells. Give a longer --period, or split it by item."
        )


def _calendar(
    dates: Dates, days: Days, name: str, is_grid: bool, options: ReadOptions
) -> tuple[Calendar, tuple[str, ...]]:
    by_day = Calendar("day", int(days.values[0]))
    free = dates.grain == "day" and not is_grid
    if free and (options.shape == "log" or (options.shape is None and dates.timed)):
        return by_day, ()
    ending = re.search("end(ing|ed|date)?$|^we$", squeezed(name)) is not None
    calendar, fits = own_calendar(days, dates.grain, is_grid, ending)
    if free and options.period and _LENGTHS[options.period] < _length(calendar):
        warning = (
            f"The dates are a {calendar.name} apart, but with --period {options.period} each row "
            "counts as sold on its date. Leave --period out if a row is a whole period's sales."
        )
        return by_day, (warning,)
    if fits.all():
        return calendar, ()
    warning = (
        f"The dates are a {calendar.name} apart but for {counted(int((~fits).sum()), 'date')}, "
        f"such as {calendar.label(days.values[~fits][0])}, counted in the {calendar.name} "
        "around it. --shape log reads every row by its day."
    )
    return calendar, (warning,)


def _planned(own: Timeline, options: ReadOptions, source: str) -> Timeline:
    calendar, period = own.calendar, options.period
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
    return _LENGTHS[calendar.unit] * calendar.step


def _until(dates: Dates, options: ReadOptions, source: str) -> int:
    """The last day that counts. A month or a week runs to its end."""
    read = read_dates(from_cells("", [options.until]), options.date_format, "--until")
    if not read.known[0] or (read.grain == "number") != (dates.grain == "number"):
        wanted = "a period's number" if dates.grain == "number" else "a date such as 2024-03-31"
        raise InputError(f"--until {quoted(options.until)} does not fit {source}. Give {wanted}.")
    day = int(read.days[0])
    if read.grain not in _UNITS:
        return day
    return int(replace(_UNITS[read.grain], first=day).starts(1)) - 1
