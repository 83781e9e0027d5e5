"""The two kinds of order, `plan`'s and `reorder`'s, behind one contract."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.columns import Columns
from newsvendor_cli.core.allocation.offer import Offer
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules


class Claims(NamedTuple):
    """What is expected of some orders by whoever chose them; NaN where nothing is said."""

    profit: ArrayLike = np.nan
    service: ArrayLike = np.nan


class Lines(Offer, Protocol):
    """A chunk of an order table, before its orders are settled."""

    @property
    def unanswered(self) -> Notes:
        """Why some items get no order."""

    @property
    def notes(self) -> Notes:
        """What the user should know about the orders of others."""

    @property
    def cautions(self) -> Notes:
        """What the history calls for, whether or not the item gets an order."""

    def claims(self) -> Claims:
        """Return what is expected of each item's own order."""

    def columns(self, order: Floats) -> Columns:
        """Return the figures of these orders, with `order` and `fill_rate` among them.

        A column called `note` or `order_value` only holds the place of that one.
        """


@dataclass(frozen=True, kw_only=True)
class Orderer(PerItem, ABC):
    """All that the user states about the items' orders, and the way to find the best ones."""

    stock: Stock
    """What the items have when the next order is placed."""
    horizon: Floats
    """The periods for which the stock must last, counted from now."""
    unanswered: Notes = ()
    """Why the settings of some items cannot be used."""

    carries_over: ClassVar[bool]
    """Whether what is left at the end of the horizon can be sold later."""

    @property
    @abstractmethod
    def costs(self) -> Costs:
        """The order as a newsvendor sees it. Its `ratio` is the service level to aim for."""

    @property
    @abstractmethod
    def rules(self) -> OrderingRules:
        """Packs, minimum orders and fixed costs."""

    @property
    @abstractmethod
    def lead_time(self) -> Ints:
        """The periods before an order can be sold."""

    @property
    @abstractmethod
    def reach(self) -> Floats | None:
        """The coming periods whose demand bears on the order; None if only the horizon's does."""

    @property
    def prices_held_stock(self) -> bool:
        """Whether prices decide for some item that already has stock."""
        priced = ~np.isnan(self.costs.unit_profit) & ~self.costs.floor
        return bool(np.any(priced & (self.stock.position > 0)))

    @abstractmethod
    def lines(self, forecast: Forecast) -> Lines:
        """Return the best order for each item by itself, and what any other would be worth."""
