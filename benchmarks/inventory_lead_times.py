"""`reorder` in simulation, where lead times are too long or too uncertain to count the states.

Demand is Poisson and known. The shelves are kept here, and share no code with the product's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from newsvendor_cli.core.demand.counts import Poisson
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock

Array = NDArray[np.float64]
Orders = Callable[[Array, Array], Array]
"""From each shelf's stock on hand, and what is due to it by coming period, to its order."""

WARM_UP = 30


def reorder(mean: float, terms: InventoryTerms) -> Orders:
    coming = ComingDemand(lambda _, length: Poisson(mean * length))

    def orders(on_hand: Array, due: Array) -> Array:
        stock = Stock(on_hand, due).for_each(len(due))
        return ReorderDecision(coming, terms.for_each(len(due)), stock).order

    return orders


@dataclass
class LongLead:
    """Sales are lost, and holding costs 1. Every rule meets the same demand."""

    lead: int
    shortage: float
    mean: float = 5
    shelves: int = 200
    periods: int = 200

    def ours(self) -> Array:
        """Return each shelf's mean cost a period under `reorder`."""
        terms = InventoryTerms(*np.array([[1.0], [self.shortage], [self.lead]]))
        return self._costs(reorder(self.mean, terms))

    def capped(self, level: float, cap: float) -> Array:
        """The same when ordering up to `level`, but at most `cap` at a time."""
        return self._costs(lambda on_hand, due: (level - on_hand - due.sum(axis=1)).clip(0, cap))

    def best_capped(self) -> tuple[int, int]:
        """Find the level and the cap that do best on this very demand."""
        covered, root = self.mean * (self.lead + 1), np.sqrt(self.mean)
        spread = np.sqrt(covered)
        levels = range(int(covered - spread), int(covered + 2.5 * spread))
        caps = range(max(int(self.mean - root / 2), 1), int(self.mean + 1.5 * root) + 1)
        return min(product(levels, caps), key=lambda rule: self.capped(*rule).mean())

    def _costs(self, orders: Orders) -> Array:
        """Each period is charged its expected cost, given its stock, which lessens the noise."""
        rng = np.random.default_rng(0)
        demand = rng.poisson(self.mean, (WARM_UP + self.periods, self.shelves))
        on_hand, due = np.zeros(self.shelves), np.full((self.shelves, self.lead), self.mean // 1.0)
        shelved = []
        for wanted in demand:
            order = orders(on_hand, due)
            shelved.append(on_hand + due[:, 0])
            on_hand, due = np.maximum(shelved[-1] - wanted, 0), np.c_[due[:, 1:], order]
        stocks = np.array(shelved[WARM_UP:], np.int64)
        units = np.arange(stocks.max() + 1)
        left = np.cumsum(stats.poisson.cdf(units - 1, self.mean))
        return (left + self.shortage * (left - units + self.mean))[stocks].mean(axis=0)


@dataclass
class UnevenLead:
    """`reorder` is told the mean and s.d. of a lead time that is any of 2 to 6 periods equally.

    It knows which orders are open, and takes each to be due when it was promised, or else today.
    """

    mean: float
    backorders: bool
    in_sequence: bool
    """Otherwise each lead time is drawn by itself, and an order may overtake another."""
    service_level: float = 0.95
    shelves: int = 200
    periods: int = 40

    def delivered(self) -> float:
        """Return the share of the periods that end with no demand unmet."""
        terms = InventoryTerms(
            lead_time=np.array([4.0]),
            lead_time_sd=np.array([1.41]),
            backorders=np.array([self.backorders]),
            service_level=np.array([self.service_level]),
        )
        orders, rng = reorder(self.mean, terms), np.random.default_rng(0)
        times = np.arange(WARM_UP + self.periods)
        arrivals = times + self._lead_times(rng, len(times))
        placed, on_hand, met = np.zeros(arrivals.shape), np.full(self.shelves, 5.0 * self.mean), []
        for now in times:
            promised_in = np.maximum(times + 4 - now, 0)[:, None] == np.arange(4)
            placed[:, now] = orders(on_hand, (placed * (arrivals >= now)) @ promised_in)
            on_hand = on_hand + (placed * (arrivals == now)).sum(axis=1)
            on_hand -= rng.poisson(self.mean, self.shelves)
            met.append(on_hand >= 0)
            on_hand = on_hand if self.backorders else np.maximum(on_hand, 0)
        return float(np.mean(met[WARM_UP:]))

    def _lead_times(self, rng: np.random.Generator, periods: int) -> NDArray[np.int64]:
        """In sequence, an order that is ready early waits for the one before.

        The times that result are even over 2 to 6 if P(ready within l) = (l − 1) / l, up to 5.
        """
        times = rng.integers(2, 7, (self.shelves, periods))
        if self.in_sequence:
            ready = 2 + np.searchsorted([1 / 2, 2 / 3, 3 / 4, 4 / 5], rng.random(times.shape))
            for period in range(1, periods):
                times[:, period] = np.maximum(ready[:, period], times[:, period - 1] - 1)
        return times


LONG_LEADS = [LongLead(lead, shortage) for lead in (6, 8, 10) for shortage in (9, 39)]
UNEVEN_LEADS = [
    UnevenLead(mean, backorders, in_sequence)
    for in_sequence, means in ((True, (5, 20, 50)), (False, (5, 20)))
    for mean in means
    for backorders in (False, True)
]
