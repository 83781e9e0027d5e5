"""The cost and the service of the adaptive model's single orders, on real sales.

The peers take half an hour, so their costs are kept in peers/costs.json. Delete that file to
measure them again.
"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from evidence import Measured, main
from scipy import stats
from timing import HERE, peers_python, run

import newsvendor_cli
from newsvendor_cli.report.text import markdown

LEVELS = (0.5, 0.8, 0.9, 0.95)
BASELINES = ("poisson", "empirical", "sba")
MOST_RISE = 0.01
FILL_RATE, MOST_FILL_GAP = 0.95, 0.03
PEER_COSTS = HERE / "peers" / "costs.json"


class Trial(NamedTuple):
    file: str
    horizon: int
    origins: int
    accepted: float
    """The cost that a change to the model is held to."""
    drivers: tuple[str, ...] = ()

    def summary(self, data: Path) -> pd.DataFrame:
        """Return the summary of its backtest."""
        long = {"drivers": self.drivers, "item_column": "item", "quantity_column": "units"}
        return newsvendor_cli.backtest(
            data / self.file,
            horizon=self.horizon,
            origins=self.origins,
            service_levels=LEVELS,
            models=[*BASELINES, "adaptive"],
            **(long if self.drivers else {}),
        ).summary

    def peer(self, data: Path, name: str) -> float:
        """Return the cost of a script in peers/."""
        script = HERE / "peers" / f"{name}_backtest.py"
        words = data / self.file, str(self.horizon), str(self.origins), *self.drivers
        return round(json.loads(run(peers_python(), script, *words).output)["cost"], 4)


PANELS = {
    "Car parts": Trial("panels/carparts.csv", 3, 4, 1.6346),
    "Online Retail": Trial("panels/online_retail.csv", 2, 6, 67.9716),
    "VN2": Trial("panels/vn2.csv", 3, 8, 4.2469),
    "YAZ": Trial("panels/yaz.csv", 1, 56, 6.1527),
    "RAF": Trial("panels/raf.csv", 6, 4, 14.9233),
}
_YAZ_DRIVERS = ("holiday", "open", "rain", "sunshine", "temperature")
DRIVEN = {
    "Orange juice": Trial(
        "drivers/orange_juice.csv.gz", 1, 12, 96.1463, ("price", "deal", "feature")
    ),
    "Pasta": Trial("drivers/pasta.csv.gz", 3, 20, 6.3978, ("promo", "open")),
    "YAZ, with drivers": Trial("drivers/restaurant.csv.gz", 1, 200, 5.835, _YAZ_DRIVERS),
}


def peer_costs(data: Path) -> dict[str, dict[str, float]]:
    """Return each peer's cost on each set."""
    if not PEER_COSTS.exists():
        found = {
            name: ({} if trial.drivers else {"AutoETS": trial.peer(data, "autoets")})
            | {"LightGBM": trial.peer(data, "lightgbm")}
            for name, trial in (PANELS | DRIVEN).items()
        }
        PEER_COSTS.write_text(json.dumps(found, indent=2) + "\n")
    return json.loads(PEER_COSTS.read_text())


def costs(trials: Mapping[str, Trial], data: Path) -> Measured:
    """Each model's mean cost per item and window, summed over the levels."""
    theirs, by_set, service, targets = peer_costs(data), {}, {}, {}
    for name, trial in trials.items():
        summary = trial.summary(data)
        cost = summary.groupby("model")["cost"].sum()
        by_set[name] = {f"`{model}`": cost[model] for model in BASELINES} | theirs[name]
        by_set[name]["`adaptive`"] = cost["adaptive"]
        ours = summary.query("model == 'adaptive' and service_level == 0.9")
        service[name] = ours["achieved_service"].item()
        held = cost["adaptive"] <= (1 + MOST_RISE) * trial.accepted
        targets[f"{name} within {MOST_RISE:.0%} of its accepted cost"] = held

    table = pd.DataFrame(by_set).T
    savings = 1 - stats.gmean(table.rdiv(table["`adaptive`"], axis=0))[:-1]
    rows = [
        [name, *(f"{cost:.3f}" for cost in row), f"{service[name]:.1%}"]
        for name, row in table.iterrows()
    ]
    rows.append(["`adaptive` saves", *(f"{saving:.1%}" for saving in savings), "", ""])
    return Measured(markdown([["Sales", *table.columns, "Service"], *rows]), targets)


def fill_rates(data: Path) -> Measured:
    """The fill rate that the orders claim, beside the share of later demand that they meet."""
    claimed, met = {}, {}
    for name, trial in PANELS.items():
        orders = _orders(data, trial)
        claimed[name] = np.average(orders["fill_rate"].fillna(0), weights=orders["mean_demand"])
        met[name] = orders[["order", "demand"]].min(axis=1).sum() / orders["demand"].sum()
    rows = [
        ["Fill rate", *PANELS],
        ["Claimed", *(f"{share:.1%}" for share in claimed.values())],
        ["Delivered", *(f"{share:.1%}" for share in met.values())],
    ]
    targets = {
        f"{name} delivers the fill rate it claims": abs(claimed[name] - met[name]) <= MOST_FILL_GAP
        for name in PANELS
    }
    return Measured(markdown(rows), targets)


def _orders(data: Path, trial: Trial) -> pd.DataFrame:
    """Return `plan`'s rows at each of the trial's origins, with the demand that followed."""
    sales, tables = pd.read_csv(data / trial.file, index_col=0), []
    for start in sales.shape[1] - trial.horizon * np.arange(1, trial.origins + 1):
        history = sales.iloc[:, :start].copy().reset_index()
        orders = newsvendor_cli.plan(history, horizon=trial.horizon, target_fill_rate=FILL_RATE)
        demand = sales.iloc[:, start : start + trial.horizon].sum(axis=1).to_numpy()
        tables.append(pd.DataFrame(orders.to_dict("list")).assign(demand=demand))
    return pd.concat(tables)


if __name__ == "__main__":
    main(
        __doc__,
        {"alone": partial(costs, PANELS), "drivers": partial(costs, DRIVEN), "fill": fill_rates},
    )
