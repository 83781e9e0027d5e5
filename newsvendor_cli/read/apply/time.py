"""The date of each row or header, and the periods that the history covers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.calendar import Calendar, first_days, months
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.reports import undated_totals
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import (
    UNKNOWN,
    YEAR_AND_NUMBER,
    Dates,
    from_numbers,
    read_dates,
    read_times,
    spelled,
    typed_date,
    week_number,
)
from newsvendor_cli.read.cells.groups import combinations, first_repeat, first_rows
from newsvendor_cli.read.cells.numbers import looks_numeric
from newsvendor_cli.read.cells.table import Column, Table, described, from_cells
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.read.meanings import DATE_PARTS
from newsvendor_cli.sales.timeline import DAY, Timeline

_OUTLIER = "is far from the other dates, and would stretch the history"
_MARKERS = {"quarter": "Q", "month": "M", "week": "W"}
_YEAR_AND_WEEK = r"\D*(?P<y>\d{4})\D*(?P<w>\d\d?)\D*|\D*(?P<v>\d\d?)\D+(?P<x>\d{4})\D*"

_EARLIEST, _LATEST = (np.datetime64(day).astype(int) for day in ("1900-01-02", "2200-01-01"))
_FEW_DATES = 10
_SPACING = re.compile(r"(?:([1-9]\d{0,5}) )?(day|week|month|period)s?( ending)?")
_UNITS = {"week": Calendar("week"), "month": Calendar("month"), "quarter": Calendar("month", 1, 3)}


class Days(NamedTuple):
    """The distinct days of a file, ascending, and how many rows each has."""

    values: Ints
    counts: Ints

    @classmethod
    def of(cls, days: Ints) -> "Days":
        return cls(*np.unique(days, return_counts=True))

    def where(self, kept: Mask) -> "Days":
        return Days(self.values[kept], self.counts[kept])

    def nearly_all(self, fits: Mask) -> bool:
        """Whether no more than a few fail to fit."""
        misfits = self.counts[~fits].sum()
        few = misfits <= max(1, self.counts.sum() / 50) and fits.mean() >= 0.75
        return bool(not misfits or (few and fits.sum() >= 4))


class RowDates(NamedTuple):
    """The dates of a table's rows, or of its headers."""

    column: Column
    dates: Dates
    sound: Mask
    """Those that can be read, and do not lie far from the others."""
    after: Mask
    """Those beyond --until, or beyond the last quantity."""
    wanted: Mask
    """Those that are not that, nor a total or a heading."""

    def spaced_days(self) -> Days:
        """Return the days that show the spacing: the history's, unless they are too few."""
        days = Days.of(self.dates.days[self.sound & ~self.after])
        return days if len(days.values) > 2 else Days.of(self.dates.days[self.sound])


def date_column(mapped: Mapped) -> Column:
    """Return the one column that dates the rows, or its parts joined as in `2024 W7`."""
    meanings = [meaning for meaning in DATE_PARTS if mapped.having(meaning)]
    parts = [mapped.having(meaning)[0] for meaning in meanings]
    if not parts:
        raise mapped.part.broken("columns", "none of them means date. Give one that meaning.")
    if len(parts) == 1 or meanings[0] == "date":
        return parts[0]
    marker, codes = _MARKERS.get(meanings[-1], ""), combinations(parts)
    texts = [
        " ".join([year, marker * looks_numeric(part) + part, *day]).strip()
        for year, part, *day in ([each.cell(row) for each in parts] for row in first_rows(codes))
    ]
    return from_cells(" + ".join(part.name for part in parts), texts).take(codes)


def fiscal_years(table: Table, year: Column) -> InputError:
    """Some firms call a fiscal year after its start, and others after its end."""
    return InputError(
        f"{table.source}: {quoted(year.name)} seems to hold fiscal years, so a month may lie in "
        "either of two. Give each month its calendar year, as in Apr-24 or under a header Year."
    )


