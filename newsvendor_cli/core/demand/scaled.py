"""Demand that is counted in steps smaller than one unit."""

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.demand.protocol import Demand, Position


class Scaled:
    """`step` times a count. Each step is a power of two, so that no rounding moves a stock."""

    def __init__(self, count: Demand, step: Floats) -> None:
        self._count, self._step = count, step
        self.mean = count.mean * step
        self.whole = step == 1

    def at(self, stock: ArrayLike) -> Position:
        return self._in_units(self._count.at(floats(stock) / self._step))

    def quantile(self, level: ArrayLike) -> Position:
        return self._in_units(self._count.quantile(level))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._count.draw(rng, count) * self._step

    def _in_units(self, steps: Position) -> Position:
        return Position(steps.stock * self._step, steps.service, steps.leftover * self._step)
