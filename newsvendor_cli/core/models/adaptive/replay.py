"""Earlier windows of the file: what each item's outlook was, and what then sold."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.censoring import Filled
from newsvendor_cli.core.models.adaptive.filters import run_filters
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.outlook import Outlook, outlook
from newsvendor_cli.core.models.adaptive.sums import running

CASES = 24_000
"""Windows to aim for, over all items."""
FEWEST_ORIGINS, MOST_ORIGINS = 24, 400


class Replay(NamedTuple):
    """An entry for each item at each origin."""

    outlook: Outlook
    demand: Floats
    weight: Floats
    """More if recent and with a long history behind it, less if overlapping, 0 if unobserved."""


def replay(filled: Filled, exposure: Floats, horizon: float, use: Mechanisms) -> Replay:
    """Needs two periods. The windows are as long as the horizon, or a third of the history."""
    items, periods = exposure.shape
    span = max(min(round(horizon), periods // 3), 1)
    last = periods - span
    count = min(max(CASES // items, FEWEST_ORIGINS), MOST_ORIGINS)
    stride = max(min(span // 2, last // count), 1)
    origins = np.arange(last, 0, -stride)[:count][::-1]

    def totals(values: Floats) -> Floats:
        sums = running(values)
        return np.maximum(sums[:, origins + span] - sums[:, origins], 0).T.ravel()

    demand, doubt, _ = filled
    beliefs = run_filters(demand, doubt, exposure, set(origins.tolist()), use)
    covered = totals(exposure)
    # Sold-out windows lie a standard deviation above and below their mean in turn, so that
    # filling them in does not make demand look steadier than it is.
    turn = np.add.outer(np.arange(len(origins)), np.arange(items)).ravel() % 2 * 2 - 1
    outcome = np.maximum(totals(demand) + turn * np.sqrt(totals(doubt)), 0)
    recency = 0.5 ** ((last - origins) / max(last - origins[0] + 1, 12))
    weight = np.repeat(recency * origins / last * stride / span, items)
    weight *= (covered > 0) & (beliefs.support + beliefs.lead > 0)
    return Replay(outlook(beliefs, covered, np.full(len(covered), span), use), outcome, weight)
