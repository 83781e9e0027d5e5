"""What today's order does in its cycle: the R periods from its arrival to that of the next.

Where nothing is lost, expires or comes late, the figures follow from the model's distributions.
Otherwise the stock is run along paths of demand, with no order. That gives each path's *need* X:
the demand since the order's arrival that other stock leaves unmet or, if there is none, minus the
other stock that is left. An order q then leaves (q − X)⁺ and lacks (X − q)⁺, so one run serves for
every order.

Where the lead time varies, today's order is the latest to have arrived at the time t with chance
G(t) − G(t − R), for the lead time's distribution G. So each path's cycle starts at a time drawn
from G, and its order arrives at a time drawn from the part of G before that.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.compiled import (
    Record,
    Records,
    dense,
    inlined,
    kernel,
    records,
    summing_kernel,
)
from newsvendor_cli.core.inventory.lead_times import Timeline
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import CHANCES, PATHS, SCATTERED, median, paths
from newsvendor_cli.core.quantiles import ComingDemand, Samples, expected
from newsvendor_cli.core.stock import DUE, LOTS, WAIT, Shelf, Stock, advance

_START_LEVELS, _ARRIVAL_SHARES, _ROUNDING = SCATTERED


class _Run(NamedTuple):
    """How some items' cycles went, by item and path. `_follow` gives these in this order."""

    opening: Samples
    """The stock when the order is expected, less the item's origin."""
    lost_before: Samples
    """The sales lost before it arrives."""
    expired: Samples
    """The units that expire before the cycle's last period."""
    need: Samples
    """The origin + X, until the cycle ends or the order expires."""
    earlier_need: Samples
    """The same until an earlier period of the cycle ends. Each path stands for one of those."""
    too_late: Samples
    """The demand that is unmet after the order has expired."""
    demand: Samples
    """The cycle's own."""
    peak_need: Samples
    """`need` at its highest. With backorders, it falls when an open order comes."""


class _Paths(NamedTuple):
    """Some items, and what happens to them on each path. Times are in steps."""

    rows: Ints
    demand: Samples
    """By step, item and path."""
    start: Floats
    """By item and path, when the cycle starts. One column may stand for all the paths."""
    arrival: Floats
    """When today's order arrives, likewise."""

    def only(self, items: Mask) -> "_Paths":
        demand = dense(self.demand[:, items], np.float32)
        return _Paths(self.rows[items], demand, self.start[items], self.arrival[items])


