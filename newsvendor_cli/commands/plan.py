"""`plan`: one order for every item, after which leftovers are lost."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.orders import OrderProblem
from newsvendor_cli.catalogue.single_offer import SingleOffer, periods_as_rows
from newsvendor_cli.commands.context import Context
from newsvendor_cli.commands.functions import called, documented
from newsvendor_cli.commands.models import model_for
from newsvendor_cli.commands.orders import (
    ItemExplanation,
    OneItem,
    Orders,
    check_layout,
    explained,
    item_row,
    orders_for,
    result_for,
)
from newsvendor_cli.commands.result import Result
from newsvendor_cli.commands.solutions import Solution
from newsvendor_cli.commands.terms import (
    check_single_order,
    limits_for,
    single_terms_for,
    with_sources,
)
from newsvendor_cli.core.decision import Decision
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.read.today import start_of
from newsvendor_cli.report.decision_text import solution_lines
from newsvendor_cli.report.explanation import period_lines, single_order_lines
from newsvendor_cli.report.orders import span
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.catalogue import PlanSettings
from newsvendor_cli.settings.keywords import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CARRIES_OVER = (
    "plan takes what is left at the end as lost, but for its salvage. If this stock carries over "
    "and is ordered again, use `newsvendor reorder`"
)


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(ItemExplanation):
    """One item of a plan. `print` gives it in words."""

    solution: Solution[float] | None
    """Its order and predictive distribution; None if it has no answer."""
    _panel: Panel
    _forecast: Forecast | None
    _begins: float
    _horizon: float
    _decision: Decision
    _periods: pd.DataFrame | None
    """Under `each_period`, its rows of the table."""

    _shown = ("item", "solution")

    @property
    def history(self) -> pd.Series:
        """Its sales by period, as the model saw them."""
        calendar = self._panel.calendar
        starts = calendar.starts(range(self._panel.periods))
        index = pd.to_datetime(starts, unit="D") if calendar.dated else starts
        return pd.Series(self._panel.sales[0], index, name=self.item)

    def draw(self, ax: "Axes") -> None:
        """Draw its sales and its forecast against time."""
        from newsvendor_cli.report.figures.orders import draw_history

        draw_history(ax, self.item, self._panel, self._forecast, self._begins, self._horizon)

    def figure(self) -> "Figure":
        """Draw that, above its demand and its profit with the order marked."""
        from newsvendor_cli.commands.curves import curves_of
        from newsvendor_cli.report.figures.curves import draw_demand, draw_profit
        from newsvendor_cli.report.figures.style import canvas

        decided = self.solution is not None and self._periods is None
        figure, axes = canvas(3 if decided else 1, size=(7.2, 2.8))
        self.draw(axes[0])
        for draw, ax in zip((draw_demand, draw_profit), axes[1:], strict=False):
            draw(ax, curves_of({"": self._decision}))
        return figure

    def to_dict(self) -> dict[str, Any]:
        figures = self.solution.to_dict() if self.solution else {}
        if self._periods is not None:
            figures = {"orders": self._periods}
        return {"item": self.item, **figures, "notes": self.notes, "explanation": self.lines}


@documented("plan")
def plan(sales: Source, **keywords: Unpack[PlanSettings]) -> pd.DataFrame:
    """An order for every item of a sales table or file, as `newsvendor plan` writes it.

    `attrs` has the totals, such as `spend` and `overall_fill_rate`. `attrs["summary"]` says what
    was read, and `attrs["warnings"]` what needs a look.

    >>> orders = plan("examples/sales.csv", horizon=4, price=10, cost=6)
    >>> list(orders.columns[:3])
    ['item', 'order_up_to', 'order']
    """
    with called("plan", keywords) as (settings, context):
        return orders_for(_problem(settings, context, sales), settings, context.pool).output


@documented("plan")
def plan_orders(sales: Source, **keywords: Unpack[PlanSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers and spend curve.

    >>> orders = plan_orders("examples/sales.csv", horizon=4, price=10, cost=6, budget=600)
    >>> orders.totals["spend"]
    600.0
    """
    with called("plan", keywords) as (settings, context):
        return orders_for(_problem(settings, context, sales), settings, context.pool)


