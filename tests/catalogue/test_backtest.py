from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import backtest, plan
from newsvendor_cli.core.models.registry import MODELS, model_class


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    sales = rng.negative_binomial(2, rng.uniform(0.1, 0.8, (30, 1)), (30, 24)).astype(float)
    months = pd.date_range("2022-01-01", periods=24, freq="MS").strftime("%Y-%m-%d")
    return pd.DataFrame(sales, pd.Index([f"p{i}" for i in range(30)], name="item"), months)


def test_a_windows_orders_are_those_of_plan_on_the_file_cut_before_it():
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=40)
    rows = [(day, item, rng.integers(1, 6)) for day in days for item in rng.choice([*"abcd"], 5)]
    rows += [(days[20], "a", 500), (days[33], "a", -500), (days[31], "late", 300)]
    log = pd.DataFrame(rows, columns=["date", "item", "qty"]).sort_values("date", kind="stable")
    result = backtest(log, horizon=5, origins=3, service_levels=[0.9], models=list(MODELS))
    assert result.origins == ["2024-01-26", "2024-01-31", "2024-02-05"]
    assert result.windows == {"scored": 13, "unobserved": 0, "unplanned": 2, "stocked_out": 0}
    for (origin, model), window in result.orders.groupby(["origin", "model"]):
        planned = plan(log[log["date"] < origin], horizon=5, service_level=0.9, model=model)
        assert window["item"].tolist() == planned["item"].tolist()
        assert window["order"].tolist() == planned["order"].tolist()


@pytest.mark.parametrize("model", [name for name in MODELS if name not in ("adaptive", "compound")])
def test_origins_that_share_a_chunk_do_not_see_one_another(panel, model, monkeypatch):
    monkeypatch.setattr(model_class(model), "chunk", 12)  # three origins at a time
    panel, horizons = panel[:4].copy(), [1, 1, 2, 3]
    panel.iloc[1, :20] = np.nan
    items = pd.DataFrame({"item": panel.index, "horizon": horizons})
    orders = backtest(panel, items=items, origins=3, service_levels=0.8, models=model).orders
    assert len(orders) >= 11
    for origin, rows in orders.groupby("origin"):
        past = panel.loc[:, panel.columns < origin]
        planned = plan(past, items=items, service_level=0.8, model=model).set_index("item")
        assert rows["order"].tolist() == pytest.approx(planned["order"][rows["item"]].tolist())


def test_history_keeps_only_the_latest_periods(panel):
    result = backtest(panel, horizon=2, origins=1, history=8, service_levels=0.8, models="adaptive")
    planned = plan(panel.iloc[:, -10:-2], horizon=2, service_level=0.8)
    assert result.orders["order"].tolist() == planned["order"].tolist()


def sba(sales, horizon, level):
    size, interval = sales[sales > 0].mean(), len(sales) / np.count_nonzero(sales)
    squared, waited = sales.var(), 0
    for y in sales:
        squared, waited = 0.9 * squared + 0.1 * (y - 0.95 * size / interval) ** 2, waited + 1
        if y:
            size, interval, waited = 0.9 * size + 0.1 * y, 0.9 * interval + 0.1 * waited, 0
    mean = horizon * 0.95 * size / interval
    variance = max(horizon * squared, 1.05 * mean)
    return stats.nbinom.ppf(level, mean**2 / (variance - mean), mean / variance)


def test_the_baselines_follow_their_definitions(panel):
    orders = backtest(panel, horizon=3, origins=1, service_levels=0.9).orders
    for item, rows in orders.groupby("item"):
        past, got = panel.loc[item].to_numpy()[:-3], rows.set_index("model")["order"]
        spread = stats.norm.ppf(0.9) * past.std(ddof=1) * 3**0.5
        assert got["classical"] == stats.poisson.ppf(0.9, 3 * past.mean())
        assert got["classical-normal"] == round(3 * past.mean() + spread)
        sums = np.convolve(past, np.ones(3), "valid")
        assert got["empirical"] == np.quantile(sums, 0.9, method="inverted_cdf")
        assert got["sba"] == sba(past, 3, 0.9)
        assert (rows["demand"] == panel.loc[item].iloc[-3:].sum()).all()


def test_the_summary_follows_from_the_orders(run, panel):
    panel.iloc[0, -1] = np.nan
    panel.to_csv("sales.csv")
    text = run("backtest sales.csv --horizon 2 --origins 3 --price 10 --cost 6 --out b").stdout
    assert "1 with an unobserved period" in text
    orders = pd.read_csv("b/orders.csv")
    assert list(orders) == ["item", "origin", "model", "service_level", "order", "demand"]
    assert len(orders) == 89 * 7 * 4
    level, order, demand = (orders[key] for key in ("service_level", "order", "demand"))
    sold = np.minimum(order, demand)
    means = orders.assign(
        cost=level * (demand - sold) + (1 - level) * (order - sold),
        achieved_service=demand <= order,
        fill_rate=sold / demand.mean(),
        profit=10 * sold - 6 * order,
    ).groupby(["model", "service_level"], sort=False)
    summary = pd.read_csv("b/summary.csv")
    scores = ["cost", "achieved_service", "fill_rate", "profit"]
    np.testing.assert_allclose(summary[scores], means[scores].mean())
    costs, savings = summary.groupby("model")["cost"].sum(), pd.read_csv("b/savings.csv")
    expected = 1 - costs[savings["model"]].to_numpy() / costs[savings["baseline"]].to_numpy()
    np.testing.assert_allclose(savings["saving"], expected)
    assert savings["saving"].between(savings["lower"], savings["upper"]).all()
    assert Path("b/cost.png").exists() and Path("b/service.png").exists()


def test_the_interval_is_students_over_items_with_room_for_unseen_losses(panel):
    result = backtest(panel, origins=8, service_levels=0.5, models=["sba", "classical"])
    cells = result.orders.assign(cost=lambda t: (t["order"] - t["demand"]).abs() / 2)
    costs = cells.pivot(index=["item", "origin"], columns="model", values="cost")
    gain = costs["classical"] - costs["sba"]
    low, high = stats.ttest_1samp(gain.groupby("item").sum(), 0).confidence_interval()
    half = np.hypot(30 * (high - low) / 2, 12 * (gain[gain != 0] ** 2).mean() ** 0.5)
    expected = (gain.sum() + np.array([-half, half])) / costs["classical"].sum()
    np.testing.assert_allclose([*result.savings.loc[0, ["lower", "upper"]]], expected)


def test_stock_outs_are_counted_and_a_model_with_no_answer_is_left_out(panel):
    in_stock = pd.DataFrame(True, panel.index, panel.columns)
    in_stock.iloc[:4, -1] = in_stock.iloc[:, -5] = False
    result = backtest(panel, in_stock=in_stock, horizon=3, origins=1, history=2)
    assert result.windows["stocked_out"] == 4
    assert "empirical" not in set(result.summary["model"])
    assert any("empirical gave no order" in note for note in result.notes)


def test_too_many_origins_are_refused_with_the_most_that_fit(run, panel):
    panel.to_csv("sales.csv")
    assert "--origins 7" in run.refusal("backtest sales.csv --horizon 3 --origins 8")
