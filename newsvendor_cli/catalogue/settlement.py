"""Choose the orders that are best together, under a shared limit and suppliers' minimums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.offer import ItemOffer, Margin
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
_CURVE_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.99)


@dataclass(frozen=True)
class Settlement:
    """A whole order, and how it was reached."""

    limits: Limits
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
    bounded: bool
    """Whether the ceiling or the buyer bounds any order."""
    forgone: curve.Point | None = None
    """If the order stops short of an overall fill rate, the one that would come nearest to it."""

    @property
    def order(self) -> Floats:
        return self.allocation.order

    @property
    def weight(self) -> Floats:
        return np.nan_to_num(self.limits.weight)

    @property
    def used(self) -> float:
        """What the order takes of a budget."""
        return float(self.rows.use(self.order, self.weight).sum())

    @property
    def margin(self) -> Margin | None:
        """Where the shared limit stops buying; None if there is no such limit."""
        if not self.limits.shared:
            return None
        goal, allocation = self.problem.goal, self.allocation
        charge = goal.charge(allocation.multiplier) if allocation.feasible else 0 * goal.cost
        order = np.where(self.moved_by_minimum, self.unbound, allocation.order)
        return Margin(charge, goal.by_value, order)

    @property
    def moved_by_minimum(self) -> Mask:
        """The rows of suppliers that would have had less than their minimum."""
        suppliers = self.rows.suppliers
        return suppliers.spread(suppliers.total(self.rows.spend(self.unbound)) < suppliers.needed)

    @property
    def notes(self) -> Notes:
        """Which rows the limits moved."""
        rows, suppliers = self.rows, self.rows.suppliers
        order, unbound, short = self.order, self.unbound, self.moved_by_minimum
        skipped = short & suppliers.spread(suppliers.total(order) == 0) & (unbound > 0)
        skipped |= self.below_minimum & rows.excluded & (rows.offers.own > 0)
        notes = (
            Note("topped_up", "raised to reach its supplier's minimum", short & (order > unbound)),
            Note(
                "supplier_skipped",
                "its supplier's minimum is not reached, so it gets no order",
                skipped,
            ),
            Note(
                "below_minimum",
                "its supplier's order is below the minimum, as fixed_order and max_stock allow no "
                "more",
                self.below_minimum & (order > 0),
            ),
        )
        if not self.limits.shared:
            return notes
        served = rows.offers.at(order).served
        worth_having = (rows.offers.own > 0) | ~self.problem.goal.by_value
        starved = (order == 0) & (served < _STARVED * rows.offers.demand) & worth_having
        starved &= ~skipped & ~rows.excluded & (rows.offers.most > 0)
        free = f"it costs nothing, so it is stocked in full, up to {FREE_LEVEL:.1%} service"
        return (
            *notes,
            Note("gets_nothing", "gets nothing, as the money does more elsewhere", starved),
            Note("free", free, (self.limits.weight == 0) & ~rows.excluded),
        )

    def insist(self) -> None:
        """Stop, with the figure that would do, if no order keeps the limits.

        A fill rate that bounds put out of reach is no reason to stop: see `shortfall`.
        """
        budget, fill_rate = self.limits.budget, self.limits.fill_rate
        room = np.inf if budget is None else budget * (1 + ROUNDING)
        if (
            fixed := float(np.sum(self.rows.use(self.rows.floor, self.weight)[self.is_fixed]))
        ) > room:
            raise InputError(
                f"The fixed orders alone take {_cents_up(fixed)}, and the budget is "
                f"{budget:,.2f}. Raise the budget, or lower some fixed_order."
            )
        if self.forgone and not (self._could_reach or self.bounded):
            raise InputError(
                f"An overall_fill_rate of {fill_rate} is out of reach: at most "
                f"{np.floor(self.forgone.fill_rate * 1e7) / 1e7:.7g} of demand can be met. "
                f"Give a lower {flag('overall_fill_rate')}."
            )
        if fill_rate is None and not self.allocation.feasible:
            topped = " with their suppliers' minimums" * bool((self.order > self.rows.floor).any())
            raise InputError(
                f"The budget of {budget:,.2f} is below the {_cents_up(self.allocation.use)} that "
                f"the items need to reach their floors{topped}. Raise the budget, or lower the "
                "service_level."
            )
        if fill_rate is not None and self.used > room:
            raise InputError(
                f"An overall_fill_rate of {fill_rate:g} needs a budget of {_cents_up(self.used)}, "
                f"and this one is {budget:,.2f}. Raise the budget, or remove one of the two."
            )

    def shortfall(self, met: float) -> str:
        """Say why the order stops at the share `met`, and what each further point would take."""
        assert self.forgone
        forgone, reach = self.forgone, "out of reach" + " at a sound price" * self._could_reach
        opening = (
            f"An overall_fill_rate of {self.limits.fill_rate:g} is {reach}, so expect {met:.1%} "
            "of demand to be met."
        )
        if forgone.spend <= self.used:
            return f"{opening} The bounds on the orders allow no more."
        corners = curve.frontier(self.rows, self.problem, self.weight, forgone.spend)
        spend, _, fill_rate = np.transpose(corners)
        points = np.arange(np.floor(100 * met) + 1, np.floor(100 * forgone.fill_rate - 0.1) + 1)
        steps = [
            *(f"{p:.0f}% about {np.interp(p / 100, fill_rate, spend):,.0f}" for p in points),
            f"{forgone.fill_rate:.2%} {forgone.spend:,.2f}",
        ]
        return (
            f"{opening} This order takes {self.used:,.2f}, and one more point would cost more than "
            f"all the expected demand does. More would take, in all: {'; '.join(steps)}."
            + " To buy it even so, give that budget as well."
            * self._could_reach
        )

    def spend_curve(self, profit: float | None) -> pd.DataFrame:
        """Return `spend`, `expected_profit` and `overall_fill_rate` under each `plan`.

        The plans are `chosen`, which earns this `profit`; the `best` at other spends; and `uniform`
        at each `service_level`. All of them keep to the suppliers' minimums. A plan's `gain`
        is how much more it earns, or less it costs, than the chosen one.
        """
        rows, problem, weight = self.rows, self.problem, self.weight
        chosen, uniform = curve.point(rows, weight, self.order), {}
        for level in _CURVE_LEVELS:
            needed = rows.offers.joined(methodcaller("covering", level))
            uniform[level] = curve.uniform(rows, problem, weight, needed)
        widest = max(uniform[0.95].spend, 1.5 * chosen.spend)
        if self.limits.minimums:
            at_budget = rows.budget if self.limits.fill_rate is None else rows.most_served
            best = curve.staircase(rows, at_budget(widest, weight), weight)
        else:
            best = curve.frontier(rows, problem, weight, widest)
        frame = pd.DataFrame(
            [
                ("chosen", np.nan, *chosen),
                *(("best", np.nan, *point) for point in best),
                *(("uniform", level, *point) for level, point in uniform.items()),
            ],
            columns=["plan", "service_level", "spend", "expected_profit", "overall_fill_rate"],
        )
        frame["gain"] = frame["expected_profit"] - chosen.value
        frame["expected_profit"] += np.nan if profit is None else profit - chosen.value
        return frame

    def detached(self) -> "Settlement":
        """Return a copy that works in this process, and so outlives the pool."""
        offers = Offers(self.rows.offers.chunks)
        rows, problem = replace(self.rows, offers=offers), replace(self.problem, offers=offers)
        return replace(self, rows=rows, problem=problem)

    @property
    def _could_reach(self) -> bool:
        fill_rate = self.limits.fill_rate or 0
        return bool(self.forgone and self.forgone.fill_rate >= fill_rate * (1 - ROUNDING))


def settle(chunks: Sequence[ItemOffer], limits: Limits, pool: Pool) -> Settlement:
    """Find the best orders within the limits or, if there are none, the nearest to them."""
    offers = Offers(chunks, lambda work: pool.run(work, len(chunks), "Allocating"))
    is_fixed = np.concatenate([chunk.is_fixed for chunk in chunks])
    idle = np.concatenate([chunk.unsolved | chunk.withheld for chunk in chunks])
    idle |= offers.demand == 0
    priced = ~np.isnan(offers.at(np.zeros(len(idle))).value) & ~idle
    left_out = tuple(note.only(~is_fixed & ~idle) for note in _left_out(offers, priced, limits))
    excluded = (idle | noted(left_out, len(idle))) & ~is_fixed
    cost, in_money = np.nan_to_num(limits.cost), limits.budget_column is None
    rows = Rows(offers, cost, priced, excluded, limits.suppliers, limits.breaks, in_money)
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
    may_stop = limits.fill_rate is not None and (limits.budget is None or not allocation.feasible)
    if may_stop and (stop := curve.knee(rows, problem, weight, allocation)):
        forgone = curve.point(rows, weight, allocation.order)
        problem = rows.fill_rate(min(stop.fill_rate, forgone.fill_rate), weight)
        allocation = allocate(problem)
    unbound = allocation.unbound if limits.shared else np.where(rows.excluded, 0, offers.own)
    bounded = any(np.isfinite(chunk.ceiling).any() for chunk in chunks)
    bounded |= bool(np.isfinite(offers.most[~excluded]).any())
    return Settlement(
        limits,
        rows,
        problem,
        allocation,
        unbound,
        left_out,
        is_fixed,
        below_minimum,
        bounded,
        forgone,
    )


def _without_unreachable_minimums(rows: Rows) -> tuple[Rows, Mask]:
    """Find the rows of suppliers whose minimum is more than the buyer's bounds allow.

    Such a supplier is skipped or, if a floor needs it, ordered from as if it had no minimum.
    """
    suppliers = rows.suppliers
    most = np.where(rows.excluded | (rows.cost == 0), 0, rows.offers.most)
    below = suppliers.spread(suppliers.total(rows.spend(most)) < suppliers.needed) & ~rows.excluded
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
