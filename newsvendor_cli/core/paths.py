"""Joint paths of demand, period by period, from any model's windows.

Period t is drawn from its own distribution at the normal score √ρ·Z + √(1 − ρ)·Zₜ. Z is the doubt
about the item's level, which all its periods share, and ρ is such that the periods add up to the
variance of their total. Each path is then rescaled to the total's quantile at its own rank, so
that the sums have the distribution that the model gives for the whole horizon.

All items share one set of scrambled Sobol points. So an item's paths depend on nothing but its
own forecast and the seed.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Window

Samples = NDArray[np.float32]

_POINTS = 512
_EDGES = np.r_[np.arange(_POINTS - 8) / _POINTS, 1 - np.geomspace(8 / _POINTS, 1e-5, 32), 1]
WEIGHTS = np.diff(_EDGES)
"""The chance of each path, from the least total to the greatest. The upper tail is cut finer."""
MEDIAN = _POINTS // 2
_LEVELS = _EDGES[:-1] + WEIGHTS / 2
_SCORES = special.ndtri(_LEVELS)
_EVEN_SCORES = special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)
_KNOTS = np.array([-3.2, -2, -1.2, -0.55, 0, 0.5, 0.95, 1.4, 1.85, 2.3, 2.8, 3.5, 4.45])
_CORRELATIONS = np.linspace(0, 1, 24) ** 2
_BETWEEN = (_CORRELATIONS[1:] + _CORRELATIONS[:-1]) / 2
_BLOCK = 256  # item-periods at a time, so that the temporaries stay in cache


class Quantiles(NamedTuple):
    """Each item's quantile function: exact at a few normal scores, and interpolated between."""

    stock: Samples
    reach: Samples
    """The normal score of P(D ≤ stock), up to which the quantile stays at that stock."""
    whole: Mask

    @classmethod
    def of(cls, demand: Demand) -> "Quantiles":
        """Demand below 0 counts as none."""
        stock, service, _ = np.stack([demand.quantile(p) for p in special.ndtr(_KNOTS)], axis=2)
        stock = np.clip(np.nan_to_num(stock), 0, 1e16)
        reach = np.clip(special.ndtri(np.nan_to_num(service)), _KNOTS, 9)
        whole = np.broadcast_to(demand.whole, len(stock))
        return cls(stock.astype(np.float32), reach.astype(np.float32), whole)

    def rows(self, index: slice) -> "Quantiles":
        return Quantiles(self.stock[index], self.reach[index], self.whole[index])

    def at(self, rows: Ints | slice, scores: Floats = _SCORES) -> Samples:
        """By item and score. Between knots, the root of demand is linear in the score."""
        stock, reach, whole = self.stock[rows], self.reach[rows, :-1], self.whole[rows, None]
        root = np.sqrt(stock + whole)
        low, room = root[:, :-1], np.maximum(_KNOTS[1:].astype(np.float32) - reach, 1e-6)
        # Aim at the next exact point of F, but be within a unit of the next knot on reaching it.
        slope = np.diff(root) / np.maximum(np.diff(self.reach[rows]), room)
        slope = np.maximum(slope, (np.sqrt(stock[:, 1:]) - low) / room)
        counts = np.diff(np.searchsorted(scores, np.r_[-np.inf, _KNOTS[1:-1], np.inf]))
        rise = (scores.astype(np.float32) - reach.repeat(counts, axis=1)).clip(0, np.inf)
        rise *= slope.repeat(counts, axis=1)
        rise *= rise + 2 * low.repeat(counts, axis=1)
        return stock[:, :-1].repeat(counts, axis=1) + _rounded(rise, whole, np.ceil)


class ComingDemand:
    """A forecast's windows of whole periods, with each table of quantiles worked out once."""

    def __init__(self, window: Window | None) -> None:
        assert window
        self._window, self._tables = window, dict[bytes, Quantiles]()

    def over(self, periods: Floats | Ints, start: Floats | Ints | int = 0) -> Demand:
        """`periods` has an entry for each item."""
        return self._window(*aligned(start, periods))

    def quantiles(self, periods: Floats | Ints, start: int = 0) -> Quantiles:
        key = np.append(periods, start).astype(float).tobytes()
        if key not in self._tables:
            self._tables[key] = Quantiles.of(self.over(periods, start))
        return self._tables[key]


