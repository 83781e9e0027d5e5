"""What `plan` and `reorder` share: their results, and how much of the work each run needs."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.chain import Chain
from newsvendor_cli.catalogue.offer import ItemOffer
from newsvendor_cli.catalogue.order_table import whole_order
from newsvendor_cli.catalogue.orders import (
    OrderProblem,
    Placed,
    chain_task,
    offer,
    place,
    placed_at,
)
from newsvendor_cli.catalogue.outlook import outlook
from newsvendor_cli.catalogue.whole_order import Projected, WholeOrder
from newsvendor_cli.commands.basis import currency
from newsvendor_cli.commands.context import Context
from newsvendor_cli.commands.result import Content, MainTable, Result
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import in_packs
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.cells.files import release_memory
from newsvendor_cli.report.blocks import Block, Section, terminal_lines
from newsvendor_cli.report.explanation import history_lines, price_lines, supplier_lines
from newsvendor_cli.report.orders import (
    covers,
    documents,
    first_to_review,
    order_blocks,
    spend_chart,
)
from newsvendor_cli.report.text import printable, units
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import split_column
from newsvendor_cli.workers import Pool, one_thread
from newsvendor_cli.write.tables import parts_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ItemExplanation(Result):
    """Why one item gets its order. `print` gives it in words."""

    item: str
    lines: list[str]
    notes: list[str]

    @abstractmethod
    def figure(self) -> "Figure": ...

    def blocks(self) -> Sequence[Block]:
        return self.lines

    def remarks(self) -> Mapping[str, Sequence[str]]:
        return {}

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        return {path: self.figure()} if (path := settings["plot"]) else {}

    def __str__(self) -> str:
        return "\n".join(self.lines)


@dataclass(frozen=True, eq=False, repr=False)
class Orders(Result):
    """A whole order. `print` gives it in words.

    `curve`, `projection` and the page take more work, which is done when they are first asked for.
    """

    order: WholeOrder
    layout: str
    warnings: list[str]
    summary: list[str]
    account: list[str]
    """What was read from the sales, and from the other files."""
    _problem: OrderProblem
    _placed: Placed
    _ahead: int
    _explained: ItemExplanation | None = None
    _why: Sequence[str] = ()

    _shown = ("table",)

    @property
    def table(self) -> pd.DataFrame:
        """Every row, with all its figures."""
        return self.order.table

    @property
    def totals(self) -> dict[str, Any]:
        """The figures of the whole order; None for one that does not apply."""
        return self.order.totals

    @property
    def review(self) -> pd.DataFrame:
        """The rows that need a look, the most pressing first."""
        return self.order.review

    @property
    def suppliers(self) -> pd.DataFrame:
        """What each supplier is sent."""
        return self.order.suppliers

    @property
    def covers(self) -> str:
        """The time that the order covers, in words."""
        return covers(self.order)

    @property
    def output(self) -> pd.DataFrame:
        """The table in the layout that was asked for, as the command writes it."""
        return self.order.in_layout(self.layout)

    @property
    def lines(self) -> list[str]:
        return terminal_lines(self.blocks())

    @cached_property
    def curve(self) -> pd.DataFrame | None:
        """What other spends would buy; None with no budget and no overall fill rate."""
        if not ((settled := self._placed.settled) and self.order.limits.shared):
            return None
        return settled.spend_curve(self.totals["expected_profit"])

    @cached_property
    def projection(self) -> pd.DataFrame:
        """For `reorder`, by item and `date`: the means of `order`, `order_value`, `demand`,
        `short`, `closing_stock` and `stock_value`."""
        if not self.order.terms.carries_over:
            raise InputError("plan gives a single order, so it has no projection. Use reorder.")
        with one_thread():
            found = self.order.projected or _project(self._problem, self.order, self._ahead, Pool())
        return found.table(self.order)

    @one_thread()
    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        from newsvendor_cli.report.html.order import items_shown, order_page

        shown = outlook(self._problem, *items_shown(self.order))
        read = [*self.summary, *self.account]
        return order_page(self.order, shown, self.curve, self.warnings, read)

    def to_dict(self) -> dict[str, Any]:
        has_suppliers = "supplier" in self._problem.catalogue.labels
        return {
            **self.totals,
            "model": self.order.model,
            "covers": covers(self.order),
            "summary": self.summary,
            "account": self.account,
            "warnings": self.warnings,
            "review": first_to_review(self.review),
            **({"suppliers": self.suppliers} if has_suppliers else {}),
            **({"explanation": self._why} if self._why else {}),
        }

    def blocks(self) -> Sequence[Block]:
        return [*order_blocks(self.order), Section("", self._why)]

    def main_table(self, settings: Settings) -> MainTable:
        order, parts = self.order, None
        in_sheets = "split_by" in settings or str(settings["out"]).lower().endswith(".xlsx")
        if order.terms.network and self.layout == "send" and in_sheets:
            parts = documents(order)
        elif "split_by" in settings:
            attributes, column = self._problem.catalogue.attributes, split_column(settings)
            values = attributes[column].iloc[order.items] if column else self.table["date"]
            parts = {
                value: order.in_layout(self.layout, part)
                for value, part in parts_of(self.table, values).items()
            }
        totalled = ("order", "order_value") if self.layout == "send" else ()
        return MainTable("orders", self.output, totalled, parts)

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        files = dict(self._explained.other_files(settings) if self._explained else {})
        if (path := settings["plot"]) and not files and self.curve is not None:
            from newsvendor_cli.report.figures.charts import figure_of

            files[path] = figure_of([spend_chart(self.order, self.curve)])
        return files | ({path: self.projection} if (path := settings.get("projection")) else {})

    def __str__(self) -> str:
        return "\n".join(self.lines)


class OneItem(NamedTuple):
    """One item of a catalogue, solved by itself and set in the whole order."""

    row: int
    name: str
    panel: Panel
    forecast: Forecast
    offer: ItemOffer
    placed: Placed
    """At the order that it gets."""
    notes: list[str]
    opening: list[str]
    """The first lines of its explanation."""
    learnt: list[str]
    """What the model says of it."""
    buying: list[str]
    """Why it has its supplier and its price."""

    def lines(self, reasons: Sequence[str]) -> list[str]:
        """Return its explanation. `reasons` is empty if it has no answer."""
        notes = [f"Note: {'; '.join(self.notes)}."] if self.notes else []
        buying = self.buying if reasons else []
        return [*self.opening, *(self.learnt if reasons else []), *reasons, *buying, *notes]


Explain = Callable[[OrderProblem, OneItem, "Orders | None"], ItemExplanation]


def check_layout(settings: Settings, context: Context) -> None:
    """Refuse a layout that the order could not take, before a long read."""
    if (split_column(settings) or "").casefold() == "date":
        hint = "For each coming date's orders apart, use plan with --each-period"
        context.tell("Warning", [f"--split-by date looks for a column of your own files. {hint}"])
    if settings["layout"] == "grid" and settings.command == "plan" and not settings["each_period"]:
        raise InputError(
            "layout grid has a column for each coming period, so plan needs "
            "--each-period. For a list of what to order, use --layout send."
        )


def looks_ahead(settings: Settings) -> bool:
    """Whether a run of `reorder` needs its projection."""
    asked = settings.given(("ahead", "projection")) or settings["layout"] == "grid"
    return settings.command == "reorder" and bool(asked)


def result_for(
    problem: OrderProblem, settings: Settings, context: Context, explain: Explain
) -> Result:
    """Work out only what the command was asked for: the orders, one item's reasons, or both."""
    context.tell("", [*problem.catalogue.history.summary, *problem.catalogue.account.lines])
    context.tell("Warning", problem.warnings)

    item = settings["explain"]
    if item is None and ("plot" not in settings or problem.limits.shared):
        return orders_for(problem, settings, context.pool)
    row, writes = item_row(problem, settings, item), settings["out"] not in (None, Path("-"))
    wanted = writes or context.as_json or settings.given(("report", "projection", "ahead"))
    if item is not None and not wanted:
        return explained(problem, settings, context.pool, row, explain)
    orders = orders_for(problem, settings, context.pool)
    why = explain(problem, _one_item(problem, row, orders), orders)
    return replace(orders, _explained=why, _why=() if item is None else why.lines)


