"""Each item's terms, from what its row and the flags state: its money, its goal and its stock."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings, first_known
from newsvendor_cli.catalogue.schedule import Schedule, whole_if_nearly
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
    GOALS,
    HOW_TO_STATE_MONEY,
    WAYS,
    Costs,
    Terms,
    terms_of,
    tidy,
)
from newsvendor_cli.errors import InputError, counted, flag

_NOT_BACKTESTED = ("initial_stock", "on_order", "fixed_cost", "supplier_minimum")
HOW_TO_STATE_COSTS = (
    "Give holding_cost (or holding_rate and cost) with shortage_cost (or price and cost), "
    "or else a service_level or a target_fill_rate. With a shelf_life, waste_cost (or cost) "
    "may stand in for the holding cost."
)


def single_terms(
    items: ItemSettings, timeline: Timeline, start: float, *, need_money: bool
) -> tuple[ItemTerms, list[str]]:
    """Return the terms of an order whose horizon begins `start` periods from now, and warnings.

    Without `need_money`, as under a budget, an item needs no money, and a service level is a floor
    beside any that it has.
    """
    stated, unanswered, warnings = _money_and_goal(items, need_money)
    costs, horizon = stated.costs, items.value("horizon")
    if not need_money:  # under a shared limit, an item whose leftovers are free still gets an order
        costs = replace(costs, ratio=np.where(costs.leftovers_free, FREE_LEVEL, costs.ratio))

    stock, *_ = _stock_today(items, InventoryTerms())
    in_time = np.arange(stock.due.shape[1]) < np.maximum(start + horizon, 1)[:, None]
    if late := (stock.due * ~in_time).any(axis=1).sum():
        whose = counted(late, "item")
        warnings.append(f"Open orders of {whose} arrive after the horizon, and do not count.")
    usable = Terms(costs, replace(stock, due=stock.due * in_time), stated.rules)
    terms = ItemTerms.single(usable, horizon, start=start, unanswered=unanswered, **_bounds(items))

    if items.texts.keys() - {"delivery_days"}:  # it may be placed until its start
        review = np.ceil(horizon if "next_order" in items.texts else np.ones(1)).astype(np.int64)
        schedule = Schedule.of(items, timeline, np.zeros(1), review)
        terms = replace(terms, schedule=schedule, due=schedule.next_order < start + 1 - 1e-6)
    return terms, warnings


def terms_from_empty(items: ItemSettings) -> tuple[ItemTerms, list[str]]:
    """Return the order that a backtest tries, and warnings about what it leaves out.

    It covers whole periods from an empty shelf, in packs and above the minimum order. It has each
    item's money if there is any, and no fixed cost.
    """
    costs, warnings = Costs.of(), list[str]()
    if has_money(items):
        stated, _, warnings = _money_and_goal(items, need_money=True)
        costs = stated.costs
    horizon = np.maximum(np.ceil(items.value("horizon")), 1)
    if (horizon != items.value("horizon")).any():
        warnings.append("A window is whole periods, so some items' horizons were rounded up.")
    if unused := [key for key in _NOT_BACKTESTED if (items.in_row(key) > 0).any()]:
        warnings.append(
            "A backtest orders each item by itself from an empty shelf, so it does not use "
            f"{' or '.join(unused)}. replay does."
        )
    packs = {key: items.stated(key) for key in ("pack_size", "min_order") if key in items.columns}
    from_empty = Terms(costs, rules=terms_of(packs).rules)
    return ItemTerms.single(from_empty, horizon, **_bounds(items)), warnings


def repeated_terms(
    items: ItemSettings, timeline: Timeline, seed: int, *, need_money: bool = True
) -> tuple[ItemTerms, list[str]]:
    """Return the terms of an order that others follow, and warnings.

    Without `need_money`, as under a budget, an item needs neither costs nor a target.
    """
    single = terms_of(items.all_stated())
    shortage = first_known(items.stated("shortage_cost"), single.costs.unit_profit)
    lost_if_wasted = np.maximum(items.stated("cost") - items.value("salvage"), 0)
    terms = InventoryTerms(
        holding_cost=_holding_cost(items, timeline.calendar),
        shortage_cost=np.maximum(shortage, 0),
        lead_time=whole_if_nearly(items.value("lead_time")),
        review_period=items.value("review_period").astype(np.int64),
        backorders=items.value("backorders") > 0,
        rules=single.rules,
        lead_time_sd=items.value("lead_time_sd"),
        waste_cost=first_known(items.stated("waste_cost"), lost_if_wasted),
        perishable=items.value("shelf_life") > 0,
    )
    own_excess_cost = items.row_has("holding_cost", "holding_rate", "waste_cost", "shelf_life")
    goals = _goals(items, terms.priced & own_excess_cost & items.row_has("shortage_cost", "price"))
    terms = replace(
        terms, service_level=goals["service_level"], target_fill_rate=goals["target_fill_rate"]
    )
    stock, assumed, senseless = _stock_today(items, terms)
    unpriced = Note(
        "waste_unpriced",
        "it has no waste_cost and no cost, so what expires is taken to cost nothing",
        terms.perishable & terms.priced & np.isnan(terms.waste_cost),
    )
    loses = (shortage < 0) & np.isnan(terms.target)
    below_cost = Note("below_cost", "priced below cost, so nothing is ordered", loses)
    repeated = ItemTerms.repeated(
        terms,
        stock,
        seed=seed,
        year=periods_in_a_year(timeline.calendar),
        unanswered=applying((*items.unanswered, senseless, *_unusable(terms, need_money))),
        notes=applying((*assumed, unpriced, below_cost)),
        schedule=Schedule.of(items, timeline, terms.lead_time, terms.review_period),
        **_bounds(items),
    )
    return repeated.in_period(0), _overruled_flags(items, goals)


def has_money(items: ItemSettings) -> bool:
    """Return whether some item's money is stated in full."""
    return any(_complete(items, way).any() for way in WAYS)


