"""The sheets of an xlsx, xls, xlsb or ods workbook as tables.

xlrd reads xls, and calamine the others. Calamine reads an error, or a formula that was never
calculated, as a blank or a 0. So the XML of an xlsx sheet that may have either (ECMA-376,
SpreadsheetML) is also searched for them.
"""

import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlrd.compdoc import CompDoc
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.header import HEAD_ROWS, HeaderSearch
from newsvendor_cli.read.cells.table import (
    RECALCULATE,
    UNCALCULATED,
    Table,
    cell_text,
    from_cells,
    listed,
)

_SMALL_SHEET = 100_000  # cells
_LAST_DATE = 2_957_003
"""The serial of the end of the year 9999, in the later of Excel's two date systems."""
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_ODS_CELLS, _ODS_PARTS = "content.xml", "META-INF/manifest.xml"
_ODS_ERROR = b'office:string-value="" calcext:value-type="error"'
"""What makes an error's value empty, though its text is there."""

Rows = list[list[Any]]
Place = tuple[int, int]
"""A row and a column, from 0."""
Merged = tuple[Place, Place]
"""A merged cell's first corner, and the place just past its last."""


class _LockedError(Exception):
    """The workbook is encrypted."""


@dataclass
class Cells:
    """A sheet's values as a rectangle, in which a blank is "" and an error is its text."""

    rows: Rows = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    kept: tuple[list[int], list[int]] | None = None
    """Where gaps were closed, the rows and the columns of the file that it still has."""
    doubtful_zeros: int = 0
    """How many formulas store a 0 that may never have been calculated."""

    def close_gaps(self, filled: list[Place], source: str) -> None:
        """Keep the filled rows and columns, and one row of each gap, if most of it is empty.

        In a rectangle, one far-off cell would cost gigabytes.
        """
        rows, columns = ({place[axis] for place in filled} or {0} for axis in (0, 1))
        if (max(rows) + 1) * (max(columns) + 1) >= max(_SMALL_SHEET, 3 * len(rows) * len(columns)):
            self.kept = sorted(rows | {row + 1 for row in rows}), sorted(columns)
        height, width = self.moved(max(rows) + 1, max(columns) + 1)
        if height * width > limits.SHEET_CELLS:
            raise InputError(
                f"{source} has a sheet of {height:,} rows by {width:,} columns, more than "
                f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table."
            )

    def moved(self, row: int, column: int) -> Place:
        """Return where a cell of the file has gone, or else the next that was kept."""
        if self.kept is None:
            return row, column
        return bisect_left(self.kept[0], row), bisect_left(self.kept[1], column)

    def put(self, values: dict[Place, Any]) -> None:
        """Write values at their places in the file, and grow the rectangle to hold them."""
        placed = {self.moved(*place): value for place, value in values.items()}
        height = max((row + 1 for row, _ in placed), default=0)
        width = max([*map(len, self.rows[:1]), *(column + 1 for _, column in placed)], default=0)
        self.rows += [[] for _ in range(height - len(self.rows))]
        for cells in self.rows if placed else ():
            cells.extend([""] * (width - len(cells)))
        for (row, column), value in placed.items():
            self.rows[row][column] = value


class Sheet(NamedTuple):
    title: str
    visible: bool
    has_cells: bool
    """A chart has none."""
    read: Callable[[], Cells]


def read_workbook(
    content: bytes, name: str, header: HeaderSearch, sheet: str | None
) -> list[Table]:
    """Read the sheet that is named or numbered, or else every visible one that is not empty."""
    try:
        sheets = open_sheets(content, name)
        cells_by_title = {each.title: each.read() for each in _wanted(sheets, name, sheet)}
    except _LockedError as error:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from error
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    # Damage shows in many ways, and calamine's panic is no Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a workbook that can be read. If it is a zip archive, unpack it; "
            "otherwise save it again as xlsx or CSV, without a password."
        ) from error
    tables = [
        _table(cells, name, title if len(sheets) > 1 else None, header)
        for title, cells in cells_by_title.items()
        if any(cell_text(cell) for row in cells.rows[:HEAD_ROWS] for cell in row)
    ]
    if not tables:
        raise InputError(f"{name} is empty. Export it again.")
    return tables


def _wanted(sheets: list[Sheet], name: str, asked: str | None) -> list[Sheet]:
    if asked is None:
        return [sheet for sheet in sheets if sheet.has_cells and sheet.visible]
    found = [each for each in sheets if each.title.strip().casefold() == asked.strip().casefold()]
    if not found and asked.isdecimal() and 1 <= int(asked) <= len(sheets):
        found = [sheets[int(asked) - 1]]
    if not found:
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"--sheet: {name} has no sheet {quoted(asked)}. It has {titles}.")
    if not found[0].has_cells:
        raise InputError(f"--sheet: {quoted(found[0].title)} is a chart. Choose a sheet of cells.")
    return found[:1]


