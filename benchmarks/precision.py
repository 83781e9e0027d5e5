"""The errors of `solve` and `compare` against mpmath, as the table in docs/method.md.

The reference integrates the Beta or Gamma density behind F at 40 digits, and takes the leftover
from E[D; D ≤ Q] = μ·F₊(Q − 1), with F₊ of the next shape: not the identity that the product uses.
"""

from collections.abc import Callable

import mpmath as mp
import numpy as np
from scipy import special

from newsvendor_cli import compare

mp.mp.dps = 40
CASES = 100
RANGES = {  # powers of ten of n and of mean demand
    "n and mean demand up to 1e4": ((0, 4), (-6, 4)),
    "n up to 1e7, mean demand 1e4 to 1e6": ((0, 7), (4, 6)),
    "n up to 1e7, mean demand 1e6 to 1e9": ((0, 7), (6, 9)),
    "n from 1e4 to 1e7, mean demand up to 1e4": ((4, 7), (-6, 4)),
}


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


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    print("| Range | Order, units | Service | Profit |\n| --- | --- | --- | --- |")
    for name, (sizes, means) in RANGES.items():
        ratios = special.expit(rng.uniform(*special.logit([1e-6, 1 - 1e-9]), CASES))
        cases = [
            errors(round(10 ** rng.uniform(*sizes)), 10 ** rng.uniform(*means), ratio)
            for ratio in ratios
        ]
        units, service, profit = np.max(cases, axis=(0, 1))
        print(f"| {name} | {units:,.0f} | {service:.0e} | {profit:.0e} |", flush=True)
