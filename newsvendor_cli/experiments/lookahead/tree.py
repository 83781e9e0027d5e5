"""The Bayes-optimal order for Poisson demand with censored sales, over a few periods.

A belief is a vector of weights w on a grid of rates θ. It is not normalised, so the profit to come
is a plain sum over what an order y can reveal:

    V(w) = max over y of  w·profit(y) + Σ over d < y of V′(w·P(d | θ)) + V′(w·P(D ≥ y | θ))

V′ is V with one period fewer. The best y is never below the myopic one, and never gives up more in
this period than knowing θ would gain in all the later ones, which bounds the search.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.models.observed import Observed, censored
from newsvendor_cli.core.models.poisson import gamma_posterior
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import Prior

MOST_PERIODS = 5
_MOST_WORK = 2e10
"""Products that the search may take, by an estimate that is made before it."""
_MOST_RATE = 600
_TAIL = 1e-7
_TIE = 1e-7
_BELIEFS_AT_ONCE = 256


class _Grid(NamedTuple):
    """Tables by count or order, and rate. Money is such that u + w = 1."""

    chance: Floats
    at_least: Floats
    profit: Floats

    @classmethod
    def of(cls, rates: Floats, ratio: float, largest: int) -> "_Grid":
        counts = np.arange(largest + 1.0)[:, None]
        chance = np.exp(special.xlogy(counts, rates) - rates - special.gammaln(counts + 1))
        at_least = np.where(counts > 0, special.gammainc(np.maximum(counts, 1), rates), 1)
        sales = np.cumsum(at_least, axis=0) - 1
        return cls(chance, at_least, sales - (1 - ratio) * counts)

    def candidates(self, beliefs: Floats, left: int) -> tuple[Floats, Mask]:
        """Return each order's profit in this period, and the orders that could be best."""
        profit = beliefs @ self.profit.T
        best = profit.max(axis=1, keepdims=True)
        slack = _TIE * beliefs.sum(axis=1, keepdims=True)
        to_gain = (left - 1) * (beliefs @ self.profit.max(axis=0)[:, None] - best)
        from_myopic = np.logical_or.accumulate(profit >= best - slack, axis=1)
        return profit, from_myopic & (profit >= best - to_gain - slack)

    def worth(self, beliefs: Floats, left: int) -> Floats:
        """Return the profit to come by belief and order; −∞ for an order that cannot be best."""
        profit, tried = self.candidates(beliefs, left)
        below_some = np.logical_or.accumulate(tried[:, ::-1], axis=1)[:, ::-1]
        if_seen = self._after(beliefs, self.chance, below_some[:, 1:], left - 1)
        if_sold_out = self._after(beliefs, self.at_least, tried, left - 1)
        profit[:, 1:] += np.cumsum(if_seen, axis=1)
        return np.where(tried, profit + if_sold_out, -np.inf)

    def _after(self, beliefs: Floats, likelihoods: Floats, wanted: Mask, left: int) -> Floats:
        """Return V after each `wanted` observation, by belief and observation; 0 elsewhere."""
        rows, seen = np.nonzero(wanted)
        values, size = np.zeros(wanted.shape), _BELIEFS_AT_ONCE * (8 if left == 1 else 1)
        for start in range(0, len(rows), size):
            cells = rows[start : start + size], seen[start : start + size]
            later = beliefs[cells[0]] * likelihoods[cells[1]]
            worth = later @ self.profit.T if left == 1 else self.worth(later, left)
            values[cells] = worth.max(axis=1)
        return values


def best_orders(panel: Panel, prior: Prior, ratio: float, left: int) -> Floats | None:
    """Return each history's order with `left` periods to go, or None if that is too much work."""
    seen, bounds = Observed.of(panel), np.sort(panel.sales * censored(panel), axis=1)
    traits = np.c_[seen.units, seen.time, bounds]
    _, first, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    shape, rate = gamma_posterior(panel.rows(first), prior)
    highest = float((special.gammainccinv(shape, _TAIL) / rate).max())
    if highest > _MOST_RATE or shape.min() < 0.1:
        return None
    rates, log_widths = _rates(highest, float(shape.min()), panel.periods + prior.rate + left)
    largest = int(max(highest + 4 * np.sqrt(highest), bounds.max(initial=0))) + 3
    grid = _Grid.of(rates, ratio, largest)

    exponent = prior.shape + seen.units[first]
    exponent = np.where((exponent == 0) & ~bounds[first].any(axis=1), 0.5, exponent)
    log_belief = np.outer(exponent - 1, np.log(rates)) + log_widths
    log_belief -= np.outer(prior.rate + seen.time[first], rates)
    for bound in bounds[first].T[bounds.any(axis=0)].astype(np.int64):
        log_belief += np.log(np.maximum(grid.at_least[bound], 1e-300))
    beliefs = special.softmax(log_belief, axis=1)

    widest = largest - grid.candidates(beliefs, left)[1][:, ::-1].argmax(axis=1)
    if ((2.0 * widest + 1) ** (left - 1)).sum() * grid.profit.size > _MOST_WORK:
        return None
    worth = grid.worth(beliefs, left)
    return (worth >= worth.max(axis=1, keepdims=True) - _TIE).argmax(axis=1)[kind.ravel()] * 1.0


def _rates(highest: float, least_shape: float, time: float) -> tuple[Floats, Floats]:
    """Return a grid of rates for the trapezoid rule, and the log of the width that each stands for.

    It is even in x, with θ = log(1 + eˣ)². That is a log scale near 0, where a prior may be
    steep, and above it a square root, on which every posterior has an s.d. of about 1 / √(4·time).
    """
    step = min(0.5 / np.sqrt(time), 0.3)
    x = np.arange(
        np.log(_TAIL) / (2 * least_shape) - np.log(time) / 2 - 1, np.sqrt(highest) + 1, step
    )
    root = np.logaddexp(0, x)
    return root**2, np.log(root) + special.log_expit(x)
