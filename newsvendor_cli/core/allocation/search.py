"""The best whole order, and a bound on how much better any could be."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.problem import Options, Problem, picked
from newsvendor_cli.core.allocation.relaxation import Relaxed, Selection, relax, size_of_gain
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
    use: float
    """What the order takes of the limit."""
    feasible: bool
    """If not, the order is the one that comes nearest to the limit."""
    multiplier: float
    """λ: the gain from one more unit of the limit."""
    gap: float
    """No order gains more than this beyond ours."""
    unbound: Floats
    """The orders at λ if there were no minimums."""


def allocate(problem: Problem) -> Allocation:
    """Relax the problem, spread any top-ups by how soon they will sell, and repair the result."""
    problem, largest = problem.with_ceiling()
    floor, ceiling = problem.goal.floor, largest.order[:, 0]
    relaxed = relax(problem, ceiling, problem.options(floor).beside(largest))
    bound = relaxed.bound

    # The least spend alone would fill a minimum with whatever comes nearest to it by a cent.
    spreading = problem.with_waiting_cost(_WAITING_COST, relaxed.choice.subsidy > 0)
    if spreading is not problem:
        relaxed = relax(spreading, ceiling, spreading.options(floor, ceiling))

    options, choice = _repaired(spreading, relaxed)
    order, multiplier = picked(options.order, choice.picks), relaxed.choice.multiplier
    gain = choice.gain if spreading is problem else problem.options(order).gain.sum()
    multiplier = multiplier if np.isfinite(multiplier) else 0.0
    return Allocation(
        order=order,
        use=choice.use,
        feasible=choice.use <= problem.room,
        multiplier=multiplier,
        gap=max(bound - gain, 0),
        unbound=picked(options.order, options.scores(multiplier).argmax(axis=1)),
    )


def _repaired(problem: Problem, relaxed: Relaxed) -> tuple[Options, Selection]:
    """Repair the choice among its neighbours, and again for as long as that gains much."""
    options, choice, bound = relaxed
    size = size_of_gain(options, choice)
    if np.isinf(choice.multiplier):
        choice = choice._replace(multiplier=0.0, subsidy=np.zeros_like(choice.subsidy))
    for _ in range(_MOST_REPAIRS):
        gain_before = choice.gain if choice.use <= problem.room else -np.inf
        gap = bound - gain_before
        if gap <= 1e-12 * size:
            break
        is_narrow = gap <= _NARROW_GAP * size
        strides = _STRIDES[:1] if is_narrow else _STRIDES
        options, start = _with_neighbours(problem, relaxed.options, options, choice, strides)
        most_rows = _ROWS_IN_SMALL_REPAIR if is_narrow else _ROWS_REPAIRED
        choice = repair(problem, options, start, most_rows)
        if choice is start or choice.gain - gain_before < _WORTH_REPEATING * size:
            break
    return options, choice


def _with_neighbours(
    problem: Problem,
    generated: Options,
    options: Options,
    choice: Selection,
    strides: tuple[int, ...],
) -> tuple[Options, Selection]:
    """Give the `generated` options, the chosen ones, and those some `strides` either way of them.

    The choice picks among `options`. It is returned as a choice among the new ones.
    """
    centre, offers = options.at(choice.unskipped), problem.offers
    any_amount = np.maximum(centre.order, offers.least) / _STEPS_IN_ORDER
    step = np.where(offers.step > 0, offers.step, any_amount)
    affordable = max(_MOST_ORDERS_TRIED // (2 * len(step)), 1)
    neighbours = [
        problem.feasible(np.maximum(centre.order + sign * stride * step, 0), up=sign > 0)
        for stride in strides[:affordable]
        for sign in (-1, 1)
    ]
    at_centre = np.full(len(step), generated.order.shape[1])
    picks = np.where(choice.picks == 0, 0, at_centre)
    wider = generated.beside(centre, problem.options(*neighbours))
    return wider, choice._replace(picks=picks, unskipped=at_centre)
