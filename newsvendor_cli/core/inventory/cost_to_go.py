"""What the stock that today's cycle leaves will cost, or save, in all later cycles.

A dynamic programme over the inventory position x, on a grid of each item's own:

    Vₖ(x) = min(Jₖ(x), K + min over y ≥ x + m of Jₖ(y)),  Jₖ(y) = ℓₖ(y) + E Vₖ₊₁(y − Dₖ)

ℓₖ is the holding and shortage cost of cycle k, Dₖ the demand between two reviews, K the fixed cost
and m the least order. Later demand has the shape of today's, and its own mean. Sales lost before
an order arrives take nothing from it, so they count towards the position.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.inventory.economics import Economics
from newsvendor_cli.core.inventory.lead_times import lead_time_at, longest_lead_time
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import (
    WEIGHTS,
    ComingDemand,
    Quantiles,
    Samples,
    scattered,
    stretched,
)
from newsvendor_cli.core.stock import Stock

_REVIEWS = 10
"""Looked at one by one. After them, demand stays at the mean of the next `_TAIL`."""
_TAIL = 7
_SETTLING = 14  # further reviews at steady demand, where a fixed cost makes cycles long
_LIFE = 52  # reviews: the longest that a leftover is charged for, beyond two economic lots
_REVISION, _MOST_REVISION = 10, 0.3
"""A surprise moves the level by the share min(10·ρ, 0.3). Both were chosen on real sales."""
_GRID = 64
_RISE = 16  # nodes by which a revised forecast can raise the position
_BLOCK = 256
_STARTS = np.r_[0:448:16, 448:496:6, 496 : len(WEIGHTS) : 3]  # of the runs of paths that merge
_CHANCES = np.add.reduceat(WEIGHTS, _STARTS)
_NODES = np.arange(_GRID)


class CostToGo(NamedTuple):
    bottom: Floats
    step: Floats
    values: Floats
    """E V₁(y − D₀), at the positions y = bottom + step·(0, 1, 2, …)."""
    best: Floats
    """The y on the grid with the least J₀."""
    cost_of_spread: Floats
    """κ: the least cost of a cycle for each unit of its s.d., times the share with an order."""
    variance: Floats
    """Of one cycle's demand."""

    level_until: Floats
    """The position up to which V is level, as the next order makes up for today's."""

    def at(self, position: Floats, rows: Ints) -> Floats:
        """Linear between the nodes, and above them."""
        place = (np.maximum(position, self.level_until[rows]) - self.bottom[rows]) / self.step[rows]
        node = np.minimum(place, _GRID - 2).astype(np.int64)
        low, high = self.values[rows, node], self.values[rows, node + 1]
        return low + (place - node) * (high - low)


def look_ahead(terms: InventoryTerms) -> Floats:
    """The coming periods whose demand bears on today's order."""
    reviews = terms.lead_time + terms.review_period * float(_REVIEWS + _TAIL)
    if not terms.varies.any():
        return reviews
    return np.maximum(reviews, np.ceil(longest_lead_time(terms)) + terms.review_period + 1)


