"""Blanks, missing rows, periods, cut-offs, codes and stock-outs."""

import numpy as np
import pandas as pd
import pytest

from tests.files.reading import cells, read, refusal, said, start, table

FULL = [f"{week},old,{week % 3}" for week in range(1, 9)] + [f"{w},new,4" for w in range(5, 8)]


def long(rows):
    return "\n".join(["week,item,units", *rows])


def test_blanks():
    text = "item,1,2,3\na,,n/a,3"
    assert table(text) == {"a": [None, None, 3]}
    assert table(text, blank="zero") == {"a": [0, 0, 3]}
    assert table(long(["1,a,2", "2,a,", "3,a,1"])) == {"a": [2, None, 1]}


def test_a_dash_is_zero_unless_zeros_are_written():
    assert table("item,1,2\na,-,3") == {"a": [0, 3]}
    assert table("item,1,2,3\na,-,3,0") == {"a": [None, 3, 0]}


def test_a_table_that_writes_its_zeros_out_has_spans():
    assert table(long(FULL))["new"] == [None] * 4 + [4, 4, 4, None]
    assert table(long(FULL), missing_rows="zero")["new"] == [0] * 4 + [4, 4, 4, 0]


@pytest.mark.parametrize(
    "rows", [[*FULL, "3,old,1"], [*FULL, "12,old,1"], [*FULL, "2,other,1"], FULL[:3] + FULL[4:]]
)
def test_one_stray_row_does_not_flip_the_rule(rows):
    assert table(long(rows))["new"][:5] == [None] * 4 + [4]


def test_one_zero_does_not_make_a_log_a_full_table():
    rows = ["1,a,1", "2,a,0", "5,a,1", "9,a,1", "4,b,2", "7,b,1"]
    assert table(long(rows))["b"] == [0, 0, 0, 2, 0, 0, 1, 0, 0]
    unobserved = table(long(rows), missing_rows="unobserved")["b"]
    assert unobserved == [None, None, None, 2, None, None, 1, None, None]


@pytest.mark.parametrize(
    ("extra", "times", "first"),
    [
        ("note", ["", "", "", " 10:30"], None),
        ("note", [" 09:00", " 15:00", " 11:00", " 10:30"], 0),
        ("invoice", [""] * 4, 0),
    ],
)
def test_times_of_day_or_receipts_make_a_log(extra, times, first):
    rows = zip((1, 2, 3, 3), times, "aaab", strict=True)
    lines = [f"2024-01-0{day}{time},{item},1,x" for day, time, item in rows]
    assert table("\n".join([f"date,item,qty,{extra}", *lines]))["b"] == [first, first, 1]


def test_missing_columns_of_a_wide_table():
    text = "item,2024-01-01,2024-01-02,2024-01-04\na,1,2,3"
    assert table(text) == {"a": [1, 2, 0, 3]}
    assert table(text, missing_rows="unobserved") == {"a": [1, 2, None, 3]}


def dated(*dates):
    return "date,item,qty\n" + "".join(f"{date},{item},1\n" for date in dates for item in "ab")


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (("2024-01-03", "2024-01-10", "2024-01-17"), ("week", "2024-01-03")),
        (("2024-01-01", "2024-01-15", "2024-01-29", "2024-02-12"), ("2-week period", "2024-01-01")),
        (("2024-01-01", "2024-02-01", "2024-04-01"), ("month", "2024-01-01")),
        (("2024-01-15", "2024-02-15", "2024-03-15"), ("month", "2024-01-01")),
        (("2024-01-31", "2024-02-29", "2024-03-29", "2024-04-30"), ("month", "2024-01-01")),
        (("2024-03-31", "2024-06-30", "2024-09-30"), ("quarter", "2024-01-01")),
        (("2024-01-03", "2024-01-10", "2024-01-16"), ("day", "2024-01-03")),
        (("2024-01-06 09:00", "2024-01-13 15:00", "2024-01-20 11:00"), ("day", "2024-01-06")),
    ],
)
def test_the_files_own_period(dates, expected):
    assert start(read(dated(*dates))) == expected


def test_one_date_off_the_grid_does_not_turn_weeks_into_days():
    history = read(dated(*pd.date_range("2024-01-01", periods=5, freq="7D")) + "2024-01-10,a,5")
    assert cells(history)["a"] == [1, 6, 1, 1, 1]
    assert "2024-01-10" in history.warnings[0]


