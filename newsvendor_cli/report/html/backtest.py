"""The page of `backtest`."""

import pandas as pd

from newsvendor_cli.loop.backtest import BacktestFindings
from newsvendor_cli.report.html.parts import Figure, PageColumn, aligned, period_name
from newsvendor_cli.report.html.savings import PolicyTable, savings_page
from newsvendor_cli.report.policy_names import called, ours_called
from newsvendor_cli.report.savings import savings_of
from newsvendor_cli.report.text import counted, estimate, percent

_WINDOWS = {
    "stocked_out": "{:,} met a stock-out, where sales understate demand.",
    "unobserved": "Left out for an unobserved period: {:,}.",
    "unplanned": "Left out as some method had no history or no order: {:,}.",
}


def backtest_page(found: BacktestFindings) -> str:
    windows, calendar, priced = found.windows, found.history.panel.calendar, bool(len(found.money))
    service = _service_table(found.summary)
    tables, figures = [service], []
    if priced:
        tables.insert(0, _money_table(found.money))
        figures.append(Figure("Profit", estimate(found.money["profit"].iloc[0]), "with ours"))
    first, last = (period_name(found.origins[end], calendar.unit) for end in (0, -1))
    when = f"{counted(len(found.origins), 'date')} from {first}"
    when += f" to {last}" if last != first else ""
    otherwise = f"Of the methods tried, {called(service.policies[0], calendar.name)} cost least"
    if len(service.policies) == 1:
        otherwise = f"How {ours_called(found.ours, calendar.name)} would have done"
    return savings_page(
        found,
        savings=savings_of(found.savings[found.savings["model"] == found.ours], in_money=priced),
        otherwise=otherwise,
        verbs=("earned {} more", "earned {} less") if priced else ("cost {} less", "cost {} more"),
        subject=f"Backtest of {counted(windows['scored'], 'past order')}, on {when}",
        figures=figures,
        charts=[],
        tables=tables,
        method=[
            "Each past order was planned from the sales before it alone, and scored against what "
            "sold. What was left over counts as lost.",
            *(words.format(windows[key]) for key, words in _WINDOWS.items() if windows[key]),
        ],
    )


def _money_table(money: pd.DataFrame) -> PolicyTable:
    money = money.sort_values("profit", ascending=False, kind="stable")
    columns = [
        PageColumn("Profit", aligned(money["profit"])),
        PageColumn("Units ordered", aligned(money["ordered"]), minor=True),
        PageColumn("Units left over", aligned(money["leftover"])),
        PageColumn("Units of sales lost", aligned(money["lost_sales"])),
    ]
    about = "Totals over the items that have prices and costs, with orders sized by those."
    if money["purchases"].notna().any():
        columns.insert(1, PageColumn("Purchases", aligned(money["purchases"]), minor=True))
        about += " Profit and purchases are money."
    return PolicyTable("Profit of each method", about, list(money["model"]), columns)


def _service_table(summary: pd.DataFrame) -> PolicyTable:
    costs = summary.groupby("model", sort=False)["cost"].sum().sort_values(kind="stable")
    achieved = summary.pivot(index="model", columns="service_level", values="achieved_service")
    columns = [PageColumn("Units missed", aligned(costs, 2 if costs.min() >= 1 else 4))]
    for level, shares in achieved.loc[costs.index].items():
        minor = level not in achieved.columns[-2:]
        columns.append(PageColumn(f"Asked {100 * level:g}%", [*map(percent, shares)], minor=minor))
    about = (
        "Each method was asked to order enough for some share of the time, and the table shows how "
        "often it did. Closer is better. Units missed is how far a typical order was from what "
        "sold, added up over those shares; the higher the share, the more a unit short counts. "
        "Lower is better."
    )
    return PolicyTable("Service of each method", about, list(costs.index), columns)
