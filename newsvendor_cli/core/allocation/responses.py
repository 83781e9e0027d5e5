"""The questions that the search puts to one chunk of rows. Any worker can answer them.

Each answer is one array whose last axis is the rows, so that the chunks' answers can be joined.
"""

import numpy as np

from newsvendor_cli.core.allocation.goal import Goal
from newsvendor_cli.core.allocation.offer import Offer
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.terms import in_packs

FREE_LEVEL = 0.999
"""The service level of a row that nothing else would stop."""
_LEAST_CHANCE = 1e-6
"""A unit with less chance of selling is bought only to reach a minimum."""


def worth_of_each(offer: Offer, goal: Goal, orders: Floats) -> Floats:
    """Give the value and the units served, for each column of `orders`."""
    if goal.fixed.all():
        return np.zeros((2, *orders.T.shape))
    return np.stack([offer.at(order) for order in orders.T], axis=1)


def best_order(offer: Offer, goal: Goal, charge: Floats, ceiling: Floats) -> Floats:
    """Give the order above 0 with the most benefit − charge·order, its value and its units served.

    An order passes its `ceiling` only as far as whole packs and the minimum order make it.
    """
    if goal.fixed.all():
        return np.vstack([goal.floor, np.zeros((2, len(charge)))])
    peak = np.fmin(_peak(offer, goal.by_value, charge), ceiling)
    return _better_neighbour(offer, goal, peak, charge)


def largest_useful_order(offer: Offer, goal: Goal, free: Mask) -> Floats:
    """Give that order, its value, its units served, and whether it was cut off.

    Value peaks by itself, unless leftovers cost nothing. Units served rise without end, so they are
    cut off at a small chance of selling. `free` marks the rows whose units cost the aim nothing.
    """
    least_chance = np.where(free, 1 - FREE_LEVEL, _LEAST_CHANCE)
    peak = _peak(offer, goal.by_value, np.where(goal.by_value, 0, least_chance))
    endless = np.isinf(peak) & ~goal.fixed
    if endless.any():
        at_free_level = offer.peak(np.full(len(peak), 1 - FREE_LEVEL), served=True)
        peak = np.where(endless, at_free_level, peak)
    cut_off = endless | ~goal.by_value
    order, value, served = _better_neighbour(offer, goal, peak, np.zeros(len(peak)))
    needless = cut_off & (peak == 0) & (order > goal.floor)
    if needless.any():
        order = np.where(needless, goal.floor, order)
        value, served = offer.at(order)
    return np.array([order, value, served, cut_off])


def _peak(offer: Offer, by_value: Mask, charge: Floats) -> Floats:
    if by_value.all() or not by_value.any():
        return offer.peak(charge, served=not by_value[0])
    return np.where(by_value, offer.peak(charge, served=False), offer.peak(charge, served=True))


def _better_neighbour(offer: Offer, goal: Goal, peak: Floats, charge: Floats) -> Floats:
    """By concavity, only the feasible orders on either side of the peak can win."""
    smallest = np.maximum(np.maximum(offer.least, offer.step), goal.floor)
    peak = np.maximum(np.where(goal.fixed, 0, peak), smallest)
    below = np.where(goal.fixed, goal.floor, in_packs(peak, offer.step, up=False))
    above = np.where(goal.fixed, goal.floor, in_packs(peak, offer.step, up=True))
    below, above = (np.clip(order, goal.floor, offer.most) for order in (below, above))
    worth_below = offer.at(below)
    if (above == below).all():
        return np.array([below, *worth_below])
    worth_above = offer.at(above)
    extra_charge = np.where(above > below, charge, 0) * (above - below)
    above_wins = goal.benefit(worth_above) - goal.benefit(worth_below) > extra_charge
    return np.where(above_wins, [above, *worth_above], [below, *worth_below])
