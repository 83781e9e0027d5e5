"""The pages in headless Chromium, opened from files."""

import re

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import backtest, explain, plan_orders, reorder_orders, replay
from tests.report.pages import HOSTILE, SHOWN, numbered, sales

MONEY = {"model": "poisson", "price": 100, "cost": 62.5}
NAMES = "#orders tbody bdi"


@pytest.fixture(scope="module")
def orders():
    frame = sales([*numbered(119), "Crème brûlée"]).astype({"2025-01-06": float})
    frame.iloc[:3, 1:-3] = 0
    frame.iloc[3, 1:] = 0
    return plan_orders(frame, horizon=2, **MONEY)


def names(page):
    return page.locator(NAMES).all_text_contents()


def test_search_and_filter(opened, orders):
    page = opened(orders)
    page.get_by_label("Search").fill("BRULEE creme")
    assert names(page) == ["Crème brûlée"]
    assert page.get_by_role("status").inner_text().startswith("1 of 120 rows")
    page.get_by_label("Search").fill("(.*")
    assert names(page) == []
    page.get_by_label("Search").fill("")
    page.get_by_label("Show").select_option("review")
    assert names(page) == orders.review["item"].tolist() != []
    page.get_by_label("Show").select_option("unordered")
    assert set(names(page)) == set(orders.table.query("order == 0")["item"]) >= {"part 3"}


def stores():
    keys = pd.MultiIndex.from_product([[61, 23, 146, 46], [23, 61, *range(460, 470)]])
    frame = sales(range(len(keys)), 6).drop(columns="item")
    frame = pd.concat([keys.to_frame(index=False, name=["Store", "Product"]), frame], axis=1)
    stock = pd.DataFrame({"Product": [23, 61], "supplier": "Acme"})
    return plan_orders(frame, items=stock, **MONEY)


def test_exact_matches_come_first_and_a_cards_name_finds_its_row(opened):
    page = opened(stores())
    for typed in ("Store 61, Product 23", "61 · 23", "61,23"):
        page.get_by_label("Search").fill(typed)
        assert names(page)[0] == "61 · 23"
    page.get_by_label("Search").fill("46")
    assert {name.split()[0] for name in names(page)[:12]} == {"46"}
    assert len(names(page)) == 44
    page.get_by_label("Search").fill(page.locator(".review h3 bdi").first.inner_text())
    assert page.locator("#orders tbody tr").first.locator("td").last.inner_text() == "1"


def test_each_key_column_and_the_supplier_have_a_filter(opened):
    page = opened(stores())
    page.get_by_role("combobox", name="Store").select_option("46")
    assert len(names(page)) == 12
    page.get_by_role("combobox", name="Supplier").select_option("Acme")
    assert sorted(names(page)) == ["46 · 23", "46 · 61"]
    page.get_by_role("combobox", name="Product").select_option("61")
    assert names(page) == ["46 · 61"]


def test_a_name_is_found_as_a_plain_keyboard_types_it(opened):
    typed = {"Men’s socks": "men's", "Łódź": "lodz", "Smørbrød": "smorbrod", "Maß–1": "mass-1"}
    page = opened(plan_orders(sales(list(typed)), **MONEY))
    for name, query in typed.items():
        page.get_by_label("Search").fill(query)
        assert names(page) == [name]


@pytest.mark.parametrize(
    "ascending",
    [
        ["0.45", "0.6", "1.25", "1.4", "1,200"],
        ["-2", "0,45", "0,6", "1,25", "1.200,5"],
        ["£0.45", "£0.6", "£9", "£10", ""],
        ["2 m", "A2", "A10", "b1", "C"],
    ],
)
def test_a_kept_column_sorts_by_value(opened, ascending):
    stock = pd.DataFrame({"item": numbered(5), "shelf": ascending})
    page = opened(plan_orders(sales(numbered(5)), items=stock, keep=["shelf"], **MONEY))
    page.get_by_role("button", name="shelf").click()
    assert names(page) == numbered(5)


def test_the_boxes_and_the_table_agree_after_going_back(opened, orders):
    page = opened(orders)
    page.get_by_label("Show").select_option("unordered")
    page.get_by_label("Search").fill("part")
    before = names(page)
    page.goto("about:blank")
    page.go_back()
    assert page.get_by_label("Show").input_value() == "unordered"
    assert page.get_by_label("Search").input_value() == "part"
    assert names(page) == before != []


@pytest.mark.parametrize("width", [360, 800, 1200])
def test_the_headings_and_the_order_stay_on_the_screen(opened, width):
    stock = pd.DataFrame({"item": [f"{'M' * 58}{n:02}" for n in range(60)], "about": "W" * 60})
    result = reorder_orders(
        sales(stock["item"]), items=stock, keep=["about"], holding_cost=1, **MONEY
    )
    page = opened(result, width=width)
    box = page.locator("#orders td input").nth(40)
    box.scroll_into_view_if_needed()
    heading = page.locator("#orders th[data-field=order]").bounding_box()
    assert heading["y"] == 0
    assert page.evaluate("[scrollX, document.documentElement.scrollWidth]") == [0, width]


