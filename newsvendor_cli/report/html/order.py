"""The page of `plan` and `reorder`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.html.items import script_data
from newsvendor_cli.report.html.outlook import outlook_of
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.html.parts import (
    Axis,
    Chart,
    Column,
    Figure,
    Line,
    aligned,
    brief,
    dated,
    sentence,
)
from newsvendor_cli.report.text import MISSING, counted, estimate, percent, rounded, units

MOST_LISTED = 10_000  # rows
MOST_CHARTED = 5_000  # rows, beyond which only items to review have a chart
MOST_REVIEWED = 2_000  # rows to review, of a larger order, whose items have one
_FIRST_TO_REVIEW = 6
_MOST_SUPPLIERS = 200
_MOST_NOTES = 20
_LONGEST_TEXT = 120
_SIZES = ("order", "order_value")  # the last decides first
_NAMED_LEVELS = (0.5, 0.8, 0.9, 0.95)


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
    outlook, kept = outlook_of(orders, charted_items(orders)), _own_columns(orders)
    budget_column = orders.limits.budget_column
    totals, rows = orders.totals, listed_rows(orders)
    table, reasons = orders.table.iloc[rows], orders.review["reason"].to_dict()
    notes = [orders.notes_of(row) for row in rows.tolist()]
    columns = _columns(orders, table, {k: v.iloc[orders.items[rows]] for k, v in kept.items()})
    return render(
        "order.html",
        "order.js",
        headline=_headline(totals),
        subject=f"Orders to cover {dated(orders.covers)}",
        lede=_lede(orders, budget_column),
        figures=_figures(totals, budget_column),
        warnings=orders.warnings,
        to_review=totals["items_to_review"],
        first=_first_to_review(orders, rows, columns),
        curve=None if orders.curve is None else _curve(orders.curve, totals["aim"], budget_column),
        suppliers=_suppliers(orders.suppliers),
        supplier_count=len(orders.suppliers),
        key=" · ".join(name[:1].upper() + name[1:] for name in orders.catalogue.keys),
        names=_names(orders, rows),
        reasons=[sentence(reasons[row]) if row in reasons else "" for row in rows.tolist()],
        columns=columns,
        scope=_scope(orders, len(rows), len(outlook.items)),
        notes=_notes(Counter(text for each in notes for text in each)),
        read=[*orders.catalogue.history.summary, *account_lines(orders.catalogue.account)],
        model=orders.model,
        ahead=ahead,
        data=script_data(orders, outlook, rows, notes),
    )


def _own_columns(orders: OrderSheet) -> dict[str, pd.Series]:
    """The user's kept columns and the supplier, by item."""
    kept = {name: each for name, each in orders.kept.items() if name not in orders.catalogue.keys}
    supplier = orders.catalogue.labels.get("supplier")
    if supplier is not None and not any(map(supplier.equals, kept.values())):
        kept.setdefault("Supplier", supplier)
    return kept


def _headline(totals: Mapping[str, Any]) -> str:
    if not totals["items_ordered"]:
        return "Order nothing"
    count = rounded(totals["units"])
    what = f"{count} unit{'s' * (count != '1')} of {counted(totals['items_ordered'], 'item')}"
    costed = totals["spend"] and not totals["items_without_cost"]
    return f"Order {what}" + (f", at a cost of {rounded(totals['spend'])}" if costed else "")


def _lede(orders: OrderSheet, budget_column: str | None) -> list[str]:
    totals, table = orders.totals, orders.table
    lines, worth, met = [], totals["budget_value"], totals["overall_fill_rate"]
    if met is not None:
        after = " once the orders arrive" if orders.orderer.carries_over else ""
        lines.append(f"The stock is expected to meet {percent(met)} of demand{after}.")
    if totals["aim"] == "spend":
        lines.append(f"Units were chosen to reach that for the least {budget_column or 'money'}.")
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
    budget = "" if totals["budget"] is None else f"of a budget of {rounded(totals['budget'])}"
    uncosted, figures = totals["items_without_cost"], []
    if totals["spend"] is not None:
        lacking = f"without {counted(uncosted, 'item')} with no cost" if uncosted else ""
        remark = lacking or ("" if budget_column else budget)
        figures.append(Figure("Spend", rounded(totals["spend"]), remark))
    if budget_column:
        figures.append(Figure(f"Total {budget_column}", rounded(totals["budget_used"]), budget))
    if totals["expected_profit"] is not None:
        figures.append(Figure("Profit", estimate(totals["expected_profit"]), "expected"))
    if totals["overall_fill_rate"] is not None:
        figures.append(Figure("Demand met", percent(totals["overall_fill_rate"]), "expected"))
    return [
        *figures,
        Figure("Items ordered", f"{totals['items_ordered']:,}", f"of {totals['items']:,}"),
        Figure("Items to review", f"{totals['items_to_review']:,}"),
    ]


def _first_to_review(orders: OrderSheet, rows: Ints, columns: list[Column]) -> list[dict[str, Any]]:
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


