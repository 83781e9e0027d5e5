"""Profit or fill rate against spend."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from newsvendor_cli.report.figures.style import BLUE, INK, canvas, label
from newsvendor_cli.report.spend_curve import NAMED_LEVELS, best_line
from newsvendor_cli.report.text import amount, percent

_ORANGE = "#c0641a"


def spend_figure(
    curve: pd.DataFrame, aim: str, budget_column: str | None, *, in_steps: bool = False
) -> Figure:
    """Draw `Orders.curve`, for the `aim` of its totals. `in_steps` is that of `best_line`."""
    figure, (ax,) = canvas(size=(7.2, 4.6))
    profit = aim == "profit"
    y = "expected_profit" if profit else "overall_fill_rate"
    uniform, chosen = (curve[curve["plan"] == plan] for plan in ("uniform", "chosen"))
    spend, reached = chosen["spend"].iloc[0], chosen[y].iloc[0]
    named = uniform[uniform["service_level"].isin(NAMED_LEVELS)]
    widest = 1.08 * max(named["spend"].max(), 1.4 * spend) or 1
    uniform = uniform[uniform["spend"] <= widest]
    line = best_line(curve, y, in_steps=in_steps)
    ax.plot(*zip(*line, strict=True), color=BLUE, linewidth=2, label="The best order at each spend")
    same = "One service level for every item"
    ax.plot(uniform["spend"], uniform[y], "s--", color=_ORANGE, markersize=4, label=same)
    for _, row in named.drop_duplicates("spend", keep="last").iterrows():
        ax.annotate(
            f"{row['service_level']:.0%}",
            (row["spend"], row[y]),
            (-24, -14) if profit else (5, -12),
            textcoords="offset points",
            color=_ORANGE,
            fontsize=9,
        )
    here = f"This order: {amount(reached) if profit else percent(reached)} for {amount(spend)}"
    ax.plot(spend, reached, "o", color=INK, markersize=7, label=here, clip_on=False, zorder=3)
    ax.set_xlim(0, widest)
    ax.xaxis.set_major_formatter(EngFormatter(sep="") if widest > 1e4 else "{x:,g}")
    ax.yaxis.set_major_formatter("{x:,.10g}" if profit else PercentFormatter(1))
    ax.grid(axis="y", color="#e6e6e6")
    ax.legend(fontsize=9, loc="lower right", edgecolor="none")
    what = "Expected profit" if profit else "Share of all demand met"
    across = budget_column or "spend"
    label(ax, f"{what}, by {across}", budget_column or "Spend", what)
    return figure
