"""The figures of experiments, sweeps and backtests, and the paper's four."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Findings, Histogram
from newsvendor_cli.report.figures.style import (
    BLUE,
    INK,
    PALE,
    canvas,
    label,
    legend,
    line_style,
    mark,
    policy_styles,
)

_Z = 1.96
_SIZE = (4.6, 3.8)
_MOST_SIZES, _MOST_LINES, _MARKERS = 4, 12, 12
_BY_SIZE = {
    "regret": ("Regret against the best order", "Expected profit lost"),
    "service": ("Service under the truth", "Chance of covering demand"),
    "excess_mean": ("The excess of forecast profit", "Classical less Bayesian forecast"),
    "service_mean": ("The service", "Service of the classical order"),
}
_BY_PERIOD = {
    "cumulative_regret": ("Regret so far", "Cost above the optimal policy's"),
    "order": ("Orders", "Mean order"),
}
"""The title and the y axis of each column's panel."""
_MOST_PANELS = 12
_AXIS = {"excess": "Excess of forecast profit", "service": "Service of the classical order"}
_SYMBOLS = {"excess": "$B_C(Q_C) - B_B(Q_B)$", "service": "$F_B(Q_C)$"}


def by_size_figure(table: pd.DataFrame, target: float, title: str) -> Figure:
    """Draw Table I, or the policies' regret. With a service level alone there is only service."""
    columns = [column for column in _BY_SIZE if column in table and table[column].count()]
    figure, axes = canvas(len(columns), across=2, size=_SIZE)
    for ax, column in zip(axes, columns, strict=True):
        draw_by_size(ax, table, column)
    axes[-1].axhline(target, color=INK, linewidth=0.6, label=f"target {target:.4g}")
    return _titled(figure, title, across=3 * len(axes))


