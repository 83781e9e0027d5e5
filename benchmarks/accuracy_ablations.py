"""What each mechanism of the adaptive model is worth: the cost without it."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_tables import PANELS, Trial, adaptive_orders, cost, geometric_mean, print_table

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive import Mechanisms
from newsvendor_cli.core.panel import Panel


def print_ablations(files: dict[str, Path]) -> None:
    panels = {name: _read(path, PANELS[name]) for name, path in files.items()}

    def costs(use: Mechanisms) -> list[float]:
        return [
            _replayed(panel, PANELS[name], history, use)
            for history in (None, 8)
            for name, panel in panels.items()
        ]

    full, rows = np.array(costs(Mechanisms())), []
    for field in fields(Mechanisms):
        long, short = np.split(costs(Mechanisms(**{field.name: False})) / full, 2)
        changes = (*long, geometric_mean(long), geometric_mean(short))
        rows.append([f"`{field.name}`", *(f"{round(each - 1, 3) + 0:+.1%}" for each in changes)])
    header = ["Without", *panels, "All four", "All four, `--history 8`"]
    print_table("Change in cost without each mechanism", header, rows)


def _read(path: Path, trial: Trial) -> Panel:
    table = pd.read_csv(path, index_col=0)
    calendar = Calendar(trial.unit, int(np.datetime64(table.columns[0], "D").astype(int)))
    return Panel(table.to_numpy(float), np.ones(table.shape[1]), None, calendar)


def _replayed(panel: Panel, trial: Trial, history: int | None, use: Mechanisms) -> float:
    horizon, total = trial.horizon, 0.0
    for start in range(panel.periods - horizon * trial.origins, panel.periods, horizon):
        orders = adaptive_orders(panel.span(start - (history or start), start), horizon, use)
        total += cost(orders, panel.sales[:, start : start + horizon].sum(axis=1))
    return total / trial.origins
