"""Nodes and weights for averaging over a posterior with one parameter, for a batch of items.

The trapezoid rule converges geometrically for a smooth density that vanishes at both ends
(Trefethen and Weideman, 2014, "The exponentially convergent trapezoidal rule").
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Ragged

LogDensity = Callable[[Floats, Ints], Floats]
"""The unnormalised log density of some items (repeats allowed), each at a point of its own."""

_DEPTH = 30  # the density is dropped where it is below exp(−30) of its peak
_PROBES = 17
_MOST_NODES = 20_000


class Nodes(NamedTuple):
    """Every item's nodes in one flat array. Each item's weights add up to 1."""

    layout: Ragged
    points: Floats
    weights: Floats


def support(log_density: LogDensity, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Narrow each range to where a unimodal density matters."""
    low, high = low.copy(), high.copy()
    index = np.arange(len(low))
    for _ in range(40):
        grid = np.linspace(low[index], high[index], _PROBES, axis=1)
        log_values = log_density(grid.ravel(), np.repeat(index, _PROBES)).reshape(grid.shape)
        matters = log_values >= log_values.max(axis=1, keepdims=True) - _DEPTH
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = np.minimum(_PROBES - matters[:, ::-1].argmax(axis=1), _PROBES - 1)
        rows = np.arange(len(index))
        low[index], high[index] = grid[rows, first], grid[rows, last]
        index = index[last - first < _PROBES * 0.6]
        if not index.size:
            break
    return low, high


def trapezoid(log_density: LogDensity, low: Floats, high: Floats, curvature: Floats) -> Nodes:
    """Nodes close enough for an integrand whose log has this second derivative, to 1e-12."""
    step = 0.75 / np.sqrt(curvature + 6)
    layout = Ragged(np.clip(np.ceil((high - low) / step) + 1, 2, _MOST_NODES).astype(np.int64))
    points = low[layout.owner] + layout.place * ((high - low) / (layout.lengths - 1))[layout.owner]
    return Nodes(layout, points, layout.normalised(log_density(points, layout.owner)))
