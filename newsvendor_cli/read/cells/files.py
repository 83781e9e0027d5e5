"""Any supported input as tables. The format comes from the content, not from the name."""

import ctypes
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeVar

import pandas as pd
import pyarrow as pa

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.delimited import read_delimited
from newsvendor_cli.read.cells.encoding import as_utf8
from newsvendor_cli.read.cells.frames import read_frame, read_parquet
from newsvendor_cli.read.cells.header import HeaderSearch, Known, without_non_data
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.mapping import Part, Question
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.words import squeezed

T = TypeVar("T")

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_BYTES = 65_536
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_FORMATS = "Export the table as CSV, xlsx or Parquet."


def open_tables(
    source: TableSource | bytes,
    name: str,
    options: ReadOptions,
    known: Known,
    parts: Sequence[Part] = (),
    may_be_empty: bool = False,
) -> list[Table]:
    """Return the one table, or a workbook's sheets, without the rows that are no data.

    `name` is what messages call a source that is no path, and `known` tells a header from data.
    With the `parts` of a saved mapping, the file is opened in their dialect and by their headers.
    """
    search = HeaderSearch(known)
    if parts:
        listed = {squeezed(header) for part in parts for header in part.columns} - {""}
        rows = [1 if part.header_row is None else part.header_row for part in parts]
        separators = [part.separator for part in parts if part.separator]
        search = HeaderSearch(lambda cell: squeezed(cell) in listed, rows, separators)
        saved = next((part.encoding for part in parts if part.encoding), None)
        options = replace(options, encoding=options.encoding or saved)
    tables = [without_non_data(each) for each in _read_tables(source, options, search, name)]
    release_memory()
    filled = [table for table in tables if table.columns and len(table)]
    if not (filled or may_be_empty):
        raise InputError(f"{tables[0].source} has a header but no rows. Export it again.")
    return filled


def the_one_sheet(tables: Sequence[Table], read: Callable[[Table], T], file: str) -> T:
    """Return what `read` makes of the only sheet that it accepts. `file` is the setting."""
    accepted, refusals = {}, []
    for table in sorted(tables, key=len, reverse=True):
        try:
            accepted[table.source, table.sheet or ""] = read(table)
        except InputError as refusal:
            # What was amiss in the file may well be why.
            refusal.args = (" ".join((str(refusal), *table.warnings)),)
            refusals.append(refusal)
    if len(accepted) > 1:
        raise Question(
            f"Several sheets could be the one to read: {'; '.join(name for name, _ in accepted)}.",
            {f"it is {quoted(each)}": {"sheet": each} for _, each in accepted if file == "sales"},
            "" if file == "sales" else "Save that one as a file of its own.",
        )
    if not accepted:
        raise refusals[0]
    return accepted.popitem()[1]


def _read_tables(
    source: TableSource | bytes, options: ReadOptions, search: HeaderSearch, name: str
) -> list[Table]:
    if isinstance(source, pd.DataFrame):
        return [read_frame(source, name)]
    if isinstance(source, Path):
        # Messages end up on pages that are passed on, so they do not show the user's folders.
        name = Path(source_name(source)).name or str(source)
        if str(source) != "-" and os.path.isdir(source):  # noqa: PTH112 (Path's may raise)
            return [read_parquet(source, name)]
    content = source if isinstance(source, bytes) else file_content(source)
    if content.startswith(b"PAR1\x15"):
        return [read_parquet(content, name)]
    if content.startswith(_WORKBOOKS):
        from newsvendor_cli.read.cells.workbook import read_workbook

        return read_workbook(content, name, search, options.sheet)

    content, warnings = as_utf8(content, name, options.encoding)
    _check_text(content[:_HEAD_BYTES], name)
    table = read_delimited(content, name, search, options.separator, options.skip_bad_rows)
    if options.sheet is not None:
        warnings = (*warnings, f"sheet is not used for {name}, which is no workbook.")
    return [replace(table, warnings=(*warnings, *table.warnings), encoding=options.encoding)]


def source_name(source: Path) -> str:
    return "standard input" if str(source) == "-" else str(source)


def file_content(path: Path) -> bytes:
    """Return all that a file, a pipe or standard input holds, unpacked if it is gzipped."""
    name, most = source_name(path), limits.FILE_BYTES
    try:
        if str(path) == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Give a file's name.")
            content = _at_most(sys.stdin.buffer, most, name)
        elif path.is_dir():
            raise InputError(f"{name} is a folder. Give the name of a file in it.")
        elif path.stat().st_size > most:
            raise limits.too_large(name, most)
        else:
            with path.open("rb") as file:
                content = file.read() if path.is_file() else _at_most(file, most, name)
        if content.startswith(b"\x1f\x8b"):
            unpacked = gzip.GzipFile(fileobj=io.BytesIO(content))
            content = _at_most(unpacked, limits.unpacked_bytes(len(content)), name)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file. Export or copy it again.") from error
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot read {name}: {cause}. Check the name.") from error
    return content


def _at_most(stream: IO[bytes] | io.BufferedIOBase, most: int, name: str) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(limits.MEGABYTE)):
        if content.tell() > most:
            raise limits.too_large(name, most)
    return content.getvalue()


def _check_text(head: bytes, name: str) -> None:
    """Name the kinds of file that are given in place of a table. `head` is in UTF-8."""
    odd = len(_CONTROL.findall(head)) > len(head) / 50 or head.count(0) > len(head) / 4
    if odd or head.startswith((b"%PDF", b"SQLite format")):
        raise InputError(f"{name} is a binary file, not a table. {_FORMATS}")
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if re.match(rb"<(\?xml|!doctype|html|table|head|meta|body)", start):
        raise InputError(f"{name} is a web page or XML, not a table. {_FORMATS}")
    if re.match(rb'[\[\s]*\{\s*"', start):
        raise InputError(f"{name} is JSON, not a table. {_FORMATS}")


def release_memory() -> None:
    """Hand freed blocks back to the system: the large arrays that follow cannot use them."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
