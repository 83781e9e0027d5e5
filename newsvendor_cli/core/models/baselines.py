"""What planners use today, for the backtest to beat. None learns from a stock-out."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, anywhere
from newsvendor_cli.core.compiled import dense, kernel
from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.demand.discrete import Observations
from newsvendor_cli.core.demand.protocol import StockOutcome
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import PlugInModel
from newsvendor_cli.core.models.observed import Observed, unobserved
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel

_ALPHA = 0.1
_SEASONS = 4
_LENGTHS = {"day": 7, "week": 52, "month": 12}


class _Baseline(PlugInModel):
    stock_outs = "ignored"


class _RoundedNormal(Normal):
    whole = True

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(np.rint(super().quantile(level).stock))


class Classical(_Baseline):
    """D ~ Poisson(T·x̄), for a horizon T and mean sales x̄."""

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return PoissonModel().classical(panel, horizon)


class ClassicalNormal(_Baseline):
    """The order is T·x̄ + z·s·√T, rounded, for a horizon T, mean sales x̄ and sample s.d. s."""

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        sd = np.sqrt(horizon * seen.squares / np.maximum(seen.periods - 1, 1))
        demand = _RoundedNormal(horizon * seen.rate, sd)
        return Forecast(demand, unanswered=(unobserved(seen.time == 0),))


class SyntetosBoylan(_Baseline):
    """Croston's method (1972) with Syntetos and Boylan's correction (2005), as a negative binomial.

    The size z of a sale, the interval p between sales and the squared error e² are smoothed
    exponentially with weight α = 0.1, from their means over the history. Over a horizon T

        E[D] = T·(1 − α/2)·z / p,  Var[D] = max(T·e², 1.05·E[D])
    """

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        occasions = np.maximum(np.count_nonzero(seen.sales, axis=1), 1)
        size, interval = seen.units / occasions, np.maximum(seen.time, 1e-9) / occasions
        squared_error = seen.squares / np.maximum(seen.periods, 1)
        _smooth(dense(seen.sales), dense(seen.exposure), size, interval, squared_error)

        mean = horizon * ((1 - _ALPHA / 2) * size / interval)
        demand = _with_moments(mean, horizon * squared_error)
        return Forecast(demand, unanswered=(unobserved(seen.time == 0),))


@kernel
def _smooth(sales: Floats, exposure: Floats, size: Floats, interval: Floats, error: Floats) -> None:
    """Take each item's z, p and e² through its periods. A part period forgets only its share."""
    for item in range(len(sales)):
        z, p, e2, waited = size[item], interval[item], error[item], 0.0
        for t in range(sales.shape[1]):
            sale, time = sales[item, t], exposure[item, t]
            e2 += _ALPHA * ((sale - (1 - _ALPHA / 2) * z / p * time) ** 2 - time * e2)
            waited += time
            if sale > 0:
                z, p, waited = z + _ALPHA * (sale - z), p + _ALPHA * (waited - p), 0.0
        size[item], interval[item], error[item] = z, p, e2


class SeasonalMean(_Baseline):
    """A period's mean is that of the same weekday, week or month in the last four seasons.

    It is the mean of those seasons where that period was not seen. A period's variance is the mean
    squared change from one season to the next, times (1 + 1/k)/2 for k seasons, and at least 1.05
    times the mean. D ~ NegativeBinomial with the horizon's sums of the two.
    """

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return self.forecast_from(panel, horizon, 0, horizon)

    def forecast_from(self, panel: Panel, horizon: Floats, start: float, reach: Floats) -> Forecast:
        length, rest = divmod(_LENGTHS.get(panel.calendar.unit, 1), panel.calendar.step)
        length = 1 if rest else length
        seen = Observed.of(panel.span(max(panel.periods - _SEASONS * length, 0), panel.periods))
        lacking = ((0, 0), (_SEASONS * length - seen.sales.shape[1], 0))
        sales, time = (
            np.pad(cells, lacking).reshape(len(panel), _SEASONS, length)
            for cells in (seen.sales, seen.exposure)
        )
        seasons = time.sum(axis=1)
        means = np.where(
            seasons > 0, sales.sum(axis=1) / np.maximum(seasons, 1e-9), seen.rate[:, None]
        )
        paired = (time[:, 1:] == 1) & (time[:, :-1] == 1)
        pairs = paired.sum(axis=(1, 2))
        changes = (np.diff(sales, axis=1) ** 2 * paired).sum(axis=(1, 2))
        variance = np.where(
            pairs > 0,
            changes / np.maximum(pairs, 1) * (1 + 1 / np.maximum(seasons.mean(axis=1), 1)) / 2,
            2 * seen.squares / np.maximum(seen.periods - 1, 1),
        )
        window = partial(_window, means, variance, start + panel.exposure[-1] - 1)
        unanswered = (unobserved(seen.time == 0),)
        return Forecast(window(0 * horizon, horizon), unanswered=unanswered, window=window)


def _window(
    means: Floats, variance: Floats, now: float, start: Floats, length: Floats
) -> NegativeBinomial:
    """`means` begins with the period after the last, which starts `-now` periods from now."""
    running, rows = np.cumsum(means, axis=1), np.arange(len(means))

    def until(time: Floats) -> Floats:
        seasons, within = np.divmod(now + time, means.shape[1])
        period = np.minimum(within.astype(np.int64), means.shape[1] - 1)
        unspent = (period + 1 - within) * means[rows, period]
        return seasons * running[:, -1] + running[rows, period] - unspent

    mean = np.maximum((until(start + length) - until(start)).round(9), 0)
    return _with_moments(mean, length * variance)


def _with_moments(mean: Floats, variance: Floats) -> NegativeBinomial:
    """The variance is raised to 1.05 times the mean, if it is less."""
    excess = np.maximum(variance - mean, 0.05 * mean)
    return NegativeBinomial(np.where(mean > 0, mean**2 / np.maximum(excess, 1e-300), 1), mean)


class EmpiricalModel(PlugInModel):
    """F(Q) is the share of past runs of T whole periods, overlapping, that sold at most Q."""

    stock_outs = "refused"

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        width = np.minimum(horizon, panel.periods + 1).astype(np.int64)[:, None]
        ends = np.minimum(np.arange(panel.periods) + width, panel.periods)

        def window_sums(cells: Floats) -> Floats:
            running = np.cumsum(np.pad(cells, ((0, 0), (1, 0))), axis=1)
            return np.take_along_axis(running, ends, axis=1) - running[:, :-1]

        usable = window_sums((seen.exposure == 1) * 1.0) == width
        # Rounding takes out what subtracting running totals leaves in fractional sales.
        sums = np.sort(np.where(usable, np.round(window_sums(seen.sales), 9), np.inf), axis=1)
        weights = np.isfinite(sums)
        sums = np.maximum.accumulate(np.where(weights, sums, 0), axis=1)
        weights[:, 0] = True
        needs = "the empirical model needs"
        too_short = f"{needs} a run of observed periods as long as the horizon"
        unanswered = (
            Note("part_horizon", f"{needs} a horizon of whole periods", horizon % 1 > 0),
            Note("too_few_periods", too_short, ~anywhere(usable)),
        )
        return Forecast(Observations(sums, weights), unanswered=unanswered, bounded=True)
