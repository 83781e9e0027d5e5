"""A catalogue's sales, whatever file they came from, and the lines that say what was read."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.panel import Panel, Purchases
from newsvendor_cli.errors import counted
from newsvendor_cli.sales.timeline import Timeline, cut_both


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
    own: Timeline | None = None
    """The periods that the rows of the file are dated in."""
    only_sales: bool = False
    """Whether a period has a row only if something was sold."""

    def unobserved_until(self, today: int) -> "History":
        """Return the history up to the day before `today`, with blanks for the periods added.

        A last period that the sales cover in part keeps its exposure. So if no period is added,
        the panel ends less than one period before the history does.
        """
        panel = self.panel
        timeline = Timeline(panel.calendar, panel.calendar.first, today - 1)
        added = ((0, 0), (0, timeline.periods - panel.periods))
        flags, times = panel.sold_out, panel.sold_out_at
        panel = replace(
            panel,
            sales=np.pad(panel.sales, added, constant_values=np.nan),
            exposure=np.append(panel.exposure, timeline.exposure[panel.periods :]),
            sold_out=None if flags is None else np.pad(flags, added),
            sold_out_at=None if times is None else np.pad(times, added, constant_values=np.nan),
        )
        return replace(self, panel=panel, last=today - 1)


@dataclass
class ReadSummary:
    """What the reader has to say about a file, whichever part of it is replayed."""

    reading: str
    """The shape, and what each column was used for, in words."""
    rules: list[str]
    skipped: list[str]
    warnings: list[str]

    def lines(
        self, panel: Panel, timeline: Timeline, unmatched: Floats, *rules: str
    ) -> tuple[str, ...]:
        """`unmatched` has an entry per return: the units that found no earlier sale."""
        calendar = timeline.calendar
        extent = (
            f"{counted(len(panel), 'item')} over {counted(panel.periods, calendar.name)}, "
            f"{calendar.label(timeline.first)} to {calendar.label(timeline.last)}"
        )
        ends = {"first": panel.exposure[0], "last": panel.exposure[-1]}
        parts = [f"the {end} counts as {share:.2f}" for end, share in ends.items() if share < 1]
        extent += f" ({', '.join(parts[: panel.periods])})." if parts else "."
        events = [_returns(unmatched)] if len(unmatched) else []
        if self.skipped:
            events.append(f"Skipped: {', '.join(self.skipped)}.")
        lines = (self.reading, " ".join([extent, *rules, *self.rules]), " ".join(events))
        return tuple(line for line in lines if line)


def _returns(unmatched: Floats) -> str:
    text = f"{counted(len(unmatched), 'return')} set against earlier sales"
    if not unmatched.any():
        return f"{text}."
    return (
        f"{text}; {np.count_nonzero(unmatched):,} left unmatched, in whole or part "
        f"({counted(unmatched.sum(), 'unit')}), and ignored."
    )


@dataclass
class Sales(ABC):
    """A sales file, read once and replayed up to any period."""

    keys: pd.DataFrame
    own: Timeline
    """The periods that the file is dated in."""
    timeline: Timeline
    """The periods to plan in: the file's own, or longer ones."""
    summary: ReadSummary
    stock_outs: tuple[Mask, Timeline] | None = field(default=None, init=False)
    """From an in-stock file: whether each item was out of stock in each of that file's periods."""
    chosen: Mask | None = field(default=None, init=False)
    """The items to plan, unless all are."""

    def history(self, periods: int | None = None) -> History:
        """The first `periods` periods, or all of them.

        Later rows have no effect on the result: a later return cancels nothing, and an item that
        first appears later is absent.
        """
        history = self._history(*cut_both(self.own, self.timeline, periods))
        if self.stock_outs is not None:
            history = _with_stock_outs(history, *self.stock_outs)
        if self.chosen is None:
            return history
        rows = np.flatnonzero(self.chosen[history.ids])
        return replace(
            history,
            keys=history.keys.iloc[rows].reset_index(drop=True),
            ids=history.ids[rows],
            panel=history.panel.rows(rows),
            purchases=history.purchases and history.purchases.of_items(rows),
        )

    @abstractmethod
    def _history(self, own: Timeline, timeline: Timeline) -> History:
        """Return what this file alone shows of all its items, within these cut timelines."""


def _with_stock_outs(history: History, out: Mask, timeline: Timeline) -> History:
    """A period is sold out if the item was out of stock in any period that overlaps it."""
    panel, edges = history.panel, timeline.edges
    own = Timeline(panel.calendar, panel.calendar.first, history.last)
    sold_out = np.zeros(panel.sales.shape, dtype=bool)
    firsts = np.maximum(own.period_of(edges[:-1]), 0)
    stops = own.period_of(edges[1:] - 1) + 1
    for period in np.flatnonzero((stops > 0) & (edges[:-1] <= history.last)):
        sold_out[:, firsts[period] : stops[period]] |= out[history.ids, period, None]
    sold_out &= ~np.isnan(panel.sales)
    if panel.sold_out is not None:
        sold_out |= panel.sold_out
    return replace(history, panel=replace(panel, sold_out=sold_out))
