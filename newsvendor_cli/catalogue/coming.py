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
    by_chunk, unanswered = zip(*chunks, strict=True)
    units = np.concatenate(by_chunk)
    items = PastAndComing(forecasts.panel, units, units * price[:, None, None])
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
    panel, horizon = items.panel, floats(items.units.shape[1] - 1)
    model = model_class(_MODEL_OF_TOTALS)(_MODEL_OF_TOTALS)

    def totalled(past: Panel, figures: Floats) -> Floats:
        """The items' quantiles are added up where a group has only one, for which that is exact,
        and where the group's own past gives no spread."""
        total = _added_where_known(figures, group)
        forecasts = Forecasts(model, summed(past, group), horizon, start=start)
        tasks = forecasts.tasks(lambda rows: partial(_of_totals, total[rows, :, 0], levels))
        own = np.concatenate(list(pool.run(tasks, len(forecasts.chunks), "Totalling")))
        several = (np.bincount(group, figures[:, -1, 0] > 0) > 1)[:, None, None]
        np.copyto(total[..., 1:], own, where=several & ~np.isnan(own))
        return total

    units = weighted = totalled(panel, items.units)
    # Revenue is a total too, in which each item weighs as much as its price.
    unit = unit_prices(price, items.units[:, -1, 0], group)
    weight = np.nan_to_num(price / unit[group]).round(9)[:, None]
    if weight.any() and (weight != 1).any():
        in_money = replace(panel, sales=panel.sales * weight)
        weighted = totalled(in_money, items.units * weight[..., None])
    mean = _added_where_known(items.revenue[..., :1], group)
    quantiles = np.where(mean == 0, 0, weighted[..., 1:] * unit[:, None, None])
    past = Panel(_added_where_known(panel.sales, group), panel.exposure, calendar=panel.calendar)
    return PastAndComing(past, units, np.concatenate([mean, quantiles], axis=2))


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


def _of_items(periods: int, levels: Sequence[float], forecast: Forecast) -> tuple[Floats, RowNotes]:
    """Return a chunk's `PastAndComing.units`, and why some of its items have none."""
    by_span = [
        [demand.mean, *(np.maximum(demand.quantile(level).stock, 0) for level in levels)]
        for demand in _spans(forecast, periods)
    ]
    figures = np.moveaxis(np.array(by_span), 2, 0)
    text = "its mean demand is infinite (use another model, or a prior)"
    endless = Note("demand_unbounded", text, ~np.isfinite(figures[:, -1, 0]))
    reasons = (*forecast.unanswered, endless)
    figures[noted(reasons, len(figures))] = np.nan
    return figures, RowNotes.of(reasons, len(figures))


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

    units, unpriced = items.units[:, -1, 0], np.isnan(items.revenue[:, -1, 0])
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
