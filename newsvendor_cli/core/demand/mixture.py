"""Demand averaged over quadrature nodes: the paper's (4) where it has no closed form."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints, aligned
from newsvendor_cli.core.demand.protocol import Demand, Position, reachable
from newsvendor_cli.core.demand.search import first_true
from newsvendor_cli.core.quadrature import Nodes


class Mixture:
    """Whole-unit demand from `family(*parameters)`, with an entry of each parameter per node."""

    whole = True

    def __init__(
        self, family: Callable[..., Demand], parameters: Sequence[Floats], nodes: Nodes
    ) -> None:
        self._family, self._parameters = family, parameters
        self._layout, self._weights = nodes.layout, nodes.weights
        self.mean = self._layout.sum(self._weights * family(*parameters).mean)

    def at(self, stock: ArrayLike) -> Position:
        return self._at(*self._with_items(stock))

    def quantile(self, level: ArrayLike) -> Position:
        level, items = self._with_items(level)
        target, mean = reachable(level), self.mean[items]
        stock = first_true(
            lambda x, i: self._at(x, items[i]).service >= target[i], mean, np.sqrt(mean), True
        )
        return self._at(stock, items)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        draws = [
            self._family(*(values[node] for values in self._parameters)).draw(rng, times)
            for node, times in enumerate(rng.multinomial(count, self._weights))
            if times
        ]
        return rng.permutation(np.concatenate(draws))

    def _with_items(self, values: ArrayLike) -> tuple[Floats, Ints]:
        values, items = aligned(values, np.arange(len(self.mean)))
        return values, items.astype(np.int64)

    def _at(self, stock: Floats, items: Ints) -> Position:
        layout, nodes = self._layout.select(items)
        each = self._family(*(values[nodes] for values in self._parameters)).at(stock[layout.owner])
        weights = self._weights[nodes]
        service = layout.sum(weights * each.service) / layout.sum(weights)
        return Position(stock, service, layout.sum(weights * each.leftover))
