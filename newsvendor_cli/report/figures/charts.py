"""The pages' charts as figures to save."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from newsvendor_cli.report.blocks import Chart
from newsvendor_cli.report.figures.style import BAND, canvas, label, legend, line_style
from newsvendor_cli.report.text import printable

_NAME_WIDTH = 70


def figure_of(charts: Sequence[Chart], across: int = 1) -> Figure:
    figure, axes = canvas(len(charts), across, size=(7.2, 3.6 if charts[1:] else 4.6))
    for ax, chart in zip(axes, charts, strict=True):
        for number, line in enumerate(chart.lines):
            style, marked = line_style(number), [0] if len(line.points) == 1 else list(line.labels)
            name, colour = line.name.replace("$", r"\$"), style["color"]
            ax.plot(*zip(*line.points, strict=True), label=name, markevery=marked, **style)
            ax.fill(*zip(*line.band, strict=True), color=BAND, linewidth=0)
            for place, text in line.labels.items():
                look = {"textcoords": "offset points", "color": colour, "fontsize": 9}
                ax.annotate(text, line.points[place], (4, 4), parse_math=False, **look)
        for axis, scale in ((ax.xaxis, chart.x), (ax.yaxis, chart.y)):
            axis.set_ticks(*zip(*scale.ticks, strict=True), parse_math=False)
        # The y axis names the panel too, for --no-titles.
        name = printable(chart.title.rsplit(",", 1)[0], _NAME_WIDTH // 2)
        label(ax, printable(chart.title, _NAME_WIDTH), chart.across, name)
        if chart.lines:  # an order with no demand has no curve
            legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14))
    return figure
