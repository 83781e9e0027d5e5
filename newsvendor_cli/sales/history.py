"""Sales as they came, in rows or as items by periods, and their history up to any cut-off."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.panel import Panel, Purchases
from newsvendor_cli.errors import counted
from newsvendor_cli.sales.returns import Cancellations, cancellations
from newsvendor_cli.sales.timeline import Timeline

_RULES = {
    "zero": "A period with no row is zero (--missing-rows unobserved changes that).",
    "unobserved": "A period with no row is not observed.",
    "spans": "The table writes its zeros out, so periods before an item's first row and after "
    "its last are not observed (--missing-rows zero changes that).",
}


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
    purchases: Purchases | None
    """Only from a transaction log."""
    summary: tuple[str, ...]
    """Two or three lines that say what was read, by which rules, and what was skipped."""
    warnings: tuple[str, ...]
    own: Timeline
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
        returns = f"{counted(len(unmatched), 'return')} set against earlier sales"
        if unmatched.any():
            count, units = np.count_nonzero(unmatched), counted(unmatched.sum(), "unit")
            returns += f"; {count:,} left unmatched, in whole or part ({units}), and ignored"
        events = [f"{returns}."] if len(unmatched) else []
        if self.skipped:
            events.append(f"Skipped: {', '.join(self.skipped)}.")
        lines = (self.reading, " ".join([extent, *rules, *self.rules]), " ".join(events))
        return tuple(line for line in lines if line)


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
        own, timeline = self.own, self.timeline
        if periods is not None and periods < timeline.periods:
            last = timeline.cut(periods).last
            own = own.cut(max(1, int(own.period_of(last + 1))))  # without a week that straddles it
            timeline = replace(timeline, last=min(last, own.last))
        history = self._history(own, timeline)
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


class Regularity:
    """How nearly each item has one row per period with no gaps, counted up to every period.

    That shows whether a table writes its zeros out, and so what a period with no row means.
    Two successive rows of an item are a link. It is sound if they are one period apart.
    """

    def __init__(
        self, item: Ints, period: NDArray[np.integer], quantity: Floats, periods: int
    ) -> None:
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

    @property
    def has_gaps(self) -> bool:
        """Whether items often lack a row while others have one."""
        links = self._links[-1] - self._repeats[-1]
        return bool(links - self._sound_when_open[-1] > links / 50)

    def repeats_cells(self, periods: int) -> bool:
        """Whether an item has several rows in a period, more often than by accident."""
        return bool(self._repeats[periods - 1] > max(1, self._rows[periods - 1] / 100))


class SaleRows(NamedTuple):
    item: Ints
    """The row of the keys."""
    period: NDArray[np.integer]
    """Among those that the rows are dated in."""
    quantity: Floats
    """Negative for a return, NaN for a blank."""
    sold_out: Mask | None = None
    sold_out_at: Floats | None = None
    """The share of its own period that had passed by then; NaN where that is not known."""


@dataclass
class LongSales(Sales):
    rows: SaleRows
    moments: Ints
    """Each row's, in seconds, on the scale of the calendar's days."""
    is_log: bool
    """Whether a row is a single sale, and not all that an item sold in a period."""
    of_transactions: bool
    """Whether times of day or order numbers show that there is a row only where there is a sale."""
    missing_rows: str | None
    """`zero` or `unobserved`. None is zero, but outside the spans of a table that writes zeros."""

    def _history(self, own: Timeline, timeline: Timeline) -> History:
        is_log, rule = self.is_log, self.missing_rows or "zero"
        if not (self.missing_rows or is_log) and self._regularity.writes_zeros(own.periods):
            rule = "spans"
        only_sales = rule == "zero" and (self.of_transactions or self._regularity.has_gaps)
        rows, unmatched, kept = self.rows, np.empty(0), self.rows.period < own.periods
        if len(self._cancellations.returns):
            net, unmatched = self._cancellations.net(rows.quantity, kept)
            rows = rows._replace(quantity=net)
        if own != self.own:
            rows = SaleRows._make(None if each is None else each[kept] for each in rows)
        present = np.bincount(rows.item, minlength=len(self.keys)) > 0
        if len(ids := np.flatnonzero(present)) < len(present):
            rows = rows._replace(item=(np.cumsum(present) - 1)[rows.item])

        # Where nothing is unobserved, or in a log, the rows go straight into the longer periods.
        is_full = rule == "zero" and own.calendar.unit == "day"
        is_plain = is_log or (is_full and not np.isnan(self.rows.quantity).any())
        planned = rows
        if is_plain and timeline != own:
            planned = rows._replace(period=timeline.period_of(own.edges[:-1])[rows.period])
        if is_plain and rows.sold_out_at is None:
            panel = _panel(planned, len(ids), timeline, rule)
        else:
            panel = _coarsened(_panel(rows, len(ids), own, rule), own, timeline)
        purchases = None
        if is_log:
            sold = rows.quantity > 0
            item, period = (
                each[sold].astype(int, copy=False) for each in (rows.item, planned.period)
            )
            purchases = Purchases(item, period, rows.quantity[sold])
        lines = self.summary.lines(panel, timeline, unmatched, _RULES[rule])
        keys = self.keys if present.all() else self.keys.iloc[ids].reset_index(drop=True)
        warnings = tuple(self.summary.warnings)
        return History(keys, ids, panel, timeline.last, purchases, lines, warnings, own, only_sales)

    @cached_property
    def _regularity(self) -> Regularity:
        return Regularity(self.rows.item, self.rows.period, self.rows.quantity, self.own.periods)

    @cached_property
    def _cancellations(self) -> Cancellations:
        return cancellations(self.rows.item, self.moments, self.rows.quantity)


def _panel(rows: SaleRows, items: int, timeline: Timeline, rule: str) -> Panel:
    """Sum rows by item and period. A cell with only blank rows is not observed."""
    shape = (items, timeline.periods)
    cell = rows.item.astype(np.int64) * shape[1] + rows.period
    blank = np.isnan(rows.quantity)
    units = np.where(blank, 0, rows.quantity) if blank.any() else rows.quantity
    sales = np.bincount(cell, units, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)
    if not np.array_equal(units, np.rint(units)):
        # Sums of fractions must not depend on the order of the rows.
        sales.round(9, out=sales)
    if blank.any():
        sales[_marked(cell[blank], shape) & ~_marked(cell[~blank], shape)] = np.nan
    if rule != "zero":
        covered = _marked(cell, shape)
        if rule == "spans":
            begun = np.logical_or.accumulate(covered, axis=1)
            covered = begun & np.logical_or.accumulate(covered[:, ::-1], axis=1)[:, ::-1]
        sales[~covered] = np.nan
    sold_out = None
    if rows.sold_out is not None:
        sold_out = _marked(cell[rows.sold_out], shape) & ~np.isnan(sales)
    times = None
    if rows.sold_out_at is not None:
        times = np.full(shape, np.nan)
        np.fmax.at(times.ravel(), cell, rows.sold_out_at)  # where rows differ, the latest counts
    return Panel(sales, timeline.exposure, sold_out, timeline.calendar, sold_out_at=times)


def _marked(cells: Ints, shape: tuple[int, int]) -> Mask:
    marks = np.zeros(shape, dtype=bool)
    marks.ravel()[cells] = True
    return marks


@dataclass
class WideSales(Sales):
    """Every item is known from the start. A negative cell is a return."""

    cells: Floats
    """Items by the periods of `own`; NaN where not observed."""

    def _history(self, own: Timeline, timeline: Timeline) -> History:
        sales, unmatched, (items, matched) = self.cells, np.empty(0), self._returns
        if len(items):
            made = np.tile(np.arange(sales.shape[1]) < own.periods, len(items))
            sales, (net, unmatched) = sales.copy(), matched.net(sales[items].ravel(), made)
            sales[items] = net.reshape(len(items), -1)
        panel = Panel(sales[:, : own.periods], own.exposure, None, own.calendar)
        panel, ids = _coarsened(panel, own, timeline), np.arange(len(self.keys))
        lines, warnings = self.summary.lines(panel, timeline, unmatched), (*self.summary.warnings,)
        return History(self.keys, ids, panel, timeline.last, None, lines, warnings, own)

    @cached_property
    def _returns(self) -> tuple[Ints, Cancellations]:
        """The items that have returns, and the matching among their cells, row after row."""
        items = np.flatnonzero((self.cells < 0).any(axis=1))
        row, period = np.divmod(np.arange(len(items) * self.cells.shape[1]), self.cells.shape[1])
        return items, cancellations(row, period, self.cells[items].ravel())


def _coarsened(panel: Panel, fine: Timeline, coarse: Timeline) -> Panel:
    """A week that straddles two months is shared between them by its days.

    A period observed for at least half of its days is scaled up to all of them; one observed for
    less is not observed, unless the item has no better. It is sold out if any part of it was. If
    each such part has a time, the period's is the share of its observed time that had stock.
    """
    if fine == coarse:
        return panel
    edges, lengths = fine.edges, np.diff(fine.edges)
    sales, seen = np.empty((2, len(panel), coarse.periods))
    sold_out = None if panel.sold_out is None else np.zeros(sales.shape, dtype=bool)
    times = None if panel.sold_out_at is None else np.full(sales.shape, np.nan)
    bounds = np.clip(coarse.edges, fine.first, fine.last + 1).tolist()
    for period, (start, stop) in enumerate(pairwise(bounds)):
        parts = slice(int(fine.period_of(start)), int(fine.period_of(stop - 1)) + 1)
        days = np.diff(np.clip(edges, start, stop))[parts]
        known = panel.sales[:, parts]
        observed = (~np.isnan(known) * days).sum(axis=1)
        total = (np.nan_to_num(known) * (days / lengths[parts])).sum(axis=1)
        seen[:, period] = observed / (stop - start)
        sales[:, period] = total * ((stop - start) / np.maximum(observed, 1))
        if sold_out is not None and panel.sold_out is not None:
            sold_out[:, period] = panel.sold_out[:, parts].any(axis=1)
            if times is not None and panel.sold_out_at is not None:
                empty = np.where(panel.sold_out[:, parts], 1 - panel.sold_out_at[:, parts], 0)
                stocked = 1 - (empty * days).sum(axis=1) / np.maximum(observed, 1)
                times[:, period] = np.where(sold_out[:, period], stocked, np.nan)
    whole = ~(panel.sales % 1 > 0).any(axis=1)  # such units stay whole, and keep their sum
    sales[whole] = np.diff(np.rint(sales[whole].cumsum(axis=1)), prepend=0)
    unseen = (seen < np.minimum(seen.max(axis=1, keepdims=True), 0.5)) | (seen == 0)
    for table, blank in ((sales, np.nan), (sold_out, False), (times, np.nan)):
        if table is not None:
            table[unseen] = blank
    return Panel(sales, coarse.exposure, sold_out, coarse.calendar, sold_out_at=times)
