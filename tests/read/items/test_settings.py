import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_equal

from newsvendor_cli.errors import InputError
from tests.files.reading import catalogue, cells

SALES = "sku,2024-01,2024-02\n007,1,2\nb,3,4\nc,5,6"
STORES = "Store,Product,2024-01,2024-02\n1,a,1,2\n1,b,3,4\n2,a,5,6"
LOG = """
    date,sku,qty,Ask (£),Maker
    2024-01-03,a,1,2.5,
    2024-01-01,a,2,2,Acme
    2024-01-02,b,3,,Bolt
    2024-01-09,b,1,7,Crux
    """


def items(text, sales=SALES, **options):
    return catalogue(sales, items=text, **options)


def said(read):
    return " ".join(read.warnings)


def test_rows_values_and_blanks():
    read = items(
        "SKU;Price (€);Service-Level;initial stock;On_Order\n"
        "c;1.200,50 €;90%;3;\nnew;2;0,95;;4\n007;;;0;1\nTotal;;;3;5"
    )
    assert read.keys.to_dict("list") == {"sku": ["007", "b", "c", "new"]}
    expected = {
        "price": [nan, nan, 1200.5, 2],
        "service_level": [nan, nan, 0.9, 0.95],
        "initial_stock": [0, nan, 3, nan],
        "on_order": [1, nan, nan, 4],
    }
    assert_equal(read.columns, expected)
    assert tuple(read.warnings) == (
        "1 item is only in the sales file: 'b'.",
        "1 item is only in the item file: 'new'.",
    )


def test_a_percent_sign_in_the_header():
    assert items("sku,Service level (%)\nb,95").columns["service_level"][1] == 0.95


def test_the_key_may_have_another_name():
    read = items("description,Item code,cost\nMug,b,2\nCup,007,3")
    assert_equal(read.columns["cost"], [3, 2, nan])
    assert read.labels["description"].tolist() == ["Cup", "Mug", ""]


def test_a_key_of_two_columns_in_any_order():
    read = items("product,store,cost\na,2,5\nb,2,6", STORES)
    assert read.keys.to_numpy().tolist()[2:] == [["2", "a"], ["2", "b"]]
    assert_equal(read.columns["cost"], [nan, nan, 5, 6])


def test_a_products_row_applies_in_every_store():
    read = items("Product,cost\nb,6\nz,7\na,5", STORES)
    assert read.keys.to_numpy().tolist()[3:] == [["", "z"]]
    assert read.columns["cost"].tolist() == [5, 6, 5, 7]


def test_one_item_needs_no_key():
    read = items("price,cost\n10,6", "week,sales\n1,4\n2,5")
    assert_equal(read.columns, {"price": [10], "cost": [6]})


def test_a_frame_with_numbers_as_codes():
    frame = pd.DataFrame({"cost": [2.5, None]}, index=pd.Index([12, 11], name="sku"))
    assert_equal(items(frame, "sku,W1,W2\n11,1,2\n12,3,4").columns, {"cost": [nan, 2.5]})


@pytest.mark.parametrize(
    ("other", "wanted"), [("name", "cost"), ("unit price", "cost"), ("name", "unit cost")]
)
def test_among_sheets_the_one_with_settings_is_read(tmp_path, other, wanted):
    with pd.ExcelWriter(book := tmp_path / "items.xlsx", engine="xlsxwriter") as writer:
        pd.DataFrame({"sku": ["c"], other: [1]}).to_excel(writer, sheet_name="A", index=False)
        pd.DataFrame({"sku": ["b"], wanted: [2]}).to_excel(writer, sheet_name="B", index=False)
    assert_equal(items(book).columns, {"cost": [nan, 2, nan]})


def test_exclude_and_ignore_case():
    read = items("sku,cost\nB,1\nPOST,free", exclude=("post",), ignore_case=True)
    assert_equal(read.columns["cost"], [nan, 1, nan])
    assert_equal(items("sku,cost\nb,1", exclude=("b",)).columns["cost"], [nan, nan])


def test_near_misses_are_pointed_out():
    read = items("sku,pack_sise\n7,6\nb,6")
    assert "meant as pack_size" in said(read)


def test_text_and_switches():
    read = items("sku,Supplier,like,discontinued\nb,=Acme,007,yes\nc,,,0")
    assert read.labels["supplier"].tolist() == ["", "=Acme", ""]
    assert read.labels["like"].tolist() == ["", "007", ""]
    assert_equal(read.columns, {"discontinued": [nan, 1, 0]})


def test_usual_names_are_taken_and_named():
    read = items("sku,On hand,MOQ,case_pack,Unit cost\nb,1,2,3,4")
    values = {key: column[1] for key, column in read.columns.items()}
    assert values == {"initial_stock": 1, "min_order": 2, "pack_size": 3, "cost": 4}
    assert "'MOQ' as min_order" in read.account[-1]


def test_a_settings_own_name_or_flag_beats_a_usual_name():
    read = items("sku,unit_cost,cost,moq,unit price\nb,1,2,3,9", min_order=5, service_level=0.9)
    assert_equal(read.columns, {"cost": [nan, 2, nan]})


