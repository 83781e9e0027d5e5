import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_equal

from newsvendor_cli.catalogue.evidence import known_after
from newsvendor_cli.errors import InputError
from tests.files.reading import catalogue, cells

TABLE = """
    date,sku,qty,price,event,Open
    2024-01-01,a,1,2,,yes
    2024-01-01,b,0,3,,yes
    2024-01-02,a,0,,fair,no
    2024-01-02,b,0,3,fair,no
    2024-01-03,a,5,1,match,yes
    2024-01-03,b,6,4,match,yes
    2024-01-04,a,,2,,yes
    2024-01-04,b,,5,,yes
    """
WIDE = "Store,Product,2024-01-01,2024-01-08\n1,a,1,2\n1,b,3,4\n2,a,5,6"


def values(read):
    return {driver.name: driver.values for driver in read.drivers}


@pytest.mark.parametrize("options", [{}, {"until": "2024-01-03"}, {"blank": "zero"}])
def test_drivers_run_on_past_the_history(options):
    read = catalogue(TABLE, drivers="price,event,Open", **options)
    assert (
        cells(read.history) == cells(catalogue(TABLE).history) == {"a": [1, 0, 5], "b": [0, 0, 6]}
    )
    expected = {
        "price": [[2, nan, 1, 2], [3, 3, 4, 5]],
        "event": [[0, 1, 2, 0]],
        "open": [[1, 0, 1, 1]],
    }
    assert_equal(values(read), expected)
    assert read.drivers[1].categories == ("", "fair", "match")


def test_a_driver_beside_items_across_is_no_item():
    read = catalogue(
        "date,a,b,fair\n2024-01-01,1,2,\n2024-01-02,3,4,x\n2024-01-03,,,x", drivers="fair"
    )
    assert cells(read.history) == {"a": [1, 3], "b": [2, 4]}
    assert_equal(values(read), {"fair": [[0, 1, 1]]})


def test_a_calendar_with_part_of_the_key_is_averaged_by_period():
    calendar = "Store,date,promo\n1,2024-01-01,1\n1,2024-01-02,0\n2,2024-01-15,1"
    read = catalogue(WIDE, calendar=calendar)
    assert_equal(values(read), {"promo": [[0.5, nan, nan], [0.5, nan, nan], [nan, nan, 1]]})
    assert read.account[0] == "Read calendar.csv: item 'Store'; drivers 'promo'."


def test_a_calendar_of_exceptions_leaves_the_other_days_ordinary():
    calendar = "date,Product,promo,open,event\n2024-01-09,a,yes,,\n2024-01-10,a,yes,0,fair"
    read = catalogue(WIDE, calendar=calendar)
    promo, is_open, event = (driver.values for driver in read.drivers)
    np.testing.assert_allclose(promo[:, :3], [[0, 2 / 7, 0], [0, 0, 0], [0, 2 / 7, 0]])
    np.testing.assert_allclose(is_open[:2, :3], [[1, 6 / 7, 1], [1, 1, 1]])
    assert_equal(event[0], [0, 1, *[0] * 53])
    assert "lists only the exceptions under 'promo'" in read.warnings[0]


def test_a_calendar_of_every_period_says_nothing_beyond_its_end():
    read = catalogue(WIDE, calendar="date,sky\n2024-01-01,sun\n2024-01-08,rain")
    assert_equal(values(read), {"sky": [[2, 1]]})


def test_a_week_of_the_calendar_covers_its_days_and_has_the_last_word():
    read = catalogue(TABLE, calendar="week,sku,price\n2024-W02,a,9")
    assert_equal(values(read)["price"][0], [2, nan, 1, 2, nan, nan, nan, *[9] * 7])


@pytest.mark.parametrize("seed", range(5))
def test_no_later_sale_shows_through_a_driver_of_a_log(seed):
    rng = np.random.default_rng(seed)

    def log(first, rows):
        days = pd.Timestamp("2024-01-01") + pd.to_timedelta(first + np.arange(rows) % 20, "D")
        sku, price = rng.choice(list("abcdef"), rows), rng.integers(1, 9, rows)
        return pd.DataFrame({"date": days, "sku": sku, "qty": 1, "price": price})

    past, seen = log(0, 60), []
    for _ in range(2):
        whole = pd.concat([past, log(20, 50)], ignore_index=True)
        seen.append(known_after(catalogue(whole, drivers="price").drivers[0], 20).values)
        seen.append(values(catalogue(whole, drivers="price", until="2024-01-20"))["price"])
    daily = past.pivot_table("price", "date", "sku").reindex(whole["date"].unique()).ffill()
    for each in seen:
        np.testing.assert_allclose(each, daily[past["sku"].unique()].T)


