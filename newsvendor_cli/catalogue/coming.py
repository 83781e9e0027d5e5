"""Coming demand in figures: its mean and quantiles for items, and for totals over them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecast_sheet import PastAndComing
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.tables import RowNotes
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.totals import added, summed, total_quantiles, unit_prices
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.workers import Pool

_MOST_ROWS = 20_000_000
_MODEL_OF_TOTALS = "adaptive"
"""Whatever forecasts the items, since it is the one model that learns a series' own spread."""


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
        *pool.run(tasks, len(forecasts.chunks), "Forecasting", threads=True), strict=True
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


def check_size(items: int, periods: int, levels: int) -> None:
    """Refuse a forecast that would not fit in memory."""
    if items * periods > _MOST_ROWS or items * periods * levels > 5 * _MOST_ROWS:
        raise InputError(
            f"A forecast has up to {_MOST_ROWS:,} rows of five quantiles, and this one would have "
            f"{items * periods:,} of {levels}. Shorten the horizon, or give fewer quantiles."
        )


def straddling_warnings(catalogue: Catalogue, start: float) -> list[str]:
    """Say so if the rows are not the calendar's periods, as today falls within one."""
    calendar, first = catalogue.history.panel.calendar, round(catalogue.now + start, 9)
    if start or not first % 1:
        return []
    name, following = calendar.name, calendar.label(int(calendar.starts(np.ceil(first))))
    return [
        f"Today falls within a {name}, so each row runs from part way through one {name} into "
        f"the next. For whole {name}s, give --start {following}."
    ]


def item_warnings(catalogue: Catalogue, found: ItemForecasts) -> list[str]:
    """Say which items have no forecast or no price. Refuse the run if none has a forecast."""
    blank, unpriced = (np.isnan(each[:, -1]) for each in (found.series.mean, found.series.revenue))

    def some(rows: Ints) -> str:
        name = quoted(",".join(catalogue.keys.iloc[rows[0]]))
        return name if len(rows) == 1 else f"{counted(len(rows), 'item')}, such as {name}"

    rows = np.flatnonzero(blank)
    reasons = np.array(
        [found.unanswered.sets[which][0][1] for which in found.unanswered.which[rows]]
    )
    if blank.all():
        raise InputError(f"No item can be forecast: {Counter(reasons).most_common(1)[0][0]}.")
    warnings = [
        f"There is no forecast for {some(rows[reasons == reason])}: {reason}."
        for reason in dict.fromkeys(reasons.tolist())
    ]
    if (unpriced & ~blank).any() and not unpriced.all():
        lacking = some(np.flatnonzero(unpriced & ~blank))
        warnings.append(f"There is no price for {lacking}, so revenue leaves that demand out.")
    units = found.series.mean[:, -1]
    if (new := np.isnan(found.series.panel.sales).all(axis=1) & (units > 0)).any():
        warnings.append(
            f"{units[new].sum() / np.nansum(units):.1%} of the units are a guess, as the sales "
            f"lack {some(np.flatnonzero(new))}. Mark what will not be sold as discontinued."
        )
    return [*warnings, *found.cautions.about_the_file.values()]
