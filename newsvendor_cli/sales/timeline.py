"""The time that a history covers, cut into periods, and sales summed into longer ones."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import Calendar, months
from newsvendor_cli.core.panel import Panel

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


def coarsened(panel: Panel, fine: Timeline, coarse: Timeline) -> Panel:
    """A week that straddles two months is shared between them by its days.

    A period observed for at least half of its days is scaled up to all of them; one observed for
    less is not observed. It is sold out if any part of it was. If each such part has a time, the
    period's is the share of its observed time in which there was stock.
    """
    if fine == coarse:
        return panel
    edges, lengths = fine.edges, np.diff(fine.edges)
    sales = np.empty((len(panel), coarse.periods))
    sold_out = None if panel.sold_out is None else np.zeros(sales.shape, dtype=bool)
    times = None if panel.sold_out_at is None else np.full(sales.shape, np.nan)
    bounds = np.clip(coarse.edges, fine.first, fine.last + 1).tolist()
    for period, (start, stop) in enumerate(pairwise(bounds)):
        parts = slice(int(fine.period_of(start)), int(fine.period_of(stop - 1)) + 1)
        days = np.diff(np.clip(edges, start, stop))[parts]
        known = panel.sales[:, parts]
        observed = (~np.isnan(known) * days).sum(axis=1)
        total = (np.nan_to_num(known) * (days / lengths[parts])).sum(axis=1)
        enough = 2 * observed >= stop - start
        scale = (stop - start) / np.maximum(observed, 1)
        sales[:, period] = np.where(enough, total * scale, np.nan)
        if sold_out is not None and panel.sold_out is not None:
            sold_out[:, period] = panel.sold_out[:, parts].any(axis=1) & enough
            if times is not None and panel.sold_out_at is not None:
                empty = np.where(panel.sold_out[:, parts], 1 - panel.sold_out_at[:, parts], 0)
                stocked = 1 - (empty * days).sum(axis=1) / np.maximum(observed, 1)
                times[:, period] = np.where(sold_out[:, period], stocked, np.nan)
    return Panel(sales, coarse.exposure, sold_out, coarse.calendar, sold_out_at=times)
