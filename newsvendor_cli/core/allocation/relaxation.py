"""A good whole order, and a bound on the best, by Lagrangian relaxation with column generation.

The multipliers are cleared among the orders tried so far. Each row then adds its best order at
those multipliers, until none has a better one. At any λ, μ ≥ 0,

    optimum ≤ λ·limit + Σ over suppliers of max(skipped, Σ bestᵢ − μ·minimum) + Σ other bestᵢ

where bestᵢ is the most gain − λ·use + μ·spend over all of a row's feasible orders, and "skipped" is
the score of a supplier's rows with no order.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.multipliers import Selection, clear
from newsvendor_cli.core.allocation.options import Options, picked
from newsvendor_cli.core.allocation.problem import Problem
from newsvendor_cli.core.arrays import Floats

_MOST_ROUNDS = 16
_CONVERGED = 1e-6
"""The rounds stop when the new orders add less than this share of the gain."""


class Relaxed(NamedTuple):
    """A choice among options, and a gain that no order can pass."""

    options: Options
    choice: Selection
    bound: float


def relax(problem: Problem, ceiling: Floats, known: Options) -> Relaxed:
    """Generate options until the multipliers settle.

    `ceiling` is each row's largest useful order, which only a minimum can make it pass. `known`
    holds the floors, and then the ceilings.
    """
    suppliers, floor = problem.suppliers, problem.goal.floor
    options, reach = known, ceiling
    if len(suppliers.minimum):
        alone = _reaching_alone(problem, floor)
        options = options.beside(problem.options(alone, _reaching_together(problem)))
        reach = np.maximum(ceiling, alone)

    multiplier, bound = 0.0, np.inf
    for _ in range(_MOST_ROUNDS):
        choice = clear(problem, options, multiplier).choice
        multiplier, subsidy = choice.multiplier, suppliers.spread(choice.subsidy)
        if np.isinf(multiplier):  # even the least use may be over the limit
            return Relaxed(options, choice, bound)
        charge = problem.goal.charge(multiplier, subsidy)
        new = [problem.best(charge, np.where(subsidy > 0, reach, ceiling))]
        if subsidy.any():
            just_short = picked(options.order, choice.just_short)
            new.append(problem.options(_reaching_alone(problem, just_short)))
        before = _best_scores(problem, options, choice).sum()
        options = options.including(*new)
        bound = min(bound, dual_bound(problem, options, choice))
        added = _best_scores(problem, options, choice).sum() - before
        if added <= _CONVERGED * size_of_gain(options, choice):
            break

    filling = clear(problem, options, multiplier).filling
    more_uses_less = problem.limit < 0  # as under a fill rate
    options = options.including(problem.options(problem.feasible(filling, up=more_uses_less)))
    return Relaxed(options, clear(problem, options, multiplier).choice, bound)


def dual_bound(problem: Problem, options: Options, choice: Selection) -> float:
    """Give the bound above over these options, at the finite multipliers of the choice."""
    suppliers = problem.suppliers
    best = _best_scores(problem, options, choice)
    if_ordered = suppliers.total(best) - choice.subsidy * suppliers.needed
    if_skipped = suppliers.total(options.gain[:, 0] - choice.multiplier * options.use[:, 0])
    by_supplier = np.where(problem.unskippable, if_ordered, np.maximum(if_ordered, if_skipped))
    return choice.multiplier * problem.room + by_supplier.sum() + best[suppliers.of < 0].sum()


def subsidised_scores(problem: Problem, options: Options, choice: Selection) -> Floats:
    """Give gain − λ·use + μ·spend for each option, at the multipliers of the choice."""
    subsidy_per_unit = problem.suppliers.spread(choice.subsidy) * problem.goal.cost
    return options.scores(choice.multiplier) + subsidy_per_unit[:, None] * options.order


def size_of_gain(options: Options, choice: Selection) -> float:
    """Give what the orders add to the gain of the floors. Tolerances are shares of this."""
    return np.abs(picked(options.gain, choice.unskipped) - options.gain[:, 0]).sum()


def _best_scores(problem: Problem, options: Options, choice: Selection) -> Floats:
    return subsidised_scores(problem, options, choice).max(axis=1)


def _reaching_alone(problem: Problem, order: Floats) -> Floats:
    """Give each row the order with which it alone brings its supplier up to the minimum."""
    suppliers, cost = problem.suppliers, problem.goal.cost
    lacking = suppliers.spread(np.maximum(suppliers.minimum - suppliers.total(order * cost), 0))
    return problem.feasible(order + lacking / np.where(cost > 0, cost, np.inf), up=True)


def _reaching_together(problem: Problem) -> Floats:
    """Share each minimum among its rows: first by unmet demand, and beyond that by demand."""
    suppliers, goal = problem.suppliers, problem.goal
    shares_in = goal.waiting_cost > 0
    demand = np.where(shares_in, goal.demand, 0)
    unmet = np.where(shares_in, np.maximum(demand - goal.served_by_stock, 0), 0)

    def times_over(spend: Floats, units: Floats) -> Floats:
        """For each row, how many times its supplier's `spend` would buy these units."""
        cost = suppliers.total(units * goal.cost)
        return suppliers.spread(spend / np.where(cost > 0, cost, np.inf))

    order = unmet * np.minimum(times_over(suppliers.minimum, unmet), 1)
    lacking = np.maximum(suppliers.minimum - suppliers.total(unmet * goal.cost), 0)
    return problem.feasible(order + demand * times_over(lacking, demand), up=True)
