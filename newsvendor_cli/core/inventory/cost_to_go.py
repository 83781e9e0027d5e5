"""What the stock that today's cycle leaves will cost, or save, in all later cycles.

This is the textbook's dynamic programme over the inventory position x (Zipkin, 2000, *Foundations
of Inventory Management*, chapter 9), on a grid of each item's own:

    Vₖ(x) = min(Jₖ(x), K + min over y ≥ x + m of Jₖ(y)),  Jₖ(y) = ℓₖ(y) + E Vₖ₊₁(y − Dₖ)

ℓₖ is the holding and shortage cost of cycle k, Dₖ the demand between two reviews, K the fixed cost
and m the least order. Later demand has the shape of today's, and its own mean. Sales lost before
an order arrives take nothing from it, so they count towards the position.

A distribution is held as the means of about 50 *strata*, which are runs of a table's slices.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, floats
from newsvendor_cli.core.compiled import Record, Records, dense, kernel, records, subroutine
from newsvendor_cli.core.inventory.lead_times import LeadTimes, Timeline
from newsvendor_cli.core.inventory.terms import REVIEWS_AHEAD, Economics, InventoryTerms
from newsvendor_cli.core.quantiles import SCATTERED, WEIGHTS, ComingDemand, Samples, stretched
from newsvendor_cli.core.stock import Stock

_REVIEWS = 10
"""Looked at one by one. After them, demand stays at the mean of the rest of `REVIEWS_AHEAD`."""
_SETTLING = 14  # further reviews at steady demand, where a fixed cost makes cycles long
_LIFE = 52  # reviews: the longest that a leftover is charged for, beyond two economic lots
_REVISION, _MOST_REVISION = 10, 0.3
"""A surprise moves the level by the share min(10·ρ, 0.3). Both were chosen on real sales."""
_GRID = 64
_RISE = 16  # nodes by which a revised forecast can raise the position
_BLOCK = 256  # items whose tables are held at a time
_EDGES = np.r_[0:448:16, 448:496:6, 496 : len(WEIGHTS) : 3, len(WEIGHTS)]  # in slices
_CHANCES = np.add.reduceat(WEIGHTS, _EDGES[:-1])


class CostToGo:
    """E V₁(y − D₀) + n·κ·√(σ² + Var[left]), for any position y after today's order.

    The second term is for lost sales with a lead time. The next L / R orders are placed before this
    cycle's leftover is known, so its variance adds to that of their demand, σ², at the cost κ for
    each unit of standard deviation. A sell-out leaves exactly nothing. A unit more is therefore
    still there a cycle later only with the chance α, the critical ratio, and the variance fades by
    α² a cycle:

        n = 1 + α² + α⁴ + … = (1 − α^(2·L/R)) / (1 − α²)

    So a smaller order, which sells out more often, leaves less variance. With backorders the
    variance is the same whatever the order, and n is 0.
    """

    def __init__(
        self, coming: ComingDemand, stock: Stock, timeline: Timeline, costs: Economics
    ) -> None:
        terms = timeline.terms
        self._terms, self._costs, self._ratio = terms, costs, costs.critical_ratio(terms)
        self._holding = costs.holding * terms.review_period
        self._shortage = costs.shortage * np.where(terms.backorders, terms.review_period, 1)
        """Both are for a unit and a whole cycle."""
        means = _less_late_deliveries(_mean_demand(coming, terms), terms, stock)
        strata = _Strata.of(coming, terms, timeline.lead_times)
        growth = means.covered / _positive(means.covered[:, :1])

        highest = _quantile(strata.exposed, 1 - (1 - self._ratio) / 3) * growth.max(axis=1)
        lot = np.maximum(self._economic_lot(means.between.max(axis=1)), costs.least)
        depth = np.where(terms.backorders, 1.5 * lot * (1 - self._ratio), 0)
        step = _positive((highest + 1.5 * lot + depth) / (_GRID - 2))
        self.step = np.where(coming.quantiles(terms.horizon).whole, np.ceil(step), step)
        self.bottom = -np.ceil(depth / self.step) * self.step
        """The grid's positions are bottom + step·(0, 1, 2, …)."""

        self._values, cheapest = self._solve(coming, means, strata, growth)
        self.best = self.bottom + self.step * cheapest
        """The y on the grid with the least J₀."""
        self._level_until = np.fmax(self.bottom, self._myopic_level(coming, means))
        """The position up to which V is level, as the next order makes up for today's."""
        self._variance = _variance(strata.covered) * terms.review_period / terms.horizon  # σ²
        fading = np.minimum(self._ratio, 1 - 1e-9) ** 2
        cycles = (1 - fading ** (terms.lead_time / terms.review_period)) / (1 - fading)  # n
        self._spread_cost = cycles * terms.sampled * self._kappa(strata, means.between[:, 0])

    def at(self, position: Floats, variance: Floats, rows: Ints) -> Floats:
        """Return it for these items, given Var[left]. V is linear between the nodes, and above."""
        place = np.maximum(position, self._level_until[rows]) - self.bottom[rows]
        place /= self.step[rows]
        node = np.minimum(place, _GRID - 2).astype(np.int64)
        low, high = self._values[rows, node], self._values[rows, node + 1]
        spread = np.sqrt(self._variance[rows] + variance)
        return low + (place - node) * (high - low) + self._spread_cost[rows] * spread

    def _solve(
        self, coming: ComingDemand, means: "_Means", strata: "_Strata", growth: Floats
    ) -> tuple[Floats, Ints]:
        terms, costs, now = self._terms, self._costs, means.between[:, :1]
        shape = np.where(now > 0, strata.between, strata.covered)
        shape += self._revision(strata)[:, None] * (shape - _mean(shape)[:, None])
        pace = means.between / _positive(np.where(now > 0, now, means.covered[:, :1]))
        # An empty shelf loses the lead time's sales, so no position is worse than their median.
        lead = coming.over(np.where(terms.sampled, terms.lead_time, 1))
        lost = np.nan_to_num(lead.quantile(0.5).stock) * terms.sampled
        floors = np.nan_to_num(growth * lost[:, None] / self.step[:, None]).clip(0, _GRID - 1)
        usual = _positive(means.between.mean(axis=1))
        life = _LIFE + 2 * np.maximum(self._economic_lot(usual), costs.least) / usual
        items = records(
            bottom=self.bottom,
            step=self.step,
            holding=costs.holding,
            shortage=costs.shortage,
            cycle_shortage=self._shortage,
            fixed=costs.fixed,
            least=np.fmax(np.rint(costs.least / self.step), 1).clip(max=_GRID).astype(np.int64),
            premium=terms.premium * self.step,
            backorders=terms.backorders,
            lead_time=floats(terms.lead_time),
            review=floats(terms.review_period),
            steady_demand=_positive(means.between[:, -1]),
            most_for_a_unit=self._holding * np.minimum(life, 1e4),
        )
        by_review = dense(growth), dense(pace), dense(floors, np.int64)
        return _programme(items, dense(strata.exposed), dense(shape), *by_review)

    def _revision(self, strata: "_Strata") -> Floats:
        """Return by how much each unit of surprise in Dₖ moves the next order-up-to level.

        A fall in that level leaves as much stock over as the same rise in the position. It is
        in proportion to the correlation ρ between reviews, which is 0 for known demand.
        """
        terms, (between, covered, _) = self._terms, strata
        reviews = _mean(covered) / _positive(_mean(between))
        spread = _variance(covered) / _positive(reviews * _variance(between))
        correlation = (spread - 1) / np.maximum(reviews - 1, 0.1)
        share = (_REVISION * correlation).clip(0, _MOST_REVISION)
        return share * terms.horizon / terms.review_period * terms.sampled

    def _economic_lot(self, demand: Floats) -> Floats:
        """Return the economic order quantity √(2·K·D / h), larger where demand can wait."""
        share = np.where(self._terms.backorders, np.maximum(self._ratio, 1e-2), 1)
        return np.sqrt(2 * self._costs.fixed * demand / (self._holding * share))

    def _myopic_level(self, coming: ComingDemand, means: "_Means") -> Floats:
        """Return the critical quantile where it is the best level, and elsewhere NaN.

        It is with no lots, no revision and no fall in demand (Veinott, 1965). That is said exactly
        here, so that the grid cannot move such an order.
        """
        terms, never_falls = self._terms, means.covered >= means.covered[:, :1] * (1 - 1e-9)
        myopic = never_falls.all(axis=1) & ~self._costs.in_lots & ~terms.sampled & ~terms.varies
        if not myopic.any():
            return floats(np.nan)
        level = coming.over(terms.horizon).quantile(self._ratio.clip(1e-9, 1 - 1e-9)).stock
        return np.where(myopic, level, np.nan)

    def _kappa(self, strata: "_Strata", demand: Floats) -> Floats:
        """Return a cycle's least cost for each unit of its s.d., times the share with an order."""
        between, covered, _ = strata
        level = _quantile(covered, self._ratio)
        left = _mean(np.maximum(level[:, None] - covered, 0))
        least_cost = self._holding * left + self._shortage * (left - level + _mean(covered))
        lot = np.maximum(self._economic_lot(demand), self._costs.least)
        ordering = np.minimum(_mean(np.minimum(between / _positive(lot)[:, None], 1)), 1)
        return ordering * least_cost / _positive(np.sqrt(_variance(covered)))


