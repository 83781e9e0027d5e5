"""The paper's replicated experiment, Table I: by simulation, and exactly by quadrature.

A replication sees n clients arrive at the true rate θ, and solves for the order both ways. It
records the excess B_C(Q_C) − B_B(Q_B), which is the classical forecast of profit less the Bayesian,
and F_B(Q_C), the service of the classical order under the Bayesian predictive distribution. Both
models see the times between clients only through their sum, Σv ~ Gamma(n, θ).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Decision, answer, evaluate
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models import compound, poisson
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.experiments.sampling import block_sizes, stream
from newsvendor_cli.workers import Pool

Columns = dict[str, Floats]
"""Each replication's figures, by name."""
Row = dict[str, float]

AT_TRUE_RATE = (
    *("classical_true_profit", "bayesian_true_profit"),
    *("classical_true_service", "bayesian_true_service"),
)
_BLOCK = 1 << 16
_COMPOUND_BLOCK = 50
_SUMMARISED = ("excess", "service", *AT_TRUE_RATE)
_TAIL = 1e-11
_PANELS = 120
_MOST_JUMPS = 4000  # beyond this many orders the jumps are too small and close to matter
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Trial:
    """One replication, for any number of samples at once."""

    rate: float
    horizon: float
    terms: Terms
    prior: Prior
    sizes: Floats | None = None
    """The true chance of each purchase size; None for one unit each."""

    @cached_property
    def known_rate(self) -> Decision:
        """The decision of someone who knows the true parameters."""
        if self.sizes is None:
            return self._decide(poisson.classical_from_arrivals(self.rate, 1, self.horizon))
        counts, horizon = self.sizes * self.rate, floats(self.horizon)
        return self._decide(compound.classical_from_counts(counts, floats(1), horizon))

    def outcomes(self, n: int, elapsed: Floats, counts: Floats | None = None) -> Columns:
        """Solve both ways from n clients in `elapsed`, and judge the two orders."""
        horizon, known = floats(self.horizon), self.known_rate.demand
        if counts is None:
            classical = self._decide(poisson.classical_from_arrivals(n, elapsed, horizon))
            bayesian = self._decide(poisson.from_arrivals(n, elapsed, horizon, self.prior))
        else:
            classical = self._decide(compound.classical_from_counts(counts, elapsed, horizon))
            bayesian = self._decide(compound.from_counts(counts, elapsed, horizon, self.prior))
        truly = [evaluate(known, self.terms, each.order) for each in (classical, bayesian)]
        true_figures = [o.expected_profit for o in truly] + [o.service_level for o in truly]
        return {
            "elapsed": elapsed,
            "classical_order": classical.order,
            "bayesian_order": bayesian.order,
            "classical_profit": classical.expected_profit,
            "bayesian_profit": bayesian.expected_profit,
            "excess": classical.expected_profit - bayesian.expected_profit,
            "service": bayesian.demand.at(classical.order).service,
            **dict(zip(AT_TRUE_RATE, true_figures, strict=True)),
        }

    def _decide(self, forecast: Forecast) -> Decision:
        return answer(forecast, self.terms).insist().decision


def replications(
    trial: Trial, sizes: Sequence[int], count: int, seed: int, pool: Pool, *, detail: bool
) -> Iterator[tuple[int, Columns]]:
    """Each sample size with its replications: every column, or only those that Table I needs."""
    blocks = block_sizes(count, _BLOCK if trial.sizes is None else _COMPOUND_BLOCK)
    tasks = (
        partial(_block, trial, n, size, seed, i, detail)
        for n in sizes
        for i, size in enumerate(blocks)
    )
    results = pool.run(tasks, len(sizes) * len(blocks), "Replicating")
    for n in sizes:
        parts = list(islice(results, len(blocks)))
        yield n, {name: np.concatenate([p.pop(name) for p in parts]) for name in list(parts[0])}


def table_row(trial: Trial, n: int, columns: Columns, weights: Floats | None = None) -> Row:
    """A row of Table I, from replications or from quadrature nodes and their `weights`."""
    gap = columns["bayesian_true_profit"] - columns["classical_true_profit"]
    columns = {name: columns[name] for name in _SUMMARISED} | {"gap": gap}
    means = {name: np.average(values, weights=weights) for name, values in columns.items()}
    count = len(columns["excess"])
    squares = {name: (columns[name] - mean) ** 2 for name, mean in means.items()}
    bessel, scale = (count / (count - 1), count**-0.5) if weights is None else (1, 0)
    sds = {name: np.sqrt(bessel * np.average(squares[name], weights=weights)) for name in columns}
    return {
        "n": n,
        "excess_mean": means["excess"],
        "excess_sd": sds["excess"],
        "service_mean": means["service"],
        "service_sd": sds["service"],
        **{name: means[name] for name in AT_TRUE_RATE},
        "known_rate_profit": trial.known_rate.expected_profit[0],
        **{f"{name}_se": sds[name] * scale for name in _SUMMARISED},
        "true_profit_gap": means["gap"],
        "true_profit_gap_se": sds["gap"] * scale,
    }


