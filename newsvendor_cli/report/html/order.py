"""The page of `plan` and `reorder`."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.whole_order import Outlook, WholeOrder
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.report.blocks import (
    Axis,
    Block,
    Chart,
    Column,
    Figure,
    Line,
    Section,
    Table,
    brief,
)
from newsvendor_cli.report.cells import aligned, dated, period_name, sentence, texts
from newsvendor_cli.report.html.order_data import approval_data, labels_of, script_data
from newsvendor_cli.report.html.order_table import (
    columns_of,
    cover_cells,
    grid_of,
    label_columns,
    names_of,
    period_column,
    title_of,
)
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.orders import (
    FIRST_TO_REVIEW,
    NAMED_LEVELS,
    best_line,
    covers,
    health_sentences,
    largest_suppliers,
    outcome_sentences,
    projection_sentences,
    supplier_columns,
)
from newsvendor_cli.report.text import amount, counted, estimate, percent, rounded, units

MOST_LISTED = 10_000  # rows
MOST_CHARTED = 5_000  # rows, beyond which only items to review have a chart
MOST_REVIEWED = 2_000  # rows to review, of a larger order, whose items have one
MOST_EXPLAINED = 500  # items, for which the model says what their forecasts rest on
MOST_SUPPLIERS = 200
_MOST_NOTES = _MOST_UNHEALTHY = 20  # rows
_LABEL_WIDTH = 0.1
"""The share of the spend axis that a service level's label needs on a phone."""
_SIZES = ("order", "order_value")  # the last decides first
_SCRIPTS = (
    *("elements", "words", "rows", "chart", "reasons", "search", "sorting", "filters", "table"),
    *("totals", "quantities", "approval", "downloads", "memory", "main"),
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
    charted = np.unique(order.items[_pressing(order) | (len(order.table) <= MOST_CHARTED)])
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
    totals, rows, reasons = order.totals, listed_rows(order), order.review["reason"].to_dict()
    notes = [list(order.notes.of_row(row).values()) for row in rows.tolist()]
    columns = columns_of(order, rows)
    suppliers = largest_suppliers(order.suppliers, MOST_SUPPLIERS)
    approval = {"labels": labels_of(order, rows), "approval": approval_data(order, rows, suppliers)}
    data = script_data(order, outlook, rows, notes) | approval
    return render(
        "order.html",
        _SCRIPTS,
        headline=_headline(totals),
        subject=f"Orders to cover {dated(covers(order))}",
        lede=outcome_sentences(order),
        figures=_figures(totals, order.limits.budget_column),
        warnings=warnings,
        to_review=totals["items_to_review"],
        first=_first_to_review(order, rows, columns),
        grid=grid_of(order, rows),
        curve=[] if curve is None else [_spend_section(order, curve)],
        suppliers=supplier_columns(order, suppliers),
        key=" · ".join(map(title_of, order.keys)),
        names=names_of(order, rows),
        by_period=bool(order.periods),
        reasons=[sentence(reasons[row]) if row in reasons else "" for row in rows.tolist()],
        columns=columns,
        scope=_scope(order, len(rows), len(outlook.items)),
        closing=[*_projection_section(order), *_health_section(order), *_notes_section(notes)],
        read=read,
        model=order.model,
        data=data | {"fingerprint": _fingerprint(approval)},
    )


def _fingerprint(data: Mapping[str, Any]) -> str:
    """Tell this order from another that is later saved under the same name."""
    return hashlib.sha256(ascii(data).encode()).hexdigest()[:16]


def _headline(totals: Mapping[str, Any]) -> str:
    if not totals["items_ordered"]:
        return "Order nothing"
    what = f"{counted(totals['units'], 'unit')} of {counted(totals['items_ordered'], 'item')}"
    costed = totals["spend"] and not totals["items_without_cost"]
    return f"Order {what}" + (f", at a cost of {units(totals['spend'])}" if costed else "")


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


def _first_to_review(order: WholeOrder, rows: Ints, columns: list[Column]) -> list[dict[str, Any]]:
    """Each item once, by its most pressing row."""
    review = order.review.head(MOST_REVIEWED)
    review = review[~pd.Index(order.items[review.index]).duplicated()].head(FIRST_TO_REVIEW)
    labels = [column.cells for column in columns if column.text][:2]
    return [
        {
            "row": place,
            "rank": row.review,
            "name": _full_name(order, row.Index),
            "label": " · ".join(filter(None, (cells[place] for cells in labels))),
            "order": "No order" if np.isnan(row.order) else f"Order {units(row.order)}",
            "stake": estimate(row.at_stake) + ("" if order.in_money else " units"),
            "reason": sentence(row.reason),
        }
        for place, row in zip(
            pd.Index(rows).get_indexer(review.index), review.itertuples(), strict=True
        )
    ]


def _full_name(order: WholeOrder, row: int) -> str:
    """A key of several parts says which is which."""
    key = order.keys.iloc[order.items[row]]
    parts = zip(key.index, texts(key), strict=True)
    return ", ".join(f"{name} {part}" if len(key) > 1 else part for name, part in parts)


def _notes_section(notes: Sequence[Sequence[str]]) -> list[Section]:
    if not (common := Counter(text for each in notes for text in each).most_common(_MOST_NOTES)):
        return []
    columns = [
        Column("Note", [sentence(text) for text, _ in common], text=True),
        Column("Rows", [f"{count:,}" for _, count in common]),
    ]
    return [Section("Notes on the rows listed", [Table(columns, "Notes")])]


def _scope(order: WholeOrder, listed: int, charted: int) -> list[str]:
    """What the page leaves out to stay small."""
    rows, lines = len(order.table), []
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


def _spend_section(order: WholeOrder, curve: pd.DataFrame) -> Section:
    """Set this order beside the best at other spends, and one service level for every item."""
    budget_column, has_minimums = order.limits.budget_column, bool(order.limits.minimums)
    profit, money = order.totals["aim"] == "profit", budget_column or "spend"
    y, write = ("expected_profit", rounded) if profit else ("overall_fill_rate", percent)
    curve = curve.dropna(subset=["spend", y])
    uniform, chosen = (curve[curve["plan"] == plan] for plan in ("uniform", "chosen"))
    uniform = uniform[uniform["service_level"].isin(NAMED_LEVELS)]
    x = Axis.over([*uniform["spend"], *(1.2 * chosen["spend"])])
    gap_to_next = -uniform["spend"].diff(-1)
    uniform = uniform[~(gap_to_next < _LABEL_WIDTH * x.high)]
    best = best_line(curve[curve["spend"] <= x.high], y, in_steps=has_minimums)

    def points(plans: pd.DataFrame) -> list[tuple[float, float]]:
        return list(zip(plans["spend"], plans[y], strict=True))

    def outcome(plans: pd.DataFrame) -> str:
        spend, reached = points(plans)[-1]
        got = f"earn {write(reached)}" if profit else f"meet {write(reached)} of demand"
        return f"{got} for a {money} of {amount(spend)}"

    levels = [f"{level:.0%}" for level in uniform["service_level"]]
    words = f"The proposed order is expected to {outcome(chosen)}. " if len(chosen) else ""
    if levels:
        words += f"Giving every item a service level of {levels[-1]} would {outcome(uniform)}."
    if has_minimums:
        words += " Every order here keeps to the suppliers' minimums."
    lines = [
        Line("The best order at each " + money, best),
        Line("One service level for every item", points(uniform), levels),
        Line("The proposed order", points(chosen), [""]),
    ]
    heights = [height for line in lines for _, height in line.points]
    up = Axis.over(heights, brief if profit else lambda share: f"{100 * share:.3g}%")
    title = "Expected profit" if profit else "Share of demand met"
    chart = Chart(title, budget_column or "Spend", x, up, lines, words)
    return Section("What more or less would buy", [words, chart])


def _projection_section(order: WholeOrder) -> list[Section]:
    if not (words := projection_sentences(order)):
        return []
    by_period, calendar = pd.DataFrame(order.totals["ahead"]), order.timeline.calendar
    dates = [period_name(date, calendar.unit) for date in by_period["date"]]
    costed = bool(by_period["order_value"].notna().any())
    if costed and np.isnan(order.limits.cost).any():
        words.append("The money leaves out the items that have no cost.")

    def column(title: str, name: str, *, minor: bool = False) -> Column:
        largest = by_period[name].max()
        return Column(title, [estimate(value, largest) for value in by_period[name]], minor=minor)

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
    proviso = (
        "These are means over what demand may turn out to be, if this order is placed as proposed "
        "and later ones follow the same rules."
    )
    blocks: list[Block] = [" ".join(words), *[chart] * (len(dates) > 1), proviso, Table(columns)]
    return [Section("Looking ahead", blocks, "ahead")]


def _health_section(order: WholeOrder) -> list[Section]:
    health, calendar = order.health, order.timeline.calendar
    if not (health and (flagged := np.flatnonzero(health.overstock | health.dead_stock)).size):
        return []
    money = np.nan_to_num(health.excess_value[flagged])
    rows = flagged[np.lexsort((-health.surplus[flagged], -money))[:_MOST_UNHEALTHY]]
    cover = cover_cells(health.periods_of_cover[rows])
    kinds = np.where(health.dead_stock[rows], "Dead stock", "Overstock").tolist()
    columns = [
        Column("Item", names_of(order, rows), text=True),
        *label_columns(order, rows)[:1],
        Column("Finding", kinds, text=True),
        Column("On hand and on the way", aligned(health.stock[rows]), minor=True),
        Column(f"{calendar.name.capitalize()}s of cover", cover, minor=True),
        Column("Above its level", aligned(health.surplus[rows]), minor=True),
        Column("Excess units", aligned(health.excess[rows]), minor=bool(money.any())),
        *([Column("Excess at cost", aligned(health.excess_value[rows]))] if money.any() else []),
    ]
    cut = [f"These are the largest {len(rows)}."] if len(flagged) > len(rows) else []
    words = " ".join([*health_sentences(health), *cut])
    return [Section("Stock health", [words, Table(columns)], "health")]
