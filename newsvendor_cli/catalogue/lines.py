"""The contract of a chunk of an order table, before its orders are settled."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.columns import Columns
from newsvendor_cli.core.allocation.offer import Offer
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem


class Claims(NamedTuple):
    """What is expected of some orders by whoever chose them; NaN where nothing is said."""

    profit: ArrayLike = np.nan
    service: ArrayLike = np.nan


@dataclass(frozen=True)
class Margin(PerItem):
    """Where a budget or an overall fill rate stops buying, for each row."""

    charge: Floats
    """What one more unit must bring: in money where `by_value`, and otherwise in units served."""
    by_value: Mask
    order: Floats
    """The row's order, but for its supplier's minimum."""


class Lines(Offer, Protocol):
    @property
    def unanswered(self) -> Notes:
        """Why some items get no order."""

    @property
    def notes(self) -> Notes:
        """What the user should know about the orders of others."""

    @property
    def cautions(self) -> Notes:
        """What the history calls for, whether or not the item gets an order."""

    @property
    def lot(self) -> Floats:
        """The units that are bought ahead of need, to save the fixed cost of later orders."""

    @property
    def usable(self) -> Floats:
        """The stock, on hand and on the way, that will be there for the demand of the horizon."""

    @property
    def idle(self) -> Floats:
        """The rest of the inventory position that `order_up_to` counts."""

    def covering(self, level: float) -> Floats:
        """Return the least order that has this service level, before packs and minimum orders."""

    def cover(self) -> Floats:
        """Return the periods that each item's stock lasts; NaN unless it is likely to sell soon."""

    def claims(self, order: Floats) -> Claims:
        """Return what is expected of these orders."""

    def columns(self, order: Floats, margin: Margin | None = None) -> Columns:
        """Return the figures of these orders, with `order`, `order_up_to` and `fill_rate`.

        `margin` is that of any shared limit. A column called `note` or `order_value` only holds the
        place of that one.
        """
