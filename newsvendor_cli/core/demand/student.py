"""Student t demand: normal demand whose mean and variance are both uncertain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned
from newsvendor_cli.core.demand.normal import Normal


class Student(Normal):
    """With one degree of freedom there is no mean, and the leftover is its finite part."""

    def __init__(self, freedom: ArrayLike, centre: ArrayLike, scale: ArrayLike) -> None:
        self._freedom, centre, scale = aligned(freedom, centre, scale)
        super().__init__(centre, scale)
        self.mean = np.where((self._freedom > 1) | (scale == 0), centre, np.nan)

    def _standard(self, z: Floats) -> tuple[Floats, Floats]:
        nu = self._freedom
        cdf, log_kernel = special.stdtr(nu, z), np.log1p(z * z / nu)
        # −E[Z; Z ≤ z] = pdf(z) · (ν + z²) / (ν − 1)
        scaled = np.sqrt(nu) * np.exp(-special.betaln(nu / 2, 0.5) - (nu - 1) / 2 * log_kernel)
        below = np.where(nu > 1, scaled / np.where(nu > 1, nu - 1, 1), -log_kernel / (2 * np.pi))
        return cdf, z * cdf + below

    def _standard_quantile(self, level: ArrayLike) -> Floats:
        return special.stdtrit(self._freedom, level)

    def _standard_draws(self, rng: np.random.Generator, count: int) -> Floats:
        nu = self._freedom.item()
        return np.sqrt(nu / rng.chisquare(nu, count)) * rng.standard_normal(count)
