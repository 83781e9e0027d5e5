"""The multiplier at which the rows keep to the limit, among the options tried so far.

At a multiplier λ, each row takes the option with the most gain − λ·use, and each supplier that
falls short is topped up or skipped. The search keeps one choice on either side of the limit, and
tries the λ at which the two score alike, until nothing lies between them.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.minimums import MOST_TRIES, top_up
from newsvendor_cli.core.allocation.options import Options, picked
from newsvendor_cli.core.allocation.problem import Problem, Suppliers
from newsvendor_cli.core.arrays import Floats, Ints

_NEGLIGIBLE = 1e-7
"""The search stops when it could gain no more than this share of what the limit is worth."""
_PRECISION = 1e-4
"""It also stops when it knows λ to within this share."""
_WIDENING = (1.002, 1.03, 1.5, np.inf)
"""The factors by which a guess at λ is moved, until the limit is crossed."""


class Selection(NamedTuple):
    """An option for each row, which respects every supplier's minimum."""

    multiplier: float
    """λ, the price of the limit."""
    subsidy: Floats
    """μ, the price of each supplier's minimum."""
    picks: Ints
    unskipped: Ints
    """The picks if no supplier were skipped."""
    just_short: Ints
    """The picks before the last change that reaches each minimum."""
    gain: float
    use: float


class Clearing(NamedTuple):
    """The outcome of the search for λ."""

    choice: Selection
    """It keeps to the limit, if any choice does."""
    filling: Floats
    """Orders, not yet in whole packs, that would use up the rest of the limit."""


def clear(problem: Problem, options: Options, guess: float = 0) -> Clearing:
    """Find the least λ at which the rows keep to the limit. A `guess` may save some tries."""
    over, within = _bracket(problem, options, guess)
    if over is within:
        return Clearing(within, picked(options.order, within.picks))
    tried = over
    for _ in range(MOST_TRIES):
        low, high = over.multiplier, within.multiplier
        span = over.use - within.use
        chord = (over.gain - within.gain) / span
        # Top-ups come in whole packs, so the scores are not quite convex and the chord may miss.
        multiplier = chord if low < chord < high else (low + high) / 2
        if np.isinf(multiplier) or (high - low) * span <= _NEGLIGIBLE * low * abs(problem.limit):
            break
        tried = _choose(problem, options, multiplier)
        nothing_between = multiplier == chord and tried.use in (over.use, within.use)
        over, within = (tried, within) if tried.use > problem.room else (over, tried)
        if nothing_between or over.multiplier > within.multiplier * (1 - _PRECISION):
            break
    choice, filling = _blend(problem, options, within, over)
    return Clearing(choice._replace(multiplier=tried.multiplier, subsidy=tried.subsidy), filling)


def _bracket(problem: Problem, options: Options, guess: float) -> tuple[Selection, Selection]:
    """Give a choice over the limit and one within it; or one twice, if there is only that kind."""
    last = _choose(problem, options, guess)
    is_over = last.use > problem.room
    if guess:
        multipliers = [guess * factor if is_over else guess / factor for factor in _WIDENING]
    else:
        multipliers = [np.inf] if is_over else []
    for multiplier in multipliers:
        tried = _choose(problem, options, multiplier)
        if (tried.use > problem.room) != is_over:
            return (last, tried) if is_over else (tried, last)
        last = tried
    return last, last


def _blend(problem: Problem, options: Options, within: Selection, over: Selection) -> Clearing:
    """Move rows from their pick in `within` to that in `over`, the best first, while they fit.

    The rows of a supplier move as one block where moving some alone might break its minimum.
    """
    suppliers, count = problem.suppliers, len(within.picks)
    start, end = options.at(within.picks), options.at(over.picks)
    at_minimum = (within.subsidy > 0) | (over.subsidy > 0)
    some_fall = suppliers.total(end.order < start.order) > 0
    block = np.where(suppliers.spread(at_minimum | some_fall), count + suppliers.of, range(count))
    added_use = np.bincount(block, end.use - start.use)
    added_gain = np.bincount(block, end.gain - start.gain)

    queue = np.flatnonzero(added_use > 0)
    queue = queue[np.argsort(-added_gain[queue] / added_use[queue], kind="stable")]
    left = problem.limit - within.use - np.r_[0, np.cumsum(added_use[queue])]
    fitting = np.count_nonzero(left[1:] >= 0)
    moves = np.isin(block, queue[:fitting])
    picks = np.where(moves, over.picks, within.picks)
    chosen = options.at(picks)

    filling = chosen.order
    if fitting < len(queue):
        share = left[fitting] / added_use[queue[fitting]] * (1 - 1e-9)
        filling = filling + (block == queue[fitting]) * share * (end.order - start.order)
    blended = within._replace(
        picks=picks,
        unskipped=np.where(moves, over.unskipped, within.unskipped),
        gain=chosen.gain.sum(),
        use=chosen.use.sum(),
    )
    return Clearing(blended if blended.use <= problem.room else within, filling)


def _choose(problem: Problem, options: Options, multiplier: float) -> Selection:
    """Give each row its best option at λ; then top up each short supplier, or skip it."""
    suppliers, cost = problem.suppliers, problem.goal.cost
    score = options.scores(multiplier)
    picks = unskipped = just_short = score.argmax(axis=1)
    short = suppliers.total(picked(options.order, picks) * cost) < suppliers.needed
    subsidy = np.zeros(len(short))
    if (rows := np.flatnonzero(suppliers.spread(short))).size:
        rows = rows[np.argsort(suppliers.of[rows], kind="stable")]
        short_suppliers = Suppliers(suppliers.of[rows], suppliers.minimum)
        spend = options.order[rows] * cost[rows, None]
        unskipped, just_short = picks.copy(), picks.copy()
        subsidy, just_short[rows], unskipped[rows] = top_up(
            short_suppliers, score[rows], spend, picks[rows]
        )
        over_skipping = picked(score[rows], unskipped[rows]) - score[rows, 0]
        skipped = short & (short_suppliers.total(over_skipping) <= 0) & ~problem.unskippable
        picks = np.where(suppliers.spread(skipped), 0, unskipped)
    chosen = options.at(picks)
    gain, use = chosen.gain.sum(), chosen.use.sum()
    return Selection(multiplier, subsidy, picks, unskipped, just_short, gain, use)
