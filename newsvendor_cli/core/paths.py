"""Joint paths of demand, period by period, from any model's windows.

The periods are joined by a Gaussian copula with one factor: period t is drawn from its own
distribution at the normal score √ρ·Z + √(1 − ρ)·Zₜ. Z is the uncertainty about the item's level,
which all its periods share, and ρ is such that the periods add up to the variance of their total.

`paths` then rescales each path to the total's quantile at its own rank, so that the sums have the
distribution that the model gives for the whole horizon. `LongPaths` leaves the totals as they come.

All items share one set of points. So an item's paths depend on nothing but its own forecast and
the seed.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.compiled import dense, inlined, kernel
from newsvendor_cli.core.quantiles import (
    EDGES,
    EVEN_LEVELS,
    SCORES,
    WEIGHTS,
    ComingDemand,
    Quantiles,
    Samples,
    slice_at,
)

Slices = NDArray[np.uint16]

PATHS = 512
_WEYL = (0.5 + np.outer([(1 + 5**0.5) / 2, *np.sqrt([2, 3, 7, 11])], np.arange(PATHS))) % 1
SCATTERED = _WEYL[2:]
"""Three rows of numbers, one for each path. They are multiples of irrational numbers, and so spread
evenly over 0 to 1, and have nothing to do with each other or with the path's demand."""
_RARITY = np.stack([1 - (np.arange(PATHS) + 0.5) / PATHS, _WEYL[0]])
_POWERS = np.array([[2.0], [1.4]])
CHANCES = np.prod(_RARITY ** (_POWERS - 1), axis=0)
"""The chance of each path. A dear shortage comes of a rare demand, in all or in the last period. So
those two are drawn at the level 1 − uᵏ, for evenly spread u, which has the weight k·uᵏ⁻¹. That is
importance sampling. The paths are roughly in the order of their totals."""
CHANCES /= CHANCES.sum()
_TYPICAL = np.searchsorted(np.cumsum(CHANCES), EVEN_LEVELS)
_EVEN_SLICES = slice_at(EVEN_LEVELS)
_BULK = _EVEN_SLICES[-1] + 1
"""The slices from which variances are taken: all but the last thousandth of the chance."""
_CORRELATIONS = np.linspace(0, 1, 24) ** 2
"""ρ is rounded to one of these, so that the items can share the copula's points."""
_BETWEEN = (_CORRELATIONS[1:] + _CORRELATIONS[:-1]) / 2
_BLOCK = 512  # item-periods at a time, so that the paths stay in cache
_SOBOL_DIMENSIONS, _BATCH = 32, 32


