"""A good whole order and a bound on the best, by Lagrangian relaxation with column generation.

λ is the multiplier of the shared limit, and μ that of a supplier's minimum. Three searches lie one
inside the other:

1. `choose` finds each μ, at a given λ. Every row takes the option with the most
   gain − λ·use + μ·spend, and each supplier that would fall short is topped up or skipped.
2. `clear` finds the least λ at which that choice keeps to the limit.
3. `relax` has each row add its best order at those multipliers to the options, until none has a
   better one.

The first two are Kelley's cutting-plane method in one dimension. They keep a choice on either side
of the constraint, and try the multiplier at which the two score alike, until nothing lies between
them. At any λ, μ ≥ 0,

    optimum ≤ λ·limit + Σ over suppliers of max(skipped, Σ bestᵢ − μ·minimum) + Σ other bestᵢ

where bestᵢ is the most gain − λ·use + μ·spend over all of a row's feasible orders, and "skipped" is
the score of a supplier's rows with no order.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.allocation.problem import Options, Problem, picked
from newsvendor_cli.core.arrays import Floats, Ints

_MOST_ROUNDS = 16
_CONVERGED = 1e-6
"""The rounds stop when the new orders add less than this share of the gain."""
_MOST_TRIES = 60
"""The most multipliers that one search tries."""
_NEGLIGIBLE = 1e-7
"""The search for λ stops when it could gain no more than this share of what the limit is worth."""
_PRECISION = 1e-4
"""It also stops when it knows λ to within this share."""
_WIDENING = (1.002, 1.03, 1.5, np.inf)
"""The factors by which a guess at λ is moved, until the limit is crossed."""


@dataclass(frozen=True)
class Choice:
    """An option for each row, which respects every supplier's minimum."""

    problem: Problem
    options: Options
    multiplier: float
    """λ."""
    subsidy: Floats
    """μ, by supplier."""
    picks: Ints
    unskipped: Ints
    """The picks if no supplier were skipped."""
    just_short: Ints
    """The picks before the last change that reaches each minimum."""

    @property
    def order(self) -> Floats:
        return picked(self.options.order, self.picks)

    @cached_property
    def gain(self) -> float:
        return picked(self.options.gain, self.picks).sum()

    @cached_property
    def use(self) -> float:
        return picked(self.options.use, self.picks).sum()

    @property
    def fits(self) -> bool:
        return self.use <= self.problem.room

    @property
    def scale(self) -> float:
        """What the orders add to the gain of the floors. Tolerances are shares of this."""
        return np.abs(picked(self.options.gain, self.unskipped) - self.options.gain[:, 0]).sum()

    @cached_property
    def scores(self) -> Floats:
        """gain − λ·use + μ·spend, for each option."""
        subsidy = self.problem.suppliers.spread(self.subsidy)[:, None]
        return self.options.scores(self.multiplier) + subsidy * self.options.spend

    @property
    def bound(self) -> float:
        """The bound above, over these options. λ must be finite."""
        problem, suppliers, best = self.problem, self.problem.suppliers, self.scores.max(axis=1)
        ordered = suppliers.total(best) - self.subsidy * suppliers.needed
        skipped = np.where(problem.unskippable, -np.inf, suppliers.total(self.scores[:, 0]))
        others = best[suppliers.of < 0].sum()
        return self.multiplier * problem.room + np.maximum(ordered, skipped).sum() + others


def relax(problem: Problem, options: Options) -> tuple[Choice, float]:
    """Add to these options until the multipliers settle. Return a gain that no order passes too."""
    suppliers, goal = problem.suppliers, problem.goal
    alone = _reaching_alone(problem, goal.floor)
    if len(suppliers.minimum):
        options = options.including(problem.options(alone, _reaching_together(problem)))

    multiplier, bound = 0.0, np.inf
    for _ in range(_MOST_ROUNDS):
        choice, _ = clear(problem, options, multiplier)
        multiplier, subsidy = choice.multiplier, suppliers.spread(choice.subsidy)
        if np.isinf(multiplier):  # even the least use may be over the limit
            return choice, bound
        new = [problem.best(multiplier, subsidy, np.maximum(goal.ceiling, alone * (subsidy > 0)))]
        if subsidy.any():
            just_short = picked(options.order, choice.just_short)
            new.append(problem.options(_reaching_alone(problem, just_short)))
        options = options.including(*new)
        wider = replace(choice, options=options)
        bound = min(bound, wider.bound)
        added = wider.scores.max(axis=1).sum() - choice.scores.max(axis=1).sum()
        if added <= _CONVERGED * choice.scale:
            break

    _, filling = clear(problem, options, multiplier)
    more_uses_less = problem.limit < 0  # as under a fill rate
    options = options.including(problem.options(goal.feasible(filling, up=more_uses_less)))
    return clear(problem, options, multiplier)[0], bound


