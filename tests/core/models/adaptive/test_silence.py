"""Which silent items have stopped selling, and which silences are explained."""

import numpy as np
import pytest

from tests.core.models.adaptive.cases import DAYS, MONTHS, WEEKS, forecast, items_noted, panel_of


def among_steady_sellers(rates, seed=0):
    rng = np.random.default_rng(seed)
    return rng.poisson(np.vstack([rates, np.full((5, len(rates)), 20)])).astype(float)


def stopped(sales, calendar=WEEKS, sold_out=None, horizon=3):
    return items_noted(forecast(panel_of(sales, calendar, sold_out), horizon), "stopped")


@pytest.mark.parametrize(
    ("calendar", "rates"),
    [
        (WEEKS, [40] * 24 + [0] * 16),
        (WEEKS, [40] * 150 + [0] * 7),
        (WEEKS, [1.5] * 60 + [0] * 16),
        (WEEKS, [0] * 64 + [40] * 24 + [0] * 16),
        (WEEKS, [40] * 30 + [0] * 70),
        (WEEKS, [40] * 34 + [0] * 8 + [20] + [0] * 9),
        (DAYS, [4] * 100 + [0] * 28),
        (MONTHS, [15] * 30 + [0] * 6),
    ],
)
def test_a_regular_seller_that_has_gone_silent_has_stopped(calendar, rates):
    assert stopped(among_steady_sellers(rates), calendar) == [0]


def test_so_has_one_that_is_alone_in_its_file():
    assert stopped([40] * 24 + [0] * 16) == [0]


@pytest.mark.parametrize(
    "rates",
    [
        [40] * 40 + [0] * 3,
        [40] * 10 + [0] * 12 + [40] * 18 + [0] * 14,
        ([40] * 20 + [0] * 32) * 3,
        [0] * 18 + [40] * 26 + [0] * 26,
    ],
    ids=["brief", "has paused before", "out of season", "its second season is starting"],
)
def test_a_silence_that_its_own_past_explains_is_no_stop(rates):
    assert stopped(among_steady_sellers(rates)) == []


def test_nor_is_a_stock_out_or_a_blank():
    sales = among_steady_sellers([40] * 24 + [0] * 16)
    assert stopped(sales, sold_out=sales == 0) == []
    assert stopped(np.where(sales == 0, np.nan, sales)) == []


def test_a_spare_parts_ordinary_silence_is_not_called_stopping():
    rng = np.random.default_rng(0)
    sales = rng.geometric(0.2, (1000, 84)) * (rng.random((1000, 84)) < 0.1)
    result = forecast(panel_of(sales, MONTHS), 6)
    assert len(items_noted(result, "dormant")) > 100
    assert not [note for note in result.notes if "stopped" in note.code + note.text]
