"""Multiple-choice knapsacks, by dynamic programming with a bounded number of partial answers.

One way is taken from each stage in turn. A partial answer is dropped if its reduced loss is too
large, or if the later stages cannot make it meet the constraint. Where too many remain, they are
put in bands by their distance from the constraint, and the least loss in each band is kept.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints

GAIN, USE, SPEND, LOSS = range(4)
"""The figures of a way or an answer: its change in gain, use and spend, and its reduced loss."""


class Alternatives(NamedTuple):
    """Ways to order for some rows, of which exactly one is taken. The first changes nothing."""

    rows: Ints
    picks: Ints
    """For each way, the pick of each of the rows."""
    figures: Floats
    """For each of the four figures, an entry for each way."""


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
