"""Time counted in steps that end when deliveries come.

With a lead time of 1.4 periods, deliveries come 0.4 of the way through a period. The first step
then lasts 0.4 periods and each later one a whole period, so that the lead time is two steps. The
model gives the demand of each step, and no period's demand has to be split by guesswork. With a
whole lead time, the steps are the periods.
"""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.stock import Stock


@dataclass(frozen=True)
class DeliveryClock(PerItem):
    lead_time: Floats

    @property
    def lead_steps(self) -> Ints:
        return np.ceil(self.lead_time).astype(np.int64)

    @property
    def first_step(self) -> Floats:
        """The length of the first step, in periods."""
        return self.lead_time - self.lead_steps + 1

    def in_steps(self, periods: Floats) -> Floats:
        """Convert times from now, which are by item and then by anything else."""
        first = self.first_step[:, None]
        return np.where(periods < first, periods / first, periods + 1 - first).round(6)

    def in_periods(self, steps: Floats) -> Floats:
        """Convert each item's time from now."""
        return steps - np.minimum(steps, 1) * (1 - self.first_step)

    def demand(self, coming: ComingDemand) -> ComingDemand:
        """Return the same forecast, with its windows in steps."""
        if (self.first_step == 1).all():
            return coming

        def window(start: Floats, length: Floats) -> Demand:
            begins = self.in_periods(start)
            return coming.over(self.in_periods(start + length) - begins, begins)

        return ComingDemand(window)

    def stock(self, stock: Stock) -> Stock:
        """Return the same stock, with its dates in steps. It must have an entry for each item.

        What expires does so at the end of the nearest step.
        """
        if (self.first_step == 1).all():
            return stock
        due = stock.due
        share = 0 * due if stock.wait is None else stock.wait / np.where(due > 0, due, 1)
        arrivals = self.in_steps(np.arange(due.shape[1]) + share)
        moved = replace(stock, due=np.zeros((len(due), 1)), wait=None)
        for period in np.flatnonzero(due.any(axis=0)):
            moved = moved.with_order(due[:, period], arrivals[:, period] * (due[:, period] > 0))
        if stock.expiring is None:
            return moved
        as_dated = np.pad(stock.expiring, ((0, 0), (0, 1)), mode="edge")
        a_step_later = np.pad(stock.expiring, ((0, 0), (1, 0)))
        expiring = np.where(self.first_step[:, None] <= 0.5, a_step_later, as_dated)
        return replace(moved, expiring=expiring)
