"""Refuse money that the flags state in part, or in two ways, before any file is read."""

import numpy as np

from newsvendor_cli.core.terms import (
    FIXED_COST_UNWEIGHED,
    FLOORS,
    HOW_TO_STATE_MONEY,
    WAYS,
    Terms,
    terms_of,
)
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings


def terms_for(settings: Settings, *, need_money: bool = True) -> Terms:
    """Return the terms of a single order from the flags alone.

    Without `need_money`, `cost` alone or no money at all will do; then u and w are NaN.
    """
    priced, floors = check_money(settings, need_money=need_money), settings.given(FLOORS)
    if not priced:
        settings.refuse(["cvar"], "needs money. Give unit_profit and unit_loss, or price and cost.")
        if need_money and not floors:
            raise InputError(f"The money settings are missing. {HOW_TO_STATE_MONEY}")
        if need_money and floors and np.any(settings.get("fixed_cost", 0)):
            raise InputError(f"{FIXED_COST_UNWEIGHED}. Remove it, or give money.")
    terms = terms_of(settings.stated)
    if (terms.costs.unit_loss < 0).any():
        raise InputError(
            "salvage is above cost, so every leftover earns money and no finite order is "
            "best. Give a salvage below cost."
        )
    return terms


def check_money(settings: Settings, *, need_money: bool = True) -> bool:
    """Return whether the flags state money. It must be in one way only, and in full."""
    way = stated_way(settings, need_money=need_money)
    if way:
        settings.require(way[:2], by=settings.given(way)[0])
    return bool(way)


def stated_way(settings: Settings, *, need_money: bool) -> tuple[str, ...]:
    """Return the keys of the one way in which the flags state money, even in part; or none."""
    ways = [way for way in WAYS if settings.given(way)]
    if not need_money or settings.given(FLOORS):
        ways = [way for way in ways if settings.given(way) != ["cost"]]
    if len(ways) > 1:
        first, second = (settings.given(way)[0] for way in ways)
        raise InputError(f"{first} and {second} conflict. {HOW_TO_STATE_MONEY}")
    return ways[0] if ways else ()