def cost_to_go(
    coming: ComingDemand, terms: InventoryTerms, costs: Economics, stock: Stock
) -> CostToGo:
    """`terms`, `costs` and `stock` have an entry for each item."""
    review, horizon = terms.review_period, terms.horizon
    starts = [number * review for number in range(_REVIEWS + _TAIL)]
    each = [coming.over(review, start).mean for start in starts]
    steady = sum(each[_REVIEWS:]) / _TAIL
    covering = [
        _covering(coming, terms, each[number:], starts[number]) for number in range(_REVIEWS)
    ]
    means = np.array([[*each[:_REVIEWS], steady], [*covering, steady * horizon / review]])
    means = np.where(np.isfinite(means), means, 0).clip(0, 1e16)
    means = _less_late_deliveries(means, terms, stock)
    shapes = [coming.quantiles(length) for length in (review, horizon)]
    lead = np.where(terms.backorders, 0, terms.lead_time)
    lost = np.nan_to_num(coming.over(np.where(lead > 0, lead, 1)).quantile(0.5).stock) * (lead > 0)
    parts = []
    for start in range(0, len(review), _BLOCK):
        rows = slice(start, start + _BLOCK)
        between, covered = (_in_strata(shape.at(rows)) for shape in shapes)
        exposed = _with_delays(covered, shapes[1].rows(rows), terms.rows(rows))
        programme = _Programme(terms.rows(rows), costs.rows(rows), means[:, :, rows])
        parts.append(programme.solve(between, covered, exposed, lost[rows], shapes[1].whole[rows]))
    found = CostToGo(*map(np.concatenate, zip(*parts, strict=True)))
    # With no lots, no revision and no fall in demand, each cycle's own best level is the best.
    # That is said exactly here, so that the grid cannot move such an order.
    myopic = (means[1] >= means[1, 0] * (1 - 1e-9)).all(axis=0) & ~costs.in_lots
    myopic &= ~terms.sampled & ~terms.varies
    if not myopic.any():
        return found
    ratio = costs.critical_ratio(terms)
    level = coming.over(horizon).quantile(ratio.clip(1e-9, 1 - 1e-9)).stock
    return found._replace(level_until=np.fmax(found.bottom, np.where(myopic, level, np.nan)))


def _less_late_deliveries(means: Floats, terms: InventoryTerms, stock: Stock) -> Floats:
    """Take off the later demand that open orders will meet, of those due after today's cycle.

    They are no part of the position, so they cannot cancel today's order. But they make it
    pointless to buy ahead for the time that they cover.
    """
    in_time = stock.supply(terms.horizon)
    if (stock.supply(floats(stock.due.shape[1])) == in_time).all():
        return means
    between, covered = means.copy()
    spare, met = np.zeros((2, len(in_time)))
    for review in range(1, _REVIEWS):
        supply = stock.supply(terms.horizon + review * terms.review_period)
        spare, in_time = spare + supply - in_time, supply
        # The cycle of this review's order is the part of its L + R periods that is new.
        cycle = np.maximum(means[1, review] - means[1, review - 1] + means[0, review - 1], 0)
        used = np.minimum(spare, cycle)
        spare, met = spare - used, met + used
        covered[review] -= np.minimum(met, covered[review])
        passed = np.minimum(met, between[review])
        between[review], met = between[review] - passed, met - passed
    return np.array([between, covered])


def _covering(
    coming: ComingDemand, terms: InventoryTerms, each: list[Floats], start: Ints
) -> Floats:
    """The mean demand of L + R periods from `start`, given that of `each` review from then on."""
    reviews = terms.horizon / terms.review_period
    in_reviews = (reviews % 1 == 0) & (reviews <= len(each))
    added = sum(np.where(number < reviews, mean, 0) for number, mean in enumerate(each))
    if in_reviews.all():
        return floats(added)
    return np.where(in_reviews, added, coming.over(terms.horizon, start).mean)