def test_a_description_keeps_its_words_whole_beside_long_reasons(opened, root):
    stock = pd.read_csv(root / "examples/item_list.csv", dtype=str)
    stock["Description"] = stock["Description"] + " weatherproof"
    files = {"items": stock, "open_orders": root / "examples/purchase_lines.csv"}
    terms = {"period": "week", "holding_rate": 0.25, "budget": 1500, "keep": ["Description"]}
    page = opened(reorder_orders(root / "examples/invoices.csv", **files, **terms), width=1100)
    page.locator("#orders tbody th button").first.click()
    lines_of_last_word = """cells => cells.map(cell => {
        const word = new Range(), text = cell.firstChild;
        word.setStart(text, text.data.lastIndexOf(" ") + 1);
        word.setEnd(text, text.length);
        return word.getClientRects().length;
    })"""
    assert set(page.locator("#orders td.text").evaluate_all(lines_of_last_word)) == {1}


def test_excess_stock_is_found_by_its_name_and_described_on_a_phone(opened):
    frame = sales(["glut", "gone", "sound"])
    stock = frame[["item"]].assign(about=["Pegs", "Lamp", "Rope"], initial_stock=[9000, 40, 5])
    stock["discontinued"] = ["no", "yes", "no"]
    result = reorder_orders(frame, items=stock, keep=["about"], cost=2, service_level=0.9)
    page = opened(result, width=360)
    for typed, name in {"overstock": "glut", "dead stock": "gone"}.items():
        page.get_by_label("Search").fill(typed)
        assert names(page) == [name]
    first = page.locator("#health tbody tr").first.inner_text().split()
    assert first[:3] == ["glut", "Pegs", "Overstock"]
    assert float(first[3].replace(",", "")) == pytest.approx(result.table["excess_value"][0], abs=1)


def test_thursdays_list_is_seen_at_a_glance_on_a_phone(opened):
    days = pd.date_range("2026-03-02", "2026-03-29").strftime("%Y-%m-%d")
    baked = pd.DataFrame({"date": days, "rye": 12, "bun": 400})
    result = plan_orders(baked, horizon=7, each_period=True, model="poisson", service_level=0.8)
    thursday = [f"{order:.0f}" for order in result.table.query("date == '2026-04-02'")["order"]]
    page = opened(result, width=360)
    grid = page.get_by_role("region", name="By day")
    assert grid.locator("thead th").nth(4).inner_text().split() == ["Thu", "2", "Apr"]
    assert grid.locator("td:nth-child(5)").all_inner_texts() == thursday
    assert grid.evaluate("grid => grid.scrollWidth <= grid.clientWidth")
    page.get_by_role("combobox", name="Date").select_option(label="Thu\xa02\xa0Apr")
    assert page.locator("#orders td.text").all_inner_texts() == ["Thu\xa02\xa0Apr"] * 2


def test_an_item_has_the_reasons_that_explain_gives(opened, root):
    files = {"sales": root / "examples/invoices.csv", "items": root / "examples/products.csv"}
    terms = files | {"period": "week", "holding_rate": 0.25}
    result = reorder_orders(**terms)
    page = opened(result)
    page.get_by_role("button", name="00135").click()
    reason, row = page.locator(".detail").inner_text(), result.table.set_index("SKU").loc["00135"]
    assert "On hand: 9. On the way: 4 for Mon 5 Jan, 16 for Mon 12 Jan." in reason.replace(
        "\xa0", " "
    )
    assert "A unit costs 38.00." in reason
    assert f"reorder point is {row['reorder_point']:.0f}, and the level" in reason
    assert f"to order up to is {row['order_up_to']:.0f}." in reason


def test_an_item_names_the_holidays_and_offers_behind_its_forecast(opened, root):
    terms = {"calendar": root / "examples/promotions.csv", "holidays": "DE", "horizon": 7}
    terms |= {"sales": root / "examples/bakery.csv", "service_level": 0.8}
    effects = [line for line in explain(item="croissant", **terms).lines if "Effect of" in line]
    assert all(any(name in line for line in effects) for name in ("promo", "Good Friday"))
    page = opened(plan_orders(**terms))
    page.get_by_role("button", name="croissant").click()
    assert all(line in page.locator(".detail").inner_text() for line in effects)


def test_sorting_is_by_number_with_blanks_last(opened, orders):
    page, value = opened(orders), orders.table.set_index("item")["order_value"]
    assert value.min() < 1000 < value.max()
    for way, ascending in (("descending", False), ("ascending", True)):
        page.get_by_role("button", name="Value").click()
        assert value[names(page)].tolist() == value.sort_values(ascending=ascending)[:50].tolist()
        assert page.locator("th[aria-sort]").get_attribute("aria-sort") == way
    page.get_by_role("button", name="Item").click()
    assert names(page)[:12] == ["Crème brûlée", *numbered(11)]
    page.get_by_role("button", name="Review").dblclick()
    assert names(page)[: len(orders.review)] == orders.review["item"].tolist()[::-1]


