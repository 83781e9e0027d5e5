"""The pages in headless Chromium, opened from files, as a buyer and a manager use them."""

import codecs
import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from newsvendor_cli import backtest, plan, plan_orders, reorder_orders, replay
from newsvendor_cli.report.html import order as order_page
from tests.report.pages import HOSTILE, SHOWN, Page, numbered, numbers, sales

MONEY = {"model": "poisson", "price": 100, "cost": 62.5}
NAMES = ".lines .name bdi"
PAPER, PENS = "00100", "00149"
SHEETS = ["A4", "Letter"]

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


def rendered(result, key="item"):
    table = result.table.set_index(key)
    return SimpleNamespace(result=result, html=result.to_html(), table=table)


@pytest.fixture(scope="module")
def guide(root):
    """The page of the purchase-order guide."""
    config = YAML(typ="safe").load(root / "examples/monday.yaml")
    terms = {
        key: root / value if str(value).startswith("examples/") else value
        for key, value in config.items()
        if key not in ("split_by", "report", "buyer")
    }
    buyer = "Elm & Oak\n7 High Street"
    result = reorder_orders(root / "examples/invoices.csv", **terms, buyer=buyer, ahead=4)
    return rendered(result, "SKU")


@pytest.fixture(scope="module")
def bakery(root):
    terms = {"calendar": root / "examples/promotions.csv", "holidays": "DE", "horizon": 7}
    terms |= {"sales": root / "examples/bakery.csv", "service_level": 0.8}
    week, days = plan_orders(**terms), plan_orders(**terms, each_period=True)
    return SimpleNamespace(week=week, days=rendered(days))


@pytest.fixture(scope="module")
def small():
    return rendered(plan_orders(SALES, **TERMS))


@pytest.fixture(scope="module")
def long():
    frame = sales([*numbered(119), "Crème brûlée"]).astype({"2025-01-06": float})
    frame.iloc[:3, 1:-3] = 0
    frame.iloc[3, 1:] = 0
    return rendered(plan_orders(frame, horizon=2, **MONEY))


def names(page):
    return page.locator(NAMES).all_text_contents()


def box(page, name):
    return page.get_by_label(f"Order of {name}", exact=True)


def change(page, name, quantity):
    box(page, name).fill(str(quantity))


def line(page, name):
    return page.locator(".lines tr", has=box(page, name))


def cell(page, name, title):
    return line(page, name).locator(f'[data-title="{title}"]').inner_text()


def words(locator):
    return " ".join(locator.inner_text().split())


def heading(page, supplier):
    return words(page.locator(".group", has_text=supplier))


