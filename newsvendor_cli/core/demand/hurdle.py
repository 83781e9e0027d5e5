"""Demand that is either nothing, or a draw from a mixture of three-parameter lognormals.

A component is X = max(shift + scale·L, floor), with log L ~ N(−s²/2, s²). With K = x − shift and
z = log(K / scale) / s + s / 2,

    P(X ≤ x) = Φ(z)        E[(X − x)⁺] = scale·Φ(s − z) − K·Φ(−z)

Whole units have a floor of 1, and D = ⌊X + U⌋ with U uniform. That keeps the mean and every
E[(D − k)⁺] at whole k, so P(D > k) = E[(X − k)⁺] − E[(X − k − 1)⁺].
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned, floats
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable
from newsvendor_cli.core.search import first_true

Normal = Callable[[Floats], Floats]
"""Φ, or something quicker and close to it."""

_TINY = 1e-30
_SMOOTH = 1e3  # standard deviations above this leave no digits in a difference of shortfalls


class Components(NamedTuple):
    """Components down, items across. The weights fall short of 1 by the chance of nothing."""

    weight: Floats
    shift: Floats
    scale: Floats
    shape: Floats

    @classmethod
    def matching(
        cls,
        weight: Floats,
        mean: Floats,
        sd: Floats,
        *,
        floor: Floats,
        symmetry: Floats,
        normal: Normal = special.ndtr,
    ) -> "Components":
        """With exactly these means, and these standard deviations but for the floor's effect.

        `symmetry` is 1 for a lognormal that starts at the floor, and more for less skew.
        """
        above = np.maximum(mean - floor, 1e-9 * mean + _TINY)
        shape = np.sqrt(np.log1p(np.square((sd / (symmetry * above)).clip(1e-5, 1e3))))
        scale = above / _shortfall(symmetry - 1, symmetry, shape, normal)
        return cls(weight, floor + scale * (1 - symmetry), scale * symmetry, shape)

    def score(self, stock: Floats) -> Floats:
        """Each component's z."""
        return _score(stock - self.shift, self.scale, self.shape)

    def of(self, items: Ints) -> "Components":
        return Components(*(values.take(items, axis=1) for values in self))


