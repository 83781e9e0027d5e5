"""Posterior predictive demands that can say what more data might make of them.

`after(time)` is a batch of the demands that one item may have once it has been observed for that
much longer, with the chance of each. After infinite time its parameters are known.
"""

from typing import Protocol, runtime_checkable

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.continuous import BetaPrime, Gamma, Normal, Student
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.protocol import Demand, pmf
from newsvendor_cli.errors import InputError

_NODES = 4001
_REACH = 7  # standard deviations of a normal


@runtime_checkable
class Learning(Protocol):
    def after(self, time: float) -> tuple[Demand, Floats]:
        """The preposterior: a batch of demands, and the chance of each."""


class GammaPoisson(NegativeBinomial):
    """Poisson demand over the `horizon`, at a rate that is Gamma(shape, rate): (13) into (15)."""

    def __init__(self, shape: Floats, rate: Floats, horizon: Floats) -> None:
        super().__init__(shape, horizon * shape / rate)
        self._posterior = shape, rate, horizon

    def after(self, time: float) -> tuple[Demand, Floats]:
        shape, rate, horizon = self._posterior
        levels, weights = _levels(_NODES)
        if time * shape / rate > 1e12:
            return Poisson(horizon * special.gammaincinv(shape, levels) / rate), weights
        coming = NegativeBinomial(shape, time * shape / rate)
        counts = coming.quantile(levels).stock
        if counts[-1] - counts[0] < 10 * _NODES:
            counts = np.arange(counts[0], counts[-1] + 1)
            weights = pmf(coming, counts)
        return GammaPoisson(shape + counts, rate + time, horizon), weights


class GammaExponential(BetaPrime):
    """After m more periods the shape is b + m, and the scale is s / Beta(b, m)."""

    def after(self, time: float) -> tuple[Demand, Floats]:
        periods, shape, scale = self._periods * self._some, self._shape, self._scale
        levels, weights = _levels(_NODES)
        if time > 1e9:
            return Gamma(periods, periods * scale / special.gammaincinv(shape, levels)), weights
        scales = scale / special.betaincinv(shape, time, levels)
        return BetaPrime(periods, shape + time, scales), weights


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
        (first, across), (second, down) = _levels(401), _levels(41)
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


def _levels(count: int) -> tuple[Floats, Floats]:
    """The trapezoid rule for a uniform level, on the normal scale so that it reaches the tails."""
    z = np.linspace(-_REACH, _REACH, count)
    weights = np.exp(-z * z / 2)
    return special.ndtr(z), weights / weights.sum()
