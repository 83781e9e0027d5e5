"""Tables of any model's quantiles, over any window of time.

A table cuts a distribution into slices, from the least demand to the greatest, and has the quantile
at the middle of each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned
from newsvendor_cli.core.compiled import dense, kernel
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Window

Samples = NDArray[np.float32]

EVEN = 512
"""A slice has the chance 1 / `EVEN`, but for those of the upper tail, which is cut finer."""
EDGES = np.r_[np.arange(EVEN - 8) / EVEN, 1 - np.geomspace(8 / EVEN, 1e-5, 32), 1]
WEIGHTS = np.diff(EDGES)
"""The chance of each slice."""
_LEVELS = EDGES[:-1] + WEIGHTS / 2
SCORES = special.ndtri(_LEVELS)
EVEN_LEVELS = (np.arange(EVEN) + 0.5) / EVEN
SCATTERED = (0.5 + (5**0.5 - 1) / 2 * np.arange(len(WEIGHTS))) % 1
"""A number for each slice. They spread evenly over 0 to 1, and are independent of its demand."""
_KNOTS = np.array([-3.2, -2, -1.2, -0.55, 0, 0.5, 0.95, 1.4, 1.85, 2.3, 2.8, 3.5, 4.45])
"""The normal scores at which the model is asked for its quantiles."""


class Quantiles(NamedTuple):
    """Each item's quantile function: exact at the `_KNOTS`, and interpolated between."""

    knots: Samples
    """By item, two rows over the knots: the quantile x, and the normal score of P(D ≤ x). For
    whole units that score lies beyond the knot, and the quantile stays at x up to there."""
    whole: Mask

    @classmethod
    def of(cls, demand: Demand) -> "Quantiles":
        """Demand below 0 counts as none."""
        stock, service, _ = np.stack([demand.quantile(p) for p in special.ndtr(_KNOTS)], axis=2)
        stock = np.clip(np.nan_to_num(stock), 0, 1e16)
        score = np.clip(special.ndtri(np.nan_to_num(service)), _KNOTS, 9)
        whole = dense(np.broadcast_to(demand.whole, len(stock)), bool)
        return cls(dense(np.stack([stock, score], axis=1), np.float32), whole)

    def at(self, rows: Ints | slice, scores: Floats = SCORES) -> Samples:
        """Return these items' quantiles, by item and rising normal score."""
        starts = np.asarray(np.searchsorted(scores, np.r_[-np.inf, _KNOTS[1:-1], np.inf]))
        return _interpolated(dense(self.knots[rows], np.float32), self.whole[rows], scores, starts)


class ComingDemand:
    """A forecast's windows of time, with each table of quantiles worked out once."""

    def __init__(self, window: Window | None, later: int = 0) -> None:
        """Time counts from `later` periods on. If `window` is one of these, they share tables."""
        assert window
        self._window, self._tables, self._later = window, dict[bytes, Quantiles](), later
        if isinstance(window, ComingDemand):
            self._window, self._tables = window._window, window._tables
            self._later += window._later
        self._marginals: dict[int, tuple[Mask, Quantiles]] = {}
        """By period, a table and the items for which it holds."""

    def __call__(self, start: Floats, length: Floats) -> Demand:
        """It is a `Window` itself."""
        return self._window(start + self._later, length)

    def over(self, periods: Floats | Ints, start: Floats | Ints | int = 0) -> Demand:
        """Return the total demand of so many `periods`, which has an entry for each item."""
        return self(*aligned(start, periods))

    def quantiles(self, periods: Floats | Ints, start: int = 0) -> Quantiles:
        key = np.append(periods, start + self._later).astype(float).tobytes()
        if key not in self._tables:
            self._tables[key] = Quantiles.of(self.over(periods, start))
        return self._tables[key]

    def marginals(self, periods: Ints) -> Quantiles:
        """Return the tables of each item's first `periods`, by item and period.

        The model is asked for no more than that, and any later table may be one of no demand.
        """
        for period in range(periods.max()):
            needed, known = period < periods, self._marginals.get(period)
            if known is None or (needed & ~known[0]).any():
                self._marginals[period] = needed, self.quantiles(needed.astype(float), period)
        each = [self._marginals[period][1] for period in range(periods.max())]
        return Quantiles(*(np.stack(part, axis=1) for part in zip(*each, strict=True)))


def expected(samples: Samples | Floats, chances: Floats = WEIGHTS) -> Floats:
    """Return the mean over the last axis, which is that of a table's slices unless told."""
    return np.einsum("...n,n->...", samples, chances)


def slice_at(levels: Floats) -> Ints:
    """Return the slice in which each of these levels lies."""
    return np.searchsorted(EDGES[1:-1], levels)


def stretched(demand: Quantiles, rows: Ints, factors: Floats) -> Floats:
    """Return the table of these items' demand, once multiplied by random factors.

    `factors` is by item and slice, and is `SCATTERED`.
    """
    products = np.sort(demand.at(rows, special.ndtri(EVEN_LEVELS)) * factors[:, :EVEN], axis=1)
    return products[:, (_LEVELS * EVEN).astype(np.int64)]


@kernel
def _interpolated(knots: Samples, whole: Mask, scores: Floats, starts: Ints) -> Samples:
    """Between two knots, the square root of demand is linear in the normal score.

    `starts` has the first of the `scores` that follows each knot.
    """
    quantiles = np.empty((len(knots), len(scores)), np.float32)
    for row in range(len(knots)):
        stock, reached, in_units = knots[row, 0], knots[row, 1], whole[row]
        for knot in range(len(_KNOTS) - 1):
            here, there = np.float64(stock[knot]), np.float64(stock[knot + 1])
            low, high = np.sqrt(here + in_units), np.sqrt(there + in_units)
            room = max(_KNOTS[knot + 1] - reached[knot], 1e-6)
            # Aim at the next exact point of F, but come within a unit of the next knot there.
            slope = (high - low) / max(reached[knot + 1] - reached[knot], room)
            slope, flat_until = max(slope, (np.sqrt(there) - low) / room), reached[knot]
            span = slice(starts[knot], starts[knot + 1])
            between, found = scores[span], quantiles[row, span]
            for point in range(len(between)):
                rise = max(between[point] - flat_until, 0.0) * slope
                rise *= rise + 2 * low
                found[point] = here + (np.ceil(rise) if in_units else rise)
    return quantiles
