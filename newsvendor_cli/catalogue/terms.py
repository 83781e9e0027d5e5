"""The terms on which items are ordered, and the limits that tie their orders together."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from newsvendor_cli.catalogue.schedule import Schedule
from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.arrays import Floats, Mask, Ragged, floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.inventory.long_run import Tier, usual_tier
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules, Terms, in_packs, tidy


@dataclass(frozen=True, kw_only=True)
class ItemTerms(PerItem):
    """All that an order needs to know besides demand. Build one with `single` or `repeated`.

    Each array has one entry for all the items, or one for each.
    """

    stock: Stock
    """What the items have when the order is placed."""
    horizon: Floats
    """The periods for which the stock must last, counted from the `start`."""
    costs: Costs
    """The order as a newsvendor sees it. Its `ratio` is the service level to aim for."""
    rules: OrderingRules
    """Packs, minimum orders and fixed costs."""
    inventory: InventoryTerms | None = None
    """Lead times and the costs of carrying stock. None where leftovers are lost, as in `plan`."""
    start: float = 0
    """The periods from now until the horizon of a single order begins."""
    each_period: bool = False
    """Whether each period of that horizon gets a single order of its own."""
    seed: int = 0
    """It chooses the paths of demand."""
    year: float = 52
    """The periods in a year."""

    cost: Floats = field(default_factory=lambda: floats(np.nan))
    """The list price, on which `costs` and `inventory` rest."""
    breaks: PriceBreaks = field(default_factory=PriceBreaks)
    schedule: Schedule | None = None
    """When orders can be placed. `due` and the times of `inventory` are those of one period."""
    due: Mask = field(default_factory=lambda: np.ones(1, bool))
    network: Network | None = None
    """With a warehouse. A store's row then has the terms of a transfer."""

    fixed_order: Floats = field(default_factory=lambda: floats(np.nan))
    """NaN where the buyer leaves the order open."""
    blocked: Mask = field(default_factory=lambda: np.zeros(1, bool))
    """Where the item still sells, but may not be bought."""
    max_stock: Floats = field(default_factory=lambda: floats(np.inf))
    max_cover: Floats = field(default_factory=lambda: floats(np.inf))
    """The most periods that the stock may last after ordering."""
    max_multiple: Floats = field(default_factory=lambda: floats(np.inf))
    own_aim: bool = True
    """False where the items serve one share of demand together, and no item decides alone."""

    unanswered: Notes = ()
    """Why the terms of some items cannot be used."""
    notes: Notes = ()
    """What had to be assumed about others."""
    cautions: Notes = ()
    """What the files call for, whether or not the item gets an order."""

    @classmethod
    def single(cls, terms: Terms, horizon: Floats, **others: Any) -> Self:
        """Return the terms of one order for the horizon, after which leftovers are lost."""
        return cls(
            stock=terms.stock, horizon=horizon, costs=terms.costs, rules=terms.rules, **others
        )

    @classmethod
    def repeated(cls, inventory: InventoryTerms, stock: Stock, **others: Any) -> Self:
        """Return the terms of an order that comes after a lead time, and is followed by others."""
        return cls(stock=stock, **_following(inventory, stock), **others)

    def in_period(self, step: int) -> Self:
        """Return the terms of an order that is placed `step` periods from today."""
        assert self.schedule
        assert self.inventory
        due, lead_time, review_period = self.schedule.in_period(step)
        inventory = replace(self.inventory, lead_time=lead_time, review_period=review_period)
        return replace(self.under(inventory, self.stock), due=due)

    def under(self, inventory: InventoryTerms, stock: Stock) -> Self:
        """Return these terms of a repeated order with other costs, times and stock."""
        return replace(self, stock=stock, **_following(inventory, stock))

    @property
    def carries_over(self) -> bool:
        """Whether what is left at the end of the horizon can be sold later."""
        return self.inventory is not None

    @property
    def lead_time(self) -> Floats:
        """The periods before the order can be sold."""
        return self.inventory.lead_time if self.inventory else np.zeros(1)

    @property
    def reach(self) -> Floats | None:
        """The coming periods whose demand bears on the order; None if only the horizon's does."""
        cover = np.where(np.isinf(self.max_cover), 0, self.max_cover)
        if self.inventory:
            reach = np.maximum(self.inventory.reach, cover)
            if not (chain := self.network):
                return reach
            return (chain.largest(reach) + chain.largest(chain.transfer_time))[chain.group]
        return np.maximum(self.horizon, cover) if cover.any() else None

    def largest_order(
        self, position: Floats, step: Floats, least: Floats, covered: Floats | float = np.inf
    ) -> Floats:
        """Return the largest feasible order that keeps this `position` within the buyer's bounds.

        `covered` is the demand of `max_cover` periods.
        """
        if np.isinf(most := np.minimum(self.max_stock, covered)).all():
            return floats(np.inf)
        room = tidy(np.maximum(most - position, 0))
        in_whole_packs = in_packs(np.where(np.isinf(room), 0, room), step, up=False)
        return np.where(np.isinf(room), room, np.where(in_whole_packs >= least, in_whole_packs, 0))

    def usual_tier(self, demand: Demand, most: Floats) -> Tier:
        """Return the best tier of prices to buy in, in the long run, in lots of at `most` this."""
        assert self.inventory
        inventory, life = self.inventory.for_each(len(demand.mean)), self.stock.shelf_life
        return usual_tier(demand, inventory, self.cost, self.breaks, life, self.year, most)

    def by_period(self, rows: Ragged) -> Self:
        """Return the terms of a single order for each item and coming period, as in `rows`.

        A delivery serves the period in which it arrives. The stock on hand, and what arrives
        before the first period, serve that first one.
        """
        each, first = self.rows(rows.owner), rows.place == 0
        due = np.pad(each.stock.due, ((0, 0), (0, 1)))  # later periods take the last column, of 0
        period = np.minimum(int(self.start) + rows.place, due.shape[1] - 1)
        earlier = due[:, : int(self.start)].sum(axis=1) * first
        arriving = due[np.arange(len(due)), period] + earlier
        return replace(
            each,
            stock=Stock(each.stock.on_hand * first, arriving[:, None]),
            each_period=False,
            cautions=tuple(note.only(first) for note in each.cautions),
        )


