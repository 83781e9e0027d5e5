"""Layouts that real systems export, each read with no flags."""

# ruff: noqa: E501

import pytest

from tests.files.reading import cells, read, refusal, said, start, table

LOG = {"A": [2, 0, 0, 1], "B": [0, 3, 0, 0]}

LOGS = {
    "shopify": """
        Name,Email,Paid at,Subtotal,Total,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku
        #1001,a@example.com,2024-03-20 09:00:00 -0500,9.00,9.00,2024-03-13 23:30:00 -0500,2,Mug,4.50,A
        #1002,b@example.com,,6.00,6.00,2024-03-14 08:00:00 -0500,3,Cup,2.00,B
        #1003,c@example.com,,4.50,4.50,2024-03-16 00:10:00 -0400,1,Mug,4.50,A
    """,
    "square": """
        Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Net Sales,Transaction ID,Count
        03/13/24,09:01:00,Pacific Time,Food,A,2.0,Regular,,$9.00,$9.00,x1,2
        03/14/24,10:15:00,Pacific Time,Food,B,3.0,Regular,,$6.00,$6.00,x2,3
        03/16/24,11:45:00,Pacific Time,Food,A,1.0,Regular,,$4.50,$4.50,x3,1
    """,
    "amazon": """
        order-id\tpurchase-date\tpayments-date\tsku\tproduct-name\tquantity-purchased\titem-price
        1-1\t2024-03-13T09:00:00+00:00\t2024-03-15T09:00:00+00:00\tA\tMug, blue\t2\t9.00
        1-2\t2024-03-14T09:00:00+00:00\t2024-03-15T09:00:00+00:00\tB\tCup, red\t3\t6.00
        1-3\t2024-03-16T09:00:00+00:00\t2024-03-17T09:00:00+00:00\tA\tMug, blue\t1\t4.50
    """,
    "german report": """
        Verkaufsliste;;;;
        Zeitraum:;13.03.2024 - 16.03.2024;;;
        ;;;;
        Belegdatum;Art.-Nr.;Bezeichnung;Menge (Stk);Umsatz
        13.03.2024;A;Becher;2,00;1.209,00 €
        14.03.2024;B;Tasse;3,00;6,00 €
        Seite 2
        Belegdatum;Art.-Nr.;Bezeichnung;Menge (Stk);Umsatz
        16.03.2024;A;Becher;2,00;9,00 €
        16.03.2024;A;Becher;1,00-;4,50- €
        Summe;;;6,00;1.219,50 €

        Erstellt am 17.03.2024
    """,
    "french": """
        Date de vente;Code article;Libellé;Qté;Prix unitaire
        mercredi 13 mars 2024;A;Tasse;2;4,5
        jeudi 14 mars 2024;B;Bol;3;2
        samedi 16 mars 2024;A;Tasse;1;4,5
    """,
    "spanish": """
        Fecha|Código de producto|Unidades vendidas|Importe
        13 de marzo de 2024|A|2|9
        14 de marzo de 2024|B|3|6
        16 de marzo de 2024|A|1|4.5
    """,
    "forecasting libraries": """
        ,unique_id,ds,y
        0,A,2024-03-13,2
        1,B,2024-03-14,3
        2,A,2024-03-16,1
    """,
    "unknown language": """
        日付,商品,数量
        2024年3月13日,A,2
        2024年3月14日,B,3
        2024年3月16日,A,1
    """,
    "no header": """
        2024-03-13,A,2
        2024-03-14,B,3
        2024-03-16,A,1
    """,
    "date in three columns": """
        id,Year,Month,Day,Product,Units,Unit Price
        1,2024,3,13,A,2,4.5
        2,2024,3,14,B,3,2
        3,2024,3,16,A,1,4.5
    """,
    "order and ship dates": """
        Row ID,Ship Date,Order Date,Product Name,Product ID,Sales,Quantity,Profit
        1,3/20/2024,3/13/2024,Mug,A,9.5,2,1
        2,3/20/2024,3/14/2024,Cup,B,6.5,3,1
        3,3/21/2024,3/16/2024,Mug,A,4.5,1,1
    """,
    "units of measure": """
        Material,Posting Date,Units,Qty
        A,20240313,EA,2
        B,20240314,EA,3
        A,20240316,EA,1
    """,
    "till roll with prices": """
        Transaction,Item,date_time,Total,weekday_weekend
        1,A,13-03-2024 09:58,4.5,weekday
        2,A,13-03-2024 10:05,4.5,weekday
        3,B,14-03-2024 10:05,2,weekday
        3,B,14-03-2024 10:05,2,weekday
        4,B,14-03-2024 10:07,2,weekday
        5,A,16-03-2024 10:08,4.5,weekend
    """,
    "ragged, with quoted line breaks": """
        sep=;
        date;item;qty;comment
        2024-03-13;A;2;"first line
        second; line"
        2024-03-14;B;3
        2024-03-16;A;1;;;
    """,
    "spaces before quotes": """
        date, item, description, qty
        2024-03-13, A, "Mug, blue", 2
        2024-03-14, B, "Cup, red", 3
        2024-03-16, A, "Mug, blue", 1
    """,
    "subtotals": """
        Item,Date,Qty
        A,2024-03-13,2
        A,2024-03-16,1
        A Total,,3
        B,2024-03-14,3
        B Total,,3
        ,,6
    """,
    "subtotals of items and of months": """
        Item,Date,Qty
        A,2024-03-13,2
        March Total,,2
        A,2024-03-16,1
        A Total,,3
        B,2024-03-14,3
        B Total,,3
    """,
    "returns and cancellations by name": """
        date,sku,type,qty
        2024-03-13,A,Sale,2
        2024-03-14,A,Sale,5
        2024-03-14,B,Sale,3
        2024-03-15,A,Refund,5
        2024-03-15,B,Cancelled,9
        2024-03-16,A,Sale,1
    """,
    "query result": """
        date|item|qty
        ----|----|---
        2024-03-13|A|2
        2024-03-14|B|3
        2024-03-16|A|1
        (3 rows affected)
    """,
}


