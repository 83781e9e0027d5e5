"""A file that holds one column of numbers, such as draws of demand."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tokenize import TokenError

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.layout.contents import counts_rows, holds_numbers
from newsvendor_cli.files.layout.names import Role, role
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import NumberReader
from newsvendor_cli.files.tables.read import read_table
from newsvendor_cli.files.tables.source import copy_of, first_bytes, plain_file, source_name
from newsvendor_cli.files.tables.table import Faults, Table, listed
from newsvendor_cli.files.words import squeezed

_COUNTERS = ("chain", "draw", "iteration", "iter", "sample", "index")


def read_numbers(path: Path) -> Floats:
    """Every value is finite. A sampler's own columns, such as `chain` and `lp__`, are left out."""
    with plain_file(path) as plain:
        if first_bytes(plain, 6) == b"\x93NUMPY":
            return _array(plain, source_name(path))
        with _without_comments(plain, source_name(path)) as text:
            table, column = read_table(text, ReadOptions(), _is_demand, _column, source_name(path))
    numbers = NumberReader(table, [column], ".", decimal_is_hint=True).values(column)[column.codes]
    faults = Faults(table)
    faults.add(column, ~np.isfinite(numbers), "is not a finite number")
    faults.refuse()
    return numbers


def _without_comments(path: Path, name: str) -> AbstractContextManager[Path]:
    """Comments become empty lines, so that rows keep their numbers. `#N/A` is no comment."""
    if b"\0" in first_bytes(path, 1024):
        return nullcontext(path)

    def lines() -> Iterator[bytes]:
        with path.open("rb") as file:
            while some := file.readlines(limits.MEGABYTE):
                yield re.sub(rb"(?m)^(\xef\xbb\xbf)?#(?![A-Z]+[/!?])[^\r\n]*", b"", b"".join(some))

    return copy_of(lines(), name)


def _is_demand(name: str) -> bool:
    return role(name) in (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)


def _column(table: Table) -> Column:
    found = [column for column in table.columns if holds_numbers(column)]
    if not any(column.name for column in table.columns) and len(found) > 1:
        raise InputError(
            f"{table.source} has {len(found)} numbers in a row and no header. Give one number a "
            "line, with a point as its decimal mark."
        )
    own = [
        column
        for column in found
        if not column.name.endswith("__")
        and squeezed(column.name) not in _COUNTERS
        and (column.name or not counts_rows(column))
    ]
    found = [column for column in own if _is_demand(column.name)] or own or found
    if not found:
        raise InputError(f"{table.source} has no column of numbers. Give one number a line.")
    if len(found) > 1:
        raise InputError(
            f"{table.source} has several columns of numbers: {listed([c.name for c in found])}. "
            "Keep only the one to use, or call it demand."
        )
    return found[0]


def _array(path: Path, name: str) -> Floats:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError, SyntaxError, TypeError, TokenError) as error:
        raise InputError(
            f"{name} is damaged, or holds Python objects. Save a plain array of numbers."
        ) from error
    if array.dtype.kind not in "iuf" or array.squeeze().ndim > 1 or not array.size:
        raise InputError(
            f"{name} holds an array of {array.dtype} with shape {array.shape}. "
            "Save one column of numbers, for example with ravel()."
        )
    numbers = np.array(array, dtype=float).ravel()
    if not np.isfinite(numbers).all():
        place = int(np.isfinite(numbers).argmin())
        raise InputError(f"{name}, entry {place + 1}: {numbers[place]} is not finite. Remove it.")
    return numbers
