"""Bringing short orders up to their suppliers' minimums, among the options tried so far.

A subsidy μ on a supplier's spend makes each of its rows take the option with the most
score + μ·spend. The search keeps one set of picks under the minimum and one over it, and tries the
μ at which the two score alike, until nothing lies between them. All suppliers move at once.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.allocation.options import picked
from newsvendor_cli.core.allocation.problem import Suppliers
from newsvendor_cli.core.arrays import Floats, Ints

MOST_TRIES = 60
"""The most multipliers that one search tries."""


class TopUp(NamedTuple):
    """How the minimums are reached for the least loss of score."""

    subsidy: Floats
    """μ, by supplier."""
    under: Ints
    """The picks that fall just short."""
    over: Ints
    """The picks that reach the minimum."""


def top_up(suppliers: Suppliers, score: Floats, spend: Floats, picks: Ints) -> TopUp:
    """Raise `picks`, which fall short of every minimum, until they reach it.

    `score` and `spend` have a column for each option. Their rows are sorted by supplier.
    """
    subsidy, under, over = _narrowed(suppliers, score, spend, picks)
    under = _with_ties_raised(suppliers, spend, under, over)
    return TopUp(np.maximum(subsidy, 0), under, _completed(suppliers, score, spend, under, over))


def _narrowed(suppliers: Suppliers, score: Floats, spend: Floats, picks: Ints) -> TopUp:
    """Close in on each supplier's μ, from the given picks and from those that spend the most."""
    of, needed = suppliers.of, suppliers.needed
    under, over = picks.copy(), spend.argmax(axis=1)
    spent = suppliers.total(picked(spend, under))
    subsidy, searching = np.zeros(len(needed)), np.ones(len(needed), bool)

    def change(table: Floats, rows: Ints, new_picks: Ints) -> Floats:
        """By supplier, what these rows add to the table's total if they move up from `under`."""
        by_row = table[rows, new_picks] - table[rows, under[rows]]
        return Suppliers(of[rows], suppliers.minimum).total(by_row)

    rows = np.arange(len(picks))
    for _ in range(MOST_TRIES):
        rows = rows[searching[of[rows]] & (under[rows] != over[rows])]
        if not rows.size:
            break
        span = change(spend, rows, over[rows])
        np.divide(-change(score, rows, over[rows]), span, out=subsidy, where=span > 0)
        subsidised = score.take(rows, 0) + subsidy[of[rows], None] * spend.take(rows, 0)
        tried = subsidised.argmax(axis=1)
        added = change(spend, rows, tried)
        searching = (added > 0) & (added < span)
        reaches = spent + added >= needed
        over[rows] = np.where((searching & reaches)[of[rows]], tried, over[rows])
        under[rows] = np.where((searching & ~reaches)[of[rows]], tried, under[rows])
        spent = spent + added * (searching & ~reaches)
    return TopUp(subsidy, under, over)


def _with_ties_raised(suppliers: Suppliers, spend: Floats, under: Ints, over: Ints) -> Ints:
    """Rows that tie at μ move up one by one, for as long as their supplier's total stays short."""
    of = suppliers.of
    added = np.maximum(picked(spend, over) - picked(spend, under), 0)
    added_so_far = np.cumsum(added)
    first_of_supplier = np.searchsorted(of, of)
    added_so_far -= (added_so_far - added)[first_of_supplier]
    total = suppliers.total(picked(spend, under))[of] + added_so_far
    still_short = total < suppliers.needed[of] * (1 - 1e-9)
    return np.where((added > 0) & still_short, over, under)


def _completed(suppliers: Suppliers, score: Floats, spend: Floats, under: Ints, over: Ints) -> Ints:
    """Reach each minimum by the one change that loses least. If one cannot, take `over`."""
    of, spent = suppliers.of, picked(spend, under)
    lacking = (suppliers.needed - suppliers.total(spent))[of]
    reaches = spend >= (spent + lacking)[:, None]
    losses = np.where(reaches, picked(score, under)[:, None] - score, np.inf)
    best_change = losses.argmin(axis=1)
    loss = picked(losses, best_change)
    is_first_of_supplier = np.diff(of, prepend=-1) != 0
    changed_rows = np.lexsort((loss, of))[is_first_of_supplier]
    picks = under.copy()
    picks[changed_rows] = best_change[changed_rows]
    out_of_reach = of[changed_rows[np.isinf(loss[changed_rows])]]
    return np.where(np.isin(of, out_of_reach), over, picks)
