"""A world says when orders are placed, what is known by then, and what then sells."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Flow, Stock
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.transfers import transferred


class Simulator:
    """The one way to play a period in which stock carries over: order, receive, sell, expire.

    A warehouse sends its stores' orders once it has received its own.

    Where lead times vary, each period's order has its delay drawn once, whichever policy places it.
    """

    def __init__(
        self,
        inventory: InventoryTerms,
        items: int,
        periods: int,
        rng: np.random.Generator,
        network: Network | None = None,
    ) -> None:
        self._inventory, self._network = inventory.for_each(items), network
        self._lead_times: Floats | None = None
        if inventory.varies.any():
            chances = rng.random((periods, items)).T
            self._lead_times = drawn_lead_times(self._inventory, chances).clip(max=periods)

    def play(
        self,
        period: int,
        stock: Stock,
        order: Floats,
        demand: Floats,
        lead_time: Floats | None = None,
    ) -> tuple[Stock, Entries]:
        """Return the next period's stock, and this one's entries. All arrays are by item.

        NaN is no order, or a demand that was not observed. `lead_time` is this period's, where a
        calendar makes it differ from the first's.
        """
        order = np.nan_to_num(order)
        usual, actual = self._inventory.lead_time, None
        lead_time = usual if lead_time is None else np.broadcast_to(lead_time, len(usual))
        if self._lead_times is not None:
            actual = np.maximum(self._lead_times[:, period] + (lead_time - usual), 0)
        network, early = self._network, floats(0)
        bought = order * network.buys if network else order
        stock = stock.with_order(bought, lead_time, actual)
        if network:
            pack = self._inventory.rules.pack_size
            stock, sent, early = transferred(network, stock, order - bought, pack)
            order = bought + sent
        stock, flow = stock.advance(np.nan_to_num(demand), self._inventory.backorders)
        flow = flow._replace(received=flow.received + early)
        flow = Flow._make(part.round(9) for part in flow)  # sums of decimal fractions leave traces
        return stock.tidied(), Entries.of(order, demand, flow)


class Moment(NamedTuple):
    """A time at which some items are ordered for."""

    now: int
    """The periods of history that have passed."""
    reviewed: Mask
    """The items whose turn it is."""
    open: Mask
    """Those and any others for which an order, placed out of turn, would count."""


class Stage(NamedTuple):
    """Moments whose orders do not depend on one another, and the steps that are then played.

    Where stock carries over, a stage is one period. Where it does not, one stage holds every
    moment, so that all the orders can be worked out side by side.
    """

    moments: Sequence[Moment]
    steps: int | slice


class Chunk(NamedTuple):
    """Some orders to be placed, and the work that gives the sales so far and their forecast."""

    rows: Ints
    """The item of each order."""
    steps: Ints | int
    """The step of each, or of all."""
    evidence: Callable[[], tuple[Panel, Forecast | None]]
    """It can be pickled, and so run on any worker."""


class World(ABC):
    """Demand for some items over some steps. A step is a period, or a single order's horizon."""

    items: int
    steps: int
    ordering_periods: range | None = None
    """The periods in which orders are placed, if policies are told when the run will end."""

    label: ClassVar[str]
    """What a progress bar calls a run through it."""
    checks_claims: ClassVar[bool] = False
    """Whether to record the profit and the service that each policy expects of its orders."""

    @abstractmethod
    def stages(self) -> Iterable[Stage]: ...

    def terms_in(self, stage: Stage, terms: ItemTerms) -> ItemTerms:
        """Return the terms of this stage's orders, from those of the stage before."""
        return terms

    @abstractmethod
    def chunk_size(self, forecaster: Forecaster | None) -> int:
        """Return about how many items a chunk holds. It never depends on the workers."""

    @abstractmethod
    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterable[Chunk]:
        """Give what was known of these items after `now` periods, and nothing that came later.

        The forecast is for the horizon of the `terms`.
        An item that cannot yet be forecast is left out.
        """

    @abstractmethod
    def play(self, terms: ItemTerms, orders: Floats, stage: Stage) -> tuple[Stock, Entries]:
        """Add the `orders` to the stock of the `terms`, and meet the demand of the stage's steps.

        `orders` is by item, and by step too if the stage has a slice of them. It is NaN where there
        was no order. Return the stock that the next stage begins with, and what happened.
        """
