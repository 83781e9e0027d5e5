"""Choose the orders that are best together, under a shared limit and suppliers' minimums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.catalogue.aims import Point, Rows
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.offer import ItemOffer, Margin
from newsvendor_cli.catalogue.spend_curve import corner, frontier
from newsvendor_cli.core.allocation.offer import Offers
from newsvendor_cli.core.allocation.problem import FREE_LEVEL, Problem
from newsvendor_cli.core.allocation.search import Allocation, allocate
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.notes import Note, Notes, noted
from newsvendor_cli.core.terms import ROUNDING
from newsvendor_cli.errors import InputError
from newsvendor_cli.workers import Pool

_STARVED = 0.5
"""An item that gets nothing has a note if its stock meets less than this share of its demand."""
_NO_PRICE = "it has no price, so it cannot compete for the budget (give it one, or a service_level)"
_NO_MEAN = "its demand has no finite mean, so no share of it can be met (give more data or a prior)"


@dataclass(frozen=True)
class Settlement:
    """A whole order, and how it was reached."""

    rows: Rows
    problem: Problem
    allocation: Allocation
    left_out: Notes
    """Why some rows could not take part."""
    below_minimum: Mask
    """The rows of suppliers whose minimum is more than the buyer's bounds allow."""
    forgone: Point | None = None
    """If the order stops short of an overall fill rate, the one that would come nearest to it."""

    @property
    def order(self) -> Floats:
        return self.allocation.order

    @property
    def used(self) -> float:
        """What the order takes of a budget."""
        return float(self.rows.limits.use(self.order).sum())

    @property
    def unbound(self) -> Floats:
        """Each row's order but for its supplier's minimum."""
        own = np.where(self.rows.excluded, 0, self.rows.own)
        return self.allocation.unbound if self.rows.limits.shared else own

    @property
    def moved_by_minimum(self) -> Mask:
        """The rows of suppliers that would have had less than their minimum."""
        return self.rows.suppliers.short(self.rows.limits.spend(self.unbound))

    @property
    def margin(self) -> Margin | None:
        """Where the shared limit stops buying; None if there is no such limit."""
        if not self.rows.limits.shared:
            return None
        goal, allocation = self.problem.goal, self.allocation
        charge = goal.charge(allocation.multiplier) if allocation.feasible else 0 * goal.cost
        order = np.where(self.moved_by_minimum, self.unbound, allocation.order)
        return Margin(charge, goal.by_value, order)

    @property
    def notes(self) -> Notes:
        """Which rows the limits moved."""
        rows, order, unbound, short = self.rows, self.order, self.unbound, self.moved_by_minimum
        skipped = short & rows.suppliers.unordered(order) & (unbound > 0)
        skipped |= self.below_minimum & rows.excluded & (rows.own > 0)
        missed = "its supplier's minimum is not reached, so it gets no order"
        below = (
            "its supplier's order is below the minimum, as fixed_order and max_stock allow no more"
        )
        notes = (
            Note("topped_up", "raised to reach its supplier's minimum", short & (order > unbound)),
            Note("supplier_skipped", missed, skipped),
            Note("below_minimum", below, self.below_minimum & (order > 0)),
        )
        if not rows.limits.shared:
            return notes
        starved = (order == 0) & (rows.offers.at(order).served < _STARVED * rows.offers.demand)
        starved &= (rows.own > 0) | ~self.problem.goal.by_value
        starved &= ~skipped & ~rows.excluded & (rows.offers.most > 0)
        free = f"it costs nothing, so it is stocked in full, up to {FREE_LEVEL:.1%} service"
        return (
            *notes,
            Note("gets_nothing", "gets nothing, as the money does more elsewhere", starved),
            Note("free", free, (rows.limits.weight == 0) & ~rows.excluded),
        )

    def insist(self) -> None:
        """Stop, with the figure that would do, if the order cannot keep to the budget."""
        budget, fill_rate = self.rows.limits.budget, self.rows.limits.fill_rate
        if budget is None or self.used <= budget * (1 + ROUNDING):
            return
        need, lower = f"an overall_fill_rate of {fill_rate} needs", "overall_fill_rate"
        if fill_rate is None:
            topped = (self.order > self.problem.goal.floor).any()
            need = "the items' targets and fixed orders need"
            need += " with their suppliers' minimums" if topped else ""
            lower = "service_level, target_fill_rate or fixed_order"
        raise InputError(
            f"The budget of {budget:,.2f} is below the "
            f"{np.ceil(self.used * 100 * (1 - 1e-14)) / 100:,.2f} that {need}. "
            f"Raise the budget, or lower the {lower}."
        )

    def shortfall(self, met: float) -> str:
        """Say why the order stops at the share `met`, and what each further point would take."""
        forgone, asked = self.forgone, self.rows.limits.fill_rate
        assert forgone
        assert asked
        could_reach = bool(forgone.fill_rate >= asked * (1 - ROUNDING))
        opening = (
            f"An overall_fill_rate of {asked} is out of reach{' at a sound price' * could_reach}, "
            f"so expect {met:.1%} of demand to be met."
        )
        if forgone.spend <= self.used:
            return f"{opening} No order within the bounds would meet more."
        spend, _, fill_rate = np.transpose(frontier(self.rows, self.problem, forgone.spend))
        points = np.arange(np.floor(100 * met) + 1, np.floor(100 * forgone.fill_rate - 0.1) + 1)
        steps = [f"{p:.0f}% about {np.interp(p / 100, fill_rate, spend):,.0f}" for p in points]
        steps.append(f"{forgone.fill_rate:.2%} {forgone.spend:,.2f}")
        return (
            f"{opening} This order takes {self.used:,.2f}, and one more point would cost more than "
            f"all the expected demand does. More would take, in all: {'; '.join(steps)}."
            f"{' To buy it even so, give that budget as well.' * could_reach}"
        )


