"""Learn what a catalogue's items share, and forecast any of them, each from its own row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats, keep_memory
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.adaptive import explanation
from newsvendor_cli.core.models.adaptive.cold_start import (
    LIKE_SPREAD,
    NO_PRIOR,
    FirstSale,
    Population,
    Prior,
    updated,
)
from newsvendor_cli.core.models.adaptive.effects import Effects, Factors, learn_effects
from newsvendor_cli.core.models.adaptive.explanation import Workings
from newsvendor_cli.core.models.adaptive.filters import Series, run_filters
from newsvendor_cli.core.models.adaptive.history import (
    History,
    learn_spread,
    paired,
    read,
    recent,
    representative,
    uncensored,
)
from newsvendor_cli.core.models.adaptive.pooling import NONE, Pooling, Replay, learn_pooling
from newsvendor_cli.core.models.adaptive.predictive import (
    Adjustments,
    Coming,
    Windows,
    moments_of,
    unadjusted,
)
from newsvendor_cli.core.models.adaptive.seasons import recency
from newsvendor_cli.core.models.adaptive.steps import after_step
from newsvendor_cli.core.models.adaptive.sums import Cases, single
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.core.panel import Panel

FURTHEST = 400
"""Coming periods that are forecast one by one. Each later one is like their average."""
_BLOCK_CELLS = 115_000  # at a time, so that the filters' sums stay in cache


@dataclass(frozen=True)
class Shared:
    """Good for any items over the periods of the panel that it was learnt from."""

    effects: Effects
    spread: float
    first_sale: FirstSale
    pooling: Pooling | None
    population: Population

    @classmethod
    def learn(cls, panel: Panel) -> Self:
        panel = paired(representative(recent(replace(panel, like=None, purchases=None))))
        history = read(panel)
        effects, factors = learn_effects(panel, history)
        spread = learn_spread(history, history.exposure * factors.total)
        series, first_sale = (
            _series(panel, history, factors, spread)[0],
            FirstSale.learn(history, spread),
        )
        replay = Replay.of(series.exposure, 7 if panel.calendar.unit == "day" else 4)
        # One pass gives the state at the start of each replayed window, and each item's last.
        cases = len(replay.item)
        periods = np.append(replay.start, np.full(len(panel), panel.periods)) - 1
        state, features = run_filters(
            series, Cases(periods, np.append(replay.item, range(len(panel))))
        )
        earlier, last = state.some(slice(cases)), state.some(slice(cases, None))
        pooling = None
        if cases:
            features = {name: values[:cases] for name, values in features.items()}
            earlier = first_sale.for_unsold(earlier, history.scale[replay.item])
            pooling = learn_pooling(
                replay, series, earlier, features, factors.features, history.scale
            )
        own = Prior.of(last, history, factors.usual, spread)
        population = Population.learn(panel, own, series.exposure.sum(axis=0) > 0)
        return cls(effects, spread, first_sale, pooling, population)

    def workings(self, panel: Panel, ahead: int) -> Workings:
        """For two items or more. The first span is the rest of the last period, if any."""
        history, now = read(panel), panel.periods - 1
        factors = self.effects.factors(panel, history, ahead)
        series, step = _series(panel, history, factors, self.spread)
        state, features = run_filters(series)
        unseen = series.exposure.sum(axis=0) == 0
        prior, alike = self._prior(panel, unseen)
        state = state._replace(silence=state.silence * ~(alike & (state.occasions == 0)))
        state = self.first_sale.for_unsold(state, history.scale)
        start = updated(state, history, prior, factors.usual, self.spread)

        lead = single(np.maximum(np.arange(-1, ahead), 0))[:, None]
        doubt = start.doubt + self.effects.common.variance
        doubt = doubt + (factors.driven.doubt if factors.driven else 0)
        coming, by = Coming(factors.total[now:], lead, doubt), NONE
        if self.pooling:
            by = self.pooling.adjustments(state, features, lead, factors.features[:, now:])
            by = Adjustments(*(logs * start.own for logs in by))
        plain = unadjusted(start.state, coming, self.spread)
        moments = np.stack(moments_of(start.state, coming, plain, by, self.spread), axis=1)
        moments *= (coming.factor > 0)[:, None]
        unknown = unseen & np.isnan(prior.mean)
        return Workings(history, factors, step, prior, start, plain[0] * plain[1], moments, unknown)

    def _prior(self, panel: Panel, unseen: Mask) -> tuple[Prior, Mask]:
        """Each item's prior, if it has one or needs one, and which are like another."""
        if not unseen.any() and panel.like is None and panel.prior_mean is None:
            return NO_PRIOR, unseen
        best, alike = self.population.prior(panel), np.zeros(len(panel), bool)
        if panel.like is not None:
            history = read(panel.like)
            factors = self.effects.factors(panel.like, history, 0)
            state = run_filters(_series(panel, history, factors, self.spread)[0])[0]
            theirs, alike = (
                Prior.of(state, history, factors.usual, self.spread),
                state.occasions > 0,
            )
            best = theirs._replace(spread=theirs.spread + LIKE_SPREAD).where(alike, best)
        stated = np.zeros(len(panel), bool)
        if panel.prior_mean is not None and panel.prior_sd is not None:
            stated = (panel.prior_mean > 0) & (panel.prior_sd >= 0)
            spread = (panel.prior_sd / np.where(stated, panel.prior_mean, 1)) ** 2
            best = best._replace(mean=panel.prior_mean, spread=spread).where(stated, best)
        return best.where(stated | alike | unseen, NO_PRIOR), alike


