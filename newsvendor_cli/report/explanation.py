"""Why one item gets its order, in words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Column, Table
from newsvendor_cli.report.text import amount, known, percent, printable, units


def history_lines(panel: Panel) -> list[str]:
    """One item's sales in plain sums."""
    seen, name = ~np.isnan(panel.sales[0]), panel.calendar.name
    sales, time = panel.sales[0, seen], panel.exposure[seen].sum()
    if not sales.size:
        return ["It has no history."]
    idle = int(np.count_nonzero(sales == 0))
    short = 0 if panel.sold_out is None else int(panel.sold_out.sum())
    return [
        f"It sold {counted(sales.sum(), 'unit')} in {counted(time, name)}: "
        f"{amount(sales.sum() / time)} a {name}, and at most {units(sales.max())}."
        + (f" It sold nothing in {counted(idle, name)}." if idle else "")
        + (f" It sold out in {counted(short, name)}." if short else ""),
        f"The latest {name}s, oldest first: {'; '.join(map(units, sales[-8:]))}.",
    ]


def single_order_lines(
    covers: str, demand: Demand, terms: Terms, order: float, own: float | None
) -> list[str]:
    """`own` is the order that the item would get by itself, if it is part of a whole order."""
    costs, on_hand = terms.costs, terms.stock.position[0]
    low, high = demand.quantile([0.05, 0.95]).stock
    lines = [f"Over {covers}, demand lies from {units(low)} to {units(high)} nine times in ten."]
    lines += filter(None, [single_aim(costs)])
    if on_hand:
        lines.append(f"On hand or on order, and there when it is needed: {units(on_hand)}.")
    if own is not None and not single_aim(costs):
        lines.append("Its units are weighed against all others, by chance of selling and by cost.")
    elif own is not None and own != order:
        lines.append(f"By itself it would get {units(own)}, but it is part of a whole order.")
    return lines


def single_aim(costs: Costs) -> str:
    """What decides one item's own order; empty if it has only a cost."""
    aim = f"cover demand {percent(costs.ratio[0])} of the time"
    if known(costs.fill_rate[0]):
        return f"You asked to meet {percent(costs.fill_rate[0])} of demand."
    if costs.floor[0]:
        return f"You asked to {aim}."
    if known(costs.cvar[0]):
        return f"You asked for the best mean of the worst {percent(costs.cvar[0])} of profits."
    if not known(costs.unit_profit[0]):
        return ""
    return (
        f"A sale earns {amount(costs.unit_profit[0])} and a leftover loses "
        f"{amount(costs.unit_loss[0])}, so it pays to {aim}."
    )


def supplier_lines(rivals: pd.DataFrame, period: str) -> list[str]:
    """Say why an item has the first of its sources. `period` is empty for a single order."""
    if rivals.empty:
        return []
    chosen, *others = rivals.itertuples()

    def terms(source: Any) -> str:
        has_lead = period and known(source.lead_time)
        lead = f", in {counted(source.lead_time, period)}" if has_lead else ""
        return f"{printable(source.supplier) or 'the list'} (from {amount(source.cost)}{lead})"

    weighed = "price, holding and shortages" if period else "price and packs"
    each = f" a {period}" if period else ""
    lines = [f"It is bought from {terms(chosen)}, which costs least in all, counting {weighed}."]
    for other in others:
        if known(extra := other.in_all - chosen.in_all):
            lines.append(f"{terms(other)} would cost {amount(extra)} more{each}.")
    return lines


def price_lines(order: Floats, price: Floats, value: Floats) -> list[str]:
    """Each array has the order's figure, and then that of any next price break."""
    paid = order * price
    first = f"This order costs {amount(price[0])} a unit, and {amount(paid[0])} in all."
    if len(order) == 1:
        return [first, "That is the last price break."]
    more, gain, saved = paid[1] - paid[0], value[1] - value[0], order[1] * (price[0] - price[1])
    second = (
        f"The next break is {counted(order[1], 'unit')} at {amount(price[1])}: {amount(abs(more))} "
        f"{'more' if more > 0 else 'less'} to pay, and {amount(saved)} saved on the price."
    )
    if known(gain):
        verb = "gain" if gain > 0 else "lose"
        second += f" With what is left over, it would {verb} {amount(abs(gain))}."
    return [first, second]


def period_lines(orders: pd.DataFrame) -> list[str]:
    """One item's rows under `each_period`."""
    rows = [
        [row.date, units(row.order), amount(row.mean_demand), percent(row.service_level)]
        for row in orders.itertuples()
    ]
    return Table.of_rows([["Period", "Order", "Mean demand", "Service"], *rows]).lines()


