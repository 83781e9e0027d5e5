"""A saving in words, for the terminal and the page alike: how large, how sure, and what it took."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.loop.findings import Setbacks, main_baseline
from newsvendor_cli.report.text import amount, columns, counted, estimate, known, percent, printable

OURS_BETTER, OURS_WORSE = "Ours did better", "Ours did worse"
_NAME = 50


class Saving(NamedTuple):
    """Against one baseline, in money if there is any and otherwise as a share of its cost."""

    baseline: str
    value: float
    lower: float
    upper: float
    largest: float | None
    """The largest amount of money that it is shown with; None if it is a share."""
    extra_purchases: float = np.nan
    """How much more we bought than the baseline did; NaN where there are no buying prices."""
    extra_mean_stock_value: float = np.nan
    extra_closing_stock_value: float = np.nan

    def written(self, value: float) -> str:
        return percent(value) if self.largest is None else estimate(value, self.largest)

    @property
    def verdict(self) -> str:
        if not (self.value or self.lower or self.upper):
            return "No difference"
        if not known(self.lower):
            return "Too little to tell"
        if self.lower > 0:
            return OURS_BETTER
        return OURS_WORSE if self.upper < 0 else "Could be chance"

    @property
    def is_doubtful(self) -> bool:
        return bool(self.value) and self.verdict not in (OURS_BETTER, OURS_WORSE)

    @property
    def certainty(self) -> str:
        """A sentence on whether the difference is more than chance."""
        if not known(self.lower):
            return "There are too few items to say whether that is more than chance."
        if self.verdict == "No difference":
            return ""
        low, high = (self.written(abs(end)) for end in (self.lower, self.upper))
        if self.verdict == OURS_BETTER:
            says = f"the gain lies between {low} and {high}, so it is unlikely to be chance"
        elif self.verdict == OURS_WORSE:
            says = f"the loss lies between {high} and {low}, so it is unlikely to be chance"
        else:
            which = "gain" if self.value >= 0 else "loss"
            says = (
                f"it lies between a loss of {low} and a gain of {high}, so there may be no {which}"
            )
        return f"With 95% confidence {says}."

    @property
    def outlay(self) -> str:
        """A sentence on what more we bought and held; empty where there are no buying prices."""
        if not known(self.extra_purchases):
            return ""
        said = f"We would have spent {more_or_less(self.extra_purchases)} on purchases"
        if not known(self.extra_mean_stock_value):
            return f"{said}."
        return (
            f"{said}, and held stock worth {more_or_less(self.extra_mean_stock_value)} on average "
            f"and {more_or_less(self.extra_closing_stock_value)} at the end."
        )


def savings_of(table: pd.DataFrame, *, in_money: bool) -> list[Saving]:
    """Return the rows of one policy's savings, with the main baseline first and then by size."""
    figures = [f"{'money_' if in_money else ''}{name}" for name in ("saving", "lower", "upper")]
    value, lower, upper = figures
    rows = table.dropna(subset=value).sort_values(value, kind="stable")
    largest = rows[figures].abs().max(axis=None) if in_money and len(rows) else None
    savings = [
        Saving(row["baseline"], row[value], row[lower], row[upper], largest, **_extras(row))
        for row in rows.to_dict("records")
    ]
    main = main_baseline(rows, value)
    return sorted(savings, key=lambda saving: saving.baseline != main)


def more_or_less(money: float) -> str:
    return f"{estimate(abs(money))} {'less' if money < 0 else 'more'}" if money else "no more"


def setback_sentence(setbacks: Setbacks, rival: str) -> str:
    """Say on how many items we did worse than the baseline, which is called `rival`."""
    worse, compared = len(setbacks.items), counted(setbacks.compared, "item")
    return f"Against {rival}, ours did worse on {f'{worse:,}' if worse else 'none'} of {compared}."


def setback_lines(setbacks: Setbacks | None, most: int = 5) -> list[str]:
    """For the terminal: that sentence, and the items with the largest losses."""
    if setbacks is None:
        return []
    rows = [
        [printable(row.item, _NAME), amount(row.loss)]
        for row in setbacks.items.head(most).itertuples()
    ]
    table = columns([["Item", "Worse by"], *rows]) if rows else []
    return ["", setback_sentence(setbacks, setbacks.baseline), *(f"  {line}" for line in table)]


def _extras(row: dict[str, Any]) -> dict[str, float]:
    return {key: value for key, value in row.items() if key.startswith("extra_")}
