"""A catalogue's orders: each row by itself, or together under a limit and suppliers' minimums."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from newsvendor_cli.catalogue.columns import Columns, RowNotes, blanked, gathered, item_notes
from newsvendor_cli.core.allocation.offer import Offer, Offers
from newsvendor_cli.core.allocation.problem import FREE_LEVEL, Problem, Rows, Suppliers
from newsvendor_cli.core.allocation.search import Allocation, allocate
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Note, Notes, noted
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.workers import Pool

_ABOUT_OWN_ORDER = ("below_cost", "largest_seen")
_STARVED = 0.5  # of its demand unmet


class Lines(Offer, Protocol):
    """A chunk of an order table, before its orders are settled."""

    @property
    def unanswered(self) -> Notes: ...

    @property
    def notes(self) -> Notes: ...

    @property
    def cautions(self) -> Notes: ...

    def columns(self, order: Floats) -> Columns:
        """The figures of these orders, with `order` and `fill_rate` among them.

        A column called `note` or `order_value` only holds the place of that one.
        """


@dataclass(frozen=True)
class Limits:
    """What ties the rows together. Arrays have an entry per row."""

    cost: Floats
    """NaN where it is not known."""
    weight: Floats
    """What a unit takes of the budget: its cost, or its entry in the budget column."""
    discontinued: Mask
    suppliers: Suppliers
    budget: float | None = None
    fill_rate: float | None = None

    @property
    def shared(self) -> bool:
        return self.budget is not None or self.fill_rate is not None

    @property
    def binding(self) -> bool:
        return self.shared or bool(self.suppliers.minimum.any())


class Settled(NamedTuple):
    """How a whole order was reached."""

    rows: Rows
    problem: Problem
    allocation: Allocation
    unbound: Floats
    """Each row's order but for its supplier's minimum."""


class Placed(NamedTuple):
    columns: dict[str, Any]
    """Blank where a row has no answer."""
    notes: RowNotes
    demand: Floats
    settled: Settled | None = None


class _Remarks(NamedTuple):
    """What the whole order has to say about rows."""

    unanswered: Notes = ()
    notes: Notes = ()

    def rows(self, index: slice) -> "_Remarks":
        return _Remarks(*(tuple(note.rows(index) for note in notes) for notes in self))


def place(tasks: Iterable[Callable[[], Lines]], count: int, limits: Limits, pool: Pool) -> Placed:
    """From `count` picklable tasks. Chunks are held only if something ties them together."""
    if not limits.binding:
        return _joined(pool.run((partial(_alone, task) for task in tasks), count, "Planning"))
    chunks = list(pool.run(tasks, count, "Forecasting"))
    offers = Offers(chunks, lambda work: pool.run(work, count, "Allocating"))
    blank = np.concatenate([noted(chunk.unanswered, len(chunk.own)) for chunk in chunks])
    unwanted = limits.discontinued | (offers.demand == 0)
    priced = offers.joined(_priced).astype(bool) & ~blank & ~unwanted
    unanswered = _left_out(offers, priced, limits)
    excluded = blank | unwanted | noted(unanswered, len(blank))
    rows = Rows(offers, np.nan_to_num(limits.cost), priced, excluded, limits.suppliers)
    settled = _settle(rows, limits)
    remarks = _Remarks(unanswered, _notes(settled, limits))
    placed = _joined(offers.map(_finished, settled.allocation.order, remarks))
    # The result outlives the pool.
    rows = replace(rows, offers=Offers(chunks))
    problem = replace(settled.problem, offers=rows.offers)
    return placed._replace(settled=settled._replace(rows=rows, problem=problem))


def _alone(task: Callable[[], Lines]) -> Placed:
    lines = task()
    return _finished(lines, lines.own, _Remarks())


def _finished(lines: Lines, order: Floats, remarks: _Remarks) -> Placed:
    count, unanswered = len(order), lines.unanswered + remarks.unanswered
    own = tuple(
        n.only(order == lines.own) if n.code in _ABOUT_OWN_ORDER else n for n in lines.notes
    )
    notes = item_notes(unanswered, own + remarks.notes, lines.cautions, count)
    blank = noted(unanswered, count)
    demand = np.where(blank, np.nan, lines.demand)
    return Placed(blanked(lines.columns(order), blank), RowNotes.of(notes, count), demand)


def _joined(parts: Iterable[Placed]) -> Placed:
    columns, notes, demand, _ = zip(*parts, strict=True)
    return Placed(gathered(columns), RowNotes.joined(notes), np.concatenate(demand))


def _priced(offer: Offer) -> Mask:
    return ~np.isnan(offer.at(np.zeros(len(offer.own))).value)


def _left_out(offers: Offers, priced: Mask, limits: Limits) -> Notes:
    if not limits.shared:
        return ()
    if limits.fill_rate is None and priced.any():
        text = (
            "it has no price, so it cannot compete for the budget (give it one, or a service_level)"
        )
        return (Note("no_price", text, ~priced & np.isnan(offers.floor) & (offers.demand != 0)),)
    text = "its demand has no finite mean, so no share of it can be met (give more data or a prior)"
    return (Note("no_fill_rate", text, ~np.isfinite(offers.demand)),)


def _settle(rows: Rows, limits: Limits) -> Settled:
    weight = np.nan_to_num(limits.weight)
    if limits.fill_rate is not None:
        problem = rows.fill_rate(limits.fill_rate, weight)
    elif limits.budget is not None:
        problem = rows.budget(limits.budget, weight)
    else:
        problem = rows.minimums()
    allocation = allocate(problem)
    if not allocation.feasible:
        raise _out_of_reach(rows, limits, allocation)
    needed = float(np.sum(allocation.order * weight))
    if limits.fill_rate and limits.budget is not None and needed > limits.budget * (1 + ROUNDING):
        raise InputError(
            f"An overall_fill_rate of {limits.fill_rate:g} needs a budget of {_up(needed)}, "
            f"and this one is {limits.budget:,.2f}. Raise the budget, or remove one of the two."
        )
    unbound = allocation.unbound if limits.shared else np.where(rows.excluded, 0, rows.offers.own)
    return Settled(rows, problem, allocation, unbound)


def _out_of_reach(rows: Rows, limits: Limits, nearest: Allocation) -> InputError:
    if limits.fill_rate is not None:
        most = np.floor(-nearest.use / rows.demand * 1e7) / 1e7
        return InputError(
            f"An overall_fill_rate of {limits.fill_rate} is out of reach: at most {most:.7g} of "
            f"demand can be met. Give a lower {flag('overall_fill_rate')}."
        )
    topped = " with their suppliers' minimums" if (nearest.order > rows.floor).any() else ""
    return InputError(
        f"The budget of {limits.budget:,.2f} is below the {_up(nearest.use)} that the items need "
        f"to reach their floors{topped}. Raise the budget, or lower the service_level."
    )


def _up(amount: float) -> str:
    return f"{np.ceil(amount * 100 * (1 - 1e-14)) / 100:,.2f}"


def _notes(settled: Settled, limits: Limits) -> Notes:
    rows, suppliers = settled.rows, limits.suppliers
    order, unbound = settled.allocation.order, settled.unbound
    wanted = suppliers.total(unbound * rows.cost)
    short = suppliers.spread(wanted < suppliers.needed)
    skipped = short & suppliers.spread(suppliers.total(order) == 0) & (unbound > 0)
    notes = [
        Note("topped_up", "raised to reach its supplier's minimum", short & (order > unbound)),
        Note("supplier_skipped", "not worth reaching its supplier's minimum for", skipped),
    ]
    if limits.shared:
        served = rows.offers.joined(_served, order)
        worth_having = (rows.offers.own > 0) | ~settled.problem.goal.by_value
        starved = (order == 0) & (served < _STARVED * rows.offers.demand) & worth_having
        text = "gets nothing, as the money does more elsewhere"
        free = f"it costs nothing, so it is stocked in full, up to {FREE_LEVEL:.1%} service"
        notes += [
            Note("gets_nothing", text, starved & ~skipped & ~rows.excluded),
            Note("free", free, (limits.weight == 0) & ~rows.excluded),
        ]
    return tuple(notes)


def _served(offer: Offer, order: Floats) -> Floats:
    return offer.at(order).served
