"""A catalogue's forecast as plain data, by item or by group, and the score of an earlier one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.tables import Timeline, beside
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError

RANGE = (0.05, 0.95)
"""The quantiles that the summary, the plot and the page show, whichever the table has."""
_DECIMALS, _MISSES = 4, 10


class PastAndComing(NamedTuple):
    """The past and the forecast of some items, or of some totals.

    A forecast has the shape (series, spans, figures). A span is one of the coming periods or, last
    of all, the whole horizon. The figures are the mean, the two ends of the `RANGE`, and any other
    quantiles.
    """

    panel: Panel
    """The sales as they were recorded."""
    units: Floats
    """NaN where there is no forecast."""
    revenue: Floats
    """NaN where there is no price either."""


@dataclass(frozen=True, eq=False, repr=False)
class ForecastSheet:
    """All that a view of a forecast needs."""

    items: int
    timeline: Timeline
    model: str
    start: float
    """The periods from today to the first that is forecast."""
    quantiles: Mapping[float, int]
    """The levels that the table has, with the place of each among the figures."""
    keys: pd.DataFrame
    grouped: bool
    """Whether those are the keys of totals, and not of items."""
    series: PastAndComing
    """One for each row of the keys."""
    total: PastAndComing
    """The whole catalogue, as one series."""
    kept: Mapping[str, pd.Series]
    previous: "ForecastScore | None"
    currency: str
    warnings: list[str]
    summary: list[str]
    account: list[str]
    """What was read from the sales, and from the other files."""

    @property
    def periods(self) -> int:
        return self.series.units.shape[1] - 1

    @cached_property
    def dates(self) -> pd.Index:
        return self.timeline.dates(self.start + np.arange(float(self.periods)))

    @property
    def covers(self) -> str:
        return self.timeline.span(np.array([float(self.periods)]), self.start)

    @property
    def priced(self) -> bool:
        return not np.isnan(self.total.revenue).all()

    @cached_property
    def table(self) -> pd.DataFrame:
        """What the command writes: a row for each item or group, and coming period."""
        count, figures = len(self.keys), self._figures()
        owner = np.repeat(np.arange(count), self.periods)
        columns: dict[str, Any] = {"date": self.dates.take(np.tile(range(self.periods), count))}
        columns |= {name: _rounded(values[:, :-1].ravel()) for name, values in figures.items()}
        for name, values in self.kept.items():
            if name not in self.keys.columns:
                columns[f"{name}_kept" if name in columns else name] = values.array[owner]
        return beside(self.keys.iloc[owner], columns)

    @property
    def horizon_table(self) -> pd.DataFrame:
        """A row for each item or group, with its total over the whole horizon."""
        figures = self._figures() | {"last_year": self.last_year(self.series)}
        columns = {name: _rounded(values[:, -1]) for name, values in figures.items()}
        return beside(self.keys, columns).dropna(axis=1, how="all")

    def _figures(self) -> dict[str, Floats]:
        """Return the columns of the tables, each by series and span."""
        units = self.series.units
        quantiles = {f"q{100 * p:.10g}": units[..., place] for p, place in self.quantiles.items()}
        revenue = {"revenue": self.series.revenue[..., 0]} if self.priced else {}
        return {"mean": units[..., 0], **quantiles, **revenue}

    def last_year(self, series: PastAndComing) -> Floats:
        """Return the sales of a year before, by series and span; NaN where some were not seen.

        A year of days or weeks is 52 weeks, so that the weekdays match. A span that lies across two
        past periods takes its share of each.
        """
        panel, calendar = series.panel, self.timeline.calendar
        year = calendar.per_year if calendar.unit == "month" else 364 / calendar.mean_days
        begins = np.round(self.timeline.now + self.start - year + np.arange(self.periods), 6)
        sold = np.zeros((len(panel), self.periods))
        for period, share in ((np.floor(begins), 1 - begins % 1), (np.ceil(begins), begins % 1)):
            at = np.clip(period, 0, panel.periods - 1).astype(np.int64)
            seen = (at == period) & (panel.exposure[at] == 1) & calendar.dated
            sold += np.where(seen, share * panel.sales[:, at], np.nan)
        return np.column_stack([sold, sold.sum(axis=1)])

    @cached_property
    def totals(self) -> dict[str, Any]:
        """The figures of the whole catalogue over the whole horizon."""
        totals: dict[str, Any] = {"items": self.items, "periods": self.periods}
        for name, figures in {"units": self.total.units, "revenue": self.total.revenue}.items():
            mean, low, high = (None if np.isnan(x) else float(x) for x in figures[0, -1, :3])
            totals |= {name: mean, f"{name}_low": low, f"{name}_high": high}
        return totals

    def largest(self, count: int) -> Ints:
        """Return the series with the most revenue, and then the most units; none of a lone one."""
        means = [self.series.units[:, -1, 0], self.series.revenue[:, -1, 0]]
        return np.lexsort(-np.nan_to_num(means, nan=-1))[: count if len(self.keys) > 1 else 0]


def series_names(keys: pd.DataFrame) -> list[str]:
    return [", ".join(key) for key in keys.replace("", "(blank)").to_numpy().tolist()]


def _rounded(values: Floats) -> Floats:
    """Keep four decimals, and more for a figure below 0.01, which is then still not 0."""
    return np.where(values < 0.01, values.round(3 * _DECIMALS), values.round(_DECIMALS))


class EarlierForecast(NamedTuple):
    """Each array has an entry for each of its rows whose period has since passed."""

    series: Ints
    """The place of the row's item, or of its group."""
    period: Ints
    mean: Floats
    low: Floats
    high: Floats
    """Its lowest and highest quantile; NaN if it has fewer than two."""
    chance: float
    """That of demand between those two."""
    unmatched: int
    """How many of the items or groups that it names are not in the sales."""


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
    misses: pd.DataFrame
    """The rows furthest from their mean: `name`, `date`, `mean`, `low`, `high` and `sold`."""


