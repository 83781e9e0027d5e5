"""Which rows of an order need a look, ranked by the money at stake.

Each concern puts some units of a row in doubt. The row's stake is the most of those, times the
money in a unit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import LapsedOrders
from newsvendor_cli.catalogue.item_settings import first_known
from newsvendor_cli.catalogue.orders import OrderProblem, Placed
from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import counted

_UNRANKED = {
    *("closed", "inferred_closure", "holiday", "reopens", "no_demand", "simulated", "free"),
    *("ends_in_zeros", "last_period_short"),  # about the whole file, and so told as warnings
    # The buyer has already looked at these.
    *("not_due", "discontinued", "blocked", "fixed_order", "max_stock", "max_cover"),
}
_ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR = 10, 10
"""The list holds at most a tenth as many rows as there are items, or ten if that is more."""
_THIN = 5  # periods with a sale, under which evidence is thin
_LATELY = 26  # periods


class Concern(NamedTuple):
    code: str
    units: Floats
    """In doubt, by row."""
    reason: Callable[[int], str]
    urgency: int = 0
    """1 for a question that only the buyer can answer, which is always listed; 2 if it leads."""


def review(problem: OrderProblem, placed: Placed, items: Ints) -> tuple[pd.DataFrame, bool]:
    """Return `WholeOrder.review`, and whether its stakes are money. `items` has each row's item."""
    catalogue, terms, periods = problem.catalogue, problem.terms, problem.periods
    order, panel, money = placed.figures["order"], problem.forecasts.panel, problem.limits.cost
    if not terms.carries_over:  # what a leftover loses stands in for an unknown cost
        money = first_known(money, np.broadcast_to(terms.costs.unit_loss, len(catalogue))[items])
    known = money[~np.isnan(money)]
    horizon = np.ones(len(items)) if periods else problem.forecasts.horizon
    own_sales = ~terms.network.buys if terms.network else True
    concerns = [
        *_noted(placed, panel, items, horizon),
        *_thin(np.nan_to_num(order) * own_sales, panel, items, horizon),
        *_changed(np.nan_to_num(order), catalogue.previous, items),
        *_overdue(problem, items, catalogue.late, "and is taken to arrive now", urgency=1),
        *_overdue(problem, items, catalogue.lapsed, "and is not counted", urgency=2),
    ]
    chief, (units, urgency) = np.zeros(len(items), np.int64), np.zeros((2, len(items)))
    for place, concern in enumerate(concerns):
        own = concern.urgency * (concern.units > 0)
        graver = (own > urgency) | ((own == urgency) & (concern.units > units))
        chief[graver], units[graver], urgency[graver] = place, concern.units[graver], own[graver]

    stake = units * first_known(money, np.median(known) if known.size else 1)
    rows = np.flatnonzero((stake > 0) | (urgency > 0) | np.isnan(order))
    room = max(len(panel) // _ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR) + np.count_nonzero(urgency)
    rows = rows[np.lexsort((-stake[rows], -urgency[rows]))[:room]]
    rows = rows[np.lexsort((rows, -stake[rows], urgency[rows] < 2))]

    def why(row: int) -> tuple[str, str]:
        if np.isnan(order[row]) and not urgency[row]:
            return next(iter(placed.notes.of_row(row).items()))
        return concerns[chief[row]].code, concerns[chief[row]].reason(row)

    labels, reasons = catalogue.keys.iloc[items[rows]], [why(row) for row in rows.tolist()]
    if periods:
        dates = catalogue.timeline.dates(terms.start + periods.place[rows])
        labels = labels.assign(**{" date": dates.to_numpy()})
    columns = {
        "review": np.arange(1, len(rows) + 1),
        "item": joined_names(labels),
        "order": order[rows],
        "at_stake": stake[rows],
        "code": [code for code, _ in reasons],
        "reason": [reason for _, reason in reasons],
    }
    return pd.DataFrame(columns, index=rows), bool(known.size)


def _noted(placed: Placed, panel: Panel, items: Ints, horizon: Floats) -> list[Concern]:
    """A note puts in doubt the order and the demand that it leaves unmet, or a part of them."""
    figures, notes = placed.figures, placed.notes
    order, demand = np.nan_to_num(figures["order"]), figures["mean_demand"]
    unmet = np.nan_to_num(demand * (1 - figures["fill_rate"]), posinf=0)
    if (blank := np.isnan(figures["order"])).any():
        sales = panel.sales[items[blank]]
        seen = np.count_nonzero(~np.isnan(sales), axis=1)
        unmet[blank] = np.nansum(sales, axis=1) / np.maximum(seen, 1) * horizon[blank]
    lately = None if panel.sold_out is None else panel.sold_out[:, -_LATELY:]

    def concern(code: str) -> Concern:
        rows, units = np.flatnonzero(notes.having(code)), np.zeros(len(order))
        units[rows] = (order + unmet)[rows]
        if code == "sold_out" and lately is not None:
            units[rows] *= lately[items[rows]].mean(axis=1)
            last = counted(lately.shape[1], panel.calendar.name)
            return Concern(
                code,
                units,
                lambda row: f"sold out in {lately[items[row]].sum()} of the last {last}",
            )
        if code == "one_sale_dominates":
            sales = panel.sales[items[rows]]
            units[rows] *= np.nanmax(sales, axis=1) / np.nansum(sales, axis=1)
        elif code == "capped":
            units[rows] = unmet[rows]
        elif code == "stopped":
            units[rows] = np.nan_to_num(demand[rows], posinf=0) * placed.withheld[rows]
        elif code in ("topped_up", "supplier_skipped"):
            units[rows] = np.abs(order - placed.unbound)[rows]
        return Concern(code, units, lambda row: notes.of_row(row)[code], code == "stopped")

    codes = [*dict.fromkeys(code for each in notes.sets for code, _ in each)]
    # Of equal concerns the first is told, and running out is only as sure as the forecast.
    codes.sort(key=lambda code: code == "runs_out")
    return [concern(code) for code in codes if code not in _UNRANKED]


def _thin(order: Floats, panel: Panel, items: Ints, horizon: Floats) -> list[Concern]:
    """A mean from k sales is uncertain by about 1/√k of itself. What goes beyond the sales of the
    whole history is all in doubt."""
    blocks = np.array_split(panel.sales, len(panel) // 4096 + 1)  # so that no mask is large
    sums = [[(rows > 0).sum(axis=1), np.einsum("nt->n", np.fmax(rows, 0))] for rows in blocks]
    sold, total = np.concatenate(sums, axis=1)[:, items]
    stretch, name = np.maximum(horizon / panel.periods, 1), panel.calendar.name
    return [
        Concern(
            "thin_evidence",
            (sold < _THIN) * order / np.sqrt(np.maximum(sold, 1)),
            lambda row: f"the order rests on {counted(int(sold[row]), name)} with a sale",
        ),
        Concern(
            "beyond_history",
            np.maximum(order - total * stretch, 0),
            lambda row: f"more than the {total[row]:,.10g} that it has sold in all",
        ),
    ]


def _changed(order: Floats, previous: Floats | None, items: Ints) -> list[Concern]:
    """An item's change since the previous order is told on its first row."""
    if previous is None:
        return []
    now, before = np.bincount(items, order)[items], previous[items]

    def reason(row: int) -> str:
        if np.isnan(before[row]):
            return "it was not in the previous order"
        way = "up" if now[row] > before[row] else "down"
        return f"{way} from {before[row]:,.10g} in the previous order"

    change = np.abs(now - np.nan_to_num(before))
    first = np.diff(items, prepend=-1) > 0
    return [Concern("changed", change * (first & (change > 1e-9 * now)), reason)]


def _overdue(
    problem: OrderProblem, items: Ints, lines: LapsedOrders | None, fate: str, urgency: int
) -> list[Concern]:
    """A late order that is counted may not come, and one that was left out may come after all."""
    if lines is None:
        return []
    calendar, first = problem.catalogue.timeline.calendar, np.diff(items, prepend=-1) > 0

    def reason(row: int) -> str:
        units, due = lines.units[items[row]], calendar.label(int(lines.due[items[row]]))
        return f"an open order of {units:,.10g} is overdue since {due}, {fate}"

    return [Concern("overdue", lines.units[items] * first, reason, urgency)]
