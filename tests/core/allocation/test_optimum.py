"""Whole orders against enumeration, `scipy.optimize.milp` and the first-order conditions."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from benchmarks.allocation_oracle import PERIODS, Case
from newsvendor_cli import plan, plan_orders
from newsvendor_cli.catalogue.single_offer import SingleOffer


def limit_of(case, aim, share):
    return share if aim == "spend" else share * case.usual_spend


def ordered(case, aim, limit, **more):
    """The orders, checked against every rule, and their totals."""
    table = plan(case.sales, **case.settings(aim, limit), **more)
    order = table["order"].to_numpy()
    assert case.allows(order)
    assert table.attrs["spend"] == pytest.approx(case.total("spend", order))
    fill_rate = case.fill_rate(order)
    assert table.attrs["overall_fill_rate"] == pytest.approx(fill_rate)
    assert fill_rate >= limit if aim == "spend" else table.attrs["spend"] <= limit
    return order, table.attrs


def enumerated(case, aim, limit):
    """The best of all combinations of up to 80 packs of each item."""
    items = case.items
    orders = [np.arange(81) * pack for pack in items["pack_size"]]
    orders = [
        q[(q == 0) | (q >= least)] for q, least in zip(orders, items["min_order"], strict=True)
    ]

    def total(of):
        return reduce(np.add.outer, [of(row, q) for row, q in enumerate(orders)])

    spend = total(lambda row, q: q * items["cost"][row])
    served = total(case.served)
    profit = total(lambda r, q: case.figure("profit", r, q) - items["fixed_cost"][r] * (q > 0))
    allowed = (spend == 0) | (spend >= items.get("supplier_minimum", [0])[0])
    if aim == "spend":
        return spend[allowed & (served >= limit * case.sold.sum() / PERIODS)].min()
    return (profit if aim == "profit" else served)[allowed & (spend <= limit)].max()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("aim", "share", "suppliers"),
    [
        ("profit", 0.3, 0),
        ("profit", 0.8, 1),
        ("profit", np.inf, 1),
        ("served", 0.6, 0),
        ("served", 1.2, 1),
        ("spend", 0.9, 0),
    ],
)
def test_three_items_get_the_best_of_all_combinations(seed, aim, share, suppliers):
    case = Case.seeded(seed, 3, suppliers, rate=4)
    limit = limit_of(case, aim, share)
    order, _ = ordered(case, aim, limit)
    assert case.total(aim, order) == pytest.approx(enumerated(case, aim, limit), rel=1e-6)


@pytest.mark.parametrize(
    ("aim", "share", "suppliers", "tolerance"),
    [
        ("profit", 0.3, 0, 0.001),
        ("served", 0.5, 0, 0.001),
        ("spend", 0.9, 0, 0.001),
        ("profit", 0.3, 4, 0.005),
        ("profit", np.inf, 4, 0.005),
    ],
)
def test_milp_finds_nothing_better_and_nothing_beyond_the_bound(aim, share, suppliers, tolerance):
    case = Case.seeded(0, 25, suppliers, rate=4)
    limit = limit_of(case, aim, share)
    order, totals = ordered(case, aim, limit)
    best, _ = case.optimum(aim, limit)
    behind = (best - case.total(aim, order)) * (-1 if aim == "spend" else 1)
    assert behind <= tolerance * best
    assert behind <= totals["optimality_gap"] + 1e-6


def test_a_fill_rate_that_needs_every_supplier_costs_little_more_than_their_minimums():
    case = Case.seeded(0, 50, 5, rate=4)
    minimums = case.items.groupby("supplier")["supplier_minimum"].max().sum()
    assert minimums <= ordered(case, "spend", 0.9)[1]["spend"] <= 1.002 * minimums


def test_a_service_level_is_a_floor_even_beside_prices():
    case = Case.seeded(1, 15, rate=4)
    items = case.items
    need = stats.nbinom.ppf(0.4, case.sold, PERIODS / (PERIODS + 1)) - items["initial_stock"]
    need = np.where(need > 0, np.maximum(need, items["min_order"]), 0)
    floor = (np.ceil(need / items["pack_size"]) * items["pack_size"]).to_numpy()
    budget = 1.1 * case.total("spend", floor)
    order, _ = ordered(case, "profit", budget, service_level=0.4)
    assert (order >= floor).all()
    assert (order > floor).any()
    best, _ = case.optimum("profit", budget, floor)
    assert case.total("profit", order) == pytest.approx(best, rel=1e-4)


def test_an_ample_budget_changes_nothing_and_more_of_it_earns_nothing():
    case = Case.seeded(2, 40)
    order, totals = ordered(case, "profit", 1e9)
    assert order.tolist() == ordered(case, "profit", np.inf)[0].tolist()
    assert (totals["budget_value"], totals["items_getting_nothing"]) == (0, 0)


def test_continuous_demand_meets_the_first_order_conditions():
    """Hadley and Whitin's rule: F(Q) = (u − λ·cost) / (u + w), with λ set by the budget."""
    rng = np.random.default_rng(0)
    sales = rng.normal(rng.uniform(50, 200, (12, 1)), 12, (12, 10)).round(2)
    cost = rng.uniform(1, 9, 12)
    price = cost * rng.uniform(2, 2.5, 12)
    spread = stats.t(9, sales.mean(axis=1), sales.std(axis=1, ddof=1) * np.sqrt(1.1))

    def best(multiplier):
        return spread.ppf((price - cost - multiplier * cost) / price)

    names = pd.Series(list("abcdefghijkl"), name="item")
    days = pd.date_range("2024-01-01", periods=10).strftime("%Y-%m-%d")
    table = pd.concat([names, pd.DataFrame(sales, columns=days)], axis=1)
    items = pd.DataFrame({"item": names, "price": price, "cost": cost})
    budget = 0.93 * spread.mean() @ cost
    multiplier = optimize.brentq(lambda m: best(m) @ cost - budget, 0, 0.99)
    orders = plan(table, items=items, model="normal", budget=budget)
    np.testing.assert_allclose(orders["order"], best(multiplier), rtol=2e-3)
    assert budget * (1 - 1e-6) <= orders.attrs["spend"] <= budget
    assert orders.attrs["budget_value"] == pytest.approx(multiplier, rel=0.02)


