"""The orders that are best together under their limits, and what other spends would buy.

Each aim of a whole order is a problem of `core.allocation`:

| Aim | gain | use | limit |
| --- | --- | --- | --- |
| a budget | profit or, with no prices, units served | spend | the budget |
| an overall fill rate β | −spend | −units served | −β·Σ E[D] |
| minimums alone | profit | 0 | 0 |

The profit of a row that goes by a level is cost·(served − q): it loses what does not sell.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.offer import ItemOffer, Margin
from newsvendor_cli.catalogue.terms import Limits
from newsvendor_cli.core.allocation.offer import Offers, Suppliers
from newsvendor_cli.core.allocation.problem import FREE_LEVEL, TIE_BREAK, Goal, Problem
from newsvendor_cli.core.allocation.search import Allocation, allocate, clear, relax, repair
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Note, Notes, noted
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.errors import InputError
from newsvendor_cli.workers import Pool

_STARVED = 0.5
"""An item that gets nothing has a note if its stock meets less than this share of its demand."""
_NO_PRICE = "it has no price, so it cannot compete for the budget (give it one, or a service_level)"
_NO_MEAN = "its demand has no finite mean, so no share of it can be met (give more data or a prior)"
_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99)  # of service, on the spend curve
_MOST_SPLITS = 32
_STAIRS, _STAIRS_TO_A_RELAXATION = 24, 3
_ROWS_REPAIRED_IN_A_STAIR = 30
_MOST_ROWS_SOLVED_IN_FULL = 200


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


@dataclass(frozen=True)
class Settlement:
    """A whole order, and how it was reached."""

    rows: Rows
    problem: Problem
    allocation: Allocation
    left_out: Notes
    """Why some rows could not take part."""
    below_minimum: Mask
    """The rows of suppliers whose minimum is more than the buyer's bounds allow."""
    forgone: Point | None = None
    """If the order stops short of an overall fill rate, the one that would come nearest to it."""

    @property
    def order(self) -> Floats:
        return self.allocation.order

    @property
    def used(self) -> float:
        """What the order takes of a budget."""
        return float(self.rows.limits.use(self.order).sum())

    @property
    def unbound(self) -> Floats:
        """Each row's order but for its supplier's minimum."""
        own = np.where(self.rows.excluded, 0, self.rows.own)
        return self.allocation.unbound if self.rows.limits.shared else own

    @property
    def moved_by_minimum(self) -> Mask:
        """The rows of suppliers that would have had less than their minimum."""
        return self.rows.suppliers.short(self.rows.limits.spend(self.unbound))

    @property
    def margin(self) -> Margin | None:
        """Where the shared limit stops buying; None if there is no such limit."""
        if not self.rows.limits.shared:
            return None
        goal, allocation = self.problem.goal, self.allocation
        charge = goal.charge(allocation.multiplier) if allocation.feasible else 0 * goal.cost
        order = np.where(self.moved_by_minimum, self.unbound, allocation.order)
        return Margin(charge, goal.by_value, order)

    @property
    def notes(self) -> Notes:
        """Which rows the limits moved."""
        rows, order, unbound, short = self.rows, self.order, self.unbound, self.moved_by_minimum
        skipped = short & rows.suppliers.unordered(order) & (unbound > 0)
        skipped |= self.below_minimum & rows.excluded & (rows.own > 0)
        missed = "its supplier's minimum is not reached, so it gets no order"
        below = (
            "its supplier's order is below the minimum, as fixed_order and max_stock allow no more"
        )
        notes = (
            Note("topped_up", "raised to reach its supplier's minimum", short & (order > unbound)),
            Note("supplier_skipped", missed, skipped),
            Note("below_minimum", below, self.below_minimum & (order > 0)),
        )
        if not rows.limits.shared:
            return notes
        starved = (order == 0) & (rows.offers.at(order).served < _STARVED * rows.offers.demand)
        starved &= (rows.own > 0) | ~self.problem.goal.by_value
        starved &= ~skipped & ~rows.excluded & (rows.offers.most > 0)
        free = f"it costs nothing, so it is stocked in full, up to {FREE_LEVEL:.1%} service"
        return (
            *notes,
            Note("gets_nothing", "gets nothing, as the money does more elsewhere", starved),
            Note("free", free, (rows.limits.weight == 0) & ~rows.excluded),
        )

    def insist(self) -> None:
        """Stop, with the figure that would do, if the order cannot keep to the budget."""
        budget, fill_rate = self.rows.limits.budget, self.rows.limits.fill_rate
        if budget is None or self.used <= budget * (1 + ROUNDING):
            return
        need, lower = f"an overall_fill_rate of {fill_rate} needs", "overall_fill_rate"
        if fill_rate is None:
            topped = (self.order > self.problem.goal.floor).any()
            need = "the items' targets and fixed orders need"
            need += " with their suppliers' minimums" if topped else ""
            lower = "service_level, target_fill_rate or fixed_order"
        raise InputError(
            f"The budget of {budget:,.2f} is below the "
            f"{np.ceil(self.used * 100 * (1 - 1e-14)) / 100:,.2f} that {need}. "
            f"Raise the budget, or lower the {lower}."
        )

    def shortfall(self, met: float) -> str:
        """Say why the order stops at the share `met`, and what each further point would take."""
        forgone, asked = self.forgone, self.rows.limits.fill_rate
        assert forgone
        assert asked
        could_reach = bool(forgone.fill_rate >= asked * (1 - ROUNDING))
        opening = (
            f"An overall_fill_rate of {asked} is out of reach{' at a sound price' * could_reach}, "
            f"so expect {met:.1%} of demand to be met."
        )
        if forgone.spend <= self.used:
            return f"{opening} No order within the bounds would meet more."
        spend, _, fill_rate = np.transpose(_frontier(self.rows, self.problem, forgone.spend))
        points = np.arange(np.floor(100 * met) + 1, np.floor(100 * forgone.fill_rate - 0.1) + 1)
        steps = [f"{p:.0f}% about {np.interp(p / 100, fill_rate, spend):,.0f}" for p in points]
        steps.append(f"{forgone.fill_rate:.2%} {forgone.spend:,.2f}")
        return (
            f"{opening} This order takes {self.used:,.2f}, and one more point would cost more than "
            f"all the expected demand does. More would take, in all: {'; '.join(steps)}."
            f"{' To buy it even so, give that budget as well.' * could_reach}"
        )


