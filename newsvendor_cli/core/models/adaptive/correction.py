"""How items borrow from each other: a correction learnt from the file's earlier windows.

If thin, young or silent items have sold more or less than their outlooks said, or strayed
further from them, every such item is moved accordingly. With little to learn from, none is.
"""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.outlook import MOMENTUM, Outlook
from newsvendor_cli.core.models.adaptive.regression import REACH, Cases, regress
from newsvendor_cli.core.models.adaptive.replay import Replay
from newsvendor_cli.core.models.adaptive.sums import across, dot, down, ratio

MEAN_PENALTY = 30.0
EXCESS_PENALTY = 10.0
COMMON_PENALTY = 30.0
"""How much harder it is to move every item's mean at once, which is the tide's job."""
MOST_RAISED = 5.0
"""The largest factor on the mean of an item that has sold, however unlike the rest it is."""
COLLAPSE = 2.5
"""Standard deviations below its outlook, at most, that a window is taken to have fallen."""


@dataclass(frozen=True)
class Correction:
    centre: Floats
    """The mean of each trait in the earlier windows."""
    unsold: float
    """The mean log level of the items that had not sold then."""
    coefficients: Floats

    def apply(self, outlook: Outlook) -> tuple[Floats, Floats]:
        """The corrected mean and excess."""
        terms = _terms(outlook, self.centre, self.unsold)
        logs = np.array([down(terms * row[:, None]) for row in self.coefficients])
        on_mean, on_excess = np.exp(logs.clip(-REACH, REACH))
        on_mean = np.where(outlook.sold, np.minimum(on_mean, MOST_RAISED), on_mean)
        return outlook.mean * on_mean, outlook.excess * on_excess


def learn_correction(replay: Replay) -> Correction | None:
    """None if no earlier window was observed."""
    outlook, used = replay.outlook, replay.weight > 0
    if not used.any():
        return None
    mean, excess, sold = outlook.mean[used], outlook.excess[used], outlook.sold[used]
    # An error costs more on an item with a wide spread, so those weigh more.
    spread = np.sqrt(mean * (1 + excess))
    stake = np.sqrt(np.minimum(spread, np.quantile(spread, 0.99)))
    stake = np.where(sold, stake, stake.mean())
    weight = replay.weight[used] * stake / stake.mean()

    share, rest = (ratio(weight * some, across(weight * some)) for some in (sold, ~sold))
    centre = dot(outlook.traits[:, used], share)
    unsold = float(dot(np.log(outlook.level[used]), rest))
    terms = np.ascontiguousarray(_terms(outlook, centre, unsold)[:, used])
    # The prior on a mean's factor is as tight as the outlooks are precise. Momentum needs no such
    # scaling, since the filters of a precise item already lie close together.
    precision = float(dot(mean / (1 + excess), share)) + 0.5
    penalty = np.outer([MEAN_PENALTY * precision, EXCESS_PENALTY], np.ones(len(terms)))
    penalty[0, 0] *= COMMON_PENALTY
    penalty[0, 3 : 3 + len(MOMENTUM)] = MEAN_PENALTY
    # A collapse, such as an unmarked stock-out, says little about how high demand can go.
    floor = np.maximum(np.sqrt(mean) - COLLAPSE * np.sqrt(1 + excess) / 2, 0) ** 2
    outcome = np.maximum(replay.demand[used], floor)
    cases = Cases(terms, mean, excess, outcome, weight)
    return Correction(centre, unsold, regress(cases, penalty))


def _terms(outlook: Outlook, centre: Floats, unsold: float) -> Floats:
    """A constant for items that have sold, a looser line for the others, and the traits."""
    sold = outlook.sold
    loose = 3.0 * ~sold
    line = loose, loose * (np.log(outlook.level) - unsold)
    return np.vstack([sold, *line, (outlook.traits - centre[:, None]) * sold])
