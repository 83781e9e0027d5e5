"""A frame as an xlsx workbook."""

import io
import math
import tempfile
import traceback
from datetime import datetime

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables.frames import arrow_array

SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


def workbook(frame: pd.DataFrame) -> bytes:
    """The same bytes for the same frame. Text is never taken for a formula, number or link."""
    if len(frame) >= SHEET_ROWS:
        raise InputError(
            f"An xlsx sheet holds {SHEET_ROWS - 1:,} rows and this table has {len(frame):,}. "
            "Write it to a .csv or .parquet file."
        )
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch})
        book.set_properties({"created": datetime(2000, 1, 1)})
        _fill(book, frame)
        try:
            book.close()
        except FileCreateError as error:
            # Let go of the half-written archive now: it complains if it outlives `content`.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from error
    return content.getvalue()


def _fill(book: xlsxwriter.Workbook, frame: pd.DataFrame) -> None:
    sheet = book.add_worksheet()
    sheet.freeze_panes(1, 0)
    bold = book.add_format({"bold": True})
    for place, name in enumerate(map(str, frame.columns)):
        sheet.set_column(place, place, max(12, len(name) + 2))
        sheet.write_string(0, place, name, bold)
    columns = [arrow_array(series).to_pylist() for _, series in frame.items()]
    for row, cells in enumerate(zip(*columns, strict=True), start=1):
        for place, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, place, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, place, cell)
            elif cell is not None and cell != "":
                sheet.write_string(row, place, str(cell)[:_CELL_CHARACTERS])
