"""The best whole order, and a bound on how much better any could be.

Lagrangian relaxation with column generation gives a good order and the bound. λ is the multiplier
of the shared limit, and μ that of a supplier's minimum. Three searches lie one inside the other:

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

Packs, fixed costs and minimums leave a duality gap. `repair` closes it with a multiple-choice
knapsack.

An option's reduced loss is how far it scores below its row's best at the multipliers. The reduced
losses of a better answer sum to less than the gap, so few options are left to combine. They are
combined within each supplier first, and then across the suppliers and the other rows.

The knapsack is solved by dynamic programming, a class of alternatives at each stage. A partial
answer is dropped if its reduced loss is too large, or if the later stages cannot make it meet the
constraint. Where too many remain, they are put in bands by their distance from the constraint, and
the least loss in each band is kept.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.allocation.problem import TIE_BREAK, Options, Problem, picked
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

_BANDS = 1500
"""The partial answers kept for the whole order."""
_LEAST_BANDS_BY_SUPPLIER = 300
_BANDS_FOR_ALL_ROWS = 40_000
"""Within a supplier, the partial answers kept are this many ÷ the rows that may change."""
LOSS, GAIN, USE, SAVING = range(4)
"""The figures of an alternative or an answer: its reduced loss, what it adds to the gain and to the
use, and what it takes off the spend."""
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


class _Stage(NamedTuple):
    """One class of a multiple-choice knapsack: k alternatives for n rows, no change first."""

    rows: Ints
    picks: Ints
    """Of shape (k, n): the option that each row takes."""
    figures: Floats
    """Of shape (4, k)."""


def repair(choice: Choice, most_rows: int) -> Choice:
    """Improve the choice by changing at most `most_rows` rows, those nearest to a tie.

    Whole suppliers may also be skipped or brought back. If nothing is better, `choice` is returned.
    """
    problem, gap = choice.problem, choice.bound - choice.gain if choice.fits else np.inf
    of, by_row = problem.suppliers.of, _rows_near_a_tie(choice, gap, most_rows)
    suppliers = np.unique(of[of >= 0])
    if len(suppliers) > most_rows:
        suppliers = np.intersect1d(suppliers, of[[*by_row]])
    stages = [_of_supplier(choice, supplier, by_row, gap) for supplier in suppliers]
    stages.sort(key=lambda stage: -np.ptp(stage.figures[GAIN]))
    stages += [stage for row, stage in by_row.items() if of[row] < 0]
    answers = _knapsack(stages, USE, problem.room - choice.use, gap, _BANDS)
    if not len(answers):
        return choice

    picks = choice.picks.copy()
    for stage, alternative in zip(stages, answers[-1], strict=True):
        picks[stage.rows] = stage.picks[alternative]
    skipped = problem.suppliers.unordered(picked(choice.options.order, picks))
    found = replace(choice, picks=picks, unskipped=np.where(skipped, choice.unskipped, picks))
    return found if found.fits and (found.gain > choice.gain or not choice.fits) else choice


def _rows_near_a_tie(choice: Choice, gap: float, most_rows: int) -> dict[int, _Stage]:
    """Give the rows that lose least for each unit of use, or else of spend, that they move.

    Each has its distinct orders within the gap, as changes from its order if it is not skipped.
    """
    options, centre = choice.options, choice.unskipped
    now, loss = options.at(centre), choice.scores.max(axis=1, keepdims=True) - choice.scores
    worth_trying = (loss <= gap) & (options.order != now.order[:, None])
    moving = options.use if choice.problem.limit else options.spend
    moved = np.maximum(np.abs(moving - picked(moving, centre)[:, None]), 1e-100)
    rate = np.where(worth_trying, (loss - picked(loss, centre)[:, None]) / moved, np.inf)
    rows = np.argsort(rate.min(axis=1), kind="stable")[:most_rows]

    stages = {}
    for row in rows[worth_trying[rows].any(axis=1)].tolist():
        others = np.flatnonzero(worth_trying[row])
        distinct = np.unique(options.order[row, others], return_index=True)[1]
        picks = np.append(centre[row], others[distinct])
        _, gain, use, spend = (table[row, picks] - table[row, picks[0]] for table in options)
        figures = np.array([loss[row, picks], gain, use, -spend])
        stages[row] = _Stage(np.array([row]), picks[:, None], figures)
    return stages


def _of_supplier(choice: Choice, supplier: int, by_row: dict[int, _Stage], gap: float) -> _Stage:
    """Give the supplier's order as it is, the best that reach its minimum, and none at all."""
    suppliers, options = choice.problem.suppliers, choice.options
    members = np.flatnonzero(suppliers.of == supplier)
    spare = options.spend[members, choice.unskipped[members]].sum() - suppliers.needed[supplier]
    stages = [stage for row, stage in by_row.items() if suppliers.of[row] == supplier]
    stages.sort(key=lambda stage: -np.float32(np.ptp(stage.figures[SAVING])))  # the finest last
    bands = max(_LEAST_BANDS_BY_SUPPLIER, _BANDS_FOR_ALL_ROWS // max(len(by_row), 8))
    answers = _knapsack(stages, SAVING, spare, gap, bands)

    reaching = np.tile(choice.unskipped[members], (len(answers), 1))
    for stage, alternatives in zip(stages, answers.T, strict=True):
        reaching[:, np.searchsorted(members, stage.rows)] = stage.picks[alternatives]
    skipped = [] if choice.problem.unskippable[supplier] else [np.zeros_like(members)]
    picks = np.vstack([choice.picks[members], reaching, *skipped])
    gain, use = (
        (table[members, picks] - table[members, picks[0]]).sum(axis=1)
        for table in (options.gain, options.use)
    )
    score = gain - choice.multiplier * use
    return _Stage(members, picks, np.array([score.max() - score, gain, use, 0 * use]))


def _knapsack(stages: list[_Stage], limited: int, room: float, gap: float, bands: int) -> Ints:
    """Find answers whose `limited` figure is within `room`, and whose reduced loss is within `gap`.

    Return the alternative that each takes at each stage. They come by rising use, and each gains
    more than those before it.
    """
    least = [stage.figures[limited].min() for stage in stages]
    least_later = np.cumsum([0, *reversed(least)])[-2::-1]
    answers, steps, best_gain = np.zeros((4, 1)), [], 0.0
    for stage, later in zip(stages, least_later, strict=True):
        loss = np.add.outer(stage.figures[LOSS], answers[LOSS]).ravel()
        amount = np.add.outer(stage.figures[limited], answers[limited]).ravel()
        kept = np.flatnonzero((loss <= gap - best_gain) & (amount + later <= room))
        kept = kept[_thinned(room - amount[kept], loss[kept], bands)]
        if limited == USE and (fits := amount <= room).any():
            # A whole order that fits is complete as it stands. The best stays, for others to beat.
            gain = np.add.outer(stage.figures[GAIN], answers[GAIN]).ravel()
            best = np.where(fits, gain, -np.inf).argmax()
            kept, best_gain = np.append(best, kept[kept != best]), max(gain[best], 0)
        alternative, parent = np.divmod(kept, max(answers.shape[1], 1))
        answers = answers.take(parent, axis=1) + stage.figures.take(alternative, axis=1)
        steps.append((alternative, parent))

    # In single precision, sums that differ only by floating-point error tie.
    ends = np.lexsort((-answers[GAIN], answers[USE].astype(np.float32)))
    ends = ends[answers[limited, ends] <= room]
    best_before = np.maximum.accumulate(np.r_[-np.inf, answers[GAIN, ends]])[:-1]
    ends = ends[answers[GAIN, ends] > best_before]
    taken = np.zeros((len(ends), len(stages)), np.int64)
    for place, (alternative, parent) in reversed(list(enumerate(steps))):
        taken[:, place], ends = alternative[ends], parent[ends]
    return taken


def _thinned(distance: Floats, loss: Floats, bands: int) -> Ints:
    """Give the places of the least loss in each band of distance from the constraint.

    The bands are even in √|distance|, so they narrow toward the constraint, where a cent may
    decide. They depend on neither the unit of the distance nor the order of the entries.
    """
    if len(distance) <= bands:
        return np.arange(len(distance))
    place = np.copysign(np.sqrt(np.abs(distance)), distance)
    width = (np.ptp(place) or 1) / (bands - 0.5)
    band = np.floor(place / width).astype(np.int64)
    band -= band.min()
    least = np.full(band.max() + 1, np.inf)
    np.minimum.at(least, band, loss)
    winners = np.flatnonzero(loss == least[band])
    return winners[np.unique(band[winners], return_index=True)[1]]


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
