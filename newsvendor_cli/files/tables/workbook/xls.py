"""An Excel 97 workbook."""

import io
from functools import partial
from pathlib import Path
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from newsvendor_cli.files.tables.workbook.sheet import Cells, LockedError, Rows, Sheet, Survey

_LAST_DATE = 2_957_003
"""The serial of the end of the year 9999, in the later of Excel's two date systems."""


def sheets(path: Path) -> list[Sheet]:
    """Open an xls file. Its charts are left out."""
    content = path.read_bytes()
    _refuse_a_loop(content)
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,  # for the merged cells
            ragged_rows=True,
            ignore_workbook_corruption=True,  # some exporters write sectors that overlap
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise LockedError from error
        raise
    return [
        Sheet(sheet.name, not sheet.visibility, True, partial(_cells, sheet, book.datemode))
        for sheet in book.sheets()
    ]


def _refuse_a_loop(content: bytes) -> None:
    """If damage has made a small workbook's chain of sectors a loop, xlrd follows it for ever."""
    container = CompDoc(content, logfile=io.StringIO(), ignore_workbook_corruption=True)
    for entry in container.dirlist:
        is_small = entry.tot_size < container.min_size_std_stream
        sector = entry.first_SID if is_small and entry.name.lower() in ("workbook", "book") else -1
        visited = set()
        while sector >= 0:
            if sector in visited:
                raise ValueError("a chain of sectors is a loop")
            visited.add(sector)
            sector = container.SSAT[sector]


def _cells(sheet: Any, date_system: int) -> Cells:
    values = {
        (row, column): _value(cell, date_system)
        for row in range(sheet.nrows)
        for column, cell in enumerate(sheet.row(row))
        if cell.value != ""
    }
    filled_rows, filled_columns = {row for row, _ in values}, {column for _, column in values}
    survey = Survey()
    survey.close_gaps(filled_rows, filled_columns)
    last_row, last_column = survey.place(
        max(filled_rows, default=0), max(filled_columns, default=0)
    )
    rows: Rows = [[""] * (last_column + 1) for _ in range(last_row + 1)]
    for place, value in values.items():
        row, column = survey.place(*place)
        rows[row][column] = value
    merged = [
        (survey.place(top, left), survey.place(past_bottom, past_right))
        for top, past_bottom, left, past_right in sheet.merged_cells
    ]
    return Cells(rows, merged, survey)


def _value(cell: Any, date_system: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, date_system)
        return moment.time() if cell.value < 1 else moment
    return cell.value
