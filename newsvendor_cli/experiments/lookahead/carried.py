"""The Bayes-optimal order for Poisson demand that is seen in full, where stock carries over.

This is Scarf's (1959) problem. The state is the inventory position x and the shape a of the Gamma
belief, whose rate is the same for every history. With G(a, y) the expected cost of the period in
which an order up to y arrives,

    V(a, x) = min over y ≥ x of  K·[y > x] + G(a, y) + Σ P(d | a)·V′(a + d, y − d)

V′ is V with one period fewer, and y − d is never below 0 if sales are lost.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.demand.special import log_negative_binomial
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.experiments.optimal import is_plain
from newsvendor_cli.loop.policy import Situation

MOST_PERIODS = 60
_MOST_WORK = 1e9
"""Products that one period's orders may take. Past that they are `reorder`'s."""
_TAIL = 1e-5
_TIE = 1e-9


class _Stage(NamedTuple):
    """The beliefs that one period can begin with."""

    shapes: Floats
    rate: float
    most_demand: int


def objection(model: Model, typical: Situation, orderer: RepeatedOrder) -> str | None:
    """Say why this is not Scarf's problem, if it is not."""
    if type(model) is not PoissonModel:
        return "where stock carries over, it needs model poisson"
    if typical.panel.sold_out is not None:
        return (
            "where stock carries over, it needs all demand to be seen "
            "(give backorders or observe demand, or use reorder)"
        )
    if not is_plain(orderer) or (orderer.stock.position % 1).any():
        return (
            "it needs whole units that keep, an order in every period, and a lead_time that is "
            "fixed and whole, and 0 with lost sales (use reorder)"
        )
    return None


def best_orders(
    shape: Floats, rate: float, orderer: RepeatedOrder, left: int, periods: int
) -> Floats | None:
    """Return each history's order, with `left` of the run's `periods` to go; None if too much work.

    An order that would arrive after the last period is not placed.
    """
    terms, position = orderer.terms, np.broadcast_to(orderer.stock.position, len(shape))
    if left <= terms.lead_time[0]:
        return np.zeros(len(shape))
    if periods > MOST_PERIODS or shape.max() / rate > 1000:
        return None
    is_apart = (shape - shape.min()).round(6) % 1 > 0
    if is_apart.any():  # Jeffreys's ½ stands in for a shape of 0, and so is on a ladder of its own
        orders = np.zeros(len(shape))
        for rows in (is_apart, ~is_apart):
            if (part := best_orders(shape[rows], rate, orderer.rows(rows), left, periods)) is None:
                return None
            orders[rows] = part
        return orders
    stages = _stages(shape, rate, left - int(terms.lead_time[0]))
    levels = _levels(stages, terms, position)
    if sum(len(each.shapes) * each.most_demand for each in stages[:-1]) * len(levels) > _MOST_WORK:
        return None
    values = None
    for stage in reversed(stages):
        costs = _costs(stage, levels, terms, values)
        cheapest_above = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        values = np.minimum(costs, terms.rules.fixed_cost + cheapest_above)

    costs = costs[np.rint(shape - shape.min()).astype(np.int64)]
    start = np.maximum(position, levels[0])[:, None]
    costs = np.where(
        levels < start, np.inf, costs + terms.rules.fixed_cost * (levels > position[:, None])
    )
    is_best = costs <= costs.min(axis=1, keepdims=True) + _TIE * terms.holding_cost
    return levels[is_best.argmax(axis=1)] - position


def _stages(shape: Floats, rate: float, left: int) -> list[_Stage]:
    """Lay out the beliefs of each period, up to a demand that is all but never passed."""
    least, most, stages = shape.min(), shape.max(), []
    for passed in range(left):
        sold = NegativeBinomial(most, passed * most / rate).quantile(1 - _TAIL).stock[0]
        shapes = least + np.arange(round(most - least) + sold + 1)
        demand = NegativeBinomial(shapes[-1], shapes[-1] / (rate + passed))
        stages.append(_Stage(shapes, rate + passed, int(demand.quantile(1 - _TAIL).stock[0])))
    return stages


def _levels(stages: list[_Stage], terms: InventoryTerms, position: Floats) -> Ints:
    """Return the inventory positions that matter. Below the lowest, it always pays to order."""
    holding, shortage, fixed = (
        terms.holding_cost[0],
        terms.shortage_cost[0],
        terms.rules.fixed_cost[0],
    )
    shapes, rates = np.array([(stage.shapes[-1], stage.rate) for stage in stages]).T
    demand = NegativeBinomial(shapes, terms.horizon * shapes / rates)
    myopic = demand.quantile(np.clip(shortage / (shortage + holding), 1e-9, 1 - 1e-9)).stock.max()
    lot = min(fixed / holding, 2 * np.sqrt(2 * fixed * (shapes / rates).max() / holding) + 1)
    lowest = -min(np.ceil(fixed / max(shortage, 1e-9)), 1e6) - 1 if terms.backorders[0] else 0
    return np.arange(int(lowest), int(max(myopic + lot, position.max())) + 2)


def _costs(stage: _Stage, levels: Ints, terms: InventoryTerms, later: Floats | None) -> Floats:
    """Return the cost to come by belief and level, given the next period's values, V′."""
    shape, level = (each.ravel() for each in np.meshgrid(stage.shapes, levels, indexing="ij"))
    demand = NegativeBinomial(shape, terms.horizon * shape / stage.rate)
    held = demand.at(level).leftover
    costs = terms.holding_cost * held + terms.shortage_cost * (demand.mean - level + held)
    costs = costs.reshape(len(stage.shapes), len(levels))
    if later is None:
        return costs
    shapes, rows, places = stage.shapes, np.arange(len(stage.shapes)), np.arange(len(levels))
    for sold in range(stage.most_demand + 1):
        chance = np.exp(log_negative_binomial(sold + 0 * shapes, shapes, shapes / stage.rate))
        following = later[np.minimum(rows + sold, len(later) - 1)]
        costs += chance[:, None] * following[:, np.maximum(places - sold, 0)]
    return costs
