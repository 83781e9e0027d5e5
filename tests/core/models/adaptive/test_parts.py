"""The numerical pieces, against brute force and SciPy."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli.core.models.adaptive.censoring import beyond
from newsvendor_cli.core.models.adaptive.regression import Cases, regress
from newsvendor_cli.core.models.adaptive.sums import around, other_cycles
from newsvendor_cli.core.models.adaptive.timing import coming_exposure

VALUES = np.random.default_rng(0).random(17)


def test_moving_sums():
    assert around(VALUES, 5) == pytest.approx(np.convolve(VALUES, np.ones(5), "same"))
    whole = np.convolve(VALUES, np.ones(5), "valid")
    assert around(VALUES, 5, inward=True) == pytest.approx(np.pad(whole, 2, "edge"))


def test_a_period_is_left_out_of_its_own_cycle_sum():
    expected = [
        sum(0.5 ** (abs(s - t) / 5 - 1) * VALUES[s] for s in range(t % 5, 17, 5) if s != t)
        for t in range(22)
    ]
    assert other_cycles(VALUES, 5, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("horizon", "expected"), [(0.25, 0.5), (0.75, 1.5), (1.25, 6.5), (2.75, 111.5), (5.75, 231.5)]
)
def test_the_horizon_starts_where_the_history_ends(horizon, expected):
    factors = np.array([[1.0, 2, 10, 100]])  # two periods of history, then a cycle of two
    found = coming_exposure(factors, np.array([1, 0.25]), np.array([horizon]))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(("sales", "mean", "dispersion"), [(8, 10, 2), (30, 10, 4), (1, 0.2, 1.1)])
def test_demand_beyond_a_stock_out(sales, mean, dispersion):
    counts = np.arange(sales, 2000)
    chances = stats.nbinom.pmf(counts, mean / (dispersion - 1), 1 / dispersion)
    first, second = (np.average(counts**n, weights=chances) for n in (1, 2))
    found = beyond(*np.array([[sales], [mean], [dispersion]], float))
    assert np.ravel(found) == pytest.approx([first, second - first**2], rel=1e-6)


def test_the_regression_recovers_known_coefficients():
    rng = np.random.default_rng(1)
    terms = np.array([np.ones(30_000), rng.normal(size=30_000)])
    truth = np.array([[0.3, -0.4], [0.8, 0.5]])
    mean, excess = np.array([[6.0], [2.0]]) * np.exp(truth @ terms)
    outcome = rng.negative_binomial(mean / excess, 1 / (1 + excess)).astype(float)
    cases = Cases(terms, 6 * terms[0], 2 * terms[0], outcome, terms[0])
    assert regress(cases, np.ones((2, 2))) == pytest.approx(truth, abs=0.04)
