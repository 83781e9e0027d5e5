"""Every distribution, against its counterpart in SciPy."""

import numpy as np
import pytest
from scipy import integrate, stats

from newsvendor_cli.core.arrays import Ragged
from newsvendor_cli.core.demand.continuous import (
    BetaPrime,
    Gamma,
    Lognormal,
    Normal,
    Student,
    Uniform,
)
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.mixture import Mixture, Nodes


def geometric(mean):
    """A Poisson whose mean is exponential, on nodes that are even in its log."""
    rates = np.exp(np.arange(-35, 4, 0.01))
    weights = rates * np.exp(-rates)
    nodes = Nodes(Ragged(np.array([len(rates)])), weights / weights.sum(), mean * rates)
    return Mixture(np.array([nodes.weights @ nodes.mean]), lambda: nodes)


PAIRS = {
    "poisson": (Poisson(7.5), stats.poisson(7.5)),
    "negative binomial": (NegativeBinomial(2.5, 10), stats.nbinom(2.5, 0.2)),
    "mixture": (geometric(10), stats.geom(1 / 11, loc=-1)),
    "the same, large": (geometric(300), stats.geom(1 / 301, loc=-1)),
    "table": (
        Discrete.of(np.array([5.0, 1, 9, 5]), np.array([1.0, 3, 2, 2])),
        stats.rv_discrete(values=([1, 5, 9], [3 / 8, 3 / 8, 2 / 8])),
    ),
    "normal": (Normal(50, 8), stats.norm(50, 8)),
    "student": (Student(4, 50, 8), stats.t(4, 50, 8)),
    "gamma": (Gamma(2.5, 10), stats.gamma(2.5, scale=4)),
    "lognormal": (Lognormal(2, 2), stats.lognorm(np.log(2) ** 0.5, scale=2**0.5)),
    "uniform": (Uniform(3, 11), stats.uniform(3, 8)),
    "beta prime": (BetaPrime(2.5, 4, 30), stats.betaprime(2.5, 4, scale=30)),
    "beta prime, no mean": (BetaPrime(2, 1, 30), stats.betaprime(2, 1, scale=30)),
    "beta prime, heavier": (BetaPrime(1, 0.6, 3), stats.betaprime(1, 0.6, scale=3)),
}
LEVELS = np.array([0.03, 0.5, 0.9, 0.99])
pytestmark = pytest.mark.parametrize(("demand", "oracle"), PAIRS.values(), ids=PAIRS)


def test_mean_quantile_service_and_leftover(demand, oracle):
    assert demand.mean[0] == pytest.approx(oracle.mean(), rel=1e-12)
    stocks, services, leftovers = demand.quantile(LEVELS)
    np.testing.assert_allclose(stocks, oracle.ppf(LEVELS), rtol=1e-9)
    np.testing.assert_allclose(services, oracle.cdf(stocks), rtol=1e-9)
    for stock, leftover in zip(stocks, leftovers, strict=True):
        if hasattr(oracle, "pmf"):
            expected = (oracle.pmf(np.arange(stock)) * (stock - np.arange(stock))).sum()
        else:
            expected = integrate.quad(oracle.cdf, oracle.support()[0], stock, epsrel=1e-11)[0]
        assert leftover == pytest.approx(expected, rel=1e-8)
    np.testing.assert_allclose(demand.at(stocks), (stocks, services, leftovers), rtol=1e-9)


def test_draws_follow_the_distribution(demand, oracle):
    draws, stocks = demand.draw(np.random.default_rng(0), 100_000), oracle.ppf(LEVELS)
    expected = oracle.cdf(stocks)
    error = np.sqrt(expected * (1 - expected) / len(draws)) + 1e-12
    assert (np.abs((draws[:, None] <= stocks).mean(axis=0) - expected) < 4.5 * error).all()
