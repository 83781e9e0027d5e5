"""Sales that are more spread out than Poisson, whether or not some periods sold out.

Each period is negative binomial, with the shape k and the chance p = 1 − q = k / (k + mean). The
prior on k is lognormal, with median 3 and 95% of its mass from 0.06 to 150. Given k, the prior on p
is the conjugate Beta(1 + b·k, a), for a prior shape a and rate b. It tends to the Poisson model's
prior as k grows, and gives the same mean demand for every k.

After n periods seen in full, with sales x, the posterior of t = log k and s = log(q / p) is

    prior(t) · Π Γ(x + k) / Γ(k) · pᴬ · qᴮ · Π P(D ≥ c | k, p),   A = 1 + (b + n)·k,  B = a + Σx

The last product is over the periods that sold out at c. Without it, p is integrated in closed form.
With it, s is integrated by quadrature too, which is safe because the density is log-concave in s.

A prior that is stated as a mean and an s.d. is instead the Poisson model's own: the mean k·eˢ is
Gamma(a, b) for every k, and then A = n·k and B = Σx. A Beta with those moments would all but rule
out a small mean, and put a run of zeros down to a small k.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.demand.counts import (
    NegativeBinomial,
    incomplete_beta,
    log_negative_binomial,
)
from newsvendor_cli.core.demand.mixture import (
    Curve,
    Mixture,
    Nodes,
    Peak,
    Table,
    even,
    unimodal_nodes,
)
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model, exchangeable
from newsvendor_cli.core.models.observed import Counted, Observed, Prior, Tally, censored
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.search import first_true

_LOG_SHAPE_CENTRE, _LOG_SHAPE_SD = float(np.log(3)), 2.0
_FURTHEST = 1000  # the nodes needed grow with the root of this ratio
_TOO_FAR = f"horizon is over {_FURTHEST:,} times the history, the limit of model negative-binomial"
_POISSON = 1e12  # a shape at which the two distributions are the same in floating point
_DEPTH = 20  # nodes are dropped where the density is below exp(−20) of its peak
_LEAST_X = -15  # below it, the weights of the nodes are a geometric series to six digits
_FRINGE, _MOST_IN_FRINGE = 13, 2e-4
"""Nodes are laid anew once those that began below exp(−13) of the peak hold this much weight."""
_HEADROOM = 1.5
"""Nodes are close enough for so many times the history and the horizon."""


class NegativeBinomialModel(Model):
    """D ~ NegativeBinomial(T·k, p) over a horizon T, averaged over the posterior of k and p."""

    stock_outs = "censored"
    takes_prior = True
    chunk = 256

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        counted = Counted(panel, self.prior)
        too_far = Note("horizon_too_long", _TOO_FAR, horizon > _FURTHEST * counted.time)
        joint = counted.is_censored | self.prior.stated
        over = counted.over_time(
            joint,
            lambda some: JointPosterior.of(some.panel, self.prior, horizon[joint]).demand,
            lambda others: _ConjugatePosterior(others, horizon[~joint]).demand,
        )
        forecast = Forecast(over(horizon), counted.notes, (*counted.unanswered, too_far))
        return exchangeable(forecast, horizon, over)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """Maximum likelihood, which is the Poisson unless the sales vary more than that allows."""
        # Gamma(0, 0) is flat in s, so under it the density in s is the likelihood.
        counted = Counted(panel, Prior(stated=True))
        seen, poisson = counted.seen, PoissonModel().classical(panel, np.ones(len(panel)))
        k, mean = np.full(len(panel), _POISSON), poisson.demand.mean.copy()
        is_spread = (seen.squares > seen.periods * seen.rate) | counted.is_censored
        if (rows := is_spread & (seen.units > 0)).any():
            k[rows], mean[rows] = _Density(counted.rows(rows)).most_likely(mean[rows])
        demand = NegativeBinomial(np.where(horizon > 0, horizon, 1) * k, horizon * mean)
        return replace(poisson, demand=demand)


class _Density:
    """The unnormalised log posterior. Each method takes items i, with a point of each."""

    def __init__(self, counted: Counted) -> None:
        self._counted, self._prior, seen = counted, counted.prior, counted.seen
        self._sold = Tally(seen.sales > 0, seen.sales, seen.exposure)
        self._range = np.full(len(seen.sales), -20.0), np.full(len(seen.sales), 30.0)
        """Of t."""

    def beta(self, k: Floats, i: Ints) -> tuple[Floats, Floats]:
        """Return A and B."""
        if self._prior.stated:
            return self._counted.seen.time[i] * k, self._counted.seen.units[i]
        return 1 + self._counted.time[i] * k, self._counted.units[i]

    def conjugate_nodes(self) -> tuple[Ragged, Floats, Floats]:
        """Return values of k and their weights, with p integrated in closed form."""

        def marginal(t: Floats, i: Ints) -> Floats:
            return self._in_t(t, i) + special.betaln(*self.beta(np.exp(t), i))

        layout, t = unimodal_nodes(marginal, *self._range)
        return layout, np.exp(t), layout.normalised(marginal(t, layout.owner))

    def joint_nodes(self, time: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the item, k, s and log weight of nodes that are close enough for so much `time`.

        Values of t are even over the range that Laplace's approximation in s finds. Given k, values
        of s are even in x, where log(1 + eˣ) = √(time·k + 3) · asinh √(q / p). That is a log scale
        near a mean of 0, and above it the scale on which the likelihood has an s.d. of ½.
        """

        def marginal(t: Floats, i: Ints) -> Floats:
            peak = self._peak(np.exp(t), i, 1e-2)
            return self._in_t(t, i) + peak.height - np.log(peak.curvature) / 2

        shapes, t = unimodal_nodes(marginal, *self._range)
        k, i = np.exp(t), shapes.owner
        peak = self._peak(k, i, 1e-2)
        prior_curvature = self._prior.stated * self._prior.rate * k * np.exp(peak.mode)
        scale = np.sqrt(time[i] * k + 3 + _HEADROOM * prior_curvature)
        roots = (scale * np.arcsinh(np.exp(peak.end(side, _DEPTH) / 2)) for side in (-1, 1))
        low, high = (root + np.log(-np.expm1(-root)) for root in roots)
        layout, x = even(np.clip(_LEAST_X, low, high - 1), high, 0.55, 2000)
        j, first = layout.owner, layout.starts
        angle = np.logaddexp(0, x) / scale[j]
        s, step = 2 * np.log(np.sinh(angle)), x[first + 1] - x[first]
        widths = (2 * step / scale)[j] / np.tanh(angle) * special.expit(x)
        value, slope, _ = self._in_s(k[j], s, i[j])
        # A vague prior leaves weight below any s. It falls geometrically, and the first takes it.
        widths[first] /= -np.expm1(-np.maximum(slope[first] * widths[first], 1e-300))
        return i[j], k[j], s, self._in_t(t, i)[j] + value + np.log(widths)

    def most_likely(self, poisson_mean: Floats) -> tuple[Floats, Floats]:
        """Return the k and the mean with the highest likelihood, by the profile likelihood of k."""

        def falling(k: Floats, i: Ints) -> Mask:
            k = np.maximum(k, 1e-9)
            lower, upper = (
                self._log_rising(near, i) + self._peak(near, i, 1e-12).height
                for near in (k * (1 - 1e-4), k * (1 + 1e-4))
            )
            return (upper <= lower) | (k > limit[i])

        limit = 1e3 * (poisson_mean + 1)  # beyond it, the variance is the Poisson's to 0.1%
        k = first_true(falling, np.ones(len(limit)), 1, False).clip(1e-9)
        mean = k * np.exp(self._peak(k, np.arange(len(k)), 1e-12).mode)
        return np.where(k > limit, _POISSON, k), np.where(k > limit, poisson_mean, mean)

    def _log_rising(self, k: Floats, i: Ints) -> Floats:
        """Σ log Γ(x + k) / Γ(k), up to a constant."""
        return -self._sold.sum(lambda x, exposure, j: special.betaln(x, k[j] * exposure), i)

    def _in_t(self, t: Floats, i: Ints) -> Floats:
        """Return the part of the log density that does not depend on s."""
        prior, k = self._prior, np.exp(t)
        density = self._log_rising(k, i) - ((t - _LOG_SHAPE_CENTRE) / _LOG_SHAPE_SD) ** 2 / 2
        if prior.proper and not prior.stated:
            density -= special.betaln(1 + prior.rate * k, prior.shape)
        return density

    def _in_s(self, k: Floats, s: Floats, i: Ints) -> Curve:
        """Return the rest of the log density."""
        (a, b), prior = self.beta(k, i), self._prior
        p, q = special.expit(-s), special.expit(s)

        def bound(c: Floats, exposure: Floats, j: Ints) -> Floats:
            shape = k[j] * exposure
            log_tail, slope = _log_tail(c, shape, s[j])
            return np.array([log_tail, slope, slope * (slope - c * p[j] + shape * q[j])])

        curve = np.array(
            [a * special.log_expit(-s) + b * special.log_expit(s), b * p - a * q, 0 * s]
        )
        if self._counted.is_censored.any():
            curve += self._counted.bounds.sum(bound, i)
        if prior.stated and prior.proper:
            excess = s + np.log(k * prior.rate / prior.shape)  # log(mean / the prior's mean)
            curve += prior.shape * np.array(
                [excess - np.expm1(excess), -np.expm1(excess), np.exp(excess)]
            )
        return Curve(curve[0], curve[1], np.maximum(curve[2], 1e-30) + (a + b) * p * q)

    def _peak(self, k: Floats, i: Ints, tolerance: float) -> Peak:
        """Return the peak in s given k, from that which it would be with no period sold out."""
        units, time = self._counted.as_if_seen
        start = np.log(units[i] / (time[i] * k + (not self._prior.stated)))
        return Peak(lambda s, j: self._in_s(k[j], s, i[j]), start, tolerance)


