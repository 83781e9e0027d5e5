"""Small builders shared by the adaptive model's tests."""

import numpy as np

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models import adaptive
from newsvendor_cli.core.panel import Panel

MONDAY = int(np.datetime64("2021-01-04").astype(int))
DAYS, WEEKS = Calendar("day", MONDAY), Calendar("week", MONDAY)
MONTHS = Calendar("month", int(np.datetime64("2018-01-01").astype(int)))
UNDATED = Calendar()
LEVELS = (0.5, 0.8, 0.9, 0.95)


def panel_of(sales, calendar=UNDATED, sold_out=None, last=1.0):
    sales = np.atleast_2d(np.asarray(sales, float))
    exposure = np.ones(sales.shape[1])
    exposure[-1] = last
    return Panel(sales, exposure, sold_out, calendar)


def forecast(panel, horizon=1.0, **switches):
    fitted = adaptive.fit(panel, float(np.median(horizon)), adaptive.Mechanisms(**switches))
    return adaptive.predict(fitted, panel, np.full(len(panel), horizon, float))


def mean_of(panel, horizon=1.0, **switches):
    return forecast(panel, horizon, **switches).demand.mean


def orders_of(panel, horizon=1.0):
    demand = forecast(panel, horizon).demand
    return np.array([demand.quantile(level).stock for level in LEVELS])


def cost(orders, demand):
    """Pinball loss summed over LEVELS; `demand` may have a row for each of several futures."""
    return sum(
        np.maximum(level * (demand - order), (level - 1) * (demand - order)).mean()
        for level, order in zip(LEVELS, orders, strict=True)
    )


def awkward(rng, items=40, periods=400):
    """Daily sales with every complication at once."""
    day = np.arange(periods)
    week = np.array([1, 0.8, 0.9, 1.1, 1.4, 2, 0])[day % 7] ** rng.uniform(0.3, 2, (items, 1))
    year = np.exp(np.sin(day / 58.1) * rng.uniform(0, 1.5, (items, 1)))
    rate = rng.lognormal(1, 1.5, (items, 1)) * week * year
    sales = rng.poisson(rate * rng.gamma(3, 1 / 3, rate.shape)).astype(float)
    sales[day < rng.integers(-periods, periods, (items, 1))] = 0
    sales[::5] *= 0.37
    sales[rng.random(sales.shape) < 0.05] = np.nan
    sales[1], sales[2] = np.nan, 0
    sold_out = (rng.random(sales.shape) < 0.05) & ~np.isnan(sales)
    return panel_of(sales, DAYS, sold_out, last=0.5)