class _Means(NamedTuple):
    """Mean demand by item and review. The last column is the steady demand after the others."""

    between: Floats
    """Until the next review."""
    covered: Floats
    """Over the L + R periods from the review."""


def _mean_demand(coming: ComingDemand, terms: InventoryTerms) -> _Means:
    review, reviews = terms.review_period, terms.horizon / terms.review_period
    each = [coming.over(review, number * review).mean for number in range(REVIEWS_AHEAD)]
    steady = sum(each[_REVIEWS:]) / len(each[_REVIEWS:])

    def covered(first: int) -> Floats:
        """Add up the reviews where L + R is a whole number of them, and else ask the model."""
        adds_up = (reviews % 1 == 0) & (reviews <= len(each) - first)
        added = floats(sum(np.where(k < reviews, mean, 0) for k, mean in enumerate(each[first:])))
        if adds_up.all():
            return added
        return np.where(adds_up, added, coming.over(terms.horizon, first * review).mean)

    means = np.array(
        [[*each[:_REVIEWS], steady], [*map(covered, range(_REVIEWS)), steady * reviews]]
    )
    return _Means(*dense(np.where(np.isfinite(means), means, 0).clip(0, 1e16).swapaxes(1, 2)))


def _less_late_deliveries(means: _Means, terms: InventoryTerms, stock: Stock) -> _Means:
    """Take off the later demand that is met by open orders which come after today's cycle.

    They are no part of the position, so they cannot cancel today's order. But they make it
    pointless to buy ahead for the time that they cover.
    """
    arrived = stock.supply(terms.horizon)
    between, covered = means.between.copy(), means.covered.copy()
    # The cycle of a review's order is the part of its L + R periods that the last did not cover.
    cycles = np.maximum(np.diff(means.covered) + means.between[:, :-1], 0)
    spare, credit = np.zeros((2, len(arrived)))
    for review in range(1, _REVIEWS):
        supply = stock.supply(terms.horizon + review * terms.review_period)
        spare, arrived = spare + supply - arrived, supply
        used = np.minimum(spare, cycles[:, review - 1])
        spare, credit = spare - used, credit + used
        covered[:, review] -= np.minimum(credit, covered[:, review])
        # What is taken off the demand between reviews is in the position from then on.
        passed = np.minimum(credit, between[:, review])
        between[:, review] -= passed
        credit -= passed
    return _Means(between, covered)


