"""Cells as dates or period numbers: what one text may mean, and one reading for a whole column.

The names are those of the main Western European languages, in lower case and without accents. Plain
numbers may be 20240131, 202401, spreadsheet serials or Unix times.
"""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache, cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.read.cells.numbers import looks_numeric
from newsvendor_cli.read.cells.table import Column, from_cells, mask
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

Grain = Literal["day", "week", "month", "quarter", "number"]

_MARKER_NAMES: dict[Grain, str] = {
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

ORDERS = ("dmy", "mdy", "ymd")
"""The formats that state only the order of a date's parts."""

_FRIENDLY = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "DD": "%d"}
_FRIENDLY |= {"M": "%m", "D": "%d"}

YEAR_AND_NUMBER = r"(19|20)\d\d[-/. ]\d\d?|\d\d?[-/. ](19|20)\d\d"
"""A month or a week: only the whole column tells."""

PLAIN_NUMBER = r"^(-?\d+(\.0+)?|\d{5,}[.,]\d+)$"
"""1.2024 is a month and 2024.01 too, but 45306.5 is noon in a spreadsheet."""

_CLOCK = ("hour", "minute", "second")
_BLOCK = 1_000_000
_MONDAY = " %u"
"""Follows a pattern of weeks, since `strptime` heeds their numbers only beside a weekday."""

UNKNOWN = np.iinfo(np.int64).min
"""The moment of a cell that is blank or no date."""

_SERIAL_EPOCH = 25_569


class DateSpelling(NamedTuple):
    """A period's first day since 1970-01-01, or its number, under each order of its parts."""

    grain: Grain
    day_first: int | None
    month_first: int | None
    year_first: int | None
    label: str = ""
    """Other words, such as the `sales` of `Sales Jan-24`."""
    cycle: int = 0
    """How many such periods a year has, for a week, month or quarter with no year."""
    short_year: bool = False
    """A month beside two digits, which could be a day as well as a year."""

    def under(self, order: str) -> int | None:
        return {"dmy": self.day_first, "mdy": self.month_first, "ymd": self.year_first}[order]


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
    return read._replace(label=" ".join(other)) if read else None


def is_date(text: str) -> bool:
    """Say whether a text is a date written out, as a number alone is not."""
    read = None if looks_numeric(text) else spelling(text)
    return read is not None and read.grain != "number" and not read.label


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


def _sure(grain: Grain, value: int | None, cycle: int = 0) -> DateSpelling | None:
    return None if value is None else DateSpelling(grain, value, value, value, cycle=cycle)


def _in_year(grain: Grain, year: int, number: int) -> DateSpelling | None:
    """A week or a quarter of a year, or else a month."""
    if grain == "week":
        return _sure(grain, week_number(year, number))
    if grain == "quarter":
        return _sure(grain, day_number(year, 3 * number - 2))
    return _sure("month", day_number(year, number))


def _year(digits: str) -> int:
    """0, which is no year, unless there are two digits or four."""
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    return int(digits) if len(digits) == 4 else 0


def _with_month_name(numbers: list[str], month: int) -> DateSpelling | None:
    match numbers:
        case []:
            return _sure("number", month, cycle=12)
        case [year]:
            read = _in_year("month", _year(year), month)
            return read._replace(short_year=len(year) == 2) if read else None
        case [day, year]:
            day, year = (day, year) if len(day) <= 2 else (year, day)
            return _sure("day", day_number(_year(year), month, int(day)))
    return None


def _marked(numbers: list[str], grain: Grain, tokens: list[str]) -> DateSpelling | None:
    match numbers:
        case [number]:
            return _sure("number", int(number), _CYCLES.get(grain, 0))
        case [year, week, weekday] if grain == "week":
            return _sure("day", week_number(_year(year), int(week), int(weekday)))
        case [year, number]:
            marker_first = MARKERS.get(tokens[0]) == grain != "number"
            if len(number) == 4 or (len(year) != 4 and (marker_first or len(year) == 1)):
                year, number = number, year
            return _in_year(grain, _year(year), int(number))
    return None


