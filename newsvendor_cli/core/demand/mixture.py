"""Demand averaged over quadrature nodes: the paper's (4) where it has no closed form."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, aligned, floats
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson, poisson_draws
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome, reachable
from newsvendor_cli.core.quadrature import Nodes, support, trapezoid
from newsvendor_cli.core.search import first_true

_NEAR = 50  # below this mean, strides find a quantile as quickly as the secant method
_TABULATED, _AT_ONCE = 512, 16
"""Counts in a table, and in each extension. Where pmf(0) underflows, so few have no chance."""


class Mixture:
    """F(Q) = Σⱼ wⱼ · F(Q | θⱼ), over an item's nodes θⱼ with weights wⱼ.

    `family(*parameters)` is whole-unit demand, with an entry of each parameter per node.
    """

    whole = True

    def __init__(
        self, family: Callable[..., Demand], parameters: Sequence[Floats], nodes: Nodes
    ) -> None:
        self._family, self._parameters = family, parameters
        self._layout, self._weights = nodes.layout, nodes.weights
        self.mean = self._layout.sum(self._weights * family(*parameters).mean)
        self._found: dict[bytes, StockOutcome] = {}

    def at(self, stock: ArrayLike) -> StockOutcome:
        return self._at(*self._with_items(stock))

    def quantile(self, level: ArrayLike) -> StockOutcome:
        """Each is kept, since paths of demand ask for the same ones in every coming period."""
        if (key := floats(level).tobytes()) not in self._found:
            self._found[key] = self._quantile(level)
        return StockOutcome(*np.array(self._found[key]))

    def _quantile(self, level: ArrayLike) -> StockOutcome:
        level, items = self._with_items(level)
        return self._at(self._search(reachable(level), items, self.mean[items]), items)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        draws = [
            self._family(*(values[node] for values in self._parameters)).draw(rng, times)
            for node, times in enumerate(rng.multinomial(count, self._weights))
            if times
        ]
        return rng.permutation(np.concatenate(draws))

    def _with_items(self, values: ArrayLike) -> tuple[Floats, Ints]:
        values, items = aligned(values, np.arange(len(self.mean)))
        return values, items.astype(np.int64)

    def _at(self, stock: Floats, items: Ints) -> StockOutcome:
        layout, nodes = self._layout.select(items)
        each = self._family(*(values[nodes] for values in self._parameters)).at(stock[layout.owner])
        weights = self._weights[nodes]
        service = layout.sum(weights * each.service) / layout.sum(weights)
        return StockOutcome(stock, service, layout.sum(weights * each.leftover))

    def _search(self, target: Floats, items: Ints, start: Floats) -> Floats:
        """Return the least stock whose service reaches the `target`.

        The normal score of F(Q) is close to linear in log Q, so a few steps of the secant method
        leave little for the bisection to do.
        """

        def gap(stock: Floats, i: Ints) -> Floats:
            service = self._at(stock, items[i]).service.clip(1e-16, 1 - 1e-16)
            return special.ndtri(service) - special.ndtri(target[i])

        guess, stride = np.floor(start), np.sqrt(start)
        i = np.flatnonzero(start > _NEAR)
        before = np.floor(guess[i] - stride[i])
        gap_before = gap(before, i) if i.size else before
        for _ in range(8):
            if not i.size:
                break
            here, gap_here = guess[i], gap(guess[i], i)
            slope = (gap_here - gap_before) / np.log1p((here - before) / (before + 1))
            step = np.clip(-gap_here / np.maximum(slope, 1e-9), -3, 3)
            guess[i] = np.rint((here + 1) * np.exp(step) - 1).clip(0)
            stride[i] = np.abs(guess[i] - here) / 8
            moving = (stride[i] > 1) & (slope > 1e-9)
            i, before, gap_before = i[moving], here[moving], gap_here[moving]
        return first_true(
            lambda x, i: self._at(x, items[i]).service >= target[i], guess, stride, True
        )


class CountMixture(Mixture):
    """Negative binomial demand at each node, or without a `shape`, Poisson demand.

    Small stocks are looked up in a table of F, which Panjer's recurrence extends as far as is
    asked. Any number of quantiles then cost about as much as the highest.
    """

    def __init__(self, nodes: Nodes, mean: Floats, shape: Floats | None = None) -> None:
        if shape is None:
            super().__init__(Poisson, [mean], nodes)
        else:
            super().__init__(NegativeBinomial, [shape, mean], nodes)
        odds = 1e-300 if shape is None else np.maximum(mean / shape, 1e-300)
        self._a = odds / (1 + odds)
        self._b = mean / (1 + odds) - self._a
        """pmf(x) = pmf(x − 1) · (a + b / x)."""
        self._terms = nodes.weights * np.exp(-mean * (np.log1p(odds) / odds))
        """Each node's weight times its pmf, at the last count of the table."""
        self._cdf = self._layout.sum(self._terms)[None]
        self._sums = np.zeros_like(self._cdf)
        """F(x), and the leftover Σ F(j) over j < x, each by count x and item."""

    def _quantile(self, level: ArrayLike) -> StockOutcome:
        level, items = self._with_items(level)
        target, small = reachable(level), self.mean[items] < _TABULATED
        while len(self._cdf) < _TABULATED and (small & (self._cdf[-1, items] < target)).any():
            self._extend()
        stock = (self._cdf[:, items] < target).sum(axis=0) * 1.0
        if (far := ~small | (stock == len(self._cdf))).any():
            start = np.maximum(self.mean[items[far]], _TABULATED)
            stock[far] = self._search(target[far], items[far], start)
        return self._at(stock, items)

    def _at(self, stock: Floats, items: Ints) -> StockOutcome:
        near = (stock < _TABULATED) & (self.mean[items] < _TABULATED)
        count = np.where(near & (stock > 0), stock, 0).astype(np.int64)
        while len(self._cdf) <= count.max(initial=0):
            self._extend()
        service = np.minimum(self._cdf[count, items], 1) * (stock >= 0)
        leftover = self._sums[count, items] + service * (stock - count)
        if not near.all():
            _, service[~near], leftover[~near] = super()._at(stock[~near], items[~near])
        return StockOutcome(stock, service, leftover)

    def _extend(self) -> None:
        cdf, factor = [self._cdf[-1]], np.empty_like(self._terms)
        for count in range(len(self._cdf), len(self._cdf) + _AT_ONCE):
            np.multiply(self._b, 1 / count, out=factor)
            factor += self._a
            self._terms *= factor
            cdf.append(cdf[-1] + self._layout.sum(self._terms))
        self._sums = np.r_[self._sums, np.cumsum([self._sums[-1], *cdf[:-1]], axis=0)[1:]]
        self._cdf = np.r_[self._cdf, cdf[1:]]


