"""The ranges of `forecast`'s totals, and `reorder --projection` beside `replay`, on real sales.

Each trial cuts the sales off at some date, and keeps only the items that had sold by then.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from evidence import Measured, main

import newsvendor_cli
from newsvendor_cli.commands import forecast as forecast_command
from newsvendor_cli.commands.base import Context
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.report.text import markdown
from newsvendor_cli.settings import Settings
from newsvendor_cli.workers import Pool

AHEAD = 13


class Totals(NamedTuple):
    """Back-to-back forecasts of one set, of which the last ends with its sales."""

    file: str
    horizon: int
    origins: int
    grouped_by: str = ""
    drivers: tuple[str, ...] = ()


TOTALS = {
    "Car parts": Totals("panels/carparts.csv", 3, 8, "the code's first four digits"),
    "Online Retail": Totals("panels/online_retail.csv", 3, 9, "the code's first three digits"),
    "VN2": Totals("panels/vn2.csv", 4, 16, "department"),
    "YAZ": Totals("panels/yaz.csv", 7, 20),
    "RAF": Totals("panels/raf.csv", 4, 8, "hundreds of the part number"),
    "Orange juice": Totals(
        "drivers/orange_juice.csv.gz", 4, 12, "store", ("price", "deal", "feature")
    ),
    "Pasta": Totals("drivers/pasta.csv.gz", 7, 14, "brand", ("promo", "open")),
}


def _groups(name: str, items: pd.Index, data: Path) -> Any:
    if name == "VN2":
        known = pd.read_csv(data / "exports/vn2_items.csv", dtype=str)
        return known.set_index(known["Store"] + "-" + known["Product"])["Department"][items]
    if name == "RAF":
        return (items.astype(int) // 100).astype(str)
    return items.str[: {"Car parts": 4, "Online Retail": 3, "Orange juice": 4, "Pasta": 2}[name]]


def _long(path: Path, drivers: tuple[str, ...]) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"item": str})
    if drivers:
        return table[["item", "date", "units", *drivers]]
    return table.melt("item", var_name="date", value_name="units")


def _cut_off(sales: pd.DataFrame, trial: Totals, origin: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return what one forecast knows, and the later rows with each item's `usual` sales."""
    dates = np.sort(sales["date"].unique())
    coming = dates[len(dates) - origin * trial.horizon :][: trial.horizon]
    usual = sales[sales["date"] < coming[0]].groupby("item")["units"].mean()
    sales = sales[sales["item"].isin(usual.index[usual > 0]) & (sales["date"] <= coming[-1])]
    is_past = sales["date"] < coming[0]
    known = sales.assign(units=sales["units"].where(is_past)) if trial.drivers else sales[is_past]
    every = pd.MultiIndex.from_product([sales["item"].unique(), coming], names=["item", "date"])
    later = sales[~is_past].set_index(["item", "date"])[["units"]].reindex(every).reset_index()
    groups = sales.groupby("item")["group"].first()
    return known, later.assign(usual=later["item"].map(usual), group=later["item"].map(groups))


def _sold(later: pd.DataFrame, groups: Sequence[str]) -> Floats:
    """Return each group's sales in each period, and then over the whole horizon.

    A total is scored if the items that were observed make up four fifths of its usual sales, and
    is then scaled up by that share.
    """
    later = later.assign(seen=later["usual"] * later["units"].notna())
    sums = later.groupby(["group", "date"])[["units", "usual", "seen"]].sum()
    share = sums["seen"] / sums["usual"]
    sold = (sums["units"] / share).where(share >= 0.8).round().unstack().loc[groups].to_numpy()
    return np.column_stack([sold, sold.sum(axis=1)])


def _held(sales: pd.DataFrame, trial: Totals, origin: int) -> list[Floats]:
    """Return whether the range held, by series and span, for the catalogue and for the groups."""
    known, later = _cut_off(sales, trial, origin)
    settings = {"item_column": "item", "quantity_column": "units", "by": "group"}
    settings |= {"horizon": trial.horizon, "drivers": trial.drivers or None}
    sheet = forecast_command.run(Settings("forecast", settings), Context(Pool(1)), known)
    held = []
    for series, sold in (
        (sheet.total, _sold(later.assign(group="all"), ["all"])),
        (sheet.series, _sold(later, sheet.keys["group"].tolist())),
    ):
        low, high = series.units[..., 1], series.units[..., 2]
        held.append(np.where(np.isnan(sold), np.nan, (low <= sold) & (sold <= high)))
    return held


