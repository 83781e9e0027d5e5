"""A backtest's cost and service by model, and a replay's course over time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.figures.orders import axis_title, name_periods
from newsvendor_cli.report.figures.style import BLUE, PALE, canvas, label, line_styles

_MARKED = 40  # periods, beyond which markers would hide the lines


def cost_figure(summary: pd.DataFrame) -> Figure:
    figure, (ax,) = canvas(size=(6.4, 1.4 + 0.4 * summary["model"].nunique()))
    draw_costs(ax, summary)
    return figure


def draw_costs(ax: Axes, summary: pd.DataFrame) -> None:
    costs = summary.groupby("model", sort=False)["cost"].sum().sort_values(ascending=False)
    colours = [BLUE if cost == costs.min() else PALE for cost in costs]
    ax.bar_label(ax.barh(list(costs.index), costs, color=colours), fmt="{:,.5g}", padding=3)
    ax.margins(x=0.12)
    label(ax, "Cost by model: lower is better", "Mean cost per window, summed over the levels", "")


def service_figure(summary: pd.DataFrame) -> Figure:
    figure, (ax,) = canvas(size=(6.4, 4.6))
    draw_service(ax, summary)
    return figure


def draw_service(ax: Axes, summary: pd.DataFrame) -> None:
    ends = [max(summary["service_level"].min() - 0.03, 0), 1]
    ax.plot(ends, ends, color=PALE, linewidth=4, label="as asked")
    models = summary.sort_values("service_level", kind="stable").groupby("model", sort=False)
    for (model, rows), style in zip(models, line_styles(len(models)), strict=True):
        ax.plot(rows["service_level"], rows["achieved_service"], label=model, **style)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    label(ax, "Achieved against asked service", "Service asked", "Windows with demand covered")
    ax.legend(fontsize=9, frameon=False)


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
        name_periods(ax, list(by_period["date"].unique()))
        label(ax, title, axis_title(calendar) * (ax is axes[-1]), measure)
    axes[0].legend(fontsize=9, frameon=False, ncols=1 + len(policies) // 7)
    return figure
