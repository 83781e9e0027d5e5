"""`--where`: conditions on columns, such as `Status=Done,Paid`. They are parsed, and never run."""

import operator
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.numbers import BAD, number, numbers
from newsvendor_cli.read.cells.table import Column, from_cells, listed
from newsvendor_cli.read.mapping import Mapped, Part
from newsvendor_cli.read.words import folded

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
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


def conditions(mapped: Mapped) -> list[Condition]:
    """Return the part's conditions, with the rows that meet each."""
    found = [_condition(text, mapped) for text in mapped.part.where]
    if found and not np.all([condition.met for condition in found], axis=0).any():
        hints = "".join(f" {each.warning}" for each in found if each.warning)
        raise InputError(f"No row of {mapped.table.source} meets --where. Loosen it.{hints}")
    return found


def filtered(mapped: Mapped, *meanings: str) -> tuple[Mapped, list[Condition]]:
    """Drop the rows that fail a condition, and return the conditions for the rows that are left.

    Given `meanings`, only conditions on such columns drop rows.
    """
    table, where = mapped.table, conditions(mapped)
    dropped = np.zeros(len(table), dtype=bool)
    for condition in where:
        if not meanings or condition.place in mapped.places(*meanings):
            dropped |= ~condition.met
    skipped = (f"{counted(int(dropped.sum()), 'row')} under --where",) * bool(dropped.any())
    warnings = (*table.warnings, *(each.warning for each in where if each.warning))
    table = replace(table.without(dropped), skipped=table.skipped + skipped, warnings=warnings)
    return Mapped(table, mapped.part), [each._replace(met=each.met[~dropped]) for each in where]


def _condition(text: str, mapped: Mapped) -> Condition:
    name, sign, value = split(text)
    column = mapped.table.find(name, "where")
    place = mapped.place[column]
    if sign in _COMPARISONS:
        cells, bound = _comparable(column, value, mapped.part)
        if np.isnan(bound) or np.isnan(cells).all():
            raise InputError(
                f"--where {quoted(text)}: {sign} compares numbers or dates. Give one, and a "
                "column of them, or list values with = or !=."
            )
        return Condition(text, place, _COMPARISONS[sign](cells, bound), False)
    own = set(map(_plain, texts := column.texts()))
    values = [value] if _plain(value) in own else [part.strip() for part in value.split(",")]
    same = column.map(lambda cell: _plain(cell) in map(_plain, values))
    warning = None
    if absent := [each for each in values if _plain(each) not in own]:
        warning = f"--where: {quoted(name)} is never {listed(absent)}. It has {listed(texts, 8)}."
    return Condition(text, place, same == (sign == "="), sign == "=", warning)


def _plain(text: str) -> str:
    """Case and accents do not count, nor the zeros of `2.00`."""
    return re.sub(r"(?<=\d)[.,]00?$", "", folded(text))


def _comparable(column: Column, value: str, part: Part) -> tuple[Floats, float]:
    """Return the cells and the value, as numbers or as days; NaN for what is neither."""
    cells, read = numbers(column, part.decimal or ".", percent=True), number(value)
    if read and np.isfinite(cells).any():
        bound = next((each for each in (read.point, read.comma) if each is not None), np.nan)
        return np.where(cells == BAD, np.nan, cells), bound / (100 if read.percent else 1)
    dates, day = (
        read_dates(each, part.date_format, "--where") for each in (column, from_cells("", [value]))
    )
    fits = day.known[0] and (day.grain == "number") == (dates.grain == "number")
    return np.where(dates.known, dates.days, np.nan), float(day.days[0]) if fits else np.nan
