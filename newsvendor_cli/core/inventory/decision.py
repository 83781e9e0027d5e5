"""Today's order: the one with the least cost over its own cycle and all that follow."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import Demand, reachable
from newsvendor_cli.core.inventory.ageing import Ageing
from newsvendor_cli.core.inventory.cost_to_go import CostToGo
from newsvendor_cli.core.inventory.cycle import Cycle
from newsvendor_cli.core.inventory.lead_times import Timeline
from newsvendor_cli.core.inventory.rollout import LONGEST_SIMULATED, Rollout
from newsvendor_cli.core.inventory.terms import Economics, InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.search import first_true
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules, in_packs, tidy

_TIE = 1e-9
_MOST_STEPS = 1e15
_AMPLE = 1e30
"""An order that no demand uses up."""


class ReorderDecision:
    """The best order, and the (s, S) levels that go with it, for each item of a chunk.

    From the inventory position x, an order q costs

        K·[q > 0] + h·held(q) + p·short(q) + later(x + q)

    The middle terms are its `Cycle`'s, and the last is the `CostToGo`. Where all the stock expires
    today, w stands for h and nothing follows: that is the newsvendor. Where it may expire later,
    the position no longer says enough, and a `Rollout` gives the cost. A service level or a fill
    rate decides in place of the costs.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int = 0
    ) -> None:
        """`terms` and `stock` have an entry for each item, and `coming` reaches to `terms.reach`.
        `seed` chooses the paths of demand.
        """
        covered, timeline = coming.over(terms.horizon), Timeline(coming, terms, stock, seed)
        self.terms, self.stock, self._target = terms, stock, terms.target
        self._all = np.arange(len(covered.mean))
        self.step = terms.rules.step(covered)
        self.least = in_packs(terms.rules.min_order, self.step, up=True)
        self.unit = _finest_step(covered)
        """Levels are multiples of this: whole units, or else the fifth digit of demand."""
        self.cycle = cycle = Cycle(coming, stock, timeline)
        self.position = cycle.position
        """The inventory position, without the open orders that come after today's cycle."""
        stated = Economics.of(terms, self.step, self.least, self.unit)
        self.ageing = Ageing(coming, terms, stock, stated, cycle.effective_position)
        self._costs = costs = self.ageing.costs
        self._tie = _TIE * costs.holding * self.unit
        self._later = later = CostToGo(coming, stock, timeline, costs)

        self._single = _is_single_period(terms, stock)
        self._simulated = simulated = self.ageing.at_risk & (stock.shelf_life <= LONGEST_SIMULATED)
        simulated &= ~self._single & np.isfinite(covered.mean)
        self._guess = later.best + (self.position - cycle.effective_position), later.step
        """Where the search for the cheapest level starts, and its first stride."""
        if simulated.any():
            asked = self.least_for_targets(terms.rules)
            self._rollout = Rollout(timeline, stated, self.ageing, asked, simulated)
            start = self.position + self._rollout.cheapest, self.unit
            self._guess = tuple(np.where(simulated, start, self._guess))

    @cached_property
    def order(self) -> Floats:
        """The feasible order with the least cost; a tie goes to the smaller."""
        order = self._cheapest_order(self.position, self._all)
        lot = self.terms.rules.rounded_up(tidy(self._cheapest_level - self.position), self.step)
        least = self.least_for_targets(self.terms.rules)
        lot = np.where((self._costs.fixed > 0) & (least > 0), lot, 0)
        return np.where(np.isnan(self._target), order, np.maximum(least, lot))

    def least_for_targets(self, rules: OrderingRules) -> Floats:
        """Return the least order under these rules that reaches the targets; NaN for no target."""
        order = rules.rounded_up(tidy(self._target_level - self.position), self.step)
        return np.where(np.isnan(self._target), np.nan, order)

    @cached_property
    def order_up_to(self) -> Floats:
        """S, the best inventory position after ordering, before packs and minimum orders."""
        lot = np.where(self._costs.fixed > 0, self._cheapest_level, -np.inf)
        aimed = np.maximum(self._target_level, lot)
        return np.where(np.isnan(self._target), self._cheapest_level, aimed)

    @cached_property
    def reorder_point(self) -> Floats:
        """s, the highest inventory position at which it pays to order."""
        enough, in_lots = self._cheapest_level, self._costs.in_lots

        def waits(level: Floats, rows: Ints) -> Mask:
            return self._cheapest_order(level, rows) == 0

        if in_lots.any():
            enough = np.where(in_lots, self._lowest_level(waits, enough), enough)
        return tidy(np.where(np.isnan(self._target), enough, self._target_level) - self.unit)

    @cached_property
    def out_of_reach(self) -> Mask:
        """Where no order meets the target, because it would expire before the next arrives."""
        service_level, fill_rate = self._best_service
        terms = self.terms
        return (service_level < terms.service_level) | (fill_rate < terms.target_fill_rate)

    @cached_property
    def highest_service_level(self) -> Floats:
        """That of an order which no demand uses up. It is below 1 only if the order may expire."""
        return self.cycle.service_level(np.full(len(self._all), _AMPLE))

    def cost(self, order: Floats, rows: Ints | None = None) -> Floats:
        """Return the cost of these items' orders, less the fixed cost and a constant for each.

        A negative order stands for a lower inventory position.
        """
        rows = self._all if rows is None else rows
        # A simulation cannot take stock away, so below an order of 0 the formula carries on.
        tried = np.maximum(order, 0) * (simulated := self._simulated[rows])
        costs, single, order = self._costs, self._single[rows], order - tried
        held, short, variance = self.cycle.exposure(order, rows)
        later = self._later.at(self.cycle.effective_position[rows] + order, variance, rows)
        cost = np.where(single, costs.waste[rows] * held, costs.holding[rows] * held + later)
        cost += costs.shortage[rows] * short
        if simulated.any():
            cost[simulated] += self._rollout.cost.at(tried[simulated], rows[simulated])
        return cost

    def fill_rate(self, order: Floats) -> Floats:
        demand = self.cycle.demand
        return self.cycle.served(order) / np.where(demand > 0, demand, np.nan)

    def waste(self, order: Floats) -> Floats:
        """Return the units of the position and of this order that are expected to expire."""
        waste = self.ageing.waste(self.position + order)
        if self._simulated.any():
            waste = np.where(self._simulated, self._rollout.waste.at(order, self._all), waste)
        return np.clip(waste, 0, np.maximum(self.position + order, 0))

    @cached_property
    def _cheapest_level(self) -> Floats:
        """The order-up-to level of least cost. Start from that of the programme's grid or of the
        rollout, and bisect on the forward difference of `cost`.
        """

        def rising(level: Floats, rows: Ints) -> Mask:
            order = level - self.position[rows]
            more = self.cost(order + self.unit[rows], rows)
            return ~(more < self.cost(order, rows) - self._tie[rows])

        return self._lowest_level(rising, *self._guess)

    def _cheapest_order(self, position: Floats, rows: Ints) -> Floats:
        """Return the cheapest feasible order from any `position` of these items. It is none, or one
        of the two that lie on either side of the cheapest level.
        """
        need, step = np.maximum(self._cheapest_level[rows] - position, 0), self.step[rows]
        below = np.where(need >= self.least[rows], in_packs(tidy(need), step, up=False), 0)
        order, shift = np.zeros(len(rows)), position - self.position[rows]
        cheapest = self.cost(shift, rows)
        for candidate in (below, self.terms.rules.rows(rows).rounded_up(tidy(need), step)):
            cost = self.cost(shift + candidate, rows) + self._costs.fixed[rows]
            wins = (candidate > order) & (cost < cheapest - self._tie[rows])
            order, cheapest = np.where(wins, candidate, order), np.where(wins, cost, cheapest)
        return order

    @cached_property
    def _best_service(self) -> tuple[Floats, Floats]:
        """The highest service level and fill rate that any order gives."""
        limited = self.terms.perishable & ~self.cycle.exact & ~np.isnan(self._target)
        if not limited.any():
            return np.ones(len(limited)), np.ones(len(limited))
        fill_rate = self.fill_rate(np.where(limited, _AMPLE, 0))
        return np.where(limited, self.highest_service_level, 1), np.where(limited, fill_rate, 1)

    @cached_property
    def _target_level(self) -> Floats:
        """The lowest position that meets the targets. One that is out of reach is applied to the
        demand that comes before the order expires.
        """
        terms, asked = self.terms, ~np.isnan(self._target)
        if not asked.any():
            return np.zeros(len(asked))
        best_service_level, best_fill_rate = self._best_service
        while_fresh = best_service_level < terms.service_level
        servable = np.where(best_fill_rate < terms.target_fill_rate, best_fill_rate, 1)
        service_level = reachable(terms.service_level)
        fill_rate = reachable(terms.target_fill_rate * servable)

        def reaches(level: Floats, rows: Ints) -> Mask:
            order, fails = np.zeros(len(asked)), np.zeros(len(asked), bool)
            order[rows] = level - self.position[rows]
            if not np.isnan(service_level).all():
                fails |= self.cycle.service_level(order, while_fresh) < service_level
            if not np.isnan(fill_rate).all():
                fails |= self.fill_rate(order) < fill_rate
            return ~fails[rows]

        return np.maximum(self._lowest_level(reaches, self._later.best), 0)

    def _lowest_level(
        self, test: Callable[[Floats, Ints], Mask], guess: Floats, stride: Floats | None = None
    ) -> Floats:
        """Find the lowest inventory position near `guess` that passes `test(positions, rows)`."""
        unit, lowest = self.unit, np.floor(self._later.bottom / self.unit)
        stride = self._later.step if stride is None else stride

        def passes(steps: Floats, rows: Ints) -> Mask:
            return test((steps + lowest[rows]) * unit[rows], rows) | (steps > _MOST_STEPS)

        found = first_true(passes, guess / unit - lowest, stride / unit, True)
        return tidy((found + lowest) * unit)


def _finest_step(covered: Demand) -> Floats:
    mean = covered.mean
    digits = np.floor(np.log10(np.where(np.isfinite(mean) & (mean > 0), mean, 1)))
    whole = np.maximum(10 ** (digits - 7), 1)
    return np.where(covered.whole, whole, 10 ** np.maximum(digits - 4, -9))


def _is_single_period(terms: InventoryTerms, stock: Stock) -> Mask:
    """Say where all the stock expires today, which makes the order the newsvendor's."""
    if stock.expiring is None:
        return np.zeros(len(terms.perishable), bool)
    for_today = (stock.shelf_life == 1) & (terms.horizon == 1) & (terms.waste_cost > 0)
    return for_today & ~terms.backorders & (stock.expiring[:, 0] >= stock.on_hand)
