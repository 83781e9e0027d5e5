"""Every whole order as one problem.

    maximise Σ gainᵢ(qᵢ)  subject to  Σ useᵢ(qᵢ) ≤ limit,
    and for each supplier, Σ costᵢ·qᵢ is 0 or at least its minimum

| Aim | gain | use | limit |
| --- | --- | --- | --- |
| a budget | profit, or units served | spend | the budget |
| an overall fill rate β | −spend | −units served | −β·Σ E[D] |
| minimums alone | profit | 0 | 0 |
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from newsvendor_cli.core.allocation import responses
from newsvendor_cli.core.allocation.goal import Goal
from newsvendor_cli.core.allocation.offer import Offers, Worth
from newsvendor_cli.core.allocation.options import Options
from newsvendor_cli.core.allocation.responses import FREE_LEVEL
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.terms import ROUNDING, in_packs

__all__ = ["FREE_LEVEL", "Problem", "Rows", "Suppliers"]

_TIE_BREAK = 1e-8
"""A share of a unit's worth that is too small to matter, but far above floating-point error.

Charged for each unit, it makes the smaller of two equal orders win. Charged for waiting, it decides
between equal top-ups, which rounding or the order of the rows would otherwise do.
"""


@dataclass(frozen=True)
class Suppliers:
    """Which rows are bought together, and the least that each such order may be worth."""

    of: Ints
    """Each row's supplier; -1 for a row that no minimum binds."""
    minimum: Floats

    @cached_property
    def needed(self) -> Floats:
        """The minimum, less what rounding may take from a sum."""
        return self.minimum * (1 - ROUNDING)

    def total(self, values: Floats | Mask) -> Floats:
        """Sum an array by row into one by supplier."""
        return floats(np.bincount(self.of + 1, values, len(self.minimum) + 1)[1:])

    def spread(self, values: Any) -> Any:
        """Give each row its entry of an array by supplier; 0 or False for a row with none."""
        return np.append(values, values.dtype.type(0))[self.of]


@dataclass(frozen=True)
class Problem:
    """The problem above. `Rows` makes one for each aim."""

    offers: Offers
    goal: Goal
    suppliers: Suppliers
    limit: float

    @cached_property
    def unskippable(self) -> Mask:
        """The suppliers that must get an order, because one of their rows has a floor."""
        return self.suppliers.total(self.goal.floor) > 0

    @property
    def room(self) -> float:
        """The limit, plus what rounding may add to a sum."""
        return self.limit + ROUNDING * abs(self.limit)

    def feasible(self, order: Floats, *, up: bool | Mask) -> Floats:
        """Give the next order, up or down, that packs, minimum order, floor and most allow."""
        step, least = self.offers.step, self.offers.least
        above = np.where(order > 0, np.maximum(in_packs(order, step, up=True), least), 0)
        below = np.where(order >= least, in_packs(order, step, up=False), 0)
        order = np.clip(np.where(up, above, below), self.goal.floor, self.offers.most)
        return np.where(self.goal.fixed, self.goal.floor, order)

    def options(self, *orders: Floats) -> Options:
        """Work out the gain and use of these feasible orders."""
        table = np.minimum(np.column_stack(orders), self.offers.most[:, None])
        worth = Worth(*self.offers.joined(responses.worth_of_each, self.goal, table))
        gain, use = self.goal.gain_and_use(table.T, worth)
        return Options(table, gain.T, use.T)

    def best(self, charge: Floats, ceiling: Floats) -> Options:
        """Find each row's best order other than none, at this `Goal.charge`, up to a ceiling."""
        order, *worth = self.offers.joined(responses.best_order, self.goal, charge, ceiling)
        return self._one_option(order, Worth(*worth))

    def with_ceiling(self) -> tuple["Problem", Options]:
        """Give the problem in which more than each row's largest useful order is of no benefit,
        and those orders."""
        goal = self.goal
        free = (goal.use_per_unit == 0) & (goal.loss_per_unit <= _TIE_BREAK)
        order, value, served, cut_off = self.offers.joined(
            responses.largest_useful_order, goal, free
        )
        worth = Worth(value, served)
        most_benefit = np.where(cut_off, goal.benefit(worth), np.inf)
        problem = replace(self, goal=replace(goal, most_benefit=most_benefit))
        return problem, problem._one_option(order, worth)

    def with_waiting_cost(self, share: float, suppliers: Mask) -> "Problem":
        """Charge these suppliers' surplus a share of its loss per unit, for each horizon it waits.

        Only rows whose units are a plain loss to the aim are charged, as a row that goes by its
        value has costs of its own. If there are none, the problem itself is returned.
        """
        goal = self.goal
        charged = self.suppliers.spread(suppliers) & (goal.waiting_cost > 0)
        charged &= goal.loss_per_unit > _TIE_BREAK
        if not charged.any():
            return self
        waiting_cost = np.where(charged, share * _tilted(goal.loss_per_unit), goal.waiting_cost)
        return replace(self, goal=replace(goal, waiting_cost=waiting_cost))

    def _one_option(self, order: Floats, worth: Worth) -> Options:
        gain, use = self.goal.gain_and_use(order, worth)
        return Options(order[:, None], gain[:, None], use[:, None])


