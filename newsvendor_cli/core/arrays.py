"""Array types shared by the whole package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    """`values` as a float array of at least one dimension."""
    return np.atleast_1d(np.asarray(values, dtype=np.float64))


def aligned(*arrays: ArrayLike) -> tuple[Floats, ...]:
    """Float arrays broadcast to one shape."""
    return tuple(np.broadcast_arrays(*map(floats, arrays)))


def anywhere(cells: Mask) -> Mask:
    """Whether any entry along the last axis is set."""
    return np.asarray(cells.any(axis=-1))
