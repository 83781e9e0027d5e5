"""A replay's policies over time."""

import pandas as pd
from matplotlib.figure import Figure

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.figures.orders import axis_title, name_periods
from newsvendor_cli.report.figures.style import canvas, label, line_styles

_MARKED = 40  # periods, beyond which markers would hide the lines


def replay_figure(by_period: pd.DataFrame, calendar: Calendar) -> Figure:
    """From each policy's totals by period."""
    views = {
        "cost": ("Cost so far: lower is better", "Money"),
        "closing_stock": ("Stock held", f"Units at the end of the {calendar.name}"),
        "short": ("Demand not met from stock", f"Units a {calendar.name}"),
    }
    views = {key: words for key, words in views.items() if by_period[key].notna().any()}
    figure, axes = canvas(len(views), size=(7.2, 2.8))
    policies = by_period.groupby("policy", sort=False)
    for ax, (key, (title, measure)) in zip(axes, views.items(), strict=True):
        for (policy, rows), style in zip(policies, line_styles(len(policies)), strict=True):
            values = rows[key].cumsum() if key == "cost" else rows[key]
            style["marker"] *= len(rows) <= _MARKED
            ax.plot(values.to_numpy(), label=policy, **style)
        ax.set_ylim(bottom=0)
        name_periods(ax, list(by_period["date"].unique()))
        label(ax, title, axis_title(calendar) * (ax is axes[-1]), measure)
    axes[0].legend(fontsize=9, frameon=False, ncols=1 + len(policies) // 7)
    return figure
