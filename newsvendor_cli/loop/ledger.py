"""What policies ordered, sold, lacked and had left, and what that cost."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.stock import Flow
from newsvendor_cli.core.terms import Costs

CARRYING_COSTS = ("holding_cost", "shortage_cost", "ordering_cost", "waste_cost")


class Entries(NamedTuple):
    """Arrays of one shape. In a world that knows the law of demand, they are expectations."""

    order: Floats
    received: Floats
    demand: Floats
    """NaN where it was not observed."""
    short: Floats
    """The part of the step's demand that the shelf did not meet."""
    closing: Floats
    """The stock on hand at the step's end; below 0 where demand is waiting."""
    enough: Floats
    """1 where all the step's demand was met, and otherwise 0."""
    waste: Floats
    """The units that expired at the step's end."""
    lowest: Floats
    """`closing` or, if that was less, the stock just before a delivery within the step."""

    @classmethod
    def of(cls, order: Floats, demand: Floats, flow: Flow) -> Self:
        received, short, closing, waste, lowest = flow
        return cls(order, received, demand, short, closing, 1.0 * (short == 0), waste, lowest)

    def at(self, index: Any) -> Self:
        """Return this part of every array."""
        return type(self)(*(part[index] for part in self))

    @property
    def held(self) -> Floats:
        """The units on the shelf at the step's end."""
        return np.maximum(self.closing, 0)

    def profit(self, costs: Costs) -> Floats:
        """Return the profit of single orders Q, from entries of shape (..., items, steps).

        u·Q − (u + w)·(Q − D)⁺ − penalty·D
        """
        u, w = costs.unit_profit[:, None], costs.unit_loss[:, None]
        return u * self.order - (u + w) * self.closing - costs.penalty[:, None] * self.demand

    def carrying_costs(self, inventory: InventoryTerms) -> Floats:
        """Return the `CARRYING_COSTS`, of shape (4, ..., items, steps). An unknown rate is 0."""
        rates = (
            inventory.holding_cost,
            inventory.shortage_cost,
            inventory.rules.fixed_cost,
            inventory.waste_cost,
        )
        short = np.where(inventory.backorders[:, None], np.maximum(-self.lowest, 0), self.short)
        units = self.held, short, self.order > 0, self.waste
        pairs = zip(rates, units, strict=True)
        return np.array([np.nan_to_num(rate)[:, None] * amount for rate, amount in pairs])


@dataclass(frozen=True)
class Ledger:
    """A run through a world. Its arrays have the shape (contenders, items, steps)."""

    entries: Entries
    answered: Mask
    """Where the policy gave an order. Elsewhere the world chose what to do."""
    claims: Floats
    """Along a further first axis, the profit and the service that the policy expected of its
    order; NaN where it said nothing. It is empty unless the world checks claims."""
    reasons: dict[str, Mask]
    """For each reason that a policy gave for having no order, the items that it was about."""
    cut_back: Ints
    """By contender, the moments at which its orders had to be scaled down to the budget."""

    @classmethod
    def blank(cls, shape: tuple[int, int, int], *, with_claims: bool) -> Self:
        entries = Entries._make(np.zeros(shape) for _ in Entries._fields)
        claims = np.full((2 * with_claims, *shape), np.nan)
        return cls(entries, np.zeros(shape, bool), claims, {}, np.zeros(shape[0], np.int64))
