"""The evenly spaced periods of a sales history."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Unit = Literal["day", "week", "month", "number"]

DAYS_IN_WEEK, MONTHS_IN_YEAR, DAYS_IN_YEAR = 7, 12, 365.25
_PER_YEAR = {"day": DAYS_IN_YEAR, "week": DAYS_IN_YEAR / DAYS_IN_WEEK, "month": MONTHS_IN_YEAR}


@dataclass(frozen=True)
class Calendar:
    """Period i starts `i * step` units after `first`; a quarter is a step of three months."""

    unit: Unit = "number"
    first: int = 1
    """Days since 1970-01-01 of the first period's first day, or the first period's number."""
    step: int = 1

    @property
    def dated(self) -> bool:
        return self.unit != "number"

    @property
    def daily(self) -> bool:
        """Whether each period is one day."""
        return (self.unit, self.step) == ("day", 1)

    @property
    def per_year(self) -> float:
        """The periods in a year, or 0 if they are numbered."""
        return _PER_YEAR.get(self.unit, 0) / self.step

    @property
    def name(self) -> str:
        """What to call one period."""
        if not self.dated:
            return "period"
        named = {("month", 3): "quarter", ("month", 12): "year"}
        usual = self.unit if self.step == 1 else f"{self.step}-{self.unit} period"
        return named.get((self.unit, self.step), usual)

    @property
    def mean_days(self) -> float:
        """The mean length of a dated period."""
        return {"week": 7, "month": 365 / 12}.get(self.unit, 1) * self.step

    def starts(self, periods: ArrayLike) -> NDArray[np.int64]:
        """Where these periods start, on the scale of `first`. They may lie beyond the history."""
        steps = np.asarray(periods, dtype=np.int64) * self.step
        if self.unit == "month":
            return first_days(months(self.first) + steps)
        return self.first + steps * (7 if self.unit == "week" else 1)

    def time_of(self, day: int) -> float:
        """When this day begins, in periods since the first one began."""
        per_period = self.step * {"week": 7, "month": 30.436875}.get(self.unit, 1)
        near = int((day - self.first) // per_period) + np.arange(-1, 3)
        return float(np.interp(day, self.starts(near), near))

    def day_at(self, time: ArrayLike) -> NDArray[np.int64]:
        """The day in which each of these times falls; the inverse of `time_of`."""
        period = np.floor(time)
        start, stop = self.starts(period), self.starts(period + 1)
        return start + np.floor((time - period) * (stop - start) + 1e-6).astype(np.int64)

    def label(self, start: int) -> str:
        """A value on the scale of `first` as an ISO date or a period number."""
        return str(np.datetime64(int(start), "D")) if self.dated else str(start)

    def shifted(self, periods: int) -> "Calendar":
        """The calendar that begins `periods` later."""
        return replace(self, first=int(self.starts(periods)))


def months(days: ArrayLike) -> NDArray[np.int64]:
    """Months since January 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: ArrayLike) -> NDArray[np.int64]:
    """Where these months start, in days since 1970-01-01."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
