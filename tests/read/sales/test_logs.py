"""Logs whose rows or columns are not what they seem."""

import pytest

from tests.files.reading import cells, read, refusal, said, table


def log(header, *rows, days=6):
    """These rows on each of some days, which `{day}` and `{n}` stand for."""
    lines = [row.format(day=f"2025-05-{10 + n}", n=n) for n in range(days) for row in rows]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "text",
    [
        log("pvm,tuote,kpl,hinta", "{day} 09:30,mug,3,4", "{day} 14:00,pot,1,20"),
        log("pvm,tuote,kpl,hinta", "{day} 09:0{n},501,3,4", "{day} 14:2{n},502,1,20"),
        log("pvm,tuote,kpl,hinta", "{day},mug{n},3,4.5"),
        "pvm,kpl,hinta,yht\n" + "\n".join(f"2025-05-1{n},{n},4,{4 * n}" for n in range(1, 7)),
    ],
)
def test_a_log_with_unknown_headers_is_no_item_per_column(text):
    assert "--item-column" in refusal(text)
    assert "kpl" in table(text, shape="dates-down")


@pytest.mark.parametrize(
    "text",
    [
        log("date,mug,pot", "{day} 09:00,3,1", "{day} 10:00,2,0"),
        log("date,Himmel,mug,pot", "{day},grau{n},5,1"),
    ],
)
def test_one_sign_of_a_log_leaves_an_item_per_column(text):
    assert table(text) == {"mug": [5] * 6, "pot": [1] * 6}


@pytest.mark.parametrize("header", ["tuote_id,brand", "tuote,brand", "tuote_id,merkki"])
def test_a_brand_is_not_planned_in_place_of_its_goods(header):
    text = log(f"date,{header},qty", "{day},501,Kiln,3", "{day},502,Kiln,1", "{day},503,Fern,2")
    assert "--item-column" in refusal(text)
    assert table(text, item_column="brand" if "brand" in header else "merkki")["Kiln"] == [4] * 6


@pytest.mark.parametrize(
    ("header", "sale", "other"),
    [
        ("move_type", "out_invoice", "in_invoice"),
        ("move_type", "out_invoice", "in_refund"),
        ("Type", "Customer Invoice", "Vendor Bill"),
        ("GoodsMovementType", "601", "101"),
        ("Liike", "261", "101"),
        ("Liike", "Sale", "Purchase"),
    ],
)
def test_receipts_and_suppliers_bills_are_not_sales(header, sale, other):
    text = log(f"date,{header},sku,qty", f"{{day}},{sale},mug,3", f"{{day}},{other},mug,50")
    assert table(text) == {"mug": [3] * 6}


def test_a_reversed_invoice_and_its_credit_note_undo_each_other_once():
    text = """
        Date,Type,Payment Status,Product,Quantity
        2025-05-13,Customer Invoice,Paid,mug,8
        2025-05-14,Customer Invoice,Reversed,mug,8
        2025-05-14,Customer Invoice,Reversed,mug,8
        2025-05-15,Customer Credit Note,Paid,mug,8
        2025-05-15,Customer Invoice,Paid,mug,2
        """
    assert table(text) == {"mug": [8, 0, 2]}


FEES = ("{n},{day},mug,3,%s,13.5", "{n},{day},mug,3,%s,2.1", "{n},{day},mug,3,%s,-1.9")


def fee_lines(header, *names):
    rows = [row % name for row, name in zip(FEES, names, strict=True)]
    return log(f"order-id,date,sku,quantity,{header},amount", *rows)


def test_what_only_an_orders_first_line_says_holds_for_the_others():
    text = log("Invoice,date,sku,qty,Rep", "{n},{day},mug,3,Rep{n}", "{n},{day},pot,1,", days=15)
    assert sum(table(text, where="Rep=Rep1,Rep2")["pot"]) == 2


def test_fee_lines_do_not_repeat_a_sale():
    history = read(fee_lines("amount-description", "Principal", "Tax", "Commission"))
    assert cells(history) == {"mug": [3] * 6}
    assert "12 rows with 'Tax', 'Commission'" in said(history)


def test_lines_that_repeat_a_sale_under_unknown_words_are_asked_about():
    text = fee_lines("Laji", "Tavara", "Vero", "Maksu")
    assert "--where Laji=Tavara" in refusal(text, item_column="sku")
    assert table(text, where="Laji=Tavara") == {"mug": [3] * 6}


def test_units_at_no_price_are_counted_and_the_named_condition_leaves_them_out():
    text = log("date,sku,qty,UnitPrice", "{day},mug,3,4.50", "{day},mug,2,0.00")
    assert "12 units at a price of 0, in 6 rows" in said(read(text))
    assert "--where 'UnitPrice>0'" in said(read(text))
    history = read(text, where="UnitPrice>0")
    assert (cells(history), history.warnings) == ({"mug": [3] * 6}, ())


@pytest.mark.parametrize("space", [" ", "\xa0", "\u202f"])
def test_a_time_with_any_space_in_p_m(space):
    text = (
        f"Fecha,Cantidad\n13/5/2025 4:10{space}p.{space}m.,-2\n13/5/2025 9:00{space}a.{space}m.,5"
    )
    assert table(text) == {"all": [3]}


@pytest.mark.parametrize(
    ("header", "weeks", "expected"),
    [
        ("week", "2020-W51 2020-W52 2021-W01", [1, 1, 1]),
        ("ISO week", "2020-W51 2020-W52 2021-W01", [1, 1, 0, 1]),
        ("week", "2020-W50 2020-W52 2021-W01", [1, 0, 1, 0, 1]),
    ],
)
def test_a_year_lacks_week_53_if_that_is_the_only_gap(header, weeks, expected):
    text = "\n".join([f"{header},qty", *(f"{week},1" for week in weeks.split())])
    assert table(text, missing_rows="zero") == {"all": expected}


def test_an_in_stock_file_may_spell_the_codes_in_other_ways(tmp_path):
    (stock := tmp_path / "stock.csv").write_text(
        "sku,W1,W2,W3\n007,no,yes,yes\n7,yes,yes,no\nMUG,yes,no,yes"
    )
    history = read("sku,W1,W2,W3\nmug,1,2,3\n7,4,5,6", in_stock=stock)
    assert history.panel.sold_out.tolist() == [[False, True, False], [True, False, True]]


def test_a_table_of_hours_that_stops_at_noon_is_warned_of():
    hours = [(day, hour) for day in range(10, 20) for hour in range(8, 18)][:-6]
    text = "time,bread,rolls\n" + "".join(f"2025-05-{d} {h:02}:00,1,2\n" for d, h in hours)
    assert "2025-05-19, stops at 11:00" in said(read(text, shape="dates-down"))
