"""Intervals on totals over a catalogue, from resampling its items."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints

_RESAMPLES = 1000
_MOST_GROUPS = 5000  # a larger catalogue is resampled in groups of items


def resampled(figures: Floats, item: Ints, seed: int) -> Floats:
    """Each row's total, as a column; then its total in each bootstrap sample of the items."""
    group = np.unique(item, return_inverse=True)[1] % _MOST_GROUPS
    sums = np.array([np.bincount(group, row) for row in figures])
    groups, rng = sums.shape[1], np.random.default_rng(seed)
    samples = (rng.integers(groups, size=groups) for _ in range(_RESAMPLES if groups > 1 else 0))
    return np.array([sums.sum(axis=1), *(sums[:, drawn].sum(axis=1) for drawn in samples)])


def with_interval(totals: Floats) -> tuple[float, ...]:
    """The first entry, and the middle 95% of the others."""
    ends = np.quantile(totals[1:], [0.025, 0.975]) if len(totals) > 1 else [np.nan] * 2
    return totals[0], *ends
