"""Seasonal indices by weekday, time of year and day of the month, as ratios to a moving average.

A period's index comes from the same phase of the *other* cycles, as in leave-one-out
cross-validation. So the history itself tests a pattern, and it counts only as far as it predicts
periods that it has not seen. An item's index is the catalogue's, times its groups', times its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core import lanes
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR, Calendar
from newsvendor_cli.core.compiled import inlined, kernel
from newsvendor_cli.core.lanes import Blocks, Lanes, as_lanes, clip, from_blocks, to_blocks
from newsvendor_cli.core.models.adaptive.history import Grouping, History
from newsvendor_cli.core.models.adaptive.parameters import SeasonParameters
from newsvendor_cli.core.models.adaptive.sums import (
    SLIGHT,
    SMALL,
    TINY,
    Cells,
    by_item,
    inner,
    moving,
    other_months,
    other_weeks,
    ratio,
    single,
    total,
)
from newsvendor_cli.core.panel import Panel

WEEKDAY, TIME_OF_YEAR, DAY_OF_MONTH = "weekday", "time of year", "day of the month"

_SLOW_DECAY = 0.98
"""The weight of each month against the next nearer one, and of each week in the smooth estimate."""
_BASELINE_WEEKS = 3
"""The weeks in the moving average that a weekday is measured against."""
_PAYDAY_DAYS = 5
"""The days over which the smooth estimate of the day of the month is averaged."""
_TEMPER = 0.5
"""The factor on all log likelihoods, since two periods a cycle apart test each other."""

_POWERS = np.linspace(0, 1, 6)
"""The powers at which each layer of a shared pattern is tried."""
_WEEKDAY_LOG_ODDS = 4.0
"""The prior that a shared weekday pattern repeats in full, against not at all."""
_ENOUGH_SALES = 5.0
"""A period in which this many sales are due counts half as a test of a shared pattern."""
_CELLS_TESTED = 5000  # more would only take longer
_HEAVIEST = 0.9
"""No item weighs more in a shared pattern than the one at this quantile."""
_EXPONENT_PRIOR, _MOST_EXPONENT_VARIANCE = 100.0, 0.5
"""The information that it takes to half believe that items differ in a pattern's strength, and the
most that the power to which they raise it may vary."""

_KINDS = ((0, 0.02), (0, 1.5), (0, 12.0), (1, 1.5), (1, 12.0))
"""The kinds of pattern that an item may have of its own. Each takes the sharpest (0) or smoothest
(1) estimate, and shrinks it by adding so many sales to what a phase sold and to what was usual."""
_FLAT_ITEMS = 0.15
"""The items without a yearly pattern of their own that are imagined for each real item."""
_LEAST_PRIOR = 0.002
"""The least prior chance of each kind of own pattern, however flat the catalogue is."""
_EM_ROUNDS = 25


class Cycle(NamedTuple):
    """The week, the year or the month, in a history's own periods."""

    name: str
    calendar: Calendar
    length: float
    """In periods."""
    baseline: int
    """The periods in the moving average that a pattern is measured against."""
    decay: float
    """The weight of each cycle against the next nearer one."""
    widths: tuple[int, ...] = (1, 1)
    """The periods over which each estimate of a phase is averaged, from sharp to smooth."""

    def others(self, values: Blocks, ahead: int, estimate: int) -> Blocks:
        """Return each past and coming period's sum of `values` at that phase of the other cycles.

        `estimate` is a place in `widths`: 0 for the sharpest, and −1 for the smoothest.
        """
        if self.name != WEEKDAY:
            months = MONTHS_IN_YEAR if self.name == TIME_OF_YEAR else 1
            smoothed = moving(values, self.widths[estimate])
            return other_months(smoothed, ahead, self.decay, self.calendar, months)
        if estimate:
            return other_weeks(values, ahead, _SLOW_DECAY)
        # The sharp estimate looks back. It looks forward only so that the first week has an index.
        return other_weeks(values, ahead, self.decay, later=1 - _SLOW_DECAY)


