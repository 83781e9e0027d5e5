"""Packs, fixed costs and minimums leave a duality gap. A multiple-choice knapsack closes it.

An option's reduced loss is how far it scores below its row's best at the multipliers. The reduced
losses of a better answer sum to less than the gap, so few options are left to combine. They are
combined within each supplier first, and then across the suppliers and the other rows.

The knapsack is solved by dynamic programming, a class of alternatives at each stage. A partial
answer is dropped if its reduced loss is too large, or if the later stages cannot make it meet the
constraint. Where too many remain, they are put in bands by their distance from the constraint, and
the least loss in each band is kept.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.problem import Options, Problem, picked
from newsvendor_cli.core.allocation.relaxation import Selection, dual_bound, subsidised_scores
from newsvendor_cli.core.arrays import Floats, Ints

_BANDS = 1500
"""The partial answers kept for the whole order."""
_LEAST_BANDS_BY_SUPPLIER = 300
_BANDS_FOR_ALL_ROWS = 40_000
"""Within a supplier, the partial answers kept are this many ÷ the rows that may change."""

GAIN, USE, SPEND, LOSS = range(4)
"""The figures of an alternative or an answer: its changes, and its reduced loss."""


class Alternatives(NamedTuple):
    """One class of a multiple-choice knapsack: k alternatives for n rows, no change first."""

    rows: Ints
    picks: Ints
    """Of shape (k, n): the option that each row takes."""
    figures: Floats
    """Of shape (4, k)."""


def repair(problem: Problem, options: Options, choice: Selection, most_rows: int) -> Selection:
    """Improve the choice by changing at most `most_rows` rows, those nearest to a tie.

    Whole suppliers may also be skipped or brought back. If nothing is better, `choice` is returned.
    """
    slack = problem.room - choice.use
    gap = dual_bound(problem, options, choice) - choice.gain if slack >= 0 else np.inf
    stages = _Changes(problem, options, choice, gap).stages(most_rows)
    found = best_within(stages, slack, gap, _BANDS)
    if found is None:
        return choice
    rows, new_picks = found
    picks = choice.picks.copy()
    picks[rows] = new_picks
    chosen, suppliers = options.at(picks), problem.suppliers
    gain, use = chosen.gain.sum(), chosen.use.sum()
    if use > problem.room or (gain <= choice.gain and slack >= 0):  # by floating-point error
        return choice
    skipped = suppliers.spread(suppliers.total(chosen.order) == 0)
    unskipped = np.where(skipped, choice.unskipped, picks)
    return choice._replace(picks=picks, unskipped=unskipped, gain=gain, use=use)


class _Changes:
    """The changes to a choice whose reduced loss is within the gap, as a knapsack's stages."""

    def __init__(self, problem: Problem, options: Options, choice: Selection, gap: float) -> None:
        self._problem, self._options, self._choice, self._gap = problem, options, choice, gap
        self._spend = problem.goal.spend(options.order)
        score = subsidised_scores(problem, options, choice)
        self._loss = score.max(axis=1, keepdims=True) - score
        is_other_order = options.order != picked(options.order, choice.unskipped)[:, None]
        self._worth_trying = (self._loss <= gap) & is_other_order

    def stages(self, most_rows: int) -> list[Alternatives]:
        """Give a stage for each supplier, and then one for each row that has none."""
        of = self._problem.suppliers.of
        rows = self._nearest_to_a_tie(most_rows)
        suppliers = np.unique(of[of >= 0])
        if len(suppliers) > most_rows:
            suppliers = np.intersect1d(suppliers, of[rows])
        bands = max(_LEAST_BANDS_BY_SUPPLIER, _BANDS_FOR_ALL_ROWS // max(len(rows), 8))
        by_supplier = [self._of_supplier(each, rows[of[rows] == each], bands) for each in suppliers]
        by_row = [self._of_row(row) for row in rows[of[rows] < 0]]
        by_supplier.sort(key=lambda stage: -np.ptp(stage.figures[GAIN]))
        return by_supplier + by_row

    def _nearest_to_a_tie(self, most_rows: int) -> Ints:
        """Give the rows that lose least for each unit of use, or else of spend, that they move."""
        centre = self._choice.unskipped
        moving = self._options.use if self._problem.limit else self._spend
        moved = np.abs(moving - picked(moving, centre)[:, None])
        extra_loss = self._loss - picked(self._loss, centre)[:, None]
        rates = np.where(self._worth_trying, extra_loss / np.maximum(moved, 1e-100), np.inf)
        least_rate = rates.min(axis=1)
        rows = np.argsort(least_rate, kind="stable")[:most_rows]
        return rows[np.isfinite(least_rate[rows])]

    def _of_row(self, row: int) -> Alternatives:
        """Give the row's distinct orders. The changes are from its order if it is not skipped."""
        options, centre = self._options, self._choice.unskipped[row]
        others = np.flatnonzero(self._worth_trying[row])
        others = others[np.unique(options.order[row, others], return_index=True)[1]]
        picks = np.concatenate([[centre], others])
        changes = [
            table[row, picks] - table[row, centre]
            for table in (options.gain, options.use, self._spend)
        ]
        return Alternatives(
            np.array([row]), picks[:, None], np.array([*changes, self._loss[row, picks]])
        )

    def _of_supplier(self, supplier: int, changing: Ints, bands: int) -> Alternatives:
        """Give the supplier's order as it is, the best that reach its minimum, and none at all."""
        suppliers, choice = self._problem.suppliers, self._choice
        members = np.flatnonzero(suppliers.of == supplier)
        lacking = suppliers.needed[supplier] - self._spend[members, choice.unskipped[members]].sum()
        by_row = [self._of_row(row) for row in changing]
        ranges = comparable(np.array([np.ptp(stage.figures[SPEND]) for stage in by_row]))
        finest_last = [by_row[place] for place in np.argsort(-ranges, kind="stable")]
        found = ways_to_reach(finest_last, lacking, self._gap, bands)

        reaching = np.tile(choice.unskipped[members], (len(found.picks), 1))
        reaching[:, np.searchsorted(members, found.rows)] = found.picks
        ways = [choice.picks[members], reaching]
        if not self._problem.unskippable[supplier]:
            ways.append(np.zeros(len(members), np.int64))
        picks = np.vstack(ways)

        def change(table: Floats) -> Floats:
            return (table[members, picks] - table[members, picks[0]]).sum(axis=1)

        gain, use = change(self._options.gain), change(self._options.use)
        score = gain - choice.multiplier * use
        figures = np.array([gain, use, change(self._spend), score.max() - score])
        return Alternatives(members, picks, figures)


class _Step(NamedTuple):
    """How the partial answers that were kept after a stage came about."""

    way: Ints
    """The way that each took at this stage."""
    parent: Ints
    """The partial answer before this stage that each extends."""


def best_within(
    stages: list[Alternatives], slack: float, gap: float, bands: int
) -> tuple[Ints, Ints] | None:
    """Find the most gain that adds at most `slack` to the use. Give the rows and their picks.

    An answer with a reduced loss above `gap` cannot be better than changing nothing. The result is
    None if nothing better was found.
    """
    least_use_later = _sums_after([stage.figures[USE].min() for stage in stages])
    answers, steps = np.zeros((4, 1)), list[_Step]()
    best_gain, best_steps = (0 if slack >= 0 else -np.inf), None
    for stage, later in zip(stages, least_use_later, strict=True):
        gain, use, loss = (_extended(answers, stage, figure) for figure in (GAIN, USE, LOSS))
        # An answer that fits is complete as it stands, since later stages may change nothing.
        gain_if_fits = np.where(use <= slack, gain, -np.inf)
        if gain_if_fits[best := gain_if_fits.argmax()] > best_gain:
            best_gain, best_steps = gain[best], [*steps, _step(answers, np.array([best]))]
        kept = np.flatnonzero((loss <= gap - max(best_gain, 0)) & (use + later <= slack))
        if not kept.size:
            break
        kept = kept[_thinned(use[kept] - slack, loss[kept], bands)]
        steps.append(_step(answers, kept))
        answers = _taken(answers, stage, steps[-1])
    if best_steps is None:
        return None
    rows, picks = _traced(stages, best_steps, np.array([0]))
    return rows, picks[0]


def ways_to_reach(
    stages: list[Alternatives], lacking: float, gap: float, bands: int
) -> Alternatives:
    """Find the best ways to add `lacking` or more to the spend, with a reduced loss within `gap`.

    Of those, a way is given only if it gains more than any that uses less.
    """
    most_spend_later = _sums_after([stage.figures[SPEND].max() for stage in stages])
    answers, steps = np.zeros((4, 1)), list[_Step]()
    for stage, later in zip(stages, most_spend_later, strict=True):
        spend, loss = (_extended(answers, stage, figure) for figure in (SPEND, LOSS))
        kept = np.flatnonzero((loss <= gap) & (spend + later >= lacking))
        kept = kept[_thinned(spend[kept] - lacking, loss[kept], bands)]
        steps.append(_step(answers, kept))
        answers = _taken(answers, stage, steps[-1])
    reaching = np.flatnonzero(answers[SPEND] >= lacking)
    ends = reaching[_undominated(answers[GAIN, reaching], answers[USE, reaching])]
    return Alternatives(*_traced(stages, steps, ends), answers[:, ends])


def comparable(amounts: Floats) -> Floats:
    """Round amounts for sorting, so that sums which differ only by floating-point error tie."""
    return amounts.astype(np.float32).astype(np.float64)


def _sums_after(amounts: list[float]) -> Floats:
    """Give each stage the sum of the amounts of the stages after it."""
    return np.cumsum([0, *reversed(amounts)])[-2::-1]


def _extended(answers: Floats, stage: Alternatives, figure: int) -> Floats:
    """Give one figure of every partial answer followed by every way, in one flat array."""
    return np.add.outer(stage.figures[figure], answers[figure]).ravel()


def _step(answers: Floats, kept: Ints) -> _Step:
    """Say which way and which partial answer each place in `_extended` stands for."""
    return _Step(*np.divmod(kept, max(answers.shape[1], 1)))


def _taken(answers: Floats, stage: Alternatives, step: _Step) -> Floats:
    return answers.take(step.parent, axis=1) + stage.figures.take(step.way, axis=1)


def _traced(stages: list[Alternatives], steps: list[_Step], ends: Ints) -> tuple[Ints, Ints]:
    """Give the rows of the stages that `steps` cover, and their picks in each final answer."""
    rows, picks = [np.zeros(0, np.int64)], [np.zeros((len(ends), 0), np.int64)]
    for stage, step in reversed(list(zip(stages, steps, strict=False))):
        rows.append(stage.rows)
        picks.append(stage.picks[step.way[ends]])
        ends = step.parent[ends]
    return np.concatenate(rows), np.hstack(picks)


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


def _undominated(gain: Floats, use: Floats) -> Ints:
    """Give the places of the entries that gain more than any other that uses no more."""
    ranked = np.lexsort((-gain, comparable(use)))
    best_before = np.maximum.accumulate(np.r_[-np.inf, gain[ranked]])[:-1]
    return ranked[gain[ranked] > best_before]