def paths(
    coming: ComingDemand, periods: Floats | Ints, seed: int, wanted: Mask | None = None
) -> Iterator[tuple[Ints, Samples]]:
    """Yield blocks of `wanted` items with equal `periods`: rows, and demand by period, item, path.

    The paths have the `CHANCES`.
    """
    periods = np.ceil(periods).astype(np.int64)
    lengths = periods if wanted is None else periods * wanted
    needed = np.flatnonzero(lengths)
    if not len(needed):
        return
    marginals, totals = coming.marginals(lengths), coming.quantiles(periods)
    for length in np.unique(periods[needed]).tolist():  # each length has its own points
        alike, size = needed[periods[needed] == length], max(_BLOCK // length, 8)
        for rows in np.split(alike, range(size, len(alike), size)):
            quantiles, total = _tables(marginals, rows, length), totals.at(rows)
            running = _running_totals(quantiles, total, *_copula(length, seed))
            by_total = np.argsort(running[:, -1], axis=1)
            yield rows, _rescaled(running, by_total, total, totals.whole[rows])


def median(by_path: Samples) -> Samples:
    """Return each row's median over the paths of `paths`."""
    return np.sort(by_path[:, _TYPICAL], axis=1)[:, len(_TYPICAL) // 2]


class LongPaths:
    """Up to `PATHS` long paths of equal chance, for simulations.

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
        quantiles = _tables(self._marginals, rows, tabled.max())
        slices = _long_copula(-(-(periods.max() + 1) // _SOBOL_DIMENSIONS), seed)
        sizes = np.stack([tabled, periods, counts], axis=1)
        demand = np.empty((len(rows), counts.max(), periods.max()), np.float32)
        _draw(quantiles, self._total.at(rows), dense(self.means[rows]), sizes, slices, demand)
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
    from scipy.stats import qmc

    rng = np.random.default_rng([seed, number])
    order = _shuffled_in_batches(rng)
    points = qmc.Sobol(_SOBOL_DIMENSIONS, seed=int(rng.integers(1 << 32))).random(PATHS)
    return special.ndtri(points.clip(1e-9, 1 - 1e-9)[order])


def _shuffled_in_batches(rng: np.random.Generator) -> Ints:
    return rng.permuted(np.arange(PATHS).reshape(-1, _BATCH), axis=1).ravel()


@lru_cache(maxsize=64)
def _copula(periods: int, seed: int) -> tuple[Slices, Samples]:
    """Return each path's slice by correlation and period, and its tie-breaker by period.

    The mean of a path's scores is drawn first. Their deviations from it add up to 0, and are drawn
    from the last period back, as a Brownian bridge. Each period then goes by its scores' ranks.

    The tie-breaker is a trace of demand, nearly all in one period. It also says where demand falls
    if a path with none is rescaled to some.
    """
    rng, (mean, score) = np.random.default_rng(seed), -special.ndtri(_RARITY**_POWERS)
    deviations, left, numbers = np.empty((periods, PATHS)), np.zeros(PATHS), _WEYL[1]
    for count in range(periods, 0, -1):
        deviations[count - 1] = left / count + np.sqrt(1 - 1 / count) * score
        left -= deviations[count - 1]
        score = special.ndtri((numbers + rng.random()) % 1)
        numbers = numbers[_shuffled_in_batches(rng)]
    shared = _CORRELATIONS[:, None, None]
    scores = np.sqrt(shared + (1 - shared) / periods) * mean + np.sqrt(1 - shared) * deviations
    order, slices = scores.argsort(axis=2), np.empty(scores.shape, np.uint16)
    levels = np.cumsum(CHANCES[order], axis=2) - CHANCES[order] / 2
    np.put_along_axis(slices, order, slice_at(levels), axis=2)
    traces = 1e-4 * (2 - _RARITY[0]) * ((deviations == deviations.max(axis=0)) + 1e-4)
    return slices, dense(traces, np.float32)


@lru_cache(maxsize=8)
def _long_copula(sets: int, seed: int) -> Slices:
    """Return each path's slice, by correlation, path and period. None lies beyond the `_BULK`."""
    normal = normal_points(sets * _SOBOL_DIMENSIONS, seed)
    scores = (np.sqrt(r) * normal[:, :1] + np.sqrt(1 - r) * normal[:, 1:] for r in _CORRELATIONS)
    places = np.array([special.ndtr(each) * len(_EVEN_SLICES) for each in scores], np.uint16)
    return _EVEN_SLICES.astype(np.uint16).take(places, mode="clip")


def _tables(marginals: Quantiles, rows: Ints, periods: int) -> Samples:
    """Return these items' quantiles by item, period and slice."""
    knots, whole = marginals.knots[rows, :periods], marginals.whole[rows, :periods]
    flat = Quantiles(knots.reshape(-1, *knots.shape[2:]), whole.ravel()).at(slice(None))
    return flat.reshape(len(rows), periods, -1)


@inlined
def _moments(table: Samples) -> tuple[float, float]:
    """Return the variance of demand, and its covariance with its own normal score."""
    middle, mean, second, covariance = np.float64(table[_BULK // 2]), 0.0, 0.0, 0.0
    for place in range(_BULK):
        x = table[place] - middle
        part = x * WEIGHTS[place]
        mean, second, covariance = mean + part, second + part * x, covariance + part * SCORES[place]
    return second - mean * mean, covariance


@inlined
def _correlation(quantiles: Samples, periods: int, total: Samples) -> int:
    """Return the place in `_CORRELATIONS` of the ρ at which the periods add up to the variance of
    the `total`. `quantiles` has a table for each period.

    Two periods have the covariance ρ·aₛ·aₜ + ρ²·bₛ·bₜ, nearly, where a is a period's covariance
    with its normal score and a² + b² its variance.
    """
    sum_a = sum_b = linear = square = variances = 0.0
    for period in range(periods):
        variance, a = _moments(quantiles[period])
        b = np.sqrt(max(variance - a * a, 0.0))
        linear, square = linear + 2 * sum_a * a, square + 2 * sum_b * b
        sum_a, sum_b, variances = sum_a + a, sum_b + b, variances + variance
    excess = max(_moments(total)[0] - variances, 0.0)
    correlation = 2 * excess / max(linear + np.sqrt(linear**2 + 4 * square * excess), 1e-100)
    place = 0
    for boundary in _BETWEEN:
        place += boundary < correlation
    return place


@kernel
def _running_totals(quantiles: Samples, total: Samples, slices: Slices, traces: Samples) -> Samples:
    """Return the demand so far, by item, period and path."""
    items, periods, _ = quantiles.shape
    running = np.empty((items, periods, PATHS), np.float32)
    for row in range(items):
        drawn = slices[_correlation(quantiles[row], periods, total[row])]
        for period in range(periods):
            own, large = quantiles[row, period], quantiles[row, period, _BULK]
            for path in range(PATHS):
                demand = own[drawn[period, path]] + traces[period, path] * large
                before = running[row, period - 1, path] if period else np.float32(0)
                running[row, period, path] = before + demand
    return running


@kernel
def _rescaled(running: Samples, by_total: Ints, total: Samples, whole: Mask) -> Samples:
    """Scale each path to the total's quantile at its own rank. By period, item and path."""
    items, periods, _ = running.shape
    demand = np.empty((periods, items, PATHS), np.float32)
    for row in range(items):
        below, place = 0.0, 0
        for path in by_total[row]:
            while EDGES[place + 1] < below + CHANCES[path] / 2:
                place += 1
            below, in_all = below + CHANCES[path], total[row, place]
            scale, before = in_all / max(running[row, -1, path], np.float32(1e-20)), np.float32(0)
            for period in range(periods - 1):
                so_far = running[row, period, path] * scale
                so_far = min(np.rint(so_far) if whole[row] else so_far, in_all)
                demand[period, row, path], before = so_far - before, so_far
            demand[-1, row, path] = in_all - before
    return demand


@kernel
def _draw(
    quantiles: Samples, total: Samples, means: Floats, sizes: Ints, slices: Slices, demand: Samples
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
        drawn = slices[_correlation(quantiles[row], tabled, total[row])]
        for path in range(sizes[row, 2]):
            for period in range(periods):
                units = quantiles[row, nearest[period], drawn[path, period]]
                demand[row, path, period] = units * scale[period]
