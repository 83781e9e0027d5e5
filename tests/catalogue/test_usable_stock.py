"""`plan` counts stock only while it is there. The truth is Poisson demand of 20 a week."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import plan
from tests.catalogue.test_plan import wide

SALES = wide({"a": [20] * 10})
TODAY = pd.Timestamp("2024-03-11")
LEVEL = 0.9


def planned(start=0, horizon=4, each_period=False, **columns):
    later = {"start": (TODAY + pd.Timedelta(days=round(7 * start))).date()} if start else {}
    items = pd.DataFrame([{"sku": "a"} | columns])
    settings = {"model": "classical", "service_level": LEVEL, "each_period": each_period}
    return plan(SALES, items=items, horizon=horizon, **settings, **later)["order"]


def quantile(weeks):
    return stats.poisson.ppf(LEVEL, 20 * weeks)


def simulated_service(order, start, horizon, on_hand, lots, due):
    """Oldest first, with lost sales. The order comes at the start, and never expires."""
    demand = np.random.default_rng(0).poisson(20, (start + horizon, 20_000))
    shelf = np.zeros((start + horizon + 1, demand.shape[1]))
    for week, units in lots.items():
        shelf[week - 1] = units
    shelf[-1], lasted = on_hand - sum(lots.values()), True
    for week, wanted in enumerate(demand):
        shelf[-1] += due.get(week + 1, 0) + order * (week == start)
        for lot in shelf[week:]:
            sold = np.minimum(lot, wanted)
            lot -= sold
            wanted = wanted - sold
        lasted = lasted & ((wanted == 0) | (week < start))
    return lasted.mean()


@pytest.mark.parametrize("seed", range(25))
def test_the_order_has_about_the_service_level_that_it_claims(seed):
    rng = np.random.default_rng(seed)
    start, horizon, on_hand = int(rng.integers(4)), int(rng.integers(2, 6)), int(rng.integers(90))
    lots = {int(rng.integers(1, 5)): int(rng.integers(on_hand + 1))} if rng.random() < 0.6 else {}
    due = {int(rng.integers(1, 6)): int(rng.integers(60))} if rng.random() < 0.6 else {}
    columns = {f"expires_{k}": v for k, v in lots.items()} | {f"due_{k}": v for k, v in due.items()}
    (order,) = planned(start, horizon, initial_stock=on_hand, **columns)
    service = simulated_service(order, start, horizon, on_hand, lots, due)
    assert service > LEVEL - 0.04
    assert order == 0 or service < LEVEL + 0.05


def test_stock_that_outlasts_the_wait_counts_against_all_the_demand():
    assert planned(start=2, initial_stock=100).item() == quantile(6) - 100
    assert planned(start=10 / 7, initial_stock=100).item() == quantile(4 + 10 / 7) - 100


def test_stock_that_is_gone_by_the_start_counts_for_nothing():
    assert planned(start=4, initial_stock=30).item() == quantile(4)
    assert planned(start=2, initial_stock=500, expires_2=500).item() == quantile(4)


def test_a_lot_serves_only_until_it_expires():
    assert planned(initial_stock=500, expires_1=500).item() == quantile(3)
    assert planned(initial_stock=50, expires_4=50).item() == quantile(4) - 50


def test_a_late_delivery_does_nothing_for_the_weeks_before_it():
    assert planned(due_4=500).item() == quantile(3)


def test_each_periods_first_order_has_what_is_left_at_the_start():
    orders = planned(start=2, horizon=2, each_period=True, initial_stock=60, due_4=5)
    assert orders.tolist() == [quantile(3) - 60, quantile(1) - 5]
