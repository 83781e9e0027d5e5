"""Cells as numbers."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import NumberReader
from newsvendor_cli.files.tables.table import Table


def numbers(
    column: Column, decimal: str | None, dash: float = np.nan, percent: bool = False
) -> Floats:
    """Return each row's number: NaN for a blank, and BAD for a cell that cannot be read."""
    reader = NumberReader(Table("", (column,), np.arange(len(column))), [column], decimal)
    return reader.values(column, dash, percent)[column.codes]
