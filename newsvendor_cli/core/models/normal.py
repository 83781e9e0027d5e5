"""Normal sales with unknown mean and variance, under the reference prior 1/σ²."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.normal import Normal
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.demand.student import Student
from newsvendor_cli.core.forecast import Forecast, Notes
from newsvendor_cli.core.models.observed import Observed
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior


def predict(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    """Student t: the periods of the horizon share one unknown mean."""
    seen = Observed.of(panel)
    freedom = np.maximum(seen.periods - 1, 1)
    variance = seen.squares / freedom * horizon * (1 + horizon / np.maximum(seen.time, 1e-9))
    demand = Student(freedom, horizon * seen.rate, np.sqrt(variance))
    notes = {"sales never varied, so the normal model takes demand as certain": seen.squares == 0}
    too_few = {"the normal model needs sales for at least two periods": seen.periods < 2}
    return Forecast(demand, notes | negative_share(demand), too_few)


def classical(panel: Panel, horizon: Floats) -> Forecast:
    seen = Observed.of(panel)
    variance = horizon * seen.squares / np.maximum(seen.periods, 1)
    return Forecast(Normal(horizon * seen.rate, np.sqrt(variance)))


def negative_share(demand: Demand) -> Notes:
    text = "over 1% of this normal demand is negative (a model that cannot go below 0 fits better)"
    return {text: demand.at(-1e-200).service > 0.01}
