"""What the time of a stock-out says about the demand that came after it.

A period that sold s units and ran out after a share t of its length showed its demand in full for
that long. The Poisson model takes it as just that. Every other model needs whole periods, and is
given an estimate of the period's demand in place of its sales.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.panel import Panel

_SHAPES = np.geomspace(0.25, 1024, 13)
"""The values of k that are weighed, from very lumpy demand to nearly Poisson."""
_MOST_STRETCH = 2
"""A few times that happen to be alike say too little to be moved further apart."""


def timed(panel: Panel) -> Mask:
    """Return the sold-out periods whose time is known, and is after their start."""
    if panel.sold_out is None or panel.sold_out_at is None:
        return np.zeros(panel.sales.shape, bool)
    return panel.sold_out & (panel.sold_out_at > 0)


def completed(panel: Panel) -> Panel:
    """Return the panel with each timed stock-out as an ordinary period, at its estimated demand.

    Demand that is measured, not counted, flows evenly, so the period's is s / t. For whole units,
    the rest of the period is imputed at its posterior mean rate, and then `_restore_variance`.
    """
    if panel.like is not None and panel.like.sold_out_at is not None:
        panel = replace(panel, like=completed(panel.like))
    cells = timed(panel)
    if panel.sold_out is None or panel.sold_out_at is None or not cells.any():
        return panel
    rows = anywhere(cells)
    sales, cut = np.nan_to_num(panel.sales[rows]), cells[rows]
    share = np.where(cut, panel.sold_out_at[rows], 1)
    informative = cut | ~(np.isnan(panel.sales[rows]) | panel.sold_out[rows])
    rate, rate_variance = _posterior_rates(
        sales * informative, share * panel.exposure * informative
    )
    rest = (1 - share) * panel.exposure
    expected, variance = sales + rest * rate, rest * rate + rest**2 * rate_variance
    counted = np.maximum(np.rint(_restore_variance(expected, variance, cut)), sales)
    estimate = np.where(anywhere(sales % 1 > 0)[:, None], sales / share, counted)
    demand = panel.sales.copy()
    demand[rows] = np.where(cut, estimate, demand[rows])
    return replace(panel, sales=demand, sold_out=panel.sold_out & ~cells, sold_out_at=None)


def _restore_variance(expected: Floats, variance: Floats, cells: Mask) -> Floats:
    """Move each item's expected demands in these cells apart, until they vary as demand does.

    By the law of total variance, imputed means vary less than demand, by the mean `variance` around
    them. A model would take that for steadiness, and order too little. Shapes are (items, periods).
    """
    centre = expected.mean(axis=1, where=cells, keepdims=True)
    between = expected.var(axis=1, where=cells, keepdims=True)
    within = variance.mean(axis=1, where=cells, keepdims=True)
    within *= 1 - 1 / cells.sum(axis=1, keepdims=True)  # the rest of it is in their centre
    stretch = np.sqrt(1 + within / np.maximum(between, 1e-12))
    return centre + np.minimum(stretch, _MOST_STRETCH) * (expected - centre)


def _posterior_rates(sales: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each period's own rate, from s `sales` in the `time` t.

    Clients arrive at random, at a rate that is Gamma from period to period, with mean μ and
    shape k. A period's expected rate is then

        (k + s) / (k / μ + t)

    which lies between the item's mean and s / t. So one early client does not imply a flood. The
    result is averaged over k, weighted by the negative binomial likelihood of the item's periods.
    """
    log_likelihoods, rates = [], []
    mean = np.maximum(sales.sum(axis=1) / time.sum(axis=1), 1e-9)[:, None]
    for k in _SHAPES[::-1]:
        for _ in range(3):  # the most likely μ weighs each period by 1 / (k + μ·t)
            weight = 1 / (k + mean * time)
            mean = np.maximum((weight * sales).sum(1) / (weight * time).sum(1), 1e-9)[:, None]
        log_chance = special.gammaln(k + sales) - special.gammaln(k)
        log_chance += k * np.log(k / mean) - (k + sales) * np.log(k / mean + time)
        log_likelihoods.append(log_chance.sum(axis=1))
        rates.append((k, mean))
    weights = special.softmax(log_likelihoods, axis=0)[..., None]
    expected, square = np.zeros((2, *sales.shape))
    for weight, (k, mean) in zip(weights, rates, strict=True):
        rate = (k + sales) / (k / mean + time)
        expected += weight * rate
        square += weight * rate * (rate + 1 / (k / mean + time))
    return expected, np.maximum(square - expected**2, 0)
