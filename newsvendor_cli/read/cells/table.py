"""A table of cells, and messages about cells that are bad."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from difflib import get_close_matches
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, flag, quoted
from newsvendor_cli.read.words import squeezed

Codes = NDArray[np.integer[Any]]

PADDING = " \t\r\n\0\x1a\xa0\u2007\u200b\u202f\u3000\ufeff"
UNCALCULATED = "#UNCALCULATED!"
"""What a workbook's formula with no stored value reads as."""
RECALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it"
TWO_READINGS = r"^[-+(]?[1-9][0-9]{0,2}[.,][0-9]{3}[-)]?$"
"""A number such as 1,200, whose mark may be for decimals or for thousands."""
_SAMPLE = 200
_TOO_LARGE = r"-?(\d{16,}|[\d.]+[eE]\+?\d\d+)"
_BLANK = pa.scalar("", pa.large_string())
_TRIM = pc.TrimOptions(PADDING)


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `values[codes[i]]`, so that a value which repeats is parsed about once."""

    name: str
    values: pa.Array
    """Trimmed text, or numbers or times where the source has types. A value may repeat."""
    codes: Codes
    exact: Floats | None = None
    """For text, the number behind each value that a workbook held as a number; else NaN."""

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def typed_numbers(self) -> bool:
        return pa.types.is_integer(self.values.type) or pa.types.is_floating(self.values.type)

    @cached_property
    def text(self) -> pa.Array:
        """Each value as text; a blank is the empty string."""
        return as_text(self.values)

    @cached_property
    def blank_values(self) -> Mask:
        if pa.types.is_large_string(self.values.type):
            return mask(pc.equal(self.values, _BLANK))
        return mask(pc.is_null(self.values, nan_is_null=True))

    @property
    def blank(self) -> Mask:
        return self._by_row(self.blank_values)

    def _by_row(self, chosen: Mask) -> Mask:
        return chosen[self.codes] if chosen.any() else np.zeros(len(self), dtype=bool)

    @cached_property
    def sample(self) -> list[str]:
        """The text of some filled cells, from all over the column."""
        codes = self.codes[~self.blank] if self.blank_values.any() else self.codes
        spread = np.linspace(0, len(codes) - 1, min(len(codes), _SAMPLE)).astype(np.int64)
        return as_text(self.values.take(codes[spread])).to_pylist()

    @cached_property
    def distinct(self) -> "Column":
        """The same cells as text, each value once."""
        encoded = self.text.dictionary_encode()
        return Column(self.name, encoded.dictionary, encoded.indices.to_numpy()[self.codes])

    def cell(self, row: int | np.integer[Any]) -> str:
        return as_text(self.values.slice(int(self.codes[row]), 1))[0].as_py()

    def cells(self) -> list[object]:
        """Return each row's text, or the number that the source has there."""
        values = (self.values if self.typed_numbers else self.text).to_pylist()
        exact = [np.nan] * len(values) if self.exact is None else self.exact.tolist()
        return [values[code] if np.isnan(exact[code]) else exact[code] for code in self.codes]

    def strings(self) -> pd.Series:
        """Return each row's text."""
        return self.text.take(self.codes).to_pandas()

    def differs(self, others: Ints) -> Mask:
        """Say of each row i whether its text differs from that of row `others[i]`."""
        return self.distinct.codes != self.distinct.codes[others]

    def map(self, function: Callable[[str], object], dtype: type | None = None) -> NDArray[Any]:
        """Return a function of each row's text, which is called once for each value."""
        return np.array([function(text) for text in self.text.to_pylist()], dtype)[self.codes]

    def rewritten(self, change: Callable[[str], str]) -> "Column":
        """Return the column with each text changed. What the source has as a number stays one."""
        if self.typed_numbers:
            return self
        return replace(self, values=pa.array(map(change, self.text.to_pylist()), pa.large_string()))

    def texts(self, rows: Ints | Mask | slice = slice(None)) -> list[str]:
        """Return the different texts of these rows."""
        return self.take(rows).distinct.text.to_pylist()

    def matches(self, pattern: str) -> Mask:
        """The rows whose text matches an RE2 pattern, in either letter case."""
        return self._by_row(mask(pc.match_substring_regex(self.text, pattern, ignore_case=True)))

    def take(self, rows: Ints | Mask | slice) -> "Column":
        """These rows, which may repeat, and only their values."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        if used.all():
            return replace(self, codes=codes)
        renumbered = (np.cumsum(used) - 1).astype(codes.dtype)
        exact = None if self.exact is None else self.exact[used]
        return Column(self.name, self.values.filter(used), renumbered[codes], exact)


def from_cells(name: str, cells: Sequence[object]) -> Column:
    """A column of Python values of any mix of types."""
    places: dict[object, int] = {}
    # True equals 1 as a key, so it goes in as its text.
    codes = [
        places.setdefault(str(c) if c is True or c is False else c, len(places)) for c in cells
    ]
    exact = [cell if isinstance(cell, int | float) else np.nan for cell in places]
    values = pa.array(map(cell_text, places), pa.large_string())
    return Column(name, values, np.array(codes, dtype=np.int32), np.array(exact, dtype=float))


def cell_text(cell: object) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):
        return f"{cell.date()}" if cell.time() == time() else f"{cell.date()} {cell.time()}"
    return str(cell).strip(PADDING)


def as_text(array: pa.Array) -> pa.Array:
    """Whole numbers have no point or exponent, and midnight no time."""
    if pa.types.is_large_string(array.type) and not array.null_count:
        return array
    if pa.types.is_timestamp(array.type):
        array = pc.replace_substring_regex(array.cast(pa.string()), r" 00:00:00(\.0+)?$", "")
    text = _decimals(array) if pa.types.is_floating(array.type) else array.cast(pa.large_string())
    return text.fill_null(_BLANK) if text.null_count else text


def _decimals(array: pa.Array) -> pa.Array:
    """Return floats as text, with null for NaN. Arrow alone would write -0, nan and 1e+10."""
    numbers = array.to_numpy(zero_copy_only=False)
    whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2.0**63)
    digits = pa.array(np.where(whole, numbers, 0).astype(np.int64), mask=~whole)
    others = pa.array(numbers, mask=whole | np.isnan(numbers))
    texts = [
        each.cast(pa.large_string()) for each in (digits, others) if each.null_count < len(each)
    ]
    return pc.coalesce(*texts) if texts else pa.nulls(len(array), pa.large_string())


def mask(array: pa.Array) -> Mask:
    return array.to_numpy(zero_copy_only=False)


def from_arrow(name: str, array: pa.Array) -> Column:
    return from_blocks(name, [array.dictionary_encode(null_encoding="encode")])


def from_blocks(name: str, blocks: Sequence[pa.Array]) -> Column:
    """Join blocks of rows of whole numbers, or each coded by its own values. Text is trimmed."""
    if not pa.types.is_dictionary(blocks[0].type):
        array = pa.concat_arrays(blocks)
        counts = array.to_numpy(zero_copy_only=False)  # a blank is NaN
        if 0 <= counts.min() <= (most := counts.max()) < len(counts) / 16:  # each is its own code
            return Column(name, pa.array(range(most + 1)), counts.astype(np.min_scalar_type(most)))
        return from_arrow(name, array)
    values = pa.concat_arrays([block.dictionary for block in blocks])
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        values = pc.utf8_trim(as_text(values), options=_TRIM)
    if len(blocks) == 1:
        small = np.min_scalar_type(len(values))
        return Column(name, values, blocks[0].indices.to_numpy().astype(small))
    sizes = [len(block.dictionary) for block in blocks]
    renumbered = np.arange(len(values))
    # Times and invoice numbers seldom repeat between blocks, so merging them gains nothing.
    if len(values[: sum(sizes[:2])].unique()) < 0.9 * sum(sizes[:2]):
        merged = values.dictionary_encode()
        values, renumbered = merged.dictionary, merged.indices.to_numpy()
    own = np.split(renumbered.astype(np.min_scalar_type(len(values))), np.cumsum(sizes))
    codes = [new.take(block.indices.to_numpy()) for new, block in zip(own, blocks, strict=False)]
    return Column(name, values, np.concatenate(codes))


@dataclass(frozen=True)
class Table:
    source: str
    """What messages call the file."""
    columns: tuple[Column, ...]
    rows: Ints
    """The number of each row, as a spreadsheet would show it."""
    separator: str | None = None
    skipped: tuple[str, ...] = ()
    """What was left out, in words."""
    warnings: tuple[str, ...] = ()
    sheet: str | None = None
    """Its title, where a workbook has several sheets."""
    header_row: int | None = None
    """The number of the row that names the columns, or 0 if none does. None for typed columns."""
    encoding: str | None = None
    """As the user stated it."""
    title: str = ""
    """The text of the rows above the header."""

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, rows: Mask, what: str | None = None) -> "Table":
        """The other rows. `what` is the name of one dropped row, for the summary."""
        if not rows.any():
            return self
        skipped = (counted(int(rows.sum()), what),) if what else ()
        return replace(self.take(~rows), skipped=self.skipped + skipped)

    def take(self, rows: Ints | Mask) -> "Table":
        """These rows, which may repeat."""
        return replace(
            self, columns=tuple(c.take(rows) for c in self.columns), rows=self.rows[rows]
        )

    def locate(self, row: int | np.integer[Any], column: Column) -> str:
        """Return how a message names a cell."""
        name = column.name and f", column {quoted(column.name)}"
        return f"{self.source}, row {self.rows[row]}{name}"

    def refuse(self, column: Column, rows: Mask, problem: str, fix: str = "Correct it") -> None:
        """Stop if there are any such `rows`, and name the cell of the first."""
        Faults(self).add(column, rows, problem, fix).refuse()

    def called(self, *names: str) -> list[Column]:
        """Return the columns that a user may mean by these names."""
        return [c for name in names for c in self.columns if squeezed(c.name) == squeezed(name)]

    def find(self, name: str, setting: str) -> Column:
        """Return the one column that a setting names."""
        found = [column for column in self.columns if column.name == name] or self.called(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{flag(setting)}: {self.source} has {len(found)} columns called {quoted(name)}. "
                "Rename all but one."
            )
        raise no_such_column(name, setting, [self])


def no_such_column(name: str, setting: str, tables: Sequence[Table]) -> InputError:
    """Return the refusal of a name, given in a setting, that none of these tables has."""
    names = [column.name for table in tables for column in table.columns]
    close = get_close_matches(name, names, n=1)
    hint = f"Did you mean {quoted(close[0])}?" if close else f"There are {listed(names, 12)}."
    sources = " or ".join(table.source for table in tables)
    return InputError(f"{flag(setting)}: there is no column {quoted(name)} in {sources}. {hint}")


def described(columns: Sequence[Column]) -> str:
    return " + ".join(quoted(c.name, 40) if c.name else "(no name)" for c in columns)


def key_at(keys: Sequence[Column], row: int) -> str:
    """Return how a message names a row's item."""
    return quoted(" / ".join(key.cell(row) for key in keys))


