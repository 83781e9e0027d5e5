from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import (
    backtest,
    explain,
    explain_reorder,
    plan,
    plan_orders,
    reorder,
    reorder_orders,
    replay,
)
from newsvendor_cli.errors import InputError
from tests.catalogue.test_plan import wide

STEADY = wide({name: [rate] * 10 for name, rate in (("bolt", 20), ("pump", 2), ("seal", 6))})
RARE = wide({"rare": [0] * 9 + [4] + [0] * 12 + [1] + [0] * 7, "steady": [20] * 30})
SURE = {"service_level": 0.99999}
CEILING = 4 + 1 + 1  # one more than it has ever sold
COSTS = {"holding_cost": 1, "shortage_cost": 9}


def items(sales=STEADY, **columns):
    return pd.DataFrame({"sku": sales["sku"]} | columns)


def first(table):
    return table.iloc[0]


@pytest.mark.parametrize(
    ("command", "settings"),
    [(plan, {"horizon": 2}), (reorder, {"lead_time": 1, "backorders": True})],
)
def test_the_ceiling_lowers_an_order_and_the_row_tells_the_truth(command, settings):
    free = first(command(RARE, max_multiple="inf", **SURE, **settings))
    orders = command(RARE, initial_stock=2, **SURE, **settings)
    held = first(orders)
    assert free["order"] > CEILING
    assert (held["order"], held["order_up_to"]) == (CEILING - 2, CEILING)
    assert ["capped" in codes for codes in orders["note_codes"]] == [True, False]
    assert "capped" not in free["note_codes"]
    by_hand = items(RARE, fixed_order=[CEILING - 2, None])
    same = first(command(RARE, items=by_hand, initial_stock=2, **SURE, **settings))
    assert held["service_level"] == same["service_level"] < free["service_level"]
    assert any("--max-multiple" in warning for warning in orders.attrs["warnings"])


def test_the_ceiling_takes_a_column_and_yields_to_packs_and_minimums():
    def order(**columns):
        given = items(RARE, **{key: [value, None] for key, value in columns.items()})
        return first(plan(RARE, items=given, **SURE))["order"]

    assert order(max_multiple=0.5) == 0.5 * 4 + 2
    assert order(max_multiple=1, pack_size=4) == 8
    assert order(max_multiple=1, min_order=9) == 9


def test_the_ceiling_follows_the_mean_where_that_is_more():
    raised = first(plan(RARE, items=items(RARE, uplift=[100, 1]), **SURE))
    assert raised["order"] == np.floor(3 * raised["mean_demand"] + 1) > CEILING


def test_the_ceiling_holds_each_period_and_in_the_past_but_not_under_other_models():
    assert set(plan(RARE, horizon=3, each_period=True, **SURE)["order"][:3]) == {CEILING}
    past = backtest(RARE, models=["adaptive"], origins=1, service_levels=[0.99999])
    assert first(past.orders)["order"] == CEILING
    assert first(replay(RARE, periods=1, policies=["reorder"], **SURE).stock)["order"] == CEILING
    assert first(plan(RARE, model="exponential", horizon=1, service_level=1 - 1e-12))["order"] > 5


def test_a_lot_may_pass_the_ceiling():
    lots = {"holding_cost": 0.01, "shortage_cost": 9, "fixed_cost": 50}
    steady = reorder(RARE, **lots).iloc[1]
    assert steady["order"] == reorder(RARE, max_multiple="inf", **lots)["order"][1] > 3 * 21 + 2


def test_items_that_serve_one_share_of_demand_keep_the_wider_ceiling():
    assert first(plan(RARE[:1], cost=1, budget=10_000))["order"] == 3 * 4 + 2
    assert first(plan(RARE[:1], cost=1, price=1e6, budget=10_000))["order"] == CEILING
    assert first(plan(RARE[:1], cost=1, overall_fill_rate=0.01, **SURE))["order"] == 3 * 4 + 2


