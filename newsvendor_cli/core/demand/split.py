"""A batch whose items come from two distributions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.demand.protocol import Demand, Position


class Split:
    """`chosen` holds the items where `mask` is set, at least one, and `others` the rest."""

    def __init__(self, mask: Mask, chosen: Demand, others: Demand) -> None:
        self._mask, self._chosen, self._others = mask, chosen, others
        self.mean, self.whole = np.empty(len(mask)), np.empty(len(mask), bool)
        self.mean[mask], self.mean[~mask] = chosen.mean, others.mean
        self.whole[mask], self.whole[~mask] = chosen.whole, others.whole

    def at(self, stock: ArrayLike) -> Position:
        return self._both(self._chosen.at, self._others.at, stock)

    def quantile(self, level: ArrayLike) -> Position:
        return self._both(self._chosen.quantile, self._others.quantile, level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._chosen.draw(rng, count)

    def _both(
        self, chosen: Callable[..., Position], others: Callable[..., Position], at: ArrayLike
    ) -> Position:
        if self._mask.all():
            return chosen(at)
        values, _ = aligned(at, self.mean)
        result = np.empty((3, len(values)))
        result[:, self._mask] = chosen(values[self._mask])
        result[:, ~self._mask] = others(values[~self._mask])
        return Position(*result)
