"""A backtest in the terminal."""

import pandas as pd

from newsvendor_cli.loop.backtest import BacktestFindings
from newsvendor_cli.report.policy_names import called
from newsvendor_cli.report.savings import setback_lines
from newsvendor_cli.report.text import amount, columns, counted, percent, units

_INTERVAL = "95% interval over items"


def backtest_lines(found: BacktestFindings) -> list[str]:
    windows, origins, period = found.windows, found.origins, found.history.panel.calendar.name
    span = origins[0] + (f" to {origins[-1]}" if len(origins) > 1 else "")
    savings = found.savings[found.savings["model"] == found.ours]
    lines = [
        f"Scored {counted(windows['scored'], 'window')} at {counted(len(origins), 'origin')} from "
        f"{span}; {windows['stocked_out']:,} had a stock-out, and are scored on what sold.",
        f"Left out: {windows['unobserved']:,} with an unobserved period, and "
        f"{windows['unplanned']:,} that some model had no history or no order for.",
        "",
        "Mean cost per window, summed over the levels, and the service achieved",
        *_service_lines(found.summary),
        "",
        *(f"{name}: {called(name, period)}." for name in found.summary["model"].unique()),
    ]
    if len(savings):
        rows = [[f"Saving of {found.ours} against", "", _INTERVAL]]
        rows += [
            [row.baseline, percent(row.saving), f"{percent(row.lower)} to {percent(row.upper)}"]
            for row in savings.itertuples()
        ]
        lines += ["", *columns(rows)]
    if len(found.money):
        lines += ["", *_money_lines(found.money, savings)]
    return [*lines, *setback_lines(found.setbacks)]


def _service_lines(summary: pd.DataFrame) -> list[str]:
    by_model = summary.groupby("model", sort=False)
    costs = by_model["cost"].sum().sort_values(kind="stable")
    levels = [f"{level * 100:g}%" for level in summary["service_level"].unique()]
    rows = [["Model", "Cost", *(f"Asked {level}" for level in levels), f"Fill at {levels[-1]}"]]
    for model, cost in costs.items():
        own = by_model.get_group(model)
        achieved = map(percent, own["achieved_service"])
        rows.append([model, f"{cost:,.4f}", *achieved, percent(own["fill_rate"].iloc[-1])])
    return columns(rows)


def _money_lines(money: pd.DataFrame, savings: pd.DataFrame) -> list[str]:
    gains = {
        row.baseline: [
            amount(row.money_saving),
            f"{amount(row.money_lower)} to {amount(row.money_upper)}",
        ]
        for row in savings.itertuples()
    }
    ours = money["model"].iloc[0]
    rows = [
        ["Model", "Profit", "Purchases", "Units left", "Units lost", f"Gain of {ours}", _INTERVAL]
    ]
    rows += [
        [
            row.model,
            amount(row.profit),
            amount(row.purchases),
            units(row.leftover),
            units(row.lost_sales),
            *gains.get(row.model, ["", ""]),
        ]
        for row in money.sort_values("profit", ascending=False, kind="stable").itertuples()
    ]
    return ["Totals over the windows, ordering as your money calls for", *columns(rows)]
