"""Whole orders beside `scipy.optimize.milp`, and on real spares, written into docs/orders.md.

    python benchmarks/allocation.py DATA

DATA holds exports/raf.csv and exports/carparts.csv. Without it, only the first table is written.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from allocation_oracle import Case
from pages import write_section
from timing import BIN, Row, fastest, within

from newsvendor_cli import plan
from newsvendor_cli.report.text import markdown

AIMS = {"profit": 0.4, "served": 0.5, "spend": 0.9}
"""A budget as a share of what mean demand costs, or the fill rate."""
CATALOGUES = [(50, 0, 5), (200, 0, 2), (500, 0, 1), (50, 5, 3), (200, 8, 1), (500, 8, 1)]
"""Items, suppliers and seeds."""


def beside_milp() -> Iterator[list[str]]:
    yield ["Items", "Suppliers", "Cases", "Behind its best", "Behind its bound", "Our own bound"]
    for count, suppliers, seeds in CATALOGUES:
        aims = [*AIMS.items(), *[("profit", np.inf)] * bool(suppliers)]
        cases = [Case.seeded(seed, count, suppliers, rate=4) for seed in range(seeds)]
        gaps = np.array([shortfalls(case, *aim) for case in cases for aim in aims])
        worst = (f"{max(gap, 0):.3%}" for gap in gaps.max(axis=0))
        yield [str(count), str(suppliers or "none"), str(len(gaps)), *worst]


def shortfalls(case: Case, aim: str, share: float) -> np.ndarray:
    limit = share if aim == "spend" else share * case.usual_spend
    table = plan(case.sales, **case.settings(aim, limit))
    order = table["order"].to_numpy()
    kept = case.fill_rate(order) >= limit if aim == "spend" else case.total("spend", order) <= limit
    if not (kept and case.allows(order)):
        raise SystemExit(f"An order for {len(order)} items breaks a rule ({aim}).")
    found = np.array(case.optimum(aim, limit, gap=2e-4))
    behind = (found - case.total(aim, order)) * (-1 if aim == "spend" else 1)
    return np.r_[behind, table.attrs["optimality_gap"]] / found[0]


def on_spares(data: Path) -> Iterator[list[str]]:
    yield ["Parts", "Year", "Asked", "Spend", "Expected to meet", "Met", "Parts not ordered"]
    raf = data / "exports" / "raf.csv"
    sold = pd.read_csv(raf).iloc[:, -12:].sum(axis=1)
    priced = {"until": "2001-12-31", "horizon": 12, "column": ["cost=PRICE (£)"]}
    for asked, goal in {
        "95% overall": {"overall_fill_rate": 0.95},
        "the same, with a floor of 50%": {"overall_fill_rate": 0.95, "service_level": 0.5},
        "a service level of 95%": {"service_level": 0.95},
    }.items():
        yield ["RAF", "2002", asked, *outcome(plan(raf, **priced, **goal), sold, "£")]
    parts = pd.read_csv(data / "exports" / "carparts.csv").dropna().reset_index(drop=True)
    for end, year in ((-12, "last but one"), (parts.shape[1], "last")):
        known = parts.iloc[:, :end]
        known = known[known.iloc[:, 1:-12].any(axis=1)].reset_index(drop=True)
        sold = known.iloc[:, -12:].sum(axis=1)
        for share in (0.9, 0.95):
            orders = plan(known.iloc[:, :-12], horizon=12, cost=1, overall_fill_rate=share)
            yield ["Car", year, f"{share:.0%} overall", *outcome(orders, sold, "")]


def outcome(orders: pd.DataFrame, sold: pd.Series, currency: str) -> list[str]:
    totals, met = orders.attrs, np.minimum(orders["order"], sold).sum() / sold.sum()
    spend, nothing = f"{currency}{totals['spend']:,.0f}", f"{(orders['order'] == 0).sum():,}"
    return [spend, f"{totals['overall_fill_rate']:.1%}", f"{met:.1%}", nothing]


def budget_speed(count: int = 100_000) -> Iterator[Row]:
    """For benchmarks/speed.py, in its scratch folder."""
    import inputs

    inputs.write_wide(Path("sales.csv"), count)
    rng = np.random.default_rng(0)
    cost = np.round(rng.lognormal(2, 1, count) + 0.05, 2)
    pd.DataFrame(
        {
            "item": [f"SKU{i:07d}" for i in range(count)],
            "cost": cost,
            "price": np.round(cost * rng.uniform(1.2, 3, count), 2),
            "pack_size": rng.choice([1, 1, 2, 6, 12], count),
            "fixed_cost": rng.choice([0, 2, 5], count),
        }
    ).to_csv("items.csv", index=False)
    free = [BIN / "newsvendor", "plan", "sales.csv", "--items", "items.csv", "--horizon", "4"]
    free += ["--out", "orders.csv"]
    ours, theirs = fastest(2, [*free, "--budget", str(100 * count)], free)
    work = f"`plan --budget`, {count:,} items with packs and fixed costs"
    yield within(work, "the same without a budget", ours.seconds, theirs.seconds, 2)
    yield supplier_speed()


def supplier_speed(count: int = 1000, suppliers: int = 20) -> Row:
    """The hardest budget falls just short of a whole number of equal minimums."""
    import inputs

    inputs.write_wide(Path("sales.csv"), count)
    rng = np.random.default_rng(0)
    cost = np.round(rng.lognormal(2, 1, count) + 0.05, 2)
    weekly_spend = pd.read_csv("sales.csv", index_col=0).mean(axis=1) @ cost
    minimum = round(weekly_spend / suppliers)
    pd.DataFrame(
        {
            "item": [f"SKU{i:07d}" for i in range(count)],
            "cost": cost,
            "price": 2 * cost,
            "pack_size": rng.choice([1, 6, 12], count),
            "supplier": [f"s{i % suppliers}" for i in range(count)],
            "supplier_minimum": minimum,
        }
    ).to_csv("items.csv", index=False)
    free = [BIN / "newsvendor", "reorder", "sales.csv", "--items", "items.csv"]
    free += ["--holding-cost", "0.05", "--lead-time", "1", "--out", "orders.csv"]
    ours, theirs = fastest(2, [*free, "--budget", str(12 * minimum - 1)], free)
    work = f"`reorder --budget`, {count:,} items from {suppliers} suppliers with minimums"
    return within(work, "the same without a budget", ours.seconds, theirs.seconds, 3)


def write(name: str, rows: Iterator[list[str]]) -> None:
    print(table := markdown(rows), flush=True)
    write_section("orders.md", name, table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--spares-only", action="store_true", help="the one that the model moves")
    arguments = parser.parse_args()
    if arguments.data:
        write("spares", on_spares(arguments.data))
    if not arguments.spares_only:
        write("milp", beside_milp())