_SUMMED = 400  # larger stocks are integrated over p, since pmf(0) may underflow
_BLOCK = 4096


class BetaNegativeBinomial:
    """D given p is negative binomial with `shape` r, and p is Beta(a, b) with a > 1.

    P(D = k) = C(r + k − 1, k) · B(a + r, b + k) / B(a, b),  E[D] = r·b / (a − 1)
    """

    whole = True

    def __init__(self, shape: ArrayLike, a: ArrayLike, b: ArrayLike) -> None:
        self._shape, self._a, self._b = aligned(shape, a, b)
        self.mean = self._shape * self._b / np.maximum(self._a - 1, 1e-16)

    def at(self, stock: ArrayLike) -> StockOutcome:
        stock, shape, a, b = aligned(stock, self._shape, self._a, self._b)
        service, leftover = (stock >= 0) * 1.0, np.maximum(stock, 0)
        small = np.flatnonzero((stock >= 0) & (stock <= _SUMMED) & (shape > 0))
        small = small[np.argsort(-stock[small], kind="stable")]
        service[small], leftover[small] = _summed(stock[small], shape[small], a[small], b[small])
        large = np.flatnonzero((stock > _SUMMED) & (shape > 0))
        for start in range(0, len(large), _BLOCK):
            i = large[start : start + _BLOCK]
            _, service[i], leftover[i] = _over_p(shape[i], a[i], b[i]).at(stock[i])
        return StockOutcome(stock, np.minimum(service, 1), leftover)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return _over_p(np.maximum(self._shape, 1e-100), self._a, self._b).quantile(level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        odds = rng.gamma(self._b.item(), size=count) / rng.gamma(self._a.item(), size=count)
        return poisson_draws(rng, rng.gamma(self._shape.item(), odds))


def _summed(stock: Floats, shape: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """F and the leftover by the pmf recurrence, for stocks in descending order."""
    pmf = np.exp(special.betaln(a + shape, b) - special.betaln(a, b))
    cdf, sold, total = pmf.copy(), np.zeros(len(pmf)), a + shape + b
    steps = np.arange(int(stock.max(initial=0)))
    for k, n in zip(steps, np.searchsorted(-stock, -(steps + 1), "right"), strict=True):
        pmf = pmf[:n] * (shape[:n] + k) * (b[:n] + k) / ((k + 1) * (total[:n] + k))
        cdf[:n] += pmf
        sold[:n] += (k + 1) * pmf
    return cdf, stock * cdf - sold


def _over_p(shape: Floats, a: Floats, b: Floats) -> Mixture:
    """The same demand as a mixture over t = log((1 − p) / p)."""

    def log_density(t: Floats, i: Ints) -> Floats:
        return -b[i] * np.logaddexp(0, -t) - a[i] * np.logaddexp(0, t)

    mode = np.log(b / a)
    low, high = support(log_density, mode - 10 - 30 / np.maximum(b, 0.1), mode + 40)
    curvature = a * b / (a + b) + shape * special.expit(high)
    nodes = trapezoid(log_density, low, high, curvature)
    shapes = shape[nodes.layout.owner]
    return Mixture(NegativeBinomial, (shapes, shapes * np.exp(nodes.points)), nodes)
