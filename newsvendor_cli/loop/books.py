"""One set of books for `backtest` and `replay`: what a policy saves, and how sure that is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.loop.findings import Cube, Setbacks, main_baseline

SAVINGS = ["saving", "lower", "upper", "money_saving", "money_lower", "money_upper"]
"""A share of the baseline's cost and an amount of money, each with its 95% interval."""
_UNSEEN = 12
"""How many times the typical gain an unseen loss may be. `benchmarks/intervals.py` checks it."""


@dataclass(frozen=True)
class Books:
    keys: pd.DataFrame
    policies: list[str]
    cost: Floats
    """Of shape (policies, steps, items), and 0 in a step that is not scored."""
    money: Floats
    """The same in money, where a profit is a cost below 0. NaN for an item that has none."""
    compared: Mask
    """The items that count in a saving."""

    def saving(self, policy: int, baseline: int) -> list[float]:
        """Return the `SAVINGS` of one policy against another. No more than all can be saved."""
        saved = total_with_interval(self._gain(self.cost, policy, baseline)[1])
        whole = self.cost[baseline][:, self.compared].sum()
        in_money = total_with_interval(self._gain(self.money, policy, baseline)[1])
        return [*np.minimum(share(saved, whole), 1), *in_money]

    def setbacks(self, policy: int, savings: pd.DataFrame) -> Setbacks | None:
        """Find where a policy lost to the main baseline of its `savings`: in money, if known."""
        in_money = savings["money_saving"].notna().any()
        name = main_baseline(savings, "money_saving" if in_money else "saving")
        if name is None:
            return None
        cost, baseline = self.money if in_money else self.cost, self.policies.index(name)
        rows, gain = self._gain(cost, policy, baseline)
        own, theirs = cost[[policy, baseline]].sum(axis=1)[:, rows]
        table = pd.DataFrame(
            {"cost": own, "baseline_cost": theirs, "loss": -gain.sum(axis=1)}, rows
        )
        worse = table[table["loss"] > ROUNDING * (abs(own) + abs(theirs))]
        worse.insert(0, "item", joined_names(self.keys.iloc[worse.index]))
        return Setbacks(name, len(rows), worse.sort_values("loss", ascending=False, kind="stable"))

    def by_item(self, heading: str, figures: Mapping[str, Floats], items: Mask) -> pd.DataFrame:
        """Return a row for each of these items and each policy, from arrays (policies, items)."""
        columns = {name: values[:, items].T for name, values in figures.items()}
        return Cube(self.keys[items], {heading: self.policies}, columns).table()

    def _gain(self, cost: Floats, policy: int, baseline: int) -> tuple[Ints, Floats]:
        """Return the items that can be compared, and what is saved on each in each step."""
        rows = np.flatnonzero(self.compared & ~np.isnan(cost[policy, 0]))
        return rows, (cost[baseline] - cost[policy]).T[rows]


def total_with_interval(gain: Floats) -> Floats:
    """Return the total of gains of shape (items, steps), and the ends of its 95% interval.

        total ± √(t²·n·s² + (12·g)²)

    The first term is Student's interval over the n items, whose totals have the s.d. s. That alone
    is too narrow for inventory costs, which are skewed and often tied: a rule that stocks too
    little gains a little nearly everywhere, until a rare large loss. So the second term allows for
    one such loss that was not seen, with g the root mean square of the gains that are not 0. It
    fades as items and steps are added. One item has no interval, and none has no total.
    """
    by_item = gain.sum(axis=1)
    count = len(by_item)
    if count < 2:
        return np.array([by_item[0] if count else np.nan, np.nan, np.nan])
    student = special.stdtrit(count - 1, 0.975) * np.sqrt(count) * by_item.std(ddof=1)
    typical = np.sqrt(np.square(gain).sum() / max(np.count_nonzero(gain), 1))
    return by_item.sum() + np.array([0, -1, 1]) * np.hypot(student, _UNSEEN * typical)


def share(part: Floats, whole: ArrayLike) -> Floats:
    """Return part / whole, or NaN where the whole is not above 0."""
    return part / np.where(np.greater(whole, 0), whole, np.nan)
