"""What every model must do, whatever its mathematics."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.core.notes import noted
from newsvendor_cli.core.panel import Panel, Purchases

HORIZON = np.array([1.0, 2, 3, 1, 2, 3])
LEVELS = (0.1, 0.5, 0.9, 0.99)


@pytest.fixture(params=MODELS)
def model(request):
    return model_class(request.param)(request.param)


def panel_of(sales, sold_out=None):
    sales = np.array(sales, float)
    item, period = np.nonzero(sales > 0)
    purchases = Purchases(item, period, sales[item, period])
    return Panel(sales, np.ones(sales.shape[1]), sold_out, purchases=purchases)


@pytest.fixture
def panel():
    means = np.array([0.5, 2, 5, 9, 20, 3])[:, None]
    return panel_of(np.random.default_rng(0).poisson(means, (6, 20)))


def quantiles(demand):
    return np.array([demand.quantile(level).stock for level in LEVELS])


def test_it_gives_each_item_a_distribution(model, panel):
    fitted = model.fit(panel)
    for forecast in (fitted.predict(panel, HORIZON), fitted.classical(panel, HORIZON)):
        assert not noted(forecast.unanswered, 6).any()
        assert_allclose(forecast.demand.mean, HORIZON * panel.sales.mean(axis=1), rtol=0.5)
        assert (np.diff(quantiles(forecast.demand), axis=0) >= 0).all()
    assert len(fitted.explain(panel, HORIZON)) == 6


def test_an_item_is_the_same_alone_and_in_another_process(model, panel):
    fitted = model.fit(panel)
    together = quantiles(fitted.predict(panel, HORIZON).demand)
    sent = pickle.loads(pickle.dumps(fitted))
    for row in range(6):
        alone = sent.predict(panel.rows(slice(row, row + 1)), HORIZON[row : row + 1])
        returned = pickle.loads(pickle.dumps(alone))
        assert_allclose(quantiles(returned.demand)[:, 0], together[:, row], rtol=1e-9)


def test_the_window_of_the_whole_horizon_is_the_forecast(model, panel):
    forecast = model.fit(panel).predict(panel, HORIZON)
    assert_allclose(quantiles(forecast.window(0 * HORIZON, HORIZON)), quantiles(forecast.demand))


def test_it_treats_stock_outs_as_it_says(model):
    plain = panel_of([[3, 0, 9, 9, 9]])
    flagged = replace(plain, sold_out=np.array([[0, 0, 1, 1, 1]]) > 0)
    told, untold = (model.fit(p).predict(p, np.ones(1)) for p in (flagged, plain))
    assert noted(told.unanswered, 1)[0] == (model.stock_outs == "refused")
    if model.stock_outs == "censored":
        assert told.demand.mean > untold.demand.mean
    elif model.stock_outs == "ignored":
        assert_array_equal(told.demand.mean, untold.demand.mean)


def test_an_awkward_item_stops_no_other(model):
    nan = np.nan
    panel = panel_of([[2, 4, 3, 5], [0, 0, 0, 0], [nan] * 4, [nan, nan, nan, 1], [0.5, 0, 7, 2]])
    forecast = model.fit(panel).predict(panel, np.ones(5))
    assert np.isfinite(quantiles(forecast.demand)).all()
    assert not noted(forecast.unanswered, 5)[0]


def test_its_docstring_gives_a_formula(model):
    assert set(type(model).__doc__) & set("=~·(")


def test_a_model_must_state_its_stock_outs_and_its_counterpart():
    class Silent(Model):
        def forecast(self, panel, horizon):
            raise NotImplementedError

    with pytest.raises(TypeError, match=r"classical.*stock_outs"):
        Silent()


def test_a_later_start_still_gives_the_demand_before_it(model, panel):
    fitted = model.fit(panel)
    from_now = fitted.predict(panel, HORIZON, reach=HORIZON + 4).window(0 * HORIZON, HORIZON)
    before = fitted.predict(panel, HORIZON, start=4).window(0 * HORIZON - 4, HORIZON)
    assert_allclose(quantiles(before), quantiles(from_now), rtol=1e-6)
