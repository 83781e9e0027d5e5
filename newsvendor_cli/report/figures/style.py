"""One look for every figure, set figure by figure so that Matplotlib's own settings stay put."""

import warnings
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, BLUE, PALE = "#1a1a1a", "#1f5f99", "#b9c9d9"


def canvas(
    panels: int = 1, across: int = 1, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Figure, list[Axes]]:
    """`size` is that of one panel, in inches."""
    across = min(across, panels)
    down = -(-panels // across)
    figure = Figure((size[0] * across, size[1] * down), layout="constrained")
    axes = [figure.add_subplot(down, across, i + 1) for i in range(panels)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """Text is set as typed: `$x$` is no formula."""
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def mark(ax: Axes, x: float, name: str, dashes: str = "--") -> None:
    ax.axvline(x, color=INK, linestyle=dashes, linewidth=1.3, label=name)


def line_styles(count: int) -> list[dict[str, Any]]:
    """Lines that differ in marker and dashes as well as colour."""
    colours = cycle([BLUE, INK, "#c0641a", "#4d8b55", "#8a5fa8", "#808080"])
    styles = zip(range(count), colours, cycle("os^Dvx*"), cycle(["-", "--", "-.", ":"]))
    return [{"color": c, "marker": m, "linestyle": d, "markersize": 4} for _, c, m, d in styles]


def save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path, dpi=200)
