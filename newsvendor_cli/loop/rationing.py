"""Bring a rule's orders within a budget and suppliers' minimums, as a buyer would by hand."""

import numpy as np

from newsvendor_cli.catalogue.terms import Limits
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.terms import ROUNDING, in_packs


def rationed(wanted: Floats, step: Floats, least: Floats, limits: Limits) -> Floats:
    """Scale the `wanted` orders down to the budget, and skip suppliers whose minimum they miss.

    `step` and `least` are each row's pack and minimum order. What a skipped supplier would have
    cost goes to the others. So that a tight budget does not skip them all at once, only the half
    that fall furthest short are skipped before the rest are scaled again.
    """
    suppliers = limits.suppliers
    wanted = np.where(suppliers.short(limits.spend(wanted)), 0, wanted)
    while True:
        order = _within_budget(wanted, step, least, limits)
        spend = suppliers.total(limits.spend(order))
        missed = np.flatnonzero((spend > 0) & (spend < suppliers.needed))
        if not missed.size:
            return order
        furthest_first = np.argsort(spend[missed] / suppliers.minimum[missed], kind="stable")
        skipped = missed[furthest_first[: (len(missed) + 1) // 2]]
        wanted = np.where(np.isin(suppliers.of, skipped), 0, wanted)


def _within_budget(wanted: Floats, step: Floats, least: Floats, limits: Limits) -> Floats:
    """Give each row the same share of what it wants, rounded by the largest remainder.

    Rounding every row down would leave a rule for slow movers with most of its budget unspent.
    """
    total = float(limits.use(wanted).sum())
    if limits.budget is None or total <= limits.budget * (1 + ROUNDING):
        return wanted
    share = limits.scaled(wanted, limits.budget / total)
    below = np.where(share >= least, in_packs(share, step, up=False), 0)
    above = np.where(share > 0, np.maximum(in_packs(share, step, up=True), least), 0)
    remainder = (share - below) / np.where(above > below, above - below, np.inf)
    order, spare = below.copy(), limits.budget * (1 + ROUNDING) - float(limits.use(below).sum())
    extra_cost = (limits.use(above) - limits.use(below)).tolist()
    for row in np.argsort(-remainder, kind="stable")[: np.count_nonzero(remainder)].tolist():
        if extra_cost[row] <= spare:
            order[row], spare = above[row], spare - extra_cost[row]
    return order
