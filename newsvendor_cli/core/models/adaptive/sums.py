"""Sums and ratios that come out the same whatever the batch and the number of threads."""

from functools import reduce

import numpy as np

from newsvendor_cli.core.arrays import Floats

TINY = 1e-9


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is not positive."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def down(rows: Floats) -> Floats:
    """The sum of the rows, in order. `sum(axis=0)` adds a single column in another order."""
    return reduce(np.add, rows)


def across(values: Floats) -> Floats:
    """The sum over periods, as a column, whatever the layout in memory."""
    return np.ascontiguousarray(values).sum(axis=-1, keepdims=True)


def dot(left: Floats, right: Floats) -> Floats:
    """`left @ right` without BLAS, whose threads change the last bits and stall a busy machine."""
    rows, columns = "i" * (left.ndim - 1), "k" * (right.ndim - 1)
    return np.einsum(f"{rows}j,j{columns}->{rows}{columns}", left, right)


def running(values: Floats) -> Floats:
    """Entry t is the sum of the first t periods."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def around(values: Floats, width: int, *, inward: bool = False) -> Floats:
    """Sums of `width` periods centred on each; at the ends cut short, or else moved `inward`."""
    if width == 1:
        return values
    sums = running(values)
    if inward:
        width = min(width, values.shape[-1])
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2, (width - 1) // 2)]
    if inward:
        return np.pad(sums[..., width:] - sums[..., :-width], margins, "edge")
    sums = np.pad(sums, margins, "edge")
    return sums[..., width:] - sums[..., :-width]


def other_cycles(values: Floats, length: int, decay: float) -> Floats:
    """For each period, and one more cycle of them, the sum of the same phase in other cycles.

    The neighbouring cycles count fully, and each further one `decay` times as much.
    """
    *items, periods = values.shape
    count = -(-periods // length) + 1
    padded = np.zeros((*items, count * length))
    padded[..., :periods] = values
    cycles = np.moveaxis(padded.reshape(*items, count, length), -2, 0).copy()
    earlier, later = np.zeros_like(cycles), np.zeros_like(cycles)
    for k in range(1, count):
        earlier[k] = cycles[k - 1] + decay * earlier[k - 1]
        later[-k - 1] = cycles[-k] + decay * later[-k]
    return np.moveaxis(earlier + later, 0, -2).reshape(padded.shape)[..., : periods + length]