def _complete(items: ItemSettings, way: tuple[str, ...]) -> Mask:
    return ~np.isnan(items.stated(way[0]) + items.stated(way[1]))


def _money_and_goal(items: ItemSettings, need_money: bool) -> tuple[Terms, Notes, list[str]]:
    """Return a single order's terms, why some items have none that can be used, and warnings.

    A row has its own money if it states any part of a way that is complete with the flags' help.
    That beats the flags' money, and so does a row's service level, unless it is only a floor.
    """
    own = {way: items.row_has(*way) & _complete(items, way) for way in WAYS}
    has_own_money = np.any([*own.values()], axis=0)
    row_decides = has_own_money | (items.row_has("service_level") & need_money)
    ways = {way: np.where(row_decides, own[way], _complete(items, way)) for way in WAYS}
    money = {key: np.where(ways[way], items.stated(key), np.nan) for way in WAYS for key in way}
    del money["cost"]  # which is also what the order is worth, whichever way money is stated
    goals = _goals(items, has_own_money & need_money)
    warnings = _overruled_flags(items, money, among=row_decides) + _overruled_flags(items, goals)

    has = {goal: ~np.isnan(values) for goal, values in goals.items()}
    way_count, goal_count = (np.sum([*each.values()], axis=0) for each in (ways, has))
    has_floor = has["service_level"] | has["target_fill_rate"]
    incomplete = (way_count == 0) & ~has_floor & (has["cvar"] | need_money)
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
    for goal in GOALS:
        goals[goal][incomplete | conflicting] = 0.5 if goal == "service_level" else np.nan
    terms = terms_of(items.all_stated() | money | goals)
    return terms, applying(items.unanswered + reasons), warnings


def _goals(items: ItemSettings, has_own_money: Mask) -> dict[str, Floats]:
    """A row's own goal beats the flags' goal, and its own money beats their service level."""
    has_own_goal = items.row_has(*GOALS)
    by_row = dict.fromkeys(GOALS, has_own_goal) | {"service_level": has_own_goal | has_own_money}
    return {goal: np.where(by_row[goal], items.in_row(goal), items.stated(goal)) for goal in GOALS}


def _overruled_flags(
    items: ItemSettings, used: Mapping[str, Floats], among: Mask | bool = True
) -> list[str]:
    """Warn of each flag that some items do without, so that their `used` value is NaN."""
    counts = {key: (np.isnan(used[key]) & among).sum() for key in used if key in items.flags}
    return [
        f"{flag(key)} is not used for {counted(count, 'item')} whose row has its own money or goal."
        for key, count in counts.items()
        if count
    ]


def _bounds(items: ItemSettings) -> dict[str, Any]:
    """Return the fields of `ItemTerms` that bound an order, and its list price."""
    ceilings = ("max_stock", "max_cover", "max_multiple")
    return {key: items.value(key, np.inf) for key in ceilings} | {
        "cost": items.stated("cost"),
        "fixed_order": items.in_row("fixed_order"),
        "blocked": items.in_row("blocked") == 1,
    }


