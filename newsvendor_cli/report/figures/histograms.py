"""The replications' excess and service, and the paper's four figures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from newsvendor_cli.experiments.monte_carlo import Histogram
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Findings
from newsvendor_cli.report.figures.style import BLUE, INK, PALE, canvas, label, legend, mark

MOST_PANELS = 12
_AXIS = {"excess": "Excess of forecast profit", "service": "Service of the classical order"}
_SYMBOLS = {"excess": "$B_C(Q_C) - B_B(Q_B)$", "service": "$F_B(Q_C)$"}


def histogram_grid(name: str, by_size: Mapping[int, Histogram], target: float) -> Figure:
    """Of a long list of sample sizes, an even spread."""
    sizes = list(by_size)
    shown = np.unique(np.linspace(0, len(sizes) - 1, MOST_PANELS).round().astype(int))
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
