"""What the Poisson and the negative binomial share: a pmf recurrence and a closed-form leftover.

With c the inverse of the shape (0 for the Poisson),

    pmf(k + 1) = pmf(k) · μ · (1 + c·k) / ((1 + c·μ) · (k + 1))
    E[(Q − D)⁺] = (Q − μ) · F(k) + μ · (1 + c·k) · pmf(k),  k = ⌊Q⌋

so a quantile costs one evaluation of F near the answer and a short walk from there.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.protocol import Position, reachable
from newsvendor_cli.core.demand.search import first_true

_BLOCK = 16384  # items at a time, so that the temporaries stay in cache
_FROM_ZERO = 10  # below this, summing from 0 is cheaper than evaluating F
_WALK = 48  # steps, after which a bisection takes over


class Counts(ABC):
    """Whole-unit demand with mean μ and variance μ · (1 + c·μ)."""

    whole = True

    def __init__(self, mean: ArrayLike, spread: ArrayLike) -> None:
        self.mean, self._spread = aligned(mean, spread)

    @staticmethod
    @abstractmethod
    def _cdf_pmf(k: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """F(k) and pmf(k) at whole k ≥ 0."""

    def at(self, stock: ArrayLike) -> Position:
        return self._in_blocks(self._at, floats(stock))

    def quantile(self, level: ArrayLike) -> Position:
        level = floats(level)
        return self._in_blocks(self._quantile, reachable(level), special.ndtri(level))

    def _in_blocks(self, work: Callable[..., Position], *arguments: Floats) -> Position:
        arrays = aligned(self.mean, self._spread, *arguments)
        result = np.empty((3, len(arrays[0])))
        for start in range(0, result.shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            parts = work(*(array[block] for array in arrays))
            for row, part in zip(result, parts, strict=True):
                row[block] = part
        return Position(*result)

    def _at(self, mean: Floats, spread: Floats, stock: Floats) -> Position:
        k = np.floor(np.maximum(stock, 0))
        cdf, pmf = self._cdf_pmf(k, mean, spread)
        return _position(stock, k, cdf * (stock >= 0), pmf * (stock >= 0), mean, spread)

    def _quantile(self, mean: Floats, spread: Floats, target: Floats, z: Floats) -> Position:
        sd = np.sqrt(mean * (1 + spread * mean))
        k = _first_guess(mean, spread, sd, z)
        k *= (k >= _FROM_ZERO) | (mean > 100)
        cdf, pmf = np.empty((2, len(k)))
        zero = np.flatnonzero(k == 0)
        cdf[zero] = pmf[zero] = _chance_of_none(mean[zero], spread[zero])
        index = np.flatnonzero(k)
        for _ in range(4):  # Newton steps, while the answer is too far to walk to
            cdf[index], pmf[index] = self._cdf_pmf(k[index], mean[index], spread[index])
            index = index[np.abs(target[index] - cdf[index]) > pmf[index] * (_WALK / 2)]
            if not index.size:
                break
            jump = (target[index] - cdf[index]) / np.maximum(pmf[index], 1e-300)
            k[index] += np.rint(np.clip(jump, -np.minimum(sd[index], k[index] / 2), sd[index]))
        else:
            cdf[index] = np.nan
        _walk(k, cdf, pmf, target, mean, spread)
        lost = np.flatnonzero(~((cdf >= target) & ((cdf - pmf < target) | (k == 0))))
        if lost.size:
            mu, c, goal = mean[lost], spread[lost], target[lost]
            k[lost] = first_true(
                lambda x, i: self._cdf_pmf(x, mu[i], c[i])[0] >= goal[i], k[lost], sd[lost], True
            )
            cdf[lost], pmf[lost] = self._cdf_pmf(k[lost], mu, c)
        return _position(k, k, cdf, pmf, mean, spread)


def _chance_of_none(mean: Floats, spread: Floats) -> Floats:
    excess = np.maximum(spread * mean, 1e-300)
    return np.exp(-mean * (np.log1p(excess) / excess))


def _first_guess(mean: Floats, spread: Floats, sd: Floats, z: Floats) -> Floats:
    """The Wilson–Hilferty quantile of the shifted gamma with the same three moments."""
    sixth = (1 + 2 * spread * mean) / (6 * np.maximum(sd, 1e-9))  # of the skewness
    shifted = np.maximum(z - sixth, -1 / sixth)
    root = sixth * shifted
    return np.maximum(np.ceil(mean + sd * shifted * (1 + root * (1 + root / 3)) - 0.5), 0)


def _walk(
    k: Floats, cdf: Floats, pmf: Floats, target: Floats, mean: Floats, spread: Floats
) -> None:
    """Step k, F(k) and pmf(k) in place toward the smallest k with F(k) ≥ target."""
    ratio = mean / (1 + spread * mean)
    down = np.flatnonzero((cdf - pmf >= target) & (k > 0) & (pmf > 1e-200))
    up = np.flatnonzero(cdf < target)
    for _ in range(_WALK):
        if not down.size:
            break
        here, mass = k[down] - 1, pmf[down]
        below = cdf[down] - mass
        mass *= (here + 1) / (ratio[down] * (1 + spread[down] * here))
        k[down], cdf[down], pmf[down] = here, below, mass
        down = down[(below - mass >= target[down]) & (here > 0)]
    for _ in range(_WALK):
        if not up.size:
            break
        here = k[up]
        mass = pmf[up] * ratio[up] * (1 + spread[up] * here) / (here + 1)
        below = cdf[up] + mass
        k[up], cdf[up], pmf[up] = here + 1, below, mass
        up = up[below < target[up]]


def _position(
    stock: Floats, k: Floats, cdf: Floats, pmf: Floats, mean: Floats, spread: Floats
) -> Position:
    leftover = (stock - mean) * cdf + mean * (1 + spread * k) * pmf
    leftover = np.where(k > 0, np.maximum(leftover, 0), np.maximum(stock, 0) * cdf)
    return Position(stock, np.minimum(cdf, 1), leftover)
