import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.table import from_cells
from newsvendor_cli.read.detect.contents import date_order


def dates(*texts, date_format=None):
    column = from_cells("", texts)
    read = read_dates(column, date_format or date_order([column], "here"), "here")
    return read.grain, [str(day) for day in read.moments.astype("datetime64[s]").astype("M8[D]")]


@pytest.mark.parametrize(
    "text",
    [
        "2017-04-15",
        "2017-04-15T23:59:59.999-08:00",
        "2017-04-15 00:30:00 UTC",
        "2017-04-15T00:00:00Z",
        "15.04.2017",
        "15.4.17 14:05 Uhr",
        "4/15/17",
        "4/15/2017 11:59:00 PM",
        "Apr 15, 2017 1:02:03 AM PDT",
        "Saturday, April 15th, 2017",
        "15APR2017",
        "15-abr-17",
        "15 avril 2017",
        "2017-W15-6",
        "2017-04-15/2017-04-21",
        "20170415",
        "20170415093000",
        "42840",
        "42840.75",
        "1492250000",
        "1492250000000",
    ],
)
def test_spellings_of_a_day(text):
    assert dates(text) == ("day", ["2017-04-15"])


@pytest.mark.parametrize(
    ("grain", "first", "texts"),
    [
        ("month", "1996-01-01", "Jan-96|JAN96|1996-01|01/1996|1996M01|janv. 1996|199601|1996 Jan"),
        ("week", "2024-02-12", "2024-W07|2024W7|W07 2024|KW 7/2024|Week 7, 2024|W07-24"),
        ("quarter", "2024-04-01", "2024-Q2|Q2 2024|2Q24|Q2'24"),
    ],
)
def test_spellings_of_longer_periods(grain, first, texts):
    for text in texts.split("|"):
        assert dates(text) == (grain, [first]), text


def test_one_date_settles_the_whole_column():
    assert dates("03/04/2024", "13/04/2024")[1] == ["2024-04-03", "2024-04-13"]
    assert dates("03/04/2024", "04/13/2024")[1] == ["2024-03-04", "2024-04-13"]
    assert dates("13/04/2024", "14/04/2024", "04/15/2024")[1][2] == "NaT"


def test_even_spacing_settles_first_days_of_months_over_a_year_end():
    texts = [f"01/{month}" for month in ("10/23", "11/23", "12/23", "01/24", "02/24")]
    assert dates(*texts)[1][-2:] == ["2024-01-01", "2024-02-01"]


@pytest.mark.parametrize(
    "texts",
    [
        [f"01/0{n}/2024" for n in range(1, 8)],
        ["24-01-05", "24-01-17", "24-01-30"],
        ["Jan 08", "Jan 15", "Jan 22", "Jan 29"],
    ],
)
def test_what_cannot_be_settled_asks_for_the_format(texts):
    with pytest.raises(InputError, match="--date-format"):
        dates(*texts)


@pytest.mark.parametrize(
    ("date_format", "text", "day"),
    [
        ("%d/%m/%Y", "03/04/2024", "2024-04-03"),
        ("%m/%d/%Y", "03/04/2024 10:15", "2024-03-04"),
        ("%m/%d/%Y %H:%M", "03/04/2024 10:15", "2024-03-04"),
        ("%m/%d/%Y", "13/04/2024", "NaT"),
        ("DD.MM.YYYY", "03.04.2024", "2024-04-03"),
        ("dmy", "3-4-24", "2024-04-03"),
        ("%y-%m-%d", "24-01-05", "2024-01-05"),
        ("%d%m%Y", "03042024", "2024-04-03"),
        ("%G/%V", "2024/07", "2024-02-12"),
        ("%d/%m/%Y", "2024-03-04", "2024-03-04"),
    ],
)
def test_a_stated_format(date_format, text, day):
    assert dates(text, date_format=date_format)[1] == [day]


def test_times_of_day():
    column = from_cells("", ["1/13/2024 12:30 AM", "1/13/2024 12:30:05 PM", "1/13/2024 25:00"])
    read = read_dates(column, None, "here")
    assert read.known.tolist() == [True, True, False]
    np.testing.assert_array_equal(read.moments[:2] % 86_400, [1800, 45_005])
