"""Each aim of a whole order, as a problem of `core.allocation`.

| Aim | gain | use | limit |
| --- | --- | --- | --- |
| a budget | profit or, with no prices, units served | spend | the budget |
| an overall fill rate β | −spend | −units served | −β·Σ E[D] |
| minimums alone | profit | 0 | 0 |

The profit of a row that goes by a level is cost·(served − q): it loses what does not sell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.core.allocation.offer import Offers, Suppliers
from newsvendor_cli.core.allocation.problem import TIE_BREAK, Goal, Problem
from newsvendor_cli.core.arrays import Floats, Mask


class Point(NamedTuple):
    """The totals of one whole order."""

    spend: float
    """What it takes of a budget."""
    value: float
    """Less the constant that `Worth.value` leaves out; NaN with no prices."""
    fill_rate: float


@dataclass(frozen=True)
class Rows:
    """The rows that are ordered together."""

    offers: Offers
    limits: Limits
    priced: Mask
    """Where a row has a value."""
    excluded: Mask
    """The rows that are never ordered."""
    own: Floats
    """The order that each row would get by itself."""
    floor: Floats
    """The least order that reaches the level asked for; NaN where none is."""

    @property
    def suppliers(self) -> Suppliers:
        return self.limits.suppliers

    @cached_property
    def demand(self) -> float:
        """The expected demand of all the rows that may be ordered."""
        return float(self.offers.demand[~self.excluded].sum())

    def point(self, order: Floats) -> Point:
        value, served = self.offers.at(order)
        priced = self.priced & ~self.excluded
        return Point(
            float(self.limits.use(order).sum()),
            value[priced].sum() if priced.any() else np.nan,
            served[~self.excluded].sum() / self.demand if self.demand else np.nan,
        )

    def problem(self) -> Problem:
        limits, suppliers, counts = self.limits, self.suppliers, ~self.excluded
        cost, weight = np.nan_to_num(limits.cost), np.nan_to_num(limits.weight)
        floor, by_value = np.where(counts, np.nan_to_num(self.floor), 0), self.priced
        if not limits.shared:  # each row keeps its own order, unless its supplier's falls short
            own = np.where(counts, self.own, 0)
            counts = counts & suppliers.short(limits.spend(own)) & ~suppliers.unordered(own)
            floor, by_value = np.where(counts, floor, own), by_value & np.isnan(self.floor)
            suppliers, weight = suppliers.binding(counts), 0 * weight

        aim: dict[str, Any]
        limit = limits.budget or 0
        if limits.fill_rate is not None:
            aim = {"loss_per_unit": weight, "relief_per_benefit": 1}
            by_value, unit_worth = np.zeros_like(counts), weight
            limit = -limits.fill_rate * self.demand
        elif limits.shared and not (by_value & counts).any():
            aim = {"gain_per_benefit": 1, "loss_per_unit": TIE_BREAK, "use_per_unit": weight}
            by_value, unit_worth = np.zeros_like(counts), cost / (cost.mean() or 1)
        else:
            gain, loss = np.where(by_value, 1, cost), np.where(by_value, 0, cost * (1 + TIE_BREAK))
            aim = {"gain_per_benefit": gain, "loss_per_unit": loss, "use_per_unit": weight}
            unit_worth = cost

        # Dearer units wait at up to 1% more, so that of two that sell alike, the cheaper is taken.
        waiting_cost = TIE_BREAK * unit_worth * (1 + 0.01 * unit_worth / (unit_worth.max() or 1))
        demand = self.offers.demand
        may_be_topped_up = counts & (suppliers.of >= 0) & np.isfinite(demand) & (demand > 0)
        goal = Goal(
            floor=floor,
            most=np.where(counts, self.offers.most, floor),
            step=self.offers.step,
            least=self.offers.least,
            counts=counts,
            by_value=by_value,
            cost=cost,
            breaks=limits.breaks,
            in_money=limits.budget_column is None,
            demand=demand,
            waiting_cost=waiting_cost * may_be_topped_up,
            **aim,
        )
        return Problem.of(self.offers, goal, suppliers, limit)
