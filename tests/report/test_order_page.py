import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from newsvendor_cli import plan_orders, reorder_orders
from newsvendor_cli.catalogue.tables import RowNotes
from newsvendor_cli.report.blocks import Axis
from newsvendor_cli.report.cells import aligned
from newsvendor_cli.report.html import order, order_data
from newsvendor_cli.report.html.order_data import packed
from tests.report.pages import HOSTILE, SHOWN, Page, numbered, numbers, sales, unpacked

PLAIN = {"model": "classical", "price": 10, "cost": 6.25}


def series_of(page, name):
    row = page.table("The orders")["Item"].tolist().index(name)
    chart = int(unpacked(page.data["rows"]["chart"])[row])
    figures = {key: unpacked(text)[chart] for key, text in page.data["items"].items()}
    return [unpacked(each) for each in page.data["series"][chart].split(";")], figures


def test_totals_review_and_orders_need_no_script(root):
    examples = root / "examples"
    orders = plan_orders(
        examples / "sales.csv", items=examples / "items.csv", budget=300, horizon=4
    )
    page, table = Page(orders.to_html()), orders.table.set_index("item")
    listed = page.table("The orders")
    assert sorted(listed["Item"]) == sorted(table.index)
    assert (numbers(listed["Order"]) == table["order"][listed["Item"]]).all()
    assert numbers(listed["Value"]).sum() == pytest.approx(orders.totals["spend"])
    assert (np.diff(numbers(listed["Value"])) <= 0).all()
    assert f"Order {table['order'].sum():.0f} units" in page.headline
    assert f"meet {orders.totals['overall_fill_rate']:.1%} of demand" in page.text
    assert f"1. {orders.review['item'].iloc[0]}" in page.text
    assert "Giving every item a service level of 95% would earn" in page.text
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
    assert [figures["low"], figures["high"]] == horizon.ppf([0.05, 0.95]).tolist()
    assert (figures["held"], figures["time"]) == (2, 19)
    assert "A sale earns 3.75 and a leftover loses 6.25" in page.data["texts"][int(figures["aim"])]


def test_a_repeated_order_is_set_against_the_demand_after_its_arrival():
    frame = sales(numbered(2))
    orders = reorder_orders(
        frame, model="classical", lead_time=3, review_period=2, service_level=0.9
    )
    page = Page(orders.to_html())
    assert "Before an order can arrive, 2 items will probably run out." in page.text
    (_, mean, *_), figures = series_of(page, "part 0")
    cycle = stats.poisson(2 * frame.iloc[0, 1:].mean())
    assert (len(mean), figures["lead"], figures["high"]) == (5, 3, cycle.ppf(0.95))


def test_each_period_has_a_row_for_each_and_a_chart_for_each_item():
    orders = plan_orders(
        sales(numbered(3), 5), horizon=4, each_period=True, initial_stock=3, **PLAIN
    )
    page = Page(orders.to_html())
    listed, own = page.table("The orders"), orders.table.query("item == 'part 2'")
    assert (len(listed), len(page.data["series"])) == (12, 3)
    mondays = ["Mon 10 Feb", "Mon 17 Feb", "Mon 24 Feb", "Mon 3 Mar"]
    assert listed["Date"].str.replace("\xa0", " ").tolist() == mondays * 3
    assert numbers(page.table("By week").iloc[2, 1:]).tolist() == own["order"].tolist()
    assert series_of(page, "part 2")[0][4].tolist() == own["order"].tolist()
    assert page.text.count("at stake Little history") == 3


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


def test_text_in_the_scripts_data_stays_text(monkeypatch):
    orders = plan_orders(sales(numbered(1)), **PLAIN)
    monkeypatch.setattr(RowNotes, "of_row", lambda *_: {name: f"<{name}." for name in HOSTILE})
    html = orders.to_html()
    assert Page(html).data["texts"][-len(SHOWN) :] == [f"<{name}." for name in SHOWN]
    assert (html.count("</script>"), "<!--" in html) == (2, False)


def test_it_refers_to_nothing_outside_itself():
    html = plan_orders(sales(numbered(9), 4), budget=50, **PLAIN).to_html()
    attributes = Page(html).attributes
    assert {value for name, value in attributes if name in ("href", "src")} == {"#orders"}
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
    assert "items to review have a chart" in page.text


def test_five_thousand_long_histories_of_large_numbers_are_under_five_megabytes():
    names = [f"Warehouse part with a long name, {number}" for number in range(5000)]
    stock = pd.DataFrame({"item": names, "price": np.linspace(7, 900, 5000), "supplier": names})
    frame = sales(names, 120, mean=50_000)
    html = plan_orders(frame, items=stock, model="classical", cost=6.25, horizon=13).to_html()
    assert len(html.encode()) < 5e6
    assert len(Page(html).data["series"]) == 5000


def test_series_that_do_not_fit_keep_their_latest_periods(monkeypatch):
    monkeypatch.setattr(order_data, "_MOST_BYTES", 150)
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


def test_a_column_has_one_number_of_decimals_and_hides_no_amount():
    assert aligned([3, 0.001, 0, np.nan]) == ["3.00", "<0.01", "0.00", "–"]
    assert aligned([3, 1200]) == ["3", "1,200"]
    assert aligned([1234.56, 9999.4]) == ["1,235", "9,999"]
    assert aligned([1234.56], exact=True) == ["1,234.56"]
