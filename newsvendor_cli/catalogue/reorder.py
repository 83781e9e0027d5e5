"""The repeated order of `reorder`: it arrives after a lead time, and stock carries over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsvendor_cli.catalogue.columns import Columns, Labels
from newsvendor_cli.catalogue.lines import Claims, Margin
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.core.allocation.offer import Worth, peak_by_search
from newsvendor_cli.core.answer import MOST_COUNTED
from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.cost_to_go import look_ahead
from newsvendor_cli.core.inventory.cover import cover_if_sold_within
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.levels import levels_at_margin
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.notes import Note, Notes, applying, noted
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import Costs, OrderingRules, tidy


@dataclass(frozen=True, kw_only=True)
class RepeatedOrder(Orderer):
    terms: InventoryTerms
    notes: Notes = ()
    """What had to be assumed about some items."""
    dates: list[str]
    """Where each coming period starts, as far as the longest horizon."""
    arrivals: dict[float, str]
    """For each lead time, in rising order, the first day on which today's order can be sold."""
    seed: int
    """It chooses the paths of demand."""
    year: float
    """The periods in a year."""

    carries_over = True

    @property
    def costs(self) -> Costs:
        """A unit short loses p, and a unit left over is held for the periods at stake.

        With a shelf life of m periods, it also bears one m-th of its waste for each of them.
        """
        terms = self.terms
        shortage = np.where(terms.priced, terms.shortage_cost, np.nan)
        waste = np.nan_to_num(terms.waste_cost) / self.stock.shelf_life
        holding = np.nan_to_num(terms.holding_cost) * (self.stock.shelf_life > 1)
        excess = np.where(waste > 0, holding + waste, terms.holding_cost) * terms.periods_at_stake
        return Costs.of(shortage, excess, service_level=terms.target)

    @property
    def rules(self) -> OrderingRules:
        return self.terms.rules

    @property
    def lead_time(self) -> Floats:
        return self.terms.lead_time

    @property
    def reach(self) -> Floats:
        return look_ahead(self.terms)

    def unbounded_lines(self, forecast: Forecast) -> "ReorderLines":
        return ReorderLines(self, forecast)


class ReorderLines:
    """A chunk's part in the whole order of `reorder`. It keeps the `Lines` contract."""

    def __init__(self, orderer: RepeatedOrder, forecast: Forecast) -> None:
        items = len(forecast.demand.mean)
        terms, stock = orderer.terms.for_each(items), orderer.stock.for_each(items)
        stock = stock.as_promised(terms.lead_time)
        self._coming, self.most = ComingDemand(forecast.window), floats(np.inf)
        self.decision = decision = ReorderDecision(self._coming, terms, stock, orderer.seed)
        self.demand, self.step, self.least = decision.cycle.demand, decision.step, decision.least
        self.cautions, self._arrivals = forecast.cautions, orderer.arrivals
        self._year = orderer.year
        self.usable = decision.position - np.floor(decision.cycle.expired)
        self.idle = decision.position - self.usable
        countable = Note(
            "demand_unbounded",
            f"its mean demand is infinite or over {MOST_COUNTED:g} units "
            "(use another model, a prior, or larger units)",
            ~(self.demand <= MOST_COUNTED),
        )
        self.unanswered = applying((*orderer.unanswered, *forecast.unanswered, countable))
        stopped = (*self.unanswered, *(n for n in forecast.notes if n.code == "discontinued"))
        self._stopped = noted(stopped, len(self.demand))
        notes = (
            Note(
                "runs_out",
                "it is likely to run out before this order can arrive",
                self._runs_out(),
            ),
            Note("no_demand", "no demand is expected, so there is no fill rate", self.demand == 0),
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
        self.notes = applying((*forecast.notes, *orderer.notes, *notes))

    @cached_property
    def own(self) -> Floats:
        return np.where(self._stopped, 0, self.decision.order)

    @property
    def floor(self) -> Floats:
        return self.decision.floor * ~self._stopped

    @property
    def lot(self) -> Floats:
        decision, has_fixed_cost = self.decision, self.decision.terms.rules.fixed_cost > 0
        if not has_fixed_cost.any():
            return floats(0)
        gap = decision.order_up_to - decision.reorder_point - decision.unit
        return np.where(has_fixed_cost, np.maximum(gap, 0), 0)

    def at(self, order: Floats) -> Worth:
        terms = self.decision.terms
        cost = self.decision.cost(order) + terms.rules.fixed_cost * (order > 0)
        return Worth(np.where(terms.priced, -cost, np.nan), self.decision.cycle.served(order))

    def peak(self, charge: Floats, served: bool) -> Floats:
        """With backorders, the first units only fill what is waiting, and serve no new demand.

        So the search starts beyond them, where the stock just meets mean demand.
        """
        terms, near = self.decision.terms, self.own
        if served and terms.backorders.any():
            to_mean = self._coming.over(terms.horizon).mean - self.decision.position
            near = np.where(terms.backorders & np.isfinite(to_mean), np.fmax(near, to_mean), near)
        return peak_by_search(self, charge, served, near)

    def covering(self, level: float) -> Floats:
        """Where no order has that level, it applies until the order expires, as a target does."""
        decision, unit = self.decision, self.decision.unit
        while_fresh = decision.highest_service_level < level

        def covers(units: Floats) -> Mask:
            service_level = decision.cycle.service_level(units * unit, while_fresh)
            return self._stopped | ~(service_level < level)

        guess = np.nan_to_num(self.own) / unit
        return tidy(first_true_of_all(covers, guess, guess / 8, whole=True) * unit)

    def cover(self) -> Floats:
        stock, reach = self.decision.stock.position, look_ahead(self.decision.terms)
        return cover_if_sold_within(self._coming, np.maximum(stock, 0), reach.clip(max=self._year))

    def claims(self, order: Floats) -> Claims:
        return Claims(service=self.decision.cycle.service_level(order))

    def columns(self, order: Floats, margin: Margin | None = None) -> Columns:
        """The levels outlast today's order, so a supplier's minimum does not move them."""
        decision = self.decision
        if margin is None:
            point, level = decision.reorder_point, decision.order_up_to
        else:
            point, level = levels_at_margin(
                decision, self._coming, margin.charge, margin.by_value, margin.order
            )
        never = np.minimum(decision.position, 0) - decision.unit
        arrival = np.searchsorted(list(self._arrivals), decision.terms.lead_time)
        waste = {} if decision.stock.expiring is None else {"expected_waste": decision.waste(order)}
        return {
            "order": order,
            "arrival": Labels(list(self._arrivals.values()), arrival),
            "stock_at_arrival": decision.cycle.opening,
            "service_level": decision.cycle.service_level(order),
            "fill_rate": decision.fill_rate(order),
            "reorder_point": np.where(self._stopped, never, point),
            "order_up_to": level * ~self._stopped,
            "order_value": order,
            "note": order,
            "mean_demand": self.demand,
            **waste,
        }

    def _runs_out(self) -> Mask:
        """Where some demand of the lead time is more likely than not to find the shelf empty."""
        terms, stock = self.decision.terms, self.decision.stock
        runs_out = self.decision.cycle.lost_before >= self.decision.unit
        if (waits := terms.backorders & (terms.lead_time > 0)).any():
            supply = np.maximum(stock.supply(terms.lead_time), 0)
            lasts = self._coming.over(np.where(waits, terms.lead_time, 1)).at(supply).service
            runs_out |= waits & (lasts < 0.5)
        return runs_out