@dataclass(frozen=True)
class Rows:
    """What the whole order knows about its rows, besides their offers."""

    offers: Offers
    cost: Floats
    """0 where it is not known."""
    priced: Mask
    """Where a row has a value."""
    excluded: Mask
    """The rows that are never ordered."""
    suppliers: Suppliers

    @cached_property
    def floor(self) -> Floats:
        """The least that each row may be given."""
        return np.where(self.excluded, 0, np.nan_to_num(self.offers.floor))

    @cached_property
    def demand(self) -> float:
        """The expected demand of all the rows that may be ordered."""
        return float(self.offers.demand[~self.excluded].sum())

    def budget(self, amount: float, takes: Floats) -> Problem:
        """Seek the most profit, or with no prices the most units served, for Σ takes·q ≤ amount."""
        if not (self.priced & ~self.excluded).any():
            return self.most_served(amount, takes)
        goal = replace(self._profit(self.priced), use_per_unit=takes)
        return self._problem(goal, amount, unit_worth=self.cost)

    def most_served(self, amount: float, takes: Floats) -> Problem:
        """Seek the most units served for Σ takes·q ≤ amount."""
        ones = np.ones(len(self.cost))
        goal = replace(
            self._no_goal(),
            gain_per_benefit=ones,
            loss_per_unit=_TIE_BREAK * ones,
            use_per_unit=takes,
        )
        return self._problem(goal, amount, unit_worth=self.cost / (self.cost.mean() or 1))

    def fill_rate(self, share: float, pays: Floats) -> Problem:
        """Seek the least Σ pays·q that serves this share of demand."""
        ones = np.ones(len(self.cost))
        goal = replace(self._no_goal(), loss_per_unit=pays, relief_per_benefit=ones)
        return self._problem(goal, -share * self.demand, unit_worth=pays)

    def minimums(self) -> Problem:
        """Let each row keep its own order, unless its supplier's order falls short."""
        own, suppliers = np.where(self.excluded, 0, self.offers.own), self.suppliers
        spend = suppliers.total(own * self.cost)
        short = suppliers.spread((spend > 0) & (spend < suppliers.needed)) & ~self.excluded
        goal = replace(
            self._profit(self.priced & np.isnan(self.offers.floor)),
            floor=np.where(short, self.floor, own),
            fixed=~short,
        )
        only_short = replace(suppliers, of=np.where(short, suppliers.of, -1))
        return replace(self, suppliers=only_short)._problem(goal, 0, unit_worth=self.cost)

    def _profit(self, by_value: Mask) -> Goal:
        """A row that goes by a level gains cost·(served − q): it loses what does not sell."""
        return replace(
            self._no_goal(),
            by_value=by_value,
            gain_per_benefit=np.where(by_value, 1, self.cost),
            loss_per_unit=np.where(by_value, 0, self.cost * (1 + _TIE_BREAK)),
        )

    def _no_goal(self) -> Goal:
        """Give the goal in which no order gains or uses anything, for each aim to fill in."""
        zeros = np.zeros(len(self.cost))
        return Goal(
            by_value=zeros.astype(bool),
            gain_per_benefit=zeros,
            loss_per_unit=zeros,
            use_per_unit=zeros,
            relief_per_benefit=zeros,
            waiting_cost=zeros,
            cost=self.cost,
            demand=self.offers.demand,
            served_by_stock=zeros,
            floor=self.floor,
            fixed=self.excluded,
            most_benefit=zeros + np.inf,
        )

    def _problem(self, goal: Goal, limit: float, unit_worth: Floats) -> Problem:
        """Add the waiting cost that breaks ties. `unit_worth` is in the units of the gain."""
        may_be_topped_up = (self.suppliers.of >= 0) & ~goal.fixed
        may_be_topped_up &= np.isfinite(goal.demand) & (goal.demand > 0)
        if may_be_topped_up.any():
            goal = replace(
                goal,
                waiting_cost=np.where(may_be_topped_up, _TIE_BREAK * _tilted(unit_worth), 0),
                served_by_stock=self.offers.at(np.zeros(len(self.cost))).served,
            )
        return Problem(self.offers, goal, self.suppliers, limit)


def _tilted(unit_worth: Floats) -> Floats:
    """Add up to 1% to the dearer units, so that of two items that sell alike, the cheaper wins."""
    return unit_worth * (1 + 0.01 * unit_worth / (unit_worth.max() or 1))