@documented("plan")
def explain(
    sales: Source, item: str | None = None, **keywords: Unpack[PlanSettings]
) -> Explanation:
    """Why `plan` gives this item its order. Join the parts of a longer key with commas.

    >>> why = explain("examples/sales.csv", "mug", horizon=4, model="poisson", price=10, cost=6)
    >>> why.lines[0]
    'Item mug, under model poisson'
    """
    with called("plan", keywords) as (settings, context):
        problem = _problem(settings, context, sales)
        row = item_row(problem, settings, item)
        return explained(problem, settings, context.pool, row, _explanation)


def run(settings: Settings, context: Context, sales: Source) -> Result:
    problem = _problem(settings, context, sales)
    costs, stock = problem.terms.costs, problem.terms.stock
    if np.any(~np.isnan(costs.unit_profit) & ~costs.floor & (stock.position > 0)):
        context.tell("Note", [_CARRIES_OVER])
    return result_for(problem, settings, context, _explanation)


def _problem(settings: Settings, context: Context, sales: Source) -> OrderProblem:
    model = model_for(settings)
    check_single_order(settings)
    check_layout(settings, context)
    catalogue = catalogue_for(sales, settings, [model])
    start = start_of(catalogue, settings)
    catalogue = with_sources(catalogue, model, lambda c: single_terms_for(settings, c, start)[1])
    items, terms, about_terms = single_terms_for(settings, catalogue, start)
    horizon = np.broadcast_to(terms.horizon, len(catalogue))
    periods = periods_as_rows(horizon) if terms.each_period else None
    limits, about_limits = limits_for(settings, items, catalogue, periods)
    forecasts = catalogue.forecasts(
        model, horizon, reach=terms.reach, start=terms.start, each_period=terms.each_period
    )
    warnings = [*catalogue.warnings, *about_terms, *about_limits]
    return OrderProblem(catalogue, terms, forecasts, limits, warnings, periods)


def _explanation(problem: OrderProblem, item: OneItem, orders: Orders | None) -> Explanation:
    assert isinstance(item.offer, SingleOffer)
    order, rows = item.placed.figures["order"], slice(item.row, item.row + 1)
    timeline, horizon = problem.catalogue.timeline, problem.forecasts.horizon[rows]
    decision = item.offer.decision(np.nan_to_num(order))
    solution: Solution[float] | None = None
    periods, reasons = None, list[str]()
    if orders and problem.periods:
        periods = orders.table[orders.order.items == item.row]
    if not (np.isnan(order[0]) or item.offer.unsolved[0]):
        shown = decision if order[0] == item.offer.answer.decision.order[0] else _imposed(decision)
        solution = Solution(replace(item.offer.answer, decision=shown), False)
        own = item.offer.own[0] if problem.limits.binding else None
        covers = span(timeline, horizon, problem.terms.start)
        reasons = single_order_lines(covers, decision.demand, decision.terms, order[0], own)
        reasons += solution_lines(solution.to_dict())
        reasons = reasons if periods is None else period_lines(periods)
    return Explanation(
        item.name,
        item.lines(reasons),
        item.notes,
        solution,
        problem.forecasts.panel.rows(rows),
        item.forecast if solution else None,
        timeline.now + problem.terms.start,
        horizon.item(),
        decision,
        periods,
    )


def _imposed(decision: Decision) -> Decision:
    """Profit did not decide this order, so it has no range of orders that are nearly as good."""
    costs = replace(decision.terms.costs, floor=np.ones(1, bool))
    return replace(decision, terms=replace(decision.terms, costs=costs))
