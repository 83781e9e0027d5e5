"""Nodes for averaging over posteriors with one parameter, for a batch of them at once.

They are those of the trapezoid rule, which converges geometrically for a smooth density that
vanishes at both ends (Trefethen and Weideman, 2014, "The exponentially convergent trapezoidal
rule"). A function of `(x, i)` gives the entries i of the batch, repeats allowed, each at its own x.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Ragged

_PROBES = 17
_WIDEST = 200.0  # no parameter is taken further from 0; they are all logarithms


def levels_of_chance(count: int = 4001) -> tuple[Floats, Floats]:
    """Return nodes and weights for a uniform level, on the normal scale to reach its tails."""
    z = np.linspace(-7, 7, count)
    return special.ndtr(z), special.softmax(-z * z / 2)


def even(low: Floats, high: Floats, step: Floats | float, most: int) -> tuple[Ragged, Floats]:
    """Return even points over each range: a `step` apart, unless that makes over `most`."""
    layout = Ragged(np.clip(np.ceil((high - low) / step) + 1, 2, most).astype(np.int64))
    step = (high - low) / (layout.lengths - 1)
    return layout, low[layout.owner] + layout.place * step[layout.owner]


def unimodal_nodes(
    log_density: Callable[[Floats, Ints], Floats], low: Floats, high: Floats
) -> tuple[Ragged, Floats]:
    """Return even points over the part of each range where a density is over e⁻³⁰ of its peak."""
    low, high, step, i = low.copy(), high.copy(), np.empty(len(low)), np.arange(len(low))
    while i.size:
        grid = np.linspace(low[i], high[i], _PROBES, axis=1)
        values = log_density(grid.ravel(), i.repeat(_PROBES)).reshape(grid.shape)
        matters, rows = values >= values.max(axis=1, keepdims=True) - 30, np.arange(len(i))
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = np.minimum(_PROBES - matters[:, ::-1].argmax(axis=1), _PROBES - 1)
        low[i], high[i] = grid[rows, first], grid[rows, last]
        # A narrow peak may stand beside a long plateau, so its curvature sets the step.
        bend = -np.diff(values, 2)[rows, values[:, 1:-1].argmax(axis=1)]
        step[i] = (grid[:, 1] - grid[:, 0]) * np.sqrt(0.5 / np.maximum(bend, 1))
        i = i[last - first < _PROBES * 0.6]
    return even(low, high, np.minimum(step, 0.5), 2000)


class Curve(NamedTuple):
    """A log density at some points."""

    value: Floats
    slope: Floats
    curvature: Floats
    """The second derivative, with its sign turned so that it is above 0."""


class Peak:
    """The `mode` of each log-concave density, and its log `height` and `curvature` there."""

    def __init__(
        self, curve: Callable[[Floats, Ints], Curve], start: Floats, tolerance: float = 1e-12
    ) -> None:
        """Take Newton's steps within a bracket, until one gains less than half the `tolerance`."""
        x, i = start.copy(), np.arange(len(start))
        low, high = x - _WIDEST, np.full(len(x), _WIDEST)
        self._curve, self.mode = curve, x
        self.height, self.curvature = np.empty((2, len(x)))
        for _ in range(100):
            value, slope, curvature = curve(x[i], i)
            low[i], high[i] = np.where(slope > 0, [x[i], high[i]], [low[i], x[i]])
            step = np.clip(slope / curvature, -4, 4)
            self.height[i], self.curvature[i] = value + slope * step / 2, curvature
            moved = x[i] + step
            x[i] = np.where((low[i] <= moved) & (moved <= high[i]), moved, (low[i] + high[i]) / 2)
            if not (i := i[slope * step > tolerance]).size:
                break

    def end(self, side: int, depth: float) -> Floats:
        """Return where the log density has fallen by `depth`, on the `side` −1 or 1 of the mode.

        A tangent lies above a concave curve, so Newton's steps stay outside the range.
        """
        x = self.mode + side * np.minimum(np.sqrt(2 * depth / self.curvature), 5)
        i = np.arange(len(x))
        for _ in range(10):
            value, slope, _ = self._curve(x[i], i)
            gap = value - self.height[i] + depth
            x[i] = np.clip(x[i] + side * gap / np.maximum(-side * slope, 1e-3), -_WIDEST, _WIDEST)
            if not (i := i[(np.abs(gap) > depth / 3) & (np.abs(x[i]) < _WIDEST)]).size:
                break
        return x
