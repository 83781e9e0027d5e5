"""`plan` and `reorder`: from the settings and the sales to a whole order.

`plan` gives one order, after which leftovers are lost. `reorder` gives today's, for stock that
carries over. They differ only in their terms.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.order_table import outlook, whole_order
from newsvendor_cli.catalogue.orders import OrderProblem, Placed, place
from newsvendor_cli.catalogue.settlement import spend_curve
from newsvendor_cli.catalogue.whole_order import WholeOrder
from newsvendor_cli.commands.base import Content, Context, MainTable, Result, called, documented
from newsvendor_cli.commands.explain import Explanation, ItemExplanation, ReorderExplanation
from newsvendor_cli.commands.stated import model_for
from newsvendor_cli.commands.terms import (
    check_repeated_order,
    check_single_order,
    currency,
    order_terms,
)
from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.projection import check_size, projected
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.read.cells.files import release_memory
from newsvendor_cli.report.blocks import Block, Section, terminal_lines
from newsvendor_cli.report.orders import documents, first_to_review, order_blocks, spend_chart
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import split_column
from newsvendor_cli.settings.keywords import PlanSettings, ReorderSettings, Source
from newsvendor_cli.workers import Pool, one_thread
from newsvendor_cli.write.tables import parts_of

_DECIMALS = 4

_CARRIES_OVER = (
    "plan takes what is left at the end as lost, but for its salvage. If this stock carries over "
    "and is ordered again, use `newsvendor reorder`"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Orders(WholeOrder, Result):
    """A whole order: its `table`, `totals`, `review` and `suppliers`. `print` gives it in words.

    `curve`, `projection` and the page take more work, which is done when they are first asked for.
    """

    _settings: Settings
    _problem: OrderProblem
    _placed: Placed
    _explained: ItemExplanation | None = None

    _shown = ("table",)

    @property
    def output(self) -> pd.DataFrame:
        """The table in the layout that was asked for, as the command writes it."""
        return self.in_layout(self._settings["layout"])

    @property
    def lines(self) -> list[str]:
        return terminal_lines(self.blocks())

    @cached_property
    def curve(self) -> pd.DataFrame | None:
        """What other spends would buy; None with no budget and no overall fill rate."""
        settled, profit = self._placed.settled, self.totals["expected_profit"]
        return spend_curve(settled, profit) if settled and self.limits.shared else None

    @cached_property
    @one_thread()
    def projection(self) -> pd.DataFrame:
        """For `reorder`, by item and `date`: the means of `order`, `order_value`, `demand`,
        `short`, `closing_stock` and `stock_value`."""
        if not self.terms.carries_over:
            raise InputError("plan gives a single order, so it has no projection. Use reorder.")
        if self.projected is not None:
            return self.projected.round(_DECIMALS)
        today, periods = self._placed.figures["order"], self._settings["ahead"]
        return projected(self._problem, today, periods, Pool()).round(_DECIMALS)

    @one_thread()
    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        from newsvendor_cli.report.html.order import items_shown, order_page

        return order_page(self, outlook(self._problem, *items_shown(self)), self.curve)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.totals,
            "model": self.model,
            "covers": self.covers,
            "summary": self.summary,
            "account": self.account,
            "warnings": self.warnings,
            "review": first_to_review(self.review),
            **({"suppliers": self.suppliers} if "supplier" in self.labels else {}),
            **({"explanation": self._why} if self._why else {}),
        }

    def blocks(self) -> Sequence[Block]:
        return [*order_blocks(self), Section("", self._why)]

    def remarks(self) -> Mapping[str, Sequence[str]]:
        return {"Warning": self.warnings}

    def main_table(self, settings: Settings) -> MainTable:
        layout, parts = settings["layout"], None
        in_sheets = "split_by" in settings or str(settings["out"]).lower().endswith(".xlsx")
        if self.terms.network and layout == "send" and in_sheets:
            parts = documents(self)
        elif "split_by" in settings:
            attributes, column = self._problem.catalogue.attributes, split_column(settings)
            values = attributes[column].iloc[self.items] if column else self.table["date"]
            split = parts_of(self.table, values)
            parts = {value: self.in_layout(layout, part) for value, part in split.items()}
        totalled = ("order", "order_value") if layout == "send" else ()
        return MainTable("orders", self.output, totalled, parts)

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        files = dict(self._explained.other_files(settings) if self._explained else {})
        if (path := settings["plot"]) and not files and self.curve is not None:
            from newsvendor_cli.report.figures.charts import figure_of

            files[path] = figure_of([spend_chart(self, self.curve)])
        return files | ({path: self.projection} if (path := settings.get("projection")) else {})

    @property
    def _why(self) -> list[str]:
        return self._explained.lines if self._explained and "explain" in self._settings else []

    def __str__(self) -> str:
        return "\n".join(self.lines)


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
        return _orders_for(_problem_for(settings, context, sales), settings, context.pool).output


@documented("plan")
def plan_orders(sales: Source, **keywords: Unpack[PlanSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers and spend curve.

    >>> orders = plan_orders("examples/sales.csv", horizon=4, price=10, cost=6, budget=600)
    >>> orders.totals["spend"]
    600.0
    """
    with called("plan", keywords) as (settings, context):
        return _orders_for(_problem_for(settings, context, sales), settings, context.pool)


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
        return _explain_item(_problem_for(settings, context, sales), settings, context.pool, item)


