"""The terms of `plan`'s order, from each item's settings."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.bounds import Bounds
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.money import (
    FIXED_COST_UNWEIGHED,
    GOALS,
    HOW_TO_STATE_MONEY,
    WAYS,
    terms_of,
)
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Costs, OrderingRules, Terms
from newsvendor_cli.errors import InputError, counted, flag

Way = tuple[str, ...]
_NOT_BACKTESTED = ("initial_stock", "on_order", "fixed_cost", "supplier_minimum")


def single_order(
    items: ItemSettings, flagged_way: Way, *, need_money: bool = True, start: float = 0
) -> tuple[SingleOrder, list[str]]:
    """Return each item's terms, and warnings about what was given and is not used.

    `flagged_way` has the keys of the way in which the flags state money, if they do. Without
    `need_money`, as under a budget, an item needs no money, and a service level is a floor beside
    any that it has. The horizon begins `start` periods from now.
    """
    ways, goals = _ways_and_goals(items, need_money)
    values = items.all_stated()
    for keys, used in (*ways.items(), *(((goal,), used) for goal, used in goals.items())):
        # `cost` is also what the order is worth, so it stays whichever way money is stated.
        values |= {key: np.where(used, items.stated(key), np.nan) for key in keys if key != "cost"}

    way_count, goal_count = (np.sum([*each.values()], axis=0) for each in (ways, goals))
    has_floor = goals["service_level"] | goals["target_fill_rate"]
    incomplete = (way_count == 0) & ~has_floor & (goals["cvar"] | need_money)
    conflicting = (way_count > 1) | (goal_count > 1)
    if incomplete.all():
        raise InputError(f"No item has money settings in full. {HOW_TO_STATE_MONEY}")
    reasons = (
        Note(
            "money_incomplete",
            "its money settings are incomplete (add them to the item file, or as flags)",
            incomplete,
        ),
        Note(
            "money_conflict",
            "the item file states its money or its goal in more than one way (keep one)",
            conflicting,
        ),
        Note(
            "fixed_cost_without_money",
            FIXED_COST_UNWEIGHED,
            need_money & has_floor & (way_count == 0) & (items.stated("fixed_cost") > 0),
        ),
    )
    # An item with no usable terms gets harmless ones, and its row is blanked later.
    unusable = incomplete | conflicting
    values |= {goal: np.where(unusable, np.nan, values[goal]) for goal in GOALS}
    values["service_level"] = np.where(unusable, 0.5, values["service_level"])

    horizon = items.value("horizon")
    stock, late = _stock_in_time(items, start + horizon)
    terms = replace(terms_of(values), stock=stock)
    orderer = SingleOrder.of(terms, horizon, applying(items.unanswered + reasons))
    orderer = replace(orderer, bounds=Bounds.of(items), start=start)
    return orderer, [*_overruled_flags(items, flagged_way, ways, goals, need_money), *late]


def order_from_empty(items: ItemSettings, flagged_way: Way) -> tuple[SingleOrder, list[str]]:
    """Return the order that a backtest tries, and warnings about what it leaves out.

    It covers whole periods from an empty shelf, in packs and above the minimum order. It has each
    item's money if there is any, and no fixed cost.
    """
    costs, warnings = Costs.of(), list[str]()
    if has_money(items):
        as_planned, warnings = single_order(items, flagged_way)
        costs = as_planned.costs
    horizon = np.maximum(np.ceil(items.value("horizon")), 1)
    if (horizon != items.value("horizon")).any():
        warnings.append("A window is whole periods, so some items' horizons were rounded up.")
    if unused := [key for key in _NOT_BACKTESTED if (items.in_row(key) > 0).any()]:
        warnings.append(
            "A backtest orders each item by itself from an empty shelf, so it does not use "
            f"{' or '.join(unused)}. replay does."
        )
    rules = OrderingRules()
    if items.row_has("pack_size", "min_order").any():
        rules = OrderingRules(
            pack_size=items.stated("pack_size"), min_order=items.value("min_order")
        )
    orderer = SingleOrder.of(Terms(costs, rules=rules), horizon)
    return replace(orderer, bounds=Bounds.of(items)), warnings


def has_money(items: ItemSettings) -> bool:
    """Return whether some item's money is stated in full."""
    return any(_complete(items, way).any() for way in WAYS)


def _complete(items: ItemSettings, way: Way) -> Mask:
    return ~np.isnan(items.stated(way[0]) + items.stated(way[1]))


def _own_way(items: ItemSettings, way: Way) -> Mask:
    """The items whose row states money in this way, in full or with the flags' help."""
    return items.row_has(*way) & _complete(items, way)


def _left_to_flags(items: ItemSettings, need_money: bool) -> Mask:
    """A row's own money beats the flags' money and service level, and so does its own level."""
    own_level = items.row_has("service_level") & need_money
    return ~(_own_way(items, WAYS[0]) | _own_way(items, WAYS[1]) | own_level)


def _ways_and_goals(
    items: ItemSettings, need_money: bool
) -> tuple[dict[Way, Mask], dict[str, Mask]]:
    """For each way to state money, and for each goal, find the items that use it."""
    left_to_flags = _left_to_flags(items, need_money)
    ways = {way: _own_way(items, way) | (_complete(items, way) & left_to_flags) for way in WAYS}
    goals = {}
    for goal in GOALS:
        takes_flag = ~items.row_has(*GOALS) & (goal in items.flags)
        if goal == "service_level" and need_money:
            takes_flag &= left_to_flags
        goals[goal] = items.row_has(goal) | takes_flag
    return ways, goals


def _overruled_flags(
    items: ItemSettings, way: Way, ways: dict[Way, Mask], goals: dict[str, Mask], need_money: bool
) -> list[str]:
    overruled = {goal: ~goals[goal] for goal in items.flagged(GOALS)}
    if way:
        by_rows = ~_left_to_flags(items, need_money) & ~ways[way]
        overruled = {items.flagged(way)[0]: by_rows} | overruled
    return [
        f"{flag(key)} is not used for {rows.sum():,} items whose row states money another way."
        for key, rows in overruled.items()
        if rows.any()
    ]


def _stock_in_time(items: ItemSettings, end: Floats) -> tuple[Stock, list[str]]:
    """The stock on hand, with what arrives before each item's horizon ends `end` periods from now.

    An open order with no date arrives at once.
    """
    due = items.by_period("due")
    in_time = np.arange(due.shape[1]) < np.maximum(end, 1)[:, None]
    late = int(np.count_nonzero((due * ~in_time).any(axis=1)))
    due *= in_time
    due[:, 0] += items.value("on_order")
    warning = f"Open orders of {counted(late, 'item')} arrive after the horizon, and do not count."
    lots = np.cumsum(items.by_period("expires"), axis=1)
    stated = items.stated("initial_stock")
    on_hand = np.where(np.isnan(stated), lots[:, -1], stated)
    expiring = np.minimum(lots, on_hand[:, None]) if lots.any() else None
    return Stock(on_hand, due, expiring=expiring), [warning] if late else []
