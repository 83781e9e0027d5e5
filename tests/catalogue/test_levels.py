"""The levels of `reorder` under a shared limit, the review list, and the note `runs_out`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import explain_reorder, plan, reorder, replay
from tests.catalogue.test_plan import wide

RATES = np.array([0.3, 1, 2, 5, 9, 20])
COST = [1, 3, 2, 1, 2, 1]


def sales(periods=40, rates=RATES):
    units = np.random.default_rng(0).poisson(rates[:, None], (len(rates), periods))
    return wide({f"p{number}": row for number, row in enumerate(units)})


def levels(stock=0, **settings):
    history = sales()
    items = pd.DataFrame({"sku": history["sku"], "cost": COST, "initial_stock": stock})
    return reorder(history, items=items, model="classical", lead_time=4, **settings)


@pytest.mark.parametrize("limit", [{"overall_fill_rate": 0.9}, {"budget": 330}])
@pytest.mark.parametrize("stock", [0, [9, 0, 3, 0, 200, 5]])
def test_with_backorders_the_levels_give_todays_order(limit, stock):
    table = levels(stock, backorders=True, **limit)
    by_levels = np.where(stock <= table["reorder_point"], table["order_up_to"] - stock, 0)
    assert by_levels.tolist() == table["order"].tolist()
    assert (table["reorder_point"] == table["order_up_to"] - 1).all()


@pytest.mark.parametrize("budget", [60, 150, 240, 330])
def test_with_packs_the_level_lies_within_a_pack_of_todays_order(budget):
    """Below mean demand the cost falls in a straight line, so the charge alone fixes no level."""
    money = {"holding_cost": 1, "shortage_cost": 9, "backorders": True}
    ordered = levels(budget=budget, pack_size=6, **money).query("order > 6")
    assert len(ordered)
    assert ((ordered["order_up_to"] - ordered["order"]).abs() < 6).all()


def test_an_item_with_ample_stock_keeps_the_level_at_which_a_unit_pays():
    money = {"holding_cost": 1, "shortage_cost": 9, "backorders": True}
    table = levels([0, 0, 0, 0, 200, 0], budget=150, **money)
    charge = table.attrs["budget_value"] * COST[4]
    mean = 5 * sales().iloc[4, 1:].mean()
    assert 0 < charge < 9
    assert table["order_up_to"][4] == stats.poisson.ppf((9 - charge) / 10, mean)


@pytest.mark.parametrize("backorders", [False, True])
def test_the_levels_deliver_the_overall_fill_rate_in_a_replay(backorders):
    table = levels(overall_fill_rate=0.9, backorders=backorders)
    loaded = table[["sku", "reorder_point", "order_up_to"]].assign(cost=COST)
    result = replay(
        sales(440),
        items=loaded.assign(initial_stock=table["order_up_to"]),
        periods=400,
        policies=["levels"],
        lead_time=4,
        backorders=backorders,
        service_level=0.9,
    )
    assert 0.87 < result.summary["fill_rate"][0] < 0.98


def test_skipping_a_supplier_today_does_not_tell_a_stock_system_never_to_order():
    history, costs = sales(), {"holding_cost": 1, "shortage_cost": 9, "model": "classical"}
    items = pd.DataFrame({"sku": history["sku"], "cost": 1, "supplier": "A"})
    skipped = reorder(history, items=items.assign(supplier_minimum=1e5), **costs)
    columns = ["reorder_point", "order_up_to"]
    assert not skipped["order"].any()
    assert skipped[columns].equals(reorder(history, items=items, **costs)[columns])


@pytest.mark.parametrize(("count", "listed"), [(8, 8), (60, 10), (300, 30)])
def test_the_review_list_is_the_tenth_with_most_at_stake(count, listed):
    history = wide({f"p{number}": [0, 0, 5, 0] for number in range(count)})
    items = pd.DataFrame({"sku": history["sku"], "cost": np.arange(count) + 1})
    table = plan(history, items=items, model="classical", service_level=0.9)
    assert table.attrs["items_to_review"] == listed
    assert table["review"].dropna().to_dict() == {count - k: k for k in range(1, listed + 1)}


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(("rate", "stock"), [(0.05, 0), (0.5, 0), (3, 8), (3, 9), (0, -2)])
def test_likely_to_run_out_means_more_likely_than_not(backorders, rate, stock):
    why = explain_reorder(
        wide({"a": [round(rate * 20)] + [0] * 19}),
        model="classical",
        lead_time=3,
        initial_stock=stock,
        backorders=backorders,
        service_level=0.9,
    )
    chance = stats.poisson.sf(max(stock, 0), 3 * rate)
    assert any("run out" in note for note in why.notes) == (chance > 0.5)


def test_an_explanation_says_that_an_open_order_is_overdue():
    late = pd.DataFrame({"sku": ["p1"], "quantity": [3], "due": ["2020-01-01"]})
    why = explain_reorder(sales(), "p1", open_orders=late, model="classical", service_level=0.9)
    assert any("long overdue" in note for note in why.notes)
