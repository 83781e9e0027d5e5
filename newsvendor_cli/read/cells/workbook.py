"""The sheets of an xlsx, xls, xlsb or ods workbook as tables.

xlrd reads xls, and calamine the others. Calamine reads an error, or a formula that was never
calculated, as a blank or a 0. So the XML of an xlsx sheet that may have either (ECMA-376,
SpreadsheetML) is also searched for them.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from string import ascii_uppercase, digits
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import xlrd
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlrd.compdoc import CompDoc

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
_LOCKED = " is protected by a password. Save a copy without one."

Place = tuple[int, int]
"""A row and a column, from 0."""


class Cells(NamedTuple):
    values: pd.DataFrame
    """By the sheet's own rows and columns, from 0. A blank is "" and an error is its text."""
    merged: Sequence[tuple[Place, Place]]
    """The first and last corner of each merged cell."""
    doubtful_zeros: int = 0
    """How many formulas store a 0 that may never have been calculated."""


Book = tuple[dict[str, str], Callable[[str], Cells]]
"""Whether the sheet of each title is `shown`, `hidden` or a `chart`, and what reads it."""


def read_workbook(
    content: bytes, name: str, header: HeaderSearch, sheet: str | None
) -> list[Table]:
    """Read the sheet that is named or numbered, or else every visible one that is not empty."""
    try:
        kinds, read = (open_zipped if content.startswith(b"PK") else open_xls)(content, name)
        cells_by_title = {title: read(title) for title in _wanted(kinds, name, sheet)}
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    # Damage shows in many ways, and calamine's panic is no Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a workbook that can be read. If it is a zip archive, unpack it; "
            "otherwise save it again as xlsx or CSV, without a password."
        ) from error
    tables = [
        _table(cells, name, title if len(kinds) > 1 else None, header)
        for title, cells in cells_by_title.items()
        if any(map(cell_text, cells.values.head(HEAD_ROWS).to_numpy().ravel()))
    ]
    if not tables:
        raise InputError(f"{name} is empty. Export it again.")
    return tables


def _wanted(kinds: dict[str, str], name: str, asked: str | None) -> list[str]:
    if asked is None:
        return [title for title in kinds if kinds[title] == "shown"]
    known = {str(number): title for number, title in enumerate(kinds, start=1)}
    known |= {title.strip().casefold(): title for title in kinds}
    if (title := known.get(asked.strip().casefold())) is None:
        raise InputError(
            f"--sheet: {name} has no sheet {quoted(asked)}. It has {listed([*kinds])}."
        )
    if kinds[title] == "chart":
        raise InputError(f"--sheet: {quoted(title)} is a chart. Choose a sheet of cells.")
    return [title]


def _table(cells: Cells, name: str, sheet: str | None, search: HeaderSearch) -> Table:
    source = name if sheet is None else f"{name}, sheet {quoted(sheet)}"
    rows, (down, across) = cells.values.to_numpy(copy=True), cells.values.axes
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = search.find(head, source)
    names, start, numbers, warnings = header.names, header.start, down.to_numpy() + 1, []
    merged = [
        (*down.slice_locs(top, bottom), across.get_loc(left))
        for (top, left), (bottom, _) in cells.merged
        if top in down and left in across
    ]
    for top, end, left in merged:
        if top < start <= end:
            names[left] = names[left] or head[top][left]
    if repeats := _fill_down(rows, [each for each in merged if each[0] >= start]):
        warnings.append(
            f"{source}, row {numbers[min(repeats)]}: a number that is merged over several rows "
            "counts in each of them. Unmerge it if it is their total."
        )
    if cells.doubtful_zeros:
        warnings.append(
            f"{source} is marked for recalculation, and stores 0 for "
            f"{counted(cells.doubtful_zeros, 'formula')}. If that is not the value: {RECALCULATE}."
        )
    columns = [from_cells(name, rows[start:, i].tolist()) for i, name in enumerate(names)]
    uncalculated = f"{source} has formulas with no stored value"
    if UNCALCULATED in names:
        raise InputError(f"{uncalculated}. {RECALCULATE}.")
    if lacking := [c.name for c in columns if c.values.index(UNCALCULATED).as_py() >= 0]:
        warnings.append(f"{uncalculated} under {listed(lacking)}. {RECALCULATE}.")
    row = header.row and int(numbers[header.row - 1])
    table = Table(source, tuple(columns), numbers[start:], skipped=header.skipped, sheet=sheet)
    return replace(table, warnings=tuple(warnings), header_row=row, title=header.title)


