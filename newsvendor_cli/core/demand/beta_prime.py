"""Beta prime demand: a sum of exponential periods whose rate is Gamma distributed."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.protocol import Position


class BetaPrime:
    """D = scale · Gamma(periods) / Gamma(shape). The mean is infinite for shape ≤ 1."""

    whole = False

    def __init__(self, periods: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> None:
        periods, self._shape, self._scale = aligned(periods, shape, scale)
        self._some = periods > 0
        self._periods = np.where(self._some, periods, 1)
        finite = periods * self._scale / np.where(self._shape > 1, self._shape - 1, 1)
        self.mean = np.where((self._shape > 1) | ~self._some, finite, np.inf)

    def at(self, stock: ArrayLike) -> Position:
        stock, a, b, scale, mean = aligned(
            stock, self._periods, self._shape, self._scale, self.mean
        )
        held = np.maximum(stock, 0)
        x = held / (held + scale)
        service = np.where(self._some, special.betaincc(b, a, scale / (held + scale)), stock >= 0)
        heavy = np.isinf(mean)
        sold = np.where(heavy, 0, mean) * special.betainc(a + 1, np.where(b > 1, b - 1, 1), x)
        a, b, x = a[heavy], b[heavy], np.minimum(x[heavy], 1 - 1e-12)
        integral = x ** (a + 1) / (a + 1) * special.hyp2f1(a + 1, 2 - b, a + 2, x)
        sold[heavy] = scale[heavy] * integral / special.beta(a, b)
        return Position(stock, service, np.maximum(held * service - sold, 0))

    def quantile(self, level: ArrayLike) -> Position:
        x = special.betaincinv(self._periods, self._shape, level)
        rest = np.maximum(special.betainccinv(self._shape, self._periods, level), 1e-200)
        return self.at(self._scale * x / rest * self._some)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        rates = rng.gamma(self._shape.item(), 1 / self._scale.item(), count)
        return rng.gamma(self._periods.item(), 1 / np.maximum(rates, 1e-200)) * self._some