def cycles_of(calendar: Calendar, periods: int, params: SeasonParameters) -> list[Cycle]:
    """Return the cycles that a history of this length can show."""
    found, year = [], calendar.per_year
    if calendar.daily and periods >= DAYS_IN_WEEK:
        baseline = _BASELINE_WEEKS * DAYS_IN_WEEK
        found.append(Cycle(WEEKDAY, calendar, DAYS_IN_WEEK, baseline, params.decay))
    if year >= 2 and periods >= round(year) + 2:
        widths = _yearly_widths(calendar)
        found.append(Cycle(TIME_OF_YEAR, calendar, year, round(year), params.decay, widths))
    month = year / MONTHS_IN_YEAR
    if calendar.daily and periods >= 3 * month:
        widths = (1, _PAYDAY_DAYS)
        found.append(Cycle(DAY_OF_MONTH, calendar, month, int(month) | 1, _SLOW_DECAY, widths))
    return found


def _yearly_widths(calendar: Calendar) -> tuple[int, ...]:
    """One period, a week of days, and a month or at least a period on each side. All are odd."""
    widths, month = {1}, round(calendar.per_year) // MONTHS_IN_YEAR
    if calendar.daily:
        widths.add(DAYS_IN_WEEK)
    if month:
        widths.add(max(month, 2) | 1)
    return tuple(sorted(widths))


class Counts(NamedTuple):
    """Sales and their moving average, divided by the item's dispersion to vary like counts."""

    sold: Blocks
    usual: Blocks
    dispersion: Cells
    """Each item's variance over its mean, which is the size of what counts as one sale."""

    @classmethod
    def of(cls, history: History, known: Cells, cycle: Cycle) -> Self:
        """`known` is the product of the effects that are known already."""
        sold, usual = map(to_blocks, history.evidence(known))
        units, exposure = (moving(each, cycle.baseline, full=True) for each in (sold, usual))
        dispersion = to_blocks(np.maximum(history.unit, SLIGHT)[:, None])
        _to_counts(units, exposure, sold, usual, dispersion)
        return cls(sold, usual, from_blocks(dispersion, len(history.unit))[:, 0])

    def by_item(self) -> tuple[Cells, Cells]:
        """Return `sold` and `usual` in the shape (n, T)."""
        items = len(self.dispersion)
        return from_blocks(self.sold, items), from_blocks(self.usual, items)


@kernel
def _to_counts(
    units: Blocks, exposure: Blocks, sales: Blocks, means: Blocks, dispersion: Blocks
) -> None:
    """Turn sales, their exposure and the least dispersion, which are the last three, into `Counts`.

    The first two are the moving sums of sales and exposure.
    """
    for block in range(len(sales)):
        sold, usual = as_lanes(sales)[block], as_lanes(means)[block]
        squares: Lanes = 0.0
        expected: Lanes = 0.0
        for t in range(len(sold)):
            usual[t] *= ratio(as_lanes(units)[block, t], as_lanes(exposure)[block, t])
            squares += np.square(sold[t] - usual[t])
            expected += usual[t]
        one_sale = np.maximum(ratio(squares, expected), as_lanes(dispersion)[block, 0])
        as_lanes(dispersion)[block, 0] = one_sale
        for t in range(len(sold)):
            sold[t] /= one_sale
            usual[t] /= one_sale


@dataclass(frozen=True)
class SharedPattern:
    """A pattern for each group of a grouping."""

    grouping: Grouping
    sold: Cells
    """Shape (groups, T): the weighted sum of the group's counts."""
    usual: Cells
    """The same sum of their moving averages."""
    powers: Cells
    """The power, from 0 to 1, to which each of the `_layers` is raised."""
    exponent_variance: float = 0.0
    """The variance, between items, of the power to which they raise the whole pattern."""

    def logs(self, panel: Panel, layers: Cells) -> Cells:
        """Return the log of each item's index, before its own exponent."""
        return self.grouping.to_items(panel, (self.powers[:, None, None] * layers).sum(axis=0))


