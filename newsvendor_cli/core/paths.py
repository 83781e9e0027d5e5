"""Joint paths of demand, period by period, from any model's windows.

The periods are joined by a Gaussian copula with one factor: period t is drawn from its own
distribution at the normal score √ρ·Z + √(1 − ρ)·Zₜ. Z is the uncertainty about the item's level,
which all its periods share, and ρ is such that the periods add up to the variance of their total.

`paths` then rescales each path to the total's quantile at its own rank, so that the sums have the
distribution that the model gives for the whole horizon. `LongPaths` leaves the totals as they come.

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
from newsvendor_cli.core.compiled import dense, inlined, kernel
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Window

Samples = NDArray[np.float32]
Ranks = NDArray[np.uint16]

POINTS = 512
_EDGES = np.r_[np.arange(POINTS - 8) / POINTS, 1 - np.geomspace(8 / POINTS, 1e-5, 32), 1]
WEIGHTS = np.diff(_EDGES)
"""The chance of each path, from the least total to the greatest. The upper tail is cut finer."""
MEDIAN = POINTS // 2
_LEVELS = _EDGES[:-1] + WEIGHTS / 2
_SCORES = special.ndtri(_LEVELS)
_EVEN_SCORES = special.ndtri((np.arange(POINTS) + 0.5) / POINTS)
"""The normal scores of equally likely points."""
_POINT_OF_PATH = (_LEVELS * POINTS).astype(np.int64)
_PATH_OF_POINT = np.searchsorted(_EDGES, special.ndtr(_EVEN_SCORES)) - 1
_KNOTS = np.array([-3.2, -2, -1.2, -0.55, 0, 0.5, 0.95, 1.4, 1.85, 2.3, 2.8, 3.5, 4.45])
"""The normal scores at which the model is asked for its quantiles."""
_CORRELATIONS = np.linspace(0, 1, 24) ** 2
"""ρ is rounded to one of these, so that the items can share the copula's points."""
_BETWEEN = (_CORRELATIONS[1:] + _CORRELATIONS[:-1]) / 2
_BLOCK = 512  # item-periods at a time, so that the paths stay in cache
_SOBOL_DIMENSIONS, _SOBOL_BATCH = 32, 32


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

    def at(self, rows: Ints | slice, scores: Floats = _SCORES) -> Samples:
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


def expected(samples: Samples | Floats) -> Floats:
    """Return the mean over the paths of `paths`, which are the last axis."""
    return np.einsum("...n,n->...", samples, WEIGHTS)


def paths(
    coming: ComingDemand, periods: Floats | Ints, seed: int, wanted: Mask | None = None
) -> Iterator[tuple[Ints, Samples]]:
    """Yield blocks of `wanted` items with equal `periods`: rows, and demand by period, item, path.

    The paths have the chances `WEIGHTS`.
    """
    periods = np.ceil(periods).astype(np.int64)
    lengths = periods if wanted is None else periods * wanted
    needed = np.flatnonzero(lengths)
    if not len(needed):
        return
    marginals, totals = coming.marginals(lengths), coming.quantiles(periods)
    for length in np.unique(periods[needed]).tolist():  # each length has its own Sobol points
        alike, size = needed[periods[needed] == length], max(_BLOCK // length, 8)
        for rows in np.split(alike, range(size, len(alike), size)):
            total = totals.at(rows)
            if length == 1:
                yield rows, total[None]
                continue
            quantiles = _at_even_scores(marginals, rows, length)
            running = _running_totals(quantiles, total, *_copula(length, seed))
            by_total = np.argsort(running[:, -1], axis=1)
            yield rows, _rescaled(running, by_total, total, totals.whole[rows])


def scattered(count: int) -> Floats:
    """Return `count` rows of numbers, one for each path of `paths`, that spread evenly over 0 to 1.

    They are multiples of irrational numbers (Weyl sequences), and so have nothing to do with each
    other or with the path's demand.
    """
    steps = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1])[:count, None]
    return (0.5 + steps * np.arange(len(WEIGHTS))) % 1


def stretched(demand: Quantiles, rows: Ints, factors: Floats) -> Floats:
    """Return these items' demand on each path of `paths`, once multiplied by random factors.

    `factors` is by item and path, and is `scattered`.
    """
    products = np.sort(demand.at(rows, _EVEN_SCORES) * factors[:, :POINTS], axis=1)
    return products[:, _POINT_OF_PATH]


