"""Replay real sales under a budget that binds, and write the savings into docs/replay.md."""

import argparse
import sys
from itertools import product
from pathlib import Path

import pandas as pd
from pages import write_section

import newsvendor_cli
from newsvendor_cli.report.text import markdown

PANELS = {
    "Car parts": ("carparts", 15),
    "Online Retail": ("online_retail", 14),
    "RAF": ("raf", 12),
    "VN2": ("vn2", 16),
    "YAZ": ("yaz", 56),
}
"""The panel's file, and the periods replayed."""
MOST_ITEMS = 700
"""A larger panel is thinned evenly."""
SHARE_OF_SALES = 0.8
"""The budget of each review, as a share of recent mean sales."""
SHORTAGE_COSTS = (9, 49)
COVERS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 9, 12)
LEVELS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98)


def replayed(sales: pd.DataFrame, periods: int, shortage_cost: float) -> tuple[pd.DataFrame, float]:
    """Return each policy's totals, and the share of all the budgets that `reorder` spent."""
    usual = sales.iloc[:, -periods - 13 : -periods].mean(axis=1)
    budget = round(SHARE_OF_SALES * usual.sum())
    result = newsvendor_cli.replay(
        sales.reset_index(),
        items=usual.round().rename("due_1").reset_index(),
        periods=periods,
        lead_time=1,
        holding_cost=1,
        shortage_cost=shortage_cost,
        cost=1,
        budget=budget,
        policies=[
            "reorder",
            *(f"cover:{cover}" for cover in COVERS),
            *(f"order-up-to:{level}" for level in LEVELS),
        ],
    )
    summary = result.summary.set_index("policy")
    return summary, summary["purchases"]["reorder"] / (budget * (periods - 1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds panels/")
    data = parser.parse_args().data
    rows = [["Sales", "Shortage", "Budget spent", "Best cover", "Saving", "Best level", "Saving"]]
    missed = []
    for (name, (panel, periods)), shortage_cost in product(PANELS.items(), SHORTAGE_COSTS):
        sales = pd.read_csv(data / "panels" / f"{panel}.csv", index_col=0, dtype={0: str})
        thinned = sales.iloc[:: -(-len(sales) // MOST_ITEMS)].copy()
        summary, spent = replayed(thinned, periods, shortage_cost)
        costs, row = summary["cost"], [name, str(shortage_cost), f"{spent:.0%}"]
        binds = spent > 0.5
        for kind in ("cover", "order-up-to"):
            best = costs.filter(like=kind).idxmin()
            saving = 1 - costs["reorder"] / costs[best]
            row += [best.split(":")[1], f"{saving:z.1%}"]
            missed += [f"{name} at {shortage_cost} against {best}"] if binds and saving <= 0 else []
        print(*row, sep="\t", flush=True)
        rows.append(row)
    write_section("replay.md", "budgets", markdown(rows))
    for aim in missed:
        print(f"Missed: not cheaper on {aim}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
