"""What any order is worth to a chunk of items, within the buyer's bounds and the ceiling.

Nothing passes the buyer's bounds, `fixed_order`, `max_stock` and `max_cover`. The ceiling is
softer: units beyond it count as worth nothing, so only packs, minimums, lots and price breaks pass
it. It keeps money out of the far tail, where a model knows least:

    the stock that faces the horizon's demand ≤ max_multiple · M + 2

M is the most that the item has sold in any stretch as long as its horizon, or its mean forecast if
that is more. An order that has an aim of its own also stops at

    1 + max(all that the item has ever sold, max_multiple · its mean forecast)

Where items serve one share of demand together, that would only move the money to the dear ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.allocation.offer import Worth
from newsvendor_cli.core.arrays import Floats, Mask, aligned, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, Notes, applying, noted
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import in_packs, tidy

SPARE_UNITS = 2
"""What the ceiling allows beyond the multiple, so that an item that never sold can be stocked."""
_NOT_ORDERED = ("discontinued", "stopped")
"""The notes of a forecast under which an item gets nothing, unless the buyer fixes its order."""
_ABOUT_BEST_ORDER = ("below_cost", "largest_seen")
"""Notes that no longer hold once a bound or a limit has moved the order."""
_ENDLESS = 1e6
"""A gain that goes on at this many times the demand is taken never to stop."""
_STEPS_IN_DEMAND = 4096
"""Where any amount may be ordered, a search moves by this fraction of the demand."""


class Claims(NamedTuple):
    """What is expected of some orders by whoever chose them; NaN where nothing is said."""

    profit: ArrayLike = np.nan
    service: ArrayLike = np.nan


@dataclass(frozen=True)
class Margin(PerItem):
    """Where a budget or an overall fill rate stops buying, for each row."""

    charge: Floats
    """What one more unit must bring: in money where `by_value`, and otherwise in units served."""
    by_value: Mask
    order: Floats
    """The row's order, but for its supplier's minimum."""


class ItemOffer(ABC):
    """It keeps the `Offer` contract. A subclass solves one kind of order as if it had no bounds,
    and every unit had the `usual_share` of the list price."""

    _floor: Floats
    """The least feasible order that reaches the level asked for; NaN where none is."""
    lot: Floats = floats(0)
    """The units that are bought ahead of need, to save the fixed cost of later orders."""
    usual_share: Floats | float = 1
    usual_least: Floats | float = 0
    """The quantity from which that share holds."""

    def __init__(
        self, terms: ItemTerms, forecast: Forecast, *, demand: Floats, step: Floats, usable: Floats
    ) -> None:
        """`demand` is the mean of what the order is for, and `usable` the stock that faces it.
        The `forecast` carries the subclass's notes and reasons too."""
        count = len(demand)
        self.terms, self.step, self.usable, self._notes = terms, step, usable, forecast.notes
        self.least = in_packs(terms.rules.min_order, step, up=True)
        self.cautions = forecast.cautions + terms.cautions
        self.ceiling = _ceiling(terms, forecast)

        self.is_fixed: Mask = np.broadcast_to(~np.isnan(terms.fixed_order), count)
        self.unsolved: Mask = noted(forecast.unanswered, count)
        """The items that have no figures. They have an order only if it is fixed."""
        self.unanswered = applying(note.only(~self.is_fixed) for note in forecast.unanswered)
        """Why some items get no order."""
        self.ended = noted((note for note in forecast.notes if note.code in _NOT_ORDERED), count)
        self.withheld: Mask = terms.blocked | self.ended | ~terms.due
        """The items that are not to be ordered now, whatever their demand."""
        self.covered = demand_covered(terms, forecast)

        self.demand = np.where(self.unsolved & self.is_fixed, 0, demand)
        largest = terms.largest_order(terms.stock.position, step, self.least, self.covered)
        largest = np.where(self.withheld | self.unsolved, 0, largest)
        self.most: Floats = np.where(self.is_fixed, terms.fixed_order, largest)

    @property
    @abstractmethod
    def _usual_order(self) -> Floats:
        """The best order of each item by itself, at the usual price."""

    @abstractmethod
    def weighed(self, order: Floats) -> Floats:
        """The value by which a price break is judged; NaN where only the sum paid counts."""

    @abstractmethod
    def _at(self, order: Floats) -> Worth:
        """`at`, with no bounds."""

    @abstractmethod
    def _peak(self, charge: Floats, served: bool) -> Floats:
        """`peak`, with no bounds."""

    @abstractmethod
    def covering(self, level: float) -> Floats:
        """Return the least order that has this service level, before packs and minimum orders."""

    @abstractmethod
    def figures(self, order: Floats, margin: Margin | None = None) -> dict[str, Floats]:
        """Return the figures of these orders by column. `margin` is that of any shared limit."""

    @cached_property
    def best(self) -> Floats:
        """The best order of each item by itself, with no bounds."""
        return self._with_breaks(self._usual_order, floats(np.inf))

    @cached_property
    def own(self) -> Floats:
        """The same, within the bounds."""
        order = self._within(self.best)
        if self.terms.breaks.exist.any() and (lowered := order < self.best).any():
            again = self._with_breaks(self._within(self._usual_order), self._allowed)
            order = np.where(lowered & ~self.is_fixed, again, order)
        return order

    @property
    def floor(self) -> Floats:
        return self.terms.breaks.more_for_less(self._within(self._floor), self.step, self.most)

    def claims(self, order: Floats) -> Claims:
        """Return what is expected of these orders. Only a single order makes any claims."""
        return Claims()

    def where_answered(self, order: Floats) -> Floats:
        """Return these orders, with NaN for each item that gets none."""
        return np.where(noted(self.unanswered, len(order)), np.nan, order)

    def discount(self, order: Floats) -> Floats:
        """Return what each order costs less than it would at the usual price."""
        terms = self.terms
        return np.nan_to_num(terms.cost) * (self.usual_share * order - terms.breaks.paid(order))

    def net_value(self, order: Floats) -> Floats:
        """Return `weighed` at the price that each order gets."""
        return self.weighed(order) + self.discount(order)

    def at(self, order: Floats) -> Worth:
        value, served = self._at(order)
        if (beyond := order > self._room).any():
            value = np.where(beyond, np.minimum(value, self._worth_at_ceiling.value), value)
            served = np.where(beyond, self._worth_at_ceiling.served, served)
        if self.terms.breaks.exist.any():
            value = value + self.discount(np.minimum(order, self._room))
        if self.unsolved.any():
            value = np.where(self.unsolved, np.nan, value)
            served = np.where(self.unsolved, 0, served)
        return Worth(value, served)

    def peak(self, charge: Floats, served: bool) -> Floats:
        peak, breaks = self._within(self._peak(charge, served)), self.terms.breaks
        if not breaks.exist.any():
            return peak
        charge = np.clip(charge, -1e100, 1e100)

        def in_tier(share: Floats, _: Floats) -> Floats:
            dearer = 0 if served else self._dearer(share)
            return self._within(self._peak(charge * share + dearer, served))

        def gain(order: Floats) -> Floats:
            return self.at(order)[served] - charge * breaks.paid(order)

        finite = np.nan_to_num(peak, posinf=0)
        found = breaks.best_order(
            in_tier, gain, incumbent=finite, least=self.least, most=self.most, step=self.step
        )
        return np.where(np.isfinite(peak) & breaks.exist & ~self.is_fixed, found, peak)

    def notes(self, order: Floats, margin: Margin | None = None) -> Notes:
        """Return the notes that hold at these orders, with the bounds that lowered them."""
        terms, unmoved, fixed = self.terms, order == self.best, self.is_fixed
        solved = (
            note.only(~self.unsolved & (unmoved | (note.code not in _ABOUT_BEST_ORDER)))
            for note in self._notes
        )
        lowered = (self._wanted(margin) > np.maximum(order, self._allowed)) & ~fixed
        lowered &= ~self.withheld & ((order >= self._allowed) | (margin is None))
        by_buyer, by_cover = lowered & (self.most <= self._room), self.covered < terms.max_stock
        over = fixed & (order > 0) & (terms.stock.position + order > terms.max_stock)
        capped = "the ceiling lowered this order (raise max_multiple to lift it)"
        bounds = (
            Note("blocked", "blocked for buying", terms.blocked & ~fixed),
            Note("not_due", "it cannot be ordered in the coming period", ~terms.due & ~fixed),
            Note("fixed_order", "the item file fixes this order", fixed & ~over),
            Note("fixed_order", "the item file fixes this order, which passes its max_stock", over),
            Note("max_stock", "max_stock lowered this order", by_buyer & ~by_cover),
            Note("max_cover", "max_cover lowered this order", by_buyer & by_cover),
            Note("capped", capped, lowered & ~by_buyer),
        )
        return applying((*solved, *bounds))

    @cached_property
    def _room(self) -> Floats:
        """The largest order that the ceiling allows, with packs, minimum, lot and break."""
        limited = np.isfinite(self.ceiling) & ~self.is_fixed
        need = tidy(np.where(limited, self.ceiling - self.usable, 0))
        least = np.maximum(self.least, self.terms.breaks.tier_of(self.best)[0])
        order = in_packs(np.maximum(need + self.lot, least), self.step, up=True)
        return np.where(limited, np.where(need > 0, order, 0), np.inf)

    @cached_property
    def _worth_at_ceiling(self) -> Worth:
        return self._at(np.where(np.isinf(self._room), 0, self._room))

    @cached_property
    def _allowed(self) -> Floats:
        return np.minimum(self._room, self.most)

    def _within(self, order: Floats) -> Floats:
        return np.where(self.is_fixed, self.most, np.minimum(order, self._allowed))

    def _peak_by_search(
        self, benefit: Callable[[Floats], Floats], charge: Floats, near: Floats
    ) -> Floats:
        """Find the first step that adds no more to the `benefit` than its charge, from `near`."""
        demand = np.clip(np.nan_to_num(self.demand), 1e-6, 1e13)
        step = np.where(self.step > 0, self.step, demand / _STEPS_IN_DEMAND)

        def next_step_pays(steps: Floats) -> Mask:
            start = np.maximum(steps, 1e-9) * step  # so that both ends bear the fixed cost
            return benefit(steps * step + step) - benefit(start) > charge * step

        most_steps = np.ceil(_ENDLESS * (demand / step + 1))
        endless, guess = next_step_pays(most_steps), np.nan_to_num(near) / step

        def is_enough(steps: Floats) -> Mask:
            return endless | (steps >= most_steps) | ~next_step_pays(steps)

        steps = first_true_of_all(is_enough, guess, guess / 8, whole=True)
        return np.where(endless, np.inf, steps * step)

    def _dearer(self, share: Floats) -> Floats:
        """What a unit costs more than usual in a tier with this share of the list price."""
        return np.nan_to_num(self.terms.cost) * (share - self.usual_share)

    def _peak_in_tier(self, share: Floats, smallest: Floats) -> Floats:
        """The best order at this share of the list price. Any below the `smallest` are alike."""
        return self._peak(self._dearer(share), served=False)

    def _with_breaks(self, order: Floats, most: Floats) -> Floats:
        """Move each order, within `most`, to the tier of prices in which it is worth most."""
        breaks, floor = self.terms.breaks, self._floor
        if not breaks.exist.any():
            return order
        # Stock that carries over takes its break when needed, and till then is only topped up.
        waits = (order == 0) & (self.terms.carries_over | ~np.isnan(floor))
        top_up = np.minimum(self.usual_least - self.step, most)
        found = breaks.best_order(
            self._peak_in_tier,
            self.net_value,
            incumbent=breaks.more_for_less(order, self.step, most),
            least=np.fmax(np.maximum(self.least, self.step), floor),
            most=np.where(breaks.exist, np.where(waits, top_up, most), -1),
            step=self.step,
        )
        return breaks.more_for_less(found, self.step, most)

    def _wanted(self, margin: Margin | None) -> Floats:
        """What each row would get with no bounds."""
        if margin is None:
            return self.best
        at_a_bound = margin.order >= self._allowed
        wanted = np.nan_to_num(self._floor)
        for by_value in np.unique(margin.by_value[at_a_bound]).tolist():
            peak = self._peak(margin.charge, served=not by_value)
            wanted = np.where(margin.by_value == by_value, np.fmax(wanted, peak), wanted)
        return wanted


