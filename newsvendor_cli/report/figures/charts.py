"""The figures of orders and forecasts: the pages' charts, and one item's sales and stock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.forecast import Forecast, by_period
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.report.blocks import Chart
from newsvendor_cli.report.figures.style import (
    BAND,
    BLUE,
    INK,
    ORANGE,
    PALE,
    canvas,
    label,
    legend,
    line_style,
)
from newsvendor_cli.report.text import printable, units

_NAME_WIDTH = 70

_MOST_AHEAD = 120  # periods
_LEAST_SHOWN = 120


def figure_of(charts: Sequence[Chart], across: int = 1) -> Figure:
    figure, axes = canvas(len(charts), across, size=(7.2, 3.6 if charts[1:] else 4.6))
    for ax, chart in zip(axes, charts, strict=True):
        for number, line in enumerate(chart.lines):
            style, marked = line_style(number), [0] if len(line.points) == 1 else list(line.labels)
            name, colour = line.name.replace("$", r"\$"), style["color"]
            ax.plot(*zip(*line.points, strict=True), label=name, markevery=marked, **style)
            ax.fill(*zip(*line.band, strict=True), color=BAND, linewidth=0)
            for place, text in line.labels.items():
                look = {"textcoords": "offset points", "color": colour, "fontsize": 9}
                ax.annotate(text, line.points[place], (4, 4), parse_math=False, **look)
        for axis, scale in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
            axis.set_ticks(*zip(*scale.ticks, strict=True), parse_math=False)
        # The y axis names the panel too, for --no-titles.
        name = printable(chart.title.rsplit(",", 1)[0], _NAME_WIDTH // 2)
        label(ax, printable(chart.title, _NAME_WIDTH), chart.across, name)
        if chart.lines:  # an order with no demand has no curve
            legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14))
    return figure


def draw_history(
    ax: Axes, name: str, panel: Panel, forecast: Forecast | None, begins: float, horizon: float
) -> None:
    """`begins` is the time at which the horizon does, in periods since the first."""
    calendar, ahead = panel.calendar, min(horizon, _MOST_AHEAD)
    shown = max(_LEAST_SHOWN, 3 * int(begins + ahead - panel.periods))
    recent = panel.span(max(panel.periods - shown, 0), panel.periods)
    centring = 0 if calendar.dated else 0.5
    sales, edges = recent.sales[0], recent.calendar.starts(np.arange(recent.periods + 1)) - centring
    if recent.exposure[-1] < 1 < recent.periods:
        edges[-1] = calendar.day_at(np.array(panel.periods - 1 + recent.exposure[-1]))
    ax.stairs(sales, edges, fill=True, color=PALE, label="Sales")
    ax.stairs(sales, edges, color=BLUE, linewidth=0.8)
    if recent.sold_out is not None and (short := recent.sold_out[0]).any():
        middles = (edges[:-1] + edges[1:]) / 2
        ax.plot(middles[short], sales[short], "^", color=INK, markersize=4, label="Sold out")
    if forecast and ahead:
        mean, low, high = by_period(forecast, np.array([ahead]))[:, :, 0]
        coming = calendar.day_at(begins + np.arange(len(mean) + 1)) - centring
        ax.stairs(high, coming, baseline=low, fill=True, color=BAND, label="Nine times in ten")
        ax.stairs(mean, coming, baseline=None, color=INK, linewidth=1.3, label="Forecast")
    ax.margins(x=0.005, y=0.18)
    ax.set_ylim(bottom=0)
    legend(ax, ncols=4, loc="upper left")
    if calendar.dated:  # Matplotlib counts days from 1970, as the calendar does
        locator = AutoDateLocator(minticks=2, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    across = "Date" if calendar.dated else "Period"
    label(ax, f"Sales of {name}", across, f"Units a {calendar.name}")


def draw_stock(ax: Axes, calendar: Calendar, on_hand: float, projection: pd.DataFrame) -> None:
    """The stock jumps by what arrives, and falls to its close."""
    starts, arriving = np.arange(len(projection)), projection["due"] + projection["ordered"]

    def saw(column: str) -> np.ndarray:
        before = np.r_[on_hand, projection[column].iloc[:-1]]
        return np.c_[before, before + arriving, projection[column]].ravel()

    times = np.c_[starts, starts, starts + 1].ravel()
    ax.fill_between(times, saw("low"), saw("high"), color=PALE, lw=0, label="Nine times in ten")
    ax.plot(times, saw("closing_stock"), color=BLUE, label="Expected stock")
    tops = saw("closing_stock")[1::3]
    for column, words, colour in (("due", "Due", INK), ("ordered", "This order", ORANGE)):
        if (there := projection[column].to_numpy() > 0).any():
            total = f"{words}: {units(projection[column].sum())}"
            ax.plot(starts[there], tops[there], "^", color=colour, label=total)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.margins(y=0.25)
    ax.set_ylim(bottom=min(projection["low"].min(), on_hand, 0) * 1.1)
    dates = list(projection["date"])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(lambda x, _: dates[int(x)] if 0 <= x < len(dates) else "")
    legend(ax, ncols=4, loc="upper left")
    across = f"Start of the {calendar.name}" if calendar.dated else "Period"
    label(ax, "Stock until the next order arrives", across, "Units")
