"""The parts of `reorder`'s page on the coming periods and on the health of the stock."""

from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.catalogue.stock_health import StockHealth
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.ahead_text import health_sentences, projection_sentences
from newsvendor_cli.report.html.order_table import cover_cells, label_columns, names_of
from newsvendor_cli.report.html.parts import Axis, Chart, Line, PageColumn, aligned, period_name
from newsvendor_cli.report.html.periods import period_column
from newsvendor_cli.report.text import estimate

_MOST_LISTED = 20


def ahead_values(
    orders: OrderSheet, health: StockHealth, by_period: pd.DataFrame | None
) -> dict[str, Any]:
    """Return what `ahead.html` shows. `by_period` has the totals of a projection, if any."""
    calendar = orders.catalogue.history.panel.calendar
    return {
        "projection": None if by_period is None else _projection(orders, by_period, calendar),
        "health": _health(orders, health, calendar),
    }


def _projection(orders: OrderSheet, by_period: pd.DataFrame, calendar: Calendar) -> dict[str, Any]:
    dates = [period_name(date, calendar.unit) for date in by_period["date"]]
    costed, words = (
        bool(by_period["order_value"].notna().any()),
        projection_sentences(by_period, calendar.name),
    )
    if costed and np.isnan(orders.limits.cost).any():
        words.append("The money leaves out the items that have no cost.")

    def column(title: str, name: str, *, minor: bool = False) -> PageColumn:
        largest = by_period[name].max()
        return PageColumn(
            title, [estimate(value, largest) for value in by_period[name]], minor=minor
        )

    columns = [
        period_column(by_period["date"], calendar),
        column("Units ordered", "order", minor=costed),
        *([column("Purchases", "order_value")] if costed else []),
        column("Demand", "demand", minor=True),
        column("Units short", "short"),
        *([column("Units expired", "waste", minor=True)] if "waste" in by_period else []),
        column("Units in stock", "closing_stock", minor=costed),
        *([column("Stock value", "stock_value")] if costed else []),
    ]
    drawn = {"Stock at the end": "closing_stock", "Ordered": "order"}
    if costed:
        drawn = {"Stock at the end": "stock_value", "Purchases": "order_value"}
    chart = Chart(
        "Purchases and stock, at cost" if costed else "Orders and stock, in units",
        calendar.name.capitalize(),
        Axis(0, len(dates) - 1, [(0, dates[0]), (len(dates) - 1, dates[-1])]),
        Axis.over(by_period[list(drawn.values())].to_numpy().ravel()),
        [Line(name, list(enumerate(by_period[key]))) for name, key in drawn.items()],
        words[0],
    )
    return {"words": words, "chart": chart if dates[1:] else None, "columns": columns}


def _health(orders: OrderSheet, health: StockHealth, calendar: Calendar) -> dict[str, Any] | None:
    flagged = np.flatnonzero(health.overstock | health.dead_stock)
    if not flagged.size:
        return None
    money = np.nan_to_num(health.excess_value[flagged])
    rows = flagged[np.lexsort((-health.excess[flagged], -money))[:_MOST_LISTED]]
    cover = cover_cells(health.periods_of_cover[rows])
    kinds = np.where(health.dead_stock[rows], "Dead stock", "Overstock").tolist()
    columns = [
        PageColumn("Item", names_of(orders, rows), text=True),
        *label_columns(orders, rows)[:1],
        PageColumn("Finding", kinds, text=True),
        PageColumn("On hand and on the way", aligned(health.stock[rows]), minor=True),
        PageColumn(f"{calendar.name.capitalize()}s of cover", cover, minor=True),
        PageColumn("Excess units", aligned(health.excess[rows]), minor=bool(money.any())),
        *(
            [PageColumn("Excess at cost", aligned(health.excess_value[rows]))]
            if money.any()
            else []
        ),
    ]
    cut = [f"These are the largest {len(rows)}."] if len(flagged) > len(rows) else []
    return {"words": [*health_sentences(health), *cut], "columns": columns}