def settle(chunks: Sequence[ItemOffer], limits: Limits, pool: Pool) -> Settlement:
    """Find the best orders within the limits or, if there are none, the nearest to them."""
    offers = Offers(chunks, lambda work: pool.run(work, len(chunks), "Allocating"))
    own, floor = np.concatenate([(chunk.own, chunk.floor) for chunk in chunks], axis=1)
    is_fixed = np.concatenate([chunk.is_fixed for chunk in chunks])
    idle = np.concatenate([chunk.unsolved | chunk.withheld for chunk in chunks])
    idle |= offers.demand == 0
    priced = ~np.isnan(offers.at(np.zeros(len(idle))).value) & ~idle

    reason = Note("no_fill_rate", _NO_MEAN, ~np.isfinite(offers.demand))
    if limits.fill_rate is None and priced.any():
        reason = Note("no_price", _NO_PRICE, ~priced & np.isnan(floor))
    left_out = (reason.only(~is_fixed & ~idle),) if limits.shared else ()
    excluded = (idle | noted(left_out, len(idle))) & ~is_fixed

    # A supplier whose minimum is more than the buyer's bounds allow is skipped or, if a floor needs
    # it, ordered from as if it had no minimum.
    suppliers, most = limits.suppliers, np.where(~excluded & (limits.cost > 0), offers.most, 0)
    below = suppliers.short(limits.spend(most)) & ~excluded
    excluded |= below & suppliers.unordered(np.where(excluded, 0, np.nan_to_num(floor)))
    limits = replace(limits, suppliers=suppliers.binding(~below))

    rows = Rows(offers, limits, priced, excluded, own, floor)
    problem = rows.problem()
    found = Settlement(rows, problem, allocate(problem), left_out, below)
    return found if limits.fill_rate is None else _at_a_sound_price(found)


def _at_a_sound_price(found: Settlement) -> Settlement:
    """Stop short of a fill rate where one more point would cost more than all the demand does.

    That is done if the fill rate is out of reach, or if going on would more than double the spend,
    and add more than that cost of demand. Beside a budget, a fill rate is bought at any price.
    """
    rows, allocation = found.rows, found.allocation
    cost_of_demand = np.nansum((rows.offers.demand * rows.limits.weight)[~rows.excluded])
    dearest = 100 * cost_of_demand / rows.demand if cost_of_demand else np.inf  # λ, a unit served
    if allocation.feasible and (allocation.multiplier <= dearest or rows.limits.budget is not None):
        return found
    stop, forgone = corner(rows, found.problem, dearest).point, rows.point(found.order)
    if allocation.feasible and forgone.spend - stop.spend <= max(stop.spend, cost_of_demand):
        return found
    problem = replace(found.problem, limit=-min(stop.fill_rate, forgone.fill_rate) * rows.demand)
    return replace(found, problem=problem, allocation=allocate(problem), forgone=forgone)