class _Programme:
    def __init__(self, terms: InventoryTerms, costs: Economics, means: Floats) -> None:
        self._terms, self._costs = terms, costs
        self._between, self._covered = means
        """By review and item: mean demand until the next review, and over L + R periods."""
        self._holding = costs.holding * terms.review_period
        self._shortage = costs.shortage * np.where(terms.backorders, terms.review_period, 1)
        self._ratio = costs.critical_ratio(terms)

    def solve(
        self, between: Floats, covered: Floats, exposed: Floats, lost: Floats, whole: Mask
    ) -> CostToGo:
        """From the strata of demand until the next review and over L + R periods, those of the
        latter where L varies, and the median of what an empty shelf loses in the lead time.
        """
        costs, now = self._costs, self._between[0]
        growth = self._covered / _positive(self._covered[0])
        shape = np.where(now[:, None] > 0, between, covered)
        pace = self._between / _positive(np.where(now > 0, now, self._covered[0]))
        revision = self._revision(between, covered)[:, None]
        shape = shape + revision * (shape - _mean(shape)[:, None])
        self._lay_grid(exposed * growth.max(axis=0)[:, None], whole)
        floors = (lost * growth / self._step).clip(0, _GRID - 1).astype(np.int64)[:, :, None]
        cycle = self._cycle_cost(exposed * growth[-1, :, None])
        values = self._tail(cycle, floors[-1])
        for _ in range(_SETTLING * costs.fixed.any()):
            later = self._after(values, shape * pace[-1, :, None])
            settled = self._with_order(cycle + later, floors[-1])
            values = np.where(costs.fixed[:, None] > 0, settled, values)
        for review in reversed(range(_REVIEWS)):
            later = self._after(values, shape * pace[review, :, None])
            cycle = self._cycle_cost(exposed * growth[review, :, None])
            values = self._with_order(cycle + later, floors[review])
        best = self._bottom + self._step * np.argmin(cycle + later, axis=1)

        mean = _mean(covered)
        level = covered[np.arange(len(mean)), _stratum(self._ratio)]
        least_cost = (self._holding + self._shortage) * _mean(
            np.maximum(level[:, None] - covered, 0)
        ) - self._shortage * (level - mean)
        lot = np.maximum(self._lot(now), costs.least)
        ordering = np.minimum(_mean(np.minimum(between / _positive(lot)[:, None], 1)), 1)
        return CostToGo(
            self._bottom,
            self._step,
            later,
            best,
            ordering * least_cost / _positive(np.sqrt(_variance(covered))),
            _variance(covered) * self._terms.review_period / self._terms.horizon,
            self._bottom,
        )

    def _revision(self, between: Floats, covered: Floats) -> Floats:
        """By how much each unit of surprise in Dₖ moves the next forecast of L + R periods.

        A fall in that forecast leaves as much stock over as the same rise in the position. It is
        in proportion to the correlation ρ between reviews, which is 0 for known demand.
        """
        reviews = _mean(covered) / _positive(_mean(between))
        spread = _variance(covered) / _positive(reviews * _variance(between))
        correlation = (spread - 1) / np.maximum(reviews - 1, 0.1)
        share = (_REVISION * correlation).clip(0, _MOST_REVISION)
        return share * self._terms.horizon / self._terms.review_period * self._terms.sampled

    def _lot(self, demand: Floats) -> Floats:
        """The economic order quantity √(2·K·D / h), larger where demand can wait."""
        share = np.where(self._terms.backorders, np.maximum(self._ratio, 1e-2), 1)
        return np.sqrt(2 * self._costs.fixed * demand / (self._holding * share))

    def _lay_grid(self, most: Floats, whole: Mask) -> None:
        lot = np.maximum(self._lot(self._between.max(axis=0)), self._costs.least)
        top = most[np.arange(len(lot)), _stratum(1 - (1 - self._ratio) / 3)] + 1.5 * lot
        depth = np.where(self._terms.backorders, 1.5 * lot * (1 - self._ratio), 0)
        step = _positive((top + depth) / (_GRID - 2))
        self._step = np.where(whole, np.ceil(step), step)
        self._bottom = -np.ceil(depth / self._step) * self._step

    def _cycle_cost(self, covered: Floats) -> Floats:
        """ℓ(y) on the grid, less a constant."""
        terms, costs, step = self._terms, self._costs, self._step[:, None]

        def left(demand: Floats) -> Floats:
            below = np.cumsum(_on_grid((demand - self._bottom[:, None]) / step), axis=1)
            return (np.cumsum(below, axis=1) - below) * step

        closing = held = left(covered)
        earlier = terms.review_period[:, None] - 1
        if earlier.any():  # three points in time stand for the cycle's earlier periods
            for share in (1 / 6, 1 / 2, 5 / 6):
                time = (terms.lead_time[:, None] + 0.5 + share * earlier) / terms.horizon[:, None]
                held = held + earlier / 3 * left(covered * time)
        short = np.where(terms.backorders[:, None], held, closing) * costs.shortage[:, None]
        return costs.holding[:, None] * held + short - self._shortage[:, None] * step * _NODES

    def _after(self, values: Floats, demand: Floats) -> Floats:
        """E V(y − D)."""
        chances = _on_grid(demand / self._step[:, None] + _RISE, _GRID + _RISE)[:, ::-1].copy()
        values = values - values[:, :1]
        above = values[:, -1:] + np.diff(values[:, -2:]) * np.arange(1, _RISE + 1)
        padded = np.concatenate([np.zeros((len(values), _GRID - 1)), values, above], axis=1)
        return np.einsum("iyd,id->iy", sliding_window_view(padded, _GRID + _RISE, axis=1), chances)

    def _with_order(self, cost: Floats, floor: Ints) -> Floats:
        """V from J. With lost sales, a position below `floor` is as good as that."""
        onward = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1]
        reached = np.minimum(_NODES + self._least_steps[:, None], _GRID - 1)
        ordering = self._costs.fixed[:, None] + _pick(onward, reached)
        return _pick(np.minimum(cost, ordering), np.maximum(_NODES, floor))

    @property
    def _least_steps(self) -> Ints:
        return np.rint(self._costs.least / self._step).clip(1, _GRID).astype(np.int64)

    def _tail(self, cycle: Floats, floor: Ints) -> Floats:
        """V when demand D is steady: each unit of position y lasts 1/D cycles, at ℓ(y) − g.

        g is the least mean cost of a cycle, (K·D + the sum of the Q smallest ℓ) / Q over Q ≥ m.
        """
        demand, step = _positive(self._between[-1])[:, None], self._step[:, None]
        sums = np.cumsum(np.sort(np.where(floor > _NODES, np.inf, cycle), axis=1), axis=1)
        means = (self._costs.fixed[:, None] * demand / step + sums) / (_NODES + 1)
        gain = np.where(self._least_steps[:, None] <= _NODES + 1, means, np.inf).min(axis=1)
        empty = np.where(self._terms.backorders[:, None], np.inf, _pick(cycle, floor))
        gain = np.minimum(gain[:, None], empty)
        usual = _positive(self._between.mean(axis=0))
        life = _LIFE + 2 * np.maximum(self._lot(usual), self._costs.least) / usual
        most = (self._holding * np.minimum(life, 1e4))[:, None]
        stocked = np.maximum.accumulate((cycle <= gain) & (floor <= _NODES), axis=1)
        return np.cumsum(stocked * ((cycle - gain) / demand).clip(-most, most), axis=1) * step


