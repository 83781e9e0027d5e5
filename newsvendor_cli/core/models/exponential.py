"""Exponential sales with a Gamma prior on their rate, which is 1 / mean demand."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, anywhere
from newsvendor_cli.core.demand.beta_prime import BetaPrime
from newsvendor_cli.core.demand.gamma import Gamma
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.observed import Observed, censored, no_ceiling
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import HOW_TO_ADD, Prior


def predict(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """A sold-out period adds its sales to the posterior's rate, and nothing to its shape."""
    shape = prior.shape + Observed.of(panel).time
    scale = prior.rate + np.nansum(panel.sales, axis=1)
    unanswered = no_ceiling(panel, shape == 0) | {
        f"the exponential model needs some sales above 0 ({HOW_TO_ADD})": (scale == 0)
        & (shape > 0),
        "the exponential model cannot take a part period that sold out (cut it off with until)": (
            anywhere(censored(panel) & (panel.exposure < 1))
        ),
    }
    demand = BetaPrime(horizon, np.where(shape > 0, shape, 2), np.where(scale > 0, scale, 1))
    return Forecast(demand, unanswered=unanswered)


def classical(panel: Panel, horizon: Floats) -> Forecast:
    time = Observed.of(panel).time
    mean = np.nansum(panel.sales, axis=1) / np.where(time > 0, time, 1)
    return Forecast(Gamma(horizon, horizon * mean), unanswered=no_ceiling(panel, time == 0))
