"""The reorder point and the order-up-to level of an item under a budget or an overall fill rate.

Such a limit puts a charge on each unit. An item's level is the inventory position at which one more
unit no longer earns that charge, whether today's stock lies above or below it.
"""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.demand.protocol import reachable
from newsvendor_cli.core.inventory.decision import ReorderDecision
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import tidy

_LEAST_GAIN = 1e-6
"""A unit that serves less than this is not worth stocking, even at no charge."""
_MOST_STEPS = 1e15
_HIGHEST_FILL_RATE = 0.9999


def levels_at_margin(
    decision: ReorderDecision, coming: ComingDemand, charge: Floats, by_value: Mask, order: Floats
) -> tuple[Floats, Floats]:
    """Return the reorder point s and the level S.

    `charge` is in money where `by_value`, and otherwise in units served. `order` is what the limit
    gives each item today; the levels agree with it.
    """
    position, unit, terms = decision.position, decision.unit, decision.terms
    has_target = ~np.isnan(terms.target)
    has_own_aim = terms.priced | has_target
    own_gap = np.where(has_own_aim, decision.order_up_to - decision.reorder_point, unit)

    level = _marginal_level(decision, coming, charge, by_value)
    level = np.where(has_target, np.maximum(level, decision.reorder_point + own_gap), level)
    # Where the cost is nearly flat, the charge says little. So the level stays within the order's
    # last pack, or within a pack beyond it.
    slack = np.maximum(decision.step - unit, 0)
    lowest = position + np.where(order > decision.least, order - slack, unit)
    level = np.where(order > 0, level.clip(lowest, position + order + slack), level)
    point = np.where(order > 0, np.maximum(level - own_gap, position), level - own_gap)
    point = np.where(order > 0, point, np.minimum(point, position - unit))
    level = np.where((order == 0) & (own_gap <= unit), np.minimum(level, position), level)
    level = np.maximum(level, 0)

    if terms.sampled.any():
        lasting = _level_with_fill_rate(decision, coming, decision.fill_rate(level - position))
        rise = np.where(terms.sampled & (level > 0), np.maximum(lasting - level, 0), 0)
        level, point = level + rise, point + rise
    return tidy(np.where(terms.backorders, point, np.maximum(point, -unit))), tidy(level)


def _marginal_level(
    decision: ReorderDecision, coming: ComingDemand, charge: Floats, by_value: Mask
) -> Floats:
    """Find the position at which one more unit brings no more than its charge.

    Far below mean demand a unit serves nothing either, as earlier periods use it up. So the search
    starts at the mean, with any stock that expires first, and finds the last unit that pays.
    """
    position, unit = decision.position, decision.unit
    charge = np.maximum(charge, np.where(by_value, 0, _LEAST_GAIN))

    def benefit(level: Floats) -> Floats:
        order = level - position
        if by_value.all():
            return -decision.cost(order)
        served = decision.cycle.served(order)
        return np.where(by_value, -decision.cost(order), served) if by_value.any() else served

    def is_enough(steps: Floats) -> Mask:
        gain = benefit((steps + 1) * unit) - benefit(steps * unit)
        return ~(gain > charge * unit) | (steps > _MOST_STEPS)

    mean = np.nan_to_num(coming.over(decision.terms.horizon).mean, posinf=0)
    guess = np.maximum(mean + position - decision.cycle.effective_position, 0) / unit
    return first_true_of_all(is_enough, guess, guess / 16, whole=True) * unit


def _level_with_fill_rate(
    decision: ReorderDecision, coming: ComingDemand, fill_rate: Floats
) -> Floats:
    """Find the least S that meets this share of demand when it must last the lead time too.

    A shelf that is empty today loses the sales of the lead time, so today's order need not cover
    them. A level that is loaded into a stock system must. With D(t) the demand of t periods,

        fill rate(S) = (E[(S − D(L))⁺] − E[(S − D(L + R))⁺]) / E[demand in the cycle]
    """
    terms, unit = decision.terms, decision.unit
    before, until_next = (
        coming.over(np.where(terms.sampled, terms.lead_time, 1)),
        coming.over(terms.horizon),
    )
    share = reachable(np.minimum(np.nan_to_num(fill_rate), _HIGHEST_FILL_RATE))
    needed = np.where(terms.sampled, share * np.nan_to_num(until_next.mean - before.mean), 0)

    def is_enough(steps: Floats) -> Mask:
        served = before.at(steps * unit).leftover - until_next.at(steps * unit).leftover
        return ~(served < needed) | (steps > _MOST_STEPS)

    guess = np.nan_to_num(until_next.mean, posinf=0) / unit
    steps = first_true_of_all(is_enough, guess, guess / 8, whole=True)
    return np.where(steps > _MOST_STEPS, 0, steps * unit)
