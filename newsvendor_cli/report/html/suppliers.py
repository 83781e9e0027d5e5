"""The page's table of suppliers, whose rows add up to the order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.report.html.parts import PageColumn, aligned, filled, texts
from newsvendor_cli.report.order_text import largest_suppliers
from newsvendor_cli.report.text import amount

MOST_SUPPLIERS = 200
_STATUS = {"topped up": "Topped up to its minimum", "skipped": "Skipped: not worth its minimum"}


def shown_suppliers(orders: OrderSheet) -> pd.DataFrame:
    """Return the rows of the table, but for its total."""
    return largest_suppliers(orders.suppliers, MOST_SUPPLIERS)


def supplier_columns(orders: OrderSheet, shown: pd.DataFrame) -> list[PageColumn]:
    """Return the table of the suppliers that are `shown`, with a last row for the whole order."""
    if shown.empty:
        return []
    totals, records = orders.totals, shown.to_dict("records")
    items, units = [*shown["items"], totals["items_ordered"]], [*shown["units"], totals["units"]]
    values = [*shown["order_value"], totals["spend"]]
    each = f" a {orders.catalogue.history.panel.calendar.name}" if orders.forecasts.periods else ""
    status = PageColumn("Status", [*map(_status, records), ""], text=True, field="status")
    return [
        PageColumn("Supplier", [*texts(shown["label"]), "Total"], text=True),
        PageColumn("Items", aligned(items), minor=True, field="items"),
        PageColumn("Units", aligned(units, exact=True), minor=True, field="units"),
        *filled(
            PageColumn("Value", [*map(amount, values)], field="value"),
            PageColumn(f"Minimum{each}", [*map(amount, shown["minimum"]), ""]),
        ),
        *([status] if orders.limits.minimums else []),
    ]


def _status(supplier: Mapping[str, Any]) -> str:
    if supplier["budget_needed"] > 0:
        return f"Out of reach: adding it takes a budget of {amount(supplier['budget_needed'])}"
    if 0 < supplier["order_value"] < supplier["minimum"]:
        return f"{amount(supplier['minimum'] - supplier['order_value'])} under its minimum"
    return _STATUS.get(supplier["status"], "")
