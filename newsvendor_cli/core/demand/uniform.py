"""Continuous uniform demand."""

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.protocol import Position


class Uniform:
    whole = False

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self._low, self._high = aligned(low, high)
        self.mean = (self._low + self._high) / 2

    def at(self, stock: ArrayLike) -> Position:
        stock, low, high = aligned(stock, self._low, self._high)
        inside = np.clip(stock, low, high) - low
        service = inside / (high - low)
        return Position(stock, service, inside * service / 2 + np.maximum(stock - high, 0))

    def quantile(self, level: ArrayLike) -> Position:
        return self.at(self._low + floats(level) * (self._high - self._low))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self._low.item(), self._high.item(), count)
