"""The page's table of orders, and its grid of items by date."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.layouts import weekdays
from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.report.html.parts import PageColumn, aligned, filled, period_name, texts
from newsvendor_cli.report.text import MISSING, amount, percent

_MOST_ITEMS_BY_DATE, _MOST_DATES = 200, 31
_LONGEST_COVER = 100_000  # periods


def title_of(name: str) -> str:
    """Return a name as a heading."""
    return name[:1].upper() + name[1:]


def names_of(orders: OrderSheet, rows: Ints) -> list[str]:
    """Return the name of each row's item."""
    keys = orders.catalogue.keys.iloc[orders.items[rows]]
    return [" · ".join(key) for key in zip(*(texts(keys[name]) for name in keys), strict=True)]


def date_names(orders: OrderSheet, dates: Sequence[str], *, with_year: bool = False) -> list[str]:
    """Write the order's dates in words. A day has its weekday, unless it is wanted `with_year`."""
    unit, distinct = orders.catalogue.history.panel.calendar.unit, list(dict.fromkeys(dates))
    unit = "day" if unit == "month" and orders.catalogue.now % 1 else unit
    names = {}
    for date, weekday in zip(distinct, weekdays(orders, distinct), strict=True):
        name = period_name(date, unit)
        if weekday and not with_year:
            name = f"{weekday}\xa0" + name.rsplit("\xa0", 1)[0]
        names[date] = name
    return [names[date] for date in dates]


def cover_cells(periods: ArrayLike) -> list[str]:
    """Write periods of cover. Stock that would last for ages has none, as if nothing sold."""
    return aligned(np.where(np.less(periods, _LONGEST_COVER), periods, np.nan), 1)


def columns_of(orders: OrderSheet, rows: Ints) -> list[PageColumn]:
    """Return the columns that follow the item's name. Those with nothing in them are left out."""
    table = orders.table.iloc[rows]

    def column(
        title: str, key: str, write: Callable[[pd.Series], Iterable[str]], **look: Any
    ) -> PageColumn:
        return PageColumn(title, list(write(table[key])) if key in table else [], **look)

    def exact(values: pd.Series) -> list[str]:
        return aligned(values, exact=True)

    def ranks(values: pd.Series) -> list[str]:
        return [rank.strip(MISSING) for rank in aligned(values)]

    def about(values: pd.Series) -> list[str]:
        return aligned(values, 1)

    labels = label_columns(orders, rows)
    period = orders.catalogue.history.panel.calendar.name
    arrival = [
        column(f"{title_of(period)}s of cover", "periods_of_cover", cover_cells, minor=True),
        column("Arrives", "arrival", texts, minor=True),
        column("Stock by then", "stock_at_arrival", about, minor=True),
    ]
    return [
        *(label._replace(minor=place > 0) for place, label in enumerate(labels)),
        column("Order", "order", exact, field="order"),
        *filled(
            column("Value", "order_value", lambda values: map(amount, values), field="value"),
            column("Last order", "previous_order", exact, minor=True),
            *(arrival if orders.orderer.carries_over else []),
            column("Expected demand", "mean_demand", about, minor=True),
            column("Expected waste", "expected_waste", about, minor=True),
            column("Demand met", "fill_rate", lambda values: map(percent, values), minor=True),
            column("Review", "review", ranks, minor=bool(labels), field="rank"),
        ),
    ]


def label_columns(orders: OrderSheet, rows: Ints) -> list[PageColumn]:
    """Return the columns of text: any date, the user's kept columns, and the supplier."""
    kept = {name: each for name, each in orders.kept.items() if name not in orders.catalogue.keys}
    supplier = orders.catalogue.labels.get("supplier")
    if supplier is not None and not any(map(supplier.equals, kept.values())):
        kept.setdefault("Supplier", supplier)
    columns = [
        PageColumn(name, texts(values.iloc[orders.items[rows]]), text=True)
        for name, values in kept.items()
    ]
    if orders.forecasts.periods:
        dates = date_names(orders, orders.table["date"].iloc[rows].tolist())
        columns.insert(0, PageColumn("Date", dates, text=True, field="period"))
    return filled(*columns)


def grid_of(orders: OrderSheet, rows: Ints) -> dict[str, Any] | None:
    """Return the `dates` and the `items` of a grid, if the order is by period and small enough.

    Each item has its name, and for each date the order and its place among the listed `rows`.
    """
    periods, count = orders.forecasts.periods, len(orders.catalogue)
    if not periods or count > _MOST_ITEMS_BY_DATE or periods.place.max() >= _MOST_DATES:
        return None
    dates = orders.table["date"].groupby(periods.place).first().tolist()
    cells = zip(
        pd.Index(rows).get_indexer(np.arange(len(orders.table))).tolist(),
        aligned(orders.table["order"], exact=True),
        strict=True,
    )
    by_item: list[list[tuple[int, str]]] = [[] for _ in range(count)]
    for item, cell in zip(orders.items.tolist(), cells, strict=True):
        by_item[item].append(cell)
    return {
        "period": orders.catalogue.history.panel.calendar.name,
        "dates": [name.replace("\xa0", " ").partition(" ") for name in date_names(orders, dates)],
        "items": list(zip(names_of(orders, periods.starts), by_item, strict=True)),
    }
