"""What demand probably was in the periods that sold out, by expectation and maximisation."""

from typing import NamedTuple

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.demand.special import log_negative_binomial
from newsvendor_cli.core.models.adaptive.filters import PRIOR_SPREAD
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.sums import across, around, ratio

ROUNDS = 8
"""Stopping early bounds an item that always sells out, whose likelihood has no maximum."""
NEIGHBOURS = 25
"""Periods in the moving average that a sold-out period is judged against."""
PRIOR_PERIODS = 8.0
"""The weight of the catalogue's spread in an item's dispersion."""
CAUTION = 3.0
"""Periods' worth of belief that sales were all of demand: short runs sell out by luck."""
PASSES = 3


class Filled(NamedTuple):
    demand: Floats
    doubt: Floats
    """The variance of each demand: 0 unless the period sold out."""
    spreads: Floats
    """For the items that sold out, variance beyond a Poisson's as a share of size squared."""


def learn_spread(history: History, exposure: Floats) -> float:
    """The typical spread, on which it depends how far above the stock demand is likely to go."""
    spread = PRIOR_SPREAD
    for _ in range(PASSES):
        spreads = uncensored(history, exposure, spread).spreads
        spread = max(float(np.median(np.append(spreads, [PRIOR_SPREAD] * 3))), 0)
    return spread


def uncensored(history: History, exposure: Floats, spread: float) -> Filled:
    demand = history.counts * (exposure > 0)
    doubt = np.zeros_like(demand)
    short = history.censored & (demand > 0)
    rows = np.flatnonzero(short.any(axis=1))
    on_sale = exposure[rows] * (history.listed[rows] | (demand[rows] > 0))
    demand[rows], doubt[rows], spreads = _filled(demand[rows], on_sale, short[rows], spread)
    return Filled(demand, doubt, spreads)


def _filled(demand: Floats, exposure: Floats, short: Mask, spread: float) -> Filled:
    sales, doubt, item = demand[short], np.zeros_like(demand), np.nonzero(short)[0]
    share = ratio(exposure, around(exposure, NEIGHBOURS))
    seen = np.sign(exposure)
    periods, freedom = across(seen), across(seen - share)
    size = across(demand) / across(np.sign(demand))
    prior = PRIOR_PERIODS * (1 + spread * size)
    caution = CAUTION / (periods + CAUTION)
    held = demand * caution
    for _ in range(ROUNDS):
        usual = around(demand * (1 - caution) + held, NEIGHBOURS) * share
        errors = periods * across((demand - usual) ** 2 + doubt * (1 - share)) / across(usual)
        dispersion = np.maximum((errors + prior) / (freedom + PRIOR_PERIODS), 1)
        demand[short], doubt[short] = beyond(sales, usual[short], dispersion[item, 0])
    return Filled(demand, doubt, ((ratio(errors, freedom) - 1) / size)[freedom >= 1])


def beyond(sales: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of a negative binomial count, given that it is at least `sales`."""
    least, excess = np.ceil(sales), np.maximum(dispersion - 1, 1e-3)
    shape = mean / excess
    tail = special.betainc(least, shape, excess / (1 + excess))
    remote = tail < 1e-100  # so far out that the tail is geometric
    hazard = np.exp(log_negative_binomial(least, shape, mean)) / np.where(remote, 1, tail)
    lift = least * (1 + excess) * hazard
    variance = (least - mean - 1 - lift) * lift + (1 + excess) * (mean + lift)
    return (
        np.where(remote, least + excess, mean + lift),
        np.where(remote, excess * (1 + excess), np.maximum(variance, 0)),
    )
