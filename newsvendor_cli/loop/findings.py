"""What `backtest` and `replay` both report: savings, with the items on which they fell short."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from newsvendor_cli.catalogue.evidence import beside
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.sales.account import Account
from newsvendor_cli.sales.history import History

SAVINGS = ["saving", "lower", "upper", "money_saving", "money_lower", "money_upper"]
"""A share of the baseline's cost and an amount of money, each with its 95% interval."""


_UNSEEN = 12
"""How many times the typical gain an unseen loss may be. `benchmarks/intervals.py` checks it."""


def total_with_interval(gain: Floats) -> Floats:
    """Return the total of gains of shape (items, steps), and the ends of its 95% interval.

        total ± √(t²·n·s² + (12·g)²)

    The first term is Student's interval over the n items, whose totals have the s.d. s. That alone
    is too narrow for inventory costs, which are skewed and often tied: a rule that stocks too
    little gains a little nearly everywhere, until a rare large loss. So the second term allows for
    one such loss that was not seen, with g the root mean square of the gains that are not 0. It
    fades as items and steps are added. One item has no interval.
    """
    by_item = gain.sum(axis=1)
    count, half = len(by_item), np.nan
    if count > 1:
        student = special.stdtrit(count - 1, 0.975) * np.sqrt(count) * by_item.std(ddof=1)
        typical = np.sqrt(np.square(gain).sum() / max(np.count_nonzero(gain), 1))
        half = np.hypot(student, _UNSEEN * typical)
    return by_item.sum() + np.array([0, -half, half])


def share_saved(gain: Floats, baseline_cost: float) -> Floats:
    """Return gains as shares of the baseline's cost, of which no more than all can be saved."""
    return np.minimum(share(gain, np.array(baseline_cost)), 1)


@dataclass(frozen=True)
class Setbacks:
    """The items on which our orders did worse than a baseline's."""

    baseline: str
    compared: int
    """The number of items that were compared."""
    items: pd.DataFrame
    """`item`, and the `loss` on it, largest first."""

    @classmethod
    def of(
        cls, baseline: str, keys: pd.DataFrame, rows: Ints, ours: Floats, theirs: Floats
    ) -> "Setbacks":
        """`ours` and `theirs` are the costs of the items in these `rows` of `keys`."""
        loss = ours - theirs
        worse = np.flatnonzero(loss > ROUNDING * (np.abs(ours) + np.abs(theirs)))
        worse = worse[np.argsort(-loss[worse], kind="stable")]
        names = [",".join(key) for key in keys.iloc[rows[worse]].itertuples(index=False)]
        return cls(baseline, len(rows), pd.DataFrame({"item": names, "loss": loss[worse]}))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    summary: pd.DataFrame
    savings: pd.DataFrame
    by_item: pd.DataFrame
    ours: str
    """The policy or model whose savings lead."""
    setbacks: Setbacks | None
    """Against `main_baseline`; None if there is no saving to state."""
    notes: list[str]
    warnings: list[str]
    history: History
    account: Account
    """What was read from the files beside the sales."""


def main_baseline(savings: pd.DataFrame, column: str) -> str | None:
    """Return the user's own orders if they were scored, or else the rival that came closest."""
    known = savings.dropna(subset=column)
    if known.empty:
        return None
    return ACTUAL if ACTUAL in set(known["baseline"]) else known["baseline"][known[column].idxmin()]


def item_table(
    keys: pd.DataFrame, heading: str, names: Sequence[str], figures: dict[str, Floats]
) -> pd.DataFrame:
    """Return a row for each item and each of the `names`, from figures by name and item."""
    item, name = np.indices((len(keys), len(names))).reshape(2, -1)
    columns = {key: values[name, item] for key, values in figures.items()}
    return beside(keys.take(item), {heading: pd.Index(names).take(name), **columns})


def share(part: Floats, whole: Floats) -> Floats:
    """Return part / whole, or NaN where the whole is not above 0."""
    return part / np.where(whole > 0, whole, np.nan)
