"""Periods when the whole shop was shut, and those when it will be again."""

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.sums import dot, other_cycles

SURPRISE = 9.0
"""A period without any sale was closed if an open one has less than e⁻⁹ chance of that."""


def closures(history: History, calendar: Calendar, ahead: int) -> Mask:
    """Whether each period of the history, and of the `ahead` after it, is closed."""
    counts, exposure = history.on_sale(np.ones(1))
    selling = (counts > 0).sum(axis=1) / ((exposure > 0).sum(axis=1) + 1)
    surprise = dot(-np.log1p(-selling), exposure)
    past = ~history.counts.any(axis=0) & (surprise > SURPRISE)
    coming = np.zeros(ahead, bool)
    if past.any() and calendar.dated:
        known = exposure.sum(axis=0) > 0
        coming |= _every_year(past, known, _dates(calendar, len(past) + ahead))
        if (calendar.unit, calendar.step) == ("day", 1):
            coming |= np.resize(_every_week(past, known), ahead)
    return np.concatenate([past, coming])


def _every_week(past: Mask, known: Mask) -> Mask:
    """Which of the next seven days were mostly closed lately, holiday breaks aside."""
    week_open = np.convolve(known & ~past, np.ones(5))[2:-2] > 0
    shut, seen = other_cycles(np.array([past, known]) * week_open * 1.0, 7, 0.7)[:, -7:]
    return shut > 0.6 * seen


def _every_year(past: Mask, known: Mask, dates: Ints) -> Mask:
    """Which coming dates were closed in every earlier year, of at least two."""
    before, coming = dates[: len(past)], dates[len(past) :]
    shut, seen = (np.bincount(before, days, dates.max() + 1)[coming] for days in (past, known))
    return (shut >= 2) & (shut == seen)


def _dates(calendar: Calendar, periods: int) -> Ints:
    """A number for each period's place in the year."""
    days = calendar.starts(np.arange(periods)).astype("datetime64[D]")
    if calendar.unit == "week":
        return (days - days.astype("datetime64[Y]")).astype(np.int64) // 7
    months = days.astype("datetime64[M]")
    return months.astype(np.int64) % 12 * 31 + (days - months).astype(np.int64)
