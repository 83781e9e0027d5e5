"""One item's demand, profit and risk, drawn with its order marked.

Each takes the decisions by their names. The first is the main one, and any other is drawn over it.
These figures are not in `report`, since they judge further orders.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Decision, decide, evaluate
from newsvendor_cli.core.demand.protocol import Continuous
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.report.figures.style import BLUE, INK, PALE, canvas, label, legend, mark
from newsvendor_cli.report.text import units

Decisions: TypeAlias = Mapping[str, Decision]

_BARS = 120
_LOOKS: list[dict[str, Any]] = [{"color": BLUE}, {"color": INK, "linestyle": "--"}]


def decision_figure(decisions: Decisions) -> Figure:
    is_averse = not np.isnan(_main(decisions).terms.costs.cvar[0])
    figure, axes = canvas(2 + is_averse, across=3, size=(4.6 if is_averse else 5.2, 3.8))
    for ax, draw in zip(axes, (draw_demand, draw_profit, draw_risk), strict=False):
        draw(ax, decisions)
    return figure


def draw_demand(ax: Axes, decisions: Decisions) -> None:
    """Draw the density if there is a finite one, and else the mean chance in each bin."""
    main = _main(decisions)
    edges, whole = _edges(main), np.all(main.demand.whole)
    points = np.linspace(edges[0], edges[-1], 4 * _BARS)[1:]
    for (name, each), look in zip(decisions.items(), _LOOKS, strict=False):
        demand, shade = each.demand, PALE if each is main else "none"
        density = demand.density(points) if isinstance(demand, Continuous) and not whole else np.nan
        if np.isfinite(density).all():
            ax.fill_between(points, density, color=shade, linewidth=0)
            ax.plot(points, density, label=name, **look)
        else:
            chances = np.diff(demand.at(edges).service) / np.diff(edges)
            ax.stairs(chances, edges, fill=True, color=shade)
            ax.stairs(chances, edges, label=name, **look)
    ax.set_ylim(bottom=0)
    label(ax, "Demand over the horizon", "Units", "Probability" if whole else "Probability density")
    _mark_orders(ax, decisions)


def draw_profit(ax: Axes, decisions: Decisions) -> None:
    """Draw the expected profit at each stock, or with no money, P(D ≤ stock)."""
    main = _main(decisions)
    edges, priced = _edges(main), np.isfinite(main.expected_profit[0])
    stocks = np.maximum(np.ceil(edges) if np.all(main.demand.whole) else edges, 0)
    for (name, each), look in zip(decisions.items(), _LOOKS, strict=False):
        found = evaluate(each.demand, Terms(each.terms.costs), stocks)
        heights = found.expected_profit if priced else found.service_level
        ax.plot(stocks, heights, label=name, **look)
    curve = "Expected profit" if priced else "Chance of covering demand"
    before = ", before the fixed cost" if main.terms.rules.fixed_cost[0] and priced else ""
    label(ax, f"{curve} by stock{before}", "Units in stock", curve)
    _mark_orders(ax, decisions)


def draw_risk(ax: Axes, decisions: Decisions) -> None:
    """Judge the orders from a little below the most cautious to past the most profitable."""
    averse = _main(decisions)
    demand, terms = averse.demand, averse.terms
    if np.isnan(terms.costs.cvar[0]):
        raise InputError("This result has no cvar_profit to draw. Solve with cvar, such as 0.2.")
    neutral = decide(demand, replace(terms, costs=replace(terms.costs, cvar=floats(np.nan))))
    best = evaluate(demand, terms, [averse.order[0], neutral.order[0]])
    low, high = sorted(best.order)
    margin = max(0.3 * (high - low), 0.1 * high) or 1
    orders = np.linspace(max(low - margin, 0), high + margin, _BARS)
    each = evaluate(demand, terms, np.unique(np.rint(orders)) if np.all(demand.whole) else orders)
    ax.plot(each.cvar_profit, each.expected_profit, color=BLUE)
    for at, (aim, marker) in enumerate([("worst cases", "o"), ("mean", "s")]):
        name = f"Best for the {aim}: {units(best.order[at])}"
        ax.plot(best.cvar_profit[at], best.expected_profit[at], marker, color=INK, label=name)
    across = f"Mean profit in the worst {terms.costs.cvar[0] * 100:.3g}% of outcomes"
    label(ax, "Mean against worst-case profit, by order", across, "Expected profit")
    legend(ax)


def _main(decisions: Decisions) -> Decision:
    main = next(iter(decisions.values()))
    if len(main.order) > 1:
        raise InputError("A plot shows one item. Solve that item alone.")
    return main


def _mark_orders(ax: Axes, decisions: Decisions) -> None:
    for (name, each), dashes in zip(decisions.items(), ("-.", ":"), strict=False):
        order, held = each.order[0], each.terms.stock.position[0]
        text = f"{name} order {units(order)}".strip().capitalize()
        mark(ax, held + order, text + (f" + {units(held)} on hand" if held else ""), dashes)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=bool(np.all(each.demand.whole))))
    legend(ax)


def _edges(decision: Decision) -> Floats:
    """Bins that hold nearly all of the demand, and the stock."""
    low, first, third, high = decision.demand.quantile([0.001, 0.05, 0.95, 0.999]).stock
    reach, stock = 1.5 * (third - first), decision.stocked.stock[0]
    low, high = min(max(low, first - reach), stock), max(min(high, third + reach), stock)
    margin = 0.05 * (high - low) or 0.05 * high or 1
    low, high = low - margin if low < 0 else max(low - margin, 0), high + margin
    if not np.all(decision.demand.whole):
        return np.linspace(low - 1e-9, high, _BARS)
    width = np.ceil((high - low) / _BARS)
    return np.arange(np.floor(low), high + 3 * width, width) - 0.5
