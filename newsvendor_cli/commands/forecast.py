"""`forecast`: coming demand by item or in totals, with a range."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.forecast_sheet import RANGE, ForecastSheet, PastAndComing, score
from newsvendor_cli.catalogue.forecasts import Forecasts, Task
from newsvendor_cli.catalogue.tables import RowNotes, some_items
from newsvendor_cli.commands.base import Content, Context, MainTable, Result, called, documented
from newsvendor_cli.commands.stated import model_for
from newsvendor_cli.commands.terms import currency, item_settings
from newsvendor_cli.core.arrays import Floats, Ints, floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.totals import added, summed, total_quantiles, unit_prices
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.catalogue import catalogue_for, read_options, start_of
from newsvendor_cli.read.dated import earlier_forecast
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.forecast import forecast_blocks, forecast_charts, forecast_page
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import totalled_by
from newsvendor_cli.settings.keywords import ForecastSettings, Source
from newsvendor_cli.workers import Pool

_MOST_ROWS = 20_000_000

_MODEL_OF_TOTALS = "adaptive"
"""Whatever forecasts the items, since it is the one model that learns a series' own spread."""


class DemandForecast(ForecastSheet, Result):
    _shown = ("warnings",)

    def to_dict(self) -> dict[str, Any]:
        keys = ("model", "covers", "summary", "account", "warnings")
        figures = self.totals | {key: getattr(self, key) for key in keys}
        if old := self.previous:
            figures["previous"] = old._asdict() | {"misses": old.misses.to_dict("records")}
        return figures

    def blocks(self) -> Sequence[Block]:
        return forecast_blocks(self)

    def main_table(self, settings: Settings) -> MainTable:
        sheets = None
        if str(settings["out"]).lower().endswith(".xlsx"):
            sheets = {"Sheet1": self.table, "Totals": self.horizon_table}
        return MainTable("forecast", self.table, parts=sheets)

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        if not (path := settings["plot"]):
            return {}
        from newsvendor_cli.report.figures.charts import figure_of

        return {path: figure_of(forecast_charts(self), across=2)}

    def to_html(self) -> str:
        return forecast_page(self)


@documented("forecast")
def forecast(sales: Source, **keywords: Unpack[ForecastSettings]) -> pd.DataFrame:
    """Demand in each coming period, by item or in totals, as `newsvendor forecast` writes it.

    `attrs` has the keys of the command's JSON: the catalogue's `units` and `revenue`, the
    `warnings`, and under `previous` the score of an earlier forecast.

    >>> list(forecast("examples/sales.csv", horizon=4, price=10).columns)
    ['item', 'date', 'mean', 'q5', 'q50', 'q95', 'revenue']
    """
    with called("forecast", keywords) as (settings, context):
        found = run(settings, context, sales)
    found.table.attrs.update(found.to_dict())
    return found.table


