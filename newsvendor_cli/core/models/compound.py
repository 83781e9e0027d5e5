"""The paper's full model: Poisson arrivals whose purchase sizes have a Dirichlet posterior.

Demand is equation (10): D = X₁ + … + X_N, for N clients who buy Xᵢ units each.
The paper samples this demand, as `Clients.draw` does. `exact_table` gives its pmf, by an inverse
FFT of its generating function G at the roots of unity.

With posterior shape s and Dirichlet weights a_j of total A:

- For s ≤ A, Gamma(s) = Beta(s, A − s) × Gamma(A). Given the Beta factor B, the clients of each size
  are independent negative binomials with shape a_j and odds βB, where β = E[clients] / s. Their
  product G is averaged over B by Gauss–Jacobi rules that double until they agree.
- For s > A, G is summed over the number of clients, whose sizes follow a Pólya urn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Ragged, aligned, floats
from newsvendor_cli.core.demand.batches import Interleaved
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson, poisson_draws
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import MOST_COUNTED, Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, Prior, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError

Spectrum = NDArray[np.complex128]
"""G at the roots of unity, shape (length // 2 + 1,)."""

_LOG_TAIL = -31.0  # of the probability that is left outside the table
_NEGLIGIBLE = 1e-11  # a value of G
_AGREEMENT = 5e-10
_LONGEST = 1 << 24
_MOST_NODES = 1024
_BUDGET = 7e7  # table entries passed over: a few seconds of work
_CELLS = 1 << 21  # numbers drawn at a time
_MOST_SIZES = 20_000
_SIMULATED = "no exact method is affordable here, so the figures come from posterior sampling"
_TOO_MANY = (
    f"over {_MOST_SIZES:,} purchase sizes and as many clients are too many to simulate "
    "(count in larger units, or lower size_prior to 0)"
)


@dataclass(frozen=True)
class Clients:
    """Their number has a Gamma(shape) rate, and their `sizes` have Dirichlet(weights) chances.

    An infinite shape is the classical model, in which the rate and the chances are known.
    """

    shape: float
    expected: float
    """The mean number of clients over the horizon."""
    sizes: Ints
    weights: Floats

    @property
    def mean(self) -> float:
        return self.expected * float((self.sizes * self.weights).sum() / self.weights.sum())

    @property
    def cost_of_a_draw(self) -> float:
        return min(len(self.sizes), self.expected + 1)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Posterior sampling: the rate from (13), the sizes' chances from (14), then a demand."""
        known = np.isinf(self.shape)
        rates = np.ones(count) if known else rng.gamma(self.shape, 1 / self.shape, count)
        means = rates * self.expected
        if known or len(self.sizes) <= self.expected + 1:
            blocks = np.array_split(means, count * len(self.sizes) // _CELLS + 1)
            return np.concatenate([self._size_by_size(rng, block) for block in blocks])
        clients = rng.poisson(means)
        demand = np.empty(count)
        busiest = np.argsort(-clients, kind="stable")
        while busiest.size:
            block, busiest = np.split(busiest, [_CELLS // (clients[busiest[0]] + 1) + 1])
            demand[block] = self._client_by_client(rng, clients[block])
        return demand

    def _size_by_size(self, rng: np.random.Generator, means: Floats) -> Floats:
        """Given the parameters, the clients of each size are independent Poissons."""
        known = self.weights / self.weights.sum()
        shares = known if np.isinf(self.shape) else rng.dirichlet(self.weights, len(means))
        return (poisson_draws(rng, means[:, None] * shares) * self.sizes).sum(axis=1)

    def _client_by_client(self, rng: np.random.Generator, clients: Ints) -> Floats:
        """The Pólya urn, for descending counts: each client may copy an earlier one."""
        edges = np.cumsum(self.weights)
        bought = np.zeros((clients[0], len(clients)), np.int64)
        for turn in range(clients[0]):
            active = np.searchsorted(-clients, -turn)
            ball = rng.random(active) * (edges[-1] + turn)
            bought[turn, :active] = self.sizes[np.searchsorted(edges[:-1], ball, "right")]
            copies = np.flatnonzero(ball >= edges[-1])
            earlier = np.minimum(ball[copies] - edges[-1], turn - 1).astype(np.int64)
            bought[turn, copies] = bought[earlier, copies]
        return bought.sum(axis=0).astype(np.float64)


class Compound(Discrete):
    """One item's compound demand, tabulated. Its mean and its draws are the model's own."""

    def __init__(self, clients: Clients, values: ArrayLike, weights: ArrayLike) -> None:
        super().__init__(values, weights)
        self._clients, self.mean = clients, np.array([clients.mean])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._clients.draw(rng, count)


def exact_table(given: Clients) -> Compound | None:
    """The distribution of demand, or None where no exact way is affordable."""
    unit = int(np.gcd.reduce(given.sizes))
    clients = replace(given, sizes=given.sizes // unit)
    low, high = _chernoff_bounds(clients)
    if high - low >= _LONGEST:
        return None
    roots = _RootsOfUnity(_fast_length(max(high - low, int(clients.sizes[-1])) + 1))
    spectrum: Spectrum | None
    if np.isinf(clients.shape):
        jumps = clients.expected * clients.weights / clients.weights.sum()
        spectrum = np.exp(roots.exponent(clients.sizes, jumps))
    elif clients.shape <= clients.weights.sum():
        spectrum = _by_quadrature(clients, roots)
    else:
        spectrum = _by_urn(clients, roots)
    if spectrum is None:
        return None
    pmf = np.roll(np.fft.irfft(spectrum, roots.length), -low)
    return Compound(given, (low + np.arange(roots.length)) * float(unit), np.maximum(pmf, 0))


class _RootsOfUnity:
    """The roots of unity z that a real FFT of this length evaluates a polynomial at."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.frequencies = np.arange(length // 2 + 1)
        half = np.pi * self.frequencies / length
        self._less_one = -2 * np.sin(half) ** 2 - 1j * np.sin(2 * half)

    def powers_less_one(self, frequencies: Ints, exponents: Ints) -> Spectrum:
        """z^j − 1, with a row for each j."""
        turns = np.outer(exponents, frequencies) % self.length
        values = self._less_one[np.minimum(turns, self.length - turns)]
        return np.where(2 * turns > self.length, values.conj(), values)

    def exponent(self, jumps: Ints, rates: Floats) -> Spectrum:
        """Σ rate·(z^jump − 1). Taking out the factor z − 1 keeps its digits near z = 1."""
        beyond = np.cumsum(np.bincount(jumps, rates)[:0:-1])[::-1]
        return self._less_one * np.fft.rfft(beyond, self.length)


def _fast_length(least: int) -> int:
    """Return a length, at least this, that has only the factors 2, 3 and 5."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))


def _chernoff_bounds(clients: Clients) -> tuple[int, int]:
    """Chernoff bounds on demand: P(D ≥ x) ≤ G(e^t) / e^(tx) for t > 0, and so below for t < 0."""
    shape, total = clients.shape, clients.weights.sum()
    if total < shape < np.inf:
        return 0, _most_clients(clients) * int(clients.sizes[-1])
    ends = []
    for sign in (-1, 1):
        if np.isinf(shape):
            t = sign * np.geomspace(1e-7, 30, 48) / clients.sizes[-1]
            log_g = (np.expm1(np.outer(t, clients.sizes)) * clients.weights).sum(axis=1)
            log_g *= clients.expected / total
        else:
            inverse = special.betainccinv if sign > 0 else special.betaincinv
            factor = inverse(shape, total - shape, np.exp(_LOG_TAIL)) if total > shape else 1.0
            odds = max(clients.expected / shape * factor, 1e-30)
            pole = np.log1p(1 / odds) / clients.sizes[-1]
            t = sign * pole * np.r_[np.geomspace(1e-6, 0.5, 30), 0.65, 0.8, 0.9, 0.97]
            terms = np.log1p(-odds * np.expm1(np.outer(t, clients.sizes)))
            log_g = -(terms * clients.weights).sum(axis=1)
        ends.append(sign * ((log_g - _LOG_TAIL) / np.abs(t)).min())
    return max(int(ends[0]), 0), int(ends[1]) + 1


def _most_clients(clients: Clients) -> int:
    return int(NegativeBinomial(clients.shape, clients.expected).quantile(1 - 1e-13).stock[0]) + 1


@lru_cache(maxsize=256)
def _gauss_beta(a: float, b: float, count: int) -> tuple[Floats, Floats]:
    """Ascending nodes, and weights, for Beta(a, b), from its Jacobi matrix (Golub–Welsch)."""
    k = np.arange(1.0, count)
    s = 2 * k + (a + b)
    odd = np.r_[a / (a + b), (k + a) * (k - 1 + a + b) / ((s - 1) * s)]
    even = np.r_[0, k * (k - 1 + b) / ((s - 1) * (2 * k - 2 + a + b))]
    nodes, vectors = np.linalg.eigh(np.diag(odd + even) + np.diag(np.sqrt(odd[:-1] * even[1:]), -1))
    return np.clip(nodes, 1e-300, 1), vectors[0] ** 2


def _by_quadrature(clients: Clients, roots: _RootsOfUnity) -> Spectrum | None:
    """G for s ≤ A."""
    rest = float(clients.weights.sum()) - clients.shape
    if rest == 0:
        return _average(clients, roots, np.ones(1), np.ones(1))[0]
    count, spent, previous = 4, 0.0, None
    while count <= _MOST_NODES and spent < _BUDGET:
        spectrum, work = _average(clients, roots, *_gauss_beta(clients.shape, rest, count))
        # An error e at frequency k moves F by at most e / k.
        if previous is not None and (
            (np.abs(spectrum - previous)[1:] / roots.frequencies[1:]).sum() < _AGREEMENT
        ):
            return spectrum
        count, spent, previous = 2 * count, spent + work, spectrum
    return None


def _average(
    clients: Clients, roots: _RootsOfUnity, factors: Floats, weights: Floats
) -> tuple[Spectrum, float]:
    """The weighted sum of G over ascending Beta factors, and the work that it took.

    |G| falls as the factor grows, so a frequency that has died out is never visited again.
    """
    spectrum = np.zeros(len(roots.frequencies), np.complex128)
    live, modulus, work = roots.frequencies, np.ones(len(spectrum)), 0.0
    for factor, weight in zip(factors, weights, strict=True):
        live = live[modulus[live] > _NEGLIGIBLE]
        needed = live[weight * modulus[live] > _NEGLIGIBLE / len(weights)]
        odds = clients.expected / clients.shape * factor
        direct_work = 2 * len(needed) * len(clients.sizes)
        if direct_work < roots.length:
            x = -odds * roots.powers_less_one(needed, clients.sizes)
            logs = np.log1p(x.real * (2 + x.real) + x.imag**2) / 2 + 1j * np.angle(1 + x)
            log_g = -(logs * clients.weights[:, None]).sum(axis=0)
        else:
            log_g = roots.exponent(*_jumps(clients, odds, roots.length))[needed]
        work += min(direct_work, roots.length) + 2 * len(needed)
        modulus[needed] = np.exp(log_g.real)
        alive = modulus[needed] > _NEGLIGIBLE
        spectrum[needed[alive]] += weight * np.exp(log_g[alive])
    return spectrum, work


def _jumps(clients: Clients, odds: float, length: int) -> tuple[Ints, Floats]:
    """A negative binomial is a compound Poisson whose jumps m have rate shape·(1 − p)^m / m."""
    log_q = -np.log1p(1 / max(odds, 1e-300))
    most = int((40 + np.log1p(clients.weights.sum())) / -log_q) + 1
    layout = Ragged(np.minimum((length - 1) // clients.sizes, most))
    m = np.arange(1, layout.lengths[0] + 1)
    rates = (np.exp(m * log_q) / m)[layout.place] * clients.weights[layout.owner]
    return (layout.place + 1) * clients.sizes[layout.owner], rates


def _by_urn(clients: Clients, roots: _RootsOfUnity) -> Spectrum | None:
    """G for s > A. `given` is G for just n clients, and `by_last` splits it by the last size."""
    most, cells = _most_clients(clients), len(roots.frequencies) * len(clients.sizes)
    if most * (cells + 500) > 12 * _BUDGET:
        return None
    cdf = NegativeBinomial(clients.shape, clients.expected).at(np.arange(-1, most + 1)).service
    powers = roots.powers_less_one(roots.frequencies, clients.sizes) + 1
    given, by_last = np.ones_like(powers[0]), np.zeros_like(powers)
    spectrum, total = np.zeros_like(given), clients.weights.sum()
    for n, chance in enumerate(np.diff(cdf)):
        spectrum += chance * given
        by_last *= n / (total + n)
        by_last += np.outer(clients.weights / (total + n), given)
        by_last *= powers
        given = by_last.sum(axis=0)
    return spectrum


def from_counts(counts: Floats, elapsed: Floats, horizon: Floats, prior: Prior) -> Forecast:
    """The predictive demand under the posteriors (13), of the rate, and (14), of the sizes.

    `counts` holds c₁ … c_q, with shape (q,) or (items, q). `elapsed` is Σv and `horizon` is T.
    """
    counts = np.atleast_2d(counts)
    weights, sizes = counts + prior.size, np.arange(1, counts.shape[1] + 1)
    if not weights.any(axis=1).all():
        raise InputError("order_sizes are all 0, so size_prior must be above 0.")
    arrivals = counts.sum(axis=1)
    shape, note = prior.shape_after(arrivals)
    expected = horizon * shape / (prior.rate + elapsed)

    def mean_size(weights: Floats) -> Floats:
        return (weights * sizes).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)

    shift = mean_size(weights) / np.maximum(mean_size(weights * (counts > 0)), 1e-9) - 1
    moved = (np.abs(shift) > 0.1) & (arrivals > 0)
    by = f"{shift[0]:+.0%}" if len(shift) == 1 else "more than 10%"
    text = f"the prior on unseen sizes moves mean demand by {by} (lower size_prior)"
    forecast = _tabulated(_rows(shape, expected, weights))
    return replace(forecast, notes=(note, Note("size_prior", text, moved), *forecast.notes))


def classical_from_counts(counts: Floats, elapsed: Floats, horizon: Floats) -> Forecast:
    counts = np.atleast_2d(counts)
    expected = horizon * counts.sum(axis=1) / elapsed
    return _tabulated(_rows(floats(np.inf), expected, counts))


class CompoundModel(Model):
    """Clients arrive as in `PoissonModel`, and each buys j units with unknown probability Pⱼ.

        D = X₁ + … + X_N,  P ~ Dirichlet(c₁ + s, …, c_q + s)

    cⱼ clients bought j units, and s is the prior's weight on each size: the paper's (10) to (14).
    Each purchase in a log is a client, and the prior then covers only the sizes that an item sold.
    """

    stock_outs = "refused"
    takes_prior = takes_arrivals = takes_times = needs_purchases = True
    chunk = 64

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return self._from_log(panel, horizon, self.prior, known=False)

    @staticmethod
    def _from_log(panel: Panel, horizon: Floats, prior: Prior, *, known: bool) -> Forecast:
        assert panel.purchases is not None
        seen, bought = Observed.of(panel), panel.purchases
        counted = np.flatnonzero(seen.exposure[bought.item, bought.period])
        counted = counted[np.argsort(bought.item[counted], kind="stable")]
        arrivals = np.bincount(bought.item[counted], minlength=len(panel))
        quantities = np.split(bought.quantity[counted], np.cumsum(arrivals)[:-1])
        fractional = np.array([(units % 1).any() for units in quantities])
        improper = seen.time + prior.rate == 0
        shape, note = prior.shape_after(arrivals)
        time = np.where(improper, 1, seen.time + prior.rate)
        expected = horizon * (arrivals if known else shape) / time
        shape = np.full(len(panel), np.inf) if known else shape
        items = []
        for i, units in enumerate(quantities):
            usable = units.size and not fractional[i]
            sizes, counts = np.unique(units if usable else [1], return_counts=True)
            items.append(
                Clients(shape[i], expected[i], sizes.astype(np.int64), floats(counts) + prior.size)
            )
        forecast = _tabulated(items)
        text = "the compound model needs whole quantities (use model adaptive)"
        unanswered = (*no_ceiling(panel, improper), Note("fractional_sales", text, fractional))
        unanswered += forecast.unanswered
        return replace(forecast, notes=(note, *forecast.notes), unanswered=unanswered)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """The rate and the shares of the sizes as they were seen."""
        return self._from_log(panel, horizon, Prior(size=0), known=True)


def _rows(shape: Floats, expected: Floats, weights: Floats) -> list[Clients]:
    """Each item's clients, from the Dirichlet `weights` of the sizes 1 … q."""
    shape, expected = aligned(shape, expected)
    rows = np.broadcast_to(weights, (len(shape), weights.shape[1]))
    return [
        Clients(s, e, np.flatnonzero(row) + 1, row[row > 0])
        for s, e, row in zip(shape, expected, rows, strict=True)
    ]


def _tabulated(items: Sequence[Clients]) -> Forecast:
    demands, methods = zip(*map(_demand, items), strict=True)
    sampled = Note("simulated", _SIMULATED, np.array(methods) == "simulation")
    too_many = Note("too_many_sizes", _TOO_MANY, np.array(methods) == "none")
    demand = Interleaved(demands, np.arange(len(items)))
    return Forecast(demand, (sampled,), (too_many,), simulated=sampled.items)


def _demand(clients: Clients) -> tuple[Demand, Literal["exact", "simulation", "none"]]:
    """One item's demand, and the method behind it."""
    if clients.mean > MOST_COUNTED:  # it gets no order, and only its mean is looked at
        return Discrete([np.ceil(clients.mean)], [1]), "exact"
    if clients.expected == 0 or clients.sizes[-1] == 1:
        if np.isinf(clients.shape):
            return Poisson(clients.expected), "exact"
        return NegativeBinomial(clients.shape, clients.expected), "exact"
    if table := exact_table(clients):
        return table, "exact"
    if clients.cost_of_a_draw > _MOST_SIZES:
        return Poisson(0), "none"
    count = int(np.clip(2e7 / clients.cost_of_a_draw, 2000, 1e6))
    drawn = clients.draw(np.random.default_rng(0), count)
    return Compound(clients, *np.unique(drawn, return_counts=True)), "simulation"
