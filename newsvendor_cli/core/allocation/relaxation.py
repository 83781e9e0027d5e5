"""A good whole order and a bound on the best, by Lagrangian relaxation with column generation.

λ is the multiplier of the shared limit, and μ that of a supplier's minimum. Three searches lie one
inside the other:

1. `top_up` finds each μ. Every row of a supplier that falls short takes the option with the most
   score + μ·spend.
2. `clear` finds λ. Every row takes the option with the most gain − λ·use, and each supplier that
   falls short is topped up or skipped.
3. `relax` has each row add its best order at those multipliers to the options, until none has a
   better one.

The first two are Kelley's cutting-plane method in one dimension. They keep a choice on either side
of the constraint, and try the multiplier at which the two score alike, until nothing lies between
them. At any λ, μ ≥ 0,

    optimum ≤ λ·limit + Σ over suppliers of max(skipped, Σ bestᵢ − μ·minimum) + Σ other bestᵢ

where bestᵢ is the most gain − λ·use + μ·spend over all of a row's feasible orders, and "skipped" is
the score of a supplier's rows with no order.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.allocation.problem import Options, Problem, picked
from newsvendor_cli.core.arrays import Floats, Ints

MOST_TRIES = 60
"""The most multipliers that one search tries."""


class TopUp(NamedTuple):
    """How the minimums are reached for the least loss of score."""

    subsidy: Floats
    """μ, by supplier."""
    under: Ints
    """The picks that fall just short."""
    over: Ints
    """The picks that reach the minimum."""


def top_up(suppliers: Suppliers, score: Floats, spend: Floats, picks: Ints) -> TopUp:
    """Raise `picks`, which fall short of every minimum, until they reach it.

    `score` and `spend` have a column for each option. Their rows are sorted by supplier.
    """
    subsidy, under, over = _narrowed(suppliers, score, spend, picks)
    under = _with_ties_raised(suppliers, spend, under, over)
    return TopUp(np.maximum(subsidy, 0), under, _completed(suppliers, score, spend, under, over))


def _narrowed(suppliers: Suppliers, score: Floats, spend: Floats, picks: Ints) -> TopUp:
    """Close in on each supplier's μ, from the given picks and from those that spend the most."""
    of, needed = suppliers.of, suppliers.needed
    under, over = picks.copy(), spend.argmax(axis=1)
    spent = suppliers.total(picked(spend, under))
    subsidy, searching = np.zeros(len(needed)), np.ones(len(needed), bool)

    def change(table: Floats, rows: Ints, new_picks: Ints) -> Floats:
        """By supplier, what these rows add to the table's total if they move up from `under`."""
        by_row = table[rows, new_picks] - table[rows, under[rows]]
        return Suppliers(of[rows], suppliers.minimum).total(by_row)

    rows = np.arange(len(picks))
    for _ in range(MOST_TRIES):
        rows = rows[searching[of[rows]] & (under[rows] != over[rows])]
        if not rows.size:
            break
        span = change(spend, rows, over[rows])
        np.divide(-change(score, rows, over[rows]), span, out=subsidy, where=span > 0)
        subsidised = score.take(rows, 0) + subsidy[of[rows], None] * spend.take(rows, 0)
        tried = subsidised.argmax(axis=1)
        added = change(spend, rows, tried)
        searching = (added > 0) & (added < span)
        reaches = spent + added >= needed
        over[rows] = np.where((searching & reaches)[of[rows]], tried, over[rows])
        under[rows] = np.where((searching & ~reaches)[of[rows]], tried, under[rows])
        spent = spent + added * (searching & ~reaches)
    return TopUp(subsidy, under, over)


def _with_ties_raised(suppliers: Suppliers, spend: Floats, under: Ints, over: Ints) -> Ints:
    """Rows that tie at μ move up one by one, for as long as their supplier's total stays short."""
    of = suppliers.of
    added = np.maximum(picked(spend, over) - picked(spend, under), 0)
    added_so_far = np.cumsum(added)
    first_of_supplier = np.searchsorted(of, of)
    added_so_far -= (added_so_far - added)[first_of_supplier]
    total = suppliers.total(picked(spend, under))[of] + added_so_far
    still_short = total < suppliers.needed[of] * (1 - 1e-9)
    return np.where((added > 0) & still_short, over, under)


def _completed(suppliers: Suppliers, score: Floats, spend: Floats, under: Ints, over: Ints) -> Ints:
    """Reach each minimum by the one change that loses least. If one cannot, take `over`."""
    of, spent = suppliers.of, picked(spend, under)
    lacking = (suppliers.needed - suppliers.total(spent))[of]
    reaches = spend >= (spent + lacking)[:, None]
    losses = np.where(reaches, picked(score, under)[:, None] - score, np.inf)
    best_change = losses.argmin(axis=1)
    loss = picked(losses, best_change)
    is_first_of_supplier = np.diff(of, prepend=-1) != 0
    changed_rows = np.lexsort((loss, of))[is_first_of_supplier]
    picks = under.copy()
    picks[changed_rows] = best_change[changed_rows]
    out_of_reach = of[changed_rows[np.isinf(loss[changed_rows])]]
    return np.where(np.isin(of, out_of_reach), over, picks)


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
    suppliers, goal = problem.suppliers, problem.goal
    score = options.scores(multiplier)
    picks = unskipped = just_short = score.argmax(axis=1)
    short = suppliers.total(goal.spend(picked(options.order, picks))) < suppliers.needed
    subsidy = np.zeros(len(short))
    if (rows := np.flatnonzero(suppliers.spread(short))).size:
        rows = rows[np.argsort(suppliers.of[rows], kind="stable")]
        short_suppliers = Suppliers(suppliers.of[rows], suppliers.minimum)
        spend = goal.rows(rows).spend(options.order[rows])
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


