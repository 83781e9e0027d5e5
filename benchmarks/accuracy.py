"""The adaptive model's orders on real and simulated sales, written into docs/accuracy.md.

DATA holds the files that accuracy_tables.py names. Those in panels/ have items down and ISO dates
across. Those in drivers/ have a row for each item and period: item, date, units, and the drivers.

It exits with a failure if a set costs over 1% more than its `ACCEPTED` cost, or if the fill rate
that a panel's orders deliver is over 3 points from the one that they claim.
"""

import argparse
import json
import tempfile
from contextlib import AbstractContextManager, chdir
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from accuracy_tables import (
    DRIVEN,
    LEVELS,
    PANELS,
    SIMPLE,
    Trial,
    costs_of,
    geometric_mean,
    write_table,
)
from timing import HERE

import newsvendor_cli
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.adaptive import AdaptiveModel, effects, parameters
from newsvendor_cli.core.panel import Panel

ACCEPTED = {
    "carparts": 1.6346,
    "online_retail": 67.9716,
    "vn2": 4.2469,
    "yaz": 6.1527,
    "raf": 14.9233,
    "orange_juice": 96.1463,
    "pasta": 6.3978,
    "restaurant": 5.835,
}
"""The cost that a change to the model is held to."""
MOST_RISE, FILL_RATE, MOST_FILL_GAP = 0.01, 0.95, 0.03
PEER_COSTS = HERE / "peers" / "costs.json"
TAILS = (0.1, 0.9, 0.99)
ELSEWHERE = (
    ("carparts", "2000-12-01", 1, 8, None),
    ("online_retail", "2011-08-22", 4, 4, None),
    ("online_retail", "2011-05-30", 1, 8, 3),
    ("vn2", "2024-01-01", 1, 16, None),
    ("vn2", "2023-06-05", 8, 6, 26),
    ("yaz", "2015-09-12", 7, 26, None),
    ("yaz", "2015-01-11", 2, 60, 21),
    ("raf", "2000-12-01", 3, 4, None),
    *((name, None, trial.horizon, trial.origins, 8) for name, trial in PANELS.items()),
)
"""Panel, last period, horizon, origins and history."""


Misses = list[str]


def peers(data: Path) -> None:
    """Their costs are kept in a file, since they take half an hour."""
    costs = {
        name: {"Global LightGBM": trial.peer(data, "lightgbm")}
        | ({} if trial.drivers else {"AutoETS": trial.peer(data, "autoets")})
        for name, trial in (PANELS | DRIVEN).items()
    }
    PEER_COSTS.write_text(json.dumps(costs, indent=2) + "\n")


def costs(data: Path) -> Misses:
    models, levels = [*SIMPLE, "adaptive"], sorted({*LEVELS, *TAILS})
    theirs, service, misses = json.loads(PEER_COSTS.read_text()), [], []
    for section, trials in (("panels", PANELS), ("drivers", DRIVEN)):
        columns = {}
        for name, trial in trials.items():
            summary = trial.summary(data, models=models, service_levels=levels)
            ours = costs_of(summary)
            column = columns[name] = {f"`{model}`": ours[model] for model in SIMPLE} | theirs[name]
            column["`adaptive`"] = ours["adaptive"]
            service.append([name, *_service(summary)])
            if (rise := ours["adaptive"] / ACCEPTED[name] - 1) > MOST_RISE:
                misses.append(f"{name} costs {rise:.1%} more than is accepted")
        table = pd.DataFrame(columns, index=list(column))
        means = (table / table.iloc[0]).agg(geometric_mean, axis=1)
        rows = [[x, *(f"{y:.3f}" for y in (*row, means[x]))] for x, row in table.iterrows()]
        write_table(section, ["Model", *table.columns, "Geometric mean, to `classical`"], rows)
    write_table("service", ["Set", *(f"Service of {level:.0%}" for level in TAILS)], service)
    return misses


def _service(summary: pd.DataFrame) -> list[str]:
    ours = summary[summary["model"] == "adaptive"].set_index("service_level").loc[list(TAILS)]
    spans = zip(ours["below_order"], ours["achieved_service"], strict=True)
    return [f"{low:.1%} to {high:.1%}" for low, high in spans]


