"""`--where`: conditions on columns, such as `Status=Done,Paid`. They are parsed, and never run."""

import operator
import re
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.dates.read import read_dates
from newsvendor_cli.files.layout.contents import holds_numbers
from newsvendor_cli.files.layout.names import TIME_ROLES, role
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.quantities import BAD, NumberReader, number
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import folded

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    text: str
    place: int
    met: Mask
    names_values: bool
    """Whether it lists the very values to keep."""
    warning: str | None = None


def split(text: str) -> tuple[str, str, str]:
    """The column's name, the sign and the value."""
    found = re.fullmatch(r"(.+?)\s*(!=|<>|<=|>=|==?|<|>)(.*)", text.strip(), re.DOTALL)
    if not found:
        raise InputError(
            f"--where {quoted(text)} must be a column, a sign and a value, such as "
            "'Status=Done,Paid', 'Type!=Transfer' or 'UnitPrice>0'."
        )
    return found[1], {"<>": "!=", "==": "="}.get(found[2], found[2]), found[3].strip()


def conditions(table: Table, options: ReadOptions) -> list[Condition]:
    found = [_condition(text, table, options) for text in options.where]
    if found and not np.all([condition.met for condition in found], axis=0).any():
        hints = "".join(f" {each.warning}" for each in found if each.warning)
        raise InputError(f"No row of {table.source} meets --where. Loosen it.{hints}")
    return found


def _condition(text: str, table: Table, options: ReadOptions) -> Condition:
    name, sign, value = split(text)
    place = table.find(name, "where")
    column = table.columns[place]
    if sign in _COMPARISONS:
        cells, bound = _comparable(table, column, value, options)
        if np.isnan(bound) or np.isnan(cells).all():
            raise InputError(
                f"--where {quoted(text)}: {sign} compares numbers or dates. Give one, and a "
                "column of them, or list values with = or !=."
            )
        return Condition(text, place, _COMPARISONS[sign](cells, bound), False)
    texts = column.distinct.text.to_pylist()
    own = [_plain(cell) for cell in texts]
    values = [value] if _plain(value) in own else [part.strip() for part in value.split(",")]
    wanted = {_plain(each) for each in values}
    same = np.array([cell in wanted for cell in own])[column.distinct.codes]
    warning = None
    if absent := [each for each in values if _plain(each) not in own]:
        warning = f"--where: {quoted(name)} is never {listed(absent)}. It has {listed(texts, 8)}."
    return Condition(text, place, same == (sign == "="), sign == "=", warning)


def _plain(text: str) -> str:
    """Case and accents do not count, nor the zeros of `2.00`."""
    return re.sub(r"(?<=\d)[.,]00?$", "", folded(text))


def _comparable(
    table: Table, column: Column, value: str, options: ReadOptions
) -> tuple[Floats, float]:
    """The cells and the value, as numbers or as days; NaN for what is neither."""
    read = number(value)
    if holds_numbers(column) and (read or role(column.name) not in TIME_ROLES):
        numbers = NumberReader(table, [column], options.decimal, decimal_is_hint=True)
        cells = numbers.values(column, percent=True)[column.codes]
        bounds = [each for each in (read.point, read.comma) if each is not None] if read else []
        scale = 100 if read and read.percent else 1
        return np.where(cells == BAD, np.nan, cells), bounds[0] / scale if bounds else np.nan
    dates, bound = (
        read_dates(each, options.date_format, "--where")
        for each in (column, from_cells("", [value]))
    )
    fits = bound.known[0] and (bound.grain == "number") == (dates.grain == "number")
    return np.where(dates.known, dates.days, np.nan), float(bound.days[0]) if fits else np.nan
