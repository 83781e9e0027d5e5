"""Seasonal indices by weekday, time of year and day of the month, as ratios to a moving average.

A period's index comes from the same phase of the *other* cycles. So the history itself tests a
pattern, and it counts only as far as it predicts periods that it has not seen. An item's index is
the catalogue's, times its groups', times its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.core.models.adaptive.cycles import DAY_OF_MONTH, WEEKDAY, CalendarCycle, View
from newsvendor_cli.core.models.adaptive.groups import Grouping
from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import SeasonParameters
from newsvendor_cli.core.models.adaptive.sums import (
    SLIGHT,
    SMALL,
    TINY,
    Cells,
    centred,
    inner,
    ratio,
    single,
    windows,
)
from newsvendor_cli.core.panel import Panel

_CELLS_TESTED = 5000  # more would only take longer


class ScaledSales(NamedTuple):
    """Sales and their moving average, divided by the item's dispersion to vary like counts."""

    sold: Cells
    usual: Cells
    dispersion: Cells
    """Each item's variance over its mean, which is the size of what counts as one sale."""

    @classmethod
    def of(cls, history: ScaledHistory, factors: Cells, cycle: CalendarCycle) -> Self:
        """`factors` is the product of the effects that are known already."""
        sales, exposure = history.evidence(factors)
        rates = ratio(windows(sales, cycle.baseline), windows(exposure, cycle.baseline))
        usual = centred(rates, len(sales)) * exposure
        errors = sales - usual
        dispersion = ratio(inner(errors, errors), usual.sum(axis=0))
        dispersion = np.maximum(dispersion, np.maximum(history.unit, SLIGHT))
        return cls(sales / dispersion, usual / dispersion, dispersion)


@dataclass(frozen=True)
class SharedPattern:
    """A pattern for each group of a grouping."""

    grouping: Grouping
    sold: Cells
    """The weighted sum of the group's counts, by period and group."""
    usual: Cells
    """The same sum of their moving averages."""
    powers: Cells
    """The trust in each layer, from 0 to 1."""
    swing: float = 0.0
    """The variance, between items, of the power to which they raise the pattern."""

    def layers(self, cycle: CalendarCycle, views: list[View]) -> Cells:
        """The log of the pattern, split into what each view adds to the next smoother one."""
        both, logs = np.hstack([self.sold, self.usual]), []
        for view in views:
            sums = view(both)
            if cycle.name == WEEKDAY:  # a weekday that has come only once stands for itself
                once = slice(len(both) - DAYS_IN_WEEK, DAYS_IN_WEEK)
                sums[once] = both[once]
            sold, usual = np.hsplit(sums, 2)
            logs.append(np.log((sold + 1) / (usual + 1)))
        return -np.diff(logs, axis=0, append=np.float32(0))

    def logs(self, panel: Panel, cycle: CalendarCycle, views: list[View]) -> Cells:
        """The log of each item's index, before its own swing."""
        layers = self.powers[:, None, None] * self.layers(cycle, views)
        return self.grouping.to_items(panel, layers.sum(axis=0))


@dataclass(frozen=True)
class Season:
    """What the catalogue has shown about one cycle."""

    cycle: CalendarCycle
    params: SeasonParameters
    shared: tuple[SharedPattern, ...] = ()
    own_prior: Cells | None = None
    """The share of the items that have no pattern of their own, and then of each kind that does."""

    @classmethod
    def learn(
        cls,
        cycle: CalendarCycle,
        panel: Panel,
        history: ScaledHistory,
        known: Cells,
        groupings: Sequence[Grouping],
        params: SeasonParameters,
    ) -> Self:
        """`known` is the product of the effects that are known already."""
        season, views = cls(cycle, params), cycle.views(panel.calendar, panel.periods, 0, params)
        counts = ScaledSales.of(history, known, cycle)
        for grouping in groupings:
            untested = _pooled(grouping, panel, counts, _say(counts, history, params))
            if pattern := _tested(untested, cycle, views, params):
                swing = _swing(pattern.logs(panel, cycle, views), counts, cycle, params)
                season = replace(season, shared=(*season.shared, replace(pattern, swing=swing)))
                counts = ScaledSales.of(
                    history, known * season.factors(panel, history, known, 0), cycle
                )
        if cycle.name == DAY_OF_MONTH:  # paydays are the whole shop's
            return season
        evidence = _own_patterns(views, counts, params)[1]
        return replace(season, own_prior=_own_prior(evidence, cycle, params))

    def factors(self, panel: Panel, history: ScaledHistory, known: Cells, ahead: int) -> Cells:
        """Each item's index in the panel's periods and `ahead` coming ones."""
        cycle = self.cycle
        views = cycle.views(panel.calendar, panel.periods, ahead, self.params)
        factors = np.ones((panel.periods + ahead, 1), np.float32)
        for pattern in self.shared:
            logs = pattern.logs(panel, cycle, views)
            if pattern.swing:  # one Newton step towards the item's own power, from a prior of 1
                counts = ScaledSales.of(history, known * factors, cycle)
                slope, curvature = (cells.sum(axis=0) for cells in _on_power(logs, counts))
                logs = logs * (1 + slope / (curvature + 1 / pattern.swing)).clip(0, 2)
            factors = factors * np.exp(logs)
        if self.own_prior is None:
            return factors
        counts = ScaledSales.of(history, known * factors, cycle)
        patterns, evidence = _own_patterns(views, counts, self.params)
        flat, *shares = _posterior(evidence, self.own_prior)
        return factors * sum(map(np.multiply, shares, patterns), flat)


