"""A warehouse that feeds stores: transfers, purchases, the replay and the projection."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, explain_reorder, reorder, reorder_orders, replay

KEY = {"item_column": ["store", "product"], "warehouse": "DC", "model": "poisson"}
COSTS = {"holding_cost": 1, "shortage_cost": 9}


def sales(means, periods=400, products=("tea",), seed=None):
    """Each store sells exactly its mean or, with a seed, a Poisson number."""
    days, rng = pd.date_range("2024-01-01", periods=periods), np.random.default_rng(seed)
    return pd.concat(
        pd.DataFrame({"store": store, "product": product, "date": days}).assign(
            units=mean if seed is None else rng.poisson(mean, periods)
        )
        for store, mean in means.items()
        for product in products
    )


def items(products=("tea",), **places):
    rows = [{"store": s, "product": p, **row} for s, row in places.items() for p in products]
    return pd.DataFrame(rows)


def stock(units, **more):
    return {"initial_stock": units, **more}


def orders(history, listed, **settings):
    return reorder(history, items=listed, **KEY | COSTS | settings).set_index("store")


@pytest.mark.parametrize("there", [0, 7, 15, 22])
def test_scarce_stock_goes_where_it_saves_most(there):
    means = {"A": 3, "B": 10, "C": 6}
    table = orders(sales(means), items(DC=stock(there, holding_cost=0.5, due_2=50)), lead_time=2)
    sold = [stats.poisson.sf(np.arange(40), mean) for mean in means.values()]
    ours = sum(each[: int(sent)].sum() for each, sent in zip(sold, table["order"], strict=False))
    assert table["order"][list(means)].sum() == there
    assert ours == pytest.approx(np.sort(np.concatenate(sold))[::-1][:there].sum(), abs=0.02)
    assert table["note_codes"][list(means)].str.contains("rationed").all()


def test_one_store_with_backorders_has_the_levels_of_clark_and_scarf():
    listed = items(DC=stock(0, holding_cost=0.5))
    table = orders(sales({"A": 5}), listed, lead_time=2, transfer_time=1, backorders=True)
    level, units = stats.poisson.ppf(9.5 / 10, 10), np.arange(80)
    in_store = [abs(y - units) * np.where(y > units, 1, 9) for y in range(-80, 80)]
    in_store = np.array(in_store) @ stats.poisson.pmf(units, 10)
    echelon = units[:, None] - units
    cost = 0.5 * (echelon - level).clip(0) + in_store[echelon.clip(max=int(level)) + 80]
    assert table["order_up_to"].tolist() == [level, (cost @ stats.poisson.pmf(units, 10)).argmin()]


def test_like_stores_share_alike_whatever_their_place_in_the_file():
    history, listed = sales(dict.fromkeys("ABCDEFG", 20), 60), items(DC=stock(45))
    one, other = (orders(each, listed, lead_time=3)["order"] for each in (history, history[::-1]))
    assert one.to_dict() == other.to_dict()
    assert sorted(one.drop("DC")) == [6, 6, 6, 6, 7, 7, 7]


def test_stock_stays_behind_for_a_store_that_earns_more():
    listed = items(DC=stock(40), A={"shortage_cost": 50}, B={"shortage_cost": 2})
    soon, late = (orders(sales({"A": 10, "B": 10}), listed, lead_time=n)["order"] for n in (1, 4))
    assert soon["B"] >= 10
    assert late["B"] == 0
    assert late["A"] == soon["A"]


def test_only_the_warehouse_buys_in_its_packs_and_under_the_budget():
    both = ("tea", "jam")
    settings = {"lead_time": 2, "pack_size": 10, "transfer_pack": 4, "cost": 2, "budget": 130}
    listed = items(both, DC=stock(18, supplier="Mill"))
    found = reorder_orders(
        sales({"A": 8, "B": 12}, 60, both), items=listed, **KEY, **COSTS, **settings
    )
    bought, sent = (found.table[found.table["source"] == name] for name in ("", "DC"))
    assert bought["order"].tolist() == [30, 30]
    assert found.totals["spend"] == bought["order_value"].sum() == 120
    assert sent["order_value"].isna().all()
    assert (sent["order"] % 4 == 0).all()
    assert sent.groupby("product")["order"].sum().tolist() == [16, 16]
    assert found.suppliers[["supplier", "units"]].to_numpy().tolist() == [["Mill", 60]]


def test_a_purchase_with_no_lead_time_is_sent_on_today():
    table = orders(sales({"A": 5, "B": 5}), items(DC=stock(0)))["order"]
    assert table["DC"] == table["A"] + table["B"]
    assert table["A"] == table["B"] == stats.poisson.ppf(0.9, 5)


def test_fixed_orders_hold_at_both_levels_as_far_as_the_stock_goes():
    history = sales({"A": 5, "B": 5}, 60)
    for fixed, sent in ((9, [9, 3]), (30, [12, 0])):
        listed = items(DC=stock(12, fixed_order=77), A={"fixed_order": fixed})
        assert orders(history, listed, lead_time=1)["order"].tolist() == [*sent, 77]


def test_stock_that_is_stranded_in_one_store_does_not_stop_the_purchase():
    table = orders(sales({"A": 1, "B": 20}), items(DC=stock(0), A=stock(500)), lead_time=1)
    assert table["order"]["DC"] >= 20


def test_a_warehouse_keeps_back_a_share_for_its_own_customers():
    table = orders(sales({"A": 10, "DC": 10}), items(DC=stock(16, due_2=30)), lead_time=2)
    assert table["order"]["A"] == 8
    assert table["mean_demand"]["DC"] == pytest.approx(20, abs=0.1)


def test_stores_that_move_together_need_more_than_stores_that_cancel_out():
    rng, history = np.random.default_rng(1), sales(dict.fromkeys("ABCD", 0), 150)
    swings = rng.normal(100, 25, (4, 150)).round().clip(0)
    listed, settings = items(DC=stock(0)), {"model": "normal", "lead_time": 4, "backorders": True}
    apart, together = (
        orders(history.assign(units=each.ravel()), listed, **settings)["order"]["DC"]
        - 20 * each.mean()
        for each in (swings, swings[[0, 0, 0, 0]])
    )
    assert together > 1.3 * apart > 0


def test_the_supplier_is_chosen_for_the_demand_of_all_the_stores():
    prices = pd.DataFrame(
        {"product": "tea", "supplier": ["Near", "Bulk"], "cost": [5, 4], "min_quantity": [1, 150]}
    )
    for mean, supplier in ((1, "Near"), (80, "Bulk")):
        table = orders(sales({"A": mean, "B": mean}, 60), items(DC=stock(0)), price_list=prices)
        assert table["supplier"].tolist() == ["", "", supplier]


@pytest.mark.parametrize(
    "settings",
    [
        {"transfer_time": 2, "transfer_pack": 3, "review_period": 2},
        {"transfer_time": 1, "shelf_life": 4, "waste_cost": 2, "lead_time_sd": 0.7},
        {"backorders": True, "cost": 1, "budget": 20},
    ],
)
def test_a_replay_loses_no_unit_and_pays_for_those_on_the_way(settings):
    history = sales({"A": 2, "B": 6, "DC": 1}, 60, ("tea", "jam"), seed=0)
    listed = items(("tea", "jam"), DC=stock(30, holding_cost=0.4))
    found = replay(history, items=listed, periods=12, lead_time=2, **KEY, **COSTS, **settings)
    time = settings.get("transfer_time", 0)
    for policy, rows in found.stock.groupby("policy"):
        table = rows.assign(waste=rows.get("waste", 0)).set_index(["store", "product", "date"])
        sent = table["order"].drop("DC").unstack()
        received = table["received"].drop("DC").unstack()
        np.testing.assert_array_equal(sent.shift(time, axis=1, fill_value=0), received)
        gone = table["demand"] - table["short"] * ("backorders" not in settings) + table["waste"]
        change = (table["received"] - gone)["DC"].unstack() - sent.groupby("product").sum()
        closing = table["closing_stock"]["DC"].unstack()
        np.testing.assert_allclose(30 + change.cumsum(axis=1), closing, atol=1e-9)
        assert "backorders" in settings or (closing >= 0).all(axis=None)

        held = table["closing_stock"].clip(0).unstack()
        central = held.loc["DC"].sum() + (sent - received).cumsum(axis=1).sum()
        holding = (0.4 * central + held.drop("DC").sum())[found.scored].sum()
        assert found.summary.set_index("policy")["holding_cost"][policy] == pytest.approx(holding)


@pytest.mark.parametrize("review_period", [1, 3])
def test_a_service_level_reaches_the_stores_customers(review_period):
    products = [f"p{number}" for number in range(12)]
    history, listed = sales({"A": 4, "B": 9}, 160, products, seed=0), items(products, DC=stock(0))
    terms = {"lead_time": 2, "transfer_time": 1, "review_period": review_period} | KEY
    found = replay(
        history, items=listed, periods=36, policies=["reorder"], service_level=0.9, **terms
    )
    settled = found.stock[found.stock["date"] >= sorted(set(found.stock["date"]))[9]]
    assert 0.88 < (settled.query("store != 'DC'")["short"] == 0).mean() < 0.96


def test_goods_keep_their_age_on_the_way():
    listed = items(DC=stock(50, expires_1=10, expires_4=40))
    settings = {"periods": 8, "lead_time": 5, "transfer_time": 2, "shelf_life": 9}
    found = replay(
        sales({"A": 5}, 30), items=listed, policies=["cover:8:0.01"], **KEY, **COSTS, **settings
    )
    waste = found.stock.pivot(index="date", columns="store", values="waste")
    assert waste["DC"].tolist()[:4] == [10, 0, 0, 0]
    assert waste["A"].tolist()[:5] == [0, 0, 0, 30, 0]


def test_covers_share_a_shortage_in_proportion():
    settings = {"periods": 3, "lead_time": 2, "policies": ["cover:2:4"]}
    found = replay(
        sales({"A": 5, "B": 15}, 30), items=items(DC=stock(12)), **KEY, **COSTS, **settings
    )
    assert found.stock.groupby("store")["order"].first().to_dict() == {"A": 3, "B": 9, "DC": 68}


def test_the_projection_buys_what_the_stores_sell_and_meets_their_target():
    settings = {"lead_time": 1, "transfer_time": 1, "target_fill_rate": 0.95, "cost": 2, "ahead": 9}
    found = reorder_orders(sales({"A": 6, "B": 14}), items=items(DC=stock(40)), **KEY, **settings)
    later = pd.DataFrame(found.totals["ahead"])[4:].mean(numeric_only=True)
    assert later["order"] == pytest.approx(later["demand"] - later["short"], rel=0.03)
    assert later["order_value"] == pytest.approx(2 * later["order"], abs=2e-4)  # four decimals
    assert 0.94 < 1 - later["short"] / later["demand"] < 0.985


@pytest.mark.parametrize(("item", "words"), [("DC,tea", "buys for 2 places"), ("A,tea", "send 9")])
def test_either_level_is_explained_with_its_own_order(item, words):
    history, settings = sales({"A": 5, "B": 5}, 60), {"items": items(DC=stock(9)), "lead_time": 2}
    why = explain_reorder(history, item, **KEY, **COSTS, **settings)
    assert words in str(why)
    assert (
        why.figures["order"] == orders(history, settings["items"], lead_time=2)["order"][item[:-4]]
    )


def test_goods_that_would_expire_on_the_way_are_refused():
    with pytest.raises(InputError, match="no longer than the transfer_time"):
        orders(sales({"A": 5}, 30), items(DC=stock(9)), shelf_life=2, transfer_time=2)


def test_own_orders_are_scored_by_whole_chains():
    history, listed = sales({"A": 5, "B": 5}, 30), items(DC=stock(40), A=stock(5), B=stock(5))
    sent = history.rename(columns={"units": "quantity"})
    bought = sent.query("store == 'A'").assign(store="DC", quantity=10)
    settings = {"items": listed, "periods": 6, "lead_time": 1, **KEY, **COSTS}
    found = replay(history, against=pd.concat([sent, bought]), **settings)
    # In five scored periods, the warehouse keeps 30 and each store 5.
    assert found.summary.set_index("policy")["cost"]["actual"] == 5 * 40
    assert (found.savings["items"] == 1).all()
    with pytest.raises(InputError, match="both what DC bought and what it sent"):
        replay(history, against=bought, **settings)


def test_a_stores_own_lead_time_is_named_as_unused():
    listed = items(DC=stock(9, lead_time=3), A={"lead_time": 1})
    table = reorder(sales({"A": 5}, 30), items=listed, **KEY, **COSTS)
    assert "lead_time is for the warehouse's purchases" in " ".join(table.attrs["warnings"])


def test_what_reaches_the_warehouse_within_a_period_is_sent_on_in_the_next():
    history = sales({"A": 10})
    within = orders(history, items(DC=stock(0, on_order=12)), lead_time=1.5)
    next_day = orders(history, items(DC=stock(0, due_2=12)), lead_time=2)
    assert within["order"].tolist() == next_day["order"].tolist()
