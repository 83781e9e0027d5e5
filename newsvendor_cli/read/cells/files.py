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
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.delimited import read_delimited
from newsvendor_cli.read.cells.encoding import as_utf8
from newsvendor_cli.read.cells.header import HeaderSearch, Known, without_non_data
from newsvendor_cli.read.cells.table import Column, Table, cell_text, from_arrow, from_cells
from newsvendor_cli.read.mapping import Part, Question, ReadOptions, TableSource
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


# A DataFrame, a Parquet file, or a folder such as `store=North/part-0.parquet`


def read_frame(frame: pd.DataFrame, source: str) -> Table:
    """An index counts as columns, unless it only numbers the rows. Rows count from 1."""
    limits.check_size(source, *frame.shape)
    index, headers = frame.index, frame.columns
    levels = [] if isinstance(index, pd.RangeIndex) and index.name is None else index.names
    columns = [
        _column(cell_text(name), index.get_level_values(level).to_series())
        for level, name in enumerate(levels)
        if name is None or name not in headers
    ]
    # pivot_table puts the name of its values above every column.
    varied = [i for i in range(headers.nlevels) if headers.unique(i).size > 1] or [-1]
    for header, series in frame.items():
        parts = [header[i] for i in varied] if isinstance(headers, pd.MultiIndex) else [header]
        columns.append(_column(" ".join(map(cell_text, parts)), series))
    return Table(source, tuple(columns), np.arange(len(frame)) + 1)


def arrow_array(series: pd.Series) -> pa.Array:
    """NaN and None become null; a mix of types becomes text."""
    with suppress(pa.ArrowException, OverflowError):
        return _plain(pa.array(series, from_pandas=True))
    return pa.array(map(cell_text, _cells(series)), pa.large_string())


def _column(name: str, series: pd.Series) -> Column:
    with suppress(pa.ArrowException, OverflowError):
        array = _plain(pa.array(series, from_pandas=True))
        return from_arrow(name, pa.nulls(len(array), "str") if array.type.num_fields else array)
    return from_cells(name, _cells(series))


def _plain(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array of text, numbers or local times."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        codes, values = pd.factorize(array.to_pandas(), use_na_sentinel=False)
        if isinstance(values, pd.PeriodIndex) and re.match("Q-(?!DEC)", values.freqstr):
            values = values.asfreq("M", "start")  # a fiscal 2024Q1 is not the calendar's
        return pa.array(map(cell_text, _cells(values.to_series())), pa.string()).take(codes)
    if pa.types.is_timestamp(kind):
        array = pc.local_timestamp(array) if kind.tz else array
    elif pa.types.is_decimal(kind) or kind in (pa.float16(), pa.float32()):
        # By way of text, so that a single-precision 0.1 is still 0.1.
        wide = array.cast(pa.float32()) if kind == pa.float16() else array
        text = wide.cast(pa.large_string())
        array = text.cast(pa.float64())
        if pa.types.is_decimal(kind) and (pc.max(pc.abs(array)).as_py() or 0) > limits.QUANTITY:
            array = pc.replace_substring_regex(text, r"\.0+$", "")  # codes too long for a float
    elif not (pa.types.is_integer(kind) or kind == pa.float64() or pa.types.is_nested(kind)):
        array = array.cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _cells(series: pd.Series) -> list[object]:
    cells = series.astype(object).where(series.notna(), "")
    return [cell if isinstance(cell, str | int | float) else cell_text(cell) for cell in cells]


def read_parquet(stored: bytes | Path, source: str) -> Table:
    """Read a file's content, or a folder, as the DataFrame that pandas makes of it."""
    from pyarrow import parquet

    pd.io.parquet.get_engine("pyarrow")  # which teaches Arrow the type of pandas' periods
    problem = "holds damaged Parquet. Export or copy it again"
    if isinstance(stored, Path):
        problem = "is a folder, and its files are not one table in Parquet. Name a file in it"
    try:
        parts = (
            _parts(stored, source) if isinstance(stored, Path) else {pa.BufferReader(stored): {}}
        )
        tables, rows = [], 0
        for part, keys in parts.items():
            with parquet.ParquetFile(part) as file:
                rows += file.metadata.num_rows
                limits.check_size(source, rows, file.metadata.num_columns)
                table = file.read()
            # Polars writes the key in each part too. Else it is text, so `007` keeps its zeros.
            for name in [key for key in keys if key not in table.column_names]:
                table = table.append_column(name, pa.repeat(keys[name], len(table)))
            tables.append(table)
        # One part may hold whole numbers where another has fractions.
        table = pa.concat_tables(tables, promote_options="permissive")
        table.validate(full=True)  # reading does not check the text
        return read_frame(table.to_pandas(types_mapper=pd.ArrowDtype), source)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError) as error:
        raise InputError(f"{source} {problem}.") from error


def _parts(folder: Path, source: str) -> dict[Path, dict[str, str]]:
    """Return each file of a folder, with the columns that its subfolders stand for.

    Other subfolders are refused, as their rows would be added up with nothing to tell them apart.
    """
    if (folder / "_delta_log").exists():
        raise InputError(f"{source} is a Delta table, which keeps old rows too. Export it first.")
    parts: dict[Path, dict[str, str]] = {}
    for path in sorted(folder.glob("[!._]*")):
        name, sign, value = map(unquote, path.name.partition("="))
        if not path.is_dir():
            parts[path] = {}
        elif sign:
            value = value.replace("__HIVE_DEFAULT_PARTITION__", "")  # which stands for a blank
            parts |= {file: {name: value} | keys for file, keys in _parts(path, source).items()}
        else:
            problem = f"{quoted(name)} is no part of a Parquet table"
            raise InputError(f"{source} is a folder, and {problem}. Name a file in it.")
    return parts