def orders_for(problem: OrderProblem, settings: Settings, pool: Pool) -> Orders:
    """Order for the whole catalogue."""
    placed, catalogue = place(problem, pool), problem.catalogue
    release_memory()
    kept = [*settings.get("keep", ()), *filter(None, [split_column(settings)])]
    order, ahead = whole_order(problem, placed, kept, pool), settings.get("ahead", 0)
    order = replace(order, buyer=settings.get("buyer", ""), currency=currency(settings, catalogue))
    if looks_ahead(settings):
        if (
            "ahead" not in settings
            and settings["layout"] == "grid"
            and order.timeline.calendar.daily
        ):
            ahead = DAYS_IN_WEEK
        found = _project(problem, order, ahead, pool)
        totals = order.totals | {"ahead": found.by_period(order)}
        order = replace(order, totals=totals, projected=found)
    warnings, account = [*problem.warnings, *order.warnings], list(catalogue.account.lines)
    summary = list(catalogue.history.summary)
    order.table.attrs.update(order.totals, summary=summary, warnings=warnings, account=account)
    return Orders(order, settings["layout"], warnings, summary, account, problem, placed, ahead)


def item_row(problem: OrderProblem, settings: Settings, item: str | None) -> int:
    """Find the item to explain. A catalogue of one needs no name."""
    if item is not None:
        ignore_case = bool(settings["ignore_case"])
        return problem.catalogue.find(str(item), by="--explain", ignore_case=ignore_case)
    if len(problem.catalogue) > 1:
        raise InputError("--plot draws one item. Name it with --explain ITEM.")
    return 0


