"""What qualifies a cost, a price, a lead time or a supplier, and items that are switched off."""

import pytest

from tests.read.items.shop import DAILY, WEEKLY, asked, figures, read, warned


@pytest.mark.parametrize(
    ("header", "cell", "sales", "periods"),
    [
        ("Lieferzeit (Tage)", "21", WEEKLY, 3),
        ("Délai de livraison (jours)", "15", WEEKLY, 15 / 7),
        ("Lead time in days", "14", WEEKLY, 2),
        ("Lead time (hours)", "48", DAILY, 2),
        ("Lead time (weeks)", "1.5", WEEKLY, 1.5),
        ("Lead days", "14", WEEKLY, 2),
        ("Planned Deliv. Time", "14", WEEKLY, 2),
        ("Lead time (business days)", "15", DAILY, 21),
        ("Lieferzeit in Werktagen", "6", WEEKLY, 6 / 5),
        ("Lead time (Wochen)", "2", DAILY, 14),
        ("Lead Time Calculation", "3W", DAILY, 21),
        ("lead_time", "5 working days", DAILY, 7),
        ("Lead time (days)", "2 weeks", WEEKLY, 2),
        ("lead_time", "14", WEEKLY, 14),
        ("Lead time,Lead time unit", "14,Days", WEEKLY, 2),
    ],
)
def test_a_lead_time_in_its_unit(header, cell, sales, periods):
    text = f"sku,{header}\nmug,{cell}\npot,{cell}"
    assert figures(text, sales) == {"lead_time": pytest.approx([periods] * 2)}
    assert not warned(text, sales)


@pytest.mark.parametrize("header", ["Lieferzeit", "Lead time (gün)"])
def test_a_lead_time_in_a_doubtful_unit_is_asked_about(header):
    text = f"sku,{header}\nmug,14"
    assert f"--column 'lead_time={header} (days)'" in asked(text)
    assert figures(text, column=f"lead_time={header} (days)")["lead_time"][0] == 2
    assert figures(text, column=f"lead_time={header}")["lead_time"][0] == 14


def test_a_horizon_in_days_is_a_share_of_weeks():
    assert figures("sku,Horizon (days)\nmug,21", command="plan")["horizon"][0] == 3


def test_a_word_among_numbers_is_a_blank():
    text = "SKU,Price [Quay]\nmug,4.50\npot,variable"
    assert figures(text) == {"price": [4.5, None]}
    assert "such as 'variable' in row 3" in warned(text)


@pytest.mark.parametrize(
    "text",
    [
        "sku,Sale price,Regular price\nmug,4,5\npot,,20",
        "sku,Regular price,Sale price\nmug,5,4\npot,20,0",
        "sku,List price,price\nmug,5,4\npot,20,",
    ],
)
def test_a_second_column_fills_the_blanks_of_the_first(text):
    assert figures(text) == {"price": [4, 20]}


@pytest.mark.parametrize(
    "cells", ["COP 9.50,COP 3.00", "9.50 ZAR,3 ZAR", "Rs. 9.50,₹3", "$9.50,USD 3", "€9.50,3"]
)
def test_money_in_any_one_currency(cells):
    assert figures(f"sku,Selling Price,cost\nmug,{cells}") == {
        "price": [9.5, None],
        "cost": [3, None],
    }


@pytest.mark.parametrize(
    "items",
    [
        "sku,price,cost\nmug,£9,$3",
        "sku,Price EUR,Cost JPY\nmug,9,3",
        "sku,price,cost,Sales currency,Purchase currency\nmug,9,3,EUR,JPY",
        "sku,Price (EUR),Cost (USD)\nmug,9,3",
        "sku,price,cost,Currency\nmug,9,3,EUR\npot,9,300,JPY",
        "sku,price,cost\nmug,9,£3\npot,9,¥300",
        ["sku,price\nmug,9 SEK", "sku,cost\nmug,3 NOK"],
    ],
)
def test_two_currencies_are_refused(items):
    assert "two currencies" in asked(items)
    assert figures(items, column="currency=none")["cost"][0] == 3


def test_items_that_each_keep_to_one_currency_only_spoil_the_totals():
    text = "sku,price,cost\nmug,£9,£3\npot,$9,$3"
    assert "the totals add them up" in warned(text)
    assert "two currencies" in asked(text, budget=100)


def test_a_cost_by_the_box():
    text = "sku,Purchase Price,MOQ,Purchase UOM,Stock UOM,Conversion Factor\n"
    text += "mug,18,2,Carton,Nos,6\npot,5,2,pcs,Nos,1"
    assert "'Purchase UOM' is 'Carton' in row 2" in asked(text)
    converted = figures(text, column="units_per_pack=Conversion Factor")
    assert converted == {"cost": [3, 5], "min_order": [12, 2]}
    assert figures(text.replace("Carton", "Each"))["cost"] == [18, 5]


def test_a_cost_for_a_hundred():
    text = "sku,Standard cost,Price unit\nmug,300,100\npot,5,1"
    assert figures(text) == {"cost": [3, 5]}
    assert figures(text, column="units_per_pack=Price unit") == {"cost": [3, 5]}


def test_a_units_cost_is_preferred_to_that_of_a_case():
    assert figures("sku,Case cost,Unit cost\nmug,18,3") == {"cost": [3, None]}


