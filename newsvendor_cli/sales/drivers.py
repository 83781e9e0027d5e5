"""Dated values as drivers: one for each planning period, and what a log may not give away."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.panel import Driver

_LONGEST = 400
"""More days than a period has."""


@dataclass(frozen=True, kw_only=True)
class LoggedDriver(Driver):
    """One that the rows of a log give, so that a new value shows that something was sold."""

    stated: Floats
    """The values that were given apart from any sale; NaN elsewhere."""


def known_after(driver: Driver, periods: int) -> Driver:
    """The driver as it was known once so many periods had passed."""
    if not isinstance(driver, LoggedDriver):
        return driver
    values = driver.values.copy()
    values[:, periods:] = driver.stated[:, periods:]
    values[:, periods - 1 :] = carried_forward(values[:, periods - 1 :])
    return Driver(driver.name, values, driver.categories)


def carried_forward(values: Floats) -> Floats:
    seen = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(seen, axis=1), axis=1)


def sums_by(groups: Ints, values: Floats, count: int) -> Floats:
    """Return the sum of the values in each of `count` groups, or NaN for one that has none."""
    return np.where(np.bincount(groups, None, count), np.bincount(groups, values, count), np.nan)


@dataclass(frozen=True)
class RowPlaces:
    """Where rows fall in an array of `shape`, and on which day."""

    rows: Ints
    cell: Ints
    day: Ints
    shape: tuple[int, int]

    def of(self, chosen: Mask) -> "RowPlaces":
        """Those of the rows that are `chosen`."""
        kept = chosen[self.rows]
        return replace(self, rows=self.rows[kept], cell=self.cell[kept], day=self.day[kept])

    def sum(self, values: Floats) -> Floats:
        """NaN where there is no row."""
        known = self.of(~np.isnan(values))
        return known._total(values[known.rows])

    def mean(self, values: Floats) -> Floats:
        """Each day counts once, however many rows it has."""
        known = self.of(~np.isnan(values))
        weights = known._weights()
        return (known._total(values[known.rows] * weights) / known._total(weights)).round(10)

    def days(self, values: Floats) -> Floats:
        """How many days have a value."""
        known = self.of(~np.isnan(values))
        return np.nan_to_num(known._total(known._weights())).round(6)

    def commonest(self, codes: Floats) -> Floats:
        """Code 0, which is no category, only where there is no other."""
        known = self.of(~np.isnan(codes))
        width = int(np.nanmax(codes, initial=0)) + 1
        pairs = known.cell * width + codes[known.rows].astype(np.int64)
        pairs, counts = np.unique(pairs, return_counts=True)
        pairs = pairs[np.argsort(counts * (pairs % width > 0), kind="stable")]
        chosen = np.full(self.shape, np.nan)
        chosen.ravel()[pairs // width] = pairs % width
        return chosen

    def _weights(self) -> Floats:
        days = pd.factorize(self.cell * _LONGEST + self.day % _LONGEST)[0]
        return 1 / np.bincount(days)[days]

    def _total(self, values: Floats) -> Floats:
        return sums_by(self.cell, values, self.shape[0] * self.shape[1]).reshape(self.shape)