def explained(
    problem: OrderProblem, settings: Settings, pool: Pool, row: int, explain: Explain
) -> Any:
    """Explain one item. The other items are ordered for only if its order depends on theirs."""
    tied = problem.limits.binding or problem.periods or problem.terms.network
    orders = orders_for(problem, settings, pool) if tied else None
    return explain(problem, _one_item(problem, row, orders), orders)


def _one_item(problem: OrderProblem, row: int, orders: Orders | None) -> OneItem:
    forecasts, rows = problem.forecasts, slice(row, row + 1)
    forecast = forecasts.of(rows)
    panel, about_chain = forecasts.panel.rows(rows), list[str]()
    if network := problem.terms.network:
        family = np.flatnonzero(network.product == network.product[row])
        chain = chain_task(problem, family)()
        about_chain = _about_chain(chain, np.searchsorted(family, [row]))
        alone: ItemOffer = chain.purchases
        if network.buys[row]:
            forecast, panel = chain.pooled, network.totals(family, forecasts.panel.rows(family))[1]
        else:
            alone = offer(chain.stores.terms.rows(family == row), forecast)
    else:
        alone = offer(replace(problem.terms.rows(rows), each_period=False), forecast)
    in_whole = orders and not problem.periods
    placed = (
        orders._placed.rows(np.array([row])) if orders and in_whole else placed_at(alone, alone.own)
    )
    notes = placed.notes.of_row(0)
    name = printable(",".join(problem.catalogue.keys.iloc[row]), 50)
    opening = [
        f"Item {name}, under model {forecasts.model.name}",
        *history_lines(panel),
        *about_chain,
    ]
    (learnt,) = [[]] if network and network.buys[row] else forecasts.explain(np.array([row]))
    buying = _next_break(alone, np.nan_to_num(placed.figures["order"]))
    if (rivals := problem.catalogue.rivals) is not None:
        period = problem.catalogue.timeline.calendar.name if problem.terms.carries_over else ""
        buying = [*supplier_lines(rivals[rivals["item"] == row], period), *buying]
    if (schedule := alone.terms.schedule) and not alone.terms.due.all():
        day = problem.catalogue.dates(schedule.chance().next_order)[0]
        buying.insert(0, f"Its next order is on {day}. The figures above are for one out of turn.")
    return OneItem(
        row, name, panel, forecast, alone, placed, [*notes.values()], opening, learnt, buying
    )


def _about_chain(chain: Chain, row: Ints) -> list[str]:
    """Say how one row of a single product stands to the rest of its chain."""
    network = chain.network
    if network.buys[row]:
        stranded = chain.stock.position.sum() - chain.purchases.decision.stock.position.sum()
        return [
            f"It buys for {counted(int(network.sells.sum()), 'place')}. The sales, stock and "
            f"service here are theirs together, less {units(stranded)} that cannot be moved to "
            "where it is needed. The two levels are for the warehouse's own stock."
        ]
    return [
        f"{network.name} can send {units(network.available(chain.stock)[0])} from its stock, and "
        f"its stores would take {units(chain.ample.sum())}. The costs or the target below are "
        "those of a transfer, against leaving the goods in the warehouse."
    ]


def _next_break(alone: ItemOffer, order: Floats) -> list[str]:
    """Say what one item pays, and what its next price break would cost and save."""
    terms = alone.terms
    if not (terms.breaks.exist.any() and order.any()):
        return []
    larger = [quantity for quantity, _ in terms.breaks.tiers() if quantity > order][:1]
    orders = [order, *(in_packs(quantity, alone.step, up=True) for quantity in larger)]
    return price_lines(
        np.concatenate(orders),
        np.concatenate([terms.cost * terms.breaks.tier_of(each)[1] for each in orders]),
        np.concatenate([alone.weighed(each) + alone.discount(each) for each in orders]),
    )


def _project(problem: OrderProblem, order: WholeOrder, periods: int, pool: Pool) -> Projected:
    from newsvendor_cli.loop.projection import check_size, projected

    check_size(len(problem.catalogue), periods)
    means, paid = projected(problem, order.table["order"].to_numpy(), periods, pool)
    waste = None if problem.terms.stock.expiring is None else means.waste
    return Projected(means.order, means.demand, means.short, means.closing, paid, waste)
