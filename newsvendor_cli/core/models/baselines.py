"""What planners use today, for the backtest to beat. Each takes sales as demand."""

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.demand.protocol import StockOutcome
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import PlugInModel
from newsvendor_cli.core.models.observed import Observed, unobserved
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.panel import Panel


class _RoundedNormal(Normal):
    whole = True

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(np.rint(super().quantile(level).stock))


class Classical(PlugInModel):
    """D ~ Poisson(T·x̄), for a horizon T and mean sales x̄."""

    stock_outs = "ignored"

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return PoissonModel().classical(panel, horizon)


class ClassicalNormal(PlugInModel):
    """The order is T·x̄ + z·s·√T, rounded, for a horizon T, mean sales x̄ and sample s.d. s."""

    stock_outs = "ignored"

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        sd = np.sqrt(horizon * seen.squares / np.maximum(seen.periods - 1, 1))
        demand = _RoundedNormal(horizon * seen.rate, sd)
        return Forecast(demand, unanswered=(unobserved(seen.time == 0),))
