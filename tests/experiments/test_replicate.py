import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import compare, replicate

PAPER = {"horizon": 15, "unit_profit": 9, "unit_loss": 1}
COLUMNS = ["excess_mean", "excess_sd", "service_mean", "service_sd"]
EXACT = {  # integrated independently with SciPy
    5: (25.8803, 17.3340, 0.73219, 0.03126),
    10: (13.3806, 5.7457, 0.77082, 0.02506),
    20: (7.1393, 2.1453, 0.81411, 0.01774),
    50: (3.0725, 0.5970, 0.86194, 0.01080),
    100: (1.5910, 0.2225, 0.88513, 0.00875),
    150: (1.0750, 0.1247, 0.89402, 0.00828),
    200: (0.8120, 0.0837, 0.89871, 0.00810),
    250: (0.6524, 0.0619, 0.90160, 0.00800),
    300: (0.5453, 0.0487, 0.90356, 0.00794),
}


def test_the_exact_table_to_the_last_digit():
    table = replicate(**PAPER, exact=True).table.set_index("n")
    assert (
        np.abs(table[COLUMNS].to_numpy() - list(EXACT.values())) <= [1e-4, 1e-4, 1e-5, 1e-5]
    ).all()
    profits = table.loc[[5, 20], ["classical_true_profit", "bayesian_true_profit"]]
    np.testing.assert_allclose(profits, [[238.18, 233.35], [253.08, 252.72]], atol=0.005)
    services = table.loc[[5, 20], ["classical_true_service", "bayesian_true_service"]]
    np.testing.assert_allclose(services, [[0.7628, 0.9114], [0.8343, 0.9146]], atol=5e-5)
    np.testing.assert_allclose(table["known_rate_profit"], 260.046814850103)


def test_moments_that_do_not_exist_are_left_out():
    result = replicate(**PAPER, exact=True, sample_sizes=[1, 2, 3])
    assert result.table["excess_mean"].isna().tolist() == [True, False, False]
    assert result.table["excess_sd"].isna().tolist() == [True, True, False]
    assert "no finite mean" in result.notes[0]


def test_simulation_agrees_with_integration_away_from_the_paper():
    settings = {"price": 7, "cost": 4, "penalty": 1, "true_rate": 0.3, "horizon": 9}
    settings |= {"sample_sizes": [6, 40], "prior_shape": 2, "prior_rate": 3}
    simulated = replicate(**settings, replications=70_000).table
    exact = replicate(**settings, exact=True).table
    for column in ("excess_mean", "service_mean", "classical_true_profit", "bayesian_true_service"):
        error = simulated[column.removesuffix("_mean") + "_se"]
        assert (np.abs(simulated[column] - exact[column]) < 4.5 * error).all()


def test_each_replication_is_what_compare_gives():
    rows = replicate(**PAPER, sample_sizes=[7], replications=500).replications
    assert stats.kstest(rows["elapsed"], stats.gamma(7, scale=0.5).cdf).pvalue > 1e-4
    both = compare(**PAPER, arrivals=7, elapsed=rows["elapsed"].to_numpy())
    np.testing.assert_allclose(rows["excess"], both.excess_profit)
    np.testing.assert_allclose(rows["service"], both.classical.actual_service_level)
    truth = stats.poisson.cdf(rows["bayesian_order"], 30)
    np.testing.assert_allclose(rows["bayesian_true_service"], truth)


def test_compound_replications_are_judged_by_the_true_sizes():
    settings = {"sample_sizes": [30], "replications": 40, "true_size_probabilities": [0, 1]}
    result = replicate(**PAPER, **settings)
    rows = result.replications
    assert result.table["known_rate_profit"][0] == pytest.approx(2 * 260.046814850103)
    expected = 2 * stats.poisson.ppf(0.9, 15 * 30 / rows["elapsed"])
    np.testing.assert_array_equal(rows["classical_order"], expected)
    truth = stats.poisson.cdf(rows["bayesian_order"] // 2, 30)
    np.testing.assert_allclose(rows["bayesian_true_service"], truth)


def test_the_files_and_their_bytes(run, root):
    config = root / "configs" / "table_1.yaml"
    for out, flags in (("a", ""), ("b", ""), ("c", "--seed 1 --replications 10001")):
        run("replicate", config, "--sample-sizes 5,20 --out", out, flags)
    names = {"table_1.csv", "table_1.png", "excess.png", "service.png", "run.yaml"}
    assert {path.name for path in Path("c").iterdir()} == names
    assert len(pd.read_csv("a/replications.csv")) == 2000
    assert list(pd.read_csv("a/table_1.csv").columns[:5]) == ["n", *COLUMNS]
    a, b, c = (Path(out, "table_1.csv").read_bytes() for out in "abc")
    assert a == b != c


def test_a_sweep(run, worked):
    run("replicate", worked, "--exact --sample-sizes 20,50 --sweep horizon=5,15 --out swept")
    table = pd.read_csv("swept/sweep.csv").set_index(["horizon", "n"])
    assert table.loc[(15, 20), "excess_mean"] == pytest.approx(EXACT[20][0], abs=1e-4)
    assert len(table) == 4


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--replications 1e12", "replications"),
        ("--replications 1e7 --save-replications", "limit"),
        ("--sample-sizes 0", "sample_sizes"),
        ("--seed -1", "seed"),
        ("--unit-loss 0", "no finite order"),
        ("--exact --true-size-probabilities .5,.5", "exact"),
    ],
)
def test_refusals(run, worked, flags, named):
    assert named in run.refusal("replicate", worked, flags)


@pytest.mark.parametrize(
    "flags", ["", "--exact", "--truth poisson --true-mean 5 --price 3 --cost 1"]
)
def test_it_needs_no_compiler_unless_stock_carries_over(flags):
    command = [sys.executable, "-X", "importtime", "-m", "newsvendor_cli", "replicate"]
    command += ["--sample-sizes", "5", *flags.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert "numba" not in imported
