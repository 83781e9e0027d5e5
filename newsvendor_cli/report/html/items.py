"""What the page's script needs to draw and explain each item, in few bytes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.report.html.order_table import date_names
from newsvendor_cli.report.html.outlook import ChartedItems
from newsvendor_cli.report.html.packing import EXACT, packed
from newsvendor_cli.report.html.page import visible
from newsvendor_cli.report.html.parts import period_name, sentence

_MOST_BEHIND = 104
_MOST_BYTES = 1_700_000  # of all the charts' series, beyond which each shows fewer periods


def script_data(
    orders: OrderSheet, outlook: ChartedItems, rows: Ints, notes: Sequence[Sequence[str]]
) -> dict[str, Any]:
    """For the listed `rows`, with their `notes`. A text is given once, and then by its number."""
    panel, texts = orders.forecasts.panel.rows(outlook.items), dict[str, int]()
    calendar, each_period = panel.calendar, orders.forecasts.periods

    def numbered(text: str) -> int:
        return texts.setdefault(visible(text), len(texts))

    coming = [*outlook.by_period.transpose(0, 2, 1)]
    if each_period:
        coming.append(_orders_by_period(orders, outlook))
    sales = np.copysign(
        panel.sales, 1 if panel.sold_out is None else np.where(panel.sold_out, -1, 1)
    )
    behind, ahead, series = _fitted(sales, coming)
    figures = {
        "sold": np.nansum(panel.sales, axis=1),
        "time": (~np.isnan(panel.sales) * panel.exposure).sum(axis=1),
        "selling": np.count_nonzero(panel.sales > 0, axis=1),
        "held": outlook.held,
        "lead": outlook.lead_time,
        "horizon": orders.forecasts.horizon[outlook.items],
        **dict(zip(("mean", "low", "high"), outlook.covered, strict=True)),
        "aim": [numbered(aim) for aim in outlook.aims],
    }
    table = orders.table.iloc[rows]
    charts = {item: chart for chart, item in enumerate(outlook.items.tolist())}
    nothing = np.full(len(rows), np.nan)
    position = np.broadcast_to(orders.row_orderer.stock.position, len(orders.table))
    by_row = {
        "chart": [charts.get(item, np.nan) for item in orders.items[rows].tolist()],
        "service": (100 * table["service_level"]).round(2),
        "rank": table["review"],
        "period": each_period.place[rows] if each_period else nothing,
        "held": position[rows] if each_period else nothing,
        "reorderPoint": table["reorder_point"] if orders.orderer.carries_over else nothing,
        "orderUpTo": table["order_up_to"],
    }
    past = calendar.starts(np.arange(panel.periods - behind, panel.periods))
    future = orders.catalogue.dates(orders.forecasts.start + np.arange(ahead, dtype=float))
    return {
        "period": calendar.name,
        "past": [period_name(calendar.label(day), calendar.unit) for day in past],
        "future": date_names(orders, future.tolist(), with_year=calendar.unit != "day"),
        "carriesOver": orders.orderer.carries_over,
        "series": series,
        "items": {key: packed(values) for key, values in figures.items()}
        | {"onHand": packed(outlook.stock.on_hand, EXACT)},
        "rows": {key: packed(values, 6) for key, values in by_row.items()},
        "deliveries": _deliveries(orders, outlook.stock, numbered),
        "learnt": {item: [*map(numbered, lines)] for item, lines in outlook.learnt.items()},
        "notes": [[numbered(sentence(note)) for note in each] for each in notes],
        "texts": list(texts),
    }


def _deliveries(
    orders: OrderSheet, stock: Stock, numbered: Callable[[str], int]
) -> dict[int, list[tuple[int, float]]]:
    """List the date and the units of each delivery, by the place of the item that awaits it."""
    periods = np.arange(stock.due.shape[1], dtype=float)
    dates = date_names(orders, orders.catalogue.dates(periods).tolist())
    deliveries: dict[int, list[tuple[int, float]]] = {}
    for item, period in np.argwhere(stock.due > 0).tolist():
        units = float(stock.due[item, period])
        deliveries.setdefault(item, []).append((numbered(dates[period]), units))
    return deliveries


def _fitted(sales: Floats, coming: Sequence[Floats]) -> tuple[int, int, list[str]]:
    """How many past and coming periods fit, and each item's series. A sell-out has a minus sign."""
    behind, ahead = min(sales.shape[1], _MOST_BEHIND), coming[0].shape[1]
    while True:
        parts = zip(sales[:, -behind:], *(each[:, :ahead] for each in coming), strict=True)
        series = [";".join(map(packed, each)) for each in parts]
        share = _MOST_BYTES / (sum(map(len, series)) or 1)
        if share >= 1 or behind == ahead == 1:
            return behind, ahead, series
        behind = max(int(0.95 * share * behind), 1)
        ahead = min(ahead, max(behind // 2, 1))


def _orders_by_period(orders: OrderSheet, outlook: ChartedItems) -> Floats:
    assert orders.forecasts.periods
    place = orders.forecasts.periods.place
    placed = np.full_like(outlook.by_period[0].T, np.nan)
    shown = np.isin(orders.items, outlook.items) & (place < placed.shape[1])
    chart = np.searchsorted(outlook.items, orders.items[shown])
    placed[chart, place[shown]] = orders.table["order"].to_numpy()[shown]
    return placed
