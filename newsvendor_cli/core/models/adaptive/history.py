"""A panel as the model reads it: scaled sales, the items to learn from, and their groups.

Throughout the model, n is the number of items, T that of past periods, and A that of coming ones.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.compiled import dense, inlined, kernel
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters
from newsvendor_cli.core.models.adaptive.sums import SMALL, Cells, single
from newsvendor_cli.core.panel import Driver, Panel

_STRAY_FRACTIONS = 0.05
"""An item is counted in whole units if no more than this share of its sales are fractions."""
_MOST_CELLS = 400_000
"""What items share is learnt from at most this many items × periods."""
_CELLS_AT_A_TIME = 1 << 17


@dataclass(frozen=True)
class History:
    """The sales of a panel, scaled to about 1, and what each period says about demand."""

    sales: Cells
    """Shape (n, T), in multiples of `scale`."""
    exposure: Cells
    """Shape (n, T): the share of each period that was seen. It is 0 for a blank, and for a period
    that sold out before anything was sold."""
    listed: Cells
    """The same, but 0 before the launch of an item that was evidently launched late."""
    censored: Mask | None
    """Shape (n, T): the periods in which demand was at least the sales."""
    scale: Floats
    """Each item's mean sale, in the file's units."""
    whole: Mask
    """The items that are counted in whole units."""

    @classmethod
    def of(cls, panel: Panel, params: HistoryParameters) -> Self:
        raw, censored = dense(panel.sales), None
        if panel.sold_out is not None and panel.sold_out.any():
            censored = dense(panel.sold_out, bool) & (raw > 0)
            raw = dense(np.where(panel.sold_out & ~censored, np.nan, raw))
        sales, exposure, listed = np.empty((3, *raw.shape), np.float32)
        scale, whole = np.empty(len(raw)), np.empty(len(raw), bool)
        covered, surprise = single(panel.exposure), float(params.launch_surprise)
        _read(raw, covered, surprise, sales, exposure, listed, scale, whole)
        return cls(sales, exposure, listed, censored, scale, whole)

    @property
    def periods(self) -> int:
        return self.sales.shape[1]

    @property
    def unit(self) -> Cells:
        """One whole unit in multiples of `scale`, or 0 for goods that are not counted."""
        return single(self.whole / self.scale)

    def evidence(self, factors: Cells) -> tuple[Cells, Cells]:
        """Return sales, and exposure times `factors`, in the periods when each item was listed."""
        exposure = self.listed * factors[:, : self.periods]
        return self.sales * (exposure > 0), exposure


@kernel
def _read(
    raw: Floats,
    covered: Cells,
    launch_surprise: float,
    sales: Cells,
    exposure: Cells,
    listed: Cells,
    scale: Floats,
    whole: Mask,
) -> None:
    """Fill in the last five arrays. `covered` is the share of each period that the file covers."""
    for item in range(len(raw)):
        row = raw[item]
        units, occasions, fractions, seen = 0.0, 0, 0, 0
        for t in range(len(row)):
            sale = row[t] if row[t] > 0 else 0.0
            units += sale
            occasions += sale > 0
            fractions += sale != np.floor(sale)
            seen += not math.isnan(row[t])
        scale[item] = mean_sale = units / occasions if occasions else 1.0
        whole[item] = fractions <= min(max(_STRAY_FRACTIONS * occasions, 1.0), occasions // 2)

        launch = _launch(row, float(occasions), float(seen), launch_surprise) if occasions else 0
        for t in range(len(row)):
            sales[item, t] = row[t] / mean_sale if row[t] > 0 else 0.0
        for t in range(len(row)):
            exposure[item, t] = listed[item, t] = covered[t] * (not math.isnan(row[t]))
        for t in range(launch):
            listed[item, t] = 0
        first = _begun_late(row, covered) if occasions > 1 else -1
        if first >= 0:
            sales[item, first] = exposure[item, first] = listed[item, first] = 0


@inlined
def _begun_late(row: Floats, covered: Cells) -> int:
    """Return the period of the first sale if the item, or the file, began late in it; else −1.

    It did if it has under half the sales of each of the next two, and chance does not explain that.
    """
    first = 0
    while not row[first] > 0:
        first += 1
    last = len(row) - 2  # the latest period has no say, so that more sales never lower a forecast
    later = min(row[first + 1], row[min(first + 2, last)]) if first < last else 0.0
    sale = row[first] / max(covered[first], 0.5)
    return first if 2 * sale < later and (later - sale) ** 2 > 9 * later else -1


@inlined
def _launch(row: Floats, occasions: float, seen: float, surprise: float) -> int:
    """Return the period of the first sale if the item was launched late, and otherwise 0.

    It was if its leading zeros are too many for its later pace, unless it has paused for as long
    since, as a seasonal item does.
    """
    first, zeros = 0, 0
    while not row[first] > 0:
        zeros += row[first] == 0
        first += 1
    if zeros * -math.log1p(-occasions / (seen - zeros + 1)) <= surprise:
        return 0
    pause = 0
    for t in range(first, len(row)):
        pause = 0 if row[t] > 0 else pause + 1
        if pause >= first:
            return 0
    return first


def recent(panel: Panel, params: HistoryParameters) -> Panel:
    """Return the periods that the model reads, without the single purchases, which it does not."""
    first = max(panel.periods - params.most_periods, 0)
    return replace(panel, purchases=None).span(first, panel.periods)


def values_of(driver: Driver, periods: int) -> Floats:
    """Return a driver's first so many values, with NaN beyond those that are known."""
    values = np.full((len(driver.values), periods), np.nan)
    values[:, : driver.values.shape[1]] = driver.values[:, :periods]
    return values


