"""All that a decision needs to know besides demand: costs, stock and ordering rules.

Each array has shape (1,), for all the items alike, or (items,).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.stock import Stock

ROUNDING = 1e-13
"""Two amounts that differ by less than this share are the same."""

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


@dataclass(frozen=True)
class Costs(PerItem):
    """What a sale earns and a leftover loses, and the goal. With no money, u and w are NaN."""

    unit_profit: Floats
    """The underage cost u, which includes the penalty that a sale avoids."""
    unit_loss: Floats
    """The overage cost w."""
    penalty: Floats
    ratio: Floats
    """The critical ratio α = u / (u + w), or the service level asked for."""
    floor: Mask
    """Where a service level or a fill rate decides the order, and any money only reports."""
    fill_rate: Floats
    """The share of demand to meet; NaN where none was asked for."""
    cvar: Floats
    """β, the worst share of outcomes whose mean profit decides; NaN for expected profit."""
    unit_cost: Floats
    """What a unit costs to buy; NaN where that was not given."""

    @classmethod
    def of(
        cls,
        unit_profit: ArrayLike = np.nan,
        unit_loss: ArrayLike = np.nan,
        penalty: ArrayLike = 0,
        service_level: ArrayLike = np.nan,
        *,
        fill_rate: ArrayLike = np.nan,
        cvar: ArrayLike = np.nan,
        unit_cost: ArrayLike = np.nan,
    ) -> Self:
        """Where a service level is not NaN, it is the ratio. With no money and no level, 0 is."""
        u, w, level, fill = map(floats, (unit_profit, unit_loss, service_level, fill_rate))
        ratio = np.fmax(u, 0) / np.where(u > 0, u + np.maximum(w, 0), 1)
        ratio = np.where(np.isnan(level), ratio, level)
        floor = ~(np.isnan(level) & np.isnan(fill))
        return cls(u, w, floats(penalty), ratio, floor, fill, floats(cvar), floats(unit_cost))

    @property
    def leftovers_free(self) -> Mask:
        """Where w is 0, or too small beside u for floating point to tell, and money decides."""
        return (self.ratio > 1 - 1e-14) & np.isnan(self.fill_rate)

    def profit(self, stock: float | Floats, demand: Floats) -> Floats:
        """Equation (1): b_D(Q) = u·Q − (u + w)·(Q − D)⁺, less penalty·D."""
        u, w = self.unit_profit, self.unit_loss
        return u * stock - (u + w) * np.maximum(stock - demand, 0) - self.penalty * demand

    def margin(self, stocked: StockOutcome) -> Floats:
        """B(Q) = u·Q − (u + w)·E[(Q − D)⁺]: profit before penalty·E[D] and the fixed cost."""
        u, w = self.unit_profit, self.unit_loss
        return u * stocked.stock - (u + w) * stocked.leftover


@dataclass(frozen=True)
class OrderingRules(PerItem):
    fixed_cost: Floats = field(default_factory=lambda: floats(0))
    """C₀, paid for any order above 0."""
    pack_size: Floats = field(default_factory=lambda: floats(np.nan))
    """NaN where none was given."""
    min_order: Floats = field(default_factory=lambda: floats(0))

    def step(self, demand: Demand) -> Floats:
        """The step between feasible orders; 0 where any amount may be ordered."""
        return np.where(np.isnan(self.pack_size), demand.whole, self.pack_size)

    def rounded_up(self, need: Floats, step: Floats) -> Floats:
        """Return the least order of at least `need` that the `step` and the minimum allow."""
        return np.where(need > 0, in_packs(np.maximum(need, self.min_order), step, up=True), 0)


@dataclass(frozen=True)
class Terms(PerItem):
    costs: Costs
    stock: Stock = field(default_factory=Stock)
    rules: OrderingRules = field(default_factory=OrderingRules)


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


def in_packs(amount: Floats, pack: Floats, *, up: bool) -> Floats:
    """`amount` rounded to whole packs; 0.3 is three packs of 0.1, whatever the floats say."""
    if pack.shape == (1,) and pack[0] == 1 and (np.rint(amount) == amount).all():
        return amount
    packs = amount / np.where(pack > 0, pack, 1)
    packs = np.ceil(packs * (1 - ROUNDING)) if up else np.floor(packs * (1 + ROUNDING))
    rounded = packs * pack
    if (pack % 1).any():
        rounded = np.where((pack % 1 > 0) & (pack > 1e-4), np.round(rounded, 10), rounded)
    return np.where(pack > 0, rounded, amount)


def tidy(amounts: Floats) -> Floats:
    """Remove what decimal fractions leave in floating point, so that 0.3 − 0.1 − 0.2 is 0."""
    return np.where(np.abs(amounts) < 1e5, np.round(amounts.clip(-1e5, 1e5), 10), amounts) + 0.0
