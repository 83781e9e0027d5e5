"""The most that each item has ever sold in a stretch of time, which the ceiling is set by."""

import numpy as np

from newsvendor_cli.core.arrays import Floats


def most_sold(sales: Floats, periods: Floats) -> Floats:
    """Return each row's largest total over so many `periods` in a row, rounded up to whole ones.

    A blank counts as 0. A history that is shorter than the stretch gives its own total.
    """
    lengths = np.clip(np.ceil(periods), 1, sales.shape[1]).astype(np.int64)
    most = np.zeros(len(sales))
    for length in np.unique(lengths).tolist():
        alike = lengths == length
        totals = np.fmax(sales if alike.all() else sales[alike], 0)
        if length > 1:
            running = np.cumsum(totals, axis=1, out=totals)
            totals = running[:, length - 1 :].copy()
            totals[:, 1:] -= running[:, :-length]
        most[alike] = totals.max(axis=1)
    return most
