"""The single order of `plan`: it covers each item's horizon, and what is left is lost.

Not all of today's stock can be counted on. Units that sell before the horizon starts, or expire,
are gone. A delivery late in the horizon does nothing for the demand before it. Let Q(a, b) be a
quantile of the demand from time a to b, at the level that the order aims for, and let the horizon
run from s to e. The order must make up Q(s, e), so the stock is judged in the two ways in which
that demand may fall:

- Late, with Q(t, e) still to come at each time t. This leaves the most to expire. It also has
  Q(0, e) − Q(s, e) sell before the start.
- Early, with Q(s, t) by the time t of a delivery. That delivery and the later ones can serve no
  more than the rest, Q(s, e) − Q(s, t).

Stock that is there throughout the horizon counts in full.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from newsvendor_cli.catalogue.offer import Claims, ItemOffer, Margin, demand_covered
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.allocation.offer import Worth
from newsvendor_cli.core.arrays import Floats, Ragged, aligned, floats
from newsvendor_cli.core.decision import FIGURES, Decision, answer, objective
from newsvendor_cli.core.demand.batches import Interleaved
from newsvendor_cli.core.forecast import Forecast, Window, periods_of
from newsvendor_cli.core.per_item import rows_of
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, Terms, tidy
from newsvendor_cli.errors import InputError

_MOST_PERIODS, _MOST_ROWS = 1000, 20_000_000
_CERTAIN = 1 - 1e-12
_USUAL_LEVEL = 0.9
"""The service level at which the stock is judged, for an order that aims at none."""


class SingleOffer(ItemOffer):
    """The newsvendor's order, for each item or, with `each_period`, each item and period."""

    def __init__(self, terms: ItemTerms, forecast: Forecast) -> None:
        terms = _with_usable_stock(terms, forecast)
        if terms.each_period:
            horizon = np.broadcast_to(terms.horizon, len(forecast.demand.mean))
            rows = periods_as_rows(horizon)
            most = np.minimum(terms.max_stock, demand_covered(terms, forecast))
            terms = replace(terms, max_stock=most)
            terms, forecast = terms.by_period(rows), _by_period(forecast, horizon, rows)
        forecast = replace(forecast, unanswered=terms.unanswered + forecast.unanswered)
        self._demand = forecast.demand
        self.answer = answer(forecast, Terms(terms.costs, terms.stock, terms.rules))
        self._floor = np.where(terms.costs.floor, self._usual_order, np.nan)
        _, mean, step = aligned(
            self._usual_order, self._demand.mean, terms.rules.step(self._demand)
        )
        forecast = replace(forecast, notes=self.answer.notes, unanswered=self.answer.unanswered)
        super().__init__(terms, forecast, demand=mean, step=step, usable=terms.stock.position)

    @property
    def _usual_order(self) -> Floats:
        return self.answer.decision.order

    @cached_property
    def own(self) -> Floats:
        """What the bounds leave of an order may no longer earn its fixed cost."""
        order = super().own
        lowered = (order < self.best) & ~self.is_fixed & ~self.terms.costs.floor
        if not lowered.any():
            return order
        return np.where(lowered & (self.net_value(order) < self.net_value(0 * order)), 0, order)

    def decision(self, order: Floats) -> Decision:
        """Judge these orders at the price that they get. Where a break, a bound or a limit moves a
        row, its level is the stock that it then holds."""
        best = self.answer.decision
        if (cheaper := -self._dearer(self.terms.breaks.tier_of(order)[1])).any():
            costs = self.terms.costs
            u, w = costs.unit_profit + cheaper, costs.unit_loss - cheaper
            ratio = np.where(costs.floor | (cheaper == 0), costs.ratio, Costs.of(u, w).ratio)
            costs = replace(costs, unit_profit=u, unit_loss=w, ratio=ratio)
            best = replace(best, terms=replace(best.terms, costs=costs))
        if np.array_equal(order, best.order):
            return best
        stocked = self._demand.at(self.usable + order)
        level = np.where(order > 0, stocked.stock, np.minimum(best.order_up_to, stocked.stock))
        level = np.where(order == best.order, best.order_up_to, level)
        return replace(best, order=order, stocked=stocked, order_up_to=level)

    def claims(self, order: Floats) -> Claims:
        decision = self.decision(order)
        return Claims(decision.expected_profit, decision.service_level)

    def figures(self, order: Floats, margin: Margin | None = None) -> dict[str, Floats]:
        decision = self.decision(order)
        names = [*FIGURES, "mismatch_cost", "order_below"]
        names += [] if np.isnan(self.terms.costs.cvar).all() else ["cvar_profit"]
        ceiling = np.where(self.terms.breaks.tier_of(order)[0] > 0, np.inf, self.ceiling)
        highest = np.minimum(ceiling, np.minimum(self.terms.max_stock, self.covered))
        return {name: getattr(decision, name) for name in names} | {
            "order_up_to": np.minimum(decision.order_up_to, highest),
            "simulated": floats(self.answer.simulated),
            "stock_at_arrival": self.usable,
        }

    def weighed(self, order: Floats) -> Floats:
        return np.where(self.terms.costs.floor, np.nan, self._at(order).value)

    def _at(self, order: Floats) -> Worth:
        stocked = self._demand.at(self.usable + order)
        value = objective(self._demand, self.terms.costs, stocked)
        fixed_cost = self.terms.rules.fixed_cost * (order > 0)
        return Worth(value - fixed_cost, stocked.stock - stocked.leftover)

    def _peak(self, charge: Floats, served: bool) -> Floats:
        """One more unit serves 1 − F(Q) and earns u − (u + w)·F(Q), so the peak is a quantile."""
        costs = self.terms.costs
        if not (served or np.isnan(costs.cvar).all()):
            return self._peak_by_search(
                lambda order: self._at(order).value, charge, self._usual_order
            )
        u, w = costs.unit_profit, costs.unit_loss
        level = 1 - charge if served else (u - charge) / np.maximum(u + w, 1e-100)
        inside = (level > 0) & (level < _CERTAIN)
        stock = self._demand.quantile(np.where(inside, level, 0.5)).stock
        order = np.maximum(stock - self.usable, 0)
        return np.where(inside, order, np.where(level > 0, np.inf, 0))

    def covering(self, level: float) -> Floats:
        return self._within(self._peak(floats(1 - level), served=True))


