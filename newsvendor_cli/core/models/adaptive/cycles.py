"""Weekday and yearly patterns, shared by the catalogue and refined for each item.

A period's factor comes from the same phase of the *other* cycles. So the history itself tests
the pattern, and a pattern counts only as far as it predicts periods that it has not seen.
"""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive.sums import TINY, across, around, other_cycles, ratio

PER_YEAR = {"day": 365.25, "week": 52.18, "month": 12}
SAY = 0.75
SWING = 2
TRUST = np.linspace(0, 1, 11)
"""The powers to which a pattern may be raised."""
DOUBTS = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
"""The purchases that an item may need before its own pattern counts half."""


@dataclass(frozen=True)
class Cycle:
    name: str
    length: int
    decay: float
    """The weight of each cycle against the next nearer one."""
    baseline: int
    """Periods in the moving average that the pattern is measured against."""
    widths: tuple[int, ...]
    """The shared pattern is taken at each of these smoothings, sharpest first."""
    own_width: int


@dataclass(frozen=True)
class Pattern:
    cycle: Cycle
    shared: Floats
    """A factor for each period of the history and one more cycle."""
    swing: float
    doubt: float | None
    """None where items' own patterns predict nothing."""

    def factors(self, counts: Floats, exposure: Floats, ahead: int) -> Floats:
        """For each item, a factor for each period of the history and `ahead` more."""
        periods = counts.shape[1]
        factors = _scaled(counts, exposure, self.shared, self.cycle, self.swing)
        if self.doubt is not None:
            sold, usual = _purchases(counts, exposure * factors[..., :periods], self.cycle)
            sold, usual = _elsewhere(sold, self.cycle), _elsewhere(usual, self.cycle)
            factors = factors * (sold + self.doubt) / (usual + self.doubt)
        coming = periods + np.arange(ahead) % self.cycle.length
        return factors.take(np.concatenate([np.arange(periods), coming]), axis=-1)


def cycles_of(calendar: Calendar, periods: int) -> list[Cycle]:
    """The cycles that have begun to repeat in a history of this length."""
    found = []
    if (calendar.unit, calendar.step) == ("day", 1) and periods > 7:
        found.append(Cycle("weekday", 7, 0.97, 21, (1,), 1))
    year = round(PER_YEAR.get(calendar.unit, 0) / calendar.step)
    if 1 < year <= periods - 2:
        month = year // 12 | 1
        widths = {1, year // 52 | 1, max(month, 3 if year >= 12 else 1)}
        found.append(Cycle("time of year", year, 0.8, year, tuple(sorted(widths)), month))
    return found


def learn_pattern(cycle: Cycle, counts: Floats, exposure: Floats, *, own: bool) -> Pattern:
    periods = counts.shape[1]
    shared = np.ones(periods + cycle.length)
    for _ in range(2):  # the second pass measures against a baseline freed of the pattern
        sold, usual = _purchases(counts, exposure * shared[:periods], cycle)
        say = ratio(across(counts), across(sold))[:, 0] ** SAY
        say *= sold.sum() / (say @ sold.sum(axis=1) + TINY)
        shared = _shared(say @ sold, say @ usual / shared[:periods], cycle)
    swing = 0.0
    if own and SWING:
        slope, weight = _swing_terms(counts, exposure, shared, cycle)
        odd = np.arange(periods) // cycle.length % 2 == 1
        if SWING == 2:
            odd = np.arange(periods) // max(cycle.length // 2, 1) % 2 == 1
        agree = slope[:, odd].sum(axis=1) @ slope[:, ~odd].sum(axis=1)
        swing = agree / (weight[:, odd].sum(axis=1) @ weight[:, ~odd].sum(axis=1) + 100)
        swing = float(np.clip(swing, 0, 0.5))
    scaled = _scaled(counts, exposure, shared, cycle, swing)
    doubt = _doubt(*_purchases(counts, exposure * scaled[..., :periods], cycle), cycle) if own else None
    return Pattern(cycle, shared, swing, doubt)


def _purchases(counts: Floats, exposure: Floats, cycle: Cycle) -> tuple[Floats, Floats]:
    """Sales and their moving average, in lumps of the item's own, so that both are like counts."""
    sums = (around(values, cycle.baseline, inward=True) for values in (counts, exposure))
    usual = ratio(*sums) * exposure
    lump = np.maximum(ratio(across((counts - usual) ** 2), across(usual)), 1)
    return counts / lump, usual / lump


def _elsewhere(values: Floats, cycle: Cycle) -> Floats:
    return around(other_cycles(values, cycle.length, cycle.decay), cycle.own_width)


def _shared(sold: Floats, usual: Floats, cycle: Cycle) -> Floats:
    """The catalogue's pattern, each layer of detail raised to its posterior mean power."""
    others = other_cycles(np.array([sold, usual]), cycle.length, cycle.decay)
    smooth = [np.log(np.divide(*around(others, width) + 1)) for width in cycle.widths]
    layers = -np.diff(smooth, axis=0, append=0)
    tested = np.flatnonzero((usual > 0) & (others[1, : len(usual)] > 0))
    seen, weight = sold[tested] / usual[tested], usual[tested] / (usual[tested] + 5)
    powers = np.stack(np.meshgrid(*[TRUST] * len(layers)), axis=-1).reshape(-1, len(layers))
    logs = powers @ layers[:, tested]
    deviance = (np.exp(logs) - seen * (logs + 1 - np.log(np.maximum(seen, TINY)))) @ weight
    noise = max(2 * deviance.min() / max(len(tested), 1), TINY)
    # Halved, because two periods a cycle apart each test the other.
    belief = np.exp((deviance.min() - deviance) / noise / 2)
    return np.exp(belief @ powers / belief.sum() @ layers)


def _doubt(sold: Floats, usual: Floats, cycle: Cycle) -> float | None:
    """The shrinkage under which items' own patterns best predict their other cycles."""
    top, bottom = (_elsewhere(values, cycle)[:, : sold.shape[1]] for values in (sold, usual))
    best, most = None, TINY
    for doubt in DOUBTS:
        factor = (top + doubt) / (bottom + doubt)
        gain = (sold * np.log(factor) - usual * (factor - 1)).sum()
        if gain > most:
            best, most = doubt, gain
    return best


def _swing_terms(counts: Floats, exposure: Floats, shared: Floats, cycle: Cycle) -> tuple[Floats, Floats]:
    past = shared[: counts.shape[1]]
    sold, usual = _purchases(counts, exposure * past, cycle)
    logs = np.log(past)
    logs = logs - ratio(across(usual * logs), across(usual))
    return logs * (sold - usual), logs**2 * usual


def _scaled(counts: Floats, exposure: Floats, shared: Floats, cycle: Cycle, swing: float) -> Floats:
    if swing == 0:
        return shared
    slope, weight = _swing_terms(counts, exposure, shared, cycle)
    power = 1 + across(slope) / (across(weight) + 1 / swing)
    return np.exp(np.log(shared) * power.clip(0, 2.5))