def progress(page):
    return words(page.get_by_label("Your progress"))


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def sheets_printed(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def asks_before_closing(page):
    return page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")


# The buyer's Monday


@pytest.mark.parametrize("width", [1280, 390])
def test_it_opens_on_the_suppliers_and_their_lines(opened, guide, width):
    page = opened(guide, width)
    assert page.locator(NAMES).first.bounding_box()["y"] < 600
    assert sorted(page.locator(".group h2").all_inner_texts()) == sorted(
        guide.result.suppliers["supplier"]
    )
    mark = line(page, PAPER).locator(".mark")
    assert mark.inner_text() == "Overdue"
    assert mark.evaluate("mark => getComputedStyle(mark).backgroundColor") == "rgb(179, 38, 30)"
    for tab, title in {"Figures": "What more or less", "Looking ahead": "Looking ahead"}.items():
        assert page.get_by_role("heading", name=title).is_hidden()
        page.get_by_role("link", name=tab).click()
        page.get_by_role("heading", name=title).wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_lines_are_ticked_counted_and_filtered(opened, guide):
    page, table = opened(guide), guide.table
    wanted = set(table.index[(table["order"] > 0) | table["review"].notna()])
    page.get_by_label(f"Checked: {PAPER}").check()
    page.reload()
    assert progress(page).startswith(f"1 of {len(wanted)} checked.")
    page.get_by_label("Show").select_option("unchecked")
    assert set(names(page)) == wanted - {PAPER}


def test_a_card_opens_its_row_whatever_the_filter(opened, guide):
    page = opened(guide)
    page.get_by_label("Search").fill("toner")
    page.locator(".cards button", has_text=PAPER).click()
    assert page.locator(":focus").get_attribute("aria-label") == f"Order of {PAPER}"
    assert line(page, PAPER).get_by_role("button").get_attribute("aria-expanded") == "true"


def test_every_item_says_why_in_the_buyers_words(opened, guide):
    page = opened(guide)
    for name in page.locator(NAMES).all():
        name.click()
    reasons = dict(zip(names(page), map(words, page.locator(".detail").all()), strict=True))
    for reason in reasons.values():
        assert re.match(r"It should sell .* in stock.* The stock must last \d", reason)
        assert not re.search(r"_|--|Borrowing|at stake|\d \+ \d|\d{4}-\d\d", reason)
    assert "has 12 in stock and 50 on order" in reasons[PAPER]
    assert ("the price falls from £3.20 to £2.95" in reasons[PAPER]) == (
        guide.table["order"][PAPER] >= 100
    )
    assert "An open order of 50 is overdue since 29 Dec 2025" in reasons[PAPER]
    assert f"is enough {guide.table['service_level'][PENS]:.1%} of the time" in reasons[PENS]


def test_an_item_names_the_holidays_and_offers_behind_its_forecast(opened, bakery):
    page = opened(bakery.week)
    page.locator(NAMES, has_text="croissant").click()
    reason = words(page.locator(".detail"))
    assert re.search(r"Promo raises its demand by \d+%", reason)
    assert "Good Friday" in reason


@pytest.mark.parametrize("paper", SHEETS)
def test_a_supplier_gets_a_purchase_order_on_one_sheet(opened, guide, paper):
    page = opened(guide)
    change(page, PAPER, 70)
    page.get_by_role("button", name="Purchase order for Alder Paper").click()
    page.emulate_media(media="print")
    text = words(page.locator("body"))
    assert text.startswith(
        "Purchase order Buyer Elm & Oak 7 High Street Supplier Alder Paper 4 Mill Lane Northfield "
        "Reference PO-20260105-1 Date Mon 5 Jan 2026 Delivery Wed 14 Jan 2026 "
        "SKU Description Packs Units Unit price Amount 00100 A4 paper 7 × 10 70 £3.20 £224.00 "
    )
    own = guide.table[(guide.table["supplier"] == "Alder Paper") & (guide.table["order"] > 0)]
    assert text.endswith(f"Total £{own['order_value'].drop(PAPER).sum() + 224:,.2f}")
    assert page.locator("#sheet tbody tr").count() == len(own)
    assert (sheets_printed(page, paper), page.title()) == (
        1,
        "Purchase order-Alder Paper-2026-01-05",
    )
    page.emulate_media(media="screen")
    page.get_by_role("button", name="Back").click()
    assert box(page, PAPER).input_value() == "70"


def test_the_price_and_the_totals_follow_the_breaks(opened, guide):
    page, table = opened(guide), guide.table.drop(PAPER)
    others = table["order_value"][table["supplier"] == "Alder Paper"].sum()
    for quantity, price in {90: 3.2, 100: 2.95, 99: 3.2, 500: 2.95}.items():
        change(page, PAPER, quantity)
        value = quantity * price
        assert [cell(page, PAPER, title) for title in ("Price", "Value")] == [
            f"£{amount:,.2f}" for amount in (price, value)
        ]
        assert f"£{others + value:,.2f}" in heading(page, "Alder Paper")
        assert page.title().endswith(f"£{table['order_value'].sum() + value:,.2f}")
        assert ("100 would cost less" in cell(page, PAPER, "Order")) == (quantity == 99)
    assert b",500,2.95,1475," in downloaded(page, "CSV for Alder Paper")[1]


def test_the_latest_change_lasts_by_every_route(opened, guide):
    page = opened(guide)
    address = page.url
    page.on("dialog", lambda dialog: dialog.accept())
    change(page, PAPER, 600)
    page.get_by_role("link", name="The orders").click()
    change(page, PAPER, 70)
    for route in (page.go_back, page.reload, lambda: page.goto("about:blank") or page.go_back()):
        route()
        assert box(page, PAPER).input_value() == "70"
    other = page.context.new_page()
    other.goto(address)
    assert box(other, PAPER).input_value() == "70"
    change(other, PAPER, 80)
    page.get_by_text("£256.00").wait_for()


def test_it_asks_before_closing_on_changes_that_were_not_downloaded(opened, guide):
    page = opened(guide)
    assert not asks_before_closing(page)
    change(page, PAPER, 70)
    change(page, PENS, 0)
    downloaded(page, "CSV for Alder Paper")
    assert asks_before_closing(page)
    assert downloaded(page, "Download the changes")[0] == "changes-2026-01-05.csv"
    assert not asks_before_closing(page)


def test_changes_do_not_pass_to_a_new_order(opened, small, tmp_path):
    page = opened(small)
    page.on("dialog", lambda dialog: dialog.accept())
    change(page, "nut", 77)
    next_week = plan_orders(SALES, **TERMS, horizon=2)
    (tmp_path / "report.html").write_text(next_week.to_html(), encoding="utf-8")
    page.reload()
    assert "change" not in progress(page)


def test_other_spends_are_judged_as_the_order_was(guide):
    shown = Page(guide.html).table("What more or less would buy")
    saved, spend = numbers(shown["Costs saved"]), numbers(shown["Spend"])
    assert saved[0] == 0
    assert (within := spend[1:] <= 1500).any()
    assert (saved[1:][within] <= guide.result.totals["optimality_gap"]).all()


def test_a_changed_line_marks_its_old_figures_and_a_blocked_one_gets_a_remark(opened, guide):
    page = opened(guide)
    change(page, PENS, 0)
    assert cell(page, PENS, "Demand met") == f"was {guide.table['fill_rate'][PENS]:.1%}"
    (blocked,) = guide.table.index[guide.table["note_codes"].str.contains("blocked")]
    change(page, blocked, 25)
    assert "not to be bought" in cell(page, blocked, "Order")
    page.get_by_role("link", name="Figures").click()
    page.locator(".chosen").get_by_text("from before your changes").wait_for()


def test_an_item_that_is_not_due_says_when_it_is(opened):
    stock = pd.DataFrame({"item": ["bolt"], "next_order": "2025-06-09", "review_period": 4})
    terms = MONEY | {"lead_time": 1, "holding_cost": 1, "initial_stock": 80}
    page = opened(reorder_orders(SALES, items=stock, **terms))
    assert cell(page, "bolt", "Status") == "Not due"
    change(page, "bolt", 5)
    assert "not due for an order" in cell(page, "bolt", "Order")
    page.locator(NAMES, has_text="bolt").click()
    assert "Next order day Mon 9 Jun 2025" in words(page.locator(".detail"))


def test_a_quantity_is_typed_as_in_a_spreadsheet(opened, guide):
    page = opened(guide)
    keys, paper, below = page.keyboard, box(page, PAPER), names(page)[names(page).index(PAPER) + 1]
    for typed, kept in {
        "80": "80",
        "2,5": "2.5",
        "1,200": "1200",
        "-3": "1200",
        "x": "1200",
    }.items():
        paper.click()
        keys.type(typed)
        assert ("give 0 or more" in cell(page, PAPER, "Order")) == (typed in ("-3", "x"))
        keys.press("Enter")
        assert paper.input_value() == kept
        assert page.locator(":focus").get_attribute("aria-label") == f"Order of {below}"
    keys.press("ArrowUp")
    keys.type("7")
    keys.press("Escape")
    assert (paper.input_value(), cell(page, PAPER, "Value")) == ("1200", "£3,540.00")


def test_the_projection_has_totals_and_stock_health_says_when_all_is_well(opened, guide):
    shown, ahead = Page(guide.html), guide.result.projection
    table = shown.table("Looking ahead").set_index("Week")
    assert table["Purchases"]["Total"] == f"£{ahead['order_value'].sum():,.0f}"
    today = (guide.table["initial_stock"] * guide.result.limits.cost).sum()
    last = ahead.groupby("date")["stock_value"].sum().iloc[-1]
    assert f"by £{abs(last - today):,.0f} from today's £{today:,.0f}." in shown.text
    page = opened(guide)
    page.get_by_role("link", name="Stock health").click()
    page.get_by_text("No item is overstocked, and no stock is dead.").wait_for()


# The totals and the files


def test_the_totals_follow_any_changes(opened, small):
    page, order = opened(small), small.table["order"].copy()
    rng, items = np.random.default_rng(0), ITEMS.set_index("item")
    for name in rng.choice(order.index, 12):
        order[name] = rng.choice([0, 1, 33, 1200])
        change(page, name, order[name])
        value = order * items["cost"]
        assert page.title().startswith(f"Order {order.sum():,.0f} units of {sum(order > 0)} item")
        assert page.title().endswith(f"{value.sum():,.2f}")
        spend = value[items["supplier"] == items["supplier"][name]].sum()
        expected = f"{spend:,.2f}" if spend else "Nothing to order"
        assert expected in heading(page, items["supplier"][name] or "No supplier")


def test_the_budget_and_a_minimum_follow_and_all_can_be_undone(opened, small):
    page = opened(small)
    before = page.locator("main").inner_text()
    others = small.table["order_value"].drop("pump").sum()
    change(page, "pump", 2)
    assert "Big & Co is 20.00 under its minimum." in progress(page)
    assert "20.00 under its minimum" in heading(page, "Big & Co")
    change(page, "pump", 0)
    assert progress(page).count("minimum") == 0
    assert f"{1000 - others:.2f} of the budget is left" in progress(page)
    change(page, "pump", 30)
    assert f"{others + 200:.2f} over the budget" in progress(page)
    change(page, "bolt", 15)
    assert "not whole packs of 10" in cell(page, "bolt", "Order")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Undo all").click()
    assert page.locator("main").inner_text() == before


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
    assert downloaded(page, "CSV for") == ("order-___A_B-2025-05-26.csv", sent)


def test_a_part_of_an_order_never_has_the_whole_ones_name(opened, small):
    page = opened(small)
    change(page, "nut", 9)
    assert downloaded(page, "Download 4 lines")[0] == "order-2025-05-26.csv"
    page.get_by_label("Search").fill("nut")
    nuts = codecs.BOM_UTF8 + b"item,supplier,order,cost,order_value\nnut,Acme,9,2.5,22.5\n"
    assert downloaded(page, "Download 1 line") == ("part of order-nut-2025-05-26.csv", nuts)
    name, content = downloaded(page, "CSV for Acme")
    assert (name, content.count(b",Acme,")) == ("order-Acme-2025-05-26.csv", 2)


def test_the_changes_come_back_as_fixed_orders_whatever_the_names(opened, tmp_path):
    others = ["=1+1", "'@x", "007", "-5", "a,b;c"]
    terms = {"sales": sales([*HOSTILE, *others, "7"]), "model": "poisson", "cost": 1, "price": 3}
    page = opened(plan_orders(**terms, items=pd.DataFrame({"item": ["7"], "fixed_order": [5]})))
    wanted = {name: 100 + place for place, name in enumerate([*HOSTILE, *others])}
    places = names(page)
    for shown, quantity in zip([*SHOWN, *others], wanted.values(), strict=True):
        page.locator(".quantity input").nth(places.index(shown)).fill(str(quantity))
    name, content = downloaded(page, "Download the changes")
    assert b"\n'=1+1," in content
    (tmp_path / name).write_bytes(content)
    again = plan(**terms, items=tmp_path / name).set_index("item")["order"]
    assert again.to_dict() == wanted | {"7": 5}
    next_week = plan(**terms, items=tmp_path / name, today="2025-06-02")
    assert next_week["order"].tolist() == plan(**terms)["order"].tolist()


def test_an_order_that_is_cut_short_keeps_its_totals_and_is_not_sent(opened, monkeypatch):
    monkeypatch.setattr(order_page, "MOST_LISTED", 4)
    stock = pd.DataFrame({"item": numbered(8), "supplier": list("ABBBBBCD")})
    stock["cost"] = [900, 50, 50, 50, 50, 50, 1, 1]
    result = plan_orders(sales(numbered(8)), items=stock, model="poisson", service_level=0.9)
    page = opened(result)
    change(page, "part 0", result.table["order"][0] + 1)
    assert page.title().endswith(f"{result.totals['spend'] + 900:,.2f}")
    assert f"{result.table['order_value'][1:6].sum():,.2f}" in words(page.locator(".lines"))
    offered = page.locator(".group button:visible, .controls button:visible")
    assert offered.evaluate_all("all => all.map(b => b.ariaLabel)") == [
        "CSV for A",
        "Purchase order for A",
    ]


def test_each_store_gets_a_picking_list_and_each_supplier_an_order(opened, run):
    frame = sales(["bolt", "nut"] * 2).assign(store=["North", "North", "South", "South"])
    frame[["store", *frame.columns[:-1]]].to_csv("sales.csv", index=False)
    stock = ITEMS[["item", "cost"]][:2].assign(
        store="DC", supplier=["Acme", "Big"], initial_stock=9
    )
    stock.to_csv("items.csv", index=False)
    flags = "--items items.csv --item-column store --item-column item --warehouse DC --lead-time 2"
    flags += " --model poisson --holding-cost 0.1 --shortage-cost 2 --layout send"
    run("reorder sales.csv", flags, "--out out.xlsx --report page.html")
    sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="calamine")
    assert set(sheets) == {"Acme", "Big", "Send to North", "Send to South"}
    north = sheets["Send to North"][:-1]
    assert (set(north["store"]), {"cost", "order_value"} & set(north)) == ({"North"}, set())

    page = opened(SimpleNamespace(html=Path("page.html").read_text(encoding="utf-8")))
    assert set(page.locator(".group h2").all_inner_texts()) == set(sheets)
    assert page.title().endswith("and send 18 units to the stores")
    spend = page.title().partition(", and send")[0]
    change(page, "North · bolt", 40)
    assert "the warehouse holds only 9" in cell(page, "North · bolt", "Order")
    assert page.title().startswith(spend)
    page.get_by_role("button", name="Picking list for Send to North").click()
    text = words(page.locator("#sheet article"))
    assert text.startswith("Picking list From DC To North Reference PL-20250526-1")
    assert "Item Units Picked bolt 40 ☐" in text


