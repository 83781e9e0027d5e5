"""An item's demand and profit curve, with its order marked."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.report.figures.style import BLUE, INK, PALE, canvas, label, line_styles, mark
from newsvendor_cli.report.text import units


class Frontier(NamedTuple):
    """Mean profit against that of the worst outcomes, as the order varies."""

    share: float
    worst: Floats
    mean: Floats
    best: Sequence[tuple[float, float, float]]
    """The order that is best for the worst cases, and that for the mean: (order, worst, mean)."""


class Curves(NamedTuple):
    """One order, with its demand and its profit at the points to draw."""

    name: str
    order: float
    held: float
    """The stock on hand, to which the order is added."""
    whole: bool
    demands: Floats
    chances: Floats
    """The density at each of `demands`. If there is one fewer, those are the edges of bins."""
    stocks: Floats
    values: Floats
    """At each of `stocks`: the expected profit if `priced`, and else P(D ≤ stock)."""
    priced: bool
    has_fixed_cost: bool
    frontier: Frontier | None


def decision_figure(orders: Sequence[Curves]) -> Figure:
    """The first order is the main one; any other is drawn over it."""
    frontier = orders[0].frontier
    figure, axes = canvas(3 if frontier else 2, across=3, size=(4.6 if frontier else 5.2, 3.8))
    draw_demand(axes[0], orders)
    draw_profit(axes[1], orders)
    if frontier:
        draw_risk(axes[2], frontier)
    return figure


def draw_demand(ax: Axes, orders: Sequence[Curves]) -> None:
    for each, look in _marked(ax, orders):
        if len(each.chances) < len(each.demands):
            if each is orders[0]:
                ax.stairs(each.chances, each.demands, fill=True, color=PALE)
            ax.stairs(each.chances, each.demands, **look)
        else:
            if each is orders[0]:
                ax.fill_between(each.demands, each.chances, color=PALE, linewidth=0)
            ax.plot(each.demands, each.chances, **look)
    ax.set_ylim(bottom=0)
    chance = "Probability" if orders[0].whole else "Probability density"
    label(ax, "Demand over the horizon", "Units", chance)


def draw_profit(ax: Axes, orders: Sequence[Curves]) -> None:
    for each, look in _marked(ax, orders):
        ax.plot(each.stocks, each.values, **look)
    main = orders[0]
    curve = "Expected profit" if main.priced else "Chance of covering demand"
    before = ", before the fixed cost" if main.has_fixed_cost and main.priced else ""
    label(ax, f"{curve} by stock{before}", "Units in stock", curve)


def draw_risk(ax: Axes, frontier: Frontier) -> None:
    ax.plot(frontier.worst, frontier.mean, color=BLUE)
    aims = zip(frontier.best, ("worst cases", "mean"), "os", strict=True)
    for (order, worst, mean), aim, marker in aims:
        ax.plot([worst], [mean], marker, color=INK, label=f"Best for the {aim}: {units(order)}")
    across = f"Mean profit in the worst {frontier.share * 100:.3g}% of outcomes"
    label(ax, "Mean against worst-case profit, by order", across, "Expected profit")
    ax.legend(fontsize=9, framealpha=0.9, edgecolor="none")


def _marked(ax: Axes, orders: Sequence[Curves]) -> Iterator[tuple[Curves, dict[str, Any]]]:
    """Each order's curves with their line's look. Once that is drawn, the order is marked."""
    for each, style in zip(orders, line_styles(2), strict=False):
        yield each, {"color": style["color"], "linestyle": style["linestyle"], "label": each.name}
        text = f"{each.name} order {units(each.order)}".strip().capitalize()
        text += f" + {units(each.held)} on hand" if each.held else ""
        mark(ax, each.held + each.order, text, "-." if each is orders[0] else ":")
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=orders[0].whole))
    ax.legend(fontsize=9, framealpha=0.9, edgecolor="none")
