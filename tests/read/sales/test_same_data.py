"""The same data gives the same history, in any shape, spelling and format, and at any cut."""

import csv
import gzip
import io
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli.read.cells import limits
from tests.files.reading import DATA, cells, read, refusal, sales, start, table

DAYS = pd.date_range("2023-12-28", periods=6)
TRUTH = {
    "007": [1200.5, 0, 3, 4, 0, 15000],
    'Käse, "alt"': [2, 2, 0.25, 0, 1, 1],
    "NA": [0, 0, 0, 7, 8, 9],
}

DATES = ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%B %d, %Y"]
DATES += ["%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%a %d/%m/%Y", "%d%b%Y", "%m/%d/%Y %I:%M %p"]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]


def rewritten(rng):
    date_format, (decimal, thousands) = rng.choice(DATES), rng.choice(MARKS)
    case, pad = rng.choice([str.lower, str.upper, str.title]), rng.choice(["", " "])
    days = [day.strftime(date_format) for day in DAYS]
    marks = str.maketrans({".": decimal, ",": thousands})
    units = {item: [f"{n:,.2f}".translate(marks) for n in row] for item, row in TRUTH.items()}
    header, rows = rng.choice(
        [
            ([case("item"), *days], [[item, *row] for item, row in units.items()]),
            (
                [case("date"), *units],
                [list(row) for row in zip(days, *units.values(), strict=True)],
            ),
            (
                [case(name) for name in ("qty", "sku", "date")],
                [
                    [n, item, day]
                    for item in units
                    for n, day in zip(units[item], days, strict=True)
                ],
            ),
        ]
    )
    rng.shuffle(rows)
    rows.insert(rng.randrange(len(rows)), [])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    title = rng.choice([[], [["Sales report"], []], [["From", days[0]], ["To", days[-1]], []]])
    writer.writerows([f"{pad}{cell}{pad}" for cell in row] for row in [*title, header, *rows])
    content = text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )
    return rng.choice([content, gzip.compress(content)])


@pytest.mark.parametrize("seed", range(60))
def test_any_spelling(seed):
    history = read(rewritten(random.Random(seed)))
    assert (cells(history), start(history)) == (TRUTH, ("day", "2023-12-28"))


DOWN = pd.DataFrame(TRUTH, index=DAYS)
LONG = DOWN.rename_axis(index="date", columns="item").stack().rename("qty").reset_index()
FRAMES = {
    "dates in the index": DOWN,
    "timestamps as headers": DOWN.T,
    "periods in the index": DOWN.to_period("D"),
    "long": LONG,
    "key in the index": LONG.set_index(["item", "date"]),
    "shuffled": LONG.sample(frac=1, random_state=0),
    "pivoted": LONG.pivot_table(index="item", columns="date", values=["qty"]),
    "other types": LONG.astype({"item": "category", "qty": "Float32"}).assign(
        date=LONG["date"].dt.date
    ),
    "time zone": LONG.assign(date=LONG["date"].dt.tz_localize("Asia/Tokyo")),
    "mixed objects": LONG.assign(qty=[str(n) if n % 2 else n for n in LONG["qty"]]),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name):
    before = FRAMES[name].copy()
    history = read(FRAMES[name])
    assert (cells(history), start(history)) == (TRUTH, ("day", "2023-12-28"))
    pd.testing.assert_frame_equal(FRAMES[name], before)


@pytest.mark.parametrize("name", ["dates in the index", "periods in the index", "other types"])
def test_parquet(tmp_path, name):
    FRAMES[name].to_parquet(tmp_path / "sales.parquet")
    assert table(tmp_path / "sales.parquet") == TRUTH


@pytest.mark.parametrize("name", ["dates in the index", "timestamps as headers", "long"])
def test_xlsx(tmp_path, name):
    FRAMES[name].to_excel(tmp_path / "sales.xlsx", startrow=2, startcol=1, engine="xlsxwriter")
    assert table(tmp_path / "sales.xlsx") == TRUTH


