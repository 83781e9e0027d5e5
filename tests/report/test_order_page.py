from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from newsvendor_cli import plan_orders, reorder_orders
from newsvendor_cli.catalogue.tables import RowNotes
from newsvendor_cli.report.blocks import Axis
from newsvendor_cli.report.cells import aligned, dated, money
from newsvendor_cli.report.html import order
from newsvendor_cli.report.html.order import packed
from tests.report.pages import HOSTILE, SHOWN, Page, numbered, numbers, sales, unpacked

PLAIN = {"model": "classical", "price": 10, "cost": 6.25}


def series_of(page, name):
    row = page.table("The orders")["Item"].tolist().index(name)
    figures = {key: unpacked(text)[row] for key, text in page.data["rows"].items()}
    chart = int(figures["chart"])
    figures["high"] = unpacked(page.data["high"])[chart]
    return [unpacked(each) for each in page.data["series"][chart].split(";")], figures


def test_the_totals_and_the_orders_need_no_script(root):
    examples = root / "examples"
    orders = plan_orders(
        examples / "sales.csv", items=examples / "items.csv", budget=300, horizon=4
    )
    page, table = Page(orders.to_html()), orders.table.set_index("item")
    listed = page.table("The orders")
    assert sorted(listed["Item"]) == sorted(table.index)
    assert (numbers(listed["Order"]) == table["order"][listed["Item"]]).all()
    assert numbers(listed["Value"]).sum() == pytest.approx(orders.totals["spend"])
    assert f"Order {table['order'].sum():.0f} units" in page.headline
    assert f"meet {orders.totals['overall_fill_rate']:.1%} of demand" in page.text
    assert "Expected profit" in page.table("What more or less would buy")
    assert not set("$£€") & set(page.text)


def test_an_items_chart_and_reason_are_its_own():
    frame = sales(numbered(3)).astype({"2025-01-13": float})
    frame.loc[1, "2025-01-13"] = np.nan
    page = Page(plan_orders(frame, horizon=3, initial_stock=2, **PLAIN).to_html())
    (past, mean, low, high), figures = series_of(page, "part 1")
    sold = frame.iloc[1, 1:].to_numpy(float)
    np.testing.assert_array_equal(past, sold)
    week, horizon = stats.poisson(np.nanmean(sold)), stats.poisson(3 * np.nanmean(sold))
    assert mean == pytest.approx([week.mean()] * 3, rel=0.005)
    assert (low.tolist(), high.tolist()) == ([week.ppf(0.05)] * 3, [week.ppf(0.95)] * 3)
    assert (figures["high"], figures["held"], figures["length"]) == (horizon.ppf(0.95), 2, 3)


def test_a_repeated_order_is_set_against_the_demand_after_its_arrival():
    frame = sales(numbered(2))
    orders = reorder_orders(
        frame, model="classical", lead_time=3, review_period=2, service_level=0.9
    )
    page = Page(orders.to_html())
    assert "Before an order can arrive, 2 items will probably run out." in page.text
    (_, mean, *_), figures = series_of(page, "part 0")
    cycle = stats.poisson(2 * frame.iloc[0, 1:].mean())
    assert (len(mean), figures["length"], figures["high"]) == (5, 2, cycle.ppf(0.95))
    assert figures["demand"] == pytest.approx(cycle.mean(), rel=0.005)


def test_each_period_has_a_row_for_each_and_a_chart_for_each_item():
    orders = plan_orders(
        sales(numbered(3), 5), horizon=4, each_period=True, initial_stock=3, **PLAIN
    )
    page = Page(orders.to_html())
    listed, own = page.table("The orders"), orders.table.query("item == 'part 2'")
    assert (len(listed), len(page.data["series"])) == (12, 3)
    mondays = [f"Mon {day} 2025" for day in ("10 Feb", "17 Feb", "24 Feb", "3 Mar")]
    assert listed["Date"].str.replace("\xa0", " ").tolist() == mondays * 3
    assert numbers(page.table("By week").iloc[2, 1:]).tolist() == own["order"].tolist()


def test_the_page_says_when_a_minimum_is_out_of_reach():
    stock = pd.DataFrame({"item": numbered(2), "supplier": ["A", "B"], "supplier_minimum": [5, 60]})
    terms = PLAIN | {"price": 30, "budget": 50, "horizon": 3}
    page = Page(plan_orders(sales(numbered(2)), items=stock, **terms).to_html())
    assert "The minimum of 60.00 at B is out of the budget's reach" in page.text
    assert "add nothing" not in page.text
    assert "Out of reach" in page.table("Suppliers").set_index("Supplier")["Status"]["B"]


