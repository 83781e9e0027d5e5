import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.report.pages import Page, numbers

GROUPS = pd.DataFrame({"item": ["a", "b", "c"], "shelf": ["top", "top", "low"]})


def history(dates):
    sold = np.random.default_rng(0).poisson(30, (len(dates), 3))
    table = pd.DataFrame(sold, dates.rename("date"), GROUPS["item"])
    GROUPS.to_csv("items.csv", index=False)
    table.stack().rename("quantity").to_csv("sales.csv")
    return table


@pytest.mark.parametrize(
    ("every", "period", "year"), [("D", "day", 364), ("W-MON", "week", 52), ("MS", "month", 12)]
)
def test_the_forecast_stands_beside_the_same_periods_last_year(run, every, period, year):
    table = history(pd.date_range("2023-01-02", periods=year + 9, freq=every))
    last_year = table[9:12].set_axis(GROUPS["shelf"], axis=1)
    flags = "--items items.csv --by shelf --horizon 3 --model poisson --price 2 --currency EUR"
    run("forecast sales.csv", flags, "--out forecast.xlsx --report page.html")
    page = Page(Path("page.html").read_text(encoding="utf-8"))
    by_period = page.table(f"By {period}")
    expected = [*last_year.sum(axis=1), last_year.to_numpy().sum()]
    assert numbers(by_period["Last year"]).tolist() == expected
    assert by_period["Revenue"].str.startswith("EUR\xa0").all()

    sheets = pd.read_excel("forecast.xlsx", sheet_name=None, index_col="shelf", engine="calamine")
    totals, shown = sheets["Totals"], page.table("By group").set_index("Shelf")
    assert totals["last_year"].to_dict() == last_year.sum().groupby("shelf").sum().to_dict()
    means = sheets["Sheet1"].groupby("shelf")["mean"].sum()
    assert totals["mean"].to_dict() == pytest.approx(means.to_dict(), abs=1e-3)
    for shelf, row in totals.iterrows():
        assert shown["Nine times in ten"][shelf] == f"{row['q5']:,.0f} to {row['q95']:,.0f}"
        assert shown["Change"][shelf] == f"{row['mean'] / row['last_year'] - 1:+.1%}"


def test_under_a_year_has_no_last_year_and_the_workbook_is_scored_later(run):
    history(pd.date_range("2025-01-06", periods=30, freq="W-MON"))
    shown = run("forecast sales.csv --until 2025-06-29 --horizon 3 --model poisson --out f.xlsx")
    assert "year" not in shown.stdout
    later = run("forecast sales.csv --model poisson --previous f.xlsx --out g.csv")
    assert "range held" in later.stdout


def test_the_peak_that_a_chart_names_was_really_sold(run, tmp_path):
    days = pd.date_range("2025-01-01", "2025-07-02")
    sales = pd.DataFrame({"date": days, "item": "mug", "units": 1 + 4 * (days.month == 7)})
    sales.to_csv("sales.csv", index=False)
    run("forecast sales.csv --period month --horizon 2 --report page.html")
    labels = re.findall(r">([\d,]+)</text>", (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "31" in labels
    assert "155" not in labels
