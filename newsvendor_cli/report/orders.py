"""What is said of a whole order, in the terminal and on its page."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.catalogue.whole_order import WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Axis, Block, Chart, Column, Line, Section, Table
from newsvendor_cli.report.cells import (
    aligned,
    brief_money,
    money,
    money_column,
    period_column,
    period_name,
    sentence,
    texts,
    title_of,
)
from newsvendor_cli.report.text import amount, estimate, percent, printable, rounded, units

_FIRST_TO_REVIEW = 6
_NAMED_LEVELS = (0.5, 0.8, 0.9, 0.95)
"""The service levels that get a label on the spend curve."""
_LABEL_WIDTH = 0.1
"""The share of the spend axis that such a label needs on a phone."""
_NAME = 50  # characters
_LARGEST, _SUPPLIERS, _SEARCHED = 5, 12, 100  # rows
_PAGE_SUPPLIERS, _PAGE_NOTES, _PAGE_UNHEALTHY = 200, 20, 20  # rows
_LONGEST_COVER = 100_000  # periods
_STATUS = {"topped up": "Topped up to its minimum", "skipped": "Skipped: not worth its minimum"}


def order_blocks(order: WholeOrder) -> list[Block]:
    """Return what the terminal shows."""
    totals, opening = order.totals, f"{headline(order)}, to cover {order.covers}"
    blocks: list[Block] = [f"{opening} (model {order.model}).", *_summary(order)]
    if order.limits.shared:
        aim, gap = totals["aim"], round(totals["optimality_gap"], 4)
        measure = {"units": "units met", "spend": order.limits.budget_column or aim}.get(aim, aim)
        margin = f" by more than {amount(gap)} in {printable(measure, _NAME)}" if gap else ""
        blocks.append(f"No order within these limits beats this one{margin}.")
    tables = [_largest_orders(order)], [_supplier_table(order, _SUPPLIERS)], _review_blocks(order)
    blocks += [Section("", each) for each in tables]
    if noted := totals["items_with_note"]:
        blocks.append(f"The note column has more on {counted(noted, 'item')}.")
    return [*blocks, Section("", [*_health_sentences(order), *_projection_sentences(order)])]


def page_tabs(order: WholeOrder, curve: pd.DataFrame | None) -> dict[str, list[Section]]:
    """Return what stands behind the order on its page, by tab."""
    summary = " ".join(_summary(order))
    proposed = Section("The proposed order", [summary, _supplier_table(order, _PAGE_SUPPLIERS)])
    spend = [] if curve is None else [_spend_section(order, curve)]
    tabs = {
        "Figures": [proposed, *spend, *_notes_section(order)],
        "Looking ahead": _projection_section(order),
        "Stock health": _health_section(order),
    }
    return {title: sections for title, sections in tabs.items() if sections}


def name_columns(order: WholeOrder, rows: Ints) -> list[Column]:
    """Return the columns that say which item each row is: its keys, and those that are kept."""
    keys = order.keys.iloc[order.items[rows]]
    names = [" · ".join(key) for key in zip(*(texts(keys[name]) for name in keys), strict=True)]
    kept = order.table.iloc[rows][order.kept_columns]
    others = Table.of(*(Column(title_of(name), texts(kept[name]), text=True) for name in kept))
    return [Column(" · ".join(map(title_of, keys)), names, text=True), *others.columns]


def headline(order: WholeOrder) -> str:
    totals, bought = order.totals, counted(int((order.destination == "").sum()), "item")
    ordered = counted(totals["units"], "unit")
    return f"Order {ordered} of {totals['items_ordered']:,} out of {bought}"


def cash(order: WholeOrder, value: float, write: Callable[[float], str] = amount) -> str:
    return money(write(value), order.currency)


def _of_budget(order: WholeOrder, value: float) -> str:
    """Write an amount of the budget, which is money unless it is counted in some other column."""
    return amount(value) if order.limits.budget_column else cash(order, value)


def _summary(order: WholeOrder) -> list[str]:
    """Say what the order costs and meets, what more budget would add, and what is left wanting."""
    totals, column, lines = order.totals, order.limits.budget_column, []
    limit = totals["budget"]
    budget = "" if limit is None else f" of a budget of {_of_budget(order, limit)}"
    if totals["spend"] is not None:
        uncosted = totals["items_without_cost"]
        lacking = f", without {counted(uncosted, 'item')} with no cost" if uncosted else ""
        lines.append(f"Spend: {cash(order, totals['spend'])}{'' if column else budget}{lacking}.")
    if column:
        lines.append(f"Total {printable(column, _NAME)}: {amount(totals['budget_used'])}{budget}.")
    if totals["expected_profit"] is not None:
        lines.append(f"Expected profit: {cash(order, totals['expected_profit'])}.")

    if "units_sent" in totals:
        rationed = totals["items_rationed"]
        short = f", with {counted(rationed, 'line')} rationed" * bool(rationed)
        lines.append(f"Send {counted(totals['units_sent'] or 0, 'unit')} to the stores{short}.")
    if (met := totals["overall_fill_rate"]) is not None:
        after = " once the orders arrive" if order.terms.carries_over else ""
        lines.append(f"The stock is expected to meet {percent(met)} of demand{after}.")
    if (waste := totals.get("expected_waste")) is not None:
        lines.append(f"Expected waste: {counted(round(waste), 'unit')} of the stock and orders.")
    # A slope says nothing of the jump to a supplier's minimum.
    if out_of_reach := _reach_sentences(order):
        lines += out_of_reach
    elif worth := totals["budget_value"]:
        gain = {"profit": "earn {}", "cost": "save {}", "units": "meet {} units more"}
        size = amount(worth) if totals["aim"] == "units" else cash(order, worth)
        lines.append(f"One more unit of budget would {gain[totals['aim']].format(size)}.")
    elif worth is not None:
        lines.append("A larger budget would add nothing.")
    if late := int(order.notes.having("runs_out").sum()):
        lines.append(f"Before an order can arrive, {counted(late, 'item')} will probably run out.")
    if count := totals["items_getting_nothing"]:
        without = f"{counted(count, 'item')} with demand to meet {'gets' if count == 1 else 'get'}"
        lines.append(f"{without} nothing. A service level sets a floor.")
    if count := totals["items_without_order"]:
        gets = "gets" if count == 1 else "get"
        lines.append(f"{counted(count, 'item')} could not be planned, and {gets} no order.")
    return lines


def _largest_orders(order: WholeOrder) -> Table:
    sizes = order.table["order_value" if order.totals["spend"] else "order"].nlargest(_LARGEST)
    rows = order.table.loc[sizes.index[sizes > 0]]
    names = joined_names(rows[order.name_columns])
    return Table.of(
        Column("Largest orders", [printable(name, _NAME) for name in names], text=True),
        Column("Order", [*map(units, rows["order"])]),
        Column("Value", [*map(amount, rows["order_value"])] if order.totals["spend"] else []),
        Column("Mean demand", [*map(amount, rows["mean_demand"])]),
        Column("Service", [*map(percent, rows["service_level"])]),
    )


def first_to_review(review: pd.DataFrame) -> pd.DataFrame:
    """Return the most pressing rows, of which no more than half share a concern if that can be."""
    rows = review.head(_SEARCHED)
    crowded = rows.groupby("code").cumcount().to_numpy() >= _FIRST_TO_REVIEW / 2
    return rows.iloc[np.sort(np.argsort(crowded, kind="stable")[:_FIRST_TO_REVIEW])]


def _review_blocks(order: WholeOrder) -> list[Block]:
    if (rows := first_to_review(order.review)).empty:
        return []
    names = [f"{row.review}. {printable(row.item, _NAME)}" for row in rows.itertuples()]
    table = Table.of(
        Column("Look at first", names, text=True),
        Column("Order", [*map(units, rows["order"])]),
        Column("At stake" if order.in_money else "Units at stake", [*map(amount, rows.at_stake)]),
        Column("Why", rows["reason"].tolist(), text=True),
    )
    if (count := order.totals["items_to_review"]) > len(rows):
        return [table, f"The review column ranks all {count:,} that need a look."]
    return [table]


def _notes_section(order: WholeOrder) -> list[Section]:
    counts = Counter[str]()
    for place, rows in enumerate(np.bincount(order.notes.which).tolist()):
        counts += {text: rows for _, text in order.notes.sets[place]}
    common = [(sentence(text), f"{rows:,}") for text, rows in counts.most_common(_PAGE_NOTES)]
    return [Section("Notes", [Table.of_rows([("Note", "Rows"), *common])])] if common else []


def _supplier_table(order: WholeOrder, most: int) -> Table:
    """Return the `most` largest suppliers, with a last row for the whole order."""
    if (shown := largest_suppliers(order.suppliers, most)).empty:
        return Table([])
    totals, statuses = order.totals, [status(order, row) for row in shown.to_dict("records")]
    each = f" a {order.timeline.calendar.name}" if order.periods else ""
    values = map(amount, [*shown["order_value"], totals["spend"]])
    return Table.of(
        Column("Supplier", [*texts(shown["label"]), "Total"], text=True),
        Column("Items", aligned([*shown["items"], totals["items_ordered"]])),
        Column("Units", aligned([*shown["units"], totals["units"]], exact=True)),
        money_column("Value", values, order.currency),
        money_column(f"Minimum{each}", [*map(amount, shown["minimum"]), ""], order.currency),
        Column("Status", [*statuses, ""], text=True),
        title="Suppliers",
        bold="Total",
    )


def status(order: WholeOrder, supplier: Mapping[str, Any]) -> str:
    """Say how a row of `order.suppliers` stands to its minimum."""
    if (needed := supplier["budget_needed"]) > 0:
        return f"Out of reach: adding it takes a budget of {_of_budget(order, needed)}"
    if 0 < supplier["order_value"] < supplier["minimum"]:
        return f"{cash(order, supplier['minimum'] - supplier['order_value'])} under its minimum"
    return _STATUS.get(supplier["status"], supplier["status"])


def _reach_sentences(order: WholeOrder) -> list[str]:
    """Say whose minimum the budget does not reach, and what would reach the one most missed."""
    suppliers = order.suppliers
    budget = None if order.limits.budget_column else order.limits.budget
    beyond = suppliers.dropna(subset="budget_needed")
    if beyond.empty:
        return []
    missed, others = beyond.loc[beyond["fill_rate_if_added"].idxmax()], len(beyond) - 1
    name = printable(missed["supplier"], _NAME)
    too = f", like that of {counted(others, 'other supplier')}" if others else ""
    minimum, needed = cash(order, missed["minimum"]), _of_budget(order, missed["budget_needed"])
    fits_alone = budget is not None and missed["minimum"] <= budget
    beside = " beside the rest of this order" if fits_alone else ""
    lines = [
        f"The minimum of {minimum} at {name} is out of the budget's reach{beside}{too}.",
        f"Adding {name} to this order would take a budget of {needed}, "
        f"and meet {percent(missed['fill_rate_if_added'])} of demand.",
    ]
    if budget is not None and not fits_alone and suppliers["order_value"].any():
        lines.append(f"In place of the other orders, it would take about {minimum}.")
    return lines


def largest_suppliers(suppliers: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the `most` largest, then the rest in one row, then the items with no supplier.

    The rows add up to the whole order. Each has a `label` to show, and the row of the rest has
    no `supplier`, and counts their statuses.
    """
    nameless = suppliers["supplier"] == ""
    named = suppliers[~nameless].assign(label=suppliers["supplier"])
    ranked = named.sort_values(["order_value", "units"], ascending=False, kind="stable")
    parts, rest = [ranked[:most]], ranked[most:]
    if len(rest):
        sums = rest[["items", "units", "order_value"]].sum(min_count=1).to_dict()
        label = f"({counted(len(rest), 'other')})"
        counts = rest["status"].value_counts().items()
        statuses = ", ".join(f"{count:,} {status}" for status, count in counts if status)
        parts.append(pd.DataFrame([sums | {"label": label, "status": statuses}]))
    return pd.concat([*parts, suppliers[nameless].assign(label="(no supplier)")], ignore_index=True)


