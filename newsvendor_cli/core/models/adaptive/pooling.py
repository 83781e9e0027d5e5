"""How items borrow from each other: a distributional regression on the file's earlier windows.

If thin, young, silent or rising items have sold more or less than their states said, more or less
often, or with wider tails, every such item is moved accordingly. Each field of `Adjustments` is
linear in the features. The coefficients maximise the log score of P(demand > mark), at marks
across each window's range, less a ridge penalty. So with little to learn from, nothing moves.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.hurdle import Components, quick_normal
from newsvendor_cli.core.models.adaptive.features import Features
from newsvendor_cli.core.models.adaptive.parameters import Parameters, PoolingParameters
from newsvendor_cli.core.models.adaptive.predictive import (
    NO_ADJUSTMENTS,
    Adjustments,
    Moments,
    Outlook,
    moments_of,
)
from newsvendor_cli.core.models.adaptive.scoring import (
    CoefficientPrior,
    RegressionData,
    improved,
    predictors,
)
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.state import State
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells, single
from newsvendor_cli.core.models.adaptive.totals import components_of
from newsvendor_cli.core.models.adaptive.training import TrainingWindows

_MEAN, _DOUBT = (Adjustments._fields.index(name) for name in ("mean", "doubt"))


class FeatureScaling(NamedTuple):
    """Turns features into the regression's terms, as they were in the earlier windows."""

    centre: Cells
    """The median of each feature."""
    low: Cells
    """The least value of each feature. The regression is not extrapolated."""
    high: Cells
    kinds: tuple[str, ...]
    """Whether each feature is a change, other news, momentum or a trait, in that order."""

    @classmethod
    def learn(cls, features: Features) -> Self:
        by_kind = features.by_kind()
        values = np.vstack(list(by_kind.values()))
        seen = values[:, features.established > 0] if features.established.any() else values
        centre, low, high = (each(seen, axis=1)[:, None] for each in (np.median, np.min, np.max))
        return cls(centre, low, high, tuple(kind for kind, rows in by_kind.items() for _ in rows))

    @property
    def moving(self) -> list[str]:
        """The kinds of the first features, whose effect may fade with the lead."""
        return [kind for kind in self.kinds if kind != "trait"]

    def of(self, features: Features) -> tuple[Cells, Cells]:
        """The terms whose effect lasts, and those whose effect fades with the lead."""
        values = np.vstack(list(features.by_kind().values()))
        values = (values.clip(self.low, self.high) - self.centre) * features.established
        lasting = np.vstack([features.established, features.launched, values])
        return lasting, values[: len(self.moving)]


class EarlierWindows(NamedTuple):
    """The earlier windows, each taken as `periods` times its average period."""

    state: State
    outlook: Outlook
    periods: Cells
    spread: float
    params: Parameters

    def some(self, windows: slice) -> "EarlierWindows":
        outlook = Outlook(*(each[:, windows] for each in self.outlook))
        state, periods = self.state.some(windows), self.periods[windows]
        return self._replace(state=state, outlook=outlook, periods=periods)

    def components(self, by: Adjustments) -> Components:
        """The distribution of each window's total."""
        moments = moments_of(self.state, self.outlook, by, self.spread, self.params)
        total = Moments(*(each[0] * self.periods for each in moments))
        return components_of(total, self.state.unit, self.params.predictive, quick_normal)

    def chances(self, linear: Cells, marks: Cells) -> Cells:
        """That each total is above 0, and above each mark, given the linear predictors."""
        parts = self.components(_bounded(linear[:, None], self.params.pooling))
        strike = np.maximum(marks[:, None] - parts.shift, SMALL * parts.scale)
        variance = parts.shape**2
        rounding = np.square(np.minimum(self.state.unit / strike, 1 / SLIGHT)) / 12
        z = (np.log(parts.scale / strike) - variance / 2) / np.sqrt(variance + rounding)
        above = np.einsum("cn,mcn->mn", parts.weight, quick_normal(z))
        least = self.params.pooling.least_chance
        return np.vstack([parts.weight.sum(axis=0), above]) * (1 - 2 * least) + least


@dataclass(frozen=True)
class Pooling:
    """The fitted regression."""

    terms: FeatureScaling
    coefficients: Cells
    """By field of `Adjustments`, for the lasting terms, the fading ones, and each period's."""
    params: PoolingParameters

    @classmethod
    def learn(
        cls,
        training: TrainingWindows,
        series: Series,
        state: State,
        features: Features,
        by_period: Cells,
        scale: Floats,
        params: Parameters,
    ) -> Self:
        """`state` and `features` are those at each window's start.

        `by_period` has the features of each period, and `scale` is each item's mean sale.
        """
        exposure = training.totals(series.exposure)
        factor = training.totals(series.exposure**2) / exposure
        lead = single(training.length - 1)[None] / 2
        outlook = Outlook.of(state, factor[None], 0 * lead, lead, params.predictive)
        windows = EarlierWindows(state, outlook, exposure / factor, series.spread, params)

        terms = FeatureScaling.learn(features)
        lasting, fading = terms.of(features)
        of_periods = [training.totals(series.exposure * each) / exposure for each in by_period]
        design = np.vstack([lasting, fading * _fade(lead, params.pooling), *of_periods])

        plain = _Unadjusted.of(windows)
        marks, mark_weights = _marks(plain, state.unit, params.pooling)
        outcomes = training.outcomes(series)
        happened = single(np.vstack([outcomes > state.unit / 2, outcomes > marks]))
        weight = _window_weights(training, plain, scale, params.pooling)

        typical_noise = np.exp(
            np.average(np.log(plain.noise + 1 - plain.some + SLIGHT), weights=weight)
        )
        prior = _prior(terms, len(by_period), typical_noise, len(np.unique(training.item)), params)
        coefficients: Cells = np.zeros(prior.penalty.shape, np.float32)
        for stage, most in enumerate(params.pooling.windows):
            stride = len(weight) // (most + 1) | 1  # an odd one keeps windows of both lengths
            problem = _thinned(windows, stride, design, marks, happened, weight * mark_weights)
            steps = 1 if stage else params.pooling.first_steps
            coefficients = improved(problem, prior, coefficients, steps)
            if stride == 1:
                break
        return cls(terms, coefficients, params.pooling)

    def adjustments(self, features: Features, lead: Cells, by_period: Cells) -> Adjustments:
        """For each coming period and item. `by_period` has the features of each such period."""
        lasting, fading = self.terms.of(features)
        edges = [len(lasting), len(lasting) + len(fading)]
        on_lasting, on_fading, on_periods = np.split(self.coefficients, edges, axis=1)
        linear = predictors(on_fading, fading)[:, None] * _fade(lead, self.params)
        linear += predictors(on_lasting, lasting)[:, None] + predictors(on_periods, by_period)
        return _bounded(linear, self.params)


