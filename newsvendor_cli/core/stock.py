"""Each item's stock on hand and on the way, with the dates on which it arrives and expires.

In each period an order is placed, what is due arrives, demand is met from the shelf, and what has
expired is thrown away. An order with lead time L can first be sold L periods later, so with L = 0
it serves the same period. Where L has a fraction, that share of a period's demand comes before the
delivery. `advance` is that rule, compiled for one shelf. Replays, experiments, the figures of an
order's cycle and the rollouts all take it, and `Stock.advance` takes it for many items.

Every array is by item first.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.compiled import Record, dense, inlined, kernel
from newsvendor_cli.core.per_item import PerItem

DUE, WAIT, LOTS = range(3)


class Flow(NamedTuple):
    """What happened to each item in one period."""

    received: Floats
    short: Floats
    """The part of this period's demand that the shelf did not meet."""
    closing: Floats
    """The stock on hand at the end, less what expired; below 0 where demand is waiting."""
    waste: Floats
    """The units that expired at the end."""
    lowest: Floats
    """The stock at the end or, if that was less, just before a delivery within the period."""


@dataclass(frozen=True)
class Stock(PerItem):
    """What each item has at the start of a period, before that period's delivery."""

    on_hand: Floats = field(default_factory=lambda: floats(0))
    """It is below 0 where demand is waiting."""
    due: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """By item and coming period, the units that arrive in it."""
    wait: Floats | None = None
    """Each entry of `due`, times the share of its period that passes before it arrives. None if
    all arrive at the start. Two deliveries in one period come together, at their mean time."""
    promised: Floats | None = None
    """Where lead times vary, all that has been ordered, by the period for which it was promised,
    with the past in the first. `due` then holds the true dates, which no buyer knows."""

    expiring: Floats | None = None
    """By item and coming period, the units on hand that expire at its end or before. The rest of
    the stock outlasts these periods. None if nothing ever expires."""
    shelf_life: Floats = field(default_factory=lambda: floats(np.inf))
    """The periods in which a unit can be sold, counted from its arrival. It needs `expiring`."""
    freshest_first: Floats = field(default_factory=lambda: floats(0))
    """The share of customers who take the freshest unit. The others get the oldest."""
    choosy: Floats = field(default_factory=lambda: floats(0.5))
    """The fraction of such a customer that is carried forward, so that whole units stay whole."""

    @cached_property
    def position(self) -> Floats:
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
        if dates.shape[1] <= np.ceil(horizon.min()):
            return self.position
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

    def with_order(self, order: Floats, lead_time: Floats, actual: Floats | None = None) -> Self:
        """Return this stock with each item's `order` due after its `lead_time`.

        Where that is only the supplier's promise, `actual` is the time that the order will take.
        """
        promised, wait = self.promised, self.wait
        if actual is not None and promised is None:
            promised = self.due
        if promised is not None:
            promised = _added(promised, order, lead_time)
        time = lead_time if actual is None else actual
        if wait is not None or (time != np.floor(time)).any():
            wait = _added(0 * self.due if wait is None else wait, order * (time % 1), time)
        return replace(self, due=_added(self.due, order, time), wait=wait, promised=promised)

    def as_promised(self, lead_time: Floats) -> Self:
        """Return the stock as its buyer knows it, with each open order due when it was promised.

        Deliveries keep their sequence, so the open orders are the latest ones.
        """
        if self.promised is None:
            return self
        delivered = self.promised.sum(axis=1) - self.due.sum(axis=1)
        open_so_far = np.maximum(np.cumsum(self.promised, axis=1) - delivered[:, None], 0)
        due = np.diff(open_so_far, axis=1, prepend=0).round(9)
        share = (lead_time % 1)[:, None]
        return replace(self, due=due, wait=due * share if share.any() else None, promised=None)

    def advance(self, demand: Floats, backorders: Mask) -> tuple[Self, Flow]:
        """Receive what is due, meet one period's `demand`, and throw away what expires.

        Unmet demand waits for the items with `backorders`, and is lost for the others. Return the
        stock at the start of the next period, and what happened in this one.
        """
        received, wait = self.due[:, 0], floats(0) if self.wait is None else self.wait[:, 0]
        life = floats(np.inf) if self.expiring is None else self.shelf_life
        periods = 1
        if self.expiring is not None:
            longest = int(life[np.isfinite(life)].max(initial=0)) + (self.wait is not None)
            periods = max(self.expiring.shape[1], longest)
        terms = (life, self.freshest_first, self.on_hand, self.choosy, received, wait, demand)
        items = max(map(len, (backorders, *terms)))
        lots, span = dense(self.lots(items, periods)), 0 if self.expiring is None else periods
        after = advance_each(lots, span, dense(backorders, bool), *map(dense, terms))
        (on_hand, choosy, short, waste, lowest), received = after, np.broadcast_to(received, items)
        lots, promised = _a_period_on(lots), self.promised
        if promised is not None:
            promised = _a_period_on(_added(promised, promised[:, 0], np.ones(1)))
        stock = replace(
            self,
            on_hand=on_hand,
            due=_a_period_on(self.due),
            wait=None if self.wait is None else _a_period_on(self.wait),
            promised=promised,
            expiring=None if self.expiring is None else np.cumsum(lots, axis=1),
            choosy=choosy,
        )
        return stock, Flow(received, short, on_hand, waste, lowest)

    def lots(self, items: int, periods: int) -> Floats:
        """Return a new table by item and coming period, of the units on hand that expire in it."""
        if self.expiring is None:
            return np.zeros((items, periods))
        return _resized(np.diff(self.expiring[:, :periods], axis=1, prepend=0), items, periods)

    def for_simulation(self, backorders: Mask, periods: int) -> tuple[dict[str, Any], Floats]:
        """Return what a compiled loop needs to run these items' shelves for so many periods.

        That is the fields of each `_Item`, with the stock on hand and `choosy`; and a table
        by item, then `DUE`, `WAIT` or `LOTS`, then period. The stock has an entry for each item.
        """
        items = len(self.on_hand)
        wait = np.zeros((1, 1)) if self.wait is None else self.wait
        schedules = [_resized(each, items, periods) for each in (self.due, wait)]
        life, span = np.full(items, np.inf), np.zeros(items)
        if self.expiring is not None:
            life, dated = floats(self.shelf_life), self.expiring.shape[1]
            by_then = self.expiring[np.arange(items), np.minimum(life, dated).astype(np.int64) - 1]
            outlasts_a_delivery = np.isfinite(life) & (by_then < self.on_hand)
            out_of_sequence = outlasts_a_delivery | (self.freshest_first > 0)
            span = np.minimum(np.maximum(life + 1, dated), periods) * out_of_sequence
        fields = {
            "backorders": backorders,
            "shelf_life": life,
            "freshest_first": floats(self.freshest_first),
            "span": span.astype(np.int64),
            "on_hand": floats(self.on_hand),
            "choosy": self.choosy,
        }
        return fields, dense(np.stack([*schedules, self.lots(items, periods)], axis=1))

    def tidied(self) -> Self:
        """Return this stock without the traces that sums of decimal fractions leave."""
        expiring = None if self.expiring is None else self.expiring.round(9)
        return replace(self, on_hand=self.on_hand.round(9), expiring=expiring)


