"""Each mechanism, on simulated sales whose truth is known."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli.core.models.adaptive.parameters import CommonParameters
from tests.core.models.adaptive.cases import (
    DAYS,
    LEVELS,
    MONTHS,
    WEEKS,
    cost,
    fitted,
    forecast,
    items_noted,
    mean_of,
    orders_of,
    panel_of,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("periods", "horizon"), [(8, 2), (52, 4)])
def test_on_the_papers_own_model_it_costs_within_two_percent(rng, periods, horizon):
    rates = rng.lognormal(1, 1.2, 600)
    sales = rng.poisson(rates[:, None], (600, periods))
    demand = rng.poisson(rates * horizon, (100, 600))
    shape, chance = sales.sum(axis=1) + 1e-9, periods / (periods + horizon)
    papers = [stats.nbinom.ppf(level, shape, chance) for level in LEVELS]
    assert cost(orders_of(panel_of(sales), horizon), demand) < 1.02 * cost(papers, demand)


def test_lumpy_items_get_the_service_that_was_asked(rng):
    shapes = rng.choice([0.5, 2, 20], 900)
    truth = stats.nbinom(shapes, shapes / (shapes + 40))
    panel = panel_of(truth.rvs((50, 900), random_state=rng).T)
    service = truth.cdf(forecast(panel).demand.quantile(0.9).stock)
    for shape in (0.5, 2, 20):
        assert service[shapes == shape].mean() == pytest.approx(0.9, abs=0.02)


def test_the_level_follows_a_jump_a_launch_and_a_death(rng):
    histories = [[20] * 40 + [60] * 12, [0] * 44 + [60] * 8, [60] * 40 + [0] * 12]
    jumped, launched, dead = (mean_of(panel_of(rng.poisson(rates)))[0] for rates in histories)
    assert jumped == pytest.approx(60, rel=0.2)
    assert launched == pytest.approx(60, rel=0.1)
    assert dead < 6


def test_the_zeros_before_a_slow_sellers_first_sale_still_count():
    sales = np.zeros(60)
    sales[[29, 44, 59]] = 1
    assert mean_of(panel_of(sales)) == pytest.approx(3 / 60, rel=0.5)  # 3 in 31 without them


def test_a_wandering_level_widens_long_horizons_more_than_a_steady_one(rng):
    def growth(rates):
        panel = panel_of(rng.poisson(rates))
        near, far = (forecast(panel, horizon).demand for horizon in (1, 9))
        return (
            (far.quantile(0.9).stock - far.mean) / (near.quantile(0.9).stock - near.mean)
        ).mean()

    steady = np.full((100, 80), 200.0)
    assert growth(steady) == pytest.approx(np.sqrt(9), rel=0.2)
    assert growth(steady * np.exp(rng.normal(0, 0.08, steady.shape).cumsum(axis=1))) > 6


def test_a_wandering_level_is_less_sure_the_further_ahead_it_is(rng):
    rates = 200 * np.exp(rng.normal(0, 0.05, (400, 60)).cumsum(axis=1))
    window = forecast(panel_of(rng.poisson(rates)), 30).window
    near, far = ((d.quantile(0.9).stock / d.mean - 1).mean() for d in (window(0, 4), window(26, 4)))
    assert far > 1.3 * near


def test_a_short_history_allows_for_larger_sales_than_it_has_seen(rng):
    sales = np.ceil(rng.lognormal(2, 1, (600, 1010)))
    past, future = sales[:, :10], sales[:, 10:].T
    demand = forecast(panel_of(past)).demand
    assert (future > demand.quantile(0.999).stock).mean() < 0.002


def test_one_freak_sale_has_little_pull(rng):
    sales = rng.poisson(10, 52).astype(float)
    usual = forecast(panel_of(sales)).demand.quantile(0.9).stock
    sales[40] = 50_000
    assert forecast(panel_of(sales)).demand.quantile(0.9).stock < 1.6 * usual


def test_thin_items_borrow_from_the_rest(rng):
    panel = panel_of(rng.poisson(0.3, (1500, 6)))
    sold = panel.sales.any(axis=1)
    pooled, alone = mean_of(panel)[sold], panel.sales.mean(axis=1)[sold]
    assert np.abs(pooled - 0.3).mean() < np.abs(alone - 0.3).mean() / 2


def test_blanks_and_empty_shelves_are_not_zeros():
    sales = np.array([12.0, 9, 11, 10, 8, 10, 0, 0, 0, 0])
    empty = (sales == 0)[None]
    blank = mean_of(panel_of(np.where(empty, np.nan, sales)))
    assert blank == pytest.approx(10, rel=0.05)
    assert mean_of(panel_of(sales, sold_out=empty)) == blank


@pytest.mark.parametrize("periods", [1, 3, 200])
def test_an_item_that_always_sells_out_gets_more_stock_but_not_without_bound(periods):
    sales = np.full((1, periods), 10.0)
    assert 12 < mean_of(panel_of(sales, sold_out=sales > 0)) < 30


def test_stock_out_flags_recover_most_of_what_censoring_hides(rng):
    rates = rng.lognormal(2.5, 0.7, (300, 1))
    wanted = rng.poisson(rates * rng.gamma(4, 1 / 4, (300, 140)))
    past, future = wanted[:, :40], wanted[:, 40:].T
    stock = np.ceil(rates * rng.uniform(0.8, 1.3, past.shape))
    sales = np.minimum(past, stock)
    panels = panel_of(past), panel_of(sales, sold_out=past >= stock), panel_of(sales)
    ideal, flagged, ignored = (cost(orders_of(panel), future) for panel in panels)
    assert flagged - ideal < (ignored - ideal) / 3


def test_weekdays_are_shared_and_a_closed_day_needs_no_stock(rng):
    week = np.array([1, 1, 1, 1, 2, 3, 0])
    sales = rng.poisson(0.5 * np.resize(week, 63), (300, 63))
    friday, saturday, sunday = (forecast(panel_of(sales[:, :days], DAYS)) for days in (60, 61, 62))
    assert friday.demand.mean.mean() == pytest.approx(1.0, rel=0.1)
    assert saturday.demand.mean.mean() == pytest.approx(1.5, rel=0.1)
    assert not sunday.demand.quantile(0.999).stock.any()
    assert len(items_noted(sunday, "closed")) == 300


def test_an_item_can_keep_its_own_week(rng):
    weeks = np.ones((40, 7))
    weeks[:10, 0] = 4
    means = mean_of(panel_of(rng.poisson(20 * np.tile(weeks, 10)), DAYS))
    assert means[:10] == pytest.approx(80, rel=0.15)
    assert means[10:] == pytest.approx(20, rel=0.2)


def test_a_holiday_break_is_not_the_death_of_every_item(rng):
    sales = rng.poisson(8, (50, 84))
    sales[:, -21:] = 0
    result = forecast(panel_of(sales, DAYS), 7)
    assert result.demand.mean.mean() == pytest.approx(56, rel=0.05)
    assert len(items_noted(result, "reopens")) == 50


def test_a_date_closed_every_year_is_foreseen(rng):
    dates = np.datetime64("2021-01-04") + np.arange(1085)  # to 24 December 2023
    sales = rng.poisson(8, (6, len(dates))) * ~np.char.endswith(dates.astype(str), "12-25")
    means = mean_of(panel_of(sales, DAYS), [1, 1, 1, 2, 2, 2])
    assert not means[:3].any()
    assert means[3:] == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize(("calendar", "year"), [(MONTHS, 12), (WEEKS, 52)])
def test_the_yearly_peak_is_foreseen(rng, calendar, year):
    season = np.where(np.arange(year) == year - 1, 2.5, 1)
    sales = rng.poisson(6 * np.tile(season, 3), (150, 3 * year))
    assert mean_of(panel_of(sales[:, :-1], calendar)).mean() == pytest.approx(15, rel=0.1)
    assert mean_of(panel_of(sales, calendar)).mean() == pytest.approx(6, rel=0.1)


def test_no_season_is_read_into_noise(rng):
    sales, futures = rng.poisson(6, (60, 40)), rng.poisson(6, (2000, 60))
    dated, undated = (orders_of(panel) for panel in (panel_of(sales, MONTHS), panel_of(sales)))
    assert cost(dated, futures) < 1.01 * cost(undated, futures)


def test_two_sales_a_year_apart_are_no_season():
    sales = np.zeros(36)
    sales[[12, 24]] = 40, 50
    assert mean_of(panel_of(sales, MONTHS)) == pytest.approx(sales.mean(), rel=0.5)


@pytest.mark.parametrize(("periods", "quiet"), [(70, 4), (110, 6)])
def test_one_quiet_spell_a_year_ago_is_no_season(rng, periods, quiet):
    sales = rng.poisson(20, (30, periods))
    sales[0, -53:][:quiet] = 0
    assert mean_of(panel_of(sales, WEEKS))[0] == pytest.approx(20, rel=0.15)


def test_a_wave_of_launches_says_nothing_about_the_older_items(rng):
    launches = np.where(np.arange(200) < 60, 0, 24)[:, None]
    means = mean_of(panel_of(rng.poisson(20 * (np.arange(30) >= launches))))
    assert means[:60].mean() == pytest.approx(20, rel=0.03)


def test_a_weekday_seen_once_allows_for_the_luck_of_that_day(rng):
    served = []
    for _ in range(40):
        rates = 100 * np.resize([1, 2, 1, 1, 1, 3, 1], 9) * rng.lognormal(0, 0.17, 9)
        orders = forecast(panel_of(rng.poisson(rates[:8], (8, 8)), DAYS)).demand.quantile(0.9)
        served.append(stats.poisson.cdf(orders.stock, rates[8]))
    assert np.mean(served) == pytest.approx(0.9, abs=0.1)


def test_a_week_that_was_busy_for_all_items_is_not_read_as_growth_in_each(rng):
    sales = rng.poisson([20, 20, 20, 20, 20, 50, 20, 20], (300, 8))
    demand = forecast(panel_of(sales)).demand
    assert demand.mean.mean() == pytest.approx(sales.mean(), rel=0.05)
    # Another such week may come, so the order is above that for a steady rate.
    assert demand.quantile(0.9).stock.mean() > stats.poisson.ppf(0.9, demand.mean.mean())


def test_a_rise_that_no_single_item_shows_is_seen_in_the_catalogue(rng):
    sales = rng.poisson(np.where(np.arange(40) < 32, 0.2, 0.4), (1000, 40))
    assert mean_of(panel_of(sales)).mean() == pytest.approx(0.4, rel=0.15)


def test_the_common_factor_follows_a_shared_rise_sooner_than_the_items_would(rng):
    panel = panel_of(rng.poisson(np.where(np.arange(40) < 36, 0.2, 0.5), (1000, 40)))
    apart = fitted(panel, common=CommonParameters(least_items=2000)).predict(panel, np.ones(1000))
    assert 1.1 * apart.demand.mean.mean() < mean_of(panel).mean() < 0.5
