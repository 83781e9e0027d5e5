"""How a text file separates its cells, and its first rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.header import HEAD_ROWS
from newsvendor_cli.files.tables.source import first_bytes

_SEPARATORS = "\t;,|"
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class Head:
    """The start of a text file."""

    separator: str
    rows: list[list[str]]
    """Comment lines and a `sep=` line are empty rows."""
    offsets: list[int]
    """The byte at which each row starts, and the one after the last."""
    padded_quotes: bool
    """Whether spaces come between a separator and an opening quote."""


def read_head(path: Path, name: str, stated: str | None) -> Head:
    lines = _first_lines(path, name)
    offsets = [0, *accumulate(map(len, lines))]
    text = [line.decode().lstrip("\ufeff") for line in lines]
    separator = _checked(stated)
    if text and (hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', text[0], re.IGNORECASE)):
        separator, text[0] = separator or hint[1], "\n"
    separator = separator or max(_SEPARATORS, key=lambda candidate: _fit(text, candidate))
    text = ["\n" if line.startswith("#") and separator not in line else line for line in text]
    rows, starts = [], [0]
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    csv.field_size_limit(2 * limits.LINE_BYTES)
    for row in islice(reader, HEAD_ROWS):
        rows.append(row)
        starts.append(offsets[reader.line_num])
    spaced = re.compile(f'{re.escape(separator)} +"')
    padded = separator == " " or any(
        spaced.search(line) and next(split([line], separator)) != _split_strictly(line, separator)
        for line in text
    )
    return Head(separator, rows, starts, padded)


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    csv.field_size_limit(2 * limits.LINE_BYTES)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split_strictly(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator))


def _first_lines(path: Path, name: str) -> list[bytes]:
    for size in (limits.LINE_BYTES // 16, limits.LINE_BYTES, 2 * limits.LINE_BYTES):
        head = first_bytes(path, size)
        lines = head.splitlines(keepends=True)
        if len(lines) > HEAD_ROWS:
            break
    if any(len(line) > limits.LINE_BYTES for line in lines):
        raise long_line(name)
    return (lines if len(head) < size else lines[:-1])[: 5 * HEAD_ROWS]


def long_line(name: str) -> InputError:
    return InputError(
        f"{name} has a row longer than {limits.LINE_BYTES // limits.MEGABYTE} MB. "
        "Check that it is a table, and that every quote in it is closed."
    )


def _checked(stated: str | None) -> str | None:
    separator = _NAMED.get((stated or "").lower(), stated)
    if separator is not None and not re.fullmatch(r"[\t !#-~]", separator):
        raise InputError(f"--separator {quoted(stated)} must be one character, or the word tab.")
    return separator


def _fit(lines: list[str], separator: str) -> float:
    """The share of rows that a separator splits into several cells, best if equally many."""
    rows = islice(split((line for line in lines if line.strip()), separator), HEAD_ROWS)
    widths = [len(row) for row in rows]
    several = Counter(width for width in widths if width > 1)
    if not several:
        return 0.01 if separator == "," else 0
    return (several.total() + max(several.values()) / 4) / len(widths)
