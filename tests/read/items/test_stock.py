"""Exports of stock, in the shapes that systems write them."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
import pytest

from tests.read.items.shop import asked, figures, read, warned

EXPORTS = {
    "a web shop's products, with rows for pictures": """
        Handle,Title,Published,Variant SKU,Variant Grams,Variant Inventory Qty,Image Src,Status
        mug,Mug,true,mug,300,40,1.jpg,active
        mug,,,,,,2.jpg,
        pot,Pot,true,pot,900,7,3.jpg,active
    """,
    "a web shop's stock by location": """
        Handle,SKU,Location,Unavailable (not editable),Committed (not editable),Available (not editable),On hand (current),On hand (new)
        mug,mug,Shop,1,4,25,30,
        mug,mug,Depot,0,0,15,15,
        pot,pot,Shop,0,0,7,7,
    """,
    "a marketplace's, where what is fulfillable is already net": """
        sku,asin,afn-warehouse-quantity,afn-fulfillable-quantity,afn-reserved-quantity
        mug,B07,46,40,6
        pot,B08,7,7,0
    """,
    "a flag beside the count": "SKU,In stock?,Stock,Low stock amount\nmug,1,40,5\npot,1,7,5",
    "a till's, with the shop's name": "SKU,In stock [Quay],Low stock [Quay]\nmug,40,5\npot,7,",
    "batches, two of them equal": "Material,Batch,Unrestricted,Blocked\nmug,1,20,9\nmug,2,20,0\npot,3,7,0",
    "a batch below zero": "sku,Bin,On hand\nmug,A,43\nmug,B,-3\npot,A,7",
    "a total for each item": "sku,Site,Stock\nmug,N,30\nmug,S,10\nmug,Total,40\npot,N,7",
    "the same row twice": "sku,stock\nmug,40\nmug,40\npot,7",
    "reserved, in French": "Référence;Stock physique;Qté réservée\nmug;55;15\npot;7;",
    "reserved": "sku,On Hand,Allocated\nmug,55,15\npot,7,",
    "available, with orders counted in": "sku,In Stock,Committed,Available\nmug,55,15,140\npot,7,0,7",
    "reserved, in a longer header": "sku,Stock,Qty committed to sales,Reserved value\nmug,55,15,90\npot,7,0,0",
    "expired, in a longer header": "sku,Stock,Shelf life expiration date\nmug,9,2025-01-14\nmug,40,2026-01-14\npot,7,",
    "in metres, with nothing in transit": "sku,Stock (m),Transit and Transfer\nmug,40,0\npot,7,0",
    "available alone says what is reserved": "sku,On Hand,Available\nmug,55,40\npot,7,7",
    "a plain quantity beside lots": """
        Product,Location,Lot/Serial Number,Quantity,Reserved Quantity
        [mug] Blue mug,WH/Stock,L1,35,5
        [mug] Blue mug,WH/Stock,L2,10,0
        [pot] Teapot,WH/Stock,L3,7,0
    """,
    "expired on the last day of the sales": """
        sku,lot,Best before,on hand
        mug,1,2025-03-30,99
        mug,2,2025-03-31,40
        pot,3,0000-00-00,7
    """,
    "expired by the month": "sku,MHD,Bestand\nmug,02/2025,99\nmug,04/2025,40\npot,,7",
    "a lot in quarantine": "sku,Lot,Status,Stock\nmug,1,Quarantine,9\nmug,2,OK,40\npot,3,OK,7",
    "a blocked lot": "sku,Lot,Blocked,Stock\nmug,1,yes,9\nmug,2,no,40\npot,3,no,7",
    "codes under a name that is not known": "Nome,Riferimento,Stock\nTazza,mug,40\nTeiera,pot,7",
    "other values under the key's name": "SKU,Kode,Stock\n8001,mug,40\n8002,pot,7",
    "a second column for the blanks": "sku,Stock,On hand\nmug,40,\npot,7,7",
    "boxes that may be what is sold": "sku,Stock,Unit\nmug,40,Box\npot,7,Each",
}  # fmt: skip

# The lot that is left lasts 1, 31 or 290 days beyond the sales, and reorder keeps its week.
DATED_LOTS = {
    "expired on the last day of the sales": {"expires_1": [40, 0]},
    "expired by the month": {"expires_5": [40, 0]},
    "expired, in a longer header": {"expires_42": [40, 0]},
}


@pytest.mark.parametrize("command", ["plan", "reorder"])
@pytest.mark.parametrize("case", EXPORTS)
def test_the_stock_that_can_be_sold(case, command):
    ages = DATED_LOTS.get(case, {})
    assert figures(EXPORTS[case], command=command) == {"initial_stock": [40, 7], **ages}
    assert not warned(EXPORTS[case], command=command)


def test_a_lot_has_expired_whichever_part_of_its_date_is_the_day():
    text = "sku,Expiry,Stock\nmug,1/2/2024,9\nmug,1/2/2027,40\npot,,7"
    for command in ("plan", "reorder"):
        assert figures(text, command=command) == {"initial_stock": [40, 7]}
    assert "cannot tell the day from the month" in warned(text, command="reorder")


@pytest.mark.parametrize(
    ("text", "question", "answers", "stock"),
    [
        ("sku,Qty\nmug,4", "whether 'Qty' is the stock", ["initial_stock=Qty"], 4),
        ("sku,inventory_Quay\nmug,4", "'inventory_Quay' is the", ["initial_stock=inventory_Quay"], 4),
        ("sku,Parti,Stock\nmug,a,4\nmug,b,5", "--column lot=Parti", ["lot=Parti"], 9),
        ("sku,Parti,Stock\nmug,a,4\nmug,b,4", "--column lot=Parti", ["lot=Parti"], 8),
        ("sku,Barcode,Stock\nmug,501,4\nmug,502,4", "--column lot=none", ["lot=none"], 4),
        (
            "sku,Stock [N],Stock [S]\nmug,4,5",
            "If they add up",
            ["initial_stock=Stock [N]", "initial_stock=Stock [S]"],
            9,
        ),
        ("sku,Stock (cases),Per\nmug,4,6", "counts packs", ["units_per_pack=Per"], 24),
        ("sku,Stock,Unit,Pack size\nmug,4,Case,6", "'Unit' is 'Case'", ["units_per_pack=Pack size"], 24),
        ("sku,Stock,Unit\nmug,4,Box of 6", "'Box of 6'", ["units_per_pack=none"], 4),
        ("sku,Cases on hand\nmug,4", "counts packs", ["units_per_pack=none"], 4),
        (
            "sku,Stock,UOM,Units per case\nmug,4,CS,6",
            "'units_per_pack=Units per case'",
            ["units_per_pack=Units per case"],
            24,
        ),
        ("sku,Bin,Stock,UOM,N\nmug,A,4,Box,6\nmug,B,5,EA,6", "'UOM' is 'Box'", ["units_per_pack=N"], 29),
    ],
)  # fmt: skip
def test_a_question_names_the_flag_that_answers_it(text, question, answers, stock):
    assert question in asked(text)
    assert figures(text, column=answers)["initial_stock"][0] == stock


@pytest.mark.parametrize(
    "options", [{"column": "initial_stock=none"}, {"initial_stock": 0}, {"command": "backtest"}]
)
def test_no_question_where_the_stock_is_settled_or_plays_no_part(options):
    assert figures("sku,Qty,cost\nmug,4,2", **options) == {"cost": [2, None]}


@pytest.mark.parametrize(
    "header", ["Safety stock", "Stock (€)", "Stock (days)", "Min stock", "stock_at_arrival"]
)
def test_other_figures_about_stock_are_not_the_stock(header):
    assert figures(f"sku,{header},cost\nmug,4,2") == {"cost": [2, None]}


def test_a_stock_that_the_user_names_is_taken_as_it_stands():
    text, named = "sku,On Hand,Reserved\nmug,55,15\npot,7,0", "initial_stock=On Hand"
    assert figures(text, column=named)["initial_stock"] == [55, 7]
    assert "--column reserved=Reserved" in warned(text, column=named)
    assert figures(text, column=[named, "reserved=Reserved"])["initial_stock"] == [40, 7]
    assert figures(text, column="reserved=none")["initial_stock"] == [55, 7]


def test_more_reserved_than_on_hand_is_waiting_demand_only_where_it_can_wait():
    text = "sku,On Hand,Reserved\nmug,5,8\npot,7,0"
    assert figures(text)["initial_stock"] == [-3, 7]
    assert figures(text, command="plan")["initial_stock"] == [0, 7]


def test_an_expiry_that_turns_on_the_order_of_day_and_month_is_asked_about():
    text = "sku,Expiry,Stock\nmug,02/06/2025,9"
    assert "--date-format" in asked(text)
    assert figures(text, date_format="%m/%d/%Y")["initial_stock"][0] == 0


def test_a_replay_judges_expiry_at_its_start():
    text = "sku,Expiry,Stock\nmug,2025-03-23,9\npot,2025-03-24,7"
    assert figures(text, command="replay", periods=1)["initial_stock"] == [0, 7]


def test_units_in_a_row_with_no_code_get_a_warning():
    assert "1 row with no code but with units" in warned("sku,Lot,Stock\nmug,1,4\n,2,5\npot,3,1")


def test_a_count_of_boxes_is_no_blank():
    assert "'5 boxes' is not a number of single units" in asked("sku,Stock\nmug,5 boxes\npot,2")


def test_rows_must_agree_but_an_item_with_no_sales_stops_nothing():
    assert "rows 2 and 3 are both for 'mug'" in asked("sku,Lot,Stock,cost\nmug,1,4,2\nmug,2,4,3")
    text = "sku,Stock\nmug,4\npot,1\ncard,2\ncard,3"
    assert figures(text)["initial_stock"] == [4, 1, None]
    assert "both for 'card'" in warned(text)


def test_thousands_in_a_stock():
    assert figures("sku\tOn hand\nmug\t1.200\npot\t35")["initial_stock"] == [1200, 35]


@pytest.mark.parametrize("codes", [("7", "8"), ("0107", "0108")])
def test_numbers_are_the_key_beside_names_that_match_nothing(codes):
    sales = "sku,W1,W2\n{},1,2\n{},3,4".format(*codes)
    text = "No.,Description,Stock\n{},Mug,40\n{},Pot,7\nTotal,,47".format(*codes)
    assert figures(text, sales) == {"initial_stock": [40, 7]}


def test_the_key_may_be_named():
    text = "sku,Old code,Stock\nmug,pot,4\npot,mug,1"
    assert figures(text, column="item=Old code")["initial_stock"] == [1, 4]


@pytest.mark.parametrize("seed", range(5))
def test_lots_joined_to_order_lines_count_once_each_in_any_order(seed):
    rng = np.random.default_rng(seed)
    lots, lines = (
        pd.DataFrame({"sku": ["mug", "pot"] * 4, part: range(8), units: rng.integers(0, 4, 8)})
        for part, units in (("Lot", "On hand"), ("PO", "On order"))
    )
    joined = lots.merge(lines).sample(frac=1, random_state=seed)
    assert figures(joined) == {
        "initial_stock": lots.groupby("sku")["On hand"].sum().tolist(),
        "on_order": lines.groupby("sku")["On order"].sum().tolist(),
    }


def test_a_backtest_asks_nothing_about_stock():
    assert figures("sku,Stock,On hand,cost\nmug,4,5,2", command="backtest") == {"cost": [2, None]}


def test_states_of_unsellable_stock_add_up_unless_one_is_their_total():
    states = "sku,On hand,Damaged,Quarantined,Expired{}\nmug,50,2,3,4{}\npot,9,0,0,0{}"
    assert figures(states.format("", "", ""))["initial_stock"] == [41, 9]
    assert figures(states.format(",Unavailable", ",10", ",0"))["initial_stock"] == [40, 9]


def test_a_column_discontinued_lifts_no_block():
    found = figures("sku,blocked,discontinued\nmug,yes,no\npot,no,no")
    assert found == {"blocked": [1, None], "discontinued": [0, 0]}


def test_a_later_count_of_stock_takes_the_earlier_ones_dates_with_it():
    files = ["sku,initial_stock,expires_1\nmug,9,9\npot,4,4", "sku,initial_stock\nmug,2\npot,4"]
    assert figures(files) == {"initial_stock": [2, 4], "expires_1": [None, 4]}


def test_no_sheet_of_a_workbook_is_passed_over_unnamed(tmp_path):
    def book(**sheets):
        with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
            for title, columns in sheets.items():
                frame = pd.DataFrame({"sku": ["mug", "pot"]} | columns)
                frame.to_excel(writer, sheet_name=title, index=False)
        return path

    assert "Several sheets" in asked(book(Terms={"cost": 2}, Stock={"On hand": 5}))
    assert "Several sheets" in asked(book(Terms={"cost": 2}, Stock={"Qty": 5}))
    unclear = book(**{"Sales orders": {"Qty": 5}, "Purchases": {"Qty": 7}})
    assert "Several sheets" in asked(open_orders=unclear)
    account = read(book(Terms={"cost": 2}, Old={"Unit cost": 3})).account
    assert "Skipped: the sheet 'Old'" in account[0]
    both = book(Stock={"On hand": 5, "On order": 1}, POs={"Qty": 7})
    assert figures(open_orders=both) == {"on_order": [7, 7]}
