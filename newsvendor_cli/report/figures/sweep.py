"""Results against the first swept setting, with a line for each value of the others."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from newsvendor_cli.report.figures.style import canvas, in_words, label, line_styles, policy_styles

_MOST_LINES = 12


def sweep_figure(
    table: pd.DataFrame, keys: Sequence[str], panels: Mapping[str, Mapping[str, str]]
) -> Figure:
    """`panels` maps each panel's title to its columns, and those to their names in the legend."""
    x, *others = keys
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    step = -(-len(groups) // _MOST_LINES)
    shown = {title: lines for title, lines in panels.items() if table[list(lines)].count().any()}
    figure, axes = canvas(len(shown), across=3, size=(4.4, 3.8))
    names = list(dict.fromkeys(name for lines in shown.values() for name in lines.values()))
    styles, legend = line_styles(len(groups) * len(names)), {}
    by_policy = policy_styles(list(dict.fromkeys(table.get("policy", ()))))
    for ax, (title, lines) in zip(axes, shown.items(), strict=True):
        for i, (values, rows) in enumerate(groups[::step]):
            where = [
                value if isinstance(value, str) else f"{key.replace('_', ' ')} = {value:g}"
                for key, value in zip(others, values, strict=True)
            ]
            rows = rows.sort_values(x)
            for column, name in lines.items():
                style = styles[i * len(names) + names.index(name)]
                if "policy" in others:
                    style = style | {"color": by_policy[rows["policy"].iloc[0]]["color"]}
                (line,) = ax.plot(rows[x], rows[column].astype(float), **style)
                legend[", ".join(filter(None, [name, *where]))] = line
        label(ax, f"{title} by {in_words(x).lower()}", in_words(x), title)
    if len(legend) > 1:
        heading = f"Every {step} of the {len(groups)} lines" if step > 1 else None
        figure.legend(
            legend.values(), legend, loc="outside right upper", frameon=False, title=heading
        )
    return figure
