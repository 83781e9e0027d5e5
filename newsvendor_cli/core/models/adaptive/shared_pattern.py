"""The pattern that the whole catalogue follows over a cycle.

A period's factor comes from the same phase of the *other* cycles. So the history itself tests
the pattern, and it counts only as far as it predicts periods that it has not seen.
"""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.cycles import Cycle
from newsvendor_cli.core.models.adaptive.sums import TINY, across, around, dot, other_cycles, ratio

TRUST = np.linspace(0, 1, 11)
"""The powers to which a layer of the pattern may be raised."""
SAY = 0.75
"""Items are pooled in units at 1, where bulk sellers rule, and in lumps at 0."""


def shared_pattern(cycle: Cycle, counts: Floats, exposure: Floats) -> Floats:
    """A factor for each period of the history and one more cycle."""
    periods = counts.shape[1]
    shared = np.ones(periods + cycle.length)
    for _ in range(2):  # the second pass measures against a baseline freed of the pattern
        sold, usual = cycle.lumps(counts, exposure * shared[:periods])
        say = ratio(across(counts), across(sold))[:, 0] ** SAY
        say *= sold.sum() / (say @ sold.sum(axis=1) + TINY)
        shared = _trusted(dot(say, sold), dot(say, usual) / shared[:periods], cycle)
    return shared


def _trusted(sold: Floats, usual: Floats, cycle: Cycle) -> Floats:
    """The pattern in layers from sharp to smooth, each raised to its posterior mean power."""
    others = other_cycles(np.array([sold, usual]), cycle.length, cycle.decay)
    smooth = [np.log(np.divide(*around(others, width) + 1)) for width in cycle.widths]
    layers = -np.diff(smooth, axis=0, append=0)
    tested = np.flatnonzero((usual > 0) & (others[1, : len(usual)] > 0))
    seen, weight = sold[tested] / usual[tested], usual[tested] / (usual[tested] + 5)
    powers = np.stack(np.meshgrid(*[TRUST] * len(layers)), axis=-1).reshape(-1, len(layers))
    logs = dot(powers, layers[:, tested])
    deviance = dot(np.exp(logs) - seen * (logs + 1 - np.log(np.maximum(seen, TINY))), weight)
    noise = max(2 * deviance.min() / max(len(tested), 1), TINY)
    # Halved, because two periods a cycle apart each test the other.
    belief = np.exp((deviance.min() - deviance) / noise / 2)
    return np.exp(dot(dot(belief, powers) / belief.sum(), layers))
