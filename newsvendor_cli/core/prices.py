"""All-units quantity discounts, and the best order under them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import ROUNDING, in_packs


@dataclass(frozen=True)
class PriceBreaks(PerItem):
    """From `quantity` on, every unit of an order costs `share` of the item's list price.

    Both have the shape (items, tiers). The first tier is the list price, from 0, and a row with
    fewer tiers than the others ends in infinite quantities. The last axis of an order is the items.
    """

    quantity: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    share: Floats = field(default_factory=lambda: np.ones((1, 1)))

    @property
    def exist(self) -> Mask:
        """Which items have any break."""
        return np.count_nonzero(np.isfinite(self.quantity), axis=1) > 1

    def tiers(self) -> list[tuple[Floats, Floats]]:
        """Return the quantity and the share of each tier. Where an item lacks one, its first."""
        lacks = np.isinf(self.quantity)
        quantity, share = np.where(lacks, 0, self.quantity), np.where(lacks, 1, self.share)
        return list(zip(quantity.T, share.T, strict=True))

    def tier_of(self, order: Floats) -> tuple[Floats, Floats]:
        """Return the quantity and the share of the tier that each order falls in."""
        quantity, share = self.quantity[:, 0], self.share[:, 0]
        for least, its_share in zip(self.quantity.T[1:], self.share.T[1:], strict=True):
            reached = order >= least * (1 - ROUNDING)
            quantity = np.where(reached, least, quantity)
            share = np.where(reached, its_share, share)
        return quantity, share

    def paid(self, order: Floats) -> Floats:
        """Return what each order costs, in multiples of the list price."""
        return order * self.tier_of(order)[1] if self.quantity.shape[1] > 1 else order

    def units_for(self, paid: Floats) -> Floats:
        """Return an order that costs at least this, and of which any larger one does too."""
        units = paid
        for quantity, share in self.tiers()[1:]:
            needed = paid / np.maximum(share, 1e-9)
            units = np.where(needed > quantity, np.maximum(units, needed), units)
        return units

    def more_for_less(self, order: Floats, step: Floats, most: Floats) -> Floats:
        """Raise each order to a break, within `most`, wherever that costs less in all."""
        for quantity, _ in self.tiers()[1:]:
            larger = in_packs(quantity, step, up=True)
            cheaper = self.paid(larger) < self.paid(order) * (1 - ROUNDING)
            order = np.where((larger > order) & (larger <= most) & cheaper, larger, order)
        return order

    def best_order(
        self,
        peak: Callable[[Floats, Floats], Floats],
        gain: Callable[[Floats], Floats],
        *,
        incumbent: Floats,
        least: Floats,
        most: Floats,
        step: Floats,
    ) -> Floats:
        """Return the order from `least` to `most` with the most `gain`, or else the `incumbent`.

        Within a tier the gain is concave, so only the packs on either side of its peak can win, or
        else the tier's least order (Hadley and Whitin, 1963). `peak` takes the tier's share and
        that order.
        """
        best, most_gain = incumbent, gain(incumbent)
        for quantity, share in self.tiers():
            smallest = in_packs(np.maximum(quantity, least), step, up=True)
            wanted = np.nan_to_num(peak(share, smallest), posinf=0)
            wanted = np.maximum(np.minimum(wanted, most), smallest)
            below, above = (in_packs(wanted, step, up=up) for up in (False, True))
            for order in [below] if (below == above).all() else [below, above]:
                order = self.more_for_less(order, step, most)
                its_gain = gain(order)
                wins = (its_gain > most_gain + ROUNDING * np.abs(most_gain)) & (order <= most)
                best, most_gain = np.where(wins, order, best), np.where(wins, its_gain, most_gain)
        return best
