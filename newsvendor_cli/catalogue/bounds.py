"""Bounds on each item's order: the buyer's `fixed_order` and `max_stock`, and the ceiling.

The ceiling keeps money out of the far tail, where a model knows least:

    the stock that faces the horizon's demand ≤ max_multiple · M + 2

M is the most that the item has sold in any stretch as long as its horizon, or its mean forecast if
that is more. An order that has an aim of its own also stops at

    1 + max(all that the item has ever sold, max_multiple · its mean forecast)

Packs, minimums and lots may pass the ceiling. Nothing passes the buyer's bounds.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from newsvendor_cli.catalogue.columns import Columns, blanked
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.lines import Claims, Lines, Margin
from newsvendor_cli.core.allocation.offer import Worth
from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, Notes, applying, capped, noted
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import in_packs, tidy

SPARE_UNITS = 2
"""What the ceiling allows beyond the multiple, so that an item that never sold can be stocked."""
_ABOUT_OWN_ORDER = ("below_cost", "largest_seen")
"""Notes that no longer hold once something has moved a row."""


@dataclass(frozen=True)
class Bounds(PerItem):
    fixed_order: Floats = field(default_factory=lambda: floats(np.nan))
    """NaN where the buyer leaves the order open."""
    blocked: Mask = field(default_factory=lambda: np.zeros(1, bool))
    """Where the item still sells, but may not be bought."""
    max_stock: Floats = field(default_factory=lambda: floats(np.inf))
    max_multiple: Floats = field(default_factory=lambda: floats(np.inf))
    own_aim: bool = True
    """False where the items serve one share of demand together. A tight ceiling on the cheap ones
    would then only move the money to the dear ones."""

    @classmethod
    def of(cls, items: ItemSettings) -> Self:
        def unless_blank(values: Floats) -> Floats:
            return np.where(np.isnan(values), np.inf, values)

        max_stock, multiple = items.in_row("max_stock"), items.value("max_multiple")
        blocked = items.in_row("blocked") == 1
        return cls(
            items.in_row("fixed_order"), blocked, unless_blank(max_stock), unless_blank(multiple)
        )

    def ceiling(self, forecast: Forecast) -> Floats:
        """Return the most stock that may face this demand; infinite under a model with none."""
        if forecast.most_sold is None:
            return floats(np.inf)
        lifted, mean = np.isinf(self.max_multiple), forecast.demand.mean
        multiple = np.where(lifted, 1, self.max_multiple)
        ceiling = multiple * np.fmax(forecast.most_sold, mean) + SPARE_UNITS
        if self.own_aim and forecast.total_sold is not None:
            ceiling = np.minimum(ceiling, np.fmax(forecast.total_sold, multiple * mean) + 1)
        ceiling = np.where(lifted, np.inf, ceiling)
        return np.where(forecast.demand.whole, np.floor(ceiling), ceiling)

    def largest_order(self, position: Floats, step: Floats, least: Floats) -> Floats:
        """Return the largest feasible order that keeps the stock within `max_stock`."""
        if np.isinf(self.max_stock).all():
            return floats(np.inf)
        room = tidy(np.maximum(self.max_stock - position, 0))
        in_whole_packs = in_packs(np.where(np.isinf(room), 0, room), step, up=False)
        return np.where(np.isinf(room), room, np.where(in_whole_packs >= least, in_whole_packs, 0))


class BoundedLines:
    """Some `Lines` within their bounds. It keeps the same contract.

    The buyer's bounds are the offer's `floor` and `most`. The ceiling is softer: units beyond it
    count as worth nothing, so only a supplier's minimum buys them.
    """

    def __init__(
        self, free: Lines, bounds: Bounds, forecast: Forecast, position: Floats, *, once: bool
    ) -> None:
        """`position` is the stock on hand and on the way. With `once`, no later order follows."""
        self.free, self._bounds, self._position, self._once = free, bounds, position, once
        self.step, self.least, self.cautions = free.step, free.least, free.cautions
        count = len(free.demand)
        self.is_fixed: Mask = np.broadcast_to(~np.isnan(bounds.fixed_order), count)
        self._without_forecast = self.is_fixed & noted(free.unanswered, count)
        self.unanswered = applying(note.only(~self.is_fixed) for note in free.unanswered)
        self.demand = np.where(self._without_forecast, 0, free.demand)
        largest = bounds.largest_order(position, self.step, self.least)
        stopped = noted((note for note in forecast.notes if note.code == "stopped"), count)
        self.withheld: Mask = (bounds.blocked | stopped) & ~self.is_fixed
        """The items that are not to be ordered, whatever their demand."""
        self.most: Floats = np.where(self.is_fixed, bounds.fixed_order, largest)
        self.most = np.where(self.withheld, 0, self.most)
        self._ceiling = bounds.ceiling(forecast)
        self.is_free = bool(np.isinf(self.most).all() and np.isinf(self._ceiling).all())
        """Whether no item has any bound."""

    @cached_property
    def own(self) -> Floats:
        if self.is_free:
            return self.free.own
        order = self._within(self.free.own)
        if self._once and (lowered := (order < self.free.own) & ~self.is_fixed).any():
            # What is left of the order may no longer earn its fixed cost.
            loses = self.free.at(order).value < self.free.at(np.zeros(len(order))).value
            order = np.where(lowered & loses & np.isnan(self.free.floor), 0, order)
        return order

    @property
    def floor(self) -> Floats:
        return self._within(self.free.floor)

    @property
    def lot(self) -> Floats:
        return self.free.lot

    @property
    def notes(self) -> Notes:
        return self.notes_at(self.own)

    def at(self, order: Floats) -> Worth:
        value, served = self.free.at(order)
        if (beyond := order > self._room).any():
            value = np.where(beyond, np.minimum(value, self._worth_at_ceiling.value), value)
            served = np.where(beyond, self._worth_at_ceiling.served, served)
        if self._without_forecast.any():
            value = np.where(self._without_forecast, np.nan, value)
            served = np.where(self._without_forecast, 0, served)
        return Worth(value, served)

    def peak(self, charge: Floats, served: bool) -> Floats:
        return self._within(self.free.peak(charge, served))

    def covering(self, level: float) -> Floats:
        return self._within(self.free.covering(level))

    def cover(self) -> Floats:
        return np.where(noted(self.free.unanswered, len(self.demand)), np.nan, self.free.cover())

    def claims(self, order: Floats) -> Claims:
        return self.free.claims(order)

    def notes_at(self, order: Floats, margin: Margin | None = None) -> Notes:
        """Return the notes that hold at these orders, with the bounds that stopped them."""
        unmoved = order == self.free.own
        inherited = (
            note.only(unmoved) if note.code in _ABOUT_OWN_ORDER else note
            for note in self.free.notes
        )
        allowed = np.minimum(self._room, self.most)
        stopped = ~self.is_fixed & ~self.withheld & (self._wanted(margin) > np.maximum(order, allowed))
        if margin:
            stopped &= order >= allowed
        fixed = "the item file fixes this order"
        over = self.is_fixed & (order > 0) & (self._position + order > self._bounds.max_stock)
        return applying(
            (
                *(note.only(~self._without_forecast) for note in inherited),
                Note("blocked", "blocked for buying", self._bounds.blocked & self.withheld),
                Note("fixed_order", fixed, self.is_fixed & ~over),
                Note("fixed_order", f"{fixed}, which passes its max_stock", over),
                Note("max_stock", "max_stock lowered this order", stopped & (self.most == allowed)),
                capped(stopped & (self.most > allowed)),
            )
        )

    def columns(self, order: Floats, margin: Margin | None = None) -> Columns:
        """The levels come down to the bounds too, and keep the distance between them."""
        columns = self.free.columns(order, margin)
        level = np.asarray(columns["order_up_to"])
        highest = np.minimum(self._ceiling + self.free.idle + self.lot, self._bounds.max_stock)
        highest = np.where(self.withheld, 0, highest)
        if (excess := np.fmax(level - highest, 0)).any():
            columns["order_up_to"] = np.where(excess > 0, highest, level)
            if "reorder_point" in columns:
                point = np.asarray(columns["reorder_point"])
                # A lot too large for the room would push the point below 0, which means never.
                half = np.floor(highest / 2) - (highest == 0)
                lowest = np.minimum(point, half)
                columns["reorder_point"] = tidy(np.maximum(point - excess, lowest))
        if self._without_forecast.any():
            columns = blanked(columns, self._without_forecast) | {"order": order}
        return columns

    @cached_property
    def _room(self) -> Floats:
        """The largest order that the ceiling allows, with packs, the minimum and any lot."""
        limited = np.isfinite(self._ceiling) & ~self.is_fixed
        if not limited.any():
            return np.full(len(limited), np.inf)
        need = tidy(np.where(limited, self._ceiling - self.free.usable, 0))
        order = in_packs(np.maximum(need + self.lot, self.least), self.step, up=True)
        return np.where(limited, np.where(need > 0, order, 0), np.inf)

    @cached_property
    def _worth_at_ceiling(self) -> Worth:
        return self.free.at(np.where(np.isinf(self._room), 0, self._room))

    def _within(self, order: Floats) -> Floats:
        return np.where(
            self.is_fixed, self.most, np.minimum(order, np.minimum(self._room, self.most))
        )

    def _wanted(self, margin: Margin | None) -> Floats:
        """What each row would get with no bounds."""
        if margin is None:
            return self.free.own
        at_a_bound = margin.order >= np.minimum(self._room, self.most)
        wanted = np.nan_to_num(self.free.floor)
        for by_value in np.unique(margin.by_value[at_a_bound]).tolist():
            peak = self.free.peak(margin.charge, served=not by_value)
            wanted = np.where(margin.by_value == by_value, np.fmax(wanted, peak), wanted)
        return wanted
