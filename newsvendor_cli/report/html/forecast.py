"""The page of `forecast`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.coming import PastAndComing
from newsvendor_cli.catalogue.forecast_score import ForecastScore
from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.forecast_text import about, between, covers, score_sentences
from newsvendor_cli.report.forecast_traces import Trace, traces
from newsvendor_cli.report.html.order_table import title_of
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.html.parts import (
    Axis,
    Figure,
    PageColumn,
    dated,
    filled,
    period_name,
    sentence,
)
from newsvendor_cli.report.html.periods import period_column
from newsvendor_cli.report.text import counted, percent, rounded, units

_CHARTED, _LISTED = 6, 500


class Fan(NamedTuple):
    """A trace as SVG paths, in a box of 100 by 100."""

    name: str
    words: str
    """What it shows, for those who cannot see it."""
    y: Axis
    first: str
    last: str
    sales: str
    band: str
    mean: str


def forecast_page(sheet: ForecastSheet) -> str:
    totals, history = sheet.totals, sheet.catalogue.history
    calendar, count = history.panel.calendar, len(sheet.grouping.keys)
    kind = "item" if sheet.grouping.group is None else "group"
    whole, *largest = (_fan(trace, calendar) for trace in traces(sheet, _CHARTED))
    return render(
        "forecast.html",
        subject=f"Forecast of {counted(totals['items'], 'item')} for {dated(covers(sheet))}",
        headline=f"Expect demand for about {about(totals['units'])} units",
        lede=[],
        figures=_figures(sheet),
        warnings=[*map(sentence, sheet.warnings)],
        read=[*history.summary, *account_lines(sheet.catalogue.account)],
        model=sheet.model,
        period=calendar.name,
        kind=kind,
        whole=whole,
        largest=largest,
        by_period=_by_period(sheet, calendar),
        by_series=_by_series(sheet) if count > 1 else None,
        cut=f"These are the largest {_LISTED} of {count:,}." if count > _LISTED else "",
        score=[*map(dated, score_sentences(sheet.previous))] if sheet.previous else [],
        misses=_misses(sheet.previous, kind, calendar) if sheet.previous else None,
    )


def _figures(sheet: ForecastSheet) -> list[Figure]:
    totals = sheet.totals
    figures = [
        Figure("Nine times in ten", between(totals["units_low"], totals["units_high"]), "units")
    ]
    if sheet.priced:
        figures += [
            Figure("Revenue", rounded(totals["revenue"]), "if all demand is met"),
            Figure(
                "Nine times in ten",
                between(totals["revenue_low"], totals["revenue_high"]),
                "in revenue",
            ),
        ]
    if sheet.previous and (bias := sheet.previous.bias) is not None:
        way = "too high" if bias > 0 else "too low" if bias < 0 else "off"
        figures.append(Figure("Previous forecast", percent(abs(bias)), f"{way} in all"))
    return figures


def _by_period(sheet: ForecastSheet, calendar: Calendar) -> list[PageColumn]:
    figures = _figure_columns(sheet, sheet.total, np.s_[0, :-1])
    return [period_column(sheet.dates, calendar), *figures]


def _by_series(sheet: ForecastSheet) -> list[PageColumn]:
    rows, names = sheet.largest(_LISTED), sheet.grouping.names
    return [
        PageColumn(
            title_of(", ".join(sheet.grouping.keys.columns)),
            [names[row] for row in rows],
            text=True,
        ),
        *(
            PageColumn(name, values.iloc[rows].tolist(), text=True, minor=True)
            for name, values in sheet.kept.items()
        ),
        *_figure_columns(sheet, sheet.series, np.s_[rows, -1]),
    ]


def _figure_columns(
    sheet: ForecastSheet, series: PastAndComing, cells: tuple[Any, ...]
) -> list[PageColumn]:
    """`cells` picks the series and the spans that the rows are of."""

    def ranges(ends: tuple[Floats, Floats]) -> list[str]:
        return [*map(between, *(end[cells] for end in ends))]

    return filled(
        PageColumn("Units", [*map(about, series.mean[cells])]),
        PageColumn("Nine times in ten", ranges(sheet.range_of(series))),
        PageColumn("Revenue", [*map(about, series.revenue[cells])]),
        PageColumn("Its range", ranges(sheet.revenue_range_of(series)), minor=True),
    )


def _misses(score: ForecastScore, kind: str, calendar: Calendar) -> list[PageColumn] | None:
    if not (misses := score.misses):
        return None
    dates = [period_name(miss.date, calendar.unit) for miss in misses]
    return [
        PageColumn(kind.capitalize(), [miss.name for miss in misses], text=True),
        PageColumn(calendar.name.capitalize(), dates),
        PageColumn("Forecast", [about(miss.mean) for miss in misses]),
        PageColumn("Its range", [between(miss.low, miss.high) for miss in misses], minor=True),
        PageColumn("Sold", [units(miss.sold) for miss in misses]),
    ]


def _fan(trace: Trace, calendar: Calendar) -> Fan:
    x = Axis(trace.past[0], trace.coming[-1], ())
    y = Axis.over([*trace.sales, *trace.high, *trace.mean])

    def steps(edges: Sequence[float], values: Floats) -> list[str]:
        """Give the two corners of each period's step."""
        heights = [f"{100 - y.at(value):.2f}" for value in np.nan_to_num(values).tolist()]
        return [f"{x.at(edges[i + end])},{at}" for i, at in enumerate(heights) for end in (0, 1)]

    def area(edges: Sequence[float], top: Floats, bottom: Floats) -> str:
        return "M" + " ".join([*steps(edges, top), *reversed(steps(edges, bottom))]) + "Z"

    past, coming = trace.past.tolist(), trace.coming.tolist()
    first, last = (
        period_name(calendar.label(day), calendar.unit) for day in (past[0], coming[-1] - 1)
    )
    return Fan(
        trace.name,
        f"Sales from {first}, and then a forecast of {about(trace.mean.sum())} units to {last}.",
        y,
        first,
        last,
        area(past, trace.sales, np.zeros(len(trace.sales))),
        area(coming, trace.high, trace.low),
        "M" + " ".join(steps(coming, trace.mean)),
    )