def _in_digits(numbers: list[str]) -> DateSpelling | None:
    match [len(digits) for digits in numbers], [int(digits) for digits in numbers]:
        case _, [number]:
            return _sure("number", number)
        case ([4, 1 | 2], [year, month]) | ([1 | 2, 4], [month, year]):
            return _in_year("month", year, month)
        case [4, _, _], [year, month, day]:
            return _sure("day", day_number(year, month, day))
        case [1 | 2, 1 | 2, last], [a, b, c]:
            dmy, mdy = day_number(year := _year(numbers[2]), b, a), day_number(year, a, b)
            ymd = day_number(_year(numbers[0]), b, c) if last == 2 else None
            if dmy == mdy and ymd is None:
                return _sure("day", dmy)
            return DateSpelling("day", dmy, mdy, ymd)
    return None


@dataclass(frozen=True)
class Dates:
    grain: Grain
    moments: Ints
    """Seconds since 1970-01-01 on the local clock, or UNKNOWN. Period number n is day n."""
    cycle: int = 0
    """How many periods a year has, where they are numbered within a year that is not given."""

    @cached_property
    def known(self) -> Mask:
        return self.moments != UNKNOWN

    @cached_property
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


def read_dates(column: Column, date_format: str | None, where: str, label: str = "") -> Dates:
    """Read a column whose dates may all have the words of `label` beside them, as headers do.

    With no format, dates that several orders of day and month would explain are refused.
    """
    pattern = strptime_format(date_format)
    if not (pattern or "").startswith("%Y-%d") and (iso := _iso(column)) is not None:
        return Dates("day", iso[column.codes])
    marked = {MARKERS.get(word) for word in words(column.name) if len(word) > 1}
    weeks = "week" in marked
    if not pattern and (numbers := _plain_numbers(column)) is not None:
        grain, moments = from_numbers(numbers, weeks)
        cycle = 52 if weeks else 12 if "month" in marked else 0
        return Dates(grain, moments[column.codes], cycle * (grain == "number"))

    days, seconds = split_times(column.text)
    texts = days.dictionary.to_pylist()
    found = {text: spelled(text, date_format) for text in texts}
    found |= {} if pattern else _year_weeks(texts, weeks)
    read = {text: each for text, each in found.items() if each and each.label == label}
    grains = Counter(each.grain for each in read.values())
    grain = max(grains, key=lambda each: (grains[each], each != "number"), default="day")
    read = {text: each for text, each in read.items() if _fits(each, grain)}
    order = _stated_order(date_format) if date_format else order_of(read, where) or "dmy"
    starts = np.array([read[text].under(order) if text in read else None for text in texts], float)
    cycle = max((each.cycle for each in read.values()), default=0)
    grain, moments = from_numbers(starts, weeks) if grain == "number" else (grain, _whole(starts))
    moments = moments[days.indices.to_numpy()]
    moments = np.where((moments == UNKNOWN) | (seconds < 0), UNKNOWN, moments + seconds)
    return Dates(grain, moments[column.codes], cycle * (grain == "number"))


def typed_date(text: str | None, date_format: str | None, setting: str, dated: bool) -> Dates:
    """Read a setting's date, or its period's number if the sales are not `dated`."""
    read = read_dates(from_cells("", [text]), date_format, flag(setting))
    if not read.known[0] or (read.grain != "number") != dated:
        wanted = "a date such as 2024-03-31" if dated else "a period's number"
        raise InputError(f"{flag(setting)} {quoted(text)} does not fit the sales. Give {wanted}.")
    return read


def read_times(column: Column) -> Ints:
    """Return seconds since midnight from times of day or whole hours; 0 where there is none."""
    clock = pc.replace_substring_regex(column.text, r"^(\d+)$", r"\1:00")
    return np.maximum(split_times(pc.utf8_replace_slice(clock, 0, 0, " "))[1], 0)[column.codes]


def _iso(column: Column) -> Ints | None:
    """Typed times, and ISO text with no zone, need no guessing."""
    if any(re.match(r"\d{4}-\d\d-\d\d", text) for text in column.sample[:3]):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            filled = pc.if_else(column.blank_values, None, column.values)
            seconds = filled.cast(pa.timestamp("s"), safe=False)
            return seconds.cast(pa.int64()).fill_null(UNKNOWN).to_numpy()
    return None


