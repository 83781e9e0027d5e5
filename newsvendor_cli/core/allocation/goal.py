"""What each row's order gains toward the aim, and what it uses of the limit."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.allocation.offer import Worth
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.per_item import PerItem


@dataclass(frozen=True)
class Goal(PerItem):
    """A row's benefit x is its value, or else its units served. With q its order,

        gain = gain_per_benefit·x − loss_per_unit·q − waiting_cost·s² / (2·demand)
        use  = use_per_unit·q − relief_per_benefit·x

    The surplus s is the part of the order that is not expected to sell. At the rate of demand it
    lasts s / demand horizons, so its units wait s² / (2·demand) horizons in all. That term spreads
    a top-up over a supplier's rows, where it would otherwise be all the same which of them got it.
    """

    by_value: Mask
    """The rows whose benefit is their value."""
    gain_per_benefit: Floats
    loss_per_unit: Floats
    use_per_unit: Floats
    relief_per_benefit: Floats
    waiting_cost: Floats
    """For a unit that waits one horizon. It is 0 for a row that no minimum binds."""
    cost: Floats
    """What a unit counts toward its supplier's minimum."""
    demand: Floats
    served_by_stock: Floats
    """The units served with no order. It is needed only where there is a waiting cost."""
    floor: Floats
    """The least that the row may be given."""
    fixed: Mask
    """The rows that stay at their floor."""
    most_benefit: Floats
    """Benefit beyond this counts for nothing."""

    def benefit(self, worth: Worth) -> Floats:
        """Give x."""
        return np.where(self.by_value, worth.value, worth.served)

    def gain_and_use(self, order: Floats, worth: Worth) -> tuple[Floats, Floats]:
        """Apply the formulas above. The last axis of the arrays is the rows."""
        benefit = np.where(self.fixed, 0, np.minimum(self.benefit(worth), self.most_benefit))
        gain = self.gain_per_benefit * benefit - self.loss_per_unit * order
        if (waits := self.waiting_cost > 0).any():
            sold = worth.served[..., waits] - self.served_by_stock[waits]
            surplus = order[..., waits] - sold
            gain[..., waits] -= self.waiting_cost[waits] * surplus**2 / (2 * self.demand[waits])
        return gain, self.use_per_unit * order - self.relief_per_benefit * benefit

    def charge(self, multiplier: float, subsidy: Floats | float = 0) -> Floats:
        """Give what gain − λ·use + μ·spend charges for a unit ordered, in units of benefit.

        `multiplier` is λ, and `subsidy` is μ for each row. The waiting cost is left out.
        """
        per_benefit = self.gain_per_benefit + multiplier * self.relief_per_benefit
        per_unit = self.loss_per_unit + multiplier * self.use_per_unit - subsidy * self.cost
        if_benefit_is_worthless = np.where(per_unit > 0, np.inf, 0)
        return np.divide(per_unit, per_benefit, out=if_benefit_is_worthless, where=per_benefit > 0)
