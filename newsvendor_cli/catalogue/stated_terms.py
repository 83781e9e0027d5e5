"""Each item's terms, from what its row and the flags state: for `plan`, and then for `reorder`."""

from dataclasses import replace
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.reorder_stock import stock_today
from newsvendor_cli.catalogue.schedule import Schedule
from newsvendor_cli.catalogue.tables import Timeline
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.allocation.problem import FREE_LEVEL
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.inventory.cover import periods_in_a_year
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import (
    FIXED_COST_UNWEIGHED,
    FLOORS,
    GOALS,
    HOW_TO_STATE_MONEY,
    WAYS,
    Costs,
    OrderingRules,
    Terms,
    terms_of,
)
from newsvendor_cli.errors import InputError, counted, flag

Way = tuple[str, ...]
_NOT_BACKTESTED = ("initial_stock", "on_order", "fixed_cost", "supplier_minimum")
HOW_TO_STATE_COSTS = (
    "Give holding_cost (or holding_rate and cost) with shortage_cost (or price and cost), "
    "or else a service_level or a target_fill_rate. With a shelf_life, waste_cost (or cost) "
    "may stand in for the holding cost."
)
_FIXED_COST_UNWEIGHED = "fixed_cost cannot be weighed without a holding cost"


def single_terms(
    items: ItemSettings, flagged_way: Way, *, need_money: bool = True, start: float = 0
) -> tuple[ItemTerms, list[str]]:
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
    if not need_money:  # under a shared limit, an item whose leftovers are free still gets an order
        ratio = np.where(terms.costs.leftovers_free, FREE_LEVEL, terms.costs.ratio)
        terms = replace(terms, costs=replace(terms.costs, ratio=ratio))
    unanswered = applying(items.unanswered + reasons)
    single = ItemTerms.single(terms, horizon, start=start, unanswered=unanswered, **_bounds(items))
    return single, [*_overruled_flags(items, flagged_way, ways, goals, need_money), *late]


def terms_from_empty(items: ItemSettings, flagged_way: Way) -> tuple[ItemTerms, list[str]]:
    """Return the order that a backtest tries, and warnings about what it leaves out.

    It covers whole periods from an empty shelf, in packs and above the minimum order. It has each
    item's money if there is any, and no fixed cost.
    """
    costs, warnings = Costs.of(), list[str]()
    if has_money(items):
        as_planned, warnings = single_terms(items, flagged_way)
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
    return ItemTerms.single(Terms(costs, rules=rules), horizon, **_bounds(items)), warnings


def has_money(items: ItemSettings) -> bool:
    """Return whether some item's money is stated in full."""
    return any(_complete(items, way).any() for way in WAYS)


def _bounds(items: ItemSettings) -> dict[str, Any]:
    """Return the fields of `ItemTerms` that bound an order, and its list price."""
    return {
        "cost": items.stated("cost"),
        "max_cover": np.nan_to_num(items.value("max_cover"), nan=np.inf, posinf=np.inf),
        "fixed_order": items.in_row("fixed_order"),
        "blocked": items.in_row("blocked") == 1,
        "max_stock": np.nan_to_num(items.in_row("max_stock"), nan=np.inf, posinf=np.inf),
        "max_multiple": np.nan_to_num(items.value("max_multiple"), nan=np.inf, posinf=np.inf),
    }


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


