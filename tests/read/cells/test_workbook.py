"""The files in data/workbooks were written by LibreOffice, openpyxl, xlwt and msoffcrypto."""

import re
import zipfile

import pytest
import xlsxwriter

from newsvendor_cli.read.cells.workbook import open_xls, open_zipped
from tests.files.reading import DATA, cells, read, refusal, said, start, table

BOOKS = DATA / "workbooks"
HEADER = ["sku", "2024-01", "2024-02"]


@pytest.fixture
def book(tmp_path):
    """A cell may be (formula, stored value). `edit` rewrites the sheet's XML."""

    def book(rows, merged=(), extra=lambda book, sheet: None, edit=lambda xml: xml):
        with xlsxwriter.Workbook(tmp_path / "draft.xlsx") as made:
            sheet = made.add_worksheet()
            for span in merged:
                sheet.merge_range(span, None)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(
                        i, j, *((cell[0], None, cell[1]) if type(cell) is tuple else [cell])
                    )
            extra(made, sheet)
        path = tmp_path / "book.xlsx"
        with zipfile.ZipFile(tmp_path / "draft.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for part in old.namelist():
                data = old.read(part)
                new.writestr(part, edit(data.decode()) if part.endswith("sheet1.xml") else data)
        return path

    return book


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_calculated_formulas_are_read_and_an_error_is_no_blank(extension):
    path = BOOKS / f"calculated.{extension}"
    assert "row 4, column '2024-02': '#DIV/0!'" in refusal(path)
    truth = {"North/A": [1, 2], "North/B": [0, None], "South/A": [3, None], "South/B": [5, 6]}
    assert table(path, skip_bad_rows=True) == truth


def test_a_formula_with_no_stored_value_is_named():
    assert "row 2, column '2024-02': the formula" in refusal(BOOKS / "uncalculated.xlsx")


def test_in_xls_such_a_formula_is_a_blank_and_never_a_zero():
    assert table(BOOKS / "uncalculated.xls")["A"][1] is None


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_a_password_is_named(extension):
    assert "password" in refusal(BOOKS / f"locked.{extension}")


def test_xls_has_dates_from_1904_booleans_and_hidden_sheets():
    history = read(BOOKS / "dated.xls", period="day")
    assert cells(history) == {"Käse": [5, 2.5], "1007": [0, 3]}
    assert start(history) == ("day", "2024-01-31")
    assert history.panel.sold_out.tolist() == [[False, True], [False, False]]


def test_an_xls_file_whose_sectors_form_a_loop_is_refused():
    data = bytearray((BOOKS / "calculated.xls").read_bytes())
    small_sectors = 512 * (1 + int.from_bytes(data[60:64], "little"))
    data[small_sectors + 4 : small_sectors + 8] = bytes(4)  # the second leads back to the first
    assert "not a workbook" in refusal(bytes(data))


DIALECTS = {
    "plain": lambda xml: xml,
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "indented": lambda xml: xml.replace("><", ">\n  <"),
}


@pytest.mark.parametrize("edit", DIALECTS.values(), ids=DIALECTS)
@pytest.mark.parametrize(("cell", "named"), [("=1+1", "formula"), (("=1/0", "#NUM!"), "#NUM!")])
def test_faults_are_found_in_any_dialect_of_xml(book, edit, cell, named):
    message = refusal(book([HEADER, ["A", 1, cell]], edit=edit))
    assert "row 2, column '2024-02'" in message and named in message


@pytest.mark.parametrize(
    "rows",
    [
        [["sku", "2024-01", "=B1+31"], ["A", 1, 2]],
        [["date", "sku", "units"], ["2024-01-01", "A", "=1+1"], ["2024-01-02", "A", "=1+1"]],
        [["date", "tea", "jam", "ham"], ["2024-01-01", 1, 2, "=B2"], ["2024-01-02", 1, 2, "=B3"]],
        [["date", "sku", "qty"], ["=TODAY()", "A", 1], ["=A2+1", "A", 2]],
        [["date", "sku", "qty"], ["2024-01-01", "A", 1], ["=A2+1", "A", 2], ["=A3+1", "A", 2]],
    ],
)
def test_placeholder_zeros_are_refused_wherever_they_matter(book, rows):
    assert "no stored value" in refusal(book(rows))


def test_formulas_that_are_not_used_are_only_warned_of(book):
    rows = [["date", "sku", "qty", "revenue"], ["2024-01-01", "A", 1, "=C2*3"]]
    path = book([*rows, ["2024-01-02", "A", 2, "=C3*3"], ["Total", None, "=SUM(C2:C3)"]])
    assert table(path) == {"A": [1, 2]}
    assert "no stored value" in said(read(path))


def test_a_stored_zero_beside_other_results_is_read_with_a_warning(book):
    path = book([HEADER, ["A", ("=1+1", 2), ("=1-1", 0)]])
    assert table(path) == {"A": [2, 0]}
    assert "stores 0 for 1 formula" in said(read(path))


def test_merged_labels_hold_for_all_their_rows(book):
    rows = [["Sales by store"], ["store", "date", "sku", "qty"], [101, "2024-01-01", "A", 1]]
    rows += [[None, None, "B", 2], [None, "2024-01-02", "A", 3], [None, None, "B", 4]]
    path = book(rows, ["A1:D1", "A3:A6", "B3:B4", "B5:B6"])
    assert table(path) == {"101/A": [1, 3], "101/B": [2, 4]}
    assert not read(path).warnings


def test_a_record_that_is_merged_over_two_lines_counts_once(book):
    rows = [["date", "sku", "qty"], ["2024-01-01", "A", 5], [], ["2024-01-02", "A", 7]]
    merged = [f"{c}{row}:{c}{row + 1}" for c in "ABC" for row in (2, 4)]
    assert table(book(rows, merged)) == {"A": [5, 7]}


def test_a_merged_quantity_is_warned_of(book):
    path = book([HEADER, ["A", 1, 2], ["B", None, 3]], ["B2:B3"])
    assert table(path) == {"A": [1, 2], "B": [1, 3]}
    assert "row 2: a number that is merged" in said(read(path))


def test_a_name_merged_over_two_header_rows_names_its_column(book):
    path = book([["sku", 2024], [None, "Jan", "Feb", "Mar"], ["A", 1, 2, 3]], ["A1:A2", "B1:D1"])
    assert read(path).keys.to_dict("list") == {"sku": ["A"]}


def test_a_chart_sheet_is_passed_over(book):
    def chart(made, _):
        drawn = made.add_chart({"type": "bar"})
        drawn.add_series({"values": "=Sheet1!B2:C2"})
        made.add_chartsheet("Chart").set_chart(drawn)

    path = book([HEADER, ["A", 1, 2]], extra=chart)
    assert table(path) == {"A": [1, 2]}
    assert "is a chart" in refusal(path, sheet="Chart")


@pytest.mark.parametrize("cell", ["Z1048576", "XFD1048576", "XFD2", "xls"])
def test_a_stray_cell_costs_no_rectangle(book, cell):
    path = BOOKS / "stray_cell.xls"
    if cell != "xls":
        path = book([HEADER, ["A", 1]], extra=lambda _, sheet: sheet.write(cell, "x"))
    titles, cells_of = (open_xls if cell == "xls" else open_zipped)(path.read_bytes(), "")
    assert cells_of(next(iter(titles))).values.size < 100_000
    assert table(path) == {"A": [1, None]}


def test_rows_keep_their_numbers_and_merges_beyond_a_gap(book):
    def far(_, sheet):
        sheet.merge_range("A900000:A900001", "South")
        sheet.write_row("B900000", ["A", 3, 4])
        sheet.write_row("B900001", ["B", 5, "six"])

    path = book([["store", *HEADER], ["North", "A", 1, 2]], extra=far)
    assert "row 900001, column '2024-02'" in refusal(path)
    assert table(path, skip_bad_rows=True)["South/B"] == [5, None]


def test_a_damaged_reference_never_moves_a_cell_to_the_first_column(book):
    rows = [HEADER, ["A", 1, ("=1/0", "#NUM!")]]
    assert "column '2024-02'" in refusal(book(rows, edit=lambda xml: xml.replace('"C2"', '"c2"')))
    assert "not a workbook" in refusal(book(rows, edit=lambda xml: xml.replace('"C2"', '"C-2"')))
