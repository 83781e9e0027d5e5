"""Replay real daily sales with a shelf life, under `reorder` and the ways to order without it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import newsvendor_cli
from newsvendor_cli.loop import rules
from newsvendor_cli.loop.policy import Policy, Proposal, Situation
from newsvendor_cli.loop.registry import RULES, Rule

PRICE, COST, HOLDING = 2.5, 1, 0.01
DAYS = 56
LIVES, LEAD_TIME = (2, 3, 5), 1
SALES = {"Restaurant": ("restaurant", 1, "holiday,open"), "Pasta": ("pasta", 4, "promo,open")}
"""The file, the step by which its items are thinned, and its drivers."""
COVERS = np.arange(0.5, 6.5, 0.25)


@dataclass(frozen=True)
class Newsvendor(Policy):
    """`plan`'s level for the day of arrival, less what mean demand would leave by then."""

    uses_forecast = True

    def propose(self, situation: Situation) -> Proposal:
        forecast, stock = situation.forecast, situation.terms.stock
        day = np.ones(len(situation.panel))
        lead = situation.terms.inventory.lead_time * day
        level = forecast.window(lead, day).quantile(1 - COST / PRICE).stock
        left = stock.for_each(len(day))
        for ahead in range(int(lead.max())):
            sold = np.nan_to_num(forecast.window(ahead * day, day).mean)
            left, _ = left.advance(sold, backorders=np.array([False]))
        return situation.up_to(level + stock.position - left.position)


@dataclass(frozen=True)
class AsIfLasting(rules.Recommended):
    """`reorder`, when it is not told the shelf life."""

    def propose(self, situation: Situation) -> Proposal:
        terms = situation.terms
        inventory = replace(terms.inventory, perishable=np.array([False]))
        stock = replace(terms.stock, expiring=None, shelf_life=np.array([np.inf]))
        lasting = replace(terms, inventory=inventory, stock=stock)
        return super().propose(situation._replace(terms=lasting))


class Costs(NamedTuple):
    sales: str
    life: int
    by_policy: pd.Series


def replays(data: Path) -> Iterator[Costs]:
    """The two rules above are lent to `replay`, which finds a rule by its name."""
    for name, policy in {"newsvendor": Newsvendor, "lasting": AsIfLasting}.items():
        setattr(rules, policy.__name__, policy)
        RULES[name] = Rule(f"rules.{policy.__name__}", name)
    for name, (file, thinning, drivers) in SALES.items():
        sales = pd.read_csv(data / "drivers" / f"{file}.csv.gz")
        sales = sales[sales["item"].isin(sales["item"].unique()[::thinning])]
        sales = sales[["item", "date", "units", *drivers.split(",")]]
        for life in LIVES:
            result = newsvendor_cli.replay(
                sales,
                drivers=drivers.split(","),
                periods=DAYS,
                shelf_life=life,
                lead_time=LEAD_TIME,
                price=PRICE,
                cost=COST,
                holding_cost=HOLDING,
                policies=["reorder", "newsvendor", "lasting", *(f"cover:{k}" for k in COVERS)],
                workers=1,
            )
            yield Costs(name, life, result.summary.set_index("policy")["cost"])
