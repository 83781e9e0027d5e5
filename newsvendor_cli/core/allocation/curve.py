"""What each level of spend can buy, beside what one service level for every row buys.

Throughout, `weight` is what a unit of each row counts toward the spend.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.allocation.problem import Problem, Rows, picked
from newsvendor_cli.core.allocation.relaxation import clear, relax, top_up
from newsvendor_cli.core.allocation.repair import repair
from newsvendor_cli.core.allocation.search import Allocation, allocate
from newsvendor_cli.core.arrays import Floats

_MOST_SPLITS = 32
_STAIRS, _STAIRS_TO_A_RELAXATION = 24, 3
_ROWS_REPAIRED = 30
_MOST_ROWS_SOLVED_IN_FULL = 200


class Point(NamedTuple):
    """The totals of one whole order."""

    spend: float
    value: float
    """Less the constant that `Worth.value` leaves out; NaN with no prices."""
    fill_rate: float


class _Corner(NamedTuple):
    """A point of the frontier, with the gain and use that give the slope to its neighbours."""

    point: Point
    gain: float
    use: float


def point(rows: Rows, weight: Floats, order: Floats) -> Point:
    """Total these orders."""
    value, served = rows.offers.at(order)
    priced = rows.priced & ~rows.excluded
    return Point(
        float(rows.use(order, weight).sum()),
        value[priced].sum() if priced.any() else np.nan,
        served[~rows.excluded].sum() / rows.demand if rows.demand else np.nan,
    )


def uniform(rows: Rows, problem: Problem, weight: Floats, needed: Floats) -> Point:
    """Total the order that gives each row the units `needed` for one service level.

    They are rounded up to packs, and a supplier's order that falls short is topped up, as in a run
    that asks for this level.
    """
    order = problem.feasible(np.nan_to_num(needed, posinf=0), up=True)
    spend = rows.suppliers.total(rows.spend(order))
    if ((spend > 0) & (spend < rows.suppliers.needed)).any():
        at_level = copy(rows.offers)
        at_level.own = at_level.floor = order
        order = _topped_up(replace(rows, offers=at_level).minimums())
    return point(rows, weight, order)


def _topped_up(problem: Problem) -> Floats:
    """Solve a problem of minimums alone. In a large one, the last packs are not worth a repair."""
    if len(problem.goal.floor) <= _MOST_ROWS_SOLVED_IN_FULL:
        return allocate(problem).order
    problem, largest = problem.with_ceiling()
    ends = problem.options(problem.goal.floor).beside(largest)
    options, choice, _ = relax(problem, largest.order[:, 0], ends)
    return picked(options.order, choice.picks)


def staircase(rows: Rows, problem: Problem, weight: Floats) -> list[Point]:
    """Give the best orders at evenly spaced budgets, up to the problem's, with suppliers' minimums.

    A minimum makes the curve jump, so no multiplier traces it, and each budget is solved by
    itself. All choose among the options that a few of them generate, which is far cheaper.
    """
    problem, largest = problem.with_ceiling()
    options = problem.options(problem.goal.floor).beside(largest)
    budgets = np.linspace(options.use[:, 0].sum(), problem.limit, _STAIRS + 1)
    for budget in budgets[::-_STAIRS_TO_A_RELAXATION]:
        options = relax(replace(problem, limit=budget), largest.order[:, 0], options).options

    by_spend = {}
    for budget in np.unique(budgets):
        within = replace(problem, limit=budget)
        choice = clear(within, options).choice
        if np.isfinite(choice.multiplier):
            choice = repair(within, options, choice, _ROWS_REPAIRED)
        found = point(rows, weight, picked(options.order, choice.picks))
        by_spend[found.spend] = found
    return sorted(by_spend.values())


def _best_at(rows: Rows, problem: Problem, weight: Floats) -> Callable[[float], _Corner]:
    """Return the function from a multiplier λ to the order with the most gain − λ·use."""
    problem, largest = replace(problem, limit=0).with_ceiling()
    ends = problem.options(problem.goal.floor).beside(largest)

    def best_at(multiplier: float) -> _Corner:
        options = ends
        if 0 < multiplier < np.inf:
            charge = problem.goal.charge(multiplier)
            options = ends.beside(problem.best(charge, largest.order[:, 0]))
        order, gain, use = options.at(options.scores(multiplier).argmax(axis=1))
        return _Corner(point(rows, weight, order), gain.sum(), use.sum())

    return best_at


def knee(rows: Rows, problem: Problem, weight: Floats, found: Allocation) -> Point | None:
    """Give the order at which to stop short of a fill rate; None if the one `found` should stand.

    It is where one more point would cost more than all the expected demand does. It is taken if the
    fill rate is out of reach, or if going on would more than double the spend, and add more than
    that cost of demand. `problem` seeks the fill rate, so its λ is the spend for a unit served.
    """
    cost_of_demand = np.sum((rows.offers.demand * weight)[~rows.excluded])
    multiplier = 100 * cost_of_demand / rows.demand if cost_of_demand else np.inf
    if found.feasible and found.multiplier <= multiplier:
        return None
    stop = _best_at(rows, problem, weight)(multiplier).point
    extra = rows.use(found.order, weight).sum() - stop.spend
    return None if found.feasible and extra <= max(stop.spend, cost_of_demand) else stop


def frontier(rows: Rows, problem: Problem, weight: Floats, widest: float) -> list[Point]:
    """Give the best orders from the floors up to a spend of `widest`, where no minimum binds.

    The longest stretch is split again and again, by the multiplier that is its slope.
    """
    best_at = _best_at(rows, problem, weight)
    corners = sorted([best_at(0), best_at(np.inf)])
    straight_from: set[float] = set()  # the spends at which stretches with no corner begin
    for _ in range(_MOST_SPLITS):
        stretches = [
            (_length(low.point, high.point, widest), low, high)
            for low, high in pairwise(corners)
            if low.point.spend < widest
            and low.point.spend not in straight_from
            and low.use != high.use
        ]
        length, low, high = max(stretches, default=(0, corners[0], corners[0]))
        if length <= 0:
            break
        middle = best_at((high.gain - low.gain) / (high.use - low.use))
        if low.point.spend < middle.point.spend < high.point.spend:
            corners = sorted([*corners, middle])
        else:
            straight_from.add(low.point.spend)
    return [corner.point for corner in corners]


def _length(low: Point, high: Point, widest: float) -> float:
    """Measure a stretch as it will be drawn: its share of the width, plus that of the height."""
    return (min(high.spend, widest) - low.spend) / widest + abs(high.fill_rate - low.fill_rate)


_NO_LIMIT = 1e100
"""More than any order uses. Infinity would give no number when multiplied by a λ of 0."""
_SHARES = (0.125, 0.25, 0.5, 0.75)
"""The parts of each row's best order that are tried, to come near the minimum from above."""


