"""A zipped workbook, rewritten where calamine would misread it (ECMA-376, SpreadsheetML)."""

import io
import re
import zipfile
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import UNCALCULATED
from newsvendor_cli.files.tables.source import too_large
from newsvendor_cli.files.tables.workbook.sheet import Cells, LockedError, Sheet, Survey

_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_ODS_CELLS, _ODS_PARTS = "content.xml", "META-INF/manifest.xml"

_CELL = rb"<(?:\w+:)?c(?=[\s>])"
_PLACE = _CELL + rb"""[^<>]*?\sr=["']([A-Z]{1,3})(\d{1,9})"""
_FILLED = re.compile(_PLACE + rb"[^<>/]*>(?!</)")
_UNPLACED = re.compile(_CELL + rb"(?![^<>]*\sr=)")
_ERROR = re.compile(rb"""(%s[^<>]*\st=["'])e(?=["'])""" % _CELL)
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>/]*)?)>\s*<\1f\b[^<>]*(?:/>|>[^<]*</\1f>)\s*"
    rb"(?:<\1v\b[^<>]*(?:/>|>(?P<value>[^<]*)</\1v>)\s*)?(?=</\1c>)"
)
_TYPE = re.compile(rb"""\st=["'](\w*)["']""")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def sheets(path: Path, name: str) -> list[Sheet]:
    """Open an xlsx, xlsb or ods file."""
    mended, surveys = _mended(path, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(mended or path.read_bytes()))
    return [
        Sheet(
            title=about.name,
            visible=about.visible == SheetVisibleEnum.Visible,
            has_cells=about.typ == SheetTypeEnum.WorkSheet,
            read=partial(_cells, book, about.name, surveys.get(about.name, Survey())),
        )
        for about in book.sheets_metadata
    ]


def _cells(book: CalamineWorkbook, title: str, survey: Survey) -> Cells:
    sheet = book.get_sheet_by_name(title)
    merged = [
        (survey.place(top, left), survey.place(bottom + 1, right + 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
    ]
    return Cells(sheet.to_python(skip_empty_area=False), merged, survey)


def _mended(path: Path, name: str) -> tuple[bytes | None, dict[str, Survey]]:
    """The rewritten file, if it needs any change, and each sheet's survey."""
    most = limits.unpacked_bytes(path.stat().st_size, limits.WORKBOOK_BYTES)
    changed: dict[str, bytes] = {}
    surveys = {}
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > most:
            raise too_large(name, most)
        parts = dict.fromkeys(archive.namelist())
        if _ODS_PARTS in parts and b":encryption-data" in archive.read(_ODS_PARTS):
            raise LockedError
        if _ODS_CELLS in parts:  # an error shows its text, but has an empty value
            error = rb'office:string-value="" calcext:value-type="error"'
            changed[_ODS_CELLS] = re.sub(error, b"", archive.read(_ODS_CELLS))
        for title, part in _sheet_parts(archive) if _BOOK in parts and _LINKS in parts else ():
            survey = surveys[title] = Survey()
            xml = archive.read(part) if part in parts else b""
            stale = _RECALCULATE.search(archive.read(_BOOK)) or _RECALCULATE.search(xml)
            mended = _without_gaps(_with_faults_shown(xml, bool(stale), survey), survey, name)
            if mended != xml:
                changed[part] = mended
        if not changed:
            return None, surveys
        with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
            for part in parts:
                copy.writestr(part, changed.pop(part, b"") or archive.read(part))
    return content.getvalue(), surveys


def _sheet_parts(archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    """Each sheet's title and its part of the archive."""
    links = ElementTree.fromstring(archive.read(_LINKS))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return [
        (sheet.get("name", ""), "xl/" + targets.get(link, "").lstrip("/").removeprefix("xl/"))
        for sheet in ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    ]


def _with_faults_shown(xml: bytes, stale: bool, survey: Survey) -> bytes:
    """Errors and uncalculated formulas become text.

    A program that cannot calculate stores no value, or stores 0 and asks for recalculation. If
    other formulas of the sheet do have values, a 0 may be one too.
    """
    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR.sub(rb"\1str", xml)
    if not re.search(rb"</(\w+:)?f>", xml):
        return xml
    values = [found["value"] or b"" for found in _FORMULA.finditer(xml)]
    placeholders = stale and set(values) <= {b"", b"0", b"0.0"}
    survey.doubtful_zeros = values.count(b"0") if stale and not placeholders else 0

    def shown(found: re.Match[bytes]) -> bytes:
        prefix, attributes = found["prefix"], found["attributes"]
        empty_text = _TYPE.findall(attributes) == [b"str"] and b"v" in found[0][-8:]
        if not placeholders and (found["value"] or empty_text):
            return found[0]
        cell = (prefix, _TYPE.sub(b"", attributes), prefix, UNCALCULATED.encode(), prefix)
        return b'<%sc%s t="str"><%sv>%s</%sv>' % cell

    return _FORMULA.sub(shown, xml)


def _without_gaps(xml: bytes, survey: Survey, name: str) -> bytes:
    letters: set[bytes] = set()
    digits: set[bytes] = set()
    for start in range(0, len(xml), limits.MEGABYTE):
        cells = _FILLED.findall(xml, start, start + limits.MEGABYTE + 1000)
        letters.update(cell[0] for cell in cells)
        digits.update(cell[1] for cell in cells)
    rows, columns = {int(row) - 1 for row in digits}, set(map(_column, letters))
    # A cell that does not state its place follows the one before it, and so cannot be moved.
    if survey.close_gaps(rows, columns) and _UNPLACED.search(xml):
        survey.rows = survey.columns = None
    height, width = survey.place(max(rows, default=0), max(columns, default=0))
    if (height + 1) * (width + 1) > limits.SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet of {height + 1:,} rows by {width + 1:,} columns, more than "
            f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table."
        )

    def moved(found: re.Match[bytes]) -> bytes:
        row, column = survey.place(int(found[2]) - 1, _column(found[1]))
        return b"%s%s%d" % (xml[found.start() : found.start(1)], _letters(column), row + 1)

    return xml if survey.rows is None else re.sub(_PLACE, moved, xml)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([65 + column % 26])
