"""How items borrow from each other: a distributional regression on the file's earlier windows.

The model is tried on windows of the past. If thin, young, silent or rising items have sold more or
less than their states said, more or less often, or with wider tails, every such item is moved
accordingly. Each field of `Adjustments` is linear in the features, as in Rigby and Stasinopoulos
(2005). The coefficients maximise the log score of P(demand > threshold), at thresholds across each
window's range, less a ridge penalty. So with little to learn from, nothing moves.

There are m windows, which lie along the last axis. They do not depend on the horizon asked for, so
neither does the model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core import lanes
from newsvendor_cli.core.arrays import Floats, Ints, anywhere
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, Calendar
from newsvendor_cli.core.compiled import Records, inlined, kernel
from newsvendor_cli.core.demand.hurdle import Component
from newsvendor_cli.core.lanes import (
    Blocks,
    Lanes,
    as_lanes,
    clip,
    record_of,
    to_blocks,
)
from newsvendor_cli.core.models.adaptive.distribution import (
    NO_ADJUSTMENTS,
    Adjustments,
    Moments,
    Outlook,
    components_of,
    moments_of,
)
from newsvendor_cli.core.models.adaptive.effects import Factors
from newsvendor_cli.core.models.adaptive.filters import MEDIUM, State, sale_variance
from newsvendor_cli.core.models.adaptive.parameters import Parameters, PoolingParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import (
    SLIGHT,
    SMALL,
    TINY,
    Cells,
    ratio,
    running,
    single,
)

_STAGES = ((3000, 4), (9000, 1), (30_000, 1))
"""About how many windows each stage of the search takes, and its steps. The last takes them all."""
_WINDOWS_PER_ITEM = 400  # at most
_LEAST_REACH = 26
"""The windows start in at least this many of the latest periods."""
_LONG_WINDOW = 4
"""Half of the windows are one period long, and half are this many, or a week of days."""
_MANY_ITEMS = 50
"""Among fewer, the latest period is left out, or an item's sale could lower its own forecast. With
this many, the penalty on the traits that move the mean is doubled."""
_GOLDEN_RATIO = (1 + 5**0.5) / 2

_CUSHION = 0.1
"""The share of the level that is added to both sides of a ratio of rates, lest one be 0."""
_MOST_UNITS = 400.0
"""Sales of more units than this are all alike to the regression."""
_LEAST_DISPERSION = 0.3
"""So are values of φ below this, which are not chance and are not to be undone."""
_HALF_FADED = 4.0
"""The lead, in periods, at which half of the effect of recent movements has faded."""

_THRESHOLD_SCORES = (-1.3, -0.3, 0.5, 1.3, 2.1, 3.0)
"""Where a window is scored, in standard deviations of the log of its total."""
_LEAST_CHANCE = 1e-3
"""No outcome is given less chance than this, which bounds the pull of an outlier."""
_HEAVIEST = 0.99
"""No window weighs more than the one at this quantile."""
_INTERCEPT_PENALTY = 0.2
"""The factor on the penalty of the coefficients that change every item's shape at once."""
_MOST_ADJUSTMENT = 3.0

_DIFFERENCE = 0.005
_CURVATURE_CASES = 5000  # the curvature only steers the steps, so a sample will do
_STEP_LENGTHS = (1, 1 / 3, 1 / 9)

Chances = Callable[[Cells], Cells]
"""A smooth function from linear predictors, of shape (predictors, m), to each outcome's chance."""
_MEAN, _LEVEL_VARIANCE = (Adjustments._fields.index(name) for name in ("mean", "level_variance"))


# The features, each scaled to vary by about 1, since all have the same ridge penalty


