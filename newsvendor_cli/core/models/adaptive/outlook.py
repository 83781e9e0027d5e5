"""Demand over a horizon as an item's own history sees it, and the traits that may bias that."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.models.adaptive.filters import DISCOUNTS, LONG, QUICK, SLOW, Belief
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.sums import TINY, down

LATE_LAUNCH_ODDS = 0.1
"""Against an item having been on sale all along, before its leading zeros are weighed."""
MOMENTUM = [0, 2, 3, 4, 5]
"""The filters whose distances from the level are the first traits."""
LEAST_EXCESS = 0.05
"""Keeps something for the correction to multiply."""
FADE = 0.5
"""Beyond a filter's memory, drift adds ever less: levels wander, but not without bound."""


@dataclass(frozen=True)
class Outlook:
    level: Floats
    mean: Floats
    excess: Floats
    """The variance is mean × (1 + excess)."""
    sold: Mask
    """Whether the item has ever sold."""
    traits: Floats
    """A row per trait; all 0 for an item that has never sold."""


def outlook(belief: Belief, exposure: Floats, horizon: Floats, use: Mechanisms) -> Outlook:
    """Over `horizon` periods whose factors sum to `exposure`."""
    sold = belief.exposure[LONG] > 0
    age = np.maximum(belief.exposure[LONG], TINY)
    occasions = np.maximum(belief.occasions[LONG], 1)
    pace = -np.log1p(-belief.occasions[LONG] / (belief.periods[LONG] + 1))
    pace *= belief.periods[LONG] / age

    # The zeros before the first sale count as far as the later pace makes them plausible.
    chance = np.exp(-occasions * np.log1p(belief.lead * pace / occasions))
    on_sale = chance / (chance + LATE_LAUNCH_ODDS * (1 - chance)) if use.launch else sold * 1.0
    lead = on_sale * belief.lead
    dilution = np.maximum(1 - lead / (age + lead) * belief.support / age, TINY)

    level = np.where(sold, belief.level * dilution, 0.5 / (belief.lead + 1))
    support = np.where(sold, belief.support / dilution, belief.lead + 1)
    dispersion = np.where(sold, belief.dispersion, 1)
    discount = down(belief.weights * DISCOUNTS) * use.drift
    drift = discount**2 * np.maximum(horizon - 1, 0) * (2 * horizon - 1) / 6
    drift /= 1 + FADE * discount * horizon
    excess = np.maximum(dispersion - 1, 0) + LEAST_EXCESS
    excess += dispersion * (exposure / support + drift)

    traits = [
        *_momentum(belief),
        *_habits(belief, pace),
        *_maturity(belief, level * support / dispersion, level / dispersion, on_sale),
        np.log(dilution),
        np.log(excess / dispersion),
    ]
    return Outlook(level, level * exposure, excess, sold, np.where(sold, traits, 0))


def _momentum(belief: Belief) -> Floats:
    """How far each filter's rate lies from the level."""
    floor = 0.1 * belief.level + TINY
    return np.log((belief.rates[MOMENTUM] + floor) / (belief.level + floor))


def _habits(belief: Belief, pace: Floats) -> list[Floats]:
    """How often and how evenly the item sells."""
    floor = 0.1 * belief.level + TINY
    share = (belief.occasions + 0.05) / (belief.periods + 0.1)
    typical = (belief.roots / np.maximum(belief.exposure[SLOW], TINY)) ** 2 / share[SLOW]
    return [
        np.log1p(belief.silence * pace),
        np.log(share[SLOW]),
        np.log(share[QUICK] / share[SLOW]),
        np.log((typical + floor) / (belief.rates[SLOW] + floor)),
        np.log(belief.dispersion / belief.usual_dispersion),
        1 / np.maximum(belief.size, 1),
    ]


def _maturity(belief: Belief, lumps: Floats, lump_rate: Floats, on_sale: Floats) -> list[Floats]:
    """How little is known, alone and times size and rate, which pulls those toward the rest."""
    thin = 1 / (1 + lumps)
    few = 1 / np.maximum(belief.occasions[LONG], 1)
    young = 1 / np.sqrt(np.maximum(belief.periods[LONG], 1))
    size, rate = np.log(belief.size), np.log(lump_rate)
    return [thin, thin * size, thin * rate, rate / 2, few, few * size, young, young * (1 - on_sale)]
