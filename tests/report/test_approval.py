"""Changing an order on its page, in the browser, and what can be downloaded from there."""

import codecs
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import plan, plan_orders, reorder_orders
from newsvendor_cli.report.html import order as order_page
from tests.report.pages import HOSTILE, Page, numbered, numbers, sales

SALES = sales(["bolt", "nut", "pump", "seal"])
ITEMS = pd.DataFrame(
    {
        "item": SALES["item"],
        "cost": [0.1, 2.5, 40, 3.35],
        "price": [1, 4, 90, 7],
        "supplier": ["Acme", "Acme", "Big & Co", ""],
        "supplier_minimum": [10, 10, 100, np.nan],
        "pack_size": [10, 1, 1, 1],
    }
)
TERMS = {"model": "poisson", "items": ITEMS, "budget": 1000}


@pytest.fixture(scope="module")
def orders():
    return plan_orders(SALES, **TERMS)


def change(page, name, quantity):
    page.get_by_label(f"Order of {name}", exact=True).fill(str(quantity))


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def supplier_table(page):
    rows = page.locator("#suppliers tbody tr").all()
    cells = {row.locator("bdi").inner_text(): row.locator("td").all_inner_texts() for row in rows}
    return pd.DataFrame(cells, ["items", "units", "value", "minimum", "status"]).T


def test_the_suppliers_add_up_to_the_cent(orders):
    page = Page(orders.to_html())
    table = page.table("Suppliers")
    assert table["Supplier"].tolist() == ["Big & Co", "Acme", "(no supplier)", "Total"]
    *parts, total = numbers(table["Value"])
    assert sum(parts) == pytest.approx(total) == orders.totals["spend"]
    assert page.headline.endswith(f"at a cost of {total:,.2f}")


def test_the_page_says_when_a_minimum_is_out_of_reach():
    page = Page(plan_orders(SALES, **TERMS | {"budget": 90}).to_html())
    assert "The minimum of 100.00 at Big & Co is out of the budget's reach." in page.text
    assert "add nothing" not in page.text
    assert "Out of reach" in page.table("Suppliers").set_index("Supplier")["Status"]["Big & Co"]


@pytest.mark.parametrize("seed", range(3))
def test_the_totals_follow_any_changes(opened, orders, seed):
    page, order = opened(orders), orders.table.set_index("item")["order"].copy()
    rng, items = np.random.default_rng(seed), ITEMS.set_index("item")
    for name in rng.choice(order.index, 5):
        order[name] = rng.choice([0, 1, 33, 1200])
        change(page, name, order[name])
    value = order * items["cost"]
    assert (
        page.locator("h1")
        .inner_text()
        .startswith(f"Order {order.sum():,.0f} units of {sum(order > 0)} item")
    )
    assert page.locator(".figures [data-field=spend] b").inner_text() == f"{value.sum():,.2f}"
    by_supplier = value.groupby(items["supplier"].replace("", "(no supplier)")).sum()
    expected = {**by_supplier, "Total": value.sum()}
    assert supplier_table(page)["value"].to_dict() == {k: f"{v:,.2f}" for k, v in expected.items()}


def test_the_budget_and_a_minimum_follow_and_all_can_be_undone(opened, orders):
    page = opened(orders)
    before, bar = page.locator("main").inner_text(), page.get_by_label("Your changes")
    others = orders.totals["spend"] - orders.table["order_value"][2]
    change(page, "pump", 2)
    assert "Big & Co is 20.00 under its minimum." in bar.inner_text()
    assert supplier_table(page)["status"]["Big & Co"] == "20.00 under its minimum"
    change(page, "pump", 0)
    assert "minimum" not in bar.inner_text()
    assert f"{1000 - others:.2f} of the budget is left" in bar.inner_text()
    change(page, "pump", 30)
    assert f"{others + 200:.2f} over the budget" in bar.inner_text()
    assert "before your changes" in page.locator(".figures").inner_text()
    change(page, "bolt", 15)
    assert "not whole packs of 10" in page.locator("#orders").inner_text()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Undo all").click()
    assert page.locator("main").inner_text() == before
    assert page.get_by_label("Order of pump").input_value() == f"{orders.table['order'][2]:.0f}"


@pytest.mark.parametrize("typed", ["-3", "", "1e99"])
def test_what_is_no_quantity_changes_nothing(opened, orders, typed):
    page = opened(orders)
    headline, box = page.locator("h1").inner_text(), page.get_by_label("Order of nut")
    box.fill(typed)
    assert "give 0 or more" in page.locator("#orders").inner_text()
    box.blur()
    assert page.locator("h1").inner_text() == headline
    assert float(box.input_value()) == orders.table["order"][1]


