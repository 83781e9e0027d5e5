"""What is handed over: a supplier's lines, and a bake list."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest

from newsvendor_cli import plan, reorder
from newsvendor_cli.errors import InputError
from tests.catalogue.test_plan import wide

DAYS = pd.date_range("2026-03-16", "2026-03-31").strftime("%Y-%m-%d")  # to a Tuesday
BAKED = pd.DataFrame({"date": DAYS, "rye": 12, "bun": 40})
BAKE = "plan baked.csv --model poisson --service-level 0.8 --horizon 3 --each-period"

SALES = wide({name: [6] * 10 for name in ("bolt", "=nut", "pump", "seal")})
ITEMS = pd.DataFrame(
    {
        "sku": SALES["sku"],
        "supplier": ["Acme", "Acme", "Idle", "Acme"],
        "unit_cost": [0.1, 0.25, 400, 3],
        "on_hand": [0, 0, 500, 500],
        "about": ["M8 bolt", "M8 nut", "Pump", "Seal"],
    }
)
TERMS = {"model": "poisson", "service_level": 0.9, "items": ITEMS}
REORDER = "reorder sales.csv --items items.csv --model poisson --service-level 0.9 --lead-time 1"


@pytest.fixture(autouse=True)
def files(run):
    for name, frame in {"sales": SALES, "items": ITEMS, "baked": BAKED}.items():
        frame.to_csv(f"{name}.csv", index=False)


def sheets(path):
    return pd.read_excel(path, sheet_name=None, engine="calamine")


def test_send_has_the_lines_that_order_something_and_no_statistics():
    full = reorder(SALES, **TERMS, lead_time=1, keep=["about"])
    sent = reorder(SALES, **TERMS, lead_time=1, keep=["about"], layout="send")
    columns = ["sku", "about", "supplier", "order", "cost", "order_value", "arrival"]
    pd.testing.assert_frame_equal(sent, full.assign(cost=ITEMS["unit_cost"])[columns][:2])
    assert sent.attrs["spend"] == pytest.approx(sent["order"] @ sent["cost"])


def test_a_kept_column_of_costs_stands_beside_the_cost_that_was_used():
    terms = TERMS | {"items": ITEMS.rename(columns={"unit_cost": "cost"})}
    sent = plan(SALES, **terms, keep=["cost", "sku"], layout="send")
    assert list(sent) == ["sku", "cost_kept", "supplier", "order", "cost", "order_value"]


def test_a_kept_column_with_the_name_of_a_result_is_the_one_that_is_sent():
    terms = TERMS | {"items": ITEMS.assign(excess_value="mine")}
    sent = reorder(SALES, **terms, keep=["excess_value"], layout="send")
    assert set(sent["excess_value_kept"]) == {"mine"}


def test_a_workbook_has_a_sheet_with_a_total_for_each_supplier_that_gets_an_order(run):
    spend = run.json(REORDER, "--layout send --split-by supplier --out o.xlsx")["spend"]
    ((name, sheet),) = sheets("o.xlsx").items()
    assert (name, sheet["sku"].tolist()) == ("Acme", ["bolt", "=nut", "Total"])
    assert sheet["order_value"][2] == pytest.approx(spend)
    assert sheet["order"][2] == sheet["order"][:2].sum()
    xml = zipfile.ZipFile("o.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert (xml.count("<f>"), "<f>SUM(E2:E3)</f>" in xml) == (2, True)


def test_lines_with_no_cost_leave_the_value_without_a_total(run):
    ITEMS.assign(unit_cost=[1, None, 1, 1]).to_csv("items.csv", index=False)
    run(REORDER, "--layout send --out o.xlsx")
    assert sheets("o.xlsx")["Sheet1"]["order_value"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("out", ["o.xlsx --split-by supplier", "o.xlsx", "o.csv"])
def test_what_was_sent_is_read_back_as_the_previous_order(run, out):
    run(REORDER, "--layout send --out", out)
    rows = run.json(REORDER, "--previous", out.split()[0])["orders"]
    assert [row["previous_order"] or 0 for row in rows] == [row["order"] for row in rows]


def test_last_weeks_file_is_emptied_when_its_supplier_gets_no_order(run):
    send = "--layout send --split-by supplier --out orders"
    run(REORDER, send)
    assert [path.name for path in Path("orders").glob("*.csv")] == ["Acme.csv"]
    ITEMS.assign(on_hand=[500, 500, 0, 500]).to_csv("items.csv", index=False)
    run(REORDER, send)
    lines = {path.name: len(pd.read_csv(path)) for path in Path("orders").glob("*.csv")}
    assert lines == {"Acme.csv": 0, "Idle.csv": 1}


def test_an_order_of_nothing_is_a_header_alone_and_can_be_the_previous_one(run):
    run(REORDER.replace("--service-level 0.9", "--budget 0 --layout send"), "--out o.xlsx")
    assert sheets("o.xlsx")["Sheet1"].empty
    next_week = run.json(REORDER, "--previous o.xlsx")["orders"]
    assert {row["previous_order"] for row in next_week} == {0}


def test_a_grid_has_items_down_and_named_days_across():
    terms = {"model": "poisson", "service_level": 0.8, "each_period": True}
    terms["items"] = pd.DataFrame({"item": ["rye", "bun"], "horizon": [2, 3], "on_hand": [5, 0]})
    full, grid = plan(BAKED, **terms), plan(BAKED, **terms, layout="grid")
    assert list(grid) == ["item", "Wed 2026-04-01", "Thu 2026-04-02", "Fri 2026-04-03"]
    assert grid["item"].tolist() == ["rye", "bun"]
    assert grid.iloc[:, 1:].stack().dropna().tolist() == full["order"].tolist()


@pytest.mark.parametrize(
    ("periods", "headings"),
    [(["2026-01", "2026-02"], ["2026-03-01", "2026-04-01"]), ([7, 8], ["9", "10"])],
)
def test_months_and_numbered_periods_have_no_weekday(periods, headings):
    sales = pd.DataFrame({"item": "rye", "period": periods, "units": 5})
    terms = {"model": "poisson", "service_level": 0.8, "horizon": 2}
    assert list(plan(sales, **terms, each_period=True, layout="grid"))[1:] == headings


def test_a_grid_of_plan_needs_each_period():
    with pytest.raises(InputError, match="--each-period"):
        plan("no such file.csv", service_level=0.8, layout="grid")


@pytest.mark.parametrize("long", [False, True])
def test_each_coming_date_gets_its_own_sheet(run, long):
    if long:
        BAKED.melt("date", var_name="item", value_name="units").to_csv("baked.csv", index=False)
    run(BAKE, "--split-by date --layout send --out o.xlsx")
    found = {name: sheet["date"].dropna().tolist() for name, sheet in sheets("o.xlsx").items()}
    assert found == {day: [day, day] for day in ("2026-04-01", "2026-04-02", "2026-04-03")}
    run(BAKE, "--split-by Date --layout grid --out days")
    assert list(pd.read_csv("days/2026-04-02.csv")) == ["item", "Thu 2026-04-02"]


def test_splitting_by_date_without_each_period_says_what_it_needs(run):
    single = BAKE.removesuffix("--each-period")
    assert "--each-period" in run.refusal(single, "--split-by date --out o.xlsx")
