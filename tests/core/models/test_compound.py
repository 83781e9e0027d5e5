from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from newsvendor_cli import compare, solve
from newsvendor_cli.core.models.compound import Clients, exact_table

MONEY = {"unit_profit": 9, "unit_loss": 1}


def enumerated_pmf(shape, expected, weights, most):
    """P(D = d) for d ≤ most, by summing over every way to split the clients among the sizes."""
    sizes = np.arange(1, len(weights) + 1)
    splits = np.array(list(product(*(range(most // size + 1) for size in sizes))))[1:]
    splits = splits[splits @ sizes <= most]
    clients = stats.nbinom(shape, shape / (shape + expected))
    n = splits.sum(axis=1)
    chance = clients.pmf(n) * stats.dirichlet_multinomial.pmf(splits, weights, n)
    return np.bincount(np.r_[0, splits @ sizes], np.r_[clients.pmf(0), chance])


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 12), min_size=2, max_size=3).filter(any),
    st.floats(0.2, 15),
    st.sampled_from([0, 0, 0.7, 25]),
    st.sampled_from([0.5, 0.01, 2]),
)
def test_the_exact_distribution_is_that_of_enumeration(counts, horizon, prior_shape, size_prior):
    prior = {"prior_shape": prior_shape, "prior_rate": 2, "size_prior": size_prior}
    result = solve(order_sizes=counts, elapsed=8, horizon=horizon, **prior, **MONEY)
    shape = sum(counts) + prior_shape
    pmf = enumerated_pmf(shape, horizon * shape / 10, np.array(counts) + size_prior, 40)
    assert result.method == "exact"
    cdf = result.demand.cdf(np.arange(41))
    np.testing.assert_allclose(cdf, np.cumsum(pmf), atol=1e-10)


LARGE = {
    "a million clients seen": ([500_000, 300_000, 200_000], 30),
    "mean demand 1e5": ([10, 6, 4], 60_000),
    "sizes up to 1000": ([10, 6, 3] + [0] * 996 + [1], 30),
}


@pytest.mark.parametrize(("counts", "expected"), LARGE.values(), ids=LARGE)
def test_large_cases_have_the_moments_of_the_model_and_agree_with_sampling(counts, expected):
    n, sizes, weights = sum(counts), np.arange(1, len(counts) + 1), np.array(counts) + 0.5
    clients = Clients(n, expected, sizes, weights)
    table = exact_table(clients)
    first, second = (np.average(sizes**power, weights=weights) for power in (1, 2))
    pair = first**2 + (second - first**2) / (weights.sum() + 1)
    square = expected * second + expected**2 * (1 + 1 / n) * pair
    assert (table.values * table.weights).sum() == pytest.approx(expected * first, rel=1e-9)
    assert (table.values**2 * table.weights).sum() == pytest.approx(square, rel=1e-9)
    (stock,), (service,), _ = table.quantile(0.9)
    draws = clients.draw(np.random.default_rng(0), 40_000)
    assert (draws <= stock).mean() == pytest.approx(service, abs=4.5 * 0.3 / 200)


def test_the_classical_version_is_a_sum_of_scaled_poissons():
    both = compare(order_sizes=[10, 0, 5], elapsed=5, horizon=2, **MONEY)
    threes = np.zeros(90)
    threes[::3] = stats.poisson.pmf(np.arange(30), 2)
    cdf = np.cumsum(np.convolve(stats.poisson.pmf(np.arange(90), 4), threes))
    assert both.classical.order == np.argmax(cdf >= 0.9)
    assert both.classical.service_level == pytest.approx(cdf[both.classical.order], rel=1e-9)


def test_sampling_takes_over_where_no_exact_way_is_affordable():
    prior = {"prior_shape": 30, "prior_rate": 10}
    result = solve(order_sizes=[10, 6, 4], elapsed=10, horizon=1e5, **prior, **MONEY)
    rng = np.random.default_rng(0)
    means = rng.gamma(50, 1e5 / 20, 10**6) * (rng.dirichlet([10.5, 6.5, 4.5], 10**6) @ [1, 2, 3])
    assert result.method == "simulation"
    assert result.order == pytest.approx(np.quantile(means, 0.9), rel=0.002)


@pytest.mark.parametrize(("counts", "warned"), [([9, 0, 0, 0, 0, 0, 1], True), ([9, 5, 2], False)])
def test_a_prior_that_moves_the_mean_is_named(counts, warned):
    notes = solve(order_sizes=counts, elapsed=10, **MONEY).notes
    assert any("size_prior" in note for note in notes) == warned
