"""Waste by formula: rough, but enough to tell which items need simulating, and where to start.

It is a myopic approximation in the manner of Nahmias (1976), for a base-stock level.

Stock that is kept at the level S for a shelf life of m periods wastes about E[(S − U)⁺] in that
time, where U is the demand that reaches the oldest units. If a share f of the customers take the
freshest, they reach the oldest units only in the busiest cycle of that time, so

    U = (1 − f)·D(L + m) + f·(the most that m cycles are likely to demand over L + R periods)

One more unit of the level therefore costs w·P(U < S) / m a period, as if holding were that much
dearer.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.inventory.terms import Economics, InventoryTerms
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.stock import Stock

_RARE = 0.02
"""Waste with a chance below this is seen on too few paths, and is better left to the formula."""
_HIGHEST_RATIO = 1e6
"""Holding, with the waste that it brings, counts as at least the shortage cost divided by this."""
_TRACE = 1e-9


class Risk(NamedTuple):
    waste: Floats
    """The units that are expected to expire."""
    chance: Floats
    """That any do."""


class Ageing:
    """What a shelf life does to some items. `terms`, `stock` and `costs` have an entry for each."""

    def __init__(
        self,
        coming: ComingDemand,
        terms: InventoryTerms,
        stock: Stock,
        costs: Economics,
        position: Floats,
    ) -> None:
        """`position` is the `Cycle`'s effective one."""
        self._coming, self._terms, self._stock = coming, terms, stock
        self.costs = costs
        """The costs given, with the waste of a steady level added to the holding cost."""
        self.level = np.zeros(len(costs.holding))
        """The best such level."""
        self.at_risk = np.zeros(len(costs.holding), bool)
        """Where what is ordered has a real chance to expire."""
        if not terms.perishable.any():
            return
        self._life = life = np.where(terms.perishable, stock.shelf_life, 1)
        self._in_life = _LongDemand(coming, terms, terms.lead_time + life)
        covered = coming.over(terms.horizon)
        self._busiest_cycle = np.zeros(1)
        if stock.freshest_first.any():
            self._busiest_cycle = np.nan_to_num(covered.quantile(life / (life + 1)).stock)
        rate = np.maximum(np.nan_to_num(covered.mean, posinf=0) / terms.horizon, _TRACE)
        # No lot outlasts its shelf life: at this holding cost, the economic lot is just that large.
        holding = np.maximum(costs.holding, 2 * costs.fixed / (rate * life**2))
        holding = np.maximum(holding, costs.shortage / _HIGHEST_RATIO)
        lot = np.sqrt(2 * costs.fixed * rate / np.maximum(holding, _TRACE))
        lot = np.maximum(lot, costs.least) * costs.in_lots

        def with_waste(level: Floats) -> Floats:
            return holding + costs.waste * self._chance_of_waste(level + lot / 2) / life

        def is_enough(steps: Floats) -> Mask:
            lasts = covered.at(steps * unit).service
            excess = terms.periods_at_stake * with_waste((steps + 1) * unit)
            return ~(costs.shortage * (1 - lasts) > excess * lasts) | ~terms.perishable

        unit = np.where(covered.whole, 1, rate / 64)
        guess = rate * terms.horizon / unit
        self.level = first_true_of_all(is_enough, guess, guess / 4, whole=True) * unit
        dearer = np.maximum(with_waste(self.level + unit / 2), _TRACE * costs.waste)
        self.costs = replace(costs, holding=np.where(terms.perishable, dearer, costs.holding))
        highest = np.maximum(self.level + unit + lot, position)
        likely = self._chance_of_waste(highest) > _RARE
        self.at_risk = terms.perishable & (likely | (stock.freshest_first > 0) | (life == 1))

    @cached_property
    def on_hand_at_risk(self) -> Risk:
        """The risk to the stock on hand, at the date by which the units that expire exceed mean
        demand by most.
        """
        stock, items = self._stock, len(self.level)
        if stock.expiring is None or not stock.expiring.any():
            return Risk(np.zeros(items), np.zeros(items))
        reach = self._terms.reach
        oldest_first = np.maximum(1 - stock.freshest_first, _TRACE)
        rate = np.nan_to_num(self._coming.over(reach).mean, posinf=0) / reach
        periods = np.arange(1.0, stock.expiring.shape[1] + 1)
        surplus = stock.expiring - (rate * oldest_first)[:, None] * periods
        worst = np.where(stock.expiring > 0, surplus, -np.inf).argmax(axis=1)
        units = stock.expiring[np.arange(items), worst]
        # Those who take the freshest reach these units too, unless younger ones stand in front.
        younger = stock.supply(periods[worst]) - units
        younger = np.where(self._terms.lead_time < periods[worst], np.inf, younger)
        outlasting = np.minimum(units / oldest_first, units + younger) * (units > 0)
        demand = _LongDemand(self._coming, self._terms, periods[worst])
        share = units / np.maximum(outlasting, _TRACE)
        return Risk(demand.leftover(outlasting) * share, demand.chance_below(outlasting))

    def waste(self, position: Floats) -> Floats:
        """Return the units that are expected to expire, of this position after ordering."""
        waste = self.on_hand_at_risk.waste
        if not self._terms.perishable.any():
            return waste
        supply = np.maximum(position, 0)
        in_all = self._in_life.leftover(self._demand_that_uses(supply)) * self._oldest_first
        return np.maximum(waste, np.where(self._terms.perishable, in_all, 0))

    @property
    def _oldest_first(self) -> Floats:
        """1 − f. With a life of one period, all units are alike."""
        return np.where(self._life > 1, np.maximum(1 - self._stock.freshest_first, 1e-3), 1)

    def _demand_that_uses(self, level: Floats) -> Floats:
        """Return the demand D(L + m) at which U is just this level."""
        return (
            np.maximum(level - (1 - self._oldest_first) * self._busiest_cycle, 0)
            / self._oldest_first
        )

    def _chance_of_waste(self, level: Floats) -> Floats:
        return self._in_life.chance_below(self._demand_that_uses(level))


class _LongDemand:
    """Demand from now until some time.

    For r times the forecast's reach, the mean is multiplied by r and the spread about it by √r.
    """

    def __init__(self, coming: ComingDemand, terms: InventoryTerms, time: Floats) -> None:
        stretch = np.minimum(time, terms.reach)
        self._demand: Demand = coming.over(stretch)
        self._repeats = time / stretch

    def chance_below(self, units: Floats) -> Floats:
        below = self._demand.at(self._in_forecast_units(units * (1 - _TRACE))).service
        return np.nan_to_num(below) * (units > 0)

    def leftover(self, units: Floats) -> Floats:
        left = self._demand.at(self._in_forecast_units(units)).leftover * np.sqrt(self._repeats)
        return np.clip(np.nan_to_num(left), 0, units)

    def _in_forecast_units(self, units: Floats) -> Floats:
        """Return the units that stand to the forecast's demand as these do to the longer one."""
        mean, root = np.nan_to_num(self._demand.mean, posinf=0), np.sqrt(self._repeats)
        return units / root - mean * (root - 1)
