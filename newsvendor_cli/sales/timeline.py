"""The time that a history covers, cut into periods."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import Calendar, months

DAY = 86_400
"""In seconds."""


@dataclass(frozen=True)
class Timeline:
    """From day `first` to day `last`, both included, on the scale of the calendar."""

    calendar: Calendar
    first: int
    last: int

    @property
    def periods(self) -> int:
        return int(self.period_of(self.last)) + 1

    @property
    def edges(self) -> Ints:
        """Where each period's covered days start, and where the last one's end."""
        starts = self.calendar.starts(np.arange(self.periods + 1))
        return np.clip(starts, self.first, self.last + 1)

    @property
    def exposure(self) -> Floats:
        return np.diff(self.edges) / np.diff(self.calendar.starts(np.arange(self.periods + 1)))

    def period_of(self, days: ArrayLike) -> Ints:
        calendar, days = self.calendar, np.asarray(days, dtype=np.int64)
        if calendar.unit == "month":
            return (months(days) - months(calendar.first)) // calendar.step
        return (days - calendar.first) // (calendar.step * (7 if calendar.unit == "week" else 1))

    def with_closed_days(self, traded: Ints) -> "Timeline":
        """A first or last period is whole if it only lacks weekdays on which the firm is closed."""
        start, stop = self.calendar.starts([0, self.periods]).tolist()

        def closed(lacking: range, near: int) -> bool:
            days = np.arange(max(self.first, near - 56), min(self.last, near + 56) + 1)
            sold = np.isin(days, traded[np.abs(traded - near) <= 56])
            is_open = np.isin(np.arange(7), days[sold] % 7)
            regular = len(days) >= 12 and sold.any() and sold[is_open[days % 7]].mean() >= 0.8
            return bool(regular and not is_open[np.array(lacking, dtype=np.int64) % 7].any())

        first = start if closed(range(start, self.first), self.first) else self.first
        last = stop - 1 if closed(range(self.last + 1, stop), self.last) else self.last
        return replace(self, first=first, last=last)

    def cut(self, periods: int) -> "Timeline":
        """The first `periods` periods."""
        return replace(self, last=min(self.last, int(self.calendar.starts(periods)) - 1))