def row_dates(
    reader: Reader, keys: Sequence[Column], blank: Mask | None = None, ignored: Mask | bool = False
) -> RowDates:
    """Date each row. Those that are `blank` have no quantity, and `ignored` ones need no date."""
    table, when = reader.table, date_column(reader)
    dates = read_dates(when, reader.part.date_format, f"{table.source}, column {quoted(when.name)}")
    dates = _in_fiscal_weeks(reader, _across_new_year(dates), when)
    dates = _with_years_mended(reader, dates, when, keys)
    reader.uses.append(f"{'period' if dates.grain == 'number' else 'date'} {described([when])}")
    known = dates.known
    for hours in reader.having("time"):
        if dates.grain == "day" and not (dates.moments[known] % DAY).any():
            dates = replace(dates, moments=dates.moments + read_times(hours) * known)
    found = _checked(reader, when, dates, "row")
    totals = undated_totals(table, when, ~known, keys)
    wanted = reader.skip_totals(totals, "row", table.columns[:50])
    headings = ~known & wanted & (blank is None or blank) & (len(table.columns) > 1)
    if headings.any():
        # A mistyped date beside an item is no heading.
        alone = np.sum([~column.blank[headings] for column in table.columns], axis=0) == 1
        headings[headings] = alone | (when.blank[headings] & (blank is not None))
    wanted &= reader.skip(headings, "heading")
    may_plan = reader.options.has_drivers or reader.part.blank != "zero"
    if blank is not None and blank.any() and may_plan and reader.options.until is None:
        # The rows after the last day with a quantity only say what is planned.
        last = dates.days[known & ~blank].max(initial=UNKNOWN)
        found = found._replace(after=known & (dates.days > last) & (last != UNKNOWN))
        reader.skip(found.after, "later row", "with no quantity")
    wanted &= ~(found.after | ignored)
    what = "a period's number" if dates.grain == "number" else "a date like the others"
    fix = "Correct it" if known.any() else "Say how dates are written with --date-format"
    reader.faults.add(when, wanted & ~known, f"is not {what if known.any() else 'a date'}", fix)
    fix = "Correct it, say with --missing-rows what the gap means"
    reader.faults.add(when, wanted & known & ~found.sound, _OUTLIER, fix)
    return found._replace(wanted=wanted)


def _checked(reader: Reader, column: Column, dates: Dates, noun: str) -> RowDates:
    """Find the dates after --until, and those that would stretch the history.

    A stated `missing_rows` vouches for any gap.
    """
    known, until, is_dated = dates.known, reader.options.until, dates.grain != "number"
    after = known & (until is not None and dates.days > _until(reader, dates))
    wanted = known & reader.skip(after, noun, "after --until")
    if after.any() and not wanted.any():
        source = reader.table.source
        raise InputError(f"{source} has nothing up to --until {until}. Give a later one.")
    days = Days.of(dates.days[wanted])
    odd = ((days.values < _EARLIEST) | (days.values > _LATEST)) & is_dated
    if not reader.part.missing_rows:
        odd[~odd] = _far_off(days.where(~odd), 366 if is_dated else 100)
    sound = known & ~np.isin(dates.days, days.values[odd]) if odd.any() else known
    return RowDates(column, dates, sound, after, wanted & sound)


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


class PeriodHeaders(NamedTuple):
    """Headers of one kind: not the quarters among months, nor the values among units."""

    places: tuple[int, ...]
    label: str
    dated: bool
    cycle: int


def period_headers(
    table: Table, places: Iterable[int], date_format: str | None
) -> dict[str, PeriodHeaders]:
    """Return the largest set of these headers under each label, the largest first."""
    groups: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    for place in places:
        name = table.columns[place].name
        if re.fullmatch(YEAR_AND_NUMBER, name):
            groups["", "dates", 0].append(place)
        elif read := spelled(name, date_format):
            kind: str = "dates" if read.grain in ("day", "week", "month") else read.grain
            if name.isdecimal() and read.grain == "number":
                as_date = from_numbers(np.array([read.day_first], dtype=float))[0]
                kind = "number" if as_date == "number" else "digits"
            groups[read.label, kind, read.cycle].append(place)
    found: dict[str, PeriodHeaders] = {}
    for (label, kind, cycle), group in sorted(groups.items(), key=lambda g: -len(g[1])):
        dated = kind in ("dates", "quarter")
        if len(group) > 1 or dated or not label:
            found.setdefault(label, PeriodHeaders(tuple(group), label, dated, cycle))
    return found


def periods_across(reader: Reader) -> PeriodHeaders:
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


def header_dates(reader: Reader, places: Sequence[int]) -> RowDates:
    """Return the period of each of the columns at these places."""
    source, part = reader.table.source, reader.part
    headers = from_cells("", [reader.table.columns[place].name for place in places])
    dates = read_dates(headers, part.date_format, f"{source}, header", part.label or "")
    when = _checked(reader, headers, _in_fiscal_weeks(reader, _in_order(dates), headers), "column")
    for first in np.flatnonzero(~when.sound)[:1]:
        problem = _OUTLIER if dates.known[first] else "is not a period like the others"
        header = f"the header {quoted(headers.cell(first))} of column {places[first] + 1}"
        text = f"{source}: {header} {problem}."
        if not reader.options.skip_bad_rows or not when.wanted.any():
            raise InputError(f"{text} Correct it, or skip such columns with --skip-bad-rows.")
        reader.warnings.append(f"Skipped {text}")
        reader.skip(~when.sound, "bad column")
    if repeat := first_repeat(when.dates.moments[when.sound]):
        twins = " and ".join(quoted(headers.take(when.sound).cell(place)) for place in repeat)
        raise InputError(f"{source} has two columns for one period, {twins}. Remove or rename one.")
    return when


