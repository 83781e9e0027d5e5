"""A catalogue's sales, whatever file they came from."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.purchases import Purchases


@dataclass(frozen=True)
class History:
    """What was known at some moment."""

    keys: pd.DataFrame
    """The text columns that name each row of the panel, under their own names."""
    ids: Ints
    """Each item's place among all the items of the file, the same at every cut; ascending."""
    panel: Panel
    last: int
    """The last day covered (or the last period's number), on the scale of the calendar."""
    purchases: Purchases | None = None
    """Only from a transaction log."""
    summary: tuple[str, ...] = ()
    """Two or three lines that say what was read, by which rules, and what was skipped."""
    warnings: tuple[str, ...] = ()


class Sales(Protocol):
    """A sales file, read once and replayed up to any period."""

    def history(self, periods: int | None = None) -> History:
        """The first `periods` periods, or all of them.

        Later rows have no effect on the result: a later return cancels nothing, and an item that
        first appears later is absent.
        """