class Features(NamedTuple):
    """Shape (features, m). The last four count only for established items.

    All that judges an item is from before its latest period, so that the forecast can be kept
    monotone in that period's sale.
    """

    established: Cells
    """1 for an item that had sold before its latest period."""
    launched: Cells
    """1 for an item whose first sale was in its latest period."""
    change: Cells
    """The latest period's change in the log of the item's own mean. It is split in two, by how
    thin the item's evidence was."""
    innovation: Cells
    """What else that period said. None of these falls as that period's sale rises."""
    momentum: Cells
    """How the item was moving before that period."""
    trait: Cells
    """What kind of item it was then."""

    @classmethod
    def of(cls, before: State, now: State, kappa: float) -> Self:
        """From the items just `before` their latest period, and `now` that it is over."""
        established, thin = before.occasions > 0, _thinness(before, kappa)
        change = _log_ratio(now.mean, before.mean)
        rates = _log_ratio(before.rates, before.mean_rate)
        return cls(
            established=single(established),
            launched=single((now.occasions > 0) & ~established),
            change=np.array([change * thin, change * (1 - thin)]),
            innovation=_innovations(before, now),
            momentum=np.array([*rates, np.log1p(before.bulk_ratio), np.log1p(before.missed)]),
            trait=_traits(before, thin),
        )

    @property
    def values(self) -> Cells:
        """Those of established items, one below the other."""
        return np.concatenate(self[2:])

    @property
    def kinds(self) -> list[str]:
        """The field that each row of `values` comes from."""
        return [kind for kind in self._fields[2:] for _ in getattr(self, kind)]


def _period_features(factors: Factors, periods: slice) -> list[Cells]:
    """Return what the regression may know of each period: its factor, and its drivers' part."""
    features = [np.log(factors.foreseen[:, periods].clip(_CUSHION, 1 / _CUSHION))]
    if factors.drivers:
        features += [factors.drivers.logs[:, periods], np.abs(factors.drivers.logs[:, periods])]
    return features


def _log_ratio(rate: Cells, base: Cells, cushion: float = _CUSHION) -> Cells:
    """Return log(rate / base), with a share of the base added to both, so that a rate may be 0."""
    added = cushion * base + TINY
    return np.log((rate + added) / (base + added))


def _thinness(state: State, kappa: float) -> Cells:
    """Return the weight, from 0 to 1, that a prior as wide as the level itself would get in it."""
    share = state.odds / (1 + state.odds)
    variance = state.dispersion * sale_variance(state.size, state.unit, kappa)
    noise = 1 - share + variance / state.size**2
    return noise / (noise + share * state.effective_periods + TINY)


def _innovations(before: State, now: State) -> Cells:
    """The latest sale against what was due, and whether it ended a silence or failed to come."""
    sold, exposure = single(now.last_demand > 0), now.last_exposure
    # A period that is worth little, as out of season, says little.
    slack = before.rates[MEDIUM] * np.maximum(1 - exposure, 0) * _CUSHION
    due = before.rates[MEDIUM] * exposure
    error = np.tanh(_log_ratio(now.last_demand + slack, due + slack, 2 * _CUSHION) / 2)
    end_of_a_silence = sold * np.log1p(before.missed)
    missed_sale = (sold - 1) * np.log1p(before.odds) * np.minimum(exposure, 1)
    return np.array([error, end_of_a_silence, missed_sale])


