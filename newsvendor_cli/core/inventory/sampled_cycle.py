"""The cycle of today's order on paths of demand, for the items that have no formula.

The stock is run along each path with no order. That gives the path's *need* X: the demand since the
order's arrival that other stock leaves unmet or, if there is none, minus the other stock that is
left. An order q then leaves (q − X)⁺ and lacks (X − q)⁺, so one run serves for every order.

Where the lead time varies, today's order is the latest to have arrived at the time t with chance
G(t) − G(t − R), for the lead time's distribution G. So each path's cycle starts at a time drawn
from G, and its order arrives at a time drawn from the part of G before that.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.inventory.clock import DeliveryClock
from newsvendor_cli.core.inventory.lead_times import lead_time_at, longest_lead_time
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import (
    MEDIAN,
    WEIGHTS,
    ComingDemand,
    Samples,
    expected,
    paths,
    scattered,
)
from newsvendor_cli.core.stock import Flow, Stock, Units

_BLOCK = 128  # items at a time, so that the temporaries stay in cache
_PATHS = len(WEIGHTS)
_START_LEVELS, _ARRIVAL_SHARES, _ROUNDING = scattered(3)


class Exposure(NamedTuple):
    """Expectations over the cycle, each less an amount that no order changes."""

    held: Floats
    """Units left at the end of a period, summed over the periods."""
    short: Floats
    """Units lost, or units waiting summed over the periods."""
    variance: Floats
    """Of the stock left at the end, where it comes from paths; otherwise 0."""


class SampledCycle:
    """Its arrays have an entry for every item, which is 0 for those that are not `wanted`."""

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, seed: int, wanted: Mask
    ) -> None:
        self._terms, self._rows, items = terms, np.flatnonzero(wanted), len(wanted)
        self.opening, self.lost_before, self.expired = np.zeros((3, items))
        self._mean_demand = np.ones(items)
        self._origin = np.rint(stock.position_within(terms.horizon))
        """It is added to each X, so that single precision serves whatever the stock."""

        def by_path(needed: Mask | bool) -> Samples:
            """Return a table by item and path, which has no rows if no item needs it."""
            return np.zeros((items * np.any(wanted & needed), _PATHS), np.float32)

        self._need = by_path(True)
        self._earlier_need = by_path(terms.review_period > 1)
        """Until an earlier period's end. Each path stands for one of those periods."""
        self._demand = by_path(terms.backorders | terms.varies)
        """The cycle's own. Elsewhere X cannot be more than this."""
        self._too_late = by_path(terms.perishable)
        """The demand of the cycle that is unmet after the order has expired."""
        if not wanted.any():
            return
        clock = DeliveryClock(terms.lead_time)
        latest = clock.in_steps(longest_lead_time(terms)[:, None])[:, 0]
        steps = np.maximum(latest, clock.lead_steps) + terms.review_period
        for rows, demand in paths(clock.demand(coming), steps, seed, wanted):
            own = clock.rows(rows).stock(stock.rows(rows).within(len(demand) + 1))
            self._follow(rows, own, demand)

    def exposure(self, order: Floats, rows: Ints) -> Floats:
        """Return the three figures of `Exposure`. `order` has an entry for each of these items."""
        figures = np.zeros((3, len(rows)))
        for block in _blocks(np.arange(len(rows))):
            items = rows[block]
            amount = order[block] + self._origin[items]
            left = amount[:, None] - self._need[items]
            mean = expected(left.clip(0, np.inf, out=left))
            square = expected(np.square(left, out=left))
            figures[:, block] = mean, mean - amount, np.maximum(square - mean**2, 0)
            if len(self._earlier_need):
                periods = self._terms.review_period[items] - 1
                earlier = expected(np.maximum(amount[:, None] - self._earlier_need[items], 0))
                figures[0, block] += periods * earlier
                figures[1, block] += periods * (earlier - amount) * self._terms.backorders[items]
        return figures

    def service_level(self, order: Floats, while_fresh: Mask | None) -> Floats:
        chance = np.zeros(len(order))
        for block in _blocks(self._rows):
            unmet = self._unmet(order, block)
            if while_fresh is not None and len(self._too_late):
                unmet -= self._too_late[block] * while_fresh[block, None]
            chance[block] = 1 - expected(1.0 * (unmet > 0))
        return chance

    def share_short(self, order: Floats) -> Floats:
        """Return the share of the cycle's demand that is not met from stock."""
        short = np.zeros(len(order))
        for block in _blocks(self._rows):
            unmet = self._unmet(order, block)
            if len(self._demand):
                unmet = np.minimum(unmet, self._demand[block])
            short[block] = expected(unmet)
        return short / self._mean_demand

    def _unmet(self, order: Floats, rows: Ints) -> Floats:
        unmet = np.maximum(self._need[rows] - (order[rows] + self._origin[rows])[:, None], 0)
        return unmet + self._too_late[rows] if len(self._too_late) else unmet

    def _follow(self, rows: Ints, stock: Stock, demand: Samples) -> None:
        """Run these items' stock, whose dates are in steps, along their paths of `demand`."""
        terms, life = self._terms.rows(rows), stock.shelf_life[:, None]
        review, lead_steps = terms.review_period[:, None], np.ceil(terms.lead_time)
        start, arrival = _start_and_arrival(terms)
        stock = _in_sequence(stock.on_paths(), terms, arrival)

        arrived, ended = _Mark(arrival), _Mark(start + review)
        started = _Mark(start) if terms.varies.any() else arrived
        usable_until = np.minimum(ended.time, np.ceil(arrival - 0.5) + life)
        usable = _Mark(usable_until) if (usable_until < ended.time).any() else ended
        earlier = ended
        if len(self._earlier_need):
            earlier = _Mark(start + 1 + np.arange(_PATHS) % np.maximum(review - 1, 1))
        marks = {arrived, started, usable, earlier, ended}
        for step, flow in enumerate(_run(stock, demand, terms.backorders, marks)):
            if (arrives := lead_steps == step).any():
                opening = flow.closing + flow.waste + demand[step]
                opening -= flow.short * ~terms.backorders[:, None]
                self.opening[rows[arrives]] = expected(opening[arrives])
            if stock.expiring is not None:
                before_last = step + 1 < lead_steps + terms.review_period
                self.expired[rows] += expected(flow.waste) * before_last

        def need_until(mark: _Mark) -> Units:
            unmet = (mark.short - arrived.short) * ~terms.backorders[:, None]
            return np.where(unmet > 0, unmet, -mark.stock)

        need = need_until(usable)
        shields = (stock.freshest_first > 0) & ((review > 1) | terms.varies[:, None])
        if stock.expiring is not None and shields.any():
            # Customers who take from the new order leave older stock to expire. So the need is
            # found again, as the part of an ample order that the path uses up.
            ample, again = ended.demand + np.maximum(need, 0), _Mark(usable_until)
            list(_run(stock.with_order(ample, arrival), demand, terms.backorders, {again}))
            need = np.where(shields & (need > 0), np.maximum(ample - again.stock, need), need)

        origin = self._origin[rows, None]
        self._need[rows] = origin + need
        if len(self._earlier_need):
            self._earlier_need[rows] = origin + need_until(earlier)
        own_demand = np.broadcast_to(ended.demand - started.demand, need.shape)
        if len(self._demand):
            self._demand[rows] = own_demand
        if len(self._too_late):
            self._too_late[rows] = ended.short - usable.short
        lost = np.broadcast_to(arrived.short * ~terms.backorders[:, None], need.shape)
        self.lost_before[rows] = np.sort(lost.astype(np.float32), axis=1)[:, MEDIAN]
        self._mean_demand[rows] = np.maximum(expected(own_demand), 1e-100)