def test_users_text_stays_text():
    stock = pd.DataFrame({"item": HOSTILE, "supplier": HOSTILE, HOSTILE[2]: HOSTILE[::-1]})
    html = plan_orders(sales(HOSTILE, 4), items=stock, keep=[HOSTILE[2]], **PLAIN).to_html()
    page = Page(html)
    for column in ("Item", "Supplier", HOSTILE[2]):
        assert sorted(page.table("The orders")[column]) == sorted(SHOWN)
    assert sorted(page.table("Suppliers")["Supplier"]) == sorted([*SHOWN, "Total"])
    assert [page.tags.count(tag) for tag in ("script", "h1", "img")] == [2, 1, 0]
    assert "<!--" not in html
    assert not set("\u202e\u2066\x07\x1b") & set(html)


def test_text_in_the_scripts_data_stays_text():
    orders = plan_orders(sales(numbered(1)), **PLAIN)
    notes = RowNotes([tuple((name, f"<{name}.") for name in HOSTILE)], np.zeros(1, np.int64))
    html = replace(orders, notes=notes).to_html()
    assert Page(html).data["texts"][: len(SHOWN)] == [f"<{name}." for name in SHOWN]
    assert (html.count("</script>"), "<!--" in html) == (2, False)


def test_it_refers_to_nothing_outside_itself():
    html = plan_orders(sales(numbered(9), 4), budget=50, **PLAIN).to_html()
    attributes = Page(html).attributes
    assert not {value for name, value in attributes if name in ("href", "src")}
    assert any(name == "content" and "default-src 'none'" in value for name, value in attributes)


def test_a_larger_order_charts_only_the_items_to_review(monkeypatch):
    monkeypatch.setattr(order, "MOST_CHARTED", 10)
    monkeypatch.setattr(order, "MOST_LISTED", 15)
    frame = sales(numbered(30))
    frame.iloc[:2, 1:-3] = 0
    orders = plan_orders(frame, **PLAIN)
    page, to_review = Page(orders.to_html()), set(orders.review["item"])
    others = orders.table[orders.table["review"].isna()].nlargest(15 - len(to_review), "order")
    assert set(page.table("The orders")["Item"]) == to_review | set(others["item"])
    assert 0 < len(page.data["series"]) == len(to_review) < 10
    assert "Of 30 rows, this page lists 15" in page.text
    assert f"charts of {len(to_review)} items" in page.text


def test_five_thousand_long_histories_of_large_numbers_are_under_five_megabytes():
    names = [f"Warehouse part with a long name, {number}" for number in range(5000)]
    stock = pd.DataFrame({"item": names, "price": np.linspace(7, 900, 5000), "supplier": names})
    frame = sales(names, 120, mean=50_000)
    html = plan_orders(frame, items=stock, model="classical", cost=6.25, horizon=13).to_html()
    assert len(html.encode()) < 5e6
    assert len(Page(html).data["series"]) == 5000


def test_series_that_do_not_fit_keep_their_latest_periods(monkeypatch):
    monkeypatch.setattr(order, "_MOST_BYTES", 150)
    frame = sales(numbered(2), 60)
    page = Page(plan_orders(frame, **PLAIN).to_html())
    past = series_of(page, "part 0")[0][0]
    assert 10 < len(past) == len(page.data["past"]) < 60
    assert past.tolist() == frame.iloc[0, -len(past) :].tolist()


@given(st.lists(st.floats(-1e12, 1e12) | st.just(np.nan) | st.just(0.0), min_size=1))
def test_packed_numbers_come_back(values):
    np.testing.assert_allclose(unpacked(packed(values)), values, rtol=0.00501, atol=1e-300)


@given(st.lists(st.floats(-1e15, 1e15).map(lambda value: round(value, 6))))
def test_an_axis_takes_in_its_values(values):
    axis = Axis.over(values)
    assert all(0 <= axis.at(value) <= 100 for value in [0, *values])
    assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 8


def test_money_and_dates_have_one_spelling():
    amounts = [money(*each) for each in (("-5", "£"), ("1,200.50", "EUR"), ("–", "£"), ("5", ""))]
    assert amounts == ["-£5", "EUR\xa01,200.50", "–", "5"]
    assert dated("From 2026-01-05.") == "From 5\xa0Jan\xa02026."
    typed = "Give --today 2026-01-05 for '2026-01-05' in 2026-01-05.csv or a-2026-01-05"
    assert dated(typed) == typed


def test_a_column_has_one_number_of_decimals_and_hides_no_amount():
    assert aligned([3, 0.001, 0, np.nan]) == ["3.00", "<0.01", "0.00", "–"]
    assert aligned([3, 1200]) == ["3", "1,200"]
    assert aligned([1234.56, 9999.4]) == ["1,235", "9,999"]
    assert aligned([1234.56], exact=True) == ["1,234.56"]


def test_a_fixed_order_with_no_forecast_is_charted_without_one():
    fixed = pd.DataFrame({"item": ["new"], "fixed_order": [5]})
    page = Page(plan_orders(sales(numbered(2)), items=fixed, **PLAIN).to_html())
    (_, *coming), figures = series_of(page, "new")
    assert figures["order"] == 5
    assert np.isnan([*np.concatenate(coming), figures["high"]]).all()
