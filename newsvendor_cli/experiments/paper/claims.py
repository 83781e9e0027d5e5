"""The paper's experiments, and each of its claims, and our own checks, beside what we get."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Decision, decide
from newsvendor_cli.core.demand.counts import log_negative_binomial, log_poisson
from newsvendor_cli.core.demand.protocol import pmf
from newsvendor_cli.core.models import compound, poisson
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Claim, Findings
from newsvendor_cli.experiments.sampling import Estimates, mean_interval, sample, stream
from newsvendor_cli.experiments.table_1 import (
    Columns,
    Integral,
    Row,
    Trial,
    replications,
    table_row,
)
from newsvendor_cli.workers import Pool

SEED_RISK = 0.002 / 40
"""The chance that one of the at most 40 claims that depend on the seed fails by bad luck."""
Z_SEED = float(special.ndtri(1 - SEED_RISK / 2))
Z_PAPER = float(special.ndtri(1 - 0.01 / 50 / 2))
"""Standard errors allowed for the paper's own luck: 1% over its at most 50 random figures."""

_RUNS = 2000
_SUPPORT = 400  # demand beyond this has a chance below 1e-40
_COUNT = published.REPLICATIONS
_PRINTED_ROUNDING = {"excess": 0.005, "service": 0.0005}

# The grid on which the theory is tried.
SAMPLE_SIZES = (1, 2, 5, 20, 100, 1000)
MEAN_GAPS = (0.1, 0.5, 2, 10)
HORIZONS = (0.5, 3, 15, 60)
RATIOS = (0.1, 0.5, 0.9, 0.99)
_ROUNDING = 1e-9

TERMS = Terms(Costs.of(published.UNIT_PROFIT, published.UNIT_LOSS))
TRIAL = Trial(published.TRUE_RATE, published.HORIZON, TERMS, Prior())

check = partial(Claim, claimed_by="check")
simulated = partial(check, basis="our Monte Carlo error", seeded=True)
random_figure = partial(Claim, basis="the paper's Monte Carlo error, and rounding")


def findings(seed: int) -> Findings:
    """Run the paper's experiments, and judge its claims."""
    evidence, k = (published.ARRIVALS, published.ELAPSED, TRIAL.horizon), np.arange(80.0)
    bayesian = decide(poisson.from_arrivals(*evidence, TRIAL.prior).demand, TERMS)
    classical = decide(poisson.classical_from_arrivals(*evidence).demand, TERMS)
    difference = pmf(bayesian.demand, k) - pmf(classical.demand, k)

    runs = dict(replications(TRIAL, [*published.TABLE_1], _COUNT, seed, Pool(), detail=False))
    table_1, table_2 = {n: table_row(TRIAL, n, runs[n]) for n in runs}, []
    integrals = {n: Integral(TRIAL, n) for n in runs}
    exact = {n: integrals[n].row() for n in runs}
    for draws in published.DRAWS:
        drawn = sample(bayesian.demand.draw, draws, seed, Pool())
        table_2 += Estimates(drawn, TERMS, published.CONFIDENCE).table_rows(bayesian.demand)
    claims = [
        *example_claims(bayesian, classical),
        *(claim for n in runs for claim in table_claims(table_1[n], exact[n], integrals[n])),
        *figure_claims(integrals, runs),
        *theory_claims(bayesian, classical, difference),
        *sampling_claims(bayesian, seed),
        *caution_checks(),
    ]
    return Findings(seed, claims, table_1, exact, table_2, runs, difference[:71])


def only_unlucky(failed: Sequence[Claim]) -> bool:
    """Whether chance explains these failures: our simulation's alone, few, and narrow."""
    narrow = (c.seeded and abs(c.ours - c.expected) <= 1.5 * c.tolerance for c in failed)
    return 0 < len(failed) <= 2 and all(narrow)


def example_claims(bayesian: Decision, classical: Decision) -> Iterator[Claim]:
    """The worked example: T = 15, n = 20, Σv = 10, u = 9, w = 1."""
    source, served = "Worked example", bayesian.demand.at(classical.order).service[0]
    yield Claim(source, "Q_B", 41, bayesian.order[0])
    yield Claim(source, "B_B(Q_B)", 253.38, bayesian.expected_profit[0], 0.005, "rounding")
    yield Claim(source, "F_B(Q_B)", 0.901, bayesian.service_level[0], 0.0005, "rounding")
    yield Claim(source, "Q_C", 37, classical.order[0])
    yield Claim(source, "B_C(Q_C)", 260.05, classical.expected_profit[0], 0.005, "rounding")
    yield Claim(source, "F_B(Q_C)", 0.803, served, 0.0005, "rounding", corrected=0.813)


