"""Finding the columns that date each row, and reading them as one."""

import re
from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.sales.contents import (
    combinations,
    first_rows,
    holds_times,
    mostly,
    spelled,
)
from newsvendor_cli.files.sales.layout import Time
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.date_numbers import from_numbers
from newsvendor_cli.files.tables.dates import YEAR_AND_NUMBER
from newsvendor_cli.files.tables.number_spelling import looks_numeric
from newsvendor_cli.files.tables.table import Table, listed

_UNITS = (Role.DAY, Role.WEEK, Role.PERIOD, Role.MONTH, Role.QUARTER)
_DATED = (Role.DATE, Role.TIME, Role.DAY, Role.WEEK, Role.PERIOD, Role.SOME_DATE, *_UNITS[3:])
_NUMBERED = (Role.DATE, Role.TIME, *_UNITS)
TIME_ROLES = (*_DATED, Role.LATER_DATE, Role.YEAR)

_LOOKED_AT = 60


def find_time(table: Table, options: ReadOptions, taken: set[int]) -> Time | None:
    """Dates come before a year with its months or weeks, and those before plain numbers."""
    roles = {i: role(c.name) for i, c in enumerate(table.columns) if i not in taken}
    kinds = {
        i: _kind(table.columns[i], options.date_format, named=found in TIME_ROLES)
        for i, found in roles.items()
        if found in TIME_ROLES or i < _LOOKED_AT
    }

    def those(kind: str, *wanted: Role) -> list[int]:
        return [i for i in kinds if kinds[i] == kind and roles[i] in wanted]

    clock = next(
        (i for i in roles if roles[i] is Role.TIME and holds_times(table.columns[i])), None
    )
    years = [i for i in those("numbers", Role.YEAR) if len(table.columns[i].sample[0]) > 1][:1]
    if options.date_column:
        place = table.find(options.date_column, "date_column")
        in_year = place in those("numbers", *_UNITS[1:])
        return Time((*years, place) if in_year else (place,), clock)
    for wanted in _DATED:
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
        those("dates", Role.UNKNOWN, Role.DETAIL, Role.LABEL, Role.CONTEXT, Role.YEAR),
        those("dates", Role.LATER_DATE),
        those("numbers", *_NUMBERED),
        years,
    ):
        if found:
            return Time((_only(table, found),), clock)
    return None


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


def _kind(column: Column, date_format: str | None, named: bool) -> str | None:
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
