"""The best whole order, and a bound on how much better any could be."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.problem import TIE_BREAK, Problem, picked
from newsvendor_cli.core.allocation.relaxation import Choice, choose, relax
from newsvendor_cli.core.allocation.repair import repair
from newsvendor_cli.core.arrays import Floats

_WAITING_COST = 0.002
"""The share of its cost that a top-up is charged for each horizon that it will wait to be sold."""
_MOST_REPAIRS = 4
_WORTH_REPEATING = 1e-3
"""A repair is repeated from its own result if it added this share of the gain."""
_NARROW_GAP = 1e-5
"""A gap under this share of the gain gets only a small repair."""
_ROWS_REPAIRED, _ROWS_IN_SMALL_REPAIR = 600, 60
_STRIDES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 19, 25, 36, 64, 128)
"""How many packs more and fewer a repair tries for each row."""
_MOST_ORDERS_TRIED = 400_000
"""In one repair, over all rows. A large catalogue tries only the shorter strides."""
_STEPS_IN_ORDER = 256
"""Where any amount may be ordered, this fraction of the order stands for a pack."""


class Allocation(NamedTuple):
    """A whole order, and what is known about it."""

    order: Floats
    feasible: bool
    """If not, the order is the one that comes nearest to the limit."""
    multiplier: float
    """λ: the gain from one more unit of the limit."""
    gap: float
    """No order gains more than this beyond ours."""
    unbound: Floats
    """The orders at λ if there were no minimums."""
    additions: Floats
    """For each supplier whose minimum would gain, but takes more than is left of the limit, an
    order that reaches it; 0 for the other rows. λ cannot tell of these, as it prices one unit."""


def allocate(problem: Problem) -> Allocation:
    """Relax the problem, spread any top-ups by how soon they will sell, and repair the result."""
    goal, suppliers = problem.goal, problem.suppliers
    choice, bound = relax(problem, problem.ends)

    # The least spend alone would fill a minimum with whatever comes nearest to it by a cent. So
    # where the units of a top-up are a plain loss to the aim, their waiting is made to count.
    waits = suppliers.spread(choice.subsidy > 0) & (goal.loss_per_unit > TIE_BREAK)
    if (goal.waiting_cost[waits] > 0).any():
        waiting_cost = goal.waiting_cost * np.where(waits, _WAITING_COST / TIE_BREAK, 1)
        spreading = replace(problem, goal=replace(goal, waiting_cost=waiting_cost))
        choice = _repaired(*relax(spreading, spreading.ends))
        gain = problem.options(choice.order).gain.sum()
    else:
        choice = _repaired(choice, bound)
        gain = choice.gain

    options, multiplier = choice.options, choice.multiplier
    # Well above λ, the order of a supplier that was left out stops at about its minimum.
    unskipped = options.at(choose(choice.problem, options, 4 * multiplier).unskipped)
    gains = suppliers.total(unskipped.gain - options.gain[:, 0]) > 0
    too_large = suppliers.total(unskipped.use) > problem.room - choice.use
    left_out = suppliers.unordered(choice.order) & suppliers.spread(gains & too_large)
    return Allocation(
        order=choice.order,
        feasible=choice.fits,
        multiplier=multiplier,
        gap=max(bound - gain, 0),
        unbound=picked(options.order, options.scores(multiplier).argmax(axis=1)),
        additions=unskipped.order * left_out,
    )


def _repaired(choice: Choice, bound: float) -> Choice:
    """Repair the choice among its neighbours, and again for as long as that gains much."""
    problem, goal, scale = choice.problem, choice.problem.goal, choice.scale
    if np.isinf(choice.multiplier):
        choice = replace(choice, multiplier=0.0, subsidy=np.zeros_like(choice.subsidy))
    for _ in range(_MOST_REPAIRS):
        gain_before = choice.gain if choice.fits else -np.inf
        if bound - gain_before <= 1e-12 * scale:
            break
        is_narrow = bound - gain_before <= _NARROW_GAP * scale
        centre = picked(choice.options.order, choice.unskipped)
        step = np.where(goal.step > 0, goal.step, np.maximum(centre, goal.least) / _STEPS_IN_ORDER)
        neighbours = [
            goal.feasible(centre + sign * stride * step, up=sign > 0)
            for stride in _STRIDES[: 1 if is_narrow else _MOST_ORDERS_TRIED // (2 * len(step)) or 1]
            for sign in (-1, 1)
        ]
        start = replace(choice, options=choice.options.including(problem.options(*neighbours)))
        choice = repair(start, _ROWS_IN_SMALL_REPAIR if is_narrow else _ROWS_REPAIRED)
        if choice is start or choice.gain - gain_before < _WORTH_REPEATING * scale:
            break
    return choice
