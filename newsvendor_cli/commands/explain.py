"""Why one item of `plan` or `reorder` gets its order, in figures and in words."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.chain import Chain
from newsvendor_cli.catalogue.offer import ItemOffer
from newsvendor_cli.catalogue.order_table import REPEATED_COLUMNS
from newsvendor_cli.catalogue.orders import OrderProblem, Placed, offer, placed_at, solving
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.single_offer import SingleOffer
from newsvendor_cli.commands.base import Content, Result
from newsvendor_cli.commands.solutions import Solution
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.inventory.projection import project
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, in_packs
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.report.blocks import Block, Column, Table
from newsvendor_cli.report.text import amount, known, percent, printable, units
from newsvendor_cli.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PERIODS = 24  # of a projection, beyond which only those with an arrival are sure to be shown


class ItemExplanation(Result):
    """One `item`, with its `notes` and the `lines` that `print` gives."""

    def __init__(
        self, problem: OrderProblem, row: int, whole: Placed | None, periods: pd.DataFrame | None
    ) -> None:
        """Solve the item by itself, and explain that order, or the one that it has in the `whole`.

        Under `each_period`, `periods` has its rows of the table.
        """
        catalogue, forecasts, rows = problem.catalogue, problem.forecasts, np.array([row])
        terms, forecast = problem.terms.rows(rows), forecasts.of(rows)
        panel, (learnt,), about_chain = forecasts.panel.rows(rows), forecasts.explain(rows), []
        if network := problem.terms.network:
            family = np.flatnonzero(network.product == network.product[row])
            alone, chain = solving(problem, family)()
            assert chain
            about_chain.append(_about_chain(chain, np.searchsorted(family, rows)))
            if network.buys[row]:
                forecast, learnt = chain.pooled, []
                _, panel = network.totals(family, forecasts.panel.rows(family))
            else:
                alone = offer(chain.stores.terms.rows(family == row), forecast)
        else:
            alone = offer(replace(terms, each_period=False), forecast)
        placed = whole.rows(rows) if whole and periods is None else placed_at(alone, alone.own)
        answered = not (np.isnan(placed.figures["order"][0]) or alone.unsolved[0])

        self.item = printable(",".join(catalogue.keys.iloc[row]), 50)
        self.notes = list(placed.notes.of_row(0).values())
        self._panel, self._periods, self._forecast = panel, periods, forecast if answered else None
        self._begins, self._horizon = catalogue.now + terms.start, forecasts.horizon[row].item()
        self.lines = [f"Item {self.item}, under model {forecasts.model.name}"]
        self.lines += [*_history_lines(panel), *about_chain]
        if answered:
            self.lines += [*learnt, *self._answer(problem, row, alone, placed)]
            self.lines += _about_buying(problem, row, alone, placed.figures["order"])
        if self.notes:
            self.lines.append(f"Note: {'; '.join(self.notes)}.")

    @abstractmethod
    def _answer(
        self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed
    ) -> list[str]:
        """Keep the figures of the order that is `placed`, and return the reasons for it."""

    @abstractmethod
    def figure(self) -> "Figure": ...

    def draw(self, ax: "Axes") -> None:
        """Draw its sales and its forecast against time."""
        from newsvendor_cli.report.figures.charts import draw_history

        draw_history(ax, self.item, self._panel, self._forecast, self._begins, self._horizon)

    def blocks(self) -> Sequence[Block]:
        return self.lines

    def remarks(self) -> Mapping[str, Sequence[str]]:
        return {}

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        return {path: self.figure()} if (path := settings["plot"]) else {}

    def __str__(self) -> str:
        return "\n".join(self.lines)


class Explanation(ItemExplanation):
    """One item of a plan. `print` gives it in words."""

    solution: Solution[float] | None = None
    """Its order and predictive distribution; None if it has no answer."""
    _shown = ("item", "solution")

    @property
    def history(self) -> pd.Series:
        """Its sales by period, as the model saw them."""
        calendar = self._panel.calendar
        starts = calendar.starts(range(self._panel.periods))
        index = pd.to_datetime(starts, unit="D") if calendar.dated else starts
        return pd.Series(self._panel.sales[0], index, name=self.item)

    def figure(self) -> "Figure":
        """Draw its sales and forecast, above its demand and its profit with the order marked."""
        from newsvendor_cli.commands.curves import plot_demand, plot_profit
        from newsvendor_cli.report.figures.style import canvas

        solution = self.solution if self._periods is None else None
        figure, axes = canvas(3 if solution else 1, size=(7.2, 2.8))
        self.draw(axes[0])
        if solution:
            plot_demand(solution, axes[1])
            plot_profit(solution, axes[2])
        return figure

    def to_dict(self) -> dict[str, Any]:
        figures = self.solution.to_dict() if self.solution else {}
        if self._periods is not None:
            figures = {"orders": self._periods}
        return {"item": self.item, **figures, "notes": self.notes, "explanation": self.lines}

    def _answer(
        self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed
    ) -> list[str]:
        assert isinstance(alone, SingleOffer)
        order, own = placed.figures["order"], alone.own[0]
        decision = shown = alone.decision(order)
        if order[0] != alone.answer.decision.order[0]:
            # Profit did not decide this order, so no range of orders is nearly as good.
            imposed = replace(decision.terms.costs, floor=np.ones(1, bool))
            shown = replace(decision, terms=replace(decision.terms, costs=imposed))
        self.solution = Solution[float](replace(alone.answer, decision=shown), False)
        if self._periods is not None:
            rows = [
                [one.date, units(one.order), amount(one.mean_demand), percent(one.service_level)]
                for one in self._periods.itertuples()
            ]
            return Table.of_rows([["Period", "Order", "Mean demand", "Service"], *rows]).lines()

        covers = problem.catalogue.timeline.span(np.array([self._horizon]), problem.terms.start)
        low, high = map(units, decision.demand.quantile([0.05, 0.95]).stock)
        lines = [f"Over {covers}, demand lies from {low} to {high} nine times in ten."]
        if aim := _single_aim(decision.terms.costs):
            lines.append(aim)
        if on_hand := decision.terms.stock.position[0]:
            lines.append(f"On hand or on order, and there when it is needed: {units(on_hand)}.")
        if problem.limits.binding and not aim:
            lines.append(
                "Its units are weighed against all others, by their chances and their cost."
            )
        elif problem.limits.binding and own != order[0]:
            lines.append(f"By itself it would get {units(own)}, but it is part of a whole order.")
        return lines + self.solution.blocks()


class ReorderExplanation(ItemExplanation):
    """One item of `reorder`. `print` gives it in words."""

    figures: Mapping[str, Any] = {}
    """Its row of the table; empty if it has no answer."""
    projection = pd.DataFrame()
    """By `date`: what is `due` and `ordered`, mean `demand` and `closing_stock`, the `low` and
    `high` ends of the stock nine times in ten, the chance of a `stock_out` and, if stock can
    expire, the mean `waste`."""
    _shown = ("item", "figures")

    def figure(self) -> "Figure":
        """Draw its sales and forecast, above its projected stock."""
        from newsvendor_cli.report.figures.charts import draw_stock
        from newsvendor_cli.report.figures.style import canvas

        if not self._forecast:
            raise InputError(f"There is nothing to draw for {self.item}: {self.notes[0]}.")
        figure, (above, below) = canvas(2, size=(7.2, 3.2))
        self.draw(above)
        draw_stock(below, self._panel.calendar, self._on_hand, self.projection)
        return figure

    def to_dict(self) -> dict[str, Any]:
        said = {"notes": self.notes, "explanation": self.lines}
        return {"item": self.item, **self.figures, "projection": self.projection, **said}

    def _answer(
        self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed
    ) -> list[str]:
        assert isinstance(alone, RepeatedOffer)
        terms, stock = alone.decision.terms, alone.decision.stock
        timeline = problem.catalogue.timeline
        found = {name: figure.item() for name, figure in placed.figures.items()}
        found["arrival"] = timeline.dates(problem.terms.rows(np.array([row])).lead_time)[0]
        del found["periods_of_cover"]  # which only the whole order's `StockHealth` completes
        self.figures = {name: found[name] for name in REPEATED_COLUMNS if name in found}

        ahead = project(alone.coming, terms, stock, found["order"], problem.terms.seed)
        dates, period = timeline.dates(np.arange(float(len(ahead.due)))), timeline.calendar.name
        self.projection = pd.DataFrame({"date": dates, **ahead._asdict()})
        self._horizon, self._on_hand = len(dates), stock.on_hand[0]
        if stock.expiring is None:
            del self.projection["waste"]
        lines = _repeated_order_lines(alone, self.figures, period)
        return [*lines, "", *_projection_lines(self.projection, period)]


def _history_lines(panel: Panel) -> list[str]:
    """One item's sales in plain sums."""
    seen, name = ~np.isnan(panel.sales[0]), panel.calendar.name
    sales, time = panel.sales[0, seen], panel.exposure[seen].sum()
    if not sales.size:
        return ["It has no history."]
    idle = int(np.count_nonzero(sales == 0))
    short = 0 if panel.sold_out is None else int(panel.sold_out.sum())
    return [
        f"It sold {counted(sales.sum(), 'unit')} in {counted(time, name)}: "
        f"{amount(sales.sum() / time)} a {name}, and at most {units(sales.max())}."
        + (f" It sold nothing in {counted(idle, name)}." if idle else "")
        + (f" It sold out in {counted(short, name)}." if short else ""),
        f"The latest {name}s, oldest first: {'; '.join(map(units, sales[-8:]))}.",
    ]


