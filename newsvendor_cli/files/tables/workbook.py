"""The sheets of an xlsx, xls, xlsb or ods workbook as tables."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.tables.column import cell_text, from_cells
from newsvendor_cli.files.tables.header import HEAD_ROWS, Known, find_header
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.xlsx import survey


def read_workbook(path: Path, name: str, known: Known, sheet: str | None) -> list[Table]:
    """The named sheet, or every visible one that is not empty."""
    try:
        errors = survey(path, name) if zipfile.is_zipfile(path) else {}
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {title: book.get_sheet_by_name(title) for title in _titles(book, name, sheet)}
    except PasswordError as error:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from error
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        EOFError,
        ParseError,
    ) as error:
        raise InputError(
            f"{name} is not a workbook that can be read. If it is a zip archive, unpack it; "
            "otherwise save it again as xlsx or CSV."
        ) from error
    tables = []
    for title, found in sheets.items():
        rows = found.to_python(skip_empty_area=False)
        for (row, column), text in errors.get(title, {}).items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        if any(cell_text(cell) for row in rows[:HEAD_ROWS] for cell in row):
            source = name if len(book.sheet_names) == 1 else f"{name}, sheet {quoted(title)}"
            tables.append(_table(rows, source, known))
    if not tables:
        raise InputError(f"{name} is empty. Export it again.")
    return tables


def _titles(book: CalamineWorkbook, name: str, sheet: str | None) -> list[str]:
    titles = book.sheet_names
    if sheet is None:
        return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    found = [title for title in titles if title.strip().casefold() == sheet.strip().casefold()]
    if not found and sheet.isdecimal() and 1 <= int(sheet) <= len(titles):
        found = [titles[int(sheet) - 1]]
    if not found:
        raise InputError(f"--sheet: {name} has no sheet {quoted(sheet)}. It has {listed(titles)}.")
    return found[:1]


def _table(rows: Sequence[Sequence[object]], source: str, known: Known) -> Table:
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = find_header(head, known, source)
    body = rows[header.start :]
    columns = [from_cells(name, [row[i] for row in body]) for i, name in enumerate(header.names)]
    numbers = np.arange(len(body)) + header.start + 1
    return Table(source, tuple(columns), numbers, skipped=header.skipped)
