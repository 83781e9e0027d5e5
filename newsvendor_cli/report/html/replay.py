"""The page of `replay`."""

import pandas as pd

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.loop.replay import ReplayFindings
from newsvendor_cli.report.html.parts import (
    Axis,
    Chart,
    Figure,
    Line,
    PageColumn,
    aligned,
    period_name,
)
from newsvendor_cli.report.html.savings import PolicyTable, savings_page
from newsvendor_cli.report.policy_names import ours_called
from newsvendor_cli.report.replay_text import NO_BUYING_PRICES, limit_sentences
from newsvendor_cli.report.savings import savings_of
from newsvendor_cli.report.text import counted, estimate, known, percent


def replay_page(found: ReplayFindings) -> str:
    calendar, ranked = (
        found.history.panel.calendar,
        found.summary.sort_values("cost", kind="stable"),
    )
    fill_rate = ranked.set_index("policy")["fill_rate"][found.ours]
    met = f"{ours_called(found.ours, calendar.name)} would have met {percent(fill_rate)} of demand"
    first, last = (period_name(found.scored[end], calendar.unit) for end in (0, -1))
    span = first + (f" to {last}" if last != first else "")
    return savings_page(
        found,
        savings=savings_of(found.savings, in_money=True),
        otherwise=met if known(fill_rate) else "There was no demand to meet",
        verbs=("cost {} less", "cost {} more"),
        subject=f"Replay of {counted(len(found.scored), calendar.name)}, {span}",
        figures=[Figure("Demand met", percent(fill_rate), "with ours")] if known(fill_rate) else [],
        charts=_charts(found) if len(found.scored) > 1 else [],
        tables=[_cost_table(ranked), _stock_table(ranked)],
        method=[
            f"The stock was carried from {calendar.name} to {calendar.name}. Each way of ordering "
            "used only what was known by then, and paid for what it held and what it lacked.",
            *limit_sentences(found),
            "Periods that no order could reach are not scored.",
        ],
    )


def _cost_table(ranked: pd.DataFrame) -> PolicyTable:
    titles = {
        "holding": "Of holding stock",
        "shortage": "Of running short",
        "ordering": "Of orders",
        "waste": "Of waste",
    }
    columns = [PageColumn("Demand met", [*map(percent, ranked["fill_rate"])])]
    about = "With no holding and shortage costs given, there is no saving to state."
    if ranked["cost"].notna().any():
        parts = [
            PageColumn(title, aligned(ranked[f"{part}_cost"]), minor=True)
            for part, title in titles.items()
            if ranked[f"{part}_cost"].any()
        ]
        columns = [PageColumn("Total cost", aligned(ranked["cost"])), *parts, *columns]
        about = (
            "Costs are money, over all the items, and lower is better. They do not include the "
            "price of the goods, which is in the next table."
        )
    return PolicyTable("Each way of ordering", about, list(ranked["policy"]), columns)


def _stock_table(ranked: pd.DataFrame) -> PolicyTable:
    costed = bool(ranked["purchases"].notna().any())
    columns = [
        PageColumn("Units in stock, on average", aligned(ranked["mean_stock"], 1), minor=costed)
    ]
    about = NO_BUYING_PRICES
    if costed:
        columns = [
            PageColumn("Purchases", aligned(ranked["purchases"])),
            PageColumn("Money in stock, on average", aligned(ranked["mean_stock_value"])),
            PageColumn("Money in stock at the end", aligned(ranked["closing_stock_value"])),
            *columns,
        ]
        about = "Money is at buying prices. A larger stock has to be paid for before it sells."
    return PolicyTable("What each bought and held", about, list(ranked["policy"]), columns)


def _charts(found: ReplayFindings) -> list[Chart]:
    table = found.by_period.assign(cost=found.by_period.groupby("policy")["cost"].cumsum())
    table = table[table["date"].isin(found.scored)]
    priced = table["cost"].notna().any()
    titles = {"cost": "Cost so far, in money"} if priced else {"short": "Units short"}
    titles["closing_stock"] = "Units in stock"
    calendar = found.history.panel.calendar
    return [_over_time(title, table, key, found.ours, calendar) for key, title in titles.items()]


def _over_time(title: str, table: pd.DataFrame, key: str, ours: str, calendar: Calendar) -> Chart:
    dates = [period_name(label, calendar.unit) for label in table["date"].unique()]
    last = len(dates) - 1
    x = Axis(0, last, [(at, dates[at]) for at in sorted({0, last})])
    by_policy = dict(iter(table.groupby("policy", sort=False)[key]))
    whose = {ACTUAL: " (yours)", ours: " (ours)"}
    lines = [
        Line(name + whose.get(name, ""), list(enumerate(by_policy[name])))
        for name in sorted(by_policy, key=lambda name: name != ours)
    ]
    ends = ", ".join(f"{line.name} {estimate(line.points[-1][1])}" for line in lines)
    return Chart(title, "", x, Axis.over(table[key]), lines, f"At the end: {ends}.")