def _in_order(dates: Dates) -> Dates:
    """Headers such as Nov, Dec, Jan have no year, but each follows the one before."""
    numbers = dates.days
    if dates.grain != "number" or not dates.known.all() or len(numbers) < 3:
        return dates
    for order in (slice(None), slice(None, None, -1)):
        steps = np.diff(numbers[order])
        wraps = (numbers[order][1:] == 1) & np.isin(numbers[order][:-1], (dates.cycle, 12, 52, 53))
        if ((steps == 1) | wraps).all():
            running = numbers[order][0] + np.arange(len(numbers))
            return replace(dates, moments=running[order] * DAY)
    return dates


def _in_fiscal_weeks(reader: Reader, dates: Dates, column: Column) -> Dates:
    """A year has a week 53 if the file shows one. The last year keeps its ISO dates."""
    if dates.grain != "week":
        return dates
    found = [re.fullmatch(_YEAR_AND_WEEK, text) for text in column.text.to_pylist()]
    pairs = [(int(f["y"] or f["x"]), int(f["w"] or f["v"])) if f else (0, 0) for f in found]
    year, week = np.array(pairs)[column.codes].T * dates.known
    years, long = np.unique(year[year > 0]).tolist(), set(year[week == 53].tolist())
    iso = {y for y in years if week_number(y, 53) != week_number(y + 1, 1)}
    is_called_fiscal = re.search(r"(?i)fiscal|\bfy", f"{column.name} {' '.join(column.sample[:1])}")
    starts = np.unique(dates.days[dates.known]).tolist() or [0]
    missing = set(range(starts[0], starts[-1], 7)).difference(starts)
    lacks_only_53 = missing and missing <= {week_number(y, 53) for y in iso}
    fiscal = long - iso or is_called_fiscal or (lacks_only_53 and "iso" not in column.name.lower())
    # A spreadsheet's week numbers end every year with a stub of a week 53.
    if not years or not fiscal or any(y + 1 in long for y in long):
        return dates
    shift = np.zeros(years[-1] + 1, dtype=np.int64)
    for y in reversed(years[:-1]):
        shift[: y + 1] += 7 * ((y in iso) - (y in long))
    if shift.any():
        reader.rules.append("The weeks are those of fiscal years, so their dates are approximate.")
    return replace(dates, moments=dates.moments + shift[year] * (year > 0) * DAY)


def _with_years_mended(
    reader: Reader, dates: Dates, column: Column, keys: Sequence[Column]
) -> Dates:
    """In a file that is in order of date, a few rows that fit their place only a year later."""
    rises = np.count_nonzero(dates.moments[1:] > dates.moments[:-1])
    falls = np.count_nonzero(dates.moments[1:] < dates.moments[:-1])
    if dates.grain != "day" or not (rises and falls):
        return dates
    order = slice(None, None, -1 if falls > rises else 1)
    days = dates.days[dates.known][order]
    if len(days) < 6 or not -373 <= np.diff(days).min() < -300:  # no step back by about a year
        return dates
    back, mended = np.maximum.accumulate(days) - days > 300, days.copy()
    mended[back] += first_days(months(days[back]) + 12) - first_days(months(days[back]))
    if back.mean() > 1 / 3 or (steps := np.diff(mended)).min() < -7 or steps[back[1:]].max() > 31:
        return dates
    rows = np.flatnonzero(dates.known)[order]
    if keys and not np.isin((item := combinations(keys)[rows])[back], item[~back]).any():
        return dates
    table, row = reader.table, rows[back].min()
    text = (
        f"{table.source} has {counted(int(back.sum()), 'row')} dated a year before the rows "
        f"around, such as {quoted(column.cell(row))} in row {table.rows[row]}."
    )
    if days[back].max() > days[~back].min() - 60:
        reader.warnings.append(f"{text} If the year is a slip, correct it.")
        return dates
    reader.warnings.append(f"{text} The year is taken for a slip, and read as the next one.")
    moments = dates.moments.copy()
    moments[rows] += (mended - days) * DAY
    return replace(dates, moments=moments)