def _in_strata(by_path: Floats | Samples) -> Floats:
    """Merge runs of neighbouring paths into the strata, whose chances are `_CHANCES`."""
    return np.add.reduceat(by_path * WEIGHTS, _STARTS, axis=1) / _CHANCES


def _with_delays(covered: Floats, table: Quantiles, terms: InventoryTerms) -> Floats:
    """Return the strata of demand over L + R periods, stretched by a lead time that varies."""
    if not terms.varies.any():
        return covered
    times = lead_time_at(terms, scattered(1)[0]) + terms.review_period[:, None]
    delayed = _in_strata(stretched(table, times / terms.horizon[:, None]))
    return np.where(terms.varies[:, None], delayed, covered)


def _on_grid(places: Floats, nodes: int = _GRID) -> Floats:
    """The chance at each node, with each stratum shared between its two so as to keep the mean."""
    places = places.clip(0, nodes - 1)
    node = np.minimum(places.astype(np.int64), nodes - 2)
    upper, size = (places - node) * _CHANCES, len(places) * nodes
    node = (node + np.arange(0, size, nodes)[:, None]).ravel()
    chances = np.bincount(node, (_CHANCES - upper).ravel(), size)
    return floats(chances + np.bincount(node + 1, upper.ravel(), size)).reshape(-1, nodes)


def _pick(values: Floats, nodes: Ints) -> Floats:
    return values.take(nodes + np.arange(0, values.size, _GRID)[:, None])


def _stratum(level: Floats) -> Ints:
    return np.searchsorted(np.cumsum(_CHANCES)[:-1], level)


def _mean(strata: Floats) -> Floats:
    return np.einsum("is,s->i", strata, _CHANCES)


def _variance(strata: Floats) -> Floats:
    return _mean((strata - _mean(strata)[:, None]) ** 2)


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-30)