# The bake list


@pytest.mark.parametrize("paper", SHEETS)
def test_the_bake_list_is_one_legible_sheet_with_closed_days_named(opened, bakery, paper):
    page = opened(bakery.days)
    page.emulate_media(media="print")
    grid = page.get_by_role("region", name="By day")
    assert words(grid.locator("thead th").nth(5)) == "Fri 3 Apr 2026"
    assert set(grid.locator("td:nth-child(6)").all_inner_texts()) == {"Closed"}
    pixels = grid.locator("td").first.evaluate("td => parseFloat(getComputedStyle(td).fontSize)")
    assert (pixels * 0.75 >= 20, sheets_printed(page, paper)) == (True, 1)


def test_a_long_bake_list_still_takes_one_sheet(opened):
    days = pd.date_range("2026-03-02", periods=14).strftime("%Y-%m-%d")
    baked = pd.DataFrame({"date": days, **{f"wholemeal loaf {n}": 120 for n in range(30)}})
    page = opened(plan_orders(baked, horizon=7, each_period=True, **MONEY))
    assert [sheets_printed(page, paper) for paper in SHEETS] == [1, 1]


def test_the_bake_list_fits_a_phone_and_a_cell_opens_its_row(opened, bakery):
    page = opened(bakery.days, 390)
    grid = page.get_by_role("region", name="By day")
    assert grid.evaluate("grid => grid.scrollWidth <= grid.clientWidth")
    grid.locator("td").nth(3).click()
    page.keyboard.type("333")
    page.go_back()
    assert grid.locator("td").nth(3).inner_text() == "333"


