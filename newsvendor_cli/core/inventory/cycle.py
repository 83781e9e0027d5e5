"""What today's order does in its cycle: the R periods from its arrival to that of the next."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.inventory.sampled_cycle import Exposure, SampledCycle
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.stock import Stock


class Cycle:
    """The figures of any order, by formula where there is one and otherwise from paths.

    A negative order stands for a lower inventory position.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int
    ) -> None:
        """`terms` and `stock` have an entry for each item."""
        mean = coming.over(terms.review_period, terms.lead_time).mean
        self.demand = np.nan_to_num(mean, nan=np.nan, posinf=np.nan)
        """Expected in the cycle; NaN where that is infinite."""
        self.exact = _has_formula(terms, stock)
        self._by_formula = _ExactCycle(coming, terms, stock, self.exact)
        self._on_paths = sampled = SampledCycle(coming, terms, stock, seed, ~self.exact)
        self.opening = np.where(self.exact, self._by_formula.opening, sampled.opening)
        """The stock expected when the order arrives, without the order."""
        self.lost_before = sampled.lost_before
        """The median of the sales lost before then."""
        self.expired = sampled.expired
        """The units of other stock that are expected to expire before the cycle's last period."""

    def exposure(self, order: Floats, rows: Ints) -> Exposure:
        """Return what these items hold and lack. `order` has an entry for each of them."""
        exact, figures = self.exact[rows], np.zeros((3, len(rows)))
        if exact.any():
            every_order = np.zeros(len(self.exact))
            every_order[rows] = order
            figures[:2] = np.array(self._by_formula.held_and_short(every_order))[:, rows]
        figures[:, ~exact] = self._on_paths.exposure(order[~exact], rows[~exact])
        return Exposure(*figures)

    def service_level(self, order: Floats, while_fresh: Mask | None = None) -> Floats:
        """Return the chance that the cycle ends with no demand unmet.

        For the items in `while_fresh`, demand after the order has expired does not count.
        """
        chance = self._on_paths.service_level(order, while_fresh)
        if self.exact.any():
            chance = np.where(self.exact, self._by_formula.service_level(order), chance)
        return chance.clip(0, 1)

    def served(self, order: Floats) -> Floats:
        """Return the expected demand of the cycle that is met from stock."""
        served = self.demand * (1 - self._on_paths.share_short(order))
        return np.where(self.exact, self._by_formula.served(order), served).clip(0, self.demand)


def _has_formula(terms: InventoryTerms, stock: Stock) -> Mask:
    """Say where the stock at any time of the cycle is the supply so far less the demand so far."""
    undisturbed = stock.supply(np.ones(1)) == stock.supply(terms.horizon)
    nothing_lost = terms.backorders | ((terms.lead_time == 0) & undisturbed)
    return nothing_lost & ~terms.varies & ~stock.may_expire_before(terms.horizon)


class _ExactCycle:
    """With supply y and demand D until some time, E[(y − D)⁺] is left and E[(D − y)⁺] is short."""

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, wanted: Mask
    ) -> None:
        self._terms, lead, review = terms, terms.lead_time, terms.review_period
        periods = range(review[wanted].max() + 1 if wanted.any() else 0)
        times = [lead + np.minimum(period, review) for period in periods]
        self._demand = [coming.over(np.where(time > 0, time, 1)) for time in times]
        """From now until the order arrives, and until the end of each period after that."""
        self._supply = [stock.supply(time) for time in times]
        self.opening = stock.supply(terms.arrival + 1)
        if self._demand:
            self.opening -= np.where(lead > 0, self._demand[0].mean, 0)

    def held_and_short(self, order: Floats) -> tuple[Floats, Floats]:
        held, waiting, lost = np.zeros((3, len(order)))
        for period in range(1, len(self._demand)):
            supply, _, left = self._demand[period].at(self._supply[period] + order)
            within, lost = period <= self._terms.review_period, left - supply
            held, waiting = held + within * left, waiting + within * lost
        return held, np.where(self._terms.backorders, waiting, lost)

    def service_level(self, order: Floats) -> Floats:
        return self._demand[-1].at(self._supply[-1] + order).service

    def served(self, order: Floats) -> Floats:
        """Add up, over the periods, the stock on the shelf before them less that after them."""
        terms, served = self._terms, np.zeros(len(order))
        for period in range(1, len(self._demand)):
            supply = self._supply[period] + order
            before = self._demand[period - 1].at(supply).leftover
            before = np.where(terms.lead_time + period > 1, before, np.maximum(supply, 0))
            sold = before - self._demand[period].at(supply).leftover
            served += sold * (period <= terms.review_period)
        return served
