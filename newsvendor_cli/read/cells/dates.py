"""A column as dates or period numbers, from text, typed times or plain numbers.

Plain numbers may be 20240131, 202401, spreadsheet serials or Unix times.
"""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells.date_spelling import (
    MARKERS,
    TIME,
    DateSpelling,
    Grain,
    day_number,
    in_year,
    spelling,
    sure,
)
from newsvendor_cli.read.cells.table import Column, mask
from newsvendor_cli.read.mapping import Question
from newsvendor_cli.read.words import words
from newsvendor_cli.sales.timeline import DAY

ORDERS = {"dmy": "day_first", "mdy": "month_first", "ymd": "year_first"}
"""The formats that state only the order of a date's parts, with that reading of a spelling."""

_FRIENDLY = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "DD": "%d"}
_FRIENDLY |= {"M": "%m", "D": "%d"}

YEAR_AND_NUMBER = r"(19|20)\d\d[-/. ]\d\d?|\d\d?[-/. ](19|20)\d\d"
"""A month or a week: only the whole column tells."""

_CLOCK = ("hour", "minute", "second")
_BLOCK = 1_000_000

UNKNOWN = np.iinfo(np.int64).min
"""The moment of a cell that is blank or no date."""

_SERIAL_EPOCH = 25_569


