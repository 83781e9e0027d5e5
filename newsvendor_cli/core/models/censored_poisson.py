"""The exact posterior of a Poisson rate θ when some periods sold out.

It is the Gamma posterior from the other periods, times P(X ≥ sales | θ) for each sold-out one.
That is log-concave in t = log θ, and is integrated there.
"""

from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.demand.batches import Split
from newsvendor_cli.core.demand.counts import Poisson
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.mixture import Mixture
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.demand.special import log_poisson, log_poisson_tail
from newsvendor_cli.core.models.observed import Observed, censored
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior
from newsvendor_cli.core.quadrature import Nodes, support, trapezoid
from newsvendor_cli.core.search import first_true

_MOST_TABULATED = 300
"""The highest mean, at any node, for which a table of the pmf is the quicker way."""


class CensoredPosterior:
    """Every item has a censored period, and a fully observed one or a prior rate."""

    def __init__(self, panel: Panel, prior: Prior) -> None:
        seen = Observed.of(panel)
        self._shape, self._rate = prior.shape + seen.units, prior.rate + seen.time
        rows, columns = np.nonzero(censored(panel))
        cells = np.array([panel.exposure[columns], panel.sales[rows, columns], rows])
        cells = cells[:, np.lexsort(cells)]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=0))
        self._times = np.diff(firsts, append=len(rows))
        self._exposure, self._sales, owners = cells[:, firsts]
        self._layout = Ragged(np.bincount(owners.astype(np.int64)))

    def peak(self) -> Floats:
        """The most likely θ; under the paper's prior, the maximum likelihood estimate."""

        def falling(theta: Floats, items: Ints) -> Mask:
            layout, times, sales, means = self._cells(np.maximum(theta, 1e-100), items)
            pull = sales * np.exp(log_poisson(sales, means) - log_poisson_tail(sales, means))
            return self._shape[items] + layout.sum(times * pull) <= self._rate[items] * theta

        guess = (self._shape + 1) / self._rate
        return first_true(falling, guess, guess, False)

    def predictive(self, horizon: Floats) -> Mixture:
        return _mixture(self._nodes(horizon), horizon)

    def tabulated(self, horizon: Floats) -> Demand:
        """Return the same demand in a form that is quicker when many quantiles are wanted."""
        nodes = self._nodes(horizon)
        means = horizon[nodes.layout.owner] * np.exp(nodes.points)
        small = np.maximum.reduceat(means, nodes.layout.starts) <= _MOST_TABULATED
        if not small.any():
            return _mixture(nodes, horizon)
        layout, kept = nodes.layout.select(np.flatnonzero(small))
        table = _table(layout, means[kept], nodes.weights[kept])
        if small.all():
            return table
        layout, kept = nodes.layout.select(np.flatnonzero(~small))
        large = Nodes(layout, nodes.points[kept], nodes.weights[kept])
        return Split(small, table, _mixture(large, horizon[~small]))

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance of θ."""
        layout, points, weights = self._nodes(np.ones(len(self._shape)))
        theta = np.exp(points)
        mean = layout.sum(weights * theta)
        return mean, layout.sum(weights * (theta - mean[layout.owner]) ** 2)

    @cached_property
    def _support(self) -> tuple[Floats, Floats]:
        most = (self._shape + self._layout.sum(self._times * self._sales) + 1) / self._rate
        return support(self._log_density, np.log(most) - 100, np.log(most) + 5)

    def _nodes(self, horizon: Floats) -> Nodes:
        """Return values of log θ that are close enough for demand over this horizon."""
        low, high = self._support
        time = self._rate + self._layout.sum(self._times * self._exposure) + horizon
        return trapezoid(self._log_density, low, high, time * np.exp(high))

    def _log_density(self, t: Floats, items: Ints) -> Floats:
        theta = np.exp(t)
        layout, times, sales, means = self._cells(theta, items)
        tails = layout.sum(times * log_poisson_tail(sales, means))
        return log_poisson(self._shape[items], self._rate[items] * theta) + tails

    def _cells(self, theta: Floats, items: Ints) -> tuple[Ragged, Ints, Floats, Floats]:
        """These items' distinct sold-out periods: how often, the sales, and the mean at θ."""
        layout, cells = self._layout.select(items)
        means = theta[layout.owner] * self._exposure[cells]
        return layout, self._times[cells], self._sales[cells], means


def _mixture(nodes: Nodes, horizon: Floats) -> Mixture:
    return Mixture(Poisson, [horizon[nodes.layout.owner] * np.exp(nodes.points)], nodes)


def _table(layout: Ragged, means: Floats, weights: Floats) -> Discrete:
    """Mix each item's Poisson pmfs by their recurrence, as far as any of them has mass."""
    counts = np.arange(int(means.max() + 9 * np.sqrt(means.max()) + 16))
    chances, terms = np.empty((len(counts), len(layout.lengths))), weights * np.exp(-means)
    for count in counts:
        chances[count] = layout.sum(terms)
        terms *= means
        terms /= count + 1
    return Discrete(np.broadcast_to(counts, chances.T.shape), chances.T)
