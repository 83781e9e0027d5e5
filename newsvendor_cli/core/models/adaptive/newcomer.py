"""The prior for an item with no history: it might be any item of the catalogue."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.sums import ratio


@dataclass(frozen=True)
class Newcomer:
    """In counts of `step` units."""

    step: float
    rate: float
    shape: float
    """Of the Gamma distribution of rates over the catalogue."""
    dispersion: float

    def moments(self, exposure: Floats) -> tuple[Floats, Floats]:
        """The mean and the excess variance of demand."""
        mean = self.rate * exposure
        return mean, self.dispersion - 1 + mean / self.shape


def learn_newcomer(history: History, exposure: Floats) -> Newcomer | None:
    """None if no item has been observed."""
    known = exposure.any(axis=1)
    if not known.any():
        return None
    selling = history.counts.sum(axis=1) > 0
    steps = np.sort(history.step[selling if selling.any() else known])
    step = float(steps[len(steps) // 2])
    exposure = (exposure * (history.listed | (history.counts > 0)))[known]
    counts = (history.counts * history.step[:, None] / step)[known]
    rates = ratio(counts.sum(axis=1) + 0.5, exposure.sum(axis=1)) + 1e-6
    usual = rates[:, None] * exposure
    dispersions = ratio(((counts - usual) ** 2).sum(axis=1), usual.sum(axis=1))
    # Thom's estimate of a Gamma shape, with one more item's worth of an exponential's spread.
    gap = np.log(rates.mean()) - np.log(rates).mean()
    gap = (gap * len(rates) + np.euler_gamma) / (len(rates) + 1)
    shape = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)
    return Newcomer(step, float(rates.mean()), float(shape), max(float(np.median(dispersions)), 1))
