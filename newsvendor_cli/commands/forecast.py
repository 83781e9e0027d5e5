"""`forecast`: coming demand by item or in totals, with a range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.coming import item_forecasts, total_forecasts
from newsvendor_cli.catalogue.forecast_sheet import RANGE, ForecastSheet, score
from newsvendor_cli.commands.base import Content, Context, MainTable, Result, called, documented
from newsvendor_cli.commands.models import model_for
from newsvendor_cli.commands.terms import currency, item_settings
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.catalogue import catalogue_for, read_options
from newsvendor_cli.read.dated import earlier_forecast
from newsvendor_cli.read.today import start_of
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.forecast import covers, forecast_blocks, forecast_charts, forecast_page
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import totalled_by
from newsvendor_cli.settings.keywords import ForecastSettings, Source

_MOST_ROWS = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class DemandForecast(Result):
    sheet: ForecastSheet
    warnings: list[str]
    summary: list[str]
    account: list[str]
    """What was read from the sales, and from the other files."""

    _shown = ("warnings",)

    def to_dict(self) -> dict[str, Any]:
        sheet = self.sheet
        figures = {**sheet.totals, "model": sheet.model, "covers": covers(sheet)}
        figures |= {"summary": self.summary, "account": self.account, "warnings": self.warnings}
        if old := sheet.previous:
            figures["previous"] = old._asdict() | {"misses": old.misses.to_dict("records")}
        return figures

    def blocks(self) -> Sequence[Block]:
        return forecast_blocks(self.sheet)

    def main_table(self, settings: Settings) -> MainTable:
        table, sheets = self.sheet.table, None
        if str(settings["out"]).lower().endswith(".xlsx"):
            sheets = {"Sheet1": table, "Totals": self.sheet.horizon_table}
        return MainTable("forecast", table, parts=sheets)

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        if not (path := settings["plot"]):
            return {}
        from newsvendor_cli.report.figures.charts import figure_of

        return {path: figure_of(forecast_charts(self.sheet), across=2)}

    def to_html(self) -> str:
        return forecast_page(self.sheet, self.warnings, [*self.summary, *self.account])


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
    found.sheet.table.attrs.update(found.to_dict())
    return found.sheet.table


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
    summary, account = list(catalogue.history.summary), list(catalogue.account.lines)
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
    forecasts = catalogue.forecasts(model, np.array([float(horizon)]), start)
    price, begins = np.broadcast_to(own.stated("price"), len(catalogue)), start + catalogue.lag
    items, gaps = item_forecasts(forecasts, catalogue.keys, price, levels, pool)
    total = total_forecasts(items, np.zeros(len(catalogue), np.int64), price, begins, levels, pool)
    series = total if "by" in settings else items
    if by:
        group = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
        series = total_forecasts(items, group, price, begins, levels, pool)
    sheet = ForecastSheet(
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
    )
    return DemandForecast(sheet, warnings + gaps, summary, account)
