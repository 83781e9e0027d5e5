"""Each item's demand as the filters read it: stock-outs filled in, and cut at any change point."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.compiled import inlined, kernel, subroutine
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.parameters import StepParameters
from newsvendor_cli.core.models.adaptive.sums import (
    SMALL,
    TINY,
    Cells,
    by_item,
    moving,
    ratio,
    single,
    total,
)

_EM_ROUNDS = 8
"""Stopping early bounds the demand of an item that always sells out."""
_NEIGHBOURS = 25
"""The periods in the moving average that a sold-out period is judged against."""
_PRIOR_PERIODS = 8.0
"""The weight, in periods, of the catalogue's dispersion in the item's own."""
_CAUTION = 3.0
"""The weight, in periods, of the belief that sales were all of demand. A short run of periods can
sell out by luck."""

_SEARCHED = 40
"""The latest periods that are searched for a step in the level."""
_SALES_AFTER = 3
"""A step needs this many sales after it. One in the level needs twice as many before it."""
_RARE = 0.3
"""An item that sells in under this share of periods may step in the size of its sales. A period
worth less than this is left out of the search for a step in the level."""
_SIZE_FACTOR = 10.0
"""The size must change by at least this factor."""


class Series(NamedTuple):
    """Demand, in multiples of each item's mean sale."""

    demand: Cells
    """Shape (n, T)."""
    exposure: Cells
    """Shape (n, T): what each period is worth in ordinary ones; 0 where it says nothing."""
    unit: Cells
    """One whole unit of each item, or 0 if it is not counted."""
    kappa: float
    """The catalogue's κ, for `sale_variance`."""
    decay: float
    """The share of the evidence about bulk orders that is kept from one period to the next."""
    variance: Cells | None = None
    """Shape (n, T): of each demand that was not seen in full."""
    lift: Cells | None = None
    """At least T columns: the factor by which drivers and holidays raised each period."""

    def uncensored(self, history: History, kappa: float) -> Self:
        """Replace each sold-out period by the mean and variance of demand, given its sales.

        `kappa` is the prior guess at the relative variance of demand, beyond that of a count.
        """
        if history.censored is None:
            return self
        sold_out = history.censored & (self.demand > 0)
        demand, variance = self.demand.copy(), np.zeros_like(self.demand)
        if (items := np.flatnonzero(sold_out.any(axis=1))).size:
            listed = self.exposure[items] * (history.listed[items] > 0)
            filled = _filled(demand[items], listed, sold_out[items], self.unit[items], kappa)
            demand[items], variance[items] = filled
        return self._replace(demand=demand, variance=variance)

    def drop_before_steps(self, params: StepParameters) -> Ints:
        """Blank what came before each item's change point. Return the periods since then, or 0."""
        since = np.zeros(len(self.unit), np.int64)
        _drop_before_steps(self.demand, self.exposure, self.unit, float(params.threshold), since)
        return since


# Stock-outs


def _filled(
    sales: Cells, exposure: Cells, sold_out: Mask, unit: Cells, kappa: float
) -> tuple[Cells, Cells]:
    """Return demand and its variance, by the EM algorithm (Dempster, Laird and Rubin, 1977).

    Demand in a period is taken as gamma, about the item's moving average. Each round replaces a
    sold-out period by the mean of demand given that it was at least the sales, and then estimates
    the moving average and the dispersion again.
    """
    demand, variance = sales.copy(), np.zeros_like(sales)
    item = np.nonzero(sold_out)[0]
    least = np.maximum(sales[sold_out] - unit[item] / 2, 0)  # a count of k stands for k ± ½
    leverage = ratio(exposure, by_item(moving, exposure, _NEIGHBOURS))
    seen = single(exposure > 0)
    periods, freedom = total(seen), total(seen - leverage)
    prior_errors = _PRIOR_PERIODS * (unit + kappa)
    caution = (_CAUTION / (periods + _CAUTION))[:, None]
    for _ in range(_EM_ROUNDS):
        usual = by_item(moving, demand * (1 - caution) + sales * caution, _NEIGHBOURS) * leverage
        squares = total((demand - usual) ** 2 + variance * (1 - leverage))
        errors = periods * squares / total(usual)
        dispersion = np.maximum((errors + prior_errors) / (freedom + _PRIOR_PERIODS), unit)
        mean, variance[sold_out] = truncated_gamma(least, usual[sold_out] + TINY, dispersion[item])
        demand[sold_out] = np.maximum(mean, sales[sold_out])
    return demand, variance


