"""Frames as the sheets of an xlsx workbook, in which text stays text."""

import io
import math
import tempfile
import traceback
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_range

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells.files import arrow_array

SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_SHARES = ("service_level", "fill_rate", "critical_ratio")
_MONEY = ("cost", "order_value", "expected_profit")
_WIDEST = 60


def workbook(sheets: Mapping[str, pd.DataFrame], totalled: Sequence[str] = ()) -> bytes:
    """Give the same bytes for the same frames. Text is never taken for a formula, number or link.

    Each sheet ends in the sums of the columns that are `totalled`, if there are any.
    """
    if (longest := max(map(len, sheets.values())) + bool(totalled)) >= SHEET_ROWS:
        raise InputError(
            f"An xlsx sheet holds {SHEET_ROWS - 1:,} rows and this table has {longest:,}. "
            "Write it to a .csv or .parquet file."
        )
    content = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        book = Workbook(content, {"constant_memory": True, "tmpdir": scratch})
        book.set_properties({"created": datetime(2000, 1, 1)})
        for name, frame in sheets.items():
            _add_sheet(book, name, frame, totalled if len(frame) else ())
        try:
            book.close()
        except FileCreateError as error:
            # Let go of the half-written archive now: it complains if it outlives `content`.
            traceback.clear_frames(error.args[0].__traceback__)
            raise error.args[0] from error
    return content.getvalue()


def _add_sheet(book: Workbook, title: str, frame: pd.DataFrame, totalled: Sequence[str]) -> None:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e8eef4"})
    for place, (name, series) in enumerate(frame.items()):
        width, number_format = _look(str(name), series)
        width = min(max(width + 2, len(str(name)) + 4), _WIDEST)  # the filter's button needs room
        sheet.set_column(place, place, width, book.add_format({"num_format": number_format}))
        sheet.write_string(0, place, str(name), heading)
    columns = [arrow_array(series).to_pylist() for _, series in frame.items()]
    for row, cells in enumerate(zip(*columns, strict=True), start=1):
        for place, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, place, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, place, cell)
            elif cell is not None and cell != "":
                sheet.write_string(row, place, str(cell)[:_CELL_CHARACTERS])
    if not totalled:
        return

    # Formulas, so that the sums follow a line that is changed by hand. A column with a gap gets
    # none, as its sum would be taken for that of all the lines.
    row = len(frame) + 1
    sheet.fit_to_pages(1, 0)
    look = {"bold": True, "top": 1}
    sheet.write_string(row, 0, "Total", book.add_format(look))
    for place, (name, series) in enumerate(frame.items()):
        if name in totalled and series.notna().all():
            cell_format = book.add_format(look | {"num_format": _look(name, series)[1]})
            formula = f"=SUM({xl_range(1, place, row - 1, place)})"
            sheet.write_formula(row, place, formula, cell_format, round(float(series.sum()), 8))


def _look(name: str, series: pd.Series) -> tuple[int, str]:
    """The characters that a column needs, and its number format."""
    if series.dtype.kind not in "fiu":
        return max(map(len, map(str, series.unique())), default=0), "@"
    numbers = series.to_numpy(float)
    numbers = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    width = len(f"{numbers.sum():,.2f}") + 1  # with room for a total
    if name in _SHARES:
        return 6, "0.0%"
    if name not in _MONEY and not (numbers % 1).any():
        return width, "#,##0"
    return (width + 2, "#,##0.0000") if 0 < numbers.max(initial=0) < 0.1 else (width, "#,##0.00")