def periods_as_rows(horizon: Floats) -> Ragged:
    """Lay out a row for each item (`owner`) and each period of its horizon (`place`)."""
    counts = np.maximum(np.ceil(horizon), 1)
    if counts.max() > _MOST_PERIODS or counts.sum() > _MOST_ROWS:
        raise InputError(
            f"each_period takes a horizon of up to {_MOST_PERIODS:,}, and gives up to "
            f"{_MOST_ROWS:,} rows. Shorten the horizon."
        )
    return Ragged(counts.astype(np.int64))


def _by_period(whole: Forecast, horizon: Floats, rows: Ragged) -> Forecast:
    """Return the forecast of each of these rows, from that of the items' whole horizons."""
    item = rows.owner
    return Forecast(
        Interleaved(periods_of(whole, horizon), rows.place, item),
        notes=rows_of(whole.notes, item),
        unanswered=rows_of(whole.unanswered, item),
        cautions=rows_of(whole.cautions, item),
        simulated=rows_of(whole.simulated, item),
        bounded=whole.bounded,
        most_sold=rows_of(whole.most_sold_in_a_period, item),
        total_sold=rows_of(whole.total_sold, item),
    )


def _with_usable_stock(terms: ItemTerms, forecast: Forecast) -> ItemTerms:
    """Return the terms with only the stock that the order can count on, all there at its start.

    Under `each_period` that is the first period's order. Later ones keep their own deliveries.
    """
    stock, costs, start = terms.stock, terms.costs, terms.start
    is_there_throughout = not (start or stock.due[:, 1:].any()) and stock.expiring is None
    if is_there_throughout or not forecast.window:
        return terms
    ratio, horizon, _ = aligned(costs.ratio, terms.horizon, forecast.demand.mean)
    level = np.where((ratio > 0) & (ratio < 1) & np.isnan(costs.fill_rate), ratio, _USUAL_LEVEL)
    later = np.zeros((1, 1))
    if terms.each_period:
        horizon, periods = np.minimum(horizon, 1), int(start) + 1
        later = np.pad(stock.due[:, periods:], ((0, 0), (1, 0)))
        stock = replace(stock, due=stock.due[:, :periods])
    usable = _usable_stock(stock, forecast.window, start, horizon, level)
    return replace(terms, stock=Stock(usable, later), start=0)


def _usable_stock(
    stock: Stock, window: Window, start: float, horizon: Floats, level: Floats
) -> Floats:
    """Return the units, if they were all there at the start, that would do as much as `stock`.

    `stock` holds only the deliveries that come before each item's horizon ends. `window` counts
    time from the `start`, and `horizon` and `level` have an entry for each item.
    """
    stock, end = stock.for_each(len(horizon)), start + horizon
    arrivals = np.flatnonzero(stock.due.any(axis=0))
    expiries = np.zeros(0, np.int64)
    if stock.expiring is not None:
        expiries = np.flatnonzero(np.diff(stock.expiring, prepend=0).any(axis=0)) + 1
    times = np.unique([0, start, *arrivals, *expiries[expiries < end.max()]])
    if len(times) == 1 or not stock.position.any():
        return stock.position

    def quantile(since: float, until: Floats) -> Floats:
        since_or_end = np.minimum(since, until)
        length = until - since_or_end
        demand = window(since_or_end - start, np.where(length > 0, length, horizon))
        return np.nan_to_num(demand.quantile(level).stock).clip(0) * (length > 0)

    to_come = np.minimum.accumulate([quantile(time, end) for time in times])
    left, gone = _on_grid(stock, times), np.zeros(len(horizon))
    for time, demand in zip(times[1:], -np.diff(to_come, axis=0), strict=True):
        left, flow = left.advance(demand, np.zeros(len(horizon), bool))
        gone += (demand - flow.short) * (time <= start) + flow.waste * (time < end)

    whole, idle = quantile(start, end), np.zeros(len(horizon))
    for time in arrivals[arrivals > start]:
        rest = np.maximum(whole - quantile(start, np.minimum(time, end)), 0)
        idle = np.maximum(idle, stock.due[:, time:].sum(axis=1) - rest)
    return tidy(stock.position - gone - idle)


def _on_grid(stock: Stock, times: Floats) -> Stock:
    """Return the same stock, with the stretches between these `times` as its periods."""
    period = times.astype(np.int64)
    due = np.pad(stock.due, ((0, 0), (0, 1)))[:, period.clip(max=stock.due.shape[1])]
    expiring = None
    if stock.expiring is not None:
        by_time = np.pad(stock.expiring, ((0, 0), (1, 0)))
        expiring = by_time[:, period[1:].clip(max=stock.expiring.shape[1])]
    return Stock(stock.on_hand, due * (times == period), expiring=expiring)
