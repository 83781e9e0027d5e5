"""The one way to play periods in which stock carries over, and what each of them cost.

`replay`, the projection and `replicate` each ask for orders in their own way, and play them here.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.loop.transfers import transferred


class Entries(NamedTuple):
    """The order, the demand and the `Flow` of some periods. The last axis is the items."""

    order: Floats
    demand: Floats
    """NaN where it was not observed."""
    received: Floats
    short: Floats
    closing: Floats
    waste: Floats
    lowest: Floats

    @property
    def held(self) -> Floats:
        """The units on the shelf at the period's end."""
        return np.maximum(self.closing, 0)

    def costs(self, inventory: InventoryTerms) -> dict[str, Floats]:
        """Return the four costs of carrying stock. An unknown rate is 0."""
        short = np.where(inventory.backorders, np.maximum(-self.lowest, 0), self.short)
        return {
            "holding_cost": np.nan_to_num(inventory.holding_cost) * self.held,
            "shortage_cost": np.nan_to_num(inventory.shortage_cost) * short,
            "ordering_cost": np.nan_to_num(inventory.rules.fixed_cost) * (self.order > 0),
            "waste_cost": np.nan_to_num(inventory.waste_cost) * self.waste,
        }


class Simulator:
    """One policy's stock. In each period it orders, receives, sells, and throws away what expires.

    A warehouse sends its stores' orders once it has received its own.
    """

    def __init__(
        self, terms: ItemTerms, items: int, periods: int, rng: np.random.Generator
    ) -> None:
        """Where lead times vary, `rng` draws each period's delay, whatever is ordered in it."""
        assert terms.inventory
        self.stock, self._network = terms.stock, terms.network
        self._inventory, self._drawn = terms.inventory.for_each(items), None
        if terms.inventory.varies.any():
            chances = rng.random((periods, items)).T
            self._drawn = iter(drawn_lead_times(self._inventory, chances).clip(max=periods).T)

    def play(self, order: Floats, demand: Floats, lead_time: Floats) -> Entries:
        """Play the next period. All arrays are by item, and a demand of NaN is taken as none.

        A calendar may make this period's `lead_time` differ from the first's.
        """
        usual, actual = self._inventory.lead_time, None
        lead_time = np.broadcast_to(lead_time, len(usual))
        if self._drawn:
            actual = np.maximum(next(self._drawn) + (lead_time - usual), 0)
        network, early = self._network, floats(0)
        bought = order * network.buys if network else order
        stock = self.stock.with_order(bought, lead_time, actual)
        if network:
            pack = self._inventory.rules.pack_size
            stock, sent, early = transferred(network, stock, order - bought, pack)
            order = bought + sent
        stock, flow = stock.advance(np.nan_to_num(demand), self._inventory.backorders)
        self.stock, flow = stock.tidied(), flow._replace(received=flow.received + early)
        # Sums of decimal fractions leave traces.
        return Entries(order, demand, *(part.round(9) for part in flow))
