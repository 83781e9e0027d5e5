"""Every whole order as one problem.

maximise Σ gainᵢ(qᵢ)  subject to  Σ useᵢ(qᵢ) ≤ limit,
and for each supplier, Σ costᵢ·qᵢ is 0 or at least its minimum
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.allocation.offer import Offer, Offers, Suppliers
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.core.terms import ROUNDING, in_packs

FREE_LEVEL = 0.999
"""The service level of a row that nothing else would stop."""
_LEAST_CHANCE = 1e-6
"""A unit with less chance of selling is bought only to reach a minimum."""
TIE_BREAK = 1e-8
"""A share of a unit's worth that is too small to matter, but far above floating-point error.

Charged for each unit, it makes the smaller of two equal orders win. Charged for waiting, it decides
between equal top-ups, which rounding or the order of the rows would otherwise do.
"""


@dataclass(frozen=True, kw_only=True)
class Goal(PerItem):
    """Each row's feasible orders q, and what they gain and use. With x the row's benefit,

        gain = gain_per_benefit·x − loss_per_unit·q − waiting_cost·s² / (2·demand)
        use  = use_per_unit·q − relief_per_benefit·x

    The surplus s is the part of the order that is not expected to sell. At the rate of demand it
    lasts s / demand horizons, so its units wait s² / (2·demand) horizons in all. That term spreads
    a top-up over a supplier's rows, where it would otherwise be all the same which of them got it.
    """

    floor: Floats
    """The least that the row may be given."""
    most: Floats
    step: Floats
    least: Floats
    """These three are as in `Offer`."""
    counts: Mask
    """The rows whose benefit counts. The others stay at their floor, which is also their most."""
    by_value: Mask
    """The rows whose benefit is their value. That of the others is their units served."""
    cost: Floats
    """The list price, in which suppliers' minimums count."""
    breaks: PriceBreaks
    in_money: bool
    """Whether q in the formulas stands for money, and so is `PriceBreaks.paid`."""
    demand: Floats
    waiting_cost: Floats
    """For a unit that waits one horizon. It is 0 for a row that no minimum binds."""
    gain_per_benefit: Floats | float = 0
    loss_per_unit: Floats | float = 0
    use_per_unit: Floats | float = 0
    relief_per_benefit: Floats | float = 0

    # `Problem.of` finds these.
    ceiling: Floats | float = np.inf
    """The largest useful order, which only a supplier's minimum can make the row pass."""
    most_benefit: Floats | float = np.inf
    """Benefit beyond this counts for nothing."""
    served_by_stock: Floats | float = 0
    """The units served with no order. It is needed only where there is a waiting cost."""

    def feasible(self, order: Floats, *, up: bool) -> Floats:
        """Give the next order, up or down, that packs, minimum order, floor and most allow."""
        packs = in_packs(order, self.step, up=up)
        if up:
            order = np.where(order > 0, np.maximum(packs, self.least), 0)
        else:
            order = np.where(order >= self.least, packs, 0)
        order = np.clip(order, self.floor, self.most)
        return self.breaks.more_for_less(order, self.step, self.most)

    def charge(self, multiplier: float, subsidy: Floats | float = 0) -> Floats:
        """Give what gain − λ·use + μ·spend charges for a unit ordered, in units of benefit.

        `multiplier` is λ, and `subsidy` is μ for each row. The waiting cost is left out.
        """
        per_benefit = self.gain_per_benefit + multiplier * self.relief_per_benefit
        per_unit = self.loss_per_unit + multiplier * self.use_per_unit - subsidy * self.cost
        if_benefit_is_worthless = np.where(per_unit > 0, np.inf, 0)
        return np.divide(per_unit, per_benefit, out=if_benefit_is_worthless, where=per_benefit > 0)


class Options(NamedTuple):
    """Tables with a row for each row of the order, and a column for each feasible order tried.

    The first column is the floor. "Picks" are an array that names one column for each row.
    """

    order: Floats
    gain: Floats
    use: Floats
    spend: Floats

    def including(self, *others: "Options") -> "Options":
        """Append the columns of the others."""
        return Options(*map(np.column_stack, zip(self, *others, strict=True)))

    def scores(self, multiplier: float) -> Floats:
        """Give gain − λ·use for each option. At an infinite λ, only the use counts."""
        return -self.use if np.isinf(multiplier) else self.gain - multiplier * self.use

    def at(self, picks: Ints) -> "Options":
        """Give the figures of one option for each row, as flat arrays."""
        return Options(*(picked(table, picks) for table in self))


def picked(table: Floats, picks: Ints) -> Floats:
    """Give each row's entry in the column that `picks` names for it."""
    return table[np.arange(len(picks)), picks]