@documented("reorder")
def reorder(sales: Source, **keywords: Unpack[ReorderSettings]) -> pd.DataFrame:
    """Today's order for every item whose stock carries over, as `newsvendor reorder` writes it.

    `attrs` has the totals, what was read, and the warnings, as in `plan`.

    >>> orders = reorder("examples/sales.csv", lead_time=2, holding_cost=0.1, shortage_cost=4)
    >>> list(orders.columns[:3])
    ['item', 'order', 'arrival']
    """
    with called("reorder", keywords) as (settings, context):
        return _orders_for(_problem_for(settings, context, sales), settings, context.pool).output


@documented("reorder")
def reorder_orders(sales: Source, **keywords: Unpack[ReorderSettings]) -> Orders:
    """The same table, with its totals, review list, suppliers, spend curve and projection.

    >>> reorder_orders("examples/sales.csv", cost=6, budget=120, lead_time=1).totals["spend"]
    120.0
    """
    with called("reorder", keywords) as (settings, context):
        return _orders_for(_problem_for(settings, context, sales), settings, context.pool)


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
        return _explain_item(_problem_for(settings, context, sales), settings, context.pool, item)


def run(settings: Settings, context: Context, sales: Source) -> Result:
    """Work out only what the command was asked for: the orders, one item's reasons, or both."""
    problem = _problem_for(settings, context, sales)
    terms, costs = problem.terms, problem.terms.costs
    written_off = ~np.isnan(costs.unit_profit) & ~costs.floor & (terms.stock.position > 0)
    if not terms.carries_over and written_off.any():
        context.tell("Note", [_CARRIES_OVER])
    context.tell("", [*problem.catalogue.history.summary, *problem.catalogue.account])
    context.tell("Warning", problem.catalogue.warnings)

    item = settings["explain"]
    if item is None and ("plot" not in settings or problem.limits.shared):
        return _orders_for(problem, settings, context.pool)
    writes = settings["out"] not in (None, Path("-"))
    wanted = writes or context.as_json or settings.given(("report", "projection", "ahead"))
    if item is not None and not wanted:
        return _explain_item(problem, settings, context.pool, item)
    row, orders = _row_of(item, problem, settings), _orders_for(problem, settings, context.pool)
    return replace(orders, _explained=_explanation(problem, row, orders))