def test_a_minimum_holds_in_each_period(opened):
    result = plan_orders(SALES, **TERMS | {"budget": None}, horizon=2, each_period=True)
    page = opened(result)
    page.get_by_role("link", name="The orders").click()
    first, second = (f"pump for Mon {day}\xa02025" for day in ("26\xa0May", "2\xa0Jun"))
    change(page, second, 1)
    assert "Big & Co is 60.00 under its minimum on Mon 2 Jun 2025." in progress(page)
    change(page, second, 0)
    assert "of 4 items" in page.title()
    change(page, first, 0)
    assert "of 3 items" in page.title()
    lines = pd.read_csv(io.BytesIO(downloaded(page, re.compile("Download the order"))[1]))
    assert lines[["item", "date"]].equals(result.table.drop([4, 5]).reset_index()[["item", "date"]])


# Finding and sorting


def test_search_and_filter(opened, long):
    page = opened(long)
    page.get_by_label("Search").fill("BRULEE creme")
    assert names(page) == ["Crème brûlée"]
    assert page.get_by_role("status").inner_text().startswith("1 of 120 rows")
    page.get_by_label("Search").fill("(.*")
    assert names(page) == []
    page.get_by_label("Search").fill("")
    page.get_by_label("Show").select_option("review")
    assert names(page) == long.result.review["item"].tolist() != []
    page.get_by_label("Show").select_option("unordered")
    assert set(names(page)) == set(long.table.query("order == 0").index) >= {"part 3"}


