import numpy as np
import pytest

import newsvendor_cli
from newsvendor_cli import InputError, solve

WORKED = {"arrivals": 20, "elapsed": 10, "horizon": 15, "unit_profit": 9, "unit_loss": 1}


def test_one_item_gives_plain_numbers_and_a_batch_gives_arrays():
    one = solve(**WORKED)
    assert (type(one.order), type(one.expected_profit)) == (int, float)
    batch = solve(**WORKED | {"unit_profit": np.array([9, 1000])})
    assert batch.order.tolist() == [41, 62]
    assert batch.mean_demand.tolist() == [30, 30]
    assert solve(**WORKED | {"arrivals": np.int64(20), "elapsed": np.array(10.0)}).order == 41


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"horizn": 3}, "Did you mean horizon"),
        ({"elapsed": np.array([1, np.nan])}, r"elapsed\[1\]"),
        ({"elapsed": np.ones(2), "horizon": np.ones(3)}, "horizon has 3"),
        ({"elapsed": np.ones((2, 2))}, "flat array"),
        ({"unit_loss": np.array([1, 0])}, "for item 1"),
        ({"plot": "a.png"}, "command line"),
    ],
)
def test_bad_keywords_are_named(change, named):
    with pytest.raises(InputError, match=named):
        solve(**WORKED | change)


def test_every_public_name_loads():
    assert all(callable(getattr(newsvendor_cli, name)) for name in newsvendor_cli.__all__)
