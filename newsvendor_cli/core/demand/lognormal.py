"""Lognormal demand."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.protocol import Position


class Lognormal:
    """`mean` and `sd` are those of demand itself, not of its logarithm."""

    whole = False

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        self.mean, sd = aligned(mean, sd)
        self._sigma = np.sqrt(np.log1p((sd / self.mean) ** 2))
        self._mu = np.log(self.mean) - self._sigma**2 / 2

    def at(self, stock: ArrayLike) -> Position:
        stock, mean = aligned(stock, self.mean)
        z = (np.log(np.maximum(stock, 1e-300)) - self._mu) / self._sigma
        service = special.ndtr(z)
        leftover = stock * service - mean * special.ndtr(z - self._sigma)
        return Position(stock, service, np.maximum(leftover, 0))

    def quantile(self, level: ArrayLike) -> Position:
        return self.at(np.exp(self._mu + self._sigma * special.ndtri(level)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.lognormal(self._mu.item(), self._sigma.item(), count)