def _reaching_alone(problem: Problem, order: Floats) -> Floats:
    """Give each row the order with which it alone brings its supplier up to the minimum."""
    suppliers, goal, paid = problem.suppliers, problem.goal, problem.goal.breaks.paid(order)
    lacking = suppliers.spread(suppliers.minimum - suppliers.total(paid * goal.cost))
    paid = paid + lacking / np.where(goal.cost > 0, goal.cost, np.inf)
    return goal.feasible(np.where(lacking > 0, goal.breaks.units_for(paid), order), up=True)


def _reaching_together(problem: Problem) -> Floats:
    """Share each minimum among its rows: first by unmet demand, and beyond that by demand."""
    suppliers, goal = problem.suppliers, problem.goal
    demand = np.where(goal.waiting_cost > 0, goal.demand, 0)
    unmet = np.fmax(demand - goal.served_by_stock, 0)
    unmet_cost, demand_cost = (suppliers.total(units * goal.cost) for units in (unmet, demand))
    first = np.minimum(suppliers.minimum, unmet_cost)
    order = unmet * suppliers.spread(first / np.where(unmet_cost > 0, unmet_cost, np.inf))
    rest = (suppliers.minimum - first) / np.where(demand_cost > 0, demand_cost, np.inf)
    return goal.feasible(goal.breaks.units_for(order + demand * suppliers.spread(rest)), up=True)


def clear(problem: Problem, options: Options, guess: float = 0) -> tuple[Choice, Floats]:
    """Find the least λ at which the rows keep to the limit. A `guess` may save some tries.

    The choice keeps to it, if any does. With it come orders, not yet in whole packs, that would
    use up the rest of the limit.
    """
    last = tried = choose(problem, options, guess)
    if last.fits:
        multipliers = [guess / factor for factor in _WIDENING] if guess else []
    else:
        multipliers = [guess * factor for factor in _WIDENING] if guess else [np.inf]
    for multiplier in multipliers:
        last, tried = tried, choose(problem, options, multiplier)
        if tried.fits != last.fits:
            break
    else:
        return tried, tried.order

    over, within = (last, tried) if tried.fits else (tried, last)
    tried = over
    for _ in range(_MOST_TRIES):
        low, high, span = over.multiplier, within.multiplier, over.use - within.use
        chord = (over.gain - within.gain) / span
        # Top-ups come in whole packs, so the scores are not quite convex and the chord may miss.
        multiplier = chord if low < chord < high else (low + high) / 2
        if np.isinf(multiplier) or (high - low) * span <= _NEGLIGIBLE * low * abs(problem.limit):
            break
        tried = choose(problem, options, multiplier)
        nothing_between = multiplier == chord and tried.use in (over.use, within.use)
        over, within = (over, tried) if tried.fits else (tried, within)
        if nothing_between or over.multiplier > within.multiplier * (1 - _PRECISION):
            break
    choice, filling = _blend(within, over)
    return replace(choice, multiplier=tried.multiplier, subsidy=tried.subsidy), filling


def _blend(within: Choice, over: Choice) -> tuple[Choice, Floats]:
    """Move rows from their pick in `within` to that in `over`, the best first, while they fit.

    The rows of a supplier move as one block where moving some alone might break its minimum.
    The orders that are returned have the first block that does not fit move part of the way.
    """
    suppliers, rows = within.problem.suppliers, np.arange(len(within.picks))
    start, end = within.options.at(within.picks), over.options.at(over.picks)
    as_one = (within.subsidy + over.subsidy > 0) | (suppliers.total(end.order < start.order) > 0)
    block = np.where(suppliers.spread(as_one), len(rows) + suppliers.of, rows)
    use, gain = np.bincount(block, end.use - start.use), np.bincount(block, end.gain - start.gain)

    queue = np.flatnonzero(use > 0)
    queue = queue[np.argsort(-gain[queue] / use[queue], kind="stable")]
    left = within.problem.limit - within.use - (np.cumsum(use[queue]) - use[queue])
    share = np.zeros(len(use))
    share[queue] = np.where(left >= use[queue], 1, left.clip(0) / use[queue] * (1 - 1e-9))
    moves = share[block] == 1
    blended = replace(
        within,
        picks=np.where(moves, over.picks, within.picks),
        unskipped=np.where(moves, over.unskipped, within.unskipped),
    )
    filling = np.where(moves, end.order, start.order + share[block] * (end.order - start.order))
    return blended if blended.fits else within, filling


