"""The reading of one table: the rows that are left out, and all there is to tell the user."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import Keys, case_warning, excluded, read_keys
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.groups import combinations, firsts
from newsvendor_cli.read.cells.numbers import BAD, looks_numeric, number, numbers, value_numbers
from newsvendor_cli.read.cells.table import Column, Faults, described, from_cells, listed
from newsvendor_cli.read.mapping import Mapped, Part, ReadOptions
from newsvendor_cli.read.meanings import KEY
from newsvendor_cli.read.words import folded
from newsvendor_cli.sales.history import ReadSummary
from newsvendor_cli.sales.timeline import Timeline

_DASH = -np.inf
_AIDS = {"name", "order", "unit", "price", "received"}
"""The meanings of the columns that only help to read or to check the others."""

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FEW = 12
"""A column with no more values than this sorts rows into kinds. One with more describes them."""


class Reader(Mapped):
    """Of the `options`, only those count that a mapping does not hold, such as `until`."""

    def __init__(self, mapped: Mapped, options: ReadOptions) -> None:
        super().__init__(mapped.table, mapped.part)
        self.options = options
        self.faults = Faults(self.table)
        self.uses: list[str] = []
        """What each column that was read is for, as phrases of the summary."""
        self.rules: list[str] = []
        self.skipped = list(self.table.skipped)
        self.warnings = list(self.table.warnings)
        self.used = {column for column in self.table.columns if {*self[column].means} - _AIDS}
        """The columns that bear on the result."""
        self.used.update(self.table.called(*options.value_columns, *options.attribute_columns))

    def key(self) -> dict[Column, Column]:
        """Return each column of the key with its blanks filled, as far as other cells tell."""
        key = {column: column for column in self.having(*KEY)}
        for code, name in product(self.having("item")[:1], self.having("name")):
            if (key[code].blank & ~name.blank).any():
                key[code] = _coded_by_name(key[code], name, self.having("variant"))
                self.used.add(name)
                rule = f"Where {quoted(code.name)} is blank, {quoted(name.name)} names the item."
                self.rules.append(rule)
        for code, variant in product(self.having("item")[:1], self.having("variant")):
            if variant.blank.any():
                key[variant] = _as_elsewhere(variant, [key[code]], ~key[code].blank)
        self.uses.append(f"item {described([*key])}" if key else "one item")
        return key

    def items(self, keys: Sequence[Column], timeline: Timeline) -> Keys:
        """Return the items that these columns name, if a history of them can be held."""
        items = read_keys(keys, self.part.ignore_case)
        if len(items.frame) * timeline.periods > limits.ITEM_PERIODS:
            raise InputError(
                f"{self.table.source} has more than {limits.ITEM_PERIODS:,} items × periods. "
                "Give a longer --period, or split it by item."
            )
        self.warnings += case_warning(items.frame)
        return items

    def quantities(self, columns: Sequence[Column]) -> list[Floats]:
        """Return a number for each value of each column: NaN if blank, and BAD if unreadable.

        Accounting formats write zero as a dash, but then no zero is written as 0.
        """
        read = [value_numbers(column, self.part.decimal, _DASH) for column in columns]
        if any((values == _DASH).any() for values in read):
            has_zeros = any((values == 0).any() for values in read)
            self.rules.append(f"A dash is {'not observed' if has_zeros else 'zero'}.")
            read = [np.where(each == _DASH, np.nan if has_zeros else 0, each) for each in read]
        return read

    def skip(self, rows: Mask, noun: str, why: str = "", units: Floats | None = None) -> Mask:
        """Note that these rows are left out, and return the others."""
        if rows.any():
            if units is not None:
                why += f" ({counted(np.abs(np.nan_to_num(units[rows], posinf=0)).sum(), 'unit')})"
            self.skipped.append(f"{counted(int(np.count_nonzero(rows)), noun)} {why}".strip())
        return ~rows

    def skip_totals(self, rows: Mask, noun: str, labels: Sequence[Column]) -> Mask:
        """Rows of sums are named, since one of them may be an item after all."""
        cells = ([label.cell(row) for label in labels] for row in np.flatnonzero(rows)[:100])
        names = [next((t for t in texts if not looks_numeric(t) and t), "") for texts in cells]
        named = listed([name for name in dict.fromkeys(names) if name], 3)
        return self.skip(rows, f"totals {noun}", named and f"({named})")

    def exclude(self, keys: Sequence[Column], noun: str, units: Floats | None = None) -> Mask:
        """Return the rows that --exclude leaves in."""
        found = excluded(keys, self.part.exclude, self.part.ignore_case)
        idle = (pattern for pattern, rows in found.items() if not rows.any())
        self.warnings += [f"--exclude {quoted(pattern)} fits no item." for pattern in idle]
        return self.skip(np.any([*found.values()], axis=0), noun, "under --exclude", units)

    def settle_blanks(self, units: Floats) -> None:
        """In place, make blanks what the part says, and cells that cannot be read not observed."""
        count, zero = 0, self.part.blank == "zero"
        for some in np.array_split(units, units.size // limits.CELLS_AT_ONCE + 1):
            if not np.isfinite(some.sum()):
                count += int(np.count_nonzero(np.isnan(some)))
                np.nan_to_num(some, copy=False, nan=0 if zero else np.nan, posinf=np.nan)
        if count:
            rule = "zero" if zero else "not observed (--blank zero changes that)"
            self.rules.append(f"{counted(count, 'blank cell')} read as {rule}.")

    def require(self, kept: Mask) -> None:
        if not kept.any():
            raise InputError(
                f"{self.table.source} has no sales left after skipping "
                f"{', '.join(self.skipped) or 'its rows'}. Check the file and the flags; "
                "--where COLUMN=VALUE keeps the rows of a status."
            )

    def summary(self, shape: str) -> ReadSummary:
        """Return what there is to say of a table of this shape."""
        unused = [c.name for c in self.table.columns if c not in self.used and c.name]
        uses = "; ".join([*self.uses, f"not used: {listed(unused)}"] if unused else self.uses)
        return ReadSummary(f"Read as {shape}: {uses}.", self.rules, self.skipped, self.warnings)


def _coded_by_name(code: Column, name: Column, variants: Sequence[Column]) -> Column:
    """Fill a blank code with that of the other rows with its name, or else with that name."""
    code = _as_elsewhere(code, [name, *variants], ~name.blank)
    text, by_name = pa.concat_arrays([code.text, name.text]), name.codes + np.int64(len(code.text))
    return Column(code.name, text, np.where(code.blank, by_name, code.codes))


def _as_elsewhere(column: Column, by: Sequence[Column], rows: Mask) -> Column:
    """A blank takes the value that the rows like it have, if they all have the same."""
    source = firsts(group := combinations(by), ~column.blank)
    disputed = np.isin(group, group[~column.blank & column.differs(source)])
    return column.take(np.where(rows & column.blank & ~disputed, source, np.arange(len(column))))


def units_under(column: Column, rows: Mask, units: Floats) -> dict[str, float]:
    """Return the units in these rows under each value of a column, the most first."""
    some = column.take(rows).distinct
    sums = np.bincount(some.codes, np.nan_to_num(units[rows], posinf=0)).tolist()
    return dict(sorted(zip(some.text.to_pylist(), sums, strict=True), key=lambda each: -each[1]))


def with_units(sums: dict[str, float]) -> str:
    """Return those as `'Web' (12 units), 'Shop' (5 units)`."""
    shown = [f"{quoted(text, 40)} ({counted(sums[text], 'unit')})" for text in [*sums][:FEW]]
    return ", ".join(shown) + ", …" * (len(sums) > FEW)


# `--where`: conditions such as `Status=Done,Paid`, which are parsed and never run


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
    cells = np.where(cells == BAD, numbers(column, None, percent=True), cells)  # by the other mark
    if read and np.isfinite(cells).any():
        bound = next((each for each in (read.point, read.comma) if each is not None), np.nan)
        return np.where(cells == BAD, np.nan, cells), bound / (100 if read.percent else 1)
    dates, day = (
        read_dates(each, part.date_format, "--where") for each in (column, from_cells("", [value]))
    )
    fits = day.known[0] and (day.grain == "number") == (dates.grain == "number")
    return np.where(dates.known, dates.days, np.nan), float(day.days[0]) if fits else np.nan
