"""A saving's 95% interval must not find a difference in noise, and must find a plain one."""

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli import backtest
from newsvendor_cli.loop.books import total_with_interval

NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "tied": lambda rng, shape: rng.choice([-1.0, 1], shape),
    "skewed": lambda rng, shape: rng.exponential(size=shape) - 1,
    "heavy": lambda rng, shape: rng.standard_t(2, shape),
}


def share_excluding_zero(gains):
    _, lower, upper = np.array([total_with_interval(trial) for trial in gains]).T
    return np.mean((lower > 0) | (upper < 0))


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("shape", [(2, 1), (2, 8), (5, 1), (5, 4), (12, 1), (12, 8)])
def test_noise_is_seldom_called_a_difference(noise, shape):
    assert share_excluding_zero(NOISES[noise](np.random.default_rng(0), (1000, *shape))) <= 0.07


@pytest.mark.parametrize("shape", [(5, 28), (12, 13), (100, 1)])
def test_a_gain_of_half_the_noise_is_found(shape):
    assert share_excluding_zero(np.random.default_rng(0).normal(0.5, 1, (200, *shape))) > 0.9


def test_one_item_with_few_windows_has_no_interval():
    sales = pd.DataFrame({"week": range(1, 9), "units": [3, 9, 4, 8, 5, 7, 6, 6]})
    row = backtest(sales, origins=3, models=["poisson", "base-stock:0"]).savings.iloc[0]
    assert row.saving > 0.5
    assert np.isnan([row.lower, row.upper]).all()
