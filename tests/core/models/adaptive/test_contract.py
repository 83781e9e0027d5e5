"""What the commands rely on, whatever the sales look like."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli.core.models.adaptive.history import representative
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters
from tests.core.models.adaptive.cases import (
    DAYS,
    MONTHS,
    UNDATED,
    WEEKS,
    awkward,
    fitted,
    forecast,
    mean_of,
    panel_of,
)

NAN = np.nan


def answers(model, panel, horizon):
    demand = model.predict(panel, horizon).demand
    return np.array([demand.mean, *demand.quantile(0.9)])


@pytest.fixture(scope="module")
def catalogue():
    panel = awkward(np.random.default_rng(0))
    return panel, fitted(panel)


def test_an_item_gets_the_same_bits_in_any_chunk(catalogue):
    panel, model = catalogue
    horizon = np.random.default_rng(1).uniform(0, 30, len(panel))
    together = answers(model, panel, horizon)
    for rows in (slice(0, 1), slice(1, 2), slice(7, 8), slice(3, 20), np.array([31, 4, 9])):
        alone = answers(pickle.loads(pickle.dumps(model)), panel.rows(rows), horizon[rows])
        np.testing.assert_array_equal(alone, together[:, rows])


def test_the_layout_in_memory_changes_nothing(catalogue):
    panel, model = catalogue
    by_column = replace(
        panel, sales=np.asfortranarray(panel.sales), sold_out=np.asfortranarray(panel.sold_out)
    )
    horizon = np.full(len(panel), 7.0)
    np.testing.assert_array_equal(
        answers(fitted(by_column), by_column, horizon), answers(model, panel, horizon)
    )


@pytest.mark.parametrize("most", [15, 2000])
def test_the_order_of_the_rows_changes_nothing(most):
    limit = {"history": HistoryParameters(most_items=most)}
    rng = np.random.default_rng(2)
    panel = awkward(rng, 60, 30)
    shuffled = panel.rows(rng.permutation(len(panel)))
    assert pickle.dumps(fitted(shuffled, **limit)) == pickle.dumps(fitted(panel, **limit))


def test_the_sample_is_bounded_and_spans_the_catalogue():
    sales = np.random.default_rng(3).poisson(3, (30_000, 6)).astype(float)
    sales[::2] = 0
    chosen = representative(panel_of(sales), HistoryParameters()).sales
    assert len(chosen) == HistoryParameters().most_items
    assert chosen.mean() == pytest.approx(sales.mean(), rel=0.002)


@pytest.mark.parametrize("calendar", [UNDATED, DAYS, WEEKS, MONTHS], ids=lambda each: each.unit)
@pytest.mark.parametrize("periods", [1, 2, 3, 8, 15, 56])
def test_any_history_gives_a_coherent_distribution(calendar, periods):
    rng = np.random.default_rng(periods)
    scale = np.array([0, 1e-3, 0.37, 1, 1, 1e3, 1e9, NAN])[:, None]
    sales = rng.poisson(rng.gamma(0.5, 6, (len(scale), periods))) * scale
    sales[4, rng.random(periods) < 0.5] = NAN
    sold_out = (rng.random(sales.shape) < 0.3) & ~np.isnan(sales)
    whole = panel_of(sales, calendar, sold_out)
    for panel in (whole, whole.rows(slice(1, 2)), whole.rows(slice(6, 7))):
        demand = forecast(panel, rng.choice([0.3, 1, 2.5, 400], len(panel))).demand
        stocks = []
        for level in (1e-6, 0.5, 0.9, 1 - 1e-9):
            position = demand.quantile(level)
            assert np.isfinite(position).all()
            assert (position.service >= level * (1 - 1e-9)).all()
            np.testing.assert_allclose(demand.at(position.stock), position, rtol=1e-6, atol=1e-9)
            stocks.append(position.stock)
        assert (np.diff(stocks, axis=0) >= 0).all()


@pytest.mark.parametrize("sales", [[3, 0, 9, 4, 0, 2], [0.4, 0, 2.25, 1.1, 0.7, 0]])
def test_draws_follow_the_distribution(sales):
    demand = forecast(panel_of(sales), 2).demand
    draws = demand.draw(np.random.default_rng(4), 200_000)
    stock, service, leftover = np.ravel(demand.quantile(0.8))
    assert draws.mean() == pytest.approx(demand.mean[0], rel=0.01)
    assert (draws <= stock).mean() == pytest.approx(service, abs=0.004)
    assert np.maximum(stock - draws, 0).mean() == pytest.approx(leftover, rel=0.01)


def test_orders_are_fractional_only_with_more_than_a_stray_fraction():
    demand = forecast(panel_of([[2, 3.5, 1, 2], [2, 3.5, 1.2, 2], [0, 0, 0, 0]])).demand
    assert demand.whole.tolist() == [True, False, True]
    assert (demand.quantile(0.9).stock % 1 > 0).tolist() == [False, True, False]


def test_kilograms_and_tonnes_give_the_same_order():
    kilograms = np.random.default_rng(5).gamma(8, 5, 30)
    orders = [forecast(panel_of(kilograms / unit)).demand.quantile(0.9).stock for unit in (1, 1e3)]
    assert orders[0] == pytest.approx(orders[1] * 1e3, rel=0.005)


def test_no_horizon_means_no_demand(catalogue):
    panel, model = catalogue
    mean, stock, service, _ = answers(model, panel, np.zeros(len(panel)))
    assert not mean.any() and not stock.any()
    assert (service == 1).all()


def test_an_item_without_history_looks_like_the_catalogue():
    rng = np.random.default_rng(6)
    rates = rng.gamma(2, 5, 500)
    sales = np.vstack([np.full(20, NAN), rng.poisson(rates[:, None], (500, 20))])
    result = forecast(panel_of(sales))
    assert not result.unanswered
    assert result.demand.mean[0] == pytest.approx(rates.mean(), rel=0.05)
    expected = np.quantile(rng.poisson(rng.gamma(2, 5, 100_000)), 0.9)
    assert result.demand.quantile(0.9).stock[0] == pytest.approx(expected, abs=2)


def test_with_nothing_observed_there_is_no_answer():
    sold_out = np.array([[False, False], [True, True]])
    result = forecast(panel_of([[NAN, NAN], [0, 0]], sold_out=sold_out))
    assert [note.items.tolist() for note in result.unanswered] == [[True, True]]
    assert np.isfinite(result.demand.quantile(0.9)).all()


def test_a_part_period_counts_for_its_share():
    panel = panel_of([70, 70, 70, 70, 20], last=2 / 7)
    assert mean_of(panel) == pytest.approx(70, rel=0.01)


def test_the_means_of_windows_add_up(catalogue):
    panel, model = catalogue
    start, first, second = np.random.default_rng(7).uniform(0, 9, (3, len(panel)))
    window = pickle.loads(pickle.dumps(model.predict(panel, start + first + second).window))
    parts = window(start, first).mean + window(start + first, second).mean
    np.testing.assert_allclose(window(start, first + second).mean, parts, rtol=1e-5, atol=1e-6)


def test_a_sum_holds_the_shared_doubt_about_the_level():
    window = forecast(panel_of([40, 55]), 8).window
    one, eight = (window(0, length).draw(np.random.default_rng(8), 50_000) for length in (1, 8))
    assert eight.var() > 2 * 8 * one.var()


@pytest.mark.parametrize("level", [0.1, 0.5, 0.9, 0.99])
def test_a_longer_horizon_never_lowers_an_order(catalogue, level):
    panel, model = catalogue
    window = model.predict(panel, np.full(len(panel), 30.0)).window
    orders = np.array([window(0, length).quantile(level).stock for length in range(31)])
    assert (np.diff(orders, axis=0) >= 0).all()


def test_a_horizon_of_many_years_is_answered():
    sales = np.random.default_rng(9).poisson(50, 30)
    assert mean_of(panel_of(sales, WEEKS), 1e5) == pytest.approx(5e6, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_the_most_sold_is_that_of_the_best_stretch(seed):
    rng = np.random.default_rng(seed)
    sales = np.where(rng.random((20, 9)) < 0.2, NAN, rng.poisson(3, (20, 9)))
    periods = rng.choice([0.5, 1, 2, 3.5, 9, 12], 20)
    expected = [
        max(np.nansum(row[start : start + int(np.ceil(length))]) for start in range(9))
        for row, length in zip(sales, periods, strict=True)
    ]
    result = forecast(panel_of(sales), periods)
    assert result.most_sold.tolist() == expected
    assert result.most_sold_in_a_period.tolist() == np.nanmax(sales, axis=1).tolist()
    assert result.total_sold.tolist() == np.nansum(sales, axis=1).tolist()


@pytest.mark.parametrize("horizon", [1 / 7, 0.5, 10 / 7, 2.5])
@pytest.mark.parametrize(("mean", "shape"), [(80, 1e9), (5, 1e9), (0.3, 1e9), (40, 3)])
def test_part_of_a_period_has_its_part_of_the_customers(mean, shape, horizon):
    chance = shape / (shape + mean)
    sales = np.random.default_rng(0).negative_binomial(shape, chance, (60, 104))
    demand = forecast(panel_of(sales), horizon).demand
    for level in (0.5, 0.9):
        exact = stats.nbinom.ppf(level, shape * horizon, chance)
        assert np.median(demand.quantile(level).stock) == pytest.approx(exact, 0.1, 1)
