"""The period that a file's own dates show: day, week, month or longer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.calendar import Calendar, first_days, months
from newsvendor_cli.files.tables.date_spelling import Grain


@dataclass(frozen=True)
class Days:
    """The distinct days of a file, ascending, and how many rows each has."""

    values: Ints
    counts: Ints

    @classmethod
    def of(cls, days: Ints) -> "Days":
        counts = pd.Series(days, copy=False).value_counts(sort=False).sort_index()
        return cls(counts.index.to_numpy(), counts.to_numpy())

    def where(self, kept: Mask) -> "Days":
        return Days(self.values[kept], self.counts[kept])

    def nearly_all(self, fits: Mask) -> bool:
        """Whether no more than a stray few fail to fit."""
        strays = self.counts[~fits].sum()
        few = strays <= max(1, self.counts.sum() / 50) and fits.mean() >= 0.75
        return bool(not strays or (few and fits.sum() >= 4))


def own_calendar(days: Days, grain: Grain, is_grid: bool, ending: bool) -> tuple[Calendar, Mask]:
    """The calendar, and which days lie on it. `ending` is for dates that close their week."""
    values = days.values
    first, every = int(values[0]), np.ones(len(values), dtype=bool)
    if grain == "number":
        return Calendar("number", first, _step(values) if is_grid and len(values) > 2 else 1), every
    if grain == "week":
        return Calendar("week", first), every
    if grain != "day":
        step = 3 if grain == "quarter" else _month_step(months(values))
        return Calendar("month", first, step), every
    found = (_monthly(days, is_grid) or _weekly(days, is_grid, ending)) if len(values) > 1 else None
    return found or (
        Calendar("day", first, _step(values) if is_grid and len(values) > 2 else 1),
        every,
    )


def _monthly(days: Days, is_grid: bool) -> tuple[Calendar, Mask] | None:
    values, month = days.values, months(days.values)
    day = values - first_days(month)
    closing = months(values + 1) != month
    gaps = np.diff(values)
    # First Mondays, or last working days, drift within the month.
    drifting = len(gaps) >= 3 and gaps.min() >= 26 and gaps.max() <= 35 and bool(np.ptp(gaps))
    same_day = len(values) > 2 and not np.ptp(day) and (is_grid or _dense(month))
    for fits in (day == 0, closing):
        if days.nearly_all(fits) and (is_grid or _dense(month[fits]) or fits.sum() > 2):
            step = _month_step(month[fits])
            start = month[fits][0] - (step - 1) * (fits is closing)
            start -= step * max(0, -((month[0] - start) // step))
            return Calendar("month", int(first_days(start)), step), fits
    if same_day or (drifting and (np.diff(month) == 1).all()):
        calendar = Calendar("month", int(first_days(month[0])), _month_step(month))
        return calendar, np.ones(len(values), dtype=bool)
    return None


def _weekly(days: Days, is_grid: bool, ending: bool) -> tuple[Calendar, Mask] | None:
    weekday = days.values % 7
    fits = weekday == np.bincount(weekday, days.counts).argmax()
    weeks = days.values[fits] // 7
    plain = is_grid or len(weeks) >= 5 or (_dense(weeks) and days.counts.sum() > 2)
    if not (days.nearly_all(fits) and plain):
        return None
    step = _step(weeks) if len(weeks) > 2 else 1
    start = int(days.values[fits][0]) - (7 * step - 1) * ending
    start -= 7 * step * max(0, -((int(days.values[0]) - start) // (7 * step)))
    return Calendar("week", start, step), fits


def _dense(periods: Ints) -> bool:
    """Whether most of the periods in their span are there, so that the pattern is no accident."""
    step = _step(periods) if len(periods) > 3 else 1
    return bool(len(periods) >= 0.7 * (np.ptp(periods) // step + 1))


def _step(values: Ints) -> int:
    return max(1, int(np.gcd.reduce(np.diff(values))))


def _month_step(month: Ints) -> int:
    step = _step(month)
    return step if step in (3, 12) or (step in (2, 4, 6) and len(month) > 3) else 1
