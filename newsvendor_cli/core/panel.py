"""Sales per item and period: the evidence of every model that is learnt from sales."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.calendar import Calendar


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


OPEN = "open"
"""The driver that is 0 where there is no demand, and nothing to learn."""


@dataclass(frozen=True)
class Driver:
    """Something that moves demand and is known ahead, such as a price or a promotion."""

    name: str
    values: Floats
    """A row for each item or one for all, by past and then coming periods; NaN if missing."""
    categories: tuple[str, ...] = ()
    """For a text driver: its values are places in this."""

    def rows(self, index: slice | Ints | Mask) -> "Driver":
        return self if len(self.values) == 1 else replace(self, values=self.values[index])


class Holiday(NamedTuple):
    """A day that comes round under one name, though perhaps not on one date."""

    name: str
    days: Ints
    """Past and coming, in days since 1970-01-01."""
    public: bool = True
    """Public holidays are taken to be alike. Any other is judged by its own earlier days alone."""


@dataclass(frozen=True)
class Panel:
    """Items down, periods across, oldest first. One item is a panel of one row."""

    sales: Floats
    """Units sold, never negative; NaN where the period was not observed."""
    exposure: Floats
    """The share of each period that the history covers: 1, but for a part first or last one."""
    sold_out: Mask | None = None
    """Where demand was at least the sales. Never set on an unobserved cell."""
    calendar: Calendar = field(default_factory=Calendar)
    purchases: Purchases | None = None
    """The rows of the log behind the sales, for the one model that needs them."""
    drivers: tuple[Driver, ...] = ()
    holidays: tuple[Holiday, ...] = ()
    groups: Ints | None = None
    """A column for each way in which items are alike, of codes over the catalogue; -1 for none."""
    stores: Ints | None = None
    """Where the key has several parts, the codes of each."""
    prior_mean: Floats | None = None
    """The planner's own guess at demand in a period; NaN for an item with none."""
    prior_sd: Floats | None = None
    uplift: Floats | None = None
    """The planner's factor on coming demand; 0 for an item that is discontinued."""
    like: "Panel | None" = None
    """Row for row, the history of the item that each is like; all NaN where there is none."""
    sold_out_at: Floats | None = None
    """For a sold-out cell, the share of its exposure that had passed by then; NaN if unknown."""

    def __len__(self) -> int:
        return len(self.sales)

    @property
    def periods(self) -> int:
        return self.sales.shape[1]

    def rows(self, index: slice | Ints | Mask) -> "Panel":
        """Some of the items."""
        by_item = ("sales", "sold_out", "groups", "stores", "prior_mean", "prior_sd", "uplift")
        arrays = {name: getattr(self, name) for name in (*by_item, "sold_out_at")}
        return replace(
            self,
            **{name: array[index] for name, array in arrays.items() if array is not None},
            purchases=self.purchases and self.purchases.of_items(np.arange(len(self))[index]),
            drivers=tuple(driver.rows(index) for driver in self.drivers),
            like=None if self.like is None else self.like.rows(index),
        )

    def span(self, start: int, stop: int) -> "Panel":
        """Periods `start` to `stop - 1`, counted from 0. Drivers stay known beyond them."""
        return replace(
            self,
            sales=self.sales[:, start:stop],
            exposure=self.exposure[start:stop],
            sold_out=None if self.sold_out is None else self.sold_out[:, start:stop],
            sold_out_at=None if self.sold_out_at is None else self.sold_out_at[:, start:stop],
            calendar=self.calendar.shifted(start),
            purchases=self.purchases and self.purchases.during(start, stop),
            drivers=tuple(replace(each, values=each.values[:, start:]) for each in self.drivers),
            like=None if self.like is None else self.like.span(start, stop),
        )
