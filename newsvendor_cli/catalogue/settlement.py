"""Choose the orders that are best together, under a shared limit and suppliers' minimums."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.bounds import BoundedLines
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.lines import Margin
from newsvendor_cli.core.allocation import curve
from newsvendor_cli.core.allocation.offer import Offers
from newsvendor_cli.core.allocation.problem import FREE_LEVEL, Problem, Rows
from newsvendor_cli.core.allocation.search import Allocation, allocate
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Note, Notes, noted
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.workers import Pool

_STARVED = 0.5
"""An item that gets nothing has a note if its stock meets less than this share of its demand."""


class Settlement(NamedTuple):
    """A whole order, and how it was reached."""

    rows: Rows
    problem: Problem
    allocation: Allocation
    unbound: Floats
    """Each row's order but for its supplier's minimum."""
    left_out: Notes
    """Why some rows could not take part."""
    is_fixed: Mask
    """The rows whose order the buyer has fixed."""
    below_minimum: Mask
    """The rows of suppliers whose minimum is more than the buyer's bounds allow."""
    forgone: curve.Point | None = None
    """If the order stops short of an overall fill rate, the one that would come nearest to it."""

    @property
    def margin(self) -> Margin:
        """Where the shared limit stops buying."""
        goal, allocation = self.problem.goal, self.allocation
        charge = goal.charge(allocation.multiplier) if allocation.feasible else 0 * goal.cost
        order = np.where(self.moved_by_minimum, self.unbound, allocation.order)
        return Margin(charge, goal.by_value, order)

    @property
    def moved_by_minimum(self) -> Mask:
        """The rows of suppliers that would have had less than their minimum."""
        suppliers = self.rows.suppliers
        return suppliers.spread(suppliers.total(self.unbound * self.rows.cost) < suppliers.needed)

    def detached(self) -> "Settlement":
        """Return a copy that works in this process, and so outlives the pool."""
        offers = Offers(self.rows.offers.chunks)
        return self._replace(
            rows=replace(self.rows, offers=offers), problem=replace(self.problem, offers=offers)
        )


def settle(chunks: Sequence[BoundedLines], limits: Limits, pool: Pool) -> Settlement:
    """Find the best orders within the limits or, if there are none, the nearest to them."""
    offers = Offers(chunks, lambda work: pool.run(work, len(chunks), "Allocating"))
    blank = np.concatenate([noted(chunk.unanswered, len(chunk.own)) for chunk in chunks])
    is_fixed = np.concatenate([chunk.is_fixed for chunk in chunks])
    withheld = np.concatenate([chunk.withheld for chunk in chunks])
    unwanted = limits.discontinued | withheld | (offers.demand == 0)
    priced = ~np.isnan(offers.at(np.zeros(len(blank))).value) & ~blank & ~unwanted
    left_out = tuple(note.only(~is_fixed & ~withheld) for note in _left_out(offers, priced, limits))
    excluded = (blank | unwanted | noted(left_out, len(blank))) & ~is_fixed
    rows = Rows(offers, np.nan_to_num(limits.cost), priced, excluded, limits.suppliers)
    rows, below_minimum = _without_unreachable_minimums(rows)

    weight = np.nan_to_num(limits.weight)
    if limits.fill_rate is not None:
        problem = rows.fill_rate(limits.fill_rate, weight)
    elif limits.budget is not None:
        problem = rows.budget(limits.budget, weight)
    else:
        problem = rows.minimums()
    allocation, forgone = allocate(problem), None
    # A budget beside a fill rate says what that is worth to the buyer.
    if limits.fill_rate is not None and not (allocation.feasible and limits.budget is not None):
        if stop := curve.knee(rows, problem, weight, allocation):
            forgone = curve.point(rows, weight, allocation.order)
            problem = rows.fill_rate(min(stop.fill_rate, forgone.fill_rate), weight)
            allocation = allocate(problem)
    unbound = allocation.unbound if limits.shared else np.where(rows.excluded, 0, offers.own)
    return Settlement(rows, problem, allocation, unbound, left_out, is_fixed, below_minimum, forgone)