def _fill_down(rows: NDArray[Any], merged: list[tuple[int, int, int]]) -> list[int]:
    """A merged cell holds for all its rows. Return where a number may be a total of them instead.

    Reports also merge a record's cells over several lines. Such a line, with no number of its own
    and no label before the merged one, must not repeat the record's quantity.
    """
    fills, doubtful = [], []
    for top, end, left in merged:
        is_number = isinstance(value := rows[top, left], int | float)
        for row in rows[top + 1 : end] if value != "" else ():
            labelled = any(cell != "" for cell in row[:left])
            counts = any(isinstance(cell, int | float) for cell in row)
            if labelled or counts or (not is_number and any(row != "")):
                fills.append((row, left, value))
                doubtful += [top] * (is_number and labelled)
    for row, left, value in fills:
        row[left] = value
    return doubtful


def open_zipped(content: bytes, name: str) -> Book:
    archive = zipfile.ZipFile(io.BytesIO(content))
    most = limits.unpacked_bytes(len(content), limits.WORKBOOK_BYTES)
    if sum(part.file_size for part in archive.infolist()) > most:
        raise limits.too_large(name, most)
    if _ODS_PARTS in archive.namelist() and _ODS_CELLS in archive.namelist():
        if b":encryption-data" in archive.read(_ODS_PARTS):
            raise InputError(name + _LOCKED)
        content = _with_part(archive, _ODS_CELLS, archive.read(_ODS_CELLS).replace(_ODS_ERROR, b""))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = book.sheets_metadata
    kinds = {s.name: "shown" if s.visible == SheetVisibleEnum.Visible else "hidden" for s in sheets}
    kinds |= {s.name: "chart" for s in sheets if s.typ != SheetTypeEnum.WorkSheet}
    return kinds, partial(_zipped_cells, archive, book, name)


def _zipped_cells(archive: zipfile.ZipFile, book: CalamineWorkbook, name: str, title: str) -> Cells:
    part, faults, zeros = _sheet_part(archive, title), dict[Place, str](), 0
    xml = archive.read(part) if part else b""
    if any(sign in xml for sign in (b'"e"', b"'e'", b"</f>", b":f>")):
        is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(_BOOK) + xml[-4096:])
        faults, zeros = _faults(xml, bool(is_stale))
    places: list[Place] = []
    if part and _may_be_sparse(xml):
        xml, places = _in_one_column(xml)
        book = CalamineWorkbook.from_filelike(io.BytesIO(_with_part(archive, part, xml)))
    sheet = book.get_sheet_by_name(title)
    rows = sheet.to_python(skip_empty_area=False)
    if places or faults:
        every = ((r, c) for r, row in enumerate(rows) for c in range(len(row)))
        values = _grid(dict(zip(places or every, chain(*rows), strict=False)) | faults, name)
    else:
        values = pd.DataFrame(rows, dtype=object)
    return Cells(values, sheet.merged_cell_ranges or (), zeros)


def _grid(values: dict[Place, Any], name: str) -> pd.DataFrame:
    """Return the filled rows and columns, and one row of each gap.

    In a whole rectangle, one far-off cell would cost gigabytes.
    """
    filled = {place: value for place, value in values.items() if value != ""}
    down, across = np.array(list(filled), dtype=int).reshape(-1, 2).T
    rows, columns = np.union1d(down, down + 1), np.unique(across)
    if len(rows) * len(columns) > limits.SHEET_CELLS:
        raise InputError(f"{name} has a sheet of over {limits.SHEET_CELLS:,} cells. Split it.")
    grid = np.full((len(rows), len(columns)), "", dtype=object)
    at = rows.searchsorted(down), columns.searchsorted(across)
    grid[at] = np.fromiter(filled.values(), object)
    return pd.DataFrame(grid, rows, columns, dtype=object)


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str | None:
    """Return the name of a sheet's part of an xlsx archive. Other formats have none."""
    if not {_BOOK, _LINKS} <= set(archive.namelist()):
        return None
    sheets = ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    own = [value for key, value in sheet.items() if key.endswith("}id")]
    links = ElementTree.fromstring(archive.read(_LINKS))
    link = next(each for each in links if each.get("Id") in own)
    part = "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/")
    return part if part in archive.namelist() else None


