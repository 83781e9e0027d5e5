"""What is said and drawn of a forecast, in the terminal, on its page and in its plot."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.forecast_sheet import ForecastScore, ForecastSheet, PastAndComing
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import counted
from newsvendor_cli.report.blocks import Block, Column, Section, Table, filled
from newsvendor_cli.report.cells import money, money_column, title_of
from newsvendor_cli.report.orders import span
from newsvendor_cli.report.text import MISSING, estimate, known, percent, printable, rounded, units

_SHOWN, _NAME_WIDTH = 5, 40
_LEAST_PAST = 60  # periods, so that weekly sales show the same weeks of last year


def covers(sheet: ForecastSheet) -> str:
    return span(sheet.timeline, np.array([float(sheet.periods)]), sheet.start)


def about(value: float) -> str:
    """Write an uncertain amount, which may be missing."""
    return estimate(value) if known(value) else MISSING


def between(low: float, high: float, currency: str = "") -> str:
    ends = (money(about(end), currency) for end in (low, high))
    return " to ".join(ends) if known(low + high) else MISSING


def change(now: float, before: float) -> str:
    return f"{now / before - 1:+z,.1%}" if known(now + before) and before > 0 else MISSING


def total_sentences(sheet: ForecastSheet) -> list[str]:
    """Give the whole catalogue's forecast, with its range, and beside last year's sales."""
    totals, worth, in_money = sheet.totals, "", ""
    if sheet.priced:
        worth = f", worth {money(rounded(totals['revenue']), sheet.currency)}"
        revenue = between(totals["revenue_low"], totals["revenue_high"], sheet.currency)
        in_money = f", and {revenue} in revenue"
    sentences = [
        f"Expect {about(totals['units'])} units in all{worth}. Nine times in ten it is "
        f"{between(totals['units_low'], totals['units_high'])} units{in_money}."
    ]
    if (before := sheet.last_year(sheet.total)[0, -1]) > 0:
        sentences.append(
            f"A year earlier, {about(before)} units sold, so that is a change of "
            f"{change(totals['units'], before)}."
        )
    return sentences


def forecast_blocks(sheet: ForecastSheet) -> list[Block]:
    """Return what the terminal shows."""
    blocks: list[Block] = [
        f"Forecast of {counted(sheet.items, 'item')} for {covers(sheet)}.",
        *total_sentences(sheet),
        Section("", [series_table(sheet, _SHOWN, _NAME_WIDTH)]),
    ]
    if sheet.previous:
        misses = misses_table(sheet.previous, _SHOWN, _NAME_WIDTH)
        blocks += [Section("", score_sentences(sheet.previous)), Section("", [misses])]
    return blocks


def series_table(sheet: ForecastSheet, most: int, width: int | None = None) -> Table:
    """Return the largest items or groups, over the whole horizon; no columns for a lone one."""
    rows, names = sheet.largest(most), sheet.grouping.names
    title = title_of(", ".join(sheet.grouping.keys.columns))
    kept = (
        Column(name, values.iloc[rows].tolist(), text=True) for name, values in sheet.kept.items()
    )
    named = Column(title, [printable(names[row], width) for row in rows], text=True)
    return Table(filled(named, *kept, *figure_columns(sheet, sheet.series, np.s_[rows, -1])))


def figure_columns(
    sheet: ForecastSheet, series: PastAndComing, cells: tuple[Any, ...]
) -> list[Column]:
    """`cells` picks the series and the spans that the rows are of."""

    def ranges(ends: tuple[Floats, Floats], currency: str = "") -> list[str]:
        lows, highs = (end[cells] for end in ends)
        return [between(low, high, currency) for low, high in zip(lows, highs, strict=True)]

    mean, before = series.mean[cells], sheet.last_year(series)[cells]
    return filled(
        Column("Units", [*map(about, mean)]),
        Column("Nine times in ten", ranges(sheet.range_of(series))),
        Column("Last year", [*map(about, before)]),
        Column("Change", [*map(change, mean, before)]),
        money_column("Revenue", map(about, series.revenue[cells]), sheet.currency),
        Column("Its range", ranges(sheet.revenue_range_of(series), sheet.currency)),
    )


def score_sentences(score: ForecastScore) -> list[str]:
    """Say how an earlier forecast did."""
    when = score.first + (f" to {score.last}" if score.last != score.first else "")
    verdict = ""
    if score.bias is not None:
        verdict = f": it was {percent(abs(score.bias))} too {'high' if score.bias > 0 else 'low'}"
    sentences = [
        f"The previous forecast for {when} was {about(score.forecast)} units, and "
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


def misses_table(
    score: ForecastScore,
    most: int | None = None,
    width: int | None = None,
    day: Callable[[str], str] = str,
) -> Table:
    misses = score.misses[:most]
    columns = filled(
        Column("Largest misses", [printable(miss.name, width) for miss in misses], text=True),
        Column("Date", [day(miss.date) for miss in misses], text=True),
        Column("Forecast", [about(miss.mean) for miss in misses]),
        Column("Its range", [between(miss.low, miss.high) for miss in misses]),
        Column("Sold", [units(miss.sold) for miss in misses]),
    )
    return Table(columns, "The largest misses")


class Trace(NamedTuple):
    """The sales and the forecast of one item or total, as the plot and the page draw them."""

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
    last_year: Floats


def traces(sheet: ForecastSheet, largest: int) -> list[Trace]:
    """Return the catalogue's total, and then so many of the largest items or groups."""
    names = sheet.grouping.names
    is_lone_item = sheet.items == 1
    whole = _trace(sheet, sheet.total, 0, names[0] if is_lone_item else "All items")
    return [
        whole,
        *(_trace(sheet, sheet.series, row, names[row]) for row in sheet.largest(largest)),
    ]


def _trace(sheet: ForecastSheet, series: PastAndComing, row: int, name: str) -> Trace:
    panel, now = series.panel, sheet.timeline.now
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
        sheet.last_year(series)[row, :-1],
    )
