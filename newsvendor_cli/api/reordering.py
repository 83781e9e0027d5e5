"""`reorder` and `explain_reorder`."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.api.evidence import model_for
from newsvendor_cli.api.explaining import ItemExplanation
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.knowledge import catalogue_for
from newsvendor_cli.api.orderers import check_repeated_order, limits_for, repeated_order_for
from newsvendor_cli.api.repeated_orders import Reorderer, RepeatedOrders
from newsvendor_cli.api.whole_order import Planner, check_layout
from newsvendor_cli.catalogue.columns import gathered
from newsvendor_cli.catalogue.orders import OrderInputs
from newsvendor_cli.catalogue.reorder import ReorderLines, RepeatedOrder
from newsvendor_cli.core.inventory.projection import project
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.projection import check_size
from newsvendor_cli.report.inventory_text import cycle_words, reasoning_lines
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.inventory import ReorderSettings
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.workers import Pool

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented("reorder")
def reorder(sales: Source, **settings: Unpack[ReorderSettings]) -> pd.DataFrame:
    """Today's order for every item whose stock carries over, as `newsvendor reorder` writes it.

    `attrs` has the totals, what was read, and the warnings, as in `plan`.

    >>> orders = reorder("examples/sales.csv", lead_time=2, holding_cost=0.1, shortage_cost=4)
    >>> list(orders.columns[:3])
    ['item', 'order', 'arrival']
    """
    return reorder_orders(sales, **settings).output


@documented("reorder")
def reorder_orders(sales: Source, **settings: Unpack[ReorderSettings]) -> RepeatedOrders:
    """The same table, with its totals, review list, suppliers, spend curve and projection.

    >>> reorder_orders("examples/sales.csv", cost=6, budget=120, lead_time=1).totals["spend"]
    120.0
    """
    given = checked("reorder", settings)
    with pool_for(given) as pool:
        orders = reorderer_for(sales, given, pool).orders
    assert isinstance(orders, RepeatedOrders)
    return orders


@documented("reorder")
def explain_reorder(
    sales: Source, item: str | None = None, **settings: Unpack[ReorderSettings]
) -> "ReorderExplanation":
    """Why `reorder` gives this item its order, with its stock until the next one arrives.

    >>> why = explain_reorder("examples/sales.csv", "mug", lead_time=2, service_level=0.9)
    >>> len(why.projection)
    3
    """
    given = checked("reorder", settings)
    with pool_for(given) as pool:
        return ReorderExplanation(reorderer_for(sales, given, pool), item)


def reorderer_for(source: Source, settings: Settings, pool: Pool) -> Planner:
    model = model_for(settings)
    check_repeated_order(settings)
    check_layout(settings)
    catalogue = catalogue_for(source, settings, [model])
    if settings.given(("ahead", "projection")):
        check_size(len(catalogue), settings["ahead"])
    items, orderer, about_terms = repeated_order_for(settings, catalogue)
    forecasts = catalogue.forecasts(model, orderer.horizon, reach=orderer.reach)
    limits, about_limits = limits_for(settings, items, catalogue)
    warnings = [*catalogue.warnings, *about_terms, *about_limits]
    inputs = OrderInputs(catalogue, items, orderer, forecasts, limits, warnings)
    covers = cycle_words(
        orderer.terms, list(orderer.arrivals.values()), catalogue.history.panel.calendar.name
    )
    return Reorderer(inputs, covers, settings, pool)


class ReorderExplanation(ItemExplanation):
    """One item of `reorder`. `print` gives it in words."""

    _shown = ("item", "figures")

    def __init__(self, planner: Planner, item: str | None) -> None:
        catalogue, _, orderer, forecasts, limits, _ = planner.inputs
        assert isinstance(orderer, RepeatedOrder)
        super().__init__(catalogue, forecasts, planner.settings, item)
        rows, self._now = self._rows, catalogue.now
        self._lines = alone = orderer.rows(rows).lines(self.forecast)
        assert isinstance(alone.free, ReorderLines)
        self._decision, self.notes = alone.free.decision, self._own_notes(alone)
        order, margin = np.where(bool(alone.unanswered), np.nan, alone.own), None
        if limits.binding:
            order = planner.orders.table["order"].to_numpy()[rows]
            self.notes = planner.orders.notes_of(rows.start)
            margin = planner.orders.margin_of(rows)
        self.figures: dict[str, Any] = {}
        """Its row of the table; empty if it has no answer."""
        self.projection: pd.DataFrame = pd.DataFrame()
        """By `date`: what is `due` and `ordered`, mean `demand` and `closing_stock`, the `low` and
        `high` ends of the stock nine times in ten, the chance of a `stock_out` and, if stock can
        expire, the mean `waste`."""
        if not (np.isnan(order[0]) or alone.free.unanswered):
            (self.figures,) = pd.DataFrame(gathered([alone.columns(order, margin)])).to_dict(
                "records"
            )
            del self.figures["order_value"], self.figures["note"]
            coming = ComingDemand(self.forecast.window)
            terms, stock = self._decision.terms, self._decision.stock
            ahead = project(coming, terms, stock, order[0], orderer.seed)
            dates = orderer.dates[: len(ahead.due)]
            self.projection = pd.DataFrame({"date": dates, **ahead._asdict()})
            if stock.expiring is None:
                del self.projection["waste"]

    def _reasons(self) -> list[str]:
        if not self.figures:
            return []
        terms, stock = self._decision.terms, self._decision.stock
        own, period = self._lines.own[0], self.panel.calendar.name
        why = reasoning_lines(terms, stock, self.figures, own, self.projection, period)
        return [
            *self._model.explain(self._model.evidence(self.panel), float(terms.horizon[0])),
            *why,
        ]

    def figure(self) -> "Figure":
        """Its sales and forecast, above its projected stock."""
        from newsvendor_cli.report.figures.inventory import stock_figure

        if not self.figures:
            raise InputError(f"There is nothing to draw for {self.item}: {self.notes[0]}.")
        on_hand = self._decision.stock.on_hand[0]
        return stock_figure(
            self.item, self.panel, self.forecast, self._now, on_hand, self.projection
        )

    def to_dict(self) -> dict[str, Any]:
        words = {"notes": self.notes, "explanation": self.lines}
        return {"item": self.item, **self.figures, "projection": self.projection, **words}
