"""The one loop: order from what is known so far, and then see what sells.

`replay`, the projection and `replicate` are that loop in different worlds: the recorded sales, the
forecast's own paths, and a made-up truth. Where stock carries over, all three play their periods on
the `Simulator`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.workers import Pool

Played = TypeVar("Played")
COSTS = ("holding_cost", "shortage_cost", "ordering_cost", "waste_cost")


class World(ABC, Generic[Played]):
    """Demand over some periods, and the stock that meets it."""

    periods: int
    label: ClassVar[str]
    """What a progress bar calls a run through it."""

    @abstractmethod
    def play(self, step: int, orders: Floats) -> Played:
        """Place the orders of the coming period, meet its demand, and return what happened."""

    def run(self, orders: Callable[[int], Floats], pool: Pool) -> Iterator[Played]:
        """Play every period. Each one's `orders` are asked for once the last has been played."""
        for step in pool.watched(range(self.periods), self.periods, self.label):
            yield self.play(step, orders(step))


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
        """Return the `COSTS`. An unknown rate is 0."""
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
        self._sent: Floats | None = None
        """By row, period of arrival and period of expiry, the transfers that expire by then. A last
        entry has all of them. What else is `due` comes with its full life."""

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
        self.stock = self.stock.with_order(bought, lead_time, actual)
        if network:
            sent, early = self._transfer(network, order - bought)
            order = bought + sent
        stock, flow = self.stock.advance(np.nan_to_num(demand), self._inventory.backorders)
        self.stock, flow = stock.tidied(), flow._replace(received=flow.received + early)
        # Sums of decimal fractions leave traces.
        return Entries(order, demand, *(part.round(9) for part in flow))

    def _transfer(self, network: Network, asked: Floats) -> tuple[Floats, Floats]:
        """Send what the stores have `asked` for, or shares of what there is in proportion to that.

        Goods keep the dates on which they expire. Return by row the units sent, and those that it
        has already received today.
        """
        rows, pack, time = len(asked), self._inventory.rules.pack_size, network.transfer_time
        stock, step = self.stock.for_each(rows), np.where(np.isnan(pack), asked % 1 == 0, pack)
        sent = network.shared(asked, step, network.available(stock))
        leaving = network.total(sent)[network.group] * network.buys
        if stock.expiring is None:
            self.stock = replace(stock, on_hand=stock.on_hand - leaving).with_order(sent, time)
            return sent, floats(0)

        life = stock.shelf_life
        if self._sent is None:
            periods = max(stock.expiring.shape[1], int(life[np.isfinite(life)].max(initial=0)))
            self._sent = np.zeros((rows, int(time.max()) + 1, periods + 1))
        expiry = np.arange(1, self._sent.shape[2])
        stock = replace(stock, expiring=np.cumsum(stock.lots(rows, len(expiry)), axis=1))
        in_time = True if stock.wait is None else stock.wait[:, 0] == 0
        bought = stock.due[:, 0] * network.buys * in_time
        stock = _receive(stock, bought, bought[:, None] * (expiry >= life[:, None]))
        assert stock.expiring is not None
        # The oldest goods that will last the way go first, and to the stores that take most.
        lasting = np.maximum(stock.expiring[network.buyers] - network.too_old(stock)[:, None], 0)
        earlier = network.before(sent, -sent)[:, None]
        ages = (lasting[network.group] - earlier).clip(0, sent[:, None])
        gone = network.total(ages)[network.group] * network.buys[:, None]
        stock = replace(stock, on_hand=stock.on_hand - leaving, expiring=stock.expiring - gone)
        self._sent[np.arange(rows), time.astype(np.int64)] += np.c_[ages, sent]

        arrived, later, self._sent = self._sent[:, 0], self._sent[:, 1:], np.zeros_like(self._sent)
        self._sent[:, :-1, :-2], self._sent[:, :-1, -2:] = later[..., 1:-1], later[..., -2:]
        self.stock = _receive(stock.with_order(sent, time), arrived[:, -1], arrived[:, :-1])
        return sent, bought + arrived[:, -1]


def _receive(stock: Stock, units: Floats, expiring: Floats) -> Stock:
    """Put so many of today's due `units` on the shelf. Demand that is waiting takes the oldest."""
    due, waiting = stock.due.copy(), np.maximum(-stock.on_hand, 0)
    due[:, 0] = (due[:, 0] - units).round(9)
    expiring = stock.expiring + np.maximum(expiring - waiting[:, None], 0)
    return replace(stock, on_hand=stock.on_hand + units, due=due, expiring=expiring)
