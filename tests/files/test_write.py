import gzip
import io
import re
import sys
import unicodedata
import zipfile
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import example, given, settings
from hypothesis import strategies as st

from newsvendor_cli.errors import InputError
from newsvendor_cli.write import workbook
from newsvendor_cli.write.tables import file_names, sheet_names, write_table
from tests.files.reading import read

FRAME = pd.DataFrame(
    {
        "=item": ["007", "=1+1", 'a,"b"', "Käse"],
        "order": [3.0, np.nan, 1e15, -0.0],
        "profit": [0.1, -2.5, 1 / 3, np.inf],
        "note": ["", None, "sold out; check", "@home"],
    }
)
TEXT = '''\
'=item,order,profit,note
007,3,0.1,
'=1+1,,-2.5,
"a,""b""",1000000000000000,0.3333333333333333,"sold out; check"
Käse,0,inf,'@home
'''


def test_csv(tmp_path, capfdbinary):
    write_table(FRAME, tmp_path / "out.CSV")
    write_table(FRAME, None)
    assert (tmp_path / "out.CSV").read_bytes() == capfdbinary.readouterr().out == TEXT.encode()


def test_no_rows_give_a_header(tmp_path):
    write_table(FRAME[:0], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "'=item,order,profit,note\n"


@pytest.mark.parametrize("extension", [".tsv.gz", ".xlsx", ".parquet"])
def test_the_bytes_depend_on_neither_the_name_nor_the_time(tmp_path, extension):
    one, other = tmp_path / f"one{extension}", tmp_path / f"other{extension}"
    write_table(FRAME, one)
    write_table(FRAME, other)
    assert one.read_bytes() == other.read_bytes()
    if extension == ".tsv.gz":
        assert one.read_bytes()[4:8] == bytes(4)
        assert gzip.decompress(one.read_bytes()).startswith(b"'=item\torder")


def test_floats_round_trip(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=70_000) * 10.0 ** rng.integers(-30, 30, 70_000)})
    write_table(frame, tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().split()
    assert list(map(float, lines[1:])) == frame["x"].tolist()


@pytest.mark.parametrize("extension", [".csv", ".tsv", ".csv.gz", ".xlsx", ".parquet"])
def test_codes_come_back_as_they_went_in(tmp_path, extension):
    codes = ["007", "1E5", "NA", "=1+1", "'=1", "-5", "@a", "'tis", "a\nb", "{=1}", "http://a.b"]
    path = tmp_path / f"out{extension}"
    write_table(pd.DataFrame({"item": codes, "2024-01": 1, "2024-02": 2}), path)
    assert read(path).keys["item"].tolist() == codes


def test_a_workbook_has_no_formula(tmp_path):
    write_table(FRAME, tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        sheet = book.read("xl/worksheets/sheet1.xml")
    assert b"<t>=1+1</t>" in sheet
    assert b"<f>" not in sheet


@settings(derandomize=True, deadline=None)
@given(st.text("'=+-@a1", min_size=1, max_size=5))
def test_the_apostrophe_is_exactly_reversible(tmp_path_factory, text):
    path, code = tmp_path_factory.mktemp("guarded") / "out.csv", f"{text}x"
    write_table(pd.DataFrame({"item": [code], "2024-01": 1, "2024-02": 2}), path)
    assert not path.read_text().splitlines()[1].startswith(tuple("=+-@"))
    assert read(path).keys["item"].tolist() == [code]


def test_more_rows_than_a_sheet_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    with pytest.raises(InputError, match=r"holds 3 rows .* \.parquet"):
        write_table(FRAME, tmp_path / "out.xlsx")


@pytest.mark.parametrize("name", ["out", "out.xls", "out.gz", "out.xlsx.gz", "out.json"])
def test_unknown_extensions(run, name):
    assert "must end in .csv" in run.refusal("plan sales.csv --service-level 0.9 --out", name)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("extension", [".csv", ".csv.gz", ".xlsx", ".parquet"])
def test_a_full_disk_is_an_os_error(tmp_path, extension):
    (path := tmp_path / f"out{extension}").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space left"):
        write_table(FRAME, path)


def test_a_byte_order_mark_only_on_request(tmp_path):
    write_table(FRAME, tmp_path / "out.csv", bom=True)
    assert (tmp_path / "out.csv").read_bytes() == TEXT.encode("utf-8-sig")


def test_control_codes_reach_a_pipe_but_no_terminal(capfdbinary, monkeypatch):
    frame = pd.DataFrame({"item": ["\x1b[2Jré\x9b\u202e"]})
    write_table(frame, None)
    assert capfdbinary.readouterr().out.decode() == "item\n\x1b[2Jré\x9b\u202e\n"
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    write_table(frame, None)
    assert capfdbinary.readouterr().out.decode() == "item\n\\x1b[2Jré\\x9b\\u202e\n"


def test_a_workbook_is_ready_to_read(tmp_path):
    frame = pd.DataFrame(
        {"item": ["x" * 30], "order": 1200.0, "fill_rate": 0.9, "order_value": 5.0}
    )
    write_table(frame, tmp_path / "out.xlsx")
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        sheet, styles = (book.read(f"xl/{part}.xml") for part in ("worksheets/sheet1", "styles"))
    assert all(part in sheet for part in (b'<autoFilter ref="A1:D2"', b'"frozen"', b'width="32.'))
    cell_styles = ElementTree.fromstring(styles).find("{*}cellXfs")
    cells = ElementTree.fromstring(sheet).findall(".//{*}row")[1]
    codes = ElementTree.fromstring(styles).findall(".//{*}numFmt")
    codes = {code.get("numFmtId"): code.get("formatCode") for code in codes}
    formats = [codes[cell_styles[int(cell.get("s"))].get("numFmtId")] for cell in cells]
    assert formats == ["@", "#,##0", "0.0%", "#,##0.00"]


AWKWARD = [
    "a",
    "A",
    "a (2)",
    "é",
    "e\u0301",
    "..",
    "",
    "nul",
    "History",
    "'=1'",
    "😀" * 40,
    "x" * 300,
]


@given(
    st.lists(
        st.text("aA ./\\:*?[]'=-\0\n\u0301ßİ😀", max_size=40) | st.sampled_from(AWKWARD),
        min_size=1,
        max_size=8,
    )
)
@example([*AWKWARD, "x" * 301])
def test_any_values_give_safe_and_distinct_names(values):
    files, sheets = file_names(values), sheet_names(values)
    for names in (files, sheets):
        assert len({unicodedata.normalize("NFD", name).lower() for name in names}) == len(values)
    for name in files:
        assert re.fullmatch(r'[^\x00-\x1f./\\:*?"<>|]{1,99}', name)
        assert not PureWindowsPath(name).is_reserved()
    book = xlsxwriter.Workbook(io.BytesIO(), {"in_memory": True})
    for name in sheets:
        assert book.add_worksheet(name).name == name
        assert len(name.encode("utf-16-le")) <= 62
        assert not name.startswith(tuple("=+-@"))
