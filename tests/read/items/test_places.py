"""Stock by place, and the warehouse among the places."""

import numpy as np
import pytest

from tests.read.items.shop import asked, figures, read

SHOPS = """
    store,sku,2025-03-17,2025-03-24
    Leeds,mug,3,4
    York,mug,5,6
    Leeds,pot,1,2
    """
STOCK = "store,sku,On hand\nLeeds,mug,1\nYork,mug,2\nLeeds,pot,3\nDC,mug,40"


def by_key(found, key):
    names = found.keys.agg(" ".join, axis=1)
    return {n: v for n, v in zip(names, found.columns[key], strict=True) if not np.isnan(v)}


def test_every_product_has_a_row_at_the_warehouse_which_files_by_product_reach():
    terms = "sku,cost,Transfer time (days),transfer_pack\nmug,2,7,6\npot,5,14,1"
    found = read([terms, STOCK], SHOPS, warehouse="dc", price_list="sku,cost\npot,4")
    assert found.warehouse == ("store", "DC")
    assert found.keys[3:].to_numpy().tolist() == [["DC", "mug"], ["DC", "pot"]]
    assert by_key(found, "initial_stock")["DC mug"] == 40
    assert found.columns["cost"].tolist() == [2, 2, 5, 2, 5]
    assert found.columns["transfer_time"].tolist() == [1, 1, 2, 1, 2]
    assert found.price_list["item"].tolist() == [2, 4]
    assert not found.warnings


def test_units_with_no_place_are_the_warehouses():
    found = read(STOCK, SHOPS, warehouse="DC", open_orders="sku,qty\nmug,30\npot,8")
    assert by_key(found, "on_order") == {"DC mug": 30, "DC pot": 8}
    files = ["sku,initial_stock\npot,9", STOCK.replace("Leeds,pot,3\n", "")]
    assert "If all of it is at the warehouse" in asked(files, SHOPS, warehouse="DC")


def test_a_warehouse_may_stand_only_in_the_open_orders():
    found = read(sales=SHOPS, warehouse="DC", open_orders="store,sku,qty\nDC,pot,8")
    assert by_key(found, "on_order") == {"DC pot": 8}


@pytest.mark.parametrize(
    ("sales", "warehouse", "fix"),
    [
        (SHOPS, None, "give --warehouse DC"),
        (SHOPS, "Depot", "no file has the place 'Depot'. Under 'store' there are 'Leeds', 'York'"),
        ("sku,2025-03-17,2025-03-24\nmug,3,4\npot,1,1", "DC", "--item-column"),
    ],
)
def test_a_warehouse_is_never_guessed(sales, warehouse, fix):
    assert fix in asked(STOCK, sales, warehouse=warehouse)


def test_stock_in_a_column_for_each_place():
    text = "sku,cost,LEEDS,York,DC\nmug,2,1,2,40\npot,5,3,,"
    found = read(text, SHOPS, warehouse="DC")
    stock = {"Leeds mug": 1, "York mug": 2, "Leeds pot": 3, "DC mug": 40}
    assert by_key(found, "initial_stock") == stock
    assert found.mapping["items"]["columns"]["York"] == "initial_stock, item_1"
    assert found.keys[3:].to_numpy().tolist() == [["DC", "mug"], ["DC", "pot"]]


def test_prices_by_place_are_no_stock():
    assert "initial_stock" not in figures("sku,cost,Leeds,York\nmug,2,3.50,3.95", SHOPS)


def test_towns_that_the_sales_do_not_name_are_asked_about():
    text = "sku,cost,Leeds,York\nmug,2,1,2\npot,5,3,0"
    assert "--column initial_stock=Leeds --column initial_stock=York" in asked(text)
    named = ["initial_stock=Leeds", "initial_stock=York"]
    assert figures(text, column=named)["initial_stock"] == [3, 3]
    for others in ("Weight,Height", "Aisle,Bay", "my_tag,other"):
        assert "initial_stock" not in figures(f"sku,cost,{others}\nmug,2,300,9")


@pytest.mark.parametrize("title", ["Stock as of 2025-04-14", "Bestand per 14.04.2025"])
def test_a_date_in_the_title_dates_the_stock(title):
    text = f"{title}\n\nsku,On hand\nmug,4\npot,2"
    assert "--today 2025-04-14" in asked(text)
    for answer in ({"today": "2025-04-14"}, {"column": "stock_date=none"}):
        assert figures(text, **answer)["initial_stock"] == [4, 2]


def test_a_row_with_a_blank_store_holds_in_every_store():
    found = read("store,sku,cost,On hand\n,mug,2,\nYork,mug,,4\nLeeds,pot,7,1", SHOPS)
    assert by_key(found, "cost") == {"Leeds mug": 2, "York mug": 2, "Leeds pot": 7}
    assert by_key(found, "initial_stock") == {"York mug": 4, "Leeds pot": 1}
    assert "is for no store" in asked("store,sku,On hand\n,mug,9\nLeeds,pot,1", SHOPS)
    assert "is for no store" in asked(None, SHOPS, open_orders="store,sku,qty\n,mug,9\nYork,mug,1")


def test_a_calendars_row_with_a_blank_store_or_product_holds_for_all():
    rows = "2025-03-17,,,1\n2025-03-24,York,,2\n2025-03-31,,pot,3\n2025-03-31,York,mug,4"
    (driver,) = read(None, SHOPS, calendar=f"week,store,sku,shelves\n{rows}").drivers
    assert np.nan_to_num(driver.values).tolist() == [[1, 0, 0], [1, 2, 4], [1, 0, 3]]


def test_columns_headed_by_stores_are_their_stock_beside_any_other():
    each = {"Leeds mug": 1, "York mug": 2, "Leeds pot": 3}
    named = ["initial_stock=Leeds", "initial_stock=York"]
    totalled = read("sku,Leeds,York,On hand\nmug,1,2,3\npot,3,,3", SHOPS, column=named)
    assert by_key(totalled, "initial_stock") == each
    on_order = "sku,Leeds,York,On Order\nmug,1,2,50\npot,3,,0"
    assert "'On Order' does not say for which store" in asked(on_order, SHOPS)
    assert by_key(read(on_order, SHOPS, column="on_order=none"), "initial_stock") == each
    assert by_key(read("sku,York\nmug,2", SHOPS), "initial_stock") == {"York mug": 2}
    assert not read("sku,Leeds,York\nmug,1,2", SHOPS, column="initial_stock=none").columns


@pytest.mark.parametrize("warehouse", [None, "DC"])
def test_a_stores_own_row_comes_before_that_for_all(warehouse):
    terms = "store,sku,Status,cost\n,mug,Discontinued,2\nYork,mug,,3\n,pot,Discontinued,\n"
    files = [terms + "Leeds,pot,Active,", *[STOCK] * bool(warehouse)]
    found = read(files, SHOPS, warehouse=warehouse)
    assert by_key(found, "discontinued") == {"Leeds mug": 1, "York mug": 1}
    assert by_key(found, "cost") == {"Leeds mug": 2, "York mug": 3}


def test_a_products_terms_reach_the_stores_that_have_no_column_of_stock():
    found = read("sku,York,DC,cost,like\nmug,2,90,5,\nlid,,,1,mug", SHOPS)
    assert by_key(found, "cost") == {"Leeds mug": 5, "York mug": 5, "York lid": 1}
    assert "'DC'" in found.account[0]
