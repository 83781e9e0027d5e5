"""What calamine does not tell about an xlsx file: its size beforehand, and its error cells."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.source import blocks, too_large

Errors = dict[tuple[int, int], str]
"""Values such as #DIV/0! by row and column, from 0. They would otherwise pass for blanks."""

_FILLED = re.compile(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')
_ERROR = re.compile(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]* t="e"[^>/]*>.*?v>(#[^<]*)', re.DOTALL)
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def survey(path: Path, name: str) -> dict[str, Errors]:
    """Refuse a workbook that is too large, and return the errors of each sheet."""
    most = limits.unpacked_bytes(path.stat().st_size, limits.WORKBOOK_BYTES)
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > most:
            raise too_large(name, most)
        return {title: _scan(archive, part, name) for title, part in _sheets(archive)}


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's title and its part of the archive."""
    parts = set(archive.namelist())
    if not {_BOOK, _LINKS} <= parts:
        return
    links = ElementTree.fromstring(archive.read(_LINKS))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = "xl/" + targets.get(link, "").removeprefix("/xl/")
        if part in parts:
            yield sheet.get("name", ""), part


def _scan(archive: zipfile.ZipFile, part: str, name: str) -> Errors:
    """A sheet is held as one rectangle, so a single far-off cell could exhaust the memory."""
    errors: Errors = {}
    rows = columns = 0
    overlap = b""
    with archive.open(part) as file:
        for block in blocks(file):
            text, overlap = overlap + block, block[-10_000:]
            if cells := _FILLED.findall(text):
                rows = max(rows, int(cells[-1][1]))
                columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            for letters, row, error in _ERROR.findall(text) if b't="e"' in text else ():
                errors[int(row) - 1, _column_number(letters) - 1] = error.decode(errors="replace")
    if rows * columns > limits.SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet of {rows:,} rows by {columns:,} columns, more than "
            f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table."
        )
    return errors


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
