"""What the page's script needs to follow the buyer's changes, and to write them to files."""

from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.layouts import line_labels
from newsvendor_cli.catalogue.limits import supplier_names
from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.report.html.order_table import date_names, title_of
from newsvendor_cli.report.html.packing import EXACT, packed


def labels_of(orders: OrderSheet, rows: Ints) -> list[dict[str, Any]]:
    """Return the columns of text of the listed `rows`, exactly as they were read.

    Each has its `role`, its `name` in a supplier's file or None, its distinct `values`, and each
    row's place among those. One that the table can be narrowed by has the title of its `filter`.
    """
    table, keys = orders.table.iloc[rows], orders.catalogue.keys.columns
    labels = [_label(name, values) for name, values in line_labels(orders, table).items()]
    for label, key in zip(labels, keys, strict=False):
        label |= {"role": "key", "nameInSales": key, "filter": title_of(key)}
    if orders.forecasts.periods:
        date = labels[len(keys)]
        date |= {"role": "date", "filter": "Date", "shown": date_names(orders, date["values"])}
    supplier = _label(None, supplier_names(orders.catalogue).iloc[orders.items[rows]])
    if not (kept := [label for label in labels if label | {"name": None} == supplier]):
        labels.append(supplier)
    (kept[0] if kept else supplier).update(role="supplier", filter="Supplier")
    if orders.orderer.carries_over:
        labels.append(_label("arrival", table["arrival"]) | {"role": "arrival"})
    return labels


def _label(name: str | None, column: pd.Series) -> dict[str, Any]:
    places, values = pd.factorize(column.fillna(""))
    return {"role": "kept", "name": name, "values": values.tolist(), "places": packed(places)}


def approval_data(orders: OrderSheet, rows: Ints, suppliers: pd.DataFrame) -> dict[str, Any]:
    """Return the totals as proposed, and what a change to each of the listed `rows` does to them.

    `suppliers` are the rows of the page's table of them. An order is `whole` if every one of its
    lines is on the page, which it must be to be downloaded.
    """
    totals, place = orders.totals, _places_among(suppliers, orders)
    unlisted = np.setdiff1d(np.flatnonzero(orders.table["order"] > 0), rows)
    cut = set(place[unlisted].tolist())
    figures = _row_figures(orders) | {"supplier": place}
    return {
        "budget": totals["budget"],
        "budgetColumn": orders.limits.budget_column is not None,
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


def _places_among(suppliers: pd.DataFrame, orders: OrderSheet) -> Ints:
    """Give each row of the order the row of the table of suppliers that counts it; -1 for none."""
    names = supplier_names(orders.catalogue).to_numpy()[orders.items]
    place = pd.Index(suppliers["supplier"]).get_indexer(names)
    the_rest = np.flatnonzero(suppliers["supplier"].isna())
    return np.where(place < 0, the_rest[0], place) if the_rest.size else place


def _row_figures(orders: OrderSheet) -> dict[str, Floats | Ints]:
    """Give the figures of every row. A `group` is the rows that share one supplier's minimum."""
    limits, groups, orderer = orders.limits, orders.limits.suppliers, orders.row_orderer
    order, value = (orders.table[name].to_numpy() for name in ("order", "order_value"))
    figures = {
        "line": np.arange(len(order)),
        "order": order,
        "value": value,
        "cost": limits.cost,
        "weight": limits.weight,
        "pack": orderer.rules.pack_size,
        "least": orderer.rules.min_order,
        "room": orderer.bounds.max_stock - orderer.stock.position,
        "fixed": ~np.isnan(orderer.bounds.fixed_order),
        "itemNumber": orders.items,
        "rowsOrdered": np.bincount(orders.items, order > 0)[orders.items],
        "group": groups.of,
        "groupSpend": groups.spread(groups.total(np.nan_to_num(value))),
        "minimum": groups.spread(groups.minimum),
    }
    return {key: np.broadcast_to(values, len(order)) for key, values in figures.items()}