def fill_rates(data: Path) -> Misses:
    rows, misses = [], []
    for name, trial in PANELS.items():
        orders = _orders(data, trial)
        claimed = np.average(orders["fill_rate"].fillna(0), weights=orders["mean_demand"])
        delivered = orders[["order", "demand"]].min(axis=1).sum() / orders["demand"].sum()
        capped = orders["note_codes"].str.contains("capped").mean()
        rows.append([name, f"{claimed:.1%}", f"{delivered:.1%}", f"{capped:.1%}"])
        if abs(claimed - delivered) > MOST_FILL_GAP:
            misses.append(f"{name} claims a fill rate of {claimed:.1%}, and gets {delivered:.1%}")
    write_table("fill", ["Panel", "Claimed", "Delivered", "Orders capped"], rows)
    return misses


def _orders(data: Path, trial: Trial) -> pd.DataFrame:
    """`plan`'s rows at each of the trial's origins, with the demand that followed."""
    sales, tables = pd.read_csv(data / trial.file, index_col=0), []
    for start in sales.shape[1] - trial.horizon * np.arange(1, trial.origins + 1):
        history = sales.iloc[:, :start].copy().reset_index()
        orders = newsvendor_cli.plan(
            history, horizon=trial.horizon, target_fill_rate=FILL_RATE, workers=1
        )
        demand = sales.iloc[:, start : start + trial.horizon].sum(axis=1).to_numpy()
        tables.append(pd.DataFrame(orders.to_dict("list")).assign(demand=demand))
    return pd.concat(tables)


def elsewhere(data: Path) -> None:
    rows = []
    for name, until, horizon, origins, history in ELSEWHERE:
        trial = PANELS[name]._replace(horizon=horizon, origins=origins)
        trial = _cut_off(data, trial, until)
        summary = trial.summary(Path(), models=["adaptive", *SIMPLE], history=history)
        found = costs_of(summary)
        best = found[list(SIMPLE)].idxmin()
        service = summary.query("model == 'adaptive' and service_level == 0.9")["achieved_service"]
        setting = [name, until or "the last", f"{horizon}, {origins}", str(history or "all")]
        result = [f"`{best}`", f"{found['adaptive'] / found[best]:.3f}", f"{service.item():.1%}"]
        rows.append(setting + result)
    header = ["Panel", "Last period", "Horizon, origins", "History"]
    header += ["Best simple baseline", "Cost, to it", "Service at 90%"]
    write_table("elsewhere", header, rows)


def _cut_off(data: Path, trial: Trial, until: str | None) -> Trial:
    """The trial on a copy of its panel that ends at `until`, in the working folder.

    An item with no sale before the first origin is left out. It is in the panel only because it
    sold later, which no planner could know.
    """
    sales = pd.read_csv(data / trial.file, index_col=0).loc[:, :until]
    known = sales.iloc[:, : -trial.horizon * trial.origins].any(axis=1)
    sales[known].to_csv("cut_off.csv")
    return trial._replace(file="cut_off.csv")


def simulated(_: Path) -> None:
    _on_poisson_demand()
    _on_censored_sales()


def _on_poisson_demand() -> None:
    """Constant Poisson rates, as in the paper."""
    rng, rows = np.random.default_rng(0), []
    for name, rates, weeks, horizon in (
        ("all 2", np.full(2000, 2.0), 5, 1),
        ("all 2", np.full(2000, 2.0), 50, 15),
        ("lognormal", rng.lognormal(1, 1.3, 2000), 8, 2),
        ("lognormal", rng.lognormal(1, 1.3, 2000), 104, 4),
        ("lognormal", rng.lognormal(1, 1.3, 200), 30, 1),
    ):
        origins = 4 if len(rates) > 1000 else 20
        dates = pd.date_range("2021-01-04", periods=weeks + origins * horizon, freq="7D")
        sales = pd.DataFrame(rng.poisson(rates[:, None], (len(rates), len(dates))))
        sales.columns = dates.strftime("%Y-%m-%d")
        summary = newsvendor_cli.backtest(
            sales.reset_index(names="item"),
            horizon=horizon,
            origins=origins,
            history=weeks,
            service_levels=LEVELS,
            models=["adaptive", "poisson"],
        ).summary
        costs = costs_of(summary)
        ratio = costs["adaptive"] / costs["poisson"]
        rows.append([f"{len(rates):,}", name, str(weeks), str(horizon), f"{ratio:.3f}"])
    header = ["Items", "Rates", "Weeks of history", "Horizon", "Cost, to `poisson`"]
    write_table("poisson", header, rows)


