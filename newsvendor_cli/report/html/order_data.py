"""What the order page's script needs, in few bytes: to draw and explain each item, to follow the
buyer's changes, and to write them to files."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.whole_order import Outlook, WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.report.cells import period_name, sentence
from newsvendor_cli.report.explanation import repeated_aim, single_aim
from newsvendor_cli.report.html.order_table import date_names, title_of
from newsvendor_cli.report.html.page import visible

EXACT = 15
"""The digits that bring back a quantity or a cost as it was typed."""


def packed(values: Any, digits: int = 3) -> str:
    """Write numbers between commas, to whole units or so many digits, whichever shows more.

    `x` is a missing one, and one that repeats the last is left out: 0, 0, NaN, 1.5 is `0,,x,1.5`.
    """
    whole, last, cells = 10.0 ** (digits - 1), "", []
    for value in np.asarray(values, float).tolist():
        cell = f"{value:.{digits}g}" if abs(value) < whole else f"{value:.0f}"
        cell = "x" if cell.endswith(("nan", "inf")) else cell
        cells.append("" if cell == last else cell)
        last = cell
    return ",".join(cells)


_SHARED = "Its units were weighed against those of all other items, within the order's limits."
_MOST_BEHIND = 104
_MOST_BYTES = 1_700_000  # of all the charts' series, beyond which each shows fewer periods


def script_data(
    order: WholeOrder, outlook: Outlook, rows: Ints, notes: Sequence[Sequence[str]]
) -> dict[str, Any]:
    """For the listed `rows`, with their `notes`. A text is given once, and then by its number."""
    panel, texts = outlook.panel, dict[str, int]()
    terms = order.terms.for_each(len(order.keys)).rows(outlook.items)
    first_rows = np.searchsorted(order.items, outlook.items)
    calendar, each_period = panel.calendar, order.periods

    def numbered(text: str) -> int:
        return texts.setdefault(visible(text), len(texts))

    coming = [*outlook.by_period.transpose(0, 2, 1)]
    if each_period:
        coming.append(_orders_by_period(order, outlook))
    sales = np.copysign(
        panel.sales, 1 if panel.sold_out is None else np.where(panel.sold_out, -1, 1)
    )
    behind, ahead, series = _fitted(sales, coming)
    figures = {
        "sold": np.nansum(panel.sales, axis=1),
        "time": (~np.isnan(panel.sales) * panel.exposure).sum(axis=1),
        "selling": np.count_nonzero(panel.sales > 0, axis=1),
        "held": order.held[first_rows],
        "lead": np.broadcast_to(terms.lead_time, len(first_rows)),
        "horizon": terms.horizon,
        **dict(zip(("mean", "low", "high"), outlook.covered, strict=True)),
        "aim": [numbered(_aim(order, item)) for item in outlook.items.tolist()],
    }
    table = order.table.iloc[rows]
    charts = {item: chart for chart, item in enumerate(outlook.items.tolist())}
    nothing = np.full(len(rows), np.nan)
    by_row = {
        "chart": [charts.get(item, np.nan) for item in order.items[rows].tolist()],
        "service": (100 * table["service_level"]).round(2),
        "rank": table["review"],
        "period": each_period.place[rows] if each_period else nothing,
        "held": order.held[rows] if each_period else nothing,
        "reorderPoint": table["reorder_point"] if order.terms.carries_over else nothing,
        "orderUpTo": table["order_up_to"],
    }
    past = calendar.starts(np.arange(panel.periods - behind, panel.periods))
    future = order.timeline.dates(order.terms.start + np.arange(ahead, dtype=float))
    return {
        "period": calendar.name,
        "past": [period_name(calendar.label(day), calendar.unit) for day in past],
        "future": date_names(order, future.tolist(), with_year=calendar.unit != "day"),
        "carriesOver": order.terms.carries_over,
        "series": series,
        "items": {key: packed(values) for key, values in figures.items()}
        | {"onHand": packed(terms.stock.on_hand, EXACT)},
        "rows": {key: packed(values, 6) for key, values in by_row.items()},
        "deliveries": _deliveries(order, terms.stock, numbered),
        "learnt": {item: [*map(numbered, lines)] for item, lines in outlook.learnt.items()},
        "notes": [[numbered(sentence(note)) for note in each] for each in notes],
        "texts": list(texts),
    }


def _aim(order: WholeOrder, item: int) -> str:
    """Say what decides this item's order."""
    row, inventory = slice(item, item + 1), order.terms.inventory
    if inventory:
        own = repeated_aim(inventory.rows(row), order.timeline.calendar.name)
    else:
        own = single_aim(order.terms.costs.rows(row))
    return f"{own} {_SHARED}".strip() if order.limits.shared else own


def _deliveries(
    order: WholeOrder, stock: Stock, numbered: Callable[[str], int]
) -> dict[int, list[tuple[int, float]]]:
    """List the date and the units of each delivery, by the place of the item that awaits it."""
    periods = np.arange(stock.due.shape[1], dtype=float)
    dates = date_names(order, order.timeline.dates(periods).tolist())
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


