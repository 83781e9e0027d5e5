"""The paper's model: Poisson arrivals at an unknown rate, each buying one unit."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.demand.counts import (
    NegativeBinomial,
    Poisson,
    log_poisson,
    log_poisson_tail,
)
from newsvendor_cli.core.demand.mixture import Curve, Mixture, Nodes, Peak, even, levels_of_chance
from newsvendor_cli.core.demand.protocol import Demand, pmf
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model, exchangeable
from newsvendor_cli.core.models.observed import Counted, Observed, Prior, censored, timed
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel

_POOR_FIT = (
    "poor fit: sales are too spread out for the Poisson model, so service will fall short "
    "(use model negative-binomial)"
)


class GammaPoisson(NegativeBinomial):
    """Poisson demand over the `horizon`, at a rate that is Gamma(shape, rate): (13) into (15)."""

    def __init__(self, shape: Floats, rate: Floats, horizon: Floats) -> None:
        super().__init__(shape, horizon * shape / rate)
        self._posterior = shape, rate, horizon

    def after(self, time: float) -> tuple[Demand, Floats]:
        shape, rate, horizon = self._posterior
        levels, weights = levels_of_chance()
        if time * shape / rate > 1e12:
            return Poisson(horizon * special.gammaincinv(shape, levels) / rate), weights
        coming = NegativeBinomial(shape, time * shape / rate)
        counts = coming.quantile(levels).stock
        if counts[-1] - counts[0] < 10 * len(levels):
            counts = np.arange(counts[0], counts[-1] + 1)
            weights = pmf(coming, counts)
        return GammaPoisson(shape + counts, rate + time, horizon), weights


def from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike, prior: Prior
) -> Forecast:
    """Equation (13): after n `arrivals` in the time Σv `elapsed`, θ is Gamma(a + n, b + Σv).

    Demand over the `horizon` T is then the negative binomial of (15). The paper has a = b = 0.
    """
    shape, note = prior.shape_after(arrivals)
    return Forecast(GammaPoisson(shape, prior.rate + floats(elapsed), floats(horizon)), (note,))


def classical_from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike
) -> Forecast:
    """Poisson demand at the maximum likelihood estimate, θ = n / Σv."""
    return Forecast(Poisson(floats(horizon) * floats(arrivals) / floats(elapsed)))


class PoissonModel(Model):
    """Sales in time t are Poisson(θ·t), and the rate θ has the prior Gamma(a, b).

    Each unit sold counts as an arrival, and each period's length as time, as in `from_arrivals`. A
    period that sold out at a known time adds that time to Σv. One that sold out at an unknown time
    is censored, and enters through `CensoredPosterior`.
    """

    stock_outs = "censored"
    takes_prior = takes_arrivals = takes_times = True

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        counted = Counted(panel, self.prior)
        over = counted.over_time(
            counted.is_censored,
            lambda some: CensoredPosterior(some).demand,
            lambda others: partial(GammaPoisson, others.units, others.time),
        )
        never_sold, fractional = counted.notes
        poor_fit = Note("poor_fit", _POOR_FIT, overdispersed(panel, counted.seen))
        notes = never_sold, poor_fit, fractional
        return exchangeable(Forecast(over(horizon), notes, counted.unanswered), horizon, over)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        counted = Counted(panel, Prior())
        rate = counted.seen.rate.copy()
        if (rows := counted.is_censored).any():
            rate[rows] = CensoredPosterior(counted.rows(rows)).mode
        return Forecast(Poisson(horizon * rate), unanswered=counted.unanswered)


def gamma_posterior(panel: Panel, prior: Prior) -> tuple[Floats, Floats]:
    """Return the shape and the rate of the Gamma with the mean and the variance of θ's posterior.

    It is the posterior itself, unless some period sold out at an unknown time.
    """
    counted = Counted(panel, prior)
    shape, rate = counted.units.copy(), counted.time.copy()
    if (rows := counted.is_censored).any():
        posterior = CensoredPosterior(counted.rows(rows))
        rate[rows] = posterior.mean / posterior.variance
        shape[rows] = posterior.mean * rate[rows]
    return shape, rate


def overdispersed(panel: Panel, seen: Observed | None = None) -> Mask:
    """Which items' sales vary plainly more than a Poisson allows.

    That is Fisher's dispersion test at the 1% level, with a variance at least 1.2 times the mean.
    A period that sold out above the rate of the others counts at its sales, since its demand was
    at least that far out. `seen` is `Observed.of(panel)`, for a caller who has it.
    """
    seen = seen or Observed.of(panel)
    if panel.sold_out is not None:
        is_high = censored(panel) & (panel.sales > seen.rate[:, None] * panel.exposure)
        seen = Observed.of(replace(panel, sold_out=panel.sold_out & ~is_high))
    statistic = seen.squares / np.maximum(seen.rate, 1e-300)
    if (stopped := timed(panel) & (seen.sales > 0)).any():
        # There the count s was fixed by the stock, and the time t was chance: θ·t is Gamma(s). Its
        # normal score takes the place of Pearson's residual, whose tail would be far too long.
        rows = np.nonzero(stopped)[0]
        sold, mean = seen.sales[stopped], seen.rate[rows] * seen.exposure[stopped]
        score = special.ndtri(special.gammainc(sold, mean).clip(1e-15, 1 - 1e-15))
        statistic += np.bincount(rows, score**2 - (sold - mean) ** 2 / mean, len(panel))
    freedom = np.maximum(seen.periods - 1, 1)
    spread = statistic > 1.2 * freedom
    spread[spread] = special.chdtrc(freedom[spread], statistic[spread]) < 0.01
    return spread


class CensoredPosterior:
    """The exact posterior of θ when some periods sold out.

    It is the Gamma posterior from the other periods, times P(X ≥ sales | θ) for each censored one.
    That is log-concave in t = log θ, and is integrated there. Every item must have such a period.
    """

    def __init__(self, counted: Counted) -> None:
        self._counted, (units, self._time) = counted, counted.as_if_seen
        peak = Peak(self._log_density, np.log(units / self._time))
        self._low, self._high = peak.end(-1, 30), peak.end(1, 30)
        self.mode = np.exp(peak.mode)
        """Under the paper's prior, the maximum likelihood estimate of θ."""
        self._in_a_period = self._laid(1.0)
        layout, weights, theta, _ = self._in_a_period
        self.mean = layout.sum(weights * theta)
        self.variance = layout.sum(weights * (theta - self.mean[layout.owner]) ** 2)

    def demand(self, length: Floats) -> Mixture:
        return Mixture(length * self.mean, partial(self._nodes, length))

    def _nodes(self, length: Floats) -> Nodes:
        nodes = self._laid(np.maximum(length, 1)) if (length > 1).any() else self._in_a_period
        return nodes._replace(mean=length[nodes.layout.owner] * nodes.mean)

    def _laid(self, length: Floats | float) -> Nodes:
        """Return values of θ that are close enough for demand over this length, to 1e-12."""
        curvature = (self._time + length) * np.exp(self._high)
        layout, t = even(self._low, self._high, 0.75 / np.sqrt(curvature + 6), 20_000)
        return Nodes(layout, layout.normalised(self._log_density(t, layout.owner).value), np.exp(t))

    def _log_density(self, t: Floats, i: Ints) -> Curve:
        theta = np.exp(t)

        def bound(sales: Floats, exposure: Floats, j: Ints) -> Floats:
            mean = theta[j] * exposure
            log_tail = log_poisson_tail(sales, mean)
            slope = sales * np.exp(log_poisson(sales, mean) - log_tail)
            return np.array([log_tail, slope, np.clip(slope * (slope - sales + mean), 0, mean)])

        value, slope, curvature = self._counted.bounds.sum(bound, i)
        units, mean = self._counted.units[i], self._counted.time[i] * theta
        return Curve(value + log_poisson(units, mean), slope + units - mean, curvature + mean)
