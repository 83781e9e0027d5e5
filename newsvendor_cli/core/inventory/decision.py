"""Today's order: the one with the least cost over its own cycle and all that follow."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import Demand, reachable
from newsvendor_cli.core.inventory.ageing import Ageing
from newsvendor_cli.core.inventory.cost_to_go import cost_to_go
from newsvendor_cli.core.inventory.cycle import Cycle
from newsvendor_cli.core.inventory.economics import Economics
from newsvendor_cli.core.inventory.rollout import LONGEST_SIMULATED, Guess, Rollout
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.search import first_true
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import in_packs, tidy

_TIE = 1e-9
_MOST_STEPS = 1e15
_AMPLE = 1e30
"""An order that no demand uses up."""


class ReorderDecision:
    """An order q, placed at the inventory position x, costs

        K·[q > 0] + h·held(q) + p·short(q) + E V(x + q − D) + n·κ·√(σ² + Var[left(q)])

    The second and third terms are its `Cycle`'s, and V is the `CostToGo`. The last term is for lost
    sales with a lead time: see `_cycles_in_doubt`.

    Where goods may expire, the position no longer says enough, and a `Rollout` gives the cost.
    A service level or a fill rate decides in place of the costs.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int = 0
    ) -> None:
        """`terms` and `stock` have an entry for each item, and `coming` reaches to
        `look_ahead(terms)`. `seed` chooses the paths of demand.
        """
        covered = coming.over(terms.horizon)
        self.terms, self.stock = terms, stock
        self._all = np.arange(len(covered.mean))
        self.position = stock.position_within(terms.horizon)
        """The stock on hand, and what is due before the next order arrives."""
        self.step = terms.rules.step(covered)
        self.least = in_packs(terms.rules.min_order, self.step, up=True)
        self.unit = _finest_step(covered)
        """Levels are multiples of this: whole units, or else the fifth digit of demand."""
        self._target = terms.target
        self._stated_costs = Economics.of(terms, self.step, self.least, self.unit)
        self.ageing = Ageing(coming, terms, stock, self._stated_costs)
        self._costs = self.ageing.costs
        self.cycle = Cycle(coming, terms, stock, seed)
        self._later = cost_to_go(coming, terms, self._costs, stock)
        self._lowest = np.floor(self._later.bottom / self.unit)
        self._gained = self.cycle.lost_before - self.cycle.expired
        """Sales that are lost take nothing from the position, and units that expire do."""

        self._single = _is_single_period(terms, stock)
        self._simulated = self.ageing.at_risk & (stock.shelf_life <= LONGEST_SIMULATED)
        self._simulated &= ~self._single & np.isfinite(covered.mean)
        self._rollout: Rollout | None = None
        if self._simulated.any():
            guess = Guess(self.ageing.level, self._costs.holding, self.floor)
            costs = self._stated_costs
            self._rollout = Rollout(coming, terms, stock, costs, self._simulated, guess, seed)

    @cached_property
    def order(self) -> Floats:
        """The feasible order with the least cost; a tie goes to the smaller."""
        order = self._cheapest_order(self.position, self._all)
        lot = self._order_for(self._cheapest_level)
        lot = np.where((self._costs.fixed > 0) & (self.floor > 0), lot, 0)
        return np.where(np.isnan(self._target), order, np.maximum(self.floor, lot))

    @cached_property
    def floor(self) -> Floats:
        """The least feasible order that reaches the targets; NaN where there are none."""
        order = self._order_for(self._target_level)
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
        return (service_level < self.terms.service_level) | (
            fill_rate < self.terms.target_fill_rate
        )

    @cached_property
    def highest_service_level(self) -> Floats:
        """That of an order which no demand uses up. It is below 1 only if the order may expire."""
        return self.cycle.service_level(np.full(len(self._all), _AMPLE))

    def cost(self, order: Floats, rows: Ints | None = None) -> Floats:
        """Return the cost of these items' orders, less the fixed cost and a constant for each.

        A negative order stands for a lower inventory position, which the formula always prices.
        """
        rows = self._all if rows is None else rows
        if self._rollout is None:
            return self._cost_by_formula(order, rows)
        simulated, cost = self._simulated[rows], np.zeros(len(rows))
        by_formula = ~simulated | (order < 0)
        cost[by_formula] = self._cost_by_formula(order[by_formula], rows[by_formula])
        cost -= np.where(simulated & by_formula, self._cost_of_no_order[rows], 0)
        return cost + np.where(simulated, self._rollout.cost.at(np.maximum(order, 0), rows), 0)

    def fill_rate(self, order: Floats) -> Floats:
        demand = self.cycle.demand
        return self.cycle.served(order) / np.where(demand > 0, demand, np.nan)

    def waste(self, order: Floats) -> Floats:
        """Return the units on hand, on the way and in this order that are expected to expire."""
        waste = self.ageing.waste(order)
        if self._rollout:
            waste = np.where(self._simulated, self._rollout.waste.at(order, self._all), waste)
        return np.clip(waste, 0, np.maximum(self.stock.position + order, 0))

    def _cost_by_formula(self, order: Floats, rows: Ints) -> Floats:
        held, short, variance = self.cycle.exposure(order, rows)
        later, single = self._later, self._single[rows]
        after = later.at(self.position[rows] + self._gained[rows] + order, rows)
        doubt = self._cost_of_doubt[rows] * np.sqrt(later.variance[rows] + variance)
        leftover_cost = np.where(single, self._costs.waste[rows], self._costs.holding[rows])
        now = leftover_cost * held + self._costs.shortage[rows] * short
        return now + np.where(single, 0, after + doubt)

    @cached_property
    def _cost_of_no_order(self) -> Floats:
        return self._cost_by_formula(np.zeros(len(self._all)), self._all)

    @cached_property
    def _cost_of_doubt(self) -> Floats:
        """n·κ."""
        return _cycles_in_doubt(self.terms, self._costs) * self._later.cost_of_spread

    def _order_for(self, level: Floats) -> Floats:
        """Return the least feasible order that raises today's position to `level`."""
        return self.terms.rules.rounded_up(tidy(level - self.position), self.step)

    @cached_property
    def _tie(self) -> Floats:
        return _TIE * self._costs.holding * self.unit

    @cached_property
    def _cheapest_level(self) -> Floats:
        """The programme's grid or the rollout finds the valley, and the full cost its floor."""

        def rising(level: Floats, rows: Ints) -> Mask:
            order = level - self.position[rows]
            more = self.cost(order + self.unit[rows], rows)
            return ~(more < self.cost(order, rows) - self._tie[rows])

        guess, stride = self._later.best - self._gained, self._later.step
        if self._rollout:
            guess = np.where(self._simulated, self.position + self._rollout.cheapest, guess)
            stride = np.where(self._simulated, self.unit, stride)
        return self._lowest_level(rising, guess, stride)

    def _cheapest_order(self, position: Floats, rows: Ints) -> Floats:
        """From any position: none, or one of the feasible orders on either side of the best."""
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
        ample = np.where(limited, _AMPLE, 0)
        service_level, fill_rate = self.cycle.service_level(ample), self.fill_rate(ample)
        return np.where(limited, service_level, 1), np.where(limited, fill_rate, 1)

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
        unit, lowest = self.unit, self._lowest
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


def _cycles_in_doubt(terms: InventoryTerms, costs: Economics) -> Floats:
    """Return n, the later cycles whose orders must allow for this cycle's unknown leftover.

    The next L / R orders are placed before it is known, so its variance adds to that of their
    demand, σ², at the cost κ for each unit of standard deviation. A sell-out wipes the slate clean.
    A unit more is therefore still there a cycle later only with the chance α, the critical ratio,
    and the variance fades by α² a cycle:

        n = 1 + α² + α⁴ + … = (1 − α^(2·L/R)) / (1 − α²)

    So a smaller order, which sells out more often, leaves less doubt. With backorders nothing is
    wiped clean, the doubt is the same whatever the order, and n is 0.
    """
    fading = np.minimum(costs.critical_ratio(terms), 1 - 1e-9) ** 2
    cycles = terms.lead_time / terms.review_period
    return (1 - fading**cycles) / (1 - fading) * terms.sampled
