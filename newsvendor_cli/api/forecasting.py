"""`forecast`."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.api.evidence import model_for
from newsvendor_cli.api.file_options import read_options
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.api.knowledge import catalogue_for, start_of
from newsvendor_cli.catalogue.coming import item_forecasts, total_forecasts
from newsvendor_cli.catalogue.forecast_score import score
from newsvendor_cli.catalogue.forecast_sheet import (
    RANGE,
    ForecastRows,
    ForecastSheet,
    check_size,
    item_warnings,
    straddling_warnings,
)
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.files.earlier_forecast import earlier_forecast
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.forecast_text import covers, forecast_lines
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import totalled_by
from newsvendor_cli.settings.forecast import ForecastSettings
from newsvendor_cli.settings.keywords import Source
from newsvendor_cli.workers import Pool


@documented("forecast")
def forecast(sales: Source, **settings: Unpack[ForecastSettings]) -> pd.DataFrame:
    """Demand in each coming period, by item or in totals, as `newsvendor forecast` writes it.

    `attrs` has the keys of the command's JSON: the catalogue's `units` and `revenue`, the
    `warnings`, and under `previous` the score of an earlier forecast.

    >>> list(forecast("examples/sales.csv", horizon=4, price=10).columns)
    ['item', 'date', 'mean', 'q5', 'q50', 'q95', 'revenue']
    """
    given = checked("forecast", settings)
    with pool_for(given) as pool:
        found = forecast_for(sales, given, pool)
    found.table.attrs.update(found.to_dict())
    return found.table


class DemandForecast(ForecastSheet):
    """A forecast, with the ways in which the command gives it."""

    @property
    def lines(self) -> list[str]:
        return forecast_lines(self)

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        from newsvendor_cli.report.html.forecast import forecast_page

        return forecast_page(self)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.totals,
            "model": self.model,
            "covers": covers(self),
            "summary": list(self.catalogue.history.summary),
            "account": account_lines(self.catalogue.account),
            "warnings": list(self.warnings),
            **({"previous": self.previous.to_dict()} if self.previous else {}),
        }


def forecast_for(source: Source, settings: Settings, pool: Pool) -> DemandForecast:
    model, by = model_for(settings), totalled_by(settings)
    if "by" in settings:
        settings.refuse(["keep"], "is for a row per item. Remove it, or add its columns to --by.")
        if 0 < len(by) < len(set(settings["by"])):
            raise InputError("by all is the whole catalogue. Give it alone, or only columns.")
    asked = list(dict.fromkeys(settings["quantiles"]))
    levels = np.unique([*asked, *RANGE])

    catalogue = catalogue_for(source, settings.changed(previous=None), [model])
    check_size(len(catalogue), settings["horizon"], len(levels))
    grouping = ForecastRows.by(catalogue, by) if "by" in settings else ForecastRows(catalogue.keys)
    warnings, earlier = list(catalogue.warnings), None
    if "previous" in settings:
        earlier = earlier_forecast(
            settings["previous"], grouping.keys, catalogue.history, read_options(settings)
        )
        if earlier.unmatched:
            unmatched = counted(earlier.unmatched, "group" if by else "item")
            warnings.append(f"--previous is not scored for {unmatched} that the sales lack.")

    start, own = start_of(catalogue, settings), item_settings(settings, catalogue.columns)
    warnings += straddling_warnings(catalogue, start)
    warnings += [
        f"For {counted(int(note.items.sum()), 'item')}, {note.text}, and is not used."
        for note in own.unanswered
    ]
    forecasts = catalogue.forecasts(model, np.array([float(settings["horizon"])]), start=start)
    items = item_forecasts(forecasts, levels, own.stated("price"), pool)
    warnings += item_warnings(catalogue, items)

    everything = np.zeros(len(catalogue), np.int64)
    series, total = items.series, total_forecasts(items, everything, start, levels, pool)
    if grouping.group is not None:
        series = total_forecasts(items, grouping.group, start, levels, pool) if by else total
    return DemandForecast(
        catalogue=catalogue,
        model=model.name,
        start=start,
        levels=levels,
        asked=asked,
        grouping=grouping,
        series=series,
        total=total,
        kept={name: catalogue.attributes[name] for name in settings.get("keep", ())},
        previous=score(earlier, series.panel, grouping.names) if earlier else None,
        warnings=warnings,
    )
