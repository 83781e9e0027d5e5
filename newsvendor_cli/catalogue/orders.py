"""A catalogue's orders, chunk by chunk: each row by itself, or all together under their limits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.columns import RowNotes, blanked, gathered, item_notes
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.orderer import Lines, Orderer
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.catalogue.settlement import (
    Settlement,
    notes_on,
    refuse_if_out_of_reach,
    settle,
)
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.notes import Notes, noted
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.errors import InputError
from newsvendor_cli.workers import Pool

_ABOUT_OWN_ORDER = ("below_cost", "largest_seen")
"""Notes that no longer hold once the limits have moved a row."""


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
    settled: Settlement | None = None
    warnings: Sequence[str] = ()

    @property
    def overall_fill_rate(self) -> float | None:
        """The expected share of all demand that is met; None if no demand is expected."""
        wanted = np.isfinite(self.demand) & (self.demand > 0)
        served = np.nansum((self.demand * self.columns["fill_rate"])[wanted])
        return float(served / self.demand[wanted].sum()) if wanted.any() else None


@dataclass(frozen=True)
class _Remarks(PerItem):
    """What the whole order has to say about rows."""

    unanswered: Notes = ()
    notes: Notes = ()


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
    return placed


def _alone(task: Callable[[], Lines]) -> Placed:
    lines = task()
    return _finished(lines, lines.own, _Remarks())


def _together(chunks: Sequence[Lines], limits: Limits, pool: Pool) -> Placed:
    settled = settle(chunks, limits, pool)
    refuse_if_out_of_reach(settled, limits)
    remarks = _Remarks(settled.left_out, notes_on(settled, limits))
    placed = _joined(settled.rows.offers.map(_finished, settled.allocation.order, remarks))
    return placed._replace(settled=settled.detached())


def _finished(lines: Lines, order: Floats, remarks: _Remarks) -> Placed:
    count, unanswered = len(order), lines.unanswered + remarks.unanswered
    own_notes = tuple(
        note.only(order == lines.own) if note.code in _ABOUT_OWN_ORDER else note
        for note in lines.notes
    )
    notes = item_notes(unanswered, own_notes + remarks.notes, lines.cautions, count)
    blank = noted(unanswered, count)
    demand = np.where(blank, np.nan, lines.demand)
    return Placed(blanked(lines.columns(order), blank), RowNotes.of(notes, count), demand)


def _joined(parts: Iterable[Placed]) -> Placed:
    columns, notes, demand, *_ = zip(*parts, strict=True)
    return Placed(gathered(columns), RowNotes.joined(notes), np.concatenate(demand))
