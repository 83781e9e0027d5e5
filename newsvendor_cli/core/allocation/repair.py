"""Packs, fixed costs and minimums leave a duality gap. A multiple-choice knapsack closes it.

An option's reduced loss is how far it scores below its row's best at the multipliers. The reduced
losses of a better answer sum to less than the gap, so few options are left to combine. They are
combined within each supplier first, and then across the suppliers and the other rows.

The knapsack is solved by dynamic programming, a class of alternatives at each stage. A partial
answer is dropped if its reduced loss is too large, or if the later stages cannot make it meet the
constraint. Where too many remain, they are put in bands by their distance from the constraint, and
the least loss in each band is kept.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.problem import picked
from newsvendor_cli.core.allocation.relaxation import Choice
from newsvendor_cli.core.arrays import Floats, Ints

_BANDS = 1500
"""The partial answers kept for the whole order."""
_LEAST_BANDS_BY_SUPPLIER = 300
_BANDS_FOR_ALL_ROWS = 40_000
"""Within a supplier, the partial answers kept are this many ÷ the rows that may change."""

LOSS, GAIN, USE, SAVING = range(4)
"""The figures of an alternative or an answer: its reduced loss, what it adds to the gain and to the
use, and what it takes off the spend."""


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
