"""Demand that is either nothing, or a draw from a mixture of three-parameter lognormals.

A component is X = max(shift + scale·L, floor), with log L ~ N(−σ²/2, σ²). With K = x − shift and
z = log(K / scale) / σ + σ / 2,

    P(X ≤ x) = Φ(z)        E[(X − x)⁺] = scale·Φ(σ − z) − K·Φ(−z)

Whole units have a floor of 1, and D = ⌊X + U⌋ with U uniform. That keeps the mean and every
E[(D − k)⁺] at whole k, so P(D > k) = E[(X − k)⁺] − E[(X − k − 1)⁺].
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.compiled import Record, Records, dense, inlined, kernel
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable

Normal = Callable[[Floats], Floats]
"""Φ, or something quicker and close to it."""

_COMPONENTS = 3
_TINY = 1e-30
_SMOOTH = 1e3  # standard deviations above this leave no digits in a difference of shortfalls
_NEAR_ENOUGH = 1.0  # unit, for the first guess at a whole quantile


class Component(NamedTuple):
    """An entry for each item. The weights of all three fall short of 1 by the chance of nothing."""

    weight: Floats
    shift: Floats
    scale: Floats
    sigma: Floats


@inlined
def matching(
    weight: Floats, mean: Floats, variance: Floats, floor: Floats, symmetry: Floats, normal: Normal
) -> Component:
    """Return the component with exactly this mean, and this variance but for the floor's effect.

    `symmetry` is 1 for a lognormal that starts at the floor, and more for less skew.
    """
    above = np.maximum(mean - floor, 1e-9 * mean + _TINY)
    variation = np.minimum(np.maximum(np.sqrt(variance) / (symmetry * above), 1e-5), 1e3)
    sigma = np.sqrt(np.log1p(np.square(variation)))
    # A lognormal of mean `symmetry` that starts at 1 − `symmetry` has this mean above 0.
    z = np.log(np.maximum((symmetry - 1) / symmetry, _TINY)) / sigma + sigma / 2
    scale = above / (symmetry * normal(sigma - z) - (symmetry - 1) * normal(-z))
    return Component(weight, floor + scale * (1 - symmetry), scale * symmetry, sigma)


_ITEM = np.dtype(
    [(name, "f8", _COMPONENTS) for name in Component._fields]
    + [("some", "f8"), ("mean", "f8"), ("whole", "f8")]
)


class HurdleLognormal:
    """Many callers want the mean alone, so the `components` are worked out only on first use."""

    def __init__(
        self, mean: Floats, whole: Mask, components: Callable[[], Sequence[Component]]
    ) -> None:
        self.mean, self.whole, self._components = mean, whole, components

    @cached_property
    def _items(self) -> Records:
        items = np.zeros(len(self.mean), _ITEM)
        items["mean"], items["whole"] = self.mean, self.whole
        for k, component in enumerate(self._components()):
            items["some"] += component.weight
            for name, values in component._asdict().items():
                items[name][:, k] = values
        return items

    def at(self, stock: ArrayLike) -> StockOutcome:
        outcome = self._room_for(stock := dense(floats(stock)))
        _at(self._items, stock, outcome)
        return StockOutcome(*outcome)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        outcome = self._room_for(level := dense(floats(level)))
        risk_if_some = (1 - level) / np.maximum(self._items["some"], _TINY)
        scores = -special.ndtri(risk_if_some.clip(1e-17, 1 - 1e-16))
        _quantiles(self._items, level, reachable(level), scores, outcome)
        return StockOutcome(*outcome)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        weight, shift, scale, sigma = (np.append(self._items[x][0], 0) for x in Component._fields)
        part = np.searchsorted(np.cumsum(weight[:-1]), rng.random(count), "right")
        drawn = shift[part] + scale[part] * rng.lognormal(-(sigma[part] ** 2) / 2, sigma[part])
        drawn = np.maximum(drawn, self.whole[0]) * (weight[part] > 0)
        return np.floor(drawn + rng.random(count)) if self.whole[0] else drawn

    def _room_for(self, values: Floats) -> Floats:
        return np.empty((len(StockOutcome._fields), np.broadcast(values, self.mean).size))


@kernel
def _at(items: Records, stocks: Floats, outcome: Floats) -> None:
    """Fill in a `StockOutcome`. There may be one item for all stocks, or one stock for all."""
    for i in range(outcome.shape[1]):
        item, stock = items[min(i, len(items) - 1)], stocks[min(i, len(stocks) - 1)]
        above, short, _ = _tail(item, max(stock, 0.0))
        outcome[0, i], outcome[1, i] = stock, (1 - above) * (stock >= 0)
        outcome[2, i] = max(stock - item.mean + short, 0.0) if stock > 0 else 0.0


@kernel
def _quantiles(
    items: Records, levels: Floats, targets: Floats, scores: Floats, outcome: Floats
) -> None:
    """The same for quantiles. `targets` is what P(D ≤ stock) must reach to count as each level."""
    for i in range(outcome.shape[1]):
        item, place = items[min(i, len(items) - 1)], min(i, len(levels) - 1)
        stock, above, short = 0.0, min(item.some, 1.0), item.mean
        is_zero = 1 - item.some >= targets[place]
        if not (is_zero and item.whole):
            x = 0.0 if is_zero else _continuous_quantile(item, 1 - levels[place], scores[i])
            stock, above, short = _first_passing(item, x, targets[place])
        outcome[0, i], outcome[1, i] = stock, 1 - above
        outcome[2, i] = max(stock - item.mean + short, 0.0) if stock > 0 else 0.0


@inlined
def _survival(z: float) -> float:
    """Return Φ(−z)."""
    return math.erfc(z * math.sqrt(0.5)) / 2


@inlined
def _score(item: Record, k: int, x: float) -> float:
    """Return component k's z."""
    sigma = item.sigma[k]
    return math.log(max((x - item.shift[k]) / item.scale[k], _TINY)) / sigma + sigma / 2


