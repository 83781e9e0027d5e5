"""Which periods and items a file of the user's own orders can fairly be scored on.

A period that the file does not reach is no period in which the buyer ordered nothing. To score it
as one would make every other policy look better than it is.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.errors import InputError, counted, listed, quoted
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.loop.rules import AsPlaced
from newsvendor_cli.sales.past_orders import OrderCoverage

_USUAL_GAP = 0.9
"""The quantile of the gaps between order dates that counts as the buyer's own rhythm."""
_MOST_NAMED = 5
_FAR_SHORT_IN_ALL, _FAR_SHORT_OF_ONE, _FEW_UNITS = 0.15, 0.5, 10
"""The shares of scored sales that the stock and orders may fail to cover, beyond a few units."""


@dataclass(frozen=True)
class OwnOrders:
    """The file speaks for the periods from `first` to `last`, both included.

    Those are its dates, and on either side as many periods as it commonly goes without an order,
    and any that follow in which nothing at all was sold.
    """

    catalogue: Catalogue
    coverage: OrderCoverage
    orders: Floats
    """By item and period of the history, with 0 where the file has no row."""
    dated: Ints
    """The periods in which it has a row."""
    quiet: int
    """How many periods in a row it commonly has none."""

    @classmethod
    def of(cls, catalogue: Catalogue, horizon: Floats, items: int) -> Self | None:
        """Return None without such a file. If it has one date, an order lasts for its `horizon`."""
        if catalogue.actual is None or catalogue.actual_coverage is None:
            return None
        dated = np.flatnonzero((~np.isnan(catalogue.actual)).any(axis=0))
        gaps = np.diff(dated) if len(dated) > 1 else horizon.min(keepdims=True)
        quiet = int(np.quantile(gaps, _USUAL_GAP, method="lower")) - 1
        orders = np.nan_to_num(catalogue.actual[:items])
        return cls(catalogue, catalogue.actual_coverage, orders, dated, quiet)

    @property
    def policy(self) -> AsPlaced:
        return AsPlaced(self.orders, name=ACTUAL)

    @property
    def listed(self) -> Mask:
        """The items of the history that the file has a row for, at any date."""
        return self.coverage.listed[: len(self.orders)]

    @property
    def first(self) -> int:
        earliest = self._period_of(self.coverage.first_day) - self.quiet
        return int(self._trading[self._trading < earliest].max(initial=-1)) + 1

    @property
    def last(self) -> int:
        latest = self._period_of(self.coverage.last_day) + self.quiet
        return int(self._trading[self._trading > latest].min(initial=self.orders.shape[1])) - 1

    @cached_property
    def _trading(self) -> Ints:
        """The periods in which anything sold."""
        return np.flatnonzero((self.catalogue.history.panel.sales > 0).any(axis=0))

    def of_whole_chains(self, network: Network) -> Self:
        """Keep the products for which the file has both the purchases and the transfers."""
        levels = (network.total(1.0 * self.listed, rows) for rows in (network.buys, ~network.buys))
        if not (listed := (np.minimum(*levels) > 0)[network.group]).any():
            raise InputError(
                f"--against: {self.coverage.source} needs both what {network.name} bought and what "
                "it sent to the stores, each under the key of the place that got it."
            )
        return replace(self, coverage=replace(self.coverage, listed=listed))

    def spans(self, starts: Ints, ends: Ints) -> Mask:
        """Say which of these runs of periods the file speaks for."""
        return (starts >= self.first) & (ends <= self.last + 1)

    def refuse_periods_beyond(self, first: int, last_order: int, end: int) -> None:
        """Stop if a replay of the periods `first` to `end` would take silence for orders of 0."""
        if self.first <= first and last_order <= self.last:
            return
        calendar, periods, fixes = self.catalogue.history.panel.calendar, end - first, []
        if last_order > self.last:
            end = self.dated[-1] + 1
            fixes.append(f"--until {calendar.label(int(calendar.starts(end)) - 1)}")
        if end - self.dated[0] < periods:
            fixes.append(f"--periods {max(end - self.dated[0], 1)}")
        dates = map(calendar.label, (self.coverage.first_day, self.coverage.last_day))
        raise InputError(
            f"--against: {self.coverage.source} has orders from {' to '.join(dates)}, but the "
            f"replay needs them from {self._date(first)} to {self._date(last_order)}. The other "
            f"periods would count as ordering nothing. Use {' and '.join(fixes)}, with the stock "
            "as it was then; or, if nothing was ordered, say so in a row with a quantity of 0."
        )

    def reconcile(self, entries: Entries, scored: Mask, backorders: Mask, first: int) -> None:
        """Clear the shortages from these orders' entries, since every recorded sale was made.

        Units that the stock and the orders do not account for are taken to have been there, as
        after an early delivery or a miscount. Where they are many, the files are refused.
        """
        scored = scored & self.listed[:, None]
        missing, sold = (each.sum(axis=1, where=scored) for each in (entries.short, entries.demand))
        # With backorders, only what was never delivered is missing.
        owed = np.maximum(-entries.closing[:, -1] - entries.short.sum(axis=1, where=~scored), 0)
        self._refuse_far_short(
            np.where(backorders, owed, missing),
            sold,
            f"and that --items has their stock and open orders as they were on {self._date(first)}",
        )
        entries.short[:], entries.enough[:] = 0, 1
        np.maximum(entries.lowest, 0, out=entries.lowest)

    def reconcile_windows(self, entries: Entries) -> None:
        """Do the same for single orders, which are raised to what sold. The `entries` are by aim,
        item and window, with 0 where they are not scored."""
        missing, sold = entries.short[0].sum(axis=1), entries.demand[0].sum(axis=1)
        self._refuse_far_short(missing, sold, "or use replay if stock was carried over")
        entries.enough[entries.short > 0] = 1
        np.add(entries.order, entries.short, out=entries.order)
        entries.short[:] = 0

    def _refuse_far_short(self, missing: Floats, sold: Floats, fix: str) -> None:
        far_short = missing > np.maximum(_FAR_SHORT_OF_ONE * sold, _FEW_UNITS)
        if missing.sum() > max(_FAR_SHORT_IN_ALL * sold.sum(), _FEW_UNITS):
            far_short = missing > _FAR_SHORT_IN_ALL * sold
        if (rows := np.flatnonzero(far_short)).size:
            rows, source = rows[np.argsort(-missing[rows], kind="stable")], self.coverage.source
            raise InputError(
                f"--against: the orders in {source} cannot have supplied "
                f"{missing[rows].sum():,.0f} of the {sold[rows].sum():,.0f} units sold of "
                f"{self._named(rows)}. Check that {source} has all their orders, in the units of "
                f"the sales, {fix}."
            )

    def warnings(self) -> list[str]:
        """Name the items that the file lacks, and those that the sales lack."""
        source, warnings = self.coverage.source, []
        if len(unlisted := np.flatnonzero(~self.listed)):
            warnings.append(
                f"{source} has no order for {counted(len(unlisted), 'item')}, so all the totals "
                f"leave {'it' if len(unlisted) == 1 else 'them'} out: "
                f"{self._named(unlisted)}. A row with a quantity of 0 brings an item in."
            )
        if unmatched := self.coverage.unmatched:
            warnings.append(
                f"{source} has orders for {counted(len(unmatched), 'code')} that the sales lack, "
                f"which count for nothing: {listed(map(quoted, unmatched))}."
            )
        return warnings

    def longest_silence(self, first: int, last: int) -> list[str]:
        """A hole in the file looks like a pause in ordering, so an unusual one is named."""
        edges = np.r_[first - 1, self.dated[(self.dated >= first) & (self.dated <= last)], last + 1]
        silences = np.diff(edges) - 1
        if silences.max() <= 2 * self.quiet + 1:
            return []
        calendar = self.catalogue.history.panel.calendar
        begins = self._date(edges[silences.argmax()] + 1)
        return [
            f"{self.coverage.source} has no order at all in the "
            f"{counted(int(silences.max()), calendar.name)} from {begins}. If orders are missing "
            "from it, the saving against it is too large."
        ]

    def _period_of(self, day: int) -> int:
        return int(np.floor(self.catalogue.history.panel.calendar.time_of(day) + 1e-9))

    def _date(self, period: int) -> str:
        calendar = self.catalogue.history.panel.calendar
        return calendar.label(int(calendar.starts(period)))

    def _named(self, rows: Ints) -> str:
        names = joined_names(self.catalogue.keys.iloc[rows[:_MOST_NAMED]])
        return listed(map(quoted, names), _MOST_NAMED, len(rows))
