"""From the dates of rows or headers to the time that a history covers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.dates.read import Dates, read_dates, read_times
from newsvendor_cli.files.layout.contents import first_repeat, holds_times
from newsvendor_cli.files.layout.shapes import Time
from newsvendor_cli.files.layout.spacing import Days, far_off, impossible, own_calendar
from newsvendor_cli.files.layout.summary import SummaryBuilder
from newsvendor_cli.files.layout.time_checks import in_fiscal_weeks, with_years_mended
from newsvendor_cli.files.layout.time_columns import time_column
from newsvendor_cli.files.layout.totals import undated_totals
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.table import Faults, Table
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.timeline import DAY, Timeline

OUTLIER = "is far from the other dates, and would stretch the history"
OUTLIER_FIX = "Correct it, say with --missing-rows what the gap means"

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


def date_outliers(dates: Dates, usable: Mask, options: ReadOptions) -> Mask:
    """A user who says what periods with no row mean vouches for any gap."""
    days = Days.of(dates.days[usable])
    odd = impossible(days, dates.grain != "number")
    if not options.missing_rows:
        odd[~odd] = far_off(days.where(~odd), 100 if dates.grain == "number" else 366)
    return usable & np.isin(dates.days, days.values[odd]) if odd.any() else usable & False


def find_span(
    dates: Dates,
    after: Mask,
    name: str,
    is_wide: bool,
    options: ReadOptions,
    source: str,
    sold: Mask | None = None,
) -> Span:
    """`dates` are the sound ones, including those `after` --until; `name` is their header.

    Those that `sold` nothing do not show that the firm was open.
    """
    every = Days.of(dates.days)
    stated = after.any() and options.until is not None
    until = _until(dates, options, source) if stated else int(every.values[-1])
    if after.any() and not stated:
        until = int(dates.days[~after].max())
    days = every.where(every.values <= until)
    calendar, warnings = _calendar(
        dates, days if len(days.values) > 2 else every, name, is_wide, options
    )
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
    if dates.grain != "number" and (apart := far_off(days, 60)).any():
        warnings += (
            f"{calendar.label(days.values[apart][0])} is far from the other dates of {source}. "
            "Check it, since the time in between counts as history.",
        )
    planned = _planned(own, options, source)
    if planned != own and calendar.name == "day":
        planned = planned.with_closed_days(
            (days if sold is None or sold.all() else Days.of(dates.days[sold])).values
        )
    return Span(own, planned, warnings)


def check_cells(items: int, span: Span, source: str) -> None:
    if items * span.timeline.periods > limits.ITEM_PERIODS:
        raise InputError(
            f"{source} has {items:,} items over {span.timeline.periods:,} periods, more than the "
            f"limit of {limits.ITEM_PERIODS:,} cells. Give a longer --period, or split it by item."
        )


def _calendar(
    dates: Dates, days: Days, name: str, is_wide: bool, options: ReadOptions
) -> tuple[Calendar, tuple[str, ...]]:
    by_day = Calendar("day", int(days.values[0]))
    free, period = dates.grain == "day" and not is_wide, options.period
    if free and (options.shape == "log" or (options.shape is None and dates.timed)):
        return by_day, ()
    ending = re.search("end(ing|ed|date)?$|^we$", squeezed(name)) is not None
    calendar, fits = own_calendar(days, dates.grain, is_wide, ending)
    if free and period and _LENGTHS[period] < _length(calendar):
        warning = (
            f"The dates are a {calendar.name} apart, but with --period {period} each row "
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


@dataclass(frozen=True)
class RowDates:
    column: Column
    dates: Dates
    after: Mask
    """Rows beyond --until, or beyond the last quantity."""
    wanted: Mask
    """Rows that are not that, nor a total or a footer."""


def row_dates(
    table: Table,
    time: Time,
    keys: Sequence[Column],
    blank: Mask | None,
    options: ReadOptions,
    summary: SummaryBuilder,
    faults: Faults,
    ignored: Mask | bool = False,
) -> RowDates:
    """`blank` is the rows with no quantity. The `ignored` ones need no sound date."""
    when = time_column(table, time)
    dates = read_dates(when, options.date_format, f"{table.source}, column {quoted(when.name)}")
    dates = in_fiscal_weeks(_across_new_year(dates), when, summary)
    dates = with_years_mended(dates, table, when, keys, summary)
    known = dates.known
    if time.clock is not None and dates.grain == "day" and not (dates.moments[known] % DAY).any():
        hours = table.columns[time.clock]
        if not holds_times(hours):
            hours = Column(
                "", pc.replace_substring_regex(hours.text, r"^(\d+)$", r"\1:00"), hours.codes
            )
        clock = read_times(hours)
        dates = replace(dates, moments=dates.moments + clock * known)
    totals = undated_totals(table, when, ~known, keys)
    footers = _footers(table, known) & ~totals
    headings = ~known & ~totals & ~footers & (blank is not None and blank)
    if headings.any():
        # A mistyped date beside an item is no heading.
        alone = np.sum([~column.blank[headings] for column in table.columns], axis=0) == 1
        headings[headings] = when.blank[headings] | alone
    after = later(dates, options, table.source)
    summary.totals(totals, "row", table.columns[:50])
    summary.skip(headings, "heading")
    summary.skip(footers, "footer row")
    summary.skip(after, "row", "after --until")
    if blank is not None and (coming := _coming(dates, blank, options)).any():
        summary.skip(coming, "later row", "with no quantity")
        after = coming
    wanted = ~(totals | footers | headings | after | ignored)
    what = "a period's number" if dates.grain == "number" else "a date like the others"
    fix = "Correct it" if known.any() else "Say how dates are written with --date-format"
    faults.add(when, wanted & ~known, f"is not {what if known.any() else 'a date'}", fix)
    faults.add(when, date_outliers(dates, wanted & known, options), OUTLIER, OUTLIER_FIX)
    return RowDates(when, dates, after, wanted)


def _coming(dates: Dates, blank: Mask, options: ReadOptions) -> Mask:
    """Rows with no quantity after the last day that has one, which only say what is planned."""
    zeros = options.blank == "zero" and not options.has_drivers
    if zeros or options.until is not None or not blank.any() or (blank | ~dates.known).all():
        return blank & False
    return dates.known & (dates.days > dates.days[~blank].max())


def _footers(table: Table, dated: Mask) -> Mask:
    """Lines of prose below the last dated row."""
    footers = np.zeros(len(table), dtype=bool)
    end = len(table) - int(dated[::-1].argmax())
    first, *others = table.columns
    for row in range(max(end, len(table) - 10), len(table)):
        footers[row] = " " in first.cell(row) and not any(column.cell(row) for column in others)
    return footers


def _across_new_year(dates: Dates) -> Dates:
    """Weeks 51, 52, 1 and 2 with no year are four weeks in a row."""
    if not dates.cycle or not dates.known.any():
        return dates
    numbers = np.unique(dates.days[dates.known])
    gaps = np.diff(numbers)
    wraps = numbers[0] == 1 and dates.cycle <= numbers[-1] <= dates.cycle + (dates.cycle == 52)
    if not wraps or gaps.max() <= dates.cycle / 4 or np.count_nonzero(gaps > 1) > 1:
        return dates
    early = dates.known & (dates.days <= numbers[gaps.argmax()])
    return replace(dates, moments=dates.moments + early * numbers[-1] * DAY)


def header_dates(
    table: Table, columns: list[Column], label: str, options: ReadOptions, summary: SummaryBuilder
) -> tuple[list[Column], Dates]:
    """The period of each column, from its header."""
    headers = from_cells("", [column.name for column in columns])
    dates = read_dates(headers, options.date_format, f"{table.source}, header", label)
    dates = in_fiscal_weeks(_in_order(dates), headers, summary)
    outliers = date_outliers(dates, dates.known & ~later(dates, options, table.source), options)
    bad = outliers | ~dates.known
    if bad.any():
        first = int(bad.argmax())
        problem = OUTLIER if outliers[first] else "is not a period like the others"
        text = f"{table.source}: the header {quoted(columns[first].name)} {problem}."
        if not options.skip_bad_rows or bad.all():
            raise InputError(f"{text} Correct it, or skip such columns with --skip-bad-rows.")
        summary.warnings.append(f"Skipped {text}")
        summary.skip(bad, "bad column")
    columns, dates = [c for c, skip in zip(columns, bad, strict=True) if not skip], dates.take(~bad)
    if repeat := first_repeat(dates.moments):
        one, other = (quoted(columns[place].name) for place in repeat)
        raise InputError(
            f"{table.source} has two columns for one period, {one} and {other}. "
            "Remove or rename one."
        )
    return columns, dates


def _in_order(dates: Dates) -> Dates:
    """Headers such as Nov, Dec, Jan have no year, but each follows the one before."""
    numbers = dates.days
    if dates.grain != "number" or not dates.known.all() or len(numbers) < 3:
        return dates
    for order in (slice(None), slice(None, None, -1)):
        steps = np.diff(numbers[order])
        wraps = (numbers[order][1:] == 1) & np.isin(numbers[order][:-1], (dates.cycle, 12, 52, 53))
        if ((steps == 1) | wraps).all():
            return replace(
                dates, moments=((numbers[order][0] + np.arange(len(numbers))) * DAY)[order]
            )
    return dates
