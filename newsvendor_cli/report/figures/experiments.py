"""An experiment's results by sample size and by period, with bands of 95% confidence."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from newsvendor_cli.report.figures.style import (
    INK,
    canvas,
    in_words,
    label,
    line_styles,
    policy_styles,
)

_Z = 1.96
_SIZE = (4.6, 3.8)
_MOST_SIZES = 4
_MARKERS = 12  # on each line


def regret_figure(table: pd.DataFrame, target: float, title: str) -> Figure:
    """With a service level alone there is no regret to draw."""
    priced = bool(table["regret"].count())
    figure, axes = canvas(1 + priced, across=2, size=_SIZE)
    if priced:
        draw_regret(axes[0], table, legend=False)
    _by_policy(axes[-1], table, "service")
    _target(axes[-1], target)
    label(axes[-1], "Service under the truth", in_words("n"), "Chance of covering demand")
    _policy_legend(figure, axes[-1], title, across=3 + 3 * priced)
    return figure


def _policy_legend(figure: Figure, ax: Axes, title: str, *, across: int) -> None:
    """Put the title above all the panels, and the legend of this one below them."""
    handles, names = ax.get_legend_handles_labels()
    across = min(len(names), across, max(12 * across // max(map(len, names)), 1))
    figure.legend(handles, names, loc="outside lower center", ncols=across, frameon=False)
    figure.suptitle(title, fontsize=12, parse_math=False, wrap=True)


def draw_regret(ax: Axes, table: pd.DataFrame, *, legend: bool = True) -> None:
    _by_policy(ax, table, "regret")
    _log_y(ax, table["regret"])
    label(ax, "Regret against the best order", in_words("n"), "Expected profit lost")
    if legend:
        ax.legend(fontsize=9, frameon=False)


def table_1_figure(table: pd.DataFrame, target: float) -> Figure:
    priced = bool(table["excess_mean"].count())
    figure, axes = canvas(1 + priced, across=2, size=_SIZE)
    (style,) = line_styles(1)
    if priced:
        _curve(axes[0], table, "excess_mean", "excess_se", style)
        _log_y(axes[0], table["excess_mean"])
        label(axes[0], "The excess", in_words("n"), "Classical less Bayesian forecast of profit")
    _curve(axes[-1], table, "service_mean", "service_se", style)
    _target(axes[-1], target)
    label(axes[-1], "The service", in_words("n"), "Service of the classical order")
    axes[-1].legend(fontsize=9, frameon=False)
    return figure


def _by_policy(ax: Axes, table: pd.DataFrame, column: str) -> None:
    styles = policy_styles(list(table["policy"].unique()))
    for name, rows in table.groupby("policy", sort=False):
        _curve(ax, rows, column, f"{column}_se", styles[name])


def _curve(ax: Axes, rows: pd.DataFrame, column: str, error: str, style: dict[str, Any]) -> None:
    rows = rows.sort_values("n")
    n, mean, half = rows["n"], rows[column], _Z * rows[error]
    ax.fill_between(n, mean - half, mean + half, color=style["color"], alpha=0.2, linewidth=0)
    ax.plot(n, mean, **style)
    ax.set_xscale("log")
    _plain_ticks(ax.xaxis)


def _target(ax: Axes, level: float) -> None:
    ax.axhline(level, color=INK, linewidth=0.6, label=f"target {level:.4g}")


def _log_y(ax: Axes, values: pd.Series) -> None:
    if (values.dropna() > 1e-12).all():
        ax.set_yscale("log")
        ax.set_ylim(values.min() / 1.5, values.max() * 1.5)
        _plain_ticks(ax.yaxis)


def _plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}"))
    axis.set_minor_formatter(NullFormatter())


def by_period_figure(table: pd.DataFrame, title: str) -> Figure:
    """Draw a row of panels for each sample size, or for a few that span them."""
    sizes = sorted(set(table["n"]))
    if len(sizes) > _MOST_SIZES:
        sizes = [sizes[i * (len(sizes) - 1) // (_MOST_SIZES - 1)] for i in range(_MOST_SIZES)]
    figure, axes = canvas(2 * len(sizes), across=2, size=_SIZE)
    for n, left, right in zip(sizes, axes[::2], axes[1::2], strict=True):
        draw_cumulative_regret(left, table, n, legend=False)
        _lines(right, table[table["n"] == n], "order")
        label(right, f"Orders, from n = {n:,}", "Period", "Mean order")
    _policy_legend(figure, axes[0], title, across=6)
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
            half = _Z * rows[f"{column}_se"]
            ax.fill_between(
                period, mean - half, mean + half, color=style["color"], alpha=0.2, linewidth=0
            )
        ax.plot(period, mean, markevery=max(len(rows) // _MARKERS, 1), **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
