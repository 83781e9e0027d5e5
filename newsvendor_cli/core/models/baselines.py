"""What planners use today, for the backtest to beat. Each takes sales as demand."""

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.negative_binomial import NegativeBinomial
from newsvendor_cli.core.demand.normal import Normal
from newsvendor_cli.core.demand.protocol import Position
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models import poisson
from newsvendor_cli.core.models.observed import NO_HISTORY, Observed, unflagged
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior

_WEIGHT = 0.1


class _RoundedNormal(Normal):
    whole = True

    def quantile(self, level: ArrayLike) -> Position:
        return self.at(np.rint(super().quantile(level).stock))


def classical(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """Poisson at the mean."""
    return poisson.classical(unflagged(panel), horizon)


def classical_normal(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """The mean plus z sample standard deviations, rounded."""
    seen = Observed.of(unflagged(panel))
    sd = np.sqrt(horizon * seen.squares / np.maximum(seen.periods - 1, 1))
    demand = _RoundedNormal(horizon * seen.rate, sd)
    return Forecast(demand, unanswered={NO_HISTORY: seen.time == 0})


def sba(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """The Syntetos–Boylan level and its smoothed squared error, as a negative binomial."""
    seen = Observed.of(unflagged(panel))
    hits = np.maximum(np.count_nonzero(seen.sales, axis=1), 1)
    size, interval = seen.units / hits, np.maximum(seen.time, 1e-9) / hits
    squared_error = seen.squares / np.maximum(seen.periods, 1)
    waited = np.zeros(len(panel))
    for sales, exposure in zip(seen.sales.T.copy(), seen.exposure.T.copy(), strict=True):
        error = sales - (1 - _WEIGHT / 2) * size / interval * exposure
        squared_error += _WEIGHT * (error**2 - squared_error * exposure)
        waited += exposure
        sold = sales > 0
        size += _WEIGHT * (sales - size) * sold
        interval += _WEIGHT * (waited - interval) * sold
        waited *= ~sold
    mean = horizon * (1 - _WEIGHT / 2) * size / interval
    variance = np.maximum(horizon * squared_error, 1.05 * mean)
    shape = np.where(mean > 0, mean**2 / np.maximum(variance - mean, 1e-300), 1)
    return Forecast(NegativeBinomial(shape, mean), unanswered={NO_HISTORY: seen.time == 0})