def test_changes_outlive_a_reload_but_not_a_new_order(opened, orders, tmp_path):
    page = opened(orders)
    change(page, "nut", 77)
    page.reload()
    assert page.get_by_label("Order of nut").input_value() == "77"
    assert page.get_by_label("Your changes").inner_text().startswith("1 change.")
    next_week = plan_orders(SALES, **TERMS, horizon=2)
    (tmp_path / "report.html").write_text(next_week.to_html(), encoding="utf-8")
    page.reload()
    assert page.get_by_label("Your changes").is_hidden()


def test_a_suppliers_download_is_the_file_of_layout_send(opened, run):
    names = [*HOSTILE, "=1+1", "'@x", "007", "a,b;c", "L" * 300]
    stock = pd.DataFrame({"item": names, "about": names[::-1], "supplier": "../A/B", "cost": 0.1})
    sales(names).to_csv("sales.csv", index=False)
    stock.to_csv("items.csv", index=False)
    terms = {"items": "items.csv", "model": "poisson", "service_level": 0.9, "keep": ["about"]}
    flags = "--items items.csv --model poisson --service-level 0.9 --keep about"
    run("reorder sales.csv", flags, "--layout send --bom --out sent.csv")
    page = opened(reorder_orders("sales.csv", **terms))
    sent = Path("sent.csv").read_bytes()
    assert downloaded(page, "Download the order for") == ("order-___A_B.csv", sent)


def test_a_download_has_the_changed_quantities_of_the_rows_asked_for(opened, orders):
    page = opened(orders)
    change(page, "bolt", 0)
    change(page, "nut", 9)
    expected = codecs.BOM_UTF8 + b"item,supplier,order,cost,order_value\nnut,Acme,9,2.5,22.5\n"
    assert downloaded(page, "Download the order for Acme") == ("order-Acme.csv", expected)
    page.get_by_role("combobox", name="Supplier").select_option("Acme")
    assert downloaded(page, "Download 1 line") == ("order-Acme.csv", expected)


def test_the_changes_come_back_as_fixed_orders_whatever_the_names(opened, tmp_path):
    names = [*HOSTILE, "=1+1", "'@x", "007", "7", "-5", "a,b;c", "L" * 300]
    terms = {"sales": sales(names), "model": "poisson", "cost": 1, "price": 3}
    earlier = pd.DataFrame({"item": ["7"], "fixed_order": [5]})
    first = plan_orders(**terms, items=earlier)
    page, wanted = opened(first), {"7": 5}
    by_row = first.table["item"].iloc[order_page.listed_rows(first.order)]
    for place, name in enumerate(by_row):
        if name != "7":
            wanted[name] = 100 + place
            page.locator("#orders td input").nth(place).fill(str(wanted[name]))
    name, content = downloaded(page, "Download the changes")
    assert b"\n'=1+1," in content
    (tmp_path / name).write_bytes(content)
    assert plan(**terms, items=tmp_path / name).set_index("item")["order"].to_dict() == wanted
    next_week = plan(**terms, items=tmp_path / name, today="2025-06-02")
    assert next_week["order"].tolist() == plan(**terms)["order"].tolist()


def test_a_minimum_holds_in_each_period_and_the_grid_follows(opened):
    result = plan_orders(SALES, **TERMS | {"budget": None}, horizon=2, each_period=True)
    page = opened(result)
    change(page, "pump for Mon\xa02\xa0Jun", 1)
    bar = page.get_by_label("Your changes").inner_text()
    assert "Big & Co is 60.00 under its minimum on Mon\xa02\xa0Jun." in bar
    assert page.locator("#by-date tbody tr").nth(2).locator("td").last.inner_text() == "1"
    change(page, "pump for Mon\xa02\xa0Jun", 0)
    assert "of 4 items" in page.locator("h1").inner_text()
    change(page, "pump for Mon\xa026\xa0May", 0)
    assert "of 3 items" in page.locator("h1").inner_text()
    lines = pd.read_csv(io.BytesIO(downloaded(page, re.compile("the order$"))[1]))
    assert lines[["item", "date"]].equals(result.table.drop([4, 5]).reset_index()[["item", "date"]])


def test_an_order_that_is_cut_short_keeps_its_totals_and_is_not_downloaded(opened, monkeypatch):
    monkeypatch.setattr(order_page, "MOST_LISTED", 4)
    monkeypatch.setattr(order_page, "MOST_SUPPLIERS", 2)
    stock = pd.DataFrame({"item": numbered(8), "supplier": list("ABBBBBCD")})
    stock["cost"] = [900, 50, 50, 50, 50, 50, 1, 1]
    result = plan_orders(sales(numbered(8)), items=stock, model="poisson", service_level=0.9)
    page = opened(result)
    change(page, "part 0", result.table["order"][0] + 1)
    spend = f"{result.totals['spend'] + 900:,.2f}"
    assert page.locator("#suppliers td").last.inner_text() == spend
    assert page.locator(".link:visible").evaluate_all("all => all.map(b => b.ariaLabel)") == [
        "Download the order for A"
    ]
