"""The exact long-run cost of the best orders, and of `reorder`'s, when demand is known."""

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules

Array = NDArray[np.float64]


class Case:
    """Holding costs 1. Demand is Poisson, or negative binomial with this `shape`.

    A state is the stock on hand, today's delivery included, and then the orders on their way.
    A limit on the `largest` order keeps the states of a long lead time few enough to count.
    """

    def __init__(
        self,
        mean: float,
        shortage: float,
        lead: int,
        fixed: float = 0,
        *,
        backorders: bool = False,
        shape: float | None = None,
        pack: int = 1,
        largest: int | None = None,
    ) -> None:
        assert lead == 0 or not backorders
        self.mean, self.shortage, self.lead, self.fixed = mean, shortage, lead, fixed
        self.backorders, self.shape, self.pack = backorders, shape, pack
        lot = max(np.sqrt(2 * fixed * mean), pack - 1)
        self.top = int(self._law(lead + 1).ppf(1 - 0.3 / (shortage + 1)) + 2 * lot) + 2
        self.bottom = -int(self._law(1).ppf(1 - 1e-9)) * backorders
        stocks = range(self.bottom, self.top + 1)
        self.largest = largest or self.top - self.bottom
        states = np.array(list(product(stocks, *[range(self.largest + 1)] * (lead - 1))))
        self.states = states[states.sum(axis=1) <= self.top]

    def _law(self, periods: int):
        if self.shape is None:
            return stats.poisson(self.mean * periods)
        return stats.nbinom(self.shape * periods, self.shape / (self.shape + self.mean))

    def orders(self, seed: int = 0) -> NDArray[np.int64]:
        """`reorder`'s, in each state."""

        def window(start: Array, length: Array) -> Demand:
            if self.shape is None:
                return Poisson(self.mean * length)
            return NegativeBinomial(self.shape * length, self.mean * length)

        one = np.ones(len(self.states))
        terms = InventoryTerms(
            one,
            self.shortage * one,
            np.array([self.lead]),
            backorders=np.array([self.backorders]),
            rules=OrderingRules(self.fixed * one, self.pack * one),
        )
        stock = Stock(self.states[:, 0] * one, np.c_[0 * one, self.states[:, 1:]])
        decision = ReorderDecision(ComingDemand(window), terms.for_each(len(one)), stock, seed)
        return decision.order.astype(np.int64)

    def optimum(self) -> float:
        room = self.top - self.states.sum(axis=1)
        return self._gain(np.minimum(np.arange(self.largest + 1), room[:, None]))

    def cost(self, orders: NDArray[np.int64]) -> float:
        assert (orders + self.states.sum(axis=1) <= self.top).all()
        assert orders.max() <= self.largest
        return self._gain(orders[:, None])

    def _gain(self, choices: NDArray[np.int64]) -> float:
        """Relative value iteration, over each state's row of choices."""
        choices = choices // self.pack * self.pack
        stocks, demand = np.arange(self.bottom, self.top + 1), np.arange(2000)
        chance, left = self._law(1).pmf(demand), stocks[:, None] - demand
        period = (np.maximum(left, 0) + self.shortage * np.maximum(-left, 0)) @ chance
        kept = np.array(
            [np.bincount(row, chance, len(stocks)) for row in (left - self.bottom).clip(0)]
        )
        ahead = self._expectation(kept, choices)
        selling = self.states[:, :1] - self.bottom + choices * (self.lead == 0)
        now, values = period[selling] + self.fixed * (choices > 0), np.zeros(len(self.states))
        while True:
            change = (now + ahead(values)).min(axis=1) - values
            if np.ptp(change) < 1e-5:
                return float(change.mean())
            values += 0.8 * (change - change[0])  # damped, so that a cycle cannot oscillate

    def _expectation(self, kept: Array, choices: NDArray[np.int64]) -> Callable[[Array], Array]:
        """From the states' values to the mean value of the next state, by state and choice."""
        size, places = len(kept), (self.states - self.bottom).T
        if self.lead == 0:
            return lambda values: (kept @ values)[places[0][:, None] + choices]
        index, wide = (*(place[:, None] for place in places), choices), self.largest + 1

        def ahead(values: Array) -> Array:
            table = np.zeros((2 * size, *[wide] * (self.lead - 1)))
            table[tuple(places)] = values
            delivered = table[np.add.outer(np.arange(size), np.arange(wide))]
            return np.tensordot(kept, delivered, 1)[index]

        return ahead


LOST_SALES = [
    {"mean": 5, "shortage": shortage, "lead": lead, "largest": 12}
    for shortage in (4, 9, 19, 39)
    for lead in (1, 2, 3, 4)
]
"""The test bed of Zipkin (2008)."""
BACKORDERS = [
    {"mean": mean, "shortage": 9, "lead": 0, "fixed": 64, "backorders": True}
    for mean in (10, 15, 20, 25)
]
"""The cases of Zheng and Federgruen (1991)."""
OTHERS = [
    {"mean": 0.3, "shortage": 5, "lead": 3},
    {"mean": 1, "shortage": 5, "lead": 2, "shape": 0.2},
    {"mean": 5, "shortage": 19, "lead": 2, "shape": 1},
    {"mean": 5, "shortage": 9, "lead": 2, "fixed": 30},
    {"mean": 1, "shortage": 9, "lead": 2, "pack": 12},
    {"mean": 5, "shortage": 400, "lead": 2},
    {"mean": 2, "shortage": 400, "lead": 2, "shape": 0.5},
    {"mean": 0.1, "shortage": 100, "lead": 2},
]