def _orders_by_period(order: WholeOrder, outlook: Outlook) -> Floats:
    assert order.periods
    place = order.periods.place
    placed = np.full_like(outlook.by_period[0].T, np.nan)
    shown = np.isin(order.items, outlook.items) & (place < placed.shape[1])
    chart = np.searchsorted(outlook.items, order.items[shown])
    placed[chart, place[shown]] = order.table["order"].to_numpy()[shown]
    return placed


def labels_of(order: WholeOrder, rows: Ints) -> list[dict[str, Any]]:
    """Return the columns of text of the listed `rows`, exactly as they were read.

    Each has its `role`, its `name` in a supplier's file or None, its distinct `values`, and each
    row's place among those. One that the table can be narrowed by has the title of its `filter`.
    """
    table, keys = order.table.iloc[rows], order.keys.columns
    labels = [_label(name, values) for name, values in order.line_labels(table).items()]
    for label, key in zip(labels, keys, strict=False):
        label |= {"role": "key", "nameInSales": key, "filter": title_of(key)}
    if order.periods:
        date = labels[len(keys)]
        date |= {"role": "date", "filter": "Date", "shown": date_names(order, date["values"])}
    supplier = _label(None, order.supplier.iloc[order.items[rows]])
    if not (kept := [label for label in labels if label | {"name": None} == supplier]):
        labels.append(supplier)
    (kept[0] if kept else supplier).update(role="supplier", filter="Supplier")
    if order.terms.carries_over:
        labels.append(_label("arrival", table["arrival"]) | {"role": "arrival"})
    return labels


def _label(name: str | None, column: pd.Series) -> dict[str, Any]:
    places, values = pd.factorize(column.fillna(""))
    return {"role": "kept", "name": name, "values": values.tolist(), "places": packed(places)}


def approval_data(order: WholeOrder, rows: Ints, suppliers: pd.DataFrame) -> dict[str, Any]:
    """Return the totals as proposed, and what a change to each of the listed `rows` does to them.

    `suppliers` are the rows of the page's table of them. An order is `whole` if every one of its
    lines is on the page, which it must be to be downloaded.
    """
    totals, place = order.totals, _places_among(suppliers, order)
    unlisted = np.setdiff1d(np.flatnonzero(order.table["order"] > 0), rows)
    cut = set(place[unlisted].tolist())
    figures = _row_figures(order) | {"supplier": place}
    return {
        "today": order.timeline.dates(np.zeros(1))[0],
        "budget": totals["budget"],
        "budgetColumn": order.limits.budget_column is not None,
        "whole": not unlisted.size,
        "totals": {
            "items": totals["items_ordered"],
            "units": totals["units"],
            "spend": totals["spend"] or 0,
            "used": totals["budget_used"] or 0,
            "uncosted": totals["items_without_cost"],
        },
        "suppliers": [
            {
                "name": row["supplier"] if isinstance(row["supplier"], str) else None,
                "whole": isinstance(row["supplier"], str) and at not in cut,
                "items": row["items"],
                "units": float(np.nan_to_num(row["units"])),
                "spend": float(np.nan_to_num(row["order_value"])),
            }
            for at, row in enumerate(suppliers.to_dict("records"))
        ],
        "rows": {key: packed(values[rows], EXACT) for key, values in figures.items()},
    }


def _places_among(suppliers: pd.DataFrame, order: WholeOrder) -> Ints:
    """Give each row of the order the row of the table of suppliers that counts it; -1 for none."""
    names = order.supplier.to_numpy()[order.items]
    place = pd.Index(suppliers["supplier"]).get_indexer(names)
    the_rest = np.flatnonzero(suppliers["supplier"].isna())
    return np.where(place < 0, the_rest[0], place) if the_rest.size else place


def _row_figures(order: WholeOrder) -> dict[str, Floats | Ints]:
    """Give the figures of every row. A `group` is the rows that share one supplier's minimum."""
    limits, groups, terms = order.limits, order.limits.suppliers, order.row_terms
    ordered, value = (order.table[name].to_numpy() for name in ("order", "order_value"))
    figures = {
        "line": np.arange(len(ordered)),
        "order": ordered,
        "value": value,
        "cost": limits.cost,
        "weight": limits.weight,
        "pack": terms.rules.pack_size,
        "least": terms.rules.min_order,
        "room": terms.max_stock - terms.stock.position,
        "fixed": ~np.isnan(terms.fixed_order),
        "itemNumber": order.items,
        "rowsOrdered": np.bincount(order.items, ordered > 0)[order.items],
        "group": groups.of,
        "groupSpend": groups.spread(groups.total(np.nan_to_num(value))),
        "minimum": groups.spread(groups.minimum),
    }
    return {key: np.broadcast_to(values, len(ordered)) for key, values in figures.items()}
