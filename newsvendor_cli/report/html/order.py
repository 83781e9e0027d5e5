"""The page of `plan` and `reorder`: which rows it lists and charts, and how they are laid out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.whole_order import Outlook, WholeOrder
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.report.blocks import Column, Table
from newsvendor_cli.report.cells import aligned, dated, money_column
from newsvendor_cli.report.html.order_data import date_names, script_data
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.orders import covers, headline, name_columns, page_tabs
from newsvendor_cli.report.text import amount

MOST_LISTED = 10_000  # rows
MOST_CHARTED = 5_000  # rows, beyond which only items to review have a chart
MOST_REVIEWED = 2_000  # rows to review, of a larger order, whose items have one
MOST_EXPLAINED = 500  # items, for which the model says what their forecasts rest on
_MOST_ITEMS_BY_DATE, _MOST_DATES = 200, 31
_SIZES = ("order", "order_value")  # the last decides first
_SCRIPTS = (
    *("elements", "words", "rows", "totals", "memory", "downloads", "sheet", "chart", "reasons"),
    *("search", "sorting", "filters", "quantities", "lines", "table", "main"),
)


def listed_rows(order: WholeOrder) -> Ints:
    """All of them, or else the first to review and then the largest. The largest items lead."""
    sizes = (np.bincount(order.items, order.table[key].fillna(-1)) for key in _SIZES)
    rows = np.lexsort([-size[order.items] for size in sizes])
    return rows[np.sort(np.argsort(~_pressing(order)[rows], kind="stable")[:MOST_LISTED])]


def items_shown(order: WholeOrder) -> tuple[Ints, Mask, Mask]:
    """Return the items that have a chart; and which of those have an order, and are explained.

    The explained ones are the first to review, and then the dearest.
    """
    wanted = _pressing(order) | (len(order.table) <= MOST_CHARTED)
    sells = order.terms.network.sells if order.terms.network else True
    charted = np.unique(order.items[wanted & sells])
    explained = pd.unique(order.items[np.r_[order.review.index, listed_rows(order)]])
    answered = order.items[order.table["order"].notna()]
    return charted, np.isin(charted, answered), np.isin(charted, explained[:MOST_EXPLAINED])


def _pressing(order: WholeOrder) -> Mask:
    return (order.table["review"] <= MOST_REVIEWED).to_numpy()


def order_page(
    order: WholeOrder,
    outlook: Outlook,
    curve: pd.DataFrame | None,
    warnings: Sequence[str],
    read: Sequence[str],
) -> str:
    """`outlook` is of the `items_shown`, and `read` says what was read."""
    rows = listed_rows(order)
    return render(
        "order.html",
        _SCRIPTS,
        headline=headline(order),
        subject=f"Orders to cover {dated(covers(order))}",
        warnings=warnings,
        grid=_grid(order, rows),
        rows=len(order.table),
        charted=len(outlook.items) if len(order.table) > MOST_CHARTED else None,
        plain=_plain_columns(order, rows),
        tabs=page_tabs(order, curve),
        model=order.model,
        read=read,
        data=script_data(order, outlook, rows),
    )


def _plain_columns(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the order as it is shown where no script runs."""
    table = order.table.iloc[rows]
    figures = Table.of(
        Column("Date", date_names(order, table["date"].tolist()) if order.periods else []),
        Column("Order", aligned(table["order"], exact=True)),
        money_column("Value", map(amount, table["order_value"]), order.currency),
    )
    return [*name_columns(order, rows), *figures.columns]


def _grid(order: WholeOrder, rows: Ints) -> dict[str, Any] | None:
    """Return the `dates` and the `items` of a grid, if the order is by period and small enough.

    Each item has its name, and for each date its place among the listed `rows` and its order.
    """
    periods, table = order.periods, order.table
    if not periods or len(order.keys) > _MOST_ITEMS_BY_DATE or periods.place.max() >= _MOST_DATES:
        return None
    shut = order.notes.having("closed") | order.notes.having("inferred_closure")
    shut &= (table["mean_demand"] == 0) & (table["order"] == 0)
    orders = np.where(shut, "Closed", aligned(table["order"], exact=True)).tolist()
    cells = pd.Series(list(zip(pd.Index(rows).get_indexer(table.index), orders, strict=True)))
    names = name_columns(order, periods.starts)
    dates = date_names(order, table["date"].groupby(periods.place).first().tolist())
    labels = zip(*(column.cells for column in names[:2]), strict=True)
    return {
        "title": f"By {order.timeline.calendar.name}",
        "key": names[0].title,
        "dates": [name.partition(" ") for name in dates],
        "items": list(zip(labels, cells.groupby(order.items).agg(list), strict=True)),
    }