@pytest.mark.parametrize("aim", ["profit", "served"])
def test_a_search_finds_the_peak_that_a_quantile_gives(aim, monkeypatch):
    case = Case.seeded(3, 20, 3)
    expected, _ = ordered(case, aim, 0.6 * case.usual_spend)

    def searched(offer, charge, served):
        return offer._peak_by_search(lambda order: offer._at(order)[served], charge, offer.best)

    monkeypatch.setattr(SingleOffer, "_peak", searched)
    order, _ = ordered(case, aim, 0.6 * case.usual_spend)
    assert case.total(aim, order) == pytest.approx(case.total(aim, expected), rel=1e-4)


@pytest.mark.parametrize(
    ("aim", "column"), [("profit", "expected_profit"), ("served", "overall_fill_rate")]
)
def test_the_curve_holds_the_best_orders_and_one_level_for_all(aim, column):
    case = Case.seeded(4, 20)
    orders = plan_orders(case.sales, **case.settings(aim, case.usual_spend / 2))
    curve = orders.curve.set_index("plan")
    assert curve.loc["chosen", column] == pytest.approx(orders.totals[column])
    point = curve.loc["best"].iloc[5]
    assert ordered(case, aim, point["spend"] + 1e-9)[1][column] == pytest.approx(point[column])
    level = plan(case.sales, **case.settings("served"), service_level=0.9).attrs
    uniform = curve.loc["uniform"].set_index("service_level").loc[0.9]
    assert uniform[["spend", "overall_fill_rate"]].tolist() == pytest.approx(
        [level["spend"], level["overall_fill_rate"]]
    )
