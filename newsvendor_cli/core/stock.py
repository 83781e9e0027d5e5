"""The stock on hand and on the way, and the one rule by which it moves through a period.

In each period an order is placed, what is due arrives, and demand is met from the shelf. An order
with lead time L can first be sold L periods later, so with L = 0 it serves the same period.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.per_item import PerItem


class Flow(NamedTuple):
    """What happened to each item in one period."""

    received: Floats
    short: Floats
    """The part of this period's demand that the shelf did not meet."""
    closing: Floats
    """The stock on hand at the end; below 0 where demand is waiting."""


@dataclass(frozen=True)
class Stock(PerItem):
    """What each item has at the start of a period, before that period's delivery."""

    on_hand: Floats = field(default_factory=lambda: floats(0))
    """By item, or after `on_paths` by item and path. It is below 0 where demand is waiting."""
    due: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """By item and coming period, the units that arrive at its start."""

    @cached_property
    def position(self) -> Floats:
        """The inventory position: the stock on hand and all that is due."""
        return self.supply(np.array([self.due.shape[1]]))

    def supply(self, periods: Ints) -> Floats:
        """Return the stock on hand plus what arrives in each item's first `periods` periods."""
        arrived = np.zeros((len(self.due), self.due.shape[1] + 1))
        np.cumsum(self.due, axis=1, out=arrived[:, 1:])
        return self.on_hand + arrived[np.arange(len(arrived)), periods.clip(0, self.due.shape[1])]

    def on_paths(self) -> Self:
        """Return this stock, ready to meet demand that is given by item and path."""
        return replace(self, on_hand=self.on_hand[:, None])

    def with_order(self, order: Floats, lead_time: Ints) -> Self:
        """Return this stock with each item's `order` due after its `lead_time`."""
        periods = max(self.due.shape[1], int(lead_time.max()) + 1)
        due = np.zeros((len(order), periods))
        due[:, : self.due.shape[1]] = self.due
        due[np.arange(len(order)), lead_time] += order
        return replace(self, due=due)

    def advance(self, demand: NDArray[np.floating], backorders: Mask) -> tuple[Self, Flow]:
        """Receive what is due and meet one period's `demand`.

        Unmet demand waits for the items with `backorders`, and is lost for the others. Return the
        stock at the start of the next period, and what happened in this one.
        """
        received = self._by_item(self.due[:, 0])
        balance = self.on_hand + received - demand
        short = np.maximum(-balance, 0)
        if backorders.any():
            short = np.minimum(short, demand)  # what was waiting before is not short anew
            closing = balance + short * self._by_item(~backorders)
        else:
            closing = balance + short
        later = self.due[:, 1:] if self.due.shape[1] > 1 else np.zeros_like(self.due)
        stock = replace(self, on_hand=closing, due=later)
        return stock, Flow(received, short, closing)

    def _by_item(self, values: NDArray[Any]) -> NDArray[Any]:
        """Shape an array by item so that it lines up with `on_hand`."""
        return values if self.on_hand.ndim == 1 else values[:, None]
