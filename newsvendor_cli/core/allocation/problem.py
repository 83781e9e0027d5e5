"""Every whole order as one problem.

    maximise Σ gainᵢ(qᵢ)  subject to  Σ useᵢ(qᵢ) ≤ limit,
    and for each supplier, Σ costᵢ·qᵢ is 0 or at least its minimum

| Aim | gain | use | limit |
| --- | --- | --- | --- |
| a budget | profit, or units served | spend | the budget |
| an overall fill rate β | −spend | −units served | −β·Σ E[D] |
| minimums alone | profit | 0 | 0 |
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.offer import Offer, Offers, Suppliers, Worth
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.core.terms import ROUNDING, in_packs

FREE_LEVEL = 0.999
"""The service level of a row that nothing else would stop."""
_LEAST_CHANCE = 1e-6
"""A unit with less chance of selling is bought only to reach a minimum."""
_TIE_BREAK = 1e-8
"""A share of a unit's worth that is too small to matter, but far above floating-point error.

Charged for each unit, it makes the smaller of two equal orders win. Charged for waiting, it decides
between equal top-ups, which rounding or the order of the rows would otherwise do.
"""


@dataclass(frozen=True)
class Goal(PerItem):
    """A row's benefit x is its value, or else its units served. With q its order,

        gain = gain_per_benefit·x − loss_per_unit·q − waiting_cost·s² / (2·demand)
        use  = use_per_unit·q − relief_per_benefit·x

    Where q stands for money, it counts in multiples of the list price: see `PriceBreaks.paid`.

    The surplus s is the part of the order that is not expected to sell. At the rate of demand it
    lasts s / demand horizons, so its units wait s² / (2·demand) horizons in all. That term spreads
    a top-up over a supplier's rows, where it would otherwise be all the same which of them got it.
    """

    by_value: Mask
    """The rows whose benefit is their value."""
    gain_per_benefit: Floats
    loss_per_unit: Floats
    use_per_unit: Floats
    relief_per_benefit: Floats
    waiting_cost: Floats
    """For a unit that waits one horizon. It is 0 for a row that no minimum binds."""
    cost: Floats
    """The list price, in which suppliers' minimums count."""
    breaks: PriceBreaks
    in_money: bool
    """Whether the loss and the use go by what is paid, and not by a column such as volume."""
    demand: Floats
    served_by_stock: Floats
    """The units served with no order. It is needed only where there is a waiting cost."""
    floor: Floats
    """The least that the row may be given."""
    fixed: Mask
    """The rows that stay at their floor."""
    most_benefit: Floats
    """Benefit beyond this counts for nothing."""

    def benefit(self, worth: Worth) -> Floats:
        """Give x."""
        return np.where(self.by_value, worth.value, worth.served)

    def counted(self, order: Floats) -> Floats:
        """Give q."""
        return self.breaks.paid(order) if self.in_money else order

    def spend(self, order: Floats) -> Floats:
        """Give what is paid for an order, or a table of them with the rows down."""
        return (self.breaks.paid(order.T) * self.cost).T

    def gain_and_use(self, order: Floats, worth: Worth) -> tuple[Floats, Floats]:
        """Apply the formulas above. The last axis of the arrays is the rows."""
        benefit = np.where(self.fixed, 0, np.minimum(self.benefit(worth), self.most_benefit))
        counted = self.counted(order)
        gain = self.gain_per_benefit * benefit - self.loss_per_unit * counted
        if (waits := self.waiting_cost > 0).any():
            sold = worth.served[..., waits] - self.served_by_stock[waits]
            surplus = order[..., waits] - sold
            gain[..., waits] -= self.waiting_cost[waits] * surplus**2 / (2 * self.demand[waits])
        return gain, self.use_per_unit * counted - self.relief_per_benefit * benefit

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

    def beside(self, *others: "Options") -> "Options":
        """Append the columns of the others."""
        return Options(*(np.column_stack(tables) for tables in zip(self, *others, strict=True)))

    def including(self, *others: "Options") -> "Options":
        """Append those of the others, of one column each, that give some row a new order."""
        new = [each for each in others if not (self.order == each.order).any(axis=1).all()]
        return self.beside(*new) if new else self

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
        step, most = self.offers.step, self.offers.most
        table = np.minimum(np.array(orders), most)
        table = np.where(self.goal.fixed, table, self.goal.breaks.more_for_less(table, step, most))
        table = np.ascontiguousarray(table.T)
        worth = Worth(*self.offers.joined(_worth_of_each, self.goal, table))
        gain, use = self.goal.gain_and_use(table.T, worth)
        return Options(table, gain.T, use.T)

    def best(self, charge: Floats, ceiling: Floats) -> Options:
        """Find each row's best order other than none, at this `Goal.charge`, up to a ceiling."""
        order, *worth = self.offers.joined(_best_order, self.goal, charge, ceiling)
        return self._one_option(order, Worth(*worth))

    def with_ceiling(self) -> tuple["Problem", Options]:
        """Give the problem in which more than each row's largest useful order is of no benefit,
        and those orders."""
        goal = self.goal
        free = (goal.use_per_unit == 0) & (goal.loss_per_unit <= _TIE_BREAK)
        order, value, served, cut_off = self.offers.joined(_largest_useful_order, goal, free)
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
    """The list price; 0 where it is not known."""
    priced: Mask
    """Where a row has a value."""
    excluded: Mask
    """The rows that are never ordered."""
    suppliers: Suppliers
    breaks: PriceBreaks = field(default_factory=PriceBreaks)
    in_money: bool = True
    """Whether a budget counts what is paid."""

    def spend(self, order: Floats) -> Floats:
        return self.breaks.paid(order) * self.cost

    def use(self, order: Floats, weight: Floats) -> Floats:
        """Give what each order takes of a budget, if a unit at the list price takes `weight`."""
        return weight * (self.breaks.paid(order) if self.in_money else order)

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
        spend = suppliers.total(self.spend(own))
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
            breaks=self.breaks,
            in_money=self.in_money,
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


