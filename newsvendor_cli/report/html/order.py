"""The page of `plan` and `reorder`: which rows it lists and charts, and the data for its script.

That is all it takes, in few bytes, to list, draw and explain each row, to follow the buyer's
changes, and to write the purchase orders.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.whole_order import Outlook, WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.report.blocks import Column, Table
from newsvendor_cli.report.cells import (
    aligned,
    dated,
    money,
    money_column,
    period_name,
    sentence,
    title_of,
)
from newsvendor_cli.report.html.page import render, visible
from newsvendor_cli.report.orders import headline, name_columns, page_tabs, status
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

EXACT = 15
"""The digits that bring back a quantity or a cost as it was typed."""
_MOST_BEHIND = 104
_MOST_BYTES = 1_700_000  # of all the charts' series, beyond which each shows fewer periods
_URGENT = {"overdue": "Overdue", "runs_out": "Runs out", "stopped": "Stopped selling"}
"""The notes that call for the buyer to act, and the word that marks such a row."""
_MARKS = {
    **{"blocked": "Blocked", "discontinued": "Discontinued", "not_due": "Not due"},
    **{"fixed_order": "Fixed", "rationed": "Rationed", "topped_up": "Topped up"},
    **{"supplier_skipped": "Skipped", "dead_stock": "Dead stock", "overstock": "Overstock"},
}
_BUYERS_WORDS = {
    "max_stock": "stock limit",
    "max_cover": "limit on cover",
    "fixed_order": "your own quantity",
    "on_order": "what is on order",
    "waste_cost": "cost of waste",
    "initial_stock": "stock",
}
_ADVICE = re.compile(r" \([^()]*\)$")
"""A note ends in the setting that would change it, which is for whoever runs the command."""
_EFFECT = re.compile(r"Effect of (.+): ([+-])(\d+%)")


def listed_rows(order: WholeOrder) -> Ints:
    """All of them, or else the first to review and then the largest. The largest items lead."""
    sizes = (np.bincount(order.items, order.table[key].fillna(-1)) for key in _SIZES)
    rows = np.lexsort([-size[order.items] for size in sizes])
    return rows[np.sort(np.argsort(~_pressing(order)[rows], kind="stable")[:MOST_LISTED])]


def items_shown(order: WholeOrder) -> tuple[Ints, Mask, Mask]:
    """Return the items that have a chart; and which of those have a forecast, and are explained.

    The explained ones are the first to review, and then the dearest.
    """
    wanted = _pressing(order) | (len(order.table) <= MOST_CHARTED)
    sells = order.terms.network.sells if order.terms.network else True
    charted = np.unique(order.items[wanted & sells])
    explained = pd.unique(order.items[np.r_[order.review.index, listed_rows(order)]])
    answered = order.items[order.table["service_level"].notna()]  # a fixed order may have none
    return charted, np.isin(charted, answered), np.isin(charted, explained[:MOST_EXPLAINED])


def _pressing(order: WholeOrder) -> Mask:
    return (order.table["review"] <= MOST_REVIEWED).to_numpy()


def order_page(order: WholeOrder, outlook: Outlook, curve: pd.DataFrame | None) -> str:
    """`outlook` is of the `items_shown`."""
    rows = listed_rows(order)
    return render(
        "order.html",
        _SCRIPTS,
        headline=headline(order),
        subject=f"Orders to cover {dated(order.covers)}",
        warnings=order.warnings,
        grid=_grid(order, rows),
        rows=len(order.table),
        charted=len(outlook.items) if len(order.table) > MOST_CHARTED else None,
        plain=_plain_columns(order, rows),
        tabs=page_tabs(order, curve),
        model=order.model,
        read=[*order.summary, *order.account],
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


def script_data(order: WholeOrder, outlook: Outlook, rows: Ints) -> dict[str, Any]:
    """For the listed `rows`. A text is given once, and then by its number."""
    texts, totals = dict[str, int](), order.totals

    def numbered(text: str) -> int:
        return texts.setdefault(visible(text), len(texts))

    today, start = order.timeline.dates(np.array([0.0, order.terms.start]))
    data = {
        "today": today,
        "dates": dict(zip(("today", "start"), date_names(order, [today, start]), strict=True)),
        "period": order.timeline.calendar.name,
        "carriesOver": order.terms.carries_over,
        "buyer": visible(order.buyer),
        "warehouse": visible(order.terms.network.name) if order.terms.network else "",
        "currency": visible(money("0", order.currency)[:-1].replace("\xa0", " ")),
        "budget": totals["budget"],
        "budgetColumn": order.limits.budget_column,
        "totals": {
            "items": totals["items_ordered"],
            "units": totals["units"],
            "spend": totals["spend"] or 0,
            "used": totals["budget_used"] or 0,
            "uncosted": totals["items_without_cost"],
            "sent": totals.get("units_sent") or 0,
        },
        "labels": _labels(order, rows),
        "rows": _row_figures(order, outlook, rows),
        **_terms_of_purchase(order, rows),
        **_remarks(order, rows, numbered),
        **_charts(order, outlook, numbered),
        "texts": list(texts),
    }
    # It tells this order from another that is later saved under the same name.
    return data | {"fingerprint": hashlib.sha256(ascii(data).encode()).hexdigest()[:16]}


def date_names(order: WholeOrder, dates: Sequence[str]) -> list[str]:
    """Write the order's dates in words, with any weekday. A blank one stays blank."""
    unit, distinct = order.timeline.calendar.unit, [*filter(None, dict.fromkeys(dates))]
    unit = "day" if unit == "month" and any(date[-2:] != "01" for date in distinct) else unit
    weekdays = zip(distinct, order.timeline.weekdays(distinct), strict=True)
    names = {date: f"{day} {period_name(date, unit)}".strip() for date, day in weekdays}
    return [names.get(date, "") for date in dates]


