"""The terms of a single order, from prices, goals and stock under their usual names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules, Terms

WAYS: tuple[tuple[str, ...], ...] = (
    ("unit_profit", "unit_loss"),
    ("price", "cost", "salvage", "penalty"),
)
"""The ways to state money. The first two keys of each are required."""
FLOORS = ("service_level", "target_fill_rate")
GOALS = (*FLOORS, "cvar")
"""What may decide an order in place of expected profit: one at most."""
HOW_TO_STATE_MONEY = "Give unit_profit and unit_loss, or price and cost, or service_level alone."
FIXED_COST_UNWEIGHED = "fixed_cost cannot be weighed against a service_level or target_fill_rate"


def terms_of(values: Mapping[str, Any]) -> Terms:
    """Build terms from values by name, unchecked. NaN in an array means not given for that item.

    With prices, u = price − cost + penalty and w = cost − salvage.
    """

    def value(key: str, default: Any = np.nan) -> Floats:
        given = floats(values.get(key, np.nan))
        return np.where(np.isnan(given), default, given)

    penalty = value("penalty", 0)
    unit_profit = value("unit_profit", value("price") - value("cost") + penalty)
    unit_loss = value("unit_loss", value("cost") - value("salvage", 0))
    costs = Costs.of(
        unit_profit,
        np.where(np.isnan(unit_profit), np.nan, unit_loss),
        penalty,
        value("service_level"),
        fill_rate=value("target_fill_rate"),
        cvar=value("cvar"),
        unit_cost=value("cost"),
    )
    return Terms(
        costs,
        Stock(value("initial_stock", 0), value("on_order", 0)[:, None]),
        OrderingRules(value("fixed_cost", 0), value("pack_size"), value("min_order", 0)),
    )