def demand_covered(terms: ItemTerms, forecast: Forecast) -> Floats:
    """Return the mean demand of `max_cover` periods; infinite where there is no such limit."""
    limited = np.isfinite(terms.max_cover)
    if not (limited.any() and forecast.window):
        return floats(np.inf)
    periods, _ = aligned(np.where(limited, terms.max_cover, terms.horizon), forecast.demand.mean)
    mean = np.nan_to_num(forecast.window(0 * periods, periods).mean, nan=np.inf, posinf=np.inf)
    return np.where(limited, mean.round(6), np.inf)


def _ceiling(terms: ItemTerms, forecast: Forecast) -> Floats:
    """Return the most stock that may face this demand; infinite under a model that has none."""
    if forecast.most_sold is None or forecast.total_sold is None:
        return floats(np.inf)
    lifted, mean = np.isinf(terms.max_multiple), forecast.demand.mean
    multiple = np.where(lifted, 1, terms.max_multiple)
    ceiling = multiple * np.fmax(forecast.most_sold, mean) + SPARE_UNITS
    if terms.own_aim:
        ceiling = np.minimum(ceiling, np.fmax(forecast.total_sold, multiple * mean) + 1)
    ceiling = np.where(forecast.demand.whole, np.floor(ceiling), ceiling)
    return np.where(lifted, np.inf, ceiling)