@dataclass(frozen=True)
class Dates:
    grain: Grain
    moments: Ints
    """Seconds since 1970-01-01 on the local clock, or UNKNOWN. Period number n is day n."""
    cycle: int = 0
    """How many periods a year has, where they are numbered within a year that is not given."""

    @property
    def known(self) -> Mask:
        return self.moments != UNKNOWN

    @property
    def days(self) -> Ints:
        return self.moments // DAY

    @cached_property
    def timed(self) -> bool:
        """Whether the times of day vary by more than a nightly job's or a clock change's would."""
        some = self.moments[:: 1 + len(self.moments) // 100_000]
        clock = some[some != UNKNOWN] % DAY
        varied = np.count_nonzero(np.abs(clock - np.median(clock)) > 3600)
        # One stray time among midnights makes no log.
        return bool(varied > (0 if clock.all() else max(1, len(clock) / 100)))

    def take(self, rows: Ints | Mask) -> "Dates":
        return Dates(self.grain, self.moments[rows], self.cycle)


def read_dates(column: Column, date_format: str | None, where: str, label: str = "") -> Dates:
    """Read a column whose dates may all have the words of `label` beside them, as headers do.

    With no format, dates that several orders of day and month would explain are refused.
    """
    pattern = strptime_format(date_format)
    if not (pattern and pattern.startswith("%Y-%d")) and (iso := _iso(column)) is not None:
        return Dates("day", iso[column.codes])
    marked = {MARKERS.get(word) for word in words(column.name) if len(word) > 1}
    weeks = "week" in marked
    numbers = None if pattern else _plain_numbers(column)
    if numbers is not None:
        grain, moments = from_numbers(numbers, weeks)
        cycle = 52 if weeks else 12 if "month" in marked else 0
        return Dates(grain, moments[column.codes], cycle if grain == "number" else 0)
    days, seconds = split_times(column.text)
    texts = days.dictionary.to_pylist()
    read = _spellings(texts, pattern, weeks, label)
    grain = _usual_grain(read)
    values = _in_order({t: s for t, s in read.items() if _fits(s, grain)}, date_format, where)
    starts = np.array([values.get(text) for text in texts], dtype=float)
    if grain == "number":
        grain, moments = from_numbers(starts, weeks)
    else:
        moments = np.where(np.isnan(starts), UNKNOWN, np.nan_to_num(starts).astype(np.int64) * DAY)
    moments = moments[days.indices.to_numpy()]
    moments = np.where((moments == UNKNOWN) | (seconds < 0), UNKNOWN, moments + seconds)
    cycle = max((s.cycle for s in read.values()), default=0) if grain == "number" else 0
    return Dates(grain, moments[column.codes], cycle)


def read_times(column: Column) -> Ints:
    """Seconds since midnight from a column of times of day; 0 where there is none."""
    space = pa.scalar(" ", pa.large_string())
    _, seconds = split_times(pc.binary_join_element_wise(space, column.text, space))
    return np.maximum(seconds, 0)[column.codes]


def _iso(column: Column) -> Ints | None:
    """Typed times, and ISO text with no zone, need no guessing."""
    values = column.values
    if column.typed_numbers or not any(re.match(r"\d{4}-\d\d-\d\d", t) for t in column.sample[:3]):
        return None
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if pa.types.is_large_string(values.type):
            values = (
                pc.if_else(column.blank_values, None, values)
                if column.blank_values.any()
                else values
            )
        seconds = values.cast(pa.timestamp("s"), safe=pa.types.is_large_string(values.type))
        return seconds.cast(pa.int64()).fill_null(UNKNOWN).to_numpy()
    return None


def _plain_numbers(column: Column) -> Floats | None:
    if column.typed_numbers:
        return column.values.to_numpy(zero_copy_only=False).astype(float)
    # 1.2024 is a month and 2024.01 too, but 45306.5 is noon in a spreadsheet.
    pattern = r"^(-?\d+(\.0+)?|\d{5,}[.,]\d+)$"
    if sum(bool(re.match(pattern, text)) for text in column.sample) <= len(column.sample) / 2:
        return None
    plain = pc.if_else(pc.match_substring_regex(column.text, pattern), column.text, None)
    return pc.replace_substring(plain, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def split_times(text: pa.Array) -> tuple[pa.DictionaryArray, Ints]:
    """Each text without its time of day, and that time in seconds: -1 if there is no such time."""
    days, seconds = [], []
    for start in range(0, max(len(text), 1), _BLOCK):
        part = text.slice(start, _BLOCK)
        found = pc.extract_regex(part, f"^(?P<day>.*?){TIME}")
        timed = pc.is_valid(found)
        days.append(pc.if_else(timed, found.field("day"), part))
        hour, minute, second = (_integers(found.field(name), timed) for name in _CLOCK)
        half = found.field("half")
        morning, evening = (mask(pc.starts_with(half, x, ignore_case=True)) for x in "ap")
        hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
        clock = np.minimum(hour * 3600 + minute * 60 + second, DAY - 1)
        seconds.append(np.where((hour <= 24) & (minute < 60) & (second <= 60), clock, -1))
    return pa.concat_arrays(days).dictionary_encode(), np.concatenate(seconds)


def _integers(digits: pa.Array, present: pa.Array) -> Ints:
    filled = pc.if_else(pc.and_(present, pc.not_equal(digits, "")), digits, None)
    return filled.cast(pa.int64()).fill_null(0).to_numpy()


def _spellings(
    texts: list[str], pattern: str | None, weeks: bool, label: str
) -> dict[str, DateSpelling]:
    if pattern:
        pattern = re.sub(r"(T|[ ,]+)%[HI]:.*", "", pattern)
        found = {text: by_format(text, pattern) for text in texts}
    else:
        found = {text: spelling(text) for text in texts}
        found |= _year_weeks(texts, weeks)
    return {text: read for text, read in found.items() if read and read.label == label}


def _year_weeks(texts: list[str], named: bool) -> dict[str, DateSpelling | None]:
    """`2024-07` is a week under a header that says so, or beside `2024-13` and `2024-14`."""
    pairs = {
        text: sorted(map(int, re.split("[-/. ]", text)))
        for text in texts
        if re.fullmatch(YEAR_AND_NUMBER, text)
    }
    if not named and len({week for week, _ in pairs.values() if 12 < week <= 53}) < 2:
        return {}
    return {text: in_year("week", year, week) for text, (week, year) in pairs.items()}


def _usual_grain(read: dict[str, DateSpelling]) -> Grain:
    grains = Counter(s.grain for s in read.values())
    return max(grains, key=lambda grain: (grains[grain], grain != "number"), default="day")


def _fits(read: DateSpelling, grain: Grain) -> bool:
    """A spreadsheet turns some months of a column into their first days, and leaves the rest."""
    if {read.grain, grain} != {"day", "month"}:
        return read.grain == grain
    days = [day for day in (read.day_first, read.month_first) if day is not None]
    return any(str(np.datetime64(day, "D")).endswith("-01") for day in days)


def from_numbers(numbers: Floats, weeks: bool) -> tuple[Grain, Ints]:
    """The moments, in seconds, that most of these numbers suggest. Period n is day n."""
    known = numbers[np.isfinite(numbers)]
    usual = np.sort(known)[(len(known) - 1) // 2] if len(known) else 0
    if 20_000 <= usual < 80_000:
        return "day", _seconds((numbers - _SERIAL_EPOCH) * DAY)
    if 1.9e13 <= usual < 2.2e13:
        day, clock = np.divmod(numbers, 1e6)
        seconds = clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
        return "day", _seconds(_each(day, "day") * DAY + seconds)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= usual / per_second < 4e9:
            return "day", _seconds(np.floor(numbers / per_second))
    whole = np.where(numbers == np.floor(numbers), numbers, np.nan)
    if 19_000_101 <= usual < 22_000_000:
        return "day", _seconds(_each(whole, "day") * DAY)
    if 190_001 <= usual < 220_000:
        beyond_twelve = np.mean(np.unique(known) % 100 > 12) > 0.1
        grain: Grain = "week" if weeks or beyond_twelve else "month"
        return grain, _seconds(_each(whole, grain) * DAY)
    return "number", _seconds(whole * DAY)


def _each(numbers: Floats, grain: Grain) -> Floats:
    distinct, places = np.unique(np.nan_to_num(numbers, posinf=0, neginf=0), return_inverse=True)
    return np.array([_day(int(number), grain) for number in distinct], dtype=float)[places]


def _day(number: int, grain: Grain) -> int | None:
    if grain == "day":
        return day_number(number // 10_000, number // 100 % 100, number % 100)
    read = in_year(grain, *divmod(number, 100))
    return read.day_first if read else None


def _seconds(seconds: Floats) -> Ints:
    known = np.abs(seconds) < 1e15
    return np.where(known, np.rint(np.where(known, seconds, 0)).astype(np.int64), UNKNOWN)


def spelled(text: str, date_format: str | None) -> DateSpelling | None:
    """Return what one text may mean, under any stated format."""
    pattern = strptime_format(date_format)
    return by_format(text, pattern) if pattern else spelling(text)


@cache
def strptime_format(stated: str | None) -> str | None:
    """Return the pattern for `%d/%m/%Y` or `DD/MM/YYYY`, and None for a mere order."""
    if stated is None or stated.lower() in ORDERS:
        return None
    pattern = stated
    if "%" not in stated:
        spaced = "/".join(stated).upper().replace("Y", "YY") if len(stated) == 3 else stated.upper()
        pattern = re.sub("|".join(_FRIENDLY), lambda found: _FRIENDLY[found[0]], spaced)
    try:
        datetime.strptime(
            datetime(2024, 1, 15).strftime(_with_weekday(pattern)), _with_weekday(pattern)
        )
    except (ValueError, re.error) as error:
        if "%z" not in pattern.lower():
            raise _bad_format(stated) from error
    if not re.search("%[dmbBjUWV]", pattern):
        raise _bad_format(stated)
    return pattern


def by_format(text: str, pattern: str) -> DateSpelling | None:
    """Text that does not fit the format, such as an ISO date, is still read in the usual way."""
    with suppress(ValueError, re.error):
        full = _with_weekday(pattern)
        read = datetime.strptime(text if full == pattern else f"{text} 1", full)
        by_day = re.search("%[djuw]", pattern)
        grain: Grain = "day" if by_day else "month" if full == pattern else "week"
        return sure(grain, day_number(read.year, read.month, read.day))
    return spelling(text)


def _in_order(
    read: Mapping[str, DateSpelling], date_format: str | None, where: str
) -> dict[str, int | None]:
    """Return each text's value under the stated order, or else the only one that fits them all."""
    if pattern := strptime_format(date_format):
        first = re.search("%([dmyY])", pattern)
        order = {"d": "dmy", "m": "mdy"}.get(first[1] if first else "", "ymd")
    elif date_format:
        order = date_format.lower()
    else:
        _check_years(read, where)
        order, *rivals = orders = fitting_orders(read) or ["dmy"]
        if rivals:
            raise which_order(read, orders, where)
    return {text: day_under(each, order) for text, each in read.items()}


def day_under(read: DateSpelling, order: str) -> int | None:
    """Return a spelling's value under an order, which plays no part where it has one reading."""
    return getattr(read, ORDERS[order]) if _is_open(read) else read.day_first


def _is_open(read: DateSpelling) -> bool:
    return read.day_first != read.month_first or bool(read.year_first)


def fitting_orders(read: Mapping[str, DateSpelling]) -> list[str]:
    """Return the orders that explain most dates and differ in them; none if no date needs one."""
    unsure = [each for each in read.values() if _is_open(each)]
    days = {
        order: [d for s in unsure if (d := day_under(s, order)) is not None] for order in ORDERS
    }
    best = max(days, key=lambda order: len(days[order]))
    if len(days[best]) < len(unsure) or not unsure:
        return [best] if unsure else []
    rivals = [o for o in ORDERS if len(days[o]) == len(unsure) and days[o] != days[best]]
    # A year comes first only where the usual orders would scatter the dates over decades.
    if "ymd" in rivals and np.ptp(days[best]) < max(2 * 365, 10 * np.ptp(days["ymd"])):
        rivals.remove("ymd")
    return [best, *rivals]


def which_order(read: Mapping[str, DateSpelling], orders: list[str], where: str) -> Question:
    example = next(text for text, s in read.items() if len({day_under(s, o) for o in orders}) > 1)
    mark = next((sign for sign in example if sign in "/.-"), "/")
    year = "%Y" if re.search(r"\d{4}", example) else "%y"
    formats = [mark.join(year if part == "y" else f"%{part}" for part in each) for each in orders]
    return Question(
        f"{where}: nothing says which part of {quoted(example)} is the day.",
        f"Give {' or '.join(f'--date-format {each}' for each in formats)}.",
        {each: {"date_format": each} for each in formats},
    )


def _check_years(read: Mapping[str, DateSpelling], where: str) -> None:
    """`Jan 08, Jan 15, Jan 22` are days of one year, not Januaries seven years apart."""
    short = {text: s.day_first or 0 for text, s in read.items() if s.short_year}
    starts = sorted(set(short.values()))
    if len(starts) > 2 and np.median(np.diff(starts)) > 360:
        raise InputError(
            f"{where}: the number in {quoted(next(iter(short)))} could be a year or a day. "
            "Write the year in full, or give --date-format, such as %b-%y or %d-%b."
        )


def _with_weekday(pattern: str) -> str:
    """`strptime` heeds a week's number only beside a weekday."""
    lacks = re.search("%[UWV]", pattern) and not re.search("%[uwaAd]", pattern)
    return f"{pattern} %u" if lacks else pattern


def _bad_format(stated: str) -> InputError:
    return InputError(
        f"--date-format {quoted(stated)} is not a date format. "
        "Write it as %d/%m/%Y or DD/MM/YYYY, with %m or MM for the month."
    )
