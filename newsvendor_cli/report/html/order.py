"""The page of `plan` and `reorder`: what it lists, and the tabs that stand behind the order."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.whole_order import Outlook, WholeOrder
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.report.blocks import (
    Block,
    Chart,
    Column,
    Line,
    Section,
    Table,
    filled,
)
from newsvendor_cli.report.cells import (
    aligned,
    brief_money,
    dated,
    money,
    money_column,
    period_column,
    period_name,
    sentence,
    texts,
    title_of,
)
from newsvendor_cli.report.html.order_data import date_names, script_data
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.orders import (
    NAMED_LEVELS,
    covers,
    curve_measure,
    headline,
    health_sentences,
    money_sentences,
    of_budget,
    outcome_sentences,
    projection_sentences,
    spend_chart,
    stock_today,
    supplier_table,
)
from newsvendor_cli.report.text import amount, estimate, percent, rounded

MOST_LISTED = 10_000  # rows
MOST_CHARTED = 5_000  # rows, beyond which only items to review have a chart
MOST_REVIEWED = 2_000  # rows to review, of a larger order, whose items have one
MOST_EXPLAINED = 500  # items, for which the model says what their forecasts rest on
_MOST_SUPPLIERS = 200
_MOST_NOTES = _MOST_UNHEALTHY = 20  # rows
_MOST_ITEMS_BY_DATE, _MOST_DATES = 200, 31
_LONGEST_COVER = 100_000  # periods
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
    summary = " ".join([*money_sentences(order), *outcome_sentences(order)])
    tabs = {
        "Figures": [
            Section("The proposed order", [summary, supplier_table(order, _MOST_SUPPLIERS)]),
            *([] if curve is None else [_spend_section(order, curve)]),
            *_notes_section(order),
        ],
        "Looking ahead": _projection_section(order),
        "Stock health": _health_section(order),
    }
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
        tabs={title: blocks for title, blocks in tabs.items() if blocks},
        model=order.model,
        read=read,
        data=script_data(order, outlook, rows),
    )


def _name_columns(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the columns that say which item each row is: its keys, and those that are kept."""
    keys = order.keys.iloc[order.items[rows]]
    names = [" · ".join(key) for key in zip(*(texts(keys[name]) for name in keys), strict=True)]
    kept = order.table.iloc[rows][order.kept_columns]
    return [
        Column(" · ".join(map(title_of, keys)), names, text=True),
        *filled(*(Column(title_of(name), texts(kept[name]), text=True) for name in kept)),
    ]


