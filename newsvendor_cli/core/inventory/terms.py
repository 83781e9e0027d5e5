"""All that a repeated order needs to know besides demand and the stock.

Each period: order, receive what is due, sell, then pay for what is left and for what was short.
"""

from dataclasses import dataclass, field

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import OrderingRules


@dataclass(frozen=True)
class InventoryTerms(PerItem):
    """Each array has one entry for all the items, or one for each. NaN means not given."""

    holding_cost: Floats = field(default_factory=lambda: np.array([np.nan]))
    """h, for each unit left at the end of a period."""
    shortage_cost: Floats = field(default_factory=lambda: np.array([np.nan]))
    """p, for each unit lost, or for each period that a unit waits."""
    lead_time: Ints = field(default_factory=lambda: np.array([0]))
    """L: today's order can first be sold in period L, counted from 0."""
    review_period: Ints = field(default_factory=lambda: np.array([1]))
    """R: the next order arrives R periods after today's."""
    backorders: Mask = field(default_factory=lambda: np.array([False]))
    service_level: Floats = field(default_factory=lambda: np.array([np.nan]))
    target_fill_rate: Floats = field(default_factory=lambda: np.array([np.nan]))
    rules: OrderingRules = field(default_factory=OrderingRules)

    @property
    def horizon(self) -> Ints:
        """L + R, the periods until the next order arrives."""
        return self.lead_time + self.review_period

    @property
    def periods_at_stake(self) -> Ints:
        """For how many periods' holding one shortage cost stands: R if a sale is lost, else 1."""
        return np.where(self.backorders, 1, self.review_period)

    @property
    def sampled(self) -> Mask:
        """Where sales are lost during a lead time, for which there is no exact formula."""
        return ~self.backorders & (self.lead_time > 0)

    @property
    def priced(self) -> Mask:
        """Where both a holding cost and a shortage cost are known."""
        return (self.holding_cost > 0) & ~np.isnan(self.shortage_cost)

    @property
    def target(self) -> Floats:
        """The service level or the fill rate that decides in place of the costs; NaN for none."""
        return np.fmax(self.service_level, self.target_fill_rate)
