"""The table that an earlier run of `forecast` wrote."""

import re

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.dated import Dated, numbers_of, read_dated
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.table import listed
from newsvendor_cli.sales.earlier_forecast import EarlierForecast
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.timeline import DAY

_QUANTILE = re.compile(r"q(\d+(?:\.\d+)?)", re.IGNORECASE)
_NEAR = 0.15
"""A row is for a period if it starts within this share of it: a day of a week. That serves a
shop whose export ended on Saturday because it is closed on Sunday."""


def earlier_forecast(
    source: TableSource, keys: pd.DataFrame, history: History, options: ReadOptions
) -> EarlierForecast:
    """Read the rows for whole periods of the history. `keys` names its items, or their groups."""
    dated = read_dated(source, "previous", keys, history, options, ["mean", "revenue"])
    lookup, table = dated.lookup, dated.lookup.placed.table
    assert lookup.placed.moments is not None
    days, own_key = lookup.placed.moments[lookup.rows] // DAY, lookup.own.item
    repeats = pd.DataFrame({"key": own_key, "day": days}).duplicated().any()
    if repeats or not called(table, "mean") or len(lookup.placed.keys) < keys.shape[1]:
        raise InputError(
            f"--previous: {table.source} must have the columns "
            f"{listed([*keys.columns, 'date', 'mean'])}, with one row for each date. Give a file "
            "that forecast wrote, and the same --by as then."
        )

    def numbers(place: int) -> Floats:
        return numbers_of(lookup.placed, table.columns[place], None, least=0)[lookup.rows]

    mean, levels = numbers(called(table, "mean")[0]), _quantile_columns(dated)
    low = high = np.full(len(mean), np.nan)
    if len(levels) > 1:
        low, high = numbers(levels[min(levels)]), numbers(levels[max(levels)])

    series_of_key = np.full(len(lookup.own.frame), -1)
    series_of_key[lookup.entry[lookup.entry >= 0]] = np.flatnonzero(lookup.entry >= 0)
    series = series_of_key[own_key]
    period, passed = _periods(days, history, table.source)
    kept = passed & (series >= 0) & ~np.isnan(mean)
    chance = round(max(levels, default=0) - min(levels, default=0), 12)
    parts = series[kept], period[kept], mean[kept], low[kept], high[kept]
    return EarlierForecast(*parts, chance, len(lookup.unmatched))


def _quantile_columns(dated: Dated) -> dict[float, int]:
    """Return the place of each column such as `q5`, by its level."""
    columns = dated.lookup.placed.table.columns
    matches = {place: _QUANTILE.fullmatch(columns[place].name.strip()) for place in dated.free}
    return {float(match[1]) / 100: place for place, match in matches.items() if match}


def _periods(days: Ints, history: History, source: str) -> tuple[Ints, Mask]:
    """Return each row's period, and whether the history holds the whole of it."""
    panel, calendar = history.panel, history.panel.calendar
    distinct, which = np.unique(days, return_inverse=True)
    times = np.array([calendar.time_of(day) for day in distinct.tolist()])
    period = np.rint(times).astype(np.int64)
    is_other_period = len(times) > 1 and abs(np.diff(times).min() - 1) > _NEAR
    if is_other_period or np.abs(times - period).min() > _NEAR:
        raise InputError(
            f"--previous: the dates of {source} do not start the {calendar.name}s of these sales. "
            "Give both runs the same --period. If the sales end within a period, forecast from the "
            "start of the next with --start."
        )
    passed = np.isin(period, np.flatnonzero(panel.exposure >= 1 - _NEAR))
    passed &= np.abs(times - period) <= _NEAR
    if not passed.any():
        raise InputError(
            f"--previous has no date in common with the sales: {source} is for "
            f"{calendar.label(distinct[0])} to {calendar.label(distinct[-1])}, and the sales run "
            f"from {calendar.label(calendar.first)} to {calendar.label(history.last)}. Give sales "
            f"that include a whole {calendar.name} of that forecast."
        )
    return period[which], passed[which]
