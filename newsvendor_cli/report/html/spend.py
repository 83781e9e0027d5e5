"""The page's chart of what more or less would buy."""

import pandas as pd

from newsvendor_cli.catalogue.order_sheet import OrderSheet
from newsvendor_cli.report.html.parts import Axis, Chart, Line, brief
from newsvendor_cli.report.spend_curve import NAMED_LEVELS, best_line
from newsvendor_cli.report.text import amount, percent, rounded

_LABEL_WIDTH = 0.1
"""The share of the axis that a service level's label needs on a phone."""


def spend_chart(orders: OrderSheet) -> Chart | None:
    """Set this order beside the best at other spends, and one service level for every item."""
    if orders.curve is None:
        return None
    budget_column, has_minimums = orders.limits.budget_column, bool(orders.limits.minimums)
    profit, money = orders.totals["aim"] == "profit", budget_column or "spend"
    y, write = ("expected_profit", rounded) if profit else ("overall_fill_rate", percent)
    curve = orders.curve.dropna(subset=["spend", y])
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
    return Chart(title, budget_column or "Spend", x, up, lines, words)
