"""Why one item of `plan` or `reorder` gets its order."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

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
from newsvendor_cli.core.decision import Decision
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.projection import project
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import in_packs
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.report import explanation as words
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.decision_text import solution_lines
from newsvendor_cli.report.orders import span
from newsvendor_cli.report.text import printable, units
from newsvendor_cli.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ItemExplanation(Result):
    """`print` gives it in words. The defaults are those of an item with no answer."""

    item: str
    notes: list[str]
    _panel: Panel
    _begins: float
    """The start of its horizon, in periods since the first of the panel."""
    _horizon: float
    _periods: pd.DataFrame | None
    """Under `each_period`, its rows of the table."""
    _forecast: Forecast | None = None
    lines: list[str] = field(default_factory=list)

    @abstractmethod
    def figure(self) -> "Figure": ...

    @abstractmethod
    def _answered(self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed) -> Self:
        """Add the figures of the order that is `placed`, with the reasons for it as the lines."""

    def blocks(self) -> Sequence[Block]:
        return self.lines

    def remarks(self) -> Mapping[str, Sequence[str]]:
        return {}

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        return {path: self.figure()} if (path := settings["plot"]) else {}

    def __str__(self) -> str:
        return "\n".join(self.lines)


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(ItemExplanation):
    """One item of a plan. `print` gives it in words."""

    solution: Solution[float] | None = None
    """Its order and predictive distribution; None if it has no answer."""
    _decision: Decision | None = None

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
        from newsvendor_cli.commands.curves import draw_demand, draw_profit
        from newsvendor_cli.report.figures.style import canvas

        decided = {"": self._decision} if self._decision and self._periods is None else {}
        figure, axes = canvas(3 if decided else 1, size=(7.2, 2.8))
        self.draw(axes[0])
        for draw, ax in zip((draw_demand, draw_profit), axes[1:], strict=False):
            draw(ax, decided)
        return figure

    def to_dict(self) -> dict[str, Any]:
        figures = self.solution.to_dict() if self.solution else {}
        if self._periods is not None:
            figures = {"orders": self._periods}
        return {"item": self.item, **figures, "notes": self.notes, "explanation": self.lines}

    def _answered(self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed) -> Self:
        assert isinstance(alone, SingleOffer)
        order = placed.figures["order"]
        shown = decision = alone.decision(order)
        if order[0] != alone.answer.decision.order[0]:
            # Profit did not decide this order, so no range of orders is nearly as good.
            imposed = replace(decision.terms.costs, floor=np.ones(1, bool))
            shown = replace(decision, terms=replace(decision.terms, costs=imposed))
        solution = Solution[float](replace(alone.answer, decision=shown), False)
        if self._periods is None:
            own = alone.own[0] if problem.limits.binding else None
            horizon = problem.forecasts.horizon[[row]]
            covers = span(problem.catalogue.timeline, horizon, problem.terms.start)
            lines = words.single_order_lines(covers, decision.demand, decision.terms, order[0], own)
            lines += solution_lines(solution.to_dict())
        else:
            lines = words.period_lines(self._periods)
        return replace(self, lines=lines, solution=solution, _decision=decision)


@dataclass(frozen=True, eq=False, repr=False)
class ReorderExplanation(ItemExplanation):
    """One item of `reorder`. `print` gives it in words."""

    figures: dict[str, Any] = field(default_factory=dict)
    """Its row of the table; empty if it has no answer."""
    projection: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `date`: what is `due` and `ordered`, mean `demand` and `closing_stock`, the `low` and
    `high` ends of the stock nine times in ten, the chance of a `stock_out` and, if stock can
    expire, the mean `waste`."""
    _on_hand: float = 0

    _shown = ("item", "figures")

    def figure(self) -> "Figure":
        """Draw its sales and forecast, above its projected stock."""
        from newsvendor_cli.report.figures.orders import stock_figure

        if not self._forecast:
            raise InputError(f"There is nothing to draw for {self.item}: {self.notes[0]}.")
        return stock_figure(
            self.item, self._panel, self._forecast, self._begins, self._on_hand, self.projection
        )

    def to_dict(self) -> dict[str, Any]:
        said = {"notes": self.notes, "explanation": self.lines}
        return {"item": self.item, **self.figures, "projection": self.projection, **said}

    def _answered(self, problem: OrderProblem, row: int, alone: ItemOffer, placed: Placed) -> Self:
        assert isinstance(alone, RepeatedOffer)
        terms, stock = alone.decision.terms, alone.decision.stock
        timeline = problem.catalogue.timeline
        found = {name: figure.item() for name, figure in placed.figures.items()}
        found["arrival"] = timeline.dates(problem.terms.rows(np.array([row])).lead_time)[0]
        del found["periods_of_cover"]  # which only `stock_health` completes
        figures = {name: found[name] for name in REPEATED_COLUMNS if name in found}

        ahead = project(alone.coming, terms, stock, figures["order"], problem.terms.seed)
        dates = timeline.dates(np.arange(float(len(ahead.due))))
        table = pd.DataFrame({"date": dates, **ahead._asdict()})
        if stock.expiring is None:
            del table["waste"]
        stated, period = replace(terms, rules=alone.terms.rules), timeline.calendar.name
        lines = words.repeated_order_lines(stated, stock, figures, alone.own[0], table, period)
        on_hand = stock.on_hand[0]
        return replace(self, lines=lines, figures=figures, projection=table, _on_hand=on_hand)


