"""How an earlier forecast did against the sales since."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError
from newsvendor_cli.sales.earlier_forecast import EarlierForecast

_MISSES = 10


class Miss(NamedTuple):
    """One row of an earlier forecast, beside what then sold."""

    name: str
    date: str
    mean: float
    low: float
    high: float
    sold: float


class ForecastScore(NamedTuple):
    """A figure is None where there is nothing to divide by, or the forecast had no range."""

    first: str
    last: str
    """The first and the last day, or period number, that are scored."""
    rows: int
    rows_left_out: int
    """Those of past periods whose demand is unknown, as they sold out or were not observed."""
    forecast: float
    sold: float
    bias: float | None
    """Σ (mean − sold) / Σ sold, which is above 0 if the forecast was too high."""
    error: float | None
    """Σ |mean − sold| / Σ sold."""
    range: float | None
    """The chance between the forecast's lowest and highest quantile."""
    within_range: float | None
    """The share of rows that sold from the one to the other, both included."""
    misses: list[Miss]
    """The rows furthest from their mean, in units."""

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"misses": [miss._asdict() for miss in self.misses]}


def score(earlier: EarlierForecast, panel: Panel, names: Sequence[str]) -> ForecastScore:
    """`panel` has the sales of the items or totals that were forecast, and `names` names them."""
    cells = earlier.series, earlier.period
    sold = panel.sales[cells]
    known = ~np.isnan(sold)
    if panel.sold_out is not None:
        known &= ~panel.sold_out[cells]
    if not known.any():
        raise InputError(
            "--previous: all that it forecast has sold out or was not observed, so nothing can be "
            "scored. Leave --previous out."
        )
    series, period, sold = earlier.series[known], earlier.period[known], sold[known]
    mean, low, high = earlier.mean[known], earlier.low[known], earlier.high[known]
    error, total, ranged = mean - sold, float(sold.sum()), ~np.isnan(low + high)
    within = ((low <= sold) & (sold <= high))[ranged]

    def date(period: int) -> str:
        return panel.calendar.label(int(panel.calendar.starts(period)))

    largest = np.argsort(-np.abs(error), kind="stable")[:_MISSES]
    figures = np.column_stack([mean, low, high, sold])
    return ForecastScore(
        first=date(period.min()),
        last=panel.calendar.label(int(panel.calendar.starts(period.max() + 1)) - 1),
        rows=len(sold),
        rows_left_out=int(np.count_nonzero(~known)),
        forecast=float(mean.sum()),
        sold=total,
        bias=float(error.sum() / total) if total else None,
        error=float(np.abs(error).sum() / total) if total else None,
        range=earlier.chance if within.size else None,
        within_range=float(within.mean()) if within.size else None,
        misses=[
            Miss(names[series[row]], date(period[row]), *figures[row].tolist())
            for row in largest[error[largest] != 0]
        ],
    )
