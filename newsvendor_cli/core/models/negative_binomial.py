"""Sales that are more spread out than Poisson, whether or not some periods sold out.

Each period is negative binomial, with the shape k and the chance p = 1 − q = k / (k + mean). The
prior on k is lognormal, with median 3 and 95% of its mass from 0.06 to 150. Given k, the prior on p
is the conjugate Beta(1 + b·k, a), for a prior shape a and rate b. It tends to the Poisson model's
prior as k grows, and gives the same mean demand for every k. A `StatedPrior` adds to both parts.

After n periods seen in full, with sales x, the posterior of t = log k and s = log(q / p) is

    prior(t) · Π Γ(x + k) / Γ(k) · pᴬ · qᴮ · Π P(D ≥ c | k, p),   A = 1 + (b + n)·k,  B = a + Σx

The last product is over the periods that sold out at c. Without it, p is integrated in closed form.
With it, s is integrated by quadrature too, which is safe because the density is log-concave in s.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged, anywhere
from newsvendor_cli.core.demand.counts import NegativeBinomial, log_negative_binomial
from newsvendor_cli.core.demand.mixture import BetaNegativeBinomial, CountMixture, Mixture
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import (
    Observed,
    OverTime,
    Tally,
    censored,
    fractional,
    no_ceiling,
    split_over_time,
)
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior, never_sold
from newsvendor_cli.core.quadrature import Nodes, support, trapezoid
from newsvendor_cli.core.search import first_true

LOG_SHAPE_CENTRE = float(np.log(3))
LOG_SHAPE_SD = 2.0
_FURTHEST = 1000  # the nodes needed grow with the root of this ratio
_POISSON = 1e12  # a shape at which the two distributions are the same in floating point
_DEPTH = 20  # nodes are dropped where the density is below exp(−20) of its peak
_FRINGE, _MOST_IN_FRINGE = 13, 2e-4
"""Nodes are laid anew once those that began below exp(−13) of the peak hold this much weight."""
_HEADROOM = 1.5
"""Nodes are close enough for so many times the history and the horizon."""
_MOST_NODES = 2000  # for each k


class StatedPrior(Prior):
    """One that was given as the mean m = a / b and the s.d. √a / b of mean demand.

    Beta(1 + b·k, a) has that mean but a larger s.d., which is infinite for k ≤ 1 / b.
    Beta(2 + a + b·k, a + (1 + a)·m / k) has both, for every k.
    """


class NegativeBinomialModel(Model):
    """D ~ NegativeBinomial(T·k, p) over a horizon T, averaged over the posterior of k and p."""

    stock_outs = "censored"
    takes_prior = True
    chunk = 256

    @classmethod
    def prior_with(cls, mean: float, precision: float) -> Prior:
        return StatedPrior(precision, precision / mean)

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen, prior = Observed.of(panel), self.prior
        time = seen.time + prior.rate
        too_far = horizon > _FURTHEST * np.where(time == 0, 1, time)
        is_censored = anywhere(censored(panel)) & (time > 0)
        demand: Callable[[Floats], Demand]
        if not is_censored.any():
            demand = _Density(panel, prior).conjugate
        else:
            demand = JointPosterior.of(panel.rows(is_censored), prior, horizon[is_censored]).demand
            if not is_censored.all():
                others = _Density(panel.rows(~is_censored), prior).conjugate
                demand = partial(split_over_time, is_censored, demand, others)
        over = OverTime(demand)
        far = Note(
            "horizon_too_long",
            f"horizon is over {_FURTHEST:,} times the history, "
            "the limit of model negative-binomial",
            too_far,
        )
        notes = never_sold((seen.units + prior.shape == 0) & ~is_censored), fractional(seen)
        return Forecast(over(horizon), notes, (*no_ceiling(panel, time == 0), far), over=over)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """Maximum likelihood, which is the Poisson unless the sales vary more than that allows."""
        seen, poisson = Observed.of(panel), PoissonModel().classical(panel, np.ones(len(panel)))
        k, mean = np.full(len(panel), _POISSON), poisson.demand.mean.copy()
        is_spread = (seen.squares > seen.periods * seen.rate) | anywhere(censored(panel))
        if (rows := np.flatnonzero(is_spread & (seen.units > 0))).size:
            k[rows], mean[rows] = _Density(panel.rows(rows), Prior()).most_likely(mean[rows])
        demand = NegativeBinomial(np.where(horizon > 0, horizon, 1) * k, horizon * mean)
        return replace(poisson, demand=demand)


class _Curve(NamedTuple):
    """The part of the log density that depends on s, and its first two derivatives there."""

    value: Floats
    slope: Floats
    curvature: Floats
    """The second derivative, with its sign turned so that it is above 0."""


class _Density:
    """The unnormalised log posterior. Each method takes items i, with a point of each."""

    def __init__(self, panel: Panel, prior: Prior) -> None:
        seen, bounded = Observed.of(panel), censored(panel)
        self._prior, self._items = prior, np.arange(len(panel))
        self._sold = Tally(seen.sales > 0, seen.sales, seen.exposure)
        self._bounds = Tally(bounded, panel.sales, panel.exposure)
        self._time = np.where(seen.time + prior.rate == 0, 1, seen.time + prior.rate)
        self._units = prior.shape_after(seen.units)[0]
        is_censored = anywhere(bounded) & (seen.time + prior.rate > 0)
        self._units[is_censored] = prior.shape + seen.units[is_censored]
        self.all_time = self._time + (bounded * panel.exposure).sum(axis=1)
        self._all_units = self._units + panel.sales.sum(axis=1, where=bounded)
        """These two take the periods that sold out as if they had been seen in full."""
        self._more_a = 1 + prior.shape if isinstance(prior, StatedPrior) else 0
        self._more_b = self._more_a and self._more_a * prior.shape / prior.rate

    def _beta(
        self, k: Floats, time: Floats | float, units: Floats | float, base: float = 1
    ) -> tuple[Floats, Floats]:
        """Return A and B, where the `time` and the `units` include the prior's b and a."""
        return base + self._more_a + time * k, units + self._more_b / k

    def _range(self, low: float, high: float) -> tuple[Floats, Floats]:
        return np.full(len(self._items), low, float), np.full(len(self._items), high, float)

    def conjugate(self, horizon: Floats) -> Demand:
        """Return demand over T where nothing sold out: given k, BetaNegativeBinomial(T·k, A, B)."""
        nodes = self._shapes
        k, owner = np.exp(nodes.points), nodes.layout.owner
        horizon = np.where(horizon > _FURTHEST * self._time, 0, horizon)
        parameters = horizon[owner] * k, *self._beta(k, self._time[owner], self._units[owner])
        return Mixture(BetaNegativeBinomial, parameters, nodes)

    @cached_property
    def _shapes(self) -> Nodes:
        def log_density(t: Floats, i: Ints) -> Floats:
            beta = self._beta(np.exp(t), self._time[i], self._units[i])
            return self._in_t(t, i) + special.betaln(*beta)

        low, high = support(log_density, *self._range(-20, 30))
        return trapezoid(log_density, low, high, (25 / (high - low)) ** 2)

    def nodes(self, time: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the item, k, s and log weight of nodes that are close enough for so much `time`.

        Values of t are even over the range that Laplace's approximation in s finds. Given k, values
        of s are even in x, where log(1 + eˣ) = √(time·k + 3) · asinh √(q / p). That is a log scale
        near a mean of 0, and above it the scale on which the likelihood has an s.d. of ½.
        """

        def marginal(t: Floats, i: Ints) -> Floats:
            peak = self._mode(np.exp(t), i)[1]
            return self._in_t(t, i) + peak.value - np.log(peak.curvature) / 2

        low, high = support(marginal, *self._range(-12, 30))
        # A narrow peak may stand beside a long plateau, so its curvature sets the step.
        probes = np.linspace(low, high, 17, axis=1)
        values = marginal(probes.ravel(), self._items.repeat(17)).reshape(probes.shape)
        bend = -np.diff(values, 2)[self._items, values[:, 1:-1].argmax(axis=1)]
        step = (high - low) / 16 * np.sqrt(0.7 / np.maximum(bend, 1))
        layout, t, _ = _even(low, high, np.minimum(step, 0.5))
        k, i = np.exp(t), layout.owner
        scale = np.sqrt(time[i] * k + 3 + self._more_a)
        roots = (scale * np.arcsinh(np.exp(s / 2)) for s in self._ends(k, i))
        low, high = (root + np.log(-np.expm1(-root)) for root in roots)
        layout, x, step = _even(low, high, 0.55)
        j = layout.owner
        angle = np.logaddexp(0, x) / scale[j]
        s = 2 * np.log(np.sinh(angle))
        log_width = np.log((step / scale)[j] / np.tanh(angle)) + special.log_expit(x)
        log_density = self._in_t(t, i)[j] + self._in_s(k[j], s, i[j]).value
        return i[j], k[j], s, log_density + log_width

    def most_likely(self, poisson_mean: Floats) -> tuple[Floats, Floats]:
        """Return the k and the mean with the highest likelihood, by the profile likelihood of k."""

        def falling(k: Floats, i: Ints) -> Mask:
            k = np.maximum(k, 1e-9)
            lower, upper = (
                self._log_rising(near, i) + self._mode(near, i, base=0)[1].value
                for near in (k * (1 - 1e-4), k * (1 + 1e-4))
            )
            return (upper <= lower) | (k > limit[i])

        limit = 1e3 * (poisson_mean + 1)  # beyond it, the variance is the Poisson's to 0.1%
        k = first_true(falling, np.ones(len(limit)), 1, False).clip(1e-9)
        mean = k * np.exp(self._mode(k, self._items, base=0)[0])
        return np.where(k > limit, _POISSON, k), np.where(k > limit, poisson_mean, mean)

    def _log_rising(self, k: Floats, i: Ints) -> Floats:
        """Σ log Γ(x + k) / Γ(k), up to a constant."""
        return -self._sold.sum(lambda x, exposure, j: special.betaln(x, k[j] * exposure), i)

    def _in_t(self, t: Floats, i: Ints) -> Floats:
        """Return the part of the log density that does not depend on s."""
        prior, k = self._prior, np.exp(t)
        density = self._log_rising(k, i) - ((t - LOG_SHAPE_CENTRE) / LOG_SHAPE_SD) ** 2 / 2
        if prior.proper:
            density -= special.betaln(*self._beta(k, prior.rate, prior.shape))
        return density

    def _in_s(self, k: Floats, s: Floats, i: Ints, base: float = 1) -> _Curve:
        """`base` is the 1 in A. Without it, and without a prior, this is the likelihood."""
        a, b = self._beta(k, self._time[i], self._units[i], base)
        p, q = special.expit(-s), special.expit(s)

        def bound(c: Floats, exposure: Floats, j: Ints) -> Floats:
            shape = k[j] * exposure
            log_tail, slope = _log_tail(c, shape, s[j])
            return np.array([log_tail, slope, slope * (slope - c * p[j] + shape * q[j])])

        value, slope, curvature = self._bounds.sum(bound, i)
        return _Curve(
            value + a * special.log_expit(-s) + b * special.log_expit(s),
            slope + b * p - a * q,
            np.maximum(np.maximum(curvature, 0) + (a + b) * p * q, 1e-30),
        )

    def _mode(self, k: Floats, i: Ints, base: float = 1) -> tuple[Floats, _Curve]:
        """Return the most likely s given k, by Newton's method within a bracket."""
        a, b = self._beta(k, self.all_time[i], self._all_units[i], base)
        s = np.log(b / a)
        low, high, peak = s - 200, np.full(len(s), 200.0), np.empty((3, len(s)))
        j = np.arange(len(s))
        for _ in range(100):
            value, slope, curvature = self._in_s(k[j], s[j], i[j], base)
            low[j], high[j] = np.where(slope > 0, [s[j], high[j]], [low[j], s[j]])
            step = np.clip(slope / curvature, -4, 4)
            peak[:, j] = value + slope * step / 2, slope, curvature
            moved = s[j] + step
            s[j] = np.where((low[j] <= moved) & (moved <= high[j]), moved, (low[j] + high[j]) / 2)
            if not (j := j[slope * step > (1e-2 if base else 1e-12)]).size:
                break
        return s, _Curve(*peak)

    def _ends(self, k: Floats, i: Ints) -> list[Floats]:
        """Return the least and the greatest s that matter given k.

        A tangent lies above a concave curve, so Newton's steps stay outside the range.
        """
        mode, peak = self._mode(k, i)
        ends = []
        for side in (-1, 1):
            s = mode + side * np.minimum(np.sqrt(2 * _DEPTH / peak.curvature), 10)
            for _ in range(2):
                value, slope, _ = self._in_s(k, s, i)
                s += side * (value - peak.value + _DEPTH) / np.maximum(-side * slope, 1e-3)
                s = s.clip(-200, 200)
            ends.append(s)
        return ends


def _log_tail(count: Floats, shape: Floats, s: Floats) -> tuple[Floats, Floats]:
    """Return log P(D ≥ count) = log I_q(count, shape), and its derivative in s."""
    p, q, near = special.expit(-s), special.expit(s), s > 7  # there q has lost the digits of p
    tail = special.betainc(*np.where(near, [shape, count, p], [count, shape, q]))
    tail[near] = 1 - tail[near]
    small = near & (tail < 1e-6)
    tail[small] = special.betaincc(shape[small], count[small], p[small])
    log_rise = count * special.log_expit(s) + shape * special.log_expit(-s)
    log_rise -= special.betaln(count, shape)
    # Where the tail underflows, Mills's ratio is close to the inverse of the density's slope.
    far = log_rise - np.log(np.maximum(count * p - shape * q, 1))
    log_tail = np.where(tail > 1e-280, np.log(np.maximum(tail, 1e-280)), far)
    return log_tail, np.exp(log_rise - log_tail)


def _even(low: Floats, high: Floats, step: Floats | float) -> tuple[Ragged, Floats, Floats]:
    """Return even points over each range, about a `step` apart, and each range's own step."""
    layout = Ragged(np.clip(np.ceil((high - low) / step) + 1, 2, _MOST_NODES).astype(np.int64))
    step = (high - low) / (layout.lengths - 1)
    return layout, low[layout.owner] + layout.place * step[layout.owner], step


@dataclass(frozen=True)
class JointPosterior:
    """The posterior of k and p on nodes, to about six digits. It can take in a period at a time.

    Every item needs a period seen in full or a prior rate. Its mean demand leaves out the chances
    below exp(−20), which matters only under a weak prior shape, before a few periods in full.
    """

    panel: Panel
    prior: Prior
    horizon: Floats
    room: Floats
    """By item, the periods of further sales and of horizon that the nodes are close enough for."""
    layout: Ragged
    k: Floats
    s: Floats
    log_weights: Floats
    as_laid: Floats
    """The log weights when the nodes were laid, with 0 at each item's peak."""

    @classmethod
    def of(cls, panel: Panel, prior: Prior, horizon: Floats) -> Self:
        density = _Density(panel, prior)
        horizon = np.minimum(horizon, _FURTHEST * density.all_time)
        time = _HEADROOM * (density.all_time + horizon)
        items, k, s, log_weights = density.nodes(time)
        log_weights -= np.maximum.reduceat(log_weights, Ragged(np.bincount(items)).starts)[items]
        kept = log_weights > -_DEPTH
        nodes = (each[kept] for each in (k, s, log_weights, log_weights))
        layout = Ragged(np.bincount(items[kept]))
        return cls(panel, prior, horizon, time - density.all_time, layout, *nodes)

    def after(self, panel: Panel) -> Self:
        """Return the posterior from the same history with more periods, each whole and observed.

        Each adds its log likelihood to the nodes. They are laid anew only once they are too coarse
        or the weight has moved to their edge, which happens ever more rarely as the history grows.
        """
        owner, log_weights = self.layout.owner, self.log_weights.copy()
        added = panel.span(self.panel.periods, panel.periods)
        in_full = Observed.of(added).exposure > 0
        for sales, is_bound, is_full in zip(
            added.sales.T, censored(added).T, in_full.T, strict=True
        ):
            j = is_bound[owner]
            log_weights[j] += _log_tail(sales[owner[j]], self.k[j], self.s[j])[0]
            j = is_full[owner]
            mean = self.k[j] * np.exp(self.s[j])
            log_weights[j] += log_negative_binomial(sales[owner[j]], self.k[j], mean)
        weights, room = self.layout.normalised(log_weights), self.room - added.periods
        heaviest = 1 / self.layout.sum(np.exp(self.as_laid))
        too_coarse = (room < self.horizon).any() or (weights > 2 * heaviest[owner]).any()
        in_fringe = self.layout.sum(weights * (self.as_laid < -_FRINGE))
        if too_coarse or in_fringe.max() > _MOST_IN_FRINGE:
            return self.of(panel, self.prior, self.horizon)
        return replace(self, panel=panel, room=room, log_weights=log_weights)

    def rows(self, index: Ints) -> Self:
        """Return the posterior of some of the items, which are in ascending order."""
        if len(index) == len(self.room):
            return self
        layout, j = self.layout.select(index)
        nodes = (each[j] for each in (self.k, self.s, self.log_weights, self.as_laid))
        by_item = self.horizon[index], self.room[index]
        return type(self)(self.panel.rows(index), self.prior, *by_item, layout, *nodes)

    def demand(self, length: Floats) -> Demand:
        if (length > self.room).any():
            return _Longer(self, length)
        return self.mixture(length)

    def mixture(self, length: Floats) -> CountMixture:
        shape = length[self.layout.owner] * self.k
        nodes = Nodes(self.layout, self.s, self.layout.normalised(self.log_weights))
        return CountMixture(nodes, shape * np.exp(self.s), np.where(shape > 0, shape, 1))


class _Longer:
    """Demand over a length that needs closer nodes. Often only its mean is wanted."""

    whole = True

    def __init__(self, posterior: JointPosterior, length: Floats) -> None:
        self._posterior, self._length = posterior, length
        self.mean = posterior.mixture(length).mean

    @cached_property
    def _demand(self) -> Demand:
        old, length = self._posterior, self._length
        horizon = np.where(length > old.room, length, old.horizon)
        return old.of(old.panel, old.prior, horizon).mixture(length)

    def at(self, stock: ArrayLike) -> StockOutcome:
        return self._demand.at(stock)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self._demand.quantile(level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._demand.draw(rng, count)