def _labels(order: WholeOrder, rows: Ints) -> list[dict[str, Any]]:
    """Return the columns of text of the listed `rows`, exactly as they were read.

    Each has its `role`, its `name` in a supplier's file or None, its distinct `values`, and each
    row's place among those. Dates are also `shown` in words.
    """

    def label(role: str, name: str | None, column: pd.Series) -> dict[str, Any]:
        places, values = pd.factorize(column.fillna(""))
        found = {"role": role, "name": name, "values": values.tolist(), "places": packed(places)}
        is_date = role in ("date", "arrival", "next")
        return found | ({"shown": date_names(order, values.tolist())} if is_date else {})

    table, keys, labels = order.table.iloc[rows], order.keys.columns, []
    roles = iter([*["key"] * len(keys), *["date"] * bool(order.periods)])
    for (name, column), key in zip_longest(order.line_labels(table).items(), keys):
        named = {"nameInSales": key, "title": title_of(name if key is None else key)}
        labels.append(label(next(roles, "kept"), name, column) | named)

    # These are in no supplier's file, unless the user keeps the same column.
    by_item = {"supplier": order.supplier, "store": order.destination}
    by_item |= {k: v for k, v in order.labels.items() if k in ("description", "supplier_address")}
    for role, column in by_item.items():
        own = label(role, None, column.iloc[order.items[rows]]) | {"title": title_of(role)}
        kept = (each for each in labels if each["role"] == "kept" and any(each["values"]))
        same = [each for each in kept if all(each[k] == own[k] for k in ("values", "places"))]
        if same:
            same[0].update(own, name=same[0]["name"])
        else:
            labels.append(own)
    if order.terms.carries_over:
        labels.append(label("arrival", "arrival", table["arrival"]))
    if "next_order" in table:
        labels.append(label("next", None, table["next_order"]))
    return labels


def _row_figures(order: WholeOrder, outlook: Outlook, rows: Ints) -> dict[str, str]:
    """Pack the figures of the listed `rows`. One that none of them has is left out."""
    table, limits, periods = order.table, order.limits, order.periods
    terms = order.terms.by_period(periods) if periods else order.terms
    chart = pd.Index(outlook.items).get_indexer(order.items)
    never_bought = order.notes.having("blocked") | order.notes.having("discontinued")
    exact = {
        "line": np.arange(len(table)),
        "order": table["order"],
        "listPrice": np.where(order.destination.to_numpy()[order.items] == "", limits.cost, np.nan),
        "weight": limits.weight if limits.budget_column else np.nan,
        "pack": terms.rules.pack_size,
        "least": terms.rules.min_order,
        "room": terms.max_stock - terms.stock.position,
        "onHand": terms.stock.on_hand,
        "onOrder": terms.stock.due.sum(axis=1),
        "fixed": ~np.isnan(terms.fixed_order),
        "barred": never_bought,
        "early": order.notes.having("not_due"),
        "rank": table["review"],
        "previous": table.get("previous_order", np.nan),
        "reorderPoint": table.get("reorder_point", np.nan),
        "orderUpTo": table["order_up_to"] if terms.carries_over else np.nan,
        "chart": np.where(chart < 0, np.nan, chart),
        "item": order.items if periods else np.nan,
        "product": terms.network.group if terms.network else np.nan,
        "period": periods.place if periods else np.nan,
    }
    estimates = {
        "held": order.held,
        "length": 1 if periods else terms.horizon - terms.lead_time,
        "demand": table["mean_demand"],
        "cover": table.get("periods_of_cover", np.nan),
        "waste": table.get("expected_waste", np.nan),
        # As chances of falling short, so that three digits tell 99.96% from a certainty.
        "risk": 100 * (1 - table["service_level"]),
        "unmet": 100 * (1 - table["fill_rate"]),
    }
    return {
        key: packed(values, digits)
        for figures, digits in ((exact, EXACT), (estimates, 3))
        for key, every in figures.items()
        if np.isfinite(values := np.broadcast_to(every, len(table))[rows]).any()
    }


