"""How often a saving's 95% interval excludes 0 on pure noise."""

from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from evidence import Measured, main

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.loop.books import total_with_interval

MOST_FALSE = 0.07
TRIALS = 10_000
ITEMS = (2, 3, 5, 12, 30, 100)
STEPS = (1, 4, 20)

Shape = tuple[int, int, int]
Noise = Callable[[np.random.Generator, Shape], Floats]


def equally_good_orders(rng: np.random.Generator, shape: Shape) -> Floats:
    """Return what an order of 10 saves over one of 45.8, whose mean cost is the same.

    Demand is exponential with mean 10, a unit short costs 9, and a unit left costs 1.
    """
    demand = rng.exponential(10, shape)
    small, large = (np.maximum(9 * (demand - order), order - demand) for order in (10, 45.758))
    return large - small


NOISES: dict[str, Noise] = {
    "Normal": lambda rng, shape: rng.normal(size=shape),
    "Plus or minus 1": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "Student's t, 2 degrees": lambda rng, shape: rng.standard_t(2, shape),
    "Exponential": lambda rng, shape: rng.exponential(size=shape) - 1,
    "Lognormal": lambda rng, shape: rng.lognormal(size=shape) - np.exp(0.5),
    "Exponential, items of mixed sizes": lambda rng, shape: (
        (rng.exponential(size=shape) - 1) * rng.lognormal(size=(*shape[:2], 1))
    ),
    "Two equally good orders": equally_good_orders,
}
"""Gains with a mean of 0, by trial, item and step."""


def share_excluding_zero(gains: Floats) -> float:
    _, lower, upper = np.array([total_with_interval(trial) for trial in gains]).T
    return float(np.mean((lower > 0) | (upper < 0)))


def intervals(_: Path) -> Measured:
    rng = np.random.default_rng(0)
    worst = {
        name: max(share_excluding_zero(noise(rng, (TRIALS, *n))) for n in product(ITEMS, STEPS))
        for name, noise in NOISES.items()
    }
    return Measured(
        f"At worst, {max(worst.values()):.1%} of the intervals exclude 0.",
        {f"at most {MOST_FALSE:.0%} under {name}": x <= MOST_FALSE for name, x in worst.items()},
    )


if __name__ == "__main__":
    main(__doc__, {"intervals": intervals})