def _added(schedule: Floats, units: Floats, time: Floats) -> Floats:
    """Return a table by item and coming period, with `units` more in the period of `time`."""
    period = time.astype(np.int64)
    items = max(len(schedule), len(units), len(period))
    table = _resized(schedule, items, max(schedule.shape[1], int(period.max()) + 1))
    if period.min() == period.max():
        table[:, period[0]] += units
    else:
        table[np.arange(items), period] += units
    return table


def _a_period_on(schedule: Floats) -> Floats:
    return schedule[:, 1:] if schedule.shape[1] > 1 else np.zeros_like(schedule)


def _resized(schedule: Floats, items: int, periods: int) -> Floats:
    """Copy a table by item and coming period into one of this shape. New periods are 0."""
    table = np.zeros((items, periods), order="F")  # sums over the periods are then far quicker
    table[:, : schedule.shape[1]] = schedule[:, :periods]
    return table


# One shelf, for one period


class Shelf(NamedTuple):
    on_hand: float
    """Below 0 where demand is waiting."""
    taken: float
    """The units that were sold from the oldest lots, and are still to be taken off `lots`."""
    choosy: float
    """The fraction of a customer who takes the freshest unit that is carried forward."""


class Step(NamedTuple):
    """The shelf after a period, and the figures of `Flow`."""

    shelf: Shelf
    short: float
    short_before: float
    """The part of that which came before a delivery within the period."""
    waste: float
    lowest: float


