"""Forecasts move the right way, on random histories of every kind."""

from dataclasses import replace

import numpy as np
import pytest

from newsvendor_cli.core.decision import stock_for_fill_rate
from newsvendor_cli.core.panel import Driver
from tests.core.models.adaptive.cases import (
    MONTHS,
    WEEKS,
    fitted,
    forecast,
    items_noted,
    mean_of,
    order_of,
    panel_of,
)

ROUNDING = 1e-4  # the model works in single precision
LATEST_SALES = (0, 1, 2, 3, 5, 8, 13, 20, 35, 60, 100, 200, 500, 2000)


def histories(rng, items, periods):
    """Steady, lumpy, rare, drifting and newly launched items, with a few bulk orders."""
    drift = np.exp(rng.normal(0, rng.choice([0, 0.1], (items, 1)), (items, periods)).cumsum(axis=1))
    shape = rng.choice([0.5, 3, 100], (items, 1))
    rates = rng.lognormal(1.5, 1.5, (items, 1)) * drift * rng.gamma(shape, 1 / shape, drift.shape)
    sales = rng.poisson(rates) * (rng.random(drift.shape) < rng.choice([0.1, 0.5, 1], (items, 1)))
    sales *= np.where(rng.random(drift.shape) < 0.02, 15, 1)
    return sales * (np.arange(periods) >= rng.integers(-2 * periods, periods, (items, 1))) * 1.0


def assert_rising(results):
    """Each item's mean never falls from one forecast to the next, unless either has a step."""
    means = np.array([result.demand.mean for result in results])
    stepped = np.zeros(means.shape, bool)
    for row, result in enumerate(results):
        stepped[row, items_noted(result, "recent_step")] = True
    falls = means[1:] < means[:-1] * (1 - ROUNDING)
    assert not np.argwhere(falls & ~stepped[1:] & ~stepped[:-1]).tolist()
    assert (means[-1] > means[0]).mean() > 0.9


def with_latest(panel, sale, rows=slice(None)):
    sales = panel.sales.copy()
    sales[rows, -1] = sale
    return replace(panel, sales=sales)


@pytest.mark.parametrize("periods", [2, 3, 8, 30, 120])
@pytest.mark.parametrize("prior", [np.nan, 6], ids=["plain", "with a prior"])
def test_raising_the_latest_sale_never_lowers_the_next_mean(periods, prior):
    sales = histories(np.random.default_rng(periods), 400, periods)
    panel = panel_of(sales, prior_mean=np.full(400, prior), prior_sd=np.full(400, 4))
    model = fitted(panel)
    assert_rising([model.predict(with_latest(panel, sale), np.ones(400)) for sale in LATEST_SALES])


@pytest.mark.parametrize("seed", range(12))
def test_nor_does_it_when_the_model_is_fitted_again(seed):
    rng = np.random.default_rng(seed)
    sales = histories(rng, rng.choice([1, 5, 80]), rng.choice([6, 20, 50]))
    results = [forecast(with_latest(panel_of(sales), sale, 0)) for sale in LATEST_SALES]
    means = np.array([r.demand.mean[0] for r in results if 0 not in items_noted(r, "recent_step")])
    assert (means[1:] >= means[:-1] * (1 - ROUNDING)).all()


@pytest.mark.parametrize(("periods", "calendar"), [(3, WEEKS), (12, WEEKS), (40, MONTHS)])
@pytest.mark.parametrize("others", [0, 10, 300])
def test_a_never_sold_item_gets_no_more_than_one_that_sold_once(periods, calendar, others):
    rest = histories(np.random.default_rng(others), others, periods) * 20
    panel = panel_of(np.vstack([np.zeros(periods), np.eye(periods), rest]), calendar)
    demand = forecast(panel, 3).demand
    fill = stock_for_fill_rate(demand, np.full(len(panel), 0.95))
    for figure in (demand.mean, demand.quantile(0.9).stock, demand.quantile(0.99).stock, fill):
        assert figure[0] <= figure[1 : periods + 1].min()
    assert demand.mean[0] > 0


def priced(sales, past, coming):
    price = np.column_stack([past, np.broadcast_to(coming, len(past))])
    return panel_of(sales, WEEKS, drivers=(Driver("Unit price", price),))


@pytest.mark.parametrize("items", [1, 100])
@pytest.mark.parametrize("effect", [0.4, 2.5])
def test_a_price_that_has_barely_moved_teaches_nothing(items, effect):
    rng = np.random.default_rng(items)
    lower = rng.random((items, 40)) < 0.2
    sales, past = rng.poisson(20 * np.where(lower, effect, 1)), np.where(lower, 49.8, 49.9)
    usual = mean_of(priced(sales, past, 49.9))
    for coming in (35, 66):
        assert mean_of(priced(sales, past, coming)) == pytest.approx(usual, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_without_evidence_a_higher_price_never_raises_an_order(seed):
    rng = np.random.default_rng(seed)
    items = rng.choice([1, 20])
    sales = rng.poisson(30 * rng.gamma(5, 1 / 5, (items, 30)))
    past = 10 * rng.uniform(0.9, 1.1, (items, 30))
    panels = [priced(sales, past, coming) for coming in (7, 9, 10, 11, 13, 20)]
    means = np.array([mean_of(panel) for panel in panels])
    assert (means[1:] <= means[:-1] * (1 + ROUNDING)).all()
    assert (order_of(panels[-1]) <= order_of(panels[2])).all()


def test_strong_evidence_lets_a_higher_price_raise_demand():
    rng = np.random.default_rng(0)
    past = 10 * rng.uniform(0.7, 1.3, (5, 80))
    sales = rng.poisson(20 * past)
    assert mean_of(priced(sales, past, 12)) == pytest.approx(240, rel=0.1)


def test_sparse_items_are_seldom_stocked_far_beyond_all_that_they_have_sold():
    rng = np.random.default_rng(0)
    sizes = np.ceil(rng.lognormal(rng.normal(1, 1.2, (1500, 1)), 0.8, (1500, 48)))
    sales = sizes * (rng.random(sizes.shape) < 0.08)
    stock = stock_for_fill_rate(forecast(panel_of(sales)).demand, np.full(1500, 0.95))
    assert (stock > 3 * sales.max(axis=1) + 2).mean() < 0.1
