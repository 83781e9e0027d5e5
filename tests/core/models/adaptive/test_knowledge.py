"""What the planner knows: drivers, holidays, stores, groups, like items and priors."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli.core.decision import stock_for_fill_rate
from newsvendor_cli.core.panel import Driver
from tests.core.models.adaptive.cases import (
    DAYS,
    WEEKS,
    cost,
    fitted,
    forecast,
    holiday,
    items_noted,
    mean_of,
    order_of,
    orders_of,
    panel_of,
)

NAN = np.nan
GOOD_FRIDAY = holiday("Good Friday", "2021-04-02", "2022-04-15", "2023-04-07", "2024-03-29")
EPIPHANY = holiday("Epiphany", "2021-01-06", "2022-01-06", "2023-01-06", "2024-01-06")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def driven(rng, rates, ahead=1, calendar=WEEKS, **drivers):
    known = tuple(Driver(name, np.atleast_2d(values) * 1.0) for name, values in drivers.items())
    return panel_of(rng.poisson(rates[:, :-ahead]), calendar, drivers=known)


def test_each_item_has_its_own_lift_and_a_dip_after_it(rng):
    on = rng.random((60, 82)) < 0.15
    on[:, -3:] = False, True, False
    after = np.roll(on, 1, axis=1) & ~on
    rates = 40 * np.where(on, np.linspace(1.5, 4, 60)[:, None], np.where(after, 0.7, 1))
    window = forecast(driven(rng, rates, 2, promotion=on), 2).window
    assert np.abs(window(0, 1).mean / rates[:, -2] - 1).mean() < 0.08
    assert window(1, 1).mean.mean() == pytest.approx(28, rel=0.05)


def test_a_long_promotion_does_not_inflate_the_level_after_it(rng):
    on = np.tile(np.arange(61) % 20 > 15, (20, 1))
    assert mean_of(driven(rng, 30.0 * (1 + 2 * on), promotion=on)).mean() == pytest.approx(
        30, rel=0.07
    )


def test_an_item_never_promoted_borrows_the_lift_and_gets_a_wider_range(rng):
    on = rng.random((80, 61)) < 0.2
    on[:20], on[:, -1] = False, True
    rates = 100 * np.where(on, rng.lognormal(np.log(2), 0.3, (80, 1)), 1)
    result = forecast(driven(rng, rates, promotion=on))
    width = result.demand.quantile(0.9).stock / result.demand.quantile(0.1).stock
    assert result.demand.mean[:20].mean() == pytest.approx(rates[20:, -1].mean(), rel=0.12)
    assert width[:20].min() > 1.3 * np.median(width[20:])
    assert items_noted(result, "driver_out_of_range") == list(range(20))


def test_price_has_an_elasticity_whatever_the_items_price_level(rng):
    change = rng.uniform(0.7, 1.1, (40, 71))
    change[:, -1] = 0.75
    price = change * rng.lognormal(1, 1, (40, 1))
    price[rng.random(price.shape) < 0.03 * (np.arange(71) < 69)] = NAN
    means = mean_of(driven(rng, 50 * change**-2, price=price))
    assert means.mean() == pytest.approx(50 / 0.75**2, rel=0.05)


def test_text_drivers_are_categories(rng):
    sky = np.append(rng.integers(0, 3, 150), [1, 2])[None]
    sales = rng.poisson(np.array([50, 100, 25])[sky[:, :150]], (3, 150))
    panel = panel_of(sales, DAYS, drivers=(Driver("sky", sky * 1.0, ("cloud", "sun", "snow")),))
    window = forecast(panel, 2).window
    assert [window(day, 1).mean.mean() for day in (0, 1)] == pytest.approx([100, 25], rel=0.12)


@pytest.mark.parametrize("items", [5, 200])
def test_useless_drivers_cost_next_to_nothing(rng, items):
    rates = rng.lognormal(2.5, 1, (items, 1)) * np.ones(61)
    noise = {"rain": rng.gamma(1, 5, 61), "deal": rng.random((items, 61)) < 0.2}
    panel = driven(rng, rates, **noise, index=rng.normal(size=(items, 61)))
    futures = rng.poisson(rates[:, 0], (2000, items))
    assert cost(orders_of(panel), futures) < 1.02 * cost(
        orders_of(panel_of(panel.sales, WEEKS)), futures
    )


def test_a_hundred_items_in_the_same_two_weeks_are_not_two_hundred_witnesses(rng):
    """The driver does nothing, but each week is busy or quiet for the whole shop."""
    effects = []
    for _ in range(6):
        sales = rng.poisson(50 * rng.lognormal(0, 0.3, 30), (100, 30))
        fairs = [np.append(np.isin(range(30), [5, 17]), coming)[None] * 1.0 for coming in (0, 1)]
        off, on = (mean_of(panel_of(sales, WEEKS, drivers=(Driver("fair", x),))) for x in fairs)
        effects.append(abs(np.log(on.mean() / off.mean())))
    assert np.mean(effects) < 0.3 / np.sqrt(2) / 3  # a third of the luck in two weeks' mean


def test_a_closed_period_has_no_demand_and_teaches_nothing(rng):
    open_ = np.r_[np.ones(30), np.zeros(10), 0, 0.5]
    result = forecast(driven(rng, 40 * open_[None], 2, open=open_), 2)
    assert result.window(0, 1).quantile(0.999).stock == 0
    assert result.demand.mean == pytest.approx(20, rel=0.15)


def test_a_moving_holiday_and_its_eve_have_their_own_effects(rng):
    days = DAYS.first + np.arange(GOOD_FRIDAY.days[-1] - DAYS.first - 1)
    rates = (
        60 * (1 + np.isin(days + 1, GOOD_FRIDAY.days)) / (1 + 2 * np.isin(days, GOOD_FRIDAY.days))
    )
    panel = panel_of(rng.poisson(rates, (6, len(days))), DAYS, holidays=(GOOD_FRIDAY, EPIPHANY))
    window = forecast(panel, 3).window
    assert [window(day, 1).mean.mean() for day in range(3)] == pytest.approx([120, 20, 60], rel=0.2)


def test_one_store_closes_for_a_holiday_and_another_does_not(rng):
    days = DAYS.first + np.arange(GOOD_FRIDAY.days[2] - DAYS.first)
    stores = np.stack(np.divmod(np.arange(60), 30), axis=1)
    rates = 0.8 * ~(np.isin(days, GOOD_FRIDAY.days) & (stores[:, :1] == 0))
    panel = panel_of(rng.poisson(rates), DAYS, holidays=(GOOD_FRIDAY,), stores=stores)
    result = forecast(panel)
    assert items_noted(result, "closed") == list(range(30))
    assert result.demand.mean[30:].mean() == pytest.approx(0.8, rel=0.2)


def test_a_group_shares_its_season_and_lends_it_to_a_new_item(rng):
    groups = np.arange(202)[:, None] % 2
    season = np.where(np.arange(113) % 52 // 4 == 2, 3, 1)
    sales = rng.poisson(np.where(groups, 0.5 * season, 20), (202, 113)).astype(float)[:, :-1]
    sales[:2] = NAN
    means = mean_of(panel_of(sales, WEEKS, groups=groups))
    assert means[:2] == pytest.approx([20, 1.5], rel=0.2)
    assert [means[2::2].mean(), means[3::2].mean()] == pytest.approx([20, 1.5], rel=0.15)


def test_an_item_starts_like_another_until_its_own_sales_take_over(rng):
    season = np.where(np.arange(163) % 52 // 6 == 1, 4, 1)
    sales = rng.poisson(np.array([[50], [5], [5], [5]]) * season[:-1] ** np.eye(4, 1)).astype(float)
    sales[2], sales[3, :-12] = NAN, NAN
    other = np.where(np.arange(4)[:, None] > 1, sales[0], NAN)
    demand = forecast(panel_of(sales, WEEKS, like=panel_of(other, WEEKS))).demand
    assert demand.mean[2] == pytest.approx(demand.mean[0], rel=0.1)
    assert demand.quantile(0.9).stock[2] > 1.2 * demand.quantile(0.9).stock[0]
    assert demand.mean[3] == pytest.approx(20, rel=0.4)


def test_a_prior_is_updated_as_in_the_papers_model(rng):
    sales = rng.poisson(10, (200, 30)).astype(float)
    sales[0], sales[1, :-2] = NAN, NAN
    mean = np.where(np.arange(200) < 3, 30, NAN)
    orders = order_of(panel_of(sales, prior_mean=mean, prior_sd=mean / 3))
    shape, rate = 9 + np.nansum(sales[:3], axis=1), 0.3 + np.array([0, 2, 30])
    assert orders[:3] == pytest.approx(stats.nbinom.ppf(0.9, shape, rate / (rate + 1)), abs=2)


def test_a_prior_answers_where_no_item_has_a_history():
    panel = panel_of([[NAN] * 3], prior_mean=np.array([50.0]), prior_sd=np.array([20.0]))
    result = fitted(panel).predict(panel, np.full(1, 2.0))
    assert not any(note.items.any() for note in result.unanswered)
    assert result.demand.mean == pytest.approx(100, rel=0.02)


def test_a_promotion_that_sold_beyond_its_forecast_is_no_bulk_order_for_a_plain_week(rng):
    promo = rng.random((100, 105)) < 0.15
    promo[:, -1] = False
    lift = np.where(promo, 10 * rng.lognormal(0, 1.2, promo.shape), 1)
    panel = driven(rng, 20 * lift, promo=promo)
    stock = stock_for_fill_rate(forecast(panel).demand, np.full(100, 0.98))
    assert np.median(stock) < 20 * 10  # what a middling promotion sells


@pytest.mark.parametrize("source", ["prior", "firm prior", "like"])
@pytest.mark.parametrize(
    ("guess", "truth"), [(3, 300), (30, 300), (3, 30_000), (300, 3), (900, 90)]
)
def test_a_guess_gives_way_to_sales_that_plainly_contradict_it(rng, source, guess, truth):
    sales = rng.poisson([[truth], [guess]], (2, 60)).astype(float)
    sales[0, :-5] = NAN
    if source == "like":
        known = {"like": panel_of([sales[1], [NAN] * 60], WEEKS)}
    else:
        mean = np.array([guess, NAN])
        known = {"prior_mean": mean, "prior_sd": mean / (2 if source == "prior" else 10)}
    found = mean_of(panel_of(sales, WEEKS, **known))[0]
    assert found == pytest.approx(sales[0, -5:].mean(), rel=0.1)


def test_a_prior_gives_way_to_weeks_without_a_sale():
    panel = panel_of([0] * 10, WEEKS, prior_mean=np.array([300.0]), prior_sd=np.array([60.0]))
    assert order_of(panel) < 10


def plain_and_best_order(rng, panel, days):
    """For 98% of demand over so many plain days, which are negative binomial with a mean of 6."""
    truth = stats.nbinom(3 * days, 1 / 3).rvs(50_000, random_state=rng)
    best = next(q for q in range(500) if np.minimum(truth, q).sum() >= 0.98 * truth.sum())
    return stock_for_fill_rate(forecast(panel, days).demand, np.full(len(panel), 0.98)), best


@pytest.mark.parametrize("cause", ["promotion", "price", "holiday"])
def test_plain_days_do_not_inherit_the_tail_of_lifted_ones(rng, cause):
    on = np.arange(425) % 45 < 4
    lift = np.where(on, 20 * rng.lognormal(-0.3, 0.8, (12, 425)), 1)
    sales = rng.poisson(6 * rng.gamma(3, 1 / 3, lift.shape) * lift)[:, :420]
    known = {
        "promotion": {"drivers": (Driver("promo", on[None] * 1.0),)},
        "price": {"drivers": (Driver("price", np.where(on, 2.0, 5.0)[None]),)},
        "holiday": {"holidays": (holiday("Fair", *(DAYS.first + np.flatnonzero(on))),)},
    }
    orders, best = plain_and_best_order(rng, panel_of(sales, DAYS, **known[cause]), 5)
    assert best < np.median(orders) < 1.4 * best


def test_hundreds_of_ordinary_sales_leave_little_room_for_an_unseen_bulk_order(rng):
    sales = rng.poisson(6 * rng.gamma(3, 1 / 3, (12, 600)))
    orders, best = plain_and_best_order(rng, panel_of(sales, DAYS), 5)
    assert np.median(orders) == pytest.approx(best, rel=0.15)


def test_a_past_promotion_lifts_the_most_sold_only_if_another_is_coming(rng):
    on = np.tile(np.arange(82) % 9 == 0, (2, 1))
    on[:, -2:] = [[False, False], [False, True]]
    panel = driven(rng, np.where(on, 1000.0, 100), 2, promo=on)
    result = forecast(panel, 2)
    assert result.most_sold[0] == pytest.approx(200, rel=0.25)
    assert result.most_sold_in_a_period[0] == pytest.approx(100, rel=0.35)
    assert result.most_sold_in_a_period[1] == pytest.approx(panel.sales[1].max(), rel=0.1)
    assert result.total_sold.tolist() == panel.sales.sum(axis=1).tolist()


@pytest.mark.parametrize("source", ["prior", "like"])
def test_a_first_sale_as_expected_does_not_overturn_a_guess(rng, source):
    sales = np.vstack([np.r_[np.zeros(103), 50], rng.poisson(50, 104)])
    known = {"prior_mean": np.array([50, NAN]), "prior_sd": np.array([10, NAN])}
    if source == "like":
        known = {"like": panel_of([sales[1], np.full(104, NAN)], WEEKS)}
    assert mean_of(panel_of(sales, WEEKS, **known))[0] == pytest.approx(50, rel=0.1)


def test_zeros_that_a_guess_expects_still_count():
    known = {"prior_mean": np.array([0.1]), "prior_sd": np.array([0.1])}
    assert mean_of(panel_of([0] * 29 + [1], **known)) < 0.1  # the sale alone would raise it


def test_a_window_across_two_unequal_periods_holds_a_part_of_each(rng):
    promo = rng.random((20, 106)) < 0.15
    promo[:, -2:] = False, True
    sales = rng.poisson(np.where(promo, 400, 100))[:, :104]
    panel = panel_of(sales, WEEKS, drivers=(Driver("promo", promo * 1.0),))
    orders = fitted(panel).predict(panel, np.ones(20), start=0.5).demand.quantile(0.95).stock
    assert np.median(orders) == pytest.approx(stats.poisson.ppf(0.95, 250), rel=0.1)


@pytest.mark.parametrize("zeros", [0, 40])
def test_a_first_period_that_began_late_makes_no_bulk_order_of_the_next(rng, zeros):
    since = rng.poisson(140, 6)
    late, whole = (panel_of(np.r_[np.zeros(zeros), first, since], WEEKS) for first in (20, NAN))
    assert order_of(late) == pytest.approx(order_of(whole), rel=0.03)


def test_a_launch_on_the_last_day_of_a_period_leaves_a_guess_standing():
    known = {"prior_mean": np.array([140.0]), "prior_sd": np.array([30.0])}
    assert mean_of(panel_of([0] * 40 + [20], WEEKS, **known)) == pytest.approx(140, rel=0.05)
    assert mean_of(panel_of([0] * 40 + [20] * 4, WEEKS, **known)) < 70


def test_a_new_store_is_not_judged_by_the_weeks_before_it_opened(rng):
    store, product = np.divmod(np.arange(60), 20)
    sales = rng.poisson(20, (60, 104)).astype(float)
    sales[store == 2, :-1] = 0
    mean = mean_of(panel_of(sales, WEEKS, stores=np.c_[store, product]))
    assert mean[store == 2].mean() == pytest.approx(20, rel=0.2)


def test_an_item_that_is_back_borrows_no_more_than_its_usual_sale(rng):
    sales = rng.poisson(30, (400, 100)).astype(float)
    for row, start in enumerate(rng.integers(10, 85, 399), 1):
        sales[row, start : start + rng.integers(3, 12)] = 0
    sales[0, -41:-1] = 0
    assert mean_of(panel_of(sales, WEEKS))[0] < 1.15 * 30


def test_a_driver_that_is_often_zero_has_its_effect_by_its_size(rng):
    rain = rng.exponential(5, (1, 201)) * (rng.random((1, 201)) < 0.6)
    for coming in (0, 3, 12):
        rain[0, -1] = coming
        rates = np.full((20, 1), 60) * (1 + rain / 5) ** -0.5
        assert mean_of(driven(rng, rates, rain=rain)).mean() == pytest.approx(
            rates[0, -1], rel=0.06
        )