def _say(counts: ScaledSales, history: ScaledHistory, params: SeasonParameters) -> Cells:
    """Each item's weight in a shared pattern.

    Adding up units would let bulk sellers rule, and adding up counts would ignore what is at
    stake, so the weight is the geometric mean of the two. It is capped, so that no one large item
    moves the rest, and scaled so that the weighted sums still vary like counts.
    """
    mass = counts.usual.sum(axis=0) + TINY
    total_say = np.sqrt(counts.dispersion * history.scale) * mass
    voices = total_say[total_say >= total_say.max() * SMALL]
    # Among a few items, even the quantile would be the one large item's.
    quantile = params.loudest if len(voices) * (1 - params.loudest) > 2 else 0.5
    say = np.minimum(total_say, np.quantile(voices, quantile)) / mass
    return single(say * ratio((say * mass).sum(), (say**2 * mass).sum()))


def _pooled(grouping: Grouping, panel: Panel, counts: ScaledSales, say: Cells) -> SharedPattern:
    """The groups' pattern, with no trust in any layer yet."""
    sold, usual = (grouping.sums(panel, cells * say) for cells in (counts.sold, counts.usual))
    return SharedPattern(grouping, sold, usual, powers=single([]))


def _tested(
    pattern: SharedPattern, cycle: CalendarCycle, views: list[View], params: SeasonParameters
) -> SharedPattern | None:
    """The pattern with each layer's posterior mean power, or None without enough evidence.

    The likelihood is a quasi-Poisson one, of each period given the index from the other cycles.
    """
    testable = (pattern.usual > 0) & (views[-1](pattern.usual) > 0)
    some = slice(None, None, int(testable.sum()) // _CELLS_TESTED | 1)
    layers = pattern.layers(cycle, views)[:, testable][:, some]
    sold, usual = pattern.sold[testable][some], pattern.usual[testable][some]
    seen, weight = sold / usual, usual / (usual + params.enough_sales)

    axes = [single(np.linspace(0, 1, params.powers))] * len(layers)
    powers = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(layers))  # the first is all 0
    logs = np.einsum("pw,wc->pc", powers, layers)
    misfit = ((np.exp(logs) - seen * (logs + 1 - np.log(seen + TINY))) * weight).sum(axis=1)
    # A close fit may be a coincidence. So as far as the history is untested, and for one period
    # more, it is taken to vary at least like a count.
    of_counts = ratio((weight / usual).sum(), single(len(seen)))
    untested = 1 - testable.sum() / (np.count_nonzero(pattern.usual) + 1)
    dispersion = max(2 * misfit.min() / max(len(seen), 1), untested * of_counts) + TINY
    evidence = (misfit[0] - misfit) / dispersion * params.temper

    if cycle.name == WEEKDAY:
        evidence += params.weekday_faith * powers[:, -1]
    else:
        evidence *= _corroboration(pattern.sold.reshape(-1, 1))
        if special.logsumexp(evidence) - np.log(len(powers)) < params.strong_evidence:
            return None
    return replace(pattern, powers=(special.softmax(evidence)[:, None] * powers).sum(axis=0))


def _corroboration(amounts: Cells) -> Cells:
    """0 if each column rests on two periods or fewer, rising to 1 at three.

    Two sales may lie a year apart by chance. The number of periods is Kish's, (Σx)² / Σx².
    """
    periods = ratio(amounts.sum(axis=0) ** 2, inner(amounts, amounts))
    return (periods - 2).clip(0, 1)