@inlined
def _shortfall(item: Record, k: int, x: float) -> tuple[float, float]:
    """Return component k's E[(X − x)⁺] and P(X > x)."""
    z = _score(item, k, x)
    above = _survival(z)
    return item.scale[k] * _survival(z - item.sigma[k]) - (x - item.shift[k]) * above, above


@inlined
def _tail(item: Record, stock: float) -> tuple[float, float, float]:
    """Return P(D > stock), E[(D − stock)⁺] and P(X > ⌊stock⌋), for a stock of 0 or more."""
    low = np.floor(stock) if item.whole else stock
    above, short, unrounded = item.some, item.mean, item.some
    if low > 0 or not item.whole:
        above = short = unrounded = 0.0
        for k in range(_COMPONENTS):
            if item.weight[k] > 0:
                here, chance = _shortfall(item, k, low)
                short += item.weight[k] * here
                unrounded += item.weight[k] * chance
                if item.whole and item.scale[k] * item.sigma[k] > _SMOOTH:
                    chance = _survival(_score(item, k, low + 0.5))
                elif item.whole:
                    chance = min(max(here - _shortfall(item, k, low + 1)[0], 0.0), 1.0)
                above += item.weight[k] * chance
    return min(above, 1.0), short - (stock - low) * above, unrounded


@inlined
def _continuous_quantile(item: Record, risk: float, z: float) -> float:
    """Return the x at which P(X > x) = `risk`, by Newton steps within a shrinking bracket.

    The bracket is that of the components' own quantiles at the normal score `z`, and the first
    guess is the heaviest one's.
    """
    low, high, x, heaviest = math.inf, 0.0, 0.0, 0.0
    for k in range(_COMPONENTS):
        if item.weight[k] > 0:
            above_shift = item.scale[k] * math.exp(item.sigma[k] * (z - item.sigma[k] / 2))
            own, error = item.shift[k] + above_shift, 2e-3 * item.sigma[k] * above_shift
            low, high = min(low, own - error), max(high, own + error)
            if item.weight[k] > heaviest:
                x, heaviest = own, item.weight[k]
    low, high, x = max(low, item.whole), max(high, item.whole), max(x, item.whole)

    while True:
        enough = max(_NEAR_ENOUGH * item.whole, 1e-13 * x + _TINY)
        if not high - low > enough:
            return x
        excess, density = -risk, 1e-300
        for k in range(_COMPONENTS):
            if item.weight[k] > 0:
                z = _score(item, k, x)
                excess += item.weight[k] * _survival(z)
                width = max(x - item.shift[k], _TINY) * item.sigma[k] * math.sqrt(2 * math.pi)
                density += item.weight[k] * math.exp(-z * z / 2) / width
        low, high = (x, high) if excess > 0 else (low, x)
        step = excess / density
        inside = abs(step) < (high - low) * 0.9
        if abs(step) < enough:
            return x + step if inside else x
        x = x + step if inside else (low + high) / 2


@inlined
def _first_passing(item: Record, x: float, target: float) -> tuple[float, float, float]:
    """Return the least stock with P(D ≤ stock) ≥ `target`, and the first two of its `_tail`.

    For goods that are not counted that is `x`. Whole units stride out from `x`, and then bisect.
    """
    fails, passes, stride = 0.0, math.inf, 1.0
    stock, above, short = max(np.floor(x), 1.0) if item.whole else x, 0.0, 0.0
    while fails < stock < passes or stride == 1:
        chance, shortfall, unrounded = _tail(item, stock)
        if not item.whole:
            return stock, chance, shortfall
        if 1 - chance < target:
            fails = stock
        else:
            passes, above, short = stock, chance, shortfall
            if 1 - unrounded < target:  # P(D > k − 1) ≥ P(X > k), so one unit less fails
                break
        step = stride * max(np.floor(1e-15 * stock), 1.0)
        if passes == math.inf:
            stock = fails + step
        else:
            stock = max(passes - step, np.floor((fails + passes) / 2))
        stride *= 2
    return passes, above, short
