"""The conjugate models of sales that are measured, not counted: normal and exponential."""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, anywhere
from newsvendor_cli.core.demand.continuous import BetaPrime, Gamma, Normal, Student
from newsvendor_cli.core.demand.mixture import levels_of_chance
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import HOW_TO_ADD, Observed, Prior, censored, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError


class NormalModel(Model):
    """Each period is Normal(μ, σ²), under the reference prior 1/σ².

    After n periods with mean x̄ and sample variance s², the T periods of the horizon share one
    unknown mean, so

        D = T·x̄ + s·√(T·(1 + T/n)) · t,  with t Student's on n − 1 degrees of freedom

    The classical demand is Normal(T·x̄, T·s²·(n − 1)/n).
    """

    stock_outs = "refused"

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        freedom = np.maximum(seen.periods - 1, 1)
        time = np.maximum(seen.time, 1e-9)
        demand = UnknownNormal(freedom, time, seen.rate, seen.squares, horizon)
        text = "sales never varied, so the normal model takes demand as certain"
        notes = Note("never_varied", text, seen.squares == 0), negative_share(demand)
        text = "the normal model needs sales for at least two periods"
        return Forecast(demand, notes, (Note("too_few_periods", text, seen.periods < 2),))

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        variance = horizon * seen.squares / np.maximum(seen.periods, 1)
        return Forecast(Normal(horizon * seen.rate, np.sqrt(variance)))


class UnknownNormal(Student):
    """Normal periods with the prior 1/σ², after `time` with this mean and sum of squares."""

    def __init__(
        self, freedom: Floats, time: Floats, mean: Floats, squares: Floats, horizon: Floats
    ) -> None:
        variance = squares / freedom * horizon * (1 + horizon / time)
        super().__init__(freedom, horizon * mean, np.sqrt(variance))
        self._posterior = freedom, time, mean, squares, horizon

    def after(self, time: float) -> tuple[Demand, Floats]:
        """The new periods' mean is Student's t. Given it, the sum of squares grows by 1 / Beta."""
        if time < 1:
            raise InputError("more_data must be 0, or at least one period, with model normal.")
        freedom, seen, mean, squares, horizon = self._posterior
        (first, across), (second, down) = levels_of_chance(401), levels_of_chance(41)
        t, second = np.repeat(special.stdtrit(freedom, first), len(down)), np.tile(second, 401)
        weights = np.outer(across, down).ravel()
        moved = mean + t * np.sqrt(squares / freedom * (1 / seen - 1 / (seen + time)))
        squares = squares * (1 + t * t / freedom)
        if time > 1e9:
            variance = squares / (2 * special.gammaincinv((freedom + 1) / 2, second))
            return Normal(horizon * moved, np.sqrt(horizon * variance)), weights
        if time > 1:
            squares = squares / special.betaincinv((freedom + 1) / 2, (time - 1) / 2, second)
        return UnknownNormal(freedom + time, seen + time, moved, squares, horizon), weights


def negative_share(demand: Demand) -> Note:
    text = "over 1% of this normal demand is negative (a model that cannot go below 0 fits better)"
    return Note("negative_demand", text, demand.at(-1e-200).service > 0.01)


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
        no_sale = f"the exponential model needs some sales above 0 ({HOW_TO_ADD})"
        in_part = "the exponential model cannot take a part period that sold out"
        is_cut = anywhere(censored(panel) & (panel.exposure < 1))
        unanswered = (
            *no_ceiling(panel, shape == 0),
            Note("needs_a_sale", no_sale, (scale == 0) & (shape > 0)),
            Note("part_period_sold_out", f"{in_part} (cut it off with until)", is_cut),
        )
        shape, scale = np.where(shape > 0, shape, 2), np.where(scale > 0, scale, 1)
        return Forecast(GammaExponential(horizon, shape, scale), unanswered=unanswered)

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
