"""The repeated order of `reorder`: it arrives after a lead time, and stock carries over."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from newsvendor_cli.catalogue.offer import ItemOffer, Margin, demand_covered
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.allocation.offer import Worth
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import MOST_COUNTED
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.cover import cover_if_sold_within
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.levels import levels_at_margin
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.search import first_true, first_true_of_all
from newsvendor_cli.core.terms import tidy


class RepeatedOffer(ItemOffer):
    """Today's order of each item, with the levels (s, S) that outlast it."""

    def __init__(self, terms: ItemTerms, forecast: Forecast) -> None:
        assert terms.inventory
        items = len(forecast.demand.mean)
        inventory = terms.inventory.for_each(items)
        stock = terms.stock.for_each(items).as_promised(inventory.lead_time)
        self.coming = ComingDemand(forecast.window)
        if terms.breaks.exist.any():
            # Later orders are taken to reach one break, or else to pay the list price.
            most = np.minimum(terms.max_stock, demand_covered(terms, forecast))
            self.usual_least, self.usual_share, _ = terms.usual_tier(forecast.demand, most)
            least = np.maximum(inventory.rules.min_order, self.usual_least)
            premium = terms.cost * (1 - self.usual_share)
            inventory = replace(
                inventory,
                rules=replace(inventory.rules, min_order=least),
                premium=np.where(premium > 0, premium, np.inf),
            )
        self.decision = decision = ReorderDecision(self.coming, inventory, stock, terms.seed)
        self._floor = decision.least_for_targets(terms.rules)
        if (has_fixed_cost := terms.rules.fixed_cost > 0).any():
            gap = decision.order_up_to - decision.reorder_point - decision.unit
            self.lot = np.where(has_fixed_cost, np.maximum(gap, 0), 0)
        demand = decision.cycle.demand
        countable = Note(
            "demand_unbounded",
            f"its mean demand is infinite or over {MOST_COUNTED:g} units "
            "(use another model, a prior, or larger units)",
            ~(demand <= MOST_COUNTED),
        )
        runs_out = self._runs_out()
        notes: Notes = (
            Note("runs_out", "it is likely to run out before this order can arrive", runs_out),
            Note("no_demand", "no demand is expected, so there is no fill rate", demand == 0),
            Note(
                "expiring",
                "some of its stock is likely to expire unsold (sell it first, or mark it down)",
                decision.ageing.on_hand_at_risk.chance > 0.5,
            ),
            Note(
                "target_out_of_reach",
                "no order meets its target, as it would expire before the next one arrives "
                "(order more often)",
                decision.out_of_reach,
            ),
        )
        unanswered = applying((*terms.unanswered, *forecast.unanswered, countable))
        notes = applying((*forecast.notes, *terms.notes, *notes))
        forecast = replace(forecast, notes=notes, unanswered=unanswered)
        usable = decision.position - np.floor(decision.cycle.expired) - decision.cycle.idle
        super().__init__(terms, forecast, demand=demand, step=decision.step, usable=usable)

    @property
    def _usual_order(self) -> Floats:
        return self.decision.order

    def levels(self, margin: Margin | None = None) -> tuple[Floats, Floats]:
        """Return the reorder point s and the level S. A supplier's minimum does not move them.

        They come down to the bounds together, and keep the distance between them.
        """
        decision = self.decision
        point, level = decision.reorder_point, decision.order_up_to
        if margin:
            point, level = levels_at_margin(
                decision, self.coming, margin.charge, margin.by_value, margin.order
            )
        unusable, unit = decision.position - self.usable, decision.unit
        by_buyer = np.minimum(self.terms.max_stock, np.floor(self.covered / unit) * unit)
        highest = np.minimum(self.ceiling + unusable + self.lot, by_buyer)
        if (excess := np.fmax(level - highest, 0)).any():
            # A lot too large for the room would push the point below 0, which means never.
            lowest = np.minimum(point, np.floor(highest / 2) - (highest == 0))
            point, level = tidy(np.maximum(point - excess, lowest)), np.minimum(level, highest)
        never = np.minimum(decision.position, 0) - unit
        idle = self.terms.blocked | self.ended | self.unsolved
        return np.where(idle, never, point), np.where(idle, 0, level)

    def weighed(self, order: Floats) -> Floats:
        """A price break may call for far more than the decision's programme looks at. So the units
        beyond its level add at least their `_cost_of_excess`."""
        decision, has_breaks = self.decision, self.terms.breaks.exist
        cost = decision.cost(order)
        if has_breaks.any() and (larger := has_breaks & (order > self._to_level)).any():
            at_least = self._cost_before_excess + self._cost_of_excess(order)
            cost = np.where(larger, np.maximum(cost, at_least), cost)
        cost += decision.terms.rules.fixed_cost * (order > 0)
        return np.where(decision.terms.excess_costs, -cost, np.nan)

    def figures(self, order: Floats, margin: Margin | None = None) -> dict[str, Floats]:
        """Two are for `StockHealth`. `periods_of_cover` is NaN unless the stock soon sells, and
        `own_level` is the level that the item would have if it could be bought freely."""
        decision, (point, level) = self.decision, self.levels(margin)
        held_back = self.terms.blocked | (margin is not None)
        has_aim = decision.terms.priced | ~np.isnan(decision.terms.target)
        stock, reach = decision.stock.position.clip(0), self.terms.reach
        assert reach is not None
        soon = np.broadcast_to(reach.clip(0, self.terms.year), len(stock))
        waste = {} if decision.stock.expiring is None else {"expected_waste": decision.waste(order)}
        return {
            "order": order,
            "stock_at_arrival": decision.cycle.opening,
            "service_level": decision.cycle.service_level(order),
            "fill_rate": decision.fill_rate(order),
            "reorder_point": point,
            "order_up_to": level,
            "mean_demand": self.demand,
            "periods_of_cover": cover_if_sold_within(self.coming, stock, soon),
            "own_level": np.fmax(level, decision.order_up_to * (held_back & has_aim)),
            **waste,
        }

    def _at(self, order: Floats) -> Worth:
        return Worth(self._value(order), self.decision.cycle.served(order))

    def _value(self, order: Floats) -> Floats:
        priced = self.decision.terms.priced
        return np.where(priced, self.weighed(order) if priced.any() else 0, np.nan)

    @cached_property
    def _to_level(self) -> Floats:
        """The order that reaches the decision's level, or its own order if that is more."""
        return np.maximum(self._usual_order, self.decision.order_up_to - self.decision.position)

    @cached_property
    def _cost_before_excess(self) -> Floats:
        return self.decision.cost(self._to_level) - self._cost_of_excess(self._to_level)

    def _cost_of_excess(self, order: Floats) -> Floats:
        """Return h·e² / 2μ, to hold the e units beyond the level at mean demand μ, plus the price
        of all the units that are expected to outlast their life, or else a year.

        Where the forecast does not reach so far, that of its reach is scaled up.
        """
        terms, excess = self.decision.terms, order - self._to_level
        life = np.minimum(terms.lead_time + self.decision.stock.shelf_life, self.terms.year)
        known = np.minimum(life, terms.reach)
        demand, scale = self.coming.over(known), life / known
        unsold = scale * demand.at((self.usable + order) / scale).leftover
        rate = np.fmax(demand.mean / known, self.demand / terms.review_period).clip(1e-9)
        holding = terms.holding_cost * excess * np.minimum(excess / (2 * rate), life)
        return np.nan_to_num(holding) + np.nan_to_num(self.terms.cost * unsold)

    def _peak_in_tier(self, share: Floats, smallest: Floats) -> Floats:
        """A price below the usual one is no reason to buy more than it takes to get it."""
        decision, unit = self.decision, self.decision.unit
        dearer, peak = self._dearer(share) + 0 * unit, self._usual_order.copy()
        wanted = np.nan_to_num(decision.order_up_to - decision.position)
        peak[dearer > 0] = 0
        rows = np.flatnonzero((dearer > 0) & (wanted > smallest))
        wanted = wanted[rows] / unit[rows]

        def is_enough(units: Floats, which: Ints) -> Mask:
            its, order = rows[which], units * unit[rows[which]]
            saved = decision.cost(order, its) - decision.cost(order + unit[its], its)
            return (units >= wanted[which]) | ~(saved > dearer[its] * unit[its])

        peak[rows] = first_true(is_enough, wanted, wanted / 8, whole=True) * unit[rows]
        return peak

    def _peak(self, charge: Floats, served: bool) -> Floats:
        """With backorders, the first units only fill what is waiting, and serve no new demand.

        So the search starts beyond them, where the stock just meets mean demand.
        """
        terms, near = self.decision.terms, self._usual_order
        if served and terms.backorders.any():
            to_mean = self.coming.over(terms.horizon).mean - self.decision.position
            near = np.where(terms.backorders & np.isfinite(to_mean), np.fmax(near, to_mean), near)
        benefit = self.decision.cycle.served if served else self._value
        return self._peak_by_search(benefit, charge, near)

    def covering(self, level: float) -> Floats:
        """Where no order has that level, it applies until the order expires, as a target does."""
        decision, unit = self.decision, self.decision.unit
        while_fresh = decision.highest_service_level < level

        def covers(units: Floats) -> Mask:
            service_level = decision.cycle.service_level(units * unit, while_fresh)
            return (self.most == 0) | ~(service_level < level)

        guess = np.nan_to_num(self.own) / unit
        return self._within(tidy(first_true_of_all(covers, guess, guess / 8, whole=True) * unit))

    def _runs_out(self) -> Mask:
        """Where some demand of the lead time is more likely than not to find the shelf empty."""
        terms, stock = self.decision.terms, self.decision.stock
        runs_out = self.decision.cycle.lost_before >= self.decision.unit
        if (waits := terms.backorders & (terms.lead_time > 0)).any():
            supply = np.maximum(stock.supply(terms.lead_time), 0)
            lasts = self.coming.over(np.where(waits, terms.lead_time, 1)).at(supply).service
            runs_out |= waits & (lasts < 0.5)
        return runs_out