class _Mark:
    """A time on each path, in steps, and how things stood then."""

    def __init__(self, time: Floats) -> None:
        self.time = time
        self.demand: Units = np.zeros((1, 1))
        """All the demand so far."""
        self.short: Units = np.zeros((1, 1))
        """The part of that which the shelf did not meet."""
        self.stock: Units = np.zeros((1, 1))
        """What was on hand, before any of it expired; below 0 where demand was waiting."""

    def observe(self, step: int, demand: Units, flow: Flow, backorders: Mask) -> None:
        """Take in as much of this step as comes before the mark."""
        if (self.time <= step).all():
            return
        share_after, short = np.clip(step + 1 - self.time, 0, 1), flow.short
        stock = flow.closing + flow.waste
        if share_after.any():
            after = demand * share_after
            after = np.where(demand % 1 == 0, np.floor(after + _ROUNDING), after)
            demand, short = demand - after, np.maximum(short - after, 0)
            stock = stock + np.where(backorders[:, None], after, np.maximum(after - flow.short, 0))
        self.demand, self.short = self.demand + demand, self.short + short
        begun = self.time > step
        self.stock = stock if begun.all() else np.where(begun, stock, self.stock)


def _run(stock: Stock, demand: Samples, backorders: Mask, marks: set[_Mark]) -> Iterator[Flow]:
    """Advance the stock step by step, and show each step to the marks."""
    for step, wanted in enumerate(demand):
        stock, flow = stock.advance(wanted, backorders)
        for mark in marks:
            mark.observe(step, wanted, flow, backorders)
        yield flow


def _start_and_arrival(terms: InventoryTerms) -> tuple[Floats, Floats]:
    """Return the steps until the cycle starts, and until the order arrives, by item and path."""
    clock = DeliveryClock(terms.lead_time)
    if not terms.varies.any():
        return (floats(clock.lead_steps[:, None]),) * 2
    start = lead_time_at(terms, _START_LEVELS)
    arrival = lead_time_at(terms, _START_LEVELS * _ARRIVAL_SHARES)
    return clock.in_steps(start), clock.in_steps(arrival)


def _in_sequence(stock: Stock, terms: InventoryTerms, arrival: Floats) -> Stock:
    """On a path where today's order comes early, bring forward the orders placed before it."""
    if not terms.varies.any():
        return stock
    steps, so_far = np.arange(stock.due.shape[1])[:, None], np.cumsum(stock.due, axis=1)
    in_front = steps <= np.ceil(terms.lead_time)[:, None, None]
    placed_before = (stock.due * in_front).sum(axis=1, keepdims=True)
    overtaken = (steps >= np.floor(arrival)[:, None]) & terms.varies[:, None, None]
    so_far = np.where(overtaken, np.maximum(so_far, placed_before), so_far)
    wait = None if stock.wait is None else stock.wait * ~overtaken
    return replace(stock, due=np.diff(so_far, axis=1, prepend=0), wait=wait)


def _blocks(rows: Ints) -> list[Ints]:
    return [rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)]
