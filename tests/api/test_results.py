import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import newsvendor_cli as nv
from newsvendor_cli import InputError, solve

MONEY = {"unit_profit": 9, "unit_loss": 1}
SALES = pd.DataFrame(
    {"sku": ["a", "b"], "2025-01": [1, 20], "2025-02": [0, 25], "2025-03": [2, 30]}
)


@pytest.mark.parametrize(
    "call",
    [
        lambda u: solve(mean=3, unit_profit=u, unit_loss=1),
        lambda u: solve(mean=np.arange(100.0), service_level=1 / u),
        lambda u: nv.compare(sales=[1, 4], unit_profit=u, unit_loss=1),
        lambda u: nv.simulate(mean=3, unit_profit=u, unit_loss=1),
        lambda u: nv.replicate(sample_sizes=[5], replications=9, unit_profit=u, unit_loss=1),
        lambda u: nv.backtest(SALES, origins=1, models=["sba"], service_levels=[1 / u]),
        lambda u: nv.explain(SALES, "b", service_level=1 / u),
    ],
)
def test_results_compare_by_value_and_show_briefly(call):
    assert call(9) == call(9) != call(2)
    assert len(repr(call(9))) < 250


def test_a_batch_is_a_table():
    batch = solve(mean=np.array([3.0, 0]), **MONEY)
    table = pd.DataFrame(batch.to_dict())
    assert table["order"].tolist() == [stats.poisson.ppf(0.9, 3), 0]
    assert [bool(text) for text in table["notes"]] == [False, True]
    assert batch.note_codes == ["no_demand"]
    both = nv.compare(arrivals=[20, 2], elapsed=10, horizon=15, **MONEY).to_frame()
    assert both.loc[0, ["bayesian_order", "classical_order"]].tolist() == [41, 37]


@pytest.mark.parametrize(
    ("settings", "oracle"),
    [
        ({"arrivals": 20, "elapsed": 10, "horizon": 15}, stats.nbinom(20, 0.4)),
        ({"model": "normal", "mean": 30, "sd": 8}, stats.norm(30, 8)),
        ({"model": "gamma", "mean": 30, "sd": 15}, stats.gamma(4, scale=7.5)),
        ({"model": "uniform", "low": 10, "high": 50}, stats.uniform(10, 40)),
        (
            {"model": "lognormal", "mean": 30, "sd": 30},
            stats.lognorm(np.log(2) ** 0.5, 0, 30 / 2**0.5),
        ),
        ({"model": "normal", "sales": [20, 30, 40]}, stats.t(2, 30, 10 * (4 / 3) ** 0.5)),
        ({"model": "exponential", "sales": [20, 30, 40]}, stats.betaprime(1, 3, scale=90)),
    ],
)
def test_the_predictive_distribution(settings, oracle):
    demand, x = solve(**settings, **MONEY).demand, np.array([-1, 1, 12, 30, 30.5, 55])
    mass = "pdf" if demand.continuous else "pmf"
    assert_allclose(getattr(demand, mass)(x), getattr(oracle, mass)(x), atol=1e-14)
    assert_allclose(demand.cdf(x), oracle.cdf(x), atol=1e-14)
    assert demand.quantile(0.7) == pytest.approx(oracle.ppf(0.7))
    assert (demand.draws(4000) <= 30).mean() == pytest.approx(oracle.cdf(30), abs=0.035)
    with pytest.raises(InputError, match=f"Use {mass}"):
        (demand.pmf if demand.continuous else demand.pdf)(1)


def test_the_distribution_of_a_batch():
    demand = solve(mean=[3, 40], **MONEY).demand
    assert_allclose(demand.pmf([[3], [40]]), stats.poisson.pmf([[3], [40]], [3, 40]), atol=1e-14)
    assert_allclose(demand.draws(500).mean(axis=0), [3, 40], rtol=0.1)


def test_explain_agrees_with_plan_and_the_command(run):
    SALES.to_csv("s.csv", index=False)
    why = nv.explain(SALES, "b", **MONEY)
    assert why.solution.order == nv.plan(SALES, **MONEY)["order"][1]
    assert why.history.tolist() == [20, 25, 30]
    assert f"{why}\n" == run("plan s.csv --explain b --unit-profit 9 --unit-loss 1").stdout


def test_configs_load_as_keywords(root):
    assert nv.load_config(root / "configs/worked_example.yaml")["arrivals"] == 20
    assert "arrivals" not in nv.load_config(root / "configs/worked_example.yaml", "replicate")


def test_plots_draw_on_the_axes_given():
    ax = Figure().subplots()
    assert nv.plot_profit(solve(mean=30, **MONEY), ax) is ax
    stock, profit = ax.lines[0].get_data()
    assert stock[profit.argmax()] == stats.poisson.ppf(0.9, 30)
    with pytest.raises(InputError, match="one item"):
        nv.plot_demand(solve(mean=[3, 4], **MONEY), ax)
    with pytest.raises(InputError, match="Solve with cvar"):
        nv.plot_risk(solve(mean=30, **MONEY), ax)