def test_part_periods_count_for_their_share_of_days():
    history = read(dated("2024-01-04", "2024-01-09", "2024-01-16"), period="week")
    assert start(history) == ("week", "2024-01-01")
    assert history.panel.exposure.tolist() == [4 / 7, 1, 2 / 7]
    months = read(dated("2024-02-10", "2024-03-02"), period="month")
    assert months.panel.exposure.tolist() == [20 / 29, 2 / 31]


def test_a_longer_period_adds_a_table_up():
    days = pd.date_range("2024-01-01", periods=21)
    frame = pd.DataFrame({"a": 1.0, "b": 2.0}, index=days)
    frame.iloc[7:9, 1] = frame.iloc[14:18, 1] = np.nan
    assert table(frame, period="week") == {"a": [7, 7, 7], "b": [14, 14, None]}
    weeks = "item,2024-01-22,2024-01-29,2024-02-05\na,7,14,7"
    assert table(weeks, period="month") == {"a": [13, 15]}


def test_a_shorter_period_is_refused():
    assert "cannot be split" in refusal("item,Jan-24,Feb-24\na,1,2", period="week")
    assert "--period does not apply" in refusal("item,1,2\na,1,2", period="week")


def test_until_ignores_later_rows_and_time_runs_to_it():
    text = "date,item,qty\n2024-01-01,a,5\n2024-01-09,a,-5\n2024-01-09,b,oops\n9999-12-31,a,1"
    assert table(text, until="2024-01-03") == {"a": [5, 0, 0]}
    assert table(dated("2024-01-01", "2024-01-02"), until="2025-01-01")["a"] == [1, 1]
    assert "nothing up to --until" in refusal(text, until="2023-01-01")
    assert "--until 'soon'" in refusal(text, until="soon")


def test_until_in_tables():
    ends = "item,2024-01-31,2024-02-29,2024-03-31,2024-04-30\na,1,2,3,4"
    assert table(ends, until="2024-03-15") == table(ends, until="2024-02") == {"a": [1, 2]}
    assert table("item,1,2,3\na,1,2,3", until="2") == {"a": [1, 2]}


def test_exclude_keeps_the_time_of_the_whole_file():
    text = "date,item,qty\n2024-01-01,a,1\n2024-01-03,POST1,n.b.\n2024-01-02,[x],1"
    history = read(text, exclude=("POST*", "[x]", "zz"))
    assert cells(history) == {"a": [1, 0, 0]}
    assert history.warnings == ("--exclude 'zz' fits no item.",)
    assert "no sales left" in refusal(text, exclude=("*",))


def test_codes_that_differ_in_case():
    text = "sku,1,2\nab,1,2\nAB,3,4"
    assert table(text) == {"ab": [1, 2], "AB": [3, 4]}
    assert "--ignore-case" in said(read(text))
    assert table(text, ignore_case=True) == {"ab": [4, 6]}


@pytest.mark.parametrize("twin", ["AB.", "ＡＢ"])
def test_codes_that_are_nearly_the_same_are_named(twin):
    assert f"'AB' and '{twin}' are kept apart" in said(read(f"sku,1,2\nAB,1,2\n{twin},3,4"))


def test_an_accent_is_the_same_however_it_is_stored():
    assert table(long(["1,caf\u00e9,1", "2,cafe\u0301,2"])) == {"café": [1, 2]}


def test_purchases_are_the_rows_that_still_sold_something():
    text = "date,item,qty\n2024-01-01,a,5\n2024-01-01,b,2\n2024-01-09,a,4\n2024-01-10,a,-5"
    bought = read(text, period="week").purchases
    assert sorted(zip(bought.item, bought.period, bought.quantity, strict=True)) == [
        (0, 1, 4),
        (1, 0, 2),
    ]
    assert read(long(FULL)).purchases is None


def test_the_time_of_day_says_which_sale_came_before_a_return():
    text = """
        date,time,item,qty
        2024-01-01,9:00 AM,a,2
        2024-01-02,1:00 PM,a,2
        2024-01-02,11:00 AM,a,(2)
        2024-01-02,11:00 AM,b,-1
    """
    history = read(text)
    assert cells(history) == {"a": [0, 2], "b": [0, 0]}
    assert "1 left unmatched, in whole or part (1 unit)" in said(history)


