"""The three ways to price today's order q, over its own cycle and all that follow.

Each gives `cost(order, rows)`, without the fixed cost and up to a constant for each item. A
negative order stands for a lower inventory position.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.inventory.cost_to_go import CostToGo
from newsvendor_cli.core.inventory.cycle import Cycle
from newsvendor_cli.core.inventory.rollout import Rollout
from newsvendor_cli.core.inventory.terms import Economics, InventoryTerms


class OrderCost(Protocol):
    def cost(self, order: Floats, rows: Ints) -> Floats:
        """Return the cost for these items. `order` has an entry for each of them."""


class ProgrammeCost:
    """For goods that keep, or seldom expire. From the inventory position x, an order costs

        h·held(q) + p·short(q) + E V(x + q − D) + n·κ·√(σ² + Var[left(q)])

    The first two terms are its `Cycle`'s, and the third is the `CostToGo`. The last is for lost
    sales with a lead time: see `_cycles_affected`.
    """

    def __init__(
        self, cycle: Cycle, later: CostToGo, terms: InventoryTerms, costs: Economics
    ) -> None:
        self._cycle, self._later, self._costs = cycle, later, costs
        self._cost_of_spread = _cycles_affected(terms, costs) * later.cost_of_spread
        """n·κ."""

    def cost(self, order: Floats, rows: Ints) -> Floats:
        held, short, variance = self._cycle.exposure(order, rows)
        now = self._costs.holding[rows] * held + self._costs.shortage[rows] * short
        after = self._later.at(self._cycle.effective_position[rows] + order, rows)
        spread = np.sqrt(self._later.variance[rows] + variance)
        return now + (after + self._cost_of_spread[rows] * spread)


class RolloutCost:
    """For goods that may expire, where the position no longer says enough.

    A simulation cannot take stock away, so below an order of 0 the programme's cost carries on.
    """

    def __init__(self, rollout: Rollout, programme: ProgrammeCost) -> None:
        self._rollout, self._programme = rollout, programme

    def cost(self, order: Floats, rows: Ints) -> Floats:
        cost, lower = self._rollout.cost.at(np.maximum(order, 0), rows), order < 0
        if lower.any():
            cost[lower] += self._programme.cost(order[lower], rows[lower])
            cost[lower] -= self._cost_of_no_order[rows[lower]]
        return cost

    @cached_property
    def _cost_of_no_order(self) -> Floats:
        items = len(self._rollout.cheapest)
        return self._programme.cost(np.zeros(items), np.arange(items))


class NewsvendorCost:
    """For stock that all expires today: w·left(q) + p·short(q), with nothing to follow."""

    def __init__(self, cycle: Cycle, costs: Economics) -> None:
        self._cycle, self._costs = cycle, costs

    def cost(self, order: Floats, rows: Ints) -> Floats:
        left, short, _ = self._cycle.exposure(order, rows)
        return self._costs.waste[rows] * left + self._costs.shortage[rows] * short


def _cycles_affected(terms: InventoryTerms, costs: Economics) -> Floats:
    """Return n, the later cycles whose orders must allow for this cycle's unknown leftover.

    The next L / R orders are placed before it is known, so its variance adds to that of their
    demand, σ², at the cost κ for each unit of standard deviation. A sell-out leaves exactly
    nothing. A unit more is therefore still there a cycle later only with the chance α, the critical
    ratio, and the variance fades by α² a cycle:

        n = 1 + α² + α⁴ + … = (1 − α^(2·L/R)) / (1 − α²)

    So a smaller order, which sells out more often, leaves less variance. With backorders the
    variance is the same whatever the order, and n is 0.
    """
    fading = np.minimum(costs.critical_ratio(terms), 1 - 1e-9) ** 2
    cycles = terms.lead_time / terms.review_period
    return (1 - fading**cycles) / (1 - fading) * terms.sampled