def settle(chunks: Sequence[ItemOffer], limits: Limits, pool: Pool) -> Settlement:
    """Find the best orders within the limits or, if there are none, the nearest to them."""
    offers = Offers(chunks, lambda work: pool.run(work, len(chunks), "Allocating"))
    own, floor = np.concatenate([(chunk.own, chunk.floor) for chunk in chunks], axis=1)
    is_fixed = np.concatenate([chunk.is_fixed for chunk in chunks])
    idle = np.concatenate([chunk.unsolved | chunk.withheld for chunk in chunks])
    idle |= offers.demand == 0
    priced = ~np.isnan(offers.at(np.zeros(len(idle))).value) & ~idle

    reason = Note("no_fill_rate", _NO_MEAN, ~np.isfinite(offers.demand))
    if limits.fill_rate is None and priced.any():
        reason = Note("no_price", _NO_PRICE, ~priced & np.isnan(floor))
    left_out = (reason.only(~is_fixed & ~idle),) if limits.shared else ()
    excluded = (idle | noted(left_out, len(idle))) & ~is_fixed

    # A supplier whose minimum is more than the buyer's bounds allow is skipped or, if a floor needs
    # it, ordered from as if it had no minimum.
    suppliers, most = limits.suppliers, np.where(~excluded & (limits.cost > 0), offers.most, 0)
    below = suppliers.short(limits.spend(most)) & ~excluded
    excluded |= below & suppliers.unordered(np.where(excluded, 0, np.nan_to_num(floor)))
    limits = replace(limits, suppliers=suppliers.binding(~below))

    rows = Rows(offers, limits, priced, excluded, own, floor)
    problem = rows.problem()
    found = Settlement(rows, problem, allocate(problem), left_out, below)
    return found if limits.fill_rate is None else _at_a_sound_price(found)


def _at_a_sound_price(found: Settlement) -> Settlement:
    """Stop short of a fill rate where one more point would cost more than all the demand does.

    That is done if the fill rate is out of reach, or if going on would more than double the spend,
    and add more than that cost of demand. Beside a budget, a fill rate is bought at any price.
    """
    rows, allocation = found.rows, found.allocation
    cost_of_demand = np.nansum((rows.offers.demand * rows.limits.weight)[~rows.excluded])
    dearest = 100 * cost_of_demand / rows.demand if cost_of_demand else np.inf  # λ, a unit served
    if allocation.feasible and (allocation.multiplier <= dearest or rows.limits.budget is not None):
        return found
    stop, forgone = _corner(rows, found.problem, dearest).point, rows.point(found.order)
    if allocation.feasible and forgone.spend - stop.spend <= max(stop.spend, cost_of_demand):
        return found
    problem = replace(found.problem, limit=-min(stop.fill_rate, forgone.fill_rate) * rows.demand)
    return replace(found, problem=problem, allocation=allocate(problem), forgone=forgone)


