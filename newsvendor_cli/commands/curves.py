"""The points that the figures of one item's order are drawn through."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Decision, decide, evaluate
from newsvendor_cli.core.demand.protocol import Continuous, Demand
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.report.figures.curves import Curves, Frontier

_BARS = 120


def curves_of(decisions: Mapping[str, Decision]) -> list[Curves]:
    """Return the curves of each named decision, over the range of the first."""
    main = next(iter(decisions.values()))
    if len(main.order) > 1:
        raise InputError("A plot shows one item. Solve that item alone.")
    edges, whole = _edges(main), bool(np.all(main.demand.whole))
    stocks = np.maximum(np.ceil(edges) if whole else edges, 0)
    priced, curves = bool(np.isfinite(main.expected_profit[0])), []
    for name, decision in decisions.items():
        demands, chances = _distribution(decision.demand, edges)
        outcome = evaluate(decision.demand, Terms(decision.terms.costs), stocks)
        curves.append(
            Curves(
                name=name,
                order=decision.order[0],
                held=decision.terms.stock.position[0],
                whole=whole,
                demands=demands,
                chances=chances,
                stocks=stocks,
                values=outcome.expected_profit if priced else outcome.service_level,
                priced=priced,
                has_fixed_cost=bool(decision.terms.rules.fixed_cost[0]),
                frontier=_frontier(decision) if decision is main else None,
            )
        )
    return curves


def _distribution(demand: Demand, edges: Floats) -> tuple[Floats, Floats]:
    """Return points and the density at each, or else the edges and the mean chance in each bin."""
    if isinstance(demand, Continuous) and not np.all(demand.whole):
        points = np.linspace(edges[0], edges[-1], 4 * _BARS)[1:]
        if np.isfinite(density := demand.density(points)).all():
            return points, density
    return edges, np.diff(demand.at(edges).service) / np.diff(edges)


def _frontier(averse: Decision) -> Frontier | None:
    """Judge the orders from a little below the most cautious to past the most profitable."""
    demand, terms, share = averse.demand, averse.terms, averse.terms.costs.cvar[0]
    if np.isnan(share):
        return None
    neutral = decide(demand, replace(terms, costs=replace(terms.costs, cvar=floats(np.nan))))
    best = evaluate(demand, terms, [averse.order[0], neutral.order[0]])
    low, high = sorted(best.order)
    margin = max(0.3 * (high - low), 0.1 * high) or 1
    orders = np.linspace(max(low - margin, 0), high + margin, _BARS)
    each = evaluate(demand, terms, np.unique(np.rint(orders)) if np.all(demand.whole) else orders)
    points = list(zip(best.order, best.cvar_profit, best.expected_profit, strict=True))
    return Frontier(share, each.cvar_profit, each.expected_profit, points)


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
