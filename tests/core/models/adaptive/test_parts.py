"""The numerical pieces, against brute force and SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from newsvendor_cli.core.models.adaptive.cycles import other_months, other_weeks
from newsvendor_cli.core.models.adaptive.history import read
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters, PredictiveParameters
from newsvendor_cli.core.models.adaptive.predictive import Moments
from newsvendor_cli.core.models.adaptive.scoring import CoefficientPrior, RegressionData, improved
from newsvendor_cli.core.models.adaptive.stock_outs import beyond
from newsvendor_cli.core.models.adaptive.sums import centred, highest, moving, running, windows
from newsvendor_cli.core.models.adaptive.totals import components_of
from newsvendor_cli.core.models.smoothing import discounted
from tests.core.models.adaptive.cases import DAYS, WEEKS, panel_of

VALUES = np.random.default_rng(0).random((17, 1))


@pytest.mark.parametrize("items", [2, 300])
def test_the_highest_value_so_far(items):
    values = np.random.default_rng(0).normal(size=(9, items))
    assert np.array_equal(highest(values), [values[: t + 1].max(axis=0) for t in range(9)])


def test_moving_sums():
    values = VALUES[:, 0]
    assert moving(VALUES, 5)[:, 0] == pytest.approx(np.convolve(values, np.ones(5), "same"))
    whole = np.convolve(values, np.ones(5), "valid")
    assert centred(windows(VALUES, 5), len(VALUES))[:, 0] == pytest.approx(np.pad(whole, 2, "edge"))
    wide = np.tile(VALUES, 300)
    np.testing.assert_array_equal(running(wide)[1:], wide.cumsum(axis=0))


@pytest.mark.parametrize("least", [-np.inf, 0])
def test_scoring_finds_the_penalised_maximum_within_the_bounds(least):
    rng = np.random.default_rng(0)
    terms = rng.normal(size=(3, 4000)).astype(np.float32)
    happened = (rng.random(4000) < special.expit([0.8, -0.5, 0.3] @ terms)) * 1.0

    def loss(beta):
        return (
            10 * beta @ beta - stats.bernoulli.logpmf(happened, special.expit(beta @ terms)).sum()
        )

    best = optimize.minimize(loss, np.zeros(3), bounds=[(least, None)] * 3).x
    problem = RegressionData(terms, special.expit, happened[None], np.ones((1, 4000)))
    prior = CoefficientPrior(np.full((1, 3), 20.0), np.full((1, 3), least))
    assert improved(problem, prior, np.zeros((1, 3)), 10)[0] == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("periods", [1, 30, 240, 777])
def test_discounted_sums(periods):
    values, keep = np.random.default_rng(periods).uniform(0.5, 1, (2, periods, 3))
    total, expected = 0, []
    for value, share in zip(values, keep, strict=True):
        total = total * share + value
        expected.append(total)
    np.testing.assert_allclose(discounted(values, keep), expected, rtol=1e-5)


def test_a_day_is_left_out_of_its_own_weekday_sum():
    expected = [
        sum(0.5 ** (abs(s - t) / 7 - 1) * VALUES[s, 0] for s in range(t % 7, 17, 7) if s != t)
        for t in range(24)
    ]
    assert other_weeks(VALUES, 7, 0.5)[:, 0] == pytest.approx(expected)


def test_the_same_date_is_found_across_a_leap_year():
    dates = np.datetime64(DAYS.first, "D") + np.arange(1460)
    sources = other_months(DAYS, 12, 0.8, 1400, 60).toarray()[dates == np.datetime64("2024-12-25")][
        0
    ]
    assert dates[:1400][sources > 0].astype(str).tolist() == [f"202{y}-12-25" for y in (1, 2, 3)]


@pytest.mark.parametrize(("least", "mean", "dispersion"), [(8, 10, 2), (30, 10, 4), (1, 0.2, 1.1)])
def test_demand_beyond_a_stock_out(least, mean, dispersion):
    truth = stats.gamma(mean / dispersion, scale=dispersion)
    first, second = (truth.expect(lambda x, n=n: x**n, lb=least, conditional=True) for n in (1, 2))
    found = beyond(*np.array([[least], [mean], [dispersion]], float))
    assert np.ravel(found) == pytest.approx([first, second - first**2], rel=1e-5)


@pytest.mark.parametrize(("periods", "chance"), [(1, 0.3), (2, 0.9), (6, 0.15), (40, 0.02)])
def test_without_doubt_the_number_of_sales_is_binomial(periods, chance):
    sales = np.array([periods * chance])
    zero = 0 * sales
    total = Moments(*[zero] * len(Moments._fields))._replace(
        sales=sales,
        mean=9 * sales,
        chance_squared=chance * sales,
        square=81 * sales,
        variance=4 * sales,
        most_variance=40 * sales,
        symmetry=9 * sales,
    )
    weight, shift, scale, shape = components_of(total, zero, PredictiveParameters())
    truth = stats.binom(periods, chance)
    assert weight[:2, 0] == pytest.approx([truth.pmf(1), truth.sf(1)], abs=1e-3)
    squares = (shift + scale) ** 2 + scale**2 * np.expm1(shape**2)
    assert (weight * squares).sum() == pytest.approx(81 * truth.moment(2) + 4 * sales[0], rel=5e-3)


def test_the_wait_for_a_first_season_is_no_late_launch():
    seasonal, launched = np.tile(np.r_[np.zeros(30), np.full(22, 60)], 2), np.arange(104) // 30
    listed = read(panel_of([seasonal, launched], WEEKS), HistoryParameters()).listed
    assert listed.argmax(axis=0).tolist() == [0, 30]
