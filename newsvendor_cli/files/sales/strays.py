"""Dates so far from the others that they would stretch the history with years of zeros."""

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.files.sales.spacing import Days

_EARLIEST, _LATEST = (np.datetime64(day).astype(int) for day in ("1900-01-02", "2200-01-01"))
_FEW_DATES = 10


def impossible(days: Days, dated: bool) -> Mask:
    return ((days.values < _EARLIEST) | (days.values > _LATEST)) & dated


def far_off(days: Days, least_gap: int) -> Mask:
    """A few rows beyond a gap that is longer than all the rest of the history."""
    values, rows = days.values, np.concatenate([[0], days.counts.cumsum()])
    low, high = 0, len(values)
    while high - low > 2:
        gaps = np.diff(values[low:high])
        cut = low + int(gaps.argmax()) + 1
        before = (cut - low, rows[cut] - rows[low]) < (high - cut, rows[high] - rows[cut])
        start, stop = (cut, high) if before else (low, cut)
        outside = len(values) - (stop - start)
        few = rows[-1] - (rows[stop] - rows[start]) <= max(2, rows[-1] / 20) or outside == 1
        # In a handful of dates, a long wait is no surprise.
        least = least_gap * (1 if stop - start >= _FEW_DATES else 4)
        span = values[stop - 1] - values[start]
        usual = np.median(np.diff(values[start:stop]))
        if not few or gaps.max() <= max(least, span, 10 * usual):
            break
        low, high = start, stop
    places = np.arange(len(values))
    return (places < low) | (places >= high)
