"""Coming demand in figures: its mean and quantiles for items, and for totals over them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.columns import RowNotes
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.totals import added, summed, total_quantiles, unit_prices
from newsvendor_cli.workers import Pool

_MODEL_OF_TOTALS = "adaptive"
"""Whatever forecasts the items, since it is the one model that learns a series' own spread."""


class PastAndComing(NamedTuple):
    """The past and the forecast of some items, or of some totals.

    A span is one of the coming periods or, last of all, the whole horizon.
    """

    panel: Panel
    """The sales as they were recorded."""
    mean: Floats
    """By series and span; NaN where there is no forecast."""
    quantiles: Floats
    """By series, span and level."""
    revenue: Floats
    """By series and span, the mean times the price; NaN where there is no price."""
    revenue_quantiles: Floats
    """By series, span and level."""


class ItemForecasts(NamedTuple):
    series: PastAndComing
    price: Floats
    unanswered: RowNotes
    """Why some items have no forecast."""
    cautions: RowNotes


def item_forecasts(
    forecasts: Forecasts, levels: Floats, price: Floats, pool: Pool
) -> ItemForecasts:
    """Forecast every item. `forecasts` has one horizon of whole periods for all of them."""
    work = partial(_of_items, int(forecasts.horizon[0]), levels)
    tasks = forecasts.tasks(lambda _: work)
    means, quantiles, unanswered, cautions = zip(
        *pool.run(tasks, len(forecasts.chunks), "Forecasting"), strict=True
    )
    mean, ranges = np.concatenate(means), np.concatenate(quantiles)
    price = np.broadcast_to(price, len(mean))
    money = mean * price[:, None], ranges * price[:, None, None]
    series = PastAndComing(forecasts.panel, mean, ranges, *money)
    return ItemForecasts(series, price, RowNotes.joined(unanswered), RowNotes.joined(cautions))


def total_forecasts(
    found: ItemForecasts, group: Ints, start: float, levels: Floats, pool: Pool
) -> PastAndComing:
    """Forecast the total of each group, without the items that have no forecast."""
    items, panel = found.series, found.series.panel
    quantiles_of = partial(_quantiles_of_totals, group=group, start=start, levels=levels, pool=pool)
    quantiles = quantiles_of(panel, items.mean, items.quantiles)

    # Revenue is a total too, in which each item weighs as much as its price.
    unit = unit_prices(found.price, items.mean[:, -1], group)
    weight = np.nan_to_num(found.price / unit[group]).round(9)[:, None]
    weighted = quantiles
    if weight.any() and (weight != 1).any():
        weighted = quantiles_of(
            replace(panel, sales=panel.sales * weight),
            items.mean * weight,
            items.quantiles * weight[..., None],
        )
    revenue = _added_where_known(items.revenue, group)
    return PastAndComing(
        Panel(_added_where_known(panel.sales, group), panel.exposure, calendar=panel.calendar),
        _added_where_known(items.mean, group),
        quantiles,
        revenue,
        np.where(revenue[..., None] == 0, 0, weighted * unit[:, None, None]),
    )


def _quantiles_of_totals(
    panel: Panel,
    mean: Floats,
    quantiles: Floats,
    *,
    group: Ints,
    start: float,
    levels: Floats,
    pool: Pool,
) -> Floats:
    """From the items' past, means and quantiles, return those of each group's total.

    The items' quantiles are added up where a group has only one, for which that is exact, and
    where the group's own past gives no spread.
    """
    total, horizon = _added_where_known(mean, group), np.array([mean.shape[1] - 1.0])
    model = model_class(_MODEL_OF_TOTALS)(_MODEL_OF_TOTALS)
    forecasts = Forecasts(model, summed(panel, group), horizon, start=start)
    tasks = forecasts.tasks(lambda rows: partial(_of_totals, total[rows], levels))
    own = np.concatenate(list(pool.run(tasks, len(forecasts.chunks), "Totalling")))
    alone = np.bincount(group, mean[:, -1] > 0) <= 1
    return np.where(alone[:, None, None] | np.isnan(own), _added_where_known(quantiles, group), own)


def _added_where_known(values: Floats, group: Ints) -> Floats:
    """A total is NaN only if all its entries are."""
    known = ~np.isnan(values)
    totals = added(np.where(known, values, 0), group)
    return np.where(added(known.astype(float), group) > 0, totals, np.nan)


def _spans(forecast: Forecast, periods: int) -> Iterator[Demand]:
    assert forecast.window
    ones = np.ones(len(forecast.demand.mean))
    yield from (forecast.window(period * ones, ones) for period in range(periods))
    yield forecast.demand


def _of_items(
    periods: int, levels: Floats, forecast: Forecast
) -> tuple[Floats, Floats, RowNotes, RowNotes]:
    count = len(forecast.demand.mean)
    mean, quantiles = np.empty((count, periods + 1)), np.empty((count, periods + 1, len(levels)))
    for span, demand in enumerate(_spans(forecast, periods)):
        mean[:, span] = demand.mean
        quantiles[:, span] = np.column_stack([demand.quantile(level).stock for level in levels])
    endless = Note(
        "demand_unbounded",
        "its mean demand is infinite (use another model, or a prior)",
        ~np.isfinite(mean[:, -1]),
    )
    reasons = (*forecast.unanswered, endless)
    blank: Mask = noted(reasons, count)
    mean[blank], quantiles[blank] = np.nan, np.nan
    notes = RowNotes.of(reasons, count), RowNotes.of(forecast.cautions, count)
    return mean, np.maximum(quantiles, 0), *notes


def _of_totals(mean: Floats, levels: Floats, forecast: Forecast) -> Floats:
    spans = enumerate(_spans(forecast, mean.shape[1] - 1))
    quantiles = np.stack([total_quantiles(own, mean[:, span], levels) for span, own in spans], 1)
    quantiles[noted(forecast.unanswered, len(mean))] = np.nan
    return quantiles
