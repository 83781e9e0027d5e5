"""A made-up catalogue whose items all have different terms, for timing `reorder`."""

import numpy as np
import pandas as pd

WEEKS = 104
MONEY = {"price": 5, "cost": 2, "holding_rate": 0.25}
SAME_TERMS = {"lead_time": 2, **MONEY}
"""The settings to compare with. They go with the item columns `item` and `initial_stock` alone."""


def mixed_catalogue(count: int = 1000, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return lumpy weekly sales and an item file, for `reorder(sales, items=items, **MONEY)`.

    Lead times are 3 to 60 days and vary. Packs and review periods are mixed, and three items in
    five have a shelf life of 4, 8 or 26 weeks.
    """
    rng, names = np.random.default_rng(seed), [f"SKU{number:07d}" for number in range(count)]
    mean, shape = rng.lognormal(0.5, 1.4, (count, 1)), rng.lognormal(0.7, 0.7, (count, 1))
    units = rng.negative_binomial(shape, shape / (shape + mean), (count, WEEKS))
    weeks = pd.date_range("2023-01-02", periods=WEEKS, freq="7D").strftime("%F")
    lead_weeks = rng.integers(3, 61, count) / 7
    items = {
        "item": names,
        "initial_stock": rng.poisson(3 * mean[:, 0]),
        "lead_time": lead_weeks,
        "lead_time_sd": lead_weeks * rng.uniform(0.1, 0.4, count),
        "review_period": rng.choice([1, 2, 4], count),
        "pack_size": rng.choice([1, 6, 12, 24], count),
        "shelf_life": rng.choice([np.nan, np.nan, 4, 8, 26], count),
    }
    sales = pd.DataFrame(units, pd.Index(names, name="item"), weeks).copy().reset_index()
    return sales, pd.DataFrame(items)