def _series(panel: Panel, history: History, factors: Factors, spread: float) -> tuple[Series, Ints]:
    """What the filters read, and the periods since a step."""
    exposure = history.exposure * factors.total[: panel.periods]
    demand, variance = uncensored(history, exposure, spread)
    weights = recency(panel.calendar, np.arange(panel.periods)[::-1, None])
    return after_step(Series(demand, variance, exposure, weights, history.unit, spread))


@dataclass(frozen=True)
class AdaptiveModel(Model):
    """E[demand] = level · closures · drivers · seasons · common factor, in sales of uneven size.

    The classical counterpart is the Poisson at the plain mean.
    """

    shared: Shared | None = None

    stock_outs = "censored"
    takes_knowledge = True
    has_ceiling = True

    def fit(self, panel: Panel) -> Self:
        keep_memory()
        return replace(self, shared=Shared.learn(panel))

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        assert self.shared, "fit comes first"
        panel, edges = recent(replace(panel, purchases=None)), _edges(panel, horizon)
        size = max(_BLOCK_CELLS // (panel.periods + len(edges)), 64)
        keep_memory()
        arrays, notes = [], list[list[Note]]()
        for first in range(0, len(panel), size):
            block = slice(first, first + size)
            some, count = paired(panel.rows(block)), len(horizon[block])
            work = self.shared.workings(some, len(edges) - 3)
            found = explanation.notes(work, some, _overlap(edges, horizon[block]))
            notes.append([note.rows(slice(count)) for note in found])
            kept = work.moments, work.start.scale, work.start.whole, work.unknown
            arrays.append([values[..., :count] for values in kept])
        moments, scale, whole, unknown = (np.concatenate(x, -1) for x in zip(*arrays, strict=True))
        later = sum(moments[1:], 0 * moments[0]) / (len(moments) - 1)
        window = Windows(np.concatenate([moments, later[None]]), edges, scale, whole)
        joined = (
            same[0]._replace(items=np.concatenate([note.items for note in same]))
            for same in zip(*notes, strict=True)
        )
        unanswered = applying([Note("unobserved", explanation.NOTHING_KNOWN, unknown)])
        return Forecast(window(0 * horizon, horizon), applying(joined), unanswered, window=window)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        return PoissonModel().classical(panel, horizon)

    def explain(self, panel: Panel, horizon: float, start: float = 0) -> list[str]:
        assert self.shared, "fit comes first"
        edges, panel = _edges(panel, floats(start + horizon)), paired(recent(panel))
        work = self.shared.workings(panel, len(edges) - 3)
        before, through = _overlap(edges, floats([start, start + horizon])).T
        return explanation.explain(work, panel, self.shared.effects.common, through - before)


def _edges(panel: Panel, horizon: Floats) -> Floats:
    """Of the spans of coming time: the rest of the last period, whole ones, and all the rest."""
    ahead = int(np.clip(np.ceil(horizon.max()), 1, FURTHEST))
    return np.r_[0, 1 - panel.exposure[-1] + np.arange(ahead + 1), np.inf]


def _overlap(edges: Floats, horizon: Floats) -> Floats:
    """How much of each span but the last lies within each horizon."""
    return np.diff(np.minimum(edges[:-1, None], horizon), axis=0)