def representative(panel: Panel, params: HistoryParameters) -> Panel:
    """Return a systematic sample of the items, from the smallest seller to the largest.

    It is the same whatever the order of the rows.
    """
    size = min(len(panel), params.most_items, _MOST_CELLS // max(panel.periods, 1))
    places = (np.arange(size) + 0.5) * len(panel) / max(size, 1)
    return panel.rows(_by_content(panel)[places.astype(np.int64)])


def _by_content(panel: Panel) -> Ints:
    """Return the rows in order of their total sales, with a checksum of each to break the ties.

    The latest period only breaks the ties that are left, so one new sale hardly changes the sample.
    """
    salt = np.sqrt(np.arange(2, panel.periods + 1)) % 1
    totals, checksums, latest = np.empty((3, len(panel)))
    rows = _CELLS_AT_A_TIME // panel.periods
    for start in range(0, len(panel), rows):
        block = slice(start, start + rows)
        # A blank becomes a little below 0, so that it differs from a zero.
        cells = np.fmax(panel.sales[block], -SMALL, order="C", dtype=np.float64)
        totals[block] = cells[:, :-1].sum(axis=1)
        if panel.sold_out is not None:
            cells += np.pi * panel.sold_out[block]
        checksums[block] = (cells[:, :-1] * salt).sum(axis=1)
        latest[block] = cells[:, -1]
    return np.lexsort((latest, checksums, totals))


Kind = Literal["whole", "groups", "stores"]


class Grouping(NamedTuple):
    """A division of the items, by a column of a panel's `groups` or `stores`, or into one whole."""

    kind: Kind
    column: int
    codes: Ints
    """The groups that were learnt from, in ascending order."""

    def of(self, panel: Panel) -> Ints:
        """Return each item's place in `codes`, or −1."""
        if self.kind == "whole":
            return np.zeros(len(panel), np.int64)
        own = getattr(panel, self.kind)[:, self.column]
        place = np.searchsorted(self.codes, own).clip(0, len(self.codes) - 1)
        return np.where(self.codes[place] == own, place, -1)

    def sums(self, panel: Panel, values: Cells) -> Cells:
        """Add up a first axis of items by group. Each group must have some of the items."""
        if self.kind == "whole":
            return values.sum(axis=0, keepdims=True)
        group = self.of(panel)
        order = np.argsort(group, kind="stable")
        firsts = np.searchsorted(group[order], np.arange(len(self.codes)))
        return np.add.reduceat(values[order], firsts, axis=0)

    def to_items(self, panel: Panel, values: Cells) -> Cells:
        """Give each item its group's row, or zeros if it is in none. The whole keeps one row."""
        if self.kind == "whole":
            return values
        group = self.of(panel)
        return values[group] * (group >= 0)[:, None]


def groupings_of(panel: Panel, *kinds: Kind) -> list[Grouping]:
    """Return the whole catalogue and each column of these kinds that divides it, coarsest first."""
    found = [Grouping("whole", 0, np.zeros(1, np.int64))]
    for kind in kinds:
        columns = getattr(panel, kind)
        for column, own in enumerate(() if columns is None else columns.T):
            codes, members = np.unique(own[own >= 0], return_counts=True)
            if (members > 1).any() and members.max() < len(panel):
                found.append(Grouping(kind, column, codes))
    return sorted(found, key=lambda grouping: len(grouping.codes))