def _about_chain(chain: Chain, row: Ints) -> str:
    """Say how one row of a single product stands to the rest of its chain."""
    network = chain.network
    if network.buys[row]:
        stranded = chain.stock.position.sum() - chain.purchases.decision.stock.position.sum()
        return (
            f"It buys for {counted(int(network.sells.sum()), 'place')}. The sales, stock and "
            f"service here are theirs together, less {units(stranded)} that cannot be moved to "
            "where it is needed. The two levels are for the warehouse's own stock."
        )
    return (
        f"{network.name} can send {units(network.available(chain.stock)[0])} from its stock, and "
        f"its stores would take {units(chain.ample.sum())}. The costs or the target below are "
        "those of a transfer, against leaving the goods in the warehouse."
    )


def _single_aim(costs: Costs) -> str:
    """What decides one item's own order; empty if it has only a cost."""
    aim = f"cover demand {percent(costs.ratio[0])} of the time"
    if known(costs.fill_rate[0]):
        return f"You asked to meet {percent(costs.fill_rate[0])} of demand."
    if costs.floor[0]:
        return f"You asked to {aim}."
    if known(costs.cvar[0]):
        return f"You asked for the best mean of the worst {percent(costs.cvar[0])} of profits."
    if not known(costs.unit_profit[0]):
        return ""
    return (
        f"A sale earns {amount(costs.unit_profit[0])} and a leftover loses "
        f"{amount(costs.unit_loss[0])}, so it pays to {aim}."
    )