# What `Problem` asks of one chunk of rows, in any process. Each answer is one array whose last axis
# is the rows, so that the chunks' answers can be joined.


def _worth_of_each(offer: Offer, goal: Goal, orders: Floats) -> Floats:
    """Give the value and the units served, for each column of `orders`."""
    if goal.fixed.all():
        return np.zeros((2, *orders.T.shape))
    return np.stack([offer.at(order) for order in orders.T], axis=1)


def _best_order(offer: Offer, goal: Goal, charge: Floats, ceiling: Floats) -> Floats:
    """Give the order above 0 with the most benefit − charge·order, its value and its units served.

    An order passes its `ceiling` only as far as whole packs and the minimum order make it.
    """
    if goal.fixed.all():
        return np.vstack([goal.floor, np.zeros((2, len(charge)))])
    peak = np.fmin(_peak(offer, goal.by_value, charge), ceiling)
    return _better_neighbour(offer, goal, peak, charge)


def _largest_useful_order(offer: Offer, goal: Goal, free: Mask) -> Floats:
    """Give that order, its value, its units served, and whether it was cut off.

    Value peaks by itself, unless leftovers cost nothing. Units served rise without end, so they are
    cut off at a small chance of selling. `free` marks the rows whose units cost the aim nothing.
    """
    least_chance = np.where(free, 1 - FREE_LEVEL, _LEAST_CHANCE)
    peak = _peak(offer, goal.by_value, np.where(goal.by_value, 0, least_chance))
    endless = np.isinf(peak) & ~goal.fixed
    if endless.any():
        at_free_level = offer.peak(np.full(len(peak), 1 - FREE_LEVEL), served=True)
        peak = np.where(endless, at_free_level, peak)
    cut_off = endless | ~goal.by_value
    order, value, served = _better_neighbour(offer, goal, peak, np.zeros(len(peak)))
    needless = cut_off & (peak == 0) & (order > goal.floor)
    if needless.any():
        order = np.where(needless, goal.floor, order)
        value, served = offer.at(order)
    return np.array([order, value, served, cut_off])


def _peak(offer: Offer, by_value: Mask, charge: Floats) -> Floats:
    if by_value.all() or not by_value.any():
        return offer.peak(charge, served=not by_value[0])
    return np.where(by_value, offer.peak(charge, served=False), offer.peak(charge, served=True))


def _better_neighbour(offer: Offer, goal: Goal, peak: Floats, charge: Floats) -> Floats:
    """By concavity, only the feasible orders on either side of the peak can win."""
    smallest = np.maximum(np.maximum(offer.least, offer.step), goal.floor)
    peak = np.maximum(np.where(goal.fixed, 0, peak), smallest)
    below = np.where(goal.fixed, goal.floor, in_packs(peak, offer.step, up=False))
    above = np.where(goal.fixed, goal.floor, in_packs(peak, offer.step, up=True))
    below, above = (np.clip(order, goal.floor, offer.most) for order in (below, above))
    below, above = np.where(
        goal.fixed,
        below,
        goal.breaks.more_for_less(np.array([below, above]), offer.step, offer.most),
    )
    worth_below = offer.at(below)
    if (above == below).all():
        return np.array([below, *worth_below])
    worth_above = offer.at(above)
    extra = goal.counted(above) - goal.counted(below)
    extra_charge = np.where(extra != 0, charge, 0) * extra
    above_wins = goal.benefit(worth_above) - goal.benefit(worth_below) > extra_charge
    return np.where(above_wins, [above, *worth_above], [below, *worth_below])