def _on_censored_sales() -> None:
    """Lumpy demand cut off at the stock."""
    rng, rows = np.random.default_rng(0), []
    for weeks, shape, cover in ((52, 2, 1.5), (52, 5, 1.0), (52, 5, 0.6), (12, 50, 1.0)):
        rates = rng.lognormal(2, 1, (1000, 1))
        wanted = rng.poisson(rates * rng.gamma(shape, 1 / shape, (1000, weeks + 50))) * 1.0
        past, futures = wanted[:, :weeks], wanted[:, weeks:].T
        stock = np.ceil(cover * rates * rng.uniform(0.8, 1.2, past.shape))
        sold, sold_out = np.minimum(past, stock), past >= stock
        panels = (
            Panel(sales, np.ones(weeks), flags, Calendar("week", 4))
            for sales, flags in ((sold, sold_out), (sold, None), (past, None))
        )
        costs = [_cost(panel, futures) for panel in panels]
        shown = (f"{each:.2f}" for each in costs)
        rows.append([str(weeks), f"{shape**-0.5:.0%}", f"{sold_out.mean():.0%}", *shown])
    header = ["Weeks", "Spread of the weekly rate", "Sold out"]
    header += ["With flags", "Flags ignored", "Demand seen in full"]
    write_table("censored", header, rows)


def _cost(panel: Panel, futures: np.ndarray) -> float:
    """Of one period's orders, per item and summed over the levels."""
    demand = AdaptiveModel().fit(panel).predict(panel, np.ones(len(panel))).demand
    shortfalls = ((level, futures - demand.quantile(level).stock) for level in LEVELS)
    return sum(np.maximum(level * short, (level - 1) * short).mean() for level, short in shortfalls)


def ablations(data: Path) -> None:
    """What each step of the model is worth: the cost with it switched off."""
    without = {
        "Forgetting and the trend": _fitted_with(level=parameters.LevelParameters((0, 0, 0, 0))),
        "Steps": _fitted_with(steps=parameters.StepParameters(threshold=1e9)),
        "Bulk orders": _fitted_with(
            sales=parameters.SaleParameters(bulk_units=1e9),
            predictive=parameters.PredictiveParameters(unseen_chance=0),
        ),
        "Late launches": _fitted_with(history=parameters.HistoryParameters(launch_surprise=1e9)),
        "Closures": _fitted_with(closures=parameters.ClosureParameters(surprise=1e9)),
        "Seasons": mock.patch.object(effects, "cycles_of", lambda *_: []),
        "The common factor": _fitted_with(common=parameters.CommonParameters(least_items=10**9)),
        "The pooled regression": _fitted_with(pooling=parameters.PoolingParameters(1e15, 1e15)),
    }

    def costs() -> np.ndarray:
        return np.array([costs_of(trial.summary(data))["adaptive"] for trial in PANELS.values()])

    full, rows = costs(), []
    for name, switched_off in without.items():
        with switched_off:
            ratios = costs() / full
        changes = (*ratios, geometric_mean(ratios))
        rows.append([name, *(f"{round(each - 1, 3) + 0:+.1%}" for each in changes)])
    write_table("ablations", ["Without", *PANELS, "All five"], rows)


def _fitted_with(**groups: Any) -> AbstractContextManager[Any]:
    """Within this context, the adaptive model has these groups of parameters."""
    fit, changed = AdaptiveModel.fit, parameters.Parameters(**groups)

    def changed_fit(model: AdaptiveModel, panel: Panel) -> AdaptiveModel:
        return fit(replace(model, parameters=changed), panel)

    return mock.patch.object(AdaptiveModel, "fit", changed_fit)


def main() -> None:
    in_order = costs, fill_rates, elsewhere, simulated, ablations, peers
    parts = {part.__name__: part for part in in_order}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds panels/ and drivers/")
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(parts)}; all but the last")
    given = parser.parse_args()
    data = given.data.resolve()
    files = (data / trial.file for trial in (PANELS | DRIVEN).values())
    if missing := [str(path) for path in files if not path.is_file()]:
        parser.error(f"cannot find {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        misses = [x for name in given.only or list(parts)[:-1] for x in parts[name](data) or ()]
    if misses:
        raise SystemExit("\n".join(misses))


if __name__ == "__main__":
    main()
