"""Closures and holidays through `plan`: what is stated is final, and a guess needs evidence.

Tomorrow is the day after each history ends. Unless a test says otherwise, an open day sells 100.
"""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from holidays import country_holidays

from newsvendor_cli import plan

DAY = pd.Timedelta(days=1)
EASTERS = pd.to_datetime([easter(year) for year in range(2021, 2025)])
USUAL = pytest.approx(108, abs=10)  # the 80% quantile of a Poisson count of 100


def tomorrow(days, rates, **settings):
    """The plan for Poisson sales at these `rates`, which are by item, with the key as its index."""
    rng = np.random.default_rng(0)
    sales = {item: rng.poisson(rate, len(days)) for item, rate in rates.items()}
    table = pd.DataFrame(sales, index=days.strftime("%Y-%m-%d")).T
    keys = ["store", "product"][-table.index.nlevels :]
    orders = plan(table.rename_axis(keys).reset_index(), service_level=0.8, **settings)
    return pd.DataFrame(orders.to_dict("list")).set_index(keys)


def assert_inferred_closed(row):
    assert row["order"] == 0
    assert "inferred_closure" in row["note_codes"]


def public_holidays(country, *, observed):
    return pd.to_datetime(
        list(country_holidays(country, years=range(2020, 2028), observed=observed))
    )


@pytest.mark.parametrize("weeks", [2, 3, 4])
def test_a_first_open_sunday_is_open_however_short_the_history(weeks):
    days = pd.date_range(end="2024-06-01", periods=7 * weeks)
    calendar = pd.DataFrame({"date": [days[-1] + DAY], "open": 1})
    orders = tomorrow(days, {"it": 100 * (days.day_of_week != 6)}, calendar=calendar)
    assert orders.at["it", "order"] == USUAL


def test_a_day_that_is_stated_open_is_open_whatever_its_weekday_was():
    days = pd.date_range("2024-01-01", "2024-06-01")
    rates = {"it": 100 * (days.day_of_week != 6)}
    assert_inferred_closed(tomorrow(days, rates).loc["it"])
    calendar = pd.DataFrame({"date": [days[-1] + DAY], "open": 1})
    assert tomorrow(days, rates, calendar=calendar).at["it", "order"] == USUAL


def test_a_date_that_was_once_a_sunday_and_once_a_holiday_is_open():
    days = pd.date_range("2022-01-01", "2024-05-28")  # 29 May was a Sunday, and then Whit Monday
    is_open = (days.day_of_week != 6) & (days != "2023-05-29")
    assert tomorrow(days, dict.fromkeys("abc", 100 * is_open)).at["a", "order"] == USUAL


def test_two_closures_a_week_apart_do_not_close_their_weekday():
    days = pd.date_range("2024-06-01", "2025-01-07")
    is_open = ~days.isin(pd.to_datetime(["2024-12-25", "2025-01-01"]))
    assert tomorrow(days, dict.fromkeys("abcdefgh", 100 * is_open)).at["a", "order"] == USUAL


def test_a_slow_seller_shows_its_closed_weekday_over_many_weeks():
    days = pd.date_range("2024-01-01", "2024-06-01")
    assert_inferred_closed(tomorrow(days, {"it": 1.5 * (days.day_of_week != 6)}).loc["it"])


@pytest.mark.parametrize(
    "key", [lambda *parts: parts, "{}_{}".format, "{1} / {0}".format], ids=["apart", "head", "tail"]
)
def test_a_store_closes_whether_or_not_it_has_its_own_column(key):
    days = pd.date_range("2022-01-01", EASTERS[-1] - DAY)
    is_open = {"north": ~days.isin(EASTERS), "south": True}
    rates = {key(store, item): 1.0 * is_open[store] for store in is_open for item in "abcdefghij"}
    orders = tomorrow(days, rates, holidays="DE")
    assert_inferred_closed(orders.loc[key("north", "a")])
    assert orders.loc[key("south", "a"), "order"] > 0


@pytest.mark.parametrize(("first", "closed"), [("2023-04-20", True), ("2023-12-01", False)])
def test_a_new_holiday_is_closed_once_many_others_have_been(first, closed):
    days = pd.date_range(first, "2024-03-28")  # to the eve of Good Friday
    rates = {"it": 100 * ~days.isin(public_holidays("DE", observed=True))}
    assert (tomorrow(days, rates, holidays="DE").at["it", "order"] == 0) == closed


@pytest.mark.parametrize(("shift", "factor"), [(-1, 1.6), (1, 1.6), (1, 0.5)])
def test_the_days_around_a_closure_are_learnt(shift, factor):
    days, known = pd.date_range("2023-01-01", periods=500), pd.date_range("2023-01-01", periods=510)
    closures = pd.date_range(end=days[-1] + (1 - shift) * DAY, periods=13, freq="37D")
    rates = 100 * np.where(days.isin(closures + shift * DAY), factor, 1) * ~days.isin(closures)
    calendar = pd.DataFrame({"date": known, "open": 1 - known.isin(closures)})
    mean = tomorrow(days, {"it": rates}, calendar=calendar).at["it", "mean_demand"]
    assert mean == pytest.approx(100 * factor, rel=0.12)


@pytest.mark.parametrize("shuts", [False, True])
def test_a_day_in_lieu_follows_the_earlier_ones(shuts):
    days = pd.date_range("2021-01-01", "2023-11-09")  # 10 November stood in for Veterans Day
    rates = {"it": 100 * ~days.isin(public_holidays("US", observed=shuts))}
    assert tomorrow(days, rates, holidays="US").at["it", "order"] == (0 if shuts else USUAL)


@pytest.mark.parametrize("country", ["US", "GB"])
def test_easter_sunday_is_learnt_where_it_is_no_public_holiday(country):
    days = pd.date_range("2021-01-01", EASTERS[-1] - DAY)
    row = tomorrow(days, {"it": np.where(days.isin(EASTERS), 400, 100)}, holidays=country).loc["it"]
    assert row["mean_demand"] == pytest.approx(400, rel=0.2)
    assert "Easter Sunday" in row["note"]
