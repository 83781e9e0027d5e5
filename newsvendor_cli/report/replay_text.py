"""A replay in the terminal."""

import pandas as pd

from newsvendor_cli.loop.replay import ReplayFindings
from newsvendor_cli.report.policy_names import called
from newsvendor_cli.report.savings import more_or_less, setback_lines
from newsvendor_cli.report.text import amount, columns, counted, known, percent

_SUMMARY = {
    "cost": ("Cost", amount),
    "holding_cost": ("Holding", amount),
    "shortage_cost": ("Shortage", amount),
    "ordering_cost": ("Ordering", amount),
    "waste_cost": ("Waste", amount),
    "waste": ("Units wasted", amount),
    "fill_rate": ("Fill rate", percent),
    "mean_stock": ("Mean units held", amount),
    "purchases": ("Purchases", amount),
    "mean_stock_value": ("Mean stock value", amount),
    "closing_stock_value": ("At the end", amount),
}
NO_BUYING_PRICES = "Give cost, the buying price, to see the purchases and the value of the stock."


def replay_lines(found: ReplayFindings) -> list[str]:
    period, scored = found.history.panel.calendar.name, found.scored
    span = scored[0] + (f" to {scored[-1]}" if len(scored) > 1 else "")
    lines = [f"Totals over {counted(len(scored), period)}, {span}", *_summary(found.summary), ""]
    lines += [f"{name}: {called(name, period)}." for name in found.summary["policy"]]
    lines += limit_sentences(found)
    if len(found.savings):
        lines += ["", *_savings(found.savings)]
        lines += [] if found.summary["purchases"].notna().any() else [NO_BUYING_PRICES]
    return [*lines, *setback_lines(found.setbacks)]


def limit_sentences(found: ReplayFindings) -> list[str]:
    """Say which limits held, and for whom."""
    limits, said = found.limits, []
    if limits.budget is not None:
        measure = f" in {limits.budget_column}" if limits.budget_column else ""
        said.append(
            f"Each review had a budget of {amount(limits.budget)}{measure}, to which the simple "
            "rules were scaled down."
        )
    if limits.fill_rate is not None:
        said.append(f"The recommended orders aimed to meet {percent(limits.fill_rate)} of demand.")
    if limits.minimums:
        said.append("The simple rules skipped a supplier whose minimum they missed.")
    if said and "actual" in set(found.summary["policy"]):
        said.append("Your own orders are as you placed them, whatever the limits.")
    return said


def _summary(summary: pd.DataFrame) -> list[str]:
    shown = {key: look for key, look in _SUMMARY.items() if summary[key].notna().any()}
    for key in ("ordering_cost", "waste_cost", "waste"):
        if not summary[key].any():
            shown.pop(key, None)
    if "mean_stock_value" in shown:
        del shown["mean_stock"]
    rows = [
        [row["policy"], *(write(row[key]) for key, (_, write) in shown.items())]
        for row in summary.to_dict("records")
    ]
    return columns([["Policy", *(title for title, _ in shown.values())], *rows])


def _savings(savings: pd.DataFrame) -> list[str]:
    title = f"Saving of {savings['policy'].iloc[0]} against"
    rows = [[title, "Items", "Money", "Share", "95% interval", "We buy", "We hold"]]
    for row in savings.itertuples():
        extras = (row.extra_purchases, row.extra_mean_stock_value)
        rows.append(
            [
                row.baseline,
                f"{row.items:,}",
                amount(row.money_saving),
                percent(row.saving),
                f"{percent(row.lower)} to {percent(row.upper)}",
                *(more_or_less(extra) if known(extra) else "" for extra in extras),
            ]
        )
    costed = savings["extra_purchases"].notna().any()
    return columns(rows if costed else (row[:-2] for row in rows))
