"""Run some items' stock along paths of demand, under a simple rule for the orders to come."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.inventory.economics import Economics
from newsvendor_cli.core.paths import Samples
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.stock import Flow, Stock, Units

BATCH = 32
"""Paths are averaged in batches of this many, each of which is evenly spread by itself."""
_BURIED = 0.5
"""The further weight of a unit that an order would bury. It was chosen on eight exact optima."""
_PATHS_AT_ONCE = 1 << 15  # over all the items, so that the temporaries stay in cache


@dataclass(frozen=True)
class CappedBaseStock(PerItem):
    """The capped base-stock rule: below the level, order min(level − position + lot, cap).

    The level and the cap are for usual demand, and rise and fall with the forecast.
    """

    level: Floats
    cap: Floats
    lot: Floats
    """What is bought ahead, to save a fixed cost."""


class PathOutcome(NamedTuple):
    """By item and batch of paths."""

    cost: Floats
    waste: Floats
    """The units that expire before today's order has."""


@dataclass(frozen=True)
class StockSimulation(PerItem):
    """Items that share a lead time in steps and a review period."""

    lead: int
    review: int
    stock: Stock
    """Today's, with its dates in steps."""
    costs: Economics
    backorders: Mask
    whole: Mask
    """Where demand comes in whole units."""
    covered_growth: Floats
    """By item and step, the mean demand of the L + R steps from then, over the usual."""
    cycle_growth: Floats
    """The same, of the cycle of an order that is placed then."""
    demand: Samples
    """By item, step and path."""
    lead_times: Samples | None
    """By item, step and path, the steps that an order takes; None if that is always `lead`."""

    @property
    def batches(self) -> int:
        return self.demand.shape[2] // BATCH

    def on_first(self, batches: int) -> "StockSimulation":
        paths = batches * BATCH
        lead_times = None if self.lead_times is None else self.lead_times[:, :, :paths]
        return replace(self, demand=self.demand[:, :, :paths], lead_times=lead_times)

    def run(
        self, rows: Ints, rule: CappedBaseStock, first_order: Floats | None, weights: Floats
    ) -> PathOutcome:
        """Add up the costs of the steps with these `weights`, less the first order's fixed cost.

        `rows` may repeat, and `rule` and `first_order` have an entry for each of them. With no
        `first_order`, the rule chooses that too.
        """
        size = max(_PATHS_AT_ONCE // self.demand.shape[2], 1)
        parts = []
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            first = None if first_order is None else first_order[part]
            parts.append(self.rows(rows[part])._run(rule.rows(part), first, weights))
        return PathOutcome(*map(np.concatenate, zip(*parts, strict=True)))

    def order(self, rule: CappedBaseStock, position: Units, step: int) -> Units:
        """Return the rule's order at this step. `position` and the result are by item and path."""
        costs, growth = self.costs, self.cycle_growth[:, step]

        def column(values: Floats) -> Units:
            return values.astype(position.dtype)[:, None]

        def in_units(values: Floats) -> Floats:
            return np.where(self.whole, np.rint(values), values)

        need = column(in_units(rule.level * self.covered_growth[:, step])) - position
        cap = np.where(growth > 0, np.maximum(in_units(rule.cap * growth), costs.least), 0)
        if not costs.in_lots.any():
            return np.clip(need, np.float32(0), column(cap))
        order = np.clip(need + column(rule.lot), column(costs.least * costs.in_lots), column(cap))
        pack = column(np.where(costs.step > 0, costs.step, 1))
        in_packs = column(costs.step * costs.in_lots) > 0
        return np.where(in_packs, np.ceil(order / pack - 1e-4) * pack, order) * (need > 0)

    def _counted(self, stock: Stock) -> Units:
        """Return the inventory position as the rule counts it.

        Customers who take the freshest pass over old units. Those that expire before an order
        arrives then serve nobody, and those in their last period are buried by the order.
        """
        if stock.expiring is None or not stock.freshest_first.any():
            return stock.position
        last = stock.expiring.shape[1] - 1
        gone = stock.expiring[:, min(self.lead - 1, last)] * (self.lead > 0)
        buried = stock.expiring[:, min(self.lead, last)] - gone
        change = stock.freshest_first * (_BURIED * buried - gone)
        return stock.position + np.where(self.whole[:, None], np.rint(change), change)

    def _run(
        self, rule: CappedBaseStock, first_order: Floats | None, weights: Floats
    ) -> PathOutcome:
        costs, stock = self.costs, self.stock.on_paths(np.float32)
        cost, own_waste = np.zeros((2, len(self.demand), self.batches))
        for step, weight in enumerate(weights):
            if step % self.review == 0 and step + self.lead < len(weights):
                if step == 0 and first_order is not None:
                    order = first_order.astype(np.float32)[:, None]
                else:
                    order = self.order(rule, self._counted(stock), step)
                    if costs.fixed.any():
                        placed = self._by_batch(order > 0)
                        cost += weights[step + self.lead] * costs.fixed[:, None] * placed
                stock = stock.with_order(order, self._lead_time(step))
            stock, flow = stock.advance(self.demand[:, step], self.backorders)
            waste = self._by_batch(flow.waste)
            own_waste += waste * (step < self.lead + stock.shelf_life[:, None])
            if weight:
                cost += weight * (self._held_and_short(flow) + costs.waste[:, None] * waste)
        return PathOutcome(cost, own_waste)

    def _held_and_short(self, flow: Flow) -> Floats:
        """Return one step's holding and shortage costs."""
        held, short = flow.closing, flow.short
        if self.backorders.any():
            held = np.maximum(held, 0)
            short = np.where(self.backorders[:, None], np.maximum(-flow.lowest, 0), short)
        holding, shortage = self.costs.holding[:, None], self.costs.shortage[:, None]
        return holding * self._by_batch(held) + shortage * self._by_batch(short)

    def _by_batch(self, units: Units) -> Floats:
        """Return the mean over each batch of paths."""
        units = np.broadcast_to(units, self.demand[:, 0].shape).astype(np.float32, copy=False)
        return np.einsum("ibp->ib", units.reshape(len(units), self.batches, BATCH)) / BATCH

    def _lead_time(self, step: int) -> Units:
        return np.full(1, self.lead) if self.lead_times is None else self.lead_times[:, step]
