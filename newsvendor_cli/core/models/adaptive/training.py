"""The earlier windows of a file on which the model is tried, so that it can learn its errors.

The windows do not depend on the horizon asked for, so neither does the model.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.constants import golden

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, Calendar
from newsvendor_cli.core.models.adaptive.parameters import PoolingParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, Cells, running, single


class TrainingWindows(NamedTuple):
    """Earlier windows, an entry each."""

    item: Ints
    start: Ints
    """The periods before the window."""
    length: Ints
    weight: Floats
    """More if it is recent and has a long history behind it, and less if windows overlap."""

    @classmethod
    def of(
        cls, series: Series, periods: int, calendar: Calendar, params: PoolingParameters
    ) -> Self:
        """Each item has windows of two lengths, spread evenly over the end of so many `periods`."""
        items = len(series.unit)
        per_item = min(max(params.windows[-1] // items, 2), params.windows_per_item)
        per_item = max(min(per_item, 2 * (periods - 1)), 0)
        item, turn = np.divmod(np.arange(items * per_item), max(per_item, 1))

        longer = DAYS_IN_WEEK if calendar.unit == "day" else params.long_window
        length = np.where((turn + item) % 2, max(min(longer, periods // 2), 1), 1)
        # The golden ratio staggers the items' starts, so that every period gets its share.
        place = (turn + item * golden % 1) / per_item
        reach = min(max(params.least_reach, 2 * per_item), periods - 1)
        age = (place * np.minimum(reach, periods - length)).astype(np.int64)
        start = periods - length - age

        spacing = 2 * reach / max(per_item, 1)  # between an item's windows of one length
        recency = 0.5 ** (age / max(reach, params.least_reach / 2))
        independence = np.minimum(spacing / length, 1) * min(spacing / 2, 1)
        found = cls(item, start, length, recency * start / (periods - length) * independence)
        has_sold = running(series.demand)[start, item] > 0
        used = (found.totals(series.exposure) > SLIGHT) & has_sold
        return cls(*(values[used] for values in found))

    def totals(self, cells: Cells) -> Cells:
        """The sum of `cells` over each window."""
        sums = running(cells.astype(np.float64))
        return single(sums[self.start + self.length, self.item] - sums[self.start, self.item])

    def outcomes(self, series: Series) -> Cells:
        """The demand in each window.

        Those that sold out lie a standard deviation above and below their mean in turn, so that
        filling them in does not make demand look steadier than it is.
        """
        outcomes = self.totals(series.demand)
        if series.variance is None:
            return outcomes
        side = single((self.start + self.item) % 2 * 2 - 1)
        return outcomes + side * np.sqrt(np.abs(self.totals(series.variance)))
