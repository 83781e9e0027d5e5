"""`plan` and `explain`."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.api.evidence import model_for
from newsvendor_cli.api.explaining import ItemExplanation
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.api.knowledge import catalogue_for, start_of
from newsvendor_cli.api.orderers import check_single_order, limits_for, single_order_for
from newsvendor_cli.api.solutions import Solution
from newsvendor_cli.api.whole_order import Orders, Planner, check_layout
from newsvendor_cli.catalogue.orders import OrderInputs
from newsvendor_cli.catalogue.plan import PlanLines
from newsvendor_cli.core.answer import Answer
from newsvendor_cli.report.catalogue_text import (
    coverage,
    period_lines,
    reasoning_lines,
)
from newsvendor_cli.report.decision_text import solution_lines
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.catalogue import PlanSettings
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.workers import Pool

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@documented("plan")
def plan(sales: Source, **settings: Unpack[PlanSettings]) -> pd.DataFrame:
    """An order for every item of a sales table or file, as `newsvendor plan` writes it.

    `attrs` has the totals, such as `spend` and `overall_fill_rate`. `attrs["summary"]` says what
    was read, and `attrs["warnings"]` what needs a look.

    >>> orders = plan("examples/sales.csv", horizon=4, price=10, cost=6)
    >>> list(orders.columns[:3])
    ['item', 'order_up_to', 'order']
    """
    return plan_orders(sales, **settings).output


@documented("plan")
def plan_orders(sales: Source, **settings: Unpack[PlanSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers and spend curve.

    >>> orders = plan_orders("examples/sales.csv", horizon=4, price=10, cost=6, budget=600)
    >>> orders.totals["spend"]
    600.0
    """
    given = checked("plan", settings)
    with pool_for(given) as pool:
        return planner_for(sales, given, pool).orders


@documented("plan")
def explain(
    sales: Source, item: str | None = None, **settings: Unpack[PlanSettings]
) -> "Explanation":
    """Why `plan` gives this item its order. Join the parts of a longer key with commas.

    >>> why = explain("examples/sales.csv", "mug", horizon=4, model="poisson", price=10, cost=6)
    >>> why.lines[0]
    'Item mug, under model poisson'
    """
    given = checked("plan", settings)
    with pool_for(given) as pool:
        return Explanation(planner_for(sales, given, pool), item)


def planner_for(source: Source, settings: Settings, pool: Pool) -> Planner:
    model = model_for(settings)
    check_single_order(settings)
    check_layout(settings)
    catalogue = catalogue_for(source, settings, [model])
    items, start = item_settings(settings, catalogue.columns), start_of(catalogue, settings)
    orderer, about_terms = single_order_for(settings, items, start)
    forecasts = catalogue.forecasts(
        model, orderer.horizon, start=start, each_period=bool(settings["each_period"])
    )
    limits, about_limits = limits_for(settings, items, catalogue, forecasts.periods)
    warnings = [*catalogue.warnings, *about_terms, *about_limits]
    inputs = OrderInputs(catalogue, items, orderer, forecasts, limits, warnings)
    return Planner(inputs, coverage(catalogue.history, forecasts.horizon, start), settings, pool)


class Explanation(ItemExplanation):
    """One item of a plan. `print` gives it in words."""

    _shown = ("item", "solution")

    def __init__(self, planner: Planner, item: str | None) -> None:
        catalogue, _, orderer, forecasts, limits, _ = planner.inputs
        super().__init__(catalogue, forecasts, planner.settings, item)
        rows, row = self._rows, self._rows.start
        self._inputs, self._horizon = planner.inputs, forecasts.horizon[rows]
        alone = orderer.rows(rows).lines(self.forecast)
        free = alone.free
        assert isinstance(free, PlanLines)
        self._own, self.notes = alone.own[0], self._own_notes(alone)
        self.answer = replace(free.answer, decision=free.decision(alone.own))
        self._periods: pd.DataFrame | None = None
        answered, self._tied = not free.unanswered, limits.binding
        if forecasts.periods:
            self._periods = planner.orders.table[planner.orders.items == row]
        elif self._tied:
            order = planner.orders.table["order"].to_numpy()[rows]
            self.notes, answered = planner.orders.notes_of(row), answered and not np.isnan(order[0])
            self.answer = replace(self.answer, decision=free.decision(np.nan_to_num(order)))
        shown = (
            self.answer if self.answer.decision.order[0] == free.own[0] else _imposed(self.answer)
        )
        self.solution: Solution[float] | None = Solution(shown, False) if answered else None
        """Its order and predictive distribution; None if it has no answer."""

    def draw(self, ax: "Axes") -> None:
        """Its sales and its forecast against time."""
        from newsvendor_cli.report.figures.history import draw_history

        begins = self._inputs.catalogue.now + self._inputs.forecasts.start
        forecast = self.forecast if self.solution else None
        draw_history(ax, self.item, self.panel, forecast, begins, self._horizon.item())

    def figure(self) -> "Figure":
        """That, above its demand and its profit with the order marked."""
        from newsvendor_cli.report.figures.decision import draw_demand, draw_profit
        from newsvendor_cli.report.figures.style import canvas

        decided = self.solution is not None and self._periods is None
        figure, axes = canvas(3 if decided else 1, size=(7.2, 2.8))
        self.draw(axes[0])
        for draw, ax in zip((draw_demand, draw_profit), axes[1:], strict=False):
            draw(ax, {"": self.answer.decision})
        return figure

    @cached_property
    def history(self) -> pd.Series:
        """Its sales by period, as the model saw them."""
        calendar = self.panel.calendar
        starts = calendar.starts(range(self.panel.periods))
        index = pd.to_datetime(starts, unit="D") if calendar.dated else starts
        return pd.Series(self.panel.sales[0], index, name=self.item)

    def _reasons(self) -> list[str]:
        if not self.solution:
            return []
        start = self._inputs.forecasts.start
        lines = self._model.explain(self._model.evidence(self.panel), self._horizon.item(), start)
        if self._periods is not None:
            return [*lines, *period_lines(self._periods)]
        covers = coverage(self._inputs.catalogue.history, self._horizon, start)
        why = reasoning_lines(covers, self.answer.decision, self._own if self._tied else None)
        return [*lines, *why, *solution_lines(self.solution.to_dict())]

    def to_dict(self) -> dict[str, Any]:
        figures = self.solution.to_dict() if self.solution else {}
        if self._periods is not None:
            figures = {"orders": self._periods}
        return {"item": self.item, **figures, "notes": self.notes, "explanation": self.lines}


def _imposed(answer: Answer) -> Answer:
    """Profit did not decide this order, so it has no range of orders that are nearly as good."""
    terms = answer.decision.terms
    terms = replace(terms, costs=replace(terms.costs, floor=np.ones(1, bool)))
    return replace(answer, decision=replace(answer.decision, terms=terms))
