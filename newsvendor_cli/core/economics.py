"""Money and stock: all that the decision needs to know besides demand."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.demand.protocol import Position
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings

WAYS = (
    ("unit_profit", "unit_loss"),
    ("price", "cost", "salvage", "penalty"),
    ("service_level",),
)
"""The ways to state money. The first two keys of each are required."""
HOW_TO_STATE_MONEY = "Give unit_profit and unit_loss, or price and cost, or service_level alone."


@dataclass(frozen=True)
class Economics:
    """Each field has one entry, or one per item. With a service level alone, u and w are NaN."""

    unit_profit: Floats
    """u, which includes the penalty that a sale avoids."""
    unit_loss: Floats
    penalty: Floats
    ratio: Floats
    """The critical ratio α = u / (u + w), or the service level asked for."""
    on_hand: Floats
    fixed_cost: Floats
    pack_size: Floats
    """NaN where none was given."""
    min_order: Floats

    @classmethod
    def of(cls, **values: Any) -> Self:
        """From settings by name, unchecked. NaN in an array means not given for that item."""

        def value(key: str, default: Any = np.nan) -> Floats:
            given = floats(values.get(key, np.nan))
            return np.where(np.isnan(given), default, given)

        penalty = value("penalty", 0)
        u = value("unit_profit", value("price") - value("cost") + penalty)
        w = value("unit_loss", value("cost") - value("salvage", 0))
        ratio = np.maximum(u, 0) / np.where(u > 0, u + np.maximum(w, 0), 1)
        return cls(
            u,
            w,
            penalty,
            value("service_level", ratio),
            value("initial_stock", 0) + value("on_order", 0),
            value("fixed_cost", 0),
            value("pack_size"),
            value("min_order", 0),
        )

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        if not check_money(settings):
            raise InputError(f"The money settings are missing. {HOW_TO_STATE_MONEY}")
        economics = cls.of(**settings)
        if (economics.unit_loss < 0).any():
            raise InputError(
                "salvage is above cost, so every leftover earns money and no finite order is "
                "best. Give a salvage below cost."
            )
        return economics

    @property
    def leftovers_free(self) -> Mask:
        """Where w is 0, or too small beside u for floating point to tell."""
        return self.ratio > 1 - 1e-14

    def rows(self, index: slice | Ints) -> Self:
        arrays = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(array if len(array) == 1 else array[index] for array in arrays))

    def bare(self) -> Self:
        """The same money with no stock on hand, fixed cost, packs or minimum order."""
        none = floats(0)
        return replace(self, on_hand=none, fixed_cost=none, pack_size=none * np.nan, min_order=none)

    def profit(self, stock: float | Floats, demand: Floats) -> Floats:
        """The paper's (1), less the penalty on lost sales."""
        u, w = self.unit_profit, self.unit_loss
        return u * stock - (u + w) * np.maximum(stock - demand, 0) - self.penalty * demand

    def margin(self, position: Position) -> Floats:
        """The paper's B(Q): expected profit before the penalty on mean demand and fixed cost."""
        u, w = self.unit_profit, self.unit_loss
        return u * position.stock - (u + w) * position.leftover


def check_money(settings: Settings) -> bool:
    """Whether money is stated. It must be in one way only, and in full."""
    way = stated_way(settings)
    if way:
        settings.require(way[:2], by=settings.given(way)[0])
    return bool(way)


def stated_way(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """The one way in which money is stated, even in part; empty if it is not."""
    ways = [way for way in WAYS if any(key in settings for key in way)]
    if len(ways) > 1:
        first, second = (next(key for key in way if key in settings) for way in ways[:2])
        raise InputError(f"{first} and {second} conflict. {HOW_TO_STATE_MONEY}")
    if "service_level" in settings and np.any(settings.get("fixed_cost", 0)):
        raise InputError(
            "fixed_cost cannot be weighed against a service_level. Remove it, or give money."
        )
    return ways[0] if ways else ()
