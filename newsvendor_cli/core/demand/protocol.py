"""The one contract between models and decisions."""

from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Mask

TIE = 1e-12
"""F(d) reaches a level when it falls short by less than this share of the nearer tail."""


class Position(NamedTuple):
    """Where a stock stands against demand D, one entry per item."""

    stock: Floats
    service: Floats
    """P(D ≤ stock)."""
    leftover: Floats
    """E[(stock − D)⁺]."""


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

    def at(self, stock: ArrayLike) -> Position:
        """The position of any real stock, whole or not."""

    def quantile(self, level: ArrayLike) -> Position:
        """The position of the smallest stock with P(D ≤ stock) ≥ level, for 0 < level < 1."""
