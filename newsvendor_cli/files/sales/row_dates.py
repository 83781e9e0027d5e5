"""The dates that run down a table, and which of its rows they leave in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.catalogue.timeline import DAY
from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import quoted
from newsvendor_cli.files.sales.layout import Time
from newsvendor_cli.files.sales.notes import Notes
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import STRAY, STRAY_FIX, later, strays
from newsvendor_cli.files.sales.time_columns import time_column
from newsvendor_cli.files.sales.totals import undated_totals
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.dates import Dates, read_dates, read_times
from newsvendor_cli.files.tables.faults import Faults
from newsvendor_cli.files.tables.table import Table


@dataclass(frozen=True)
class RowDates:
    column: Column
    dates: Dates
    after: Mask
    """Rows beyond --until."""
    wanted: Mask
    """Rows that are not that, nor a total or a footer."""


def row_dates(
    table: Table,
    time: Time,
    keys: Sequence[Column],
    options: ReadOptions,
    notes: Notes,
    faults: Faults,
) -> RowDates:
    when = time_column(table, time)
    dates = read_dates(when, options.date_format, f"{table.source}, column {quoted(when.name)}")
    dates = _across_new_year(dates)
    known = dates.known
    if time.clock is not None and dates.grain == "day" and not (dates.moments[known] % DAY).any():
        clock = read_times(table.columns[time.clock])
        dates = replace(dates, moments=dates.moments + clock * known)
    totals = undated_totals(table, when, ~known, keys)
    footers = _footers(table, known) & ~totals
    after = later(dates, options, table.source)
    notes.skip(totals, "totals row")
    notes.skip(footers, "footer row")
    notes.skip(after, "row", "after --until")
    wanted = ~(totals | footers | after)
    what = "a period's number" if dates.grain == "number" else "a date like the others"
    fix = "Correct it" if known.any() else "Say how dates are written with --date-format"
    faults.add(when, wanted & ~known, f"is not {what if known.any() else 'a date'}", fix)
    faults.add(when, strays(dates, wanted & known, options), STRAY, STRAY_FIX)
    return RowDates(when, dates, after, wanted)


def _footers(table: Table, dated: Mask) -> Mask:
    """Lines of prose below the last dated row."""
    footers = np.zeros(len(table), dtype=bool)
    end = len(table) - int(dated[::-1].argmax())
    first, *others = table.columns
    for row in range(max(end, len(table) - 10), len(table)):
        footers[row] = " " in first.cell(row) and not any(column.cell(row) for column in others)
    return footers


def _across_new_year(dates: Dates) -> Dates:
    """Weeks 51, 52, 1 and 2 with no year are four weeks in a row."""
    if not dates.cycle or not dates.known.any():
        return dates
    numbers = np.unique(dates.days[dates.known])
    gaps = np.diff(numbers)
    wraps = numbers[0] == 1 and dates.cycle <= numbers[-1] <= dates.cycle + (dates.cycle == 52)
    if not wraps or gaps.max() <= dates.cycle / 4 or np.count_nonzero(gaps > 1) > 1:
        return dates
    early = dates.known & (dates.days <= numbers[gaps.argmax()])
    return replace(dates, moments=dates.moments + early * numbers[-1] * DAY)
