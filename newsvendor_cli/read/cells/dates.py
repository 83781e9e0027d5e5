"""Cells as dates or period numbers: what one text may mean, and one reading for a whole column.

The names are those of the main Western European languages, in lower case and without accents. Plain
numbers may be 20240131, 202401, spreadsheet serials or Unix times.
"""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache, cached_property, lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells.table import Column, mask
from newsvendor_cli.read.mapping import Question
from newsvendor_cli.read.words import folded, words
from newsvendor_cli.sales.timeline import DAY

_MONTH_NAMES = (
    "january januar janner jaenner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)

MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}

_MARKER_NAMES = {
    "week": "w wk wks week weeks cw kw woche kalenderwoche s sem semaine semana settimana",
    "month": "m mth month monat mois mes mese maand",
    "quarter": "q qtr quarter quartal t trim trimestre",
    "number": "d day tag jour dia p per period periode periodo y yr fy year jahr annee ano",
}

MARKERS = {word: grain for grain, names in _MARKER_NAMES.items() for word in names.split()}
"""Words that say what the number beside them counts."""

_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday tues thur thurs "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo"
)

WEEKDAYS = {name[:length] for name in _WEEKDAY_NAMES.split() for length in (2, 3, len(name))}

FILLERS = {"st", "nd", "rd", "th", "er", "of", "the", "de", "del", "at", "um", "年", "月", "日"}

Grain = Literal["day", "week", "month", "quarter", "number"]

_SPACE = "[ \xa0\u202f]"

TIME = (
    "(?:[Tt]|[ ,_\xa0\u202f]+)"
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,]\d+)?"
    rf"{_SPACE}?(?P<half>[AaPp]\.?{_SPACE}?[Mm]\.?)?"
    r" ?(?:[A-Za-z]{1,5})? ?(?:[-+]\d\d?:?\d{0,2})?"
    r"(?: ?[(\[]?[A-Za-z][A-Za-z/_ ]*[)\]]?)?$"
)
"""An RE2 pattern for a time of day after a date. The date is the local one, whatever the zone."""

_TIME = re.compile(TIME)
_RANGE = re.compile(r" (?:-|to|bis|au) |–|(?<=^\d{4}-\d\d-\d\d)[/_](?=\d{4})")
_EPOCH = date(1970, 1, 1).toordinal()
_CYCLES = {"week": 52, "month": 12, "quarter": 4}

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
class DateSpelling:
    """A period's first day since 1970-01-01, or its number, under each order of day and month."""

    grain: Grain
    day_first: int | None
    month_first: int | None
    year_first: int | None = None
    """Only where a two-digit year could also be the first part."""
    label: str = ""
    """Other words, such as the `sales` of `Sales Jan-24`."""
    cycle: int = 0
    """How many such periods a year has, for a week, month or quarter with no year."""
    short_year: bool = False
    """A month beside two digits, which could be a day as well as a year."""


@lru_cache(maxsize=65_536)
def spelling(text: str) -> DateSpelling | None:
    if len(text) > 80:
        return None
    first, *rest = _RANGE.split(text, maxsplit=1)
    if rest and (start := spelling(first)) and start.grain == "day" and spelling(rest[0]):
        return start
    plain = re.sub(r"^(\d+)\.0+$", r"\1", folded(_TIME.sub("", text)))
    if re.search(r"[^\w\s\-/.,'’()\[\]:]|^-|\d:\d", plain):
        return None
    tokens = re.findall(r"[^\W\d_]+|\d+", plain)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal() and token not in FILLERS]
    months = [name for name in names if name in MONTHS]
    markers = [name for name in names if name in MARKERS]
    other = [name for name in names if name not in MONTHS and name not in MARKERS]
    whole_date = len(numbers) + bool(months) == 3
    if whole_date and not (len(numbers) == 3 and markers == ["w"] and len(numbers[2]) == 1):
        other, markers = [name for name in other if name not in WEEKDAYS], []
    if any(len(number) > 14 for number in numbers) or len(months) > 1 + whole_date:
        return None
    if months:
        read = _with_month_name(numbers, MONTHS[months[-1]])
    elif markers:
        marked = {MARKERS[marker] for marker in markers}
        read = _marked(numbers, min(marked, key=lambda grain: grain == "number"), tokens)
    else:
        read = _in_digits(numbers)
    return replace(read, label=" ".join(other)) if read else None


def day_number(year: int, month: int, day: int = 1) -> int | None:
    try:
        return date(year, month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def week_number(year: int, week: int, weekday: int = 1) -> int | None:
    """Where an ISO week starts. Week 0, and a week 53 that a year lacks, run into its neighbour."""
    if not (0 <= week <= 53 and 1 <= year <= 9999 and 1 <= weekday <= 7):
        return None
    return date.fromisocalendar(year, 1, weekday).toordinal() - _EPOCH + 7 * (week - 1)


def sure(grain: Grain, value: int | None) -> DateSpelling | None:
    return None if value is None else DateSpelling(grain, value, value)


def in_year(grain: str, year: int, number: int) -> DateSpelling | None:
    """A week, month or quarter of a year."""
    if grain == "week":
        return sure("week", week_number(year, number))
    if grain == "quarter":
        return sure("quarter", day_number(year, 3 * number - 2))
    return sure("month", day_number(year, number))


def _year(digits: str) -> int:
    """0, which is no year, unless there are two digits or four."""
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    return int(digits) if len(digits) == 4 else 0


def _with_month_name(numbers: list[str], month: int) -> DateSpelling | None:
    match numbers:
        case []:
            return DateSpelling("number", month, month, cycle=12)
        case [year]:
            read = sure("month", day_number(_year(year), month))
            return replace(read, short_year=len(year) == 2) if read else None
        case [day, year] if len(day) <= 2:
            return sure("day", day_number(_year(year), month, int(day)))
        case [year, day]:
            return sure("day", day_number(_year(year), month, int(day)))
    return None


def _marked(numbers: list[str], grain: str, tokens: list[str]) -> DateSpelling | None:
    match numbers:
        case [number]:
            return DateSpelling("number", int(number), int(number), cycle=_CYCLES.get(grain, 0))
        case [year, week, weekday] if grain == "week":
            return sure("day", week_number(_year(year), int(week), int(weekday)))
        case [year, number]:
            marker_first = MARKERS.get(tokens[0]) == grain != "number"
            if len(number) == 4 or (len(year) != 4 and (marker_first or len(year) == 1)):
                year, number = number, year
            return in_year(grain, _year(year), int(number))
    return None


def _in_digits(numbers: list[str]) -> DateSpelling | None:
    match numbers:
        case [number]:
            return sure("number", int(number))
        case [year, month] if len(year) == 4 and len(month) <= 2:
            return sure("month", day_number(int(year), int(month)))
        case [month, year] if len(year) == 4 and len(month) <= 2:
            return sure("month", day_number(int(year), int(month)))
        case [year, month, day] if len(year) == 4:
            return sure("day", day_number(int(year), int(month), int(day)))
        case [one, two, year] if len(one) <= 2 and len(two) <= 2:
            a, b = int(one), int(two)
            year_first = day_number(_year(one), b, int(year)) if len(year) == 2 else None
            readings = day_number(_year(year), b, a), day_number(_year(year), a, b), year_first
            return DateSpelling("day", *readings) if readings != (None, None, None) else None
    return None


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
        varied = np.count_nonzero(np.abs(clock - np.median(clock)) > 3600) if len(clock) else 0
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