def by_period_figure(table: pd.DataFrame, title: str) -> Figure:
    """Draw a row of panels for each sample size, or for a few that span them."""
    sizes = sorted(set(table["n"]))
    if len(sizes) > _MOST_SIZES:
        sizes = [sizes[i * (len(sizes) - 1) // (_MOST_SIZES - 1)] for i in range(_MOST_SIZES)]
    panels = [(n, column) for n in sizes for column in _BY_PERIOD]
    figure, axes = canvas(len(panels), across=2, size=_SIZE)
    for ax, (n, column) in zip(axes, panels, strict=True):
        draw_by_period(ax, table, n, column)
    return _titled(figure, title, across=6)


def _titled(figure: Figure, title: str, *, across: int) -> Figure:
    """Put the title above all the panels, and the legend of the last below them."""
    handles, names = figure.axes[-1].get_legend_handles_labels()
    across = min(len(names), across, max(12 * across // max(map(len, names)), 1))
    figure.legend(handles, names, loc="outside lower center", ncols=across, frameon=False)
    figure.suptitle(title, fontsize=12, parse_math=False, wrap=True)
    return figure


def draw_by_size(ax: Axes, table: pd.DataFrame, column: str) -> None:
    """A regret or an excess falls as a power of n, so it too gets a log scale if it can."""
    _lines(ax, table, "n", column)
    label(ax, _BY_SIZE[column][0], _in_words("n"), _BY_SIZE[column][1])
    ax.set_xscale("log")
    _plain_ticks(ax.xaxis)
    if not column.startswith("service") and table[column].min() > 1e-12:
        ax.set(yscale="log", ylim=(table[column].min() / 1.5, table[column].max() * 1.5))
        _plain_ticks(ax.yaxis)


def draw_by_period(ax: Axes, table: pd.DataFrame, n: int, column: str) -> None:
    _lines(ax, table[table["n"] == n], "period", column)
    label(ax, f"{_BY_PERIOD[column][0]}, from n = {n:,}", "Period", _BY_PERIOD[column][1])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def backtest_figures(summary: pd.DataFrame) -> dict[str, Figure]:
    costs, (cost_axes,) = canvas(size=(6.4, 1.4 + 0.4 * summary["model"].nunique()))
    service, (service_axes,) = canvas(size=(6.4, 4.6))
    draw_costs(cost_axes, summary)
    draw_service(service_axes, summary)
    return {"cost.png": costs, "service.png": service}


def draw_costs(ax: Axes, summary: pd.DataFrame) -> None:
    costs = summary.groupby("model", sort=False)["cost"].sum().sort_values(ascending=False)
    colours = [BLUE if cost == costs.min() else PALE for cost in costs]
    ax.bar_label(ax.barh(list(costs.index), costs, color=colours), fmt="{:,.5g}", padding=3)
    ax.margins(x=0.12)
    label(ax, "Cost by model: lower is better", "Mean cost per window, summed over the levels", "")


def draw_service(ax: Axes, summary: pd.DataFrame) -> None:
    ends = [max(summary["service_level"].min() - 0.03, 0), 1]
    ax.plot(ends, ends, color=PALE, linewidth=4, label="as asked")
    _lines(ax, summary.rename(columns={"model": "policy"}), "service_level", "achieved_service")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:.0%}")
    label(ax, "Achieved against asked service", "Service asked", "Windows with demand covered")
    legend(ax)


def _lines(ax: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    """Draw a line for each policy, in a band of 95% confidence if the table has its errors."""
    styles = policy_styles(table["policy"]) if "policy" in table else {"": line_style(0)}
    for name, style in styles.items():
        rows = (table[table["policy"] == name] if name else table).sort_values(x)
        if (errors := rows.get(y.removesuffix("_mean") + "_se")) is not None:
            low, high = rows[y] - _Z * errors, rows[y] + _Z * errors
            ax.fill_between(rows[x], low, high, color=style["color"], alpha=0.2, linewidth=0)
        shown = name.lstrip("_")  # Matplotlib hides a label that starts so
        ax.plot(rows[x], rows[y], label=shown, markevery=max(len(rows) // _MARKERS, 1), **style)


def _plain_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def sweep_figure(
    table: pd.DataFrame, keys: Sequence[str], panels: Mapping[str, Mapping[str, str]]
) -> Figure:
    """Draw results against the first of the `keys`, with a line for each value of the others.

    `panels` maps each panel's title to its columns, and those to their names in the legend.
    """
    x, *others = keys
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    step = -(-len(groups) // _MOST_LINES)
    shown = {title: lines for title, lines in panels.items() if table[list(lines)].count().any()}
    figure, axes = canvas(len(shown), across=3, size=(4.4, 3.8))
    names = list(dict.fromkeys(name for lines in shown.values() for name in lines.values()))
    by_policy, named = policy_styles(table.get("policy", ())), {}
    for ax, (title, lines) in zip(axes, shown.items(), strict=True):
        for i, (values, rows) in enumerate(groups[::step]):
            where = [
                value if isinstance(value, str) else f"{key.replace('_', ' ')} = {value:g}"
                for key, value in zip(others, values, strict=True)
            ]
            rows = rows.sort_values(x)
            for column, name in lines.items():
                style = line_style(i * len(names) + names.index(name))
                if "policy" in others:
                    style["color"] = by_policy[rows["policy"].iloc[0]]["color"]
                (line,) = ax.plot(rows[x], rows[column].astype(float), **style)
                named[", ".join(filter(None, [name, *where]))] = line
        label(ax, f"{title} by {_in_words(x).lower()}", _in_words(x), title)
    if len(named) > 1:
        heading = f"Every {step} of the {len(groups)} lines" if step > 1 else None
        figure.legend(
            named.values(), named, loc="outside right upper", frameon=False, title=heading
        )
    return figure


def _in_words(key: str) -> str:
    """Name a setting or a column on an axis."""
    names = {"n": "Sample size, n", "cvar": "Worst share of outcomes (CVaR)"}
    return names.get(key) or re.sub(r"\bsd\b", "s.d.", key.replace("_", " ")).capitalize()


def histogram_grid(name: str, by_size: Mapping[int, Histogram], target: float) -> Figure:
    """Of a long list of sample sizes, an even spread."""
    sizes = list(by_size)
    shown = np.unique(np.linspace(0, len(sizes) - 1, _MOST_PANELS).round().astype(int))
    figure, axes = canvas(len(shown), across=3, size=(3.6, 2.7))
    figure.suptitle(_AXIS[name])
    for ax, i in zip(axes, shown, strict=True):
        draw_histogram(ax, name, by_size[sizes[i]], "", target)
        ax.set_title(f"n = {sizes[i]:,}", fontsize=11)
        ax.xaxis.set_major_locator(MaxNLocator(5))
    return figure


def paper_figures(found: Findings) -> list[Figure]:
    figures = []
    for name, n, title in (
        ("excess", 20, "Figure 1. The classical model overstates profit"),
        ("service", 50, "Figure 2. The classical order misses its service target"),
        ("service", 300, "Figure 3. With more data it often reaches the target"),
    ):
        figure, (ax,) = canvas()
        histogram = Histogram.of(found.replications[n][name])
        draw_histogram(ax, name, histogram, f"{title} (n = {n})", published.TARGET)
        ax.set_xlabel(f"{_AXIS[name]}, {_SYMBOLS[name]}", parse_math=True)
        figures.append(figure)
    figure, (ax,) = canvas()
    difference = found.pmf_difference
    ax.vlines(np.arange(len(difference)), 0, difference, color=PALE, linewidth=2)
    ax.plot(difference, "o", color=BLUE, markersize=3)
    ax.axhline(0, color=INK, linewidth=0.8)
    label(ax, "Figure 4. Negative binomial less Poisson (n = 20, Σv = 10, T = 15)", "Demand, k", "")
    ax.set_ylabel("Difference in probability, $p_2(k) - p_1(k)$", parse_math=True)
    return [*figures, figure]


def draw_histogram(ax: Axes, name: str, histogram: Histogram, title: str, target: float) -> None:
    ax.stairs(histogram.counts, histogram.edges, fill=True, color=PALE)
    ax.stairs(histogram.counts, histogram.edges, color=BLUE)
    beyond = f" ({histogram.beyond:,} more to the right)" if histogram.beyond else ""
    label(ax, title, name.capitalize() + beyond, "Replications")
    if name == "service":
        mark(ax, target, f"Target {target:.4g}")
    else:
        mark(ax, 0, "No excess")
    ax.set_ylim(top=histogram.counts.max() * 1.25)
    legend(ax, framealpha=1)
