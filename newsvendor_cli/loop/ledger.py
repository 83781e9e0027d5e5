"""What one policy ordered, sold, lacked and had left, and what that cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from newsvendor_cli.catalogue.lines import Claims
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.stock import Flow
from newsvendor_cli.core.terms import Costs


class Entries(NamedTuple):
    """Arrays by item and step. In a world that knows the law of demand, they are expectations."""

    order: Floats
    received: Floats
    demand: Floats
    """NaN where it was not observed."""
    short: Floats
    """The part of the step's demand that the shelf did not meet."""
    closing: Floats
    """The stock on hand at the step's end; below 0 where demand is waiting."""
    enough: Floats | Mask
    """Whether all the step's demand was met."""
    waste: Floats
    """The units that expired at the step's end."""
    lowest: Floats
    """`closing` or, if that was less, the stock just before a delivery within the step."""

    @classmethod
    def of(cls, order: Floats, demand: Floats, flow: Flow) -> Self:
        """The arguments are by item and step, or by item for a single step."""
        parts: tuple[Any, ...] = (
            order,
            flow.received,
            demand,
            flow.short,
            flow.closing,
            flow.short == 0,
            flow.waste,
            flow.lowest,
        )
        return cls(*(np.reshape(part, (len(order), -1)) for part in parts))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put the steps of these end to end."""
        return parts[0] if len(parts) == 1 else cls._make(map(np.hstack, zip(*parts, strict=True)))

    def at(self, cells: Mask) -> Self:
        """Return these cells alone, item after item."""
        parts: list[Any] = [part[cells] for part in self]
        return type(self)(*parts)

    @property
    def held(self) -> Floats:
        """The units on the shelf at the step's end."""
        return np.maximum(self.closing, 0)

    def profit(self, costs: Costs) -> Floats:
        """Of single orders from an empty shelf: u·Q − (u + w)·(Q − D)⁺ − penalty·D."""
        u, w = costs.unit_profit, costs.unit_loss
        return u * self.order - (u + w) * self.closing - costs.penalty * self.demand

    def mismatch(self, level: float) -> Floats:
        """Of single orders at a service level α: α·(D − Q)⁺ + (1 − α)·(Q − D)⁺."""
        return level * self.short + (1 - level) * self.closing

    def carrying_costs(self, terms: InventoryTerms, scored: Mask) -> "CarryingCosts":
        """Of stock that carries over. Holding, shortage and waste count only in the `scored` cells.

        `terms` has an entry for each item. A cost that an item lacks counts as 0.
        """
        waiting = np.maximum(-self.lowest, 0)
        charged_short = np.where(terms.backorders[:, None], waiting, self.short)
        return CarryingCosts(
            np.nan_to_num(terms.holding_cost)[:, None] * scored * self.held,
            np.nan_to_num(terms.shortage_cost)[:, None] * scored * charged_short,
            terms.rules.fixed_cost[:, None] * (self.order > 0),
            np.nan_to_num(terms.waste_cost)[:, None] * scored * self.waste,
        )


class CarryingCosts(NamedTuple):
    """By item and step."""

    holding_cost: Floats
    shortage_cost: Floats
    ordering_cost: Floats
    waste_cost: Floats


@dataclass(frozen=True)
class Ledger:
    """One policy's run through a world."""

    policy: str
    entries: Entries
    answered: Mask
    """By item and step, where the policy gave an order. Elsewhere the world chose what to do."""
    reasons: Mapping[str, Mask]
    """For each reason that the policy gave for having no order, the items that it was about."""
    cut_back: int = 0
    """The moments at which its orders had to be scaled down to the budget."""
    claims: Claims | None = None
    """By item and step, if the world checks them."""
