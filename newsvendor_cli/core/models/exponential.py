"""Exponential sales with an unknown rate."""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, anywhere
from newsvendor_cli.core.demand.continuous import BetaPrime, Gamma
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, censored, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import HOW_TO_ADD, Prior
from newsvendor_cli.core.quadrature import levels_of_chance


class ExponentialModel(Model):
    """Each period is exponential with rate λ = 1 / mean demand, and λ has the prior Gamma(a, b).

    With n periods seen in full, and Σx units sold in all periods, sold out or not, the posterior
    is Gamma(a + n, b + Σx). Over T periods

        D = (b + Σx) · Gamma(T) / Gamma(a + n)

    The classical demand is Gamma with shape T and mean T·Σx / n.
    """

    stock_outs = "censored"
    takes_prior = True

    @classmethod
    def prior_with(cls, mean: float, precision: float) -> Prior:
        """Mean demand, 1/λ, is inverse Gamma."""
        return Prior(precision + 2, mean * (precision + 1))

    def posterior(self, panel: Panel) -> tuple[Floats, Floats]:
        """Return a + n and b + Σx."""
        shape = self.prior.shape + Observed.of(panel).time
        return shape, self.prior.rate + np.nansum(panel.sales, axis=1)

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        shape, scale = self.posterior(panel)
        unanswered = (
            *no_ceiling(panel, shape == 0),
            Note(
                "needs_a_sale",
                f"the exponential model needs some sales above 0 ({HOW_TO_ADD})",
                (scale == 0) & (shape > 0),
            ),
            Note(
                "part_period_sold_out",
                "the exponential model cannot take a part period that sold out "
                "(cut it off with until)",
                anywhere(censored(panel) & (panel.exposure < 1)),
            ),
        )
        demand = GammaExponential(
            horizon, np.where(shape > 0, shape, 2), np.where(scale > 0, scale, 1)
        )
        return Forecast(demand, unanswered=unanswered)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        time = Observed.of(panel).time
        mean = np.nansum(panel.sales, axis=1) / np.where(time > 0, time, 1)
        return Forecast(Gamma(horizon, horizon * mean), unanswered=no_ceiling(panel, time == 0))


class GammaExponential(BetaPrime):
    """After m more periods the shape is b + m, and the scale is s / Beta(b, m)."""

    def after(self, time: float) -> tuple[Demand, Floats]:
        periods, shape, scale = self._periods * self._some, self._shape, self._scale
        levels, weights = levels_of_chance()
        if time > 1e9:
            return Gamma(periods, periods * scale / special.gammaincinv(shape, levels)), weights
        scales = scale / special.betaincinv(shape, time, levels)
        return BetaPrime(periods, shape + time, scales), weights
