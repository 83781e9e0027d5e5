"""Ordering in order to learn, against published optima and brute force."""

import numpy as np
import pytest
from scipy import optimize, stats

from newsvendor_cli import replicate
from newsvendor_cli.experiments import lookahead


def contest(shape, rate, **settings):
    truth = {"truth": "poisson", "true_mean": shape / rate, "true_mean_sd": shape**0.5 / rate}
    usual = {"policies": "bayesian,lookahead", "replications": 4000, "periods": 4}
    return replicate(**truth | usual | settings, prior_shape=shape, prior_rate=rate).regret


@pytest.mark.parametrize(
    ("prior", "cost", "observe", "first_orders", "profits"),
    [  # Jain, Rudi and Wang (2015): myopic, and Bayes-optimal
        ((10, 1), 1, "sales", [9, 10], [27.3749, 27.4500]),
        ((10, 1), 1, "times", [9, 10], [27.6384, 27.6685]),
        ((0.625, 0.0625), 1.5, "sales", [1, 4], [3.0542, 4.4473]),
        ((0.625, 0.0625), 1.5, "times", [1, 3], [6.4194, 7.4947]),
        ((0.625, 0.0625), 1, "demand", [5, 5], [23.8744, 23.8744]),
    ],
)
def test_the_published_orders_and_gains(prior, cost, observe, first_orders, profits):
    table = contest(*prior, price=2, cost=cost, observe=observe)
    assert table["first_order"].tolist() == first_orders
    assert (abs(table["profit"] - profits) < 4 * table["profit_se"]).all()
    assert abs(table["gap"][1] - np.diff(profits)[0]) <= 4 * table["gap_se"][1]


def test_the_table_comes_close_to_the_exact_search(monkeypatch):
    exact = contest(1, 0.2, price=2, cost=1.4)
    monkeypatch.setattr(lookahead, "_MOST_TREE_PERIODS", 0)
    tabled = contest(1, 0.2, price=2, cost=1.4)
    assert exact["gap"][1] > 5 * exact["gap_se"][1]
    assert tabled["gap"][1] == pytest.approx(exact["gap"][1], rel=0.1)


def test_it_gains_over_many_periods_and_large_demand():
    table = contest(1, 0.005, price=2, cost=1.5, periods=12, replications=300)
    assert table["gap"][1] > 3 * table["gap_se"][1]


def test_it_starts_from_a_sample_with_no_prior():
    settings = {"truth": "poisson", "true_mean": 1, "sample_sizes": [1], "replications": 300}
    settings |= {"periods": 4, "policies": "bayesian,lookahead"}
    lost = replicate(**settings, price=3, cost=1).regret["first_order"]
    carried = replicate(**settings, holding_cost=1, shortage_cost=4, backorders=True).regret
    assert lost[1] > lost[0]
    assert carried["first_order"][1] < carried["first_order"][0]


def test_scarfs_case():
    table = contest(
        1,
        1,
        periods=10,
        holding_cost=1,
        shortage_cost=9,
        backorders=True,
        policies="order-up-to:0.9,lookahead",
    )
    assert table["first_order"].tolist() == [3, 2]
    assert (abs(table["cost"] - [26.3011, 24.2728]) < 4 * table["cost_se"]).all()
    assert abs(table["gap"][1] - 2.0283) < 4 * table["gap_se"][1]


@pytest.mark.parametrize("limit", ["_MOST_SCARF_WORK", "_MOST_SCARF_PERIODS"])
def test_past_its_limits_scarfs_programme_gives_way_to_reorder(limit, monkeypatch):
    monkeypatch.setattr(lookahead, limit, 0)
    costs = {"holding_cost": 1, "shortage_cost": 9, "backorders": True}
    table = contest(1, 1, periods=10, replications=5, **costs)
    assert table["first_order"].tolist() == [3, 3]


def test_exponential_demand_against_numerical_integration():
    shape, scale, ratio = 2.5, 10, 0.4

    def profit(order, a, s):
        return s / (a - 1) * (1 - (s / (s + order)) ** (a - 1)) - (1 - ratio) * order

    def last(a, s):
        return profit(stats.lomax.ppf(ratio, a, scale=s), a, s)

    def both(order):
        demand = stats.lomax(shape, scale=scale)
        seen = demand.expect(lambda d: last(shape + 1, scale + d), lb=0, ub=order)
        return profit(order, shape, scale) + seen + demand.sf(order) * last(shape, scale + order)

    best = optimize.minimize_scalar(lambda order: -both(order), bounds=(0, 20)).x
    ours = lookahead.exponential_orders(np.array([shape]), np.array([scale]), ratio, 2)
    assert ours == pytest.approx(best, rel=1e-4)
    settings = {"truth": "exponential", "true_mean": 9, "model": "exponential", "replications": 5}
    settings |= {"prior_shape": shape, "prior_rate": scale, "unit_profit": 4, "unit_loss": 6}
    table = replicate(**settings, periods=2, policies="lookahead").regret
    assert table["first_order"][0] == pytest.approx(best, rel=1e-4)
