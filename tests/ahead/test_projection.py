"""`reorder` run forward on its own forecast."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, reorder_orders, replay
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.loop.projection import strata, with_paths

MONEY = {"model": "poisson", "price": 10, "cost": 6, "holding_cost": 0.3}


def sales(rates, periods=200):
    sold = np.random.default_rng(0).poisson(np.c_[rates], (len(rates), periods))
    weeks = pd.date_range("2022-01-03", periods=periods, freq="7D").strftime("%Y-%m-%d")
    names = pd.Series([f"p{i}" for i in range(len(rates))], name="item")
    return pd.concat([names, pd.DataFrame(sold, columns=weeks)], axis=1)


def by_item(orders, column):
    return orders.projection[column].to_numpy().reshape(len(orders.table), -1)


def test_a_base_stock_policy_has_the_textbook_means():
    history = sales([0.4, 5, 30], periods=1000)
    orders = reorder_orders(history, model="poisson", service_level=0.9, ahead=6)
    rate = history.iloc[:, 1:].mean(axis=1).to_numpy()[:, None]
    level, demand = stats.poisson.ppf(0.9, rate), np.arange(100)
    left = (stats.poisson.pmf(demand, rate) * np.maximum(level - demand, 0)).sum(axis=1)[:, None]
    for column, mean in {
        "closing_stock": left,
        "short": left + rate - level,
        "demand": rate,
    }.items():
        assert np.allclose(by_item(orders, column), mean, rtol=0.03, atol=0.03)
    assert np.allclose(by_item(orders, "order")[:, 1:], level - left, rtol=0.03, atol=0.03)


def test_it_starts_from_todays_order_and_no_unit_goes_missing():
    items = pd.DataFrame(
        {
            "item": ["p0", "p1", "p2"],
            "initial_stock": [4, 0, 9],
            "due_1": [0, 7, 0],
            "review_period": [1, 3, 1],
            "fixed_order": [np.nan, np.nan, 2],
            "max_stock": [np.nan, np.nan, 30],
            "pack_size": [6, 1, 1],
        }
    )
    orders = reorder_orders(sales([3, 8, 30]), items=items, lead_time=1, **MONEY)
    assert list(orders.projection.columns) == [
        *("item", "date", "order", "order_value", "demand", "short", "closing_stock", "stock_value")
    ]
    order, held = by_item(orders, "order"), by_item(orders, "closing_stock")
    assert order.shape == (3, 13)
    assert list(order[:, 0]) == list(orders.table["order"])
    sold = by_item(orders, "demand") - by_item(orders, "short")
    supply = np.cumsum(np.c_[[4, 7, 9], order[:, :-1]], axis=1)
    assert np.allclose(held, supply - np.cumsum(sold, axis=1), atol=0.01)
    assert list(np.flatnonzero(order[1])) == [0, 3, 6, 9, 12]
    assert order[2, 1] > 20  # the fixed order was for today alone
    assert (held[2, :-1] + order[2, :-1] + order[2, 1:] <= 30.001).all()
    assert np.allclose(by_item(orders, "stock_value"), 6 * held, atol=0.001)


@pytest.mark.parametrize(
    "terms", [{}, {"budget": 3500}, {"supplier_minimum": 600}, {"fixed_cost": 15}], ids=str
)
def test_it_agrees_with_a_replay_of_the_same_weeks(terms):
    rates = np.tile([0.5, 2, 6, 20], 30)
    history, terms = sales(rates, periods=110), dict(terms)
    items = history[["item"]].assign(
        initial_stock=np.ceil(2 * rates), price=np.linspace(8, 14, 120)
    )
    if minimum := terms.pop("supplier_minimum", None):
        items = items.assign(supplier=[f"s{i // 8}" for i in items.index], supplier_minimum=minimum)
    terms |= MONEY | {"items": items, "lead_time": 1}
    ahead = pd.DataFrame(reorder_orders(history.iloc[:, :-11], ahead=10, **terms).totals["ahead"])
    played = replay(history, periods=11, policies=["reorder"], **terms)
    weeks = played.by_period[:10]
    assert list(ahead["date"]) == list(weeks["date"])
    assert ahead["order_value"].sum() == pytest.approx(played.summary["purchases"][0], rel=0.05)
    assert ahead["closing_stock"].sum() == pytest.approx(weeks["closing_stock"].sum(), rel=0.1)
    assert abs(ahead["short"].sum() - weeks["short"].sum()) < 0.02 * ahead["demand"].sum()
    assert (ahead["order_value"] <= terms.get("budget", np.inf) + 0.01).all()


def test_later_orders_follow_a_coming_closure():
    history = sales([20], periods=30)
    weeks = pd.date_range("2022-01-03", periods=60, freq="7D")
    calendar = pd.DataFrame({"week": weeks, "open": ~np.isin(np.arange(60), [33, 34])})
    orders = reorder_orders(history, calendar=calendar, drivers="open", service_level=0.9, ahead=7)
    assert list(np.flatnonzero(orders.projection["demand"] == 0)) == [3, 4]
    assert list(np.flatnonzero(orders.projection["order"] == 0)) == [3, 4]


def test_what_expires_is_waste():
    items = pd.DataFrame({"item": ["p0"], "initial_stock": 60, "expires_3": 60})
    orders = reorder_orders(sales([5]), items=items, shelf_life=3, ahead=4, **MONEY)
    ahead = orders.projection
    assert ahead["waste"].sum() == pytest.approx(60 - ahead["demand"][:3].sum(), rel=0.05)


def test_a_model_that_cannot_see_so_far_is_refused():
    short = {"sales": sales([5, 2], periods=8), "model": "empirical", "service_level": 0.9}
    with pytest.raises(InputError, match=r"cannot look 13 weeks ahead.*Lower --ahead"):
        reorder_orders(**short, ahead=13)
    assert reorder_orders(**short, ahead=3).projection["demand"].min() > 0


def test_workers_do_not_change_it():
    items = pd.DataFrame({"item": ["p0", "p1"], "review_period": [1, 2], "initial_stock": 5})
    alone, shared = (
        reorder_orders(sales([3, 8]), items=items, budget=50, ahead=3, workers=count, **MONEY)
        for count in (1, 2)
    )
    pd.testing.assert_frame_equal(alone.projection, shared.projection)


def test_a_sample_of_paths_leaves_no_error_that_items_share():
    panel = Panel(np.full((2000, 50), 2.0), np.ones(50))
    forecast = PoissonModel().predict(panel, np.array([13.0]))
    chances = strata(100_000, 13)
    means = with_paths(lambda: forecast, chances, 13, (0, 0), None)[1] @ chances
    assert len(chances) == 16
    assert np.allclose(means.mean(axis=1), 2, rtol=0.03)


def test_the_command_writes_the_table_and_the_page(run):
    sales([3, 8]).to_csv("sales.csv", index=False)
    command = "reorder sales.csv --model poisson --service-level 0.9 --cost 2 --out o.csv"
    result = run(command, "--projection ahead.csv --ahead 4 --report o.html")
    ahead = pd.read_csv("ahead.csv")
    spend = f"for {ahead['order_value'].sum():,.0f}, and to end with"
    assert len(ahead) == 8
    assert spend in result.stdout
    assert spend in Path("o.html").read_text(encoding="utf-8")
    assert "ahead" not in run.json(command)
    assert "a file of its own" in run.refusal(command, "--projection o.csv")
    assert "sales.csv" in run.refusal(command, "--projection sales.csv")
    assert "from 1 to 366" in run.refusal(command, "--ahead 0")
