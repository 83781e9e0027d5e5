"""The cycles of the calendar, and sums over the same phase of the other weeks, months or years."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from newsvendor_cli.core.calendar import (
    DAYS_IN_WEEK,
    MONTHS_IN_YEAR,
    Calendar,
    first_days,
    months,
)
from newsvendor_cli.core.models.adaptive.parameters import SeasonParameters
from newsvendor_cli.core.models.adaptive.sums import Cells, lagged, moving, single

WEEKDAY, TIME_OF_YEAR, DAY_OF_MONTH = "weekday", "time of year", "day of the month"

View = Callable[[Cells], Cells]
"""From past values to their sum over the other cycles, for each past and coming period."""


class CalendarCycle(NamedTuple):
    """The week, the year or the month, in a history's own periods."""

    name: str
    length: float
    """In periods."""
    baseline: int
    """The periods in the moving average that a pattern is measured against."""
    widths: tuple[int, ...] = ()
    """The periods over which each view of a year or a month is averaged, sharpest first."""

    def views(
        self, calendar: Calendar, periods: int, ahead: int, params: SeasonParameters
    ) -> list[View]:
        """The ways of looking at the other cycles, from sharp to smooth."""
        if self.name == WEEKDAY:
            # The sharp view looks back. It looks forward only so that the first week has an index.
            return [
                lambda cells: other_weeks(cells, ahead, params.decay, 1 - params.slow_decay),
                lambda cells: other_weeks(cells, ahead, params.slow_decay),
            ]
        if self.name == TIME_OF_YEAR:
            matrix = other_months(calendar, MONTHS_IN_YEAR, params.decay, periods, ahead)
        else:
            matrix = other_months(calendar, 1, params.slow_decay, periods, ahead)

        def smoothed(width: int) -> View:
            return lambda cells: matrix @ moving(cells, width)

        return [smoothed(width) for width in self.widths]


def cycles_of(calendar: Calendar, periods: int, params: SeasonParameters) -> list[CalendarCycle]:
    """The cycles that a history of this length can show."""
    found, year = [], calendar.per_year
    if calendar.daily and periods >= DAYS_IN_WEEK:
        found.append(CalendarCycle(WEEKDAY, DAYS_IN_WEEK, params.baseline_weeks * DAYS_IN_WEEK))
    if year >= 2 and periods >= round(year) + 2:
        found.append(CalendarCycle(TIME_OF_YEAR, year, round(year), _yearly_widths(calendar)))
    month = year / MONTHS_IN_YEAR
    if calendar.daily and periods >= 3 * month:
        found.append(CalendarCycle(DAY_OF_MONTH, month, int(month) | 1, (1, params.payday_days)))
    return found


def _yearly_widths(calendar: Calendar) -> tuple[int, ...]:
    """One period, a week of days, and a month or at least a period on each side. All are odd."""
    widths, month = {1}, round(calendar.per_year) // MONTHS_IN_YEAR
    if calendar.daily:
        widths.add(DAYS_IN_WEEK)
    if month:
        widths.add(max(month, 2) | 1)
    return tuple(sorted(widths))


def other_weeks(values: Cells, ahead: int, decay: float, later: float = 1) -> Cells:
    """For each past and coming day, the sum of `values` on the same weekday of the other weeks.

    Each week weighs `decay` times the next nearer one, and later weeks count `later` times.
    """
    periods, items = values.shape
    weeks = np.zeros((periods // DAYS_IN_WEEK + 2, DAYS_IN_WEEK, items), np.float32)
    weeks.reshape(-1, items)[:periods] = values
    sums, keep = lagged(np.stack([weeks, weeks[::-1]], axis=1)), single(decay)
    # This is `discounted`, in about half the time for a constant discount and few items.
    for before, now in pairwise(sums.reshape(len(sums), -1)):
        now += before * keep
    both = (sums[:, 0] + later * sums[::-1, 1]).reshape(-1, items)
    return both[np.append(np.arange(periods), periods + np.arange(ahead) % DAYS_IN_WEEK)]


@lru_cache
def other_months(calendar: Calendar, cycle: int, decay: float, periods: int, ahead: int) -> Any:
    """A sparse matrix that does the same for a cycle of so many months: 1, or 12 for the year.

    It has a row for each past and coming period, and a column for each past one. Days are matched
    by their date, and other periods by the nearest whole number of them.
    """
    length = calendar.per_year * cycle / MONTHS_IN_YEAR
    target = np.arange(periods + ahead)[:, None]
    reach = min(int(periods / length) + 1, 2 * MONTHS_IN_YEAR)
    laps = np.r_[-reach:0, 1 : reach + 1]
    # A period far ahead counts its laps from the last cycle of the history.
    shifts = laps - (np.maximum(target - periods, 0) // length).astype(np.int64)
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
    weights = np.broadcast_to(single(decay ** (np.abs(laps) - 1)), inside.shape)
    ends = np.append(0, np.cumsum(inside.sum(axis=1)))
    return sparse.csr_array((weights[inside], source[inside], ends), shape=(len(target), periods))


def by_weekday(values: Cells) -> Cells:
    """The sum of daily values on each weekday, starting with that of the first day."""
    return np.stack([values[day::DAYS_IN_WEEK].sum(axis=0) for day in range(DAYS_IN_WEEK)])
