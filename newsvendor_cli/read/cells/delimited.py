"""CSV and its relatives as a table. Arrow splits the rows, and `csv` the head and any odd ones."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import accumulate, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import is_date
from newsvendor_cli.read.cells.header import HEAD_ROWS, HeaderSearch
from newsvendor_cli.read.cells.table import Column, Faults, Table, from_blocks

_SEPARATORS = "\t;,|"
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_BLOCK_CELLS = 1_000_000
FORMULA = r"^('*[=+\-@\t\r])"
"""Text that a spreadsheet would run. Our output puts an apostrophe before it."""
_GUARDED = f"^'{FORMULA[1:]}"


class Head(NamedTuple):
    """The start of a text file."""

    separator: str
    rows: list[list[str]]
    """Comment lines and a `sep=` line are empty rows."""
    offsets: list[int]
    """The byte at which each row starts, and the one after the last."""
    padded_quotes: bool
    """Whether spaces come between a separator and an opening quote."""


def read_delimited(
    content: bytes, name: str, search: HeaderSearch, separator: str | None, skip_bad_rows: bool
) -> Table:
    """Read UTF-8 text. A short row ends in blanks, and one with cells to spare is bad."""
    head = _head(content, name, search, separator and checked_separator(separator))
    header = search.find(head.rows, name)
    limits.check_size(name, 0, len(header.names))
    names = [re.sub(_GUARDED, r"\1", each) for each in header.names]
    try:
        *columns, spare = _body(content, name, names, head, header.start)
    except (pa.ArrowInvalid, csv.Error) as error:
        raise _long_line(name) from error
    for place, column in enumerate(columns):
        if _holds(column, b"'"):
            plain = pc.replace_substring_regex(column.values, _GUARDED, r"\1")
            columns[place] = replace(column, values=plain)
    rows = np.arange(len(spare)) + header.start + 1
    table = Table(name, tuple(columns), rows, head.separator, header.skipped)
    broken = (column for column in columns if _holds(column, b"\n") or _holds(column, b"\r"))
    fused = [said for column in broken if (said := _check_quotes(table, column, head.separator))]
    faults, fix = Faults(table), f"Put quotes around any cell that holds {quoted(head.separator)}"
    faults.add(spare, ~spare.blank, "lies beyond the last column", fix)
    warnings = (*fused[:3], *faults.settle(skip_bad_rows))
    table = replace(table, warnings=warnings, header_row=header.row, title=header.title)
    return table.without(faults.rows, "overlong row")


def _holds(column: Column, sign: bytes) -> bool:
    """Look in the bytes of all the values at once, which is quick in a table of many columns."""
    return not column.typed_numbers and sign in bytes(column.values.buffers()[2] or b"")


def _check_quotes(table: Table, column: Column, separator: str) -> str | None:
    """A stray quote swallows all up to the next one. Refuse whole rows, and warn of two fused."""
    cell, gaps = f"\\x{ord(separator):02x}", min(max(len(table.columns) - 1, 1), 100)

    def first(*patterns: str) -> str | None:
        for row in np.flatnonzero(np.all([column.matches(each) for each in patterns], axis=0)):
            return f"{table.locate(row, column)}: the quote before {quoted(column.cell(row))}"
        return None

    # Prose has a space after each comma; a row of data does not.
    if quote := first(f"[\r\n]([^\r\n{cell}]*{cell}){{{gaps}}}", f"[\r\n].*{cell}[^ ]"):
        raise InputError(f"{quote} is never closed. Close or remove it.")
    quote = first("[\r\n]", f"^([^{cell}]*{cell}){{{gaps}}}", f"{cell}[^ \r\n]")
    return quote and f"{quote} joins two lines into one row. If they are two rows, remove it."


def _head(content: bytes, name: str, search: HeaderSearch, stated: str | None) -> Head:
    lines = _first_lines(content, name)
    offsets = [0, *accumulate(map(len, lines))]
    text = [line.decode().lstrip("\ufeff") for line in lines]
    if text and (hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', text[0], re.IGNORECASE)):
        stated, text[0] = stated or hint[1], "\n"
    saved = next((each for each in search.separators if _fit(text, each) > 0.5), None)
    separator = stated or saved or max([*search.separators, *_SEPARATORS], key=partial(_fit, text))
    text = ["\n" if line.startswith("#") and separator not in line else line for line in text]
    rows, starts, reader = [], [0], _split(text, separator)
    for row in islice(reader, HEAD_ROWS):
        rows.append(row)
        starts.append(offsets[reader.line_num])
    spaced = re.compile(f'{re.escape(separator)} +"')
    padded = separator == " " or any(
        spaced.search(line)
        and next(_split([line], separator)) != next(csv.reader([line], delimiter=separator))
        for line in text
    )
    return Head(separator, rows, starts, padded)


def _split(lines: Iterable[str], separator: str) -> Any:
    csv.field_size_limit(2 * limits.LINE_BYTES)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _first_lines(content: bytes, name: str) -> list[bytes]:
    found = re.finditer(rb"[^\r\n]+(\r\n?|\n)?|\r\n?|\n", content[: 2 * limits.LINE_BYTES])
    lines = [line[0] for line in islice(found, 5 * HEAD_ROWS)]
    if any(len(line) > limits.LINE_BYTES for line in lines):
        raise _long_line(name)
    return lines if sum(map(len, lines)) < 2 * limits.LINE_BYTES else lines[:-1]


def _long_line(name: str) -> InputError:
    return InputError(
        f"{name} has a row longer than {limits.LINE_BYTES // limits.MEGABYTE} MB. "
        "Check that it is a table, and that every quote in it is closed."
    )


def checked_separator(stated: str) -> str:
    separator = _NAMED.get(stated.lower(), stated)
    if not re.fullmatch(r"[\t !#-~]", separator):
        raise InputError(f"--separator {quoted(stated)} must be one character, or the word tab.")
    return separator


def _fit(lines: list[str], separator: str) -> float:
    """The share of rows that a separator splits into several cells, best if equally many."""
    rows = islice(_split((line for line in lines if line.strip()), separator), HEAD_ROWS)
    widths = [len(row) for row in rows]
    several = Counter(width for width in widths if width > 1)
    if not several:
        return 0.01 if separator == "," else 0
    return (several.total() + max(several.values()) / 4) / len(widths)


def _body(content: bytes, source: str, names: list[str], head: Head, start: int) -> list[Column]:
    """Return a column for each name, and one more for whatever lies beyond them."""
    body = pa.py_buffer(content)[head.offsets[start] :]
    widths = Counter(len(row) for row in head.rows[start:] if row)
    usual, width = max(widths, key=widths.__getitem__, default=len(names)), len(names)
    blocks: list[list[pa.Array]] = [[] for _ in range(width + 1)]
    count, odd_rows = 0, dict[int, str]()
    if head.padded_quotes or not len(body):
        lines: Iterable[str] = io.StringIO(body.to_pybytes().decode("utf-8-sig"), newline="")
    else:
        table, odd_rows = _usual_rows(content, head, start, usual, names)
        count, lines = len(table), odd_rows.values()
        limits.check_size(source, count, width)
        for own, array in zip(blocks[:width], table.columns, strict=False):
            own += array.chunks
        if usual > width:
            beyond = (array.cast(pa.string()) for array in table.columns[width:])
            blocks[width] += pc.binary_join_element_wise(*beyond, " ").dictionary_encode().chunks
        del table
    blank = pa.DictionaryArray.from_arrays(np.zeros(count, dtype=np.int8), pa.array([""]))
    blocks = [own or [blank] for own in blocks]

    # In a row that is longer than usual, a cell under no name is to spare too.
    named = max((i + 1 for i, name in enumerate(names) if name), default=width)
    rows = _split(lines, head.separator)
    while some := list(islice(rows, _BLOCK_CELLS // width)):
        spare = [" ".join(row[named if len(row) > max(width, usual) else width :]) for row in some]
        filled = zip(*([*row[:width], *[""] * (width - len(row))] for row in some), strict=True)
        for own, cells in zip(blocks, [*filled, spare], strict=True):
            own.append(pa.array(cells, pa.string()).dictionary_encode())
    columns = [from_blocks(name, blocks.pop(0)) for name in (*names, "")]
    if not odd_rows:
        return columns
    odd = np.arange(len(odd_rows))
    in_file = np.insert(np.arange(count), np.array(list(odd_rows)) - odd, count + odd)
    return [replace(column, codes=column.codes[in_file]) for column in columns]


def _usual_rows(
    content: bytes, head: Head, start: int, width: int, headers: list[str]
) -> tuple[pa.Table, dict[int, str]]:
    """Return the rows of this width, and each other line by its place among them all.

    The cells are coded text. But under the dates across a large file they are whole numbers, if
    all of them are, which is far less work.
    """
    body, odd_rows = pa.py_buffer(content)[head.offsets[start] :], {}
    is_large = len(body) > limits.LINE_BYTES
    text = {str(place): pa.dictionary("int32", "string") for place in range(width)}
    counts = {
        place: pa.int32() for place, name in zip(text, headers, strict=False) if is_date(name)
    }
    # A point may show a fraction, and Arrow would take 0x10 for 16. One byte is quickest to find.
    signs = (b".", b"0x", b"0X")
    if not (is_large and counts) or any(each[-1] in content and each in content for each in signs):
        counts = {}

    # Each block lists its own values, so a large file has less to merge with larger blocks.
    block_bytes = limits.LINE_BYTES * min(1 + len(body) // (8 * limits.LINE_BYTES), 4)
    reading = pyarrow.csv.ReadOptions(
        use_threads=is_large, block_size=block_bytes, column_names=[*text]
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=head.separator, ignore_empty_lines=False)
    parsing.newlines_in_values = content.find(b'"', head.offsets[start]) >= 0  # a further pass
    converting = pyarrow.csv.ConvertOptions(check_utf8=False, null_values=["", "NA"])
    converting.column_types = text | counts
    try:
        return pyarrow.csv.read_csv(body, reading, parsing, converting), {}
    except pa.ArrowInvalid as error:
        if counts and "conversion error" in str(error):
            return _usual_rows(content, head, start, width, [])

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows[row.number - 1] = row.text
        return "skip"

    # Only on one thread does Arrow know which row an odd one is, so that is the second try.
    reading.use_threads, parsing.invalid_row_handler = False, set_aside
    converting.column_types = text
    return pyarrow.csv.read_csv(body, reading, parsing, converting), odd_rows
