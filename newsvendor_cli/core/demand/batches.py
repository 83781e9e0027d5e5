"""Demand that is made of other demand: batches put together, or a batch raised or lowered."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints, aligned
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome


class Interleaved:
    """Entry j is item `item[j]` of the batch `parts[part[j]]`. By default, in their order."""

    def __init__(self, parts: Sequence[Demand], part: Ints, item: Ints | None = None) -> None:
        sizes = [len(each.mean) for each in parts]
        self._parts, self._ends = parts, np.cumsum(sizes)
        if item is None:
            self._place = np.argsort(np.argsort(part, kind="stable"))
        else:
            self._place = (self._ends - sizes)[part] + item
        """Of each entry, once the parts are laid end to end."""
        self.mean = np.concatenate([each.mean for each in parts])[self._place]
        whole = [np.broadcast_to(each.whole, len(each.mean)) for each in parts]
        self.whole = np.concatenate(whole)[self._place]

    def at(self, stock: ArrayLike) -> StockOutcome:
        return self._each([part.at for part in self._parts], stock)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self._each([part.quantile for part in self._parts], level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._parts[0].draw(rng, count)

    def _each(self, methods: list[Callable[..., StockOutcome]], at: ArrayLike) -> StockOutcome:
        """Give each part's method its share of the values, and gather the answers."""
        if self._ends[-1] == 1:  # a batch of one takes any number of values
            return methods[0](at)
        values = np.full(self._ends[-1], 0.5)
        values[self._place] = at
        shares = zip(methods, np.split(values, self._ends[:-1]), strict=True)
        outcomes = np.concatenate([method(share) for method, share in shares if len(share)], axis=1)
        return StockOutcome(*outcomes.take(self._place, axis=1))


class Uplifted:
    """The planner's `factor` × D. Where D comes in whole units, so do the quantiles of this."""

    def __init__(self, demand: Demand, factor: Floats) -> None:
        self._demand, self._factor, self._some = demand, factor, factor > 0
        self.mean = np.where(self._some, demand.mean, 0) * factor
        self.whole = demand.whole

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, factor = aligned(stock, self._factor)
        plain = stock / np.where(self._some, factor, 1)
        own = self._demand.at(np.where(factor == 1, plain, plain.round(9)))
        return StockOutcome(
            stock,
            np.where(self._some, own.service, stock >= 0),
            np.where(self._some, own.leftover * factor, np.maximum(stock, 0)),
        )

    def quantile(self, level: ArrayLike) -> StockOutcome:
        stock = self._demand.quantile(level).stock * self._factor
        return self.at(np.where(self.whole, np.ceil(stock.round(9)), stock) + 0.0)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._demand.draw(rng, count) * self._factor
