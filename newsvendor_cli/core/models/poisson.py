"""The paper's model: Poisson arrivals at an unknown rate, each buying one unit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, anywhere, floats
from newsvendor_cli.core.demand.batches import Split
from newsvendor_cli.core.demand.conjugate import GammaPoisson
from newsvendor_cli.core.demand.counts import Poisson
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.censored_poisson import CensoredPosterior
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, censored, fractional, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior, never_sold

_POOR_FIT = "poor fit: sales are too spread out for the Poisson model, so service will fall short"


class PoissonModel(Model):
    """Sales in time t are Poisson(θ·t), and the rate θ has the prior Gamma(a, b).

    After n units in time Σv the posterior is Gamma(a + n, b + Σv), so over a horizon T

        D ~ NegativeBinomial(shape a + n, mean T·(a + n) / (b + Σv))

    These are the paper's (11), (13) and (15), where a = b = 0. A period that sold out at a known
    time adds that time to Σv, and any other enters through `CensoredPosterior`. The classical
    demand is Poisson(T·n / Σv).
    """

    stock_outs = "censored"
    takes_prior = takes_arrivals = takes_times = True

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen, prior = Observed.of(panel), self.prior
        improper = seen.time + prior.rate == 0
        time = np.where(improper, 1, seen.time)
        stocked_out = anywhere(censored(panel))
        cut = stocked_out & ~improper
        others = partial(from_arrivals, seen.units[~cut], time[~cut], prior=prior)
        demand, over = others(horizon[~cut]).demand, None
        if cut.any():
            posterior = CensoredPosterior(panel.rows(cut), prior)
            demand = Split(cut, posterior.predictive(horizon[cut]), demand)
            over = _Stretches(cut, posterior, others)
        spread = overdispersed(panel, seen)
        notes = (
            never_sold((seen.units + prior.shape == 0) & ~cut & ~improper),
            Note("poor_fit", f"{_POOR_FIT} (use model negative-binomial)", spread & ~stocked_out),
            Note(
                "poor_fit",
                f"{_POOR_FIT} (use model adaptive; negative-binomial cannot take stock-outs)",
                spread & stocked_out,
            ),
            fractional(seen),
        )
        return Forecast(demand, notes, no_ceiling(panel, improper), over=over)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        rate, improper = seen.rate.copy(), seen.time == 0
        cut = anywhere(censored(panel)) & ~improper
        if cut.any():
            rate[cut] = CensoredPosterior(panel.rows(cut), Prior()).peak()
        return Forecast(Poisson(horizon * rate), unanswered=no_ceiling(panel, improper))


class _Stretches:
    """Demand over any length of time, from one posterior. Each length is worked out once."""

    def __init__(
        self, cut: Mask, posterior: CensoredPosterior, others: Callable[[Floats], Forecast]
    ) -> None:
        """`posterior` is that of the `cut` items, and `others` forecasts the rest."""
        self._cut, self._posterior, self._others = cut, posterior, others
        self._found: dict[bytes, Demand] = {}

    def __call__(self, length: Floats) -> Demand:
        cut, key = self._cut, length.tobytes()
        if key not in self._found:
            others = self._others(length[~cut]).demand
            self._found[key] = Split(cut, self._posterior.tabulated(length[cut]), others)
        return self._found[key]


def gamma_posterior(panel: Panel, prior: Prior) -> tuple[Floats, Floats]:
    """Return the shape and the rate of the Gamma with the mean and the variance of θ's posterior.

    It is the posterior itself, unless some period sold out at an unknown time.
    """
    seen = Observed.of(panel)
    shape, rate = prior.shape_after(seen.units)[0], prior.rate + seen.time
    cut = anywhere(censored(panel)) & (rate > 0)
    if cut.any():
        mean, variance = CensoredPosterior(panel.rows(cut), prior).moments()
        shape[cut], rate[cut] = mean**2 / variance, mean / variance
    return shape, np.where(rate > 0, rate, 1)


def from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike, prior: Prior
) -> Forecast:
    """`arrivals` is n, `elapsed` is Σv and `horizon` is T."""
    shape, note = prior.shape_after(arrivals)
    return Forecast(GammaPoisson(shape, prior.rate + floats(elapsed), floats(horizon)), (note,))


def classical_from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike
) -> Forecast:
    return Forecast(Poisson(floats(horizon) * floats(arrivals) / floats(elapsed)))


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
    freedom = np.maximum(seen.periods - 1, 1)
    spread = statistic > 1.2 * freedom
    spread[spread] = special.chdtrc(freedom[spread], statistic[spread]) < 0.01
    return spread
