"""The two kinds of order, `plan`'s and `reorder`'s, behind one contract."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from newsvendor_cli.catalogue.bounds import BoundedLines, Bounds
from newsvendor_cli.catalogue.lines import Lines
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules


@dataclass(frozen=True, kw_only=True)
class Orderer(PerItem, ABC):
    """All that the user states about the items' orders, and the way to find the best ones."""

    stock: Stock
    """What the items have when the next order is placed."""
    horizon: Floats
    """The periods for which the stock must last, counted from now."""
    unanswered: Notes = ()
    """Why the settings of some items cannot be used."""
    bounds: Bounds = field(default_factory=Bounds)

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
    def lead_time(self) -> Floats:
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
    def unbounded_lines(self, forecast: Forecast) -> Lines:
        """Return the best order for each item by itself, and what any other would be worth."""

    def lines(self, forecast: Forecast) -> BoundedLines:
        """Return the same, within the buyer's bounds and the ceiling."""
        free, position = self.unbounded_lines(forecast), self.stock.position
        return BoundedLines(free, self.bounds, forecast, position, once=not self.carries_over)