def _block(trial: Trial, n: int, count: int, seed: int, block: int, detail: bool) -> Columns:
    rng = stream(seed, n, block)
    elapsed = rng.gamma(n, 1 / trial.rate, count)
    counts = None if trial.sizes is None else floats(rng.multinomial(n, trial.sizes, count))
    columns = trial.outcomes(n, elapsed, counts)
    return columns if detail else {name: columns[name] for name in _SUMMARISED}


class Integral:
    """The outcomes for one sample size at quadrature nodes in Σv, and the chance that each carries.

    The integrands jump where an order changes, so Gauss–Legendre runs between those points.
    """

    def __init__(self, trial: Trial, n: int) -> None:
        self._trial, self._n = trial, n
        # The excess grows as 1/Σv, so its fourth power has the lower tail of Gamma(n − 4).
        low = special.gammaincinv(max(n - 4, 1), _TAIL) / trial.rate
        low = max(low, trial.horizon * n / 1e11)
        high = max(special.gammainccinv(n, _TAIL) / trial.rate, 2 * low)
        jumps = self._jumps(low, high)
        inside = jumps[(jumps > low) & (jumps < high)]
        self._edges = np.unique(np.r_[np.geomspace(low, high, _PANELS), inside])
        half = np.diff(self._edges)[:, None] / 2
        elapsed = (self._edges[:-1, None] + half * (1 + _NODES)).ravel()
        log_density = (n - 1) * np.log(elapsed) - trial.rate * elapsed
        weights = (half * _WEIGHTS).ravel() * np.exp(log_density - log_density.max())
        self.weights = weights / weights.sum()
        self.columns = trial.outcomes(n, elapsed)

    def row(self) -> Row:
        """A row of Table I. Whatever grows as 1/Σv has no mean at n = 1 and no s.d. at n ≤ 2."""
        row = table_row(self._trial, self._n, self.columns, self.weights)
        if self._trial.known_rate.mean_demand[0] > 0 and self._trial.terms.costs.ratio[0] > 0:
            infinite = ["excess_sd"] if self._n <= 2 else []
            if self._n == 1:
                infinite += ["excess_mean", "classical_true_profit", "true_profit_gap"]
                infinite += [] if self._trial.prior.rate else ["bayesian_true_profit"]
            row |= dict.fromkeys(infinite, np.nan)
        return row

    def central_moment(self, name: str, power: int) -> float:
        values = self.columns[name]
        return float((self.weights * (values - (self.weights * values).sum()) ** power).sum())

    def share_serving(self, level: float) -> float:
        """P(F_B(Q_C) ≥ level). Within a piece the service rises with Σv, so it crosses once."""
        trial, n = self._trial, self._n
        order = self.columns["classical_order"][:: len(_NODES)]
        crossing = self._elapsed_where_bayesian_serves(order, level)
        start = np.clip(crossing, self._edges[:-1], self._edges[1:])
        tails = special.gammaincc(n, trial.rate * np.array([start, self._edges[1:]]))
        return float((tails[0] - tails[1]).sum())

    def _jumps(self, low: float, high: float) -> Floats:
        """Every Σv at which the classical or the Bayesian F(k) equals α."""
        trial, ratio = self._trial, self._trial.terms.costs.ratio[0]
        if not 0 < ratio < 1:
            return np.empty(0)
        ends = trial.outcomes(self._n, np.array([high, low]))
        classical, bayesian = (
            np.arange(first, min(last, first + _MOST_JUMPS))
            for first, last in (ends["classical_order"], ends["bayesian_order"])
        )
        means = special.gammainccinv(classical + 1, ratio)
        return np.r_[
            trial.horizon * self._n / means, self._elapsed_where_bayesian_serves(bayesian, ratio)
        ]

    def _elapsed_where_bayesian_serves(self, order: Floats, level: float) -> Floats:
        trial = self._trial
        p = special.betaincinv(self._n + trial.prior.shape, order + 1, level)
        return trial.horizon * p / np.maximum(1 - p, 1e-200) - trial.prior.rate
