"""What today's order does in its cycle: the R periods from its arrival to that of the next."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import MEDIAN, WEIGHTS, ComingDemand, Samples, expected, paths
from newsvendor_cli.core.stock import Stock

_BLOCK = 128  # items at a time, so that the temporaries stay in cache


class Exposure(NamedTuple):
    """Expectations over the cycle, each less an amount that no order changes."""

    held: Floats
    """Units left at the end of a period, summed over the periods."""
    short: Floats
    """Units lost, or units waiting summed over the periods."""
    variance: Floats
    """Of the stock left at the end, where sales are lost during a lead time; otherwise 0."""


class Cycle:
    """Exact with backorders, and with no lead time; from paths otherwise.

    In the exact cases, the stock after t periods is the supply so far less their demand. On a
    path, an order q adds (q − X)⁺ to a period's closing stock, where X is the demand since its
    arrival that other stock leaves unmet, less what other stock is left. A negative q stands for
    a lower inventory position.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int
    ) -> None:
        """`terms` and `stock` have an entry for each item."""
        self._terms, lead, review = terms, terms.arrival, terms.review_period
        self.demand = np.nan_to_num(coming.over(review, lead).mean, nan=np.nan, posinf=np.nan)
        """Expected in the cycle; NaN where that is infinite."""
        undisturbed = stock.supply(lead + 1) == stock.supply(terms.horizon)
        self.exact = terms.backorders | ((lead == 0) & undisturbed)
        steps = range(review[self.exact].max() + 1 if self.exact.any() else 0)
        ends = [lead + np.minimum(step, review) for step in steps]
        self._so_far = [coming.over(np.maximum(end, 1)) for end in ends]
        self._supply = [stock.supply(end) for end in ends]

        self.opening = stock.supply(lead + 1)
        """The stock expected when the order arrives, without the order."""
        if self._so_far:
            self.opening -= np.where(lead > 0, self._so_far[0].mean, 0)
        self.lost_before = np.zeros(len(lead))
        """The median of the sales lost before then."""
        self._closing = np.zeros((len(lead) * (not self.exact.all()), len(WEIGHTS)), np.float32)
        self._earlier = np.zeros_like(self._closing[: None if review.max() > 1 else 0])
        self._origin = np.rint(stock.position)
        """It is added to each X, so that single precision serves whatever the stock."""
        self._to_mean = np.ones(len(lead))
        for rows, demand in paths(coming, terms.horizon, seed, ~self.exact):
            self._follow(rows, stock.rows(rows), demand)

    def exposure(self, order: Floats, rows: Ints) -> Exposure:
        """Of these items alone; `order` has an entry for each of them."""
        terms, result = self._terms, np.zeros((3, len(rows)))
        exact = self.exact[rows]
        if exact.any():
            every = np.zeros(len(self.exact))
            every[rows] = order
            held, waiting, lost = np.zeros((3, len(every)))
            for step in range(1, len(self._so_far)):
                stock, _, left = self._so_far[step].at(self._supply[step] + every)
                within, lost = step <= terms.review_period, left - stock
                held, waiting = held + within * left, waiting + within * lost
            result[:2] = held[rows], np.where(terms.backorders, waiting, lost)[rows]
        for block in _blocks(np.flatnonzero(~exact)):
            items = rows[block]
            amount = order[block] + self._origin[items]
            left = np.maximum(amount[:, None] - self._closing[items], 0)
            mean = expected(left)
            result[:, block] = mean, mean - amount, np.maximum(expected(left * left) - mean**2, 0)
            if len(self._earlier):
                earlier = expected(np.maximum(amount[:, None] - self._earlier[items], 0))
                result[0, block] += (terms.review_period[items] - 1) * earlier
        return Exposure(*result)

    def service_level(self, order: Floats) -> Floats:
        """The chance that the cycle ends with no demand unmet."""
        chance, amount = np.zeros(len(order)), (order + self._origin)[:, None]
        if self._so_far:
            chance = self._so_far[-1].at(self._supply[-1] + order).service
        for block in _blocks(np.flatnonzero(~self.exact)):
            chance[block] = 1 - expected(1.0 * (self._closing[block] > amount[block]))
        return chance.clip(0, 1)

    def served(self, order: Floats) -> Floats:
        """The expected demand of the cycle that is met from stock."""
        terms, served, amount = self._terms, np.zeros(len(order)), (order + self._origin)[:, None]
        for step in range(1, len(self._so_far)):
            stock = self._supply[step] + order
            before = self._so_far[step - 1].at(stock).leftover
            before = np.where(terms.lead_time + step > 1, before, np.maximum(stock, 0))
            sold = before - self._so_far[step].at(stock).leftover
            served += sold * (step <= terms.review_period)
        for block in _blocks(np.flatnonzero(~self.exact)):
            lost = expected(np.maximum(self._closing[block] - amount[block], 0))
            served[block] = self.demand[block] - lost * self._to_mean[block]
        return served.clip(0, self.demand)

    def _follow(self, rows: Ints, stock: Stock, demand: Samples) -> None:
        """Run these items' stock along their paths with no order, and keep each path's X."""
        terms = self._terms.rows(rows)
        lead, review = terms.lead_time[:, None], terms.review_period[:, None]
        stock, origin = stock.on_paths(), self._origin[rows, None]
        lost, unmet, sampled = np.zeros((3, *demand.shape[1:]))

        def shortfall() -> Floats:
            return origin + np.where(unmet > 0, unmet, -stock.on_hand)

        # Each path stands for one of the cycle's earlier periods, so that the cost is that of one.
        turn = lead + np.arange(len(WEIGHTS)) % np.maximum(review - 1, 1)
        for period, wanted in enumerate(demand):
            before = stock.on_hand
            stock, flow = stock.advance(wanted, terms.backorders)
            if (arrives := terms.lead_time == period).any():
                opening = np.broadcast_to(before + flow.received, wanted.shape)[arrives]
                self.opening[rows[arrives]] = expected(opening)
            begun = period >= lead
            lost += flow.short * ~begun
            unmet += flow.short * begun
            sampled += wanted * begun
            if len(self._earlier) and begun.any():
                self._earlier[rows] = np.where(turn == period, shortfall(), self._earlier[rows])
        self._closing[rows] = shortfall()
        self.lost_before[rows] = np.sort(lost, axis=1)[:, MEDIAN]
        self._to_mean[rows] = self.demand[rows] / np.maximum(expected(sampled), 1e-100)


def _blocks(rows: Ints) -> list[Ints]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]