def _repeated_order_lines(
    alone: RepeatedOffer, figures: Mapping[str, Any], period: str
) -> list[str]:
    terms, stock, rules = alone.decision.terms, alone.decision.stock, alone.terms.rules
    order, own, position = figures["order"], alone.own[0], stock.position_within(terms.horizon)[0]
    lines = [
        f"On hand: {units(stock.on_hand[0])}. On the way: {units(stock.due.sum())}. An order "
        f"placed now arrives for {figures['arrival']}, when {amount(figures['stock_at_arrival'])} "
        f"should be in stock, and must last {counted(terms.review_period[0], period)}.",
        _repeated_aim(terms, period),
    ]
    if terms.varies[0]:
        lines.append(
            f"The lead time varies, with a standard deviation of {amount(terms.lead_time_sd[0])} "
            f"{period}s. The order allows for that; the table below has every delivery on time."
        )
    if terms.perishable[0]:
        lines.append(_shelf_life_line(terms, stock, period))
    limits = {"a fixed cost of": rules.fixed_cost[0], "a minimum of": rules.min_order[0]}
    limits["packs of"] = rules.pack_size[0] * (rules.pack_size[0] != 1)
    if stated := [f"{words} {units(value)}" for words, value in limits.items() if value > 0]:
        lines.append(f"Each order has {' and '.join(stated)}.")
    if order != own:
        lines.append(f"By itself it would get {units(own)}, but the whole order has its limits.")
    fill = f", and meets {percent(figures['fill_rate'])} of the demand until then"
    lines.append(
        f"Order {units(order)}. The stock then lasts until the next arrival "
        f"{percent(figures['service_level'])} of the time{fill * known(figures['fill_rate'])}."
    )
    if (waste := figures.get("expected_waste")) is not None:
        lines.append(f"Of the stock and this order, {amount(waste)} should expire.")
    point, level = units(figures["reorder_point"]), units(figures["order_up_to"])
    levels = f"the reorder point is {point} and the level to order up to is {level}"
    return [*lines, f"With the stock on hand and due in time at {units(position)}, {levels}."]


def _repeated_aim(terms: InventoryTerms, period: str) -> str:
    fate = "Unmet demand waits." if terms.backorders[0] else "Unmet demand is lost."
    targets = {
        "last until the next arrival {} of the time": terms.service_level[0],
        "meet {} of demand from stock": terms.target_fill_rate[0],
    }
    if asked := [words.format(percent(aim)) for words, aim in targets.items() if known(aim)]:
        return f"You asked to {' and to '.join(asked)}. {fate}"
    if not terms.priced[0]:
        return fate
    short = f"a unit short costs {amount(terms.shortage_cost[0])}"
    short += f" a {period}" * bool(terms.backorders[0])
    if not terms.holding_cost[0] > 0:
        return f"Holding costs nothing, and {short}. {fate}"
    return (
        f"A unit costs {amount(terms.holding_cost[0])} for each {period} that it is held, now or "
        f"later, and {short}. {fate}"
    )


