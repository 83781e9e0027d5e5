"""A backtest's cost and service by model."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from newsvendor_cli.report.figures.style import BLUE, PALE, canvas, label, legend, line_style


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
    for number, (model, rows) in enumerate(models):
        ax.plot(rows["service_level"], rows["achieved_service"], label=model, **line_style(number))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    label(ax, "Achieved against asked service", "Service asked", "Windows with demand covered")
    legend(ax)
