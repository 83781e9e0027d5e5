"""What is said and drawn of a forecast, in the terminal, on its page and in its plot."""

from functools import partial
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.forecast_sheet import (
    ForecastScore,
    ForecastSheet,
    PastAndComing,
    series_names,
)
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Axis, Block, Chart, Column, Figure, Line, Section, Table
from newsvendor_cli.report.cells import (
    dated,
    money,
    money_column,
    period_column,
    period_name,
    sentence,
    title_of,
)
from newsvendor_cli.report.text import MISSING, estimate, known, percent, printable, rounded, units

_SHOWN, _LISTED, _NAME_WIDTH = 5, 500, 40
_LEAST_PAST = 60  # periods, so that weekly sales show the same weeks of last year


def _between(low: float, high: float, currency: str = "") -> str:
    ends = (money(estimate(end), currency) for end in (low, high))
    return " to ".join(ends) if known(low + high) else MISSING


def _change(now: float, before: float) -> str:
    return f"{now / before - 1:+z,.1%}" if known(now + before) and before > 0 else MISSING


def forecast_blocks(sheet: ForecastSheet) -> list[Block]:
    """Return what the terminal shows."""
    totals, worth, in_money = sheet.totals, "", ""
    if sheet.priced:
        worth = f", worth {money(rounded(totals['revenue']), sheet.currency)}"
        revenue = _between(totals["revenue_low"], totals["revenue_high"], sheet.currency)
        in_money = f", and {revenue} in revenue"
    before = sheet.last_year(sheet.total)[0, -1]
    against = f"That is {_change(totals['units'], before)} on last year's {estimate(before)} units."
    blocks: list[Block] = [
        f"Forecast of {counted(sheet.items, 'item')} for {sheet.covers}.",
        f"Expect {estimate(totals['units'])} units in all{worth}. Nine times in ten it is "
        f"{_between(totals['units_low'], totals['units_high'])} units{in_money}.",
        *([against] if before > 0 else []),
        Section("", [_series_table(sheet, _SHOWN, _NAME_WIDTH)]),
    ]
    if sheet.previous:
        misses = _misses_table(sheet.previous, _SHOWN, _NAME_WIDTH)
        blocks += [Section("", _score_sentences(sheet.previous)), Section("", [misses])]
    return blocks


def forecast_page(sheet: ForecastSheet) -> str:
    from newsvendor_cli.report.html.page import render

    calendar, count = sheet.timeline.calendar, len(sheet.keys)
    whole, *largest = forecast_charts(sheet)
    periods = period_column(sheet.dates, calendar)
    periods = periods._replace(cells=[*periods.cells, "Total"])
    by_period = Table.of(periods, *_figure_columns(sheet, sheet.total, np.s_[0, :]), bold="Total")
    body: list[Block] = [Section(f"By {calendar.name}", [whole, by_period])]
    if largest:
        kind = "group" if sheet.grouped else "item"
        cut = f" These are the largest {_LISTED} of {count:,}." * (count > _LISTED)
        words = f"Each row is for the whole horizon.{cut}"
        body.append(Section(f"By {kind}", [words, _series_table(sheet, _LISTED), *largest]))
    if score := sheet.previous:
        words, misses = " ".join(_score_sentences(score)), _misses_table(score)
        body.append(Section("How the previous forecast did", [words, misses]))
    method = (
        f"Each item was forecast by the model {sheet.model}. The figures are demand, which is what "
        "would sell if nothing ran out; last year's are sales. A total's mean is the sum of its "
        "items' means. Its range comes from the total's own past, and so allows for what its "
        "items do together. Ranges do not add up, over items or over time."
    )
    return render(
        "page.html",
        subject=f"Forecast of {counted(sheet.items, 'item')} for {dated(sheet.covers)}",
        headline=f"Expect demand for about {estimate(sheet.totals['units'])} units",
        figures=_figures(sheet),
        warnings=[*map(sentence, sheet.warnings)],
        body=body,
        about=[method],
        read=[*sheet.summary, *sheet.account],
    )


def _figures(sheet: ForecastSheet) -> list[Figure]:
    totals, before = sheet.totals, sheet.last_year(sheet.total)[0, -1]
    figures = []
    if before > 0:
        then = f"when {estimate(before)} units sold"
        figures.append(Figure("Against last year", _change(totals["units"], before), then))
    likely = _between(totals["units_low"], totals["units_high"])
    figures.append(Figure("Nine times in ten", likely, "units"))
    if sheet.priced:
        likely = _between(totals["revenue_low"], totals["revenue_high"], sheet.currency)
        revenue = money(rounded(totals["revenue"]), sheet.currency)
        figures.append(Figure("Revenue, if all demand is met", revenue, likely))
    if sheet.previous and (bias := sheet.previous.bias) is not None:
        way = "too high" if bias > 0 else "too low" if bias < 0 else "off"
        figures.append(Figure("Previous forecast", percent(abs(bias)), f"{way} in all"))
    return figures