class Cycle:
    """The figures of any order, by formula where there is one and otherwise from paths.

    A negative order stands for a lower inventory position.
    """

    def __init__(self, coming: ComingDemand, stock: Stock, timeline: Timeline) -> None:
        terms = timeline.terms
        mean = coming.over(terms.review_period, terms.lead_time).mean
        self.demand = np.nan_to_num(mean, nan=np.nan, posinf=np.nan)
        """Expected in the cycle; NaN where that is infinite."""
        self.position = stock.position_within(terms.horizon)
        """The stock on hand, and what is due before the next order arrives."""
        self.exact = _has_formula(terms, stock)
        self._by_formula = _ExactCycle(coming, terms, stock, self.exact)
        self.opening = self._by_formula.opening.copy()
        """The stock expected when the order arrives, without the order."""
        self.lost_before = np.zeros(len(mean))
        """The median of the sales lost before then."""
        self.expired = np.zeros(len(mean))
        """The units of other stock that are expected to expire before the cycle's last period."""
        self.effective_position = floats(self.position).copy()
        """The position plus the sales lost before the order arrives, which take nothing from it,
        and less the units that expire. It is the median over the paths."""
        self.idle = _idle(terms, stock, self.demand)
        """The units of the position that come too late in the cycle to be sold in it."""

        self._origin = np.rint(self.position)
        """Figures on paths are counted from here, so that single precision serves any stock."""
        self._demand_on_paths = np.ones(len(mean))
        self._displacing: list[_Paths] = []
        """The paths of the items whose order takes sales away from older stock."""
        if not self.exact.all():
            self._simulate(timeline)

    def exposure(self, order: Floats, rows: Ints) -> Floats:
        """Return three figures of these items' orders, each less an amount that no order changes.

        They are the units left at the end of a period, summed over the periods; the units lost, or
        waiting summed likewise; and, if it comes from paths, the variance of the last stock left.
        """
        exact, figures = self.exact[rows], np.zeros((3, len(rows)))
        if exact.any():
            every_order = np.zeros(len(self.exact))
            every_order[rows] = order
            figures[:2] = np.array(self._by_formula.held_and_short(every_order))[:, rows]
        if len(rows := rows[~exact]):
            amount = order[~exact] + self._origin[rows]
            left, variance = _leftover(self._need, rows, amount)
            held, short = left, left - amount
            if len(self._earlier_need):
                items, earlier = self._items[rows], _leftover(self._earlier_need, rows, amount)[0]
                held = held + (items["review"] - 1) * earlier
                short = short + (items["review"] - 1) * (earlier - amount) * items["backorders"]
            figures[:, ~exact] = held, short, variance
        return figures

    def service_level(self, order: Floats, while_fresh: Mask | None = None) -> Floats:
        """Return the chance that no demand of the cycle is unmet.

        For the items in `while_fresh`, demand after the order has expired does not count.
        """
        chance = 1 - self._shortfall(order, while_fresh)[0]
        if self.exact.any():
            chance = np.where(self.exact, self._by_formula.service_level(order), chance)
        return chance.clip(0, 1)

    def served(self, order: Floats) -> Floats:
        """Return the expected demand of the cycle that is met from stock."""
        short = self._shortfall(order, None)[1]
        for each in self._displacing:
            own = order[each.rows]
            placed = np.minimum(np.maximum(own, 0)[:, None], self._ample(each))
            run = self._run(each, placed)
            unmet = np.maximum(run.peak_need - (placed + self._origin[each.rows, None]), 0)
            tried = expected(np.minimum(unmet + run.too_late, run.demand), CHANCES)
            short[each.rows] = np.where(own >= 0, tried, short[each.rows])
        served = self.demand * (1 - short / self._demand_on_paths)
        return np.where(self.exact, self._by_formula.served(order), served).clip(0, self.demand)

    def _shortfall(self, order: Floats, while_fresh: Mask | None) -> Floats:
        """Return each item's chance of some unmet demand on its paths, and the units expected."""
        figures, rows = np.zeros((2, len(order))), np.flatnonzero(~self.exact)
        if len(rows):
            amount = order[rows] + self._origin[rows]
            to_the_end = np.ones(len(rows), bool) if while_fresh is None else ~while_fresh[rows]
            need = self._peak_need if len(self._peak_need) else self._need
            figures[:, rows] = _unmet(need, self._too_late, self._demand, rows, amount, to_the_end)
        return figures

    def _simulate(self, timeline: Timeline) -> None:
        """Run the items that have no formula along their paths, a block at a time."""
        terms, lead, wanted = timeline.terms, timeline.lead_steps, ~self.exact
        review, waits = terms.review_period.astype(np.int64), terms.backorders
        # These figures of `_Run` are kept by item and path. One that no item needs has no rows.
        self._need, self._earlier_need, self._too_late, self._demand, self._peak_need = (
            np.zeros((len(wanted) * np.any(wanted & needed), PATHS), np.float32)
            for needed in (True, review > 1, terms.perishable, waits | terms.varies, waits)
        )
        latest = timeline.in_steps(terms.longest_lead_time[:, None])[:, 0]
        steps = np.ceil(np.maximum(latest, lead)).astype(np.int64) + review
        shelves, self._schedules = timeline.stock.for_simulation(waits, steps[wanted].max() + 1)
        self._items = records(
            **shelves, lead=lead, review=review, varies=terms.varies, origin=self._origin
        )
        displaces = terms.perishable | self._schedules[:, LOTS].any(axis=1)
        displaces &= (shelves["freshest_first"] > 0) & ((review > 1) | terms.varies)
        for rows, demand in paths(timeline.demand, steps, timeline.seed, wanted):
            start = arrival = floats(lead[rows, None])
            if terms.varies[rows].any():
                start, arrival = (
                    timeline.in_steps(timeline.lead_times.quantiles(rows, levels), rows)
                    for levels in (_START_LEVELS, _START_LEVELS * _ARRIVAL_SHARES)
                )
            self._keep(_Paths(rows, demand, start, arrival), displaces[rows])

    def _keep(self, on: _Paths, displaces: Mask) -> None:
        """Run these items with no order, and keep what is needed to judge any order."""
        rows, run = on.rows, self._run(on, np.zeros((len(on.rows), 1)))
        if displaces.any():
            # Customers who take from the new order leave older stock to expire. So the need is
            # found again, as the part of an ample order that the path uses up. A smaller order
            # lacks less than (X − q)⁺, so its fill rate takes a run of its own.
            self._displacing.append(some := on.only(displaces))
            need, origin = run.need[displaces], self._origin[some.rows, None]
            used = np.maximum(self._run(some, self._ample(some)).need, need)
            run.need[displaces] = np.where(need > origin, used, need)
            np.maximum(run.peak_need, run.need, out=run.peak_need)
        tables = self._need, self._earlier_need, self._too_late, self._demand, self._peak_need
        for table, figure in zip(tables, run[3:], strict=True):
            if len(table):
                table[rows] = figure
        self._demand_on_paths[rows] = np.maximum(expected(run.demand, CHANCES), 1e-100)
        self.opening[rows] = self._origin[rows] + expected(run.opening, CHANCES)
        self.lost_before[rows] = gained = median(run.lost_before)
        if run.expired.any():
            self.expired[rows] = expected(run.expired, CHANCES)
            gained = median(run.lost_before - run.expired)
        self.effective_position[rows] += gained

    def _run(self, on: _Paths, order: Floats) -> _Run:
        """`order` is by item and path. One column may stand for all the paths."""
        shelves = self._items[on.rows], self._schedules[on.rows]
        return _Run(*_follow(*shelves, on.demand, *map(dense, (on.start, on.arrival, order))))

    def _ample(self, on: _Paths) -> Floats:
        """Return an order that meets all the demand, by item and path."""
        waiting = np.maximum(-self._items["on_hand"][on.rows, None], 0)
        return floats(on.demand.sum(axis=0) + waiting)