def test_a_column_of_the_users_own_never_stops_the_run():
    read = items("sku,on_hand,case_pack,discontinued\nb,,0,2023-04-01\nc,4,6,")
    assert_equal(read.columns["initial_stock"], [nan, nan, 4])
    assert_equal(read.columns["pack_size"], [nan, nan, 6])
    assert_equal(read.columns["discontinued"], [nan] * 3)
    assert "such as '2023-04-01' in row 2" in said(read)


def test_a_setting_from_the_latest_row_of_the_sales():
    options = {"column": ["cost=Ask (£)", "supplier=maker"], "keep": "Maker"}
    read = catalogue(LOG, **options)
    assert read.columns["cost"].tolist() == [2.5, 7]
    assert read.labels["supplier"].tolist() == ["Acme", "Crux"]
    assert read.attributes["Maker"].tolist() == ["Acme", "Bolt"]
    assert_equal(catalogue(LOG, until="2024-01-05", **options).columns["cost"], [2.5, nan])


def test_the_item_file_comes_before_the_sales():
    read = items("sku,qty,Bulk\nb,8,0.5", LOG, column="initial_stock=qty", budget_column="bulk")
    assert_equal(read.columns, {"initial_stock": [nan, 8], "budget_column": [nan, 0.5]})
    assert np.sum(read.history.panel.sales, axis=1).tolist() == [3, 4]


def test_a_named_column_is_no_period_or_key():
    read = catalogue("Part,2023,Jan 2024,Feb 2024\n1,9,1,2\n2,8,3,4", column="cost=2023")
    assert cells(read.history) == {"1": [1, 2], "2": [3, 4]}
    assert read.columns["cost"].tolist() == [9, 8]


def test_to_group_by_a_key_leaves_it_a_key():
    read = catalogue(STORES, groups="store")
    assert read.attributes["store"].tolist() == ["1", "1", "2"]
    read = catalogue("day,Flavour,qty\n1,a,1\n1,b,2\n2,a,3\n2,b,4", keep="Flavour")
    assert cells(read.history) == {"a": [1, 3], "b": [2, 4]}


def test_only_listed_holds_at_every_cut_off():
    read = items("sku,cost\nb,1\nz,2", LOG, only_listed=True)
    assert read.keys["sku"].tolist() == ["b", "z"]
    assert cells(read.sales.history(3)) == {"b": [0, 3, 0]}
    assert read.sales.history(3).purchases.quantity.tolist() == [3]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_previous_orders(tmp_path, suffix):
    orders = pd.DataFrame({"sku": ["=c", "007", "gone"], "order_up_to": 9, "order": [2, nan, 1]})
    path = tmp_path / f"orders.{suffix}"
    if suffix == "xlsx":
        options = {"options": {"strings_to_formulas": False}}
        with pd.ExcelWriter(path, engine="xlsxwriter", engine_kwargs=options) as writer:
            orders[:1].to_excel(writer, sheet_name="A", index=False)
            orders[1:].to_excel(writer, sheet_name="B", index=False)
    elif suffix == "csv":
        orders.replace("=c", "'=c").to_csv(path, index=False)
    else:
        orders.to_parquet(path)
    assert_equal(catalogue(SALES.replace("c,", "=c,"), previous=path).previous, [nan, nan, 2])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sku,cost\nb,1\nc,2\nb,3", {}, "rows 2 and 4 are both for 'b'"),
        ("sku,cost\nb,1\nc,1O", {}, "row 3, column 'cost': '1O' is not a number"),
        ("sku,cost\nb,5%", {}, "'5%' is not a number"),
        ("sku,cost\nb,1\nc,#REF!", {}, "'#REF!' is not a number"),
        ("sku,cost\n,1\n,2", {}, "no codes under 'sku'"),
        ("sku,cost,Cost\nb,1,2", {}, "two columns for cost"),
        ("sku,cost\n#UNCALCULATED!,1", {}, "the formula has no stored value"),
        ("price,cost\n2,1\n3,2", {}, "no column that names the items"),
        ("sku,Brand\nb,x", {"groups": "Brnad"}, "--groups: .* Did you mean 'Brand'"),
        ("sku,Ask\nb,1", {"column": "cots=Ask"}, "Did you mean cost"),
        ("sku,Ask\nb,1", {"column": "Ask"}, "must be KEY=NAME"),
        ("sku,Ask\nb,dear", {"column": "cost=Ask"}, "'dear' is not a number"),
        ("sku,cost\nz,1", {"only_listed": True}, "lists no item of the sales"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        items(text, **options)


def test_levels_to_replay_may_be_negative_or_blank():
    read = items("sku,reorder_point,order_up_to\nb,-1,4\nc,,", command="replay")
    assert_equal(read.columns, {"reorder_point": [nan, -1, nan], "order_up_to": [nan, 4, nan]})


@pytest.mark.parametrize("command", ["plan", "reorder", "backtest", "replay"])
def test_an_items_ceiling_may_be_infinite(command):
    read = items("sku,max_multiple\nb,Inf\nc,1.5", command=command)
    assert_equal(read.columns, {"max_multiple": [nan, np.inf, 1.5]})
    frame = pd.DataFrame({"sku": ["b"], "max_multiple": [np.inf]})
    assert items(frame, command=command).columns["max_multiple"][1] == np.inf
    with pytest.raises(InputError, match="above 0, or inf"):
        items(frame, command=command, max_multiple=0)
