"""One item's order in a few lines. The figures come under the keys of the JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Block, Table
from newsvendor_cli.report.text import amount, known, percent, units

Figures = Mapping[str, Any]

_LINES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "expected_profit": ("Expected profit", amount),
    "service_level": ("Chance of covering demand", percent),
    "fill_rate": ("Share of demand met", percent),
    "expected_leftover": ("Expected leftover", amount),
    "expected_lost_sales": ("Expected lost sales", amount),
    "loss_probability": ("Chance of a loss", percent),
    "cvar_profit": ("Mean profit in the worst cases", amount),
}


def solution_lines(best: Figures) -> list[str]:
    order, level = best["order"], best["order_up_to"]
    headline = f"Order {counted(order, 'unit')}" if order else "Order nothing"
    headline += "." if order == level else f" (the best stock level is {units(level)})."
    if known(best["mean_demand"]):
        headline += f" Mean demand is {amount(best['mean_demand'])}."
    own = best.get("evaluated")
    orders = [best, own] if own else [best]
    header = ["", f"Best: {units(order)}", f"Yours: {units(own['order'])}"] if own else None
    rows = [
        [label, *(show(each[key]) for each in orders)]
        for key, (label, show) in _LINES.items()
        if known(best.get(key))
    ]
    lines = [headline, *Table.of_rows([header, *rows] if header else rows).lines("  ")]
    low, high = best["near_best_low"], best["near_best_high"]
    if known(high) and low < high:
        lines.append(f"Orders from {units(low)} to {units(high)} earn within 1% of the best.")
    if known(below := best["order_below"]) and below < level:
        worth = f"with a stock below {units(below)}" if below else "at no stock"
        lines.append(f"The fixed cost is worth paying {worth}.")
    if known(limit := best.get("value_of_data_limit")):
        gains = zip(best["more_data"], best["value_of_data"], strict=True)
        lines += [f"Observing for {units(time)} more is worth {amount(x)}." for time, x in gains]
        lines.append(f"Unlimited data is worth {amount(limit)}.")
    if own and known(gap := own["profit_gap"]):
        beats = "more than the best, but misses the goal, the pack size or the minimum order"
        lines.append(f"Yours earns {amount(abs(gap))} {beats if gap < -1e-9 else 'less'}.")
    return lines


def comparison_blocks(comparison: Figures, name: str) -> list[Block]:
    bayesian, classical = comparison["bayesian"], comparison["classical"]
    rows = [["Order", units(bayesian["order"]), *[units(classical["order"])] * 2]]
    delivered = {"expected_profit": "actual_profit", "service_level": "actual_service_level"}
    for key, actual in delivered.items():
        (label, show), figures = _LINES[key], (bayesian[key], classical[key], classical[actual])
        rows += [[label, *map(show, figures)]] if any(map(known, figures)) else []
    table = Table.of_rows([["", name, "Classical claims", "Classical delivers"], *rows])
    if not known(excess := comparison["excess_profit"]):
        return [table]
    side = "overstates" if excess >= 0 else "understates"
    return [table, f"The classical model {side} the best expected profit by {amount(abs(excess))}."]