def refuse_if_out_of_reach(settled: Settlement, limits: Limits, *, bounded: bool) -> None:
    """Stop, with the figure that would do, if no order keeps the limits.

    If some orders are `bounded`, a fill rate that is out of reach is no reason to stop.
    """
    rows, nearest = settled.rows, settled.allocation
    fixed = float(np.nansum((rows.floor * limits.weight)[settled.is_fixed]))
    if limits.budget is not None and fixed > limits.budget * (1 + ROUNDING):
        raise InputError(
            f"The fixed orders alone take {_cents_up(fixed)}, and the budget is "
            f"{limits.budget:,.2f}. Raise the budget, or lower some fixed_order."
        )
    if settled.forgone and settled.forgone.fill_rate < limits.fill_rate and not bounded:
        most = np.floor(settled.forgone.fill_rate * 1e7) / 1e7
        raise InputError(
            f"An overall_fill_rate of {limits.fill_rate} is out of reach: at most {most:.7g} of "
            f"demand can be met. Give a lower {flag('overall_fill_rate')}."
        )
    if not nearest.feasible and limits.fill_rate is None:
        topped = " with their suppliers' minimums" if (nearest.order > rows.floor).any() else ""
        raise InputError(
            f"The budget of {limits.budget:,.2f} is below the {_cents_up(nearest.use)} that the "
            f"items need to reach their floors{topped}. Raise the budget, or lower the "
            "service_level."
        )
    needed = float(np.sum(nearest.order * np.nan_to_num(limits.weight)))
    if limits.fill_rate and limits.budget is not None and needed > limits.budget * (1 + ROUNDING):
        raise InputError(
            f"An overall_fill_rate of {limits.fill_rate:g} needs a budget of {_cents_up(needed)}, "
            f"and this one is {limits.budget:,.2f}. Raise the budget, or remove one of the two."
        )


def notes_on(settled: Settlement, limits: Limits) -> Notes:
    """Say which rows the limits moved."""
    rows, suppliers = settled.rows, settled.rows.suppliers
    order, unbound, short = settled.allocation.order, settled.unbound, settled.moved_by_minimum
    skipped = short & suppliers.spread(suppliers.total(order) == 0) & (unbound > 0)
    skipped |= settled.below_minimum & rows.excluded & (rows.offers.own > 0)
    notes = [
        Note("topped_up", "raised to reach its supplier's minimum", short & (order > unbound)),
        Note(
            "supplier_skipped",
            "its supplier's minimum is not reached, so it gets no order",
            skipped,
        ),
        Note(
            "below_minimum",
            "its supplier's order is below the minimum, as fixed_order and max_stock allow no more",
            settled.below_minimum & (order > 0),
        ),
    ]
    if limits.shared:
        served = rows.offers.at(order).served
        worth_having = (rows.offers.own > 0) | ~settled.problem.goal.by_value
        starved = (order == 0) & (served < _STARVED * rows.offers.demand) & worth_having
        has_room = rows.offers.most > 0
        text = "gets nothing, as the money does more elsewhere"
        free = f"it costs nothing, so it is stocked in full, up to {FREE_LEVEL:.1%} service"
        notes += [
            Note("gets_nothing", text, starved & ~skipped & ~rows.excluded & has_room),
            Note("free", free, (limits.weight == 0) & ~rows.excluded),
        ]
    return tuple(notes)


def _without_unreachable_minimums(rows: Rows) -> tuple[Rows, Mask]:
    """Find the rows of suppliers whose minimum is more than the buyer's bounds allow.

    Such a supplier is skipped or, if a floor needs it, ordered from as if it had no minimum.
    """
    suppliers = rows.suppliers
    most = np.where(rows.excluded | (rows.cost == 0), 0, rows.offers.most)
    below = suppliers.spread(suppliers.total(most * rows.cost) < suppliers.needed) & ~rows.excluded
    needed = suppliers.spread(suppliers.total(rows.floor) > 0)
    exempt = replace(suppliers, of=np.where(below, -1, suppliers.of))
    return replace(rows, excluded=rows.excluded | (below & ~needed), suppliers=exempt), below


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


def _cents_up(amount: float) -> str:
    return f"{np.ceil(amount * 100 * (1 - 1e-14)) / 100:,.2f}"
