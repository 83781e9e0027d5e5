"""The health of the stock and the projection of `reorder`, in words."""

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.stock_health import StockHealth
from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.report.text import counted, estimate, percent, rounded


def health_sentences(health: StockHealth) -> list[str]:
    """Say how much is overstocked and how much is dead; nothing if the stock is sound."""
    kinds = {"Overstock": health.overstock, "Dead stock": health.dead_stock}
    return [
        f"{kind}: {counted(int(items.sum()), 'item')}, with {_excess(health, items)} "
        "unlikely to sell within a year."
        for kind, items in kinds.items()
        if items.any()
    ]


def _excess(health: StockHealth, items: Mask) -> str:
    amount, value = rounded(health.excess[items].sum()), health.excess_value[items]
    units = f"{amount} unit{'s' * (amount != '1')}"
    if np.isnan(value).all():
        return units
    return f"{units} worth {'at least ' * bool(np.isnan(value).any())}{rounded(np.nansum(value))}"


def projection_sentences(by_period: pd.DataFrame, period: str) -> list[str]:
    """Sum up a projection from its totals by period."""
    totals, last = by_period.sum(numeric_only=True), by_period.iloc[-1]
    bought, held = f"{estimate(totals['order'])} units", f"{estimate(last['closing_stock'])} units"
    if by_period["order_value"].notna().any():
        bought += f" for {estimate(totals['order_value'])}"
        held += f" worth {estimate(last['stock_value'])}"
    sentences = [
        f"Over the next {counted(len(by_period), period)}, expect to order {bought}, and to end "
        f"with {held}."
    ]
    if totals["demand"] > 0:
        share = percent(totals["short"] / totals["demand"])
        sentences.append(
            f"Expect to be short of {estimate(totals['short'])} units, {share} of demand."
        )
    if "waste" in totals:
        sentences.append(f"Expect {estimate(totals['waste'])} units to expire.")
    return sentences