def _with_part(archive: zipfile.ZipFile, changed: str, content: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, content if part == changed else archive.read(part))
    return file.getvalue()


def _xml_cells(xml: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
    """Yield each cell that holds anything. One that states no place follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _column(at.rstrip(digits)) if (at := cell.get("r")) else column + 1
                if len(cell):
                    yield (row, column), cell
            element.clear()


@cache
def _column(letters: str) -> int:
    """Return the place of a column such as `AB`, from 0. Anything else raises a ValueError."""
    numbers = [ascii_uppercase.index(letter) + 1 for letter in letters.upper()]
    return sum(number * 26**power for power, number in enumerate(reversed(numbers))) - 1


def _faults(xml: bytes, is_stale: bool) -> tuple[dict[Place, str], int]:
    """Return the text for each error and uncalculated formula, and the count of doubtful zeros.

    A program that cannot calculate stores no value, or stores 0 and marks the book as stale. If
    other formulas of the sheet do have values, a 0 may be one too.
    """
    faults, zeros, has_results = {}, [], False
    for place, cell in _xml_cells(xml):
        prefix, kind = cell.tag.removesuffix("c"), cell.get("t")
        if kind != "e" and cell.find(f"{prefix}f") is None:
            continue
        if (stored := cell.findtext(f"{prefix}v")) in ("0", "0.0"):
            zeros.append(place)
        elif stored:
            has_results = True
            faults.update({place: stored} if kind == "e" else {})
        elif stored is None or kind != "str":
            faults[place] = UNCALCULATED
    if is_stale and not has_results:
        return faults | dict.fromkeys(zeros, UNCALCULATED), 0
    return faults, len(zeros) * is_stale


def _may_be_sparse(xml: bytes) -> bool:
    """Say whether the range that a sheet states has more cells than its XML could fill."""
    stated = re.search(rb"dimension ref=.\w+:([A-Z]+)(\d+)", xml[:4096])
    cells = (_column(stated[1].decode()) + 1) * int(stated[2]) if stated else 0
    return cells > max(_SMALL_SHEET, len(xml) / 8)


def _in_one_column(xml: bytes) -> tuple[bytes, list[Place]]:
    """Return the sheet with its filled cells one below the other, and where each of them was."""
    cells, sheet = dict(_xml_cells(xml)), ElementTree.fromstring(xml)
    for row, cell in enumerate(cells.values(), start=1):
        cell.set("r", f"A{row}")
    for stated in sheet.findall("{*}dimension"):
        sheet.remove(stated)
    (data,) = sheet.iterfind("{*}sheetData")
    data.clear()
    ElementTree.SubElement(data, data.tag.replace("sheetData", "row")).extend(cells.values())
    return ElementTree.tostring(sheet), list(cells)


def open_xls(content: bytes, name: str) -> Book:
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
            raise InputError(name + _LOCKED) from error
        raise
    kinds = {sheet.name: "hidden" if sheet.visibility else "shown" for sheet in book.sheets()}
    return kinds, partial(_xls_cells, book, name)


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


def _xls_cells(book: Any, name: str, title: str) -> Cells:
    sheet, values = book.sheet_by_name(title), dict[Place, Any]()
    for row, cells in enumerate(sheet.get_rows()):
        values |= {
            (row, place): _xls_value(cell, book.datemode) for place, cell in enumerate(cells)
        }
    merged = [((top, left), (end - 1, stop - 1)) for top, end, left, stop in sheet.merged_cells]
    return Cells(_grid(values, name), merged)


def _xls_value(cell: Any, date_system: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, date_system)
        return moment.time() if cell.value < 1 else moment
    return cell.value
