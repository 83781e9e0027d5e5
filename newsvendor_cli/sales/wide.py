"""Sales that came as a table of items by periods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.sales.history import History, ReadSummary
from newsvendor_cli.sales.returns import Cancellations, cancellations
from newsvendor_cli.sales.timeline import Timeline, coarsened, cut_both


@dataclass(frozen=True)
class WideSales:
    """Every item is known from the start. A negative cell is a return."""

    keys: pd.DataFrame
    cells: Floats
    """Items by the periods of `own`; NaN where not observed."""
    own: Timeline
    timeline: Timeline
    """The periods to plan in: the table's own, or longer ones."""
    summary: ReadSummary

    def history(self, periods: int | None = None) -> History:
        own, timeline = cut_both(self.own, self.timeline, periods)
        sales, unmatched, (items, matched) = self.cells, np.empty(0), self._returns
        if len(items):
            made = np.tile(np.arange(sales.shape[1]) < own.periods, len(items))
            sales, (net, unmatched) = sales.copy(), matched.net(sales[items].ravel(), made)
            sales[items] = net.reshape(len(items), -1)
        panel = Panel(sales[:, : own.periods], own.exposure, None, own.calendar)
        panel, ids = coarsened(panel, own, timeline), np.arange(len(self.keys))
        lines, warnings = self.summary.lines(panel, timeline, unmatched), self.summary.warnings
        return History(self.keys, ids, panel, timeline.last, None, lines, warnings, own)

    @cached_property
    def _returns(self) -> tuple[Ints, Cancellations]:
        """The items that have returns, and the matching among their cells, row after row."""
        items = np.flatnonzero((self.cells < 0).any(axis=1))
        row, period = np.divmod(np.arange(len(items) * self.cells.shape[1]), self.cells.shape[1])
        return items, cancellations(row, period, self.cells[items].ravel())
