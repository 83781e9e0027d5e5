"""Any supported input as tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.header import Known, without_non_data
from newsvendor_cli.files.tables.read import read_tables
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.read.mapping import Part


def open_tables(
    source: TableSource,
    options: ReadOptions,
    known: Known,
    name: str | None = None,
    parts: Sequence[Part] = (),
    may_be_empty: bool = False,
) -> list[Table]:
    """Return the one table, or a workbook's sheets, without the rows that are no data."""
    if parts:
        listed = {squeezed(header) for part in parts for header in part.columns}
        known = lambda cell: squeezed(cell) in listed  # noqa: E731
        options = replace(options, encoding=options.encoding or parts[0].encoding)
    tables, tidy = read_tables(source, options, known, name), []
    for table in tables:
        with suppress(InputError):
            tidy.append(without_non_data(table))
    return tidy if tidy or may_be_empty else [without_non_data(tables[0])]