def _traits(state: State, thin: Cells) -> Cells:
    """How often and how much the item sells, how erratic it is, and how little is known of it."""
    few_sales, young = 1 / np.maximum(state.occasions, 1), 1 / np.sqrt(np.maximum(state.age, 1))
    share = np.maximum(state.odds / (1 + state.odds), _CUSHION**2)
    time_on_sale = state.age + state.on_sale * state.leading_zeros
    long_share = (state.occasions + _CUSHION) / (time_on_sale + _CUSHION)

    # Goods that are not counted are taken as selling in middling amounts.
    units = np.where(state.unit > 0, state.size / (state.unit + TINY), _MOST_UNITS**0.5)
    log_share, log_units = np.log(share), np.log(units.clip(1, _MOST_UNITS))
    log_dispersion = np.log(np.maximum(state.dispersion, _LEAST_DISPERSION))

    how_often = [log_share, np.log(long_share / share), np.square(share * share)]
    how_much = [
        log_units / 2,
        np.minimum(state.unit / state.size, 1),
        _log_ratio(state.units * few_sales, state.size),
        _log_ratio(state.typical, state.size),
    ]
    how_erratic = [log_dispersion / 2, np.sqrt(state.bulk_orders * few_sales), 2 * state.discount]
    how_little_evidence = [
        *(thin, thin * log_units, thin * log_share),
        *(few_sales, few_sales * log_units, np.sqrt(few_sales) * log_dispersion),
    ]
    how_new = [
        young,
        young * (1 - state.on_sale),
        np.log(ratio(state.level, state.mean_rate) + SLIGHT),  # for its leading zeros
    ]
    return np.array([*how_often, *how_much, *how_erratic, *how_little_evidence, *how_new])


class Scaling(NamedTuple):
    """Turns features into the regression's terms, as they were in the earlier windows."""

    centre: Cells
    """The median of each feature."""
    low: Cells
    """The least value of each feature. The regression is not extrapolated."""
    high: Cells

    @classmethod
    def learn(cls, features: Features) -> Self:
        seen = features.values
        if features.established.any():
            seen = seen.compress(features.established > 0, axis=1)
        return cls(*(each(seen, axis=1, keepdims=True) for each in (np.median, np.min, np.max)))

    def terms(self, features: Features) -> tuple[Cells, Cells]:
        """Return the terms whose effect lasts, and those whose effect fades with the lead."""
        values = (features.values.clip(self.low, self.high) - self.centre) * features.established
        lasting = np.vstack([features.established, features.launched, values])
        return lasting, values[: -len(features.trait)]


def _fade(lead: Cells) -> Cells:
    """Return the share of a fading term's effect that is left at this lead."""
    return _HALF_FADED / (lead + _HALF_FADED)


# The regression


