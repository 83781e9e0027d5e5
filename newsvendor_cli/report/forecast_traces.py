"""The sales and the forecast of one item or total, as the plot and the page draw them."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.coming import PastAndComing
from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.core.arrays import Floats, Ints

_LEAST_PAST = 60  # periods, so that weekly sales show the same weeks of last year


class Trace(NamedTuple):
    name: str
    past: Ints
    """The day or number at which each past period starts, and then the end of the last."""
    sales: Floats
    """NaN where they were not observed. A part period's are scaled up to a whole one."""
    coming: Ints
    """The same edges, of the coming periods."""
    mean: Floats
    low: Floats
    high: Floats


def traces(sheet: ForecastSheet, largest: int) -> list[Trace]:
    """Return the catalogue's total, and then so many of the largest items or groups."""
    names = sheet.grouping.names
    is_lone_item = len(sheet.catalogue) == 1
    whole = _trace(sheet, sheet.total, 0, names[0] if is_lone_item else "All items")
    return [
        whole,
        *(_trace(sheet, sheet.series, row, names[row]) for row in sheet.largest(largest)),
    ]


def _trace(sheet: ForecastSheet, series: PastAndComing, row: int, name: str) -> Trace:
    panel, now = series.panel, sheet.catalogue.now
    first = max(panel.periods - max(_LEAST_PAST, 2 * sheet.periods), 0)
    low, high = sheet.range_of(series)
    return Trace(
        name,
        panel.calendar.day_at(np.append(np.arange(first, panel.periods), now)),
        panel.sales[row, first:] / panel.exposure[first:],
        panel.calendar.day_at(now + sheet.start + np.arange(sheet.periods + 1)),
        series.mean[row, :-1],
        low[row, :-1],
        high[row, :-1],
    )