@dataclass(frozen=True)
class Season:
    """What the catalogue has shown about one cycle."""

    cycle: Cycle
    shared: tuple[SharedPattern, ...]
    own_prior: Cells | None
    """The share of the items that have no pattern of their own, and then of each kind that does."""

    @classmethod
    def learn(
        cls,
        cycle: Cycle,
        panel: Panel,
        history: History,
        known: Cells,
        groupings: Sequence[Grouping],
        params: SeasonParameters,
    ) -> tuple[Self, Cells]:
        """Return the season, and its `index` in the panel's own periods."""
        shared, index = [], np.ones((1, panel.periods), np.float32)
        counts = Counts.of(history, known, cycle)
        for grouping in groupings:
            of_items = counts.by_item()
            weight = _item_weights(total(of_items[1]), counts.dispersion * history.scale)[:, None]
            sold, usual = (grouping.sums(panel, each * weight) for each in of_items)
            layers = _layers(sold, usual, cycle, 0)
            if (powers := _powers(sold, usual, layers, cycle, params)) is not None:
                pattern = SharedPattern(grouping, sold, usual, powers)
                logs = pattern.logs(panel, layers)
                variance = _exponent_variance(logs, *of_items, cycle)
                shared.append(replace(pattern, exponent_variance=variance))
                if variance:
                    logs = logs * _exponents(logs, *of_items, variance)
                index = index * np.exp(logs)
                counts = Counts.of(history, known * index, cycle)
        if cycle.name == DAY_OF_MONTH:  # paydays are the whole shop's
            return cls(cycle, tuple(shared), None), index
        likelihood = _own_patterns(counts, cycle, 0, np.ones(1 + len(_KINDS), np.float32))[1]
        prior = _own_prior(likelihood, cycle, params)
        return cls(cycle, tuple(shared), prior), index * _own_patterns(counts, cycle, 0, prior)[0]

    def index(self, panel: Panel, history: History, known: Cells, ahead: int) -> Cells:
        """Return each item's index in the panel's periods and `ahead` coming ones.

        `known` is the product of the effects that are known already.
        """
        cycle, index = self.cycle, np.ones((1, panel.periods + ahead), np.float32)
        for pattern in self.shared:
            logs = pattern.logs(panel, _layers(pattern.sold, pattern.usual, cycle, ahead))
            if pattern.exponent_variance:
                counts = Counts.of(history, known * index, cycle)
                logs = logs * _exponents(logs, *counts.by_item(), pattern.exponent_variance)
            index = index * np.exp(logs)
        if self.own_prior is None:
            return index
        counts = Counts.of(history, known * index, cycle)
        return index * _own_patterns(counts, cycle, ahead, self.own_prior)[0]


# Patterns that items share


def _item_weights(sales: Cells, size: Cells) -> Cells:
    """Return each item's weight in a shared pattern, from its count of sales and the size of one.

    Adding up units would let bulk sellers rule, and adding up counts would ignore what is at
    stake, so the weight is the geometric mean of the two. It is capped, so that no one large item
    moves the rest, and scaled so that the weighted sums still vary like counts.
    """
    mass = sales + TINY
    influence = np.sqrt(size) * mass
    selling = influence[influence >= influence.max() * SMALL]
    # Among a few items, even the quantile would be the one large item's.
    level = _HEAVIEST if len(selling) * (1 - _HEAVIEST) > 2 else 0.5
    weight = np.minimum(influence, np.quantile(selling, level)) / mass
    return single(weight * ratio((weight * mass).sum(), (weight**2 * mass).sum()))


def _layers(sold: Cells, usual: Cells, cycle: Cycle, ahead: int) -> Cells:
    """Return the log of a pattern, split into what each estimate adds to the next smoother one.

    The shape is (estimates, groups, T + ahead).
    """
    both, groups = np.concatenate([sold, usual]), len(sold)
    sums = np.array(
        [by_item(cycle.others, both, ahead, place) for place in range(len(cycle.widths))]
    )
    if cycle.name == WEEKDAY:  # a weekday that has come only once stands for itself
        once = slice(both.shape[1] - DAYS_IN_WEEK, DAYS_IN_WEEK)
        sums[..., once] = both[:, once]
    logs = np.log((sums[:, :groups] + 1) / (sums[:, groups:] + 1))
    logs[:-1] -= logs[1:]
    return logs


