"""One item's demand, profit and risk, drawn with its order marked.

A comparison's classical order is drawn over its first. These figures are not in `report`, since
they judge further orders.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.commands.solutions import Figures
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Decision, decide, evaluate
from newsvendor_cli.core.demand.protocol import Continuous
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.report.figures.style import (
    BLUE,
    INK,
    PALE,
    canvas,
    label,
    legend,
    mark,
    new_axes,
)
from newsvendor_cli.report.text import units

_BARS = 120
_LOOKS: list[dict[str, Any]] = [{"color": BLUE}, {"color": INK, "linestyle": "--"}]


def decision_figure(result: Figures[Any]) -> Figure:
    is_averse = not np.isnan(_main(result).terms.costs.cvar[0])
    figure, axes = canvas(2 + is_averse, across=3, size=(4.6 if is_averse else 5.2, 3.8))
    for ax, plot in zip(axes, (plot_demand, plot_profit, plot_risk), strict=False):
        plot(result, ax)
    return figure


def plot_demand(result: Figures[Any], ax: Axes | None = None) -> Axes:
    """The predictive distribution of one item, with its order marked.

    That is its density if it has a finite one, and else the mean chance in each bin.

    >>> plot_demand(solve(mean=30, service_level=0.9)).get_ylabel()
    'Probability'
    """
    main, ax = _main(result), ax or new_axes()
    edges, whole = _edges(main), np.all(main.demand.whole)
    points = np.linspace(edges[0], edges[-1], 4 * _BARS)[1:]
    for (name, each), look in zip(result.decisions.items(), _LOOKS, strict=False):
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
    return _with_orders(ax, result)


def plot_profit(result: Figures[Any], ax: Axes | None = None) -> Axes:
    """Expected profit against stock; with no money, the chance of covering demand.

    >>> plot_profit(compare(sales=[3, 0, 4], price=10, cost=6)).get_ylabel()
    'Expected profit'
    """
    main, ax = _main(result), ax or new_axes()
    edges, priced = _edges(main), np.isfinite(main.expected_profit[0])
    stocks = np.maximum(np.ceil(edges) if np.all(main.demand.whole) else edges, 0)
    for (name, each), look in zip(result.decisions.items(), _LOOKS, strict=False):
        found = evaluate(each.demand, Terms(each.terms.costs), stocks)
        heights = found.expected_profit if priced else found.service_level
        ax.plot(stocks, heights, label=name, **look)
    curve = "Expected profit" if priced else "Chance of covering demand"
    before = ", before the fixed cost" if main.terms.rules.fixed_cost[0] and priced else ""
    label(ax, f"{curve} by stock{before}", "Units in stock", curve)
    return _with_orders(ax, result)


def plot_risk(result: Figures[Any], ax: Axes | None = None) -> Axes:
    """Expected profit against the mean of the worst outcomes, as the order varies.

    >>> plot_risk(solve(mean=30, price=10, cost=6, cvar=0.2)).get_xlabel()
    'Mean profit in the worst 20% of outcomes'
    """
    averse = _main(result)
    demand, terms = averse.demand, averse.terms
    if np.isnan(terms.costs.cvar[0]):
        raise InputError("This result has no cvar_profit to draw. Solve with cvar, such as 0.2.")
    neutral = decide(demand, replace(terms, costs=replace(terms.costs, cvar=floats(np.nan))))
    best = evaluate(demand, terms, [averse.order[0], neutral.order[0]])
    low, high = sorted(best.order)
    margin = max(0.3 * (high - low), 0.1 * high) or 1
    # From a little below the most cautious order to past the most profitable.
    orders = np.linspace(max(low - margin, 0), high + margin, _BARS)
    each = evaluate(demand, terms, np.unique(np.rint(orders)) if np.all(demand.whole) else orders)
    ax = ax or new_axes()
    ax.plot(each.cvar_profit, each.expected_profit, color=BLUE)
    for at, (aim, marker) in enumerate([("worst cases", "o"), ("mean", "s")]):
        name = f"Best for the {aim}: {units(best.order[at])}"
        ax.plot(best.cvar_profit[at], best.expected_profit[at], marker, color=INK, label=name)
    across = f"Mean profit in the worst {terms.costs.cvar[0] * 100:.3g}% of outcomes"
    label(ax, "Mean against worst-case profit, by order", across, "Expected profit")
    legend(ax)
    return ax


def _main(result: Figures[Any]) -> Decision:
    main = next(iter(result.decisions.values()))
    if len(main.order) > 1:
        raise InputError("A plot shows one item. Solve that item alone.")
    return main


def _with_orders(ax: Axes, result: Figures[Any]) -> Axes:
    for (name, each), dashes in zip(result.decisions.items(), ("-.", ":"), strict=False):
        order, held = each.order[0], each.terms.stock.position[0]
        text = f"{name} order {units(order)}".strip().capitalize()
        mark(ax, held + order, text + (f" + {units(held)} on hand" if held else ""), dashes)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=bool(np.all(each.demand.whole))))
    legend(ax)
    return ax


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
