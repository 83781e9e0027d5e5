"""How the cells of a table become units sold."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.files.sales.names import Role
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.stock_columns import sold_out
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import NumberReader
from newsvendor_cli.files.tables.table import Table

_DASH = -np.inf


class Units:
    problem = "is not a number"

    def __init__(self, table: Table, columns: Sequence[Column], options: ReadOptions) -> None:
        self._columns = columns
        self._numbers = NumberReader(table, columns, options.decimal)
        self.rules: list[str] = []
        """How the cells read so far were understood, where that needs saying."""

    def read(self, column: Column) -> Floats:
        """Each row's number: NaN if blank, BAD if unreadable."""
        values = self._numbers.values(column, _DASH)
        if (dashes := values == _DASH).any():
            values[dashes] = self._dash
            self.rules = [f"A dash is {'not observed' if np.isnan(self._dash) else 'zero'}."]
        return values[column.codes]

    @cached_property
    def _dash(self) -> float:
        """Accounting formats write zero as a dash, but then no zero is written as 0."""
        zeros = any((self._numbers.values(column) == 0).any() for column in self._columns)
        return np.nan if zeros else 0


class OutOfStock(Units):
    """The cells of an in-stock file: 1 where the item was out of stock."""

    problem = "is not yes or no, or a number"

    def read(self, column: Column) -> Floats:
        return sold_out(column, Role.IN_STOCK, self._numbers)[column.codes]