def _log_tail(count: Floats, shape: Floats, s: Floats) -> tuple[Floats, Floats]:
    """Return log P(D ≥ count) = log I_q(count, shape), and its derivative in s."""
    p, q, tail = special.expit(-s), special.expit(s), incomplete_beta(count, shape, np.exp(-s))
    log_rise = count * special.log_expit(s) + shape * special.log_expit(-s)
    log_rise -= special.betaln(count, shape)
    # Where the tail underflows, Mills's ratio is close to the inverse of the density's slope.
    far = log_rise - np.log(np.maximum(count * p - shape * q, 1))
    log_tail = np.where(tail > 1e-280, np.log(np.maximum(tail, 1e-280)), far)
    return log_tail, np.exp(log_rise - log_tail)


class _ConjugatePosterior:
    """Given k, p is Beta(A, B), and demand over T is beta negative binomial with shape r = T·k.

        P(D = x) = C(r + x − 1, x) · B(A + r, B + x) / B(A, B),  E[D] = r·B / (A − 1)

    That gives the mean and the table of small stocks. Larger ones take nodes in p as well.
    """

    def __init__(self, counted: Counted, horizon: Floats) -> None:
        self._counted, self._horizon, density = counted, horizon, _Density(counted)
        self._layout, self._k, self._weights = density.conjugate_nodes()
        self._beta = density.beta(self._k, self._layout.owner)

    def demand(self, length: Floats) -> Mixture:
        mean = length * self._counted.units / self._counted.time
        return Mixture(mean, partial(self._nodes, length), partial(self._table, length))

    @cached_property
    def _joint(self) -> "JointPosterior":
        return JointPosterior.of(self._counted.panel, self._counted.prior, self._horizon)

    def _nodes(self, length: Floats) -> Nodes:
        return self._joint.nodes(length)

    def _table(self, length: Floats) -> Table:
        r, (a, b) = length[self._layout.owner] * self._k, self._beta
        first = self._weights * np.exp(special.betaln(a + r, b) - special.betaln(a, b))
        return Table(self._layout, first, partial(_beta_ratio, r, b, a + r + b))


