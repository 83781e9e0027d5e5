"""Demand over a horizon as an item's own history sees it, and the traits that may bias that."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.models.adaptive.filters import (
    DISCOUNTS,
    FAST,
    LONG,
    MEDIUM,
    QUICK,
    SLOW,
    Belief,
)
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.sums import TINY, down

LATE_LAUNCH_ODDS = 0.1
"""Against an item having been on sale all along, before its leading zeros are weighed."""
LEAST_EXCESS = 0.05
DRIFT = 1.0
DROP: tuple[str, ...] = ()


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
    drift = DRIFT * discount**2 * np.maximum(horizon - 1, 0) * (2 * horizon - 1) / 6
    excess = np.maximum(dispersion - 1, 0) + LEAST_EXCESS
    excess += dispersion * (exposure / support + drift)

    floor = 0.1 * belief.level + TINY
    rates = np.log((belief.rates + floor) / (belief.level + floor))
    share = (belief.occasions + 0.05) / (belief.periods + 0.1)
    steady = (belief.roots / np.maximum(belief.exposure[SLOW], TINY)) ** 2 / share[SLOW]
    thin = 1 / (1 + level * support / dispersion)
    young = 1 / np.sqrt(np.maximum(belief.periods[LONG], 1))
    size = np.log(belief.size)
    traits = {
        "long": rates[LONG],
        "slow": rates[SLOW],
        "medium": rates[MEDIUM],
        "quick": rates[QUICK],
        "fast": rates[FAST],
        "thin": thin,
        "few": 1 / occasions,
        "fewsize": size / occasions,
        "thinsize": size * thin,
        "young": young,
        "new": young * (1 - on_sale),
        "dilution": np.log(dilution),
        "silence": np.log1p(belief.silence * pace),
        "share": np.log(share[SLOW]),
        "sharetrend": np.log(share[QUICK] / share[SLOW]),
        "steady": np.log((steady + floor) / (belief.rates[SLOW] + floor)),
        "lumpy": np.log(dispersion / belief.usual_dispersion),
        "single": 1 / np.maximum(belief.size, 1),
        "purchases": np.log(level / dispersion) / 2,
        "excess": np.log(excess / dispersion),
    }
    rows = [value for name, value in traits.items() if name not in DROP]
    return Outlook(level, level * exposure, excess, sold, np.where(sold, rows, 0))
