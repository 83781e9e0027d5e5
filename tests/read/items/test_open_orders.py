"""Order lines, dates beside `on_order`, and several files for the same items."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
import pytest

from tests.read.items.shop import DAILY, asked, figures, read, warned

LINES = {
    "ordered and received": """
        PO,SKU,Qty Ordered,Qty Received,Order Date,Due Date
        7,mug,50,38,2025-03-01,2025-03-30
        8,mug,30,0,2025-03-20,2025-04-13
        8,pot,6,6,2025-03-20,2025-04-01
        9,pot,9,,2025-03-21,
    """,
    "what is outstanding": """
        Document No.,No.,Quantity,Outstanding Quantity,Quantity Received,Expected Receipt Date
        7,mug,50,12,38,30.03.2025
        8,mug,15,15,0,07.04.2025
        8,mug,15,15,0,07.04.2025
        9,pot,9,9,0,
    """,
    "lines that are not open": """
        Item,Quantity,ETA,Status
        mug,12,2025-03-11,Overdue
        mug,30,2025-04-09,Confirmed
        mug,77,2025-04-09,Cancelled
        mug,77,2025-03-09,Received
        pot,77,2025-04-09,Draft
        pot,9,,Not received
    """,
    "an order's details on its first line": """
        Order Reference,Expected Arrival,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty
        P7,2025-03-28 09:00:00,Purchase Order,[mug] Mug,12,0
        P8,2025-04-08 09:00:00,Purchase Order,[pot] Pot,3,5
        ,,,[mug] Mug,30,0
        P9,2025-04-08 09:00:00,RFQ,[mug] Mug,77,0
        ,,,[pot] Pot,77,0
        P10,,Locked,[pot] Pot,9,0
    """,
    "a confirmed date before one wished for": """
        Artikel,Bestellmenge,Requested date,Confirmed date,Endlieferung
        mug,12,2025-03-28,,
        mug,30,2025-03-28,2025-04-08,
        mug,77,2025-03-28,,X
        pot,9,,,
    """,
    "units beside their value": """
        Purchasing Document,Item,Material,Still to be delivered (qty),Still to be delivered (value),Delivery Date
        4500,10,mug,12,36.00,20250330
        4500,20,mug,30,90.00,20250407
        4501,10,pot,9,45.00,00000000
    """,
    "the plainest": "sku,quantity,date\nmug,12,2025-03-30\nmug,30,2025-04-07\npot,9,",
}
EXPECTED = {"on_order": [0, 9], "due_1": [12, None], "due_2": [30, None]}


@pytest.mark.parametrize("command", ["plan", "reorder"])
@pytest.mark.parametrize("text", LINES.values(), ids=LINES)
def test_lines_fall_into_the_coming_periods(text, command):
    assert figures(open_orders=text, command=command) == EXPECTED
    catalogue = read(open_orders=text, command=command)
    assert ((catalogue.late.units > 0).tolist(), catalogue.warnings) == ([True, False], [])


@pytest.mark.parametrize(
    "text",
    [
        "sku,on_order,Expected date\nmug,12,2025-03-30\nmug,30,2025-04-07\npot,9,",
        "sku,on_order,Next receipt date\nmug,12,2025-03-30\nmug,30,2025-04-07\npot,9,",
        "sku,on_order,due_0,due_2\nmug,0,12,30\npot,9,,",
    ],
)
def test_dates_in_an_item_file(text):
    assert figures(text) == EXPECTED
    assert (read(text).late.units > 0).tolist() == [True, False]


def test_the_stages_of_a_delivery_add_up():
    text = "sku,afn-inbound-working-quantity,afn-inbound-shipped-quantity\nmug,5,24\npot,0,0"
    assert figures(text) == {"on_order": [29, 0]}


@pytest.mark.parametrize("seed", range(5))
def test_every_unit_is_due_in_the_week_of_its_date(seed):
    rng = np.random.default_rng(seed)
    ahead, units = rng.integers(-20, 60, 30), rng.integers(1, 9, 30)
    dates = pd.Timestamp("2025-03-31") + pd.to_timedelta(ahead, "D")
    found = figures(open_orders=pd.DataFrame({"sku": "mug", "qty": units, "due": dates}))
    weekly = pd.Series(units).groupby(np.maximum(ahead // 7, 0) + 1).sum()
    assert {key: each[0] for key, each in found.items()} == {
        "on_order": 0,
        **{f"due_{week}": total for week, total in weekly.items()},
    }


def test_the_first_coming_day_is_not_overdue():
    catalogue = read(sales=DAILY, open_orders="sku,qty,due\nmug,4,2025-03-31\npot,2,2025-04-02")
    assert (catalogue.columns["due_1"][0], catalogue.columns["due_3"][1]) == (4, 2)
    assert catalogue.late is None


@pytest.mark.parametrize("last_day", ["2025-03-30", "2025-04-01"])
def test_a_replay_counts_dates_from_its_start(last_day):
    days = pd.date_range("2025-03-03", last_day)
    sales = pd.DataFrame({"date": days, "mug": 3, "pot": 1})
    lines = "sku,qty,due\nmug,12,2025-03-16\nmug,30,2025-03-24\npot,9,"
    options = {"command": "replay", "periods": 2, "period": "week", "open_orders": lines}
    assert figures(sales=sales, **options) == EXPECTED
    assert (read(sales=sales, **options).late.units > 0).tolist() == [True, False]


def test_a_line_with_no_quantity_gets_a_warning():
    assert "1 cell of 'qty'" in warned(open_orders="sku,qty\nmug,4\npot,n/a")


def test_a_week_with_no_open_orders():
    assert figures(open_orders="PO,SKU,Quantity,Due Date\n") == {}


def test_lines_for_other_items_are_named_and_not_planned():
    text = "sku,qty,due\nmug,4,2025-04-01\nlid,2,2025-04-01"
    assert figures(open_orders=text)["due_1"] == [4, None]
    assert "left out: 'lid'" in warned(open_orders=text)


@pytest.mark.parametrize(
    ("text", "question", "answer", "due"),
    [
        ("sku,Adet,due\nmug,4,2025-04-01", "on_order=NAME", "on_order=Adet", 4),
        ("sku,qty,date\nmug,4,2025-03-01", "due_date=date", "due_date=date", 4),
        ("sku,qty,Tarih,Teslim\nmug,4,2025-03-01,2025-04-01", "'Tarih'", "due_date=Teslim", 4),
        ("sku,qty,Gelen,due,Status\nmug,4,1,2025-04-01,Partial", "received=", "received=Gelen", 3),
        ("sku,qty,due,Status\nmug,4,2025-04-01,Z3", "'Z3' in row 2", "status=none", 4),
        ("sku,qty,due,UOM,Per\nmug,4,2025-04-01,Case,6", "'Case'", "units_per_pack=Per", 24),
    ],
)
def test_a_question_names_the_flag_that_answers_it(text, question, answer, due):
    assert question in asked(open_orders=text)
    assert figures(open_orders=text, column=answer)["due_1"][0] == due


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"open_orders": "sku,qty,due\nlid,2,2025-04-01"}, "shares no item"),
        ({"open_orders": "sku,qty,due\nmug,2,2025-04-31"}, "row 2, column 'due'"),
        ({"open_orders": "sku,qty,due\nmug,2O,2025-04-01"}, "is the quantity"),
        ({"open_orders": "sku,qty\nmug,2", "sales": "store,sku,W1,W2\nN,mug,1,2\nS,mug,1,2"}, "which 'store'"),
        ({"open_orders": "sku,qty,due\nmug,2,2025-04-01", "sales": "sku,W1,W2\nmug,1,2"}, "numbers of periods"),
        ({"items": "sku,on_order,Teslim\nmug,4,2025-09-01\npot,0,"}, "due_date=Teslim"),
        ({"items": "sku,on_order,date\nmug,4,2025-09-01"}, "due_date=date"),
        ({"items": "sku,Ordered\nmug,4"}, "whether 'Ordered' is on order"),
        ({"column": "reserved=Held"}, "is for --items or --open-orders"),
    ],
)  # fmt: skip
def test_refusals(options, message):
    assert message in asked(**options)


def test_lines_replace_an_item_files_total_and_are_not_added_to_it():
    options = {"open_orders": "sku,qty,due\nmug,4,2025-04-08"}
    agreeing = "sku,Incoming\nmug,4\npot,3"
    assert figures(agreeing, **options) == {"on_order": [0, 3], "due_2": [4, None]}
    assert not warned(agreeing, **options)
    differing = "sku,due_1\nmug,9\npot,3"
    assert figures(differing, **options)["due_1"] == [0, 3]
    assert "differ on on_order for 1 item" in warned(differing, **options)


def test_item_files_are_joined_on_their_keys_and_the_later_wins():
    files = [
        "Item code,On hand,cost\nmug,4,2\npot,1,9",
        "sku,cost,lead_time\nlid,1,1\npot,8,2\nmug,,3",
    ]
    assert figures(files) == {
        "initial_stock": [4, 1, None],
        "cost": [2, 8, 1],
        "lead_time": [3, 2, 1],
    }
    assert "items_2.csv and an earlier file differ on cost for 1 item, such as 'pot'" in warned(
        files
    )


def test_an_item_that_the_stock_file_lacks_is_named_though_another_file_has_it():
    files = ["sku,Stock\nmug,4", "sku,cost\nmug,1\npot,2"]
    assert "items_1.csv has no stock for 1 item of the sales: 'pot'" in warned(files)


def test_only_listed_keeps_the_items_of_any_file():
    sales = "sku,W1,W2\nmug,1,2\npot,1,2\nlid,1,2"
    catalogue = read(["sku,cost\nmug,1", "sku,cost\nlid,2"], sales, only_listed=True)
    assert catalogue.keys["sku"].tolist() == ["mug", "lid"]


def test_lines_may_spell_one_code_in_several_ways():
    found = figures(sales=DAILY.replace("mug", "107"), open_orders="sku,qty\n00107,3\n107,5")
    assert found["on_order"] == [8, None]


def test_a_later_files_text_wins_and_leaves_the_rest():
    files = ["sku,supplier\nmug,Alder\npot,Birch", "sku,supplier\nmug,Elm\npot,"]
    assert read(files).suppliers.tolist() == ["Elm", "Birch"]
    assert "differ on supplier for 1 item" in warned(files)