@pytest.mark.parametrize("name", LOGS)
def test_logs(name):
    history = read(LOGS[name])
    assert (cells(history), start(history)) == (LOG, ("day", "2024-03-13"))


TABLE = {"A": [1, 2, 3], "B": [4, 0, 6]}
MONTHS, WEEKS = ("month", "2023-11-01"), ("week", "2023-12-18")

TABLES = {
    "code and description": (
        MONTHS,
        "SKU,Description,Price,Launch date,Nov-23,Dec-23,Q4 2023,Jan-24,2024,Average\n"
        "A,Mug,4.5,2020-01-01,1,2,3,3,3,2\nB,Cup,2,2021-05-01,4,0,4,6,6,3.3",
    ),
    "newest first": (MONTHS, "Teil;Jän 24;Dez. 23;Nov. 23\nA;3;2;1\nB;6;-;4"),
    "month ends": (MONTHS, ",30/11/2023,31/12/2023,31/01/2024\nA,1,2,3\nB,4,0,6"),
    "compact months": (MONTHS, "item,202311,202312,202401\nA,1,2,3\nB,4,0,6"),
    "serial dates": (MONTHS, "item,45231,45261,45292\nA,1,2,3\nB,4,0,6"),
    "years above months": (
        MONTHS,
        "Sum of Qty,2023,,2024,\nRow Labels,Nov,Dec,Jan,Grand Total\n"
        "A,1,2,3,6\nB,4,0,6,10\nGrand Total,5,2,9,16",
    ),
    "units and value per month": (
        MONTHS,
        ",Nov-23,,Dec-23,,Jan-24,\nItem,Value,Qty,Value,Qty,Value,Qty\n"
        "A,10,1,20,2,30,3\nB,40,4,0,0,60,6",
    ),
    "months above units and value": (
        MONTHS,
        "Item,Nov-23,,Dec-23,,Jan-24,\n,Value,Qty,Value,Qty,Value,Qty\n"
        "A,10,1,20,2,30,3\nB,40,4,0,0,60,6",
    ),
    "measures in the headers": (
        MONTHS,
        "Item,Qty 2023-11,Qty 2023-12,Qty 2024-01,Revenue 2023-11,Revenue 2023-12,Revenue 2024-01\n"
        "A,1,2,3,10,20,30\nB,4,0,6,40,0,60",
    ),
    "year and month columns": (
        MONTHS,
        "Year,Month,Item,Sales\n2023,Nov,A,1\n2023,Dec,A,2\n2024,Jan,A,3\n"
        "2023,Nov,B,4\n2023,Dec,B,0\n2024,Jan,B,6",
    ),
    "year and week columns": (
        WEEKS,
        "Jahr,KW,A,B\n2023,51,1,4\n2023,52,2,0\n2024,1,3,6",
    ),
    "weeks like months": (WEEKS, "week,A,B\n2023-51,1,4\n2023-52,2,0\n2024-01,3,6"),
    "compact weeks": (WEEKS, "item,202351,202352,202401\nA,1,2,3\nB,4,0,6"),
    "week ending": (
        WEEKS,
        "Week ending,Weekday,A,B,Total\n2023-12-24,Sun,1,4,5\n2023-12-31,Sun,2,0,2\n"
        "2024-01-07,Sun,3,6,9\nTotal,,6,10,16",
    ),
    "quarters": (("quarter", "2023-07-01"), "item,Q3 2023,2023-Q4,1Q24\nA,1,2,3\nB,4,0,6"),
    "numbered": (("period", "1"), "item,1,2,3\nA,1,2,3\nB,4,0,6"),
    "a word in the corner": (("period", "1"), "Week,W1,W2,W3\nA,1,2,3\nB,4,0,6"),
    "nothing in the corner": (("period", "1"), ",1,2,3\nA,1,2,3\nB,4,0,6"),
    "numbered days": (("period", "7"), "id,dept_id,d_7,d_8,d_9\nA,x,1,2,3\nB,x,4,0,6"),
    "months with no year": (("period", "11"), "item,Nov,Dec,Jan\nA,1,2,3\nB,4,0,6"),
    "weeks with no year": (("period", "51"), "week,A,B\n51,1,4\n52,2,0\n1,3,6"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    first, text = TABLES[name]
    history = read(text)
    assert (cells(history), start(history)) == (TABLE, first)


def test_store_and_product_are_one_key():
    history = read("id,item_id,cat_id,store_id,d_1,d_2\nx,07,food,1,1,2\ny,07,food,2,3,4")
    assert list(history.keys.columns) == ["item_id", "store_id"]
    assert cells(history) == {"07/1": [1, 2], "07/2": [3, 4]}


def test_a_group_is_the_item_where_there_is_no_product():
    text = "Store,Dept,Date,Weekly_Sales\n" + "".join(
        f"1,{dept},2024-01-{day},{dept}\n" for dept in (1, 2) for day in (12, 19, 26)
    )
    assert table(text) == {"1/1": [1, 1, 1], "1/2": [2, 2, 2]}


def test_sizes_split_a_product_only_where_they_vary():
    header = "date,product,size,qty\n2024-01-01,tee,S,1\n"
    assert table(header + "2024-01-01,tee,M,2") == {"tee/S": [1], "tee/M": [2]}
    assert table(header + "2024-01-01,cap,M,2") == {"tee": [1], "cap": [2]}


def test_a_pivot_table_names_each_store_once():
    text = """
        Store,Product,Jan-24,Feb-24
        North,a,1,2
        ,b,3,4
        North Total,,4,6
        South,a,5,6
        ,b,7,8
        South Total,,12,14
        Grand Total,,16,20
    """
    expected = {"North/a": [1, 2], "North/b": [3, 4], "South/a": [5, 6], "South/b": [7, 8]}
    assert table(text) == expected


def test_a_row_per_item_and_year():
    history = read("item,year,Jan,Feb,Mar\na,2023,1,2,3\na,2024,4,5,")
    assert start(history) == ("month", "2023-01-01")
    assert cells(history) == {"a": [1, 2, 3, *[0] * 9, 4, 5]}


def test_the_months_of_such_a_row_may_have_a_word_beside_them():
    assert table("item,year,Qty Jan,Qty Feb\na,2024,1,2") == {"a": [1, 2]}


def test_item_codes_across_are_not_periods():
    assert table("date,1001,1002\n2024-01-01,1,2\n2024-01-02,3,4") == {
        "1001": [1, 3],
        "1002": [2, 4],
    }


@pytest.mark.parametrize("names", ["Item 1,Item 2", "P1,P2", "Table,Chair", "tea sales,pie sales"])
def test_item_names_across_may_look_like_other_things(names):
    text = f"date,{names},temperature\n2024-01-01,1,2,20\n2024-01-02,3,4,21"
    assert table(text) == dict(zip(names.split(","), [[1, 3], [2, 4]], strict=True))


def test_one_item_files():
    assert table("day,sales,price,visitors\n1,5,2.5,90\n2,6,2.5,80") == {"all": [5, 6]}
    assert table("month,bread\n2024-01,5\n2024-02,6") == {"bread": [5, 6]}
    assert table("Jan-24,Feb-24\n5,6") == {"all": [5, 6]}


def test_an_item_called_total_is_kept_unless_it_is_the_sum():
    text = "item,Jan-24,Feb-24\nColgate Total,1,2\nTotal,9,9\nmug,3,4\n"
    assert list(table(text)) == ["Colgate Total", "Total", "mug"]
    assert "'Total' is not the sum" in said(read(text))
    assert list(table("item,Jan-24,Feb-24\nTotal,4,6\ncup,1,2\nmug,3,4")) == ["cup", "mug"]
    dated = "month,item,qty\n2024-01,a,1\n2024-01,b,2\n2024-01,Total,3"
    assert table(dated) == {"a": [1], "b": [2]}


def test_a_total_under_an_unknown_word_gets_a_warning():
    assert "'Yhteensä' equals the sum" in said(read("item,1,2\na,1,2\nb,3,4\nc,1,1\nYhteensä,5,7"))


def test_a_new_item_in_the_last_row_is_no_footer():
    text = "item,Jan-24,Feb-24\nmug,1,2\nLarge blue cup,,\n\nPrepared for the board"
    assert table(text) == {"mug": [1, 2], "Large blue cup": [None, None]}


def test_the_summary_says_what_was_read():
    assert read(LOGS["german report"]).summary == (
        "Read as a transaction log: item 'Art.-Nr.'; date 'Belegdatum'; quantity 'Menge (Stk)'; "
        "not used: 'Bezeichnung', 'Umsatz'.",
        "2 items over 4 days, 2024-03-13 to 2024-03-16. "
        "A period with no row is zero (--missing-rows unobserved changes that).",
        "1 return set against earlier sales. "
        "Skipped: 2 title rows, 2 footer rows, 1 repeated header, 1 totals row ('Summe').",
    )


REGIONS = "week,sku,region,units\n" + "".join(
    f"{week},a,{region},{week}\n" for week in (1, 2, 3) for region in ("east", "west")
)


@pytest.mark.parametrize(
    ("text", "flag", "answer", "expected"),
    [
        (
            "date,item,qty ordered,qty sold\n2024-01-01,a,3,2",
            "--quantity-column",
            {"quantity_column": "Qty Sold"},
            {"a": [2]},
        ),
        (
            "date,item,amount\n2024-01-01,a,4.50\n2024-01-01,a,4.50",
            "--quantity-column none",
            {"quantity_column": "none"},
            {"a": [2]},
        ),
        (
            "month,item,revenue\n2024-01,a,450",
            "--quantity-column",
            {"quantity_column": "revenue"},
            {"a": [450]},
        ),
        (
            "begin,finish,item,qty\n2024-01-01,2024-01-05,a,1\n2024-01-02,2024-01-09,a,2",
            "--date-column",
            {"date_column": "begin"},
            {"a": [1, 2]},
        ),
        (
            "day,sky,qty\n" + "".join(f"{day},{'ab'[day % 2]},1\n" for day in range(8)),
            "--item-column none",
            {"item_column": ("none",)},
            {"all": [1] * 8},
        ),
        (
            "date,item,sales,waste qty\n2024-01-01,a,3,2",
            "--quantity-column",
            {"quantity_column": "sales"},
            {"a": [3]},
        ),
        (REGIONS, "--item-column sku", {"item_column": ("sku",)}, {"a": [2, 4, 6]}),
        (
            "date,zz,qty\n2024-01-01,17,1\n2024-01-01,18,2",
            "--item-column",
            {"item_column": ("zz",)},
            {"17": [1], "18": [2]},
        ),
        (
            "sku,Jan-24,Feb-24\na,1,2\na,3,",
            "--item-column sku",
            {"item_column": ("sku",)},
            {"a": [4, 2]},
        ),
        (
            "date,a,b\n2024-01-01,1,2\n2024-01-01,3,4",
            "--shape dates-down",
            {"shape": "dates-down"},
            {"a": [4], "b": [6]},
        ),
        ("month;qty\n1;1,234\n2;7", "--decimal", {"decimal": ","}, {"all": [1.234, 7]}),
    ],
)
def test_two_readings_stop_and_name_the_flag_that_settles_it(text, flag, answer, expected):
    assert flag in refusal(text)
    assert table(text, **answer) == expected
