"""`reorder`: today's order for every item whose stock carries over."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_table import REPEATED_COLUMNS
from newsvendor_cli.catalogue.orders import OrderProblem
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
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
    looks_ahead,
    orders_for,
    result_for,
)
from newsvendor_cli.commands.result import Result
from newsvendor_cli.commands.terms import (
    as_bought,
    check_repeated_order,
    limits_for,
    repeated_terms_for,
)
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.projection import project
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.report.explanation import repeated_order_lines
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.inventory import ReorderSettings
from newsvendor_cli.settings.keywords import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ReorderExplanation(ItemExplanation):
    """One item of `reorder`. `print` gives it in words."""

    figures: dict[str, Any]
    """Its row of the table; empty if it has no answer."""
    projection: pd.DataFrame
    """By `date`: what is `due` and `ordered`, mean `demand` and `closing_stock`, the `low` and
    `high` ends of the stock nine times in ten, the chance of a `stock_out` and, if stock can
    expire, the mean `waste`."""
    _panel: Panel
    _forecast: Forecast
    _now: float
    _on_hand: float

    _shown = ("item", "figures")

    def figure(self) -> "Figure":
        """Draw its sales and forecast, above its projected stock."""
        from newsvendor_cli.report.figures.orders import stock_figure

        if not self.figures:
            raise InputError(f"There is nothing to draw for {self.item}: {self.notes[0]}.")
        return stock_figure(
            self.item, self._panel, self._forecast, self._now, self._on_hand, self.projection
        )

    def to_dict(self) -> dict[str, Any]:
        words = {"notes": self.notes, "explanation": self.lines}
        return {"item": self.item, **self.figures, "projection": self.projection, **words}


@documented("reorder")
def reorder(sales: Source, **keywords: Unpack[ReorderSettings]) -> pd.DataFrame:
    """Today's order for every item whose stock carries over, as `newsvendor reorder` writes it.

    `attrs` has the totals, what was read, and the warnings, as in `plan`.

    >>> orders = reorder("examples/sales.csv", lead_time=2, holding_cost=0.1, shortage_cost=4)
    >>> list(orders.columns[:3])
    ['item', 'order', 'arrival']
    """
    with called("reorder", keywords) as (settings, context):
        return orders_for(_problem(settings, context, sales), settings, context.pool).output


@documented("reorder")
def reorder_orders(sales: Source, **keywords: Unpack[ReorderSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers, spend curve and projection.

    >>> reorder_orders("examples/sales.csv", cost=6, budget=120, lead_time=1).totals["spend"]
    120.0
    """
    with called("reorder", keywords) as (settings, context):
        return orders_for(_problem(settings, context, sales), settings, context.pool)


@documented("reorder")
def explain_reorder(
    sales: Source, item: str | None = None, **keywords: Unpack[ReorderSettings]
) -> ReorderExplanation:
    """Why `reorder` gives this item its order, with its stock until the next one arrives.

    >>> why = explain_reorder("examples/sales.csv", "mug", lead_time=2, service_level=0.9)
    >>> len(why.projection)
    3
    """
    with called("reorder", keywords) as (settings, context):
        problem = _problem(settings, context, sales)
        row = item_row(problem, settings, item)
        return explained(problem, settings, context.pool, row, _explanation)


def run(settings: Settings, context: Context, sales: Source) -> Result:
    return result_for(_problem(settings, context, sales), settings, context, _explanation)


def _problem(settings: Settings, context: Context, sales: Source) -> OrderProblem:
    model = model_for(settings)
    check_repeated_order(settings)
    check_layout(settings, context)
    catalogue = catalogue_for(sales, settings, [model])
    if looks_ahead(settings):
        from newsvendor_cli.loop.projection import check_size

        check_size(len(catalogue), settings["ahead"])
    catalogue = as_bought(settings, catalogue, model)
    items, terms, about_terms = repeated_terms_for(settings, catalogue)
    limits, about_limits = limits_for(settings, items, catalogue)
    if terms.network:  # a warehouse with no customers is no new shop
        uplift = np.where(terms.network.sells, catalogue.columns.get("uplift", 1), 0)
        catalogue = replace(catalogue, columns={**catalogue.columns, "uplift": uplift})
    forecasts = catalogue.forecasts(model, terms.horizon, reach=terms.reach)
    warnings = [*catalogue.warnings, *about_terms, *about_limits]
    return OrderProblem(catalogue, terms, forecasts, limits, warnings)


def _explanation(problem: OrderProblem, item: OneItem, _: Orders | None) -> ReorderExplanation:
    assert isinstance(item.offer, RepeatedOffer)
    terms, stock = item.offer.decision.terms, item.offer.decision.stock
    timeline, order = problem.catalogue.timeline, item.placed.figures["order"][0]
    figures, projection, reasons = dict[str, Any](), pd.DataFrame(), list[str]()
    if not (np.isnan(order) or item.offer.unsolved[0]):
        found = {name: figure.item() for name, figure in item.placed.figures.items()}
        found |= {
            "arrival": timeline.dates(problem.terms.rows(slice(item.row, item.row + 1)).lead_time)[
                0
            ]
        }
        del found["periods_of_cover"]
        figures = {name: found[name] for name in REPEATED_COLUMNS if name in found}
        ahead = project(item.offer.coming, terms, stock, order, problem.terms.seed)
        dates = timeline.dates(np.arange(float(len(ahead.due))))
        projection = pd.DataFrame({"date": dates, **ahead._asdict()})
        if stock.expiring is None:
            del projection["waste"]
        own, period = item.offer.own[0], timeline.calendar.name
        reasons = repeated_order_lines(
            replace(terms, rules=item.offer.terms.rules), stock, figures, own, projection, period
        )
    return ReorderExplanation(
        item.name,
        item.lines(reasons),
        item.notes,
        figures,
        projection,
        item.panel,
        item.forecast,
        timeline.now,
        stock.on_hand[0],
    )