def test_a_key_is_found_by_its_name_and_has_a_filter(opened):
    keys = pd.MultiIndex.from_product([[61, 23, 123, 46], [23, 61, *range(610, 620)]])
    frame = sales(range(len(keys)), 6).drop(columns="item")
    frame = pd.concat([keys.to_frame(index=False, name=["Store", "Product"]), frame], axis=1)
    page = opened(plan_orders(frame, **MONEY))
    for typed, expected in {
        "Store 23": [f"23 · {product}" for product in keys.levels[1]],
        "product 61": [f"{store} · 61" for store in keys.levels[0]],
        "Store 61, Product 23": ["61 · 23"],
    }.items():
        page.get_by_label("Search").fill(typed)
        assert sorted(names(page)) == sorted(expected)
    page.get_by_label("Search").fill("61,23")
    assert names(page)[0] == "61 · 23"
    page.get_by_label("Search").fill("")
    page.get_by_role("combobox", name="Store").select_option(label="46")
    page.get_by_role("combobox", name="Product").select_option(label="61")
    assert names(page) == ["46 · 61"]


def test_a_name_is_found_as_a_plain_keyboard_types_it(opened):
    typed = {"Men’s socks": "men's", "Łódź": "lodz", "Smørbrød": "smorbrod", "Maß–1": "mass-1"}
    page = opened(plan_orders(sales(list(typed)), **MONEY))
    for name, query in typed.items():
        page.get_by_label("Search").fill(query)
        assert names(page) == [name]