def _idle(terms: InventoryTerms, stock: Stock, demand: Floats) -> Floats:
    """Return by how much the deliveries after today's order pass the mean demand that is left."""
    periods = np.arange(min(stock.due.shape[1], np.ceil(terms.horizon.max()).astype(int)))
    time_left = terms.horizon[:, None] - periods
    late = stock.due[:, periods] * ((periods > terms.arrival[:, None]) & (time_left > 0))
    from_then_on = np.cumsum(late[:, ::-1], axis=1)[:, ::-1]
    wanted = (np.nan_to_num(demand) / terms.review_period)[:, None] * time_left.clip(0)
    return np.floor((from_then_on - wanted).max(axis=1, initial=0))


def _has_formula(terms: InventoryTerms, stock: Stock) -> Mask:
    """Say where the stock at any time of the cycle is the supply so far less the demand so far."""
    undisturbed = stock.supply(np.ones(1)) == stock.supply(terms.horizon)
    nothing_lost = terms.backorders | ((terms.lead_time == 0) & undisturbed)
    return nothing_lost & ~terms.varies & ~stock.may_expire_before(terms.horizon)


class _ExactCycle:
    """With supply y and demand D until some time, E[(y − D)⁺] is left and E[(D − y)⁺] is short."""

    def __init__(
        self, coming: ComingDemand, terms: InventoryTerms, stock: Stock, wanted: Mask
    ) -> None:
        self._terms, lead, review = terms, terms.lead_time, terms.review_period
        periods = range(review[wanted].max() + 1 if wanted.any() else 0)
        times = [lead + np.minimum(period, review) for period in periods]
        self._demand = [coming.over(np.where(time > 0, time, 1)) for time in times]
        """From now until the order arrives, and until the end of each period after that."""
        self._supply = [stock.supply(time) for time in times]
        self.opening = stock.supply(terms.arrival + 1)
        if self._demand:
            self.opening -= np.where(lead > 0, self._demand[0].mean, 0)

    def held_and_short(self, order: Floats) -> tuple[Floats, Floats]:
        held, waiting, lost = np.zeros((3, len(order)))
        for period in range(1, len(self._demand)):
            supply, _, left = self._demand[period].at(self._supply[period] + order)
            within, lost = period <= self._terms.review_period, left - supply
            held, waiting = held + within * left, waiting + within * lost
        return held, np.where(self._terms.backorders, waiting, lost)

    def service_level(self, order: Floats) -> Floats:
        """Stock is at its lowest when the cycle ends, or just before an open order comes."""
        chance = self._demand[-1].at(self._supply[-1] + order).service
        for period in range(1, len(self._demand) - 1):
            if (self._supply[period] < self._supply[period + 1]).any():
                before_it = self._demand[period].at(self._supply[period] + order)
                chance = np.minimum(chance, before_it.service)
        return chance

    def served(self, order: Floats) -> Floats:
        """Add up, over the periods, the stock on the shelf before them less that after them.

        No period sells more than its mean demand times the chance that any stock is left for it.
        A model that fits each total by itself can break that, where a period adds little.
        """
        terms, served = self._terms, np.zeros(len(order))
        for period in range(1, len(self._demand)):
            supply = self._supply[period] + order
            earlier, later = self._demand[period - 1], self._demand[period]
            _, stocked, before = earlier.at(supply)
            left = later.at(supply).leftover
            sold = np.fmin(before - left, (later.mean - earlier.mean) * stocked)
            sold = np.where(terms.lead_time + period > 1, sold, np.maximum(supply, 0) - left)
            served += sold * (period <= terms.review_period)
        return served