@dataclass(frozen=True)
class Problem:
    offers: Offers
    goal: Goal
    suppliers: Suppliers
    limit: float

    @classmethod
    def of(cls, offers: Offers, goal: Goal, suppliers: Suppliers, limit: float) -> Self:
        """Complete the goal from the offers."""
        ceiling, most_benefit, by_stock = offers.joined(_extremes, goal)
        goal = replace(goal, ceiling=ceiling, most_benefit=most_benefit, served_by_stock=by_stock)
        return cls(offers, goal, suppliers, limit)

    @property
    def room(self) -> float:
        """The limit, plus what rounding may add to a sum."""
        return self.limit + ROUNDING * abs(self.limit)

    @cached_property
    def unskippable(self) -> Mask:
        """The suppliers that must get an order, because one of their rows has a floor."""
        return self.suppliers.total(self.goal.floor) > 0

    @cached_property
    def ends(self) -> Options:
        """The floors and the ceilings, from which a search starts."""
        return self.options(self.goal.floor, np.asarray(self.goal.ceiling))

    def options(self, *orders: Floats) -> Options:
        """Work out the figures of these feasible orders."""
        return Options(*self.offers.joined(_options, self.goal, *orders))

    def best(self, multiplier: float, subsidy: Floats, ceiling: Floats | float) -> Options:
        """Find each row's order above 0 with the most gain − λ·use + μ·spend, as flat arrays.

        It passes the `ceiling` only as far as whole packs and the minimum order make it.
        """
        goal = replace(self.goal, ceiling=ceiling)
        return Options(*self.offers.joined(_best_option, goal, multiplier, subsidy))


# What `Problem` asks of one chunk of rows, in any process.


def _options(offer: Offer, goal: Goal, *orders: Floats) -> Options:
    order = np.array(orders)
    value = served = np.zeros(order.shape)
    if goal.counts.any():
        value, served = np.stack([offer.at(each) for each in order], axis=1)
    benefit = np.minimum(np.where(goal.by_value, value, served), goal.most_benefit)
    benefit, paid = np.where(goal.counts, benefit, 0), goal.breaks.paid(order)
    units = paid if goal.in_money else order
    gain = goal.gain_per_benefit * benefit - goal.loss_per_unit * units
    if (waits := goal.waiting_cost > 0).any():
        surplus = (order - (served - goal.served_by_stock))[:, waits]
        gain[:, waits] -= goal.waiting_cost[waits] * surplus**2 / (2 * goal.demand[waits])
    use = goal.use_per_unit * units - goal.relief_per_benefit * benefit
    return Options(*(table.T.copy() for table in (order, gain, use, paid * goal.cost)))


def _best_option(offer: Offer, goal: Goal, multiplier: float, subsidy: Floats) -> Options:
    """By concavity, only the feasible orders on either side of the peak can win."""
    peak = np.fmin(_peak(offer, goal, goal.charge(multiplier, subsidy)), goal.ceiling)
    peak = np.maximum(peak, np.maximum(goal.least, goal.step))
    below, above = goal.feasible(peak, up=False), goal.feasible(peak, up=True)
    sides = _options(offer, goal, *([below] if (below == above).all() else [below, above]))
    return sides.at((sides.scores(multiplier) + subsidy[:, None] * sides.spend).argmax(axis=1))


def _extremes(offer: Offer, goal: Goal) -> tuple[Floats, Floats, Floats]:
    """Give the goal's `ceiling`, `most_benefit` and `served_by_stock`.

    Value peaks by itself, unless leftovers cost nothing. Units served rise without end, so they are
    cut off at a small chance of selling, or at `FREE_LEVEL` where they cost the aim nothing.
    """
    zeros, free = np.zeros(len(goal.floor)), goal.use_per_unit + goal.loss_per_unit <= TIE_BREAK
    least_chance = np.where(free, 1 - FREE_LEVEL, _LEAST_CHANCE)
    peak = _peak(offer, goal, np.where(goal.by_value, 0, least_chance))
    if (endless := np.isinf(peak) & goal.counts).any():
        peak = np.where(endless, offer.peak(zeros + 1 - FREE_LEVEL, served=True), peak)
    ceiling = goal.feasible(peak, up=True)
    benefit = np.where(goal.by_value, *offer.at(ceiling))
    by_stock = offer.at(zeros).served if goal.waiting_cost.any() else zeros
    return ceiling, np.where(endless | ~goal.by_value, benefit, np.inf), by_stock


def _peak(offer: Offer, goal: Goal, charge: Floats) -> Floats:
    """Give the peak of each row's own benefit. Only the kinds that some row needs are sought."""
    peak = goal.floor
    for by_value in np.unique(goal.by_value[goal.counts]).tolist():
        rows = goal.counts & (goal.by_value == by_value)
        peak = np.where(rows, offer.peak(charge, served=not by_value), peak)
    return peak