def _table(cells: Cells, name: str, sheet: str | None, search: HeaderSearch) -> Table:
    rows, merged = cells.rows, cells.merged
    source = name if sheet is None else f"{name}, sheet {quoted(sheet)}"
    numbers = 1 + np.array(range(len(rows)) if cells.kept is None else cells.kept[0][: len(rows)])
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = search.find(head, source)
    names, start, warnings = list(header.names), header.start, []
    for (top, left), (end, _) in merged:
        if top < start <= end and left < len(names):
            names[left] = names[left] or head[top][left]
    if repeats := _fill_down(rows, [cell for cell in merged if cell[0][0] >= start]):
        warnings.append(
            f"{source}, row {numbers[min(repeats)]}: a number that is merged over several rows "
            "counts in each of them. Unmerge it if it is their total."
        )
    if cells.doubtful_zeros:
        warnings.append(
            f"{source} is marked for recalculation, and stores 0 for "
            f"{counted(cells.doubtful_zeros, 'formula')}. If that is not the value: {RECALCULATE}."
        )
    body = rows[start:]
    columns = [from_cells(name, [row[i] for row in body]) for i, name in enumerate(names)]
    table = Table(source, tuple(columns), numbers[start:], skipped=header.skipped, sheet=sheet)
    if UNCALCULATED in names:
        raise InputError(f"{source} has formulas with no stored value. {RECALCULATE}.")
    if lacking := [c.name for c in columns if c.values.index(UNCALCULATED).as_py() >= 0]:
        warnings.append(
            f"{source} has formulas with no stored value under {listed(lacking)}. {RECALCULATE}."
        )
    return replace(table, warnings=tuple(warnings), header_row=header.row, title=header.title)


def _fill_down(rows: Rows, merged: list[Merged]) -> list[int]:
    """A merged cell holds for all its rows. Return where a number may be a total of them instead.

    Reports also merge a record's cells over several lines. Such a line, with no number of its own
    and no label before the merged one, must not repeat the record's quantity.
    """
    fills, doubtful = [], []
    for (top, left), (end, right) in merged:
        value = rows[top][left] if top < len(rows) and left < min(right, len(rows[top])) else ""
        is_number = isinstance(value, int | float)
        for row in rows[top + 1 : end] if value != "" else ():
            labelled = any(cell != "" for cell in row[:left])
            counts = any(isinstance(cell, int | float) for cell in row)
            if labelled or counts or (not is_number and row.count("") < len(row)):
                fills.append((row, left, value))
                doubtful += [top] * (is_number and labelled)
    for row, left, value in fills:
        row[left] = value
    return doubtful


def open_sheets(content: bytes, name: str) -> list[Sheet]:
    return (
        _zipped_sheets(content, name) if content.startswith(b"PK") else _xls_sheets(content, name)
    )


def _zipped_sheets(content: bytes, name: str) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    most = limits.unpacked_bytes(len(content), limits.WORKBOOK_BYTES)
    if sum(part.file_size for part in archive.infolist()) > most:
        raise limits.too_large(name, most)
    if _ODS_PARTS in archive.namelist() and _ODS_CELLS in archive.namelist():
        if b":encryption-data" in archive.read(_ODS_PARTS):
            raise _LockedError
        content = _with_part(archive, _ODS_CELLS, archive.read(_ODS_CELLS).replace(_ODS_ERROR, b""))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        Sheet(
            title=about.name,
            visible=about.visible == SheetVisibleEnum.Visible,
            has_cells=about.typ == SheetTypeEnum.WorkSheet,
            read=partial(_zipped_cells, archive, book, about.name, name),
        )
        for about in book.sheets_metadata
    ]


