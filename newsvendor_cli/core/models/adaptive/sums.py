"""Sums over time, for arrays with periods down and items across.

None of them lets one item's rounding depend on its neighbours, given two columns or more.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]
"""Mostly single precision, which is ample for sales divided by the item's mean sale."""

TINY = 1e-12
"""It keeps divisions and logarithms finite, and is too small to change any result."""
SMALL = 1e-6
"""The same where TINY would be lost beside 1 in single precision."""
SLIGHT = 1e-3
"""The same where even the rounding errors of a long sum must not matter."""
_WIDE = 200  # from this many columns, a loop over the rows beats NumPy's own accumulation


def single(values: Any) -> Cells:
    """The values in single precision."""
    return np.asarray(values, np.float32)


def ratio(top: Cells, bottom: Cells) -> Cells:
    """`top / bottom` for a `bottom` that is not negative, and 0 where both are."""
    return top / (bottom + TINY)


def inner(one: Cells, other: Cells) -> Cells:
    """Each item's sum of products."""
    return np.einsum("tn,tn->n", one, other)


def running(values: Cells) -> Cells:
    """Row t is the sum of the first t periods."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]), np.result_type(values, np.float32))
    if values[0].size < _WIDE:
        np.cumsum(values, axis=0, out=sums[1:], dtype=sums.dtype)
    else:  # the same additions, several times as fast
        for before, now, value in zip(sums, sums[1:], values, strict=False):
            np.add(before, value, out=now)
    return sums


def highest(values: Cells) -> Cells:
    """Row t is the largest of the rows up to t."""
    if values[0].size < _WIDE:
        return np.maximum.accumulate(values, axis=0)
    records = values.copy()
    for before, now in pairwise(records):
        np.maximum(before, now, out=now)
    return records


def moving(values: Cells, width: int) -> Cells:
    """Sums of `width` periods centred on each, cut short at the ends."""
    if width == 1:
        return values
    first, sums = np.arange(len(values)) - width // 2, running(values)
    return sums.take(first + width, axis=0, mode="clip") - sums.take(first, axis=0, mode="clip")


def windows(values: Cells, width: int) -> Cells:
    """The sum of each run of `width` periods, or of them all if there are fewer."""
    sums, width = running(values), min(width, len(values))
    return sums[width:] - sums[:-width]


def centred(by_window: Cells, periods: int) -> Cells:
    """For each period, the window centred on it; at the ends, the nearest one."""
    width = periods - len(by_window) + 1
    return by_window.take(np.arange(periods) - width // 2, axis=0, mode="clip")


def lagged(values: Cells, first: Any = 0) -> Cells:
    """Each period's predecessor."""
    before = np.empty_like(values)
    before[0], before[1:] = first, values[:-1]
    return before
