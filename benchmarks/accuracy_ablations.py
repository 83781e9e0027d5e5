"""What each mechanism of the adaptive model is worth: the cost with it switched off."""

from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from accuracy_tables import PANELS, costs_of, geometric_mean, write_table

from newsvendor_cli.core.models.adaptive import AdaptiveModel, effects, parameters
from newsvendor_cli.core.panel import Panel


def fitted_with(**groups: Any) -> AbstractContextManager[Any]:
    """Within this context, the adaptive model has these groups of parameters."""
    fit, changed = AdaptiveModel.fit, parameters.Parameters(**groups)

    def changed_fit(model: AdaptiveModel, panel: Panel) -> AdaptiveModel:
        return fit(replace(model, parameters=changed), panel)

    return mock.patch.object(AdaptiveModel, "fit", changed_fit)


WITHOUT = {
    "Forgetting and the trend": fitted_with(level=parameters.LevelParameters((0, 0, 0, 0))),
    "Steps": fitted_with(steps=parameters.StepParameters(threshold=1e9)),
    "Bulk orders": fitted_with(
        sales=parameters.SaleParameters(bulk_units=1e9),
        predictive=parameters.PredictiveParameters(unseen_chance=0),
    ),
    "Late launches": fitted_with(history=parameters.HistoryParameters(launch_surprise=1e9)),
    "Closures": fitted_with(closures=parameters.ClosureParameters(surprise=1e9)),
    "Seasons": mock.patch.object(effects, "cycles_of", lambda *_: []),
    "The common factor": fitted_with(common=parameters.CommonParameters(rounds=0)),
    "The pooled regression": fitted_with(pooling=parameters.PoolingParameters((30_000,), 0)),
}


def ablations(data: Path) -> None:
    def costs() -> np.ndarray:
        return np.array([costs_of(trial.summary(data))["adaptive"] for trial in PANELS.values()])

    full, rows = costs(), []
    for name, switched_off in WITHOUT.items():
        with switched_off:
            ratios = costs() / full
        changes = (*ratios, geometric_mean(ratios))
        rows.append([name, *(f"{round(each - 1, 3) + 0:+.1%}" for each in changes)])
    write_table("ablations", ["Without", *PANELS, "All five"], rows)