def _swing(
    logs: Cells, counts: ScaledSales, cycle: CalendarCycle, params: SeasonParameters
) -> float:
    """The variance of the items' powers: their covariance between alternate half cycles.

    The noise in one half is independent of that in the other, so it cancels.
    """
    odd = np.arange(len(counts.sold)) // (cycle.length // 2) % 2 == 1
    slopes, curvatures = (
        (cells[odd].sum(axis=0) * cells[~odd].sum(axis=0)).sum()
        for cells in _on_power(logs, counts)
    )
    return float(np.clip(slopes / (curvatures + params.swing_prior), 0, params.most_swing))


def _on_power(logs: Cells, counts: ScaledSales) -> tuple[Cells, Cells]:
    """Each cell's part in the slope and curvature of its item's log likelihood at a power of 1."""
    logs = logs[: len(counts.sold)]
    expected = counts.usual * np.exp(logs)
    logs = logs - ratio((expected * logs).sum(axis=0), expected.sum(axis=0))
    return logs * (counts.sold - expected), logs**2 * expected


def _own_patterns(
    views: list[View], counts: ScaledSales, params: SeasonParameters
) -> tuple[list[Cells], Cells]:
    """Each kind of pattern that an item may have, and the log Bayes factors of none and of each.

    A kind is the sharpest or the smoothest view, with a number of sales added to every phase.
    """
    sold, usual = counts.sold, counts.usual
    both = np.hstack([sold, usual])
    sharp, smooth = views[0](both), views[-1](both)
    least, moderate, most = params.own_shrinkages
    sharpening = _sharpening(counts, _shrunk(sharp, least)[: len(sold)])
    # A pattern is taken almost as it stands only if it explains most of the item's variance.
    # Otherwise a few quiet weeks a year ago would foretell that nothing sells.
    patterns = [_shrunk(sharp, least + moderate / sharpening**4)]
    patterns += [_shrunk(sums, added) for sums in (sharp, smooth) for added in (moderate, most)]

    total, expected = sold.sum(axis=0), usual.sum(axis=0)
    gains = [np.zeros_like(total)]
    for pattern in patterns:  # the Poisson log likelihood ratio, with the total held
        past = pattern[: len(sold)]
        rescaling = (expected + TINY) / (inner(usual, past) + TINY)
        gains.append(inner(sold, np.log(past)) + total * np.log(rescaling))
    worth = params.temper * sharpening * _corroboration(sold)
    return patterns, np.stack(gains) * worth


def _shrunk(sums: Cells, added: Cells | float) -> Cells:
    """The index of each phase, with so many sales added to both what it sold and what was usual."""
    sold, usual = np.hsplit(sums, 2)
    return (sold + added) / (usual + added)


def _sharpening(counts: ScaledSales, pattern: Cells) -> Cells:
    """The factor on the evidence for a pattern that explains much of an item's variance.

    Such a pattern has made the dispersion look too large, and so the counts too few.
    """
    sold, usual = counts.sold, counts.usual
    fitted = usual * pattern
    errors, flat_errors = sold - fitted, sold - usual
    unexplained = ratio(inner(errors, errors), inner(flat_errors, flat_errors))
    gains = np.maximum(sold * np.log(pattern) - fitted + usual, 0)
    return unexplained.clip(SMALL, 1) ** (-_corroboration(gains) / 2)


def _own_prior(evidence: Cells, cycle: CalendarCycle, params: SeasonParameters) -> Cells:
    """The share of the catalogue's items that have each kind of pattern, by the EM algorithm."""
    kinds, items = evidence.shape
    imagined = np.zeros(kinds, np.float32)
    imagined[0] = 2
    if cycle.name != WEEKDAY:  # so a lone item needs strong evidence of its own
        imagined[0] = np.exp(params.strong_evidence) + params.flat_items * items
    prior = np.ones(kinds, np.float32)
    for _ in range(params.rounds):
        members = _posterior(evidence, prior).sum(axis=1) + imagined
        prior = np.maximum(members / members.sum(), params.least_prior)
    return prior


def _posterior(evidence: Cells, prior: Cells) -> Cells:
    belief = np.exp(np.maximum(evidence - evidence.max(axis=0), np.log(single(TINY))))
    belief *= prior[:, None]
    return belief / belief.sum(axis=0)
