"""The calendar's cycles, and sales measured against their moving average over one."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive.sums import across, around, ratio

PER_YEAR = {"day": 365.25, "week": 52.18, "month": 12}


@dataclass(frozen=True)
class Cycle:
    name: str
    length: int
    decay: float
    """The weight of each cycle against the next nearer one."""
    baseline: int
    """Periods in the moving average that a pattern is measured against."""
    widths: tuple[int, ...]
    """The shared pattern is taken at each of these smoothings, sharpest first."""
    own_width: int
    """The smoothing of an item's own pattern."""

    def lumps(self, counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """Sales and their moving average, divided by the item's dispersion to vary like counts."""
        sums = (around(values, self.baseline, inward=True) for values in (counts, exposure))
        usual = ratio(*sums) * exposure
        lump = np.maximum(ratio(across((counts - usual) ** 2), across(usual)), 1)
        return counts / lump, usual / lump


def cycles_of(calendar: Calendar, periods: int) -> list[Cycle]:
    """The cycles that have begun to repeat in a history of this length."""
    found = []
    if (calendar.unit, calendar.step) == ("day", 1) and periods > 7:
        found.append(Cycle("weekday", 7, 0.97, 21, (1,), 1))
    year = round(PER_YEAR.get(calendar.unit, 0) / calendar.step)
    if 1 < year <= periods - 2:
        month = year // 12 | 1
        widths = {1, year // 52 | 1, max(month, 3 if year >= 12 else 1)}
        found.append(Cycle("time of year", year, 0.8, year, tuple(sorted(widths)), month))
    return found