def test_an_overall_fill_rate_beyond_the_ceiling_says_what_to_expect():
    orders = plan_orders(RARE[:1], cost=1, overall_fill_rate=0.9999, max_multiple=0.5)
    assert f"expect {first(orders.table)['fill_rate']:.1%} of demand" in orders.warnings[-1]


def test_an_overall_fill_rate_stops_where_a_point_costs_more_than_all_demand():
    """Only max_stock keeps it out of reach. The others stop as one more unit fails to pay."""
    cost, rate = np.array([1, 50, 2]), np.array([20, 2, 6])
    given = items(cost=cost, max_stock=[15, None, None])
    orders = plan_orders(STEADY, items=given, model="classical", overall_fill_rate=0.95)
    worth = 100 * (cost @ rate) / rate.sum()
    expected = stats.poisson.ppf(1 - cost / worth, rate)
    assert orders.table["order"].tolist() == [15, *expected[1:]]
    assert "is out of reach" in orders.warnings[-1]
    assert "More would take, in all:" in orders.warnings[-1]


def test_a_fill_rate_at_an_absurd_price_is_bought_only_with_a_budget():
    sales = wide({"cheap": [1000] * 10, "dear": [1] + [0] * 9})
    settings = {"items": items(sales, cost=[0.01, 100]), "model": "classical"}
    stopped = plan_orders(sales, overall_fill_rate=0.99995, **settings)
    assert stopped.table["order"][1] == 0
    assert "give that budget as well" in stopped.warnings[-1]
    bought = plan_orders(sales, overall_fill_rate=0.99995, budget=500, **settings)
    assert bought.table["order"][1] == 1
    assert bought.totals["overall_fill_rate"] >= 0.99995


@pytest.mark.parametrize("far", [{"due_30": 1000}, {"initial_stock": 1000, "expires_1": 1000}])
def test_stock_that_is_not_there_in_time_is_no_part_of_the_ceiling(far):
    settings = {"lead_time": 2, "service_level": 0.9}
    without = first(reorder(STEADY, **settings))["order"]
    assert first(reorder(STEADY, items=items(**far), **settings))["order"] == pytest.approx(
        without, abs=1
    )


@pytest.mark.parametrize("command", [plan_orders, reorder_orders])
@pytest.mark.parametrize("limit", [{}, {"budget": 900}, {"overall_fill_rate": 0.9}])
def test_a_seller_that_stopped_gets_nothing_and_goes_to_the_buyer(command, limit):
    rng = np.random.default_rng(0)
    sales = wide({name: rng.poisson(50, 60) for name in ("gone", "b", "c", "d")})
    sales.iloc[0, -16:] = 0
    settings = {"cost": 1, "service_level": 0.9, **limit}
    orders = command(sales, items=items(sales, supplier="A", supplier_minimum=400), **settings)
    assert first(orders.table)["order"] == 0
    assert orders.review.set_index("item")["code"]["gone"] == "stopped"
    fixed = items(sales, fixed_order=[7, None, None, None])
    assert first(command(sales, items=fixed, **settings).table)["order"] == 7


def test_a_budget_buys_nothing_beyond_the_ceiling():
    row = first(plan(RARE, cost=1, budget=10_000, max_multiple=1))
    assert (row["order"], "capped" in row["note_codes"]) == (6, True)


@pytest.mark.parametrize(("command", "money"), [(plan, {"price": 10}), (reorder, COSTS)])
@pytest.mark.parametrize("limit", [{}, {"budget": 40}, {"overall_fill_rate": 0.6}])
@pytest.mark.parametrize("minimum", [None, 35])
def test_the_buyers_bounds_hold_under_every_limit(command, money, limit, minimum):
    given = items(
        fixed_order=[None, 7, None],
        max_stock=[17, None, None],
        initial_stock=[2, 0, 0],
        pack_size=[4, 5, 1],
        supplier="Acme",
        supplier_minimum=minimum,
    )
    orders = command(STEADY, items=given, model="classical", cost=1, **money, **limit)
    assert orders["order"][1] == 7
    assert orders["order"][0] in (0, 4, 8, 12)
    assert orders["order_up_to"][0] <= 17
    assert orders["service_level"][1] == pytest.approx(stats.poisson.cdf(7, 2))
    assert "fixed_order" in orders["note_codes"][1]
    assert (minimum or 0) <= orders["order"].sum() <= limit.get("budget", np.inf)