def score(earlier: EarlierForecast, panel: Panel, keys: pd.DataFrame) -> ForecastScore:
    """`panel` has the sales of the items or totals that were forecast, and `keys` names them."""
    cells, calendar = (earlier.series, earlier.period), panel.calendar
    sold = panel.sales[cells]
    if panel.sold_out is not None:
        sold = np.where(panel.sold_out[cells], np.nan, sold)
    figures = {"mean": earlier.mean, "low": earlier.low, "high": earlier.high, "sold": sold}
    rows = pd.DataFrame({"name": earlier.series, "date": earlier.period, **figures})
    if (rows := rows.dropna(subset="sold")).empty:
        raise InputError(
            "--previous: all that it forecast has sold out or was not observed, so nothing can be "
            "scored. Leave --previous out."
        )
    error, total = rows["mean"] - rows["sold"], float(rows["sold"].sum())
    within = rows["sold"].between(rows["low"], rows["high"])[(rows["low"] + rows["high"]).notna()]
    misses = rows.loc[error[error != 0].abs().nlargest(_MISSES).index]
    misses["name"] = series_names(keys.iloc[misses["name"]])
    misses["date"] = [calendar.label(day) for day in calendar.starts(misses["date"])]
    first, end = calendar.starts([rows["date"].min(), rows["date"].max() + 1])
    return ForecastScore(
        first=calendar.label(first),
        last=calendar.label(end - 1),
        rows=len(rows),
        rows_left_out=len(sold) - len(rows),
        forecast=float(rows["mean"].sum()),
        sold=total,
        bias=float(error.sum() / total) if total else None,
        error=float(error.abs().sum() / total) if total else None,
        range=earlier.chance if within.size else None,
        within_range=float(within.mean()) if within.size else None,
        misses=misses,
    )