def _fade(lead: Cells, params: PoolingParameters) -> Cells:
    """The share of a fading term's effect that is left at this lead."""
    return params.news_fades / (lead + params.news_fades)


def _bounded(linear: Cells, params: PoolingParameters) -> Adjustments:
    return Adjustments(*(params.reach * np.tanh(linear / params.reach)))


class _Unadjusted(NamedTuple):
    """Each window's total, as the item's state alone would have it."""

    some: Cells
    """The chance that it is not 0."""
    size: Cells
    """Its mean in that case."""
    noise: Cells
    """Its squared coefficient of variation in that case, leaving out bulk orders."""

    @classmethod
    def of(cls, windows: EarlierWindows) -> Self:
        parts = windows.components(NO_ADJUSTMENTS)
        some = parts.weight.sum(axis=0)
        means = np.maximum(parts.shift + parts.scale, windows.state.unit)
        size = (parts.weight * means).sum(axis=0) / some
        squares = (means - size) ** 2 + parts.scale**2 * np.expm1(parts.shape**2)
        ordinary_squares = (parts.weight * squares)[:-1].sum(axis=0)
        return cls(some, size, ordinary_squares / (some * size**2 + TINY**2))


def _window_weights(
    training: TrainingWindows, plain: _Unadjusted, scale: Floats, params: PoolingParameters
) -> Cells:
    """An error costs more where demand varies more, so a window weighs as the root of its s.d."""
    variance = plain.some * np.abs(plain.noise + 1 - plain.some) / training.length
    sd = plain.size * scale[training.item] * np.sqrt(variance)
    stake = np.sqrt(np.minimum(sd, np.quantile(sd, params.largest_stake))) + TINY
    return single(training.weight * stake / stake.mean())


def _marks(plain: _Unadjusted, unit: Cells, params: PoolingParameters) -> tuple[Cells, Cells]:
    """The marks, halfway between whole units, and the weights of 0 and of each mark.

    They are quantiles of a lognormal like the window's total. Each weighs as the square root of
    the stretch of demand that it stands for.
    """
    size, shape = plain.size, np.sqrt(np.log1p(plain.noise)) + SLIGHT
    marks = size * np.exp(shape * (single(params.mark_scores)[:, None] - shape / 2))
    counted = (np.maximum(np.floor(marks / (unit + TINY)), 1) + 0.5) * unit
    marks = np.where(unit > SMALL, counted, marks)
    for place in range(1, len(marks)):
        marks[place] = np.maximum(marks[place], marks[place - 1] + unit)
    gaps = np.gradient(marks, axis=0)
    weights = np.sqrt(np.vstack([np.minimum(marks[0], 2 * gaps[0]), gaps]) + TINY)
    return marks, weights / weights.sum(axis=0)


def _prior(
    terms: FeatureScaling, by_period: int, noise: float, items: int, params: Parameters
) -> CoefficientPrior:
    """The penalty and the bound of each coefficient.

    `by_period` is the number of features of a period, `noise` the typical window's squared
    coefficient of variation, and `items` the number that have a window.
    """
    kind = np.array(["constant", "launch", *terms.kinds, *terms.moving, *["period"] * by_period])
    fades = np.arange(len(kind)) >= 2 + len(terms.kinds)
    ridge = params.pooling

    penalty = np.full((len(Adjustments._fields), len(kind)), float(ridge.shape_penalty))
    penalty[:, kind == "constant"] *= ridge.constant_penalty
    penalty[_DOUBT, fades] = 1 / TINY  # the periods of a total share one level, so one doubt
    # The prior on the mean is as tight as demand is precise. News and momentum need no such
    # scaling, since the filters of a precise item already lie close together.
    penalty[_MEAN] = ridge.mean_penalty * np.where(np.isin(kind, terms.moving), 1, 1 / noise)
    # Traits tell items apart, so a few items can say little about them.
    penalty[_MEAN, kind == "trait"] *= 1 + params.history.crowd / items

    # News may not lower the mean. It may only undo the item's own change: half of it by the
    # lasting term, and half by the fading one.
    least = np.full(penalty.shape, -np.inf, np.float32)
    least[_MEAN, kind == "news"] = 0
    least[_MEAN, kind == "change"] = -0.5
    return CoefficientPrior(penalty, least)


def _thinned(windows: EarlierWindows, stride: int, *arrays: Cells) -> RegressionData:
    """The regression on every `stride`-th window. The arrays have windows along their last axis."""
    windows = windows.some(slice(None, None, stride))
    design, marks, happened, weight = (np.ascontiguousarray(each[:, ::stride]) for each in arrays)
    return RegressionData(design, lambda linear: windows.chances(linear, marks), happened, weight)