def truncated_gamma(least: Cells, mean: Cells, dispersion: Cells) -> tuple[Floats, Floats]:
    """Return the mean and variance of a gamma variable, given that it is more than `least`.

    `dispersion` is its variance over its mean. With shape a and x in units of that,

        E[X | X > x] = a + h        Var[X | X > x] = a + h·(1 + x − a − h)

    where h = xᵃ·e⁻ˣ / Γ(a, x). So far out that Γ(a, x) underflows, the tail is exponential.
    """
    shape, x = (np.asarray(values / dispersion, np.float64) for values in (mean, least))
    tail = special.gammaincc(shape, x)
    remote = tail < np.finfo(float).tiny
    h = np.exp(special.xlogy(shape, x) - x - special.gammaln(shape)) / np.where(remote, 1, tail)
    variance = np.where(remote, 1, np.maximum(shape + h * (1 + x - shape - h), 0))
    return np.where(remote, x + 1, shape + h) * dispersion, variance * dispersion**2


# Change points


@kernel
def _drop_before_steps(
    demand: Cells, exposure: Cells, unit: Cells, threshold: float, since: Ints
) -> None:
    """Look for a step in each item's level, or else in the size of a rare seller's sales.

    The level is tested on square roots, whose variance is ¼ for a Poisson count of any mean. The
    size is tested on the logs of the sales, and leaves out the zeros.
    """
    periods = demand.shape[1]
    values, weight = np.zeros(periods), np.zeros(periods)
    for item in range(len(demand)):
        sales, time, first = demand[item], exposure[item], max(periods - _SEARCHED, 0)
        latest, latest_time = sales[first:], time[first:]
        for t in range(len(latest)):
            values[t] = math.sqrt(latest[t] / (latest_time[t] + TINY))
            weight[t] = min(latest_time[t], 1.0) * (latest_time[t] > _RARE)
        step, gap, noise, _ = _best_split(values, weight, latest, 2.0)
        step += first
        least_noise = unit[item] / 4 / 2 + SMALL  # half of a count's
        plain = gap > threshold**2 * max(noise, least_noise)

        if not plain and _sells_rarely_in_bulk(sales, time, unit[item]):
            for t in range(periods):
                values[t] = math.log(sales[t] / max(time[t], 1.0)) if sales[t] > 0 else 0.0
                weight[t] = sales[t] > 0
            step, gap, noise, precision = _best_split(values, weight, sales, 1.0)
            plain = gap * precision > threshold**2 * noise and gap > math.log(_SIZE_FACTOR) ** 2
        if plain:
            since[item] = periods - step
            for t in range(step):
                sales[t] = time[t] = 0


@inlined
def _sells_rarely_in_bulk(sales: Cells, exposure: Cells, unit: float) -> bool:
    """Return whether an item is rare, and has sales enough and large enough to step in size."""
    occasions, large, time = 0, 0, 0.0
    for t in range(len(sales)):
        occasions += sales[t] > 0
        large += sales[t] > _SIZE_FACTOR * (1 + SMALL) * unit
        time += exposure[t]
    return large > 0 and 2 * _SALES_AFTER <= occasions < _RARE * time


@subroutine
def _best_split(
    values: Floats, weight: Floats, sales: Cells, before: float
) -> tuple[int, float, float, float]:
    """Find the split into two means that explains most of the variance (Hinkley, 1970).

    Return the first period after it, the squared difference of the means, the variance about them,
    and n₁·n₂ / n for n₁ periods before it and n₂ after. The difference is 0 unless a split has
    `_SALES_AFTER` sales after it, and `before` times as many before it.
    """
    count_all = sum_all = squares_all = sales_all = 0.0
    for t in range(len(sales)):
        count_all += weight[t]
        sum_all += weight[t] * values[t]
        squares_all += weight[t] * values[t] * values[t]
        sales_all += weight[t] * (sales[t] > 0)

    step, gap, pairs = 0, 0.0, 0.0
    count = so_far = sold = 0.0
    for t in range(len(sales)):
        if sold >= before * _SALES_AFTER - SMALL and sales_all - sold >= _SALES_AFTER - 0.5:
            these_pairs = count * (count_all - count)
            difference = (sum_all * count - so_far * count_all) / these_pairs
            if difference * difference * these_pairs > gap * pairs:
                step, gap, pairs = t, difference * difference, these_pairs
        count += weight[t]
        so_far += weight[t] * values[t]
        sold += weight[t] * (sales[t] > 0)

    precision = pairs / (count_all + TINY)
    unexplained = squares_all - sum_all * sum_all / (count_all + TINY) - gap * precision
    return step, gap, unexplained / max(count_all - 2, 1.0), precision