def _curve(curve: pd.DataFrame, aim: str, budget_column: str | None) -> Chart:
    profit, money = aim == "profit", budget_column or "spend"
    y, write = ("expected_profit", rounded) if profit else ("overall_fill_rate", percent)
    curve = curve.dropna(subset=["spend", y])
    best, uniform, chosen = (curve[curve["plan"] == plan] for plan in ("best", "uniform", "chosen"))
    uniform = uniform[uniform["service_level"].isin(_NAMED_LEVELS)]
    uniform = uniform.drop_duplicates("spend", keep="last")
    x = Axis.over([*uniform["spend"], *(1.2 * chosen["spend"])])
    best = best[best["spend"] <= x.high]

    def points(plans: pd.DataFrame) -> list[tuple[float, float]]:
        return list(zip(plans["spend"], plans[y], strict=True))

    def outcome(plans: pd.DataFrame) -> str:
        spend, reached = points(plans)[-1]
        got = f"earn {write(reached)}" if profit else f"meet {write(reached)} of demand"
        return f"{got} for a {money} of {rounded(spend)}"

    levels = [f"{level:.0%}" for level in uniform["service_level"]]
    words = f"This order is expected to {outcome(chosen)}. " if len(chosen) else ""
    if levels:
        words += f"Giving every item a service level of {levels[-1]} would {outcome(uniform)}."
    lines = [
        Line("The best order at each " + money, points(best)),
        Line("One service level for every item", points(uniform), levels),
        Line("This order", points(chosen), [""]),
    ]
    heights = [height for line in lines for _, height in line.points]
    up = Axis.over(heights, brief if profit else lambda share: f"{100 * share:.3g}%")
    title = "Expected profit" if profit else "Share of demand met"
    return Chart(title, budget_column or "Spend", x, up, lines, words)


def _suppliers(suppliers: pd.DataFrame) -> list[Column]:
    if suppliers.empty:
        return []
    top = suppliers.sort_values(["order_value", "units"], ascending=False, kind="stable")
    top = top.head(_MOST_SUPPLIERS)
    status = {"topped up": "Topped up to its minimum", "skipped": "Skipped: not worth its minimum"}
    return _filled(
        Column("Supplier", _texts(top["supplier"]), text=True),
        Column("Items", aligned(top["items"]), minor=True),
        Column("Units", aligned(top["units"], exact=True), minor=True),
        Column("Value", aligned(top["order_value"], exact=True)),
        Column("Minimum", aligned(top["minimum"], exact=True)),
        Column("What was done", [status.get(each, "") for each in top["status"]], text=True),
    )


def _columns(
    orders: OrderSheet, table: pd.DataFrame, kept: Mapping[str, pd.Series]
) -> list[Column]:
    """Those that follow the item's name."""

    def column(title: str, key: str, write: Any = aligned, **look: bool) -> Column:
        return Column(title, list(write(table[key])) if key in table else [], **look)

    def exact(values: pd.Series) -> list[str]:
        return aligned(values, exact=True)

    def ranks(values: pd.Series) -> list[str]:
        return [rank.strip(MISSING) for rank in aligned(values)]

    def about(values: pd.Series) -> list[str]:
        return aligned(values, 1)

    arrival = [
        column("Arrives", "arrival", _texts, minor=True),
        column("Stock by then", "stock_at_arrival", about, minor=True),
    ]
    labels = _filled(
        *([column("Date", "date", list, text=True)] if orders.forecasts.periods else []),
        *(Column(name, _texts(values), text=True) for name, values in kept.items()),
    )
    return _filled(
        *(label._replace(minor=place > 0) for place, label in enumerate(labels)),
        column("Order", "order", exact),
        column("Value", "order_value", exact),
        column("Last order", "previous_order", exact, minor=True),
        *(arrival if orders.orderer.carries_over else []),
        column("Expected demand", "mean_demand", about, minor=True),
        column("Demand met", "fill_rate", lambda values: map(percent, values), minor=True),
        column("Review", "review", ranks, minor=bool(labels)),
    )


def _filled(*columns: Column) -> list[Column]:
    return [column for column in columns if set(column.cells) - {"", MISSING}]


def _names(orders: OrderSheet, rows: Ints) -> list[str]:
    keys = orders.catalogue.keys.iloc[orders.items[rows]]
    return [" · ".join(key) for key in zip(*(_texts(keys[name]) for name in keys), strict=True)]


def _full_name(orders: OrderSheet, row: int) -> str:
    """A key of several parts says which is which."""
    key = orders.catalogue.keys.iloc[orders.items[row]]
    parts = zip(key.index, _texts(key), strict=True)
    return ", ".join(f"{name} {part}" if len(key) > 1 else part for name, part in parts)


def _texts(values: pd.Series) -> list[str]:
    texts = ("" if pd.isna(value) else str(value) for value in values)
    return [text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…" for text in texts]


def _notes(counts: Counter[str]) -> list[Column]:
    common = counts.most_common(_MOST_NOTES)
    return _filled(
        Column("Note", [sentence(text) for text, _ in common], text=True),
        Column("Rows", [f"{count:,}" for _, count in common]),
    )


def _scope(orders: OrderSheet, listed: int, charted: int) -> list[str]:
    """What the page leaves out to stay small."""
    rows, lines = len(orders.table), []
    if listed < rows:
        lines.append(
            f"Of {rows:,} rows, this page lists {listed:,}: the first to review, and the largest. "
            "The totals are of all of them."
        )
    if rows > MOST_CHARTED:
        lines.append(
            f"Beyond {MOST_CHARTED:,} rows only the first items to review have a chart: "
            f"here, {charted:,}."
        )
    return lines
