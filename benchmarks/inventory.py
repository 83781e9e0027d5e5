"""`reorder` beside the known optima, and beside the best simple rules on real sales."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from evidence import Measured, main
from inventory_lead_times import LONG_LEADS, UNEVEN_LEADS
from inventory_optima import BACKORDERS, LOST_SALES, OTHERS, Case
from inventory_perishable import HENDRIX, OTHER_PERISHABLES, TWELVE

import newsvendor_cli
from newsvendor_cli.report.text import markdown

COVERS = [f"cover:{k:g}" for k in (0.1, 0.25, *np.arange(0.5, 8, 0.25), *range(8, 14))]
LEVELS = [f"order-up-to:{x / 100}" for x in (5, *range(10, 50, 10), *range(50, 95, 5), 93, 95, 97)]
HIGH_LEVELS = [
    f"order-up-to:{level}"
    for level in (0.9, 0.93, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99, 0.993, 0.995, 0.997, 0.998)
]
MOST_ITEMS = 1300


class Stretch(NamedTuple):
    """The last `periods` of a file of real sales, once some are `dropped` from its end."""

    file: str
    periods: int
    dropped: int = 0
    drivers: tuple[str, ...] = ()
    most_items: int = MOST_ITEMS
    """A larger set is thinned evenly."""

    def read(self, data: Path) -> tuple[pd.DataFrame, pd.Series]:
        """Return the sales, and each item's mean in the 13 periods before the replay."""
        table = pd.read_csv(data / self.file, dtype={"item": str})
        if self.drivers:
            units = table.pivot(index="item", columns="date", values="units")
        else:
            units = table.set_index("item")
        units = units.iloc[:: -(-len(units) // self.most_items), : units.shape[1] - self.dropped]
        units = units[units.iloc[:, : -self.periods].sum(axis=1) > 0].copy()  # known to a planner
        usual = units.iloc[:, -self.periods - 13 : -self.periods].mean(axis=1).fillna(0)
        if not self.drivers:
            return units.reset_index(), usual
        rows = table["item"].isin(units.index)
        return table.loc[rows, ["item", "date", "units", *self.drivers]], usual

    def savings(self, data: Path, rivals: Sequence[Sequence[str]], **settings: Any) -> list[float]:
        """Return what `reorder` saves against the best policy of each family of rivals.

        The replay starts with no stock, and with mean sales due in each period of the lead time.
        """
        sales, usual = self.read(data)
        due = {f"due_{n + 1}": usual.round() for n in range(settings["lead_time"])}
        summary = newsvendor_cli.replay(
            sales,
            items=pd.DataFrame(due).reset_index(),
            periods=self.periods,
            drivers=self.drivers or None,
            policies=["reorder", *(policy for family in rivals for policy in family)],
            **settings,
        ).summary
        cost = summary.set_index("policy")["cost"]
        savings = [1 - cost["reorder"] / cost[family].min() for family in rivals]
        print(self.file, settings, *(f"{saving:.1%}" for saving in savings), flush=True)
        return savings


RETAIL = Stretch("panels/online_retail.csv", 14)
VN2_WINTER, VN2_SUMMER = Stretch("panels/vn2.csv", 16, 8), Stretch("panels/vn2.csv", 16, 38)
PANELS = (
    Stretch("panels/carparts.csv", 15),
    RETAIL,
    Stretch("panels/raf.csv", 12),
    VN2_WINTER,
    VN2_SUMMER,
    Stretch("panels/yaz.csv", 56),
)
JUICE = Stretch("drivers/orange_juice.csv.gz", 26, drivers=("price", "deal", "feature"))
DAILY = (
    Stretch("drivers/restaurant.csv.gz", 56, drivers=("holiday", "open")),
    Stretch("drivers/pasta.csv.gz", 56, drivers=("promo", "open"), most_items=30),
)


def _spread(savings: Sequence[float]) -> str:
    return f"{np.mean(savings):z.1%} on average, from {min(savings):z.1%} to {max(savings):z.1%}"


def optima(_: Path) -> Measured:
    families = {
        "Lost sales, lead times of 1 to 4 (Zipkin, 2008)": LOST_SALES,
        "Backorders and a fixed cost (Zheng and Federgruen, 1991)": BACKORDERS,
        "Slow or lumpy demand, packs, dear shortages": OTHERS,
    }
    rows, worst = [["Cases", "Number", "Mean gap", "Worst gap"]], 0.0
    for name, family in families.items():
        cases = (Case(**terms) for terms in family)
        gaps = [case.cost(case.orders()) / case.optimum() - 1 for case in cases]
        rows.append([name, str(len(gaps)), f"{np.mean(gaps):.2%}", f"{max(gaps):.2%}"])
        worst = max(worst, *gaps)
    return Measured(markdown(rows), {"within 1% of each optimum": worst < 0.01})


def perishable(_: Path) -> Measured:
    gaps = [case.cost() / case.optimum() - 1 for case in (*TWELVE, *OTHER_PERISHABLES)]
    published = [
        abs((case.shortage * case.mean - case.cost()) / profit - 1) for case, profit in HENDRIX
    ]
    return Measured(
        f"In {len(gaps)} cases, the gap is {np.mean(gaps):.2%} on average and {max(gaps):.2%} at "
        f"worst. The profits of Hendrix and others (2019) come out within {max(published):.1%}.",
        {
            "perishables within 1% on average": np.mean(gaps) < 0.01,
            "perishables within 5% each": max(gaps) < 0.05,
            "the published profits within 0.5%": max(published) < 0.005,
        },
    )


def long_leads(_: Path) -> Measured:
    gaps = [case.ours().mean() / case.capped(*case.best_capped()).mean() - 1 for case in LONG_LEADS]
    return Measured(
        f"The cost of `reorder` differs from that rule's by {min(gaps):+.1%} to {max(gaps):+.1%}.",
        {"at most 1% above the best capped base-stock rule": max(gaps) < 0.01},
    )


def uneven_leads(_: Path) -> Measured:
    service = [case.delivered() for case in UNEVEN_LEADS]
    kept = [x for x, case in zip(service, UNEVEN_LEADS, strict=True) if case.in_sequence]
    return Measured(
        f"A service level of 95% then delivers {min(service):.1%} to {max(service):.1%}.",
        {"93 to 99% where deliveries keep their sequence": min(kept) >= 0.93 and max(kept) <= 0.99},
    )


def vn2(data: Path) -> Measured:
    summary = newsvendor_cli.replay(
        data / "exports/vn2_sales.csv",
        in_stock=data / "exports/vn2_in_stock.csv",
        items=data / "exports/vn2_items.csv",
        periods=8,
        lead_time=2,
        holding_cost=0.2,
        shortage_cost=1,
    ).summary
    costs = {f"`{row.policy}`": row.cost for row in summary.itertuples()}
    costs |= {"The winner": 3763, "Tenth place": 4039, "The organiser's benchmark": 4334}
    names = sorted(costs, key=costs.__getitem__)
    table = markdown([names, [f"{costs[name]:,.0f}" for name in names]])
    return Measured(table, {"VN2 at most 3,600": costs["`reorder`"] <= 3600})


def panels(data: Path) -> Measured:
    savings = [
        each.savings(data, [COVERS, LEVELS], lead_time=lead, holding_cost=1, shortage_cost=shortage)
        for each, (lead, shortage) in product(PANELS, ((1, 19), (2, 5), (4, 9)))
    ]
    cover, level = zip(*savings, strict=True)
    return Measured(
        f"It saves {_spread(cover)}, against cover; and {_spread(level)}, against a level.",
        {
            "below the best cover on each panel": min(cover) > 0,
            "2% below the best level on average": np.mean(level) > 0.02,
        },
    )


def dear_shortages(data: Path) -> Measured:
    savings = [
        each.savings(data, [HIGH_LEVELS], lead_time=2, holding_cost=1, shortage_cost=shortage)[0]
        for each, shortage in product((VN2_WINTER, VN2_SUMMER, RETAIL, JUICE), (100, 400))
    ]
    return Measured(
        f"It saves {_spread(savings)}, against a level.",
        {
            "dear shortages 3% below the best level on average": np.mean(savings) >= 0.03,
            "dear shortages nowhere 2% above it": min(savings) > -0.02,
        },
    )


def daily(data: Path) -> Measured:
    terms = {"lead_time": 1, "price": 2.5, "cost": 1, "holding_cost": 0.01}
    savings = [
        each.savings(data, [COVERS], shelf_life=life, **terms)[0]
        for each, life in product(DAILY, (2, 3, 5))
    ]
    return Measured(
        f"It saves {_spread(savings)}, against cover.",
        {"fresh goods below the best cover": min(savings) > 0},
    )


def budgets(data: Path) -> Measured:
    terms, savings = {"lead_time": 1, "cost": 1, "holding_cost": 1, "shortage_cost": 49}, []
    for panel in PANELS:
        each = panel._replace(most_items=700)
        budget = round(0.8 * each.read(data)[1].sum())
        savings.append(each.savings(data, [COVERS, LEVELS], budget=budget, **terms))
    cover, level = zip(*savings, strict=True)
    return Measured(
        f"It saves {_spread(cover)}, against cover; and {_spread(level)}, against a level.",
        {"below both rules under each budget": np.min(savings) > 0},
    )


PARTS = {
    "optima": optima,
    "perishable": perishable,
    "long": long_leads,
    "uneven": uneven_leads,
    "vn2": vn2,
    "panels": panels,
    "dear": dear_shortages,
    "daily": daily,
    "budgets": budgets,
}

if __name__ == "__main__":
    main(__doc__, PARTS)