_DEMAND, _SHORT, _STOCK = range(3)
"""The rows of a path's log, by step: all demand before it, the part of that which was unmet, and
the stock at its end before any expires."""


@kernel
def _follow(
    items: Records,
    schedules: Floats,
    demand: Samples,
    start: Floats,
    arrival: Floats,
    order: Floats,
) -> Samples:
    """Run each item's stock along each path. Return the figures of `_Run`."""
    run, log = np.empty((8, len(items), PATHS), np.float32), np.zeros((3, len(demand) + 1))
    due, wait, lots = np.empty(len(demand)), np.empty(len(demand)), np.empty(len(demand))
    for row in range(len(items)):
        item, schedule = items[row], schedules[row]
        for path in range(PATHS):
            column = min(path, start.shape[1] - 1)
            starts, arrives = start[row, column], arrival[row, column]
            ends = min(starts + item.review, float(len(demand)))
            steps = max(int(np.ceil(ends)), item.lead + item.review)
            for step in range(steps):
                due[step], wait[step] = schedule[DUE, step], schedule[WAIT, step]
                lots[step] = schedule[LOTS, step]
            delivery, ordered = int(arrives), order[row, min(path, order.shape[1] - 1)]
            if item.varies:  # orders never cross, so an early one brings the others with it
                wait[delivery] = 0.0
                for step in range(delivery + 1, steps):
                    if step <= item.lead:
                        due[delivery], due[step] = due[delivery] + due[step], 0.0
                    wait[step] = 0.0
            due[delivery] += ordered
            wait[delivery] += ordered * (arrives - delivery)

            shelf = Shelf(item.on_hand, 0.0, item.choosy)
            opening = expired = short_before = 0.0
            for step in range(steps):
                if step == item.lead:
                    opening = shelf.on_hand + due[step]
                wanted = np.float64(demand[step, row, path])
                after = advance(item, shelf, lots, steps, step, due[step], wait[step], wanted)
                shelf = after.shelf
                log[_DEMAND, step + 1] = log[_DEMAND, step] + wanted
                log[_SHORT, step + 1] = log[_SHORT, step] + after.short
                log[_STOCK, step] = shelf.on_hand + after.waste
                if step == delivery:
                    short_before = log[_SHORT, step] + after.short_before
                if step + 1 < item.lead + item.review:
                    expired += after.waste

            rounding = _ROUNDING[path]
            arrived = started = _at(item, log, arrives, rounding)
            ended = usable = earlier = _at(item, log, ends, rounding)
            if ordered == 0:  # no delivery divides the step
                short_before = arrived[_SHORT]
            if item.varies:
                started = _at(item, log, starts, rounding)
            expires = np.ceil(arrives - 0.5) + item.shelf_life
            if expires < ends:
                usable = _at(item, log, expires, rounding)
            if item.review > 1:
                earlier = _at(item, log, starts + 1 + path % (item.review - 1), rounding)
            run[0, row, path] = opening - item.origin
            run[1, row, path] = 0.0 if item.backorders else short_before
            run[2, row, path] = expired
            run[3, row, path] = item.origin + ordered + _need(item, short_before, usable)
            run[4, row, path] = item.origin + ordered + _need(item, short_before, earlier)
            run[5, row, path] = ended[_SHORT] - usable[_SHORT]
            run[6, row, path] = ended[_DEMAND] - started[_DEMAND]
            run[7, row, path] = run[3, row, path]
            for step in range(int(starts), int(min(ends, expires)) if item.backorders else 0):
                waiting = item.origin + ordered - log[_STOCK, step]
                run[7, row, path] = max(run[7, row, path], np.float32(waiting))
    return run


