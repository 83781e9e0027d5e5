"""What the time of a stock-out says about the demand that came after it.

A period that sold s units and ran out after a share t of its length showed its demand in full for
that long. The Poisson model takes it as just that. Every other model needs whole periods, and is
given the expected demand of the period in place of its sales.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.panel import Panel

_SHAPES = np.geomspace(0.25, 1024, 13)
"""The values of k that are weighed, from very lumpy demand to nearly Poisson."""


def timed(panel: Panel) -> Mask:
    """Return the sold-out periods whose time is known, and is after their start."""
    if panel.sold_out is None or panel.sold_out_at is None:
        return np.zeros(panel.sales.shape, bool)
    return panel.sold_out & (panel.sold_out_at > 0)


def completed(panel: Panel) -> Panel:
    """Return the panel with each timed stock-out as an ordinary period, at its expected demand.

    Demand that is measured, not counted, flows evenly, so the period's is s / t. For whole units,
    see `_expected_rate`.
    """
    cells = timed(panel)
    if panel.sold_out is None or panel.sold_out_at is None or not cells.any():
        return panel
    rows = anywhere(cells)
    sales, cut = np.nan_to_num(panel.sales[rows]), cells[rows]
    share = np.where(cut, panel.sold_out_at[rows], 1)
    informative = cut | ~(np.isnan(panel.sales[rows]) | panel.sold_out[rows])
    rate = _expected_rate(sales * informative, share * panel.exposure * informative)
    counted = sales + np.rint((1 - share) * panel.exposure * rate)
    estimate = np.where(anywhere(sales % 1 > 0)[:, None], sales / share, counted)
    demand = panel.sales.copy()
    demand[rows] = np.where(cut, estimate, demand[rows])
    return replace(panel, sales=demand, sold_out=panel.sold_out & ~cells, sold_out_at=None)


def _expected_rate(sales: Floats, time: Floats) -> Floats:
    """Estimate each period's own rate of demand, from s units sold in the `time` t that it showed.

    Clients arrive at random, at a rate that is Gamma from period to period, with mean μ and
    shape k. A period's expected rate is then

        (k + s) / (k / μ + t)

    which lies between the item's mean and s / t. So one early client does not imply a flood. The
    result is averaged over k, weighted by the negative binomial likelihood of the item's periods.
    """
    fits, rates = [], []
    mean = np.maximum(sales.sum(axis=1) / time.sum(axis=1), 1e-9)[:, None]
    for k in _SHAPES[::-1]:
        for _ in range(3):  # the most likely μ weighs each period by 1 / (k + μ·t)
            weight = 1 / (k + mean * time)
            mean = np.maximum((weight * sales).sum(1) / (weight * time).sum(1), 1e-9)[:, None]
        log_chance = special.gammaln(k + sales) - special.gammaln(k)
        log_chance += k * np.log(k / mean) - (k + sales) * np.log(k / mean + time)
        fits.append(log_chance.sum(axis=1))
        rates.append((k, mean))
    weights = special.softmax(fits, axis=0)[..., None]
    expected = np.zeros(sales.shape)
    for weight, (k, mean) in zip(weights, rates, strict=True):
        expected += weight * (k + sales) / (k / mean + time)
    return expected