class LongPaths:
    """Up to `POINTS` long paths of equal chance, for simulations.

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
        self._marginals = coming.marginals(tabled * wanted)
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

    def demand(self, rows: Ints, periods: Ints, counts: Ints, seed: int) -> Samples:
        """Return demand by item, path and period. Each of these items has its own number of
        `periods` and of paths, and the rest of the array is left unset.
        """
        tabled = self._tabled[rows]
        quantiles = _at_even_scores(self._marginals, rows, tabled.max())
        ranks = _long_copula(-(-(periods.max() + 1) // _SOBOL_DIMENSIONS), seed)
        sizes = np.stack([tabled, periods, counts], axis=1)
        demand = np.empty((len(rows), counts.max(), periods.max()), np.float32)
        _draw(quantiles, self._total.at(rows), dense(self.means[rows]), sizes, ranks, demand)
        return demand


def normal_points(dimensions: int, seed: int) -> Floats:
    """Return evenly spread normal scores by point and dimension, for at least so many dimensions.

    The first ones do not depend on how many are asked for. Each run of `_SOBOL_DIMENSIONS` is a
    Sobol set of its own, in its own order: Owen's (1998) Latin supercube. Points are shuffled only
    within batches, so the first 32, 64, 128, … are evenly spread too.
    """
    sets = range(-(-dimensions // _SOBOL_DIMENSIONS))
    return np.hstack([_shuffled_sobol(number, seed) for number in sets])


@lru_cache(maxsize=128)
def _shuffled_sobol(number: int, seed: int) -> Floats:
    rng = np.random.default_rng([seed, number])
    order = rng.permuted(np.arange(POINTS).reshape(-1, _SOBOL_BATCH), axis=1).ravel()
    return special.ndtri(_sobol(_SOBOL_DIMENSIONS, int(rng.integers(1 << 32))).T[order])


def _sobol(dimensions: int, seed: int) -> Floats:
    """Return scrambled Sobol points, by dimension and point."""
    from scipy.stats import qmc

    return np.clip(qmc.Sobol(dimensions, seed=seed).random(POINTS).T, 1e-9, 1 - 1e-9)


@lru_cache(maxsize=32)
def _copula(periods: int, seed: int) -> tuple[Ranks, Samples]:
    """Return each point's rank by correlation and period, and its tie-breaker by period.

    The tie-breaker is a trace of demand, nearly all in one period. It also says where demand falls
    if a path with none is rescaled to some.
    """
    points = _sobol(periods + 1, seed)
    normal = special.ndtri(points)
    shared = _CORRELATIONS[:, None, None]
    order = (np.sqrt(shared) * normal[-1] + np.sqrt(1 - shared) * normal[:-1]).argsort(axis=2)
    ranks = np.empty(order.shape, np.uint16)
    np.put_along_axis(ranks, order, np.arange(POINTS, dtype=np.uint16), axis=2)
    traces = 1e-4 * (1 + points[-1]) * ((normal[:-1] == normal[:-1].max(axis=0)) + 1e-4)
    return ranks, dense(traces, np.float32)


@lru_cache(maxsize=8)
def _long_copula(sets: int, seed: int) -> Ranks:
    """Return the place of each point among `_EVEN_SCORES`, by correlation, point and period."""
    normal = normal_points(sets * _SOBOL_DIMENSIONS, seed)
    scores = (np.sqrt(r) * normal[:, :1] + np.sqrt(1 - r) * normal[:, 1:] for r in _CORRELATIONS)
    return np.array([special.ndtr(each) * POINTS for each in scores], np.uint16).clip(0, POINTS - 1)


def _at_even_scores(marginals: Quantiles, rows: Ints, periods: int) -> Samples:
    """Return these items' quantiles by item, period and point."""
    knots, whole = marginals.knots[rows, :periods], marginals.whole[rows, :periods]
    flat = Quantiles(knots.reshape(-1, *knots.shape[2:]), whole.ravel()).at(
        slice(None), _EVEN_SCORES
    )
    return flat.reshape(len(rows), periods, POINTS)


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