def test_a_kept_column_sorts_by_value(opened):
    ascending = {
        "plain": ["0.45", "0.6", "1.25", "1.4", "1,200"],
        "commas": ["-2", "0,45", "0,6", "1,25", "1.200,5"],
        "pounds": ["£0.45", "£0.6", "£9", "£10", ""],
        "words": ["2 m", "A2", "A10", "b1", "C"],
    }
    stock = pd.DataFrame({"item": numbered(5), **ascending})
    page = opened(plan_orders(sales(numbered(5)), items=stock, keep=[*ascending], **MONEY))
    for title in ascending:
        page.get_by_role("button", name=title).click()
        assert names(page) == numbered(5)


def test_a_long_order_sorts_keeps_its_headings_and_is_printed_whole(opened, long):
    page, value = opened(long), long.table["order_value"]
    for ascending in (False, True):
        page.get_by_role("button", name="Value").click()
        assert value[names(page)].tolist() == value.sort_values(ascending=ascending)[:60].tolist()
    page.evaluate(
        f"void (onbeforeprint = () => window.n = document.querySelectorAll('{NAMES}').length)"
    )
    page.pdf()
    assert (page.evaluate("n"), len(names(page))) == (120, 60)
    page.get_by_role("button", name="Show more of its").press("Enter")
    assert (len(names(page)), page.locator(":focus bdi").inner_text()) == (120, names(page)[60])
    assert page.locator("thead .quantity").bounding_box()["y"] == 0


