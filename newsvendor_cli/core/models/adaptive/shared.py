"""What a catalogue's items share, and the steps from any item's own row to its forecast."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask, anywhere
from newsvendor_cli.core.models.adaptive import cold_start
from newsvendor_cli.core.models.adaptive.cold_start import NO_PRIOR, LevelPrior, Population, Start
from newsvendor_cli.core.models.adaptive.effects import Effects, Factors
from newsvendor_cli.core.models.adaptive.features import Features, period_features
from newsvendor_cli.core.models.adaptive.filters import yearly_decay
from newsvendor_cli.core.models.adaptive.history import ScaledHistory, paired, read, recent
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.pooling import Pooling
from newsvendor_cli.core.models.adaptive.predictive import (
    NO_ADJUSTMENTS,
    Outlook,
    moments_of,
)
from newsvendor_cli.core.models.adaptive.sales import learn_spread
from newsvendor_cli.core.models.adaptive.sample import representative
from newsvendor_cli.core.models.adaptive.series import Cutoffs, Series
from newsvendor_cli.core.models.adaptive.state import Track
from newsvendor_cli.core.models.adaptive.steps import after_step
from newsvendor_cli.core.models.adaptive.stock_outs import uncensored
from newsvendor_cli.core.models.adaptive.sums import Cells, single
from newsvendor_cli.core.models.adaptive.training import TrainingWindows
from newsvendor_cli.core.panel import Panel


class Workings(NamedTuple):
    """The steps from history to forecast, with items across."""

    history: ScaledHistory
    factors: Factors
    step: Ints
    """The periods since a step in the level, or 0."""
    observed: Ints
    """The periods that say something about demand, since any step."""
    unsold: Mask
    """The items that have such periods, but no sale and no prior."""
    prior: LevelPrior
    start: Start
    borrowing: Cells
    """The log of the factor by which the pooled regression moves each coming span's mean."""
    moments: Cells
    """By coming span, field of `Moments`, and item."""

    @property
    def unknown(self) -> Mask:
        """The items about which nothing at all is known."""
        return (self.observed == 0) & np.isnan(self.prior.mean)


