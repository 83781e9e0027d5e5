"""A file that holds one column of numbers, such as draws of demand."""

import io
import re
from pathlib import Path

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells.files import file_content, open_tables, source_name, the_one_sheet
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.cells.table import Column, Table, listed
from newsvendor_cli.read.detect.contents import counts_rows, decimal_mark, holds_numbers
from newsvendor_cli.read.detect.vocabulary import Role, role
from newsvendor_cli.read.mapping import ReadOptions, TableSource
from newsvendor_cli.read.words import squeezed

_COUNTERS = ("chain", "draw", "iteration", "iter", "sample", "index")
_COMMENT = rb"(?m)^(\xef\xbb\xbf)?#(?![A-Z]+[/!?])[^\r\n]*"
"""A line that begins with #, unless it is a spreadsheet's error such as `#N/A`."""


def read_numbers(source: TableSource) -> Floats:
    """Every value is finite. A sampler's own columns, such as `chain` and `lp__`, are left out."""
    content, name = source, "the DataFrame"
    if isinstance(source, Path):
        content, name = file_content(source), Path(source_name(source)).name
        if content.startswith(b"\x93NUMPY"):
            return _array(content, name)
        if b"\0" not in content[:1024]:
            content = re.sub(_COMMENT, b"", content)  # each row keeps its number
    tables = open_tables(content, name, ReadOptions(), _is_demand)
    table = the_one_sheet(tables, lambda each: each, "demand_draws")
    column = _column(table)
    read = numbers(column, decimal_mark(table, [column], "."))
    table.refuse(column, ~np.isfinite(read), "is not a finite number")
    return read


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


def _array(content: bytes, name: str) -> Floats:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # damage shows in many ways
        raise InputError(
            f"{name} is damaged, or holds Python objects. Save a plain array of numbers."
        ) from error
    if array.dtype.kind not in "iuf" or array.squeeze().ndim > 1 or not array.size:
        raise InputError(
            f"{name} holds an array of {array.dtype} with shape {array.shape}. "
            "Save one column of numbers, for example with ravel()."
        )
    read = np.array(array, dtype=float).ravel()
    if not np.isfinite(read).all():
        place = int(np.isfinite(read).argmin())
        raise InputError(f"{name}, entry {place + 1}: {read[place]} is not finite. Remove it.")
    return read