_MOST_PERIODS = 24  # of a projection, beyond which only those with an arrival are sure to be shown


def repeated_order_lines(
    terms: InventoryTerms,
    stock: Stock,
    figures: Mapping[str, Any],
    own: float,
    projection: pd.DataFrame,
    period: str,
) -> list[str]:
    """For one item. `own` is the order that it would get by itself."""
    order, position, rules = figures["order"], stock.position_within(terms.horizon)[0], terms.rules
    lines = [
        f"On hand: {units(stock.on_hand[0])}. On the way: {units(stock.due.sum())}. An order "
        f"placed now arrives for {figures['arrival']}, when {amount(figures['stock_at_arrival'])} "
        f"should be in stock, and must last {counted(terms.review_period[0], period)}.",
        repeated_aim(terms, period),
    ]
    if terms.varies[0]:
        lines.append(
            f"The lead time varies, with a standard deviation of {amount(terms.lead_time_sd[0])} "
            f"{period}s. The order allows for that; the table below has every delivery on time."
        )
    if terms.perishable[0]:
        lines.append(_shelf_life_line(terms, stock, period))
    limits = {"a fixed cost of": rules.fixed_cost[0], "a minimum of": rules.min_order[0]}
    limits["packs of"] = rules.pack_size[0] * (rules.pack_size[0] != 1)
    if stated := [f"{words} {units(value)}" for words, value in limits.items() if value > 0]:
        lines.append(f"Each order has {' and '.join(stated)}.")
    if order != own:
        lines.append(f"By itself it would get {units(own)}, but the whole order has its limits.")
    fill = f", and meets {percent(figures['fill_rate'])} of the demand until then"
    lines.append(
        f"Order {units(order)}. The stock then lasts until the next arrival "
        f"{percent(figures['service_level'])} of the time{fill * known(figures['fill_rate'])}."
    )
    if (waste := figures.get("expected_waste")) is not None:
        lines.append(f"Of the stock and this order, {amount(waste)} should expire.")
    return [
        *lines,
        f"With the stock on hand and due in time at {units(position)}, the reorder point is "
        f"{units(figures['reorder_point'])} and the level to order up to is "
        f"{units(figures['order_up_to'])}.",
        "",
        *_projection_lines(projection, period),
    ]


def repeated_aim(terms: InventoryTerms, period: str) -> str:
    fate = "Unmet demand waits." if terms.backorders[0] else "Unmet demand is lost."
    targets = {
        "last until the next arrival {} of the time": terms.service_level[0],
        "meet {} of demand from stock": terms.target_fill_rate[0],
    }
    if asked := [words.format(percent(aim)) for words, aim in targets.items() if known(aim)]:
        return f"You asked to {' and to '.join(asked)}. {fate}"
    if not terms.priced[0]:
        return fate
    short = f"a unit short costs {amount(terms.shortage_cost[0])}"
    short += f" a {period}" * bool(terms.backorders[0])
    if not terms.holding_cost[0] > 0:
        return f"Holding costs nothing, and {short}. {fate}"
    return (
        f"A unit costs {amount(terms.holding_cost[0])} for each {period} that it is held, now or "
        f"later, and {short}. {fate}"
    )


def _shelf_life_line(terms: InventoryTerms, stock: Stock, period: str) -> str:
    share = stock.freshest_first[0]
    takers = {0: "Customers get the oldest", 1: "Customers take the freshest"}.get(
        share, f"{percent(share)} of customers take the freshest"
    )
    cost = terms.waste_cost[0]
    loss = f", and costs {amount(cost)} if it expires" if known(cost) else ""
    return f"A unit can be sold for {counted(int(stock.shelf_life[0]), period)}{loss}. {takers}."


def _projection_lines(projection: pd.DataFrame, period: str) -> list[str]:
    stride = math.ceil(len(projection) / _MOST_PERIODS)
    arrives = projection["due"] + projection["ordered"] > 0
    shown = projection[arrives | (projection.index[::-1] % stride == 0)]
    ranges = [f"{units(row.low)} to {units(row.high)}" for row in shown.itertuples()]
    return Table.of(
        Column(period.capitalize(), shown["date"].tolist(), text=True),
        Column("Due", [units(arrival) if arrival else "" for arrival in shown["due"]]),
        Column("Ordered", [units(arrival) if arrival else "" for arrival in shown["ordered"]]),
        Column("Demand", [*map(amount, shown["demand"])]),
        Column("Closing stock", [*map(amount, shown["closing_stock"])]),
        Column("Nine times in ten", ranges),
        Column("Runs short", [*map(percent, shown["stock_out"])]),
        Column("Expires", [*map(amount, shown.get("waste", ()))]),
    ).lines("  ")
