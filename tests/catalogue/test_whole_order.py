from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import explain, plan, plan_orders, reorder_orders
from newsvendor_cli.errors import InputError
from tests.catalogue.test_plan import read, wide

SALES = wide({name: [rate] * 10 for name, rate in (("bolt", 20), ("pump", 2), ("seal", 6))})
PLAN = "plan sales.csv --items items.csv --model poisson"


def items(**columns):
    return pd.DataFrame({"sku": SALES["sku"], "cost": [0.1, 400, 3]} | columns)


def planned(columns=None, sales=SALES, **settings):
    return plan_orders(sales, items=items(**columns or {}), model="poisson", **settings)


def save(**columns):
    SALES.to_csv("sales.csv", index=False)
    items(**columns).to_csv("items.csv", index=False)


def test_the_cheapest_plan_starves_dear_parts_and_a_floor_feeds_them(run):
    save()
    text = run(PLAN, "--overall-fill-rate 0.9 --out o.csv --plot spend.svg").stdout
    assert "1 item with demand to meet gets nothing" in text
    assert "1. pump" in text
    assert read("o.csv")["note_codes"].tolist() == ["", "gets_nothing", ""]
    assert "One service level" in Path("spend.svg").read_text(encoding="utf-8")
    floored = run.json(PLAN, "--overall-fill-rate 0.9 --service-level 0.5")
    assert floored["orders"][1]["order"] == stats.nbinom.ppf(0.5, 20, 10 / 11)
    assert (floored["items_getting_nothing"], floored["budget_value"]) == (0, None)


def test_a_budget_is_spent_to_the_last_unit_whatever_the_floats_say():
    orders = plan(SALES, model="poisson", cost=0.1, price=1, budget=0.3)
    assert (orders["order"].sum(), orders.attrs["spend"]) == (3, 0.3)
    assert orders.attrs["budget_value"] == pytest.approx(9, rel=1e-4)
    assert plan(SALES, model="poisson", cost=1, budget=0)["order"].tolist() == [0, 0, 0]


def test_a_budget_may_count_another_column():
    orders = planned({"m3": [2, 1, 1]}, budget=7, budget_column="m3")
    assert orders.table["order"] @ np.array([2, 1, 1]) == orders.totals["budget_used"] == 7
    assert orders.totals["spend"] == pytest.approx(orders.table["order"] @ items()["cost"])
    assert "Total m3: 7.00 of a budget of 7.00." in orders.lines


@pytest.mark.parametrize("money", [{}, {"price": [1, 500, 5]}])
@pytest.mark.parametrize("limit", [{"budget": 10}, {"overall_fill_rate": 0.8}])
def test_a_free_item_is_stocked_in_full_and_noted(money, limit):
    bolt = planned({"cost": [0, 400, 3]} | money, **limit).table.iloc[0]
    assert (bolt["order"], bolt["note_codes"]) == (stats.nbinom.ppf(0.999, 200, 10 / 11), "free")


def test_an_item_with_no_price_cannot_compete_with_those_that_have_one():
    table = planned({"price": [1, np.nan, 5]}, budget=10).table
    assert table["note_codes"][1] == "no_price"
    assert table["order"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("columns", "flags", "named"),
    [
        ({}, "--budget 100 --service-level 0.5", ["below the 820.00", "Raise the budget"]),
        (
            {"supplier": "A", "supplier_minimum": 1000},
            "--budget 900 --service-level 0.5",
            ["below the 1,000.00", "minimums"],
        ),
        ({}, "--budget 100 --overall-fill-rate 0.97", ["below the 8", "overall_fill_rate of 0.97"]),
        ({"cost": [1, None, -1]}, "--budget 100", ["no cost", "'pump' and 1 other", "--cost"]),
        ({"m3": [1, 1, None]}, "--budget 9 --budget-column m3", ["no 'm3'", "for 'seal'"]),
        ({"m3": 1}, "--service-level 0.9 --budget-column m3", ["needs budget"]),
        ({"supplier_minimum": 9}, "--service-level 0.9", ["'bolt'", "no supplier"]),
        (
            {"supplier": "A", "supplier_minimum": 9, "cost": [1, 2, None]},
            "--service-level 0.9",
            ["'seal'"],
        ),
        ({"supplier": "A"}, "--service-level 0.9 --split-by supplier --out -", ["needs --out"]),
        ({"price": 500, "salvage": 450}, "", ["No item can be given an order: salvage is above"]),
    ],
)
def test_bad_input_gets_the_figure_or_the_item_and_the_fix(run, columns, flags, named):
    save(**columns)
    message = run.refusal(PLAN, "--out o.csv", flags)
    assert all(part in message for part in named), message
    assert not Path("o.csv").exists()