def listed(names: list[str], most: int = 5) -> str:
    shown = ", ".join(quoted(name, 40) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


class Faults:
    """Cells that cannot be read: the first is named, and the others are counted."""

    def __init__(self, table: Table) -> None:
        self.rows: Mask = np.zeros(len(table), dtype=bool)
        self._table, self._cells = table, 0
        self._first, self._fix = "", ""

    def add(self, column: Column, bad: Mask, problem: str, fix: str = "Correct it") -> Self:
        """`problem` follows the value, as in "is not a number"."""
        if not bad.any():
            return self
        if not self.rows[: (row := int(bad.argmax())) + 1].any():
            value = quoted(text) if (text := column.cell(row)) else "a blank"
            if text == UNCALCULATED:
                value, problem, fix = "the formula", "has no stored value", RECALCULATE
            elif problem == "is not a number" and re.fullmatch(_TOO_LARGE, text):
                problem += " within the limit of 1e15"
            elif problem == "is not a number" and re.match(TWO_READINGS, text):
                problem, fix = "may have a mark for decimals or for thousands", "Give --decimal"
            self._first, self._fix = f"{self._table.locate(row, column)}: {value} {problem}.", fix
        self._cells += int(bad.sum())
        self.rows |= bad
        return self

    def settle(self, skip: bool) -> tuple[str, ...]:
        """Refuse the table, or under --skip-bad-rows return a warning."""
        if not skip:
            self.refuse(", or go on without such rows with --skip-bad-rows")
        return (f"Skipped {self}",) if self._cells else ()

    def refuse(self, alternative: str = "") -> None:
        """Stop if there is any fault. `alternative` follows the fix in the message."""
        if self._cells:
            raise InputError(f"{self} {self._fix}{alternative}.")

    def __str__(self) -> str:
        others = f" {counted(self._cells - 1, 'other cell')} cannot be read either."
        return self._first + others * (self._cells > 1)
