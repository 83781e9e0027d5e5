"""A workbook's sheet in any format, with the gaps that are closed before it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Ints

_SMALL_SHEET = 100_000  # cells

Rows = list[list[Any]]
Merged = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of a merged cell's first corner, and those just past its last."""


class LockedError(Exception):
    """The workbook is encrypted."""


@dataclass
class Survey:
    """What was found out about a sheet before its cells were read. Places count from 0."""

    rows: Ints | None = None
    columns: Ints | None = None
    """Where gaps were closed, the rows and columns of the file that the sheet still has."""
    doubtful_zeros: int = 0
    """How many formulas store a 0 that may never have been calculated."""

    def place(self, row: int, column: int) -> tuple[int, int]:
        """Where a cell of the file has gone, or else the next that was kept."""
        return (
            row if self.rows is None else int(self.rows.searchsorted(row)),
            column if self.columns is None else int(self.columns.searchsorted(column)),
        )

    def close_gaps(self, rows: set[int], columns: set[int]) -> bool:
        """A sheet is held as one rectangle, so a far-off cell would cost gigabytes.

        If most of that is empty, keep the filled rows and columns, and one row of each gap.
        """
        area = (max(rows, default=0) + 1) * (max(columns, default=0) + 1)
        if area < max(_SMALL_SHEET, 3 * len(rows) * len(columns)):
            return False
        self.rows = np.array(sorted(rows | {row + 1 for row in rows}))
        self.columns = np.array(sorted(columns))
        return True


class Cells(NamedTuple):
    """A sheet's values as a rectangle, in which a blank is "" and an error is its text."""

    rows: Rows
    merged: list[Merged]
    survey: Survey


class Sheet(NamedTuple):
    title: str
    visible: bool
    has_cells: bool
    """A chart has none."""
    read: Callable[[], Cells]
