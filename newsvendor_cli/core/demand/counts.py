"""Poisson and negative binomial demand, which share a pmf recurrence and a closed-form leftover.

With μ the mean and c the dispersion, which is the inverse of the shape and 0 for the Poisson,

    pmf(k + 1) = pmf(k) · μ · (1 + c·k) / ((1 + c·μ) · (k + 1))
    E[(Q − D)⁺] = (Q − μ) · F(k) + μ · (1 + c·k) · pmf(k),  k = ⌊Q⌋

so a quantile costs one evaluation of F near the answer and a short walk from there. The first
line is Panjer's (a, b, 0) recurrence. Arrays have shape (items,).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable
from newsvendor_cli.core.search import first_true

_BLOCK = 16384  # items at a time, so that the temporaries stay in cache
_SUMMED = 100  # below this, summing the pmf from 0 is cheaper than a special function
_SHAPES = 300  # and up to this whole shape, so is a sum with that many terms
_SCALE = 110
_COEFFICIENTS = np.cumprod(np.r_[1, _SCALE / np.arange(1, _SHAPES)]).tolist()
_WALK = 48  # steps, after which a bisection takes over
_LOG_2PI = float(np.log(2 * np.pi))
_DEPTH = 32  # terms of a continued fraction


class Counts(ABC):
    """Whole-unit demand with mean μ and variance μ · (1 + c·μ)."""

    whole = True

    def __init__(self, mean: ArrayLike, dispersion: ArrayLike) -> None:
        self.mean, self._dispersion = aligned(mean, dispersion)

    @staticmethod
    @abstractmethod
    def _cdf_pmf(k: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """F(k) and pmf(k) at any whole k ≥ 0, by special functions."""

    def at(self, stock: ArrayLike) -> StockOutcome:
        return self._in_blocks(self._at, floats(stock))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        level = floats(level)
        return self._in_blocks(self._quantile, reachable(level), special.ndtri(level))

    def _in_blocks(self, work: Callable[..., StockOutcome], *arguments: Floats) -> StockOutcome:
        arrays = aligned(self.mean, self._dispersion, *arguments)
        result = np.empty((3, len(arrays[0])))
        for start in range(0, result.shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            result[:, block] = work(*(array[block] for array in arrays))
        return StockOutcome(*result)

    def _evaluate(self, k: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        small = (k < _SUMMED) & (mean < _SUMMED)
        if not small.any():
            return self._cdf_pmf(k, mean, dispersion)
        cdf, pmf = np.empty((2, len(k)))
        few, many = np.flatnonzero(small), np.flatnonzero(~small)
        few = few[np.argsort(-k[few].astype(np.int8), kind="stable")]
        cdf[few], pmf[few] = _by_recurrence(k[few], mean[few], dispersion[few])
        if many.size:
            cdf[many], pmf[many] = self._cdf_pmf(k[many], mean[many], dispersion[many])
        return cdf, pmf

    def _at(self, mean: Floats, dispersion: Floats, stock: Floats) -> StockOutcome:
        k = np.floor(np.maximum(stock, 0))
        cdf, pmf = self._evaluate(k, mean, dispersion)
        return _outcome(stock, k, cdf * (stock >= 0), pmf * (stock >= 0), mean, dispersion)

    def _quantile(
        self, mean: Floats, dispersion: Floats, target: Floats, z: Floats
    ) -> StockOutcome:
        sd = np.sqrt(mean * (1 + dispersion * mean))
        k = _first_guess(mean, dispersion, sd, z)
        cdf, pmf = self._evaluate(k, mean, dispersion)
        for _ in range(3):  # Newton steps, while the answer is too far to walk to
            far = np.flatnonzero(np.abs(target - cdf) > pmf * (_WALK / 2))
            if not far.size:
                break
            jump = (target[far] - cdf[far]) / np.maximum(pmf[far], 1e-280)
            k[far] += np.rint(np.clip(jump, -np.minimum(sd[far], k[far] / 2), sd[far]))
            cdf[far], pmf[far] = self._evaluate(k[far], mean[far], dispersion[far])
        _walk(k, cdf, pmf, target, mean, dispersion)
        lost = np.flatnonzero(~((cdf >= target) & ((cdf - pmf < target) | (k == 0))))
        if lost.size:
            mu, c, goal = mean[lost], dispersion[lost], target[lost]
            k[lost] = first_true(
                lambda x, i: self._evaluate(x, mu[i], c[i])[0] >= goal[i], k[lost], sd[lost], True
            )
            cdf[lost], pmf[lost] = self._evaluate(k[lost], mu, c)
        return _outcome(k, k, cdf, pmf, mean, dispersion)


def panjer(mean: Floats, dispersion: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return pmf(0), and the u and v for which pmf(k + 1) = pmf(k) · (u + v·k) / (k + 1)."""
    odds = np.maximum(dispersion * mean, 1e-300)
    return np.exp(-mean * (np.log1p(odds) / odds)), mean / (1 + odds), odds / (1 + odds)


