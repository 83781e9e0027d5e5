from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import simulate, solve
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.experiments.sampling import Estimates, sample
from newsvendor_cli.workers import Pool

MONEY = {"unit_profit": 9, "unit_loss": 1}
FLAGS = "--unit-profit 9 --unit-loss 1"
WORKED = {"arrivals": 20, "elapsed": 10, "horizon": 15, **MONEY}


@pytest.mark.parametrize("draws", [100, 1000])
def test_intervals_cover_the_exact_profit_and_order(draws):
    profit = order = 0
    for seed in range(2000):
        drawn = sample(NegativeBinomial(20, 30).draw, draws, seed, Pool())
        estimates = Estimates(drawn, Terms(Costs.of(**MONEY)), 0.95)
        _, lower, upper = estimates.profit_of(41)
        profit += lower <= 253.3824053065713 <= upper
        if seed < 300:
            _, lower, upper = estimates.order_up_to()
            order += lower <= 41 <= upper
    assert 0.93 <= profit / 2000 <= 0.97
    assert order / 300 >= 0.95


def test_the_estimates_are_scipys():
    demands = np.random.default_rng(0).gamma(3, 10, 205)
    estimates = Estimates(Discrete.of(demands), Terms(Costs.of(**MONEY)), 0.9)
    low, high = np.sort(demands)[183:185]
    assert estimates.candidates() == {"d_k": low, "d_k+1": high}
    at_low, at_high = (9 * q - 10 * np.maximum(q - demands, 0) for q in (low, high))
    paired = stats.ttest_rel(at_high, at_low).confidence_interval(0.9)
    assert estimates.difference()[1:] == pytest.approx(tuple(paired))
    quantile = stats.quantile_test(demands, p=0.9).confidence_interval(0.9)
    assert estimates.order_up_to() == pytest.approx((high, *quantile))


def test_with_no_value_below_the_ratio_there_is_one_candidate():
    table = simulate(arrivals=1, elapsed=1000, draws=200, **MONEY).table
    assert table[["candidate", "quantity"]].to_numpy().tolist() == [["d_k+1", 0]]


@pytest.mark.parametrize(
    "model",
    [
        {"arrivals": 20, "elapsed": 10},
        {"order_sizes": [3, 0, 1, 0, 1], "elapsed": 1},
        {"order_sizes": [3, 0, 1, 0, 1], "elapsed": 10},
        {"order_sizes": [10, 6, 4], "elapsed": 10, "prior_shape": 30, "prior_rate": 10},
        {"sales": [1, 2, 3, 3], "sold_out": [0, 0, 1, 1]},
        *(
            {"model": name, "sales": [4, 0, 19, 2, 7, 3, 3]}
            for name in ("negative-binomial", "normal", "exponential", "empirical", "adaptive")
        ),
        {"model": "gamma", "mean": 9, "sd": 4},
    ],
)
def test_every_exact_model_agrees_with_its_sampling(model):
    result = simulate(**model, **MONEY, horizon=2, draws=100_000, confidence=0.9999)
    table, (run,) = result.table, result.runs.itertuples()
    assert table["exact_profit"].between(table["lower"], table["upper"]).all()
    assert run.order_up_to_lower <= result.exact.order <= run.order_up_to_upper
    assert result.solution.method == "simulation"


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        (WORKED, 0.5),
        (WORKED | {"pack_size": 6, "fixed_cost": 3, "initial_stock": 31}, 1),
        ({"model": "lognormal", "mean": 10, "sd": 30, **MONEY}, 1),
    ],
)
def test_the_tolerance_is_kept_over_many_seeds(settings, tolerance):
    results = [simulate(**settings, tolerance=tolerance, draws=10, seed=s) for s in range(60)]
    assert all(result.regret_bound <= tolerance for result in results)
    orders = np.array([result.solution.order for result in results])
    assert (solve(**settings, evaluate=orders).evaluated.profit_gap <= tolerance).mean() >= 0.95


def test_table_2(run, root):
    run("simulate", root / "configs" / "table_2.yaml", "--out t --evaluate 41")
    table = pd.read_csv("t/table_2.csv")
    assert list(table.columns[:6]) == ["draws", "candidate", "quantity", "profit", "lower", "upper"]
    assert table["candidate"].tolist() == ["d_k", "d_k+1"] * 2
    assert pd.read_csv("t/runs.csv")["evaluated_profit"].between(220, 290).all()


def test_a_sampler_of_ones_own(run):
    Path("own.py").write_text("def draw(rng, count):\n    return rng.uniform(0, 10, count)\n")
    result = run.json("simulate --sampler own.py:draw --draws 1e5", FLAGS)
    assert result["order"] == pytest.approx(9, abs=0.05)
    assert result["exact"] is None


def test_a_file_of_draws_is_used_whole(run):
    Path("draws.csv").write_text("demand\n" + "\n".join(map(str, range(25, 0, -1))))
    result = run.json("simulate --demand-draws draws.csv", FLAGS)
    assert (result["order"], result["runs"][0]["draws"]) == (23, 25)
    assert "only 25" in run.refusal("simulate --demand-draws draws.csv --draws 26", FLAGS)
    unmet = run("simulate --demand-draws draws.csv --tolerance 0.01", FLAGS, status=1)
    assert "tolerance" in unmet.stderr


@pytest.mark.parametrize(
    ("source", "flags", "named"),
    [
        ("def draw(rng, count): return [1]", "", "must return 100 numbers"),
        ("def draw(rng, count): return [float('nan')] * count", "", "NaN"),
        ("def draw(rng, count): return 1 / 0", "", "ZeroDivisionError"),
        ("def draws(rng, count): pass", "", "Did you mean draws"),
        ("def draw(", "", "SyntaxError"),
        ("def draw(rng, count): pass", "--sales 1,2", "conflict"),
        ("def draw(rng, count): pass", "--horizon 2", "horizon"),
        ("def draw(rng, count): pass", "--draws 1e12", "draws"),
    ],
)
def test_a_faulty_sampler_is_named(run, source, flags, named):
    Path("own.py").write_text(source)
    assert named in run.refusal("simulate --sampler own.py:draw", FLAGS, flags)
