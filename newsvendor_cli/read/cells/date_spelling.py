"""What one piece of text may mean as a date or a period, in the main Western European languages.

The words are in lower case, without accents.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Literal

from newsvendor_cli.read.words import folded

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
