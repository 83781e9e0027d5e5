"""The page of `forecast`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.blocks import Axis, Figure, Section
from newsvendor_cli.report.cells import dated, period_name, sentence
from newsvendor_cli.report.forecast import (
    Trace,
    about,
    between,
    covers,
    figure_columns,
    misses_table,
    score_sentences,
    series_table,
    traces,
)
from newsvendor_cli.report.html.order_table import period_column
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.text import counted, percent, rounded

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


def forecast_page(sheet: ForecastSheet, warnings: Sequence[str], read: Sequence[str]) -> str:
    totals, calendar, count = sheet.totals, sheet.timeline.calendar, len(sheet.grouping.keys)
    kind = "item" if sheet.grouping.group is None else "group"
    whole, *largest = (_fan(trace, calendar) for trace in traces(sheet, _CHARTED))
    return render(
        "forecast.html",
        subject=f"Forecast of {counted(totals['items'], 'item')} for {dated(covers(sheet))}",
        headline=f"Expect demand for about {about(totals['units'])} units",
        lede=[],
        figures=_figures(sheet),
        warnings=[*map(sentence, warnings)],
        read=read,
        model=sheet.model,
        period=calendar.name,
        kind=kind,
        whole=whole,
        largest=largest,
        by_period=[
            period_column(sheet.dates, calendar),
            *figure_columns(sheet, sheet.total, np.s_[0, :-1]),
        ],
        by_series=series_table(sheet, _LISTED).columns,
        cut=f"These are the largest {_LISTED} of {count:,}." if count > _LISTED else "",
        score=_score_section(sheet),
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


def _score_section(sheet: ForecastSheet) -> list[Section]:
    if not sheet.previous:
        return []
    words = dated(" ".join(score_sentences(sheet.previous)))
    return [Section("How the previous forecast did", [words, misses_table(sheet.previous)])]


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