@inlined
def _at(item: Record, log: Floats, time: float, rounding: float) -> tuple[float, float, float]:
    """Return the three rows of the `log` at any time.

    A step's demand is even over it. Whole units stay whole, by the uniform number `rounding`.
    """
    step = int(np.ceil(time))
    demand, short, stock = log[_DEMAND, step], log[_SHORT, step], log[_STOCK, max(step - 1, 0)]
    if step == time:
        return demand, short, stock
    wanted, unmet = demand - log[_DEMAND, step - 1], short - log[_SHORT, step - 1]
    later = wanted * (step - time)
    if wanted == np.floor(wanted):
        later = np.floor(later + rounding)
    stock += later if item.backorders else max(later - unmet, 0.0)
    return demand - later, short - min(later, unmet), stock


@inlined
def _need(item: Record, short_before: float, log: tuple[float, float, float]) -> float:
    """Return the demand since the delivery that is unmet at this point, or else minus the stock."""
    unmet = log[_SHORT] - short_before
    return unmet if unmet > 0 and not item.backorders else -log[_STOCK]


@summing_kernel
def _leftover(need: Samples, rows: Ints, amount: Floats) -> Floats:
    """Return the mean and the variance of (amount − X)⁺, for each of these rows of `need`."""
    moments = np.empty((2, len(rows)))
    for place in range(len(rows)):
        own, mean, square = need[rows[place]], 0.0, 0.0
        for path in range(PATHS):
            left = max(amount[place] - own[path], 0.0)
            mean, square = mean + CHANCES[path] * left, square + CHANCES[path] * left * left
        moments[0, place], moments[1, place] = mean, max(square - mean * mean, 0.0)
    return moments


@summing_kernel
def _unmet(
    need: Samples, too_late: Samples, demand: Samples, rows: Ints, amount: Floats, to_the_end: Mask
) -> Floats:
    """Return the chance that some of the cycle's demand is unmet, and the units expected.

    Demand that comes after the order has expired counts only where `to_the_end` is set.
    """
    figures = np.empty((2, len(rows)))
    for place in range(len(rows)):
        row, chance, mean = rows[place], 0.0, 0.0
        for path in range(PATHS):
            unmet = max(need[row, path] - amount[place], 0.0)
            if len(too_late) and to_the_end[place]:
                unmet += too_late[row, path]
            chance += CHANCES[path] * (unmet > 0)
            mean += CHANCES[path] * (min(unmet, demand[row, path]) if len(demand) else unmet)
        figures[0, place], figures[1, place] = chance, mean
    return figures