def _problem_for(settings: Settings, context: Context, sales: Source) -> OrderProblem:
    """Read the files and fit the model. What the settings alone get wrong is refused first."""
    model, is_plan = model_for(settings), settings.command == "plan"
    (check_single_order if is_plan else check_repeated_order)(settings)
    if (split_column(settings) or "").casefold() == "date":
        hint = "For each coming date's orders apart, use plan with --each-period"
        context.tell("Warning", [f"--split-by date looks for a column of your own files. {hint}"])
    if is_plan and settings["layout"] == "grid" and not settings["each_period"]:
        raise InputError(
            "layout grid has a column for each coming period, so plan needs "
            "--each-period. For a list of what to order, use --layout send."
        )
    catalogue = catalogue_for(sales, settings, [model])
    if _looks_ahead(settings):
        check_size(len(catalogue), settings["ahead"])
    catalogue, _, terms, limits, periods = order_terms(settings, catalogue, model)
    if terms.network:  # a warehouse with no customers is no new shop
        uplift = np.where(terms.network.sells, catalogue.columns.get("uplift", 1), 0)
        catalogue = replace(catalogue, columns={**catalogue.columns, "uplift": uplift})
    forecasts = catalogue.forecasts(model, terms.horizon, terms.start, terms.reach)
    return OrderProblem(catalogue, terms, forecasts, limits, periods)


def _orders_for(problem: OrderProblem, settings: Settings, pool: Pool) -> Orders:
    """Order for the whole catalogue."""
    placed, catalogue = place(problem, pool), problem.catalogue
    release_memory()
    kept = [*settings.get("keep", ()), *filter(None, [split_column(settings)])]
    whole = whole_order(problem, placed, kept, pool)
    order = Orders(**vars(whole), _settings=settings, _problem=problem, _placed=placed)
    order = replace(order, buyer=settings.get("buyer", ""), currency=currency(settings, catalogue))
    if _looks_ahead(settings):
        a_week = settings["layout"] == "grid" and order.timeline.calendar.daily
        periods = DAYS_IN_WEEK if a_week and "ahead" not in settings else settings["ahead"]
        table = projected(problem, placed.figures["order"], periods, pool)
        is_bought = np.repeat(order.destination.to_numpy() == "", periods)
        purchases = table.assign(order=table["order"].where(is_bought))
        by_date = purchases.groupby("date", sort=False).sum(numeric_only=True, min_count=1)
        ahead = by_date.round(_DECIMALS).reset_index().to_dict("records")
        order = replace(order, totals=order.totals | {"ahead": ahead}, projected=table)
    order.table.attrs.update(
        order.totals, summary=order.summary, warnings=order.warnings, account=order.account
    )
    return order


def _explain_item(problem: OrderProblem, settings: Settings, pool: Pool, item: str | None) -> Any:
    """Explain one item. The other items are ordered for only if its order depends on theirs."""
    row = _row_of(item, problem, settings)
    is_tied = problem.limits.binding or problem.periods or problem.terms.network
    return _explanation(problem, row, _orders_for(problem, settings, pool) if is_tied else None)


def _explanation(problem: OrderProblem, row: int, orders: Orders | None) -> ItemExplanation:
    periods = orders.table[orders.items == row] if orders and orders.periods else None
    kind = ReorderExplanation if problem.terms.carries_over else Explanation
    return kind(problem, row, orders._placed if orders else None, periods)


def _row_of(item: str | None, problem: OrderProblem, settings: Settings) -> int:
    """Find the item to explain. A catalogue of one needs no name."""
    if item is not None:
        return problem.catalogue.find(str(item), ignore_case=bool(settings["ignore_case"]))
    if len(problem.catalogue) > 1:
        raise InputError("--plot draws one item. Name it with --explain ITEM.")
    return 0


def _looks_ahead(settings: Settings) -> bool:
    """Whether a run of `reorder` needs its projection."""
    asked = settings.given(("ahead", "projection")) or settings["layout"] == "grid"
    return settings.command == "reorder" and bool(asked)
