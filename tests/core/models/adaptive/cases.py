"""Small builders shared by the adaptive model's tests."""

import numpy as np

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive import AdaptiveModel
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.panel import Driver, Holiday, Panel

MONDAY = int(np.datetime64("2021-01-04").astype(int))
DAYS, WEEKS = Calendar("day", MONDAY), Calendar("week", MONDAY)
MONTHS = Calendar("month", int(np.datetime64("2018-01-01").astype(int)))
UNDATED = Calendar()
LEVELS = (0.5, 0.8, 0.9, 0.95)


def panel_of(sales, calendar=UNDATED, sold_out=None, last=1.0, **known):
    sales = np.atleast_2d(np.asarray(sales, float))
    exposure = np.ones(sales.shape[1])
    exposure[-1] = last
    return Panel(sales, exposure, sold_out, calendar, **known)


def fitted(panel, **parameters):
    return AdaptiveModel(parameters=Parameters(**parameters)).fit(panel)


def forecast(panel, horizon=1.0):
    return fitted(panel).predict(panel, np.full(len(panel), horizon, float))


def mean_of(panel, horizon=1.0):
    return forecast(panel, horizon).demand.mean


def order_of(panel, horizon=1.0, level=0.9):
    return forecast(panel, horizon).demand.quantile(level).stock


def items_noted(result, code):
    """The rows that have a note with this code."""
    return sorted({row for n in result.notes if n.code == code for row in np.flatnonzero(n.items)})


def holiday(name, *dates):
    return Holiday(name, np.array(dates, "datetime64[D]").astype(np.int64))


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
    shape = (items, periods + 40)
    drivers = (
        Driver("price", rng.choice([2, 2.5, 3, np.nan], shape)),
        Driver("promotion", (rng.random(shape) < 0.1) * 1.0),
        Driver("sky", rng.integers(0, 3, (1, shape[1])) * 1.0, ("sun", "rain", "snow")),
    )
    known = {"drivers": drivers, "holidays": (holiday("Feast", "2021-01-15", "2022-02-11"),)}
    known |= {"groups": rng.integers(-1, 3, (items, 1)), "stores": rng.integers(0, 4, (items, 2))}
    other = np.where(rng.random((items, 1)) < 0.2, np.roll(sales, 1, axis=0), np.nan)
    return panel_of(
        sales,
        DAYS,
        sold_out,
        last=0.5,
        prior_mean=rng.choice([np.nan, np.nan, 4], items),
        prior_sd=np.ones(items),
        like=panel_of(other, DAYS, last=0.5, **known),
        **known,
    )
