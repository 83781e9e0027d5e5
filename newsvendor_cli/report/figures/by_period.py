"""An experiment's regret and orders against time, with bands of 95% confidence."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.report.figures.by_size import SIZE, Z, policy_legend
from newsvendor_cli.report.figures.style import canvas, label, policy_styles

_MOST_SIZES = 4
_MARKERS = 12  # on each line


def by_period_figure(table: pd.DataFrame, title: str) -> Figure:
    """Draw a row of panels for each sample size, or for a few that span them."""
    sizes = sorted(set(table["n"]))
    if len(sizes) > _MOST_SIZES:
        sizes = [sizes[i * (len(sizes) - 1) // (_MOST_SIZES - 1)] for i in range(_MOST_SIZES)]
    figure, axes = canvas(2 * len(sizes), across=2, size=SIZE)
    for n, left, right in zip(sizes, axes[::2], axes[1::2], strict=True):
        draw_cumulative_regret(left, table, n, legend=False)
        _lines(right, table[table["n"] == n], "order")
        label(right, f"Orders, from n = {n:,}", "Period", "Mean order")
    policy_legend(figure, axes[0], title, across=6)
    return figure


def draw_cumulative_regret(ax: Axes, table: pd.DataFrame, n: int, *, legend: bool = True) -> None:
    _lines(ax, table[table["n"] == n], "cumulative_regret")
    label(ax, f"Regret so far, from n = {n:,}", "Period", "Cost above the optimal policy's")
    if legend:
        ax.legend(fontsize=9, frameon=False)


def _lines(ax: Axes, table: pd.DataFrame, column: str) -> None:
    styles = policy_styles(list(table["policy"].unique()))
    for name, rows in table.groupby("policy", sort=False):
        period, mean, style = rows["period"], rows[column], styles[name]
        if f"{column}_se" in rows:
            half = Z * rows[f"{column}_se"]
            ax.fill_between(
                period, mean - half, mean + half, color=style["color"], alpha=0.2, linewidth=0
            )
        ax.plot(period, mean, markevery=max(len(rows) // _MARKERS, 1), **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
