"""The common factor: what all items do together, beyond their drivers and seasons.

Dividing it out keeps one busy week from being read as thousands of separate signs of growth, and
shows a rise that is too small to be seen in any one item. It is then forecast once, as the single
series that it is, by the same filters as an item.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.sales import variance_function
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.state import Track
from newsvendor_cli.core.models.adaptive.sums import SMALL, TINY, Cells, inner, ratio, single


class CommonFactor(NamedTuple):
    past: Cells
    """The factor in each past period, as a multiple of its forecast. It is a single column."""
    variance: float
    """The relative variance of the error in that forecast."""

    @classmethod
    def learn(cls, history: ScaledHistory, known: Cells, params: Parameters) -> Self:
        """`known` is the product of the other effects. Among a few items, the factor is 1."""
        sales, exposure = history.evidence(known)
        if np.count_nonzero(sales.any(axis=0)) < params.history.crowd:
            return cls(np.ones((len(sales), 1), np.float32), 0.0)
        heights, luck = _heights(sales, exposure, history.unit, params)
        seen = exposure.any(axis=1, keepdims=True)
        # Only the movement beyond what chance alone would give is taken as common.
        share = max(1 - luck / (float(np.log(heights[seen]).var()) + TINY), 0)
        heights = heights**share

        # The filters need two columns, so the series is given twice.
        covered = np.repeat(history.exposure.max(axis=1, keepdims=True) * seen, 2, axis=1)
        spread, no_unit = params.sales.least_spread, single([0, 0])
        series = Series(
            heights * covered, None, covered, no_unit, spread, decay=1, lift=0 * covered + 1
        )
        state = Track.run(series, params).latest(params)[1].state
        noise = state.scatter * variance_function(single(1), no_unit, spread, params.sales)
        return cls(np.where(seen, heights / state.level[0], 1), float(noise[0]))

    def over(self, periods: int) -> Cells:
        """The factor in the first so many past and coming periods."""
        return np.pad(self.past, ((0, periods - len(self.past)), (0, 0)), constant_values=1)


def _heights(sales: Cells, exposure: Cells, unit: Cells, params: Parameters) -> tuple[Cells, float]:
    """Fit sales = item × period. This gives each period's part, and its variance from chance alone.

    Each item is weighed by the inverse of its standard deviation, and neither one large sale nor
    one steady item may count for much. The weights and limits come from before the latest period,
    or a larger sale in it could lower its own item's say, and so that period's part.
    """
    earlier = slice(max(len(sales) - 1, 1))
    sold, seen = sales[earlier], exposure[earlier]
    total = sold.sum(axis=0)
    mean_sale = ratio(total, single(np.count_nonzero(sold, axis=0)))
    busy = np.maximum(ratio(exposure, exposure.mean(axis=0)), 1)
    sales = np.minimum(sales, params.sales.bulk_multiple * mean_sale * busy)

    sold, total = sales[earlier], sales[earlier].sum(axis=0)
    errors = sold - seen * ratio(total, seen.sum(axis=0))
    dispersion = np.maximum(ratio(inner(errors, errors), total), unit + SMALL)
    weight = 1 / np.sqrt(dispersion * sold.mean(axis=0) + TINY)
    say = weight * total
    most = params.sales.bulk_multiple * np.median(say[say > 0]) if say.any() else 0
    sales = sales * weight * np.minimum(ratio(single(most), say), 1)

    by_item, by_period = sales.sum(axis=0), sales.sum(axis=1, keepdims=True)
    heights = np.ones_like(by_period)
    for _ in range(params.common.rounds):  # iterative proportional fitting
        expected = exposure * ratio(by_item, (exposure * heights).sum(axis=0))
        heights = (by_period + 1) / (expected.sum(axis=1, keepdims=True) + 1)
    items = (exposure > 0).sum(axis=1, keepdims=True)
    return heights, float((items / (by_period + 1) ** 2).mean())
