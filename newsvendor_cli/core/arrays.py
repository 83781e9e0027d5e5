"""Array types and layouts that the whole package shares."""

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


def split(rows: Ints, size: int) -> list[Ints]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


class Ragged:
    """Runs of unequal length in one flat array, so that no item is padded to another's size.

    Each run has at least one entry.
    """

    def __init__(self, lengths: Ints) -> None:
        self.lengths = lengths
        self.starts = np.cumsum(lengths) - lengths
        self.owner = np.repeat(np.arange(len(lengths)), lengths)
        """The run of each entry."""
        self.place = np.arange(len(self.owner)) - self.starts[self.owner]
        """Each entry's place within its run."""

    def select(self, runs: Ints) -> tuple["Ragged", Ints]:
        """The layout of these runs, repeats allowed, and where their entries are."""
        chosen = Ragged(self.lengths[runs])
        return chosen, self.starts[runs][chosen.owner] + chosen.place

    def sum(self, entries: Floats) -> Floats:
        return np.add.reduceat(entries, self.starts)

    def normalised(self, log_weights: Floats) -> Floats:
        """Weights that sum to 1 in each run."""
        weights = np.exp(log_weights - np.maximum.reduceat(log_weights, self.starts)[self.owner])
        return weights / self.sum(weights)[self.owner]