def coverage(data: Path) -> Measured:
    """How often later totals fall from `q5` to `q95`, by period and over the whole horizon."""
    held: dict[str, list[Floats]] = {}
    for name, trial in TOTALS.items():
        sales = _long(data / trial.file, trial.drivers)
        items = pd.Index(sales["item"].unique())
        groups = np.asarray(_groups(name, items, data)) if trial.grouped_by else "all"
        sales["group"] = sales["item"].map(pd.Series(groups, items))
        for origin in range(trial.origins, 0, -1):
            whole, parts = _held(sales, trial, origin)
            totals = {"A catalogue": whole} | ({"A group": parts} if trial.grouped_by else {})
            for total, each in totals.items():
                held.setdefault(f"{total}, one period", []).append(each[:, :-1].ravel())
                held.setdefault(f"{total}, the horizon", []).append(each[:, -1])

    shares = {kind: np.nanmean(np.concatenate(each)) for kind, each in held.items()}
    return Measured(
        markdown([list(shares), [f"{share:.1%}" for share in shares.values()]]),
        {f"85 to 95% in range: {kind}": 0.85 <= share <= 0.95 for kind, share in shares.items()},
    )


class Run(NamedTuple):
    """A projection, and the replay of the same periods."""

    file: str
    every: int
    """Only every so many items are taken, to save time."""
    budget_share: float | None = None
    """The budget, as a share of the mean cost of a replayed period's demand."""
    minimum_periods: float | None = None
    """Each of twenty suppliers' minimum, in periods of its recent demand."""


RUNS = {
    "VN2": Run("vn2", 1),
    "VN2, on a budget": Run("vn2", 1, budget_share=0.7),
    "VN2, with minimums": Run("vn2", 1, minimum_periods=2),
    "Car parts": Run("carparts", 3),
    "Online Retail": Run("online_retail", 4),
    "RAF": Run("raf", 5),
    "YAZ": Run("yaz", 1),
}


def against_replay(data: Path, trial: Run, lead_time: int = 1) -> list[str]:
    """Return the cells of one row of the table. Every item starts with some stock."""
    sales = pd.read_csv(data / f"panels/{trial.file}.csv", dtype={"item": str}).set_index("item")
    replayed = AHEAD + lead_time  # since replay places no order that would arrive too late
    sales = sales[sales.iloc[:, :-replayed].sum(axis=1) > 0].iloc[:: trial.every].copy()
    past = sales.iloc[:, :-replayed]
    lately = past.iloc[:, -AHEAD:].mean(axis=1)
    items = pd.DataFrame({"initial_stock": np.ceil(lately * (lead_time + 2))})
    settings: dict[str, Any] = {"price": 2, "cost": 1, "holding_cost": 0.1, "lead_time": lead_time}
    if trial.budget_share:
        settings["budget"] = round(trial.budget_share * sales.iloc[:, -replayed:].sum().mean())
    if trial.minimum_periods:
        items["supplier"] = [f"S{place % 20}" for place in range(len(items))]
        by_supplier = lately.groupby(items["supplier"]).transform("sum")
        items["supplier_minimum"] = (trial.minimum_periods * by_supplier).round()
    settings["items"] = items.reset_index()
    orders = newsvendor_cli.reorder_orders(past.reset_index(), ahead=AHEAD, **settings)
    replay = newsvendor_cli.replay(
        sales.reset_index(), periods=replayed, policies=["reorder"], **settings
    )
    ours = orders.projection.groupby("item")[["order", "demand", "closing_stock"]].sum()
    theirs = replay.by_period[["closing_stock"]][:AHEAD].sum()
    bought = replay.by_item.set_index("item")["purchases"]  # in units, as each costs 1
    theirs["order"] = bought.sum()
    theirs["demand"] = sales.iloc[:, -replayed:-lead_time].sum().sum()
    gaps = ours.sum() / theirs - 1
    return [
        *(f"{gaps[key]:+z.0%}" for key in ("demand", "order", "closing_stock")),
        f"{(ours['order'] - bought).abs().sum() / bought.sum():.0%}",
    ]


def projections(data: Path) -> Measured:
    rows = [[name, *against_replay(data, trial)] for name, trial in RUNS.items()]
    return Measured(markdown([["Sales", "Demand", "Bought", "Held", "Error by item"], *rows]), {})


if __name__ == "__main__":
    main(__doc__, {"coverage": coverage, "projections": projections})
