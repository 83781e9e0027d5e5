"""An item whose sales have collapsed is not stocked for its old ones."""

import numpy as np
import pandas as pd
import pytest

import newsvendor_cli

BOOM = [538, 624, 826, 477, 685, 82, 152, 195, 122, 563]


@pytest.mark.parametrize(
    "since",
    [
        [6, 0, 1, 1, 0, 0, 4, 0, 0, 5, 0],
        [40, 9, 0, 3, 0, 0, 0, 2, 0, 0, 0],
        [60, 0, 25, 0] + [8, 0] * 5,
    ],
)
@pytest.mark.parametrize("backorders", [False, True])
def test_a_fill_rate_does_not_call_for_the_stock_of_a_past_boom(since, backorders):
    sales = pd.DataFrame([[0] * 30 + BOOM + since], ["A"]).rename_axis("item")
    sales.columns = pd.date_range("2024-01-01", periods=sales.shape[1], freq="7D").strftime("%F")
    (row,) = newsvendor_cli.reorder(
        sales.reset_index(), lead_time=1, target_fill_rate=0.95, backorders=backorders
    ).itertuples()
    assert 0 < row.order < np.mean(BOOM)
    assert row.service_level > 0.9
