"""What `backtest` and `replay` both report: savings, with the items on which they fell short."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import beside
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.sales.account import Account
from newsvendor_cli.sales.history import History

SAVINGS = ["saving", "lower", "upper", "money_saving", "money_lower", "money_upper"]
"""A share of the baseline's cost and an amount of money, each with its 95% interval."""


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
