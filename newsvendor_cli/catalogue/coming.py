"""Coming demand in figures: its mean and quantiles for items, and for totals over them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.forecast_sheet import PastAndComing
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.tables import RowNotes
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.totals import added, summed, total_quantiles, unit_prices
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.workers import Pool

_MODEL_OF_TOTALS = "adaptive"
"""Whatever forecasts the items, since it is the one model that learns a series' own spread."""


def item_forecasts(
    forecasts: Forecasts, keys: pd.DataFrame, price: Floats, levels: Sequence[float], pool: Pool
) -> tuple[PastAndComing, list[str]]:
    """Forecast every item, and warn of gaps. All have one horizon, of whole periods."""
    tasks = forecasts.tasks(lambda _: partial(_of_items, int(forecasts.horizon[0]), levels))
    chunks = pool.run(tasks, len(forecasts.chunks), "Forecasting", threads=True)
    means, ranges, unanswered = zip(*chunks, strict=True)
    mean, quantiles = np.concatenate(means), np.concatenate(ranges)
    money = mean * price[:, None], quantiles * price[:, None, None]
    items = PastAndComing(forecasts.panel, mean, quantiles, *money)
    return items, [*_gaps(keys, items, RowNotes.joined(unanswered)), *forecasts.warnings]


def total_forecasts(
    items: PastAndComing,
    group: Ints,
    price: Floats,
    start: float,
    levels: Sequence[float],
    pool: Pool,
) -> PastAndComing:
    """Forecast the total of each group, without the items that have no forecast."""
    panel, horizon = items.panel, floats(items.mean.shape[1] - 1)
    model = model_class(_MODEL_OF_TOTALS)(_MODEL_OF_TOTALS)

    def of_totals(past: Panel, mean: Floats, quantiles: Floats) -> Floats:
        """The items' quantiles are added up where a group has only one, for which that is exact,
        and where the group's own past gives no spread."""
        total = _added_where_known(mean, group)
        forecasts = Forecasts(model, summed(past, group), horizon, start=start)
        tasks = forecasts.tasks(lambda rows: partial(_of_totals, total[rows], levels))
        own = np.concatenate(list(pool.run(tasks, len(forecasts.chunks), "Totalling")))
        alone = (np.bincount(group, mean[:, -1] > 0) <= 1)[:, None, None]
        return np.where(alone | np.isnan(own), _added_where_known(quantiles, group), own)

    in_units = weighted = of_totals(panel, items.mean, items.quantiles)
    # Revenue is a total too, in which each item weighs as much as its price.
    unit = unit_prices(price, items.mean[:, -1], group)
    weight = np.nan_to_num(price / unit[group]).round(9)[:, None]
    if weight.any() and (weight != 1).any():
        past = replace(panel, sales=panel.sales * weight)
        weighted = of_totals(past, items.mean * weight, items.quantiles * weight[..., None])
    sold, mean, revenue = (
        _added_where_known(each, group) for each in (panel.sales, items.mean, items.revenue)
    )
    in_money = np.where(revenue[..., None] == 0, 0, weighted * unit[:, None, None])
    past = Panel(sold, panel.exposure, calendar=panel.calendar)
    return PastAndComing(past, mean, in_units, revenue, in_money)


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
    periods: int, levels: Sequence[float], forecast: Forecast
) -> tuple[Floats, Floats, RowNotes]:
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
    blank = noted(reasons, count)
    mean[blank], quantiles[blank] = np.nan, np.nan
    return mean, np.maximum(quantiles, 0), RowNotes.of(reasons, count)


def _of_totals(mean: Floats, levels: Sequence[float], forecast: Forecast) -> Floats:
    spans = enumerate(_spans(forecast, mean.shape[1] - 1))
    quantiles = np.stack([total_quantiles(own, mean[:, span], levels) for span, own in spans], 1)
    quantiles[noted(forecast.unanswered, len(mean))] = np.nan
    return quantiles


def _gaps(keys: pd.DataFrame, items: PastAndComing, unanswered: RowNotes) -> list[str]:
    """Say which items have no forecast, price or history. Refuse the run if none has a forecast."""

    def some(rows: Mask) -> str:
        name = quoted(",".join(keys.iloc[rows.argmax()]))
        return name if rows.sum() == 1 else f"{counted(rows.sum(), 'item')}, such as {name}"

    units, unpriced = items.mean[:, -1], np.isnan(items.revenue[:, -1])
    first_reasons = pd.Index([notes[0][1] if notes else "" for notes in unanswered.sets])
    blank, reasons = np.isnan(units), first_reasons.take(unanswered.which)
    if blank.all():
        raise InputError(f"No item can be forecast: {reasons.value_counts().idxmax()}.")
    warnings = [
        f"There is no forecast for {some(reasons == reason)}: {reason}."
        for reason in reasons[blank].unique()
    ]
    if (lacking := unpriced & ~blank).any() and not unpriced.all():
        warnings.append(
            f"There is no price for {some(lacking)}, so revenue leaves that demand out."
        )
    if (new := np.isnan(items.panel.sales).all(axis=1) & (units > 0)).any():
        warnings.append(
            f"{units[new].sum() / np.nansum(units):.1%} of the units are a guess, as the sales "
            f"lack {some(new)}. Mark what will not be sold as discontinued."
        )
    return warnings