def test_a_chart_is_drawn_to_scale_and_gives_its_values(opened):
    frame = pd.DataFrame({"period": [1, 2, 3, 4], "units": [10, 0, 40, 20]})
    in_stock = pd.DataFrame({"period": [1, 2, 3, 4], "in_stock": [True, False, True, True]})
    page = opened(plan_orders(frame, in_stock=in_stock, **MONEY))
    page.locator(".name button[aria-expanded]").press("Enter")
    bars = page.locator(".plot .sales").get_attribute("d")
    heights = 100 - np.array(re.findall(r"V([\d.]+)h", bars), float)
    assert heights == pytest.approx([25, 100, 50])
    assert page.locator(".plot .sold-out").get_attribute("d").count("M") == 1
    page.locator(".plot").hover(position={"x": 5, "y": 60})
    assert page.locator(".readout").inner_text() == "Period 1: sold 10"


# Every page


def test_without_a_script_every_row_shows_and_no_control(opened, long):
    page = opened(long, java_script_enabled=False)
    assert page.locator("#orders tbody tr:visible").count() == 120
    assert page.locator("input:visible, button:visible, select:visible").count() == 0


def test_hostile_names_stay_text(opened):
    stock = pd.DataFrame({"item": HOSTILE, "supplier": HOSTILE})
    typed = {"buyer": HOSTILE[0], "currency": HOSTILE[2]}
    page = opened(plan_orders(sales(HOSTILE, 4), items=stock, **typed, **MONEY))
    assert sorted(names(page)) == sorted(SHOWN)
    page.get_by_label("Search").fill(HOSTILE[2])
    page.locator(NAMES).click()
    page.get_by_role("button", name="Purchase order").click()
    assert all(text in words(page.locator("#sheet")) for text in typed.values())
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
def test_every_page_fits_a_phone_hides_no_column_and_has_no_broken_figure(opened, result):
    page = opened(result(), width=360)
    page.evaluate(
        """for (const name of document.querySelectorAll('[aria-expanded]')) name.click();
        for (const box of [...document.querySelectorAll('.quantity input')].slice(0, 5)) {
            box.value = 3;
            box.dispatchEvent(new Event('input'));
        }
        for (const tab of document.querySelectorAll('[data-tab]')) tab.classList.add('chosen');
        document.getElementById('data')?.remove();"""
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("td[data-title]:not(:empty):not(:visible)").count() == 0
    assert not re.search("NaN|nan|undefined|Infinity|∞|null", page.locator("main").inner_html())
