"""One look for every figure, set figure by figure so that Matplotlib's own settings stay put."""

import warnings
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

INK, BLUE, PALE, ORANGE, BAND = "#1a1a1a", "#1f5f99", "#b9c9d9", "#c0641a", "#f0cf9a"
_REPEATABLE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "newsvendor",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_COLOURS = (
    *(BLUE, INK, ORANGE, "#4d8b55", "#8a5fa8", "#808080", "#b03a48", "#2a9d9f", "#d19a00"),
    *("#14406b", "#c2569b", "#7f8c1f", "#8c5a3c", "#00694f", "#e8836b", "#6a5acd", "#5f9fd6"),
)
_OWN_LINES = (
    *("bayesian", "classical", "saa", "scarf", "operational", "optimal", "naive"),
    *("negative-binomial", "lookahead", "reorder", "kaplan-meier", "gradient", "base-stock"),
    "adaptive",
)
"""The usual policies, which have the same line in every figure: the first, the second and so on."""
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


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


def new_axes() -> Axes:
    """For a caller who gave none. They are made through pyplot, so that a notebook shows them."""
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """Text is set as typed: `$x$` is no formula."""
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def legend(ax: Axes, framealpha: float = 0.9, **placing: Any) -> None:
    ax.legend(fontsize=9, framealpha=framealpha, edgecolor="none", **placing)


def mark(ax: Axes, x: float, name: str, dashes: str = "--") -> None:
    ax.axvline(x, color=INK, linestyle=dashes, linewidth=1.3, label=name)


def line_style(number: int) -> dict[str, Any]:
    """Lines differ in marker and dashes as well as in colour, so that they read in greyscale."""
    looks = {"color": _COLOURS, "marker": "os^Dvx*", "linestyle": _DASHES}
    return {key: each[number % len(each)] for key, each in looks.items()} | {"markersize": 4}


def policy_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give each policy its line. One that has none of its own takes the last that is free."""
    names = list(dict.fromkeys(names))
    kinds = [name.partition(":")[0] for name in names]
    own = {names[kinds.index(kind)]: at for at, kind in enumerate(_OWN_LINES) if kind in kinds}
    free = cycle(at for at in reversed(range(len(_COLOURS))) if at not in own.values())
    return {name: line_style(own[name] if name in own else next(free)) for name in names}


def save(figure: Figure, path: Path, *, titles: bool = True) -> None:
    """The same bytes on every run. A panel's centred heading stays when the titles go."""
    if not titles:
        for text in figure.texts:
            text.set_visible(False)
        for ax in figure.axes:
            ax.set_title("", loc="left")
    with warnings.catch_warnings(), rc_context(_REPEATABLE):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if figure.get_layout_engine():
            # Each format would move the axes a little, and so change the bytes of the next.
            figure.draw_without_rendering()
            for ax in figure.axes:
                ax.set_position(Bbox(ax.get_position(original=True).get_points().round(5)))
            figure.set_layout_engine(None)
        figure.savefig(path, dpi=200, metadata=_UNDATED.get(path.suffix.lower()))
