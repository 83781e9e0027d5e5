"""The ups and downs that the whole catalogue shares, beyond its calendar.

Items are filtered net of the tide, so a busy week for everyone is not read as thousands of
separate signs of growth. The tide is then forecast once, as the single series that it is.
"""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.sums import TINY, across, dot, ratio, running

HALF_CROWD = 10.0
"""With about this many items, half of their joint movement is taken as common."""
SMOOTHINGS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])
TEMPER = 0.25
"""The worth of one past window in choosing among the smoothings: errors come in runs."""


@dataclass(frozen=True)
class Tide:
    past: Floats
    """Each period's height, as a multiple of the height forecast for the horizon."""
    variance: float = 0.0
    """Of that forecast's relative error."""


def learn_tide(counts: Floats, exposure: Floats, shares: Floats, horizon: float) -> Tide:
    """`shares` is how much of each period the history covers."""
    past = np.ones(counts.shape[1])
    seen = exposure.any(axis=0)
    if seen.sum() < 2:
        return Tide(past)
    logs, common = _log_heights(counts[:, seen], exposure[:, seen])
    level, variance = _forecast(logs, shares[seen], horizon)
    past[seen] = np.exp(common * (logs - level))
    # Items keep 1 − common of each movement, and so (1 − common)² of its variance.
    return Tide(past, variance * common * (2 - common))


def _log_heights(counts: Floats, exposure: Floats) -> tuple[Floats, float]:
    """Fit sales = item × period, with each item weighed by the inverse of its spread.

    Also gives the share of these heights to take as common: none for one item alone.
    """
    usual = ratio(across(counts), across(exposure)) * exposure
    lump = np.maximum(ratio(across((counts - usual) ** 2), across(usual)), 1)
    sold = counts / np.sqrt(lump * np.maximum(usual.mean(axis=1, keepdims=True), TINY))
    by_item, by_period = sold.sum(axis=1), sold.sum(axis=0)
    heights = np.ones(len(by_period))
    for _ in range(4):
        heights = (by_period + 1) / (dot(ratio(by_item, dot(exposure, heights)), exposure) + 1)
    crowd = min(float(by_item.sum() ** 2 / (by_item @ by_item + TINY)), float(by_period.mean()))
    return np.log(heights), max(crowd - 1, 0) / (crowd + HALF_CROWD)


def _forecast(logs: Floats, shares: Floats, horizon: float) -> tuple[float, float]:
    """A blend of exponential smoothings, weighed by their past errors over the horizon."""
    levels = np.empty((len(logs), len(SMOOTHINGS)))
    total, weight = np.zeros((2, len(SMOOTHINGS)))
    for period, (value, share) in enumerate(zip(logs, shares, strict=True)):
        keep = 1 - SMOOTHINGS * share
        total, weight = total * keep + value * share, weight * keep + share
        levels[period] = total / weight
    span = max(min(round(horizon), len(logs) // 3), 1)
    sums = running(np.exp(logs))
    outcomes = np.log((sums[1 + span :] - sums[1:-span]) / span)
    errors = np.abs(outcomes[:, None] - levels[:-span]).mean(axis=0) + TINY
    belief = (errors / errors.min()) ** (-TEMPER * len(outcomes) / span)
    belief /= np.sqrt(SMOOTHINGS + 0.05)
    belief /= belief.sum()
    return float(belief @ levels[-1]), float(belief @ errors**2 * np.pi / 2)
