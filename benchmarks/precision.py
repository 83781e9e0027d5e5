"""The errors of `solve` and `compare` against mpmath.

The reference integrates the Beta or Gamma density behind F at 40 digits, and takes the leftover
from E[D; D ≤ Q] = μ·F₊(Q − 1), with F₊ of the next shape: not the identity that the product uses.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp
import numpy as np
from evidence import Measured, main
from scipy import special

from newsvendor_cli import compare

mp.mp.dps = 40
CASES = 100
MOST_ERROR = 1e-9
RANGES = (((0, 4), (-6, 4)), ((0, 7), (4, 6)), ((0, 7), (6, 9)), ((4, 7), (-6, 4)))
"""The powers of ten of n, and of mean demand."""


def mass(log_density: Callable[[mp.mpf], mp.mpf], end: mp.mpf, step: mp.mpf) -> mp.mpf:
    """The integral from `end` outward, in the direction of `step`, of a log-concave density."""
    points = [end + step * distance for distance in (0, 1, 2, 4, 7, 10, 15, 25, 50, 120)]
    return abs(mp.quad(lambda t: mp.exp(log_density(t)), points, method="gauss-legendre"))


def cdf(k: int, shape: int | None, mean: mp.mpf) -> mp.mpf:
    """Negative binomial; Poisson if there is no shape."""
    if k < 0:
        return mp.mpf(0)
    if shape is None:
        scale = mp.loggamma(k + 1)
        end, step = mp.log(mean), 1 / mp.sqrt(k + 1)
        return 1 - mass(lambda t: (k + 1) * t - mp.exp(t) - scale, end, -step)
    scale = mp.log(mp.beta(shape, k + 1))
    end, step = mp.log(shape / mean), mp.sqrt(mp.mpf(1) / shape + mp.mpf(1) / (k + 1))
    return mass(lambda t: shape * t - (shape + k + 1) * mp.log1p(mp.exp(t)) - scale, end, -step)


def errors(n: int, mean: float, ratio: float) -> list[tuple[float, float, float]]:
    """By model: the units that the order is off by, and relative errors of service and profit."""
    u, elapsed = ratio / (1 - ratio), n / mean
    both = compare(arrivals=n, elapsed=elapsed, unit_profit=u, unit_loss=1)
    mu, alpha, found = n / mp.mpf(elapsed), u / (mp.mpf(u) + 1), []
    for ours, shape in ((both.bayesian, n), (both.classical, None)):
        order = ours.order
        served, below = cdf(order, shape, mu), cdf(order - 1, shape, mu)
        off = mp.ceil(max(alpha - served, below - alpha, 0) / (served - below))
        sold = mu * cdf(order - 1, shape and shape + 1, mu * (n + 1) / n if shape else mu)
        profit = u * mp.mpf(order) - (mp.mpf(u) + 1) * (order * served - sold)
        wrong = abs(ours.expected_profit / profit - 1) if order else 0
        found.append((float(off), float(abs(ours.service_level / served - 1)), float(wrong)))
    return found


def precision(_: Path) -> Measured:
    rng, cases = np.random.default_rng(0), []
    for sizes, means in RANGES:
        for ratio in special.expit(rng.uniform(*special.logit([1e-6, 1 - 1e-9]), CASES)):
            n, mean = round(10 ** rng.uniform(*sizes)), 10 ** rng.uniform(*means)
            cases.append([mean, *np.max(errors(n, mean, ratio), axis=0)])

    mean, units, service, profit = np.array(cases).T
    usual = units[mean <= 1e6].max()
    return Measured(
        f"The largest relative error is {service.max():.0e} in service and {profit.max():.0e} in "
        f"profit. Orders are off by {usual:.0f} units up to a mean of 1e6, and by at most "
        f"{units.max():.0f} beyond.",
        {
            "exact orders up to a mean of 1e6": usual == 0,
            f"errors under {MOST_ERROR:.0e}": max(service.max(), profit.max()) < MOST_ERROR,
        },
    )


if __name__ == "__main__":
    main(__doc__, {"precision": precision})