def explanation(
    problem: OrderProblem, row: int, whole: Placed | None, periods: pd.DataFrame | None
) -> ItemExplanation:
    """Solve one item by itself, and explain that order, or the one that it has in the `whole`.

    Under `each_period`, `periods` has its rows of the table.
    """
    catalogue, forecasts, rows = problem.catalogue, problem.forecasts, np.array([row])
    terms = problem.terms.rows(rows)
    forecast, panel = forecasts.of(rows), forecasts.panel.rows(rows)
    (learnt,), about_chain = forecasts.explain(rows), list[str]()
    if network := problem.terms.network:
        family = np.flatnonzero(network.product == network.product[row])
        chain = solving(problem, family)()
        assert isinstance(chain, Chain)
        about_chain = _about_chain(chain, np.searchsorted(family, rows))
        alone: ItemOffer = chain.purchases
        if network.buys[row]:
            forecast, learnt = chain.pooled, []
            _, panel = network.totals(family, forecasts.panel.rows(family))
        else:
            alone = offer(chain.stores.terms.rows(family == row), forecast)
    else:
        alone = offer(replace(terms, each_period=False), forecast)
    placed = whole.rows(rows) if whole and periods is None else placed_at(alone, alone.own)

    name, notes = printable(",".join(catalogue.keys.iloc[row]), 50), placed.notes.of_row(0).values()
    kind = ReorderExplanation if terms.carries_over else Explanation
    begins, horizon = catalogue.now + terms.start, forecasts.horizon[row].item()
    found = kind(name, [*notes], panel, begins, horizon, periods)
    lines = [f"Item {name}, under model {forecasts.model.name}", *words.history_lines(panel)]
    lines += about_chain
    if not (np.isnan(order := placed.figures["order"])[0] or alone.unsolved[0]):
        found = replace(found, _forecast=forecast)._answered(problem, row, alone, placed)
        lines += [*learnt, *found.lines, *_about_buying(problem, row, alone, order)]
    return replace(found, lines=[*lines, f"Note: {'; '.join(notes)}."] if notes else lines)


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


def _about_buying(problem: OrderProblem, row: int, alone: ItemOffer, order: Floats) -> list[str]:
    """Say when one item can be ordered, from whom, and what its next price break would save."""
    terms, timeline, lines = alone.terms, problem.catalogue.timeline, []
    if terms.schedule and not terms.due.all():
        day = timeline.dates(terms.schedule.next_order)[0]
        lines.append(f"Its next order is on {day}. The figures above are for one out of turn.")
    if (rivals := problem.catalogue.rivals) is not None:
        period = timeline.calendar.name if terms.carries_over else ""
        lines += words.supplier_lines(rivals[rivals["item"] == row], period)
    if terms.breaks.exist.any() and order.any():
        larger = [quantity for quantity, _ in terms.breaks.tiers() if quantity > order][:1]
        orders = [order, *(in_packs(quantity, alone.step, up=True) for quantity in larger)]
        lines += words.price_lines(
            np.concatenate(orders),
            np.concatenate([terms.cost * terms.breaks.tier_of(each)[1] for each in orders]),
            np.concatenate([alone.weighed(each) + alone.discount(each) for each in orders]),
        )
    return lines
