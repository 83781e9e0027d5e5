"""The books of `backtest` and `replay`: what they found, what a policy saves, and how surely."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.catalogue.tables import beside, joined_names
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.loop.registry import ACTUAL

_SAVINGS = ["saving", "lower", "upper", "money_saving", "money_lower", "money_upper"]
"""A share of the baseline's cost and an amount of money, each with its 95% interval."""
_UNSEEN = 12
"""How many times the typical gain an unseen loss may be. `benchmarks/intervals.py` checks it."""


class Cube(NamedTuple):
    """A long table that is kept as arrays, since it may have many millions of rows."""

    keys: pd.DataFrame
    axes: Mapping[str, Sequence[Any]]
    """The labels along each further axis."""
    figures: Mapping[str, Floats]
    """Each has, or broadcasts to, the shape (keys, *axes)."""

    def table(self) -> pd.DataFrame:
        """Return a row for each cell. A key that has the name of another column gains `_key`."""
        shape = len(self.keys), *map(len, self.axes.values())
        row, *places = np.indices(shape).reshape(len(shape), -1)
        axes = zip(self.axes.items(), places, strict=True)
        columns = {name: pd.Index(labels).take(place) for (name, labels), place in axes}
        columns |= {name: np.broadcast_to(x, shape).flatten() for name, x in self.figures.items()}
        return beside(self.keys.take(row), columns)


class Setbacks(NamedTuple):
    """The items on which our orders did worse than a baseline's."""

    baseline: str
    """The main one: the user's own orders if they were scored, or else the closest rival."""
    compared: int
    """The number of items that were compared."""
    items: pd.DataFrame
    """`item`, its `cost` and `baseline_cost`, and the `loss`, largest first; by its row."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    summary: pd.DataFrame
    savings: pd.DataFrame
    by_item: pd.DataFrame
    ours: str
    """The policy or model whose savings lead."""
    setbacks: Setbacks | None
    """None if there is no saving to state."""
    notes: list[str]
    warnings: list[str]
    calendar: Calendar
    _detail: Cube
    currency: str = ""
    holding_rate: float | None = None
    descriptions: Mapping[str, pd.Series] = field(default_factory=dict)
    """Columns of text, by item."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestFindings(Findings):
    money: pd.DataFrame
    """With money: each model's total profit and units, ordering at each item's critical ratio."""
    windows: dict[str, int]
    """How many were scored, left out as unobserved or unplanned, and scored with a stock-out."""
    origins: list[str]
    """The dates from which some window was scored."""

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The order and the demand, by item, origin, model and level."""
        return self._detail.table()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReplayFindings(Findings):
    by_period: pd.DataFrame
    """Each policy's cost, units short and closing stock in each period, over all the items."""
    scored: list[str]
    """The periods in which some item is scored."""
    limits: list[str]
    """What held at each review, in sentences."""
    budget: float | None
    """At each review, if it is in money."""

    @cached_property
    def stock(self) -> pd.DataFrame:
        """Each item's order, receipts, demand, shortfall and stock, by period and policy."""
        return self._detail.table()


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

    def savings(self, pairs: Iterable[tuple[int, int]], spent: pd.DataFrame) -> pd.DataFrame:
        """Return what the first policy of each pair saves against the second; at most all its cost.

        `spent` has the policies' names, and then totals in money, whose excess is given too.
        """
        rows, (heading, *others), totals = [], spent.columns, floats(spent.iloc[:, 1:])
        for i, j in pairs:
            saved = total_with_interval(self._gain(self.cost, i, j)[1])
            shares = np.minimum(share(saved, self.cost[j][:, self.compared].sum()), 1)
            money = [*total_with_interval(self._gain(self.money, i, j)[1]), *totals[i] - totals[j]]
            rows.append((self.policies[i], self.policies[j], *shares, *neat(floats(money))))
        extra = [f"extra_{name}" for name in others]
        return pd.DataFrame(rows, columns=[heading, "baseline", *_SAVINGS, *extra])

    def setbacks(self, policy: int, savings: pd.DataFrame) -> Setbacks | None:
        """Find where a policy lost to the main baseline of its `savings`: in money, if known."""
        in_money = savings["money_saving"].notna().any()
        saved = savings.set_index("baseline")["money_saving" if in_money else "saving"].dropna()
        if saved.empty:
            return None
        name = ACTUAL if ACTUAL in saved else saved.idxmin()
        cost, baseline = self.money if in_money else self.cost, self.policies.index(name)
        rows, gain = self._gain(cost, policy, baseline)
        own, theirs = cost[[policy, baseline]].sum(axis=1)[:, rows]
        table = pd.DataFrame({"cost": own, "baseline_cost": theirs, "loss": -gain.sum(1)}, rows)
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


def neat(totals: Floats) -> Floats:
    """Take out what floating point leaves in sums of decimal fractions: 143.49999999999997."""
    short = totals.round(6) + 0.0
    return np.where(np.isclose(totals, short, rtol=1e-13, atol=1e-8), short, totals)