class _Strata(NamedTuple):
    """Demand from now, by item and stratum. The strata have the chances `_CHANCES`."""

    between: Floats
    """Until the next review."""
    covered: Floats
    """Over L + R periods."""
    exposed: Floats
    """The same, stretched by a lead time that varies."""

    @classmethod
    def of(cls, coming: ComingDemand, terms: InventoryTerms, lead_times: LeadTimes) -> "_Strata":
        between, covered = coming.quantiles(terms.review_period), coming.quantiles(terms.horizon)
        items = np.arange(len(terms.horizon))
        strata = np.empty((3, len(items), len(_CHANCES)))
        for rows in np.split(items, range(_BLOCK, len(items), _BLOCK)):
            strata[0, rows], strata[1:, rows] = _merged(between.at(rows)), _merged(covered.at(rows))
            if len(rows := rows[terms.varies[rows]]):
                times = lead_times.quantiles(rows, SCATTERED) + terms.review_period[rows, None]
                factors = times / terms.horizon[rows, None]
                strata[2, rows] = _merged(stretched(covered, rows, factors))
        return cls(*strata)


def _merged(table: Floats | Samples) -> Floats:
    return np.add.reduceat(table * WEIGHTS, _EDGES[:-1], axis=1) / _CHANCES


def _quantile(strata: Floats, level: Floats) -> Floats:
    return strata[np.arange(len(strata)), np.searchsorted(np.cumsum(_CHANCES)[:-1], level)]


