"""CSV and its relatives as a table."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.tables.body import Body
from newsvendor_cli.files.tables.column import Column, mask
from newsvendor_cli.files.tables.dialect import long_line, read_head
from newsvendor_cli.files.tables.formulas import unguard
from newsvendor_cli.files.tables.header import Known, find_header
from newsvendor_cli.files.tables.table import Table


def read_delimited(
    path: Path, name: str, known: Known, separator: str | None, skip_bad_rows: bool
) -> Table:
    """The table in a UTF-8 file. A short row ends in blanks; one with cells to spare is bad."""
    head = read_head(path, name, separator)
    header = find_header(head.rows, known, name)
    names = unguard(pa.array(header.names, pa.string())).to_pylist()
    try:
        *columns, spare = Body(name, names, head, header.start).read(path)
    except (pa.ArrowInvalid, csv.Error) as error:
        raise long_line(name) from error
    columns = [replace(column, values=unguard(column.values)) for column in columns]
    rows = np.arange(len(spare)) + header.start + 1
    table = Table(name, tuple(columns), rows, head.separator, header.skipped)
    for column in columns:
        _check_quotes(table, column, head.separator)
    return _without_overfull_rows(table, spare, skip_bad_rows)


def _check_quotes(table: Table, column: Column, separator: str) -> None:
    """A quote that is never closed swallows the rows below it, which must not pass unseen."""
    if not pc.any(pc.match_substring(column.values, separator)).as_py():
        return
    cell = f"\\x{ord(separator):02x}"
    gaps = min(max(len(table.columns) - 1, 1), 100)
    row = f"[\r\n]([^\r\n{cell}]*{cell}){{{gaps}}}"
    # Prose has a space after each comma; a row of data does not.
    suspects = mask(pc.match_substring_regex(column.values, row))
    if suspects.any():
        suspects = suspects & mask(pc.match_substring_regex(column.values, f"[\r\n].*{cell}[^ ]"))
    if suspects.any():
        first = int(suspects[column.codes].argmax())
        raise InputError(
            f"{table.source}, row {table.rows[first]}, column {quoted(column.name)}: the quote "
            f"before {quoted(column.cell(first))} is never closed. Close or remove it."
        )


def _without_overfull_rows(table: Table, spare: Column, skip: bool) -> Table:
    overfull = ~spare.blank
    if not overfull.any():
        return table
    first = int(overfull.argmax())
    problem = (
        f"{table.source}, row {table.rows[first]}: {quoted(spare.cell(first))} lies beyond the "
        f"last column ({counted(int(overfull.sum()), 'such row')} in all)."
    )
    if not skip:
        raise InputError(
            f"{problem} Put quotes around any cell that holds {quoted(table.separator)}, "
            "or go on without such rows with --skip-bad-rows."
        )
    return replace(table.without(overfull, "overlong row"), warnings=(f"Skipped {problem}",))
