"""The hurdle mixture, against integrals over SciPy's lognormal."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from newsvendor_cli.core.demand.hurdle import Component, HurdleLognormal, matching

WEIGHT, MEAN, SD = np.array([[0.5, 0.25, 0.05], [2.5, 9, 60], [2, 3, 5]])[..., None]
LEVELS = np.array([0.03, 0.21, 0.5, 0.9, 0.96, 0.999])


def built(whole, times=1.0):
    floor, symmetry = np.array([whole * 1.0]), np.array([1.6])
    parts = matching(WEIGHT, MEAN * times, (SD * times) ** 2, floor, symmetry, special.ndtr)

    def cdf(x):
        each = stats.lognorm.cdf(
            x, parts.sigma, parts.shift, parts.scale / np.exp(parts.sigma**2 / 2)
        )
        return 0.2 + (WEIGHT * each).sum() * (x >= whole)

    return HurdleLognormal(
        (WEIGHT * MEAN * times).sum(axis=0),
        np.array([whole]),
        lambda: [Component(*each) for each in zip(*parts, strict=True)],
    ), cdf


def test_whole_units_are_rounded_at_random():
    demand, cdf = built(whole=True)
    table = np.array([integrate.quad(cdf, k, k + 1, epsabs=1e-13)[0] for k in range(150)])
    assert demand.mean[0] == pytest.approx((1 - table).sum(), rel=1e-5)
    assert demand.quantile(LEVELS).stock.tolist() == np.searchsorted(table, LEVELS).tolist()
    for stock in (0, 0.5, 1, 3.25, 58):
        whole = int(stock)
        leftover = table[:whole].sum() + (stock - whole) * table[whole]
        assert np.ravel(demand.at(stock)) == pytest.approx(
            [stock, table[whole], leftover], abs=1e-9
        )
    assert np.ravel(demand.at(-2)).tolist() == [-2, 0, 0]


def test_fractional_goods_are_not():
    demand, cdf = built(whole=False)
    beyond = integrate.quad(lambda x: 1 - cdf(x), 0, 2000, points=[10, 50, 70, 200])[0]
    assert demand.mean[0] == pytest.approx(beyond, rel=1e-7)
    for level, stock, service, leftover in zip(LEVELS, *demand.quantile(LEVELS), strict=True):
        assert service == pytest.approx(cdf(stock)) == max(level, cdf(0))
        assert leftover == pytest.approx(integrate.quad(cdf, 0, stock)[0], rel=1e-7)


def test_huge_counts_keep_their_digits():
    (whole, _), (fractional, _) = built(True, 1e11), built(False, 1e11)
    np.testing.assert_allclose(whole.quantile(LEVELS[2:]), fractional.quantile(LEVELS[2:]), 1e-8)


@pytest.mark.parametrize("whole", [True, False])
def test_draws_follow_the_distribution(whole):
    demand, _ = built(whole)
    draws, (stocks, services, _) = (
        demand.draw(np.random.default_rng(0), 100_000),
        demand.quantile(LEVELS),
    )
    error = np.sqrt(services * (1 - services) / len(draws))
    assert (np.abs((draws[:, None] <= stocks).mean(axis=0) - services) < 4.5 * error).all()
