"""The page of `forecast`."""

from collections.abc import Sequence

import numpy as np

from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Block, Figure, Section, Table
from newsvendor_cli.report.cells import dated, money, period_column, sentence
from newsvendor_cli.report.forecast import (
    about,
    between,
    change,
    covers,
    figure_columns,
    forecast_charts,
    misses_table,
    score_sentences,
    series_table,
)
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.text import percent, rounded

_LISTED = 500


def forecast_page(sheet: ForecastSheet, warnings: Sequence[str], read: Sequence[str]) -> str:
    calendar, count = sheet.timeline.calendar, len(sheet.grouping.keys)
    whole, *largest = forecast_charts(sheet)
    periods = period_column(sheet.dates, calendar)
    periods = periods._replace(cells=[*periods.cells, "Total"])
    by_period = Table([periods, *figure_columns(sheet, sheet.total, np.s_[0, :])], bold="Total")
    body: list[Block] = [Section(f"By {calendar.name}", [whole, by_period])]
    if largest:
        kind = "item" if sheet.grouping.group is None else "group"
        cut = f" These are the largest {_LISTED} of {count:,}." * (count > _LISTED)
        words = f"Each row is for the whole horizon.{cut}"
        body.append(Section(f"By {kind}", [words, series_table(sheet, _LISTED), *largest]))
    if score := sheet.previous:
        words, misses = " ".join(score_sentences(score)), misses_table(score)
        body.append(Section("How the previous forecast did", [words, misses]))
    method = (
        f"Each item was forecast by the model {sheet.model}. The figures are demand, which is what "
        "would sell if nothing ran out; last year's are sales. A total's mean is the sum of its "
        "items' means. Its range comes from the total's own past, and so allows for what its "
        "items do together. Ranges do not add up, over items or over time."
    )
    return render(
        "page.html",
        subject=f"Forecast of {counted(sheet.items, 'item')} for {dated(covers(sheet))}",
        headline=f"Expect demand for about {about(sheet.totals['units'])} units",
        figures=_figures(sheet),
        warnings=[*map(sentence, warnings)],
        body=body,
        about=[method],
        read=read,
    )


def _figures(sheet: ForecastSheet) -> list[Figure]:
    totals, before = sheet.totals, sheet.last_year(sheet.total)[0, -1]
    figures = [
        Figure("Nine times in ten", between(totals["units_low"], totals["units_high"]), "units")
    ]
    if before > 0:
        then = f"when {about(before)} units sold"
        figures.insert(0, Figure("Against last year", change(totals["units"], before), then))
    if sheet.priced:
        likely = between(totals["revenue_low"], totals["revenue_high"], sheet.currency)
        revenue = money(rounded(totals["revenue"]), sheet.currency)
        figures.append(Figure("Revenue, if all demand is met", revenue, likely))
    if sheet.previous and (bias := sheet.previous.bias) is not None:
        way = "too high" if bias > 0 else "too low" if bias < 0 else "off"
        figures.append(Figure("Previous forecast", percent(abs(bias)), f"{way} in all"))
    return figures
