"""Negative binomial demand: a Poisson whose rate is Gamma distributed, the paper's (15)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.demand.counts import Counts
from newsvendor_cli.core.demand.poisson import poisson_draws
from newsvendor_cli.core.demand.special import log_negative_binomial


class NegativeBinomial(Counts):
    """`shape` is the paper's n, and may be fractional; its p is shape / (shape + mean)."""

    def __init__(self, shape: ArrayLike, mean: ArrayLike) -> None:
        super().__init__(mean, 1 / floats(shape))

    @staticmethod
    def _cdf_pmf(k: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        shape, odds = 1 / spread, mean * spread
        p = 1 / (1 + odds)
        pmf = np.exp(log_negative_binomial(k, shape, mean))
        near = odds < 1e-3
        if not near.any():
            return special.betainc(shape, k + 1, p), pmf
        # Near p = 1 rounding takes digits from 1 − p, so work from the other tail. Only a
        # small F needs `betaincc` for that, which is several times as slow.
        a, b, x = np.where(near, [k + 1, shape, odds * p], [shape, k + 1, p])
        cdf = special.betainc(a, b, x)
        cdf[near] = 1 - cdf[near]
        small = np.flatnonzero(near & (cdf < 1e-3))
        cdf[small] = special.betaincc(a[small], b[small], x[small])
        return cdf, pmf

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        spread = self._spread.item()
        return poisson_draws(rng, rng.gamma(1 / spread, self.mean.item() * spread, count))
