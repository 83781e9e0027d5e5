"""Which periods and items a file of the user's own orders can fairly be scored on."""

import numpy as np

from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import InputError, counted, listed, quoted
from newsvendor_cli.loop.run import Past

_USUAL_GAP = 0.9
"""The quantile of the gaps between order dates that counts as the buyer's own rhythm."""
_MOST_NAMED = 5
_FAR_SHORT_IN_ALL, _FAR_SHORT_OF_ONE, _FEW_UNITS = 0.15, 0.5, 10
"""The shares of scored sales that the stock and orders may fail to cover, beyond a few units."""


class OwnOrders:
    """A file of the user's orders, which speaks for the periods `first` to `last`, both included.

    Those are its dates, and on either side as many periods as it commonly goes without an order,
    and any that follow in which nothing at all was sold. If it has one date, an order lasts for
    the shortest horizon. To score any other period as one with no order would make every other
    policy look better than it is.
    """

    def __init__(self, past: Past, terms: ItemTerms) -> None:
        actual, coverage = past.catalogue.actual, past.catalogue.actual_coverage
        assert actual is not None
        assert coverage
        self._past, self._coverage, self.source = past, coverage, coverage.source
        self.orders = np.nan_to_num(actual[: past.items])
        """By item and period of the history, with 0 where the file has no row."""
        self.dated = np.flatnonzero((~np.isnan(actual)).any(axis=0))
        """The periods in which it has a row."""
        self.listed = coverage.listed[: past.items]
        """The items that it has a row for; with a warehouse, at both levels of their product."""
        if chain := terms.network:
            bought, sent = (chain.total(1.0 * self.listed, at) for at in (chain.buys, ~chain.buys))
            self.listed = (bought * sent > 0)[chain.group]
            if not self.listed.any():
                raise InputError(
                    f"--against: {self.source} needs both what {chain.name} bought and what it "
                    "sent to the stores, each under the key of the place that got it."
                )

        gaps = np.diff(self.dated) if len(self.dated) > 1 else terms.horizon.min(keepdims=True)
        self._quiet = int(np.quantile(gaps, _USUAL_GAP, method="lower")) - 1
        days, panel = (coverage.first_day, coverage.last_day), past.panel
        first, last = (np.floor(panel.calendar.time_of(day) + 1e-9) for day in days)
        trading = np.flatnonzero((panel.sales > 0).any(axis=0))
        self.first = int(trading[trading < first - self._quiet].max(initial=-1)) + 1
        self.last = int(trading[trading > last + self._quiet].min(initial=panel.periods)) - 1

    def refuse_periods_beyond(self, first: int, last: int) -> None:
        """Stop if a replay that orders from `first` to `last` would take silence for 0."""
        if self.first <= first and last <= self.last:
            return
        past, end, fixes = self._past, self._past.end, []
        calendar = past.panel.calendar
        if last > self.last:
            end = self.dated[-1] + 1
            fixes.append(f"--until {calendar.label(int(calendar.starts(end)) - 1)}")
        if end - self.dated[0] < past.end - first:
            fixes.append(f"--periods {max(end - self.dated[0], 1)}")
        dates = map(calendar.label, (self._coverage.first_day, self._coverage.last_day))
        raise InputError(
            f"--against: {self.source} has orders from {' to '.join(dates)}, but the "
            f"replay needs them from {past.date(first)} to {past.date(last)}. The other "
            f"periods would count as ordering nothing. Use {' and '.join(fixes)}, with the stock "
            "as it was then; or, if nothing was ordered, say so in a row with a quantity of 0."
        )

    def refuse_far_short(self, missing: Floats, sold: Floats, fix: str) -> None:
        """Stop if the stock and the orders leave many of the units `sold` unexplained, by item.

        Every recorded sale was made. So where few are `missing`, they are taken to have been there,
        as after an early delivery or a miscount.
        """
        far_short = missing > np.maximum(_FAR_SHORT_OF_ONE * sold, _FEW_UNITS)
        if missing.sum() > max(_FAR_SHORT_IN_ALL * sold.sum(), _FEW_UNITS):
            far_short = missing > _FAR_SHORT_IN_ALL * sold
        if (rows := np.flatnonzero(far_short)).size:
            rows = rows[np.argsort(-missing[rows], kind="stable")]
            raise InputError(
                f"--against: the orders in {self.source} cannot have supplied "
                f"{missing[rows].sum():,.0f} of the {sold[rows].sum():,.0f} units sold of "
                f"{self._named(rows)}. Check that {self.source} has all their orders, in the units "
                f"of the sales, {fix}."
            )

    def warnings(self) -> list[str]:
        """Name the items that the file lacks, and those that the sales lack."""
        warnings = []
        if len(unlisted := np.flatnonzero(~self.listed)):
            warnings.append(
                f"{self.source} has no order for {counted(len(unlisted), 'item')}, so all the "
                f"totals leave {'it' if len(unlisted) == 1 else 'them'} out: "
                f"{self._named(unlisted)}. A row with a quantity of 0 brings an item in."
            )
        if unmatched := self._coverage.unmatched:
            warnings.append(
                f"{self.source} has orders for {counted(len(unmatched), 'code')} that the sales "
                f"lack, which count for nothing: {listed(map(quoted, unmatched))}."
            )
        return warnings

    def longest_silence(self, first: int, last: int) -> list[str]:
        """A hole in the file looks like a pause in ordering, so an unusual one is named."""
        edges = np.r_[first - 1, self.dated[(self.dated >= first) & (self.dated <= last)], last + 1]
        silences = np.diff(edges) - 1
        if silences.max() <= 2 * self._quiet + 1:
            return []
        periods = counted(int(silences.max()), self._past.panel.calendar.name)
        return [
            f"{self.source} has no order at all in the {periods} from "
            f"{self._past.date(edges[silences.argmax()] + 1)}. If orders are missing from it, the "
            "saving against it is too large."
        ]

    def _named(self, rows: Ints) -> str:
        names = joined_names(self._past.catalogue.keys.iloc[rows[:_MOST_NAMED]])
        return listed(map(quoted, names), _MOST_NAMED, len(rows))
