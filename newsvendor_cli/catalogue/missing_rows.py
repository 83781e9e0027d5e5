"""Whether a table writes its zeros out, which decides what a period with no row means."""

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Ints


class Regularity:
    """How nearly each item has one row per period with no gaps, counted up to every period.

    Two successive rows of an item are a link. It is sound if they are one period apart.
    """

    def __init__(self, item: Ints, period: Ints, quantity: Floats, periods: int) -> None:
        cells = item.astype(np.int64) * periods + period
        cells.sort()
        linked = np.diff(cells // periods) == 0
        when = (cells % periods).astype(np.int32)
        del cells
        earlier, later = when[:-1][linked], when[1:][linked]

        def running(at: NDArray[np.integer]) -> Ints:
            return np.bincount(at, minlength=periods).cumsum()

        self._rows, self._links = running(when), running(later)
        self._zeros = running(period[quantity == 0])
        self._repeats = running(later[later == earlier])
        self._sound = running(later[later == earlier + 1])
        # Days on which nothing has a row, as when the shop is closed, are no gap.
        open_days = np.cumsum(np.diff(self._rows, prepend=0) > 0)
        self._sound_when_open = running(later[open_days[later] == open_days[earlier] + 1])

    def writes_zeros(self, periods: int) -> bool:
        """One faulty link is always forgiven, and more where zeros are plainly written."""
        rows, links, zeros = (int(n[periods - 1]) for n in (self._rows, self._links, self._zeros))
        shown = zeros >= max(2, rows / 100)
        sound = int((self._sound_when_open if shown else self._sound)[periods - 1])
        forgiven = max(1, links / 10) if shown else max(1, links / 200) if sound >= 4 else 0
        return sound >= max(2, (rows - links) / 2) and links - sound <= forgiven

    def repeats_cells(self, periods: int) -> bool:
        """Whether an item has several rows in a period, more often than by accident."""
        return bool(self._repeats[periods - 1] > max(1, self._rows[periods - 1] / 100))
