"""Move goods from a warehouse to its stores, with the dates on which they expire."""

from dataclasses import dataclass, fields, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.stock import Stock


@dataclass(frozen=True)
class _Dated(Stock):
    """A stock whose transfers keep their age. What else is `due` comes with its full life."""

    sent: Floats | None = None
    """By row, period of arrival and period of expiry, the transfers that expire by then. A last
    entry has all of them."""


def transferred(
    network: Network, stock: Stock, asked: Floats, pack: Floats
) -> tuple[Stock, Floats, Floats]:
    """Send what the stores have `asked` for, or shares of what there is in proportion to that.

    Return the stock; and by row, the units sent, and those that it has already received today.
    """
    rows = len(asked)
    stock, step = stock.for_each(rows), np.where(np.isnan(pack), asked % 1 == 0, pack)
    sent = network.shared(asked, step, network.available(stock))
    leaving, received = network.total(sent)[network.group] * network.buys, np.zeros(rows)
    if stock.expiring is None:
        stock = replace(stock, on_hand=stock.on_hand - leaving)
        return stock.with_order(sent, network.transfer_time), sent, received

    life, on_the_way = stock.shelf_life, stock.sent if isinstance(stock, _Dated) else None
    periods = max(stock.expiring.shape[1], int(life[np.isfinite(life)].max(initial=0)))
    if on_the_way is None:
        on_the_way = np.zeros((rows, int(network.transfer_time.max()) + 1, periods + 1))
    periods = on_the_way.shape[2] - 1
    stock = replace(stock, expiring=np.cumsum(stock.lots(rows, periods), axis=1))

    bought = (
        stock.due[:, 0] * network.buys * (True if stock.wait is None else stock.wait[:, 0] == 0)
    )
    stock = _receive(stock, bought, bought[:, None] * (np.arange(1, periods + 1) >= life[:, None]))
    assert stock.expiring is not None
    # The oldest goods that will last the way go first, and to the stores that take most.
    lasting = np.maximum(stock.expiring[network.buyers] - network.too_old(stock)[:, None], 0)
    ages = (lasting[network.group] - network.before(sent, -sent)[:, None]).clip(0, sent[:, None])
    gone = network.total(ages)[network.group] * network.buys[:, None]
    stock = replace(stock, on_hand=stock.on_hand - leaving, expiring=stock.expiring - gone)
    on_the_way = on_the_way.copy()
    on_the_way[np.arange(rows), network.transfer_time.astype(np.int64)] += np.c_[ages, sent]

    arrived, stock = on_the_way[:, 0], stock.with_order(sent, network.transfer_time)
    stock = _receive(stock, arrived[:, -1], arrived[:, :-1])
    tomorrow = np.zeros_like(on_the_way)
    tomorrow[:, :-1, :-2] = on_the_way[:, 1:, 1:-1]
    tomorrow[:, :-1, -2:] = on_the_way[:, 1:, -2:]
    parts = {each.name: getattr(stock, each.name) for each in fields(Stock)}
    return _Dated(**parts, sent=tomorrow), sent, bought + arrived[:, -1]


def _receive(stock: Stock, units: Floats, expiring: Floats) -> Stock:
    """Put so many of today's due `units` on the shelf. Demand that is waiting takes the oldest."""
    due, waiting = stock.due.copy(), np.maximum(-stock.on_hand, 0)
    due[:, 0] = (due[:, 0] - units).round(9)
    expiring = stock.expiring + np.maximum(expiring - waiting[:, None], 0)
    return replace(stock, on_hand=stock.on_hand + units, due=due, expiring=expiring)
