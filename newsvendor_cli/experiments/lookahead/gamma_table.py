"""What a larger order is worth for learning about Poisson demand, over any number of periods.

The belief in the rate θ is kept as a Gamma, with shape a and mean m = a / b. It becomes
Gamma(a + d, b + 1) after a demand d, and Gamma(a + y, b + t) after y units sell out at time t. If
the time is not seen, it becomes the Gamma with the posterior's mean and variance, which is the one
approximation besides interpolation. Dynamic programming on a grid of (a, m) gives

    R(belief) = min over y of  E[profit if θ were known − profit of y] + E R′(next belief)

R′ is R with one period fewer. Money is such that u + w = 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome

_LOG_SHAPES = np.r_[np.arange(-3, 6, 0.35), np.arange(6.1, 19, 0.9)]
_LOG_MEANS = np.r_[np.arange(-4, 5, 0.2), np.arange(5, 15, 0.5)]
_ROOT = 4
"""R is close to a power of a and m, so this root of it is what is interpolated."""
_ORDERS = 15
"""Orders that are tried in each state: from just below the myopic one, in ever longer steps."""
_LOWER_BINS = 12
"""The demands below the myopic order are grouped into so many."""
_TIME_LEVELS, _TIME_WEIGHTS = (each / 2 for each in special.roots_legendre(3))
_RATE_SCORES = np.linspace(-4.5, 4.5, 37)
_ROUNDING = 0.03
"""Beliefs within this share of an s.d. of each other share the worth of learning."""
_MOST_STAGES = 2000
"""With more periods left than this, it acts as if there were this many."""
_TIE = 1e-9


class _Beliefs(NamedTuple):
    """Gamma beliefs that may follow, and their chances."""

    shape: Floats
    rate: Floats
    chance: Floats

    def interpolation(self) -> sparse.csr_array:
        """Return the matrix that takes values on the grid to values at these beliefs."""
        (row, down), (column, across) = (
            _cell(np.log(values.ravel()), grid)
            for values, grid in ((self.shape, _LOG_SHAPES), (self.shape / self.rate, _LOG_MEANS))
        )
        width = len(_LOG_MEANS)
        corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
        weights = (
            np.c_[1 - down, 1 - down, down, down] * np.c_[1 - across, across, 1 - across, across]
        )
        entries = weights.ravel(), corners.ravel(), np.arange(0, weights.size + 1, 4)
        return sparse.csr_array(entries, shape=(len(row), len(_LOG_SHAPES) * width))


class _Trials:
    """For each of some beliefs, the orders worth trying and what each may reveal."""

    def __init__(self, shape: Floats, rate: Floats, ratio: float, timed: bool) -> None:
        demand = NegativeBinomial(shape, shape / rate)
        self.myopic = demand.quantile(ratio).stock
        # A belief that was rounded to this one may have a myopic order that is one lower.
        first = np.maximum(self.myopic - 1, 0)[:, None]
        reach = demand.quantile(1 - (1 - ratio) / 10).stock[:, None] - first
        places = np.arange(_ORDERS)
        self.orders = first + np.maximum(places, np.rint(reach * (places / places[-1]) ** 2))
        lowest = np.minimum(demand.quantile(ratio / 1000).stock[:, None], first)
        lower = np.rint(lowest + (first - lowest) * np.arange(_LOWER_BINS) / _LOWER_BINS)
        lower[:, 0] = 0

        shape, rate = shape[:, None], rate[:, None]
        edges = np.c_[lower, self.orders]
        tail, tilted = _at_least(edges, shape, rate), _at_least(edges - 1, shape + 1, rate)
        sold = shape / rate * (1 - tilted) + edges * tail
        self.profit = (sold - (1 - ratio) * edges)[:, _LOWER_BINS:]

        chance = np.maximum(-np.diff(tail), 0)
        within = -np.diff(tilted) * shape / rate / np.maximum(chance, 1e-300)
        within = np.clip(within, edges[:, :-1], np.maximum(edges[:, 1:] - 1, edges[:, :-1]))
        self._seen = _Beliefs(shape + within, rate + 1 + 0 * within, chance)
        after = _after_timed_stock_out if timed else _after_stock_out
        self._sold_out = after(self.orders, shape, rate, tail[:, _LOWER_BINS:])
        self._interpolations = self._seen.interpolation(), self._sold_out.interpolation()

    def later(self, roots: Floats) -> Floats:
        """Return E R′ by belief and order, from the roots of R′ on the grid."""
        seen, sold_out = (
            beliefs.chance * ((matrix @ roots) ** _ROOT).reshape(beliefs.chance.shape)
            for beliefs, matrix in zip(
                (self._seen, self._sold_out), self._interpolations, strict=True
            )
        )
        return np.cumsum(seen, axis=1)[:, _LOWER_BINS - 1 :] + sold_out.sum(axis=2)


class ValueGrid:
    """R on the grid, for each number of periods left."""

    def __init__(self, ratio: float, timed: bool, periods: int) -> None:
        self._ratio, self._timed = ratio, timed
        shape, mean = np.exp(np.meshgrid(_LOG_SHAPES, _LOG_MEANS, indexing="ij")).reshape(2, -1)
        step = _Trials(shape, shape / mean, ratio, timed)
        now = _myopic_regret(shape, mean, step.myopic, ratio)[:, None]
        now = now + (step.profit.max(axis=1, keepdims=True) - step.profit)
        self._roots = [np.zeros(len(shape))]
        for _ in range(min(periods, _MOST_STAGES) - 1):
            regret = (now + step.later(self._roots[-1])).min(axis=1)
            self._roots.append(regret ** (1 / _ROOT))

    def best_orders(
        self, shape: Floats, rate: Floats, demand: Demand, myopic: Floats, left: int
    ) -> Floats:
        """Weigh this period's profit, under the exact `demand`, against the table's later regret.

        `shape` and `rate` are those of each history's Gamma belief, and `myopic` its myopic order.
        """
        log_shape = np.rint(np.log(shape) / _ROUNDING) * _ROUNDING
        spacing = _ROUNDING * np.exp(-np.maximum(log_shape, 0) / 2)
        log_mean = np.rint(np.log(shape / rate) / spacing) * spacing
        distinct, kind = np.unique(log_shape + 1j * log_mean, return_inverse=True)
        shapes, means = np.exp(distinct.real), np.exp(distinct.imag)
        step = _Trials(shapes, shapes / means, self._ratio, self._timed)
        later = step.later(self._roots[min(left, len(self._roots)) - 1])[kind]
        orders = step.orders[kind]

        rows, nearest = np.arange(len(orders)), np.abs(orders - myopic[:, None]).argmin(axis=1)
        saved = np.where(orders > myopic[:, None], later[rows, nearest, None] - later, 0)
        own = self._profit(demand.at(myopic))
        best, gain = myopic, np.full(len(myopic), _TIE)
        for place in range(_ORDERS):
            order = np.maximum(orders[:, place], myopic)
            given_up = own - self._profit(demand.at(order))
            wins = saved[:, place] - given_up > gain
            best, gain = (
                np.where(wins, order, best),
                np.where(wins, saved[:, place] - given_up, gain),
            )
            if not (saved[:, place:].max(axis=1) - given_up > gain).any():
                break  # what is given up only grows with the order
        return best

    def _profit(self, stocked: StockOutcome) -> Floats:
        return self._ratio * stocked.stock - stocked.leftover


@lru_cache(maxsize=2)
def solved(ratio: float, timed: bool, periods: int) -> ValueGrid:
    return ValueGrid(ratio, timed, periods)


def _at_least(count: Floats, shape: Floats, rate: Floats) -> Floats:
    """Return P(D ≥ count) under a Gamma belief."""
    return np.where(count > 0, special.betainc(np.maximum(count, 1), shape, 1 / (1 + rate)), 1)


def _after_stock_out(order: Floats, shape: Floats, rate: Floats, chance: Floats) -> _Beliefs:
    """Match two moments, by E[θᵏ; D ≥ y] = E[θᵏ] · P(D ≥ y) under the shape a + k."""
    first, second = (_at_least(order, shape + k, rate) / np.maximum(chance, 1e-300) for k in (1, 2))
    is_likely = chance > 1e-12
    first, second = np.where(is_likely, first, 1), np.where(is_likely, second, 1)
    spread = (1 + 1 / shape) * second / first**2 - 1
    matched = 1 / np.clip(spread, 1 / (shape + order), 1 / shape)
    parts = matched, matched * rate / (shape * first), chance
    return _Beliefs._make(each[..., None] for each in parts)


def _after_timed_stock_out(order: Floats, shape: Floats, rate: Floats, chance: Floats) -> _Beliefs:
    """The y-th client comes at a time t for which t / (b + t) is Beta(y, a). Take three such t."""
    order, shape, rate, chance = (each[..., None] for each in (order, shape, rate, chance))
    levels = np.maximum(chance, 1e-12) * (_TIME_LEVELS + 0.5)
    share = np.minimum(special.betaincinv(np.maximum(order, 1), shape, levels), 1 / (1 + rate))
    later_rate = rate / (1 - share * (order > 0))
    return _Beliefs(shape + order + 0 * share, later_rate, chance * _TIME_WEIGHTS)


def _myopic_regret(shape: Floats, mean: Floats, order: Floats, ratio: float) -> Floats:
    """Return what knowing θ would add to the profit of the myopic `order`."""
    weights = np.exp(-(_RATE_SCORES**2) / 2)
    rates = (
        special.gammaincinv(shape[:, None], special.ndtr(_RATE_SCORES)) * (mean / shape)[:, None]
    )
    demand = Poisson(rates.ravel())
    best, ours = demand.quantile(ratio), demand.at(order.repeat(len(weights)))
    lost = ratio * (best.stock - ours.stock) - (best.leftover - ours.leftover)
    return np.maximum(lost, 0).reshape(rates.shape) @ weights / weights.sum()


def _cell(values: Floats, grid: Floats) -> tuple[Ints, Floats]:
    """Return the interval of the grid that holds each value, and how far along it the value is."""
    place = np.interp(values, grid, np.arange(len(grid)))
    low = np.minimum(place.astype(np.int64), len(grid) - 2)
    return low, place - low