def _mean(strata: Floats) -> Floats:
    return np.einsum("is,s->i", strata, _CHANCES)


def _variance(strata: Floats) -> Floats:
    return _mean((strata - _mean(strata)[:, None]) ** 2)


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 1e-30)


@kernel
def _programme(
    items: Records, exposed: Floats, between: Floats, growth: Floats, pace: Floats, floors: Ints
) -> tuple[Floats, Ints]:
    """Return E V₁(y − D₀) by item and node, and the node with the least J₀.

    At review k, the strata of demand over L + R periods are `exposed` × `growth`[k], and those of
    Dₖ are `between` × `pace`[k]. A position below the node `floors`[k] is as good as that one.
    """
    later, cheapest = np.empty((len(items), _GRID)), np.zeros(len(items), np.int64)
    cycle, values, chances = np.empty(_GRID), np.empty(_GRID), np.empty(_GRID + _RISE)
    padded = np.zeros(2 * _GRID + _RISE)
    for row in range(len(items)):
        item, after = items[row], later[row]
        _cycle_cost(item, exposed[row], growth[row, _REVIEWS], chances, cycle)
        _steady_values(item, cycle, floors[row, _REVIEWS], values)
        for stage in range(_REVIEWS + _SETTLING * (item.fixed > 0) - 1, -1, -1):
            review = min(stage, _REVIEWS)
            if review < _REVIEWS:
                _cycle_cost(item, exposed[row], growth[row, review], chances, cycle)
            scale = pace[row, review] / item.step
            _on_grid(between[row], scale, float(_RISE), len(chances), chances)
            _expect(values, chances, padded, after)
            for node in range(_GRID):
                values[node] = cycle[node] + after[node]
            cheapest[row] = _order_where_it_pays(item, floors[row, review], chances, values)
    return later, cheapest


@subroutine
def _on_grid(strata: Floats, scale: float, shift: float, nodes: int, chances: Floats) -> None:
    """Fill the chance of scale·D + shift at each node. A stratum is shared between its two nodes
    so as to keep the mean.
    """
    for node in range(nodes):
        chances[node] = 0.0
    for stratum in range(len(_CHANCES)):
        place = strata[stratum] * scale + shift
        place = min(place, nodes - 1.0) if place > 0 else 0.0  # NaN must not become an index
        node = min(int(place), nodes - 2)
        upper = (place - node) * _CHANCES[stratum]
        chances[node] += _CHANCES[stratum] - upper
        chances[node + 1] += upper


