"""The settings of several files as one. Where two state the same, the later wins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import counted
from newsvendor_cli.files.items.values import ItemValues
from newsvendor_cli.files.layout.keys import in_one_spelling, shown
from newsvendor_cli.files.words import loosely
from newsvendor_cli.settings.columns import general_key


def joined(
    files: Sequence[tuple[str, ItemValues]], keys: pd.DataFrame
) -> tuple[ItemValues, list[str]]:
    """Return the values of all these files, each given with its name, and warnings.

    An item's open orders are one setting, dated or not, so that they never count twice.
    """
    total, warnings = ItemValues(np.zeros(len(keys), dtype=bool)), []

    def warn(source: str, what: str, differs: Mask) -> None:
        if differs.any():
            warnings.append(
                f"{source} and an earlier file differ on {what} for "
                f"{counted(int(differs.sum()), 'item')}, such as "
                f"{shown(keys, int(differs.argmax()))}. The later file counts."
            )

    for source, values in files:
        earlier, later = (units_on_order(each.numbers, len(keys)) for each in (total, values))
        warn(source, "on_order", np.abs(earlier - later) > 1e-9)
        for key in filter(is_open_order, total.numbers):
            total.numbers[key] = np.where(np.isnan(later), total.numbers[key], 0)
        total.overdue = np.where(np.isnan(later), total.overdue, values.overdue)
        for key, numbers in values.numbers.items():
            so_far = total.numbers.get(key, np.full(len(keys), np.nan))
            if not is_open_order(key):
                warn(source, key, (so_far != numbers) & ~np.isnan(so_far) & ~np.isnan(numbers))
            total.numbers[key] = np.where(np.isnan(numbers), so_far, numbers)
        for key, labels in values.labels.items():
            if key in total.labels:
                before = total.labels[key]
                differs = (before.map(loosely) != labels.map(loosely)) & (before != "")
                warn(source, key, (differs & (labels != "")).to_numpy())
                labels = labels.where(labels != "", before)
            total.labels[key] = in_one_spelling(labels) if key == "supplier" else labels
        total.origins += values.origins
    return total, warnings


def is_open_order(key: str) -> bool:
    """Say whether a setting is `on_order`, or one of `due_1`, `due_2` and so on."""
    return general_key(key) in ("on_order", "due_N")


def units_on_order(numbers: dict[str, Floats], items: int) -> Floats:
    """Return each item's open orders, dated or not, with NaN where none are stated."""
    columns = [np.full(items, np.nan), *(numbers[key] for key in filter(is_open_order, numbers))]
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))
