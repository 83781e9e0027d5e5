"""Each item's stock today, with its ages and its open orders, from the item's settings."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.notes import Note, Notes
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import tidy


class StockToday(NamedTuple):
    stock: Stock
    assumed: Notes
    """What had to be assumed about some items' stock."""
    unusable: Notes
    """Why that of others makes no sense."""


def stock_today(items: ItemSettings, terms: InventoryTerms) -> StockToday:
    """Return what each item has on hand, when that expires, and what is on its way."""
    stated, undated_orders = items.value("initial_stock"), items.value("on_order")
    by_expiry = items.by_period("expires")
    dated_units = tidy(by_expiry.sum(axis=1))
    stated = np.where(np.isnan(items.stated("initial_stock")), dated_units, stated)
    on_hand = np.where(terms.backorders, stated, np.maximum(stated, 0))
    undated_units = tidy(np.maximum(on_hand, 0) - dated_units)

    shelf_life = np.where(terms.perishable, items.value("shelf_life"), np.inf)
    expiring = None
    if terms.perishable.any() or dated_units.any():
        expiring = _expiring(by_expiry, np.maximum(undated_units, 0), shelf_life)
        expiring = np.minimum(expiring, np.maximum(on_hand, 0)[:, None])
    due, wait = _open_orders(items.by_period("due"), undated_orders, terms.lead_time)
    stock = Stock(
        on_hand,
        due,
        wait,
        expiring=expiring,
        shelf_life=shelf_life,
        freshest_first=items.value("freshest_first"),
    )
    assumed = (
        Note(
            "negative_stock",
            "its stock is below 0, which counts as none (give backorders if demand is waiting)",
            (stated < 0) & ~terms.backorders,
        ),
        Note(
            "on_order_spread",
            "on_order has no date, so it is spread over the lead time (give due_1, due_2, …)",
            (undated_orders > 0) & (terms.lead_time > 1),
        ),
        Note(
            "stock_undated",
            "stock with no expiry date is taken to have come in steadily over its shelf life "
            "(give expires_1, expires_2, …)",
            (undated_units > 0) & terms.perishable & (shelf_life > 1),
        ),
    )
    return StockToday(stock, assumed, (_more_than_the_stock(undated_units < 0),))


def _more_than_the_stock(items: Mask) -> Note:
    return Note(
        "ages_exceed_stock",
        "its expires_1, expires_2, … add up to more than its initial_stock "
        "(they are parts of it, so lower them or raise initial_stock)",
        items,
    )


def _expiring(by_expiry: Floats, undated: Floats, shelf_life: Floats) -> Floats:
    """Return `Stock.expiring`.

    Undated units were delivered steadily. So with a life of m periods, equal parts of them have
    1, 2, …, m − 1 periods left.
    """
    freshest = np.maximum(shelf_life - 1, 1)
    longest = freshest[np.isfinite(freshest) & (undated > 0)].max(initial=1)
    periods = max(by_expiry.shape[1], int(longest))
    dated = np.cumsum(np.pad(by_expiry, ((0, 0), (0, periods - by_expiry.shape[1]))), axis=1)
    return dated + _in_even_parts(undated, freshest, periods)


def _open_orders(dated: Floats, undated: Floats, lead_time: Floats) -> tuple[Floats, Floats | None]:
    """Return `Stock.due` and `Stock.wait`.

    Undated units come in even parts, as if one had been ordered in each period of the lead time.
    """
    deliveries = np.maximum(np.floor(lead_time), 1)
    periods = max(dated.shape[1], int(deliveries[undated > 0].max(initial=1)))
    due = np.diff(_in_even_parts(undated, deliveries, periods), axis=1, prepend=0)
    wait = due * np.where(lead_time > 1, lead_time % 1, 0)[:, None]
    due[:, : dated.shape[1]] += dated
    return due, wait if wait.any() else None


def _in_even_parts(units: Floats, parts: Floats, periods: int) -> Floats:
    """Return running totals by item and period, with one part a period. Whole units stay whole."""
    so_far = units[:, None] * np.minimum(np.arange(1, periods + 1) / parts[:, None], 1)
    return np.where(units[:, None] % 1 == 0, np.rint(so_far), so_far)
