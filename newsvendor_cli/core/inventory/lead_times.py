"""Lead times that vary, from a supplier whose deliveries keep their sequence.

The lead time that the buyer sees has the gamma distribution G with the stated mean and s.d. An
order that is ready after the time X still waits for the one before, which was placed R periods
earlier:

    Lₖ = max(Xₖ, Lₖ₋₁ − R)

So G(l) = F(l)·G(l + R), and the times X must be drawn from F(l) = G(l) / G(l + R). That is a
distribution function, because the logarithm of every gamma distribution function is concave.
"""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.inventory.terms import InventoryTerms

_RAREST = 1e-4
"""No lead time is longer than the one that has this chance of being passed."""
_LEVELS = special.ndtr(np.linspace(-6, special.ndtri(1 - _RAREST), 400))


def lead_time_at(terms: InventoryTerms, levels: Floats) -> Floats:
    """Return the quantiles of each item's lead time, by item and level."""
    pairs = np.stack(np.broadcast_arrays(terms.lead_time, terms.lead_time_sd), axis=1)
    distinct, which = np.unique(pairs, axis=0, return_inverse=True)
    mean, sd = distinct.T[:, :, None]
    varies = (sd > 0) & (mean > 0)
    shape = np.where(varies, mean / np.where(varies, sd, 1), 1) ** 2
    quantiles = mean / shape * special.gammaincinv(shape, np.minimum(levels, 1 - _RAREST))
    return np.where(varies, quantiles, mean)[which]


def longest_lead_time(terms: InventoryTerms) -> Floats:
    """Return the longest time that each item's order may take."""
    return lead_time_at(terms, np.ones(1))[:, 0]


def drawn_lead_times(terms: InventoryTerms, chances: Floats) -> Floats:
    """Return the time that an order would take, by item and the period in which it is placed.

    `terms` has an entry for each item. `chances` are independent uniform numbers, by item and
    period, with any further axis for paths. An order out of turn takes as long as the last in turn.
    """
    by_item = (-1, *[1] * (chances.ndim - 1))
    times = np.broadcast_to(terms.lead_time.reshape(by_item), chances.shape).astype(float)
    varying = np.flatnonzero(terms.varies)
    suppliers = np.c_[terms.lead_time, terms.lead_time_sd, terms.review_period][varying]
    distinct, which = np.unique(suppliers, axis=0, return_inverse=True)
    for number, (mean, sd, review) in enumerate(distinct):
        rows = varying[which == number]
        times[rows] = _in_sequence(mean, sd, int(review), chances[rows])
    return times


def _in_sequence(mean: float, sd: float, review: int, chances: Floats) -> Floats:
    """Draw the lead times of items that share these terms. The first is from G itself."""
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    grid = scale * special.gammaincinv(shape, _LEVELS)
    ready_by = _LEVELS / special.gammainc(shape, (grid + review) / scale)
    times = np.interp(chances, ready_by, grid)
    times[:, 0] = np.interp(chances[:, 0], _LEVELS, grid)
    for period in range(1, times.shape[1]):
        if period % review:
            times[:, period] = times[:, period - 1]
        else:
            times[:, period] = np.maximum(times[:, period], times[:, period - 1] - review)
    return times
