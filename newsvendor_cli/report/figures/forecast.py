"""The forecast of a catalogue's total, and of its largest items or groups."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from newsvendor_cli.catalogue.forecast_sheet import ForecastSheet
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.figures.orders import name_dates
from newsvendor_cli.report.figures.style import INK, PALE, canvas, label
from newsvendor_cli.report.forecast import Trace, traces
from newsvendor_cli.report.text import printable

_BAND = "#f0cf9a"
_LARGEST, _NAME_WIDTH = 5, 50


def forecast_figure(sheet: ForecastSheet) -> Figure:
    shown = traces(sheet, _LARGEST)
    figure, axes = canvas(len(shown), across=2, size=(5.6, 2.6) if shown[1:] else (7.2, 3.4))
    for ax, trace in zip(axes, shown, strict=True):
        _draw(ax, trace, sheet.timeline.calendar)
    axes[0].legend(fontsize=9, frameon=False, ncols=3, loc="upper left")
    return figure


def _draw(ax: Axes, trace: Trace, calendar: Calendar) -> None:
    centring = 0 if calendar.dated else 0.5
    past, coming = trace.past - centring, trace.coming - centring
    ax.stairs(trace.sales, past, fill=True, color=PALE, label="Sales")
    ax.stairs(
        trace.high, coming, baseline=trace.low, fill=True, color=_BAND, label="Nine times in ten"
    )
    ax.stairs(trace.mean, coming, baseline=None, color=INK, linewidth=1.3, label="Forecast")
    ax.margins(x=0.005, y=0.2)
    ax.set_ylim(bottom=0)
    name_dates(ax, calendar, most=7)
    label(ax, "", "" if calendar.dated else "Period", f"Units a {calendar.name}")
    # A centred heading stays under --no-titles, and a panel means nothing without its name.
    ax.set_title(printable(trace.name, _NAME_WIDTH), fontsize=11, parse_math=False)