def _by_recurrence(k: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """F(k) and pmf(k) by the recurrence, for k in descending order."""
    pmf, first, rise = panjer(mean, dispersion)
    cdf = pmf.copy()
    for step, n in enumerate(np.searchsorted(-k, -np.arange(k[0])).tolist()):
        factor = rise[:n] * step
        factor += first[:n]
        factor *= 1 / (step + 1)
        pmf[:n] *= factor
        cdf[:n] += pmf[:n]
    return cdf, pmf


def _first_guess(mean: Floats, dispersion: Floats, sd: Floats, z: Floats) -> Floats:
    """The Wilson–Hilferty quantile of the shifted gamma with the same three moments."""
    sixth = (1 + 2 * dispersion * mean) / (6 * np.maximum(sd, 1e-9))  # of the skewness
    shifted = np.maximum(z - sixth, -1 / sixth)
    root = sixth * shifted
    return np.maximum(np.ceil(mean + sd * shifted * (1 + root * (1 + root / 3)) - 0.5), 0)


def _walk(
    k: Floats, cdf: Floats, pmf: Floats, target: Floats, mean: Floats, dispersion: Floats
) -> None:
    """Step k, F(k) and pmf(k) in place toward the smallest k with F(k) ≥ target."""
    ratio = mean / (1 + dispersion * mean)
    down = np.flatnonzero((cdf - pmf >= target) & (k > 0) & (pmf > 1e-200))
    up = np.flatnonzero(cdf < target)
    for _ in range(_WALK):
        if not down.size:
            break
        here, mass = k[down] - 1, pmf[down]
        below = cdf[down] - mass
        mass *= (here + 1) / (ratio[down] * (1 + dispersion[down] * here))
        k[down], cdf[down], pmf[down] = here, below, mass
        down = down[(below - mass >= target[down]) & (here > 0)]
    for _ in range(_WALK):
        if not up.size:
            break
        here = k[up]
        mass = pmf[up] * ratio[up] * (1 + dispersion[up] * here) / (here + 1)
        below = cdf[up] + mass
        k[up], cdf[up], pmf[up] = here + 1, below, mass
        up = up[below < target[up]]


def _outcome(
    stock: Floats, k: Floats, cdf: Floats, pmf: Floats, mean: Floats, dispersion: Floats
) -> StockOutcome:
    leftover = (stock - mean) * cdf + mean * (1 + dispersion * k) * pmf
    leftover = np.where(k > 0, np.maximum(leftover, 0), np.maximum(stock, 0) * cdf)
    return StockOutcome(stock, np.minimum(cdf, 1), leftover)


class Poisson(Counts):
    """P(D = k) = e^(−μ) · μᵏ / k!, with mean μ."""

    def __init__(self, mean: ArrayLike) -> None:
        super().__init__(mean, 0.0)

    @staticmethod
    def _cdf_pmf(k: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        cdf = special.gammaincc(k + 1, mean)
        # Far above a large mean, SciPy's series stops before it has converged.
        far = np.flatnonzero((mean > 1e4) & (k > mean + 4 * np.sqrt(mean) + 3))
        if far.size:
            cdf[far] = -np.expm1(log_poisson_tail(k[far] + 1, mean[far]))
        return cdf, np.exp(log_poisson(k, mean))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return poisson_draws(rng, np.broadcast_to(self.mean, count))


def poisson_draws(rng: np.random.Generator, means: Floats) -> Floats:
    """One draw for each mean. Beyond NumPy's limit the mean itself is right to nine digits."""
    return np.where(means < 1e18, rng.poisson(np.minimum(means, 1e18)), np.rint(means))


class NegativeBinomial(Counts):
    """Equation (15): the predictive demand of a Poisson whose mean is Gamma distributed.

        P(D = k) = C(n + k − 1, k) · pⁿ · (1 − p)ᵏ,  p = n / (n + μ)

    n is the `shape`, which may be fractional, and μ the `mean`. The variance is μ + μ² / n.
    In the paper μ = T·n / Σv, so that p = Σv / (T + Σv).
    """

    def __init__(self, shape: ArrayLike, mean: ArrayLike) -> None:
        super().__init__(mean, 1 / floats(shape))

    @staticmethod
    def _cdf_pmf(k: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        shape, odds = 1 / dispersion, mean * dispersion
        pmf, terms = np.exp(log_negative_binomial(k, shape, mean)), np.rint(shape)
        # The sum gives 1 − F, so it is kept from where F is small, and from underflow.
        short = (np.abs(shape - terms) < 4e-16 * shape) & (terms <= _SHAPES)
        short &= (k + 1 < 600 * odds) & (2 * (mean - k) < np.sqrt(mean * odds))
        if not short.any():
            return incomplete_beta(shape, k + 1, odds), pmf
        cdf, few, rest = np.empty(len(k)), np.flatnonzero(short), np.flatnonzero(~short)
        few = few[np.argsort(-terms[few].astype(np.int16), kind="stable")]
        cdf[few] = 1 - _tail_by_shape(k[few], terms[few], odds[few])
        cdf[rest] = incomplete_beta(shape[rest], k[rest] + 1, odds[rest])
        return cdf, pmf

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Posterior sampling: the mean T·θ from its Gamma posterior (13), then a Poisson."""
        return poisson_draws(
            rng, rng.gamma(1 / self._dispersion, self.mean * self._dispersion, count)
        )


def incomplete_beta(a: Floats, b: Floats, odds: Floats) -> Floats:
    """I_p(a, b) at p = 1 / (1 + odds). The negative binomial's F(k) is I_p(n, k + 1)."""
    p, near = 1 / (1 + odds), odds < 1e-3
    if not near.any():
        return special.betainc(a, b, p)
    # Near p = 1 rounding takes digits from 1 − p, so work from the other tail. Only a
    # small F needs `betaincc` for that, which is several times as slow.
    a, b, x = np.where(near, [b, a, odds * p], [a, b, p])
    cdf = special.betainc(a, b, x)
    cdf[near] = 1 - cdf[near]
    small = np.flatnonzero(near & (cdf < 1e-3))
    cdf[small] = special.betaincc(a[small], b[small], x[small])
    return cdf


def _tail_by_shape(k: Floats, shape: Floats, odds: Floats) -> Floats:
    """1 − F(k) = (1 − p)^(k + 1) · Σ C(k + j, j) · pʲ over j < n, for whole n in descending order.

    It is summed by Horner's rule, with each j! scaled so that it stays within floating point.
    """
    step = 1 / (_SCALE * (1 + odds))
    factor, total = step * (k + shape), np.zeros(len(k))
    powers = np.arange(int(shape[0]))[::-1]
    for j, n in zip(powers.tolist(), np.searchsorted(-shape, -powers).tolist(), strict=True):
        sums, factors = total[:n], factor[:n]
        sums *= factors
        sums += _COEFFICIENTS[j]
        factors -= step[:n]
    return total * np.exp(-(k + 1) * np.log1p(1 / odds))


# Differences of `gammaln` lose a digit for each digit of the count. These logs of the pmf use the
# saddle-point form, in which nothing large is subtracted: Loader (2000), "Fast and accurate
# computation of binomial probabilities".


def stirling_error(x: Floats) -> Floats:
    """log Γ(x + 1) less Stirling's formula, for x > 0."""
    inverse = 1 / np.maximum(x, 15.0)
    square = inverse * inverse
    series = 1 / 1260 - square * (1 / 1680 - square / 1188)
    error = inverse * (1 / 12 - square * (1 / 360 - square * series))
    small = np.flatnonzero(x < 15)
    few = x[small]
    error[small] = special.gammaln(few + 1) - (few + 0.5) * np.log(few) + few - _LOG_2PI / 2
    return error


def _log_ratio(top: Floats, bottom: Floats, difference: Floats) -> Floats:
    """log(top / bottom), given their accurate difference."""
    return np.copysign(np.log1p(np.abs(difference) / np.minimum(top, bottom)), difference)


def log_poisson(count: Floats, mean: Floats) -> Floats:
    """The log of the Poisson pmf, for any real count ≥ 0."""
    k, mu = np.where(count > 0, count, 1), np.maximum(mean, 1e-280)
    deviance = k * _log_ratio(k, mu, k - mu) + (mu - k)
    return np.where(count > 0, -deviance - stirling_error(k) - (_LOG_2PI + np.log(k)) / 2, -mean)


def log_negative_binomial(count: Floats, shape: Floats, mean: Floats) -> Floats:
    """The log of the negative binomial pmf, for any real count ≥ 0."""
    k, mu = np.where(count > 0, count, 1), np.maximum(mean, 1e-200)
    seen, expected, gap = shape + k, shape + mu, k - mu
    deviance = k * _log_ratio(k * expected, mu * seen, shape * gap)
    deviance -= shape * _log_ratio(seen, expected, gap)
    correction = stirling_error(seen) - stirling_error(shape) - stirling_error(k)
    log_pmf = correction - deviance + (np.log(shape / (k * seen)) - _LOG_2PI) / 2
    return np.where(count > 0, log_pmf, -shape * np.log1p(mean / shape))


def log_poisson_tail(count: Floats, mean: Floats) -> Floats:
    """log P(X ≥ count) for a Poisson X and count > 0, also where the chance underflows.

    Far above the mean μ it is pmf(k) · k / (k − μ + μ / (k + 1 − μ + 2μ / (k + 2 − μ + …))).
    SciPy's series would need about √μ terms there.
    """
    result, far = np.empty(len(count)), count > mean + 4 * np.sqrt(mean) + 4
    result[~far] = np.log(np.maximum(special.gammainc(count[~far], mean[~far]), 1e-300))
    k, mu = count[far], mean[far]
    fraction = gap = k - mu
    for depth in range(_DEPTH if k.size else 0, 0, -1):
        fraction = gap + (depth - 1) + depth * mu / fraction
    result[far] = log_poisson(k, mu) + np.log(k / fraction)
    return result