def _shelf_life_line(terms: InventoryTerms, stock: Stock, period: str) -> str:
    share = stock.freshest_first[0]
    takers = {0: "Customers get the oldest", 1: "Customers take the freshest"}.get(
        share, f"{percent(share)} of customers take the freshest"
    )
    cost = terms.waste_cost[0]
    loss = f", and costs {amount(cost)} if it expires" if known(cost) else ""
    return f"A unit can be sold for {counted(int(stock.shelf_life[0]), period)}{loss}. {takers}."


def _projection_lines(projection: pd.DataFrame, period: str) -> list[str]:
    stride = math.ceil(len(projection) / _MOST_PERIODS)
    arrives = projection["due"] + projection["ordered"] > 0
    shown = projection[arrives | (projection.index[::-1] % stride == 0)]
    ranges = [f"{units(row.low)} to {units(row.high)}" for row in shown.itertuples()]
    return Table.of(
        Column(period.capitalize(), shown["date"].tolist(), text=True),
        Column("Due", [units(arrival) if arrival else "" for arrival in shown["due"]]),
        Column("Ordered", [units(arrival) if arrival else "" for arrival in shown["ordered"]]),
        Column("Demand", [*map(amount, shown["demand"])]),
        Column("Closing stock", [*map(amount, shown["closing_stock"])]),
        Column("Nine times in ten", ranges),
        Column("Runs short", [*map(percent, shown["stock_out"])]),
        Column("Expires", [*map(amount, shown.get("waste", ()))]),
    ).lines("  ")


def _about_buying(problem: OrderProblem, row: int, alone: ItemOffer, order: Floats) -> list[str]:
    """Say when one item can be ordered, from whom, and what its next price break would save."""
    terms, timeline, lines = alone.terms, problem.catalogue.timeline, []
    if terms.schedule and not terms.due.all():
        day = timeline.dates(terms.schedule.next_order)[0]
        lines.append(f"Its next order is on {day}. The figures above are for one out of turn.")
    if (rivals := problem.catalogue.rivals) is not None and (its := rivals["item"] == row).any():
        lines += _supplier_lines(rivals[its], timeline.calendar.name if terms.carries_over else "")
    if terms.breaks.exist.any() and order.any():
        lines += _price_lines(alone, order)
    return lines


def _supplier_lines(rivals: pd.DataFrame, period: str) -> list[str]:
    """Say why an item has the first of its sources. `period` is empty for a single order."""
    chosen, *others = rivals.itertuples()

    def terms(source: Any) -> str:
        has_lead = period and known(source.lead_time)
        lead = f", in {counted(source.lead_time, period)}" if has_lead else ""
        return f"{printable(source.supplier) or 'the list'} (from {amount(source.cost)}{lead})"

    weighed = "price, holding and shortages" if period else "price and packs"
    each = f" a {period}" if period else ""
    lines = [f"It is bought from {terms(chosen)}, which costs least in all, counting {weighed}."]
    for other in others:
        if known(extra := other.in_all - chosen.in_all):
            lines.append(f"{terms(other)} would cost {amount(extra)} more{each}.")
    return lines


def _price_lines(alone: ItemOffer, order: Floats) -> list[str]:
    cost, breaks = alone.terms.cost[0], alone.terms.breaks
    price, paid = cost * breaks.tier_of(order)[1][0], cost * breaks.paid(order)[0]
    first = f"This order costs {amount(price)} a unit, and {amount(paid)} in all."
    if not (higher := [quantity for quantity, _ in breaks.tiers() if quantity > order]):
        return [first, "That is the last price break."]
    larger = in_packs(higher[0], alone.step, up=True)
    lower, more = cost * breaks.tier_of(larger)[1][0], cost * breaks.paid(larger)[0] - paid
    second = (
        f"The next break is {counted(larger[0], 'unit')} at {amount(lower)}: {amount(abs(more))} "
        f"{'more' if more > 0 else 'less'} to pay, and {amount(larger[0] * (price - lower))} saved "
        "on the price."
    )
    if known(gain := alone.net_value(larger)[0] - alone.net_value(order)[0]):
        verb = "gain" if gain > 0 else "lose"
        second += f" With what is left over, it would {verb} {amount(abs(gain))}."
    return [first, second]