def _health_sentences(order: WholeOrder) -> list[str]:
    """Say how much is overstocked and how much is dead, or that none of the stock is."""
    if not ((health := order.health) and health.stock.any()):
        return []

    def in_units(amounts: Floats) -> str:
        return f"{(total := rounded(np.nansum(amounts)))} unit{'s' * (total != '1')}"

    sentences = []
    for kind, items in (("Overstock", health.overstock), ("Dead stock", health.dead_stock)):
        if count := int(items.sum()):
            said = f"{kind}: {counted(count, 'item')}, with {in_units(health.surplus[items])} "
            said += "more than it needs" if count == 1 else "more than they need"
            if health.excess[items].any():
                total = np.nansum(values := health.excess_value[items])
                at_least = "at least " if np.isnan(values).any() else ""
                worth = f" worth {at_least}{cash(order, total, rounded)}" if total else ""
                said += f", and {in_units(health.excess[items])}{worth}"
                said += " unlikely to sell within a year"
            sentences.append(f"{said}.")
    return sentences or ["No item is overstocked, and no stock is dead."]


def _health_section(order: WholeOrder) -> list[Section]:
    if not (health := order.health):
        return []
    flagged = np.flatnonzero(health.overstock | health.dead_stock)
    value = np.nan_to_num(health.excess_value[flagged])
    rows = flagged[np.lexsort((-health.surplus[flagged], -value))[:_PAGE_UNHEALTHY]]
    cover = health.periods_of_cover[rows]
    table = Table.of(
        *name_columns(order, rows)[:2],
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
    words = _health_sentences(order) or ["There is no stock on hand or on the way."]
    cut = [f"These are the largest {len(rows)}."] if len(flagged) > len(rows) else []
    return [Section("Stock health", [" ".join([*words, *cut]), table])]


def _stock_today(order: WholeOrder) -> tuple[float, float]:
    """Return the units on hand and their value, over the items that the projection has."""
    units = np.where(order.table["order"].notna(), np.maximum(order.terms.stock.on_hand, 0), 0)
    return float(units.sum()), float(np.nansum(units * order.limits.cost))


def _projection_sentences(order: WholeOrder) -> list[str]:
    """Sum up the projection, if there is one."""
    if "ahead" not in order.totals:
        return []
    ahead, period = pd.DataFrame(order.totals["ahead"]), order.timeline.calendar.name
    totals, last = ahead.sum(numeric_only=True), ahead.iloc[-1]
    bought, held = f"{estimate(totals['order'])} units", f"{estimate(last['closing_stock'])} units"
    sentences = []
    if ahead["order_value"].notna().any():
        bought += f" for {cash(order, totals['order_value'], estimate)}"
        held += f" worth {cash(order, last['stock_value'], estimate)}"
        change = last["stock_value"] - (today := _stock_today(order)[1])
        sentences.append(
            f"The stock's value {'falls' if change < 0 else 'rises'} by "
            f"{cash(order, abs(change), estimate)} from today's {cash(order, today, estimate)}."
        )
    if totals["demand"] > 0:
        short, share = estimate(totals["short"]), percent(totals["short"] / totals["demand"])
        sentences.append(f"Expect to be short of {short} units, {share} of demand.")
    if "waste" in totals:
        sentences.append(f"Expect {estimate(totals['waste'])} units to expire.")
    when = f"Over the next {counted(len(ahead), period)}"
    return [f"{when}, expect to order {bought}, and to end with {held}.", *sentences]


def _projection_section(order: WholeOrder) -> list[Section]:
    if not (words := _projection_sentences(order)):
        return []
    ahead, calendar = pd.DataFrame(order.totals["ahead"]), order.timeline.calendar
    costed = bool(ahead["order_value"].notna().any())
    if costed and np.isnan(order.limits.cost).any():
        words.append("The money leaves out the items that have no cost.")
    flows = {"order": "Units ordered", "order_value": "Purchases", "demand": "Demand"}
    flows |= {"short": "Units short", "waste": "Units expired"}
    stocks = {"closing_stock": "Units in stock", "stock_value": "Stock value"}
    today = dict(zip(stocks, _stock_today(order), strict=True))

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


def _measure(order: WholeOrder) -> tuple[str, str, str]:
    """Return the column of the spend curve that the order was chosen by, its title, and the aim."""
    if order.totals["aim"] == "profit":
        return "expected_profit", "Expected profit", "earn most"
    if order.totals["aim"] == "cost":
        aim = (
            "cost least in stock held and sales lost. Another may meet more demand and still cost "
            "more, since the items do not all earn the same"
        )
        return "gain", "Costs saved, against the proposed order", aim
    return "overall_fill_rate", "Share of demand met", "meet the most demand for its money"


def _spend_section(order: WholeOrder, curve: pd.DataFrame) -> Section:
    (y, title, aim), chart = _measure(order), spend_chart(order, curve)
    plans = curve[(curve["plan"] == "chosen") | curve["service_level"].isin(_NAMED_LEVELS)]
    names = [f"Every item in stock {level:.0%} of the time" for level in plans["service_level"][1:]]
    figures = [] if y == "overall_fill_rate" else map(rounded, plans[y])
    table = Table.of(
        Column("Order", ["The proposed order", *names], text=True),
        Column(chart.across, [_of_budget(order, spend) for spend in plans["spend"]]),
        money_column(title.partition(",")[0], figures, order.currency),
        Column("Demand met", [*map(percent, plans["overall_fill_rate"])]),
    )
    words = f"The order was chosen to {aim}."
    words += " Every order here keeps to the suppliers' minimums." if order.limits.minimums else ""
    return Section("What more or less would buy", [words, chart, table])


def spend_chart(order: WholeOrder, curve: pd.DataFrame) -> Chart:
    """Set this order beside the best at other spends, and one service level for every item."""
    (y, title, _), column = _measure(order), order.limits.budget_column
    curve = curve.dropna(subset=["spend", y])
    chosen = curve[curve["plan"] == "chosen"]
    levels = curve[curve["service_level"].isin(_NAMED_LEVELS)]
    ticks = brief_money("" if column else order.currency)
    x = Axis.over([*levels["spend"], *(1.2 * chosen["spend"])], ticks)
    levels = levels[~(-levels["spend"].diff(-1) < _LABEL_WIDTH * x.high)]

    def write(height: float) -> str:
        in_money = y != "overall_fill_rate"
        return cash(order, height, rounded) if in_money else f"{100 * height:.3g}%"

    def points(name: str, plans: pd.DataFrame, labels: Iterable[str]) -> Line:
        return Line(name, list(zip(plans["spend"], plans[y], strict=True)), dict(enumerate(labels)))

    best = best_line(curve[curve["spend"] <= x.high], y, in_steps=bool(order.limits.minimums))
    percents = [f"{level:.0%}" for level in levels["service_level"]]
    lines = [
        Line("The best order at each spend", best),
        points("One service level for every item", levels, percents),
        points("The proposed order", chosen, map(write, chosen[y])),
    ]
    up = Axis.over((height for line in lines for _, height in line.points), write)
    return Chart(title, column or "Spend", x, up, [line for line in lines if line.points])


def best_line(curve: pd.DataFrame, height: str, *, in_steps: bool) -> list[tuple[float, float]]:
    """Return the corners of the line through the best orders, as spend and the column `height`.

    Suppliers' minimums rule out some spends, so with them the line goes `in_steps`: at each spend
    it has the most that any of the orders reaches for no more.
    """
    best = curve[curve["plan"] == "best"]
    if not in_steps:
        return list(zip(best["spend"], best[height], strict=True))
    best = curve[curve["spend"] <= best["spend"].max()].sort_values("spend")
    spend, reached = best["spend"].repeat(2), best[height].cummax().repeat(2)
    return list(zip(spend.iloc[1:], reached.iloc[:-1], strict=True))


def documents(order: WholeOrder) -> dict[str, pd.DataFrame]:
    """With a warehouse, return an order for each supplier and a picking list for each store."""
    by_supplier = order.table[order.destination == ""].groupby(order.supplier, sort=False)
    by_store = order.table[order.destination != ""].groupby(order.destination, sort=False)
    found = {name or "No supplier": order.in_layout("send", rows) for name, rows in by_supplier}
    for store, rows in by_store:
        lines, priced = order.in_layout("send", rows), ["supplier", "cost", "order_value"]
        found[f"Send to {store}"] = lines.drop(columns=priced, errors="ignore")
    return found
