"""Cells as numbers: what one text may mean, and one decimal mark for the whole table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import FEW, Column, mask
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.read.cells.numbers import BAD as BAD
from newsvendor_cli.read.cells.numbers import NumberSpelling as NumberSpelling
from newsvendor_cli.read.cells.numbers import is_dash as is_dash
from newsvendor_cli.read.cells.numbers import looks_numeric as looks_numeric
from newsvendor_cli.read.cells.numbers import means_blank as means_blank
from newsvendor_cli.read.cells.numbers import number as number

_PLAIN = r"^-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?$"
_EITHER = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$"


@dataclass(frozen=True)
class NumberReader:
    """Reads the chosen columns of a table. The other columns only help to settle the mark."""

    table: Table
    columns: Sequence[Column]
    decimal: str | None = None
    decimal_is_hint: bool = False
    """The stated mark may be meant for another file, so this one's own evidence comes first."""

    def values(self, column: Column, dash: float = np.nan, percent: bool = False) -> Floats:
        """A number for each of the column's values; index them with its codes."""
        if column.typed_numbers:
            read = column.values.to_numpy(zero_copy_only=False).astype(float)
        else:
            read = self._from_text(column, percent)
        read[np.abs(read) > limits.QUANTITY] = BAD
        for place in np.flatnonzero(read == BAD):
            if is_dash(column.text[place].as_py()):
                read[place] = dash
        return read

    def _from_text(self, column: Column, percent: bool) -> Floats:
        text = column.text
        if len(text) < FEW and column.exact is None:
            return np.array([self._one(cell, percent) for cell in text.to_pylist()], dtype=float)
        read = np.full(len(text), np.nan) if column.exact is None else column.exact.copy()
        todo = np.isnan(read) & ~column.blank_values
        if not todo.any():
            return read
        plain = todo & mask(pc.ascii_is_decimal(text))
        if np.array_equal(plain, todo):
            read[plain] = text.filter(plain).cast(pa.float64())
            return read
        plain = todo & _matches(text, _PLAIN)
        if (marked := plain & _matches(text, "[.,]")).any():
            plain &= ~(marked & _matches(text, "," if self._mark == "." else r"\."))
        read[plain] = pc.replace_substring(text.filter(plain), ",", ".").cast(pa.float64())
        rest = text.filter(todo & ~plain).dictionary_encode()
        each = [self._one(cell, percent) for cell in rest.dictionary.to_pylist()]
        read[todo & ~plain] = np.array(each, dtype=float)[rest.indices.to_numpy()]
        return read

    def _one(self, text: str, percent: bool) -> float:
        read = number(text)
        if read is None:
            return np.nan if means_blank(text) else BAD
        value = read.point if read.point == read.comma or self._mark == "." else read.comma
        if value is None or (read.percent and not percent):
            return BAD
        return value / 100 if read.percent else value

    @cached_property
    def _mark(self) -> str:
        if self.decimal and not self.decimal_is_hint:
            return self.decimal
        votes: Counter[str] = Counter()
        doubtful = [(column, texts) for column in self.columns if (texts := _vote(column, votes))]
        if not votes:
            for column in self.table.columns:
                if not column.typed_numbers and all(map(number, column.sample)):
                    _vote(column, votes)
            if len(votes) > 1:
                votes.clear()
        if votes:
            return max(".,", key=votes.__getitem__)
        return self.decimal or (self._by_habit(doubtful) if doubtful else ".")

    def _by_habit(self, doubtful: list[tuple[Column, list[str]]]) -> str:
        """Settle numbers such as 1,200, where no other number shows which mark is which."""
        texts = [text for _, some in doubtful for text in some]
        marks = {mark for mark in ".," if any(mark in text for text in texts)}
        bare = [len(t) for c in self.columns for t in c.sample if re.fullmatch(r"\d{1,3}", t)]
        # Whatever writes a plain 30 would write 1.2 for 1.200, unless that mark is for thousands;
        # and 1.025 among whole numbers in the hundreds is no fraction.
        padded = any(re.search(r"[.,]\d\d0", text) for text in texts)
        grouped = bool(bare) and (padded or 2 * bare.count(3) > len(bare))
        commas = self.table.separator == ","
        if marks == {","} and (commas or grouped):
            return "."
        if marks == {"."} and commas != grouped:
            return "," if grouped else "."
        column, (text, *_) = doubtful[0]
        row = self.table.rows[mask(pc.equal(column.text, text))[column.codes].argmax()]
        raise InputError(
            f"{self.table.source}, row {row}, column {quoted(column.name)}: the mark in "
            f"{quoted(text)} could be for decimals or for thousands. "
            "Give the decimal mark with --decimal . or --decimal ,"
        )


def _vote(column: Column, votes: Counter[str]) -> list[str]:
    """Count the values that only one decimal mark can explain, and return some that either can."""
    if column.typed_numbers:
        return []
    text = column.text if column.exact is None else column.text.filter(np.isnan(column.exact))
    text = text.filter(_matches(text, "[.,]"))
    if not len(text):
        return []
    sure = _matches(text, _PLAIN) & ~_matches(text, _EITHER)
    commas = int((sure & _matches(text, ",")).sum())
    votes += Counter({",": commas, ".": int(sure.sum()) - commas})
    doubtful = []
    for cell in text.filter(~sure).unique().to_pylist():
        read = number(cell) or NumberSpelling(None, None)
        if (read.point is None) != (read.comma is None):
            votes["," if read.point is None else "."] += 1
        elif read.point != read.comma:
            doubtful.append(cell)
    return doubtful


def _matches(text: pa.Array, pattern: str) -> Mask:
    """Compiling costs Arrow more than matching a few values costs Python."""
    if len(text) < FEW:
        return np.array([bool(re.search(pattern, cell)) for cell in text.to_pylist()], dtype=bool)
    return mask(pc.match_substring_regex(text, pattern))
