"""Damaged and random input ends in an answer or a refusal, and never in another error.

Refusing everything would meet that too. So each test also reads its sample undamaged, against the
values that were written, and requires both answers and refusals among the damaged copies.
"""

import gzip
import io
import random
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import InputError, load_config
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import from_arrow, from_cells
from newsvendor_cli.read.draws import read_numbers
from tests.files.reading import DATA, read, table

SEEDS = range(1)
MARKS = [
    *"\"',;\t|\r\n\0 -+./:()%$#=[]{}&*!<>\\ée²٣１−\ufeff\u2028",
    "\r\n",
    "\n\n",
    "\\U",
    "\\ud800",
]
WORDS = "0 1 12 31 53 007 2024 0000 9999 45292 20240131 1e9 1e999 nan inf W Q Jan KW T Z pm Total"
PIECES = [*MARKS, *WORDS.split(), "9" * 25, "2024-01-31", "12:30", "sep=", "%YAML 1.0\n", "---\n"]

TABLES = {
    "date,sku,qty\n2024-01-01,A,5\n2024-01-02,A,7\n2024-01-03 10:30,B,1\nTotal,,13\n": {
        "A": [5, 7, 0],
        "B": [0, 0, 1],
    },
    'Report\n\nsku;Jan 24;Feb 24;Mar 24\n"A;1";1,5;2;5\nB;1.200,5;;3\n': {
        "A;1": [1.5, 2, 5],
        "B": [1200.5, None, 3],
    },
    "week\ttea\tjam\n2024-W01\t1\t2\n2024-W02\t3\t4\n2024-W03\t5\t6\n": {
        "tea": [1, 3, 5],
        "jam": [2, 4, 6],
    },
    "year,month,item,units,in stock\n2023,12,A,1,yes\n2024,1,A,2,no\n2024,2,B,3,yes\n": {
        "A": [1, 2, 0],
        "B": [0, 0, 3],
    },
}
"""Each text, with the sales that it holds."""
CALCULATED = {"North/A": [1, 2], "North/B": [0, None], "South/A": [3, None], "South/B": [5, 6]}
CONFIG = '%YAML 1.1\n---\nsales: &a [1, 2]\nhorizon: !!int 3\nmodel: "poisson"\nrun: {a: [*a]}\n'


def mutated(rng, text):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice([*PIECES, ""]) + text[at + rng.choice([0, 0, 1, 4, 20]) :]
    return text


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
    return bytes(data[: rng.randrange(len(data))] if rng.random() < 0.1 else data)


def answers(reader, inputs):
    """Give what the reader makes of the inputs that it accepts. It must refuse some, not all."""
    accepted, refused = [], 0
    for each in inputs:
        try:
            accepted.append(reader(each))
        except InputError:
            refused += 1
    assert accepted and refused, f"{len(accepted)} were read and {refused} refused"
    return accepted


def check_sales(sources):
    for history in answers(lambda source: read(source, skip_bad_rows=True), sources):
        sales = history.panel.sales
        assert sales.size and not np.isinf(sales).any() and not (sales < 0).any()


@pytest.fixture(params=SEEDS)
def rng(request):
    return random.Random(request.param)


def saved(rng, text):
    """The text as some program might save it, which changes nothing that it says."""
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    text = rng.choice([text, text.rstrip(), text + "\n\n"])
    data = text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"]))
    return gzip.compress(data, mtime=0) if rng.random() < 0.1 else data


@pytest.mark.parametrize(("text", "truth"), TABLES.items(), ids=range(len(TABLES)))
def test_text_tables(rng, text, truth):
    for _ in range(8):
        assert table(saved(rng, text)) == truth
    copies = [saved(rng, mutated(rng, text)) for _ in range(25)]
    check_sales(damaged(rng, data) if data and rng.random() < 0.2 else data for data in copies)


def test_damage_to_one_quantity_never_changes_another(rng):
    def with_cell(cell):
        quoted = cell.replace('"', '""')
        return f'sku,2024-01,2024-02,2024-03\nA,1,2,3\nB,4,"{quoted}",6\nC,7,8,9\n'.encode()

    for found in answers(table, (with_cell(mutated(rng, "50")) for _ in range(60))):
        assert (found["A"], found["B"][2], found["C"]) == ([1, 2, 3], 6, [7, 8, 9])


