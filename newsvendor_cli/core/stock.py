"""The stock on hand and on the way, and the one rule by which it moves through a period.

In each period an order is placed, what is due arrives, demand is met from the shelf, and what has
expired is thrown away. An order with lead time L can first be sold L periods later, so with L = 0
it serves the same period. Where L has a fraction, that share of a period's demand comes before the
delivery.

Every array is by item first. After `on_paths`, those that describe units have a last axis of paths.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.per_item import PerItem

Units = NDArray[Any]
"""Amounts in double precision, or on simulated paths in single."""


class Flow(NamedTuple):
    """What happened to each item in one period."""

    received: Units
    short: Units
    """The part of this period's demand that the shelf did not meet."""
    closing: Units
    """The stock on hand at the end, less what expired; below 0 where demand is waiting."""
    waste: Units
    """The units that expired at the end."""
    lowest: Units
    """The stock at the end or, if that was less, just before a delivery within the period."""

    @classmethod
    def of_single_period(cls, order: Floats, demand: Floats) -> "Flow":
        """Return the newsvendor's period, on a shelf that holds only the `order`. Any shape."""
        sold = np.minimum(order, demand)
        return cls(order, demand - sold, order - sold, np.zeros(sold.shape), order - sold)


@dataclass(frozen=True)
class Stock(PerItem):
    """What each item has at the start of a period, before that period's delivery."""

    on_hand: Units = field(default_factory=lambda: floats(0))
    """It is below 0 where demand is waiting."""
    due: Units = field(default_factory=lambda: np.zeros((1, 1)))
    """By item and coming period, the units that arrive in it."""
    wait: Units | None = None
    """Each entry of `due`, times the share of its period that passes before it arrives. None if
    all arrive at the start. Two deliveries in one period come together, at their mean time."""
    promised: Units | None = None
    """Where lead times vary, all that has been ordered, by the period for which it was promised,
    with the past in the first. `due` then holds the true dates, which no buyer knows."""

    expiring: Units | None = None
    """By item and coming period, the units on hand that expire at its end or before. The rest of
    the stock outlasts these periods. None if nothing ever expires."""
    shelf_life: Floats = field(default_factory=lambda: floats(np.inf))
    """The periods in which a unit can be sold, counted from its arrival. It needs `expiring`."""
    freshest_first: Floats = field(default_factory=lambda: floats(0))
    """The share of customers who take the freshest unit. The others get the oldest."""
    choosy: Units = field(default_factory=lambda: floats(0.5))
    """The fraction of such a customer that is carried forward, so that whole units stay whole."""

    @cached_property
    def position(self) -> Units:
        """The inventory position: the stock on hand and all that is due."""
        return self.on_hand + self.due.sum(axis=1)

    def supply(self, time: Floats | Ints) -> Floats:
        """Return the stock on hand plus what is due in the periods that begin before `time`."""
        periods = np.ceil(time).astype(np.int64)
        arrived = np.zeros((len(self.due), self.due.shape[1] + 1))
        np.cumsum(self.due, axis=1, out=arrived[:, 1:])
        return self.on_hand + arrived[np.arange(len(arrived)), periods.clip(0, self.due.shape[1])]

    def position_within(self, horizon: Floats) -> Floats:
        """Return the inventory position without the open orders that come after the `horizon`.

        That is the time until the next order arrives, so those are of no use to today's. Where
        lead times vary, an order counts by the date for which it was promised.
        """
        dates = self.due if self.promised is None else self.promised
        late = np.arange(dates.shape[1]) >= np.ceil(horizon)[:, None]
        return self.position - (dates * late).sum(axis=1)

    def may_expire_before(self, time: Floats) -> Mask:
        """Say where a unit that is on hand, or arrives now, expires before each item's `time`."""
        if self.expiring is None:
            return np.zeros(len(time), bool)
        periods = np.ceil(time).astype(np.int64) - 1
        column = (periods - 1).clip(0, self.expiring.shape[1] - 1)
        on_hand = self.expiring[np.arange(len(self.expiring)), column] > 0
        return (on_hand & (periods > 0)) | (self.shelf_life <= periods)

    def on_paths(self, precision: type[np.floating] = np.float64) -> Self:
        """Return this stock, ready for demand and orders that are given by item and path."""
        names = ("on_hand", "due", "wait", "promised", "expiring", "freshest_first", "choosy")
        present = {name: part for name in names if (part := getattr(self, name)) is not None}
        return replace(
            self, **{k: part[..., None].astype(precision) for k, part in present.items()}
        )

    def within(self, periods: int) -> Self:
        """Return this stock without the expiry dates that lie more than so many periods ahead."""
        if self.expiring is None:
            return self
        shelf_life = np.where(self.shelf_life > periods, np.inf, self.shelf_life)
        expiring = self.expiring[:, :periods]
        if np.isinf(shelf_life).all() and not expiring.any():
            return replace(self, expiring=None, shelf_life=shelf_life)
        last_change = np.flatnonzero(np.diff(expiring, axis=1).any(axis=0)).max(initial=-1) + 1
        return replace(self, expiring=expiring[:, : last_change + 1], shelf_life=shelf_life)

    def with_order(self, order: Units, lead_time: Units, actual: Units | None = None) -> Self:
        """Return this stock with each item's `order` due after its `lead_time`.

        Where that is only the supplier's promise, `actual` is the time that the order will take.
        Each argument is by item or, on paths, by item and path.
        """
        order, promised = self._by_item(order), self.promised
        if actual is not None:
            promised = self.due if promised is None else promised
        if promised is not None:
            promised = _added(promised, order, self._by_item(lead_time))
        time = self._by_item(lead_time if actual is None else actual)
        due, wait = _added(self.due, order, time), self.wait
        if wait is not None or (time % 1).any():
            waited = order * (time % 1).astype(due.dtype)
            wait = _added(0 * self.due if wait is None else wait, waited, time)
        return replace(self, due=due, wait=wait, promised=promised)

    def as_promised(self, lead_time: Floats) -> Self:
        """Return the stock as its buyer knows it, with each open order due when it was promised.

        Deliveries keep their sequence, so the open orders are the latest ones.
        """
        if self.promised is None:
            return self
        delivered = self.promised.sum(axis=1) - self.due.sum(axis=1)
        open_so_far = np.maximum(np.cumsum(self.promised, axis=1) - delivered[:, None], 0)
        due = np.diff(open_so_far, axis=1, prepend=0).round(9)
        share = self._by_item(lead_time % 1)[:, None]
        return replace(self, due=due, wait=due * share if share.any() else None, promised=None)

    def advance(self, demand: Units, backorders: Mask) -> tuple[Self, Flow]:
        """Receive what is due, meet one period's `demand`, and throw away what expires.

        Unmet demand waits for the items with `backorders`, and is lost for the others. Return the
        stock at the start of the next period, and what happened in this one.
        """
        received, waits = self.due[:, 0], self._by_item(backorders)
        if self.wait is None:
            stock, short = self._receiving(received)._selling(demand, waits)
            lowest = None
        else:
            share = np.minimum(self.wait[:, 0] / np.where(received > 0, received, 1), 1)
            early = demand * share
            before, short = self._selling(early, waits)
            stock, short_after = before._receiving(received, share)._selling(demand - early, waits)
            short, lowest = short + short_after, np.where(share > 0, before.on_hand, np.inf)
        stock, waste = stock._at_next_period()
        lowest = stock.on_hand if lowest is None else np.minimum(lowest, stock.on_hand)
        return stock, Flow(received, short, stock.on_hand, waste, lowest)

    def tidied(self) -> Self:
        """Return this stock without the traces that sums of decimal fractions leave."""
        expiring = None if self.expiring is None else self.expiring.round(9)
        return replace(self, on_hand=self.on_hand.round(9), expiring=expiring)

    def _receiving(self, units: Units, share: Units | None = None) -> Self:
        """Put a delivery on the shelf, after this `share` of the period.

        It expires at the end of a period: the one that is nearest to the end of its shelf life.
        """
        on_hand, expiring = self.on_hand + units, self.expiring
        if self.expiring is not None:
            life = self._by_item(self.shelf_life)
            if share is not None:
                life = life + (share > 0.5)
            longest = int(life[np.isfinite(life)].max(initial=0))
            expiring = _extended(
                self.expiring, longest, np.broadcast(on_hand, self.expiring[:, 0]).shape
            )
            expiring[:, self.expiring.shape[1] :] = self.expiring[:, -1:]
            for period in range(int(min(life.min() - 1, expiring.shape[1])), expiring.shape[1]):
                expires = life <= period + 1
                expiring[:, period] += units if expires.all() else units * expires
        return replace(self, on_hand=on_hand, expiring=expiring)

    def _selling(self, demand: Units, waits: Mask) -> tuple[Self, Units]:
        """Meet demand from the shelf. Return the stock after it, and the units short."""
        any_waits = waits.any()
        on_shelf = np.maximum(self.on_hand, 0) if any_waits else self.on_hand
        sold = np.minimum(on_shelf, demand)
        on_shelf, short = on_shelf - sold, demand - sold
        on_hand = np.where(waits, self.on_hand - demand, on_shelf) if any_waits else on_shelf
        if self.expiring is None:
            return replace(self, on_hand=on_hand), short
        # Those who take the oldest lower every running total of `expiring`. Those who take the
        # freshest lower one only when nothing younger is left, so the shelf is its limit.
        oldest, choosy = self._taking_oldest(demand)
        expiring = np.minimum(self.expiring, oldest[:, None])
        np.subtract(self.expiring, expiring, out=expiring)
        if any_waits or oldest is not demand:
            expiring = np.minimum(expiring, on_shelf[:, None])
        return replace(self, on_hand=on_hand, expiring=expiring, choosy=choosy), short

    def _taking_oldest(self, demand: Units) -> tuple[Units, Units]:
        """Return the part of demand that takes the oldest units, and the next `choosy`."""
        if not self.freshest_first.any():
            return demand, self.choosy
        part = self.freshest_first * demand
        if not (self.freshest_first % 1).any():
            return demand - part, self.choosy
        whole = np.where(demand == np.floor(demand), np.floor(part + self.choosy), part)
        return demand - whole, self.choosy + (part - whole)

    def _at_next_period(self) -> tuple[Self, Units]:
        """Throw away what expires, and move every date a period nearer. Return the waste too."""
        on_hand, expiring, promised = self.on_hand, self.expiring, self.promised
        waste = np.broadcast_to(on_hand.dtype.type(0), on_hand.shape)
        if expiring is not None:
            waste = expiring[:, 0]
            later = expiring[:, 1:] if expiring.shape[1] > 1 else expiring
            on_hand, expiring = on_hand - waste, later - waste[:, None]
        if promised is not None and promised.shape[1] > 1:
            past = promised[:, :2].sum(axis=1, keepdims=True)
            promised = np.concatenate([past, promised[:, 2:]], axis=1)
        wait = None if self.wait is None else _a_period_on(self.wait)
        due = _a_period_on(self.due)
        stock = replace(
            self, on_hand=on_hand, due=due, wait=wait, promised=promised, expiring=expiring
        )
        return stock, waste

    def _by_item(self, values: NDArray[Any]) -> NDArray[Any]:
        """Shape an array by item so that it lines up with `on_hand`."""
        return values if values.ndim == self.on_hand.ndim else values[:, None]


def _added(schedule: Units, units: Units, time: Units) -> Units:
    """Return a table by item and coming period, with `units` more in the period of `time`."""
    period = time.astype(np.int64)
    shape = np.broadcast(schedule[:, 0], units, period).shape
    table = _extended(schedule, int(period.max()) + 1, shape)
    for each in range(period.min(), period.max() + 1):
        if (there := period == each).any():
            table[:, each] += units if there.all() else units * there
    return table


def _a_period_on(schedule: Units) -> Units:
    return schedule[:, 1:] if schedule.shape[1] > 1 else np.zeros_like(schedule)


def _extended(table: Units, periods: int, shape: tuple[int, ...]) -> Units:
    """Copy a table into one with at least so many periods, each of this shape. New ones are 0.

    Each period is one block of memory, which makes the work on it several times faster.
    """
    own = table.shape[1]
    copy = np.empty((max(periods, own), *shape), np.result_type(table, np.float32)).swapaxes(0, 1)
    copy[:, :own], copy[:, own:] = table, 0
    return copy