def _powers(
    sold: Cells, usual: Cells, layers: Cells, cycle: Cycle, params: SeasonParameters
) -> Cells | None:
    """Return each layer's posterior mean power, or None without enough evidence for the pattern.

    The likelihood is a quasi-Poisson one, of each period given the index from the other cycles.
    """
    testable = ((usual > 0) & (by_item(cycle.others, usual, 0, -1) > 0)).T
    untested = 1 - testable.sum() / (np.count_nonzero(usual) + 1)
    corroboration = _corroboration(sold.sum(), np.square(sold).sum())
    period, group = (each[:: len(each) // _CELLS_TESTED | 1] for each in np.nonzero(testable))
    sold, usual, layers = sold[group, period], usual[group, period], layers[:, group, period]
    seen, weight = sold.astype(float) / usual, usual.astype(float) / (usual + _ENOUGH_SALES)

    # Half the deviance at each point of a grid of powers, whose first point is all 0.
    powers = _POWERS[np.indices([len(_POWERS)] * len(layers)).reshape(len(layers), -1).T]
    *sharper, smoothest = np.exp(_POWERS[:, None] * layers[:, None])
    fitted = weight[None]
    for index in sharper:
        fitted = (fitted[:, None] * index).reshape(len(fitted) * len(index), -1)
    misfit = np.einsum("pc,qc->pq", fitted, smoothest).ravel()
    misfit -= (powers * (layers * weight * seen).sum(axis=1)).sum(axis=1)
    misfit += (weight * seen * (np.log(seen + TINY) - 1)).sum()

    # A close fit may be a coincidence. So as far as the history is untested, and for one period
    # more, it is taken to vary at least like a count.
    cells = max(len(seen), 1)
    dispersion = max(2 * misfit.min(), untested * (weight / usual).sum()) / cells + TINY
    evidence = (misfit[0] - misfit) / dispersion * _TEMPER
    if cycle.name == WEEKDAY:
        evidence += _WEEKDAY_LOG_ODDS * powers[:, -1]
    else:
        evidence *= corroboration

    belief = np.exp(evidence - evidence.max())
    if cycle.name != WEEKDAY and evidence.max() + np.log(belief.mean()) < params.strong_evidence:
        return None
    return single((belief[:, None] * powers).sum(axis=0) / belief.sum())


@inlined
def _corroboration(amount: Lanes, squares: Lanes) -> Lanes:
    """Return 0 for amounts x that rest on two periods or fewer, rising to 1 at three.

    Two sales may lie a year apart by chance. The number of periods is Kish's, (Σx)² / Σx².
    """
    return clip(ratio(amount * amount, squares) - 2, 0, 1)


def _exponent_variance(logs: Cells, sold: Cells, usual: Cells, cycle: Cycle) -> float:
    """Return the variance of the items' exponents: their covariance between alternate half cycles.

    The noise in one half is independent of that in the other, so it cancels.
    """
    odd = single(np.arange(sold.shape[1])[None] // (cycle.length // 2) % 2)
    logs, expected = _centred_logs(logs, usual)
    slopes, curvatures = (
        (inner(cells, odd) * inner(cells, 1 - odd)).sum()
        for cells in (logs * (sold - expected), logs**2 * expected)
    )
    return float(np.clip(slopes / (curvatures + _EXPONENT_PRIOR), 0, _MOST_EXPONENT_VARIANCE))


def _exponents(logs: Cells, sold: Cells, usual: Cells, variance: float) -> Cells:
    """Return shape (n, 1): each item's power of a pattern, by a Newton step from a prior of 1."""
    logs, expected = _centred_logs(logs, usual)
    slope, curvature = inner(logs, sold - expected), inner(logs * logs, expected)
    return (1 + slope / (curvature + 1 / variance)).clip(0, 2)[:, None]


def _centred_logs(logs: Cells, usual: Cells) -> tuple[Cells, Cells]:
    """Return a pattern's past logs less each item's mean, and the counts that it predicts."""
    logs = logs[:, : usual.shape[1]]
    expected = usual * np.exp(logs)
    return logs - ratio(inner(expected, logs), total(expected))[:, None], expected


# Each item's own pattern


def _own_patterns(counts: Counts, cycle: Cycle, ahead: int, prior: Cells) -> tuple[Cells, Cells]:
    """Return each item's posterior mean pattern, and the likelihood of each kind of pattern.

    The shapes are (n, T + ahead) and (1 + kinds, n). No pattern at all comes before the `_KINDS`.
    """
    sums = tuple(cycle.others(each, ahead, place) for place in (0, -1) for each in counts[:2])
    index, likelihood = lanes.empty(sums[0].shape), lanes.empty((len(sums[0]), len(prior)))
    _average_patterns(counts.sold, counts.usual, sums, prior, index, likelihood)
    items = len(counts.dispersion)
    return from_blocks(index, items), from_blocks(likelihood, items, "F").T


@kernel
def _average_patterns(
    sales: Blocks,
    means: Blocks,
    sums: tuple[Blocks, ...],
    prior: Cells,
    index: Blocks,
    likelihood: Blocks,
) -> None:
    """Fill in the last two. `sums` has the other cycles' sales and means, sharp and then smooth."""
    for block in range(len(sales)):
        sold, usual = as_lanes(sales)[block], as_lanes(means)[block]
        pattern, belief = as_lanes(index)[block], as_lanes(likelihood)[block]
        units = squares = expected = 0 * sold[0]
        for t in range(len(sold)):
            units, squares = units + sold[t], squares + np.square(sold[t])
            expected += usual[t]
        sharpening = _sharpening(sold, usual, sums, block)
        worth = _TEMPER * sharpening * _corroboration(units, squares)

        # The log Bayes factor of a kind is its Poisson log likelihood ratio, with the total held.
        best = belief[0] = 0 * units
        for kind in range(len(_KINDS)):
            estimate, added = _kind(kind, sharpening)
            gain = fitted = 0 * units
            for t in range(len(sold)):
                here = _shrunk(sums, estimate, added, t, block)
                gain, fitted = gain + sold[t] * np.log(here), fitted + usual[t] * here
            belief[kind + 1] = worth * (gain + units * np.log((expected + TINY) / (fitted + TINY)))
            best = np.maximum(best, belief[kind + 1])

        in_all = 0 * units
        for kind in range(len(prior)):
            belief[kind] = np.maximum(np.exp(belief[kind] - best), TINY)
            in_all += prior[kind] * belief[kind]
        for t in range(len(pattern)):
            pattern[t] = prior[0] * belief[0] / in_all
        for kind in range(len(_KINDS)):
            estimate, added = _kind(kind, sharpening)
            share = prior[kind + 1] * belief[kind + 1] / in_all
            for t in range(len(pattern)):
                pattern[t] += share * _shrunk(sums, estimate, added, t, block)


@inlined
def _kind(kind: int, sharpening: Lanes) -> tuple[int, Lanes]:
    """Return the estimate and the added sales of one of the `_KINDS`.

    The first is taken almost as it stands only if it explains most of the item's variance.
    Otherwise a few quiet weeks a year ago would foretell that nothing sells.
    """
    estimate, added = _KINDS[kind]
    return estimate, added + (kind == 0) * _KINDS[1][1] / np.square(np.square(sharpening))


@inlined
def _shrunk(sums: tuple[Blocks, ...], estimate: int, added: Lanes, t: int, block: int) -> Lanes:
    """Return a period's index, with so many sales `added` to what its phase sold and was due."""
    sold, usual = as_lanes(sums[2 * estimate]), as_lanes(sums[2 * estimate + 1])
    return (sold[block, t] + added) / (usual[block, t] + added)


@inlined
def _sharpening(sold: Lanes, usual: Lanes, sums: tuple[Blocks, ...], block: int) -> Lanes:
    """Return the factor on the evidence for a pattern that explains much of an item's variance.

    Such a pattern has made the dispersion look too large, and so the counts too few.
    """
    errors = flat_errors = gains = squared_gains = 0 * sold[0]
    for t in range(len(sold)):
        here = _shrunk(sums, _KINDS[0][0], _KINDS[0][1], t, block)
        errors += np.square(sold[t] - usual[t] * here)
        flat_errors += np.square(sold[t] - usual[t])
        gain = np.maximum(sold[t] * np.log(here) - usual[t] * here + usual[t], 0)
        gains, squared_gains = gains + gain, squared_gains + gain * gain
    unexplained = clip(ratio(errors, flat_errors), SMALL, 1)
    return np.exp(np.log(unexplained) * _corroboration(gains, squared_gains) / -2)


def _own_prior(likelihood: Cells, cycle: Cycle, params: SeasonParameters) -> Cells:
    """Return the share of the catalogue's items that have each kind of pattern, by EM."""
    kinds, items = likelihood.shape
    imagined, prior = np.zeros(kinds, np.float32), np.ones(kinds, np.float32)
    imagined[0] = 2
    if cycle.name != WEEKDAY:  # so a lone item needs strong evidence of its own
        imagined[0] = np.exp(params.strong_evidence) + _FLAT_ITEMS * items
    for _ in range(_EM_ROUNDS):
        members = prior * (likelihood @ (1 / (prior @ likelihood))) + imagined
        prior = np.maximum(members / (items + imagined[0]), _LEAST_PRIOR)
    return prior
