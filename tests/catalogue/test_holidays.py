"""The holidays package's lists, as the model gets them. The dates are from public calendars."""

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import plan
from newsvendor_cli.catalogue.holidays import IN_LIEU, holidays_of

FIRST, LAST = np.array(["2021-01-01", "2024-12-31"], "datetime64[D]").astype(int)


def dates_of(region, public=None):
    return {
        holiday.name: set(map(str, holiday.days.astype("datetime64[D]")))
        for holiday in holidays_of(region, FIRST, LAST)[0]
        if public in (None, holiday.public)
    }


def test_holidays_move_and_follow_the_region():
    bavaria = dates_of("de-by", public=True)
    assert {"2024-03-29", "2025-04-18"} <= bavaria["Good Friday"]
    assert "Epiphany" in bavaria.keys() - dates_of("DE").keys()


@pytest.mark.parametrize("region", ["AE", "MY", "US", "GB", "CN", "RU", "KR", "TH"])
def test_no_holiday_has_a_second_name(region):
    names = " ".join(dates_of(region))
    for word in ("estimated", "observed", "substituted", "Alternative", "in lieu"):
        assert word not in names


def test_an_estimated_date_is_the_same_holiday():
    years = {day[:4] for day in dates_of("AE")["Eid al-Fitr"]}
    assert years >= {str(year) for year in range(2021, 2035)}


@pytest.mark.parametrize(
    ("region", "day"), [("US", "2021-07-05"), ("GB", "2021-12-28"), ("JP", "2024-02-12")]
)
def test_days_in_lieu_are_one_holiday_apart_from_the_public_ones(region, day):
    assert day in dates_of(region, public=False)[IN_LIEU]
    assert not any(day in days for days in dates_of(region, public=True).values())


@pytest.mark.parametrize(
    ("region", "sunday"),
    [(region, "2024-03-31") for region in ("US", "GB", "JP")]
    + [(region, "2024-05-05") for region in ("GR", "RU", "RO")],
)
def test_each_day_of_easter_is_listed_once(region, sunday):
    for offset in (-2, 0, 1):
        day = str(np.datetime64(sunday) + offset)
        assert sum(day in days for days in dates_of(region).values()) == 1


@pytest.mark.parametrize(("region", "warned"), [("BV", True), ("DE", False)])
def test_a_country_without_holidays_is_warned_of(region, warned):
    sales = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=20), "units": 5})
    warnings = plan(sales, holidays=region, service_level=0.9).attrs["warnings"]
    assert any("no public holidays" in text for text in warnings) == warned
