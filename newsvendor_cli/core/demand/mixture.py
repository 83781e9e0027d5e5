"""Demand averaged over a posterior by quadrature: the paper's (4) where it has no closed form.

The nodes are those of the trapezoid rule, which converges geometrically for a smooth density that
vanishes at both ends (Trefethen and Weideman, 2014, "The exponentially convergent trapezoidal
rule"). They are laid for a batch of posteriors at once. A function of `(x, i)` gives the entries i
of the batch, repeats allowed, each at its own x.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Ragged, aligned, floats
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson, panjer
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable
from newsvendor_cli.core.search import first_true

_TABULATED, _AT_ONCE = 512, 16
"""Counts in a table, and in each extension. Where pmf(0) underflows, so few have no chance."""
_PROBES = 17
_WIDEST = 200.0  # no parameter is taken further from 0; they are all logarithms


class Nodes(NamedTuple):
    """Every item's nodes in one flat array. Each item's weights add up to 1."""

    layout: Ragged
    weights: Floats
    mean: Floats
    shape: Floats | None = None
    """Demand at a node is negative binomial, or Poisson if there are no shapes."""

    def demand(self, nodes: Ints) -> Poisson | NegativeBinomial:
        if self.shape is None:
            return Poisson(self.mean[nodes])
        return NegativeBinomial(self.shape[nodes], self.mean[nodes])


class Table:
    """F(x) and the leftover Σ F(j) over j < x, by count x and item, as far as they are asked for.

    `first` is each node's weight times its pmf(0), and `ratio(x)` its pmf(x) / pmf(x − 1).
    """

    def __init__(self, layout: Ragged, first: Floats, ratio: Callable[[int], Floats]) -> None:
        self._layout, self._terms, self._ratio = layout, first, ratio
        self.cdf = layout.sum(first)[None]
        self.leftover = np.zeros_like(self.cdf)

    def extend(self) -> None:
        cdf = [self.cdf[-1]]
        for count in range(len(self.cdf), len(self.cdf) + _AT_ONCE):
            self._terms *= self._ratio(count)
            cdf.append(cdf[-1] + self._layout.sum(self._terms))
        leftover = np.cumsum([self.leftover[-1], *cdf[:-1]], axis=0)
        self.cdf, self.leftover = np.r_[self.cdf, cdf[1:]], np.r_[self.leftover, leftover[1:]]


def _panjer_ratio(a: Floats, b: Floats, count: int) -> Floats:
    ratio = b * (1 / count)
    ratio += a
    return ratio


class Mixture:
    """F(Q) = Σⱼ wⱼ · F(Q | θⱼ), over an item's nodes θⱼ with weights wⱼ.

    Small stocks are looked up in a table, so any number of quantiles cost about as much as the
    highest. It comes from the nodes, unless the posterior has a cheaper `table` of its own. Neither
    is made until it is needed, since often only the mean is wanted.
    """

    whole = True

    def __init__(
        self, mean: Floats, nodes: Callable[[], Nodes], table: Callable[[], Table] | None = None
    ) -> None:
        self.mean, self._make_nodes, self._make_table = mean, nodes, table
        self._found: dict[bytes, StockOutcome] = {}

    @cached_property
    def _nodes(self) -> Nodes:
        return self._make_nodes()

    @cached_property
    def _table(self) -> Table:
        if self._make_table:
            return self._make_table()
        layout, weights, mean, shape = self._nodes
        zero, first, a = panjer(mean, 0.0 if shape is None else 1 / shape)
        return Table(layout, weights * zero, partial(_panjer_ratio, a, first - a))

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, items = self._with_items(stock)
        near = (stock < _TABULATED) & (self.mean[items] < _TABULATED)
        count, table = np.where(near & (stock > 0), stock, 0).astype(np.int64), self._table
        while len(table.cdf) <= count.max(initial=0):
            table.extend()
        service = np.minimum(table.cdf[count, items], 1) * (stock >= 0)
        leftover = table.leftover[count, items] + service * (stock - count)
        if not near.all():
            service[~near], leftover[~near] = self._summed(stock[~near], items[~near])
        return StockOutcome(stock, service, leftover)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        """Each is kept, since paths of demand ask for the same ones in every coming period."""
        if (key := floats(level).tobytes()) not in self._found:
            target, items = self._with_items(reachable(floats(level)))
            table, small = self._table, self.mean[items] < _TABULATED
            while len(table.cdf) < _TABULATED and (small & (table.cdf[-1, items] < target)).any():
                table.extend()
            stock = (table.cdf[:, items] < target).sum(axis=0) * 1.0
            if (far := ~small | (stock == len(table.cdf))).any():
                stock[far] = self._search(target[far], items[far])
            self._found[key] = self.at(stock)
        return StockOutcome(*np.array(self._found[key]))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        weights = self._nodes.weights
        return self._nodes.demand(rng.choice(len(weights), count, p=weights)).draw(rng, count)

    def _with_items(self, values: ArrayLike) -> tuple[Floats, Ints]:
        values, items = aligned(values, np.arange(len(self.mean)))
        return values, items.astype(np.int64)

    def _summed(self, stock: Floats, items: Ints) -> tuple[Floats, Floats]:
        """Return the service and the leftover of any stock, from those at each node."""
        layout, nodes = self._nodes.layout.select(items)
        each = self._nodes.demand(nodes).at(stock[layout.owner])
        weights = self._nodes.weights[nodes]
        service = layout.sum(weights * each.service) / layout.sum(weights)
        return service, layout.sum(weights * each.leftover)

    def _search(self, target: Floats, items: Ints) -> Floats:
        """Return the least stock whose service reaches the `target`."""
        guess = np.maximum(self.mean[items], _TABULATED)
        return first_true(
            lambda x, i: self._summed(x, items[i])[0] >= target[i], guess, guess / 8, True
        )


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