def _zipped_cells(archive: zipfile.ZipFile, book: CalamineWorkbook, title: str, name: str) -> Cells:
    cells, faults = Cells(), dict[Place, str]()
    if part := _sheet_part(archive, title):
        xml = archive.read(part)
        if any(sign in xml for sign in (b'"e"', b"'e'", b"</f>", b":f>")):
            is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(_BOOK) + xml[-4096:])
            faults, cells.doubtful_zeros = _faults(xml, bool(is_stale))
        if _may_be_sparse(xml):
            xml = _without_gaps(xml, cells, name)
            book = CalamineWorkbook.from_filelike(io.BytesIO(_with_part(archive, part, xml)))
    sheet = book.get_sheet_by_name(title)
    cells.rows = sheet.to_python(skip_empty_area=False)
    cells.put(faults)
    cells.merged = [
        (cells.moved(top, left), cells.moved(bottom + 1, right + 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
    ]
    return cells


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str | None:
    """Return the name of a sheet's part of an xlsx archive. Other formats have none."""
    if not {_BOOK, _LINKS} <= set(archive.namelist()):
        return None
    sheets = ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    own = [value for key, value in sheet.items() if key.endswith("}id")]
    link = next(
        each for each in ElementTree.fromstring(archive.read(_LINKS)) if each.get("Id") in own
    )
    part = "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/")
    return part if part in archive.namelist() else None


def _with_part(archive: zipfile.ZipFile, changed: str, content: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, content if part == changed else archive.read(part))
    return file.getvalue()


def _xml_rows(xml: bytes) -> Iterator[tuple[int, ElementTree.Element]]:
    """Yield each row with its place. One that does not state it follows the one before."""
    place = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            place = int(element.get("r", place + 2)) - 1
            yield place, element
            element.clear()


def _xml_cells(row: ElementTree.Element) -> Iterator[tuple[int, ElementTree.Element]]:
    place = -1
    for cell in row:
        place = xl_cell_to_rowcol(stated)[1] if (stated := cell.get("r")) else place + 1
        yield place, cell


def _faults(xml: bytes, is_stale: bool) -> tuple[dict[Place, str], int]:
    """Return the text for each error and uncalculated formula, and the count of doubtful zeros.

    A program that cannot calculate stores no value, or stores 0 and marks the book as stale. If
    other formulas of the sheet do have values, a 0 may be one too.
    """
    faults, zeros, has_results = {}, [], False
    for row, element in _xml_rows(xml):
        formula, value = (element.tag.removesuffix("row") + tag for tag in "fv")
        odd = {cell for cell in element if cell.get("t") == "e" or cell.find(formula) is not None}
        for column, cell in _xml_cells(element) if odd else ():
            if cell not in odd:
                continue
            stored = cell.findtext(value)
            if stored in ("0", "0.0"):
                zeros.append((row, column))
            elif not stored and (stored is None or cell.get("t") != "str"):
                faults[row, column] = UNCALCULATED
            elif stored:
                has_results = True
                faults.update({(row, column): stored} if cell.get("t") == "e" else {})
    if is_stale and not has_results:
        return faults | dict.fromkeys(zeros, UNCALCULATED), 0
    return faults, len(zeros) * is_stale


def _may_be_sparse(xml: bytes) -> bool:
    """Say whether the range that a sheet states has more cells than its XML could fill."""
    stated = re.search(rb"dimension ref=.\w+:([A-Z]+\d+)", xml[:4096])
    row, column = xl_cell_to_rowcol(stated[1].decode()) if stated else (0, 0)
    return (row + 1) * (column + 1) > max(_SMALL_SHEET, len(xml) / 8)


def _without_gaps(xml: bytes, cells: Cells, name: str) -> bytes:
    """Return the sheet with only its filled cells, at the places that closing its gaps gives."""
    filled = {(r, c): cell for r, row in _xml_rows(xml) for c, cell in _xml_cells(row) if len(cell)}
    cells.close_gaps(list(filled), name)
    sheet = ElementTree.fromstring(xml)
    (data,) = sheet.iterfind("{*}sheetData")
    data.clear()
    row = ElementTree.SubElement(data, data.tag.replace("sheetData", "row"))
    for place, cell in filled.items():
        cell.set("r", xl_rowcol_to_cell(*cells.moved(*place)))
        row.append(cell)
    for stated in sheet.findall("{*}dimension"):
        sheet.remove(stated)
    return ElementTree.tostring(sheet)


def _xls_sheets(content: bytes, name: str) -> list[Sheet]:
    """Open an Excel 97 file. Its charts are left out."""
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
            raise _LockedError from error
        raise
    return [
        Sheet(
            sheet.name, not sheet.visibility, True, partial(_xls_cells, sheet, book.datemode, name)
        )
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


def _xls_cells(sheet: Any, date_system: int, name: str) -> Cells:
    values = {
        (row, column): _xls_value(cell, date_system)
        for row in range(sheet.nrows)
        for column, cell in enumerate(sheet.row(row))
        if cell.value != ""
    }
    cells = Cells()
    cells.close_gaps(list(values), name)
    cells.put(values)
    cells.merged = [
        (cells.moved(top, left), cells.moved(past_bottom, past_right))
        for top, past_bottom, left, past_right in sheet.merged_cells
    ]
    return cells


def _xls_value(cell: Any, date_system: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, date_system)
        return moment.time() if cell.value < 1 else moment
    return cell.value
