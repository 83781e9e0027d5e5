"""`replay` under budgets and suppliers' minimums, and `backtest` in packs."""

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import backtest, plan, reorder, replay
from newsvendor_cli.catalogue.terms import Limits
from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.replay import rationed
from tests.catalogue.test_plan import wide

UNITS = np.random.default_rng(0).poisson([[9], [4], [14], [2], [6], [1]], (6, 20))
SALES = wide(dict(zip("abcdef", UNITS, strict=True)))
ITEMS = pd.DataFrame({"sku": [*"abcdef"], "cost": [2, 5, 1, 9, 3, 4], "supplier": [*"XXXYYZ"]})
COSTS = {"holding_cost": 0.3, "shortage_cost": 8, "model": "classical"}


def spend_by(result, *keys):
    rows = result.stock.merge(ITEMS)
    return (rows["order"] * rows["cost"]).groupby([rows[key] for key in keys]).sum()


@pytest.mark.parametrize("limit", [{"budget": 70}, {"overall_fill_rate": 0.8}, {}])
def test_each_review_places_the_order_that_reorder_would(limit):
    items = ITEMS.assign(supplier_minimum=[40, 40, 40, 45, 45, None], initial_stock=3.0)
    result = replay(SALES, items=items, periods=4, policies=["reorder"], **COSTS, **limit)
    for weeks, (_, rows) in enumerate(result.stock.groupby("date"), start=16):
        today = reorder(SALES.iloc[:, : 1 + weeks], items=items, **COSTS, **limit)
        assert rows["order"].tolist() == today["order"].tolist()
        items = items.assign(initial_stock=rows["closing_stock"].to_numpy())


def test_every_rule_keeps_the_limits_and_the_users_orders_stand():
    items = ITEMS.assign(supplier_minimum=30, reorder_point=8, order_up_to=15)
    own = pd.DataFrame(
        [(sku, date, 50) for sku in "abcdef" for date in SALES.columns[-8:]],
        columns=["sku", "date", "quantity"],
    )
    policies = ["reorder", "cover:3", "order-up-to:0.9", "levels"]
    result = replay(
        SALES, items=items, periods=8, budget=75, policies=policies, against=own, **COSTS
    )
    by_review = spend_by(result, "policy", "date")
    assert by_review[policies].between(45, 75).all()
    assert set(by_review["actual"]) == {50 * ITEMS["cost"].sum()}
    by_supplier = spend_by(result, "policy", "date", "supplier")
    assert ((by_supplier == 0) | (by_supplier >= 30)).all()


def test_floors_beyond_the_budget_are_scaled_down_and_counted():
    result = replay(SALES, items=ITEMS, periods=3, budget=30, service_level=0.9, model="classical")
    assert spend_by(result, "policy", "date").max() <= 30
    assert any("at 3 reviews the budget" in note for note in result.notes)


def limits(cost, budget, supplier=None, minimum=()):
    cost = np.array(cost, float)
    of = np.full(len(cost), -1) if supplier is None else np.array(supplier)
    return Limits(cost, cost, Suppliers(of, np.array(minimum, float)), budget)


def test_rationing_spends_the_budget_of_a_rule_for_slow_movers():
    ones = np.ones(10)
    assert rationed(ones, ones, 0 * ones, limits(ones, 6)).sum() == 6


def test_the_money_of_a_skipped_supplier_goes_to_the_others():
    wanted, ones = np.array([10.0, 10]), np.ones(2)
    assert rationed(wanted, ones, 0 * ones, limits(ones, 10, [0, 1], [8, 9])).tolist() == [10, 0]


@pytest.mark.parametrize("seed", range(30))
def test_a_rationed_order_is_feasible_and_leaves_no_pack_affordable(seed):
    rng = np.random.default_rng(seed)
    pack, cost = rng.choice([1.0, 4, 6], 12), rng.integers(1, 9, 12)
    least, wanted = pack * rng.integers(3, size=12), pack * rng.choice([0, 2, 3, 9], 12)
    budget = rng.uniform(0.1, 1.1) * (wanted @ cost)
    order = rationed(wanted, pack, least, limits(cost, budget))
    assert order @ cost <= budget
    assert ((order <= wanted) & (order % pack == 0) & ((order == 0) | (order >= least))).all()
    share = wanted * min(budget / (wanted @ cost), 1)
    one_more = np.maximum(order + pack, least) - order
    assert (one_more * cost > budget - order @ cost)[order < share].all()


def test_levels_orders_up_at_or_below_the_reorder_point():
    sales = wide({"a": [4] * 10, "blank": [4] * 10})
    items = pd.DataFrame({"sku": ["a", "blank"], "reorder_point": [6, None], "order_up_to": 15})
    result = replay(
        sales, items=items, initial_stock=14, periods=6, lead_time=1, policies=["levels"], **COSTS
    )
    # The stock on hand and on the way runs 14, 10, 6, 11, 7, 3; the last order would come too late.
    assert result.stock["order"].tolist() == [0, 0, 9, 0, 0, 0, *[0] * 6]
    assert any("1 item with no order at times" in note for note in result.notes)
    with pytest.raises(InputError, match="reorder_point and order_up_to"):
        replay(sales, periods=2, policies=["levels"], **COSTS)


@pytest.mark.parametrize("rule", ["base-stock:50", "order-up-to:0.999"])
def test_a_rule_keeps_within_max_cover(rule):
    result = replay(wide({"a": [4] * 10}), periods=2, max_cover=2, policies=[rule], **COSTS)
    assert result.stock["order"].tolist() == [8, 4]


def test_the_output_of_reorder_can_be_replayed_as_levels(run):
    SALES.to_csv("sales.csv", index=False)
    flags = "--holding-cost 1 --shortage-cost 9 --model classical"
    run(f"reorder sales.csv {flags} --out levels.csv")
    run(f"replay sales.csv {flags} --items levels.csv --periods 3 --policies levels --out out")
    first = pd.read_csv("out/stock.csv").groupby("sku")["order"].first()
    assert first.tolist() == pd.read_csv("levels.csv")["order_up_to"].tolist()


@pytest.mark.parametrize("rules", [{"pack_size": 25}, {"min_order": 50}])
def test_a_backtest_scores_the_order_that_plan_gives(rules):
    items, money = ITEMS[["sku"]].assign(**rules), {"price": 30, "cost": 1}
    result = backtest(
        SALES, items=items, models=["classical"], origins=1, service_levels=[0.9], **money
    )
    known = {"sales": SALES.iloc[:, :-1], "items": items, "model": "classical"}
    assert result.orders["order"].tolist() == plan(**known, service_level=0.9)["order"].tolist()
    assert result.money["ordered"][0] == plan(**known, **money)["order"].sum()
    assert result.orders["order"].min() >= 25
