"""Where a table keeps its time: in columns that date each row, or in headers that name periods."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.dates.read import YEAR_AND_NUMBER, from_numbers
from newsvendor_cli.files.layout.contents import (
    combinations,
    first_rows,
    holds_numbers,
    holds_times,
    mostly,
    spelled,
)
from newsvendor_cli.files.layout.names import DATED_ROLES, TIME_ROLES, UNITS_OF_TIME, Role, role
from newsvendor_cli.files.layout.shapes import Time
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.quantities import looks_numeric
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed

_NUMBERED = (Role.DATE, Role.TIME, *UNITS_OF_TIME)
_LOOKED_AT = 60

_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)


def find_time(table: Table, options: ReadOptions, taken: set[int]) -> Time | None:
    """Dates come before a year with its months or weeks, and those before plain numbers."""
    roles = {i: role(c.name) for i, c in enumerate(table.columns) if i not in taken}
    kinds = {
        i: _time_kind(table.columns[i], options.date_format, named=found in TIME_ROLES)
        for i, found in roles.items()
        if found in TIME_ROLES or i < _LOOKED_AT
    }

    def those(kind: str, *wanted: Role) -> list[int]:
        return [i for i in kinds if kinds[i] == kind and roles[i] in wanted]

    clocks = [i for i in roles if roles[i] is Role.TIME]
    clock = next((i for i in clocks if _holds_clock(table.columns[i])), None)
    years = [i for i in those("numbers", Role.YEAR) if len(table.columns[i].sample[0]) > 1][:1]
    if options.date_column:
        place = table.find(options.date_column, "date_column")
        in_year = place in those("numbers", *UNITS_OF_TIME[1:])
        return Time((*years, place) if in_year else (place,), clock)
    for wanted in DATED_ROLES:
        if found := those("dates", wanted):
            return Time((_only(table, found),), clock)
    for unit in (
        (Role.MONTH, Role.DAY),
        (Role.WEEK,),
        (Role.MONTH,),
        (Role.PERIOD,),
        (Role.QUARTER,),
    ):
        parts = [those("numbers", part) for part in unit]
        if years and all(parts):
            return Time((*years, *(part[0] for part in parts)), clock)
    for found in (
        those("dates", Role.UNKNOWN, Role.DETAIL, Role.ORDER, Role.LABEL, Role.CONTEXT, Role.YEAR),
        those("dates", Role.LATER_DATE),
        those("numbers", *_NUMBERED),
        years,
    ):
        if found:
            return Time((_only(table, found),), None if clock in found else clock)
    return None


def _holds_clock(column: Column) -> bool:
    hours = squeezed(column.name) != "time" and all(map(str.isdecimal, column.sample))
    return holds_times(column) or (hours and mostly(column, lambda text: float(text) <= 24))


def time_column(table: Table, time: Time) -> Column:
    """The one column, or the parts joined into dates such as `2024 W7`."""
    parts = [table.columns[place] for place in time.parts]
    if len(parts) == 1:
        return parts[0]
    codes = combinations(parts)
    cells = [[part.cell(row) for part in parts] for row in first_rows(codes)]
    unit = role(parts[1].name)
    beyond_months = sum(text.isdecimal() and int(text) > 13 for _, text, *_ in cells) > 1
    weeks = unit is Role.WEEK or (unit is Role.PERIOD and beyond_months)
    marker = "W" if weeks else "Q" if unit is Role.QUARTER else "M" if len(parts) == 2 else ""
    texts = [
        " ".join([year, marker * looks_numeric(part) + part, *day]).strip()
        for year, part, *day in cells
    ]
    joined = from_cells(" + ".join(part.name for part in parts), texts)
    return replace(joined, codes=joined.codes[codes])


def _time_kind(column: Column, date_format: str | None, named: bool) -> str | None:
    """Only under a fitting name does a plain number count as a date."""

    def grain(text: str) -> str | None:
        if named and not date_format and re.fullmatch(r"\d+(\.0+)?|\d{5,}[.,]\d+", text):
            return from_numbers(np.array([float(text.replace(",", "."))]), weeks=False)[0]
        if named and re.fullmatch(YEAR_AND_NUMBER, text):
            return "week"
        read = spelled(text, date_format)
        if read is None or read.label or (not named and not date_format and looks_numeric(text)):
            return None
        return read.grain

    if column.typed_numbers and not named:
        return None
    if mostly(column, lambda text: grain(text) not in (None, "number")):
        return "dates"
    return "numbers" if mostly(column, grain) else None


def _only(table: Table, places: list[int]) -> int:
    columns = [table.columns[place] for place in places]
    if len({tuple(text[:10] for text in column.sample) for column in columns}) > 1:
        names = listed([column.name for column in columns])
        raise InputError(
            f"{table.source}: any of {names} could date the sales. Choose with --date-column."
        )
    return places[0]


@dataclass(frozen=True)
class PeriodHeaders:
    """Headers of one kind: not the quarters among months, nor the values among units."""

    places: tuple[int, ...]
    label: str
    dated: bool
    cycle: int


def period_headers(table: Table, options: ReadOptions, taken: set[int]) -> list[PeriodHeaders]:
    """The largest set of headers under each label, largest first."""
    groups: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    for place, column in enumerate(table.columns):
        read = None if place in taken else spelled(column.name, options.date_format)
        if place not in taken and re.fullmatch(YEAR_AND_NUMBER, column.name):
            groups["", "dates", 0].append(place)
        elif read and (read.grain != "number" or role(column.name) is not Role.BARCODE):
            kind: str = "dates" if read.grain in ("day", "week", "month") else read.grain
            if column.name.isdecimal() and read.grain == "number":
                as_date = from_numbers(np.array([read.day_first], dtype=float), weeks=False)[0]
                kind = "number" if as_date == "number" else "digits"
            groups[read.label, kind, read.cycle].append(place)
    found: dict[str, PeriodHeaders] = {}
    for (label, kind, cycle), places in sorted(groups.items(), key=lambda g: -len(g[1])):
        dated = kind in ("dates", "quarter")
        if len(places) > 1 or dated or not label:
            found.setdefault(label, PeriodHeaders(tuple(places), label, dated, cycle))
    return list(found.values())


def choose_headers(
    table: Table, found: list[PeriodHeaders], options: ReadOptions, aside: set[int]
) -> PeriodHeaders:
    """The set that holds the sales, where each period has several columns."""
    if options.quantity_column:
        wanted = [h for h in found if squeezed(h.label) == squeezed(options.quantity_column)]
    else:
        large = [h for h in found if 2 * len(h.places) > len(found[0].places)]
        wanted = [h for h in large if role(h.label) in _MEASURES[:2]]
        wanted = wanted or [h for h in large if not h.label or role(h.label) in _MEASURES] or large
    if len(wanted) != 1:
        examples = listed([table.columns[h.places[0]].name for h in wanted or found])
        raise InputError(
            f"{table.source} has periods across, under headers such as {examples}. Say which are "
            "the sales by giving --quantity-column the word that they share, if they have one."
        )
    _check_lookalikes(table, wanted[0], options, aside)
    return wanted[0]


def _check_lookalikes(
    table: Table, headers: PeriodHeaders, options: ReadOptions, aside: set[int]
) -> None:
    """A mistyped period must not pass for a column of something else."""
    shapes = {_shape(table.columns[place].name) for place in headers.places}
    for place in sorted(set(range(len(table.columns))) - set(headers.places) - aside):
        column = table.columns[place]
        between = headers.places[0] < place < headers.places[-1]
        alike = _shape(column.name) in shapes and "9" in _shape(column.name)
        read = spelled(column.name, options.date_format)
        # `Fbe-24` reads as period 24 of something called fbe.
        unread = read is None or (headers.dated and read.grain == "number" and bool(read.label))
        stranger = (
            unread and role(column.name) is Role.UNKNOWN and "total" not in column.name.lower()
        )
        if stranger and (alike or between) and holds_numbers(column) and not options.skip_bad_rows:
            raise InputError(
                f"{table.source}: the header {quoted(column.name)} of column {place + 1} is not a "
                "period like those beside it. Correct it, or skip it with --skip-bad-rows."
            )


def _shape(name: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "a", name))
