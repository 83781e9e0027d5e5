"""The model's steps in order: what a catalogue's items share, and then any item's own estimates."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.models.adaptive import filters, priors
from newsvendor_cli.core.models.adaptive.distribution import NO_ADJUSTMENTS, Outlook, moments_of
from newsvendor_cli.core.models.adaptive.effects import Effects, Factors
from newsvendor_cli.core.models.adaptive.history import History, recent, representative
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.pooling import Features, Pooling, Training
from newsvendor_cli.core.models.adaptive.priors import NO_PRIOR, LevelPrior, Population, Posterior
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import Cells, ratio, single, total
from newsvendor_cli.core.panel import Panel

_MOST_BORROWED = 2.0
"""The pooled regression raises a mean by at most this factor, or to a usual sale in each period."""
_ENDED = 9.0
"""An item that another is like has ended once this many of its sales were due and did not come."""


class Estimates(NamedTuple):
    """What each step made of some items."""

    history: History
    factors: Factors
    series: Series
    step: Ints
    """The periods since a change point, or 0."""
    unsold: Mask
    """The items that were observed, but have no sale and no prior."""
    unknown: Mask
    """The items about which nothing at all is known."""
    prior: LevelPrior
    posterior: Posterior
    borrowing: Cells
    """Shape (1 + A, n): the log of the factor by which the pooled regression moves the mean."""
    moments: Cells
    """Shape (1 + A, fields of `Moments`, n)."""


@dataclass(frozen=True)
class Fit:
    """What was learnt from a catalogue. It holds for any of its items, over the same periods."""

    effects: Effects
    kappa: float
    """κ, the typical item's relative variance beyond a count's."""
    pooling: Pooling | None
    population: Population
    params: Parameters

    @classmethod
    def learn(cls, panel: Panel, params: Parameters) -> Self:
        panel = representative(recent(replace(panel, like=None), params.history), params.history)
        history = History.of(panel, params.history)
        effects, factors = Effects.learn(panel, history, params)
        kappa = filters.learn_kappa(history, factors.exposure(history), params.sales)
        series = _series(panel, history, factors, kappa, params)[0]

        # One pass gives the states at the start of each earlier window, and then those of today.
        training, items = Training.of(series, panel.calendar), len(panel)
        item = np.append(training.item, np.arange(items))
        periods = np.append(training.start, np.full(items, panel.periods))
        before, now = filters.states(series, params, item, periods)
        pooling = None
        if len(training.item):
            then = before.some(slice(-items)), now.some(slice(-items))
            pooling = Pooling.learn(training, *then, series, factors, history.scale, params)

        shown = LevelPrior.shown_by(now.some(slice(-items, None)), history, factors.usual, kappa)
        population = Population.learn(panel, shown, total(series.exposure) > 0)
        return cls(effects, kappa, pooling, population, params)

    def estimates(self, panel: Panel, ahead: int) -> Estimates:
        """Estimate the rest of the panel's last period, and then `ahead` whole ones."""
        params, kappa = self.params, self.kappa
        history = History.of(panel, params.history)
        like = History.of(panel.like, params.history) if panel.like else None
        factors = self.effects.factors(panel, history, ahead, like)
        series, step = _series(panel, history, factors, kappa, params)

        observed, has_sold = total(series.exposure) > 0, total(series.demand) > 0
        prior, alike = self._prior(panel, like, unobserved=~observed)
        scale = history.scale / factors.usual
        priors.start_at_launch(series, prior, alike, scale, params.history.launch_surprise)
        unsold = observed & ~has_sold & np.isnan(prior.mean)
        priors.add_one_sale(series, unsold)
        before, now = filters.states(series, params)
        posterior = Posterior.of(
            prior, before, now, history, factors.usual, kappa, params.cold_start
        )

        lead, by = single(np.maximum(np.arange(-1, ahead), 0))[:, None], NO_ADJUSTMENTS
        if self.pooling:
            by = self.pooling.adjustments(Features.of(before, now, kappa), factors, lead)
            by = posterior.weakened(by)
            most = np.maximum(ratio(before.size, posterior.state.level), _MOST_BORROWED)
            by = by._replace(mean=np.minimum(by.mean, np.log(most)))
        by = priors.for_unsold(by, unsold)

        factor, variance = factors.coming, posterior.log_variance + self.effects.variance(factors)
        outlook = Outlook.of(posterior.state, factor, variance, lead, params.predictive)
        is_open, headroom = single(factor > 0), params.predictive.headroom
        moments = np.stack(moments_of(outlook, by, is_open, kappa, headroom), axis=1)
        unknown, moved = ~observed & np.isnan(prior.mean), np.atleast_2d(by.mean)
        return Estimates(
            history, factors, series, step, unsold, unknown, prior, posterior, moved, moments
        )

    def _prior(
        self, panel: Panel, like: History | None, unobserved: Mask
    ) -> tuple[LevelPrior, Mask]:
        """Return each item's prior, if it has one or needs one, and which are like another item."""
        alike = stated = np.zeros(len(panel), bool)
        best = self.population.prior(panel)
        if panel.like and like:
            theirs, alike = self._shown_by(panel.like, like)
            variance = theirs.variance + self.params.cold_start.like_variance
            best = theirs._replace(variance=variance).where(alike, best)
        if panel.prior_mean is not None and panel.prior_sd is not None:
            stated = (panel.prior_mean > 0) & (panel.prior_sd >= 0)
            variance = (panel.prior_sd / np.where(stated, panel.prior_mean, 1)) ** 2
            best = best.at_level(panel.prior_mean, variance).where(stated, best)
        return best.where(stated | alike | unobserved, NO_PRIOR), alike

    def _shown_by(self, like: Panel, history: History) -> tuple[LevelPrior, Mask]:
        """Return the levels of the items that others are like, and which of them have sold.

        One that has ended is taken as it was at its last sale.
        """
        factors = self.effects.factors(like, history, 0)
        series = _series(like, history, factors, self.kappa, self.params)[0]
        ended = filters.states(series, self.params)[1].missed > _ENDED
        periods = like.periods - ended * (series.demand[:, ::-1] > 0).argmax(axis=1)
        state = filters.states(series, self.params, np.arange(len(like)), periods)[1]
        return LevelPrior.shown_by(state, history, factors.usual, self.kappa), state.occasions > 0


def _series(
    panel: Panel, history: History, factors: Factors, kappa: float, params: Parameters
) -> tuple[Series, Ints]:
    """Return what the filters read, and the periods since each item's change point."""
    exposure, decay = factors.exposure(history), filters.yearly_decay(panel.calendar)
    demand = history.sales * (exposure > 0)
    series = Series(demand, exposure, history.unit, kappa, decay, lift=factors.lift)
    # Stock-outs hide part of the variance, so κ may be too low.
    series = series.uncensored(history, max(kappa, params.sales.prior_kappa))
    return series, series.drop_before_steps(params.steps)
