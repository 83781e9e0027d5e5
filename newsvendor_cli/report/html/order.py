"""The page of `plan` and `reorder`."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.html.approval import approval_data, labels_of
from newsvendor_cli.report.html.items import script_data
from newsvendor_cli.report.html.order_table import columns_of, grid_of, names_of, title_of
from newsvendor_cli.report.html.outlook import outlook_of
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.html.parts import Figure, PageColumn, dated, filled, sentence, texts
from newsvendor_cli.report.html.spend import spend_chart
from newsvendor_cli.report.html.suppliers import shown_suppliers, supplier_columns
from newsvendor_cli.report.order_text import reach_lines
from newsvendor_cli.report.text import amount, counted, estimate, percent, rounded, units

MOST_LISTED = 10_000  # rows
MOST_CHARTED = 5_000  # rows, beyond which only items to review have a chart
MOST_REVIEWED = 2_000  # rows to review, of a larger order, whose items have one
MOST_EXPLAINED = 500  # items, for which the model says what their forecasts rest on
_FIRST_TO_REVIEW = 6
_MOST_NOTES = 20
_SIZES = ("order", "order_value")  # the last decides first
_SCRIPTS = (
    *("elements", "words", "rows", "chart", "reasons", "search", "sorting", "filters", "table"),
    *("totals", "quantities", "approval", "downloads", "memory", "main"),
)


def listed_rows(orders: OrderSheet) -> Ints:
    """All of them, or else the first to review and then the largest. The largest items lead."""
    sizes = (np.bincount(orders.items, orders.table[key].fillna(-1)) for key in _SIZES)
    rows = np.lexsort([-size[orders.items] for size in sizes])
    return rows[np.sort(np.argsort(~_pressing(orders)[rows], kind="stable")[:MOST_LISTED])]


def charted_items(orders: OrderSheet) -> Ints:
    everything = len(orders.table) <= MOST_CHARTED
    return np.unique(orders.items if everything else orders.items[_pressing(orders)])


def _pressing(orders: OrderSheet) -> Mask:
    return (orders.table["review"] <= MOST_REVIEWED).to_numpy()


def order_page(orders: OrderSheet, ahead: Mapping[str, Any] | None = None) -> str:
    """`ahead` is what `reorder` adds on the coming periods and the health of the stock."""
    budget_column, totals, rows = orders.limits.budget_column, orders.totals, listed_rows(orders)
    outlook = outlook_of(orders, charted_items(orders), _explained_items(orders, rows))
    reasons = orders.review["reason"].to_dict()
    notes = [orders.notes_of(row) for row in rows.tolist()]
    columns, suppliers = columns_of(orders, rows), shown_suppliers(orders)
    approval = {
        "labels": labels_of(orders, rows),
        "approval": approval_data(orders, rows, suppliers),
    }
    data = script_data(orders, outlook, rows, notes) | approval
    return render(
        "order.html",
        _SCRIPTS,
        headline=_headline(totals),
        subject=f"Orders to cover {dated(orders.covers)}",
        lede=_lede(orders, budget_column),
        figures=_figures(totals, budget_column),
        warnings=orders.warnings,
        to_review=totals["items_to_review"],
        first=_first_to_review(orders, rows, columns),
        grid=grid_of(orders, rows),
        curve=spend_chart(orders),
        suppliers=supplier_columns(orders, suppliers),
        key=" · ".join(map(title_of, orders.catalogue.keys)),
        names=names_of(orders, rows),
        by_period=bool(orders.forecasts.periods),
        reasons=[sentence(reasons[row]) if row in reasons else "" for row in rows.tolist()],
        columns=columns,
        scope=_scope(orders, len(rows), len(outlook.items)),
        notes=_notes(Counter(text for each in notes for text in each)),
        read=[*orders.catalogue.history.summary, *account_lines(orders.catalogue.account)],
        model=orders.model,
        ahead=ahead,
        data=data | {"fingerprint": _fingerprint(approval)},
    )


def _explained_items(orders: OrderSheet, rows: Ints) -> Ints:
    """Return the first items to review, and then the dearest of the listed `rows`."""
    return pd.unique(orders.items[np.r_[orders.review.index, rows]])[:MOST_EXPLAINED]


def _fingerprint(data: Mapping[str, Any]) -> str:
    """Tell this order from another that is later saved under the same name."""
    return hashlib.sha256(ascii(data).encode()).hexdigest()[:16]


def _headline(totals: Mapping[str, Any]) -> str:
    if not totals["items_ordered"]:
        return "Order nothing"
    what = f"{counted(totals['units'], 'unit')} of {counted(totals['items_ordered'], 'item')}"
    costed = totals["spend"] and not totals["items_without_cost"]
    return f"Order {what}" + (f", at a cost of {units(totals['spend'])}" if costed else "")


def _lede(orders: OrderSheet, budget_column: str | None) -> list[str]:
    totals, table = orders.totals, orders.table
    lines, worth, met = [], totals["budget_value"], totals["overall_fill_rate"]
    if met is not None:
        after = " once the orders arrive" if orders.orderer.carries_over else ""
        lines.append(f"The stock is expected to meet {percent(met)} of demand{after}.")
    if totals["aim"] == "spend":
        lines.append(f"Units were chosen to reach that for the least {budget_column or 'money'}.")
    elif out_of_reach := reach_lines(orders.suppliers, None if budget_column else totals["budget"]):
        lines += out_of_reach
    elif worth:
        gains = {"profit": "earn about {} more", "cost": "save about {}"}
        gain = gains.get(totals["aim"], "meet about {} more units")
        lines.append(f"One more unit of budget would {gain.format(rounded(worth))}.")
    elif worth is not None:
        lines.append("A larger budget would add nothing.")
    if late := int(table["note_codes"].str.contains("runs_out").sum()):
        lines.append(f"Before an order can arrive, {counted(late, 'item')} will probably run out.")
    lacks = {
        "items_getting_nothing": "with demand to meet {} nothing",
        "items_without_order": "could not be planned, and {} no order",
    }
    lines += [
        f"{counted(totals[key], 'item')} {words.format('gets' if totals[key] == 1 else 'get')}."
        for key, words in lacks.items()
        if totals[key]
    ]
    return lines


def _figures(totals: Mapping[str, Any], budget_column: str | None) -> list[Figure]:
    budget = "" if totals["budget"] is None else f"of a budget of {amount(totals['budget'])}"
    uncosted, figures = totals["items_without_cost"], []
    if totals["spend"] is not None:
        lacking = f"without {counted(uncosted, 'item')} with no cost" if uncosted else ""
        remark = lacking or ("" if budget_column else budget)
        figures.append(Figure("Spend", amount(totals["spend"]), remark, "spend"))
    if budget_column:
        used = amount(totals["budget_used"])
        figures.append(Figure(f"Total {budget_column}", used, budget, "used"))
    if totals["expected_profit"] is not None:
        profit = estimate(totals["expected_profit"])
        figures.append(Figure("Profit", profit, "expected", field="expected"))
    if totals["overall_fill_rate"] is not None:
        met = percent(totals["overall_fill_rate"])
        figures.append(Figure("Demand met", met, "expected", field="expected"))
    return [
        *figures,
        Figure("Items ordered", f"{totals['items_ordered']:,}", f"of {totals['items']:,}", "items"),
        Figure("Items to review", f"{totals['items_to_review']:,}"),
    ]


def _first_to_review(
    orders: OrderSheet, rows: Ints, columns: list[PageColumn]
) -> list[dict[str, Any]]:
    """Each item once, by its most pressing row."""
    review = orders.review.head(MOST_REVIEWED)
    review = review[~pd.Index(orders.items[review.index]).duplicated()].head(_FIRST_TO_REVIEW)
    labels = [column.cells for column in columns if column.text][:2]
    return [
        {
            "row": place,
            "rank": row.review,
            "name": _full_name(orders, row.Index),
            "label": " · ".join(filter(None, (cells[place] for cells in labels))),
            "order": "No order" if np.isnan(row.order) else f"Order {units(row.order)}",
            "stake": estimate(row.at_stake) + ("" if orders.in_money else " units"),
            "reason": sentence(row.reason),
        }
        for place, row in zip(
            pd.Index(rows).get_indexer(review.index), review.itertuples(), strict=True
        )
    ]


def _full_name(orders: OrderSheet, row: int) -> str:
    """A key of several parts says which is which."""
    key = orders.catalogue.keys.iloc[orders.items[row]]
    parts = zip(key.index, texts(key), strict=True)
    return ", ".join(f"{name} {part}" if len(key) > 1 else part for name, part in parts)


def _notes(counts: Counter[str]) -> list[PageColumn]:
    common = counts.most_common(_MOST_NOTES)
    return filled(
        PageColumn("Note", [sentence(text) for text, _ in common], text=True),
        PageColumn("Rows", [f"{count:,}" for _, count in common]),
    )


def _scope(orders: OrderSheet, listed: int, charted: int) -> list[str]:
    """What the page leaves out to stay small."""
    rows, lines = len(orders.table), []
    if listed < rows:
        lines.append(
            f"Of {rows:,} rows, this page lists {listed:,}: the first to review, and the largest. "
            "The totals are of all of them. For files to send, use --layout send."
        )
    if rows > MOST_CHARTED:
        lines.append(
            f"Beyond {MOST_CHARTED:,} rows only the first items to review have a chart: "
            f"here, {charted:,}."
        )
    return lines