def _plain_columns(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the order as it is shown where no script runs."""
    table = order.table.iloc[rows]
    return _name_columns(order, rows) + filled(
        Column("Date", date_names(order, table["date"].tolist()) if order.periods else []),
        Column("Order", aligned(table["order"], exact=True)),
        money_column("Value", map(amount, table["order_value"]), order.currency),
    )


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
    names = _name_columns(order, periods.starts)
    dates = date_names(order, table["date"].groupby(periods.place).first().tolist())
    labels = zip(*(column.cells for column in names[:2]), strict=True)
    return {
        "title": f"By {order.timeline.calendar.name}",
        "key": names[0].title,
        "dates": [name.partition(" ") for name in dates],
        "items": list(zip(labels, cells.groupby(order.items).agg(list), strict=True)),
    }


def _notes_section(order: WholeOrder) -> list[Section]:
    counts = Counter[str]()
    for place, rows in enumerate(np.bincount(order.notes.which).tolist()):
        counts += {text: rows for _, text in order.notes.sets[place]}
    common = [(sentence(text), f"{rows:,}") for text, rows in counts.most_common(_MOST_NOTES)]
    return [Section("Notes", [Table.of_rows(["Note", "Rows"], common)])] if common else []


def _spend_section(order: WholeOrder, curve: pd.DataFrame) -> Section:
    (y, title), chart = curve_measure(order), spend_chart(order, curve)
    plans = curve[(curve["plan"] == "chosen") | curve["service_level"].isin(NAMED_LEVELS)]
    names = [f"Every item in stock {level:.0%} of the time" for level in plans["service_level"][1:]]
    figures = [] if y == "overall_fill_rate" else map(rounded, plans[y])
    columns = filled(
        Column("Order", ["The proposed order", *names], text=True),
        Column(chart.across, [of_budget(order, spend) for spend in plans["spend"]]),
        money_column(title.partition(",")[0], figures, order.currency),
        Column("Demand met", [*map(percent, plans["overall_fill_rate"])]),
    )
    words = {
        "expected_profit": "The order was chosen to earn most.",
        "gain": "The order was chosen to cost least in stock held and sales lost. Another may meet "
        "more demand and still cost more, since the items do not all earn the same.",
    }.get(y, "The order was chosen to meet the most demand for its money.")
    words += " Every order here keeps to the suppliers' minimums." * bool(order.limits.minimums)
    return Section("What more or less would buy", [words, chart, Table(columns)])


def _projection_section(order: WholeOrder) -> list[Section]:
    if not (words := projection_sentences(order)):
        return []
    ahead, calendar = pd.DataFrame(order.totals["ahead"]), order.timeline.calendar
    costed = bool(ahead["order_value"].notna().any())
    if costed and np.isnan(order.limits.cost).any():
        words.append("The money leaves out the items that have no cost.")
    flows = {"order": "Units ordered", "order_value": "Purchases", "demand": "Demand"}
    flows |= {"short": "Units short", "waste": "Units expired"}
    stocks = {"closing_stock": "Units in stock", "stock_value": "Stock value"}
    today = dict(zip(stocks, stock_today(order), strict=True))

    def write(key: str, value: float) -> str:
        return money(estimate(value, ahead[key].max()), order.currency * key.endswith("value"))

    def column(key: str, title: str) -> Column:
        first = write(key, today[key]) if key in stocks else ""
        last = "" if key in stocks else write(key, ahead[key].sum())
        return Column(title, [first, *(write(key, value) for value in ahead[key]), last])

    def line(key: str) -> Line:
        peak, last = int(ahead[key].argmax()), len(ahead) - 1
        labels = {at: write(key, ahead[key][at]) for at in [last, *[peak] * (peak < 0.7 * last)]}
        return Line((flows | stocks)[key], [*enumerate(ahead[key])], labels)

    periods = period_column(ahead["date"], calendar)
    columns = [
        periods._replace(cells=["Today", *periods.cells, "Total"]),
        *(column(*each) for each in (flows | stocks).items() if each[0] in ahead.dropna(axis=1)),
    ]
    chart = Chart.over_time(
        "Purchases and stock, at cost" if costed else "Orders and stock, in units",
        [period_name(date, calendar.unit) for date in ahead["date"]],
        [*map(line, ("stock_value", "order_value") if costed else ("closing_stock", "order"))],
        brief_money(order.currency * costed),
    )
    proviso = (
        "These are means over what demand may turn out to be, if this order is placed as proposed "
        f"and later ones follow the same rules. The stock is that at each {calendar.name}'s end."
    )
    blocks: list[Block] = [" ".join(words), *[chart] * (len(ahead) > 1), proviso]
    return [Section("Looking ahead", [*blocks, Table(columns, bold="Total")])]


def _health_section(order: WholeOrder) -> list[Section]:
    if not (health := order.health):
        return []
    flagged = np.flatnonzero(health.overstock | health.dead_stock)
    value = np.nan_to_num(health.excess_value[flagged])
    rows = flagged[np.lexsort((-health.surplus[flagged], -value))[:_MOST_UNHEALTHY]]
    cover = health.periods_of_cover[rows]
    columns = filled(
        *_name_columns(order, rows)[:2],
        Column("Finding", np.where(health.dead_stock[rows], "Dead stock", "Overstock").tolist()),
        Column("On hand and on the way", aligned(health.stock[rows])),
        Column(
            f"{order.timeline.calendar.name.capitalize()}s of cover",
            aligned(np.where(cover < _LONGEST_COVER, cover, np.nan), 1),
        ),
        Column("Above its level", aligned(health.surplus[rows])),
        Column("Excess units", aligned(health.excess[rows])),
        money_column("Excess at cost", aligned(health.excess_value[rows]), order.currency),
    )
    words = health_sentences(order) or ["There is no stock on hand or on the way."]
    cut = [f"These are the largest {len(rows)}."] if len(flagged) > len(rows) else []
    return [Section("Stock health", [" ".join([*words, *cut]), Table(columns)])]
