"""The forecasts and aims that the page of a whole order shows beside each item's order."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.forecasts import Forecasts, chunks
from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints, floats
from newsvendor_cli.core.forecast import by_period
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.report import catalogue_text, inventory_text

MOST_AHEAD = 52  # periods
_SHARED = "Its units were weighed against those of all other items, within the order's limits."


class ChartedItems(NamedTuple):
    """What lies behind the orders of the items that have a chart. Each array is by those items."""

    items: Ints
    """Their rows in the catalogue, ascending."""
    by_period: Floats
    """Mean demand and its 5% and 95% quantiles, by coming period; NaN beyond an item's horizon."""
    covered: Floats
    """The same three, of all the demand that the order is for."""
    held: Floats
    """The stock that the order adds to."""
    lead_time: Floats
    aims: Sequence[str]
    stock: Stock
    """What is on hand, and what is due in each coming period."""
    learnt: Mapping[int, Sequence[str]]
    """What the forecast rests on, such as holidays and offers, by place among these items."""


def outlook_of(orders: OrderSheet, items: Ints, explained: Ints) -> ChartedItems:
    """Forecast these items again, which is cheaper than holding every item's forecast.

    The model gives its reasons one item at a time, and so only for those that are `explained`.
    """
    orderer, count = orders.orderer, len(orders.catalogue)
    held = orders.table["stock_at_arrival"] if orderer.carries_over else orderer.stock.position
    held, lead_time = (np.broadcast_to(each, count)[items] for each in (held, orderer.lead_time))
    coming, covered = _demand(orders.forecasts, items, floats(lead_time))
    unanswered = ~np.isin(items, orders.items[orders.table["order"].notna()])
    coming[..., unanswered] = covered[..., unanswered] = np.nan
    aims = [_aim(orders, item) for item in items.tolist()]
    learnt = {
        place: _learnt(orders.forecasts, items[place])
        for place in np.flatnonzero(np.isin(items, explained) & ~unanswered).tolist()
    }
    stock = orderer.stock.for_each(count).rows(items)
    return ChartedItems(items, coming, covered, held, lead_time, aims, stock, learnt)


def _learnt(forecasts: Forecasts, item: int) -> list[str]:
    panel = forecasts.panel.rows(slice(item, item + 1))
    return forecasts.model.explain(
        forecasts.model.evidence(panel), float(forecasts.horizon[item]), forecasts.start
    )


def _aim(orders: OrderSheet, item: int) -> str:
    """Say what decides this item's order."""
    orderer, row = orders.orderer, slice(item, item + 1)
    if isinstance(orderer, RepeatedOrder):
        period = orders.catalogue.history.panel.calendar.name
        own = inventory_text.aim_line(orderer.terms.rows(row), period)
    else:
        own = catalogue_text.aim_line(orderer.costs.rows(row))
    return f"{own} {_SHARED}".strip() if orders.limits.shared else own


def _demand(forecasts: Forecasts, items: Ints, lead_time: Floats) -> tuple[Floats, Floats]:
    """The mean and the 5% and 95% quantiles: by period, and from the lead time to the horizon."""
    horizon = forecasts.horizon[items]
    ahead = np.minimum(horizon, MOST_AHEAD)
    periods = np.arange(np.ceil(ahead.max(initial=1)))
    coming, covered = np.empty((3, len(periods), len(items))), np.empty((3, len(items)))
    for part in chunks(forecasts.model, len(items), forecasts.panel.periods):
        forecast, lead = forecasts.of(items[part]), lead_time[part]
        assert forecast.window
        figures = by_period(forecast, ahead[part])
        coming[:, : figures.shape[1], part] = figures
        demand = forecast.window(lead, horizon[part] - lead) if lead.any() else forecast.demand
        covered[:, part] = [demand.mean, *(demand.quantile(p).stock for p in (0.05, 0.95))]
    return np.where(periods[:, None] < ahead, coming, np.nan), np.maximum(covered, 0)
