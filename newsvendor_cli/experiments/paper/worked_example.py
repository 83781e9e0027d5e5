"""The claims about T = 15, n = 20, Σv = 10, u = 9, w = 1, and about Table II on it."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.claims import (
    PAPERS_LUCK,
    Z_PAPER,
    Z_SEED,
    Claim,
    check,
    simulated,
)
from newsvendor_cli.experiments.paper.run import Run, pmf
from newsvendor_cli.experiments.sampling import mean_interval
from newsvendor_cli.experiments.streams import stream

_RUNS = 2000
_SUPPORT = 400  # demand beyond this has a chance below 1e-40


def example_claims(run: Run) -> Iterator[Claim]:
    bayesian, classical, source = run.bayesian, run.classical, "Worked example"
    served = bayesian.demand.at(classical.order).service[0]
    yield Claim(source, "Q_B", 41, bayesian.order[0])
    yield Claim(source, "B_B(Q_B)", 253.38, bayesian.expected_profit[0], 0.005, "rounding")
    yield Claim(source, "F_B(Q_B)", 0.901, bayesian.service_level[0], 0.0005, "rounding")
    yield Claim(source, "Q_C", 37, classical.order[0])
    yield Claim(source, "B_C(Q_C)", 260.05, classical.expected_profit[0], 0.005, "rounding")
    yield Claim(source, "F_B(Q_C)", 0.803, served, 0.0005, "rounding", corrected=0.813)


def sampling_claims(run: Run) -> Iterator[Claim]:
    for draws, candidate, quantity, profit, lower, upper in published.TABLE_2:
        mean, error, half, spread = _interval_law(run, quantity, draws)
        row, luck = f"m = {draws}, {candidate} = {quantity}", PAPERS_LUCK
        yield Claim("Table II", f"{row}: profit", profit, mean, Z_PAPER * error + 0.005, luck)
        width = (upper - lower) / 2
        yield Claim(
            "Table II",
            f"{row}: half of upper less lower",
            width,
            half,
            Z_PAPER * spread + 0.005,
            luck,
        )
    best = run.bayesian.order[0]
    for draws in published.DRAWS:
        demands = run.bayesian.demand.draw(stream(run.seed, 0, draws), _RUNS * draws)
        profits = run.terms.costs.profit(best, demands).reshape(_RUNS, draws)
        _, lower, upper = mean_interval(profits, np.ones(draws), published.CONFIDENCE)
        mean, _, half, spread = _interval_law(run, best, draws)
        runs, level = f"m = {draws}, {_RUNS} runs at Q = {best:.0f}", published.CONFIDENCE
        # Student's interval is exact only for normal profits; its coverage is off by O(1/m).
        slack = Z_SEED * np.sqrt(level * (1 - level) / _RUNS) + 0.25 / draws
        covered = ((lower <= mean) & (mean <= upper)).mean()
        yield simulated("Table II", f"{runs}: coverage", level, covered, slack)
        yield simulated(
            "Table II",
            f"{runs}: mean half-width, beside its exact value",
            half,
            (upper - lower).mean() / 2,
            Z_SEED * spread / np.sqrt(_RUNS) + spread**2 / half,
        )
    # PS gives 41 when at least 900 of the draws are ≤ 41, and fewer than 900 are ≤ 40.
    below, at = run.bayesian.demand.at([best - 1, best]).service
    chance = special.bdtrc(899, 1000, at) - special.bdtrc(899, 1000, below)
    yield check("Caution", "chance that PS gives 41 at m = 1000", 0.52, chance, 0.005, "rounding")


def _interval_law(run: Run, stock: float, draws: int) -> tuple[float, float, float, float]:
    """Exact profit at a stock; its standard error; the half-width; and that width's s.d."""
    chances = pmf(run.bayesian.demand, _SUPPORT)
    profits = run.terms.costs.profit(stock, np.arange(_SUPPORT, dtype=np.float64))
    mean = (chances * profits).sum()
    variance, fourth = ((chances * (profits - mean) ** power).sum() for power in (2, 4))
    error = np.sqrt(variance / draws)
    half = special.stdtrit(draws - 1, (1 + published.CONFIDENCE) / 2) * error
    return mean, error, half, half * np.sqrt((fourth / variance**2 - 1) / (4 * draws))
