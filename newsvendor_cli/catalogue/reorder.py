"""The repeated order of `reorder`: it arrives after a lead time, and stock carries over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from newsvendor_cli.catalogue.columns import Columns, Labels
from newsvendor_cli.catalogue.orderer import Claims, Orderer
from newsvendor_cli.core.allocation.offer import Worth, peak_by_search
from newsvendor_cli.core.answer import MOST_COUNTED
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.cost_to_go import look_ahead
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.notes import Note, Notes, applying, noted
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.terms import Costs, OrderingRules


@dataclass(frozen=True, kw_only=True)
class RepeatedOrder(Orderer):
    terms: InventoryTerms
    notes: Notes = ()
    """What had to be assumed about some items."""
    dates: list[str]
    """Where each coming period starts, as far as the longest horizon."""
    seed: int
    """It chooses the paths of demand."""

    carries_over = True

    @property
    def costs(self) -> Costs:
        """A unit short loses p, and a unit left over is held for the periods at stake."""
        terms = self.terms
        shortage = np.where(terms.priced, terms.shortage_cost, np.nan)
        holding = terms.holding_cost * terms.periods_at_stake
        return Costs.of(shortage, holding, service_level=terms.target)

    @property
    def rules(self) -> OrderingRules:
        return self.terms.rules

    @property
    def lead_time(self) -> Ints:
        return self.terms.lead_time

    @property
    def reach(self) -> Floats:
        return look_ahead(self.terms)

    def lines(self, forecast: Forecast) -> "ReorderLines":
        return ReorderLines(self, forecast)


class ReorderLines:
    """A chunk's part in the whole order of `reorder`. It keeps the `Lines` contract."""

    def __init__(self, orderer: RepeatedOrder, forecast: Forecast) -> None:
        items = len(forecast.demand.mean)
        terms, stock = orderer.terms.for_each(items), orderer.stock.for_each(items)
        self.decision = decision = ReorderDecision(
            ComingDemand(forecast.window), terms, stock, orderer.seed
        )
        self.demand, self.step, self.least = decision.cycle.demand, decision.step, decision.least
        self.cautions, self._dates = forecast.cautions, orderer.dates
        countable = Note(
            "demand_unbounded",
            f"its mean demand is infinite or over {MOST_COUNTED:g} units "
            "(use another model, a prior, or larger units)",
            ~(self.demand <= MOST_COUNTED),
        )
        self.unanswered = applying((*orderer.unanswered, *forecast.unanswered, countable))
        stopped = (*self.unanswered, *(n for n in forecast.notes if n.code == "discontinued"))
        self._stopped = noted(stopped, len(self.demand))
        runs_out = (decision.cycle.lost_before > 0) | (decision.cycle.opening < 0)
        notes = (
            Note(
                "runs_out",
                "it is likely to run out before this order can arrive",
                runs_out & (terms.lead_time > 0),
            ),
            Note("no_demand", "no demand is expected, so there is no fill rate", self.demand == 0),
        )
        self.notes = applying((*forecast.notes, *orderer.notes, *notes))

    @cached_property
    def own(self) -> Floats:
        return np.where(self._stopped, 0, self.decision.order)

    @property
    def floor(self) -> Floats:
        return self.decision.floor * ~self._stopped

    def at(self, order: Floats) -> Worth:
        terms = self.decision.terms
        cost = self.decision.cost(order) + terms.rules.fixed_cost * (order > 0)
        return Worth(np.where(terms.priced, -cost, np.nan), self.decision.cycle.served(order))

    def peak(self, charge: Floats, served: bool) -> Floats:
        return peak_by_search(self, charge, served)

    def claims(self) -> Claims:
        return Claims(service=self.decision.cycle.service_level(self.own))

    def columns(self, order: Floats) -> Columns:
        """Where the whole order moves a row, its levels move to agree with its order."""
        decision, position = self.decision, self.decision.stock.position
        point, level = decision.reorder_point, decision.order_up_to
        raised = (order != self.own) & (order > 0)
        level = np.where(raised, position + order, level) * ~self._stopped
        point = np.where(raised, np.clip(point, position, level - decision.unit), point)
        dropped = self._stopped | ((order == 0) & (self.own > 0))
        return {
            "order": order,
            "arrival": Labels(self._dates, decision.terms.lead_time),
            "stock_at_arrival": decision.cycle.opening,
            "service_level": decision.cycle.service_level(order),
            "fill_rate": decision.fill_rate(order),
            "reorder_point": np.where(dropped, np.minimum(position, 0) - decision.unit, point),
            "order_up_to": level,
            "order_value": order,
            "note": order,
            "mean_demand": self.demand,
        }
