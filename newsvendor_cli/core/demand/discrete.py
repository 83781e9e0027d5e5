"""Demand on a finite list of values: a stated table, a sample, or a computed pmf."""

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints, aligned, floats
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable


class Discrete:
    """P(D = vⱼ) = wⱼ / Σw, for `values` v and `weights` w on any scale.

    Each item has a row of ascending values.
    Rows of unequal length are padded by repeating their last value with weight 0.
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        self.values, self.weights = np.atleast_2d(floats(values), floats(weights))
        running = np.cumsum(self.weights, axis=1)
        self.mean = (self.values * self.weights).sum(axis=1) / running[:, -1]
        self.whole = (self.values == np.rint(self.values)).all(axis=1)
        self.cdf = running / running[:, -1:]
        self._leftover = np.zeros_like(self.cdf)
        np.cumsum(self.cdf[:, :-1] * np.diff(self.values), axis=1, out=self._leftover[:, 1:])

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None) -> "Discrete":
        """One item, from values in any order and with repeats."""
        distinct, place = np.unique(values, return_inverse=True)
        return cls(distinct, np.bincount(place, weights))

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, _ = aligned(stock, self.mean)
        rows, reached = self._count(self.values, stock)
        last = np.maximum(reached - 1, 0)
        service = self.cdf[rows, last] * (reached > 0)
        beyond = np.maximum(stock - self.values[rows, last], 0)
        return StockOutcome(stock, service, self._leftover[rows, last] + service * beyond)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        level, _ = aligned(level, self.mean)
        return self.at(self.values[self._count(self.cdf, reachable(level))])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.values[self._count(self.cdf, rng.random(count))]

    @staticmethod
    def _count(ascending: Floats, bound: Floats) -> tuple[Ints, Ints]:
        """Each bound's row, and how many entries of that row do not exceed it."""
        if len(ascending) == 1:
            return np.zeros(len(bound), np.int64), np.searchsorted(ascending[0], bound, "right")
        return np.arange(len(bound)), (ascending <= bound[:, None]).sum(axis=1)


class Observations(Discrete):
    """Past demands, taken as all that can happen."""