@pytest.mark.parametrize(
    ("order_costs", "expected"),
    [((4, 4), {"fixed_cost": [4, 4]}), ((40, 25), {"fixed_cost": [40, 25]})],
)
def test_an_order_cost_unlike_the_costs_is_an_orders(order_costs, expected):
    text = "sku,Average Unit Cost,Order Cost\nmug,3,{}\npot,5,{}".format(*order_costs)
    assert figures(text) == {"cost": [3, 5], **expected}


@pytest.mark.parametrize(
    "text", ["sku,Order Cost\nmug,3\npot,5", "sku,Avg cost,Order Cost\nmug,3.2,3\npot,4.6,5"]
)
def test_an_order_cost_that_may_be_either_is_asked_about(text):
    assert "'cost=Order Cost'" in asked(text)
    assert figures(text, column="cost=Order Cost") == {"cost": [3, 5]}


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [
        ("Status", "Discontinued", "Active"),
        ("Item status", "archived", ""),
        ("Active Status", "Not-active", "Active"),
        ("Active", "FALSE", "TRUE"),
        ("Inactive", "Yes", "No"),
        ("Is discontinued", "Y", "N"),
    ],
)
def test_an_item_that_is_switched_off(header, off, on):
    text = f"sku,{header}\nmug,{off}\npot,{on}"
    assert figures(text) == {"discontinued": [1, None]}
    assert not warned(text)
    assert figures(text, column="status=none") == {}


def test_an_item_is_off_only_if_all_its_rows_are_and_the_user_has_not_spoken():
    assert figures("sku,Site,Status\nmug,N,Inactive\nmug,S,Active") == {}
    text = "sku,Status,discontinued\nmug,Inactive,no\npot,Inactive,"
    assert figures(text) == {"discontinued": [0, 1]}


def test_a_products_first_row_speaks_for_its_variants():
    catalogue = read("Handle,Vendor,Variant SKU,Status\nset,Kiln,mug,archived\nset,,pot,")
    assert catalogue.labels["supplier"].tolist() == ["Kiln", "Kiln"]
    assert catalogue.columns["discontinued"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [
        ("Blocked", "1", "0"),
        ("Blocked", "All", "Not blocked"),
        ("Purchasing Blocked", "Yes", "No"),
        ("Can be Purchased", "False", "True"),
        ("Product lifecycle status", "End of life", "Active"),
        ("Status", "Do not reorder", "Active"),
        ("Remark", "Phase out", "Best seller"),
        ("End of Life", "2025-03-31", "2025-04-01"),
        ("Artikelart", "Dienstleistung", "Ware"),
        ("Gesperrt", "x", ""),
    ],
)
def test_an_item_that_may_not_be_bought_is_not_discontinued(header, off, on):
    assert figures(f"sku,{header}\nmug,{off}\npot,{on}") == {"blocked": [1, None]}


def test_a_status_that_is_not_known_is_asked_about():
    text = "sku,Status\nmug,Z9\npot,Active"
    assert "--column 'status=Status:Z9=blocked'" in asked(text)
    assert figures(text, column="status=Status:Z9=blocked") == {"blocked": [1, None]}
    assert figures(text, column="status=Status:Z9=counts") == {}
    assert figures(text, command="forecast") == {}
    assert "Did you mean blocked" in asked(text, column="status=Status:Z9=blokced")


def test_suppliers_and_groups_are_the_same_in_any_case_or_spacing():
    text = "sku,supplier,Range,Note\nmug,Kiln & Co,Tea set,a b\npot,KILN &Co,teaset,A B"
    catalogue = read(text, groups="Range", keep="Note")
    assert catalogue.labels["supplier"].tolist() == ["Kiln & Co"] * 2
    assert catalogue.attributes["Range"].tolist() == ["Tea set"] * 2
    assert catalogue.attributes["Note"].tolist() == ["a b", "A B"]


def test_levels_from_our_own_output_bring_no_target_with_them():
    output = "sku,order,service_level,fill_rate,reorder_point,order_up_to\nmug,5,0.97,0.99,8,12"
    assert figures(output, command="replay").keys() == {"reorder_point", "order_up_to"}
    assert "service_level" not in warned(output, command="replay")


def test_a_cost_that_a_budget_needs_is_taken_beside_a_price_and_a_target():
    text = "sku,Price,Unit cost\nmug,9,3"
    assert figures(text, service_level=0.9).keys() == {"price"}
    assert figures(text, service_level=0.9, budget=50).keys() == {"price", "cost"}


def test_a_later_none_takes_back_a_named_column():
    assert figures("sku,Ask\nmug,3", column=["cost=Ask", "cost=none"]) == {}


@pytest.mark.parametrize(
    ("text", "sales", "problem"),
    [
        (
            "sku,lead_time\nmug,3 moons",
            WEEKLY,
            "row 2, column 'lead_time': '3 moons' is not a time",
        ),
        ("sku,Lead time,Lead time unit\nmug,3,Days\npot,3,Moons", WEEKLY, "'Moons' is no unit"),
        ("sku,lead_time\nmug,2w", "sku,1,2\nmug,3,4", "these periods have no dates"),
    ],
)
def test_a_time_that_cannot_be_put_in_periods_is_refused(text, sales, problem):
    assert problem in asked(text, sales)
