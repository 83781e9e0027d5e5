"""The day of the order: `today`, `order_date`, and open orders that are long overdue."""

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import forecast, reorder
from tests.read.items.shop import DAILY, WEEKLY, asked, figures, read, warned

NUMBERED = "sku,1,2,3\nmug,3,5,4\npot,1,0,2"


def log(last):
    return pd.DataFrame({"date": pd.date_range("2025-01-06", last), "sku": "mug", "qty": 10})


def test_stock_and_orders_are_judged_on_today():
    lots = "sku,Expiry,Stock\nmug,2025-04-27,9\npot,2025-04-28,7"
    found = figures(lots, today="2025-04-28", open_orders="sku,qty,due\nmug,4,2025-05-05")
    assert found["initial_stock"] == [0, 7]
    assert (found["expires_1"][1], found["due_2"][0]) == (7, 4)


@pytest.mark.parametrize("last", ["2025-03-30", "2025-04-01"])
@pytest.mark.parametrize("today", ["2025-04-02", "2025-04-04", "2025-04-07", "2025-05-08"])
def test_the_days_between_are_not_taken_for_days_without_sales(last, today):
    options = {"period": "week", "today": today, "model": "classical"}
    table = reorder(log(last), lead_time=1, service_level=0.9, **options)
    assert table["arrival"][0] == str((pd.Timestamp(today) + pd.Timedelta(weeks=1)).date())
    coming = forecast(log(last), **options)
    assert (coming["date"][0], coming["mean"][0]) == (today, pytest.approx(70))


def test_a_promotion_falls_where_its_dates_say_when_today_is_within_a_period():
    days = pd.date_range("2025-01-06", "2025-06-29")
    promo = (days.isocalendar().week % 4 == 0).to_numpy(dtype=int)
    sales = log("2025-05-06").assign(qty=lambda rows: 10 + 30 * promo[: len(rows)])
    options = {"period": "week", "calendar": pd.DataFrame({"date": days, "promo": promo})}
    by_today = forecast(sales, today="2025-05-12", **options)
    assert by_today["mean"][0] == forecast(sales, start="2025-05-12", **options)["mean"][0] > 200


def test_numbered_periods_take_a_number():
    assert np.isnan(read(sales=NUMBERED, today=6).history.panel.sales[:, 3:]).all()
    assert read(sales=NUMBERED, today=6).now == 5
    assert "Give a period's number" in asked(sales=NUMBERED, today="2025-04-01")


def test_a_today_within_the_sales_or_years_later_is_refused():
    assert "--until 2025-03-29" in asked(sales=DAILY, today="2025-03-30")
    assert "Check the date" in asked(today="2052-03-31")


def test_a_saturday_after_a_week_that_ends_on_friday():
    weekdays = log("2025-03-28").query("date.dt.day_of_week < 5")
    assert read(sales=weekdays, period="week", today="2025-03-29").now == 12


def test_a_replay_does_not_use_it():
    assert read(command="replay", periods=1, today="2025-06-02").now == 3


@pytest.mark.parametrize(
    "files",
    [
        {"items": "sku,Stock,Counted on\nmug,4,{}"},
        {"items": "sku,Stock,Date\nmug,4,{}"},
        {"open_orders": "sku,qty,Order date,Due\nmug,4,{},2025-05-01"},
    ],
)
def test_a_file_from_over_a_period_later_asks_for_today(files):
    soon, late = (
        {k: v.format(day) for k, v in files.items()} for day in ("2025-04-07", "2025-04-08")
    )
    assert figures(**soon)
    assert "--today 2025-04-08" in asked(**late)
    assert figures(**late, today="2025-04-08")


def test_a_fixed_order_holds_only_on_its_date():
    changes = "sku,fixed_order,order_date\nmug,480,2025-03-24\npot,6,2025-03-31"
    assert figures(changes) == {"fixed_order": [None, 6]}
    assert "not applied in 1 row" in warned(changes)
    assert figures(changes.replace("2025-03-24", "")) == {"fixed_order": [480, 6]}
    assert figures(["sku,fixed_order\nmug,5", changes]) == {"fixed_order": [5, 6]}
    assert figures(changes, today="2025-04-07") == {"fixed_order": [None, None]}
    numbered = "sku,fixed_order,order_date\nmug,480,3\npot,6,4"
    assert figures(numbered, NUMBERED) == {"fixed_order": [None, 6]}


@pytest.mark.parametrize(
    ("options", "patience"),
    [
        ({}, 30),
        ({"lead_time": 2}, 58),
        ({"lead_time": "10d"}, 50),
        ({"items": "sku,Lead time (days)\nmug,180"}, 390),
        ({"command": "plan", "horizon": 4}, 86),
    ],
)
def test_a_line_lapses_a_month_after_twice_its_lead_time(options, patience):
    due = pd.Timestamp("2025-03-31") - pd.to_timedelta([patience, patience + 1, 900], "D")
    lines = pd.DataFrame({"sku": "mug", "qty": [5, 70, 900], "due": due})
    catalogue = read(open_orders=lines, **options)
    assert catalogue.columns["due_1"][0] == 5
    assert catalogue.lapsed.units.tolist() == [970, 0]
    assert catalogue.history.panel.calendar.label(catalogue.lapsed.due[0]) == str(due[2].date())


def test_a_place_with_stock_and_no_sales_is_asked_about():
    sales = WEEKLY.replace("sku", "store,sku").replace("mug", "N,mug").replace("pot", "N,pot")
    stock = "store,sku,On hand,like\nN,mug,4,\nDC,mug,0,"
    assert "--exclude DC" in asked(stock, sales)
    assert len(read(stock, sales, exclude="DC")) == 2
    assert len(read(stock + '"N,mug"', sales)) == 3
    assert len(read(stock.replace("DC,mug", "N,lid"), sales)) == 3
