"""A batch made of single items, for models that work item by item."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.protocol import Demand, Position


class Stack:
    def __init__(self, items: Sequence[Demand]) -> None:
        self._items = items
        self.mean = np.concatenate([item.mean for item in items])
        self.whole = np.array([np.all(item.whole) for item in items])

    def at(self, stock: ArrayLike) -> Position:
        return self._each([item.at for item in self._items], stock)

    def quantile(self, level: ArrayLike) -> Position:
        return self._each([item.quantile for item in self._items], level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._items[0].draw(rng, count)

    def _each(self, methods: list[Callable[[ArrayLike], Position]], at: ArrayLike) -> Position:
        if len(methods) == 1:
            return methods[0](at)
        pairs = zip(methods, aligned(at, self.mean)[0], strict=True)
        return Position(*np.concatenate([method(value) for method, value in pairs], axis=1))
