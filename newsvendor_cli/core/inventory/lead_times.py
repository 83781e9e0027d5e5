"""When deliveries come: after a lead time that varies, or part of the way through a period.

A lead time that varies has the gamma distribution G with the stated mean and s.d., and orders never
cross. One that is ready after the time X still waits for the one before, which was placed R periods
earlier:

    Lₖ = max(Xₖ, Lₖ₋₁ − R)

So G(l) = F(l)·G(l + R), and the times X must be drawn from F(l) = G(l) / G(l + R). That is a
distribution function, because the logarithm of every gamma distribution function is concave.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.compiled import dense, inlined, kernel
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.inventory.terms import RAREST_DELAY, InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.stock import Stock

_KNOTS = np.linspace(-4, special.ndtri(1 - RAREST_DELAY), 32)
"""Normal scores. Between them, the cube root of a gamma quantile is all but linear in the score
(Wilson and Hilferty, 1931)."""
_FIRST, _SPACING = _KNOTS[0], _KNOTS[1] - _KNOTS[0]


class LeadTimes:
    """The distribution of each item's lead time. `terms` has an entry for each item."""

    def __init__(self, terms: InventoryTerms) -> None:
        self._terms, varies = terms, terms.varies
        suppliers = np.c_[terms.lead_time, terms.lead_time_sd, terms.review_period][varies]
        distinct, which = np.unique(suppliers, axis=0, return_inverse=True)
        mean, sd, review = distinct.T[:, :, None]
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        times = scale * special.gammaincinv(shape, special.ndtr(_KNOTS))
        ready = special.ndtr(_KNOTS) / special.gammainc(shape, (times + review) / scale)
        roots = np.cbrt(times)
        self.tables = np.zeros((len(distinct) + 1, 2, len(_KNOTS)))
        """By supplier, the cube roots of the quantiles of G and of F. The last is for none."""
        scores = np.nan_to_num(special.ndtri(ready), nan=9).clip(-9, 9)
        for table, root, score in zip(self.tables, roots, scores, strict=False):
            table[:] = root, np.interp(_KNOTS, score, root)
        self.supplier = np.full(len(varies), -1)
        """Each item's row of `tables`."""
        self.supplier[varies] = which

    def quantiles(self, rows: Ints, levels: Floats) -> Floats:
        """Return these items' lead times, by item and level."""
        place = np.interp(special.ndtri(levels), _KNOTS, np.arange(len(_KNOTS)))
        knot = np.minimum(place.astype(np.int64), len(_KNOTS) - 2)
        roots = self.tables[self.supplier[rows], 0]
        root = roots[:, knot] + (place - knot) * np.diff(roots)[:, knot]
        varies = self.supplier[rows, None] >= 0
        return np.where(varies, root * root * root, self._terms.lead_time[rows, None])


def drawn_lead_times(terms: InventoryTerms, chances: Floats) -> Floats:
    """Return the time that an order would take, by item and the period in which it is placed.

    `terms` has an entry for each item, and `chances` are independent uniform numbers of the shape
    of the result. An order out of turn takes as long as the last in turn.
    """
    lead_times, varies = LeadTimes(terms), terms.varies
    times = np.broadcast_to(terms.lead_time[:, None], chances.shape).astype(float)
    review, scores = dense(terms.review_period[varies], np.int64), special.ndtri(chances[varies])
    times[varies] = _drawn(lead_times.tables, lead_times.supplier[varies], review, dense(scores))
    return times


@inlined
def draw_in_sequence(table: Floats, review: int, scores: Floats, times: Floats) -> None:
    """Fill one supplier's `times`, by period, from normal `scores`. The first is from G itself."""
    time, next_review = 0.0, 0
    for period in range(len(times)):
        if period == next_review:
            place = min(max((scores[period] - _FIRST) / _SPACING, 0.0), len(_KNOTS) - 1.0)
            law, knot = min(period, 1), min(int(place), len(_KNOTS) - 2)
            root = table[law, knot] + (place - knot) * (table[law, knot + 1] - table[law, knot])
            time, next_review = max(root * root * root, time - review), period + review
        times[period] = time


@kernel
def _drawn(tables: Floats, supplier: Ints, review: Ints, scores: Floats) -> Floats:
    times = np.empty(scores.shape)
    for row in range(len(scores)):
        draw_in_sequence(tables[supplier[row]], review[row], scores[row], times[row])
    return times


class Timeline:
    """Some items' demand, stock and lead times for simulation, in steps that end when orders come.

    With a lead time of 1.4 periods, deliveries come 0.4 of the way through a period. The first step
    then lasts 0.4 periods and each later one a whole period, so that the lead time is two steps.
    The model gives the demand of each step, and no period's demand has to be split by guesswork.
    With a whole lead time, the steps are the periods.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int
    ) -> None:
        """`terms` and `stock` have an entry for each item. `seed` chooses the paths of demand."""
        self.terms, self.seed, self.lead_times = terms, seed, LeadTimes(terms)
        self.lead_steps = np.ceil(terms.lead_time).astype(np.int64)
        self._first_step = terms.lead_time - self.lead_steps + 1  # its length, in periods
        self.demand, self.stock = coming, stock
        if (self._first_step < 1).any():
            self.demand = ComingDemand(partial(_window_in_steps, coming, self._first_step))
            self.stock = self._dated_in_steps(stock)

    def in_steps(self, periods: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Convert times from now, which are by item and then by anything else."""
        first = self._first_step[rows, None]
        return np.where(periods < first, periods / first, periods + 1 - first).round(6)

    def _dated_in_steps(self, stock: Stock) -> Stock:
        """Return the same stock. What expires does so at the end of the nearest step."""
        due, (items, periods) = stock.due, stock.due.shape
        share = 0 * due if stock.wait is None else stock.wait / np.where(due > 0, due, 1)
        arrivals = self.in_steps(np.arange(periods) + share)
        cells = np.arange(items)[:, None], arrivals.astype(np.int64)
        due_by_step, wait = np.zeros((2, items, periods + 2))
        np.add.at(due_by_step, cells, due)
        np.add.at(wait, cells, due * (arrivals % 1))
        moved = replace(stock, due=due_by_step, wait=wait)
        if stock.expiring is None:
            return moved
        as_dated = np.pad(stock.expiring, ((0, 0), (0, 1)), mode="edge")
        a_step_later = np.pad(stock.expiring, ((0, 0), (1, 0)))
        expiring = np.where(self._first_step[:, None] <= 0.5, a_step_later, as_dated)
        return replace(moved, expiring=expiring)


def _window_in_steps(coming: ComingDemand, first: Floats, start: Floats, length: Floats) -> Demand:
    begins, ends = (steps - np.minimum(steps, 1) * (1 - first) for steps in (start, start + length))
    return coming.over(ends - begins, begins)