def test_a_fill_rate_that_no_order_reaches_says_what_to_expect():
    orders = planned(overall_fill_rate=0.9999999999)
    assert "of 0.9999999999 is out of reach, so expect 99." in orders.warnings[-1]
    assert 0.99 < orders.totals["overall_fill_rate"] < 0.9999999999


def test_no_answer_at_all_is_refused_in_python_too():
    with pytest.raises(InputError, match="No item can be given an order"):
        plan(SALES.iloc[:, :3], model="empirical", horizon=5, service_level=0.9)


def test_a_supplier_is_topped_up_or_skipped_and_the_others_are_left_alone():
    columns = {"price": [1, 1200, 9], "supplier": ["near", "big", "far"]}
    alone = planned(columns).table["order"]
    orders = planned(columns | {"supplier_minimum": [4, 100, 500]})
    assert orders.table["order"].tolist() == [40, alone[1], 0]
    assert orders.table["note_codes"].tolist() == ["topped_up", "", "supplier_skipped"]
    assert orders.suppliers["status"].tolist() == ["topped up", "", "skipped"]
    assert orders.suppliers["order_value"].tolist() == [4, 400 * alone[1], 0]
    assert orders.review["at_stake"].tolist() == pytest.approx(
        [3 * alone[2], 0.1 * (40 - alone[0])]
    )


def test_a_service_level_is_never_skipped_and_a_discontinued_item_never_topped_up():
    columns = {"supplier": "A", "supplier_minimum": [900, 800, None], "discontinued": [1, 0, 0]}
    orders = planned(columns, service_level=0.5)
    assert orders.table["order"].tolist() == [0, 2, 34]
    assert "largest is used: 900.00 for 'A'" in orders.warnings[-1]


def test_minimums_that_outrun_the_fill_rate_are_spent_on_what_sells():
    columns = {"cost": [1, 1, 1], "supplier": "A", "supplier_minimum": 40}
    order = planned(columns, overall_fill_rate=0.2).table["order"]
    assert order.tolist() == planned({"cost": [1, 1, 1]}, budget=40).table["order"].tolist()


def test_a_budget_that_just_meets_a_minimum_is_spent_as_if_there_were_none():
    columns = {"cost": [1, 1, 1]}
    bound = planned(columns | {"supplier": "A", "supplier_minimum": 40}, budget=40)
    assert bound.table["order"].tolist() == planned(columns, budget=40).table["order"].tolist()
    assert 0 <= bound.totals["budget_value"] <= 1  # a unit costs 1, and meets at most 1


def test_each_period_shares_the_budget_and_meets_the_minimum_in_each():
    columns = {"price": [1, 410, 9], "supplier": "A", "supplier_minimum": 20}
    table = planned(columns, budget=45, horizon=3, each_period=True).table
    by_date = table.groupby("date")["order_value"].sum()
    assert (len(table), table.attrs["items"]) == (9, 3)
    assert sorted(by_date >= 20) == [False, True, True]
    assert (by_date.min(), by_date.sum() <= 45) == (0, True)


def test_explain_gives_the_order_that_the_table_has():
    settings = {"items": items(price=[1, 500, 9]), "model": "poisson", "budget": 12}
    why = explain(SALES, "seal", **settings)
    assert why.solution.order == plan(SALES, **settings)["order"][2]
    assert f"By itself it would get {stats.nbinom.ppf(2 / 3, 60, 10 / 11):g}," in str(why)
    assert "of the best" not in str(why)
    lines = explain(SALES, "seal", **settings, horizon=2, each_period=True).lines
    assert [line[:10] for line in lines[-2:]] == ["2024-03-11", "2024-03-18"]


