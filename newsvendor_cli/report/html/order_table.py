"""The page's table of orders, and its grid of items by date."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.whole_order import WholeOrder
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.blocks import (
    Column,
    filled,
)
from newsvendor_cli.report.cells import aligned, period_name, texts
from newsvendor_cli.report.text import MISSING, amount, percent

_MOST_ITEMS_BY_DATE, _MOST_DATES = 200, 31
_LONGEST_COVER = 100_000  # periods


def title_of(name: str) -> str:
    """Return a name as a heading."""
    return name[:1].upper() + name[1:]


def names_of(order: WholeOrder, rows: Ints) -> list[str]:
    """Return the name of each row's item."""
    keys = order.keys.iloc[order.items[rows]]
    return [" · ".join(key) for key in zip(*(texts(keys[name]) for name in keys), strict=True)]


def date_names(order: WholeOrder, dates: Sequence[str], *, with_year: bool = False) -> list[str]:
    """Write the order's dates in words. A day has its weekday, unless it is wanted `with_year`."""
    unit, distinct = order.timeline.calendar.unit, list(dict.fromkeys(dates))
    unit = "day" if unit == "month" and order.timeline.now % 1 else unit
    names = {}
    for date, weekday in zip(distinct, order.timeline.weekdays(distinct), strict=True):
        name = period_name(date, unit)
        if weekday and not with_year:
            name = f"{weekday}\xa0" + name.rsplit("\xa0", 1)[0]
        names[date] = name
    return [names[date] for date in dates]


def cover_cells(periods: ArrayLike) -> list[str]:
    """Write periods of cover. Stock that would last for ages has none, as if nothing sold."""
    return aligned(np.where(np.less(periods, _LONGEST_COVER), periods, np.nan), 1)


def columns_of(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the columns that follow the item's name. Those with nothing in them are left out."""
    table = order.table.iloc[rows]

    def column(
        title: str, key: str, write: Callable[[pd.Series], Iterable[str]], **look: Any
    ) -> Column:
        return Column(title, list(write(table[key])) if key in table else [], **look)

    def exact(values: pd.Series) -> list[str]:
        return aligned(values, exact=True)

    def ranks(values: pd.Series) -> list[str]:
        return [rank.strip(MISSING) for rank in aligned(values)]

    def about(values: pd.Series) -> list[str]:
        return aligned(values, 1)

    labels = label_columns(order, rows)
    period = order.timeline.calendar.name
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
            *(arrival if order.terms.carries_over else []),
            column("Expected demand", "mean_demand", about, minor=True),
            column("Expected waste", "expected_waste", about, minor=True),
            column("Demand met", "fill_rate", lambda values: map(percent, values), minor=True),
            column("Review", "review", ranks, minor=bool(labels), field="rank"),
        ),
    ]


def label_columns(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the columns of text: any date, the user's kept columns, and the supplier."""
    columns = [
        Column(title_of(name) if name == "supplier" else name, texts(values), text=True)
        for name, values in order.table.iloc[rows][order.kept_columns].items()
    ]
    if order.periods:
        dates = date_names(order, order.table["date"].iloc[rows].tolist())
        columns.insert(0, Column("Date", dates, text=True, field="period"))
    return filled(*columns)


def grid_of(order: WholeOrder, rows: Ints) -> dict[str, Any] | None:
    """Return the `dates` and the `items` of a grid, if the order is by period and small enough.

    Each item has its name, and for each date the order and its place among the listed `rows`.
    """
    periods, count = order.periods, len(order.keys)
    if not periods or count > _MOST_ITEMS_BY_DATE or periods.place.max() >= _MOST_DATES:
        return None
    dates = order.table["date"].groupby(periods.place).first().tolist()
    cells = zip(
        pd.Index(rows).get_indexer(np.arange(len(order.table))).tolist(),
        aligned(order.table["order"], exact=True),
        strict=True,
    )
    by_item: list[list[tuple[int, str]]] = [[] for _ in range(count)]
    for item, cell in zip(order.items.tolist(), cells, strict=True):
        by_item[item].append(cell)
    return {
        "period": order.timeline.calendar.name,
        "dates": [name.replace("\xa0", " ").partition(" ") for name in date_names(order, dates)],
        "items": list(zip(names_of(order, periods.starts), by_item, strict=True)),
    }


def period_column(labels: Iterable[str], calendar: Calendar) -> Column:
    """Name each period, and a day's weekday too. A narrow screen may break before the year."""

    def name(label: str) -> str:
        weekday = f"{pd.Timestamp(label).day_name()[:3]} " if calendar.name == "day" else ""
        return weekday + " ".join(period_name(label, calendar.unit).rsplit("\xa0", 1))

    return Column(calendar.name.capitalize(), [*map(name, labels)], text=True)