def _short_last_day(moments: Ints) -> list[str]:
    """A warning if the last day stops before any other recent day did, and before much is sold."""
    last = int(moments.max())
    days, clock = np.divmod(moments[moments >= (last // DAY - 28) * DAY], DAY)
    before, stop = days < last // DAY, last % DAY
    others = np.unique(days[before])
    if len(others) < 5 or len(np.unique(days[before & (clock > stop)])) < len(others):
        return []
    if (share := np.mean(clock[before] <= stop)) > 0.75:
        return []
    return [
        f"The last day, {np.datetime64(last // DAY, 'D')}, stops at {stop // 3600:02}:"
        f"{stop // 60 % 60:02}, when other days had made {share:.0%} of their sales. It counts as "
        f"a whole day; --until {np.datetime64(last // DAY - 1, 'D')} leaves it out."
    ]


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


def find_span(reader: Reader, when: RowDates, sold: Mask) -> tuple[Timeline, Timeline]:
    """Return the time covered, in the file's own periods and in those to plan in.

    Only a row that `sold` anything shows that the firm was open.
    """
    source, dates, days = reader.table.source, when.dates, when.spaced_days()
    calendar = _own_calendar(reader, dates, days)
    last = int(dates.days[when.sound & ~when.after].max())
    own, days = Timeline(calendar, calendar.first, last), days.where(days.values <= last)
    periods = own.periods
    if when.after.any() and reader.options.until is not None:
        # Time runs on to --until, but not into a period whose own rows lie beyond it.
        until, beyond = own.period_of([_until(reader, dates), dates.days[when.after].min()])
        periods = max(periods, int(min(until + 1, beyond)))
    if periods > limits.PERIODS:
        raise InputError(
            f"{source} spans {periods:,} periods, from {calendar.label(own.first)} to "
            f"{calendar.label(own.last)}, and the limit is {limits.PERIODS:,}. Check its dates."
        )
    own = replace(own, last=int(calendar.starts(periods)) - 1)
    for day in days.values[_far_off(days, 60) & calendar.dated][:1]:
        reader.warnings.append(
            f"{calendar.label(day)} is far from the other dates of {source}. "
            "Check it, since the time in between counts as history."
        )
    if dates.timed and not when.after.any():
        reader.warnings += _short_last_day(dates.moments[when.sound])
    planned = _planned(own, reader.options.period, source)
    if planned != own and calendar.name == "day":
        planned = planned.with_closed_days(Days.of(dates.days[sold & when.sound]).values)
    return own, planned


def _own_calendar(reader: Reader, dates: Dates, days: Days) -> Calendar:
    part, period, source = reader.part, reader.options.period, reader.table.source
    spacing = part.spacing or "day"
    if not _SPACING.fullmatch(spacing):
        raise part.broken("spacing", f"{quoted(spacing)} is unknown. Give one such as 2 weeks.")
    calendar, fits = calendar_of(days, spacing)
    shortest = _UNITS[dates.grain].mean_days if dates.grain in _UNITS else 1
    is_alike = calendar.dated == (dates.grain != "number") and calendar.mean_days >= shortest
    if not is_alike or fits.mean() < 0.5:
        problem = f"the dates of {source} are not a {calendar.name} apart"
        raise part.broken("spacing", f"{problem}. Export it as before, or correct this key.")
    by_rows = dates.grain == "day" and part.shape in ("log", "long")
    if by_rows and period and Calendar(period).mean_days < calendar.mean_days:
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


def _planned(
    own: Timeline, period: Literal["day", "week", "month"] | None, source: str
) -> Timeline:
    calendar = own.calendar
    if period is None or (calendar.unit, calendar.step) == (period, 1):
        return own
    if not calendar.dated or Calendar(period).mean_days < calendar.mean_days:
        raise InputError(
            f"{source} has sales by {calendar.name}, which cannot be split, so --period does not "
            "apply. Leave it out: --horizon counts the file's own periods."
        )
    monday, month = own.first - (own.first + 3) % 7, int(first_days(months(own.first)))
    start = {"day": own.first, "week": monday, "month": month}[period]
    return replace(own, calendar=Calendar(period, start))


def _until(reader: Reader, dates: Dates) -> int:
    """The last day that counts. A month or a week runs to its end."""
    is_dated = dates.grain != "number"
    read = typed_date(reader.options.until, reader.part.date_format, "until", is_dated)
    day = int(read.days[0])
    if read.grain not in _UNITS:
        return day
    return int(replace(_UNITS[read.grain], first=day).starts(1)) - 1
