"""Joint paths agree with the model that they come from, whichever it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.core.panel import Panel, Purchases
from newsvendor_cli.core.paths import CHANCES, paths
from newsvendor_cli.core.quantiles import ComingDemand


def expected(by_path):
    return by_path @ CHANCES


def drawn(window, periods, seed=0):
    """By item: its demand by period and path."""
    found = {}
    for rows, demand in paths(ComingDemand(window), np.array(periods), seed):
        found |= {row: demand[:, place].astype(float) for place, row in enumerate(rows)}
    return [found[row] for row in range(len(periods))]


@pytest.mark.parametrize("name", MODELS)
def test_sums_have_the_distribution_of_the_horizon(name):
    means = np.array([0.3, 2, 5, 9, 40, 3])[:, None]
    sales = np.random.default_rng(0).negative_binomial(4, 4 / (4 + means), (6, 30)) * 1.0
    item, period = np.nonzero(sales)
    panel = Panel(sales, np.ones(30), purchases=Purchases(item, period, sales[item, period]))
    horizon = np.array([3, 2, 6, 1, 4, 3])
    forecast = model_class(name)(name).fit(panel).predict(panel, horizon * 1.0)
    demand = drawn(forecast.window, horizon)
    assert all((each >= 0).all() for each in demand)
    totals = np.array([each.sum(axis=0) for each in demand])
    for level in (0.1, 0.3, 0.5, 0.7, 0.9, 0.99):
        stock = np.maximum(forecast.demand.quantile(level).stock, 0)
        exact = forecast.demand.at(stock).service
        # One has steps between the points that are read; the other rounds its own quantiles.
        slack = 0.08 if name in ("empirical", "classical-normal") else 0.02
        assert_allclose(expected(1.0 * (totals <= stock[:, None] * 1.000001)), exact, atol=slack)
    above_zero = forecast.demand.mean + forecast.demand.at(0).leftover
    rounding = 0.5 * (name == "classical-normal")
    assert_allclose(expected(totals), above_zero, rtol=0.03, atol=rounding)


@pytest.mark.parametrize("shape", [2, 10, 1e6])
def test_periods_share_the_doubt_about_the_level(shape):
    """Poisson periods with one Gamma mean μ have the covariance μ² / shape."""
    (demand,) = drawn(lambda _, length: NegativeBinomial(shape, 8 * length), [4])
    exact = 64 / shape + 8 * np.eye(4)
    assert_allclose(np.cov(demand, aweights=CHANCES), exact, atol=0.1 * exact[0, 0])
    assert_allclose(expected(demand), 8, rtol=0.02)


def test_each_period_keeps_its_own_mean_and_a_closed_one_has_none():
    running = np.cumsum([0, 0.2, 0, 30, 3])

    def window(start, length):
        return Poisson(running[(start + length).astype(int)] - running[start.astype(int)])

    (demand,) = drawn(window, [4])
    assert_allclose(expected(demand), np.diff(running), atol=0.06)
    assert not demand[1].any()
    assert_array_equal(demand, np.rint(demand))


def test_an_item_has_the_same_paths_in_any_company():
    means, periods = np.geomspace(0.01, 500, 300), np.arange(300) % 4 + 1

    def among(rows):
        return drawn(lambda _, length: NegativeBinomial(3, means[rows] * length), periods[rows])

    together = among(np.arange(300))
    for row in (2, 157, 299):
        assert_array_equal(among([row])[0], together[row])
