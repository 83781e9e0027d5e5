"""Runs of unequal length in one flat array, so that no item is padded to another's size."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints


class Ragged:
    """The layout of consecutive runs, each of at least one entry."""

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
