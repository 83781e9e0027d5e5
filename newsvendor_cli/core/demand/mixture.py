"""Demand averaged over quadrature nodes: the paper's (4) where it has no closed form."""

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
        each, weights = (
            self._nodes.demand(nodes).at(stock[layout.owner]),
            self._nodes.weights[nodes],
        )
        service = layout.sum(weights * each.service) / layout.sum(weights)
        return service, layout.sum(weights * each.leftover)

    def _search(self, target: Floats, items: Ints) -> Floats:
        """Return the least stock whose service reaches the `target`.

        The normal score of F(Q) is close to linear in log Q, so a few steps of the secant method
        leave little for the bisection to do.
        """

        def gap(stock: Floats, i: Ints) -> Floats:
            service = self._summed(stock, items[i])[0].clip(1e-16, 1 - 1e-16)
            return special.ndtri(service) - special.ndtri(target[i])

        guess, i = np.floor(np.maximum(self.mean[items], _TABULATED)), np.arange(len(items))
        stride = np.sqrt(guess)
        before = np.floor(guess - stride)
        gap_before = gap(before, i)
        for _ in range(8):
            here, gap_here = guess[i], gap(guess[i], i)
            slope = (gap_here - gap_before) / np.log1p((here - before) / (before + 1))
            step = np.clip(-gap_here / np.maximum(slope, 1e-9), -3, 3)
            guess[i] = np.rint((here + 1) * np.exp(step) - 1).clip(0)
            stride[i] = np.abs(guess[i] - here) / 8
            moving = (stride[i] > 1) & (slope > 1e-9)
            i, before, gap_before = i[moving], here[moving], gap_here[moving]
            if not i.size:
                break
        return first_true(
            lambda x, i: self._summed(x, items[i])[0] >= target[i], guess, stride, True
        )