def _plain_numbers(column: Column) -> Floats | None:
    if column.typed_numbers:
        return column.values.to_numpy(zero_copy_only=False).astype(float)
    if sum(bool(re.match(PLAIN_NUMBER, text)) for text in column.sample) <= len(column.sample) / 2:
        return None
    plain = pc.if_else(pc.match_substring_regex(column.text, PLAIN_NUMBER), column.text, None)
    return pc.replace_substring(plain, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def split_times(text: pa.Array) -> tuple[pa.DictionaryArray, Ints]:
    """Each text without its time of day, and that time in seconds: -1 if there is no such time."""
    days, seconds = [], []
    for start in range(0, max(len(text), 1), _BLOCK):
        part = text.slice(start, _BLOCK)
        found = pc.extract_regex(part, f"^(?P<day>.*?){TIME}")
        days.append(pc.coalesce(pc.struct_field(found, "day"), part))
        digits = (pc.utf8_lpad(pc.struct_field(found, name), 1, "0") for name in _CLOCK)
        hour, minute, second = (each.cast(pa.int64()).fill_null(0).to_numpy() for each in digits)
        half = found.field("half")
        morning, evening = (mask(pc.starts_with(half, x, ignore_case=True)) for x in "ap")
        hour = np.where(morning | evening, hour % 12 + 12 * evening, hour)
        clock = np.minimum(hour * 3600 + minute * 60 + second, DAY - 1)
        seconds.append(np.where((hour <= 24) & (minute < 60) & (second <= 60), clock, -1))
    return pa.concat_arrays(days).dictionary_encode(), np.concatenate(seconds)


def _year_weeks(texts: list[str], named: bool) -> dict[str, DateSpelling | None]:
    """`2024-07` is a week under a header that says so, or beside `2024-13` and `2024-14`."""
    pairs = {
        text: sorted(map(int, re.split("[-/. ]", text)))
        for text in texts
        if re.fullmatch(YEAR_AND_NUMBER, text)
    }
    if not named and len({week for week, _ in pairs.values() if 12 < week <= 53}) < 2:
        return {}
    return {text: _in_year("week", year, week) for text, (week, year) in pairs.items()}


def _fits(read: DateSpelling, grain: Grain) -> bool:
    """A spreadsheet turns some months of a column into their first days, and leaves the rest."""
    if {read.grain, grain} != {"day", "month"}:
        return read.grain == grain
    days = [day for day in (read.day_first, read.month_first) if day is not None]
    return any(str(np.datetime64(day, "D")).endswith("-01") for day in days)


def from_numbers(numbers: Floats, weeks: bool = False) -> tuple[Grain, Ints]:
    """The moments, in seconds, that most of these numbers suggest. Period n is day n."""
    known = numbers[np.isfinite(numbers)]
    usual = np.sort(known)[(len(known) - 1) // 2] if len(known) else 0
    if 20_000 <= usual < 80_000:
        return "day", _whole(numbers - _SERIAL_EPOCH)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= usual / per_second < 4e9:
            return "day", _whole(np.floor(numbers / per_second) / DAY)
    numbers, seconds = np.where(numbers == np.floor(numbers), numbers, np.nan), np.zeros(1)
    if 1.9e13 <= usual < 2.2e13:
        usual, (numbers, clock) = usual // 1e6, np.divmod(numbers, 1e6)
        seconds = clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
    is_day, is_of_year = 19_000_101 <= usual < 22_000_000, 190_001 <= usual < 220_000
    if not (is_day or is_of_year):
        return "number", _whole(numbers)
    distinct, places = np.unique(np.nan_to_num(numbers, posinf=0, neginf=0), return_inverse=True)
    pairs = [divmod(int(number), 100) for number in distinct]
    if is_day:
        days = np.array([day_number(*divmod(month, 100), day) for month, day in pairs], float)
        return "day", _whole(days[places] + seconds / DAY)
    weeks = weeks or bool(np.mean(np.unique(known) % 100 > 12) > 0.1)
    days = np.array([(week_number if weeks else day_number)(*pair) for pair in pairs], float)
    return "week" if weeks else "month", _whole(days[places])


def _whole(days: Floats) -> Ints:
    """Return days, which may be NaN, as moments."""
    known = np.abs(days) < 1e10
    return np.where(known, np.rint(np.where(known, days, 0) * DAY).astype(np.int64), UNKNOWN)


def spelled(text: str, date_format: str | None) -> DateSpelling | None:
    """Return what one text may mean. One that does not fit the format is read in the usual way."""
    if pattern := strptime_format(date_format):
        with suppress(ValueError):
            by_week = pattern.endswith(_MONDAY)
            read = datetime.strptime(_TIME.sub("", text) + " 1" * by_week, pattern)
            grain: Grain = "day" if re.search("%[djuw]", pattern) else "month"
            return _sure("week" if by_week else grain, day_number(read.year, read.month, read.day))
    return spelling(text)


@cache
def strptime_format(stated: str | None) -> str | None:
    """Return the pattern for the date in `%d/%m/%Y` or `DD/MM/YYYY`; None for a mere order."""
    if stated is None or stated.lower() in ORDERS:
        return None
    pattern = stated
    if "%" not in stated:
        spaced = "/".join(stated).upper().replace("Y", "YY") if len(stated) == 3 else stated.upper()
        pattern = re.sub("|".join(_FRIENDLY), lambda found: _FRIENDLY[found[0]], spaced)
    pattern = re.sub(r"(T|[ ,]+)(%[HI]|HH):.*", "", pattern)
    if re.search("%[UWV]", pattern) and not re.search("%[uwaAd]", pattern):
        pattern += _MONDAY
    with suppress(ValueError, re.error):
        datetime.strptime(datetime(2024, 1, 15, tzinfo=UTC).strftime(pattern), pattern)
        if re.search("%[dmbBjUWV]", pattern):
            return pattern
    raise InputError(
        f"--date-format {quoted(stated)} is not a date format. "
        "Write it as %d/%m/%Y or DD/MM/YYYY, with %m or MM for the month."
    )


def _stated_order(date_format: str) -> str:
    first = re.search("%([dmyY])", strptime_format(date_format) or f"%{date_format.lower()}")
    return {"d": "dmy", "m": "mdy"}.get(first[1] if first else "", "ymd")


def order_of(read: Mapping[str, DateSpelling], where: str) -> str | None:
    """Return the only order that explains these dates, or else most of them; None if any does."""
    _check_years(read, where)
    unsure = {text: s for text, s in read.items() if len(set(map(s.under, ORDERS))) > 1}
    if not unsure:
        return None
    days = {o: [d for s in unsure.values() if (d := s.under(o)) is not None] for o in ORDERS}
    best = max(ORDERS, key=lambda order: len(days[order]))
    rivals = [o for o in ORDERS if len(days[o]) == len(unsure) and days[o] != days[best]]
    # A year comes first only where the usual orders would scatter the dates over decades.
    if "ymd" in rivals and np.ptp(days[best]) < max(2 * 365, 10 * np.ptp(days["ymd"])):
        rivals.remove("ymd")
    # Twelve days in a row are also the same day of twelve months, so this never settles those.
    even = [o for o in (best, *rivals) if _evenly_spaced([s.under(o) for s in read.values()])]
    if not rivals or len(even) == 1:
        return (even or [best])[0]
    example = next(text for text, s in unsure.items() if s.under(best) != s.under(rivals[0]))
    mark = next((sign for sign in example if sign in "/.-"), "/")
    year = "%Y" if re.search(r"\d{4}", example) else "%y"
    formats = [mark.join(f"%{part}" for part in o).replace("%y", year) for o in (best, *rivals)]
    answers = {f"it is {each}": {"date_format": each} for each in formats}
    raise Question(f"{where}: nothing says which part of {quoted(example)} is the day.", answers)


def _evenly_spaced(days: list[int | None]) -> bool:
    gaps = np.diff(np.unique([day for day in days if day is not None]))
    return len(gaps) >= 4 and bool(np.ptp(gaps) == 0 or (gaps.min() >= 28 and np.ptp(gaps) <= 3))


def _check_years(read: Mapping[str, DateSpelling], where: str) -> None:
    """`Jan 08, Jan 15, Jan 22` are days of one year, not Januaries seven years apart."""
    short = {text: s.day_first or 0 for text, s in read.items() if s.short_year}
    starts = sorted(set(short.values()))
    if len(starts) > 2 and np.median(np.diff(starts)) > 360:
        raise InputError(
            f"{where}: the number in {quoted(next(iter(short)))} could be a year or a day. "
            "Write the year in full, or give --date-format, such as %b-%y or %d-%b."
        )
