"""The last steps for a wide table, whichever way round it came."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import counted
from newsvendor_cli.files.sales.contents import first_rows
from newsvendor_cli.files.sales.notes import Notes
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import Span


def on_timeline(
    cells: Floats, days: Ints, span: Span, options: ReadOptions, notes: Notes
) -> Floats:
    """Cells with a column per period, oldest first, under the rules for blanks and gaps."""
    blank = np.isnan(cells)
    notes.blanks(int(np.count_nonzero(blank)))
    if options.blank == "zero":
        cells[blank] = 0
    cells[np.isinf(cells, out=blank)] = np.nan
    period, periods = span.own.period_of(days), span.own.periods
    if np.array_equal(period, np.arange(periods)):
        return cells
    present, group = np.unique(period, return_inverse=True)
    zero = options.missing_rows != "unobserved"
    placed = np.full((len(cells), periods), 0.0 if zero else np.nan)
    placed[:, present] = summed(cells.T, group).T
    if missing := periods - len(present):
        rule = "zero (--missing-rows unobserved changes that)" if zero else "not observed"
        notes.rules.append(f"{counted(missing, span.own.calendar.name)} missing, read as {rule}.")
    return placed


def summed(cells: Floats, group: Ints) -> Floats:
    """Add up the rows of each group. A sum of nothing but blanks is blank."""
    sums = np.full((int(group.max()) + 1, cells.shape[1]), np.nan)
    if len(sums) == len(cells):
        sums[group] = cells
        return sums
    order = np.argsort(group, kind="stable")
    starts = first_rows(group[order])
    observed = np.logical_or.reduceat(~np.isnan(cells[order]), starts)
    return np.where(observed, np.add.reduceat(np.nan_to_num(cells[order]), starts), sums)


def first_repeat(groups: Ints) -> tuple[int, int] | None:
    """Two places with the same value, if there are any."""
    order = np.argsort(groups, kind="stable")
    same = np.flatnonzero(np.diff(groups[order]) == 0)
    return (int(order[same[0]]), int(order[same[0] + 1])) if len(same) else None
