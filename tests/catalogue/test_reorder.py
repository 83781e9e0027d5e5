"""`reorder` and `replay`, as a user meets them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from newsvendor_cli import explain_reorder, reorder, replay

COSTS = {"holding_cost": 1, "shortage_cost": 9, "model": "classical"}
FLAGS = "--holding-cost 1 --shortage-cost 9 --model classical"


def weekly(rows):
    sales = pd.DataFrame.from_dict(rows, orient="index").rename_axis("item")
    sales.columns = pd.date_range("2024-01-01", periods=sales.shape[1], freq="7D").strftime("%F")
    return sales.reset_index()


def items(**columns):
    return pd.DataFrame({"item": ["a", "b"], **columns})


STEADY = weekly({"a": [5] * 20, "b": [20] * 20})
NOISY = weekly(dict(zip("ab", np.random.default_rng(0).poisson([[5], [20]], (2, 20)), strict=True)))


@pytest.fixture
def files(run):
    STEADY.to_csv("sales.csv", index=False)
    Path("numbered.csv").write_text("item,period,units\na,1,4\na,2,6\na,3,5\n")
    return run


def test_the_table_with_backorders_is_the_textbook():
    stock = items(initial_stock=[-2, 30], due_1=[4, 0], due_2=[None, 10])
    orders = reorder(STEADY, items=stock, lead_time=2, backorders=True, cost=3, **COSTS)
    assert list(orders.columns[:10]) == [
        *("item", "order", "arrival", "stock_at_arrival", "service_level", "fill_rate"),
        *("reorder_point", "order_up_to", "order_value", "note"),
    ]
    level = stats.poisson.ppf(0.9, [15, 60])
    assert orders["order"].tolist() == (level - [2, 40]).tolist()
    assert orders["order_value"].tolist() == (3 * orders["order"]).tolist()
    assert orders["arrival"].tolist() == ["2024-06-03"] * 2
    assert orders["stock_at_arrival"].tolist() == [-8, 0]
    assert orders["note_codes"].tolist() == ["runs_out", ""]
    assert_allclose(orders["service_level"], stats.poisson.cdf(level, [15, 60]))


def test_lost_sales_are_not_made_up_for():
    orders = reorder(STEADY, lead_time=6, **COSTS)
    assert (orders["order"] <= stats.poisson.ppf(0.9, [5, 20])).all()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"lead_time": "8d"}, {"lead_time": 8 / 7}),
        ({"lead_time": "8d", "model": "empirical"}, {"lead_time": 2, "model": "empirical"}),
        ({"review_period": "2w"}, {"review_period": 2}),
        ({"items": items(lead_time=["14d", "2"])}, {"lead_time": 2}),
        ({"shortage_cost": None, "price": 11, "cost": 4, "penalty": 2}, {}),
        ({"holding_cost": None, "holding_rate": 0.25, "cost": 4 * 365 / 7}, {}),
        ({"items": items(holding_cost=[3, 3])}, {"holding_cost": 3}),
        ({"items": items(backorders=["yes", "yes"])}, {"backorders": True}),
        ({"initial_stock": -4}, {}),
        ({"on_order": 30}, {"items": items(due_1=[10, 10], due_2=[10, 10], due_3=[10, 10])}),
    ],
)
def test_two_ways_to_say_the_same(one, other):
    first, second = (reorder(STEADY, **COSTS | {"lead_time": 3} | each) for each in (one, other))
    assert first["order"].tolist() == second["order"].tolist()


def test_what_was_assumed_is_told():
    orders = reorder(
        STEADY, lead_time=2, review_period="10d", initial_stock=-1, on_order=50, **COSTS
    )
    assert "taken as 2 weeks" in orders.attrs["warnings"][0]
    assert orders["note_codes"][0] == "negative_stock;on_order_spread"


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"holding_cost": [1, 1], "review_period": [1, 1.5]}, "bad_item_value"),
        ({"holding_cost": [1, 1], "due_1": [1, -1]}, "bad_item_value"),
        ({"holding_cost": [1, None]}, "costs_incomplete"),
        ({"holding_cost": [1, 0]}, "costs_incomplete"),
    ],
)
def test_one_bad_row_does_not_stop_the_others(columns, code):
    orders = reorder(STEADY, items=items(**columns), shortage_cost=9, model="classical")
    assert orders["order"].isna().tolist() == [False, True]
    assert orders["note_codes"][1] == code


def test_the_look_ahead_needs_no_longer_history():
    orders = reorder(STEADY.iloc[:, :7], lead_time=2, **COSTS | {"model": "empirical"})
    assert orders["order"].tolist() == [5, 20]


def test_a_discontinued_item_gets_nothing():
    stock = items(discontinued=["no", "yes"], initial_stock=[0, -5])
    assert reorder(STEADY, items=stock, backorders=True, **COSTS)["order"].tolist() == [8, 0]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (f"reorder sales.csv {FLAGS} --lead-time -1", "14d"),
        (f"reorder sales.csv {FLAGS} --review-period 1.5", "14d"),
        (f"reorder sales.csv {FLAGS} --lead-time 400", "366"),
        (f"reorder sales.csv {FLAGS} --lead-time 999w", "366"),
        (f"reorder sales.csv {FLAGS} --review-period 0d", "from 1"),
        (f"reorder numbered.csv {FLAGS} --lead-time 2w", "number of periods"),
        ("reorder sales.csv --price 3 --cost 1", "no holding cost and no target"),
        ("reorder sales.csv --holding-cost 0 --shortage-cost 1", "above 0"),
        ("reorder sales.csv --holding-cost 1", "no shortage cost"),
        ("reorder sales.csv --holding-rate 0.2 --shortage-cost 1", "needs cost"),
        (f"reorder sales.csv {FLAGS} --holding-rate 0.2", "conflict"),
        ("reorder sales.csv --service-level 0.9 --fixed-cost 5", "holding_cost"),
        ("reorder numbered.csv --holding-rate 0.2 --price 3 --cost 1", "Give holding_cost"),
        (f"reorder sales.csv {FLAGS} --plot a.png", "--explain"),
        (f"replay sales.csv {FLAGS}", "--periods"),
        (f"replay sales.csv {FLAGS} --periods 20", "--periods 19 or fewer"),
        (f"replay sales.csv {FLAGS} --periods 2 --lead-time 2", "--periods 3 or more"),
        (f"replay sales.csv {FLAGS} --periods 2 --policies cover", "cover:PERIODS"),
        (f"replay sales.csv {FLAGS} --periods 2 --policies order-up-to:90", "below 1"),
    ],
)
def test_bad_input_names_the_fix(files, line, named):
    assert named in files.refusal(line, "--out", "out" if "replay" in line else "out.csv")
    assert not list(Path().glob("out*"))


def test_an_explanation_agrees_with_the_table(files):
    given = COSTS | {"lead_time": 2, "review_period": 2, "initial_stock": 45}
    why, row = explain_reorder(STEADY, "b", **given), reorder(STEADY, **given).iloc[1]
    assert why.figures == row[list(why.figures)].to_dict()
    assert why.projection["ordered"].tolist() == [0, 0, row["order"], 0]
    assert_allclose(why.projection["closing_stock"][:2], [25, row["stock_at_arrival"]], atol=0.05)
    assert_allclose(why.projection["stock_out"][3], 1 - row["service_level"], atol=1e-9)
    shown = files(f"reorder sales.csv {FLAGS} --lead-time 2 --explain b --plot b.png").stdout
    assert "Closing stock" in shown
    assert Path("b.png").stat().st_size > 10_000


def test_a_config_and_json(files):
    Path("a.yaml").write_text("lead_time: 2w\nservice_level: 0.9\nbackorders: true\n")
    orders = files.json("reorder sales.csv --config a.yaml --model classical")["orders"]
    assert [row["order"] for row in orders] == stats.poisson.ppf(0.9, [15, 60]).tolist()


def test_a_budget_goes_where_it_saves_most():
    """With no lead time and steady demand, later cycles do not bear on these orders."""
    cost, shortage, stock = np.array([2, 3]), np.array([30, 9]), np.arange(40)
    given = items(cost=cost, shortage_cost=shortage)
    orders = reorder(STEADY, items=given, holding_cost=1, budget=60, model="classical")
    gap = stock[:, None] - np.arange(100)
    each = [
        np.where(gap > 0, gap, -p * gap) @ stats.poisson.pmf(np.arange(100), mean)
        for p, mean in zip(shortage, (5, 20), strict=True)
    ]
    total = np.where(np.add.outer(*np.outer(cost, stock)) <= 60, np.add.outer(*each), np.inf)
    assert tuple(orders["order"]) == np.unravel_index(total.argmin(), total.shape)
    assert orders["order_up_to"].tolist() == orders["order"].tolist()


def test_an_overall_fill_rate_and_a_supplier_minimum():
    given = {"lead_time": 1, "initial_stock": 12, "model": "classical"}
    orders = reorder(STEADY, cost=2, overall_fill_rate=0.95, **given)
    assert 0.95 <= np.average(orders["fill_rate"], weights=[5, 20]) < 0.96
    stock = items(supplier=["x", "x"], supplier_minimum=[60, 60], cost=[2, 2])
    assert reorder(STEADY, cost=2, **COSTS | given).attrs["spend"] < 60
    assert reorder(STEADY, items=stock, **COSTS | given).attrs["spend"] == 60


@pytest.mark.parametrize("backorders", [False, True])
def test_a_replay_is_reorder_run_week_by_week(backorders):
    given = COSTS | {"model": "poisson", "lead_time": 2, "fixed_cost": 4, "backorders": backorders}
    stock, due = np.array([6, 50]), [np.array([3, 0]), np.array([5, 25])]
    start = items(initial_stock=stock, due_1=due[0], due_2=due[1])
    result = replay(NOISY, periods=6, items=start, policies="reorder", **given)
    holding = shortage = ordering = 0
    for week in range(15, 21):
        now = items(initial_stock=stock, due_1=due[0], due_2=due[1])
        order = reorder(NOISY.iloc[:, :week], items=now, **given)["order"].to_numpy() * (week < 19)
        net = stock + due.pop(0) - NOISY.iloc[:, week].to_numpy()
        stock, due = net if backorders else net.clip(0), [*due, order]
        holding += net.clip(0).sum() * (week >= 17)
        shortage += 9 * (-net).clip(0).sum() * (week >= 17)
        ordering += 4 * (order > 0).sum()
        rows = result.stock[result.stock["date"] == NOISY.columns[week]]
        assert rows[["order", "closing_stock"]].to_numpy().T.tolist() == [[*order], [*stock]]
    costs = [holding + shortage + ordering, holding, shortage, ordering]
    assert result.summary.iloc[0, 1:5].tolist() == costs
    assert result.by_period["cost"].sum() == costs[0]


def test_the_simple_policies_and_the_users_own():
    own = pd.DataFrame({"item": ["a", "b"], "date": ["2024-04-29"] * 2, "quantity": [7, 50]})
    policies = ["cover:3", "order-up-to:0.9"]
    result = replay(STEADY, periods=3, lead_time=1, policies=policies, against=own, **COSTS)
    first = result.stock[result.stock["date"] == "2024-04-29"].groupby("policy")["order"].agg(list)
    assert first.to_dict() == {
        "cover:3": [15, 60],
        "order-up-to:0.9": stats.poisson.ppf(0.9, [10, 40]).tolist(),
        "actual": [7, 50],
    }
    actual = result.summary.set_index("policy").loc["actual"]
    assert actual.tolist()[:6] == [2 + 30 + 10, 42, 0, 0, 1, 21]
    saving = result.savings.set_index("baseline").loc["actual"]
    assert saving["money_saving"] == 42 - result.summary["cost"][0]
    assert saving["lower"] <= saving["saving"] <= saving["upper"]


def test_reviews_gaps_and_late_items():
    sales = weekly({"a": [5] * 7 + [None, 5, 5], "b": [None] * 6 + [9] * 4})
    result = replay(sales, periods=6, review_period=2, service_level=0.9, model="classical")
    orders = result.stock.pivot_table("order", "date", "item", "sum")
    assert (orders > 0).to_numpy().T.tolist() == [[1, 0, 1, 0, 1, 0], [0, 0, 0, 0, 1, 0]]
    assert result.summary["cost"].isna().all()
    assert any("unobserved" in note for note in result.notes)
    assert any("sold out" in note for note in result.notes)


def test_a_replay_writes_its_tables_and_figure(files):
    shown = files(f"replay sales.csv {FLAGS} --periods 4 --lead-time 1 --out out").stdout
    assert "The recommended orders would have cost" in shown
    header = "item,date,policy,order,received,demand,short,closing_stock\n"
    assert Path("out/stock.csv").read_text().startswith(header)
    assert pd.read_csv("out/summary.csv")["policy"].tolist() == [
        *("reorder", "cover:3", "order-up-to:0.9")
    ]
    assert Path("out/replay.png").stat().st_size > 10_000