def choose(problem: Problem, options: Options, multiplier: float) -> Choice:
    """Give each row its best option at λ; then top up each short supplier, or skip it."""
    suppliers, score = problem.suppliers, options.scores(multiplier)
    picks = unskipped = just_short = score.argmax(axis=1)
    rows = np.flatnonzero(suppliers.short(picked(options.spend, picks)))
    subsidy = np.zeros(len(suppliers.minimum))
    if rows.size:
        rows = rows[np.argsort(suppliers.of[rows], kind="stable")]
        short, score, spend = suppliers.rows(rows), score[rows], options.spend[rows]
        subsidy, under, over = _subsidies(short, score, spend, picks[rows])
        unskipped, just_short = picks.copy(), picks.copy()
        just_short[rows], unskipped[rows] = _topped_up(short, score, spend, under, over)
        pays = short.total(picked(score, unskipped[rows]) - score[:, 0]) > 0
        picks[rows] = np.where((pays | problem.unskippable)[short.of], unskipped[rows], 0)
    return Choice(problem, options, multiplier, subsidy, picks, unskipped, just_short)


def _subsidies(
    suppliers: Suppliers, score: Floats, spend: Floats, under: Ints
) -> tuple[Floats, Ints, Ints]:
    """Return each μ, with the picks that fall short of the minimum at it and those that reach it.

    The search closes in from the picks `under`, and from those that spend the most. `score` and
    `spend` have a column for each option.
    """
    of, rows, over = suppliers.of, np.arange(len(under)), spend.argmax(axis=1)
    spent = suppliers.total(picked(spend, under))
    subsidy, searching = np.zeros(len(spent)), np.ones(len(spent), bool)

    def change(table: Floats, rows: Ints, picks: Ints) -> Floats:
        """By supplier, what these rows add to the table's total if they move up from `under`."""
        return suppliers.rows(rows).total(table[rows, picks] - table[rows, under[rows]])

    for _ in range(_MOST_TRIES):
        rows = rows[searching[of[rows]] & (under[rows] != over[rows])]
        if not rows.size:
            break
        span = change(spend, rows, over[rows])
        np.divide(-change(score, rows, over[rows]), span, out=subsidy, where=span > 0)
        tried = (score.take(rows, 0) + subsidy[of[rows], None] * spend.take(rows, 0)).argmax(axis=1)
        added = change(spend, rows, tried)
        searching, reaches = (added > 0) & (added < span), spent + added >= suppliers.needed
        over[rows] = np.where((searching & reaches)[of[rows]], tried, over[rows])
        under[rows] = np.where((searching & ~reaches)[of[rows]], tried, under[rows])
        spent = spent + added * (searching & ~reaches)
    return np.maximum(subsidy, 0), under, over


def _topped_up(
    suppliers: Suppliers, score: Floats, spend: Floats, under: Ints, over: Ints
) -> tuple[Ints, Ints]:
    """Return the picks that fall just short of each minimum, and those that just reach it.

    The rows, which are sorted by supplier, move from `under` to `over` one by one for as long as
    the total stays short. Then comes the one change that reaches it for the least loss.
    """
    of, first = suppliers.of, np.searchsorted(suppliers.of, suppliers.of)
    added = np.maximum(picked(spend, over) - picked(spend, under), 0)
    running = np.cumsum(added)
    total = suppliers.total(picked(spend, under))[of] + running - (running - added)[first]
    under = np.where((added > 0) & (total < suppliers.needed[of] * (1 - 1e-9)), over, under)

    spent = picked(spend, under)
    enough = spent + (suppliers.needed - suppliers.total(spent))[of]
    losses = np.where(spend >= enough[:, None], picked(score, under)[:, None] - score, np.inf)
    change = losses.argmin(axis=1)
    loss = picked(losses, change)
    changed_row = np.lexsort((loss, of))[first]
    picks = np.where(changed_row == np.arange(len(of)), change, under)
    return under, np.where(np.isinf(loss[changed_row]), over, picks)
