"""The orders that have been tried for each row, with what each gains and uses."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints


class Options(NamedTuple):
    """Tables with a row for each row of the order, and a column for each feasible order tried.

    The first column is the floor. "Picks" are an array that names one column for each row.
    """

    order: Floats
    gain: Floats
    use: Floats

    def beside(self, *others: "Options") -> "Options":
        """Append the columns of the others."""
        return Options(*(np.column_stack(tables) for tables in zip(self, *others, strict=True)))

    def including(self, *others: "Options") -> "Options":
        """Append those of the others, of one column each, that give some row a new order."""
        new = [each for each in others if not (self.order == each.order).any(axis=1).all()]
        return self.beside(*new) if new else self

    def scores(self, multiplier: float) -> Floats:
        """Give gain − λ·use for each option. At an infinite λ, only the use counts."""
        return -self.use if np.isinf(multiplier) else self.gain - multiplier * self.use

    def at(self, picks: Ints) -> "Options":
        """Give the figures of one option for each row, as flat arrays."""
        return Options(*(picked(table, picks) for table in self))


def picked(table: Floats, picks: Ints) -> Floats:
    """Give each row's entry in the column that `picks` names for it."""
    return table[np.arange(len(picks)), picks]
