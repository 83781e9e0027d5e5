"""The numerical pieces, against brute force and SciPy."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from newsvendor_cli.core.models.adaptive.distribution import Moments, components_of
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters
from newsvendor_cli.core.models.adaptive.pooling import Cases, CoefficientPrior, improved
from newsvendor_cli.core.models.adaptive.series import truncated_gamma
from newsvendor_cli.core.models.adaptive.sums import by_item, moving, other_months, other_weeks
from tests.core.models.adaptive.cases import DAYS, WEEKS, panel_of

VALUES = np.random.default_rng(0).random((1, 17))


def test_moving_sums():
    assert by_item(moving, VALUES, 5)[0] == pytest.approx(
        np.convolve(VALUES[0], np.ones(5), "same")
    )
    whole = np.convolve(VALUES[0], np.ones(5), "valid")
    assert by_item(partial(moving, full=True), VALUES, 5)[0] == pytest.approx(
        np.pad(whole, 2, "edge")
    )
    assert by_item(partial(moving, full=True), VALUES, 52)[0] == pytest.approx(
        np.full(17, VALUES.sum())
    )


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
    problem = Cases(terms, happened[None], np.ones((1, 4000)), special.expit)
    prior = CoefficientPrior(np.full((1, 3), 20.0), np.full((1, 3), least))
    assert improved(problem, prior, np.zeros((1, 3)), 10)[0] == pytest.approx(best, abs=0.01)


def test_a_day_is_left_out_of_its_own_weekday_sum():
    expected = [
        sum(0.5 ** (abs(s - t) / 7 - 1) * VALUES[0, s] for s in range(t % 7, 17, 7) if s != t)
        for t in range(24)
    ]
    assert by_item(other_weeks, VALUES, 7, 0.5)[0] == pytest.approx(expected)


@pytest.mark.parametrize("cycle", [1, 12])
def test_days_are_matched_by_their_date_across_short_months_and_leap_years(cycle):
    dates = pd.date_range("2021-01-04", periods=1420)
    values = np.random.default_rng(0).random(1400)
    found = by_item(other_months, values[None], 20, 0.8, DAYS, cycle)[0]
    past = pd.Series(values, dates[:1400])
    for day in [*range(0, 1420, 13), dates.get_loc("2024-02-29"), dates.get_loc("2023-01-31")]:
        laps = [lap for lap in range(-24, 25) if lap]
        others = [past.get(dates[day] + pd.DateOffset(months=lap * cycle), 0) for lap in laps]
        assert found[day] == pytest.approx(others @ 0.8 ** (np.abs(laps) - 1), rel=1e-5)


@pytest.mark.parametrize(("least", "mean", "dispersion"), [(8, 10, 2), (30, 10, 4), (1, 0.2, 1.1)])
def test_demand_beyond_a_stock_out(least, mean, dispersion):
    truth = stats.gamma(mean / dispersion, scale=dispersion)
    first, second = (truth.expect(lambda x, n=n: x**n, lb=least, conditional=True) for n in (1, 2))
    found = truncated_gamma(*np.array([[least], [mean], [dispersion]], float))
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
    weight, shift, scale, shape = np.swapaxes(components_of(total, zero, special.ndtr), 0, 1)
    truth = stats.binom(periods, chance)
    assert weight[:2, 0] == pytest.approx([truth.pmf(1), truth.sf(1)], abs=1e-3)
    squares = (shift + scale) ** 2 + scale**2 * np.expm1(shape**2)
    assert (weight * squares).sum() == pytest.approx(81 * truth.moment(2) + 4 * sales[0], rel=5e-3)


def test_the_wait_for_a_first_season_is_no_late_launch():
    seasonal, launched = np.tile(np.r_[np.zeros(30), np.full(22, 60)], 2), np.arange(104) // 30
    listed = History.of(panel_of([seasonal, launched], WEEKS), HistoryParameters()).listed
    assert listed.argmax(axis=1).tolist() == [0, 30]
