import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from newsvendor_cli import compare, solve

DEMANDS = np.arange(1500)
small = st.fixed_dictionaries(
    {
        "arrivals": st.integers(3, 40),
        "elapsed": st.floats(8, 30),
        "horizon": st.floats(0.1, 8),
        "initial_stock": st.sampled_from([0, 0, 3, 2.5, 40]),
        "pack_size": st.sampled_from([1, 1, 4, 12]),
        "min_order": st.sampled_from([0, 0, 5, 30]),
    }
)
prices = st.fixed_dictionaries(
    {
        "price": st.floats(4, 30),
        "cost": st.floats(3, 8),
        "salvage": st.floats(-2, 2.5),
        "penalty": st.sampled_from([0, 0, 1.7]),
        "fixed_cost": st.sampled_from([0, 0, 2.3, 25]),
    }
)
wide = st.fixed_dictionaries(
    {
        "arrivals": st.floats(0, 4).map(lambda x: round(10**x)),
        "mean": st.floats(-2, 4).map(lambda x: 10**x),
        "unit_profit": st.floats(0.05, 50),
    }
)


def chances(item):
    p = item["elapsed"] / (item["elapsed"] + item["horizon"])
    return stats.nbinom.pmf(DEMANDS, item["arrivals"], p)


def feasible_orders(item):
    orders = np.arange(0, 200, item["pack_size"])
    return orders[(orders == 0) | (orders >= item["min_order"])]


def from_mean(item):
    n = item["arrivals"]
    return {"arrivals": n, "elapsed": n / item["mean"], "unit_profit": item["unit_profit"]}


@given(small, prices)
def test_every_figure_is_that_of_brute_force(item, money):
    orders, pmf = feasible_orders(item), chances(item)
    stock = orders[:, None] + item["initial_stock"]
    sold = np.minimum(stock, DEMANDS)
    profit = money["price"] * sold + money["salvage"] * (stock - sold) - money["cost"] * stock
    profit -= money["penalty"] * (DEMANDS - sold) + money["fixed_cost"] * (orders[:, None] > 0)
    expected = profit @ pmf
    result = solve(**item, **money)
    (i,) = np.flatnonzero(orders == result.order)
    close = {"rel": 1e-9, "abs": 1e-10}
    assert expected[i] == pytest.approx(expected.max(), **close)
    assert result.expected_profit == pytest.approx(expected[i], **close)
    assert result.service_level == pytest.approx(pmf[stock[i] >= DEMANDS].sum(), **close)
    assert result.expected_leftover == pytest.approx((stock[i] - sold[i]) @ pmf, **close)
    assert result.expected_lost_sales == pytest.approx((DEMANDS - sold[i]) @ pmf, **close)
    assert result.fill_rate == pytest.approx(sold[i] @ pmf / (DEMANDS @ pmf), **close)
    assert result.loss_probability == pytest.approx(pmf[profit[i] < -1e-11].sum(), **close)
    near = expected >= expected[i] - 0.01 * abs(expected[i]) - 1e-12
    low = high = i
    while low and near[low - 1]:
        low -= 1
    while near[high + 1]:
        high += 1
    assert (result.near_best_low, result.near_best_high) == (orders[low], orders[high])


@given(small, st.floats(0.05, 0.99))
def test_a_service_level_gets_the_smallest_feasible_order_that_reaches_it(item, level):
    orders = feasible_orders(item)
    served = np.cumsum(chances(item))[(orders + item["initial_stock"]).astype(int)]
    assert solve(**item, service_level=level).order == orders[served >= level - 1e-12][0]


@given(wide)
def test_the_order_is_the_argmax_of_profit(item):
    result, n, u = solve(**from_mean(item), unit_loss=1), item["arrivals"], item["unit_profit"]
    stocks = np.arange(2 * result.order + 10)
    cdf = np.cumsum(stats.nbinom.pmf(stocks, n, n / (n + item["mean"])))
    profits = u * stocks - (u + 1) * np.r_[0, np.cumsum(cdf)[:-1]]
    assert result.expected_profit == pytest.approx(profits.max(), rel=1e-9, abs=1e-12)
    assert profits[result.order] == pytest.approx(profits.max(), rel=1e-12, abs=1e-12)


@given(wide)
def test_the_excess_is_never_negative(item):
    both = compare(**from_mean(item), unit_loss=1)
    assert both.excess_profit >= -1e-9 * both.bayesian.expected_profit


@given(st.lists(wide, min_size=2, max_size=8), st.randoms(use_true_random=False))
def test_a_batch_equals_its_items_in_any_order(items, random):
    items = [from_mean(item) | {"initial_stock": random.choice([0, 0, 4])} for item in items]
    alone = [solve(**item, unit_loss=1).to_dict() for item in items]
    order = random.sample(range(len(items)), len(items))
    arrays = {key: np.array([items[i][key] for i in order]) for key in items[0]}
    batch = solve(**arrays, unit_loss=1).to_dict()
    for key in set(batch) - {"method", "notes"}:
        np.testing.assert_allclose(batch[key], [alone[i][key] for i in order], rtol=1e-9, atol=1e-9)


def test_continuous_demand_is_rounded_only_to_a_stated_pack():
    known = {"model": "normal", "mean": 50, "sd": 8, "unit_profit": 9, "unit_loss": 1}
    best = stats.norm.ppf(0.9, 50, 8)
    assert solve(**known, initial_stock=10).order == pytest.approx(best - 10)
    assert solve(**known, pack_size=1).order == 60
    assert solve(**known, pack_size=0.1).order == 60.3
    assert solve(**known, min_order=65.5).order == 65.5


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_a_fixed_cost_is_weighed_even_when_demand_has_no_mean(share):
    demand = stats.t(1, 11, np.sqrt(2 * 1.5))
    gain = integrate.quad(lambda q: 9 - 10 * demand.cdf(q), 5, demand.ppf(0.9))[0]
    settings = {"unit_profit": 9, "unit_loss": 1, "initial_stock": 5, "fixed_cost": share * gain}
    result = solve(model="normal", sales=[10, 12], **settings)
    assert (result.order > 0) == (share < 1)
    assert result.expected_profit is None
    assert any("no finite mean" in note for note in result.notes)
