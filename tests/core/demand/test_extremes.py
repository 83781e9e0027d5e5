"""Where SciPy's special functions give out, and the sums that stand in for them."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from newsvendor_cli import InputError, solve
from newsvendor_cli.core.demand.continuous import BetaPrime
from newsvendor_cli.core.demand.counts import NegativeBinomial, log_poisson_tail


@pytest.mark.parametrize("periods", [0.3, 1, 180, 1e5])
@pytest.mark.parametrize("shape", [0.3, 1 - 1e-9, 1])
def test_the_leftover_of_demand_with_no_mean(periods, shape):
    exact = stats.betaprime(periods, shape)
    for stock in exact.ppf([0.01, 0.5, 0.99]):
        area = integrate.quad(
            lambda v, q=stock: exact.cdf(q * np.exp(-v)) * np.exp(-v), 0, 50, epsabs=0, epsrel=1e-11
        )[0]
        ours = BetaPrime(periods, shape, 5).at(5 * stock).leftover
        assert ours == pytest.approx(5 * stock * area, rel=1e-9)


def test_one_exponential_period_and_a_long_horizon_has_a_profit():
    result = solve(model="exponential", sales=[5], horizon=180, unit_profit=9, unit_loss=1)
    leftover = integrate.quad(lambda y: (y / (y + 5)) ** 180, 0, result.order)[0]
    assert result.expected_profit == pytest.approx(9 * result.order - 10 * leftover)


@pytest.mark.parametrize("mean", [1e-30, 0.5, 30, 1e4, 1e7])
def test_the_poisson_tail(mean):
    counts = np.ceil(mean + np.array([0.1, 3.9, 4.1, 7, 60]) * mean**0.5 + [0, 3, 5, 9, 300])
    with mpmath.workdps(40):
        exact = [
            k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1)
            + mpmath.log(mpmath.hyp1f1(1, k + 1, mean, maxterms=10**6))
            for k in map(int, counts)
        ]  # fmt: skip
    assert log_poisson_tail(counts, np.full(5, mean)) == pytest.approx(
        np.array(exact, float), rel=1e-11
    )


def test_whole_shapes():
    """SciPy's F keeps only nine digits at these means, so the service is held to mpmath's."""
    rng = np.random.default_rng(0)
    shape, mean = rng.integers(1, 301, 20_000), 10 ** rng.uniform(2, 6, 20_000)
    level = rng.uniform(0.4, 1, 20_000)
    ours = NegativeBinomial(shape, mean).quantile(level)
    assert (ours.stock == stats.nbinom.ppf(level, shape, shape / (shape + mean))).all()
    with mpmath.workdps(40):
        for n, mu, k, service in np.c_[shape, mean, ours.stock, ours.service][:40].tolist():
            p, trials = n / (n + mpmath.mpf(mu)), int(n + k)
            fewer = (
                mpmath.binomial(trials, j) * p**j * (1 - p) ** (trials - j) for j in range(int(n))
            )
            assert service == pytest.approx(float(1 - sum(fewer)), rel=1e-12)


@pytest.mark.parametrize(
    ("horizon", "named"), [(1e5, "too many to simulate"), (1e15, "over the limit")]
)
def test_absurd_compound_demand_is_refused(horizon, named):
    with pytest.raises(InputError, match=named):
        solve(interarrival_times=[1, 1], quantities=[1, 1e5], horizon=horizon, service_level=0.9)


def test_absurd_stock_outs_are_answered_or_refused():
    near = np.arange(52) * 1e5
    rest = {"sold_out": np.arange(52) % 2, "model": "poisson", "service_level": 0.9}
    with pytest.raises(InputError, match="over the limit"):
        solve(sales=1e15 - near, **rest)
    assert solve(sales=1e12 - near, **rest).order == pytest.approx(1e12, rel=1e-5)
