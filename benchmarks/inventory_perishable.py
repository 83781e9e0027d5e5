"""The exact long-run cost of the best orders, and of `reorder`'s, for goods that expire."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules

Whole = NDArray[np.int64]


@dataclass
class PerishableCase:
    """Lost sales, and known demand: Poisson, or negative binomial with this `shape`.

    A state is the last life + lead − 1 orders, oldest first, each less what it has sold. The shelf
    is kept here age by age, and shares no code with the product's.
    """

    life: int
    lead: int
    freshest_first: bool = False
    mean: float = 4
    holding: float = 1
    shortage: float = 9
    waste: float = 20
    fixed: float = 0
    pack: int = 1
    shape: float | None = None
    largest: int = 10
    """The largest order that the optimum may place."""

    def optimum(self) -> float:
        """Find the least cost a period by relative value iteration over every state."""
        ages, choices = self.life + self.lead - 1, np.arange(0, self.largest + 1, self.pack)
        states = np.array(list(product(range(self.largest + 1), repeat=ages)), np.int64)
        places = (self.largest + 1) ** np.arange(ages)[::-1]
        costs, successors = [], []
        for order in choices:
            cost, after = self._period(states, np.full(len(states), order))
            costs.append(cost)
            successors.append((after @ places).astype(np.int32))
        return self._gain(np.array(costs), np.array(successors))

    def cost(self, seed: int = 0) -> float:
        """Find the cost a period of `reorder`, over every state that its orders can lead to."""
        frontier = [(0,) * (self.life + self.lead - 1)]
        numbers, costs, successors = {frontier[0]: 0}, [], []
        while frontier:
            states, known = np.array(frontier, np.int64), len(numbers)
            cost, after = self._period(states, self.orders(states, seed))
            costs.append(cost)
            for row in after.tolist():
                successors.append([numbers.setdefault(tuple(each), len(numbers)) for each in row])
            frontier = list(numbers)[known:]
        return self._gain(np.concatenate(costs)[None], np.array(successors)[None])

    def orders(self, states: Whole, seed: int = 0) -> Whole:
        """Return `reorder`'s order in each of these states."""
        one = np.ones(len(states))
        terms = InventoryTerms(
            self.holding * one,
            self.shortage * one,
            self.lead * one,
            rules=OrderingRules(self.fixed * one, self.pack * one),
            waste_cost=self.waste * one,
            perishable=one > 0,
        )
        on_hand, on_the_way = states[:, : self.life - 1] * 1.0, states[:, self.life - 1 :]
        stock = Stock(
            on_hand.sum(axis=1),
            np.c_[on_the_way, 0 * one],
            expiring=np.cumsum(np.c_[on_hand, 0 * one], axis=1),
            shelf_life=self.life * one,
            freshest_first=self.freshest_first * one,
        )
        coming = ComingDemand(self._window)
        decision = ReorderDecision(coming, terms.for_each(len(one)), stock.for_each(len(one)), seed)
        return decision.order.astype(np.int64)

    def _window(self, _: NDArray[np.float64], length: NDArray[np.float64]):
        if self.shape is None:
            return Poisson(self.mean * length)
        return NegativeBinomial(self.shape * length, self.mean * length)

    @cached_property
    def _chances(self) -> NDArray[np.float64]:
        law = stats.poisson(self.mean)
        if self.shape is not None:
            law = stats.nbinom(self.shape, self.shape / (self.shape + self.mean))
        chances = law.pmf(np.arange(law.ppf(1 - 1e-7) + 1))
        return chances / chances.sum()

    def _period(self, states: Whole, orders: Whole) -> tuple[NDArray[np.float64], Whole]:
        """Return each state's expected cost, and its next state by demand."""
        unmet = np.tile(np.arange(len(self._chances)), (len(states), 1))
        units = np.c_[states, orders][:, None].repeat(len(self._chances), axis=1)
        for age in range(self.life)[:: -1 if self.freshest_first else 1]:
            sold = np.minimum(units[:, :, age], unmet)
            units[:, :, age] -= sold
            unmet -= sold
        held = units[:, :, 1 : self.life].sum(axis=2)
        cost = self.holding * held + self.shortage * unmet + self.waste * units[:, :, 0]
        return cost @ self._chances + self.fixed * (orders > 0), units[:, :, 1:]

    def _gain(self, costs: NDArray[np.float64], successors: Whole) -> float:
        """Both are by choice and state, and the successors by demand too."""
        values = np.zeros(costs.shape[1])
        while True:
            change = (costs + values[successors] @ self._chances).min(axis=0) - values
            if np.ptp(change) < 1e-5:
                return float(change.mean())
            values += 0.8 * (change - change[0])  # damped, so that a cycle cannot oscillate


TWELVE = [
    PerishableCase(life, lead, freshest_first, largest=8)
    for life in (2, 3)
    for freshest_first in (False, True)
    for lead in (0, 1, 2)
]
HENDRIX = [
    (PerishableCase(life, 1, mean=5, holding=0, shortage=0.5, waste=0.5), profit)
    for life, profit in ((2, 2.22), (3, 2.40), (4, 2.47))
]
"""The cases of Hendrix and others (2019), at a price of 1 and a cost of 0.5, and their profits."""
OTHER_PERISHABLES = [
    PerishableCase(2, 1, mean=12, holding=0, shortage=3, waste=1, largest=26),
    PerishableCase(3, 1, mean=3, shape=1.5, holding=0.2, shortage=5, waste=4, largest=12),
    PerishableCase(4, 0, True, mean=3, holding=0.1, shortage=6, waste=2),
    PerishableCase(5, 1, mean=0.4, holding=0.05, shortage=5, waste=3, largest=3),
    PerishableCase(4, 1, mean=2, holding=0.1, shortage=5, waste=3, pack=6, largest=6),
    PerishableCase(4, 0, mean=3, holding=0.1, shortage=5, waste=3, fixed=6, largest=13),
    PerishableCase(3, 1, mean=4, holding=0.1, shortage=5, waste=3, fixed=5, largest=14),
    PerishableCase(3, 1, True, mean=1, holding=0.1, shortage=19, waste=3, largest=6),
    PerishableCase(6, 0, True, mean=1.5, holding=0.05, shortage=5, waste=3, largest=6),
    PerishableCase(7, 0, mean=0.8, holding=0.05, shortage=5, waste=3, largest=5),
]
