"""A catalogue's orders, chunk by chunk: each row by itself, or all together under their limits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.bounds import BoundedLines
from newsvendor_cli.catalogue.columns import RowNotes, blanked, gathered, item_notes
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.lines import Margin
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.catalogue.settlement import (
    Settlement,
    notes_on,
    refuse_if_out_of_reach,
    settle,
)
from newsvendor_cli.core.allocation import curve
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.notes import Notes, noted, overdue
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.workers import Pool

_HOW_TO_LIFT = "a larger --max-multiple raises it, and inf lifts it."


class OrderInputs(NamedTuple):
    """All that `plan` or `reorder` orders from."""

    catalogue: Catalogue
    settings: ItemSettings
    orderer: Orderer
    forecasts: Forecasts
    limits: Limits
    warnings: Sequence[str]
    """About the files and the settings."""


class Placed(NamedTuple):
    """The orders of some rows, with their figures."""

    columns: dict[str, Any]
    """Blank where a row has no answer."""
    notes: RowNotes
    demand: Floats
    """The expected demand that each order is for."""
    cover: Floats
    """The periods that each row's stock lasts, where the order's own forecast tells; else NaN."""
    settled: Settlement | None = None
    warnings: Sequence[str] = ()

    @property
    def overall_fill_rate(self) -> float | None:
        """The expected share of all demand that is met; None if no demand is expected."""
        return _share_met(self.demand, self.columns["fill_rate"])


@dataclass(frozen=True)
class _Remarks(PerItem):
    """What the whole order has to say about rows."""

    unanswered: Notes = ()
    notes: Notes = ()
    margin: Margin | None = None


def place(inputs: OrderInputs, pool: Pool) -> Placed:
    """Order for every row. Chunks are held in memory only if something ties them together."""
    forecasts, orderer, limits = inputs.forecasts, inputs.orderer, inputs.limits
    if forecasts.periods:
        assert isinstance(orderer, SingleOrder)
        orderer = orderer.by_period(forecasts.periods, forecasts.start)
    tasks = forecasts.tasks(lambda rows: orderer.rows(rows).lines)
    count = len(forecasts.chunks)
    if limits.binding:
        placed = _together(list(pool.run(tasks, count, "Forecasting")), limits, pool)
    else:
        placed = _joined(pool.run((partial(_alone, task) for task in tasks), count, "Planning"))
    if np.isnan(placed.columns["order"]).all():
        _, reason = placed.notes.sets[np.bincount(placed.notes.which).argmax()][0]
        raise InputError(f"No item can be given an order: {reason.removeprefix('no order: ')}.")
    placed = placed._replace(warnings=_targets_out_of_reach(placed, orderer, limits))
    return _with_overdue_noted(placed, inputs)


def _with_overdue_noted(placed: Placed, inputs: OrderInputs) -> Placed:
    """Note an overdue open order on its item's row, or on the first of its rows by period."""
    late, periods = inputs.catalogue.overdue, inputs.forecasts.periods
    if late is None or not late.any():
        return placed
    rows = late[periods.owner] & (periods.place == 0) if periods else late
    return placed._replace(notes=placed.notes.with_note(overdue(rows)))


def _targets_out_of_reach(placed: Placed, orderer: Orderer, limits: Limits) -> list[str]:
    """Where the ceiling or the buyer's bounds keep a target from being met, say what to expect."""
    capped = placed.notes.having("capped")
    lift = f"The ceiling holds {counted(int(capped.sum()), 'order')} down; {_HOW_TO_LIFT}"
    if placed.settled and placed.settled.forgone:
        return [
            f"An overall_fill_rate of {limits.fill_rate:g} is out of reach, so expect "
            f"{placed.overall_fill_rate:.1%} of demand to be met. "
            + _further_points(placed.settled, limits)
            + (lift if capped.any() else "Raise max_stock or fixed_order to meet more.")
        ]
    missed = capped & orderer.costs.floor
    if not missed.any():
        return []
    share = _share_met(placed.demand[missed], placed.columns["fill_rate"][missed])
    count = int(missed.sum())
    their = "its" if count == 1 else "their"
    expect = "" if share is None else f", which should meet {share:.1%} of {their} demand"
    return [
        f"The ceiling keeps {counted(count, 'order')} below {their} target{expect}; {_HOW_TO_LIFT}"
    ]


def _further_points(settled: Settlement, limits: Limits) -> str:
    """Say what each further point of an overall fill rate would take, up to the most there is."""
    assert settled.forgone
    rows, weight, forgone = settled.rows, np.nan_to_num(limits.weight), settled.forgone
    chosen = curve.point(rows, weight, settled.allocation.order)
    if forgone.spend <= chosen.spend:
        return ""
    spend, _, fill_rate = np.transpose(curve.frontier(rows, settled.problem, weight, forgone.spend))
    points = np.arange(np.floor(100 * chosen.fill_rate) + 1, 100 * forgone.fill_rate) / 100
    steps = [
        f"{point:.0%} would take about {np.interp(point, fill_rate, spend):,.0f}, "
        for point in points
    ]
    return (
        f"This order takes {chosen.spend:,.2f}, and stops where one more point would cost more "
        f"than all the expected demand does: {''.join(steps)}{'and ' * bool(steps)}the most, "
        f"{forgone.fill_rate:.2%}, would take {forgone.spend:,.2f}. "
    )


def _share_met(demand: Floats, fill_rate: Floats) -> float | None:
    wanted = np.isfinite(demand) & (demand > 0)
    served = np.nansum((demand * fill_rate)[wanted])
    return float(served / demand[wanted].sum()) if wanted.any() else None


def _alone(task: Callable[[], BoundedLines]) -> Placed:
    lines = task()
    return _finished(lines, lines.own, _Remarks())


def _together(chunks: Sequence[BoundedLines], limits: Limits, pool: Pool) -> Placed:
    settled = settle(chunks, limits, pool)
    margin = settled.margin if limits.shared else None
    remarks = _Remarks(settled.left_out, notes_on(settled, limits), margin)
    placed = _joined(settled.rows.offers.map(_finished, settled.allocation.order, remarks))
    refuse_if_out_of_reach(settled, limits, bounded=not all(chunk.is_free for chunk in chunks))
    return placed._replace(settled=settled.detached())


def _finished(lines: BoundedLines, order: Floats, remarks: _Remarks) -> Placed:
    count, unanswered = len(order), lines.unanswered + remarks.unanswered
    own_notes = lines.notes_at(order, remarks.margin)
    notes = item_notes(unanswered, own_notes + remarks.notes, lines.cautions, count)
    blank = noted(unanswered, count)
    demand = np.where(blank | lines.withheld, np.nan, lines.demand)
    columns = blanked(lines.columns(order, remarks.margin), blank)
    return Placed(columns, RowNotes.of(notes, count), demand, lines.cover())


def _joined(parts: Iterable[Placed]) -> Placed:
    columns, notes, demand, cover, *_ = zip(*parts, strict=True)
    return Placed(
        gathered(columns), RowNotes.joined(notes), np.concatenate(demand), np.concatenate(cover)
    )
