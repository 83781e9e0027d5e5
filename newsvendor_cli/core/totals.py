"""The demand of groups of items, with a range that allows for what the items share.

Adding up the items' quantiles would take them to move as one, and adding up their variances would
take them to share nothing. The truth lies between, and the group's own past totals show where. So
those totals are forecast as a series of their own, and that forecast gives the spread. The mean
stays the sum of the items' means.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse, special

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.panel import OPEN, Driver, Panel

_LEAST_SEEN = 0.5
"""The share of a group's usual sales that must be observed for a period to have a total."""
_TRACE = 1e-12
"""It gives the items of a group that has never sold equal shares."""


def summed(panel: Panel, group: Ints) -> Panel:
    """Return the history of each group's total. `group` numbers each item's group, from 0.

    Where some items were not observed or sold out, the others' sales are scaled up by the share
    of the group's sales that they usually have, though never to less than the group did sell.
    Where that share is under a half, the total is only what sold, and is itself sold out, since
    leaving it out would keep just the quiet periods. If nothing sold out, it is unobserved.
    """
    sold_out = np.zeros(panel.sales.shape, bool) if panel.sold_out is None else panel.sold_out
    seen = ~np.isnan(panel.sales) & ~sold_out
    sales = np.nan_to_num(panel.sales)
    usual = (sales * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1) + _TRACE
    share = _by_group(group, usual / np.bincount(group, usual)[group])
    share_seen = share @ seen
    scaled = added(sales * seen, group) / np.maximum(share_seen, _LEAST_SEEN)
    recorded, is_seen = added(sales, group), share_seen >= _LEAST_SEEN
    censored = ~is_seen & (share @ sold_out > 0)
    totals = np.where(is_seen, np.maximum(scaled, recorded), np.where(censored, recorded, np.nan))
    whole = np.bincount(group, (sales % 1 > 0).any(axis=1)) == 0
    return Panel(
        np.where(whole[:, None], np.rint(totals), totals),
        panel.exposure,
        sold_out=censored if censored.any() else None,
        calendar=panel.calendar,
        drivers=tuple(filter(None, (_averaged(driver, share) for driver in panel.drivers))),
        holidays=panel.holidays,
        uplift=None if panel.uplift is None else share @ panel.uplift,
    )


def unit_prices(price: Floats, mean: Floats, group: Ints) -> Floats:
    """Return the money that counts as one unit in each group's revenue; NaN if it expects none.

    It is Σ price²·mean / Σ price·mean, in which the revenue of Poisson sales has a variance equal
    to its mean. So a model of counts can read it, whatever the currency.
    """
    revenue = np.nan_to_num(price * mean)
    total = np.bincount(group, revenue)
    return np.bincount(group, revenue * np.nan_to_num(price)) / np.where(total > 0, total, np.nan)


def added(values: Floats, group: Ints) -> Floats:
    """Add up the rows of each group. The first axis of `values` is the items."""
    sums = _by_group(group, np.ones(len(group))) @ values.reshape(len(group), -1)
    return sums.reshape(-1, *values.shape[1:])


def total_quantiles(own: Demand, mean: Floats, levels: Sequence[float]) -> Floats:
    """Return the quantiles of each group's total, by group and level.

    `own` is the forecast of the group's own series, with the mean A, the median m and the
    quantiles q. It is scaled by f = M / A to the sum M of the items' means. Neither M nor A is
    the truth, and if they err alike and apart, each has the variance (M − A)² / 2. With z the
    normal score of the level:

        quantile = f·m ± √( (f·(q − m))² + z²·(M − A)² / 2 )

    Where M is the greater, as with new items, the doubt about the rest takes no quantile below q.
    It is NaN where the group's own series expects nothing, though its items do.
    """
    quantiles = np.column_stack([own.quantile(level).stock for level in levels])
    median, scores = own.quantile(0.5).stock[:, None], special.ndtri(levels)
    scale = (mean / np.where(own.mean > 0, own.mean, np.nan))[:, None]
    error = (mean - own.mean)[:, None] / np.sqrt(2)
    spread = np.hypot(scale * (quantiles - median), scores * error)
    found = np.maximum(scale * median + np.sign(scores) * spread, np.where(scale > 1, quantiles, 0))
    found = np.where(np.reshape(own.whole, (-1, 1)), np.rint(found), found)
    return np.where(mean[:, None] == 0, 0, found)


def _by_group(group: Ints, weights: Floats) -> sparse.csr_array:
    """Return the matrix that adds up the rows of each group, with these weights."""
    return sparse.csr_array((weights, (group, np.arange(len(group)))))


def _averaged(driver: Driver, share: sparse.csr_array) -> Driver | None:
    """Weigh each item's values by its `share` of its group.

    Text has no average, and a group is open if any of its items is.
    """
    if len(driver.values) == 1:
        return driver
    if driver.categories:
        return None
    known = share @ ~np.isnan(driver.values)
    mean = share @ np.nan_to_num(driver.values) / np.where(known > 0, known, np.nan)
    mean = mean.round(9)  # or a value that never changes would seem to
    return Driver(driver.name, np.sign(mean) if driver.name == OPEN else mean)
