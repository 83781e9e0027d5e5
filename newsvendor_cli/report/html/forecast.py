"""The page of `forecast`."""

from collections.abc import Sequence

import numpy as np

from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Axis, Block, Chart, Figure, Line, Section, Table
from newsvendor_cli.report.cells import dated, money, period_column, period_name, sentence
from newsvendor_cli.report.forecast import (
    Trace,
    about,
    between,
    change,
    covers,
    figure_columns,
    misses_table,
    score_sentences,
    series_table,
    traces,
)
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.text import known, percent, rounded

_CHARTED, _LISTED = 6, 500


def forecast_page(sheet: ForecastSheet, warnings: Sequence[str], read: Sequence[str]) -> str:
    calendar, count = sheet.timeline.calendar, len(sheet.grouping.keys)
    whole, *largest = (_chart(trace, calendar) for trace in traces(sheet, _CHARTED))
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
        words, misses = dated(" ".join(score_sentences(score))), misses_table(score, day=dated)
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


def _chart(trace: Trace, calendar: Calendar) -> Chart:
    def steps(edges: Ints, values: Floats) -> list[tuple[float, float]]:
        """Give the two corners of each period's step."""
        return list(zip(edges.repeat(2)[1:-1].tolist(), values.repeat(2).tolist(), strict=True))

    past, coming, mean = trace.past, trace.coming, trace.mean
    band = [*steps(coming, trace.high), *reversed(steps(coming, trace.low))]
    peak = int(np.nan_to_num(trace.sales).argmax())
    highest = {2 * peak: about(trace.sales[peak])} if trace.sales[peak] > 0 else {}
    ahead = f"Forecast: {about(mean.sum())} in all, and within the band nine times in ten"
    lines = [
        Line("Sales", steps(past, trace.sales), highest),
        Line(ahead, steps(coming, mean), band=band),
    ]
    if known(before := trace.last_year.sum()):
        lines.append(Line(f"Last year: {about(before)} in all", steps(coming, trace.last_year)))
    ends = (int(past[0]), int(coming[-1]) - 1)
    dates = [(day, period_name(calendar.label(day), calendar.unit)) for day in ends]
    x = Axis(ends[0], ends[1] + 1, dates)
    y = Axis.over([*trace.sales, *trace.high, *mean, *trace.last_year])
    return Chart(f"{trace.name}, in units a {calendar.name}", "", x, y, lines)
