"""The table of a whole order, laid out for whoever is to act on it.

| Layout | For | Has |
| --- | --- | --- |
| `full` | the planner | every row, with its figures and notes |
| `send` | a supplier | the rows that order something, with nothing but what to deliver |
| `grid` | a kitchen | the items down and the dates across |
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_A_MONDAY = np.datetime64("1970-01-05")


def laid_out(orders: OrderSheet, layout: str, part: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the order's table in this layout, or only a `part` of its rows."""
    table = orders.table if part is None else part
    if layout == "full":
        return table
    shaped = _to_send(orders, table) if layout == "send" else _grid(orders, table)
    shaped = shaped.reset_index(drop=True)
    shaped.attrs = table.attrs
    return shaped


def weekdays(orders: OrderSheet, dates: Sequence[str]) -> list[str]:
    """Name the weekday of each ISO date. Months and numbered periods have none, and get ""."""
    if orders.catalogue.history.panel.calendar.unit not in ("day", "week"):
        return [""] * len(dates)
    days = np.array(dates, "datetime64[D]") - _A_MONDAY
    return [_WEEKDAYS[day] for day in days.astype(np.int64) % 7]


def line_labels(orders: OrderSheet, table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that say what each line is: the keys, any date, and the kept columns."""
    dates = ["date"] if orders.forecasts.periods else []
    labels = table[[*orders.key_columns, *dates, *orders.kept_columns]]
    # A kept column of costs would otherwise stand twice under one name.
    return labels.rename(columns={"cost": "cost_kept"})


def _to_send(orders: OrderSheet, table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["order"] > 0]
    arrivals = ["arrival"] if orders.orderer.carries_over else []
    cost = orders.limits.cost[table.index]
    lines = line_labels(orders, table).assign(order=table["order"], cost=cost)
    return lines.join(table[["order_value", *arrivals]])


def _grid(orders: OrderSheet, table: pd.DataFrame) -> pd.DataFrame:
    assert orders.forecasts.periods, "only each_period gives dates to go across"
    item, period = orders.items[table.index], orders.forecasts.periods.place[table.index]
    quantities = table["order"].set_axis([item, period]).unstack()
    dates = table["date"].groupby(period).first().tolist()
    days = weekdays(orders, dates)
    headings = [f"{day} {date}".strip() for day, date in zip(days, dates, strict=True)]
    labels = table[[*orders.key_columns, *orders.kept_columns]].groupby(item).head(1)
    return labels.set_axis(quantities.index).join(quantities.set_axis(headings, axis=1))
