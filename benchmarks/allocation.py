"""Whole orders beside `scipy.optimize.milp`, and an overall fill rate on real spares."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from allocation_oracle import Case
from evidence import Measured, main

from newsvendor_cli import plan
from newsvendor_cli.report.text import markdown

AIMS = {"profit": 0.4, "served": 0.5, "spend": 0.9}
"""A budget as a share of what mean demand costs, or the fill rate."""
CATALOGUES = [(50, 0, 5), (200, 0, 2), (500, 0, 1), (50, 5, 3), (200, 8, 1), (500, 8, 1)]
"""Items, suppliers and seeds."""
MOST_BEHIND, MOST_FILL_GAP = 0.001, 0.03


def beside_milp(_: Path) -> Measured:
    gaps = []
    for count, suppliers, seeds in CATALOGUES:
        aims = [*AIMS.items(), *[("profit", np.inf)] * bool(suppliers)]
        cases = [Case.seeded(seed, count, suppliers, rate=4) for seed in range(seeds)]
        gaps += [shortfall(case, *aim) for case in cases for aim in aims]
    return Measured(
        f"In {len(gaps)} cases, `plan` is at most {max(gaps):.3%} behind the solver.",
        {f"within {MOST_BEHIND:.1%} of the solver": max(gaps) < MOST_BEHIND},
    )


def shortfall(case: Case, aim: str, share: float) -> float:
    """Return how far `plan` is behind the solver's best, as a share of that."""
    limit = share if aim == "spend" else share * case.usual_spend
    table = plan(case.sales, **case.settings(aim, limit))
    order = table["order"].to_numpy()
    kept = case.fill_rate(order) >= limit if aim == "spend" else case.total("spend", order) <= limit
    if not (kept and case.allows(order)):
        raise SystemExit(f"An order for {len(order)} items breaks a rule ({aim}).")
    best, _ = case.optimum(aim, limit, gap=2e-4)
    return (1 - case.total(aim, order) / best) * (-1 if aim == "spend" else 1)


def spares(data: Path) -> Measured:
    rows, targets = [["Parts", "Asked", "Spend", "Expected to meet", "Met"]], {}
    for name, asked, orders, sold in _years_of_spares(data):
        expected = orders.attrs["overall_fill_rate"]
        met = np.minimum(orders["order"], sold).sum() / sold.sum()
        spend = f"{'£' * (name == 'RAF')}{orders.attrs['spend']:,.0f}"
        rows.append([name, asked, spend, f"{expected:.1%}", f"{met:.1%}"])
        targets[f"{name} meet what is expected of {asked}"] = abs(met - expected) <= MOST_FILL_GAP
    return Measured(markdown(rows), targets)


def _years_of_spares(data: Path) -> Iterator[tuple[str, str, pd.DataFrame, pd.Series]]:
    """Yield the parts, the goal, a year's orders from the years before, and that year's sales."""
    raf = data / "exports" / "raf.csv"
    sold = pd.read_csv(raf).iloc[:, -12:].sum(axis=1)
    priced = {"until": "2001-12-31", "horizon": 12, "column": ["cost=PRICE (£)"]}
    yield "RAF", "95% overall", plan(raf, **priced, overall_fill_rate=0.95), sold
    yield "RAF", "a service level of 95%", plan(raf, **priced, service_level=0.95), sold

    parts = pd.read_csv(data / "exports" / "carparts.csv").dropna()
    for end, year in ((-12, "the year before"), (parts.shape[1], "last year")):
        known = parts.iloc[:, :end]
        known = known[known.iloc[:, 1:-12].any(axis=1)].reset_index(drop=True)
        sold = known.iloc[:, -12:].sum(axis=1)
        for share in (0.9, 0.95):
            orders = plan(known.iloc[:, :-12], horizon=12, cost=1, overall_fill_rate=share)
            yield f"Car parts, {year}", f"{share:.0%} overall", orders, sold


if __name__ == "__main__":
    main(__doc__, {"spares": spares, "milp": beside_milp})