@pytest.mark.parametrize("seed", range(8))
def test_the_rest_of_a_budget_is_spent_as_brute_force_would(seed):
    rng = np.random.default_rng(seed)
    cost, fixed, most = rng.integers(1, 5, 3), rng.integers(6), rng.integers(3, 22)
    budget = fixed * cost[1] + rng.integers(10, 60)
    given = items(cost=cost, fixed_order=[None, fixed, None], max_stock=[most, None, None])
    orders = plan(STEADY, items=given, model="classical", price=6, budget=budget)
    sold = [np.r_[0, stats.poisson.sf(np.arange(40), rate).cumsum()] for rate in (20, 2, 6)]
    best = max(
        sum(6 * sold[i][q] - cost[i] * q for i, q in enumerate(each))
        for each in product(range(most + 1), [fixed], range(30))
        if cost @ each <= budget
    )
    assert orders.attrs["expected_profit"] == pytest.approx(best)


def test_fixed_orders_that_break_the_budget_are_refused_with_the_figure():
    with pytest.raises(InputError, match=r"budget of 20\.00 is below the 30\.00 .* fixed orders"):
        plan(STEADY, items=items(fixed_order=[10, 5, None]), model="poisson", cost=2, budget=20)


def test_a_fixed_order_stands_where_its_supplier_cannot_be_topped_up():
    given = items(fixed_order=[3, 0, None], max_stock=[None, None, 4], supplier="Acme")
    orders = plan(STEADY, items=given.assign(supplier_minimum=99), model="poisson", cost=1, price=9)
    assert orders["order"].tolist() == [3, 0, 4]
    assert "below_minimum" in orders["note_codes"][0]


def test_a_supplier_that_max_stock_keeps_below_its_minimum_is_skipped():
    given = items(max_stock=4, supplier="Acme", supplier_minimum=99)
    assert not plan(STEADY, items=given, model="poisson", cost=1, price=9)["order"].any()


@pytest.mark.parametrize("limit", [{}, {"budget": 100}])
def test_an_item_with_no_forecast_gets_its_fixed_order(limit):
    given = pd.DataFrame({"sku": ["bolt", "new"], "fixed_order": [None, 12]})
    new = plan(STEADY, items=given, model="classical", cost=1, price=3, **limit).iloc[-1]
    assert (new["sku"], new["order"], new["order_value"]) == ("new", 12, 12)
    assert np.isnan(new["service_level"])


def test_what_max_stock_leaves_of_an_order_must_earn_its_fixed_cost():
    settings = {"model": "classical", "cost": 1, "price": 2, "fixed_cost": 8}
    orders = [plan(STEADY, items=items(max_stock=most), **settings)["order"][0] for most in (7, 12)]
    assert orders == [0, 12]


def test_an_explanation_is_of_the_bounded_order():
    given = {"items": items(max_stock=9), "model": "classical", "service_level": 0.9}
    assert explain(STEADY, "bolt", **given).solution.order == 9
    assert explain_reorder(STEADY, "bolt", **given).figures["order"] == 9


def test_a_replay_keeps_max_stock_for_every_rule_and_names_fixed_order_as_unused():
    given = items(max_stock=9, fixed_order=1)
    result = replay(STEADY, items=given, periods=3, model="classical", **COSTS)
    assert set(result.stock.query("sku == 'bolt'")["order"]) == {9}
    assert any("fixed_order" in warning for warning in result.warnings)
