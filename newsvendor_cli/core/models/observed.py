"""The sums that models take from a panel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged, anywhere
from newsvendor_cli.core.demand.batches import Split
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.models.timing import timed
from newsvendor_cli.core.notes import Note, Notes
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import HOW_TO_ADD

_TERMS_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Observed:
    """The time in which demand was seen in full; both arrays are 0 elsewhere, and read-only.

    That is each period that did not sell out, and the part before a stock-out whose time is known.
    """

    sales: Floats
    exposure: Floats
    complete: bool = False
    """Whether every exposure is 1, which saves passes over the cells."""

    @classmethod
    def of(cls, panel: Panel) -> "Observed":
        seen, exposure = ~np.isnan(panel.sales), panel.exposure
        if panel.sold_out is not None:
            seen &= ~panel.sold_out
        if panel.sold_out_at is not None:
            cut = timed(panel)
            seen, exposure = seen | cut, exposure * np.where(cut, panel.sold_out_at, 1)
        if seen.all() and (exposure == 1).all():
            return cls(panel.sales, np.broadcast_to(1.0, seen.shape), complete=True)
        return cls(np.where(seen, panel.sales, 0), np.where(seen, exposure, 0))

    @cached_property
    def units(self) -> Floats:
        return self.sales.sum(axis=1)

    @cached_property
    def time(self) -> Floats:
        return self.periods if self.complete else self.exposure.sum(axis=1)

    @cached_property
    def periods(self) -> Floats:
        if self.complete:
            return np.full(len(self.sales), float(self.sales.shape[1]))
        return np.count_nonzero(self.exposure, axis=1) * 1.0

    @cached_property
    def rate(self) -> Floats:
        return self.units / np.maximum(self.time, 1e-300)

    @cached_property
    def squares(self) -> Floats:
        """The sum of squared deviations from the rate, each scaled to a full period."""
        if self.complete:
            squares = ((self.sales - self.rate[:, None]) ** 2).sum(axis=1)
        else:
            deviations = self.sales - self.rate[:, None] * self.exposure
            squares = (deviations**2 / np.where(self.exposure > 0, self.exposure, 1)).sum(axis=1)
        return np.where(squares > 1e-26 * self.units**2, squares, 0)


class Tally:
    """Each item's distinct pairs of sales and exposure among some periods, and their counts.

    It is sufficient for any model whose periods are independent and alike.
    """

    def __init__(self, periods: Mask, sales: Floats, exposure: Floats) -> None:
        rows = np.nonzero(periods)[0]
        cells = np.array([np.broadcast_to(exposure, sales.shape)[periods], sales[periods], rows])
        # An item with no such period gets one pair that occurs 0 times.
        idle = np.flatnonzero(~anywhere(periods))
        cells = np.c_[cells, np.r_[np.ones((2, len(idle))), idle[None]]]
        cells = cells[:, np.lexsort(cells)]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=0))
        self._exposure, self._sales, owners = cells[:, firsts]
        self._counts = np.diff(firsts, append=cells.shape[1]) * ~np.isin(owners, idle)
        self._layout = Ragged(np.bincount(owners.astype(np.int64)))

    def sum(
        self, term: Callable[[Floats, Floats, Ints], Floats], items: Ints | None = None
    ) -> Floats:
        """Return Σ term(sales, exposure, place in `items`) over the periods of each of the `items`.

        These may repeat, and are all unless told. The term may have further axes in front.
        """
        items = np.arange(len(self._layout.lengths)) if items is None else items
        sums, size = [], max(_TERMS_AT_ONCE // self._layout.lengths.max(), 1)
        for start in range(0, len(items), size):
            layout, cells = self._layout.select(items[start : start + size])
            terms = term(self._sales[cells], self._exposure[cells], start + layout.owner)
            sums.append(np.add.reduceat(self._counts[cells] * terms, layout.starts, axis=-1))
        return np.concatenate(sums, axis=-1) if sums else np.zeros(0)


class OverTime:
    """A posterior's demand over any length of time. Each length is worked out once."""

    def __init__(self, demand: Callable[[Floats], Demand]) -> None:
        self._demand, self._found = demand, dict[bytes, Demand]()

    def __call__(self, length: Floats) -> Demand:
        if (key := length.tobytes()) not in self._found:
            self._found[key] = self._demand(length)
        return self._found[key]


def split_over_time(
    chosen: Mask, theirs: Callable[[Floats], Demand], rest: Callable[[Floats], Demand], time: Floats
) -> Demand:
    """Return demand over each item's `time`, where the `chosen` items have their own method."""
    return Split(chosen, theirs(time[chosen]), rest(time[~chosen]))


def censored(panel: Panel) -> Mask:
    """The periods that only bound demand: sold out at an unknown time, after selling something.

    Demand of at least 0 is no evidence at all.
    """
    if panel.sold_out is None:
        return np.zeros(panel.sales.shape, bool)
    return panel.sold_out & (panel.sales > 0) & ~timed(panel)


def unflagged(panel: Panel) -> Panel:
    """The panel as a method that knows nothing of stock-outs sees it."""
    return replace(panel, sold_out=None, sold_out_at=None)


def no_ceiling(panel: Panel, improper: Mask) -> Notes:
    """Why these items, with no period seen in full and no proper prior, have no answer."""
    sold_out = np.zeros(len(panel), bool) if panel.sold_out is None else panel.sold_out.any(axis=1)
    always = f"every period sold out, so the data put no ceiling on demand ({HOW_TO_ADD})"
    return Note("always_sold_out", always, improper & sold_out), unobserved(improper & ~sold_out)


def unobserved(items: Mask) -> Note:
    return Note("unobserved", "no period was observed, so this model has nothing to go on", items)


def fractional(seen: Observed) -> Note:
    text = "fractional sales, but this model counts whole units (use model normal or adaptive)"
    return Note("fractional_sales", text, anywhere(seen.sales != np.rint(seen.sales)))