def spend_curve(settled: Settlement, profit: float | None) -> pd.DataFrame:
    """Return `spend`, `expected_profit` and `overall_fill_rate` under each `plan`.

    The plans are the `chosen` order, which earns this `profit`; the `best` at other spends; and
    `uniform` at each `service_level`. All of them keep to the suppliers' minimums. A plan's `gain`
    is how much more it earns, or less it costs, than the chosen one.
    """
    rows, problem, chosen = settled.rows, settled.problem, settled.rows.point(settled.order)
    uniform = {level: rows.point(_at_level(rows, problem, level)) for level in _LEVELS}
    widest = max(uniform[0.95].spend, 1.5 * chosen.spend)
    best = _staircase(rows, widest) if rows.limits.minimums else _frontier(rows, problem, widest)
    plans = [("chosen", np.nan, *chosen), *(("best", np.nan, *point) for point in best)]
    plans += [("uniform", level, *point) for level, point in uniform.items()]
    columns = ["plan", "service_level", "spend", "expected_profit", "overall_fill_rate"]
    frame = pd.DataFrame(plans, columns=columns)
    frame["gain"] = frame["expected_profit"] - chosen.value
    frame["expected_profit"] += np.nan if profit is None else profit - chosen.value
    return frame


def _at_level(rows: Rows, problem: Problem, level: float) -> Floats:
    """Give the order of a run that asks for this service level: in packs, and topped up."""
    needed = np.concatenate(rows.offers.map(methodcaller("covering", level)))
    order = problem.goal.feasible(np.nan_to_num(needed, posinf=0), up=True)
    if not order[rows.suppliers.short(rows.limits.spend(order))].any():
        return order
    minimums = replace(rows.limits, budget=None, fill_rate=None)
    problem = replace(rows, limits=minimums, own=order, floor=order).problem()
    if len(order) <= _MOST_ROWS_SOLVED_IN_FULL:
        return allocate(problem).order
    return relax(problem, problem.ends)[0].order  # the last packs are not worth a repair


def _staircase(rows: Rows, widest: float) -> list[Point]:
    """Give the best orders at evenly spaced budgets up to `widest`, with suppliers' minimums.

    A minimum makes the curve jump, so no multiplier traces it, and each budget is solved by
    itself. All choose among the options that a few of them generate, which is far cheaper.
    """
    by_value = rows.priced & (rows.limits.fill_rate is None)
    limits = replace(rows.limits, budget=widest, fill_rate=None)
    problem = replace(rows, limits=limits, priced=by_value).problem()
    options = problem.ends
    budgets = np.linspace(options.use[:, 0].sum(), widest, _STAIRS + 1)
    for budget in budgets[::-_STAIRS_TO_A_RELAXATION]:
        options = relax(replace(problem, limit=budget), options)[0].options

    by_spend = {}
    for budget in np.unique(budgets):
        choice, _ = clear(replace(problem, limit=budget), options)
        if np.isfinite(choice.multiplier):
            choice = repair(choice, _ROWS_REPAIRED_IN_A_STAIR)
        point = rows.point(choice.order)
        by_spend[point.spend] = point
    return sorted(by_spend.values())


class _Corner(NamedTuple):
    """A point of the frontier, with the gain and use that give the slope to its neighbours."""

    point: Point
    gain: float
    use: float


def _corner(rows: Rows, problem: Problem, multiplier: float) -> _Corner:
    """Total the order with the most gain − λ·use, as if there were no minimums."""
    options, goal = problem.ends, problem.goal
    if np.isfinite(multiplier):
        options = options.including(problem.best(multiplier, 0 * goal.cost, goal.ceiling))
    best = options.at(options.scores(multiplier).argmax(axis=1))
    return _Corner(rows.point(best.order), best.gain.sum(), best.use.sum())


def _frontier(rows: Rows, problem: Problem, widest: float) -> list[Point]:
    """Give the best orders from the floors up to a spend of `widest`, where no minimum binds.

    The longest stretch is split again and again, by the multiplier that is its slope.
    """

    def length(stretch: list[_Corner]) -> float:
        """As it will be drawn: its share of the width, plus that of the height."""
        low, high = (end.point for end in stretch)
        return (min(high.spend, widest) - low.spend) / widest + abs(high.fill_rate - low.fill_rate)

    corners = sorted([_corner(rows, problem, 0), _corner(rows, problem, np.inf)])
    stretches = [corners.copy()]
    for _ in range(_MOST_SPLITS):
        stretches = [[a, b] for a, b in stretches if a.point.spend < widest and a.use != b.use]
        if not stretches:
            break
        *stretches, (low, high) = sorted(stretches, key=length)
        middle = _corner(rows, problem, (high.gain - low.gain) / (high.use - low.use))
        if low.point.spend < middle.point.spend < high.point.spend:
            corners.append(middle)
            stretches += [[low, middle], [middle, high]]
    return sorted(each.point for each in corners)