_MOST_ROUNDS = 16
_CONVERGED = 1e-6
"""The rounds stop when the new orders add less than this share of the gain."""


class Relaxed(NamedTuple):
    """A choice among options, and a gain that no order can pass."""

    options: Options
    choice: Selection
    bound: float


def relax(problem: Problem, ceiling: Floats, known: Options) -> Relaxed:
    """Generate options until the multipliers settle.

    `ceiling` is each row's largest useful order, which only a minimum can make it pass. `known`
    holds the floors, and then the ceilings.
    """
    suppliers, floor = problem.suppliers, problem.goal.floor
    options, reach = known, ceiling
    if len(suppliers.minimum):
        alone = _reaching_alone(problem, floor)
        options = options.beside(problem.options(alone, _reaching_together(problem)))
        reach = np.maximum(ceiling, alone)

    multiplier, bound = 0.0, np.inf
    for _ in range(_MOST_ROUNDS):
        choice = clear(problem, options, multiplier).choice
        multiplier, subsidy = choice.multiplier, suppliers.spread(choice.subsidy)
        if np.isinf(multiplier):  # even the least use may be over the limit
            return Relaxed(options, choice, bound)
        charge = problem.goal.charge(multiplier, subsidy)
        new = [problem.best(charge, np.where(subsidy > 0, reach, ceiling))]
        if subsidy.any():
            just_short = picked(options.order, choice.just_short)
            new.append(problem.options(_reaching_alone(problem, just_short)))
        before = _best_scores(problem, options, choice).sum()
        options = options.including(*new)
        bound = min(bound, dual_bound(problem, options, choice))
        added = _best_scores(problem, options, choice).sum() - before
        if added <= _CONVERGED * size_of_gain(options, choice):
            break

    filling = clear(problem, options, multiplier).filling
    more_uses_less = problem.limit < 0  # as under a fill rate
    options = options.including(problem.options(problem.feasible(filling, up=more_uses_less)))
    return Relaxed(options, clear(problem, options, multiplier).choice, bound)


def dual_bound(problem: Problem, options: Options, choice: Selection) -> float:
    """Give the bound above over these options, at the finite multipliers of the choice."""
    suppliers = problem.suppliers
    best = _best_scores(problem, options, choice)
    if_ordered = suppliers.total(best) - choice.subsidy * suppliers.needed
    if_skipped = suppliers.total(options.gain[:, 0] - choice.multiplier * options.use[:, 0])
    by_supplier = np.where(problem.unskippable, if_ordered, np.maximum(if_ordered, if_skipped))
    return choice.multiplier * problem.room + by_supplier.sum() + best[suppliers.of < 0].sum()


def subsidised_scores(problem: Problem, options: Options, choice: Selection) -> Floats:
    """Give gain − λ·use + μ·spend for each option, at the multipliers of the choice."""
    subsidy = problem.suppliers.spread(choice.subsidy)[:, None]
    return options.scores(choice.multiplier) + subsidy * problem.goal.spend(options.order)


def size_of_gain(options: Options, choice: Selection) -> float:
    """Give what the orders add to the gain of the floors. Tolerances are shares of this."""
    return np.abs(picked(options.gain, choice.unskipped) - options.gain[:, 0]).sum()


def _best_scores(problem: Problem, options: Options, choice: Selection) -> Floats:
    return subsidised_scores(problem, options, choice).max(axis=1)


def _reaching_alone(problem: Problem, order: Floats) -> Floats:
    """Give each row the order with which it alone brings its supplier up to the minimum."""
    suppliers, goal = problem.suppliers, problem.goal
    lacking = suppliers.spread(
        np.maximum(suppliers.minimum - suppliers.total(goal.spend(order)), 0)
    )
    paid = goal.breaks.paid(order) + lacking / np.where(goal.cost > 0, goal.cost, np.inf)
    return problem.feasible(np.where(lacking > 0, goal.breaks.units_for(paid), order), up=True)


def _reaching_together(problem: Problem) -> Floats:
    """Share each minimum among its rows: first by unmet demand, and beyond that by demand."""
    suppliers, goal = problem.suppliers, problem.goal
    shares_in = goal.waiting_cost > 0
    demand = np.where(shares_in, goal.demand, 0)
    unmet = np.where(shares_in, np.maximum(demand - goal.served_by_stock, 0), 0)

    def times_over(spend: Floats, units: Floats) -> Floats:
        """For each row, how many times its supplier's `spend` would buy these units."""
        cost = suppliers.total(units * goal.cost)
        return suppliers.spread(spend / np.where(cost > 0, cost, np.inf))

    order = unmet * np.minimum(times_over(suppliers.minimum, unmet), 1)
    lacking = np.maximum(suppliers.minimum - suppliers.total(unmet * goal.cost), 0)
    return problem.feasible(
        goal.breaks.units_for(order + demand * times_over(lacking, demand)), up=True
    )