def test_negative_cells_of_a_wide_table_are_returns():
    assert table("item,1,2,3,4\na,5,3,-4,1") == {"a": [4, 0, 0, 1]}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sold_out", "no,YES,"),
        ("Stockout", "0,1,0"),
        ("In stock", "TRUE,FALSE,TRUE"),
        ("availability", "In stock,Out of stock,In stock"),
        ("Closing stock", "4,0,12"),
        ("Bestand", "4,-1,12"),
    ],
)
def test_stock_out_columns(name, values):
    rows = [f"{week},a,5,{value}" for week, value in enumerate(values.split(","), start=1)]
    history = read("\n".join([f"week,item,units,{name}", *rows]))
    assert history.panel.sold_out.tolist() == [[False, True, False]]
    assert cells(history) == {"a": [5, 5, 5]}


def test_todays_stock_on_every_row_is_no_history():
    assert read("week,item,units,stock\n1,a,5,0\n2,a,6,0").panel.sold_out is None


def test_named_stock_columns():
    text = "week,item,units,rest\n1,a,5,0\n2,a,6,3"
    assert read(text, closing_stock_column="rest").panel.sold_out.tolist() == [[True, False]]
    assert read(text, sold_out_column="rest").panel.sold_out.tolist() == [[False, True]]


SALES = "Store,Product,2024-01-01,2024-01-08,2024-01-15\n1,a,1,,3\n1,b,4,5,6\n2,a,7,8,9"


@pytest.mark.parametrize(
    "text",
    [
        "product,store,2024-01-22,2024-01-15,2024-01-08,2024-01-01\nb,1,0,0,1,1\na,1,1,1,0,0",
        "store,product,date,in_stock\n1,a,2024-01-01,no\n1,a,2024-01-08,no\n1,b,2024-01-15,no",
    ],
)
def test_an_in_stock_file_is_matched_by_key_and_period(tmp_path, text):
    (path := tmp_path / "stock.csv").write_text(text)
    history = read(SALES, in_stock=path)
    assert np.argwhere(history.panel.sold_out).tolist() == [[0, 0], [1, 2]]
    assert "only in the sales, and taken to be always in stock: '2,a'" in said(history)


def test_daily_stock_outs_mark_their_week():
    stock = pd.DataFrame({"a": True, "b": True}, index=pd.date_range("2024-01-01", periods=16))
    stock.loc["2024-01-10", "b"] = False
    history = read(dated("2024-01-01", "2024-01-09", "2024-01-16"), period="week", in_stock=stock)
    assert np.argwhere(history.panel.sold_out).tolist() == [[1, 1]]


def test_an_in_stock_file_for_something_else_is_refused():
    other = pd.DataFrame({"Store": [9], "Product": ["z"], "2024-01-01": [1], "2024-01-08": [1]})
    assert "shares no item" in refusal(SALES, in_stock=other)
    later = pd.DataFrame({"Store": [1], "Product": ["a"], "2025-01-06": [1], "2025-01-13": [1]})
    assert "shares no period" in refusal(SALES, in_stock=later)


def test_a_comparison_reads_decimal_commas():
    log = "Datum;Artikel;Menge;Preis\n01.03.2025;a;2;1,20\n13.03.2025;a;3;0,00\n14.03.2025;a;4;2"
    assert sum(table(log, where="Preis>0")["a"]) == 6
    assert sum(table(log, where="Preis>1,5")["a"]) == 4


def test_months_are_not_put_in_a_fiscal_year_as_if_it_began_in_january():
    months = ["Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar"]
    wide = "sku,Year,{}\na,2023" + ",1" * 12 + "\na,2024" + ",2" * 12
    assert "fiscal years" in refusal(wide.format(",".join(months)))
    assert table(wide.format(",".join(sorted(months)))) == {"a": [1] * 12 + [2] * 12}
    long = "sku,Fiscal Year,{},qty\n" + "".join(f"a,2024,{m},{m}\n" for m in range(1, 13))
    assert "fiscal years" in refusal(long.format("Month"))
    named = "sku,Fin Year,Period,qty\n" + "".join(f"a,2024,{month},1\n" for month in months)
    assert "fiscal years" in refusal(named)
    assert table(long.format("Period")) == {"a": [*range(1, 13)]}


def test_whole_units_stay_whole_in_longer_periods_and_a_few_days_beat_none():
    weeks = "sku,2025-01-20,2025-01-27,2025-02-03\na,7,10,7\nb,7,10.5,7"
    assert table(weeks, period="month") == {"a": [14, 10], "b": [14.5, 10]}
    days = "sku," + ",".join(f"2025-01-{day:02}" for day in range(6, 13)) + "\na,,,,,,3,4"
    assert table(days, period="week") == {"a": [24]}
