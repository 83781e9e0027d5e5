"""How busy each period is: closures, cycles and the tide, as one factor on its exposure."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive.closures import closures
from newsvendor_cli.core.models.adaptive.cycles import cycles_of
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.pattern import Pattern, learn_pattern
from newsvendor_cli.core.models.adaptive.sums import running
from newsvendor_cli.core.models.adaptive.tide import Tide, learn_tide


@dataclass(frozen=True)
class Timing:
    closed: Mask
    """For each period of the history, and of the longest cycle after it."""
    patterns: tuple[Pattern, ...]
    tide: Tide

    def factors(self, history: History) -> Floats:
        """For each item, the calendar's factor for each of those periods."""
        items, periods = history.counts.shape
        factors = np.tile(floats(~self.closed), (items, 1))
        for pattern in self.patterns:
            evidence = history.on_sale(factors[:, :periods])
            factors *= pattern.factors(*evidence, len(self.closed) - periods)
        return factors

    def past_exposure(self, history: History, factors: Floats) -> Floats:
        """What each cell of the history is worth, in ordinary periods at today's tide."""
        return history.exposure * factors[:, : len(self.tide.past)] * self.tide.past


def learn_timing(history: History, calendar: Calendar, horizon: float, use: Mechanisms) -> Timing:
    periods = history.counts.shape[1]
    cycles = cycles_of(calendar, periods)
    ahead = max((cycle.length for cycle in cycles), default=7)
    closed = closures(history, calendar, ahead) & use.closures
    factors = np.where(closed[:periods], 0.0, 1.0)
    patterns = []
    for cycle in cycles if use.cycles else ():
        evidence = history.on_sale(factors)
        patterns.append(learn_pattern(cycle, *evidence, own=use.own_cycles))
        factors = factors * patterns[-1].factors(*evidence, 0)
    timing = Timing(closed, tuple(patterns), Tide(np.ones(periods)))
    if use.tide:
        shares = history.exposure.max(axis=0)
        return replace(timing, tide=learn_tide(*history.on_sale(factors), shares, horizon))
    return timing


def coming_exposure(factors: Floats, exposure: Floats, horizon: Floats) -> Floats:
    """The sum of each item's factors over its horizon, which begins where the history ends."""
    periods = len(exposure)
    rest_of_last = np.minimum(horizon, 1 - exposure[-1])
    coming = factors[:, periods:]
    sums, items = running(coming), np.arange(len(factors))
    laps, rest = np.divmod(horizon - rest_of_last, coming.shape[1])
    whole = rest.astype(np.int64)
    later = laps * sums[:, -1] + sums[items, whole] + (rest - whole) * coming[items, whole]
    return rest_of_last * factors[:, periods - 1] + later
