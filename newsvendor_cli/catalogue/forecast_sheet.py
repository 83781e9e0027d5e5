"""A catalogue's forecast as a table, by item or by group, with the catalogue's total."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.coming import ItemForecasts, PastAndComing
from newsvendor_cli.catalogue.evidence import Catalogue, beside
from newsvendor_cli.catalogue.forecast_score import ForecastScore
from newsvendor_cli.catalogue.review import ABOUT_THE_FILE
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import InputError, counted, quoted

RANGE = (0.05, 0.95)
"""The quantiles that the summary, the plot and the page show, whichever the table has."""
_MOST_ROWS = 20_000_000
_DECIMALS = 4


class ForecastRows(NamedTuple):
    """What the rows of a forecast are about: items, or totals over them."""

    keys: pd.DataFrame
    group: Ints | None = None
    """Each item's row in `keys`; None if those are the items themselves."""

    @classmethod
    def by(cls, catalogue: Catalogue, columns: Sequence[str]) -> "ForecastRows":
        """Group the items that share these attributes. With none, all the items are one group."""
        if not columns:
            return cls(pd.DataFrame({"total": ["all"]}), np.zeros(len(catalogue), np.int64))
        labels = pd.DataFrame({name: catalogue.attributes[name].to_numpy() for name in columns})
        group = labels.groupby(list(columns), sort=False).ngroup().to_numpy()
        return cls(labels.drop_duplicates().reset_index(drop=True), group)

    @property
    def names(self) -> list[str]:
        rows = zip(*(self.keys[name].tolist() for name in self.keys.columns), strict=True)
        return [", ".join(part or "(blank)" for part in key) for key in rows]


@dataclass(frozen=True)
class ForecastSheet:
    """All that a view of a forecast needs."""

    catalogue: Catalogue
    model: str
    start: float
    """The periods from the end of the history to the first that is forecast."""
    levels: Floats
    """Those of every quantile that was worked out, ascending."""
    asked: Sequence[float]
    """Those that the table has."""
    grouping: ForecastRows
    series: PastAndComing
    """One for each row of the grouping's keys."""
    total: PastAndComing
    """The whole catalogue, as one series."""
    kept: Mapping[str, pd.Series]
    previous: ForecastScore | None
    warnings: Sequence[str]

    @property
    def periods(self) -> int:
        return self.series.mean.shape[1] - 1

    @cached_property
    def dates(self) -> pd.Index:
        return self.catalogue.dates(self.start + np.arange(float(self.periods)))

    @property
    def priced(self) -> bool:
        return not np.isnan(self.total.revenue).all()

    @cached_property
    def table(self) -> pd.DataFrame:
        """What the command writes: a row for each item or group, and coming period."""
        series, count = self.series, len(self.grouping.keys)
        owner = np.repeat(np.arange(count), self.periods)
        figures = {"mean": series.mean}
        figures |= {
            f"q{100 * level:.10g}": self._at(series.quantiles, level) for level in self.asked
        }
        figures |= {"revenue": series.revenue} if self.priced else {}
        columns: dict[str, Any] = {"date": self.dates.take(np.tile(range(self.periods), count))}
        columns |= {name: _rounded(values[:, :-1].ravel()) for name, values in figures.items()}
        for name, values in self.kept.items():
            if name not in self.grouping.keys.columns:
                columns[f"{name}_kept" if name in columns else name] = values.array[owner]
        return beside(self.grouping.keys.iloc[owner], columns)

    @cached_property
    def totals(self) -> dict[str, Any]:
        """The figures of the whole catalogue over the whole horizon."""
        low, high = self.range_of(self.total)
        least, most = self.revenue_range_of(self.total)
        money = {"revenue": self.total.revenue, "revenue_low": least, "revenue_high": most}
        return {
            "items": len(self.catalogue),
            "periods": self.periods,
            "units": float(self.total.mean[0, -1]),
            "units_low": float(low[0, -1]),
            "units_high": float(high[0, -1]),
            **{key: float(each[0, -1]) if self.priced else None for key, each in money.items()},
        }

    def range_of(self, series: PastAndComing) -> tuple[Floats, Floats]:
        """Return the ends of the range that holds nine times in ten, by series and span."""
        return self._at(series.quantiles, RANGE[0]), self._at(series.quantiles, RANGE[1])

    def revenue_range_of(self, series: PastAndComing) -> tuple[Floats, Floats]:
        """Return the same for the revenue."""
        quantiles = series.revenue_quantiles
        return self._at(quantiles, RANGE[0]), self._at(quantiles, RANGE[1])

    def largest(self, count: int) -> Ints:
        """Return the series with the most revenue, and then the most units; none of a lone one."""
        units, revenue = (
            np.nan_to_num(each[:, -1], nan=-1) for each in (self.series.mean, self.series.revenue)
        )
        return np.lexsort((-units, -revenue))[: count if len(units) > 1 else 0]

    def _at(self, quantiles: Floats, level: float) -> Floats:
        return quantiles[..., np.searchsorted(self.levels, level)]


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
    cautions = {code: text for each in found.cautions.sets for code, text in each}
    told = [cautions[code] for code in ABOUT_THE_FILE if code in cautions]
    return warnings + [f"{text[0].upper()}{text[1:]}." for text in told]


def _rounded(values: Floats) -> Floats:
    """Keep four decimals, and more for a figure below 0.01, which is then still not 0."""
    return np.where(values < 0.01, values.round(3 * _DECIMALS), values.round(_DECIMALS))
