"""The fill rate that `plan` claims under a target, against the one that its orders deliver."""

from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_tables import PANELS, Trial, verdict, write_table

import newsvendor_cli

TARGET, MOST_GAP, LEAST_DELIVERED = 0.95, 0.03, 0.9


def fill_rates(data: Path) -> None:
    rows = []
    for name, trial in PANELS.items():
        orders = _orders(data, trial)
        claimed = np.average(orders["fill_rate"].fillna(0), weights=orders["mean_demand"])
        delivered = orders[["order", "demand"]].min(axis=1).sum() / orders["demand"].sum()
        capped = orders["note_codes"].str.contains("capped").mean()
        met = abs(claimed - delivered) <= MOST_GAP and delivered >= LEAST_DELIVERED
        rows.append([name, f"{claimed:.1%}", f"{delivered:.1%}", f"{capped:.1%}", verdict(met)])
    write_table("fill", ["Panel", "Claimed", "Delivered", "Orders capped", "Result"], rows)


def _orders(data: Path, trial: Trial) -> pd.DataFrame:
    """`plan`'s rows at each of the trial's origins, with the demand that followed."""
    sales, tables = pd.read_csv(data / trial.file, index_col=0), []
    for start in sales.shape[1] - trial.horizon * np.arange(1, trial.origins + 1):
        history = sales.iloc[:, :start].copy().reset_index()
        orders = newsvendor_cli.plan(
            history, horizon=trial.horizon, target_fill_rate=TARGET, workers=1
        )
        demand = sales.iloc[:, start : start + trial.horizon].sum(axis=1).to_numpy()
        tables.append(pd.DataFrame(orders.to_dict("list")).assign(demand=demand))
    return pd.concat(tables)
