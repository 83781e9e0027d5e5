"""An item's projected stock, and a replay's policies over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.report.figures.history import draw_history
from newsvendor_cli.report.figures.style import BLUE, INK, PALE, canvas, label, line_styles
from newsvendor_cli.report.text import units

_MARKED = 40  # periods, beyond which markers would hide the lines
_ORANGE = "#c0641a"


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
    _name_periods(ax, list(projection["date"]))
    ax.legend(fontsize=9, frameon=False, ncols=4, loc="upper left")
    label(ax, "Stock until the next order arrives", _across(calendar), "Units")


def replay_figure(by_period: pd.DataFrame, calendar: Calendar) -> Figure:
    """From each policy's totals by period."""
    views = {
        "cost": ("Cost so far: lower is better", "Money"),
        "closing_stock": ("Stock held", f"Units at the end of the {calendar.name}"),
        "short": ("Demand not met from stock", f"Units a {calendar.name}"),
    }
    views = {key: words for key, words in views.items() if by_period[key].notna().any()}
    figure, axes = canvas(len(views), size=(7.2, 2.8))
    policies = by_period.groupby("policy", sort=False)
    for ax, (key, (title, measure)) in zip(axes, views.items(), strict=True):
        for (policy, rows), style in zip(policies, line_styles(len(policies)), strict=True):
            values = rows[key].cumsum() if key == "cost" else rows[key]
            style["marker"] *= len(rows) <= _MARKED
            ax.plot(values.to_numpy(), label=policy, **style)
        ax.set_ylim(bottom=0)
        _name_periods(ax, list(by_period["date"].unique()))
        label(ax, title, _across(calendar) * (ax is axes[-1]), measure)
    axes[0].legend(fontsize=9, frameon=False, ncols=1 + len(policies) // 7)
    return figure


def _name_periods(ax: Axes, dates: list[str]) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(lambda x, _: dates[int(x)] if 0 <= x < len(dates) else "")


def _across(calendar: Calendar) -> str:
    return f"Start of the {calendar.name}" if calendar.dated else "Period"
