"""Histories whose right order is plain to a planner, alone and among flat items."""

import numpy as np
import pytest

from tests.core.models.adaptive.cases import (
    DAYS,
    MONTHS,
    WEEKS,
    forecast,
    items_noted,
    mean_of,
    order_of,
    panel_of,
)


@pytest.fixture(params=[0, 1])
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture(params=[0, 60], ids=["alone", "among others"])
def among(request, rng):
    def panel(rates, calendar=WEEKS):
        flat = rng.uniform(5, 25, (request.param, 1)) * np.ones(len(rates))
        return panel_of(rng.poisson(np.vstack([rates, flat])), calendar)

    return panel


def test_an_items_own_season_starts_and_ends(among):
    rates = np.tile(np.r_[np.zeros(20), np.full(7, 200), np.zeros(25)], 4)
    assert 750 <= order_of(among(rates[:176]), 4)[0] <= 1400
    assert order_of(among(rates[:132]), 4)[0] <= 60
    assert not items_noted(forecast(among(rates[:170])), "dormant")


@pytest.mark.parametrize(("years", "times"), [(4, 20), (3, 8)])
def test_a_peak_every_december(among, years, times):
    rates = np.tile(np.r_[np.full(11, 10), 10 * times], years + 1)[:-1]
    assert 9.5 * times <= order_of(among(rates, MONTHS))[0] <= 16 * times


@pytest.mark.parametrize(
    ("before", "after", "weeks", "low", "high"),
    [(100, 10, 10, 11, 24), (10, 100, 3, 95, 170), (40, 160, 5, 160, 240), (300, 60, 4, 58, 110)],
)
def test_a_step(among, before, after, weeks, low, high):
    result = forecast(among(np.r_[np.full(45, before), np.full(weeks, after)]))
    assert low <= result.demand.quantile(0.9).stock[0] <= high
    assert items_noted(result, "recent_step") == [0]


@pytest.mark.parametrize(
    ("sales", "low", "high"),
    [([200, 150, 400, 250, 300, 6, 2, 4, 5], 5, 45), ([2, 3, 1, 2, 4, 2, 90, 120, 100], 100, 700)],
)
def test_a_step_in_the_size_of_rare_sales(sales, low, high):
    history = np.zeros(72)
    history[4::8] = sales
    result = forecast(panel_of(history, MONTHS), 12)
    assert low <= result.demand.quantile(0.95).stock[0] <= high
    assert items_noted(result, "recent_step") == [0]


def test_items_that_have_never_sold_are_not_stocked_because_others_started(rng):
    # The file holds the items that sold in the end, so its launches say nothing about the rest.
    waits = rng.geometric(0.03, (1500, 1))
    sales = rng.poisson(40 * (np.arange(40) >= waits))
    assert order_of(panel_of(sales, WEEKS), 2, 0.98)[~sales.any(axis=1)].max() <= 1


@pytest.mark.parametrize(("first", "slope", "weeks"), [(100, 10, 52), (900, -8, 70), (50, 20, 30)])
def test_steady_growth_and_decline(among, first, slope, weeks):
    rates = first + slope * np.arange(weeks + 12)
    result = forecast(among(rates[:weeks]), 12)
    assert result.demand.quantile(0.5).stock[0] == pytest.approx(rates[weeks:].sum(), rel=0.07)
    assert not items_noted(result, "recent_step")


def test_a_dead_item_gets_next_to_nothing(among):
    result = forecast(among(np.r_[np.full(50, 20), np.zeros(30)]), 4)
    assert result.demand.quantile(0.95).stock[0] <= 2
    assert items_noted(result, "dormant") == [0]


def test_one_large_item_moves_no_other(rng):
    rates = np.vstack([np.full((5, 104), 50), 100 * 1.045 ** np.arange(104)])
    assert 109 <= np.median(order_of(panel_of(rng.poisson(rates), WEEKS), 2)) <= 124
    rates[-1] = 5000 * (1 + 0.8 * np.sin(np.arange(104) / 8.3 + 1.5))
    assert 109 <= np.median(order_of(panel_of(rng.poisson(rates), WEEKS), 2)) <= 124


@pytest.mark.parametrize(("sales", "horizon"), [(5, 1), (1, 1), (240, 1), (12, 4)])
def test_a_standing_order(sales, horizon):
    order = order_of(panel_of([sales] * 52, WEEKS), horizon)
    assert sales * horizon <= order <= sales * horizon * 1.05 + 1


def test_one_item_is_never_sold_on_a_sunday(among):
    rates = np.resize([60, 60, 60, 60, 60, 60, 0], 90)
    assert order_of(among(rates, DAYS), level=0.99)[0] == 0


@pytest.mark.parametrize(
    ("horizon", "level", "boxes"), [(1, 0.8, 0), (1, 0.92, 1), (3, 0.8, 1), (3, 0.98, 2)]
)
def test_a_full_box_or_nothing(rng, horizon, level, boxes):
    sales = 100 * (rng.random((200, 60)) < 0.15)
    order = np.median(order_of(panel_of(sales, MONTHS), horizon, level))
    assert order == pytest.approx(100 * boxes, rel=0.15)


def test_rare_bulk_orders_count_only_in_the_far_tail(rng):
    sales = rng.poisson(5, (200, 104)) + 100 * (rng.random((200, 104)) < 0.03)
    demand = forecast(panel_of(sales, WEEKS)).demand
    assert 8 <= np.median(demand.quantile(0.9).stock) <= 9
    assert 85 <= np.median(demand.quantile(0.99).stock) <= 125


def test_eight_days_show_a_shared_weekday(rng):
    week = np.array([1, 3, 1, 1, 1, 1, 1])
    means = mean_of(panel_of(rng.poisson(10 * np.resize(week, 8), (100, 8)), DAYS))
    assert means.mean() == pytest.approx(30, rel=0.2)


def test_paydays(rng):
    dates = np.datetime64(DAYS.first, "D") + np.arange(240)
    rates = np.where(dates - dates.astype("datetime64[M]") < np.timedelta64(2, "D"), 20, 10)
    means = mean_of(panel_of(rng.poisson(rates, (30, 240)), DAYS))  # for 1 September
    assert means.mean() == pytest.approx(20, rel=0.15)


def test_a_horizon_into_a_season_never_seen_is_noted(rng):
    sales = rng.poisson(9, (2, 60))
    assert items_noted(forecast(panel_of(sales[:, :26], WEEKS), [2, 13]), "unseen_season") == [1]
    assert not items_noted(forecast(panel_of(sales, WEEKS), 13), "unseen_season")