def test_review_ranks_notes_thin_evidence_and_changes_by_money():
    sales = {
        "steady": [5] * 10,
        "changed": [5] * 10,
        "thin": [2, 0, 0] * 3 + [2],
        "spike": [1] * 9 + [91],
        "unpriced": [2] * 10,
    }
    costs = pd.DataFrame({"sku": list(sales), "cost": [9, 10, 100, 1, -1]})
    before = pd.DataFrame({"sku": list(sales), "order": [5, 45, 1, 10, 0]})
    settings = {"items": costs, "model": "poisson", "service_level": 0.5, "previous": before}
    orders = plan_orders(wide(sales), **settings)
    np.testing.assert_array_equal(orders.table["review"], [np.nan, 1, 2, 4, 3])
    review = orders.review.set_index("item")
    assert review["at_stake"][:3].tolist() == [40 * 10, 1 * 100 / 2, 2 * 9.5]
    assert review["code"][:3].tolist() == ["changed", "thin_evidence", "bad_item_value"]
    assert review["reason"]["changed"] == "down from 45 in the previous order"


def test_a_note_about_the_whole_file_is_one_warning_and_no_review():
    orders = planned(sales=SALES.assign(**{"2024-03-11": [3, 0, 1]}), service_level=0.9)
    assert sum("may be cut short" in warning for warning in orders.warnings) == 1
    assert orders.review.empty


def test_kept_columns_follow_and_never_replace_a_result(run):
    save(supplier="A", note=["=x", "y", "z"], size=["007", "1", "2"])
    run(PLAN, "--service-level 0.9 --keep note,size,sku --out o.csv")
    orders = read("o.csv")
    assert list(orders)[-6:] == [
        "order_value",
        "review",
        "note_codes",
        "note_kept",
        "size",
        "supplier",
    ]
    assert orders.loc[0, ["note", "note_kept", "size"]].tolist() == ["", "'=x", "007"]


@pytest.mark.parametrize(
    ("out", "names"),
    [
        ("out", ["______up.csv", "A_B.csv", "a_b (2).csv"]),
        ("out/o.tsv.gz", ["o-______up.tsv.gz", "o-A_B.tsv.gz", "o-a_b (2).tsv.gz"]),
    ],
)
def test_a_file_for_each_supplier_stays_in_its_folder(run, out, names):
    save(supplier=["../../up", "A/B", "a?b"])
    run(PLAN, f"--service-level 0.9 --split-by supplier --out {out}")
    assert sorted(map(str, Path().iterdir())) == ["items.csv", "out", "sales.csv"]
    assert {path.name for path in Path("out").glob("[!.]*")} == set(names)
    tables = [pd.read_csv(Path("out", name), sep="[,\t]", engine="python") for name in names]
    assert [table["sku"].item() for table in tables] == ["bolt", "pump", "seal"]


def test_a_sheet_for_each_supplier_is_read_back_as_the_previous_order(run):
    save(supplier=["=A/B", "", "=A/B"])
    run(PLAN, "--service-level 0.9 --split-by supplier --out o.xlsx")
    sheets = pd.read_excel("o.xlsx", sheet_name=None, engine="calamine")
    found = {name: sheet["sku"].tolist() for name, sheet in sheets.items()}
    assert found == {"_A_B": ["bolt", "seal"], "blank": ["pump"]}
    assert run.json(PLAN, "--service-level 0.9 --previous o.xlsx")["items_to_review"] == 0


def test_a_new_item_is_reviewed_as_new_and_not_as_running_out(root):
    new = pd.DataFrame({"item": ["new"], "cost": [500]})
    terms = {"cost": 1, "lead_time": 2, "service_level": 0.9}
    orders = reorder_orders(root / "examples/sales.csv", items=new, **terms)
    first = orders.review.iloc[0]
    assert "runs_out" in orders.table["note_codes"][first.name]
    assert (first["item"], first["code"]) == ("new", "no_history")


def test_a_flag_that_the_rows_overrule_is_named_but_a_cost_still_values_the_order():
    own = pd.DataFrame({"sku": SALES["sku"], "unit_profit": 9, "unit_loss": 1})
    orders = plan_orders(SALES, items=own, model="poisson", price=10, cost=6)
    (warning,) = orders.warnings
    assert warning.startswith("--price is not used for 3 items")
    assert (orders.table["critical_ratio"] == 0.9).all()
    assert (orders.table["order_value"] == 6 * orders.table["order"]).all()
