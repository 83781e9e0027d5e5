"""How much an order can go wrong, how much its exact size matters, and what data would add."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.decision import Outcome, decide, evaluate
from newsvendor_cli.core.demand.protocol import Learning
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import in_packs

NEAR = 0.01
"""The share of the best profit that a near-best order may give up."""


def loss_probability(outcome: Outcome) -> Floats:
    """P(profit < 0). Profit rises with demand up to the stock, then falls by the penalty."""
    costs, stock = outcome.terms.costs, outcome.stocked.stock
    fixed = outcome.terms.rules.fixed_cost * (outcome.order > 0)
    slope = costs.unit_profit - costs.penalty + costs.unit_loss
    peak = (costs.unit_profit - costs.penalty) * stock - fixed
    priced = ~np.isnan(peak)
    break_even = (costs.unit_loss * stock + fixed) / np.where(slope > 0, slope, np.nan)
    too_little = outcome.demand.at(np.nan_to_num(break_even * (1 - 1e-12)) - 1e-200).service
    too_much = np.zeros(1)
    if costs.penalty.any():
        upper_break_even = stock + np.maximum(peak, 0) / np.where(
            costs.penalty > 0, costs.penalty, np.nan
        )
        covered = outcome.demand.at(np.nan_to_num(upper_break_even * (1 + 1e-12))).service
        too_much = np.where(costs.penalty > 0, 1 - covered, 0)
    return np.where(priced, np.where(peak < 0, 1, too_little + too_much), np.nan)


def near_best(best: Outcome) -> tuple[Floats, Floats]:
    """The ends of the run of feasible orders around the best that earn within 1% of it."""
    demand, terms, costs = best.demand, best.terms, best.terms.costs
    order, profit, pack = aligned(best.order, best.expected_profit, terms.rules.step(demand))
    profit = np.where(costs.floor | ~np.isnan(costs.cvar), np.nan, profit)
    goal = profit - NEAR * np.abs(profit)
    least = in_packs(terms.rules.min_order, pack, up=True)
    step = np.where(pack > 0, pack, 1)
    # Where leftovers are free there is no upper end; where profit does not decide, no range.
    endless = np.isnan(profit) | (costs.unit_loss == 0) | costs.leftovers_free

    def order_at(steps: Floats) -> Floats:
        return np.where(steps > 0, np.maximum(in_packs(steps * step, pack, up=False), least), 0)

    def earns(steps: Floats) -> Mask:
        return evaluate(demand, terms, order_at(steps)).expected_profit >= goal

    here = np.where(pack > 0, np.rint(order / step), order)
    stride = np.maximum(here / 20, np.where(pack > 0, 1, 1e-6))
    low = first_true_of_all(lambda x: (x >= here) | earns(x), here, stride, pack > 0)
    past = first_true_of_all(lambda x: (x > here) & (endless | ~earns(x)), here, stride, pack > 0)
    high = np.where(pack > 0, past - 1, np.where(past > np.maximum(least, 1e-100), past, 0))
    low = np.where(low > 1e-100, low, 0)
    return (
        np.where(np.isnan(profit), np.nan, order_at(low)),
        np.where(endless, np.nan, order_at(high)),
    )


def value_of_data(best: Outcome, time: float) -> float:
    """The expected value of sample information (Raiffa and Schlaifer, 1961), for one item.

    That is E[max B(Q | new data)] − B(Q*), if the item is observed for this much more time. It is
    summed as each outcome's gain over today's order, so that nothing large cancels. Known demand
    gains nothing.
    """
    if time == 0 or not isinstance(best.demand, Learning):
        return 0.0
    if not np.isfinite(best.demand.mean[0]):
        return np.nan
    demands, chances = best.demand.after(time)
    informed, today = decide(demands, best.terms), evaluate(demands, best.terms, best.order)
    return float(np.sum(chances * np.maximum(informed.expected_profit - today.expected_profit, 0)))