class Training(NamedTuple):
    """The earlier windows, an entry each."""

    item: Ints
    start: Ints
    """The periods before the window."""
    length: Ints
    weight: Floats
    """More if it is recent and has a long history behind it, and less if windows overlap."""

    @classmethod
    def of(cls, series: Series, calendar: Calendar) -> Self:
        """Each item has windows of two lengths, spread evenly over its latest periods."""
        items, periods = series.demand.shape
        periods -= items < _MANY_ITEMS
        per_item = min(max(_STAGES[-1][0] // max(items, 2), 2), _WINDOWS_PER_ITEM)
        per_item = max(min(per_item, 2 * (periods - 1)), 0)
        item, turn = np.divmod(np.arange(items * per_item), max(per_item, 1))

        longer = DAYS_IN_WEEK if calendar.unit == "day" else _LONG_WINDOW
        length = np.where((turn + item) % 2, max(min(longer, periods // 2), 1), 1)
        # The golden ratio staggers the items' starts, so that every period gets its share.
        place = (turn + item * _GOLDEN_RATIO % 1) / per_item
        reach = min(max(_LEAST_REACH, 2 * per_item), periods - 1)
        age = (place * np.minimum(reach, periods - length)).astype(np.int64)
        start = periods - length - age

        spacing = 2 * reach / max(per_item, 1)  # between an item's windows of one length
        recency = 0.5 ** (age / max(reach, _LEAST_REACH / 2))
        independence = np.minimum(spacing / length, 1) * min(spacing / 2, 1)
        found = cls(item, start, length, recency * start / (periods - length) * independence)
        sold = series.demand > 0
        has_sold = anywhere(sold)[item] & (sold.argmax(axis=1)[item] < start)
        used = (found.totals(series.exposure) > SLIGHT) & has_sold
        return cls(*(values[used] for values in found))

    def totals(self, cells: Cells) -> Cells:
        """Return the sum over each window of `cells`, which has shape (n, T)."""
        sums, first = running(cells), self.item * (cells.shape[1] + 1) + self.start
        return single(sums.take(first + self.length) - sums.take(first))

    def outcomes(self, series: Series) -> Cells:
        """Return the demand in each window.

        Those that sold out lie a standard deviation above and below their mean in turn, so that
        filling them in does not make demand look steadier than it is.
        """
        outcomes = self.totals(series.demand)
        if series.variance is None:
            return outcomes
        side = single((self.start + self.item) % 2 * 2 - 1)
        return outcomes + side * np.sqrt(np.abs(self.totals(series.variance)))


@dataclass(frozen=True)
class Pooling:
    """The fitted regression."""

    scaling: Scaling
    coefficients: Cells
    """By field of `Adjustments`, for the lasting terms, the fading ones, and each period's."""

    @classmethod
    def learn(
        cls,
        training: Training,
        before: State,
        now: State,
        series: Series,
        factors: Factors,
        scale: Floats,
        params: Parameters,
    ) -> Self:
        """The states are those at each window's start, and `scale` is each item's mean sale."""
        exposure = training.totals(series.exposure)
        factor = training.totals(series.exposure**2) / exposure
        lead = single(training.length - 1) / 2
        outlook = Outlook.of(now, factor, 0 * lead, lead, params.predictive)
        periods, kappa, headroom = (
            exposure / factor,
            series.kappa,
            float(params.predictive.headroom),
        )

        features = Features.of(before, now, kappa)
        scaling = Scaling.learn(features)
        lasting, fading = scaling.terms(features)
        by_period = _period_features(factors, slice(None))
        of_periods = [training.totals(series.exposure * each) / exposure for each in by_period]
        terms = np.vstack([lasting, fading * _fade(lead), *of_periods])

        plain = _Unadjusted.of(
            moments_of(outlook, NO_ADJUSTMENTS, periods, kappa, headroom), now.unit
        )
        thresholds, on_thresholds = _thresholds(plain, now.unit)
        happened = single(training.outcomes(series) > np.vstack([now.unit / 2, thresholds]))
        weight = _window_weights(training, plain, scale)

        noise = np.exp(np.average(np.log(plain.variance + 1 - plain.some + SLIGHT), weights=weight))
        items = int(np.count_nonzero(np.bincount(training.item)))
        prior = _prior(features.kinds, len(by_period), noise, items, params.pooling)
        coefficients: Cells = np.zeros(prior.penalty.shape, np.float32)
        arrays = np.array([*outlook, periods]), thresholds, terms, happened, weight * on_thresholds
        for most, steps in _STAGES:
            stride = len(weight) // (most + 1) | 1  # an odd one keeps windows of both lengths
            windows, edges, *sample = (single(each[:, ::stride]) for each in arrays)
            chances = _chance_function(windows, edges, kappa, headroom)
            coefficients = improved(Cases._make([*sample, chances]), prior, coefficients, steps)
            if stride == 1:
                break
        return cls(scaling, coefficients)

    def adjustments(self, features: Features, factors: Factors, lead: Cells) -> Adjustments:
        """Return them for the last periods of `factors`, whose `lead` has shape (periods, 1)."""
        lasting, fading = self.scaling.terms(features)
        by_period = np.array([x.T for x in _period_features(factors, slice(-len(lead), None))])
        edges = [len(lasting), len(lasting) + len(fading)]
        on_lasting, on_fading, on_periods = np.split(self.coefficients, edges, axis=1)
        linear = predictors(on_fading, fading)[:, None] * _fade(lead)
        linear += predictors(on_lasting, lasting)[:, None] + predictors(on_periods, by_period)
        return Adjustments(*_bounded(linear))


@inlined
def _bounded(linear: Cells) -> Cells:
    """Return an adjustment, from its linear predictor."""
    return _MOST_ADJUSTMENT * np.tanh(linear * (1 / _MOST_ADJUSTMENT))


@inlined
def _quick_normal(z: Cells) -> Cells:
    """Return Φ to within 0.0002: the logistic function of a cubic in z."""
    z = clip(z, -6, 6)
    return 1 / (1 + np.exp(z * (-1.5976 - 0.070566 * z * z)))


def _chance_function(windows: Cells, thresholds: Cells, kappa: float, headroom: float) -> Chances:
    """Return the regression's link. `windows` has a row for each field of `_WINDOW`."""
    records, edges = to_blocks(windows.T).view(_WINDOW)[:, 0], to_blocks(thresholds.T)

    def chances(linear: Cells) -> Cells:
        found = lanes.empty((len(records), 1 + len(thresholds)))
        _chances(records, kappa, headroom, edges, to_blocks(linear.T), found)
        return lanes.from_blocks(found, linear.shape[1], "F").T

    return chances


_WINDOW = record_of(*Outlook._fields, "periods")
"""An earlier window, which is taken as so many `periods` like its average one."""


@kernel
def _chances(
    windows: Records,
    kappa: float,
    headroom: float,
    thresholds: Blocks,
    linear: Blocks,
    found: Blocks,
) -> None:
    """Fill in the chance that each total is above 0, and above each threshold.

    `linear` is bounded in place.
    """
    for block in range(len(windows)):
        window, x = as_lanes(windows)[block], as_lanes(linear)[block]
        for k in range(len(x)):
            x[k] = _bounded(x[k])
        by = Adjustments(x[0], x[1], x[2], x[3], x[4], x[5])
        total = moments_of(window, by, window.periods, kappa, headroom)
        components = components_of(total, window.unit, _quick_normal)
        for outcome in range(found.shape[1]):
            chance: Lanes = 0.0
            for each in components:
                if outcome == 0:
                    chance += each.weight
                else:
                    threshold = as_lanes(thresholds)[block, outcome - 1]
                    chance += each.weight * _above(threshold, each, window.unit)
            as_lanes(found)[block, outcome] = chance * (1 - 2 * _LEAST_CHANCE) + _LEAST_CHANCE


@inlined
def _above(threshold: Lanes, component: Component, unit: Lanes) -> Lanes:
    """Return the chance that a component is above the threshold, once it is rounded at random.

    Rounding adds to the variance of the log. Its cap keeps the chance smooth where a threshold
    passes the start of the lognormal.
    """
    inverse = 1 / np.maximum(threshold - component.shift, SMALL * component.scale)
    variance, rounding = np.square(component.sigma), np.square(np.minimum(unit * inverse, 1)) / 12
    z = (np.log(component.scale * inverse) - variance / 2) / np.sqrt(variance + rounding)
    return _quick_normal(z)


class _Unadjusted(NamedTuple):
    """Each window's total, as the item's state alone would have it."""

    some: Cells
    """The chance that it is not 0."""
    size: Cells
    """Its mean in that case."""
    variance: Cells
    """Its relative variance in that case, leaving out bulk orders."""

    @classmethod
    def of(cls, total: Moments, unit: Cells) -> Self:
        weight, shift, scale, sigma = np.swapaxes(components_of(total, unit, _quick_normal), 0, 1)
        some, means = weight.sum(axis=0), np.maximum(shift + scale, unit)
        size = (weight * means).sum(axis=0) / some
        squares = (means - size) ** 2 + scale**2 * np.expm1(sigma**2)
        ordinary_squares = (weight * squares)[:-1].sum(axis=0)
        return cls(some, size, ordinary_squares / (some * size**2 + TINY**2))


def _window_weights(training: Training, plain: _Unadjusted, scale: Floats) -> Cells:
    """An error costs more where demand varies more, so a window weighs as the root of its s.d."""
    variance = plain.some * np.abs(plain.variance + 1 - plain.some) / training.length
    sd = plain.size * scale[training.item] * np.sqrt(variance)
    weight = np.sqrt(np.minimum(sd, np.quantile(sd, _HEAVIEST))) + TINY
    return single(training.weight * weight / weight.mean())


def _thresholds(plain: _Unadjusted, unit: Cells) -> tuple[Cells, Cells]:
    """Return the thresholds, halfway between whole units, and the weights of 0 and of each.

    They are quantiles of a lognormal like the window's total. Each weighs as the square root of
    the stretch of demand that it stands for.
    """
    shape = np.sqrt(np.log1p(plain.variance)) + SLIGHT
    found = plain.size * np.exp(shape * (single(_THRESHOLD_SCORES)[:, None] - shape / 2))
    counted = (np.maximum(np.floor(found / (unit + TINY)), 1) + 0.5) * unit
    found = np.where(unit > SMALL, counted, found)
    for place in range(1, len(found)):
        found[place] = np.maximum(found[place], found[place - 1] + unit)
    gaps = np.gradient(found, axis=0)
    weights = np.sqrt(np.vstack([np.minimum(found[0], 2 * gaps[0]), gaps]) + TINY)
    return found, weights / weights.sum(axis=0)


def _prior(
    kinds: list[str], by_period: int, noise: float, items: int, params: PoolingParameters
) -> "CoefficientPrior":
    """Return the penalty and the bound of each coefficient.

    `by_period` is the number of features of a period, `noise` the typical window's relative
    variance, and `items` the number that have a window.
    """
    moving = [kind for kind in kinds if kind != "trait"]
    kind = np.array(["intercept", "launch", *kinds, *moving, *["period"] * by_period])
    fades = np.arange(len(kind)) >= 2 + len(kinds)

    penalty = np.full((len(Adjustments._fields), len(kind)), float(params.shape_penalty))
    penalty[:, kind == "intercept"] *= _INTERCEPT_PENALTY
    penalty[_LEVEL_VARIANCE, fades] = 1 / TINY  # the periods of a total share one level
    # The prior on the mean is as tight as demand is precise. Recent movements need no such scaling,
    # since the filters of a precise item already lie close together.
    penalty[_MEAN] = params.mean_penalty * np.where(np.isin(kind, moving), 1, 1 / noise)
    # Traits tell items apart, so a few items can say little about them.
    penalty[_MEAN, kind == "trait"] *= 1 + _MANY_ITEMS / items

    # Constrain β ≥ 0 for the features that rise with the latest sale, so that the mean is monotone
    # in it. The regression may at most undo the item's own change: half of it by the lasting term,
    # and half by the fading one.
    least = np.full(penalty.shape, -np.inf, np.float32)
    least[_MEAN, kind == "innovation"] = 0
    least[_MEAN, kind == "change"] = -0.5
    return CoefficientPrior(penalty, least)


# Fisher scoring, for a penalised regression whose outcomes are each yes or no


class Cases(NamedTuple):
    """The data of the regression. Each case has several linear predictors, on the same terms."""

    terms: Cells
    """Shape (terms, m)."""
    happened: Cells
    """Shape (outcomes, m): 1 for each that did."""
    weight: Cells
    """Of each outcome."""
    chances: Chances


class CoefficientPrior(NamedTuple):
    """Shape (predictors, terms)."""

    penalty: Floats
    """The precision of each coefficient's normal prior about 0."""
    least: Cells
    """Its lower bound, which may be −∞."""


def predictors(coefficients: Cells, terms: Cells) -> Cells:
    """Return the linear predictors. Unlike a matrix product, this rounds alike in any batch."""
    linear = np.zeros((len(coefficients), terms[0].size), np.float32)
    _add_products(single(coefficients), single(terms.reshape(len(terms), -1)), linear)
    return linear.reshape(len(linear), *terms.shape[1:])


@kernel
def _add_products(coefficients: Cells, terms: Cells, linear: Cells) -> None:
    for j in range(len(terms)):
        for k in range(len(linear)):
            coefficient = coefficients[k, j]
            for case in range(terms.shape[1]):
                linear[k, case] += coefficient * terms[j, case]


def improved(cases: Cases, prior: CoefficientPrior, coefficients: Cells, steps: int) -> Cells:
    """Return the coefficients after so many steps, or fewer if the penalised score has settled.

    Chance alone would raise it by about a half for each coefficient, so a tenth of that is little.
    """
    best = _Point.at(coefficients, cases, prior)
    for _ in range(steps):
        step = _newton_step(best, cases, prior)
        for length in _STEP_LENGTHS:
            moved = np.maximum(best.coefficients + length * step, prior.least)
            trial = _Point.at(moved, cases, prior)
            if trial.score > best.score:
                break
        else:
            break
        gain, best = trial.score - best.score, trial
        if gain < coefficients.size / 20:
            break
    return best.coefficients


class _Point(NamedTuple):
    """Some coefficients, and what they make of the cases."""

    coefficients: Cells
    linear: Cells
    chances: Cells
    score: float
    """The weighted log score, less the penalty."""

    @classmethod
    def at(cls, coefficients: Cells, cases: Cases, prior: CoefficientPrior) -> Self:
        linear = predictors(coefficients, cases.terms)
        chances = cases.chances(linear)
        logs = np.log(np.abs(1 - cases.happened - chances))
        score = (cases.weight * logs).sum(dtype=np.float64)
        penalty = (prior.penalty * coefficients**2).sum() / 2
        return cls(coefficients, linear, chances, float(score - penalty))


def _newton_step(point: _Point, cases: Cases, prior: CoefficientPrior) -> Cells:
    """Return a projected Newton step, with the slopes of the chances by finite differences.

    A coefficient stays put if it is at its bound and the gradient points beyond that.
    """
    coefficients, linear, chances, _ = point
    terms, errors, variance = cases.terms, cases.happened - chances, chances * (1 - chances)
    slopes = np.empty((len(linear), *chances.shape), chances.dtype)
    for k, nudge in enumerate(single(_DIFFERENCE * np.eye(len(linear)))):
        np.subtract(cases.chances(linear + nudge[:, None]), chances, out=slopes[k])
    slopes *= 1 / _DIFFERENCE
    scores = np.einsum("kmn,mn->kn", slopes, cases.weight * errors / variance)
    gradient = scores @ terms.T - prior.penalty * coefficients

    # Half is Fisher's information, and half the outer product of the scores, which keeps steps
    # short where the fit is far off.
    stride = terms.shape[1] // _CURVATURE_CASES | 1
    sample = (each[..., ::stride] for each in (slopes, errors, variance, cases.weight))
    slopes, errors, variance, weight = map(np.ascontiguousarray, sample)
    weighted = slopes * (weight / variance * (1 + errors**2 / variance) * (stride / 2))
    information = np.einsum("kmn,jmn->kjn", weighted, slopes)
    system = _curvature(terms[:, ::stride], information).astype(np.float64)
    system[np.diag_indices_from(system)] += prior.penalty.ravel()

    held = ((coefficients <= prior.least) & (gradient <= 0)).ravel()
    system[held], system[:, held], system[held, held] = 0, 0, 1
    step = np.linalg.solve(system, gradient.ravel() * ~held)
    return step.reshape(coefficients.shape).astype(coefficients.dtype)


def _curvature(terms: Cells, information: Cells) -> Cells:
    """Return the sum over cases of information ⊗ terms·termsᵀ. Both are symmetric."""
    size, count, terms = len(information), len(terms), single(terms)
    curvature = np.empty((size, count, size, count), np.float32)
    for k, j in zip(*np.tril_indices(size), strict=True):
        curvature[k, :, j] = curvature[j, :, k] = (terms * information[k, j]) @ terms.T
    return curvature.reshape(size * count, -1)