def _holding_cost(items: ItemSettings, calendar: Calendar) -> Floats:
    """A row's own cost comes first, then its own rate, then the flags."""
    own_rate = items.row_has("holding_rate")
    direct = np.where(own_rate, items.in_row("holding_cost"), items.stated("holding_cost"))
    rate = items.stated("holding_rate")
    if not calendar.dated and (np.isnan(direct) & ~np.isnan(rate)).any():
        raise InputError(
            "holding_rate is a yearly rate, but these periods have no dates. "
            "Give holding_cost, for a unit and a period."
        )
    return first_known(direct, rate * items.stated("cost") * calendar.mean_days / 365)


def _unusable(terms: InventoryTerms, need_money: bool) -> Notes:
    """Find the items whose costs decide nothing. If that is all of them, refuse the run."""
    aimed, held_at_a_cost = ~np.isnan(terms.target), terms.excess_costs
    incomplete = ~(terms.priced | aimed) & need_money
    if incomplete.all():
        lacking = "shortage cost" if held_at_a_cost.any() else "holding cost above 0"
        raise InputError(f"There is no {lacking} and no target. {HOW_TO_STATE_COSTS}")
    unweighed = Note(
        "fixed_cost_without_money",
        "fixed_cost cannot be weighed without a holding cost",
        aimed & ~held_at_a_cost & (terms.rules.fixed_cost > 0),
    )
    if unweighed.items.all():
        raise InputError(f"{unweighed.text}. Remove it, or give holding_cost or holding_rate.")
    return (
        Note(
            "costs_incomplete",
            "it has no target, and lacks a shortage cost or a holding cost above 0 "
            "(add them to the item file, or as flags)",
            incomplete,
        ),
        unweighed,
        Note(
            "bad_item_value",
            "its lead time of 0 cannot vary (give the mean lead_time, or a lead_time_sd of 0)",
            (terms.lead_time_sd > 0) & (terms.lead_time == 0),
        ),
    )


def _stock_today(items: ItemSettings, terms: InventoryTerms) -> tuple[Stock, Notes, Note]:
    """Return the stock, what had to be assumed about it, and where it makes no sense.

    Units with no date are spread evenly. Those on hand came in steadily, so with a life of m
    periods they have 1, 2, …, m − 1 periods left. Those on order come as if some had been ordered
    in each period of the lead time.
    """
    lots, lead_time = items.by_period("expires"), terms.lead_time
    dated = tidy(lots.sum(axis=1))
    stated = first_known(items.stated("initial_stock"), dated)
    on_shelf = np.maximum(stated, 0)
    undated, on_order = tidy(on_shelf - dated), items.value("on_order")

    life, expiring = items.value("shelf_life", np.inf), None
    if terms.perishable.any() or dated.any():
        steady = _spread(np.maximum(undated, 0), np.maximum(life - 1, 1), lots.shape[1])
        lots = np.pad(lots, ((0, 0), (0, steady.shape[1] - lots.shape[1])))
        expiring = np.minimum(np.cumsum(lots, axis=1) + steady, on_shelf[:, None])

    promised = items.by_period("due")
    arrived = _spread(on_order, np.maximum(np.floor(lead_time), 1), promised.shape[1])
    due = np.diff(arrived, axis=1, prepend=0)
    wait = due * np.where(lead_time > 1, lead_time % 1, 0)[:, None]
    due[:, : promised.shape[1]] += promised
    stock = Stock(
        np.where(terms.backorders, stated, on_shelf),
        due,
        wait if wait.any() else None,
        expiring=expiring,
        shelf_life=life,
        freshest_first=items.value("freshest_first", 0),
    )
    assumed = (
        Note(
            "negative_stock",
            "its stock is below 0, which counts as none (give backorders if demand is waiting)",
            (stated < 0) & ~terms.backorders,
        ),
        Note(
            "on_order_spread",
            "on_order has no date, so it is spread over the lead time (give due_1, due_2, …)",
            (on_order > 0) & (lead_time > 1),
        ),
        Note(
            "stock_undated",
            "stock with no expiry date is taken to have come in steadily over its shelf life "
            "(give expires_1, expires_2, …)",
            (undated > 0) & terms.perishable & (life > 1),
        ),
    )
    senseless = Note(
        "ages_exceed_stock",
        "its expires_1, expires_2, … add up to more than its initial_stock "
        "(they are parts of it, so lower them or raise initial_stock)",
        undated < 0,
    )
    return stock, assumed, senseless


def _spread(units: Floats, periods: Floats, least_width: int) -> Floats:
    """Spread each item's units evenly over its periods, and return the running totals by item and
    period. Whole units stay whole."""
    longest = np.where(np.isfinite(periods) & (units > 0), periods, 1).max()
    elapsed = np.arange(1, max(least_width, int(longest)) + 1)
    so_far = units[:, None] * np.minimum(elapsed / periods[:, None], 1)
    return np.where(units[:, None] % 1 == 0, np.rint(so_far), so_far)
