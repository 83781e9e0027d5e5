"""The single order of `plan`: it covers each item's horizon, and what is left is lost."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from newsvendor_cli.catalogue.columns import Columns, Labels
from newsvendor_cli.catalogue.lines import Claims, Margin
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.usable_stock import usable_stock
from newsvendor_cli.core import goals
from newsvendor_cli.core.allocation.offer import Worth, peak_by_search
from newsvendor_cli.core.allocation.problem import FREE_LEVEL
from newsvendor_cli.core.answer import FIGURES, answer, further_figures
from newsvendor_cli.core.arrays import Floats, Ragged, aligned, floats
from newsvendor_cli.core.decision import Decision
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules, Terms, in_packs

_CERTAIN = 1 - 1e-12
_USUAL_LEVEL = 0.9
"""The service level at which the stock is judged, for an order that aims at none."""


@dataclass(frozen=True, kw_only=True)
class SingleOrder(Orderer):
    unit_costs: Costs
    ordering_rules: OrderingRules
    start: float = 0
    """The periods from now until the horizon begins."""
    further_columns: tuple[str, ...] = ()
    """The figures that follow the note in the table. They are the same for every chunk."""

    carries_over = False

    @classmethod
    def of(cls, terms: Terms, horizon: Floats, unanswered: Notes = ()) -> Self:
        return cls(
            stock=terms.stock,
            horizon=horizon,
            unanswered=unanswered,
            unit_costs=terms.costs,
            ordering_rules=terms.rules,
            further_columns=further_figures(terms),
        )

    @property
    def costs(self) -> Costs:
        return self.unit_costs

    @property
    def rules(self) -> OrderingRules:
        return self.ordering_rules

    @property
    def lead_time(self) -> Floats:
        return np.zeros(1)

    @property
    def reach(self) -> None:
        return None

    @property
    def terms(self) -> Terms:
        return Terms(self.costs, self.stock, self.rules)

    def unbounded_lines(self, forecast: Forecast) -> "PlanLines":
        return PlanLines(self.at_start(forecast, self.horizon), forecast)

    def at_start(self, forecast: Forecast, horizon: Floats) -> Self:
        """Return the same order, with only the stock that it can count on over this horizon."""
        if not forecast.window:
            return self
        ratio, horizon, _ = aligned(self.costs.ratio, horizon, forecast.demand.mean)
        aimed = (ratio > 0) & (ratio < 1) & np.isnan(self.costs.fill_rate)
        level = np.where(aimed, ratio, _USUAL_LEVEL)
        usable = usable_stock(self.stock, forecast.window, self.start, horizon, level)
        return replace(self, stock=Stock(usable), start=0)

    def by_period(self, rows: Ragged, start: float) -> Self:
        """Return an order for each item and coming period, which `rows` lays out.

        A delivery serves the period in which it arrives. The stock on hand, and what arrives
        before the first period, which begins `start` periods from now, serve that first one.
        """
        each = self.rows(rows.owner)
        first = rows.place == 0
        arrival = int(start) + rows.place
        due = np.pad(each.stock.due, ((0, 0), (0, 1)))  # later periods take the last column, of 0
        row = np.arange(len(due))
        earlier = due[:, : int(start)].sum(axis=1) * first
        arriving = due[row, np.minimum(arrival, due.shape[1] - 1)] + earlier
        return replace(each, stock=Stock(each.stock.on_hand * first, arriving[:, None]))

    def with_finite_orders(self) -> Self:
        """Under a shared limit, an item whose leftovers cost nothing still gets an order."""
        ratio = np.where(self.costs.leftovers_free, FREE_LEVEL, self.costs.ratio)
        return replace(self, unit_costs=replace(self.costs, ratio=ratio))


class PlanLines:
    """A chunk's part in the whole order of `plan`. It keeps the `Lines` contract."""

    def __init__(self, orderer: SingleOrder, forecast: Forecast) -> None:
        forecast = replace(forecast, unanswered=orderer.unanswered + forecast.unanswered)
        self._demand, self._terms = forecast.demand, orderer.terms
        self._further_columns = orderer.further_columns
        self.answer = answer(forecast, self._terms)
        self.unanswered, self.notes = self.answer.unanswered, self.answer.notes
        self.cautions, self.lot, self.most = forecast.cautions, floats(0), floats(np.inf)
        self.usable, self.idle = orderer.stock.position, floats(0)
        self.own, self.demand, self.step = aligned(
            self.answer.decision.order, self._demand.mean, orderer.rules.step(self._demand)
        )

    @property
    def floor(self) -> Floats:
        return np.where(self._terms.costs.floor, self.own, np.nan)

    @property
    def least(self) -> Floats:
        return in_packs(self._terms.rules.min_order, self.step, up=True)

    def at(self, order: Floats) -> Worth:
        terms = self._terms
        stocked = self._demand.at(terms.stock.position + order)
        value = goals.worth(self._demand, terms.costs, stocked)
        return Worth(value - terms.rules.fixed_cost * (order > 0), stocked.stock - stocked.leftover)

    def peak(self, charge: Floats, served: bool) -> Floats:
        """One more unit serves 1 − F(Q) and earns u − (u + w)·F(Q), so the peak is a quantile."""
        costs = self._terms.costs
        if not (served or np.isnan(costs.cvar).all()):
            return peak_by_search(self, charge, served)
        u, w = costs.unit_profit, costs.unit_loss
        level = 1 - charge if served else (u - charge) / np.maximum(u + w, 1e-100)
        inside = (level > 0) & (level < _CERTAIN)
        stock = self._demand.quantile(np.where(inside, level, 0.5)).stock
        order = np.maximum(stock - self._terms.stock.position, 0)
        return np.where(inside, order, np.where(level > 0, np.inf, 0))

    def decision(self, order: Floats) -> Decision:
        """Where a bound or a limit moves a row, its level is the stock that it then holds."""
        own = self.answer.decision
        if np.array_equal(order, own.order):
            return own
        stocked = self._demand.at(self._terms.stock.position + order)
        level = np.where(order > 0, stocked.stock, np.minimum(own.order_up_to, stocked.stock))
        level = np.where(order == own.order, own.order_up_to, level)
        return replace(own, order=order, stocked=stocked, order_up_to=level)

    def covering(self, level: float) -> Floats:
        return self.peak(floats(1 - level), served=True)

    def cover(self) -> Floats:
        return floats(np.nan)

    def claims(self, order: Floats) -> Claims:
        decision = self.decision(order)
        return Claims(decision.expected_profit, decision.service_level)

    def columns(self, order: Floats, margin: Margin | None = None) -> Columns:
        decision = self.decision(order)
        method = np.broadcast_to(self.answer.simulated, len(order)).astype(np.int64)
        return {
            **{name: getattr(decision, name) for name in FIGURES},
            "method": Labels(["exact", "simulation"], method),
            "note": order,
            **{name: getattr(decision, name) for name in self._further_columns},
        }