def table_claims(ours: Row, exact: Row, integral: Integral) -> Iterator[Claim]:
    """Each printed cell of a row beside its exact value, and our simulated means beside that."""
    n = int(exact["n"])
    printed = dict(zip(published.TABLE_1_COLUMNS, published.TABLE_1[n], strict=True))
    for name, rounding in _PRINTED_ROUNDING.items():
        variance, third, fourth = (integral.central_moment(name, p) for p in (2, 3, 4))
        mean, sd, error = f"{name}_mean", f"{name}_sd", np.sqrt(variance / _COUNT)
        errors = {mean: error, sd: np.sqrt((fourth / variance - variance) / (4 * _COUNT))}
        for key in errors:
            slack = Z_PAPER * errors[key] + rounding
            yield random_figure("Table I", f"n = {n}: {key}", printed[key], exact[key], slack)
        # The excess is skewed, so its mean strays further to one side (Cornish–Fisher).
        skew = abs(third) / variance**1.5 / np.sqrt(_COUNT)
        slack = (Z_SEED + skew * (Z_SEED**2 - 1) / 6) * error
        claim = f"n = {n}: our simulated {mean}, beside its exact value"
        yield simulated("Table I", claim, exact[mean], ours[mean], slack)


def figure_claims(integrals: dict[int, Integral], runs: dict[int, Columns]) -> Iterator[Claim]:
    """What the text says of each figure, judged exactly; and then our own simulation."""
    positive = (integrals[20].columns["excess"] > 0).all()
    yield Claim.statement("Figure 1", "n = 20: every replication has a positive excess", positive)
    exact = {n: integrals[n].share_serving(published.TARGET) for n in (50, 300)}
    for figure, claim, chance in (
        ("Figure 2", "n = 50: every replication is below 0.9", (1 - exact[50]) ** _COUNT),
        ("Figure 3", "n = 300: some replications are above 0.9", 1 - (1 - exact[300]) ** _COUNT),
    ):
        basis = "the chance of that in 1,000 replications is over 1%"
        yield Claim.statement(figure, claim, chance > 0.01, basis)
    plausible = np.argmax(special.bdtrc(np.arange(_COUNT), _COUNT, exact[50]) < SEED_RISK) / _COUNT
    slack = {50: plausible, 300: Z_SEED * np.sqrt(exact[300] * (1 - exact[300]) / _COUNT)}
    for figure, n in (("Figure 2", 50), ("Figure 3", 300)):
        ours = (runs[n]["service"] >= published.TARGET).mean()
        claim = f"n = {n}: our simulated share that reaches 0.9, beside its exact value"
        yield simulated(figure, claim, exact[n], ours, slack[n])


def theory_claims(bayesian: Decision, classical: Decision, difference: Floats) -> Iterator[Claim]:
    """Figure 4, Property 1, Proposition 1 and Corollary 1."""
    pattern = _up_down_up(difference)
    yield Claim.statement("Figure 4", "p₂ − p₁ is positive, then not, then positive", pattern)

    grid = list(product(SAMPLE_SIZES, MEAN_GAPS, HORIZONS))
    terms = Terms(Costs.of(RATIOS, 1 - np.array(RATIOS)))
    patterned = dominated = optimistic = 0
    for n, gap, horizon in grid:
        mixed = poisson.from_arrivals(n, n * gap, horizon, TRIAL.prior).demand
        plug_in = poisson.classical_from_arrivals(n, n * gap, horizon).demand
        k = np.arange(3 * horizon / gap + 30)
        mean, shape = np.full(len(k), horizon / gap), np.full(len(k), float(n))
        patterned += _up_down_up(log_negative_binomial(k, shape, mean) - log_poisson(k, mean))
        # The leftover is the running integral of F, so this is second-order dominance.
        dominated += all(mixed.at(k).leftover >= plug_in.at(k).leftover - _ROUNDING)
        claimed, expected = (decide(d, terms).expected_profit for d in (plug_in, mixed))
        optimistic += all(claimed >= expected - _ROUNDING)
    basis = f"tried at {len(grid)} combinations of n, x̄ and T"
    for source, claim, cases in (
        ("Property 1", "p₂ − p₁ always has that pattern of signs", patterned),
        ("Proposition 1", "the Poisson dominates in the second order", dominated),
        ("Corollary 1", "the excess is never negative, for single units", optimistic),
    ):
        yield Claim.statement(source, claim, cases == len(grid), basis)

    # The printed p = x̄ / (T + x̄) gives a mean of n·T/x̄; that of (15) gives the Poisson's T/x̄.
    gap, horizon = published.ELAPSED / published.ARRIVALS, TRIAL.horizon
    printed = published.ARRIVALS * horizon / gap
    same = np.isclose(printed, [bayesian.mean_demand[0], classical.mean_demand[0]]).all()
    claim = "p = x̄ / (T + x̄) is that of (15), under which the two means agree"
    yield replace(Claim.statement("Property 1", claim, same), corrected=0)