def _terms_of_purchase(order: WholeOrder, rows: Ints) -> dict[str, Any]:
    """Return what the prices and the suppliers' totals depend on.

    `breaks` has the quantities and prices of the listed rows that have any, by their place.
    `minimums` has each supplier's, and its status. `unlisted` has the value of each supplier's
    lines that the page lacks, or each store's, for which it can give no document.
    """
    table, limits, bought = order.table, order.limits, order.destination == ""
    names = order.supplier.where(bought, order.destination).to_numpy()[order.items]
    tiers = limits.breaks.for_each(len(table)).rows(rows)
    prices = (limits.cost[rows, None] * tiers.share).round(12)
    breaks = {
        at: [tier for tier in np.c_[tiers.quantity[at], prices[at]].tolist() if tier[0] < np.inf]
        for at in np.flatnonzero(tiers.exist & bought.to_numpy()[order.items[rows]]).tolist()
    }
    bound = order.suppliers[order.suppliers["supplier"].isin(names[rows])].dropna(subset="minimum")
    unlisted = np.setdiff1d(np.flatnonzero(table["order"] > 0), rows)
    return {
        "breaks": breaks,
        "minimums": [
            (row["supplier"], row["minimum"], status(order, row))
            for row in bound.to_dict("records")
        ],
        "unlisted": [*table["order_value"][unlisted].groupby(names[unlisted]).sum().items()],
    }


def _remarks(order: WholeOrder, rows: Ints, numbered: Callable[[str], int]) -> dict[str, Any]:
    """Return the distinct `remarks`, and which of them each listed row has.

    Each has a word that marks the row, whether that is urgent, and its sentences. Of these, the
    reason for a review comes first, and stands for the note that it is about.
    """
    reasons = dict(zip(order.review.index, order.review[["code", "reason"]].values, strict=True))
    kinds = [
        (order.notes.which[row], *reasons.get(row, ("", "")), unanswered)
        for row, unanswered in zip(rows, order.table["order"].isna().to_numpy()[rows], strict=True)
    ]
    places, distinct = pd.factorize(pd.Series(kinds))

    def plain(note: str) -> str:
        note = re.sub(r"\w+", lambda word: _BUYERS_WORDS.get(word[0], word[0]), note)
        return sentence(dated(_ADVICE.sub("", note)))

    def remark(which: int, code: str, reason: str, unanswered: bool) -> dict[str, Any]:
        notes = dict(order.notes.sets[which])
        notes = {code: reason} | notes | {code: reason} if code else notes
        urgent = ["No order"] * bool(unanswered) + [_URGENT[c] for c in _URGENT if c in notes]
        marks = [*urgent, *(_MARKS[c] for c in _MARKS if c in notes), "Review" if code else ""]
        said = [numbered(plain(note)) for note in notes.values()]
        return {"mark": marks[0], "urgent": bool(urgent), "notes": said}

    return {"remarks": [remark(*kind) for kind in distinct], "remarkOfRow": packed(places)}


def _charts(order: WholeOrder, outlook: Outlook, numbered: Callable[[str], int]) -> dict[str, Any]:
    """Return each charted item's `series`, its `deliveries` and the `effects` on its demand."""
    panel, calendar = outlook.panel, outlook.panel.calendar
    coming = [*outlook.by_period.transpose(0, 2, 1)]
    sold_out = False if panel.sold_out is None else panel.sold_out
    behind, ahead, series = _fitted(np.copysign(panel.sales, np.where(sold_out, -1, 1)), coming)
    past = calendar.starts(np.arange(panel.periods - behind, panel.periods))
    future = order.timeline.dates(order.terms.start + np.arange(ahead, dtype=float))

    due = order.terms.stock.for_each(len(order.keys)).due[outlook.items]
    dates = date_names(order, order.timeline.dates(np.arange(float(due.shape[1]))).tolist())
    deliveries: dict[int, list[tuple[int, float]]] = {}
    for item, period in np.argwhere(due > 0).tolist():
        deliveries.setdefault(item, []).append((numbered(dates[period]), due[item, period]))

    def effects(lines: Sequence[str]) -> list[int]:
        found = (match.groups() for match in map(_EFFECT.match, lines) if match)
        verbs = {"+": "raises", "-": "lowers"}
        return [
            numbered(sentence(f"{cause} {verbs[sign]} its demand by {share}"))
            for cause, sign, share in found
        ]

    return {
        "past": [period_name(calendar.label(day), calendar.unit) for day in past],
        "future": [period_name(date, calendar.unit) for date in future],
        "series": series,
        "high": packed(outlook.high),
        "deliveries": deliveries,
        "effects": {item: said for item, own in outlook.learnt.items() if (said := effects(own))},
    }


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