def test_xls():
    assert table(DATA / "legacy.xls") == {"007": [2, 0, 0, 3], "1001": [0, 1.5, 0, 0]}


def test_the_one_sheet_of_sales_is_found_and_two_need_a_flag(tmp_path):
    path = tmp_path / "book.xlsx"
    for copies in (1, 2):
        with pd.ExcelWriter(path, engine="xlsxwriter") as book:
            pd.DataFrame({"item": ["a"], "price": [2]}).to_excel(book, sheet_name="Prices")
            for copy in range(copies):
                (DOWN * (copy + 1)).to_excel(book, sheet_name=f"Shop {copy + 1}")
        assert table(path) == TRUTH if copies == 1 else "--sheet" in refusal(path)
    assert table(path, sheet="shop 2")["NA"] == [0, 0, 0, 14, 16, 18]
    assert "'Prices', 'Shop 1'" in refusal(path, sheet="Other")


def test_faults_in_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as book:
        DOWN.to_excel(book, sheet_name="Sales")
        book.sheets["Sales"].write_formula("B3", "=1/0", None, "#DIV/0!")
    assert "row 3, column '007': '#DIV/0!'" in refusal(tmp_path / "book.xlsx")


def test_standard_input(monkeypatch):
    piped = io.BytesIO(gzip.compress(LONG.to_csv(index=False).encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert table(Path("-")) == TRUTH


def test_a_stated_encoding():
    content = "item,1,2\nХлеб,1,2".encode("cp1251")
    assert "--encoding" in read(content).warnings[0]
    assert table(content, encoding="cp1251") == {"Хлеб": [1, 2]}


def random_log(seed, rows=150):
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.integers(0, 45 * 1440, rows))
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2024-01-03") + pd.to_timedelta(minutes, unit="min"),
            "item": [f"item {rng.integers(1 + row // 20)}" for row in range(rows)],
            "qty": rng.choice([1, 2, 3, 8, -1, -2, -8], rows),
            "sold_out": rng.random(rows) < 0.1,
        }
    )


def test_a_file_of_many_blocks_with_ragged_rows(monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 2048)
    log = random_log(0, rows=600)
    lines = log.to_csv(index=False).splitlines()
    ragged = [line + "," * (number % 50 == 7) for number, line in enumerate(lines)]
    assert table("\n".join(ragged)) == table(log)
    ragged[507] = "never,x,1"
    assert "row 508," in refusal("\n".join(ragged))


@pytest.mark.parametrize(("seed", "period"), [(0, "day"), (1, "week"), (2, "month")])
def test_a_replay_equals_the_file_cut_there(seed, period):
    log = random_log(seed)
    replay = sales(log, period=period)
    whole = replay.history()
    for periods in range(1, whole.panel.periods, 1 + whole.panel.periods // 8):
        past = replay.history(periods)
        cut = read(log, period=period, until=whole.panel.calendar.label(past.last))
        assert past.last == cut.last == whole.panel.calendar.starts(periods) - 1
        assert list(cells(past).items()) == list(cells(cut).items())
        assert past.keys.equals(whole.keys.iloc[past.ids].reset_index(drop=True))
        np.testing.assert_array_equal(past.panel.exposure, cut.panel.exposure)
        np.testing.assert_array_equal(past.panel.sold_out, cut.panel.sold_out)
        np.testing.assert_array_equal(past.purchases.quantity, cut.purchases.quantity)


def test_a_replay_of_a_wide_table_knows_no_later_return():
    replay = sales("item,1,2,3\na,5,2,-5\nb,,,1")
    assert cells(replay.history(2)) == {"a": [5, 2], "b": [None, None]}
    assert cells(replay.history()) == {"a": [0, 2, 0], "b": [None, None, 1]}


def test_the_order_of_a_logs_rows_plays_no_part():
    log = random_log(3).assign(
        date=lambda log: log["date"].dt.normalize(), qty=lambda log: log["qty"] / 10
    )
    assert table(log.sample(frac=1, random_state=1)) == table(log)
