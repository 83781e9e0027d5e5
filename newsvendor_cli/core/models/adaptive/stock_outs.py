"""What demand probably was in the periods that sold out, by the EM algorithm.

Demand in a period is taken as gamma, about the item's moving average. Each round replaces a
sold-out period by the mean of demand given that it was at least the sales, and then estimates the
moving average and the dispersion again.
"""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import StockOutParameters
from newsvendor_cli.core.models.adaptive.sums import TINY, Cells, moving, ratio


def uncensored(
    history: ScaledHistory, exposure: Cells, spread: float, params: StockOutParameters
) -> tuple[Cells, Cells | None]:
    """Demand in each period, and its variance where that sold out.

    `exposure` is what each period is worth in ordinary ones. `spread` is the prior guess at the
    squared coefficient of variation of demand, beyond that of a count.
    """
    demand = history.sales * (exposure > 0)
    if history.censored is None:
        return demand, None
    sold_out, variance = history.censored & (demand > 0), np.zeros_like(demand)
    items = np.flatnonzero(sold_out.any(axis=0))
    if items.size:
        items = np.append(items, items[0])  # sums need two columns
        sales, listed, sold_out, unit = (
            cells.take(items, axis=-1)
            for cells in (demand, exposure * history.listed, sold_out, history.unit)
        )
        filled = _filled(sales, listed, sold_out, unit, spread, params)
        demand[:, items], variance[:, items] = filled
    return demand, variance


def _filled(
    sales: Cells,
    exposure: Cells,
    sold_out: Mask,
    unit: Cells,
    spread: float,
    params: StockOutParameters,
) -> tuple[Cells, Cells]:
    """The rounds of EM, for items that have all sold out at some time."""
    demand, variance = sales.copy(), np.zeros_like(sales)
    item = np.nonzero(sold_out)[1]
    least = np.maximum(sales[sold_out] - unit[item] / 2, 0)  # a count of k stands for k ± ½
    leverage = ratio(exposure, moving(exposure, params.neighbours))
    seen = np.sign(exposure)
    periods, freedom = seen.sum(axis=0), (seen - leverage).sum(axis=0)
    prior_errors = params.prior_periods * (unit + spread)
    caution = params.caution / (periods + params.caution)
    for _ in range(params.rounds):
        believed = demand * (1 - caution) + sales * caution
        usual = moving(believed, params.neighbours) * leverage
        squares = ((demand - usual) ** 2 + variance * (1 - leverage)).sum(axis=0)
        errors = periods * squares / usual.sum(axis=0)
        dispersion = np.maximum((errors + prior_errors) / (freedom + params.prior_periods), unit)
        mean, variance[sold_out] = beyond(least, usual[sold_out] + TINY, dispersion[item])
        demand[sold_out] = np.maximum(mean, sales[sold_out])
    return demand, variance


def beyond(least: Cells, mean: Cells, dispersion: Cells) -> tuple[Floats, Floats]:
    """The mean and variance of a gamma variable, given that it is more than `least`.

    `dispersion` is its variance over its mean. With shape a and x in units of that,

        E[X | X > x] = a + h        Var[X | X > x] = a + h·(1 + x − a − h)

    where h = xᵃ·e⁻ˣ / Γ(a, x). So far out that Γ(a, x) underflows, the tail is exponential.
    """
    shape, x = (np.asarray(values / dispersion, np.float64) for values in (mean, least))
    tail = special.gammaincc(shape, x)
    remote = tail < np.finfo(float).tiny
    lift = np.exp(special.xlogy(shape, x) - x - special.gammaln(shape)) / np.where(remote, 1, tail)
    variance = np.where(remote, 1, np.maximum(shape + lift * (1 + x - shape - lift), 0))
    return np.where(remote, x + 1, shape + lift) * dispersion, variance * dispersion**2
