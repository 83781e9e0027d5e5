import numpy as np
import pytest
from scipy import stats

from newsvendor_cli import InputError, solve

MONEY = {"unit_profit": 3, "unit_loss": 1}


@pytest.mark.parametrize(
    ("settings", "oracle"),
    [
        ({"model": "poisson", "mean": 4, "horizon": 2.5}, stats.poisson(10)),
        ({"model": "negative-binomial", "mean": 4, "sd": 4, "horizon": 3}, stats.nbinom(4, 0.25)),
        ({"model": "gamma", "mean": 10, "sd": 5, "horizon": 2}, stats.gamma(8, scale=2.5)),
        ({"model": "exponential", "mean": 10, "horizon": 3}, stats.gamma(3, scale=10)),
        ({"model": "uniform", "low": 20, "high": 60}, stats.uniform(20, 40)),
        ({"model": "uniform", "mean": 40, "sd": 40 / 12**0.5}, stats.uniform(20, 40)),
        (
            {"model": "table", "values": [1, 0], "probabilities": [0.3, 0.7], "horizon": 21},
            stats.binom(21, 0.3),
        ),
    ],
)
def test_the_order_is_scipys_quantile(settings, oracle):
    result = solve(**settings, **MONEY)
    assert result.order == pytest.approx(oracle.ppf(0.75))
    assert result.service_level == pytest.approx(oracle.cdf(result.order))
    assert result.mean_demand == pytest.approx(oracle.mean())


def test_free_leftovers_stock_up_to_a_ceiling_if_there_is_one():
    free = {"unit_profit": 3, "unit_loss": 0}
    assert solve(model="uniform", low=2, high=9, **free).order == 9
    assert solve(model="table", values=[1, 4, 8], probabilities=[0.5, 0.5, 0], **free).order == 4
    assert solve(model="empirical", sales=[3, 11, 5], **free).order == 11
    with pytest.raises(InputError, match="no finite order"):
        solve(model="gamma", mean=5, sd=2, **free)


def test_negative_normal_demand_is_warned_of_but_never_ordered():
    result = solve(model="normal", mean=1, sd=5, unit_profit=1, unit_loss=9)
    assert result.order == 0
    assert any("negative" in note for note in result.notes)
    assert solve(model="normal", mean=50, sd=8, **MONEY).notes == []


@pytest.mark.parametrize(
    "known",
    [{"model": m, "mean": 9, "sd": 4} for m in ("normal", "gamma", "negative-binomial")]
    + [{"model": m, "mean": 9} for m in ("poisson", "exponential")]
    + [{"model": m, "sales": [3, 9, 4]} for m in ("normal", "exponential", "negative-binomial")]
    + [{"model": m, "sales": [3, 9, 4]} for m in ("empirical", "adaptive")]
    + [{"order_sizes": [3, 1], "elapsed": 2}, {"sales": [2, 3], "sold_out": [0, 1]}],
)
def test_no_time_to_sell_orders_nothing_and_a_batch_of_horizons_is_its_items(known):
    result = solve(**known, horizon=0, **MONEY)
    assert (result.order, result.expected_profit) == (0, 0)
    batch = solve(**known, horizon=np.array([0, 2, 2]), **MONEY)
    two = solve(**known, horizon=2, **MONEY).order
    np.testing.assert_allclose(batch.order, [0, two, two])


def test_the_mean_and_sd_may_differ_by_item():
    mean, sd = np.array([10, 50, 7]), np.array([2, 8, 0])
    orders = solve(model="normal", mean=mean, sd=sd, **MONEY).order
    np.testing.assert_allclose(orders, mean + sd * stats.norm.ppf(0.75))
