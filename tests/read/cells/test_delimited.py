import csv
import random

import numpy as np
import pytest

from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.delimited import read_delimited
from newsvendor_cli.read.cells.header import HeaderSearch
from newsvendor_cli.read.cells.numbers import BAD, numbers
from tests.files.reading import read, said


@pytest.mark.parametrize(
    "text",
    [
        'sku,date,qty\n"A,2024-01-01,5\nPipe 12",2024-01-01,5\nC,2024-01-02,5\n',
        'date;sku;qty\r\n2024-01-01;"A;5\r\n2024-01-01;12" pipe;5\r\n2024-01-02;C;5\r\n',
    ],
)
def test_a_stray_quote_that_fuses_two_rows_is_warned_of(text):
    assert "row 2, column 'sku': the quote" in said(read(text))


def test_an_address_over_two_lines_is_no_stray_quote():
    text = 'date,qty,address\n2024-01-01,5,"Flat 1, High St,\nLeeds, UK"\n2024-01-02,5,x\n'
    assert not read(text).warnings


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("seed", range(4))
def test_blocks_read_side_by_side_give_the_rows_that_were_written(
    tmp_path, monkeypatch, seed, ending
):
    rng = random.Random(seed)
    notes = ["a", "b, c", 'a 12" pipe', "", *["two\nlines"] * (seed % 2)]
    rows = [
        [f"s{i}", str(i), rng.choice(notes)][: rng.choice([0, 2, *[3] * 9]) if seed < 2 else 3]
        for i in range(400)
    ]
    with (tmp_path / "s.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator=ending, quoting=csv.QUOTE_ALL)
        writer.writerows([["sku", "qty", "note"], *rows])
    monkeypatch.setattr(limits, "LINE_BYTES", 2000)
    content = (tmp_path / "s.csv").read_bytes()
    found = read_delimited(content, "", HeaderSearch("sku".__eq__), None, False)
    assert [[c.cell(i) for c in found.columns] for i in range(len(found))] == [
        [*row, "", "", ""][:3] for row in rows
    ]


@pytest.mark.parametrize(
    ("last", "value"),
    [("7", 7), ("", np.nan), ("NA", np.nan), ("2.5", 2.5), ("7 pcs", 7), ("0x10", BAD)],
)
@pytest.mark.parametrize("footer", ["", "\nEnd of report"])
def test_whole_numbers_under_the_dates_of_a_large_file_skip_the_text(
    monkeypatch, last, value, footer
):
    monkeypatch.setattr(limits, "LINE_BYTES", 2000)
    rows = [f"{i:04},{i % 9},{-i}" for i in range(999)]
    text = (
        "\n".join(["sku,2024-01,2024-02", *rows[:500], "", *rows[500:], f"0999,0,{last}"]) + footer
    )
    key, _, units = read_delimited(
        text.encode(), "", HeaderSearch("sku".__eq__), None, False
    ).columns
    assert key.cell(7) == "0007"
    expected = [*range(0, -500, -1), np.nan, *range(-500, -999, -1), value]
    np.testing.assert_array_equal(numbers(units, ".")[:1001], expected)
    assert units.typed_numbers == (last in ("7", "", "NA") and not footer)