@inlined
def _correlation(quantiles: Samples, periods: int, total: Samples) -> int:
    """Return the place in `_CORRELATIONS` of the ρ at which the periods add up to the variance of
    the `total`. `quantiles` is by period and point, and `total` by path.

    Two periods have the covariance ρ·aₛ·aₜ + ρ²·bₛ·bₜ, nearly, where a is a period's covariance
    with its normal score and a² + b² its variance.
    """
    sum_a = sum_b = linear = square = variances = 0.0
    for period in range(periods):
        middle, mean, second, a = np.float64(quantiles[period, MEDIAN]), 0.0, 0.0, 0.0
        for point in range(POINTS):
            x = quantiles[period, point] - middle
            mean, second, a = mean + x, second + x * x, a + x * _EVEN_SCORES[point]
        variance, a = second / POINTS - (mean / POINTS) ** 2, a / POINTS
        b = np.sqrt(max(variance - a * a, 0.0))
        linear, square = linear + 2 * sum_a * a, square + 2 * sum_b * b
        sum_a, sum_b, variances = sum_a + a, sum_b + b, variances + variance
    mean = second = 0.0
    for point in range(POINTS):
        x = np.float64(total[_PATH_OF_POINT[point]]) - total[MEDIAN]
        mean, second = mean + x, second + x * x
    excess = max(second / POINTS - (mean / POINTS) ** 2 - variances, 0.0)
    correlation = 2 * excess / max(linear + np.sqrt(linear**2 + 4 * square * excess), 1e-100)
    place = 0
    for boundary in _BETWEEN:
        place += boundary < correlation
    return place


@kernel
def _running_totals(quantiles: Samples, total: Samples, ranks: Ranks, traces: Samples) -> Samples:
    """Return the demand so far on each of the copula's points, by item, period and point."""
    items, periods, _ = quantiles.shape
    running = np.empty((items, periods, POINTS), np.float32)
    for row in range(items):
        rank = ranks[_correlation(quantiles[row], periods, total[row])]
        for period in range(periods):
            own, largest = quantiles[row, period], quantiles[row, period, -1]
            for point in range(POINTS):
                demand = own[rank[period, point]] + traces[period, point] * largest
                before = running[row, period - 1, point] if period else np.float32(0)
                running[row, period, point] = before + demand
    return running


@kernel
def _rescaled(running: Samples, by_total: Ints, total: Samples, whole: Mask) -> Samples:
    """Give each path the point at its own rank, scaled to its total. By period, item and path."""
    items, periods, _ = running.shape
    demand = np.empty((periods, items, len(WEIGHTS)), np.float32)
    for row in range(items):
        for path in range(len(WEIGHTS)):
            point, in_all = by_total[row, _POINT_OF_PATH[path]], total[row, path]
            scale = in_all / max(running[row, -1, point], np.float32(1e-20))
            before = np.float32(0)
            for period in range(periods - 1):
                so_far = running[row, period, point] * scale
                so_far = min(np.rint(so_far) if whole[row] else so_far, in_all)
                demand[period, row, path], before = so_far - before, so_far
            demand[-1, row, path] = in_all - before
    return demand


@kernel
def _draw(
    quantiles: Samples, total: Samples, means: Floats, sizes: Ints, ranks: Ranks, demand: Samples
) -> None:
    """Fill `demand`. `sizes` has each item's number of tables, of periods and of paths."""
    nearest, scale = np.empty(demand.shape[2], np.int64), np.empty(demand.shape[2])
    for row in range(len(demand)):
        tabled, periods, mean = sizes[row, 0], sizes[row, 1], means[row]
        for period in range(periods):
            table, distance = period if period < tabled else 0, np.inf
            for other in range(tabled if period >= tabled else 0):
                if mean[other] > 0 and abs(mean[other] - mean[period]) < distance:
                    table, distance = other, abs(mean[other] - mean[period])
            nearest[period], scale[period] = table, mean[period] / max(mean[table], 1e-30)
        rank = ranks[_correlation(quantiles[row], tabled, total[row])]
        for path in range(sizes[row, 2]):
            for period in range(periods):
                drawn = quantiles[row, nearest[period], rank[path, period]]
                demand[row, path, period] = drawn * scale[period]
