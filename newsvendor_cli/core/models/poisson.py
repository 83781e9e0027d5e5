"""The paper's model: Poisson arrivals at an unknown rate, each buying one unit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere, floats
from newsvendor_cli.core.demand.conjugate import GammaPoisson
from newsvendor_cli.core.demand.counts import Poisson, log_poisson, log_poisson_tail
from newsvendor_cli.core.demand.mixture import CountMixture
from newsvendor_cli.core.demand.protocol import Demand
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
from newsvendor_cli.core.models.timing import timed
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior, never_sold
from newsvendor_cli.core.quadrature import Nodes, support, trapezoid
from newsvendor_cli.core.search import first_true

_POOR_FIT = (
    "poor fit: sales are too spread out for the Poisson model, so service will fall short "
    "(use model negative-binomial)"
)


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
        seen, prior = Observed.of(panel), self.prior
        improper = seen.time + prior.rate == 0
        time = np.where(improper, 1, seen.time)
        is_censored = anywhere(censored(panel)) & ~improper
        shape, rate = prior.shape_after(seen.units)[0], prior.rate + time
        over: Callable[[Floats], Demand]
        over = partial(GammaPoisson, shape[~is_censored], rate[~is_censored])
        if is_censored.any():
            posterior = CensoredPosterior(panel.rows(is_censored), prior)
            over = OverTime(partial(split_over_time, is_censored, posterior.predictive, over))
        notes = (
            never_sold((seen.units + prior.shape == 0) & ~is_censored & ~improper),
            Note("poor_fit", _POOR_FIT, overdispersed(panel, seen)),
            fractional(seen),
        )
        return Forecast(over(horizon), notes, no_ceiling(panel, improper), over=over)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        rate, improper = seen.rate.copy(), seen.time == 0
        is_censored = anywhere(censored(panel)) & ~improper
        if is_censored.any():
            rate[is_censored] = CensoredPosterior(panel.rows(is_censored), Prior()).mode()
        return Forecast(Poisson(horizon * rate), unanswered=no_ceiling(panel, improper))


def gamma_posterior(panel: Panel, prior: Prior) -> tuple[Floats, Floats]:
    """Return the shape and the rate of the Gamma with the mean and the variance of θ's posterior.

    It is the posterior itself, unless some period sold out at an unknown time.
    """
    seen = Observed.of(panel)
    shape, rate = prior.shape_after(seen.units)[0], prior.rate + seen.time
    is_censored = anywhere(censored(panel)) & (rate > 0)
    if is_censored.any():
        mean, variance = CensoredPosterior(panel.rows(is_censored), prior).moments()
        shape[is_censored], rate[is_censored] = mean**2 / variance, mean / variance
    return shape, np.where(rate > 0, rate, 1)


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
    That is log-concave in t = log θ, and is integrated there. Every item must have a censored
    period, and a fully observed one or a prior rate.
    """

    def __init__(self, panel: Panel, prior: Prior) -> None:
        seen = Observed.of(panel)
        self._shape, self._rate = prior.shape + seen.units, prior.rate + seen.time
        self._bounds = Tally(censored(panel), panel.sales, panel.exposure)

    def mode(self) -> Floats:
        """The most likely θ; under the paper's prior, the maximum likelihood estimate."""

        def falling(theta: Floats, items: Ints) -> Mask:
            def score(sales: Floats, exposure: Floats, i: Ints) -> Floats:
                mean = np.maximum(theta[i], 1e-100) * exposure
                return sales * np.exp(log_poisson(sales, mean) - log_poisson_tail(sales, mean))

            return self._shape[items] + self._bounds.sum(score, items) <= self._rate[items] * theta

        guess = (self._shape + 1) / self._rate
        return first_true(falling, guess, guess, False)

    def predictive(self, horizon: Floats) -> Demand:
        nodes = self._nodes(horizon)
        return CountMixture(nodes, horizon[nodes.layout.owner] * np.exp(nodes.points))

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance of θ."""
        layout, points, weights = self._nodes(np.ones(len(self._shape)))
        theta = np.exp(points)
        mean = layout.sum(weights * theta)
        return mean, layout.sum(weights * (theta - mean[layout.owner]) ** 2)

    @cached_property
    def _support(self) -> tuple[Floats, Floats]:
        most = (self._shape + self._bounds.sum(lambda sales, _, i: sales) + 1) / self._rate
        return support(self._log_density, np.log(most) - 100, np.log(most) + 5)

    def _nodes(self, horizon: Floats) -> Nodes:
        """Return values of log θ that are close enough for demand over this horizon."""
        low, high = self._support
        time = self._rate + self._bounds.sum(lambda _, exposure, i: exposure) + horizon
        return trapezoid(self._log_density, low, high, time * np.exp(high))

    def _log_density(self, t: Floats, items: Ints) -> Floats:
        theta = np.exp(t)
        tails = self._bounds.sum(
            lambda sales, exposure, i: log_poisson_tail(sales, theta[i] * exposure), items
        )
        return log_poisson(self._shape[items], self._rate[items] * theta) + tails