@subroutine
def _cycle_cost(
    item: Record, exposed: Floats, growth: float, chances: Floats, cost: Floats
) -> None:
    """Fill ℓ(y), less a constant. As (D − y)⁺ = (y − D)⁺ − y + D, it needs only E(y − D)⁺.

    That is taken at the cycle's end, and at three times that stand for its R − 1 earlier periods.
    """
    for node in range(_GRID):
        cost[node] = -item.cycle_shortage * item.step * node
    earlier, horizon = item.review - 1, item.lead_time + item.review
    for point in range(4 if earlier else 1):
        time, rate = horizon, item.holding + item.shortage
        if point:
            time = item.lead_time + 0.5 + earlier * (2 * point - 1) / 6
            rate = (rate if item.backorders else item.holding) * earlier / 3
        scale = growth * (time / horizon) / item.step
        _on_grid(exposed, scale, -item.bottom / item.step, len(cost), chances)
        below = left = 0.0
        for node in range(_GRID):
            cost[node] += rate * item.step * left
            below += chances[node]
            left += below


@subroutine
def _expect(values: Floats, chances: Floats, padded: Floats, after: Floats) -> None:
    """Fill E V(y − D), less a constant. V is level below the grid, and linear above it.

    `chances` are those of D + `_RISE`, in nodes.
    """
    for node in range(_GRID):
        padded[_GRID + node], after[node] = values[node] - values[0], 0.0
    for node in range(2 * _GRID, 2 * _GRID + _RISE):
        padded[node] = padded[node - 1] + (values[-1] - values[-2])
    for fall in range(_GRID + _RISE):
        if chances[fall] > 0:
            chance, reached = chances[fall], padded[_GRID + _RISE - fall :]
            for node in range(_GRID):
                after[node] += chance * reached[node]


@subroutine
def _order_where_it_pays(item: Record, floor: int, onward: Floats, values: Floats) -> int:
    """Turn J into V, in place, and return the node with the least J. `onward` is scratch."""
    cheapest = _GRID - 1
    for node in range(_GRID - 1, -1, -1):
        if values[node] <= values[cheapest]:
            cheapest = node
        onward[node] = values[cheapest]
    topped_up = np.inf
    for node in range(_GRID - 1, floor - 1, -1):
        ordering = min(onward[min(node + item.least, _GRID - 1)], topped_up)
        topped_up = min(topped_up, values[node]) + item.premium
        values[node] = min(values[node], item.fixed + ordering)
    for node in range(floor):
        values[node] = values[floor]
    return cheapest


@subroutine
def _steady_values(item: Record, cycle: Floats, floor: int, values: Floats) -> None:
    """Fill V for steady demand D: each unit of position y lasts 1/D cycles, at ℓ(y) − g.

    g is the least mean cost of a cycle: (K·D + the sum of the Q smallest ℓ) / Q, over Q ≥ m
    (Federgruen and Zheng, 1992). As ℓ is convex, the Q smallest are neighbours.
    """
    low = floor
    for node in range(floor, _GRID):
        if cycle[node] < cycle[low]:
            low = node
    high, total = low, item.fixed * item.steady_demand / item.step
    gain = np.inf if item.backorders else cycle[floor]  # lost sales can do with no stock at all
    for lot in range(1, _GRID - floor + 1):
        if high == _GRID or (low > floor and cycle[low - 1] < cycle[high]):
            low, total = low - 1, total + cycle[low - 1]
        else:
            high, total = high + 1, total + cycle[high]
        if lot >= item.least:
            gain = min(gain, total / lot)
    stocked, value, most = False, 0.0, item.most_for_a_unit
    for node in range(_GRID):
        stocked = stocked or (node >= floor and cycle[node] <= gain)
        if stocked:
            value += min(max((cycle[node] - gain) / item.steady_demand, -most), most) * item.step
        values[node] = value
