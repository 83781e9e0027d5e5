"""A smooth curve for each item through a few points, which bends only where they do."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints


class Curve:
    """Schumaker's quadratic spline: it is convex wherever the points are.

    Within a span, the slope moves in a straight line from that at its first point to that of the
    span as a whole, and then to that at its last. Beyond the ends, the curve is straight.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        """Both are by item and point. Each row of `x` rises strictly, and has 3 points or more."""
        self.x, self.y, width = x, y, np.diff(x)
        self._chord = chord = np.diff(y) / width
        before, after = width[:, :-1], width[:, 1:]
        inner = (chord[:, :-1] * after + chord[:, 1:] * before) / (before + after)
        self._slope = np.c_[chord[:, 0], inner, chord[:, -1]]

    def at(self, x: Floats, rows: Ints) -> Floats:
        """Return the value for these items. `x` has an entry for each of them."""
        span = (self.x[rows, 1:-1] <= x[:, None]).sum(axis=1)
        left, right, chord = self.x[rows, span], self.x[rows, span + 1], self._chord[rows, span]
        below, above = chord - self._slope[rows, span], self._slope[rows, span + 1] - chord
        bends = (below * above > 0) & (left < x) & (x < right)
        turn = np.where(bends, above, 1) / np.where(bends, below + above, 2)
        share = (x - left) / (right - left)
        sag = np.where(
            share < turn,
            below * share * (1 - share / (2 * turn)),
            above * (1 - share) * (1 - (1 - share) / np.maximum(2 - 2 * turn, 1e-300)),
        )
        return self.y[rows, span] + chord * (x - left) - np.where(bends, sag, 0) * (right - left)
