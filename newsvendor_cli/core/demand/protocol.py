"""The one contract between models and decisions."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Mask

MOST_COUNTED = 1e13
"""The highest mean of whole-unit demand at which floating point still tells units apart."""
TIE = 1e-12
"""F(d) reaches a level when it falls short by less than this share of the nearer tail."""


class StockOutcome(NamedTuple):
    """Where a stock stands against demand D, one entry per item."""

    stock: Floats
    service: Floats
    """P(D ≤ stock)."""
    leftover: Floats
    """E[(stock − D)⁺]. Where demand has no mean, this less an infinite constant."""


class Demand(Protocol):
    """Demand over the horizon for a batch of items.

    Arguments are scalars or have one entry per item. A batch of one takes any number of stocks
    or levels at once. An item's answers never depend on the rest of its batch.
    """

    @property
    def mean(self) -> Floats:
        """E[D]; infinite or NaN where the distribution has none."""

    @property
    def whole(self) -> bool | Mask:
        """Whether demand, and so the order, comes in whole units."""

    def at(self, stock: ArrayLike) -> StockOutcome:
        """The outcome of any real stock, whole or not."""

    def quantile(self, level: ArrayLike) -> StockOutcome:
        """The outcome of the smallest stock with P(D ≤ stock) ≥ level, for 0 < level < 1."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """The paper's posterior sampling, for a batch of one: θ, then a demand, `count` times.

        Known demand also takes a batch of `count` items, and draws once for each.
        """


@runtime_checkable
class Continuous(Protocol):
    def density(self, x: Floats) -> Floats:
        """The probability density of demand; NaN for an item whose demand is certain."""


@runtime_checkable
class Learning(Protocol):
    def after(self, time: float) -> tuple[Demand, Floats]:
        """The demands that one item may have once observed for this much longer, and their chances.

        After infinite time its parameters are known.
        """


def pmf(demand: Demand, x: Floats) -> Floats:
    """P(D = x), the step of F at x."""
    return demand.at(x).service - demand.at(np.nextafter(x, -np.inf) - 1e-200).service


def reachable(level: Floats) -> Floats:
    """What F(d) must reach to count as `level`, so that rounding cannot hide a tie."""
    return level * (1 - 1e-15) - TIE * np.minimum(level, 1 - level)