def expected(samples: Samples | Floats) -> Floats:
    """The mean over paths, which are the last axis."""
    return np.einsum("...n,n->...", samples, WEIGHTS)


def paths(
    coming: ComingDemand, periods: Floats | Ints, seed: int, wanted: Mask | None = None
) -> Iterator[tuple[Ints, Samples]]:
    """Blocks of items with the same number of `periods`: their rows, and their demand.

    Demand is by period, item and path, and the paths have the chances `WEIGHTS`.
    """
    periods = np.ceil(periods).astype(np.int64)
    lengths = periods if wanted is None else periods * wanted
    if not lengths.any():
        return
    each = [coming.quantiles(np.ones_like(periods), t) for t in range(lengths.max())]
    total = coming.quantiles(periods)
    for length in np.unique(lengths[lengths > 0]).tolist():
        alike, size = np.flatnonzero(lengths == length), max(_BLOCK // length, 8)
        for start in range(0, len(alike), size):
            rows = alike[start : start + size]
            marginals = np.array([period.at(rows, _EVEN_SCORES) for period in each[:length]])
            yield rows, _joined(marginals, total.at(rows), total.whole[rows, None], seed)


def scattered(count: int) -> Floats:
    """Return `count` rows of numbers, one for each path of `paths`, that spread evenly over 0 to 1.

    They are multiples of irrational numbers, and so have nothing to do with each other or with
    the path's demand.
    """
    steps = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1])[:count, None]
    return (0.5 + steps * np.arange(len(WEIGHTS))) % 1


def stretched(demand: Quantiles, factors: Floats) -> Floats:
    """Return the items' demand on each path of `paths`, once it is multiplied by chance factors.

    `factors` is by item and path, and is `scattered`.
    """
    products = np.sort(demand.at(slice(None), _EVEN_SCORES) * factors[:, :_POINTS], axis=1)
    return products[:, (_LEVELS * _POINTS).astype(np.int64)]


class EvenPaths:
    """Long paths of equal chance, for simulations. Their totals are left as they come.

    A table of quantiles is dear, so only the first periods have their own. Each later one borrows
    the table whose mean is nearest to its own, and scales it.
    """

    def __init__(
        self, coming: ComingDemand, tabled: Ints, periods: int, reach: Floats, wanted: Mask
    ) -> None:
        """Each item has tables for its first `tabled` periods, and means for `periods`. Beyond its
        `reach`, the means of the last seven periods are repeated.
        """
        ones, self._tabled = np.ones(len(wanted)), tabled
        self._tables = [coming.quantiles(ones, period) for period in range(tabled[wanted].max())]
        self._total = coming.quantiles(tabled)
        self.whole = self._total.whole
        within = range(min(periods, int(reach[wanted].max())))
        means = np.array([coming.over(ones, np.minimum(t, reach - 1)).mean for t in within]).T
        beyond = np.maximum(np.arange(periods) + 1 - reach[:, None], 0)
        source = np.minimum(np.arange(periods) - 7 * np.ceil(beyond / 7), len(within) - 1)
        means = np.take_along_axis(means, source.astype(np.int64), axis=1)
        self.means = np.nan_to_num(means, posinf=0).clip(0, 1e16)
        """By item and period."""
        low, high = self._total.at(slice(None), np.array([-1.0, 2.0])).astype(float).T
        mean = np.cumsum(self.means, axis=1)[np.arange(len(ones)), np.minimum(tabled, periods) - 1]
        self.dispersion = ((high - low) / 3) ** 2 / np.maximum(mean, 1e-30)
        """Roughly the variance of demand, divided by its mean."""

    def demand(self, rows: Ints, periods: int, count: int, seed: int) -> Samples:
        """Return demand by item, period and path. These items must have the same `tabled`."""
        tabled, items = int(self._tabled[rows[0]]), np.arange(len(rows))[:, None]
        marginals = np.array([table.at(rows, _EVEN_SCORES) for table in self._tables[:tabled]])
        which = np.searchsorted(_BETWEEN, _correlation(marginals, self._total.at(rows)))
        means = self.means[rows, :periods]
        offered = means[:, None, :tabled]
        distance = np.where(offered > 0, np.abs(means[:, :, None] - offered), np.inf)
        nearest = distance.argmin(axis=2)
        nearest[:, :tabled] = np.arange(tabled)
        scale = means / np.maximum(means[items, nearest], 1e-30)
        scale = np.where(np.abs(scale - 1) < 1e-9, 1, scale).astype(np.float32)
        starts = ((nearest * len(rows) + items) * _POINTS).astype(np.int32)
        demand = marginals.take(starts[:, :, None] + _strata(periods, count, seed)[which])
        return demand * scale[:, :, None]


