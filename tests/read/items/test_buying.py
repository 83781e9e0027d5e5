"""The table of suppliers, their calendars, and the price list."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from xlsxwriter import Workbook

import newsvendor_cli as nv
from tests.read.items.shop import asked, figures, read, warned

NUMBERED = "sku,Vendor No.\nmug,V10\npot,V20"
VENDORS = "No.,Name,Lead time (days),Order days\nV10,Alder,14,Monday\nV20,Birch,28,"
SALES = pd.DataFrame({"sku": ["mug", "pot"], "2025-03-17": 10, "2025-03-24": 10})


def label(key, cell, other=""):
    return read(f'sku,{key}\nmug,"{cell}"\npot,"{other}"').labels[key.lower().replace(" ", "_")][0]


def prices(text, **options):
    rows = read(price_list=text, **options).price_list.dropna(axis=1, how="all")
    for key in {"valid_from", "valid_to"} & {*rows}:
        rows[key] = pd.to_datetime(rows[key], unit="D").dt.strftime("%F")
    return rows.fillna("").to_dict("list")


@pytest.mark.parametrize(
    "items",
    [
        NUMBERED,
        "sku,Supplier\nmug,alder\npot,V20",
        "sku,Vendor No.,Vendor\nmug,v10,Old\npot,,Birch",
    ],
)
def test_a_supplier_is_joined_by_name_or_number_and_shown_by_name(items):
    found = read(items, suppliers=VENDORS)
    assert found.suppliers.tolist() == found.supplier_terms.index.tolist() == ["Alder", "Birch"]
    assert found.supplier_terms["lead_time"].tolist() == [2, 4]
    assert found.supplier_terms["order_days"].tolist() == ["Mon", ""]
    assert not found.warnings


def test_namesakes_are_told_apart_by_their_numbers():
    found = read(NUMBERED, suppliers=VENDORS.replace("Birch", "Alder"))
    assert found.suppliers.tolist() == ["Alder (V10)", "Alder (V20)"]


def test_a_supplier_that_the_table_lacks_is_refused_unless_its_item_never_sold():
    said = asked("sku,Supplier\nmug,Alder\npot,Birhc", suppliers=VENDORS)
    assert "items.csv, row 3: suppliers.csv has no supplier 'Birhc'. Did you mean 'Birch'?" in said
    assert "row 2" in asked(price_list="sku,vendor,cost\nmug,Elm,2", suppliers=VENDORS)
    assert read(NUMBERED + "\nlid,V99", suppliers=VENDORS).suppliers[2] == "V99"
    assert "--column supplier=NAME" in asked("sku,cost\nmug,2", suppliers=VENDORS)


def test_a_suppliers_least_order_is_money_or_is_asked_about():
    table = "Supplier,Minimum order\nV10,{}\nV20,"
    terms = read(NUMBERED, suppliers=table.format("£250")).supplier_terms
    assert terms["supplier_minimum"].iloc[0] == 250
    assert "'supplier_minimum=Minimum order'" in asked(NUMBERED, suppliers=table.format(250))
    named = read(NUMBERED, suppliers=table.format(250), column="supplier_minimum=Minimum order")
    assert list(named.supplier_terms) == ["supplier_minimum"]


def test_an_inactive_supplier_is_not_bought_from_but_its_items_still_sell():
    table = "Supplier,Status\nAlder,Active\nBirch,Inactive"
    offers = "sku,supplier,cost\nmug,Alder,3\nmug,Birch,2\npot,Birch,5"
    found = read(suppliers=table, price_list=offers)
    assert np.nan_to_num(found.supplier_terms.pop("blocked")).tolist() == [0, 1]
    assert found.supplier_terms.columns.empty
    assert found.price_list["cost"].tolist() == [3, 5]


def test_a_line_lapses_by_its_suppliers_lead_time():
    lines = "sku,quantity,due date\nmug,5,2025-01-20\npot,7,2025-01-20"  # 70 days late
    assert read(NUMBERED, suppliers=VENDORS, open_orders=lines).lapsed.units.tolist() == [5, 0]


@pytest.mark.parametrize(
    ("key", "cell", "expected"),
    [
        ("Order days", "Monday", "Mon"),
        ("Order days", "thu/mon", "Mon,Thu"),
        ("Delivery days", "Tuesdays & Fridays", "Tue,Fri"),
        ("Next order", "14.04.2025", "2025-04-14"),
        ("Next order", "45761", "2025-04-14"),
        ("Supplier closed", "2025-04-14/2025-04-27", "2025-04-14/2025-04-27"),
        ("Supplier closed", "14/04/2025 - 02/05/2025", "2025-04-14/2025-05-02"),
        ("Supplier closed", "4/14/25-5/2/25", "2025-04-14/2025-05-02"),
        ("Supplier closed", "Apr 14, 2025 to May 2, 2025", "2025-04-14/2025-05-02"),
        (
            "Supplier closed",
            "14 April 2025 and 1 May 2025",
            "2025-04-14/2025-04-14,2025-05-01/2025-05-01",
        ),
    ],
)
def test_a_calendar_as_people_type_it(key, cell, expected):
    assert label(key, cell) == expected


def test_a_calendar_in_a_workbook_with_dates_and_a_closure_in_two_columns(tmp_path):
    days = [datetime(2025, 4, 7), datetime(2025, 8, 4), datetime(2025, 8, 8)]
    rows = [
        ["Supplier", "Next order", "Closed from", "Closed to", "Street", "City"],
        ["V10", *days, "1 Mill Lane", "Leeds"],
        ["V20"],
    ]
    with Workbook(tmp_path / "vendors.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    labels = read(NUMBERED, suppliers=tmp_path / "vendors.xlsx").supplier_terms
    assert {key: each.tolist() for key, each in labels.items()} == {
        "next_order": ["2025-04-07", ""],
        "supplier_closed": ["2025-08-04/2025-08-08", ""],
        "supplier_address": ["1 Mill Lane\nLeeds", ""],
    }


@pytest.mark.parametrize(
    ("key", "cell", "problem"),
    [
        ("order_days", "Mon/Fry", "'fry' is no weekday. Write days as Mon,Thu."),
        ("supplier_closed", "27.04.2025 - 14.04.2025", "Write 2025-04-14/2025-04-27."),
        ("supplier_closed", "9-22 Feb 2026", "is no span of whole dates"),
        ("supplier_closed", "August", "is no date. Write it as"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_row_and_the_fix(key, cell, problem):
    said = asked(f"sku,{key}\nmug,\npot,{cell}")
    assert said.startswith(f"items.csv, row 3, column '{key}'")
    assert problem in said


def test_one_date_of_a_file_shows_how_its_others_are_written():
    found = read("sku,Next order,Supplier closed\nmug,07/04/2025,04/08/2025 - 15/08/2025")
    assert found.labels["next_order"][0] == "2025-04-07"


@pytest.mark.parametrize("cell", ["Fortnightly", "every 2 weeks", "14 days"])
def test_how_often_a_supplier_is_ordered_from(cell):
    terms = read(NUMBERED, suppliers=f"Supplier,Order frequency\nV10,{cell}\nV20,Weekly")
    assert terms.supplier_terms["review_period"].tolist() == [2, 1]


def test_weekdays_under_an_unknown_header_are_asked_about():
    table = "Supplier,Van\nV10,Mon and Thu\nV20,Friday"
    assert "--column order_days=Van" in asked(NUMBERED, suppliers=table)
    terms = read(NUMBERED, suppliers=table, column="delivery_days=Van").supplier_terms
    assert terms["delivery_days"].tolist() == ["Mon,Thu", "Fri"]


def test_one_workbook_with_a_sheet_for_each_file(tmp_path):
    sheets = {
        "Stock": "sku,On hand\nmug,4",
        "Suppliers": VENDORS,
        "Prices": "sku,supplier,cost\nmug,V10,2",
    }
    with Workbook(path := tmp_path / "buying.xlsx") as book:
        for title, text in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(text.splitlines()):
                sheet.write_row(number, 0, row.split(","))
    found = read(path, suppliers=path, price_list=path)
    assert found.columns["initial_stock"][0] == 4
    assert found.price_list[["supplier", "cost"]].to_numpy().tolist() == [["Alder", 2]]


def test_a_break_on_request_is_left_out():
    assert prices("sku,min_quantity,cost\nmug,1,2\nmug,500,POA")["cost"] == [2]


def test_a_number_or_a_date_under_delivery_days_is_no_calendar():
    assert figures("sku,On order,Delivery day\nmug,3,2025-04-08")["due_2"][0] == 3
    assert "is the lead time" in asked("sku,Delivery days\nmug,3\npot,5")


def test_a_price_list_as_a_supplier_sends_it():
    text = """
        Article;Qty;Price (€);Discount %;Valid from;Valid until
        mug;1-49;2,50;;01.01.2025;31.12.9999
        mug;50+;2,50;10;01.01.2025;31.12.2025
        lid;1;0,40;;01.01.2025;
        """
    assert prices(text) == {
        "item": [0, 0],
        "supplier": ["", ""],
        "cost": [2.5, 2.25],
        "min_quantity": [1, 50],
        "valid_from": ["2025-01-01"] * 2,
        "valid_to": ["", "2025-12-31"],
    }
    assert "only in price_list.csv, and left out: 'lid'" in warned(price_list=text)
    assert read(price_list=text).currency == "€"


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("mug,1,2,,\npot,1,2,,\nmug,,3,,", "rows 2 and 4 give 'mug' two prices"),
        ("mug,1,2,2025-06-01,2025-01-01", "row 2, column 'valid_to': '2025-01-01' ends a price"),
        ("mug,a pallet,2,,", "row 2, column 'min_quantity': 'a pallet' is not a number"),
        ("mug,1,,,\nmug,500,2,,", "row 2, column 'cost': a blank is no price, though a larger"),
        ("mug,1,£2,,\nmug,9,$1,,", "two currencies"),
    ],
)
def test_a_bad_price_list_is_refused(rows, problem):
    assert problem in asked(price_list="sku,min_quantity,cost,valid_from,valid_to\n" + rows)


@pytest.mark.parametrize(
    ("system", "text"),
    [
        (
            "Odoo vendor price list",
            "Vendor,Product Template,Quantity,Price,Delivery Lead Time\nV10,[mug] Mug,1,2,14",
        ),
        (
            "Business Central purchase prices",
            "Vendor No.,Item No.,Currency Code,Unit of Measure Code,Minimum Quantity,"
            "Direct Unit Cost,Starting Date,Ending Date\nV10,mug,,PCS,1,2,,",
        ),
        (
            "ERPNext item prices",
            "Item Code,UOM,Price List,Supplier,Buying,Rate,Lead Time in days,Packing Unit\n"
            "mug,Nos,Standard Buying,V10,1,2,0,0\nmug,Nos,Trade,,0,5,0,0",
        ),
    ],
)
def test_the_price_list_of_a_known_system(system, text):
    vendors = "No.,Name,Blocked,Balance (LCY),Lead Time Calculation\nV10,Alder,Payment,120,2W"
    found = read(price_list=text, suppliers=vendors)
    assert found.mapping["price_list"]["system"] == system
    (row,) = found.price_list.itertuples()
    assert (row.item, row.supplier, row.cost) == (0, "Alder", 2)
    assert row.lead_time == 2 if "Odoo" in system else np.isnan(row.lead_time)
    assert found.supplier_terms.select_dtypes("number").to_dict("list") == {"lead_time": [2]}
    assert "Read suppliers.csv as Business Central vendors: supplier 'Name'" in " ".join(
        found.account
    )


def test_frames_give_the_same_order_by_their_saved_mapping_and_split_by_supplier(tmp_path):
    files = {
        "suppliers": pd.DataFrame({"No.": [1, 2], "Name": ["A", "B"], "Lead days": [7, 14]}),
        "price_list": pd.DataFrame({"sku": ["mug", "pot"], "Vendor No.": [1, 2], "Price": 3.0}),
    }
    terms = {"model": "classical", "backorders": True, "service_level": 0.95}
    (tmp_path / "m.yaml").write_text(nv.inspect(SALES, **files).yaml)
    for more in ({}, {"mapping": tmp_path / "m.yaml", "keep": "supplier"}):
        table = nv.reorder(SALES, **files, **terms, **more)
        # The 95% points of Poisson(20) and Poisson(30).
        assert table[["supplier", "order"]].to_numpy().tolist() == [["A", 28], ["B", 39]]


def test_the_output_of_reorder_is_given_back_as_levels_alone():
    header = "sku,order,fill_rate,reorder_point,order_up_to,initial_stock,on_order,next_order,cost"
    found = read(f"{header}\nmug,5,0.9,3,9,4,2,2025-04-07,1.5", command="replay")
    assert {*found.columns, *found.labels} == {"reorder_point", "order_up_to"}


def test_an_earlier_order_is_open_by_its_own_quantity():
    lines = "sku,order,arrival,stock_at_arrival,initial_stock,on_order\nmug,5,2025-04-08,1,4,20"
    assert figures(open_orders=lines) == {"on_order": [0, None], "due_2": [5, None]}


def test_each_item_may_spell_its_supplier_in_another_way():
    found = read("sku,Supplier\nmug,alder\npot,ALDER", suppliers=VENDORS)
    assert found.suppliers.tolist() == ["Alder", "Alder"]


@pytest.mark.parametrize(
    "offer",
    [
        "sku,Price,Discount\nmug,10,20",
        "sku,Price,Discount %\nmug,8.04020100502513,0.5",
        "sku,Price,Discount (£)\nmug,10,2",
        "sku,Price,Discount\nmug,£10,£2",
        "sku,List price,Discount %,Net Price\nmug,10,20,8",
        "sku,List price,Discount %,Net Price\nmug,10,20,",
    ],
)
def test_a_discount_is_taken_off_once_however_it_is_written(offer):
    assert prices(offer)["cost"] == [pytest.approx(8)]


def test_a_closure_needs_its_end():
    table = "Supplier,Closed from,Closed until\nV10,2025-04-14,\nV20,2025-04-14,2025-04-20"
    assert "'2025-04-14' has no end" in asked(NUMBERED, suppliers=table)


def test_a_discount_below_one_that_shows_no_unit_is_not_guessed():
    typed = pd.DataFrame({"sku": ["mug"], "Price": 10, "Discount %": 0.2})
    for offer in (typed, "sku,Price,Discount\nmug,10,0.2"):
        assert "may be a share, a percentage or money" in asked(price_list=offer)
