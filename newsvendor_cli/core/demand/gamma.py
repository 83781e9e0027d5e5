"""Gamma demand, which includes the exponential and its sums."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.protocol import Position


class Gamma:
    whole = False

    def __init__(self, shape: ArrayLike, mean: ArrayLike) -> None:
        shape, self.mean = aligned(shape, mean)
        self._shape = np.where(self.mean > 0, shape, 1)
        self._scale = np.where(self.mean > 0, self.mean, 1) / self._shape

    def at(self, stock: ArrayLike) -> Position:
        stock, mean = aligned(stock, self.mean)
        x = np.maximum(stock, 0) / self._scale
        service = np.where(mean > 0, special.gammainc(self._shape, x), stock >= 0)
        leftover = stock * service - mean * special.gammainc(self._shape + 1, x)
        return Position(stock, service, np.maximum(leftover, 0))

    def quantile(self, level: ArrayLike) -> Position:
        return self.at(special.gammaincinv(self._shape, level) * self._scale * (self.mean > 0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self._shape.item(), (self.mean / self._shape).item(), count)