def additions(problem: Problem, order: Floats) -> Floats:
    """Give the further units that would just bring in each supplier that the budget leaves out.

    A budget's multiplier cannot tell of these: one more unit of budget buys nothing from a supplier
    that wants hundreds at once.

    `order` is the answer to `problem`, whose limit is a budget. A supplier counts if it has no
    order, would have one with no budget, and needs more than the budget has left. The rows of all
    the others get 0.
    """
    suppliers, added = problem.suppliers, np.zeros(len(order))
    left_out = suppliers.spread(suppliers.total(order) == 0) & ~problem.goal.fixed
    if not left_out.any():
        return added

    goal = replace(problem.goal, fixed=~left_out)
    theirs = replace(suppliers, of=np.where(left_out, suppliers.of, -1))
    unlimited, largest = Problem(problem.offers, goal, theirs, _NO_LIMIT).with_ceiling()
    relaxed = relax(unlimited, largest.order[:, 0], unlimited.options(goal.floor).beside(largest))
    best = picked(relaxed.options.order, relaxed.choice.picks)
    rows = np.flatnonzero(theirs.spread(theirs.total(best) > 0))
    if not rows.size:
        return added

    parts = (unlimited.feasible(share * best, up=True) for share in _SHARES)
    options = relaxed.options.beside(unlimited.options(*parts))
    rows = rows[np.argsort(suppliers.of[rows], kind="stable")]
    wanted, orders = Suppliers(suppliers.of[rows], suppliers.minimum), options.order[rows]
    gain, spend = options.gain[rows], goal.rows(rows).spend(orders)
    # At this charge on spend no order pays, so the top-up stops as soon as it can.
    charge = 2 * np.max(np.abs(gain - gain[:, :1]) / np.where(spend > 0, spend, np.inf))
    reaching = top_up(wanted, gain - charge * spend, spend, np.zeros(len(rows), np.int64)).over
    added[rows] = picked(orders, reaching)

    left = problem.room - np.sum(goal.counted(order) * goal.use_per_unit)
    return added * suppliers.spread(suppliers.total(goal.counted(added) * goal.use_per_unit) > left)
