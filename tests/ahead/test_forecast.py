"""`forecast`: its table, its totals and the score of an earlier one."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, forecast, plan
from newsvendor_cli.commands import forecast as forecast_command
from newsvendor_cli.commands.base import Context
from newsvendor_cli.core.panel import Driver, Panel
from newsvendor_cli.core.totals import summed
from newsvendor_cli.settings import Settings
from newsvendor_cli.workers import Pool


def wide(sold, first="2024-01-01"):
    weeks = pd.date_range(first, periods=np.shape(sold)[1], freq="7D").strftime("%Y-%m-%d")
    table = pd.DataFrame(sold, columns=weeks)
    return pd.concat([pd.Series([f"p{i}" for i in table.index], name="item"), table], axis=1)


SOLD = np.random.default_rng(0).poisson([[3], [10], [40], [6]], (4, 20))
SALES = wide(SOLD)
ITEMS = pd.DataFrame(
    {"item": SALES["item"], "aisle": ["tea", "Tea", "cups", ""], "price": [2, 3, 5, np.nan]}
)


def test_rows_are_the_posterior_predictive_of_each_period():
    table = forecast(SALES, model="poisson", horizon=2, quantiles=[0.975, 0.1], price=2)
    assert list(table.columns) == ["item", "date", "mean", "q97.5", "q10", "revenue"]
    assert list(table["date"][:2]) == ["2024-05-20", "2024-05-27"]
    law = stats.nbinom(SOLD.sum(axis=1).repeat(2), 20 / 21)
    assert np.allclose(table["mean"], law.mean())
    assert np.allclose(table["revenue"], 2 * law.mean())
    assert np.array_equal(table[["q97.5", "q10"]].T, law.ppf([[0.975], [0.1]]))


def test_it_forecasts_as_plan_does():
    when = {"horizon": 3, "start": "2024-06-03"}
    orders = plan(SALES, each_period=True, service_level=0.95, **when)
    table = forecast(SALES, **when)
    assert list(table["date"]) == list(orders["date"])
    assert list(table["q95"]) == list(orders["order"])


def test_totals_add_up_means_and_revenue():
    items, groups = (forecast(SALES, items=ITEMS, by=by) for by in (None, "aisle"))
    assert [name.lower() for name in groups["aisle"]] == ["tea", "cups", ""]
    for column in ("mean", "revenue"):
        assert groups[column][0] == pytest.approx(items[column][:2].sum(), abs=1e-3)
    assert np.isnan(groups["revenue"][2])
    assert list(groups.iloc[1, 2:]) == list(items.iloc[2, 2:])  # a group of one is its item
    assert (
        "There is no price for 'p3', so revenue leaves that demand out." in groups.attrs["warnings"]
    )
    whole = forecast(SALES, by="all")
    assert list(whole.iloc[0, :3]) == [
        "all",
        "2024-05-20",
        pytest.approx(items["mean"].sum(), abs=1e-3),
    ]


@pytest.mark.parametrize("shared_sd", [0, 0.25])
def test_a_totals_range_holds_whether_or_not_its_items_share_their_luck(shared_sd):
    rng, groups, size = np.random.default_rng(0), 60, 15
    luck = rng.lognormal(0, shared_sd, (groups, 66)).repeat(size, axis=0)
    sold = rng.poisson(8 * luck)
    sales = wide(sold[:, :60])
    items = sales[["item"]].assign(aisle=[f"g{i // size}" for i in sales.index])
    table = forecast(sales, items=items, by="aisle", horizon=6)
    later = pd.Series(sold[:, 60:].reshape(groups, size, 6).sum(axis=1).ravel())
    assert 0.85 <= later.between(table["q5"], table["q95"]).mean() <= 0.95


def test_the_range_of_revenue_holds_where_a_dear_slow_item_makes_most_of_it():
    rng, groups = np.random.default_rng(0), 60
    rate, price = np.tile([[200, 100, 3], [0.5, 1, 150]], groups)
    sold = rng.poisson(rate[:, None], (3 * groups, 66))
    sales = wide(sold[:, :60])
    items = sales[["item"]].assign(aisle=[f"g{i // 3}" for i in sales.index], price=price)
    settings = Settings("forecast", {"items": items, "by": "aisle", "horizon": 6})
    sheet = forecast_command.run(settings, Context(Pool(1)), sales)
    low, high = (sheet.series.revenue[:, :-1, end] for end in (1, 2))
    later = (sold[:, 60:] * price[:, None]).reshape(groups, 3, 6).sum(axis=1)
    assert 0.85 <= np.mean((low <= later) & (later <= high)) <= 0.95


def test_the_range_of_revenue_is_the_same_in_any_currency():
    def ends(**settings):
        attrs = forecast(SALES, horizon=2, **settings).attrs
        assert attrs["units_low"] < attrs["units"] < attrs["units_high"]
        return np.array([attrs[key] for key in ("revenue_low", "revenue_high")]), attrs

    found, attrs = ends(price=2.5)
    assert found == pytest.approx([2.5 * attrs["units_low"], 2.5 * attrs["units_high"]])
    in_cents, _ = ends(items=ITEMS.assign(price=100 * ITEMS["price"]))
    assert in_cents == pytest.approx(100 * ends(items=ITEMS)[0])
    assert ends()[0].tolist() == [None, None]


def test_a_new_item_is_called_a_guess_and_takes_nothing_from_the_low_end():
    new = pd.DataFrame({"item": ["new"], "prior_mean": [500], "prior_sd": [400]})
    old, with_new = (forecast(SALES, items=items).attrs for items in (None, new))
    share = 1 - old["units"] / with_new["units"]
    assert f"{share:.1%} of the units are a guess, as the sales lack 'new'." in str(with_new)
    assert with_new["units_low"] >= old["units_low"] > 0


def test_sales_that_end_within_a_month_are_told_how_to_get_whole_months():
    days = pd.date_range("2025-01-01", "2025-12-12").strftime("%Y-%m-%d")
    sales = pd.DataFrame({"date": days, "bun": 10, "rye": 3})
    (warning,) = forecast(sales, period="month").attrs["warnings"]
    assert warning.endswith("For whole months, give --start 2026-01-01.")
    quarter = forecast(sales, period="month", start="2026-01-01", horizon=3, by="all")
    assert list(quarter["date"]) == ["2026-01-01", "2026-02-01", "2026-03-01"]
    assert quarter.attrs["warnings"] == []


def test_an_uplift_moves_a_totals_range_with_its_mean():
    plain = forecast(SALES, by="all")
    doubled = forecast(SALES, by="all", items=SALES[["item"]].assign(uplift=2))
    assert np.allclose(
        doubled.iloc[0, 2:].astype(float), 2 * plain.iloc[0, 2:].astype(float), atol=2
    )


def test_a_past_total_allows_for_items_that_were_not_seen():
    sales = np.array([[30, 30, np.nan, 60], [10, 10, 10, 1.0]])
    sold_out = np.array([[0, 0, 0, 0], [0, 0, 0, 1]]) > 0
    price = Driver("price", np.array([[1.0] * 4, [6.0] * 4]))
    total = summed(Panel(sales, np.ones(4), sold_out, drivers=(price,)), np.zeros(2, np.int64))
    assert np.array_equal(total.sales, [[40, 40, np.nan, 75]], equal_nan=True)
    assert np.allclose(total.drivers[0].values, 0.8 * 1 + 0.2 * 6)


def test_the_range_of_a_total_that_mostly_sells_out_is_that_of_its_demand():
    demand = np.random.default_rng(0).poisson([[30], [12], [5]], (3, 70))
    stock = np.array([[24], [11], [5]])
    log = wide(np.minimum(demand, stock)).melt("item", var_name="date", value_name="units")
    log["sold_out"] = (demand >= stock).T.ravel()
    total = forecast(log, by="all").iloc[0]
    assert [total["q5"], total["q95"]] == pytest.approx(stats.poisson(47).interval(0.9), rel=0.2)


def test_an_item_with_no_forecast_is_blank_and_named():
    table = forecast(
        SALES, model="poisson", items=pd.DataFrame({"item": ["p0", "new"], "price": 1})
    )
    assert table.iloc[-1, 2:].isna().all()
    assert any("no forecast for 'new'" in warning for warning in table.attrs["warnings"])
    assert table.attrs["units"] == pytest.approx(SOLD.sum() / 20)


EARLIER = pd.DataFrame(
    [
        ("p0", "2024-01-15", 4, 1, 5),
        ("p0", "2024-01-22", 4, 1, 5),
        ("p0", "2024-01-29", 4, 1, 5),
        ("p1", "2024-01-15", 20, 12, 30),
        ("p1", "2024-01-22", 20, 12, 30),
        ("gone", "2024-01-22", 9, 1, 20),
    ],
    columns=["item", "date", "mean", "q10", "q90"],
)
SINCE = wide([[2, 3, 5, 0], [9, 11, 10, np.nan]])


def test_an_earlier_forecast_is_scored():
    attrs = forecast(SINCE, previous=EARLIER).attrs
    score = attrs["previous"]
    assert (score["first"], score["last"]) == ("2024-01-15", "2024-01-28")
    assert (score["rows"], score["rows_left_out"], score["range"]) == (3, 1, 0.8)
    assert [score["bias"], score["error"], score["within_range"]] == pytest.approx(
        [13 / 15, 1, 1 / 3]
    )
    assert [(miss["name"], miss["sold"]) for miss in score["misses"]] == [
        ("p1", 10),
        ("p0", 0),
        ("p0", 5),
    ]
    assert "--previous is not scored for 1 item that the sales lack." in attrs["warnings"]


@pytest.mark.parametrize(
    ("by", "ending"), [("", "xlsx"), ("--by all", "csv"), ("--by aisle", "parquet")]
)
def test_it_reads_back_what_it_wrote(run, by, ending):
    SALES.to_csv("sales.csv", index=False)
    ITEMS.to_csv("items.csv", index=False)
    command = f"forecast sales.csv --items items.csv --horizon 3 {by}"
    run(command, f"--until 2024-05-05 --out last.{ending}")
    score = run.json(command, f"--previous last.{ending}")["previous"]
    assert (score["sold"], score["range"]) == (SOLD[:, -2:].sum(), 0.9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "isle", "items": ITEMS}, "no column 'isle'.*Did you mean 'aisle'"),
        ({"by": "all,aisle", "items": ITEMS}, "Give it alone"),
        ({"by": "all", "keep": "aisle"}, "add its columns to --by"),
        ({"quantiles": [0.5, 95]}, "above 0 and below 1, not 95"),
        ({"horizon": 0}, "from 1 to 1,000"),
        (
            {"previous": EARLIER.replace("2024-01", "2029-01", regex=True)},
            "no date in common.*Give sales",
        ),
        ({"previous": EARLIER.assign(date="2024-01-18")[2:4]}, "do not start the weeks"),
        ({"previous": EARLIER.drop(columns="mean")}, "must have the columns"),
        ({"previous": EARLIER, "by": "all"}, "the same --by"),
    ],
)
def test_refusals_name_the_fix(settings, message):
    with pytest.raises(InputError, match=message):
        forecast(SALES, **settings)


def test_the_page_and_the_plot_keep_names_as_text(run):
    name = "<b>$x^$</b>"
    SINCE.replace("p1", name).to_csv("sales.csv", index=False)
    EARLIER.replace("p1", name).to_csv("last.csv", index=False)
    result = run("forecast sales.csv --previous last.csv --report f.html --plot f.svg")
    assert result.stdout.startswith("item,date,mean,q5,q50,q95\n")
    assert "it was 86.7% too high" in result.stderr
    page = re.sub(r"\s+", " ", Path("f.html").read_text(encoding="utf-8"))
    assert name not in page
    assert "&lt;b&gt;$x^$&lt;/b&gt;" in page
    assert "Its 80% range held 33.3% of its 3 rows" in page
    assert "&lt;b&gt;$x^$&lt;/b&gt;" in Path("f.svg").read_text(encoding="utf-8")