@dataclass(frozen=True)
class Shared:
    """What was learnt from a catalogue. It holds for any of its items, over the same periods."""

    effects: Effects
    spread: float
    """κ, the typical item's variance beyond a count's."""
    pooling: Pooling | None
    population: Population
    params: Parameters

    @classmethod
    def learn(cls, panel: Panel, params: Parameters) -> Self:
        panel = recent(replace(panel, like=None), params.history)
        panel = paired(representative(panel, params.history))
        history = read(panel, params.history)
        effects, factors = Effects.learn(panel, history, params)
        exposure = history.exposure * factors.total
        exposure[-1] = 0  # so that the latest sale cannot move its item by way of κ
        spread = learn_spread(history, exposure, params.sales)

        series = _series(panel, history, factors, spread, params)[0]
        track, pooling = Track.run(series, params), None
        periods = panel.periods - (len(panel) < params.history.crowd)
        training = TrainingWindows.of(series, periods, panel.calendar, params.pooling)
        if len(training.item):
            before, now = track.moments(Cutoffs(training.start, training.item), params)
            features = Features.of(before, now, spread, params)
            by_period = period_features(factors, params)
            pooling = Pooling.learn(
                training, series, now.state, features, by_period, history.scale, params
            )

        state = track.latest(params)[1].state
        shown = LevelPrior.shown_by(state, history, factors.usual, spread, params)
        population = Population.learn(panel, shown, anywhere(series.exposure.T), params.cold_start)
        return cls(effects, spread, pooling, population, params)

    def workings(self, panel: Panel, ahead: int) -> Workings:
        """For two items or more, over the rest of the last period and then `ahead` whole ones."""
        params, last = self.params, panel.periods - 1
        history = read(panel, params.history)
        factors = self.effects.factors(panel, history, ahead)
        series, step = _series(panel, history, factors, self.spread, params)
        observed, has_sold = np.count_nonzero(series.exposure, axis=0), series.demand.any(axis=0)
        prior, alike = self._prior(panel, unobserved=observed == 0)
        unsold = (observed > 0) & ~has_sold & np.isnan(prior.mean)
        series = cold_start.with_one_sale(series, unsold)

        before, now = Track.run(series, params).latest(params)
        # The zeros of an item that is like another are taken to come before its launch.
        state = now.state._replace(silence=now.state.silence * (has_sold | ~alike))
        start = cold_start.updated(
            before.state, state, history, prior, factors.usual, self.spread, params
        )

        lead = single(np.maximum(np.arange(-1, ahead), 0))[:, None]
        by = NO_ADJUSTMENTS
        if self.pooling:
            features = Features.of(before, now, self.spread, params)
            by = self.pooling.adjustments(
                features, lead, period_features(factors, params)[:, last:]
            )
            by = start.weakened(by)
        by = cold_start.for_unsold(by, unsold, params.cold_start)

        factor = factors.total[last:]
        doubt = start.doubt + self.effects.doubt(factors, panel.periods)
        outlook = Outlook.of(start.state, factor, doubt, lead, params.predictive)
        moments = np.stack(moments_of(start.state, outlook, by, self.spread, params), axis=1)
        moments *= (factor > 0)[:, None]
        return Workings(history, factors, step, observed, unsold, prior, start, by.mean, moments)

    def _prior(self, panel: Panel, unobserved: Mask) -> tuple[LevelPrior, Mask]:
        """Each item's prior, if it has one or needs one, and which items are like another."""
        alike = stated = np.zeros(len(panel), bool)
        if not unobserved.any() and panel.like is None and panel.prior_mean is None:
            return NO_PRIOR, alike
        best = self.population.prior(panel)
        if panel.like is not None:
            theirs, alike = self._shown_by(panel.like)
            theirs = theirs._replace(spread=theirs.spread + self.params.cold_start.like_spread)
            best = theirs.where(alike, best)
        if panel.prior_mean is not None and panel.prior_sd is not None:
            stated = (panel.prior_mean > 0) & (panel.prior_sd >= 0)
            spread = (panel.prior_sd / np.where(stated, panel.prior_mean, 1)) ** 2
            best = best._replace(mean=panel.prior_mean, spread=spread).where(stated, best)
        return best.where(stated | alike | unobserved, NO_PRIOR), alike

    def _shown_by(self, like: Panel) -> tuple[LevelPrior, Mask]:
        """The levels of the items that others are like, and which of them have sold.

        One that has plainly stopped selling is taken as it was at its last sale.
        """
        params = self.params
        history = read(like, params.history)
        factors = self.effects.factors(like, history, 0)
        series = _series(like, history, factors, self.spread, params)[0]
        track = Track.run(series, params)
        stopped = track.latest(params)[1].state.missed > params.closures.surprise
        trailing_zeros = (series.demand[::-1] > 0).argmax(axis=0)
        cutoffs = Cutoffs(like.periods - trailing_zeros * stopped, np.arange(len(like)))
        state = track.moments(cutoffs, params)[1].state
        shown = LevelPrior.shown_by(state, history, factors.usual, self.spread, params)
        return shown, state.occasions > 0


def _series(
    panel: Panel, history: ScaledHistory, factors: Factors, spread: float, params: Parameters
) -> tuple[Series, Ints]:
    """What the filters read, and the periods since each item's step."""
    exposure = history.exposure * factors.total[: panel.periods]
    widest = max(spread, params.sales.prior_spread)  # stock-outs hide part of the spread
    demand, variance = uncensored(history, exposure, widest, params.stock_outs)
    decay = yearly_decay(panel.calendar, params.level)
    lift = np.exp(factors.driven.logs[: panel.periods]) if factors.driven else 0 * exposure + 1
    series = Series(demand, variance, exposure, history.unit, spread, decay, lift)
    return after_step(series, params.steps)