def test_a_log_may_state_what_is_planned_and_show_the_weather():
    log = """
        time,sku,qty,price,rain
        2024-01-01 09:00,a,1,2,0
        2024-01-01 15:00,b,1,3,0
        2024-01-02 09:00,a,1,2,7
        2024-01-02 12:00,c,1,4,7
        2024-01-03 00:00,b,,1,5
        """
    price, rain = catalogue(log, drivers="price,rain").drivers
    assert_equal(known_after(price, 1).values[:2], [[2, 2, 2], [3, 3, 1]])
    assert_equal(known_after(rain, 1).values, [[0, 7, 5]])


def test_past_orders_fall_into_the_periods_of_the_sales():
    against = "Product;Store;Datum;Order\na;2;15.01.2024;9\na;2;08.01.2024;1,5\na;2;13.01.2024;2"
    actual = catalogue(WIDE, "backtest", against=against).actual
    assert_equal(actual, [[nan, nan], [nan, nan], [nan, 3.5]])


@pytest.mark.parametrize(
    ("sales", "options", "message"),
    [
        (TABLE, {"drivers": "prize"}, "Did you mean 'price'"),
        (TABLE.replace(",4,", ",four,"), {"drivers": "price"}, "'four' is not a number"),
        (WIDE, {"drivers": "promo"}, "with --calendar"),
        (WIDE, {"calendar": "date,Store,promo\n2024-01-01,9,1"}, "shares no item"),
        (WIDE, {"calendar": "period,promo\n1,1"}, "must have dates"),
        (WIDE, {"against": "date,Store,qty\n2024-01-01,1,1"}, "must have the columns"),
        (TABLE, {"against": "date,sku,qty\n2023-01-01,a,1"}, "no order within"),
        (TABLE, {"against": "date,sku,qty\n2024-01-01,a,-1"}, "is below 0"),
    ],
)
def test_refusals(sales, options, message):
    with pytest.raises(InputError, match=message):
        catalogue(sales, "backtest", **options)


@pytest.mark.parametrize(("header", "last"), [("date", "2024-01-15"), ("week", "2024-01-21")])
def test_past_orders_say_which_dates_and_items_they_cover(header, last):
    rows = "1,a,2024-01-08,0\n9,z,2024-01-01,5\n2,a,2024-01-15,3"
    read = catalogue(WIDE, "backtest", against=f"Store,Product,{header},qty\n{rows}")
    covered, label = read.actual_coverage, read.history.panel.calendar.label
    assert (label(covered.first_day), label(covered.last_day)) == ("2024-01-01", last)
    assert covered.listed.tolist() == [True, False, True]
    assert covered.unmatched == ("9,z",)


def test_a_calendars_open_counts_unasked_and_its_unused_columns_are_named():
    calendar = "date,remark,promo,Open,rain\n2024-01-01,calm,1,1,3\n2024-01-08,busy,0,0,0"
    read = catalogue(WIDE, calendar=calendar, drivers="promo")
    assert_equal(values(read), {"promo": [[1, 0]], "open": [[1, 0]]})
    assert read.account[0].endswith("but may matter: 'rain'. Also not used: 'remark'.")


def test_a_drivers_categories_are_the_same_in_any_case_or_spacing():
    calendar = "date,event\n2024-01-01,Street fair\n2024-01-08,street  Fair"
    (event,) = catalogue(WIDE, calendar=calendar).drivers
    assert (event.categories, event.values[0, :2].tolist()) == (("", "Street fair"), [1, 1])


CODED = "sku,2024-01-01,2024-01-08\n00107,1,2\nAB 1,3,4"


def test_codes_that_a_spreadsheet_respelt_are_matched_in_every_file():
    dated = "sku,date,{}\n107,2024-01-01,3\nab1,2024-01-01,5"
    assert_equal(values(catalogue(CODED, calendar=dated.format("price")))["price"][:, 0], [3, 5])
    assert_equal(catalogue(CODED, "backtest", against=dated.format("qty")).actual[:, 0], [3, 5])
    assert_equal(catalogue(CODED, previous="sku,order\n107,3\nab1,5").previous, [3, 5])


@pytest.mark.parametrize("file", ["calendar", "against", "previous"])
def test_a_code_that_a_spreadsheet_rounded_is_refused(file):
    text = "sku,date,order\n00107,2024-01-01,3\n7.41906E+18,2024-01-01,5"
    with pytest.raises(InputError, match=r"row 3.* rounded"):
        catalogue(CODED, "backtest" if file == "against" else "plan", **{file: text})


def test_a_calendars_week_may_end_on_its_date():
    calendar = "Week ending,price\n2024-01-07,2\n2024-01-14,3\n2024-01-21,4"
    daily = "sku,2024-01-01,2024-01-02,2024-01-03\na,1,2,3"
    assert_equal(values(catalogue(daily, calendar=calendar))["price"], [np.repeat([2, 3, 4], 7)])


def test_a_calendar_of_spans_is_told_what_it_needs():
    spans = "Start date,End date,promo\n2024-01-01,2024-01-05,1\n2024-01-13,2024-01-15,1"
    with pytest.raises(InputError, match="a row for each day"):
        catalogue(WIDE, calendar=spans)