class HurdleLognormal:
    def __init__(self, components: Components, whole: Mask) -> None:
        self._parts, self.whole = components, whole
        floor = floats(whole)
        self._some = _added(components.weight)
        self.mean = _beyond(components, floor) + self._some * floor

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, items = self._with_items(stock)
        return self._outcome(stock, items, *self._tail(np.maximum(stock, 0), items))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        level, items = self._with_items(level)
        target, stock = reachable(level), np.zeros(len(level))
        some = np.flatnonzero(1 - self._some[items] < target)
        stock[some] = self._solve(1 - level[some], items[some])
        in_units = self.whole[items]
        whole, other = some[in_units[some]], np.flatnonzero(~in_units)
        tail = np.array([np.minimum(self._some, 1), self.mean])[:, items]

        def reaches(x: Floats, index: Ints) -> Mask:
            """Keep the tail at the lowest stock that has passed so far, which is the latest."""
            found = np.array(self._tail(x, items[whole[index]]))
            passes = 1 - found[0] >= target[whole[index]]
            tail[:, whole[index[passes]]] = found[:, passes]
            return passes

        stock[whole] = first_true(reaches, stock[whole], 1, True)
        if other.size:
            tail[:, other] = self._tail(stock[other], items[other])
        return self._outcome(stock, items, *tail)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        weight, shift, scale, shape = (np.append(values[:, 0], 0) for values in self._parts)
        part = np.searchsorted(np.cumsum(weight[:-1]), rng.random(count), "right")
        drawn = shift[part] + scale[part] * rng.lognormal(-(shape[part] ** 2) / 2, shape[part])
        drawn = np.maximum(drawn, self.whole[0]) * (weight[part] > 0)
        return np.floor(drawn + rng.random(count)) if self.whole[0] else drawn

    def _with_items(self, values: ArrayLike) -> tuple[Floats, Ints]:
        values, items = aligned(values, np.arange(len(self.mean)))
        return values, items.astype(np.int64)

    def _outcome(self, stock: Floats, items: Ints, above: Floats, short: Floats) -> StockOutcome:
        leftover = np.where(stock > 0, np.maximum(stock - self.mean[items] + short, 0), 0)
        return StockOutcome(stock, (1 - above) * (stock >= 0), leftover)

    def _tail(self, stock: Floats, items: Ints) -> tuple[Floats, Floats]:
        """P(D > stock) and E[(D − stock)⁺], for a stock of 0 or more."""
        parts, whole = self._parts.of(items), self.whole[items]
        low = np.where(whole, np.floor(stock), stock)
        here, there = (_shortfall(x - parts.shift, *parts[2:]) for x in (low, low + 1))
        each = here - there
        smooth = ~whole | (parts.scale * parts.shape > _SMOOTH)
        if smooth.any():
            each = np.where(smooth, special.ndtr(-parts.score(low + whole / 2)), each)
        none = whole & (low == 0)
        above = np.where(none, self._some[items], _added(parts.weight * each.clip(0, 1)))
        short = np.where(none, self.mean[items], _added(parts.weight * here))
        return np.minimum(above, 1), short - (stock - low) * above

    def _solve(self, risk: Floats, items: Ints) -> Floats:
        """Where P(X > x) = `risk`, by Newton steps between the components' own answers."""
        parts, whole = self._parts.of(items), self.whole[items]
        z = -special.ndtri(np.minimum(risk / self._some[items], 1 - 1e-16))
        own = parts.shift + parts.scale * np.exp(parts.shape * (z - parts.shape / 2))
        own = np.maximum(own, whole)
        low, high = own.min(axis=0), own.max(axis=0)
        x = np.take_along_axis(own, parts.weight.argmax(axis=0)[None], axis=0)[0]
        found, going = x.copy(), np.arange(len(x))
        while going.size:
            z = parts.score(x)
            excess = _added(parts.weight * special.ndtr(-z)) - risk[going]
            spread = np.maximum(x - parts.shift, _TINY) * parts.shape * np.sqrt(2 * np.pi)
            density = _added(parts.weight * np.exp(-z * z / 2) / spread)
            low, high = np.where(excess > 0, x, low), np.where(excess > 0, high, x)
            step = excess / np.maximum(density, 1e-300)
            enough = np.maximum(0.2 * whole[going], 1e-13 * x + _TINY)
            done = (np.abs(step) < enough) | ~(high - low > enough)
            inside = np.abs(step) < (high - low) * 0.9
            found[going] = x = np.where(inside, x + step, np.where(done, x, (low + high) / 2))
            left = np.flatnonzero(~done)
            going, parts, x, low, high = going[left], parts.of(left), x[left], low[left], high[left]
        return found


def quick_normal(z: Floats) -> Floats:
    """Φ to within 0.0002, and ten times as fast: the logistic function of a cubic in z."""
    z = z.clip(-6, 6)
    return 1 / (1 + np.exp(z * (-1.5976 - 0.070566 * z * z)))


def _score(strike: Floats, scale: Floats, shape: Floats) -> Floats:
    return np.log(np.maximum(strike / scale, _TINY)) / shape + shape / 2


def _shortfall(
    strike: Floats, scale: Floats, shape: Floats, normal: Normal = special.ndtr
) -> Floats:
    """E[(scale·L − strike)⁺]."""
    z = _score(strike, scale, shape)
    return scale * normal(shape - z) - strike * normal(-z)


def _beyond(parts: Components, stock: Floats) -> Floats:
    return _added(parts.weight * _shortfall(stock - parts.shift, parts.scale, parts.shape))


def _added(rows: Floats) -> Floats:
    return sum(rows[1:], rows[0])
