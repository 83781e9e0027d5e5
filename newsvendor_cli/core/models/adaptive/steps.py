"""Change points: where an item's sales moved plainly to a new level, so that the past is set aside.

The candidate is the split into two means that explains most of the variance (Hinkley, 1970).
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.models.adaptive.parameters import StepParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import SMALL, Cells, ratio, running, single


class _Split(NamedTuple):
    """Each item's best split."""

    since: Ints
    """The periods after it, or 0 if there is none."""
    gap: Cells
    """The squared difference of the two means."""
    noise: Cells
    """The variance about them."""
    precision: Cells
    """n₁·n₂ / n, for n₁ periods before the split and n₂ after it."""

    @classmethod
    def best(cls, values: Cells, weight: Cells, sold: Mask, before: int, after: int) -> Self:
        """Among the splits that have so many sales `before` and `after` them."""
        sums = running(np.stack([weight, weight * values, weight * sold], axis=1))
        (count, total, sales), (count_all, total_all, sales_all) = sums.swapaxes(0, 1), sums[-1]
        count_later = np.maximum(count_all - count, 0)
        gap = np.square(ratio(total_all - total, count_later) - ratio(total, count))
        allowed = (sales >= before) & (sales_all - sales >= after - 0.5)
        pairs = count * count_later * allowed
        best = (gap * pairs).argmax(axis=0), np.arange(len(count_all))

        precision = ratio(pairs[best], count_all)
        squares = (weight * np.square(values - ratio(total_all, count_all))).sum(axis=0)
        noise = ratio(squares - gap[best] * precision, np.maximum(count_all - 2, 1))
        return cls((len(values) - best[0]) * (precision > 0), gap[best], noise, precision)


def after_step(series: Series, params: StepParameters) -> tuple[Series, Ints]:
    """The series without what came before a step, and the periods since that, or 0."""
    since = _step_in_level(series, params)
    since = np.where(since > 0, since, _step_in_size(series, params))
    if not since.any():
        return series, since
    age = np.arange(len(series.demand), 0, -1)[:, None]
    kept = (since == 0) | (age <= since)
    return series._replace(demand=series.demand * kept, exposure=series.exposure * kept), since


def _step_in_level(series: Series, params: StepParameters) -> Ints:
    """The test is on square roots, whose variance is ¼ for a Poisson count of any mean."""
    demand, exposure = series.demand[-params.reach :], series.exposure[-params.reach :]
    weight = np.minimum(exposure, 1) * (exposure > params.rare_share)
    roots = np.sqrt(ratio(demand, exposure))
    split = _Split.best(roots, weight, demand > 0, 2 * params.sales_after, params.sales_after)
    least_noise = series.unit / 4 / 2 + SMALL  # half of a count's
    return split.since * (split.gap > params.threshold**2 * np.maximum(split.noise, least_noise))


def _step_in_size(series: Series, params: StepParameters) -> Ints:
    """For rare sellers, the test is on the logs of their sales, and leaves out the zeros."""
    demand, exposure = series.demand, series.exposure
    sales, since = (demand > 0).sum(axis=0, dtype=np.int32), np.zeros(demand.shape[1], np.int64)
    rare = (sales >= 2 * params.sales_after) & (sales < params.rare_share * exposure.sum(axis=0))
    items = np.flatnonzero(rare & (demand.max(axis=0) > params.size_factor * series.unit))
    if items.size:
        items = np.append(items, items[0])  # sums need two columns
        demand, exposure = demand.take(items, axis=1), exposure.take(items, axis=1)
        sold = demand > 0
        logs = np.log(demand / np.maximum(exposure, 1) + ~sold)
        split = _Split.best(logs, single(sold), sold, params.sales_after, params.sales_after)
        significant = split.gap * split.precision > params.threshold**2 * split.noise
        large = split.gap > np.log(params.size_factor) ** 2
        since[items] = split.since * (significant & large)
    return since
