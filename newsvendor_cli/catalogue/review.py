"""Which rows of an order need a look, ranked by the money at stake."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.columns import RowNotes
from newsvendor_cli.catalogue.orders import Placed
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import counted

ABOUT_THE_FILE = ("ends_in_zeros", "last_period_short")
"""Notes that are told once, as a warning."""
_UNRANKED = {
    *ABOUT_THE_FILE,
    "closed",
    "inferred_closure",
    "holiday",
    "reopens",
    "discontinued",
    "no_demand",
    "simulated",
    "free",
}
_UNRANKED |= {"fixed_order", "max_stock"}  # the buyer has already looked
_ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR = 10, 10
"""The list holds at most a tenth as many rows as there are items, or ten if that is more."""
_THIN = 5  # periods with a sale, under which evidence is thin
_LATELY = 26  # periods
_SEARCHED = 100  # rows


class Concern(NamedTuple):
    code: str
    units: Floats
    """At stake, by row."""
    reason: Callable[[int], str]


class Review:
    """A row's stake is its price times the most units that any one concern puts in doubt.

    `items` is each row's item in the panel, and `price` the money in one of its units.
    """

    def __init__(
        self,
        placed: Placed,
        panel: Panel,
        items: Ints,
        horizon: Floats,
        price: Floats,
        previous: Floats | None,
    ) -> None:
        self._placed, self._panel, self._items = placed, panel, items
        self._order = np.nan_to_num(placed.columns["order"])
        blank = np.isnan(placed.columns["order"])
        unmet = np.nan_to_num(placed.demand * (1 - placed.columns["fill_rate"]), posinf=0)
        if blank.any():
            sales = panel.sales[items[blank]]
            seen = np.count_nonzero(~np.isnan(sales), axis=1)
            unmet[blank] = np.nansum(sales, axis=1) / np.maximum(seen, 1) * horizon[blank]
        codes = [*dict.fromkeys(code for each in placed.notes.sets for code, _ in each)]
        # Of equal concerns the first is told, and running out is only as sure as the forecast.
        codes.sort(key=lambda code: code == "runs_out")
        self._concerns = [
            *(self._noted(placed.notes, code, unmet) for code in codes if code not in _UNRANKED),
            *self._thin(horizon),
            *([] if previous is None else [self._changed(previous)]),
        ]
        self._worst, units = np.zeros(len(items), np.int64), np.zeros(len(items))
        for place, concern in enumerate(self._concerns):
            self._worst[concern.units > units] = place
            units = np.maximum(units, concern.units)
        self.stake: Floats = units * price
        in_doubt = np.flatnonzero((self.stake > 0) | blank)
        room = max(len(panel) // _ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR)
        self.rows: Ints = in_doubt[np.argsort(-self.stake[in_doubt], kind="stable")[:room]]
        """Those that need a look, the most pressing first."""
        self.rank: Floats = np.full(len(items), np.nan)
        self.rank[self.rows] = np.arange(1, len(self.rows) + 1)

    def why(self, row: int) -> tuple[str, str]:
        """The code and the words of a listed row's chief concern."""
        if np.isnan(self._placed.columns["order"][row]):
            return next(iter(self._placed.notes.of_row(row).items()))
        concern = self._concerns[self._worst[row]]
        return concern.code, concern.reason(row)

    def _noted(self, notes: RowNotes, code: str, unmet: Floats) -> Concern:
        """A note puts in doubt the order and the demand that it leaves unmet, or a part of them."""
        rows, panel = np.flatnonzero(notes.having(code)), self._panel
        doubted, items = (self._order + unmet)[rows], self._items[rows]
        if code == "sold_out" and panel.sold_out is not None:
            lately = panel.sold_out[:, -_LATELY:]
            doubted *= lately[items].mean(axis=1)

            def reason(row: int) -> str:
                last = counted(lately.shape[1], panel.calendar.name)
                return f"sold out in {lately[self._items[row]].sum()} of the last {last}"
        else:

            def reason(row: int) -> str:
                return notes.of_row(row)[code]

        if code == "one_sale_dominates":
            sales = panel.sales[items]
            doubted *= np.nanmax(sales, axis=1) / np.nansum(sales, axis=1)
        elif code == "capped":
            doubted = unmet[rows]
        elif code in ("topped_up", "supplier_skipped") and self._placed.settled:
            doubted = np.abs(self._order - self._placed.settled.unbound)[rows]
        units = np.zeros(len(unmet))
        units[rows] = doubted
        return Concern(code, units, reason)

    def _thin(self, horizon: Floats) -> list[Concern]:
        """A mean from k sales is uncertain by about 1/√k of itself. What goes beyond the
        sales of the whole history is all in doubt."""
        sales, items, name = self._panel.sales, self._items, self._panel.calendar.name
        blocks = np.array_split(sales, len(sales) // 4096 + 1)  # so that no mask is large
        sums = [[(rows > 0).sum(axis=1), np.fmax(rows, 0).sum(axis=1)] for rows in blocks]
        sold, total = np.concatenate(sums, axis=1)[:, items]
        stretch = np.maximum(horizon / self._panel.periods, 1)
        return [
            Concern(
                "thin_evidence",
                (sold < _THIN) * self._order / np.sqrt(np.maximum(sold, 1)),
                lambda row: f"the order rests on {counted(int(sold[row]), name)} with a sale",
            ),
            Concern(
                "beyond_history",
                np.maximum(self._order - total * stretch, 0),
                lambda row: f"more than the {total[row]:,.10g} that it has sold in all",
            ),
        ]

    def first(self, count: int) -> Ints:
        """The most pressing rows, of which no more than half share a concern if that can be."""
        rows = self.rows[:_SEARCHED]
        kinds = self._worst[rows]
        earlier = np.tril(kinds[:, None] == kinds, -1).sum(axis=1)
        return rows[np.sort(np.argsort(earlier >= count / 2, kind="stable")[:count])]

    def _changed(self, previous: Floats) -> Concern:
        """An item's change is told on its first row."""
        items = self._items
        now = np.bincount(items, self._order)[items]
        before, first = previous[items], np.diff(items, prepend=-1) > 0

        def reason(row: int) -> str:
            if np.isnan(before[row]):
                return "it was not in the previous order"
            way = "up" if now[row] > before[row] else "down"
            return f"{way} from {before[row]:,.10g} in the previous order"

        change = np.abs(now - np.nan_to_num(before))
        return Concern("changed", change * (first & (change > 1e-9 * now)), reason)
