"""Normal demand, not truncated at zero, as in the textbooks."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.protocol import Position


class Normal:
    """An s.d. of 0 is certain demand. A subclass replaces the standard distribution."""

    whole = False

    def __init__(self, centre: ArrayLike, scale: ArrayLike) -> None:
        self._centre, self._scale = aligned(centre, scale)
        self.mean = self._centre

    def _standard(self, z: Floats) -> tuple[Floats, Floats]:
        """F(z) and E[(z − Z)⁺]."""
        cdf = special.ndtr(z)
        return cdf, z * cdf + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    def _standard_quantile(self, level: ArrayLike) -> Floats:
        return special.ndtri(level)

    def _standard_draws(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal(count)

    def at(self, stock: ArrayLike) -> Position:
        stock, centre, scale = aligned(stock, self._centre, self._scale)
        gap, varies = stock - centre, scale > 0
        cdf, leftover = self._standard(np.clip(gap / np.where(varies, scale, 1), -1e100, 1e100))
        return Position(
            stock,
            np.where(varies, cdf, gap >= 0),
            np.where(varies, scale * leftover, np.maximum(gap, 0)),
        )

    def quantile(self, level: ArrayLike) -> Position:
        return self.at(self._centre + self._scale * self._standard_quantile(level))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._centre + self._scale * self._standard_draws(rng, count)
