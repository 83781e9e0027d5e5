"""The suppliers that only the budget keeps out of an order, and what would bring each one in.

A budget's multiplier cannot tell of these. One more unit of budget buys nothing from a supplier
that wants hundreds at once.
"""

from dataclasses import replace

import numpy as np

from newsvendor_cli.core.allocation.minimums import top_up
from newsvendor_cli.core.allocation.options import picked
from newsvendor_cli.core.allocation.problem import Problem, Suppliers
from newsvendor_cli.core.allocation.relaxation import relax
from newsvendor_cli.core.arrays import Floats

_NO_LIMIT = 1e100
"""More than any order uses. Infinity would give no number when multiplied by a λ of 0."""
_SHARES = (0.125, 0.25, 0.5, 0.75)
"""The parts of each row's best order that are tried, to come near the minimum from above."""


def additions(problem: Problem, order: Floats) -> Floats:
    """Give the further units that would just bring in each supplier that the budget leaves out.

    `order` is the answer to `problem`, whose limit is a budget. A supplier counts if it has no
    order, would have one with no budget, and needs more than the budget has left. The rows of all
    the others get 0.
    """
    suppliers, cost = problem.suppliers, problem.goal.cost
    added = np.zeros(len(order))
    left_out = suppliers.spread(suppliers.total(order) == 0) & ~problem.goal.fixed
    if not left_out.any():
        return added

    goal = replace(problem.goal, fixed=~left_out)
    theirs = replace(suppliers, of=np.where(left_out, suppliers.of, -1))
    unlimited, largest = Problem(problem.offers, goal, theirs, _NO_LIMIT).with_ceiling()
    relaxed = relax(unlimited, largest.order[:, 0], unlimited.options(goal.floor).beside(largest))
    best = picked(relaxed.options.order, relaxed.choice.picks)
    rows = np.flatnonzero(theirs.spread(theirs.total(best) > 0))
    if not rows.size:
        return added

    parts = (unlimited.feasible(share * best, up=True) for share in _SHARES)
    options = relaxed.options.beside(unlimited.options(*parts))
    rows = rows[np.argsort(suppliers.of[rows], kind="stable")]
    wanted, orders = Suppliers(suppliers.of[rows], suppliers.minimum), options.order[rows]
    gain, spend = options.gain[rows], orders * cost[rows, None]
    # At this charge on spend no order pays, so the top-up stops as soon as it can.
    charge = 2 * np.max(np.abs(gain - gain[:, :1]) / np.where(spend > 0, spend, np.inf))
    reaching = top_up(wanted, gain - charge * spend, spend, np.zeros(len(rows), np.int64)).over
    added[rows] = picked(orders, reaching)

    left = problem.room - np.sum(order * goal.use_per_unit)
    return added * suppliers.spread(suppliers.total(added * goal.use_per_unit) > left)
