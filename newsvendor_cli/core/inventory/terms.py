"""All that a repeated order needs to know besides demand and the stock.

Each period: order, receive what is due, sell, then pay for what is left, for what expired and for
what was short.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import OrderingRules

REVIEWS_AHEAD = 17
"""The coming reviews whose demand bears on today's order."""
RAREST_DELAY = 1e-4
"""No lead time is longer than the one that has this chance of being passed."""


@dataclass(frozen=True)
class InventoryTerms(PerItem):
    """Each array has one entry for all the items, or one for each. NaN means not given."""

    holding_cost: Floats = field(default_factory=lambda: floats(np.nan))
    """h, for each unit left at the end of a period."""
    shortage_cost: Floats = field(default_factory=lambda: floats(np.nan))
    """p, for each unit lost, or for each period that a unit waits."""
    lead_time: Floats = field(default_factory=lambda: floats(0))
    """L, the periods that pass before today's order can be sold; their mean, if they vary."""
    review_period: Ints = field(default_factory=lambda: np.array([1]))
    """R: the next order is placed R periods after today's."""
    backorders: Mask = field(default_factory=lambda: np.array([False]))
    service_level: Floats = field(default_factory=lambda: floats(np.nan))
    target_fill_rate: Floats = field(default_factory=lambda: floats(np.nan))
    rules: OrderingRules = field(default_factory=OrderingRules)
    premium: Floats = field(default_factory=lambda: floats(np.inf))
    """What each unit costs more in a later order below the minimum, where that is a price break."""
    lead_time_sd: Floats = field(default_factory=lambda: floats(0))
    waste_cost: Floats = field(default_factory=lambda: floats(np.nan))
    """w, for each unit that expires. Such a unit pays no holding in its last period."""
    perishable: Mask = field(default_factory=lambda: np.array([False]))
    """Where what is ordered has a shelf life. The `Stock` knows how long that is."""

    @property
    def arrival(self) -> Ints:
        """The coming period, counted from 0, in which today's order is expected."""
        return np.floor(self.lead_time).astype(np.int64)

    @property
    def horizon(self) -> Floats:
        """L + R, the time until the next order arrives."""
        return floats(self.lead_time + self.review_period)

    @property
    def varies(self) -> Mask:
        """Where the lead time is uncertain."""
        return (self.lead_time_sd > 0) & (self.lead_time > 0)

    @cached_property
    def longest_lead_time(self) -> Floats:
        """The longest that an order may take. A lead time that varies has a gamma distribution."""
        mean, sd, varies = np.broadcast_arrays(self.lead_time, self.lead_time_sd, self.varies)
        longest, shape = mean.astype(float), (mean[varies] / sd[varies]) ** 2
        longest[varies] *= special.gammaincinv(shape, 1 - RAREST_DELAY) / shape
        return longest

    @property
    def reach(self) -> Floats:
        """The coming periods whose demand bears on today's order."""
        reviews = self.lead_time + self.review_period * float(REVIEWS_AHEAD)
        return np.maximum(reviews, np.ceil(self.longest_lead_time) + self.review_period + 1)

    @property
    def periods_at_stake(self) -> Ints:
        """For how many periods' holding one shortage cost stands: R if a sale is lost, else 1."""
        return np.where(self.backorders, 1, self.review_period)

    @property
    def sampled(self) -> Mask:
        """Where sales are lost during a lead time, for which there is no exact formula."""
        return ~self.backorders & (self.lead_time > 0)

    @property
    def excess_costs(self) -> Mask:
        """Where too much stock costs something, by being held or by expiring."""
        return (self.holding_cost > 0) | (self.perishable & (self.waste_cost > 0))

    @property
    def priced(self) -> Mask:
        """Where the costs of too much stock and of too little are both known."""
        return self.excess_costs & ~np.isnan(self.shortage_cost)

    @property
    def target(self) -> Floats:
        """The service level or the fill rate that decides in place of the costs; NaN for none."""
        return np.fmax(self.service_level, self.target_fill_rate)


@dataclass(frozen=True)
class Economics(PerItem):
    """The costs that an item's orders weigh, with none missing, and the lots that it comes in."""

    holding: Floats
    """h."""
    shortage: Floats
    """p."""
    waste: Floats
    """w."""
    fixed: Floats
    """K, for each order."""
    least: Floats
    """m, the least order above 0."""
    step: Floats
    """The step between feasible orders; 0 where any amount may be ordered."""
    in_lots: Mask
    """Whether a fixed cost, a pack or a minimum keeps orders from following demand."""

    @classmethod
    def of(cls, terms: InventoryTerms, step: Floats, least: Floats, unit: Floats) -> Self:
        """`least` is the minimum order in whole packs, and `unit` the finest step of a level.

        Without costs, a target α stands for those at which it is the critical ratio.
        """
        holding = np.where(terms.excess_costs, np.nan_to_num(terms.holding_cost), 1.0)
        waste = np.nan_to_num(terms.waste_cost) * terms.perishable
        excess = np.where(holding > 0, holding * terms.periods_at_stake, waste)
        implied = excess * terms.target / (1 - terms.target)
        shortage = np.fmax(np.where(terms.priced, terms.shortage_cost, implied), 0)
        least, fixed = np.maximum(np.maximum(least, step), unit), floats(terms.rules.fixed_cost)
        in_lots = (fixed > 0) | (least > unit)
        return cls(holding, shortage, floats(waste), fixed, least, floats(step), in_lots)

    def critical_ratio(self, terms: InventoryTerms) -> Floats:
        """Return α = p / (p + h·R), or with backorders p / (p + h)."""
        return self.shortage / (self.shortage + self.holding * terms.periods_at_stake)
