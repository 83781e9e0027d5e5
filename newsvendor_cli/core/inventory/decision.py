"""Today's order: the one with the least cost over its own cycle and all that follow."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import reachable
from newsvendor_cli.core.inventory.cost_to_go import Economics, cost_to_go
from newsvendor_cli.core.inventory.cycle import Cycle
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.search import first_true
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import in_packs, tidy

_UNSEEN = 2.0
"""The factor in w, chosen on cases with a known optimum."""
_TIE = 1e-9
_MOST_STEPS = 1e15


class ReorderDecision:
    """An order q costs

        K·[q > 0] + h·held(q) + p·short(q) + E V(x + q − D) + κ·√(σ² + w·Var[left(q)])

    The second and third terms are its `Cycle`'s, and V is the `CostToGo`. The last is for lost
    sales with a lead time. The next order is placed before this cycle's leftover is known, so
    the leftover's variance adds to that of the next cycle's demand, σ², with w = 2·L / (L + R) for
    the share not yet seen. A smaller order sells out more often and leaves less doubt.

    A service level or a fill rate decides in place of the costs.
    """

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int = 0
    ) -> None:
        """`terms` and `stock` have an entry for each item, and `coming` reaches to
        `look_ahead(terms)`. `seed` chooses the paths of demand.
        """
        covered = coming.over(terms.horizon)
        self.terms, self.stock, mean = terms, stock, covered.mean
        self._all, self._position = np.arange(len(mean)), stock.position
        self.step = terms.rules.step(covered)
        self.least = in_packs(terms.rules.min_order, self.step, up=True)
        size = np.floor(np.log10(np.where(np.isfinite(mean) & (mean > 0), mean, 1)))
        whole = np.maximum(10 ** (size - 7), 1)
        self.unit = np.where(covered.whole, whole, 10 ** np.maximum(size - 4, -9))
        """Levels are multiples of this: whole units, or else the fifth digit of demand."""
        self._target = terms.target
        self._costs = self._economics()
        self.cycle = Cycle(coming, terms, stock, seed)
        self._later = cost_to_go(coming, terms, self._costs)
        self._lowest = np.floor(self._later.bottom / self.unit)

    @cached_property
    def order(self) -> Floats:
        """The feasible order with the least cost; a tie goes to the smaller."""
        order = self._cheapest_order(self._position, self._all)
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

    def cost(self, order: Floats, rows: Ints | None = None) -> Floats:
        """Of these items' orders, without the fixed cost, and less a constant for each item."""
        rows = self._all if rows is None else rows
        held, short, variance = self.cycle.exposure(order, rows)
        later, terms = self._later, self.terms
        unseen = _UNSEEN * terms.lead_time[rows] / terms.horizon[rows]
        return (
            self._costs.holding[rows] * held
            + self._costs.shortage[rows] * short
            + later.at(self._position[rows] + self.cycle.lost_before[rows] + order, rows)
            + later.cost_of_spread[rows] * np.sqrt(later.variance[rows] + unseen * variance)
        )

    def fill_rate(self, order: Floats) -> Floats:
        demand = self.cycle.demand
        return self.cycle.served(order) / np.where(demand > 0, demand, np.nan)

    def _order_for(self, level: Floats) -> Floats:
        """Return the least feasible order that raises today's position to `level`."""
        return self.terms.rules.rounded_up(tidy(level - self._position), self.step)

    def _economics(self) -> Economics:
        """Without costs, a target α stands for those at which it is the critical ratio."""
        terms = self.terms
        holding = np.where(terms.holding_cost > 0, terms.holding_cost, 1)
        implied = holding * terms.periods_at_stake * self._target / (1 - self._target)
        shortage = np.where(terms.priced, terms.shortage_cost, implied)
        least = np.maximum(np.maximum(self.least, self.step), self.unit)
        fixed = terms.rules.fixed_cost
        in_lots = (fixed > 0) | (least > self.unit)
        return Economics(holding, np.fmax(shortage, 0), fixed, least, in_lots)

    @cached_property
    def _tie(self) -> Floats:
        return _TIE * self._costs.holding * self.unit

    @cached_property
    def _cheapest_level(self) -> Floats:
        """The programme's grid finds the valley, and the full cost its floor."""

        def rising(level: Floats, rows: Ints) -> Mask:
            order = level - self._position[rows]
            more = self.cost(order + self.unit[rows], rows)
            return ~(more < self.cost(order, rows) - self._tie[rows])

        return self._lowest_level(rising, self._later.best - self.cycle.lost_before)

    def _cheapest_order(self, position: Floats, rows: Ints) -> Floats:
        """From any position: none, or one of the feasible orders on either side of the best."""
        need, step = np.maximum(self._cheapest_level[rows] - position, 0), self.step[rows]
        below = np.where(need >= self.least[rows], in_packs(tidy(need), step, up=False), 0)
        order, shift = np.zeros(len(rows)), position - self._position[rows]
        cheapest = self.cost(shift, rows)
        for candidate in (below, self.terms.rules.rows(rows).rounded_up(tidy(need), step)):
            cost = self.cost(shift + candidate, rows) + self._costs.fixed[rows]
            wins = (candidate > order) & (cost < cheapest - self._tie[rows])
            order, cheapest = np.where(wins, candidate, order), np.where(wins, cost, cheapest)
        return order

    @cached_property
    def _target_level(self) -> Floats:
        terms, asked = self.terms, ~np.isnan(self._target)
        if not asked.any():
            return np.zeros(len(asked))

        def reaches(level: Floats, rows: Ints) -> Mask:
            order, fails = np.zeros(len(asked)), np.zeros(len(asked), bool)
            order[rows] = level - self._position[rows]
            if not np.isnan(terms.service_level).all():
                fails |= self.cycle.service_level(order) < reachable(terms.service_level)
            if not np.isnan(terms.target_fill_rate).all():
                fails |= self.fill_rate(order) < reachable(terms.target_fill_rate)
            return ~fails[rows]

        return np.maximum(self._lowest_level(reaches, self._later.best), 0)

    def _lowest_level(self, test: Callable[[Floats, Ints], Mask], guess: Floats) -> Floats:
        """The lowest inventory position near `guess` that passes `test(positions, rows)`."""
        unit, lowest = self.unit, self._lowest

        def passes(steps: Floats, rows: Ints) -> Mask:
            return test((steps + lowest[rows]) * unit[rows], rows) | (steps > _MOST_STEPS)

        found = first_true(passes, guess / unit - lowest, self._later.step / unit, True)
        return tidy((found + lowest) * unit)
