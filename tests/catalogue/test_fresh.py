"""Shelf life and uneven lead times in `reorder` and `replay`, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from newsvendor_cli import InputError, explain_reorder, plan, reorder, reorder_orders, replay

MONEY = {"price": 5, "cost": 2}
KNOWN = {"model": "classical", **MONEY}


def sales(rows, every="D"):
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("item")
    table.columns = pd.date_range("2024-01-01", periods=table.shape[1], freq=every).strftime("%F")
    return table.reset_index()


def items(**columns):
    return pd.DataFrame({"item": ["a", "b"], **columns})


STEADY = sales({"a": [5] * 28, "b": [20] * 28})
WEEKLY = sales({"a": [70] * 20, "b": [28] * 20}, "7D")
MEANS = np.geomspace(0.1, 300, 12)[:, None]
VARIED = sales(
    dict(zip("abcdefghijkl", np.random.default_rng(0).poisson(MEANS, (12, 40)), strict=True))
)


@pytest.mark.parametrize(
    "given", [{}, {"initial_stock": 3, "salvage": 1.5}, {"pack_size": 6, "fixed_cost": 4}]
)
def test_a_life_of_one_period_gives_the_order_of_plan(given):
    ours, single = reorder(VARIED, shelf_life=1, **MONEY, **given), plan(VARIED, **MONEY, **given)
    assert ours["order"].tolist() == single["order"].tolist()
    assert_allclose(ours["expected_waste"], single["expected_leftover"], atol=1e-6)


@pytest.mark.parametrize("lead_time", [0, 2])
def test_a_very_long_life_gives_the_order_with_none(lead_time):
    given = {"lead_time": lead_time, "holding_cost": 0.1, "initial_stock": 4, **MONEY}
    lasting, kept = reorder(VARIED, shelf_life=1000, **given), reorder(VARIED, **given)
    assert lasting["order"].tolist() == kept["order"].tolist()
    assert (lasting["expected_waste"] < 0.01).all()
    assert list(lasting.columns).index("expected_waste") > list(lasting.columns).index("note_codes")


def test_lots_with_dates_say_the_same_as_the_columns():
    lots = pd.DataFrame(
        {
            "item": ["a", "a", "a", "b"],
            "On hand": [7, 30, 4, 10],
            "Best before": ["2024-01-28", "2024-01-29", "2024-01-31", "2024-01-30"],
        }
    )
    columns = items(initial_stock=[34, 10], expires_1=[30, 0], expires_2=[0, 10], expires_3=[4, 0])
    given = {"shelf_life": "3d", "lead_time": 1, **KNOWN}
    from_lots, stated = (reorder(STEADY, items=each, **given) for each in (lots, columns))
    pd.testing.assert_frame_equal(from_lots, stated)
    assert "expiring" in stated["note_codes"][0]
    assert "expiring" not in stated["note_codes"][1]
    assert 25 < stated["expected_waste"][0] < 27


def test_dated_stock_expires_even_if_new_stock_keeps():
    given = {"lead_time": 2, "holding_cost": 0.1, **KNOWN}
    dated = reorder(STEADY, items=items(initial_stock=[50, 50], expires_1=[50, 0]), **given)
    assert dated["order"][0] == reorder(STEADY, **given)["order"][0]
    assert_allclose(dated["expected_waste"], [45, 0], atol=1e-6)


def test_stock_with_no_date_was_delivered_steadily():
    given = {"shelf_life": 3, "lead_time": 1, **KNOWN}
    undated = reorder(STEADY, initial_stock=30, **given)
    dated = reorder(STEADY, items=items(expires_1=[15, 15], expires_2=[15, 15]), **given)
    assert undated["order"].tolist() == dated["order"].tolist()
    assert undated["expected_waste"].tolist() == dated["expected_waste"].tolist()
    assert undated["note_codes"].str.contains("stock_undated").all()
    assert not dated["note_codes"].str.contains("stock_undated").any()


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"shelf_life": [2, 0]}, "shelf_life in the item file must be a whole number"),
        ({"initial_stock": [5, 5], "expires_1": [5, 3], "expires_2": [0, 3]}, "raise initial"),
        ({"lead_time_sd": [1, -1]}, "lead_time_sd in the item file must be a number"),
        ({"lead_time_sd": [1, 1], "lead_time": [1, 0]}, "give the mean lead_time"),
        ({"freshest_first": [1, 30]}, "freshest_first in the item file must be"),
    ],
)
def test_a_bad_row_is_told_its_fix(columns, named):
    orders = reorder(STEADY, items=items(**columns), shelf_life=3, lead_time=1, **KNOWN)
    assert orders["order"].isna().tolist() == [False, True]
    assert named in orders["note"][1]


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"shelf_life": 0}, "from 1"),
        ({"shelf_life": "3d"}, "--period day"),
        ({"shelf_life": 2, "lead_time_sd": -1}, "from 0"),
        ({"shelf_life": 2, "waste_cost": 0}, "waste_cost"),
    ],
)
def test_a_bad_flag_is_told_its_fix(given, named):
    with pytest.raises(InputError, match=named):
        reorder(WEEKLY, **KNOWN, **given)


def test_a_shelf_life_is_rounded_down():
    orders = reorder(WEEKLY, shelf_life="13d", **KNOWN)
    assert "taken as 1 week, rounded down" in orders.attrs["warnings"][0]
    from_file = reorder(WEEKLY, items=items(**{"Shelf life (days)": [13, 7]}), **KNOWN)
    assert from_file["order"].tolist() == orders["order"].tolist()


def test_a_target_beyond_the_shelf_life_is_named():
    orders = reorder(STEADY, shelf_life=2, review_period=7, service_level=0.9, model="classical")
    assert orders["note_codes"].str.contains("target_out_of_reach").all()
    assert (orders["order"] <= stats.poisson.ppf(0.95, [10, 40])).all()
    assert (orders["order"] >= [10, 40]).all()


def test_a_budget_goes_to_the_item_that_gains_more():
    given = {"shelf_life": 2, "lead_time": 1, "cost": 2, "model": "classical"}
    priced = items(price=[12, 3])
    free = reorder(STEADY, items=priced, **given)["order"]
    whole = reorder_orders(STEADY, items=priced, budget=30, **given)
    assert whole.totals["spend"] == 30
    assert (whole.table["order"] / free).diff().iloc[1] < -0.2


def test_the_levels_under_a_limit_allow_for_stock_that_expires_first():
    given = {"shelf_life": 3, "lead_time": 1, "pack_size": 4, "overall_fill_rate": 0.98, **KNOWN}
    orders = reorder(STEADY, items=items(expires_1=[40, 90]), **given)
    assert (orders["order"] >= [5, 20]).all()
    assert (orders["order_up_to"] - [40, 90] > orders["order"] - 4).all()


def test_the_summary_adds_up_the_waste():
    whole = reorder_orders(STEADY, items=items(expires_1=[30, 60]), shelf_life=9, **KNOWN)
    assert whole.totals["expected_waste"] == pytest.approx((30 - 5) + (60 - 20), abs=0.5)
    assert "Expected waste: 65 units of the stock and orders." in whole.lines


def test_an_explanation_shows_what_expires():
    why = explain_reorder(STEADY, "a", items=items(expires_1=[30, 0]), shelf_life=3, **KNOWN)
    assert_allclose(why.projection["waste"], [25], atol=0.05)
    assert "can be sold for 3 days, and costs 2" in str(why)


def test_a_replay_counts_and_prices_the_waste():
    given = {"shelf_life": 2, "periods": 6, "policies": ["cover:3"], "salvage": 0.5}
    (totals,) = replay(STEADY.iloc[:1], **given, **KNOWN).summary.to_dict("records")
    # 15 arrive, and two days sell 10 of them. The 5 of the second day then sell on the third.
    assert (totals["waste"], totals["waste_cost"], totals["cost"]) == (15, 22.5, 22.5)


def test_days_beside_weeks_are_part_of_a_period():
    given = {"service_level": 0.9, "backorders": True, "model": "classical"}
    orders = reorder(WEEKLY, items=items(lead_time=["3d", "8d"]), **given)
    assert orders["order"].tolist() == stats.poisson.ppf(0.9, [100, 60]).tolist()
    assert orders["arrival"].tolist() == ["2024-05-23", "2024-05-28"]


def test_a_replay_spreads_demand_evenly_over_a_period():
    given = {"lead_time": "3d", "periods": 1, "policies": ["cover:2"], "holding_cost": 1}
    stock = replay(WEEKLY, **given, **KNOWN).stock
    assert_allclose(stock[["short", "closing_stock"]], [[30, 100], [12, 40]])


def test_every_policy_meets_the_same_delays_from_the_seed():
    given = {"lead_time": 3, "lead_time_sd": 1.5, "periods": 20, "holding_cost": 1, **KNOWN}

    def first_receipts(seed):
        stock = replay(VARIED[6:], policies=["cover:5", "cover:9"], seed=seed, **given).stock
        return stock[stock["received"] > 0].groupby(["item", "policy"])["date"].min().unstack()

    dates = first_receipts(0)
    assert dates["cover:5"].equals(dates["cover:9"])
    assert dates["cover:5"].nunique() > 1
    assert dates.equals(first_receipts(0))
    assert not dates.equals(first_receipts(1))


def test_the_ceiling_does_not_count_a_delivery_that_comes_too_late_to_be_sold():
    given = {"lead_time": 1, "review_period": 4, "service_level": 0.9}
    orders = reorder(WEEKLY, items=items(due_5=[5000, 5000]), **given)
    assert orders["order"].between([3 * 70, 3 * 28], [4 * 70, 4 * 28]).all()
