"""Single purchases, as a transaction log records them."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Purchases:
    """One entry per client who bought something, net of returns, in any order."""

    item: Ints
    """The row in the panel."""
    period: Ints
    """The column in the panel."""
    quantity: Floats

    def of_items(self, rows: Ints) -> "Purchases":
        """Those of the ascending `rows`, numbered anew from 0."""
        kept = np.isin(self.item, rows)
        item = np.searchsorted(rows, self.item[kept])
        return Purchases(item, self.period[kept], self.quantity[kept])

    def during(self, start: int, stop: int) -> "Purchases":
        kept = (self.period >= start) & (self.period < stop)
        return Purchases(self.item[kept], self.period[kept] - start, self.quantity[kept])
