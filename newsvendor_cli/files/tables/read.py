"""Any supported input as a table. The format comes from the content, not from the name."""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd
import pyarrow as pa

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.delimited import read_delimited
from newsvendor_cli.files.tables.frames import read_frame
from newsvendor_cli.files.tables.header import Known, without_non_data
from newsvendor_cli.files.tables.parquet import is_parquet, read_parquet
from newsvendor_cli.files.tables.source import first_bytes, plain_file, source_name, utf8_file
from newsvendor_cli.files.tables.table import Table

T = TypeVar("T")

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    source: Path | pd.DataFrame,
    options: ReadOptions,
    known: Known,
    recognise: Callable[[Table], T],
    name: str | None = None,
    choose_sheet: str = "Save the one to read as a file of its own.",
) -> tuple[Table, T]:
    """The table, and what `recognise` made of it. Of a workbook, the one sheet that it accepts."""
    accepted, refusals = [], []
    for table in read_tables(source, options, known, name):
        try:
            tidy = without_non_data(table)
            accepted.append((tidy, recognise(tidy)))
        except InputError as refusal:
            # What was amiss in the file may well be why.
            refusals.append((len(table), InputError(" ".join((str(refusal), *table.warnings)))))
    if len(accepted) > 1:
        names = "; ".join(table.source for table, _ in accepted[:5])
        raise InputError(f"Several sheets could be the one to read: {names}. {choose_sheet}")
    if not accepted:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    return accepted[0]


def read_tables(
    source: Path | pd.DataFrame, options: ReadOptions, known: Known, name: str | None = None
) -> list[Table]:
    """The one table, or a workbook's sheets, still with their non-data rows."""
    if isinstance(source, pd.DataFrame):
        return [read_frame(source, name or "the DataFrame")]
    if str(source) != "-" and os.path.isdir(source):  # noqa: PTH112 (Path's may raise)
        return [read_parquet(source, name or str(source))]
    with plain_file(source) as path:
        tables = _tables(path, name or source_name(source), options, known)
    release_memory()
    return tables


def release_memory() -> None:
    """Hand freed blocks back to the system: the large arrays that follow cannot use them."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


def _tables(path: Path, name: str, options: ReadOptions, known: Known) -> list[Table]:
    if is_parquet(path):
        return [read_parquet(path, name)]
    if first_bytes(path, 4).startswith(_WORKBOOKS):
        from newsvendor_cli.files.tables.workbook import read_workbook

        return read_workbook(path, name, known, options.sheet)
    with utf8_file(path, name, options.encoding) as (text, warnings):
        table = read_delimited(text, name, known, options.separator, options.skip_bad_rows)
    if options.sheet is not None:
        warnings = (*warnings, f"sheet is not used for {name}, which is no workbook.")
    return [replace(table, warnings=(*warnings, *table.warnings))]
