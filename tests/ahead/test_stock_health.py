"""Cover, overstock and dead stock."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import reorder, reorder_orders
from tests.report.pages import Page

WEEKS = pd.date_range("2023-01-02", periods=104, freq="7D")
HISTORIES = {
    "glut": [10] * 104,
    "sound": [10] * 104,
    "empty": [10] * 104,
    "stopped": [10] * 40 + [0] * 64,
    "spare": [0] * 70 + [1] + [0] * 33,
}
SALES = pd.DataFrame(HISTORIES, WEEKS.rename("week")).reset_index()
STOCK = pd.DataFrame(
    {"item": [*HISTORIES], "initial_stock": [8900, 25, 0, 300, 1], "due_1": [100, 10, 0, 0, 0]}
)


def test_cover_and_excess_follow_the_years_demand():
    table = reorder(SALES, items=STOCK, model="poisson", cost=2, service_level=0.9)
    assert list(table.columns[-4:-2]) == ["periods_of_cover", "excess_value"]
    assert list(table["periods_of_cover"][:3]) == [900, 3.5, 0]
    median = stats.nbinom.median(1040, 104 / (104 + 52))
    assert list(table["excess_value"][:3]) == [2 * (9000 - median), 0, 0]


@pytest.mark.parametrize("model", ["adaptive", "poisson"])
def test_only_more_than_reorder_would_hold_gets_a_note(model):
    orders = reorder_orders(SALES, items=STOCK, model=model, cost=2, service_level=0.995)
    codes = orders.table["note_codes"]
    assert list(np.flatnonzero(codes.str.contains("overstock"))) == [0]
    assert list(np.flatnonzero(codes.str.contains("dead_stock"))) == [3]
    assert orders.totals["excess_value"] == pytest.approx(orders.table["excess_value"].sum())
    for view in (str(orders), orders.to_html()):
        assert f"worth {orders.table['excess_value'][0]:,.0f} unlikely to sell" in view
        assert "Dead stock: 1 item" in view


def test_overstock_is_judged_against_the_items_own_level():
    stock = pd.DataFrame({"item": ["glut", "sound", "empty"], "initial_stock": [470, 60, 470]})
    stock["lead_time"] = [2, 2, 30]
    table = reorder(SALES, items=stock, model="classical", cost=2, service_level=0.9)[:3]
    assert table["periods_of_cover"].tolist() == [47, 6, 47]
    assert table["note_codes"].str.contains("overstock").tolist() == [True, False, False]
    assert not table["excess_value"].any()


def test_cover_lasts_through_a_closure():
    weeks = pd.date_range("2023-01-02", periods=160, freq="7D")
    calendar = pd.DataFrame({"week": weeks, "open": ~np.isin(np.arange(160), [105, 106])})
    table = reorder(SALES, items=STOCK, calendar=calendar, drivers="open", service_level=0.9)
    assert table["periods_of_cover"][1] == pytest.approx(3.5 + 2, abs=0.3)


def test_a_model_that_cannot_forecast_a_year_goes_by_todays_pace():
    table = reorder(SALES[:8], items=STOCK, model="empirical", cost=2, service_level=0.9)
    assert (table["periods_of_cover"][0], table["excess_value"][0]) == (900, 2 * (9000 - 520))


def test_with_no_cost_it_speaks_in_units():
    orders = reorder_orders(SALES, items=STOCK, model="poisson", service_level=0.9)
    assert np.isnan(orders.table["excess_value"][0])
    assert orders.totals["excess_value"] is None
    assert "units unlikely to sell" in str(orders)


def test_a_kept_column_of_the_same_name_stays():
    items = STOCK.assign(excess_value="mine")
    table = reorder(SALES, items=items, keep="excess_value", cost=1, service_level=0.9)
    assert (table["excess_value_kept"][0], table["excess_value"][1]) == ("mine", 0)


def test_the_page_gives_no_cover_for_stock_that_would_last_for_ages():
    stock = STOCK.assign(initial_stock=[8900, 25, 0, 300, 10_000])
    orders = reorder_orders(SALES, items=stock, model="poisson", cost=2, service_level=0.9)
    assert orders.table["periods_of_cover"][4] == pytest.approx(1_040_000)
    cover = Page(orders.to_html()).table("Stock health").set_index("Item")["Weeks of cover"]
    assert (cover["spare"].strip(), float(cover["glut"])) == ("–", 900)