@lru_cache(maxsize=16)
def uniform_points(dimensions: int, count: int, seed: int) -> Floats:
    """Return scrambled Sobol points, by dimension and point."""
    from scipy.stats import qmc

    return np.clip(qmc.Sobol(dimensions, seed=seed).random(count).T, 1e-9, 1 - 1e-9)


@lru_cache(maxsize=16)
def _strata(periods: int, count: int, seed: int) -> NDArray[np.int16]:
    """Return the place of each point among `_EVEN_SCORES`, by correlation, period and path."""
    normal = special.ndtri(uniform_points(periods + 1, count, seed))
    shared = _CORRELATIONS[:, None, None]
    scores = np.sqrt(shared) * normal[0] + np.sqrt(1 - shared) * normal[1:]
    return (special.ndtr(scores) * _POINTS).astype(np.int16).clip(0, _POINTS - 1)


def _joined(marginals: Samples, total: Samples, whole: Mask, seed: int) -> Samples:
    """From each period's ascending quantiles, and those of their total."""
    periods, items, _ = marginals.shape
    if periods == 1:
        return total[None]
    ranks, traces = _points(periods, seed)
    which = np.searchsorted(_BETWEEN, _correlation(marginals, total))
    starts = np.arange(periods * items).reshape(periods, items, 1) * _POINTS
    running = marginals.take(starts + ranks[:, which])
    # A trace of demand breaks ties, and says where it falls if a path with none must have some.
    running += traces * marginals[:, :, -1:]
    for period in range(1, periods):
        running[period] += running[period - 1]
    order = np.argsort(running[-1], axis=1)
    order = order[:, (_LEVELS * _POINTS).astype(np.int64)] + starts[0]
    running = running.reshape(periods, -1).take(order, axis=1)
    running *= total / np.maximum(running[-1], np.float32(1e-20))
    running = np.minimum(_rounded(running, whole, np.rint), total)
    running[-1] = total
    return np.diff(running, axis=0, prepend=np.float32(0))


def _correlation(marginals: Samples, total: Samples) -> Floats:
    """The ρ at which the periods add up to the variance of the total.

    Two periods have the covariance ρ·aₛ·aₜ + ρ²·bₛ·bₜ, nearly, where a is a period's covariance
    with its normal score and a² + b² its variance.
    """
    centred = marginals - marginals.mean(axis=2, keepdims=True)
    variance = np.einsum("tin,tin->it", centred, centred, order="C").astype(float) / _POINTS
    a = np.einsum("tin,n->it", centred, _EVEN_SCORES, order="C") / _POINTS
    b = np.sqrt(np.maximum(variance - a**2, 0))
    linear, square = (each.sum(axis=1) ** 2 - (each**2).sum(axis=1) for each in (a, b))
    even = total[:, np.searchsorted(_EDGES, special.ndtr(_EVEN_SCORES)) - 1]
    excess = np.maximum(np.ascontiguousarray(even, float).var(axis=1) - variance.sum(axis=1), 0)
    root = linear + np.sqrt(linear**2 + 4 * np.maximum(square, 0) * excess)
    return 2 * excess / np.maximum(root, 1e-100)


@lru_cache(maxsize=16)
def _points(periods: int, seed: int) -> tuple[NDArray[np.int16], Samples]:
    """Each point's rank, by period and correlation; and its trace, nearly all in one period."""
    points = uniform_points(periods + 1, _POINTS, seed)
    normal = special.ndtri(points)
    shared = _CORRELATIONS[:, None]
    scores = np.sqrt(shared) * normal[-1] + np.sqrt(1 - shared) * normal[:-1, None]
    traces = 1e-4 * (1 + points[-1]) * ((normal[:-1] == normal[:-1].max(axis=0)) + 1e-4)
    ranks = scores.argsort(axis=2).argsort(axis=2)
    return ranks.astype(np.int16), traces[:, None].astype(np.float32)


def _rounded(amounts: Samples, whole: Mask, rounding: np.ufunc) -> Samples:
    return rounding(amounts) if whole.all() else np.where(whole, rounding(amounts), amounts)
