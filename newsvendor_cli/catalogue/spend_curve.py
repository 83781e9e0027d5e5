"""What each level of spend can buy, beside what one service level for every row buys."""

from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.aims import Point, Rows
from newsvendor_cli.core.allocation.problem import Problem
from newsvendor_cli.core.allocation.relaxation import clear, relax
from newsvendor_cli.core.allocation.repair import repair
from newsvendor_cli.core.allocation.search import allocate
from newsvendor_cli.core.arrays import Floats

_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99)
_MOST_SPLITS = 32
_STAIRS, _STAIRS_TO_A_RELAXATION = 24, 3
_ROWS_REPAIRED = 30
_MOST_ROWS_SOLVED_IN_FULL = 200


def spend_curve(rows: Rows, problem: Problem, order: Floats, profit: float | None) -> pd.DataFrame:
    """Return `spend`, `expected_profit` and `overall_fill_rate` under each `plan`.

    The plans are the `chosen` order, which earns this `profit`; the `best` at other spends; and
    `uniform` at each `service_level`. All of them keep to the suppliers' minimums. A plan's `gain`
    is how much more it earns, or less it costs, than the chosen one.
    """
    chosen = rows.point(order)
    uniform = {level: rows.point(_at_level(rows, problem, level)) for level in _LEVELS}
    widest = max(uniform[0.95].spend, 1.5 * chosen.spend)
    best = _staircase(rows, widest) if rows.limits.minimums else frontier(rows, problem, widest)
    frame = pd.DataFrame(
        [
            ("chosen", np.nan, *chosen),
            *(("best", np.nan, *point) for point in best),
            *(("uniform", level, *point) for level, point in uniform.items()),
        ],
        columns=["plan", "service_level", "spend", "expected_profit", "overall_fill_rate"],
    )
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
            choice = repair(choice, _ROWS_REPAIRED)
        point = rows.point(choice.order)
        by_spend[point.spend] = point
    return sorted(by_spend.values())


class Corner(NamedTuple):
    """A point of the frontier, with the gain and use that give the slope to its neighbours."""

    point: Point
    gain: float
    use: float


def corner(rows: Rows, problem: Problem, multiplier: float) -> Corner:
    """Total the order with the most gain − λ·use, as if there were no minimums."""
    options, goal = problem.ends, problem.goal
    if np.isfinite(multiplier):
        options = options.including(problem.best(multiplier, 0 * goal.cost, goal.ceiling))
    best = options.at(options.scores(multiplier).argmax(axis=1))
    return Corner(rows.point(best.order), best.gain.sum(), best.use.sum())


def frontier(rows: Rows, problem: Problem, widest: float) -> list[Point]:
    """Give the best orders from the floors up to a spend of `widest`, where no minimum binds.

    The longest stretch is split again and again, by the multiplier that is its slope.
    """

    def length(stretch: list[Corner]) -> float:
        """As it will be drawn: its share of the width, plus that of the height."""
        low, high = (end.point for end in stretch)
        return (min(high.spend, widest) - low.spend) / widest + abs(high.fill_rate - low.fill_rate)

    corners = sorted([corner(rows, problem, 0), corner(rows, problem, np.inf)])
    stretches = [corners.copy()]
    for _ in range(_MOST_SPLITS):
        stretches = [[a, b] for a, b in stretches if a.point.spend < widest and a.use != b.use]
        if not stretches:
            break
        *stretches, (low, high) = sorted(stretches, key=length)
        middle = corner(rows, problem, (high.gain - low.gain) / (high.use - low.use))
        if low.point.spend < middle.point.spend < high.point.spend:
            corners.append(middle)
            stretches += [[low, middle], [middle, high]]
    return sorted(each.point for each in corners)