def _following(inventory: InventoryTerms, stock: Stock) -> dict[str, Any]:
    """Return the fields of `ItemTerms` that follow from those of a repeated order.

    As a newsvendor sees it, a unit short loses p, and a unit left over is held for the periods at
    stake. With a shelf life of m periods, it also bears one m-th of its waste in each.
    """
    shortage = np.where(inventory.priced, inventory.shortage_cost, np.nan)
    waste = np.nan_to_num(inventory.waste_cost) / stock.shelf_life
    holding = np.nan_to_num(inventory.holding_cost) * (stock.shelf_life > 1)
    excess = np.where(waste > 0, holding + waste, inventory.holding_cost)
    costs = Costs.of(shortage, excess * inventory.periods_at_stake, service_level=inventory.target)
    return {
        "inventory": inventory,
        "horizon": inventory.horizon,
        "costs": costs,
        "rules": inventory.rules,
    }


@dataclass(frozen=True)
class Limits(PerItem):
    """A budget, an overall fill rate and suppliers' minimums.

    Arrays have an entry for each row of the order: an item, or an item in one period.
    """

    cost: Floats
    """The list price; NaN where it is not known."""
    weight: Floats
    """What a unit takes of the budget: that cost, or its entry in the budget column."""
    suppliers: Suppliers
    budget: float | None = None
    fill_rate: float | None = None
    budget_column: str | None = None
    """The name of the column that gives the weights, if they are not the costs."""
    minimums: dict[str, float] = field(default_factory=dict)
    """The minimum of each supplier that has one, by name."""
    breaks: PriceBreaks = field(default_factory=PriceBreaks)

    def unit_cost(self, order: Floats) -> Floats:
        """Return the price that each of these orders gets. The last axis is the rows."""
        return self.cost * self.breaks.tier_of(order)[1]

    def scaled(self, order: Floats, share: float) -> Floats:
        """Return orders that use at most this share of what these use.

        One that falls below its break gets the units that its share buys at the dearer price.
        """
        allowed, order = self.use(order) * share, np.where(self.weight > 0, order * share, order)
        for _ in self.breaks.tiers()[1:]:
            use = self.use(order)
            order = order * np.divide(allowed, use, out=np.ones(use.shape), where=use > allowed)
        return order

    def spend(self, order: Floats) -> Floats:
        """Return what is paid for each; 0 where that is not known."""
        return np.nan_to_num(self.cost) * self.breaks.paid(order)

    def use(self, order: Floats) -> Floats:
        """Return what each takes of the budget."""
        return np.nan_to_num(self.weight) * order if self.budget_column else self.spend(order)

    @property
    def shared(self) -> bool:
        """Whether all the rows compete for one amount of money."""
        return self.budget is not None or self.fill_rate is not None

    @property
    def binding(self) -> bool:
        """Whether one row's order may depend on another's."""
        return self.shared or bool(self.suppliers.minimum.any())
