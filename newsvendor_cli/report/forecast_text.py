"""A forecast, and the score of an earlier one, in words."""

import numpy as np

from newsvendor_cli.catalogue.forecast_score import ForecastScore
from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.report.catalogue_text import coverage
from newsvendor_cli.report.text import (
    MISSING,
    columns,
    counted,
    estimate,
    known,
    percent,
    printable,
    rounded,
    units,
)

_SHOWN, _NAME_WIDTH = 5, 40


def covers(sheet: ForecastSheet) -> str:
    return coverage(sheet.catalogue.history, np.array([float(sheet.periods)]), sheet.start)


def about(value: float) -> str:
    """Write an uncertain amount, which may be missing."""
    return estimate(value) if known(value) else MISSING


def between(low: float, high: float) -> str:
    return f"{about(low)} to {about(high)}" if known(low + high) else MISSING


def forecast_lines(sheet: ForecastSheet) -> list[str]:
    totals = sheet.totals
    worth = f", worth {rounded(totals['revenue'])}" if sheet.priced else ""
    in_money = (
        f", and {between(totals['revenue_low'], totals['revenue_high'])} in revenue"
        if sheet.priced
        else ""
    )
    lines = [
        f"Forecast of {counted(totals['items'], 'item')} for {covers(sheet)}.",
        f"Expect {about(totals['units'])} units in all{worth}. Nine times in ten it is "
        f"{between(totals['units_low'], totals['units_high'])} units{in_money}.",
    ]
    if len(largest := sheet.largest(_SHOWN)):
        series, names = sheet.series, sheet.grouping.names
        low, high = sheet.range_of(series)
        least, most = sheet.revenue_range_of(series)
        rows = [["Largest", "Units", "Nine times in ten", "Revenue", "Nine times in ten"]]
        rows += [
            [
                printable(names[row], _NAME_WIDTH),
                about(series.mean[row, -1]),
                between(low[row, -1], high[row, -1]),
                about(series.revenue[row, -1]),
                between(least[row, -1], most[row, -1]),
            ]
            for row in largest
        ]
        lines += ["", *columns(row if sheet.priced else row[:-2] for row in rows)]
    if sheet.previous:
        lines += ["", *score_sentences(sheet.previous), *_miss_lines(sheet.previous)]
    return lines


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


def _miss_lines(score: ForecastScore) -> list[str]:
    rows = [
        [
            printable(miss.name, _NAME_WIDTH),
            miss.date,
            about(miss.mean),
            between(miss.low, miss.high),
            units(miss.sold),
        ]
        for miss in score.misses[:_SHOWN]
    ]
    header = ["Largest misses", "Date", "Forecast", "Range", "Sold"]
    return ["", *columns([header, *rows], left=2)] if rows else []
