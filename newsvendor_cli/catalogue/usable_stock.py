"""How much of today's stock and open orders a single order can count on.

Units that sell before the horizon starts, or expire, are gone. A delivery late in the horizon does
nothing for the demand before it. Let Q(a, b) be a quantile of the demand from time a to b, at the
level that the order aims for, and let the horizon run from s to e. The order must make up Q(s, e),
so the stock is judged in the two ways in which that demand may fall:

- Late, with Q(t, e) still to come at each time t. This leaves the most to expire. It also has
  Q(0, e) − Q(s, e) sell before the start.
- Early, with Q(s, t) by the time t of a delivery. That delivery and the later ones can serve no
  more than the rest, Q(s, e) − Q(s, t).

Stock that is there throughout the horizon counts in full.
"""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.forecast import Window
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import tidy


def usable_stock(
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
