"""The time of a stock-out as a column of the sales."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, backtest, explain, plan, reorder, replay, solve

MONEY = {"price": 10, "cost": 1}
DAYS = pd.date_range("2025-01-06", periods=28)
MEANS = np.linspace(8, 50, 30)


def bakery(items=30):
    """Poisson demand, and a shelf of four fifths of its mean."""
    rng, means = np.random.default_rng(0), MEANS[:items].repeat(len(DAYS))
    demand, stock = rng.poisson(means), np.rint(0.8 * means)
    times = rng.beta(stock, np.maximum(demand - stock + 1, 1)).round(3)
    table = pd.MultiIndex.from_product([range(items), DAYS], names=["item", "date"]).to_frame(False)
    return table.assign(
        item="loaf " + table["item"].astype(str).str.zfill(2),
        quantity=np.minimum(demand, stock),
        sold_out_at=np.where(demand >= stock, np.minimum(times, 0.999), np.nan),
    )


def flagged(table):
    return table.assign(sold_out=table["sold_out_at"].notna()).drop(columns="sold_out_at")


def regret(orders):
    demand, stocks = np.arange(150), np.arange(300)[:, None]
    chances = stats.poisson.pmf(demand[:, None], MEANS)
    cost = np.maximum(stocks - demand, 9 * (demand - stocks)) @ chances
    return (cost[orders.to_numpy(int), orders.index] - cost.min(axis=0)[orders.index]).mean()


@pytest.mark.parametrize("model", ["adaptive", "poisson"])
def test_times_give_better_orders_than_flags(model):
    sales = bakery()
    by_times, by_flags = (
        plan(each, model=model, **MONEY)["order"].dropna() for each in (sales, flagged(sales))
    )
    assert regret(by_times) < 0.6 * regret(by_flags)


@pytest.mark.parametrize("model", ["poisson", "negative-binomial"])
def test_plan_agrees_with_solve(model):
    sales = bakery(items=1)
    alone = solve(sales=sales["quantity"], sold_out_at=sales["sold_out_at"], model=model, **MONEY)
    assert plan(sales, model=model, **MONEY)["mean_demand"][0] == pytest.approx(alone.mean_demand)


def test_a_week_has_the_share_of_its_time_with_stock():
    sales = bakery(items=1)
    weeks = sales["sold_out_at"].fillna(1).sum() / 7
    found = plan(sales, model="poisson", period="week", **MONEY)["mean_demand"][0]
    assert found == pytest.approx(sales["quantity"].sum() / weeks)


def test_every_command_takes_them():
    sales = bakery(items=3)
    sales = sales.drop(sales.index[:24])  # an item that starts late
    stock = {"holding_cost": 1, "shortage_cost": 9}
    listed = pd.DataFrame({"item": ["loaf 00", "loaf 01", "loaf 02", "new"], "initial_stock": 0})
    for result in (
        lambda table: reorder(table, items=listed, **stock)["mean_demand"],
        lambda table: backtest(table, models=["adaptive"], origins=6, **MONEY).summary,
        lambda table: replay(table, periods=6, **stock).summary,
    ):
        assert not result(sales).equals(result(flagged(sales)))
    assert "sold out in" in str(explain(sales, "loaf 01", **MONEY))


def test_as_people_type_it(run):
    def orders(*cells, header="Sold out at"):
        rows = [f"bun;2025-01-0{day + 1};{9 + day % 2};{cell}" for day, cell in enumerate(cells)]
        Path("sales.csv").write_text("\n".join([f"item;date;quantity;{header}", *rows, ""]))
        return run("plan sales.csv --price 10 --cost 1 --model poisson")

    clean = orders("", "0.5", "", "0.125").stdout
    assert orders("1", "0,5", "-", "0,125").stdout == clean
    assert orders("100%", "50%", "", "12.5%", header="stockout_time").stdout == clean
    by_clock = orders("", "14:30", "", "9:05")
    assert by_clock.stdout == orders("no", "yes", "no", "yes", header="sold_out").stdout != clean
    assert "times of day" in by_clock.stderr


@pytest.mark.parametrize(("cell", "named"), [(14, "from 0 to 1"), (0, "there were sales")])
def test_a_time_that_makes_no_sense_is_refused(cell, named):
    sales = bakery(items=1)
    sales.loc[3, "sold_out_at"] = cell
    with pytest.raises(InputError, match=named):
        plan(sales, **MONEY)
    unread = plan(sales, sold_out_column="none", **MONEY)
    assert unread.equals(plan(sales.drop(columns="sold_out_at"), **MONEY))
