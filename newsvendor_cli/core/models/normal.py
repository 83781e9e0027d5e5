"""Normal sales with unknown mean and variance."""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.continuous import Normal, Student
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.quadrature import levels_of_chance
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
        certain = Note(
            "never_varied",
            "sales never varied, so the normal model takes demand as certain",
            seen.squares == 0,
        )
        too_few = Note(
            "too_few_periods",
            "the normal model needs sales for at least two periods",
            seen.periods < 2,
        )
        return Forecast(demand, (certain, negative_share(demand)), (too_few,))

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
