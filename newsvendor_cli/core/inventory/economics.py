"""The costs that an item's orders weigh, with none missing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.per_item import PerItem


@dataclass(frozen=True)
class Economics(PerItem):
    holding: Floats
    shortage: Floats
    waste: Floats
    fixed: Floats
    least: Floats
    """The least order above 0."""
    step: Floats
    """The step between feasible orders; 0 where any amount may be ordered."""
    in_lots: Mask
    """Whether a fixed cost, a pack or a minimum keeps orders from following demand."""

    @classmethod
    def of(cls, terms: InventoryTerms, step: Floats, least: Floats, unit: Floats) -> Self:
        """`least` is the minimum order in whole packs, and `unit` the finest step of a level.

        Without costs, a target α stands for those at which it is the critical ratio.
        """
        holding = np.where(terms.excess_costs, np.nan_to_num(terms.holding_cost), 1)
        waste = np.nan_to_num(terms.waste_cost) * terms.perishable
        excess = np.where(holding > 0, holding * terms.periods_at_stake, waste)
        implied = excess * terms.target / (1 - terms.target)
        shortage = np.fmax(np.where(terms.priced, terms.shortage_cost, implied), 0)
        least, fixed = np.maximum(np.maximum(least, step), unit), terms.rules.fixed_cost
        return cls(holding, shortage, waste, fixed, least, step, (fixed > 0) | (least > unit))

    def critical_ratio(self, terms: InventoryTerms) -> Floats:
        """Return p / (p + h·R), or with backorders p / (p + h)."""
        return self.shortage / (self.shortage + self.holding * terms.periods_at_stake)
