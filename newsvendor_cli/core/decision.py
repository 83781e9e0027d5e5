"""The one decision function, and the judgement of any order under any demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.protocol import Demand, Position
from newsvendor_cli.core.economics import Economics

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Outcome:
    """What to expect from an order. A figure that is infinite or undefined is NaN."""

    demand: Demand
    economics: Economics
    order: Floats
    position: Position

    @cached_property
    def mean_demand(self) -> Floats:
        return _finite(aligned(self.demand.mean, self.position.stock)[0])

    @property
    def service_level(self) -> Floats:
        return self.position.service

    @cached_property
    def expected_leftover(self) -> Floats:
        return np.where(np.isnan(self.demand.mean), np.nan, self.position.leftover)

    @cached_property
    def expected_lost_sales(self) -> Floats:
        return np.maximum(self.mean_demand - self.position.stock + self.expected_leftover, 0)

    @cached_property
    def fill_rate(self) -> Floats:
        mean = np.where(self.mean_demand > 0, self.mean_demand, np.nan)
        return np.clip((self.position.stock - self.expected_leftover) / mean, 0, 1)

    @cached_property
    def expected_profit(self) -> Floats:
        money = self.economics
        profit = money.margin(self.position._replace(leftover=self.expected_leftover))
        penalty = np.where(money.penalty > 0, money.penalty * self.mean_demand, 0)
        return profit - penalty - money.fixed_cost * (self.order > 0) + 0.0


@dataclass(frozen=True)
class Decision(Outcome):
    order_up_to: Floats

    @property
    def critical_ratio(self) -> Floats:
        return self.economics.ratio


def evaluate(demand: Demand, economics: Economics, order: ArrayLike) -> Outcome:
    """Judge any order, on top of the stock on hand."""
    order = floats(order)
    return Outcome(demand, economics, order, demand.at(economics.on_hand + order))


def decide(demand: Demand, economics: Economics) -> Decision:
    """The feasible order with the highest expected profit; a tie goes to the smaller.

    With a service level alone, the smallest feasible order that reaches it.
    """
    best = _best_position(demand, economics.ratio)
    need = np.maximum(best.stock - economics.on_hand, 0)
    pack = pack_of(demand, economics)
    least = feasible(economics.min_order, pack, up=True)
    above = np.where(need > 0, np.maximum(feasible(need, pack, up=True), least), 0)
    if (above == best.stock).all() and not (economics.on_hand + economics.fixed_cost).any():
        return Decision(demand, economics, above, best, best.stock)

    # Profit is concave in stock, so only the feasible orders on either side of Q* can win.
    below = np.where(need >= least, feasible(need, pack, up=False), 0)
    order = np.zeros_like(above)
    position = demand.at(economics.on_hand + order)
    worth = economics.margin(position)
    for candidate in (below, above):
        rival = demand.at(economics.on_hand + candidate)
        rival_worth = economics.margin(rival) - economics.fixed_cost * (candidate > 0)
        slack = _ROUNDING * (economics.unit_profit + economics.unit_loss) * rival.stock
        wins = (candidate > order) & ((rival_worth > worth + slack) | np.isnan(worth))
        order, worth = np.where(wins, candidate, order), np.where(wins, rival_worth, worth)
        position = _where(wins, rival, position)
    return Decision(demand, economics, order, position, aligned(best.stock, order)[0])


def pack_of(demand: Demand, economics: Economics) -> Floats:
    """The step between feasible orders; 0 where any amount may be ordered."""
    return np.where(np.isnan(economics.pack_size), demand.whole, economics.pack_size)


def feasible(amount: Floats, pack: Floats, *, up: bool) -> Floats:
    """`amount` rounded to whole packs; 0.3 is three packs of 0.1, whatever the floats say."""
    packs = amount / np.where(pack > 0, pack, 1)
    packs = np.ceil(packs * (1 - _ROUNDING)) if up else np.floor(packs * (1 + _ROUNDING))
    rounded = packs * pack
    if (pack % 1).any():
        rounded = np.where((pack % 1 > 0) & (pack > 1e-4), np.round(rounded, 10), rounded)
    return np.where(pack > 0, rounded, amount)


def _best_position(demand: Demand, ratio: Floats) -> Position:
    """Rules (8) and (9), and no stock where sales earn nothing or the quantile is negative."""
    best = demand.quantile(np.where(ratio > 0, ratio, 0.5))
    none = (ratio <= 0) | (best.stock < 0)
    return _where(none, demand.at(np.zeros(len(none))), best) if none.any() else best


def _where(condition: ArrayLike, chosen: Position, other: Position) -> Position:
    return Position(*(np.where(condition, a, b) for a, b in zip(chosen, other, strict=True)))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
