"""The periods that run across the top of a wide table."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.timeline import DAY
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.matrix import first_repeat
from newsvendor_cli.files.sales.notes import Notes
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import STRAY, later, strays
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.dates import Dates, read_dates
from newsvendor_cli.files.tables.table import Table


def header_dates(
    table: Table, columns: list[Column], label: str, options: ReadOptions, notes: Notes
) -> tuple[list[Column], Dates]:
    """The period of each column, from its header."""
    headers = from_cells("", [column.name for column in columns])
    dates = _in_order(read_dates(headers, options.date_format, f"{table.source}, header", label))
    stray = strays(dates, dates.known & ~later(dates, options, table.source), options)
    bad = stray | ~dates.known
    if bad.any():
        first = int(bad.argmax())
        problem = STRAY if stray[first] else "is not a period like the others"
        text = f"{table.source}: the header {quoted(columns[first].name)} {problem}."
        if not options.skip_bad_rows or bad.all():
            raise InputError(f"{text} Correct it, or skip such columns with --skip-bad-rows.")
        notes.warnings.append(f"Skipped {text}")
        notes.skip(bad, "bad column")
    columns, dates = [c for c, skip in zip(columns, bad, strict=True) if not skip], dates.take(~bad)
    if repeat := first_repeat(dates.moments):
        one, other = (quoted(columns[place].name) for place in repeat)
        raise InputError(
            f"{table.source} has two columns for one period, {one} and {other}. "
            "Remove or rename one."
        )
    return columns, dates


def _in_order(dates: Dates) -> Dates:
    """Headers such as Nov, Dec, Jan have no year, but each follows the one before."""
    numbers = dates.days
    if dates.grain != "number" or not dates.known.all() or len(numbers) < 3:
        return dates
    for order in (slice(None), slice(None, None, -1)):
        steps = np.diff(numbers[order])
        wraps = (numbers[order][1:] == 1) & np.isin(numbers[order][:-1], (dates.cycle, 12, 52, 53))
        if ((steps == 1) | wraps).all():
            return replace(
                dates, moments=((numbers[order][0] + np.arange(len(numbers))) * DAY)[order]
            )
    return dates