@inlined
def advance(
    item: Record,
    shelf: Shelf,
    lots: Floats,
    end: int,
    now: int,
    received: float,
    wait: float,
    demand: float,
) -> Step:
    """Play period `now` for an `item` with the fields of `_Item`, and update `lots` in place.

    Entry t of `lots` is the units that expire at the end of period t, for each t before `end`. Any
    other units outlast those periods.

    `wait` is the units `received`, times the share of the period that passes before they come.
    That share of the `demand` comes before them. They expire at the end of the period that is
    nearest to the end of their life.
    """
    early, short, lowest, life = 0.0, 0.0, np.inf, item.shelf_life
    if wait > 0:
        share = min(wait / received, 1.0)
        early = demand * share
        shelf, short = _sell(item, shelf, lots, end, now, early)
        lowest, life = shelf.on_hand, life + (share > 0.5)

    on_hand = shelf.on_hand + received
    if now + life <= end:
        lots[now + int(life) - 1] += min(received, max(on_hand, 0.0))
    shelf = Shelf(on_hand, shelf.taken, shelf.choosy)
    shelf, short_after = _sell(item, shelf, lots, end, now, demand - early)

    waste = min(max(lots[now] - shelf.taken, 0.0), max(shelf.on_hand, 0.0))
    shelf = Shelf(shelf.on_hand - waste, max(shelf.taken - lots[now], 0.0), shelf.choosy)
    return Step(shelf, short + short_after, short, waste, min(lowest, shelf.on_hand))


@inlined
def _sell(
    item: Record, shelf: Shelf, lots: Floats, end: int, now: int, demand: float
) -> tuple[Shelf, float]:
    """Meet demand from the shelf. Return the shelf after it, and the units short."""
    sold = min(max(shelf.on_hand, 0.0), demand)
    on_hand = shelf.on_hand - (demand if item.backorders else sold)
    if item.span == 0:
        return Shelf(on_hand, shelf.taken + sold, shelf.choosy), demand - sold

    share = item.freshest_first * demand
    freshest = np.floor(share + shelf.choosy) if demand == np.floor(demand) else share
    # Those who take the oldest lower every running total of the lots. Those who take the freshest
    # lower one only when nothing younger is left, so the stock on hand is its limit.
    total, kept = freshest - demand, 0.0
    for period in range(now, min(now + item.span, end)):
        total += lots[period]
        kept_so_far = max(min(total, on_hand), 0.0)
        lots[period], kept = kept_so_far - kept, kept_so_far
    return Shelf(on_hand, 0.0, shelf.choosy + share - freshest), demand - sold


class _Item(NamedTuple):
    backorders: bool
    shelf_life: float
    freshest_first: float
    span: int
    """The coming periods that can have a lot; or 0 if units sell in the order in which they came,
    which lets a step ignore all the lots but one."""


@kernel
def advance_each(
    lots: Floats,
    span: int,
    backorders: Mask,
    shelf_life: Floats,
    freshest_first: Floats,
    on_hand: Floats,
    choosy: Floats,
    received: Floats,
    wait: Floats,
    demand: Floats,
) -> Floats:
    """Play one period for each item. `lots` is by item and coming period, and the other arrays
    have an entry for each item or one for all.

    Return, by figure and item: the stock on hand, `choosy`, the units short, the waste and the
    lowest stock.
    """
    after = np.empty((5, len(lots)))
    for row in range(len(lots)):
        item = _Item(_of(backorders, row), _of(shelf_life, row), _of(freshest_first, row), span)
        shelf = Shelf(_of(on_hand, row), 0.0, _of(choosy, row))
        arriving, waited = _of(received, row), _of(wait, row)
        step = advance(item, shelf, lots[row], lots.shape[1], 0, arriving, waited, _of(demand, row))
        after[0, row], after[1, row] = step.shelf.on_hand, step.shelf.choosy
        after[2, row], after[3, row], after[4, row] = step.short, step.waste, step.lowest
    return after


@inlined
def _of(values: Floats | Mask, row: int) -> Any:
    return values[min(row, len(values) - 1)]
