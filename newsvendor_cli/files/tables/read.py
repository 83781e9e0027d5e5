"""Any supported input as a table. The format comes from the content, not from the name."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pandas as pd

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.header import Known, without_non_data
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.read.cells.files import read_tables as read_tables
from newsvendor_cli.read.cells.files import release_memory as release_memory

T = TypeVar("T")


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
