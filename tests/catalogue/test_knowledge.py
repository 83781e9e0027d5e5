"""What the planner knows beyond the sales reaches the orders, and nothing else does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from newsvendor_cli import InputError, backtest, plan, plan_orders
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.read.apply.keys import like_rows

WEEK = np.array([10, 10, 10, 10, 20, 40, 0])
LEVEL = {"service_level": 0.9}


@pytest.fixture
def bakery():
    """Twenty weeks from a Monday, and one more that is planned; a promotion doubles demand."""
    rng, days = np.random.default_rng(0), pd.date_range("2025-01-06", periods=147)
    frames = []
    for item, size in {"bun": 1, "rye": 2, "tart": 3}.items():
        promo = rng.random(len(days)) < 0.2
        units = rng.poisson(size * WEEK[days.day_of_week] * (1 + promo)).astype(float)
        units[140:] = np.nan
        frames.append(
            pd.DataFrame({"date": days, "item": item, "units": units, "promo": promo * 1})
        )
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def past(bakery):
    return bakery.dropna().drop(columns="promo")


def items(**columns):
    return pd.DataFrame({"item": ["bun", "rye", "tart"], **columns})


def test_each_period_is_the_order_for_that_day_alone(past):
    rows = plan(past, horizon=7, each_period=True, model="seasonal", **LEVEL)
    assert rows["date"].tolist() == [f"{d:%F}" for d in pd.date_range("2025-05-26", periods=7)] * 3
    last_four = past[past["date"] >= "2025-04-28"]
    means = last_four.groupby(["item", last_four["date"].dt.day_of_week])["units"].mean()
    assert_allclose(rows["mean_demand"], means)
    saturday = plan(past, start="2025-05-31", model="seasonal", **LEVEL)
    assert saturday["order"].tolist() == rows["order"][5::7].tolist()


def test_each_period_follows_item_horizons_and_spends_the_stock_once(past):
    own = items(horizon=[1, 2.5, 2], initial_stock=[0, 0, 5])
    rows = plan(past, items=own, each_period=True, model="classical", **LEVEL)
    rate = past.groupby("item")["units"].mean().repeat([1, 3, 2])
    best = stats.poisson.ppf(0.9, rate * [1, 1, 1, 0.5, 1, 1])
    assert_allclose(rows["order"], best - [0, 0, 0, 0, 5, 0])


def test_uplift_scales_demand_and_a_discontinued_item_gets_nothing(past):
    own = items(uplift=[1.5, np.nan, 2], discontinued=["no", "", "yes"], min_order=[0, 0, 5])
    plain, lifted = (plan(past, model="poisson", **LEVEL, items=each) for each in (None, own))
    assert_allclose(lifted["mean_demand"], plain["mean_demand"] * [1.5, 1, 0])
    assert_allclose(lifted["order"], np.ceil(plain["order"] * [1.5, 1, 0]))
    assert "discontinued" in lifted["note"][2]


def test_a_driver_with_no_coming_value_names_the_driver_item_and_date(bakery):
    bakery.loc[(bakery["item"] == "rye") & (bakery["date"] == "2025-05-28"), "promo"] = np.nan
    bakery.loc[:2, "promo"] = np.nan
    orders = plan(bakery, drivers="promo", horizon=2, **LEVEL)
    assert any("no value for 3 observed periods" in text for text in orders.attrs["warnings"])
    with pytest.raises(InputError, match=r"'promo'.*'rye' on 2025-05-28"):
        plan(bakery, drivers="promo", horizon=3, **LEVEL)


def test_no_sale_after_a_cut_off_affects_an_order(bakery):
    known = {"drivers": "promo", "holidays": "DE", "items": items(like=["rye", "", ""])}
    changed = bakery.assign(units=bakery["units"].where(bakery["date"] < "2025-05-19", 500.0))
    changed.loc[bakery["units"].isna(), "units"] = np.nan
    one, other = (
        backtest(sales, horizon=7, origins=1, service_levels=[0.9], **known).orders
        for sales in (bakery, changed)
    )
    assert one["order"].tolist() == other["order"].tolist()
    planned = plan(changed, until="2025-05-18", horizon=7, **LEVEL, **known)
    assert planned["order"].tolist() == one["order"][one["model"] == "adaptive"].tolist()


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"holidays": "Atlantis"}, "no country 'Atlantis'"),
        ({"holidays": "DE-XX"}, "BY"),
        ({"holidays": "DE", "model": "poisson"}, "use adaptive"),
        ({"start": "2025-05-01"}, "2025-05-26 or later"),
        ({"start": "soon"}, "start"),
        ({"items": items(like=["", "rey", ""])}, "'rye' is like 'rey'"),
        ({"items": items(prior_mean=[3, None, None])}, "'bun' needs both"),
        ({"each_period": True, "horizon": 1e6}, "Shorten"),
    ],
)
def test_bad_knowledge_is_named(past, settings, named):
    with pytest.raises(InputError, match=named):
        plan(past, **LEVEL, **settings)


def test_like_names_a_whole_key_or_a_part_of_it():
    keys = pd.DataFrame({"store": list("NNSSW"), "product": list("ababa")})
    like = pd.Series(["", "S,a", "", "A", "S"])
    assert like_rows(keys, like, ignore_case=True).tolist() == [-1, 2, -1, 2, 2]


@pytest.mark.parametrize("unit", ["day", "week", "month"])
def test_a_day_survives_the_calendar_scale(unit):
    calendar, days = Calendar(unit, 19_723), range(19_700, 21_000, 7)
    assert [calendar.day_at(np.array(calendar.time_of(day))) for day in days] == list(days)


def test_the_ending_of_a_file_is_noted(past):
    def noted(sales):
        return plan(sales, model="classical", **LEVEL)["note"][0]

    assert noted(past) == ""  # a Sunday, as quiet as every other
    saturday = past[past["date"] <= "2025-05-24"].copy()
    saturday.loc[saturday["date"] == "2025-05-24", "units"] //= 10
    assert "cut short" in noted(saturday)
    assert "ends in 4 days" in noted(
        past.assign(units=past["units"] * (past["date"] < "2025-05-22"))
    )


def test_a_backtest_gives_each_item_the_windows_of_its_own_horizon(past):
    settings = {"origins": 3, "models": ["poisson", "seasonal"], "service_levels": [0.8]}
    mixed = backtest(past, items=items(horizon=[2, 7, np.nan]), **settings).orders
    for item, horizon in {"bun": 2, "rye": 7, "tart": 1}.items():
        alone = backtest(past, horizon=horizon, **settings).orders
        own, expected = (t[t["item"] == item].reset_index(drop=True) for t in (mixed, alone))
        pd.testing.assert_frame_equal(own, expected)


def test_a_backtest_scores_the_users_own_orders_in_money(past):
    own = past[past["date"] >= "2025-05-12"].assign(units=100)
    own = own[own["date"].dt.day_of_week < 6].rename(columns={"units": "quantity"})
    result = backtest(
        past, against=own, horizon=7, origins=3, models=["classical"], price=10, cost=1
    )
    assert result.windows["scored"] == 6
    rows = result.orders.query("service_level == 0.9")
    assert set(rows["order"][rows["model"] == "actual"]) == {600}
    profit = (
        (10 * rows[["order", "demand"]].min(axis=1) - rows["order"]).groupby(rows["model"]).sum()
    )
    assert result.money.set_index("model")["profit"].to_dict() == profit.to_dict()
    (saving,) = result.savings.query("baseline == 'actual'").itertuples()
    assert saving.money_saving == profit["classical"] - profit["actual"]
    assert saving.money_lower <= saving.money_saving <= saving.money_upper


@pytest.mark.parametrize("guess", [2, 10, 30, 300])
def test_a_new_item_is_ordered_for_its_guess_among_items_that_sell_far_more(guess):
    sales = pd.DataFrame(np.random.default_rng(0).poisson(90, (20, 52)), columns=range(1, 53))
    sales.insert(0, "item", [f"old {number}" for number in range(20)])
    new = pd.DataFrame({"item": ["new"], "prior_mean": guess, "prior_sd": guess / 4})
    for level in (0.5, 0.9):
        order = plan(sales, items=new, service_level=level)["order"].iloc[-1]
        assert order == pytest.approx(stats.nbinom.ppf(level, 16, 16 / (16 + guess)), 0.05, 1)


def test_an_item_like_a_new_one_starts_where_that_does(past):
    def orders(like, **more):
        table = plan(past, items=pd.DataFrame({"item": [*"xyz"], "like": like, **more}), **LEVEL)
        return table["order"].tolist()[-3:], " ".join(table.attrs["warnings"])

    assert orders(["y", "z", "tart"])[0] == orders(["tart"] * 3)[0]
    guessed = orders(["y", "z", ""], prior_mean=[None, None, 500], prior_sd=[None, None, 50])
    assert guessed[0] == orders("", prior_mean=500, prior_sd=50)[0]
    assert "like is not used" not in guessed[1]
    assert "like is not used for 'x' and 'y'" in orders(["y", "x", "bun"])[1]


def test_the_ceiling_lets_a_successor_fill_one_of_its_forerunners_sales():
    sales = pd.DataFrame([["old", *[0, 0, 300, 0, 0] * 20]], columns=["item", *range(1, 101)])
    table = plan(sales, items=pd.DataFrame({"item": ["new"], "like": "old"}), service_level=0.95)
    assert table["order"][1] >= 270
    assert "capped" not in table["note_codes"][1]


def test_sales_that_came_once_lead_the_review():
    weeks = pd.date_range("2024-01-01", periods=90, freq="7D").astype(str)
    sales = pd.DataFrame(np.random.default_rng(0).poisson(20, (20, 90)), columns=weeks)
    sales.iloc[:2] = 0
    sales.iloc[0, 38:48], sales.iloc[1, -1] = 50, 900
    sales.insert(0, "item", ["season", "launch", *map(str, range(18))])
    review = plan_orders(sales, horizon=10, service_level=0.6).review.set_index("item")
    assert review["code"][:2].to_dict() == {"launch": "sudden_start", "season": "past_season"}
    assert review["reason"]["season"].endswith("500")


def test_a_guess_that_zeros_outweigh_leads_the_review_with_all_its_units():
    sales = pd.DataFrame(np.random.default_rng(0).poisson(20, (20, 30)), columns=range(1, 31))
    sales.iloc[:2] = 0
    sales.insert(0, "item", ["guessed", "idle", *map(str, range(18))])
    items = pd.DataFrame({"item": ["guessed", "0"], "prior_mean": [50, 20], "prior_sd": 10})
    orders = plan_orders(sales, items=items, horizon=2, **LEVEL)
    first = orders.review.iloc[0]
    assert (first["item"], first["code"], first["at_stake"]) == ("guessed", "guess_unsold", 100)
    assert np.flatnonzero(orders.table["note_codes"].str.contains("guess_unsold")).tolist() == [0]


def test_zeros_that_a_like_sets_aside_are_not_said_to_count_against_a_guess():
    sales = pd.DataFrame([["new", *[0] * 20], ["old", *[9] * 20]], columns=["item", *range(1, 21)])
    items = pd.DataFrame({"item": ["new"], "like": "old", "prior_mean": 50, "prior_sd": 10})
    new = plan(sales, items=items, **LEVEL).iloc[0]
    assert new["mean_demand"] == pytest.approx(50, rel=0.01)
    assert "guess_unsold" not in new["note_codes"]
