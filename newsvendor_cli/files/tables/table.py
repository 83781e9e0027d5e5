"""Named columns of cells, and the messages that point at a cell which cannot be read."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import InputError, counted, flag, quoted
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import UNCALCULATED, Column
from newsvendor_cli.files.words import squeezed

RECALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it"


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

    def __len__(self) -> int:
        return len(self.rows)

    def without(self, rows: Mask, what: str | None = None) -> "Table":
        """The other rows. `what` is the name of one dropped row, for the summary."""
        if not rows.any():
            return self
        kept = ~rows
        return replace(
            self,
            columns=tuple(column.take(kept) for column in self.columns),
            rows=self.rows[kept],
            skipped=(*self.skipped, counted(int(rows.sum()), what)) if what else self.skipped,
        )

    def find(self, name: str, setting: str) -> int:
        """The place of the column that a setting names."""
        names = [column.name for column in self.columns]
        found = [i for i, other in enumerate(names) if other == name] or [
            i for i, other in enumerate(names) if squeezed(other) == squeezed(name)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{flag(setting)}: {self.source} has {len(found)} columns called {quoted(name)}. "
                "Rename all but one."
            )
        close = get_close_matches(name, names, n=1)
        hint = f"Did you mean {quoted(close[0])}?" if close else f"It has {listed(names, 12)}."
        raise InputError(f"{flag(setting)}: {self.source} has no column {quoted(name)}. {hint}")


def check_size(source: str, rows: int, columns: int) -> None:
    sizes = [(columns, limits.COLUMNS, "columns"), (rows, limits.ROWS, "rows")]
    for size, most, what in [*sizes, (rows * columns, limits.CELLS, "cells")]:
        if size > most:
            raise InputError(f"{source} has more than {most:,} {what}. Split it by item.")


def _too_large(text: str) -> bool:
    with suppress(ValueError):
        return limits.QUANTITY < abs(float(re.sub(r"[,' ](?=\d{3})", "", text))) < np.inf
    return False


def listed(names: list[str], most: int = 5) -> str:
    shown = ", ".join(quoted(name, 40) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


@dataclass(frozen=True, order=True)
class _Fault:
    row: int
    order: int
    text: str
    fix: str


class Faults:
    """Cells that cannot be read: the first is named, and the others are counted."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._first: list[_Fault] = []
        self._cells = 0
        self.rows: Mask = np.zeros(len(table), dtype=bool)

    def add(self, column: Column, bad: Mask, problem: str, fix: str = "Correct it") -> None:
        """`problem` follows the value, as in "is not a number"."""
        if not bad.any():
            return
        row = int(bad.argmax())
        value = quoted(column.cell(row)) if column.cell(row) else "a blank"
        if column.cell(row) == UNCALCULATED:
            value, problem, fix = "the formula", "has no stored value", RECALCULATE
        elif problem == "is not a number" and _too_large(column.cell(row)):
            problem = "is not a number within the limit of 1e15"
        name = quoted(column.name) if column.name else "with no name"
        where = f"{self._table.source}, row {self._table.rows[row]}, column {name}"
        self._first.append(_Fault(row, len(self._first), f"{where}: {value} {problem}.", fix))
        self._cells += int(bad.sum())
        self.rows |= bad

    def settle(self, skip: bool) -> tuple[str, ...]:
        """Refuse the table, or under --skip-bad-rows return a warning."""
        if not skip:
            self.refuse(", or go on without such rows with --skip-bad-rows")
        return (f"Skipped {self._described()}",) if self._first else ()

    def refuse(self, alternative: str = "") -> None:
        """Stop if there is any fault. `alternative` follows the fix in the message."""
        if self._first:
            raise InputError(f"{self._described()} {min(self._first).fix}{alternative}.")

    def _described(self) -> str:
        text, others = min(self._first).text, self._cells - 1
        if others:
            text += f" {others:,} other cell{'s' * (others > 1)} cannot be read either."
        return text