def _series_table(sheet: ForecastSheet, most: int, width: int | None = None) -> Table:
    """Return the largest items or groups, over the whole horizon; no columns for a lone one."""
    rows, title = sheet.largest(most), title_of(", ".join(sheet.keys.columns))
    names = series_names(sheet.keys.iloc[rows])
    kept = [Column(name, [*values.iloc[rows]], text=True) for name, values in sheet.kept.items()]
    named = Column(title, [printable(name, width) for name in names], text=True)
    return Table.of(named, *kept, *_figure_columns(sheet, sheet.series, np.s_[rows, -1]))


def _figure_columns(
    sheet: ForecastSheet, series: PastAndComing, cells: tuple[Any, ...]
) -> list[Column]:
    """`cells` picks the series and the spans that the rows are of."""
    (mean, low, high), before = series.units[cells].T[:3], sheet.last_year(series)[cells]
    revenue, least, most = series.revenue[cells].T[:3]
    return [
        Column("Units", [*map(estimate, mean)]),
        Column("Nine times in ten", [*map(_between, low, high)]),
        Column("Last year", [*map(estimate, before)]),
        Column("Change", [*map(_change, mean, before)]),
        money_column("Revenue", map(estimate, revenue), sheet.currency),
        Column("Its range", [*map(partial(_between, currency=sheet.currency), least, most)]),
    ]


def _score_sentences(score: ForecastScore) -> list[str]:
    """Say how an earlier forecast did."""
    when = score.first + (f" to {score.last}" if score.last != score.first else "")
    verdict = ""
    if score.bias is not None:
        verdict = f": it was {percent(abs(score.bias))} too {'high' if score.bias > 0 else 'low'}"
    sentences = [
        f"The previous forecast for {dated(when)} was {estimate(score.forecast)} units, and "
        f"{rounded(score.sold)} sold{verdict if score.bias else ''}."
    ]
    if score.range is not None:
        sentences.append(
            f"Its {100 * score.range:.10g}% range held {percent(score.within_range)} of its "
            f"{counted(score.rows, 'row')}."
        )
    if score.rows_left_out:
        left_out = counted(score.rows_left_out, "row")
        sentences.append(f"That leaves out {left_out} with a stock-out or no observation.")
    return sentences


def _misses_table(score: ForecastScore, most: int | None = None, width: int | None = None) -> Table:
    misses: list[Any] = list(score.misses[:most].itertuples())
    return Table.of(
        Column("Largest misses", [printable(miss.name, width) for miss in misses], text=True),
        Column("Date", [dated(miss.date) for miss in misses], text=True),
        Column("Forecast", [estimate(miss.mean) for miss in misses]),
        Column("Its range", [_between(miss.low, miss.high) for miss in misses]),
        Column("Sold", [units(miss.sold) for miss in misses]),
        title="The largest misses",
    )


def forecast_charts(sheet: ForecastSheet) -> list[Chart]:
    """Chart the catalogue's total, and then the largest items or groups."""
    names = series_names(sheet.keys)
    return [
        _chart(sheet, sheet.total, 0, names[0] if sheet.items == 1 else "All items"),
        *(_chart(sheet, sheet.series, row, names[row]) for row in sheet.largest(_SHOWN)),
    ]


def _chart(sheet: ForecastSheet, series: PastAndComing, row: int, name: str) -> Chart:
    """Each period is a step, over its days. A part period's sales are scaled up to a whole one."""

    def steps(edges: Ints, values: Floats) -> list[tuple[float, float]]:
        return list(zip(edges.repeat(2)[1:-1].tolist(), values.repeat(2).tolist(), strict=True))

    panel, calendar, now = series.panel, series.panel.calendar, sheet.timeline.now
    first = max(panel.periods - max(_LEAST_PAST, 2 * sheet.periods), 0)
    past = calendar.day_at(np.append(np.arange(first, panel.periods), now))
    coming = calendar.day_at(now + sheet.start + np.arange(sheet.periods + 1))
    sales = panel.sales[row, first:] / panel.exposure[first:]
    (mean, low, high), before = series.units[row, :-1].T[:3], sheet.last_year(series)[row, :-1]
    whole = np.nan_to_num(sales) * (panel.exposure[first:] == 1)  # a part's rate was never sold
    peak = {2 * int(whole.argmax()): estimate(whole.max())} if whole.max() > 0 else {}
    ahead = f"Forecast: {estimate(mean.sum())} in all, in the band nine times in ten"
    band = steps(coming, high) + steps(coming, low)[::-1]
    lines = [Line("Sales", steps(past, sales), peak), Line(ahead, steps(coming, mean), band=band)]
    if known(before.sum()):
        lines.append(Line(f"Last year: {estimate(before.sum())} in all", steps(coming, before)))
    days = (int(past[0]), int(past[0] + coming[-1]) // 2, int(coming[-1]) - 1)
    ticks = [(day, period_name(calendar.label(day), calendar.unit)) for day in days]
    x = Axis(past[0], coming[-1], ticks)
    y = Axis.over([*sales, *high, *mean, *before])
    return Chart(f"{name}, in units a {calendar.name}", "", x, y, lines)
