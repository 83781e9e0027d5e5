"""Each item's settings: its own row first, then the flags, then the defaults."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.errors import InputError

MOST_NUMBERED = 366
"""The highest number that a column such as `due_N` may have."""


@dataclass(frozen=True)
class ItemSettings:
    """Every array has an entry for each item or, where no file gives a column, one for all."""

    columns: Mapping[str, Floats]
    """What the items' rows state, with NaN for a gap. A switch is 0 or 1."""
    flags: Mapping[str, float]
    """What the user states for all the items."""
    defaults: Mapping[str, float]
    unanswered: Notes = ()
    """The items whose row holds a value out of range, which `columns` has as a gap."""
    texts: Mapping[str, pd.Series] = field(default_factory=dict)
    """The calendar settings, from the rows and then the flags, with "" for a gap."""

    @property
    def size(self) -> int:
        return max(map(len, (*self.columns.values(), *self.texts.values())), default=1)

    def in_row(self, key: str) -> Floats:
        """Return what each item's own row states, or NaN."""
        return np.broadcast_to(self.columns.get(key, np.nan), self.size)

    def row_has(self, *keys: str) -> Mask:
        """Return whether each item's own row states any of these settings."""
        return np.logical_or.reduce([~np.isnan(self.in_row(key)) for key in keys])

    def stated(self, key: str) -> Floats:
        """Return what the row or else the flags state, or NaN."""
        return self._filled(key, self.flags.get(key, np.nan))

    def value(self, key: str, otherwise: float = np.nan) -> Floats:
        """Return what is stated, or else the default, or else `otherwise`."""
        return self._filled(key, self.flags.get(key, self.defaults.get(key, otherwise)))

    def all_stated(self) -> dict[str, Floats]:
        return {key: self.stated(key) for key in {*self.columns, *self.flags}}

    def by_period(self, name: str) -> Floats:
        """Return the columns `name_1`, `name_2`, … by item and coming period, with 0 for a gap."""
        matches = (re.fullmatch(rf"{name}_(\d+)", key) for key in self.columns)
        numbered = {int(match[1]): self.columns[match[0]] for match in matches if match}
        if wrong := [number for number in numbered if not 1 <= number <= MOST_NUMBERED]:
            raise InputError(
                f"The item columns {name}_N run from {name}_1, for the first coming period, to "
                f"{name}_{MOST_NUMBERED}. Rename {name}_{wrong[0]}."
            )
        table = np.zeros((self.size, max(numbered, default=1)))
        for number, units in numbered.items():
            table[:, number - 1] = np.nan_to_num(units)
        return table

    def _filled(self, key: str, otherwise: float) -> Floats:
        if key not in self.columns:
            return np.broadcast_to(float(otherwise), self.size)
        return first_known(self.columns[key], otherwise)


def first_known(first: Floats | float, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(first), otherwise, first)
