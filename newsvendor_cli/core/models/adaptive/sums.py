"""Sums over time, for arrays of shape (n, T): n items down and T periods across.

Each row is summed by itself, so an item's rounding never depends on the rest of its batch. The sums
over neighbouring periods and other cycles work on `Blocks` of items; see `by_item`.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core import lanes
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR, Calendar, first_days, months
from newsvendor_cli.core.compiled import dense, inlined, kernel
from newsvendor_cli.core.lanes import Blocks, Lanes, as_lanes, from_blocks, to_blocks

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
    sums = [values[:, day::DAYS_IN_WEEK].sum(axis=1, dtype=float) for day in range(DAYS_IN_WEEK)]
    return single(np.column_stack(sums))


def by_item(sums: Callable[..., Blocks], values: Cells, *arguments: Any) -> Cells:
    """Apply one of the sums below to an array of shape (n, T)."""
    return from_blocks(sums(to_blocks(values), *arguments), len(values))


def moving(values: Blocks, width: int, *, full: bool = False) -> Blocks:
    """Return the sum of the `width` periods centred on each.

    At the ends the window is cut short, or with `full` is moved inwards to keep its width.
    """
    if width == 1:
        return values
    sums = lanes.empty(values.shape)
    _moving(values, width, full, lanes.empty((values.shape[1] + 1,)), sums)
    return sums


@kernel
def _moving(values: Blocks, width: int, full: bool, room: Blocks, sums: Blocks) -> None:
    periods, so_far = values.shape[1], as_lanes(room)
    for block in range(len(values)):
        so_far[0] = 0
        for t in range(periods):
            so_far[t + 1] = so_far[t] + as_lanes(values)[block, t]
        for t in range(periods):
            start = max(min(t - width // 2, periods - width), 0) if full else t - width // 2
            as_lanes(sums)[block, t] = so_far[min(start + width, periods)] - so_far[max(start, 0)]


def other_weeks(values: Blocks, ahead: int, decay: float, later: float = 1.0) -> Blocks:
    """Return each past and coming day's sum of `values` on that weekday of the other weeks.

    Each week weighs `decay` times the next nearer one, and later weeks count `later` times.
    """
    sums = lanes.empty((len(values), values.shape[1] + ahead))
    _other_weeks(values, float(decay), float(later), sums)
    return sums


@kernel
def _other_weeks(values: Blocks, decay: float, later: float, sums: Blocks) -> None:
    for block in range(len(values)):
        x, found = as_lanes(values)[block], as_lanes(sums)[block]
        for weekday in range(DAYS_IN_WEEK):
            before: Lanes = 0.0
            after: Lanes = 0.0
            day = weekday
            while day < len(found):
                found[day] = before
                if day < len(x):
                    before = decay * before + x[day]
                day += DAYS_IN_WEEK
            while day >= 0:
                if day < len(x):
                    found[day] += later * after
                    after = decay * after + x[day]
                day -= DAYS_IN_WEEK


def other_months(
    values: Blocks, ahead: int, decay: float, calendar: Calendar, cycle: int
) -> Blocks:
    """Return the same for a cycle of so many months: 1, or 12 for the year.

    Days are matched by their date, and other periods by the nearest whole number of them.
    """
    blocks, periods = values.shape
    sums = lanes.empty((blocks, periods + ahead))
    laps, matches = _matches(calendar, cycle, periods, (ahead // _AHEAD_BY + 1) * _AHEAD_BY)
    _add_matches(values, matches, single(decay ** (np.abs(laps) - 1)), sums)
    return sums


@lru_cache(maxsize=16)
def _matches(calendar: Calendar, cycle: int, periods: int, ahead: int) -> tuple[Ints, Ints]:
    """Return numbers of cycles, and the period that lies so many from each, which may not exist."""
    length = calendar.per_year * cycle / MONTHS_IN_YEAR
    target = np.arange(periods + ahead)[:, None]
    reach = min(int(periods / length) + 1, _MOST_LAPS)
    laps = np.r_[-reach:0, 1 : reach + 1]
    # A period far ahead counts its laps from the last cycle of the history.
    shifts = laps - (np.maximum(target - periods, 0) // length).astype(np.int64)
    if not calendar.daily:
        return laps, target + np.rint(shifts * length).astype(np.int64)
    month = months(calendar.first + target)
    day = calendar.first + target - first_days(month)
    other = month + shifts * cycle
    firsts = first_days(np.arange(other.min(), other.max() + 2)) - calendar.first
    other -= other.min()
    return laps, np.minimum(firsts[other] + day, firsts[other + 1] - 1)


@kernel
def _add_matches(values: Blocks, matches: Ints, weights: Cells, sums: Blocks) -> None:
    for block in range(len(values)):
        x, found = as_lanes(values)[block], as_lanes(sums)[block]
        for t in range(len(found)):
            added: Lanes = 0.0
            for lap in range(len(weights)):
                if 0 <= matches[t, lap] < len(x):
                    added += weights[lap] * x[matches[t, lap]]
            found[t] = added