@pytest.mark.parametrize("kind", ["parquet", "xls", "xlsx"])
def test_binary_tables(rng, kind):
    if kind == "parquet":
        text, truth = list(TABLES.items())[-1]
        data = pd.read_csv(io.StringIO(text)).to_parquet()
    else:
        data, truth = (DATA / "workbooks" / f"calculated.{kind}").read_bytes(), CALCULATED
    assert table(data, skip_bad_rows=True) == truth
    check_sales(damaged(rng, data) for _ in range(40))


def test_a_workbooks_xml(rng):
    with zipfile.ZipFile(DATA / "workbooks" / "calculated.xlsx") as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}

    def zipped(changed):
        with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
            for part, xml in parts.items():
                book.writestr(part, mutated(rng, xml) if part == changed else xml)
        return data.getvalue()

    assert table(zipped(None), skip_bad_rows=True) == CALCULATED
    names = ["xl/workbook.xml", *["xl/worksheets/sheet1.xml"] * 4]
    check_sales(zipped(rng.choice(names)) for _ in range(30))


def test_dates(rng):
    formats = ["%Y-%m-%d", "%d.%m.%Y %H:%M", "%m/%d/%y", "%d %b %Y", "%Y%m%d", "%G-W%V-%u"]
    cases = []
    for _ in range(200):
        days = [date(2024, 1, 13) + timedelta(rng.randrange(16)) for _ in range(3)]
        spelt = rng.choice(formats)
        texts = [day.strftime(spelt) for day in days]
        clean = read_dates(from_cells("date", texts), None, "")
        assert clean.days.tolist() == [(day - date(1970, 1, 1)).days for day in days]
        odd = [mutated(rng, rng.choice([text, ""])) for text in texts]
        stated = rng.choice([None, None, spelt, mutated(rng, spelt)])
        cases.append((from_cells("date", [texts[0], *odd]), stated))
    for dates in answers(lambda case: read_dates(*case, ""), cases):
        assert len(dates.moments) == 4


def test_a_number_reads_the_same_in_a_short_column_and_a_long_one(rng):
    texts = [mutated(rng, rng.choice(["1,234.5", "12", "(3)", "1e3", ""])) for _ in range(1000)]

    def values(cells, mark):
        column = from_arrow("qty", from_cells("", cells).values)
        return numbers(column, mark)[from_cells("", cells).codes]

    assert values(["1,234.5", "12", "(3)", "1e3"], ".").tolist() == [1234.5, 12, -3, 1000]
    for mark in ".,":
        whole = values(texts, mark)
        assert not (np.abs(whole[whole != BAD]) > 1e15).any()
        pieces = [values(texts[start : start + 50], mark) for start in range(0, 1000, 50)]
        np.testing.assert_array_equal(whole, np.concatenate(pieces))


def test_files_of_draws(rng, tmp_path):
    def numbers(data):
        (tmp_path / "draws").write_bytes(data)
        return read_numbers(tmp_path / "draws")

    text = "# draws\nchain,demand\n1,30\n1,28.5\n2,31\n"
    np.save(array := io.BytesIO(), np.arange(5.0))
    assert numbers(text.encode()).tolist() == [30, 28.5, 31]
    assert numbers(array.getvalue()).tolist() == [0, 1, 2, 3, 4]
    for copies in (
        [mutated(rng, text).encode() for _ in range(30)],
        [damaged(rng, array.getvalue()) for _ in range(30)],
    ):
        assert all(np.isfinite(draws).all() for draws in answers(numbers, copies))


def test_configs(rng, tmp_path):
    def keywords(text):
        (tmp_path / "c.yaml").write_bytes(text.encode())
        return load_config(tmp_path / "c.yaml")

    assert keywords(CONFIG) == {"sales": (1, 2), "horizon": 3, "model": "poisson"}
    for found in answers(keywords, (mutated(rng, CONFIG) for _ in range(200))):
        assert set(found) <= {"sales", "horizon", "model"}
