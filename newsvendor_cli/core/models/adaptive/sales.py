"""The make-up of an item's demand: how often it sells, how much at a time, and its bulk orders.

The chance and the size of a sale are smoothed apart (Croston, 1972). A sale far above the usual
one is split into a usual sale and a bulk order, and only the first enters the level.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import Parameters, SaleParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import (
    SLIGHT,
    TINY,
    Cells,
    lagged,
    ratio,
    running,
    single,
)
from newsvendor_cli.core.models.smoothing import discounted


def variance_function(size: Cells, unit: Cells, spread: float, params: SaleParameters) -> Cells:
    """V(m) = (m − 1)·(1 + κ·m), the typical variance of a sale whose mean size is m units.

    `unit` is one unit in the scale of `size`, and `spread` is κ.
    """
    return np.maximum(size - unit, params.least_excess * unit) * (unit + spread * size) + TINY


def learn_spread(history: ScaledHistory, exposure: Cells, params: SaleParameters) -> float:
    """The catalogue's κ: the median item's variance beyond a count's, over its mean squared.

    It comes from pairs of sales in a row, which a moving level hardly disturbs. Given their sum,
    the later of two counts is binomial, with its share of the pair's `exposure` as the chance.
    """
    earlier, later = history.sales[:-1], history.sales[1:]
    low, high = np.minimum(earlier, later), np.maximum(earlier, later)
    pairs = (low > 0) & (exposure[1:] > 0) & (exposure[:-1] > 0)
    pairs &= high < 2 * params.bulk_multiple * (low + history.unit)
    if not pairs.any():
        return params.prior_spread

    share, both = ratio(exposure[1:], exposure[1:] + exposure[:-1]), (earlier + later) * pairs
    balance = share * (1 - share)
    squares = np.square(later * pairs - share * both).sum(axis=0)
    of_counts = (balance * (both - 2 * history.unit * pairs)).sum(axis=0) * history.unit
    per_spread = 2 * np.square(balance * both).sum(axis=0)
    by_item = ratio(squares - of_counts, per_spread)[pairs.any(axis=0)]
    found = np.clip(np.median(by_item), params.least_spread, 1)
    trust = pairs.sum() / (pairs.sum() + params.prior_pairs)
    return float(found**trust * params.prior_spread ** (1 - trust))


class BulkOrders(NamedTuple):
    """The part of each period's demand that was a bulk order, with periods down."""

    excess: Cells
    """What it added to a usual sale, or 0."""
    counted: Cells
    """The same, but with the item's first bulk order capped."""
    allowance: Cells
    """The part of the excess up to the limit, which a sale may have without being a bulk order."""
    typical: Cells
    """The geometric mean of recent sales, per ordinary period."""

    @classmethod
    def of(cls, series: Series, sold: Cells, params: Parameters) -> Self:
        # A quiet period has fewer sales, and not much smaller ones.
        busy = np.maximum(series.exposure, 0.5)
        sizes = series.demand / busy
        keep = 1 - params.level.discounts[1] * sold
        sums = discounted(np.stack([np.log(sizes + (1 - sold)), sold], axis=1), keep[:, None])
        typical = np.exp(ratio(sums[:, 0], sums[:, 1]))

        usual = lagged(typical) * busy
        limit = np.maximum(
            params.sales.bulk_multiple * np.maximum(usual, lagged(sizes) * busy),
            usual + params.sales.bulk_units * series.unit,
        )
        # A sale of exactly the limit is no bulk order, however it was rounded.
        is_bulk = (series.demand > limit * (1 + SLIGHT)) & (lagged(sums[:, 1]) > 0)
        excess = (series.demand - usual) * is_bulk
        allowance = (limit - usual) * is_bulk
        is_first = running(single(is_bulk))[:-1] == 0
        most = np.maximum(params.sales.first_bulk * usual, allowance)
        return cls(excess, np.where(is_first, np.minimum(excess, most), excess), allowance, typical)


def scatter_sums(
    series: Series, demand: Cells, expected: Cells, tested: Cells, params: Parameters
) -> Cells:
    """Discounted sums of the squared standardised errors of sales, and of their number.

    `expected` is the size that each sale was forecast to have, and `tested` is 1 where there was
    both a sale and such a forecast. The variance is that at the mean of the sale and its forecast,
    which bounds the pull of one large sale.
    """
    squares = np.square(demand - expected) + (0 if series.variance is None else series.variance)
    squares /= variance_function((demand + expected) / 2, series.unit, series.spread, params.sales)
    keep = 1 - (1 - params.level.memory) * tested
    return discounted(np.stack([squares * tested, tested], axis=1), keep[:, None])
