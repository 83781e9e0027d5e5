"""Top-ups follow the demand, whatever the unit of money and the order of the rows."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.allocation_oracle import Case
from newsvendor_cli import plan, reorder

MONEY = ["cost", "price", "salvage", "fixed_cost", "holding_cost", "supplier_minimum"]


def in_other_money(items, rate):
    return items.assign(**{name: items[name] * rate for name in MONEY if name in items})


def by_item(table):
    return table.set_index("item").sort_index()[["order", "note_codes"]].to_dict("list")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("command", "priced", "asked"),
    [
        (plan, False, {"overall_fill_rate": 0.9}),
        (plan, False, {"service_level": 0.7}),
        (plan, False, {"budget": 3}),
        (plan, True, {"budget": 2}),
        (plan, True, {}),
        (reorder, False, {"overall_fill_rate": 0.9, "lead_time": 2}),
    ],
)
def test_the_unit_of_money_and_the_order_of_rows_change_nothing(seed, command, priced, asked):
    case = Case.seeded(seed, 10, 3, rate=4)
    items = case.items if priced else case.items.drop(columns=["price", "salvage", "fixed_cost"])
    items = items.assign(supplier_minimum=3 * items["supplier_minimum"])

    def ordered(rate, rows):
        budget = {"budget": asked["budget"] * case.usual_spend * rate} if "budget" in asked else {}
        priced_items = in_other_money(items, rate)[rows]
        return by_item(
            command(case.sales[rows], items=priced_items, model="poisson", **asked | budget)
        )

    expected = ordered(1, slice(None))
    assert any("topped_up" in codes or "skipped" in codes for codes in expected["note_codes"])
    assert ordered(100, slice(None)) == expected
    assert ordered(0.0117, slice(None, None, -1)) == expected


@pytest.mark.parametrize("asked", [{"overall_fill_rate": 0.9}, {"service_level": 0.8}])
def test_a_top_up_lasts_about_as_long_for_each_item_and_is_noted(asked):
    """59 and 5 cost 345.02, which is nearest to the minimum; 40 and 20 cost 18 cents more."""
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D").strftime("%Y-%m-%d")
    sales = pd.DataFrame([["a", *[4] * 30], ["b", *[2] * 30]], columns=["item", *weeks])
    items = pd.DataFrame(
        {"item": ["a", "b"], "cost": [5.28, 6.7], "supplier": "s", "supplier_minimum": 345}
    )
    table = plan(sales, items=items, model="poisson", **asked)
    assert table["order"].tolist() == [40, 20]
    assert table["note_codes"].tolist() == ["topped_up"] * 2
    if "overall_fill_rate" in asked:
        assert table.attrs["spend"] - table.attrs["optimality_gap"] <= 345.02


def test_an_item_that_hardly_sells_is_not_used_to_fill_a_minimum():
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D").strftime("%Y-%m-%d")
    sold = np.array([[5] * 30, [1] + [0] * 29])
    sales = pd.DataFrame(sold, columns=weeks).assign(item=["fast", "slow"])[["item", *weeks]]
    items = pd.DataFrame(
        {"item": ["fast", "slow"], "cost": [2, 2], "supplier": "s", "supplier_minimum": 200}
    )
    fast, slow = plan(sales, items=items, model="poisson", overall_fill_rate=0.9)["order"]
    assert fast + slow == 100
    assert slow <= 1


@pytest.mark.parametrize("asked", [{"overall_fill_rate": 0.9}, {"service_level": 0.7}])
@pytest.mark.parametrize("seed", range(4))
def test_items_that_sell_alike_are_topped_up_the_same_in_any_money_and_order(seed, asked):
    case = Case.seeded(seed, 30, 3, rate=4)
    sales = case.sales.copy()
    sales.iloc[:, 1:] = 2
    items = case.items[["item", "cost", "supplier"]].assign(supplier_minimum=2000)
    first = plan(sales, items=items, model="poisson", **asked)
    other = plan(sales[::-1], items=in_other_money(items, 1.17), model="poisson", **asked)

    def by_cost(orders):  # items that also cost the same may swap their orders
        return sorted(zip(items["supplier"], items["cost"], orders, strict=True))

    assert by_cost(first["order"]) == by_cost(other["order"][::-1])
