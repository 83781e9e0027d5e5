"""Continuous demand. Each class gives F(Q) and the expected leftover E[(Q − D)⁺] in closed form."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.protocol import StockOutcome


class Normal:
    """D = μ + σ·Z for a standard normal Z, not truncated at zero, as in the textbooks.

        E[(Q − D)⁺] = σ · (z·Φ(z) + φ(z)),  z = (Q − μ) / σ

    μ is the `centre` and σ the `scale`; σ = 0 is certain demand. A subclass replaces Z.
    """

    whole = False

    def __init__(self, centre: ArrayLike, scale: ArrayLike) -> None:
        self._centre, self._scale = aligned(centre, scale)
        self.mean = self._centre

    def _standard(self, z: Floats) -> tuple[Floats, Floats]:
        """F(z) and E[(z − Z)⁺]."""
        cdf = special.ndtr(z)
        return cdf, z * cdf + self._standard_density(z)

    def _standard_density(self, z: Floats) -> Floats:
        return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    def _standard_quantile(self, level: ArrayLike) -> Floats:
        return special.ndtri(level)

    def _standard_draws(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal(count)

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, centre, scale = aligned(stock, self._centre, self._scale)
        gap, varies = stock - centre, scale > 0
        cdf, leftover = self._standard(np.clip(gap / np.where(varies, scale, 1), -1e100, 1e100))
        return StockOutcome(
            stock,
            np.where(varies, cdf, gap >= 0),
            np.where(varies, scale * leftover, np.maximum(gap, 0)),
        )

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(self._centre + self._scale * self._standard_quantile(level))

    def density(self, x: Floats) -> Floats:
        scale = np.where(self._scale > 0, self._scale, np.nan)
        return self._standard_density((x - self._centre) / scale) / scale

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._centre + self._scale * self._standard_draws(rng, count)


class Student(Normal):
    """D = μ + σ·T, where T has Student's t distribution with ν degrees of `freedom`.

        E[(z − T)⁺] = z·F(z) + f(z) · (ν + z²) / (ν − 1)

    With ν = 1 there is no mean, and the leftover is its finite part.
    """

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

    def _standard_density(self, z: Floats) -> Floats:
        nu = self._freedom
        return np.exp(-special.betaln(nu / 2, 0.5) - (nu + 1) / 2 * np.log1p(z * z / nu)) / nu**0.5

    def _standard_quantile(self, level: ArrayLike) -> Floats:
        return special.stdtrit(self._freedom, level)

    def _standard_draws(self, rng: np.random.Generator, count: int) -> Floats:
        nu = self._freedom.item()
        return np.sqrt(nu / rng.chisquare(nu, count)) * rng.standard_normal(count)


class Lognormal:
    """log D is normal, with variance σ² = log(1 + (sd / mean)²) and mean μ = log(mean) − σ²/2.

        E[(Q − D)⁺] = Q·Φ(z) − mean·Φ(z − σ),  z = (log Q − μ) / σ

    `mean` and `sd` are those of demand itself.
    """

    whole = False

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        self.mean, sd = aligned(mean, sd)
        self._sigma = np.sqrt(np.log1p((sd / self.mean) ** 2))
        self._mu = np.log(self.mean) - self._sigma**2 / 2

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, mean = aligned(stock, self.mean)
        z = (np.log(np.maximum(stock, 1e-300)) - self._mu) / self._sigma
        service = special.ndtr(z)
        leftover = stock * service - mean * special.ndtr(z - self._sigma)
        return StockOutcome(stock, service, np.maximum(leftover, 0))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(np.exp(self._mu + self._sigma * special.ndtri(level)))

    def density(self, x: Floats) -> Floats:
        log = np.log(np.maximum(x, 1e-300))
        return (x > 0) * Normal(self._mu, self._sigma).density(log) * np.exp(-log)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.lognormal(self._mu, self._sigma, count)


class Gamma:
    """The density is x^(a − 1) · e^(−x/θ) / (Γ(a) · θ^a), for `shape` a and θ = mean / a.

        E[(Q − D)⁺] = Q·P(a, Q/θ) − mean·P(a + 1, Q/θ)

    P is the regularised incomplete gamma function. A sum of a exponential periods has shape a.
    """

    whole = False

    def __init__(self, shape: ArrayLike, mean: ArrayLike) -> None:
        shape, self.mean = aligned(shape, mean)
        self._shape = np.where(self.mean > 0, shape, 1)
        self._scale = np.where(self.mean > 0, self.mean, 1) / self._shape

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, mean = aligned(stock, self.mean)
        x = np.maximum(stock, 0) / self._scale
        service = np.where(mean > 0, special.gammainc(self._shape, x), stock >= 0)
        leftover = stock * service - mean * special.gammainc(self._shape + 1, x)
        return StockOutcome(stock, service, np.maximum(leftover, 0))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(special.gammaincinv(self._shape, level) * self._scale * (self.mean > 0))

    def density(self, x: Floats) -> Floats:
        y = np.maximum(x, 0) / self._scale
        log = special.xlogy(self._shape - 1, y) - y - special.gammaln(self._shape)
        return np.where(self.mean > 0, np.where(x >= 0, np.exp(log) / self._scale, 0), np.nan)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self._shape, self.mean / self._shape, count)


class BetaPrime:
    """A sum of exponential periods whose rate is Gamma distributed.

        D = s · Gamma(a) / Gamma(b),  F(Q) = I_x(a, b),  x = Q / (Q + s)

    a is the number of `periods`, b the `shape`, s the `scale` and I the regularised incomplete
    beta function. The mean is a·s / (b − 1), and infinite for b ≤ 1.
    """

    whole = False

    def __init__(self, periods: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> None:
        periods, self._shape, self._scale = aligned(periods, shape, scale)
        self._some = periods > 0
        self._periods = np.where(self._some, periods, 1)
        finite = periods * self._scale / np.where(self._shape > 1, self._shape - 1, 1)
        self.mean = np.where((self._shape > 1) | ~self._some, finite, np.inf)

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, a, b, scale, mean = aligned(
            stock, self._periods, self._shape, self._scale, self.mean
        )
        held = np.maximum(stock, 0)
        x = held / (held + scale)
        service = np.where(self._some, special.betaincc(b, a, scale / (held + scale)), stock >= 0)
        heavy = np.isinf(mean)
        sold = np.where(heavy, 0, mean) * special.betainc(a + 1, np.where(b > 1, b - 1, 1), x)
        leftover = np.maximum(held * service - sold, 0)
        if heavy.any():
            leftover[heavy] = held[heavy] * _mean_cdf(a[heavy], b[heavy], (held / scale)[heavy])
        return StockOutcome(stock, service, leftover)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        x = special.betaincinv(self._periods, self._shape, level)
        rest = np.maximum(special.betainccinv(self._shape, self._periods, level), 1e-200)
        return self.at(self._scale * x / rest * self._some)

    def density(self, x: Floats) -> Floats:
        a, b, y = self._periods, self._shape, np.maximum(x, 0) / self._scale
        log = special.xlogy(a - 1, y) - (a + b) * np.log1p(y) - special.betaln(a, b)
        return np.where(self._some, np.where(x >= 0, np.exp(log) / self._scale, 0), np.nan)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        rates = rng.gamma(self._shape.item(), 1 / self._scale.item(), count)
        return rng.gamma(self._periods.item(), 1 / np.maximum(rates, 1e-200)) * self._some


def _mean_cdf(a: Floats, b: Floats, stock: Floats) -> Floats:
    """The mean of BetaPrime(a, b)'s F from 0 to Q, as ∫ F(Q·e^(−v)) · e^(−v) dv.

    With b ≤ 1 there is no mean to give it in closed form, but F is smooth in v.
    """
    edges = np.array([0, 0.01, 0.03, 0.1, 0.3, 1, 2, 3, 4.5, 6.5, 9, 12, 16, 21, 28, 38])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    total, other = np.zeros(len(stock)), b != 1
    for start, width in zip(edges, np.diff(edges), strict=False):
        shrink = np.exp(-start - width * (1 + nodes) / 2)
        y = np.maximum(stock[:, None] * shrink, 1e-300)
        cdf = np.exp(-a[:, None] * np.log1p(1 / y))
        cdf[other] = special.betaincc(b[other, None], a[other, None], 1 / (1 + y[other]))
        total += (cdf * (shrink * weights * width / 2)).sum(axis=1)
    return total


class Uniform:
    """From `low` a to `high` b. Between them, E[(Q − D)⁺] = (Q − a)² / (2·(b − a))."""

    whole = False

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self._low, self._high = aligned(low, high)
        self.mean = (self._low + self._high) / 2

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, low, high = aligned(stock, self._low, self._high)
        inside = np.clip(stock, low, high) - low
        service = inside / (high - low)
        return StockOutcome(stock, service, inside * service / 2 + np.maximum(stock - high, 0))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self.at(self._low + floats(level) * (self._high - self._low))

    def density(self, x: Floats) -> Floats:
        return ((x >= self._low) & (x <= self._high)) / (self._high - self._low)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self._low, self._high, count)
