"""The time of a stock-out as evidence."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli import InputError, compare, solve
from newsvendor_cli.core.models.observed import completed
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.panel import Panel

MONEY = {"unit_profit": 9, "unit_loss": 1}


def test_poisson_counts_the_time_before_a_stock_out():
    both = compare(sales=[8, 10, 10], sold_out_at=[None, 0.5, 0.25], model="poisson", **MONEY)
    assert both.bayesian.order == stats.nbinom.ppf(0.9, 28, 1.75 / 2.75)
    assert both.classical.order == stats.poisson.ppf(0.9, 28 / 1.75)


def test_a_stock_out_with_no_time_stays_a_lower_bound():
    found = solve(sales=[8, 10, 6], sold_out=[0, 1, 1], sold_out_at=[1, 0.5, 1], **MONEY)
    rate = np.linspace(0.01, 60, 6000)
    weights = stats.gamma.pdf(rate, 18, scale=1 / 1.5) * stats.poisson.sf(5, rate)
    assert found.mean_demand == pytest.approx(np.average(rate, weights=weights))


@pytest.mark.parametrize("model", ["normal", "exponential", "empirical", "adaptive"])
def test_measured_demand_flows_evenly(model):
    timed = solve(sales=[4.5, 6.5, 6.5], sold_out_at=[1, 0.5, 0.8], model=model, **MONEY)
    assert timed.order == pytest.approx(solve(sales=[4.5, 13, 8.125], model=model, **MONEY).order)


@pytest.mark.parametrize("shape", [2, 10, 1e6])
def test_whole_demand_is_restored_on_average(shape):
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.gamma(shape, 20 / shape, (200, 60))) * 1.0
    out = demand >= 16
    times = np.where(out, rng.beta(16, np.maximum(demand - 15, 1)), np.nan)
    panel = Panel(np.minimum(demand, 16), np.ones(60), out, sold_out_at=times)
    restored = completed(panel)
    assert not restored.sold_out.any()
    assert restored.sales.mean() == pytest.approx(demand.mean(), rel=0.02)
    assert restored.sales.std() == pytest.approx(demand.std(), rel=0.07)
    assert (completed(panel.rows(slice(3))).sales == restored.sales[:3]).all()


def test_one_early_client_does_not_imply_a_flood():
    sales = [1, 0, 2, 1, 0, 1, 2, 1]
    found = solve(sales=sales, sold_out_at=[1] * 7 + [0.001], model="negative-binomial", **MONEY)
    assert found.order < 8


def test_the_flag_takes_blanks(run):
    flags = "solve --sales 8,10,10 --unit-profit 9 --unit-loss 1 --sold-out-at"
    assert run.json(flags, ",0.5,0.25") == run.json(flags, "1,0.5,0.25")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"sold_out_at": [1]}, "1 entries but sales has 2"),
        ({"sold_out_at": [1, 14]}, "from 0 to 1"),
        ({"sold_out_at": [0, 0.5]}, "0 in period 1"),
        ({"sold_out_at": [1, 0.5], "sold_out": [1, 0]}, "period 2, but sold_out is 0"),
    ],
)
def test_refusals(settings, named):
    with pytest.raises(InputError, match=named):
        solve(sales=[3, 4], **settings, **MONEY)


def test_windows_of_a_censored_history_are_its_forecasts():
    sales = np.array([[3.0, 5, 5], [2, 0, 1], [400, 420, 420]])
    panel = Panel(sales, np.ones(3), np.array([[0, 1, 1], [0, 0, 0], [0, 1, 1]]) > 0)
    three = np.full(3, 3.0)
    window = PoissonModel().predict(panel, np.ones(3)).window(three, three)
    direct = PoissonModel().predict(panel, three).demand
    for level in (0.01, 0.9, 0.99999):
        assert np.array(window.quantile(level)) == pytest.approx(np.array(direct.quantile(level)))
