"""Each item's pattern over a cycle: the shared one, made stronger or weaker, times its own."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.cycles import Cycle
from newsvendor_cli.core.models.adaptive.shared_pattern import shared_pattern
from newsvendor_cli.core.models.adaptive.sums import across, around, other_cycles, ratio

DOUBTS = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
CHANCE = 0.85
"""Luck alone can shrink an item's errors to this share."""
PROOF = 4.0
"""The gain in log likelihood, on unseen periods, that items' own patterns must show."""


@dataclass(frozen=True)
class Pattern:
    cycle: Cycle
    shared: Floats
    swing: float = 0.0
    """The variance, between items, of the power to which they raise the shared pattern."""
    doubt: float | None = None
    """The lumps that an item must sell in a phase for its own pattern there to count half."""

    def factors(self, counts: Floats, exposure: Floats, ahead: int) -> Floats:
        """For each item, a factor for each period of the history and `ahead` more."""
        periods, factors = counts.shape[1], self.shared
        if self.swing:
            slope, curvature = map(across, _on_power(self, counts, exposure))
            power = 1 + slope / (curvature + 1 / self.swing)
            factors = np.exp(np.log(factors) * power.clip(0, 2.5))
        if self.doubt:
            lumps = self.cycle.lumps(counts, exposure * factors[..., :periods])
            sold, usual, noise = _elsewhere(*lumps, self.cycle)
            factors = factors * (sold + self.doubt * noise) / (usual + self.doubt * noise)
        coming = periods + np.arange(ahead) % self.cycle.length
        return factors.take(np.concatenate([np.arange(periods), coming]), axis=-1)


def learn_pattern(cycle: Cycle, counts: Floats, exposure: Floats, *, own: bool) -> Pattern:
    pattern = Pattern(cycle, shared_pattern(cycle, counts, exposure))
    if not own:
        return pattern
    pattern = replace(pattern, swing=_swing(pattern, counts, exposure))
    lumps = cycle.lumps(counts, exposure * pattern.factors(counts, exposure, 0))
    return replace(pattern, doubt=_doubt(*lumps, cycle))


def _on_power(pattern: Pattern, counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Each cell's part in the slope and curvature of its item's log likelihood at a power of 1."""
    past = pattern.shared[: counts.shape[1]]
    sold, usual = pattern.cycle.lumps(counts, exposure * past)
    logs = np.log(past)
    logs = logs - ratio(across(usual * logs), across(usual))
    return logs * (sold - usual), logs**2 * usual


def _swing(pattern: Pattern, counts: Floats, exposure: Floats) -> float:
    """The covariance of the powers that alternate half cycles give, in which noise cancels."""
    odd = np.arange(counts.shape[1]) // (pattern.cycle.length // 2) % 2 == 1
    slopes, curvatures = (
        cells[:, odd].sum(axis=1) @ cells[:, ~odd].sum(axis=1)
        for cells in _on_power(pattern, counts, exposure)
    )
    return float(np.clip(slopes / (curvatures + 100), 0, 0.5))


def _elsewhere(sold: Floats, usual: Floats, cycle: Cycle) -> tuple[Floats, Floats, Floats]:
    """Both sums over the other cycles, and the share of each item's variance that they leave."""
    top, bottom = (
        around(other_cycles(values, cycle.length, cycle.decay), cycle.own_width)
        for values in (sold, usual)
    )
    fitted = usual * ((top + 0.1) / (bottom + 0.1))[:, : sold.shape[1]]
    left = ratio(across(np.abs(sold - fitted)), across(np.abs(sold - usual)))
    return top, bottom, (left / CHANCE).clip(0.05, 1) ** 2


def _doubt(sold: Floats, usual: Floats, cycle: Cycle) -> float | None:
    """The shrinkage under which items' own patterns predict best; None if they do not."""
    top, bottom, noise = _elsewhere(sold, usual, cycle)
    sold, usual, top, bottom = (
        values[:, : sold.shape[1]] / noise for values in (sold, usual, top, bottom)
    )
    best, most = None, PROOF
    for doubt in DOUBTS:
        factor = (top + doubt) / (bottom + doubt)
        gain = (sold * np.log(factor) - usual * (factor - 1)).sum()
        if gain > most:
            best, most = doubt, gain
    return best
