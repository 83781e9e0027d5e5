import gzip
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells import limits
from tests.files.reading import DATA, cells, read, refusal, said, table

HEADER = "date,item,qty\n"
DAYS = HEADER + "".join(f"2024-01-{day:02},a,1\n" for day in range(1, 21, 2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", "is empty"),
        (HEADER, "a header but no rows"),
        ("item,Jan-24,Feb-24", "a header but no rows"),
        (random.Random(0).randbytes(5000), "binary file"),
        (bytes(5000), "binary file"),
        (b"%PDF-1.7\nsome words", "binary file"),
        (b"<html><table>", "web page"),
        (b'[{"a": 1}]', "JSON"),
        (b"PK\x03\x04 broken", "not a workbook"),
        (b"\xd0\xcf\x11\xe0 broken", "not a workbook"),
        (b"PAR1\x15 broken", "damaged Parquet"),
        (gzip.compress(DAYS.encode())[:-12], "damaged gzip"),
        (b"a" * (limits.LINE_BYTES + 1), "row longer than 4 MB"),
        ("item,qty\na,1", "--date-column"),
        (Path("no such file.csv"), "Cannot read no such file.csv"),
        (DATA, "is a folder"),
        (HEADER + "2024-01-01,a,", "'qty' is empty"),
        (HEADER + "2024-01-01,a,1\n2024-01-02,,1", "names no item"),
        (pd.DataFrame(), "no rows"),
        (HEADER + "2024-01-01,a,1,200\n2024-01-02,a,1\n2024-01-03,a,1", "row 2: '200' lies beyond"),
        (
            'date,qty,item\n2024-01-01,1,"pipe\n2024-01-02,2,a\n2024-01-03,3,b',
            "row 2, column 'item': the quote",
        ),
        (DAYS + "2024-02-30,a,1", "row 12, column 'date': '2024-02-30' is not a date"),
        (DAYS + "2024-02-01,,1", "row 12, column 'item': a blank names no item"),
        (DAYS + "2024-02-01,a,inf", "'inf' is not a number"),
        (DAYS + "2024-02-01,a,1e99", "'1e99' is not a number"),
        (DAYS + "9999-12-31,a,1", "row 12, column 'date': '9999-12-31' is far from"),
        (DAYS + "1970-01-01,a,1", "'1970-01-01' is far from"),
        (DAYS + "2042-01-05,a,1", "'2042-01-05' is far from"),
        (
            "item,2024-01-01,2024-01-02,9999-12-31\na,1,2,3",
            "header '9999-12-31' of column 4 is far",
        ),
        ("item,Jan-24,Fbe-24,Mar-24\na,1,2,3", "header 'Fbe-24'"),
        ("item,2024-02-28,2024-02-29,2024-02-30\na,1,2,3", "header '2024-02-30'"),
        ("item,Jan-24,Feb-24,Jan 2024\na,1,2,3", "two columns for one period"),
        ("date,a,a\n2024-01-01,1,2", "two columns called 'a'"),
        ("week,item,qty,sold_out\n1,a,1,maybe", "'maybe' is not yes or no"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"item_column": ("itme",)}, "Did you mean 'item'?"),
        ({"item_column": ("qty",), "quantity_column": "qty"}, "two roles"),
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"separator": "ab"}, "must be one character"),
        ({"date_format": "soon"}, "is not a date format"),
    ],
)
def test_bad_flags(options, message):
    assert message in refusal(DAYS, **options)


def test_the_first_bad_cell_is_named_by_its_row_in_the_file_and_the_rest_counted():
    text = "Report\n\n" + HEADER + "2024-01-01,a,1\n\n2024-01-02,a\n2024-01-03,a,1O\nnever,a,?"
    assert "row 7, column 'qty': '1O' is not a number. 2 other cells" in refusal(text)


def test_skipping_bad_rows_reports_them():
    text = HEADER + "2024-01-01,a,1\n2024-01-02,a,1O\n2024-01-03,a,2\n9999-01-01,a,1\n1,2,3,4"
    history = read(text, skip_bad_rows=True)
    assert cells(history) == {"a": [1, 0, 2]}
    assert "'1O'" in said(history)
    assert "1 overlong row, 2 bad rows" in said(history)


def test_a_skipped_cell_of_a_table_is_not_a_zero():
    assert table("item,1,2\na,x,2", skip_bad_rows=True, blank="zero") == {"a": [None, 2]}
    assert table("day,a,b\n1,x,2\n2,3,4\n3,5,6", skip_bad_rows=True)["a"] == [None, 3, 5]
    full = "month,item,qty\n2024-01,a,5\n2024-02,a,1O\n2024-03,a,7"
    assert table(full, skip_bad_rows=True) == {"a": [5, None, 7]}


def test_a_mistyped_header_that_is_skipped_is_named():
    assert "Skipped sales.csv: the header 'Fbe-24'" in said(
        read("item,Jan-24,Fbe-24,Mar-24\na,1,2,3", skip_bad_rows=True)
    )


def test_a_long_pause_is_no_stray_date():
    resumed = DAYS + DAYS.removeprefix(HEADER).replace("2024", "2027")
    assert sum(table(resumed)["a"]) == 20
    assert sum(table(DAYS + "2027-01-01,a,1", missing_rows="zero")["a"]) == 11
    assert "2023-06-01 is far from" in said(read(DAYS + "2023-06-01,a,1"))


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("FILE_BYTES", "MB of data"),
        ("ROWS", "more than 2 rows"),
        ("COLUMNS", "more than 2 columns"),
        ("PERIODS", "spans 19 periods"),
        ("ITEM_PERIODS", "longer --period"),
    ],
)
def test_size_limits(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    assert message in refusal(DAYS)


def test_a_file_that_unpacks_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", limits.MEGABYTE)
    assert "MB of data" in refusal(gzip.compress(b"2024-01-01,a,1\n" * 200_000))


def test_damaged_files_are_read_or_refused_but_never_crash():
    rng = random.Random(1)
    originals = [path.read_bytes() for path in sorted((DATA / "files").iterdir())]
    read_well = 0
    for _ in range(150):
        content = bytearray(rng.choice(originals))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(content))
            content[place : place + rng.randint(0, 5)] = rng.choices(b'\n,;"-.09a\xe4', k=2)
        with suppress(InputError):
            sales = read(bytes(content), skip_bad_rows=rng.random() < 0.5).panel.sales
            assert (np.isnan(sales) | (np.isfinite(sales) & (sales >= 0))).all()
            read_well += 1
    assert read_well > 30