def test_the_keyboard_reaches_everything(opened, orders):
    page = opened(orders)
    keys = page.keyboard

    def tab_to(text):
        for _ in range(200):
            keys.press("Tab")
            if page.evaluate("document.activeElement.textContent") == text:
                return
        pytest.fail(f"Tab never reaches {text}")

    tab_to("Item")
    keys.press("Enter")
    tab_to("part 4")
    keys.press("Space")
    row = orders.table.set_index("item").loc["part 4"]
    reason = page.locator(".detail").inner_text()
    assert f"an order of {row['order']:.0f}, " in reason
    assert f"not running out is {row['service_level']:.0%}" in reason
    assert page.locator(".detail").get_by_role("img", name="It sold").is_visible()
    assert page.locator(":focus").get_attribute("aria-expanded") == "true"
    keys.press("Enter")
    assert page.locator(".detail").count() == 0
    tab_to("Show more")
    keys.press("Enter")
    assert (len(names(page)), page.locator(":focus").inner_text()) == (120, "part 49")


def test_a_chart_is_drawn_to_scale(opened):
    frame = pd.DataFrame({"period": [1, 2, 3, 4], "units": [10, 0, 40, 20]})
    in_stock = pd.DataFrame({"period": [1, 2, 3, 4], "in_stock": [True, False, True, True]})
    page = opened(plan_orders(frame, in_stock=in_stock, **MONEY))
    page.locator(NAMES).click()
    bars = page.locator(".detail .plot .sales").get_attribute("d")
    heights = 100 - np.array(re.findall(r"V([\d.]+)h", bars), float)
    assert heights == pytest.approx([25, 100, 50])
    assert page.locator(".detail .plot .sold-out").get_attribute("d").count("M") == 1
    page.locator(".detail .plot").hover(position={"x": 5, "y": 60})
    assert page.locator(".detail .readout").inner_text() == "Period 1: sold 10"


def test_print_has_every_row(opened, orders):
    page = opened(orders)
    page.evaluate(
        f"onbeforeprint = () => window.rows = document.querySelectorAll('{NAMES}').length"
    )
    page.pdf()
    assert (page.evaluate("rows"), len(names(page))) == (120, 50)


def test_without_a_script_every_row_shows_and_no_control(opened, orders):
    page = opened(orders, java_script_enabled=False)
    assert page.locator(f"{NAMES}:visible").count() == 120
    assert page.locator("input:visible, button:visible, select:visible").count() == 0


def test_hostile_names_stay_text(opened):
    stock = pd.DataFrame({"item": HOSTILE, "supplier": HOSTILE})
    page = opened(plan_orders(sales(HOSTILE, 4), items=stock, **MONEY))
    assert sorted(names(page)) == sorted(SHOWN)
    page.get_by_label("Search").fill(HOSTILE[2])
    page.locator(NAMES).click()
    assert names(page) == [HOSTILE[2]]
    assert page.evaluate("[window.ran ?? 0, document.images.length]") == [0, 0]


def odd_items():
    names = [*numbered(3), "W" * 300]
    stock = pd.DataFrame({"item": [*names, "new"], "discontinued": [0, 1, 0, 0, 0]})
    return {"sales": sales(names, 6), "items": stock.assign(cost=[0, 1, -1, 1e9, 5])}


@pytest.mark.parametrize(
    "result",
    [
        lambda: plan_orders(**odd_items(), horizon=2.5, model="poisson", price=9),
        lambda: plan_orders(sales(numbered(2)), horizon=60, each_period=True, **MONEY),
        lambda: plan_orders(sales(numbered(2), mean=0), model="classical", service_level=0.9),
        lambda: plan_orders(sales(numbered(3)), budget=0, horizon=400, **MONEY),
        lambda: reorder_orders(**odd_items(), model="poisson", lead_time=2, service_level=0.9),
        lambda: backtest(sales(numbered(5)), models=["poisson", "sba"], price=100, cost=60),
        lambda: replay(sales(numbered(5)), periods=3, holding_cost=1, **MONEY),
    ],
)
def test_every_kind_of_page_fits_a_phone_and_has_no_broken_figure(opened, result):
    page = opened(result(), width=360)
    page.evaluate("for (const name of document.querySelectorAll('[aria-expanded]')) name.click()")
    page.evaluate(
        """for (const box of document.querySelectorAll('td input')) {
            box.value = 3;
            box.dispatchEvent(new Event('input'));
        }"""
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.evaluate("document.getElementById('data')?.remove()")
    assert not re.search("NaN|undefined|Infinity|∞|null", page.locator("main").inner_html())
