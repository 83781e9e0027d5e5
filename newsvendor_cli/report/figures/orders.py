"""The figures of `plan` and `reorder`: one item's sales and stock, and what spend buys."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from newsvendor_cli.catalogue.whole_order import WholeOrder
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.forecast import Forecast, by_period
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.report.figures.style import BLUE, INK, PALE, canvas, label
from newsvendor_cli.report.orders import NAMED_LEVELS, best_line, curve_measure
from newsvendor_cli.report.text import amount, percent, units

_AMBER, _ORANGE = "#f0cf9a", "#c0641a"
_MOST_AHEAD = 120  # periods
_LEAST_SHOWN = 120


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
        ax.stairs(high, coming, baseline=low, fill=True, color=_AMBER, label="Nine times in ten")
        ax.stairs(mean, coming, baseline=None, color=INK, linewidth=1.3, label="Forecast")
    ax.margins(x=0.005, y=0.18)
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=9, frameon=False, ncols=4, loc="upper left")
    name_dates(ax, calendar, most=9)
    across = "Date" if calendar.dated else "Period"
    label(ax, f"Sales of {name}", across, f"Units a {calendar.name}")


def name_dates(ax: Axes, calendar: Calendar, most: int) -> None:
    """Matplotlib counts days from 1970, as the calendar does."""
    if calendar.dated:
        locator = AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def stock_figure(
    name: str,
    panel: Panel,
    forecast: Forecast,
    now: float,
    on_hand: float,
    projection: pd.DataFrame,
) -> Figure:
    figure, (top, bottom) = canvas(2, size=(7.2, 3.2))
    draw_history(top, name, panel, forecast, now, len(projection))
    draw_projection(bottom, on_hand, projection, panel.calendar)
    return figure


def draw_projection(ax: Axes, on_hand: float, projection: pd.DataFrame, calendar: Calendar) -> None:
    """Stock jumps by what arrives at the start of a period, and falls to its closing level."""
    starts, arriving = np.arange(len(projection)), projection["due"] + projection["ordered"]

    def saw(column: str) -> np.ndarray:
        before = np.r_[on_hand, projection[column].iloc[:-1]]
        return np.c_[before, before + arriving, projection[column]].ravel()

    times = np.c_[starts, starts, starts + 1].ravel()
    ax.fill_between(times, saw("low"), saw("high"), color=PALE, lw=0, label="Nine times in ten")
    ax.plot(times, saw("closing_stock"), color=BLUE, label="Expected stock")
    tops = saw("closing_stock")[1::3]
    for column, words, colour in (("due", "Due", INK), ("ordered", "This order", _ORANGE)):
        if (there := projection[column].to_numpy() > 0).any():
            total = f"{words}: {units(projection[column].sum())}"
            ax.plot(starts[there], tops[there], "^", color=colour, label=total)
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.margins(y=0.25)
    ax.set_ylim(bottom=min(projection["low"].min(), on_hand, 0) * 1.1)
    name_periods(ax, list(projection["date"]))
    ax.legend(fontsize=9, frameon=False, ncols=4, loc="upper left")
    label(ax, "Stock until the next order arrives", axis_title(calendar), "Units")


def name_periods(ax: Axes, dates: list[str]) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(lambda x, _: dates[int(x)] if 0 <= x < len(dates) else "")


def axis_title(calendar: Calendar) -> str:
    return f"Start of the {calendar.name}" if calendar.dated else "Period"


def spend_figure(order: WholeOrder, curve: pd.DataFrame) -> Figure:
    """Draw the order's profit or fill rate against spend, from `Orders.curve`."""
    budget_column, in_steps = order.limits.budget_column, bool(order.limits.minimums)
    figure, (ax,) = canvas(size=(7.2, 4.6))
    y, what = curve_measure(order)
    profit = y != "overall_fill_rate"
    uniform, chosen = (curve[curve["plan"] == plan] for plan in ("uniform", "chosen"))
    spend, reached = chosen["spend"].iloc[0], chosen[y].iloc[0]
    named = uniform[uniform["service_level"].isin(NAMED_LEVELS)]
    widest = 1.08 * max(named["spend"].max(), 1.4 * spend) or 1
    uniform = uniform[uniform["spend"] <= widest]
    line = best_line(curve, y, in_steps=in_steps)
    ax.plot(*zip(*line, strict=True), color=BLUE, linewidth=2, label="The best order at each spend")
    same = "One service level for every item"
    ax.plot(uniform["spend"], uniform[y], "s--", color=_ORANGE, markersize=4, label=same)
    for _, row in named.drop_duplicates("spend", keep="last").iterrows():
        ax.annotate(
            f"{row['service_level']:.0%}",
            (row["spend"], row[y]),
            (-24, -14) if profit else (5, -12),
            textcoords="offset points",
            color=_ORANGE,
            fontsize=9,
        )
    here = f"This order: {amount(reached) if profit else percent(reached)} for {amount(spend)}"
    ax.plot(spend, reached, "o", color=INK, markersize=7, label=here, clip_on=False, zorder=3)
    ax.set_xlim(0, widest)
    ax.xaxis.set_major_formatter(EngFormatter(sep="") if widest > 1e4 else "{x:,g}")
    ax.yaxis.set_major_formatter("{x:,.10g}" if profit else PercentFormatter(1))
    ax.grid(axis="y", color="#e6e6e6")
    ax.legend(fontsize=9, loc="lower right", edgecolor="none")
    across = budget_column or "spend"
    label(ax, f"{what}, by {across}", budget_column or "Spend", what.partition(",")[0])
    return figure
