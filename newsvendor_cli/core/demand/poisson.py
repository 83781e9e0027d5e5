"""Poisson demand: what the classical model believes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.counts import Counts
from newsvendor_cli.core.demand.special import log_poisson


class Poisson(Counts):
    def __init__(self, mean: ArrayLike) -> None:
        super().__init__(mean, 0.0)

    @staticmethod
    def _cdf_pmf(k: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        cdf = special.gammaincc(k + 1, mean)
        # Far above a large mean, SciPy's series stops before it has converged.
        far = np.flatnonzero((mean > 1e4) & (k > mean + 4 * np.sqrt(mean)))
        cdf[far] = 1 - _upper_tail(k[far] + 1, mean[far])
        return cdf, np.exp(log_poisson(k, mean))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return poisson_draws(rng, np.broadcast_to(self.mean, count))


def poisson_draws(rng: np.random.Generator, means: Floats) -> Floats:
    """One draw for each mean. Beyond NumPy's limit the mean itself is right to nine digits."""
    return np.where(means < 1e18, rng.poisson(np.minimum(means, 1e18)), np.rint(means))


def _upper_tail(a: Floats, x: Floats) -> Floats:
    """P(X ≥ a) for a mean x well below a: two terms of Temme's expansion (DLMF 8.12)."""
    shift = np.maximum((x - a) / a, -0.5)  # the tail is 0 long before that
    eta = -np.sqrt(2 * (shift - np.log1p(shift)))
    first = 1 / shift - 1 / eta
    second = np.where(eta > -0.1, -1 / 540 - eta / 288, 0)
    remainder = np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a) * (first + second / a)
    return special.ndtr(eta * np.sqrt(a)) - remainder
