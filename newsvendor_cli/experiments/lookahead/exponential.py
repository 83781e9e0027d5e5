"""The Bayes-optimal order for exponential demand with censored sales, over any number of periods.

Under a Gamma(a, S) belief in the rate, P(D > x) = (S / (S + x))ᵃ, and the whole problem scales
with S (Lariviere and Porteus, 1999). Let the money be such that u + w = 1, so that w = 1 − α, and
write the profit of the periods to come as S·v(a) / (a − 1). A period seen in full raises a by 1,
and a stock-out leaves it as it is. The best order is then S·(z − 1), where

    zᵃ = (1 + v′(a + 1) − v′(a)) / w
    v(a) = (1 + v′(a + 1))·(1 − z¹⁻ᵃ) + v′(a)·z¹⁻ᵃ − w·(a − 1)·(z − 1)

and v′ is v with one period fewer, or 0 at the end.
"""

from functools import lru_cache

import numpy as np

from newsvendor_cli.core.arrays import Floats


def best_orders(shape: Floats, scale: Floats, ratio: float, periods_left: int) -> Floats:
    """`shape` and `scale` are each history's a and S. The shapes differ by whole numbers."""
    shape = np.where(shape > 0, shape, shape.max() + (shape.max() == 0))
    least = float(shape.min())
    multiples = _multiples(least, round(shape.max() - least) + 1, ratio, periods_left)
    return scale * multiples[np.rint(shape - least).astype(np.int64)]


@lru_cache(maxsize=16)
def _multiples(least: float, count: int, ratio: float, periods: int) -> Floats:
    """Return z − 1 with so many periods to go, for the shapes `least`, `least` + 1, …"""
    loss, values = 1 - ratio, np.zeros(count + periods)
    for _ in range(periods):
        shape, same, more = least + np.arange(len(values) - 1), values[:-1], values[1:]
        log_z = np.log(np.maximum((1 + more - same) / loss, 1)) / shape
        change = np.expm1((1 - shape) * log_z)
        values = same - (1 + more - same) * change - loss * (shape - 1) * np.expm1(log_z)
    return np.expm1(log_z)
