"""Sums over time, for arrays of shape (n, T): n items down and T periods across.

Each row is summed by itself, so an item's rounding never depends on the rest of its batch.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR, Calendar, first_days, months
from newsvendor_cli.core.compiled import dense, inlined, kernel

Cells = NDArray[Any]
"""Mostly single precision, which is ample for sales divided by the item's mean sale."""

TINY = 1e-12
"""It keeps divisions and logarithms finite, and is too small to change any result."""
SMALL = 1e-6
"""The same where TINY would be lost beside 1 in single precision."""
SLIGHT = 1e-3
"""The same where even the rounding errors of a long sum must not matter."""

_MOST_LAPS = 24
_AHEAD_BY = 32  # coming periods are matched so many at a time, so that horizons share the work


def single(values: Any) -> Cells:
    """Return the values in single precision, laid out as a kernel takes them."""
    return dense(values, np.float32)


@inlined
def ratio(top: Cells, bottom: Cells) -> Cells:
    """Return `top / bottom` for a `bottom` that is not negative, and 0 where both are."""
    return top / (bottom + TINY)


def total(values: Cells) -> Cells:
    """Return each row's sum. On short rows this is several times as fast as `sum`."""
    return np.einsum("nt->n", values)


def inner(one: Cells, other: Cells) -> Cells:
    """Return each row's sum of products."""
    return np.einsum("nt,nt->n", one, other)


def running(values: Cells) -> Cells:
    """Return shape (n, T + 1), where column t is the sum of the first t periods."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:], dtype=sums.dtype)
    return sums


def by_weekday(values: Cells) -> Cells:
    """Return shape (n, 7): the sum on each weekday, starting with that of the first day."""
    sums = np.empty((len(values), DAYS_IN_WEEK), np.float32)
    _by_weekday(single(values), sums)
    return sums


@kernel
def _by_weekday(values: Cells, sums: Cells) -> None:
    for item in range(len(values)):
        for weekday in range(DAYS_IN_WEEK):
            added = 0.0
            for day in range(weekday, values.shape[1], DAYS_IN_WEEK):
                added += values[item, day]
            sums[item, weekday] = added


def moving(values: Cells, width: int, *, full: bool = False) -> Cells:
    """Return the sum of the `width` periods centred on each.

    At the ends the window is cut short, or with `full` is moved inwards to keep its width.
    """
    if width == 1:
        return values
    sums = np.empty(values.shape, np.float32)
    _moving(single(values), *window_edges(values.shape[1], width, full=full), sums)
    return sums


def window_edges(periods: int, width: int, *, full: bool) -> tuple[Ints, Ints]:
    """Return where each period's window of `moving` starts and stops."""
    start = np.arange(periods) - width // 2
    if full:
        start = np.maximum(np.minimum(start, periods - width), 0)
    return np.maximum(start, 0), np.minimum(start + width, periods)


@kernel
def _moving(values: Cells, start: Ints, stop: Ints, sums: Cells) -> None:
    so_far = np.zeros(values.shape[1] + 1)
    for item in range(len(values)):
        added = 0.0
        for t in range(values.shape[1]):
            added += values[item, t]
            so_far[t + 1] = added
        for t in range(values.shape[1]):
            sums[item, t] = so_far[np.uint64(stop[t])] - so_far[np.uint64(start[t])]


def other_weeks(values: Cells, ahead: int, decay: float, later: float = 1.0) -> Cells:
    """Return shape (n, T + ahead): each day's sum of `values` on that weekday of the other weeks.

    Each week weighs `decay` times the next nearer one, and later weeks count `later` times.
    """
    sums = np.zeros((len(values), values.shape[1] + ahead), np.float32)
    _other_weeks(single(values), float(decay), float(later), sums)
    return sums


@kernel
def _other_weeks(values: Cells, decay: float, later: float, sums: Cells) -> None:
    periods = values.shape[1]
    for item in range(len(values)):
        for weekday in range(DAYS_IN_WEEK):
            before, day = 0.0, weekday
            while day < sums.shape[1]:
                sums[item, day] += before
                if day < periods:
                    before = decay * before + values[item, day]
                day += DAYS_IN_WEEK
            after, day = 0.0, periods - 1 - weekday
            while day >= 0:
                sums[item, day] += later * after
                after = decay * after + values[item, day]
                day -= DAYS_IN_WEEK


def other_months(values: Cells, ahead: int, decay: float, calendar: Calendar, cycle: int) -> Cells:
    """Return the same for a cycle of so many months: 1, or 12 for the year.

    Days are matched by their date, and other periods by the nearest whole number of them.
    """
    sums = np.zeros((len(values), values.shape[1] + ahead), np.float32)
    runs = _matching_runs(calendar, cycle, values.shape[1], (ahead // _AHEAD_BY + 1) * _AHEAD_BY)
    _add_runs(single(values), runs, single(decay ** np.arange(_MOST_LAPS)), sums)
    return sums


@lru_cache
def _matching_runs(calendar: Calendar, cycle: int, periods: int, ahead: int) -> Ints:
    """Return the runs of consecutive periods that match a run in another cycle.

    A row holds the run's first period, the first that it matches, its length, and the number of
    whole cycles that lie between the two.
    """
    length = calendar.per_year * cycle / MONTHS_IN_YEAR
    target = np.arange(periods + ahead)
    reach = min(int(periods / length) + 1, _MOST_LAPS)
    laps = np.r_[-reach:0, 1 : reach + 1]
    # A period far ahead counts its laps from the last cycle of the history.
    shifts = laps[:, None] - (np.maximum(target - periods, 0) // length).astype(np.int64)
    if calendar.daily:
        month = months(calendar.first + target)
        day = calendar.first + target - first_days(month)
        other = month + shifts * cycle
        firsts = first_days(np.arange(other.min(), other.max() + 2)) - calendar.first
        other -= other.min()
        source = np.minimum(firsts[other] + day, firsts[other + 1] - 1)
    else:
        source = target + np.rint(shifts * length).astype(np.int64)

    inside = (source >= 0) & (source < periods)
    continues = np.zeros((len(laps), len(target) + 1), bool)
    continues[:, 1:-1] = inside[:, 1:] & inside[:, :-1] & (np.diff(source) == 1)
    lap, first = np.divmod(np.flatnonzero(inside & ~continues[:, :-1]), len(target))
    last = np.flatnonzero(inside & ~continues[:, 1:]) % len(target)
    return np.column_stack([first, source[lap, first], last + 1 - first, np.abs(laps[lap]) - 1])


@kernel
def _add_runs(values: Cells, runs: Ints, weights: Cells, sums: Cells) -> None:
    for item in range(len(values)):
        for run in range(len(runs)):
            first, match, weight = runs[run, 0], runs[run, 1], weights[runs[run, 3]]
            target, source = sums[item, first : first + runs[run, 2]], values[item, match:]
            for t in range(len(target)):
                target[t] += weight * source[t]