def run(settings: Settings, context: Context, sales: Source) -> DemandForecast:
    model, by, pool = model_for(settings), totalled_by(settings), context.pool
    if 0 < len(by) < len(set(settings.get("by", ()))):
        raise InputError("by all is the whole catalogue. Give it alone, or only columns.")
    levels, horizon = list(dict.fromkeys([*RANGE, *settings["quantiles"]])), settings["horizon"]

    catalogue = catalogue_for(sales, settings.changed(previous=None), [model])
    if (rows := len(catalogue) * horizon) * max(len(levels), 5) > 5 * _MOST_ROWS:
        raise InputError(
            f"A forecast has up to {_MOST_ROWS:,} rows of five quantiles, and this one would have "
            f"{rows:,} of {len(levels)}. Shorten the horizon, or give fewer quantiles."
        )
    summary, account = list(catalogue.history.summary), list(catalogue.account)
    context.tell("", [*summary, *account])
    keys, labels = catalogue.keys, pd.DataFrame({name: catalogue.attributes[name] for name in by})
    if "by" in settings:
        keys = labels.drop_duplicates(ignore_index=True) if by else pd.DataFrame({"total": ["all"]})
    warnings, earlier = list(catalogue.warnings), None
    if "previous" in settings:
        earlier = earlier_forecast(
            settings["previous"], keys, catalogue.history, read_options(settings)
        )
        if earlier.unmatched:
            unmatched = counted(earlier.unmatched, "group" if by else "item")
            warnings.append(f"--previous is not scored for {unmatched} that the sales lack.")

    start, own = start_of(catalogue, settings), item_settings(settings, catalogue.columns)
    calendar, now = catalogue.timeline.calendar, round(catalogue.now, 9)
    if now % 1 and not start:
        name, following = calendar.name, calendar.label(int(calendar.starts(np.ceil(now))))
        warnings.append(
            f"Today falls within a {name}, so each row runs from part way through one {name} into "
            f"the next. For whole {name}s, give --start {following}."
        )
    warnings += [
        f"For {counted(int(note.items.sum()), 'item')}, {note.text}, and is not used."
        for note in own.unanswered
    ]
    forecasts = catalogue.forecasts(model, floats(horizon), start)
    tasks = (partial(_of_items, forecasts.task(rows), horizon, levels) for rows in forecasts.chunks)
    chunks = pool.run(tasks, len(forecasts.chunks), "Forecasting", threads=True)
    by_chunk, unanswered = zip(*chunks, strict=True)
    units, price = np.concatenate(by_chunk), np.broadcast_to(own.stated("price"), len(catalogue))
    items = PastAndComing(forecasts.panel, units, units * price[:, None, None])
    warnings += _gaps(catalogue.keys, items, RowNotes.joined(unanswered).texts)

    totalled = partial(_totalled, items, price, start + catalogue.lag, levels, pool)
    total = totalled(np.zeros(len(catalogue), np.int64))
    series = total if "by" in settings else items
    if by:
        series = totalled(labels.groupby(list(labels), sort=False).ngroup().to_numpy())
    return DemandForecast(
        items=len(catalogue),
        timeline=catalogue.timeline,
        model=model.name,
        start=start,
        quantiles={level: 1 + levels.index(level) for level in settings["quantiles"]},
        keys=keys,
        grouped="by" in settings,
        series=series,
        total=total,
        kept={name: catalogue.attributes[name] for name in settings.get("keep", ())},
        previous=score(earlier, series.panel, keys) if earlier else None,
        currency=currency(settings, catalogue),
        warnings=warnings + forecasts.warnings,
        summary=summary,
        account=account,
    )


def _totalled(
    items: PastAndComing, price: Floats, start: float, levels: list[float], pool: Pool, group: Ints
) -> PastAndComing:
    """Forecast the total of each group, without the items that have no forecast."""
    panel, horizon = items.panel, floats(items.units.shape[1] - 1)
    model = model_class(_MODEL_OF_TOTALS)(_MODEL_OF_TOTALS)

    def totalled(past: Panel, figures: Floats) -> Floats:
        """The items' quantiles are added up where a group has only one, for which that is exact,
        and where the group's own past gives no spread."""
        total = _added_where_known(figures, group)
        forecasts = Forecasts(model, summed(past, group), horizon, start=start)
        chunks, mean = forecasts.chunks, total[..., 0]
        tasks = (partial(_of_totals, forecasts.task(rows), mean[rows], levels) for rows in chunks)
        own = np.concatenate(list(pool.run(tasks, len(chunks), "Totalling")))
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


def _of_items(task: Task, periods: int, levels: list[float]) -> tuple[Floats, RowNotes]:
    """Return a chunk's `PastAndComing.units`, and why some of its items have none."""
    forecast = task()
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


def _of_totals(task: Task, mean: Floats, levels: list[float]) -> Floats:
    forecast = task()
    spans = enumerate(_spans(forecast, mean.shape[1] - 1))
    quantiles = np.stack([total_quantiles(own, mean[:, span], levels) for span, own in spans], 1)
    quantiles[noted(forecast.unanswered, len(mean))] = np.nan
    return quantiles


def _gaps(keys: pd.DataFrame, items: PastAndComing, reasons: pd.Index) -> list[str]:
    """Say which items have no forecast, price or history. Refuse the run if none has a forecast."""
    units, unpriced = items.units[:, -1, 0], np.isnan(items.revenue[:, -1, 0])
    blank, some = np.isnan(units), partial(some_items, keys)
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
