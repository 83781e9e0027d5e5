"""Measure `reorder` on known demand and real sales, for docs/reorder.md and docs/fresh.md."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from inventory_fresh_sales import replays as fresh_replays
from inventory_lead_times import LONG_LEADS, UNEVEN_LEADS
from inventory_optima import BACKORDERS, LOST_SALES, OTHERS, Case
from inventory_perishable import HENDRIX, OTHER_PERISHABLES, TWELVE
from pages import write_section

import newsvendor_cli
from newsvendor_cli.report.text import markdown

STRETCHES = {
    "Car parts": ("carparts", 15, 0),
    "Online Retail": ("online_retail", 14, 0),
    "RAF": ("raf", 12, 0),
    "VN2, to 2024-04": ("vn2", 16, 8),
    "VN2, to 2023-09": ("vn2", 16, 38),
    "YAZ": ("yaz", 56, 0),
}
"""The panel, the periods replayed, and the periods dropped from its end."""
MOST_ITEMS = 1300
"""A larger panel is thinned evenly."""
SETTINGS = ((1, 19), (2, 5), (4, 9))
"""Lead time, and the shortage cost where holding costs 1."""
LEVELS = (0.05, *np.r_[10:50:10, 50:95:5] / 100, 0.93, 0.95, 0.97)
COVERS = (0.1, 0.25, *np.arange(0.5, 8, 0.25), *range(8, 14))
DEAR_STRETCHES = ("VN2, to 2024-04", "VN2, to 2023-09", "Online Retail", "Orange juice")
DEAR_SHORTAGES = (100, 400)
HIGH_LEVELS = (0.9, 0.93, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99, 0.993, 0.995, 0.997, 0.998)
JUICE_WEEKS = 26

Measured = tuple[str, dict[str, bool]]
"""A part of the page, and whether each aim was reached."""


def known_optima() -> Measured:
    rows, gaps = [["Demand", "Shortage", "Lead time", "Fixed cost", "Optimum", "Ours", "Gap"]], []
    for case in (*LOST_SALES, *BACKORDERS, *OTHERS):
        solved = Case(**case)
        best, ours = solved.optimum(), solved.cost(solved.orders())
        gaps.append(ours / best - 1)
        demand = f"{solved.mean:g}" + (f", shape {solved.shape:g}" if solved.shape else "")
        demand += ", backorders" * solved.backorders + f", packs of {solved.pack}" * (
            solved.pack > 1
        )
        terms = (f"{each:g}" for each in (solved.shortage, solved.lead, solved.fixed))
        rows.append([demand, *terms, f"{best:.3f}", f"{ours:.3f}", f"{gaps[-1]:z.2%}"])
    return markdown(rows), {"within 1% of each optimum": max(gaps) < 0.01}


def long_leads() -> Measured:
    rows = [["Lead time", "Shortage", "Best level", "Best cap", "Its cost", "Ours", "Difference"]]
    gaps = []
    for case in LONG_LEADS:
        rule = case.best_capped()
        theirs, ours = case.capped(*rule), case.ours()
        excess = (ours - theirs) / theirs.mean()
        gaps.append(excess.mean())
        error = excess.std(ddof=1) / np.sqrt(len(excess))
        terms = (f"{each:g}" for each in (case.lead, case.shortage, *rule))
        costs = (f"{each.mean():.2f}" for each in (theirs, ours))
        rows.append([*terms, *costs, f"{gaps[-1]:+z.1%} ± {error:.1%}"])
    return markdown(rows), {"at most 1% above the best capped base-stock rule": max(gaps) < 0.01}


def uneven_leads() -> Measured:
    rows, aims = [["Deliveries", "Mean demand", "Unmet demand", "Service delivered"]], {}
    for case in UNEVEN_LEADS:
        service = case.delivered()
        order = "keep their sequence" if case.in_sequence else "overtake each other"
        rows.append([order, f"{case.mean:g}", "waits" if case.backorders else "is lost"])
        if case.in_sequence:
            aim = f"service of 93 to 99% where demand of {case.mean:g} {rows[-1][-1]}"
            aims[aim] = 0.93 <= service <= 0.99
        rows[-1].append(f"{service:.1%}")
    return markdown(rows), aims


def perishable() -> Measured:
    rows = [["Life", "Customers take", "Lead time", "Demand", "Costs", "Optimum", "Ours", "Gap"]]
    gaps = []
    for case in (*TWELVE, *OTHER_PERISHABLES):
        best, ours = case.optimum(), case.cost()
        gaps.append(ours / best - 1)
        demand = f"{case.mean:g}" + (f", shape {case.shape:g}" if case.shape else "")
        demand += f", packs of {case.pack}" * (case.pack > 1)
        costs = f"{case.holding:g}, {case.shortage:g}, {case.waste:g}"
        costs += f", fixed {case.fixed:g}" * (case.fixed > 0)
        taken = "the freshest" if case.freshest_first else "the oldest"
        figures = f"{best:.3f}", f"{ours:.3f}", f"{gaps[-1]:z.2%}"
        rows.append([str(case.life), taken, str(case.lead), demand, costs, *figures])
    mean, worst = np.mean(gaps[: len(TWELVE)]), max(gaps[: len(TWELVE)])
    summary = f"The first twelve gaps are {mean:.2%} on average, and {worst:.2%} at worst."
    return f"{markdown(rows)}\n\n{summary}", {
        "perishables within 1% on average": mean < 0.01,
        "perishables within 5% each": max(gaps) < 0.05,
    }


def hendrix() -> Measured:
    rows, gaps = [["Life", "Published profit", "Ours"]], []
    for case, published in HENDRIX:
        profit = case.shortage * case.mean - case.cost()
        gaps.append(abs(profit / published - 1))
        rows.append([str(case.life), f"{published:.2f}", f"{profit:.3f}"])
    return markdown(rows), {"the published profits to within 0.5%": max(gaps) < 0.005}


def daily(data: Path) -> Measured:
    against = ["Against `plan`", "Against no shelf life", "Against the best cover"]
    rows, savings = [["Sales", "Life", "Cost", *against, "That cover"]], []
    for name, life, costs in fresh_replays(data):
        cover = costs.filter(like="cover").idxmin()
        savings.append(1 - costs["reorder"] / costs[["newsvendor", "lasting", cover]])
        cells = (f"{saving:z.1%}" for saving in savings[-1])
        rows.append([name, str(life), f"{costs['reorder']:,.0f}", *cells, cover.split(":")[1]])
        print(*rows[-1], sep="\t", flush=True)
    return markdown(rows), {"fresh goods cheaper than each other way": np.min(savings) > 0}


def vn2(data: Path) -> Measured:
    replay = partial(
        newsvendor_cli.replay,
        data / "exports/vn2_sales.csv",
        in_stock=data / "exports/vn2_in_stock.csv",
        items=data / "exports/vn2_items.csv",
        periods=8,
        lead_time=2,
        holding_cost=0.2,
        shortage_cost=1,
        workers=1,
    )
    costs = {f"`{row.policy}`": row.cost for row in replay().summary.itertuples()} | {
        "The organiser's benchmark": 4334,
        "Tenth place": 4039,
        "The winner": 3763,
        "The winner's best afterwards": 3582,
    }
    rows = [[name, f"{costs[name]:,.0f}"] for name in sorted(costs, key=costs.__getitem__)]
    others = [replay(seed=n, policies=["reorder"]).summary["cost"].item() for n in range(1, 5)]
    spread = (
        "That is with the default seed. With the seeds 1 to 4, which choose other paths of demand, "
        f"`reorder` costs from {min(others):,.0f} to {max(others):,.0f}."
    )
    table = markdown([["Orders", "Cost"], *rows])
    return f"{table}\n\n{spread}", {"VN2 at most 3,600": costs["`reorder`"] <= 3600}


def panels(data: Path) -> Measured:
    header = ["Sales", "Lead time", "Shortage", "Best cover", "Saving", "Best level", "Saving"]
    rows, savings = [header], []
    rivals = [*(f"cover:{k}" for k in COVERS), *(f"order-up-to:{level}" for level in LEVELS)]
    for name, (lead, shortage) in product(STRETCHES, SETTINGS):
        costs = _replay(data, name, lead, shortage, rivals)
        best = [costs.filter(like=kind).idxmin() for kind in ("cover", "order-up-to")]
        savings.append((1 - costs["reorder"] / costs[best]).tolist())
        cells = [
            (policy.split(":")[1], f"{x:z.1%}") for policy, x in zip(best, savings[-1], strict=True)
        ]
        rows.append([name, str(lead), str(shortage), *cells[0], *cells[1]])
        print(*rows[-1], sep="\t", flush=True)
    cover, level = np.mean(savings, axis=0)
    rows.append(["Mean", "", "", "", f"{cover:.1%}", "", f"{level:.1%}"])
    return markdown(rows), {
        "below the best cover on each": np.min(savings, axis=0)[0] > 0,
        "2% below the best order-up-to on average": level > 0.02,
    }


def dear_shortages(data: Path) -> Measured:
    rows, savings = [["Sales", "Shortage", "Best level", "Saving"]], []
    policies = [f"order-up-to:{level}" for level in HIGH_LEVELS]
    for name, shortage in product(DEAR_STRETCHES, DEAR_SHORTAGES):
        costs = _replay(data, name, 2, shortage, policies)
        best = costs[policies].idxmin()
        savings.append(1 - costs["reorder"] / costs[best])
        rows.append([name, str(shortage), best.split(":")[1], f"{savings[-1]:z.1%}"])
        print(*rows[-1], sep="\t", flush=True)
    rows.append(["Mean", "", "", f"{np.mean(savings):z.1%}"])
    return markdown(rows), {
        "dear shortages 3% below the best order-up-to on average": np.mean(savings) >= 0.03,
        "dear shortages nowhere 2% above it": min(savings) > -0.02,
    }


def _replay(data: Path, name: str, lead: int, shortage: int, rivals: Sequence[str]) -> pd.Series:
    """Return each policy's cost. Mean sales are due in each period until the first order comes."""
    if name == "Orange juice":
        sales, periods = pd.read_csv(data / "drivers/orange_juice.csv.gz"), JUICE_WEEKS
        units = sales.pivot(index="item", columns="date", values="units")
        known = {"drivers": ["price", "deal", "feature"]}
    else:
        panel, periods, dropped = STRETCHES[name]
        units = pd.read_csv(data / "panels" / f"{panel}.csv", index_col=0, dtype={0: str})
        units = units.iloc[:: -(-len(units) // MOST_ITEMS), : units.shape[1] - dropped].copy()
        units = units[units.iloc[:, :-periods].sum(axis=1) > 0]  # no planner knew of the others
        sales, known = units.reset_index(), {}
    usual = units.iloc[:, -periods - 13 : -periods].mean(axis=1).round().fillna(0)
    result = newsvendor_cli.replay(
        sales,
        items=pd.DataFrame({f"due_{n + 1}": usual for n in range(lead)}).reset_index(),
        periods=periods,
        lead_time=lead,
        holding_cost=1,
        shortage_cost=shortage,
        policies=["reorder", *rivals],
        workers=1,
        **known,
    )
    return result.summary.set_index("policy")["cost"]


PARTS = {
    "optima": ("reorder.md", lambda _: known_optima()),
    "long": ("reorder.md", lambda _: long_leads()),
    "uneven": ("reorder.md", lambda _: uneven_leads()),
    "vn2": ("reorder.md", vn2),
    "panels": ("reorder.md", panels),
    "dear": ("reorder.md", dear_shortages),
    "perishable": ("fresh.md", lambda _: perishable()),
    "hendrix": ("fresh.md", lambda _: hendrix()),
    "daily": ("fresh.md", daily),
}
"""By the name of a section: its page, and what measures it from the folder of data."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the real sales")
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(PARTS)}")
    arguments = parser.parse_args()
    missed = []
    for name in arguments.only or PARTS:
        page, measure = PARTS[name]
        table, aims = measure(arguments.data)
        print(table, flush=True)
        missed += [aim for aim, reached in aims.items() if not reached]
        write_section(page, name, table)
    for aim in missed:
        print(f"Missed: {aim}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