def _beta_ratio(r: Floats, b: Floats, total: Floats, x: int) -> Floats:
    return (r + (x - 1)) * (b + (x - 1)) / (x * (total + (x - 1)))


@dataclass(frozen=True)
class JointPosterior:
    """The posterior of k and p on nodes, to about six digits. It can take in a period at a time.

    Its mean demand leaves out the chances below exp(−20), which matters only under a weak Beta
    prior, before a few periods in full.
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
        counted = Counted(panel, prior)
        _, past = counted.as_if_seen
        horizon = np.minimum(horizon, _FURTHEST * past)
        time = _HEADROOM * (past + horizon)
        items, k, s, log_weights = _Density(counted).joint_nodes(time)
        log_weights -= np.maximum.reduceat(log_weights, Ragged(np.bincount(items)).starts)[items]
        kept = log_weights > -_DEPTH
        nodes = (each[kept] for each in (k, s, log_weights, log_weights))
        return cls(panel, prior, horizon, time - past, Ragged(np.bincount(items[kept])), *nodes)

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

    def demand(self, length: Floats) -> Mixture:
        layout, weights, mean, _ = self._in_a_period
        return Mixture(length * layout.sum(weights * mean), partial(self.nodes, length))

    def nodes(self, length: Floats) -> Nodes:
        """Return the nodes of demand over this length, laid anew if it needs closer ones."""
        close = self
        if (longer := length > self.room).any():
            close = self.of(self.panel, self.prior, np.where(longer, length, self.horizon))
        layout, weights, mean, _ = close._in_a_period
        periods = length[layout.owner]
        return Nodes(layout, weights, periods * mean, np.where(periods > 0, periods * close.k, 1))

    @cached_property
    def _in_a_period(self) -> Nodes:
        weights = self.layout.normalised(self.log_weights)
        return Nodes(self.layout, weights, self.k * np.exp(self.s), self.k)
