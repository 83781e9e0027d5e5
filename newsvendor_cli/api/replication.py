"""`replicate`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.api import checked
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.integration import Integral
from newsvendor_cli.experiments.replication import Histogram, replications, table_row
from newsvendor_cli.experiments.trial import Trial
from newsvendor_cli.settings import Settings
from newsvendor_cli.workers import Pool

SAVED_UNASKED = 10_000
MOST_IN_ALL = 1_000_000_000
MOST_SAVED = 10_000_000
MOST_COMPOUND = 1_000_000


@dataclass(frozen=True)
class Replication:
    table: pd.DataFrame
    """Table I."""
    critical_ratio: float
    notes: list[str]
    replications: pd.DataFrame | None = None
    """A row for each replication; above 10,000 only with `save_replications`."""
    histograms: dict[str, dict[int, Histogram]] = field(default_factory=dict)
    """Of "excess" and "service", by sample size."""


def replicate(**settings: Any) -> Replication:
    """The paper's replicated experiment. The keywords are those of `newsvendor replicate`."""
    given = checked("replicate", settings)
    with Pool.from_settings(given, command_line=False) as pool:
        return replication_for(given, pool)


def replication_for(settings: Settings, pool: Pool) -> Replication:
    trial = Trial.from_settings(settings)
    sizes, count = list(dict.fromkeys(settings["sample_sizes"])), settings["replications"]
    ratio = float(trial.known_rate.economics.ratio[0])
    notes = []
    if min(sizes) <= 2:
        notes.append(
            "the excess has no finite mean at n = 1 and no finite s.d. at n ≤ 2, so those figures "
            + ("are left out" if settings["exact"] else "will not settle with more replications")
        )
    if settings["exact"]:
        settings.refuse(["true_size_probabilities"], "and exact conflict. Simulate it instead.")
        rows = [Integral(trial, n).row() for n in sizes]
        return Replication(pd.DataFrame(rows), ratio, notes)

    saved = settings.get("save_replications", count <= SAVED_UNASKED)
    limit = MOST_COMPOUND if trial.sizes is not None else MOST_SAVED if saved else MOST_IN_ALL
    if count * len(sizes) > limit:
        raise InputError(
            f"replications × sample_sizes is {count * len(sizes):,}; the limit for this kind of "
            f"run is {limit:,}. Ask for fewer."
        )
    rows, frames = [], []
    histograms: dict[str, dict[int, Histogram]] = {}
    for n, columns in replications(trial, sizes, count, settings["seed"], pool, detail=saved):
        rows.append(table_row(trial, n, columns))
        for name in ("excess", "service"):
            if not np.isnan(columns[name][0]):
                histograms.setdefault(name, {})[n] = Histogram.of(columns[name])
        if saved:
            frames.append(pd.DataFrame({"n": n, "replication": np.arange(count) + 1, **columns}))
    detail = pd.concat(frames, ignore_index=True) if saved else None
    return Replication(pd.DataFrame(rows), ratio, notes, detail, histograms)
