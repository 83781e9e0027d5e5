"""Cells that cannot be read: the first is named, and the others are counted."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table


@dataclass(frozen=True, order=True)
class _Fault:
    row: int
    order: int
    text: str
    fix: str


class Faults:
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
        name = quoted(column.name) if column.name else "with no name"
        where = f"{self._table.source}, row {self._table.rows[row]}, column {name}"
        self._first.append(_Fault(row, len(self._first), f"{where}: {value} {problem}.", fix))
        self._cells += int(bad.sum())
        self.rows |= bad

    def settle(self, skip: bool | None) -> tuple[str, ...]:
        """Refuse the table, or with `skip` return a warning. None is for no such choice."""
        if not self._first:
            return ()
        first, others = min(self._first), self._cells - 1
        text = first.text
        if others:
            text += f" {others:,} other cell{'s' * (others > 1)} cannot be read either."
        if skip:
            return (f"Skipped {text}",)
        choice = "" if skip is None else ", or go on without such rows with --skip-bad-rows"
        raise InputError(f"{text} {first.fix}{choice}.")