def sampling_claims(bayesian: Decision, seed: int) -> Iterator[Claim]:
    """Table II. Other draws give other rows, so its profits and widths are judged by their law."""
    for draws, candidate, quantity, profit, lower, upper in published.TABLE_2:
        mean, error, half, spread = _interval_law(bayesian, quantity, draws)
        row, slack = f"m = {draws}, {candidate} = {quantity}", Z_PAPER * error + 0.005
        yield random_figure("Table II", f"{row}: profit", profit, mean, slack)
        width, slack = (upper - lower) / 2, Z_PAPER * spread + 0.005
        yield random_figure("Table II", f"{row}: half of upper less lower", width, half, slack)
    best = bayesian.order[0]
    for draws in published.DRAWS:
        demands = bayesian.demand.draw(stream(seed, 0, draws), _RUNS * draws)
        profits = TERMS.costs.profit(best, demands).reshape(_RUNS, draws)
        _, lower, upper = mean_interval(profits, np.ones(draws), published.CONFIDENCE)
        mean, _, half, spread = _interval_law(bayesian, best, draws)
        runs, level = f"m = {draws}, {_RUNS} runs at Q = {best:.0f}", published.CONFIDENCE
        # Student's interval is exact only for normal profits; its coverage is off by O(1/m).
        slack = Z_SEED * np.sqrt(level * (1 - level) / _RUNS) + 0.25 / draws
        covered = ((lower <= mean) & (mean <= upper)).mean()
        yield simulated("Table II", f"{runs}: coverage", level, covered, slack)
        claim = f"{runs}: mean half-width, beside its exact value"
        slack = Z_SEED * spread / np.sqrt(_RUNS) + spread**2 / half
        yield simulated("Table II", claim, half, (upper - lower).mean() / 2, slack)
    # PS gives 41 when at least 900 of the draws are ≤ 41, and fewer than 900 are ≤ 40.
    below, at = bayesian.demand.at([best - 1, best]).service
    chance = special.bdtrc(899, 1000, at) - special.bdtrc(899, 1000, below)
    yield check("Caution", "chance that PS gives 41 at m = 1000", 0.52, chance, 0.005, "rounding")


def caution_checks() -> Iterator[Claim]:
    """Our own figures behind two cautions."""
    limit = TRIAL.known_rate.service_level[0]
    yield check("Caution", "the classical service tends to F_C(37)", 0.911, limit, 5e-4, "rounding")
    # Every client bought one unit, but two were on offer, and the prior gives that some weight.
    evidence = floats([published.ARRIVALS, 0]), floats(published.ELAPSED), floats(1)
    claimed = decide(compound.classical_from_counts(*evidence).demand, TERMS).expected_profit[0]
    expected = decide(compound.from_counts(*evidence, TRIAL.prior).demand, TERMS).expected_profit[0]
    claim = "with purchase sizes the excess can be negative (order_sizes 20,0 and T = 1)"
    yield replace(Claim.statement("Caution", claim, claimed < expected), claimed_by="check")


def _up_down_up(difference: Floats) -> bool:
    positive = difference > 0
    return bool(positive[0] and np.count_nonzero(np.diff(positive)) == 2)


def _interval_law(bayesian: Decision, stock: float, draws: int) -> tuple[float, ...]:
    """Exact profit at a stock; its standard error; the half-width; and that width's s.d."""
    demands = np.arange(_SUPPORT, dtype=np.float64)
    chances, profits = pmf(bayesian.demand, demands), TERMS.costs.profit(stock, demands)
    mean = (chances * profits).sum()
    variance, fourth = ((chances * (profits - mean) ** power).sum() for power in (2, 4))
    error = np.sqrt(variance / draws)
    half = special.stdtrit(draws - 1, (1 + published.CONFIDENCE) / 2) * error
    return mean, error, half, half * np.sqrt((fourth / variance**2 - 1) / (4 * draws))
