"""One look for every figure, set figure by figure so that Matplotlib's own settings stay put."""

import re
import warnings
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

INK, BLUE, PALE = "#1a1a1a", "#1f5f99", "#b9c9d9"
_REPEATABLE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "newsvendor",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_POLICY_LINES = {
    "bayesian": (BLUE, "o", "-"),
    "classical": (INK, "s", "--"),
    "saa": ("#c0641a", "^", "-."),
    "scarf": ("#4d8b55", "D", ":"),
    "operational": ("#8a5fa8", "v", _DASHES[4]),
    "naive": ("#b03a48", "x", "--"),
    "negative-binomial": ("#2a9d9f", "P", "--"),
    "lookahead": ("#d19a00", "*", "-"),
    "optimal": ("#808080", ".", "-"),
    "reorder": ("#14406b", "h", "-"),
    "kaplan-meier": ("#c2569b", "<", "-."),
    "gradient": ("#7f8c1f", ">", ":"),
    "base-stock": ("#8c5a3c", "p", "--"),
    "capped": ("#e8836b", "d", _DASHES[4]),
    "min-max": ("#5f9fd6", "X", "-."),
    "order-up-to": ("#5b2c6f", "^", "--"),
    "cover": ("#5c677d", "v", ":"),
    "adaptive": ("#00694f", "8", "-"),
    "normal": ("#6a5acd", "1", ":"),
    "exponential": ("#a8781f", "2", "--"),
    "poisson": ("#3f7fb9", "3", "-."),
    "empirical": ("#994f00", "4", ":"),
}
_SPARE_LINES = [
    (colour, "+", dashes)
    for dashes in _DASHES
    for colour in ("#d62728", "#17becf", "#9467bd", "#2ca02c", "#ff7f0e")
]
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


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """Text is set as typed: `$x$` is no formula."""
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def in_words(key: str) -> str:
    """A setting or a column, as an axis or a legend names it."""
    names = {"n": "Sample size, n", "cvar": "Worst share of outcomes (CVaR)"}
    return names.get(key) or re.sub(r"\bsd\b", "s.d.", key.replace("_", " ")).capitalize()


def mark(ax: Axes, x: float, name: str, dashes: str = "--") -> None:
    ax.axvline(x, color=INK, linestyle=dashes, linewidth=1.3, label=name)


def line_styles(count: int) -> list[dict[str, Any]]:
    """Lines that differ in marker and dashes as well as colour."""
    colours = cycle([BLUE, INK, "#c0641a", "#4d8b55", "#8a5fa8", "#808080"])
    styles = zip(range(count), colours, cycle("os^Dvx*"), cycle(_DASHES))
    return [{"color": c, "marker": m, "linestyle": d, "markersize": 4} for _, c, m, d in styles]


def policy_styles(names: list[str]) -> dict[str, dict[str, Any]]:
    """Give each policy its line, which is the same in every figure.

    A policy that has none of its own, or is the second of its kind, takes a spare one.
    """
    styles, taken, spares = {}, set[str](), cycle(_SPARE_LINES)
    for name in names:
        kind = "capped" if re.fullmatch("base-stock:.*:.*", name) else name.partition(":")[0]
        is_free = kind in _POLICY_LINES and kind not in taken
        colour, marker, dashes = _POLICY_LINES[kind] if is_free else next(spares)
        taken.add(kind)
        styles[name] = {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 4}
        styles[name]["label"] = name.lstrip("_")  # Matplotlib hides a label that starts so
    return styles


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
