"""What is said of suppliers, and of other budgets, is borne out by running those."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks.allocation_oracle import Case
from newsvendor_cli import plan_orders, reorder_orders
from newsvendor_cli.catalogue import settlement
from newsvendor_cli.catalogue.settlement import Rows
from newsvendor_cli.report.orders import best_line, largest_suppliers
from tests.catalogue.test_whole_order import planned

TWO = {"price": [1, 1200, 9], "supplier": ["near", "big", "near"]}


@pytest.fixture(scope="module")
def monday(root):
    files = {"sales": root / "examples/invoices.csv", "items": root / "examples/products.csv"}
    return partial(reorder_orders, **files, period="week", column=["cost=unit_cost"])


def test_a_minimum_out_of_reach_is_named_with_the_budget_that_reaches_it():
    columns = TWO | {"supplier_minimum": [0, 500, 0]}
    orders = planned(columns, budget=100)
    needed = orders.totals["spend"] + 2 * 400  # one pump is under the minimum
    assert orders.suppliers["budget_needed"].tolist() == pytest.approx(
        [np.nan, needed], nan_ok=True
    )
    assert "The minimum of 500.00 at big is out of the budget's reach." in orders.lines
    assert f"would take a budget of {needed:.2f}" in str(orders)
    assert "In place of the other orders, it would take about 500.00." in orders.lines
    assert "One more unit of budget" not in str(orders)
    larger = planned(columns, budget=needed)
    assert larger.table["order"][1] == 2
    assert larger.suppliers["budget_needed"].isna().all()
    promised = orders.suppliers["fill_rate_if_added"][1]
    assert larger.totals["overall_fill_rate"] == pytest.approx(promised)


def test_a_minimum_within_the_budget_is_out_of_reach_only_beside_the_rest(monday):
    words = str(monday(holding_rate=0.25, budget=700))
    assert "is out of the budget's reach beside the rest of this order" in words
    assert "In place of" not in words


def test_a_supplier_that_is_not_worth_its_minimum_is_not_blamed_on_the_budget():
    orders = planned(TWO | {"supplier_minimum": [0, 50_000, 0]}, budget=100)
    assert orders.suppliers["status"][1] == "skipped"
    assert "A larger budget would add nothing." in orders.lines


def test_the_guide_with_a_small_budget(monday):
    orders = monday(holding_rate=0.25, budget=500)
    birch = orders.suppliers.set_index("supplier").loc["Birch Ink"]
    assert 600 <= birch["budget_needed"] - orders.totals["spend"] < 700
    assert "at Birch Ink is out of the budget's reach" in str(orders)
    larger = monday(holding_rate=0.25, budget=birch["budget_needed"])
    assert larger.suppliers.set_index("supplier")["order_value"]["Birch Ink"] >= 600
    assert not orders.curve["spend"].between(0, 250, inclusive="neither").any()


@pytest.mark.parametrize("terms", [{}, {"backorders": True}, {"shelf_life": 2, "review_period": 3}])
def test_a_service_level_on_the_curve_costs_what_asking_for_it_does(monday, terms):
    spend = monday(holding_rate=0.25, budget=500, **terms).curve.set_index("service_level")["spend"]
    for level in (0.7, 0.95, 0.99):
        assert spend[level] == pytest.approx(monday(service_level=level, **terms).totals["spend"])


@pytest.mark.parametrize("aim", ["profit", "served", "spend"])
def test_every_order_on_the_curve_obeys_the_minimums(aim, monkeypatch):
    case, totalled, point = Case.seeded(2, 12, 3), [], Rows.point
    monkeypatch.setattr(Rows, "point", lambda *given: totalled.append(given[1]) or point(*given))
    monkeypatch.setattr(settlement, "_MOST_ROWS_SOLVED_IN_FULL", 0)
    limit = 0.6 if aim == "spend" else case.usual_spend / 2
    found = plan_orders(case.sales, **case.settings(aim, limit)).curve
    assert len(totalled) >= len(found) > 20
    assert all(case.allows(order) for order in totalled)


def test_the_line_claims_nothing_between_two_orders_that_a_minimum_parts():
    found = pd.DataFrame({"plan": ["uniform", "best", "best"], "spend": [4, 0, 9], "y": [3, 1, 2]})
    assert best_line(found, "y", in_steps=True) == [(0, 1), (4, 1), (4, 3), (9, 3), (9, 3)]


def test_items_with_no_supplier_have_a_row_so_that_the_suppliers_add_up():
    orders = planned({"supplier": ["", "big", "near"]}, service_level=0.9)
    assert orders.suppliers["supplier"].tolist() == ["big", "near", ""]
    assert "(no supplier)" in str(orders)
    for most, labels in ((1, ["big", "(1 other)"]), (2, ["big", "near"])):
        shown = largest_suppliers(orders.suppliers, most)
        assert shown["label"].tolist() == [*labels, "(no supplier)"]
        assert shown["order_value"].sum() == pytest.approx(orders.totals["spend"])
    assert planned(service_level=0.9).suppliers.empty


def test_the_row_of_the_other_suppliers_counts_their_statuses():
    suppliers = pd.DataFrame({"supplier": [*"abcde"], "items": 1, "units": 1})
    suppliers["order_value"] = [9, 8, 7, 6, 0]
    suppliers["status"] = ["topped up", "", "topped up", "topped up", "skipped"]
    assert largest_suppliers(suppliers, 1)["status"][1] == "2 topped up, 1 skipped"
