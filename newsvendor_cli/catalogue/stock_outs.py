"""Sales together with a separate record of when items were out of stock."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.catalogue.history import History, Sales
from newsvendor_cli.catalogue.timeline import Timeline
from newsvendor_cli.core.arrays import Mask


@dataclass(frozen=True)
class WithStockOuts:
    """A period is sold out if the item was out of stock in any period that overlaps it."""

    sales: Sales
    out: Mask
    """All the items of the sales, by the periods of `timeline`."""
    timeline: Timeline

    def history(self, periods: int | None = None) -> History:
        history = self.sales.history(periods)
        panel = history.panel
        own = Timeline(panel.calendar, panel.calendar.first, history.last)
        sold_out = np.zeros(panel.sales.shape, dtype=bool)
        edges = self.timeline.edges
        firsts = np.maximum(own.period_of(edges[:-1]), 0)
        stops = own.period_of(edges[1:] - 1) + 1
        for period in np.flatnonzero((stops > 0) & (edges[:-1] <= history.last)):
            sold_out[:, firsts[period] : stops[period]] |= self.out[history.ids, period, None]
        sold_out &= ~np.isnan(panel.sales)
        if panel.sold_out is not None:
            sold_out |= panel.sold_out
        return replace(history, panel=replace(panel, sold_out=sold_out))