def repeated_terms(
    items: ItemSettings, timeline: Timeline, seed: int, *, need_money: bool = True
) -> tuple[ItemTerms, list[str]]:
    """Return each item's terms, and warnings about flags that its row overrules.

    Without `need_money`, as under a budget, an item needs neither costs nor a target.
    """
    single, calendar = terms_of(items.all_stated()), timeline.calendar
    holding = _holding_cost(items, calendar)
    shortage = _first_known(items.stated("shortage_cost"), single.costs.unit_profit)
    terms = InventoryTerms(
        holding_cost=holding,
        shortage_cost=np.maximum(shortage, 0),
        lead_time=_without_traces(items.value("lead_time")),
        review_period=items.value("review_period").astype(np.int64),
        backorders=items.value("backorders") > 0,
        rules=single.rules,
        lead_time_sd=items.value("lead_time_sd"),
        waste_cost=_waste_cost(items),
        perishable=items.value("shelf_life") > 0,
    )
    targets = _targets(items, terms.priced)
    terms = replace(
        terms, service_level=targets["service_level"], target_fill_rate=targets["target_fill_rate"]
    )
    stock, assumed, senseless = stock_today(items, terms)
    assumed += (
        Note(
            "waste_unpriced",
            "it has no waste_cost and no cost, so what expires is taken to cost nothing",
            terms.perishable & terms.priced & np.isnan(terms.waste_cost),
        ),
    )
    below_cost = (shortage < 0) & np.isnan(terms.target)
    assumed += (Note("below_cost", "priced below cost, so nothing is ordered", below_cost),)
    repeated = ItemTerms.repeated(
        terms,
        stock,
        seed=seed,
        year=periods_in_a_year(calendar),
        unanswered=applying(items.unanswered + senseless + _unusable(terms, need_money)),
        notes=applying(assumed),
        schedule=Schedule.of(items, timeline, terms.lead_time, terms.review_period),
        **_bounds(items),
    ).in_period(0)
    warnings = [
        f"{flag(key)} is not used for {counted(int(np.isnan(targets[key]).sum()), 'item')} whose "
        "row gives its own costs or target."
        for key in items.flagged(FLOORS)
        if np.isnan(targets[key]).any()
    ]
    return repeated, warnings


def _holding_cost(items: ItemSettings, calendar: Calendar) -> Floats:
    """A row's own cost comes first, then its own rate, then the flags."""
    own_rate = items.row_has("holding_rate")
    direct = np.where(own_rate, items.in_row("holding_cost"), items.stated("holding_cost"))
    rate = items.stated("holding_rate")
    if not (np.isnan(direct) & ~np.isnan(rate)).any():
        return direct
    if not calendar.dated:
        raise InputError(
            "holding_rate is a yearly rate, but these periods have no dates. "
            "Give holding_cost, for a unit and a period."
        )
    return _first_known(direct, rate * items.stated("cost") * calendar.mean_days / 365)


def _waste_cost(items: ItemSettings) -> Floats:
    """Unless it is stated, a unit that expires loses its cost, less any salvage."""
    lost = np.maximum(items.stated("cost") - items.value("salvage"), 0)
    return _first_known(items.stated("waste_cost"), lost)


def _targets(items: ItemSettings, priced: Mask) -> dict[str, Floats]:
    """As in `plan`, a row's target beats the flags', and its costs beat their service level."""
    own_target = items.row_has(*FLOORS)
    own_costs = (
        priced
        & items.row_has("holding_cost", "holding_rate", "waste_cost", "shelf_life")
        & items.row_has("shortage_cost", "price")
    )
    row_decides = {"service_level": own_target | own_costs, "target_fill_rate": own_target}
    return {key: np.where(row_decides[key], items.in_row(key), items.stated(key)) for key in FLOORS}


def _unusable(terms: InventoryTerms, need_money: bool) -> Notes:
    """Find the items whose costs decide nothing. If that is all of them, refuse the run."""
    aimed, held_at_a_cost = ~np.isnan(terms.target), terms.excess_costs
    incomplete = ~(terms.priced | aimed) & need_money
    unweighed = aimed & ~held_at_a_cost & (terms.rules.fixed_cost > 0)
    if incomplete.all():
        lacking = "shortage cost" if held_at_a_cost.any() else "holding cost above 0"
        raise InputError(f"There is no {lacking} and no target. {HOW_TO_STATE_COSTS}")
    if unweighed.all():
        raise InputError(
            f"{_FIXED_COST_UNWEIGHED}. Remove it, or give holding_cost or holding_rate."
        )
    return (
        Note(
            "costs_incomplete",
            "it has no target, and lacks a shortage cost or a holding cost above 0 "
            "(add them to the item file, or as flags)",
            incomplete,
        ),
        Note("fixed_cost_without_money", _FIXED_COST_UNWEIGHED, unweighed),
        Note(
            "bad_item_value",
            "its lead time of 0 cannot vary (give the mean lead_time, or a lead_time_sd of 0)",
            (terms.lead_time_sd > 0) & (terms.lead_time == 0),
        ),
    )


def _without_traces(periods: Floats) -> Floats:
    """Let a time that is whole but for rounding, such as 21 days in weeks, be whole."""
    return np.where(np.abs(periods - np.rint(periods)) < 1e-4, np.rint(periods), periods)


def _first_known(first: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(first), otherwise, first)
