"""From what the flags and the item columns state, to each item's terms and their shared limits."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings, first_known
from newsvendor_cli.catalogue.schedule import CALENDAR_KEYS, Schedule, whole_if_nearly
from newsvendor_cli.catalogue.single_offer import periods_as_rows
from newsvendor_cli.catalogue.sourcing import (
    across_levels,
    network_of,
    unused_in_stores,
    with_sources,
    with_transfers,
)
from newsvendor_cli.catalogue.tables import Timeline, some_items
from newsvendor_cli.catalogue.terms import ItemTerms, Limits
from newsvendor_cli.commands.stated import stated_way, terms_for
from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.allocation.problem import FREE_LEVEL
from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.inventory.cover import periods_in_a_year
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import (
    FIXED_COST_UNWEIGHED,
    FLOORS,
    GOALS,
    HOW_TO_STATE_MONEY,
    WAYS,
    Costs,
    Terms,
    terms_of,
    tidy,
)
from newsvendor_cli.errors import InputError, counted, flag, quoted
from newsvendor_cli.read.catalogue import start_of
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import AMOUNT, Duration, Number

_SHARED_LIMITS = ("budget", "overall_fill_rate")
_TRANSFER_KEYS = ("transfer_time", "transfer_pack")
_MAY_GIVE_MONEY = ("items", "column", "mapping", "price_list", "suppliers")
_SIGNS = {"GBP": "£", "EUR": "€"}
"""For the codes in files. Other signs, such as $, stand for several currencies."""

_NOT_BACKTESTED = ("initial_stock", "on_order", "fixed_cost", "supplier_minimum")
_HOW_TO_STATE_COSTS = (
    "Give holding_cost (or holding_rate and cost) with shortage_cost (or price and cost), "
    "or else a service_level or a target_fill_rate. With a shelf_life, waste_cost (or cost) "
    "may stand in for the holding cost."
)


def check_single_order(settings: Settings) -> None:
    """Refuse what is wrong with the flags alone, before a long read."""
    stated_way(settings, need_money=_needs_money(settings))
    if not settings.given(_MAY_GIVE_MONEY):
        terms_for(settings, need_money=_needs_money(settings))


def check_repeated_order(settings: Settings) -> None:
    """Refuse what is wrong with the flags alone, before a long read."""
    if "holding_cost" in settings and "holding_rate" in settings:
        raise InputError("holding_cost and holding_rate conflict. Keep one.")
    if not settings.given(_MAY_GIVE_MONEY):
        if "holding_rate" in settings:
            settings.require(["cost"], by="holding_rate")
        aims = ("holding_cost", "holding_rate", "shelf_life", *FLOORS)
        if _needs_money(settings) and not settings.given(aims):
            raise InputError(f"There is no holding cost and no target. {_HOW_TO_STATE_COSTS}")


def order_terms(
    settings: Settings, catalogue: Catalogue, model: Model, first: int | None = None
) -> tuple[Catalogue, ItemSettings, ItemTerms, Limits, Ragged | None]:
    """Return the terms of today's order, or of that in the `first` period of a replay.

    The catalogue gains each item's source, and any warnings. Last comes `OrderProblem.periods`.
    """
    settings, rounded = _in_periods(settings, catalogue.timeline.calendar)
    if network := network_of(catalogue):
        catalogue = across_levels(catalogue, network, settings.stated)
        catalogue = catalogue.warned(*unused_in_stores(catalogue, network))
    elif idle := settings.given(_TRANSFER_KEYS) or catalogue.columns.keys() & _TRANSFER_KEYS:
        catalogue = catalogue.warned(f"{' and '.join(sorted(idle))}: not used without a warehouse.")

    def of_sources(sources: Catalogue) -> ItemTerms:
        return _item_terms(settings, sources, None, first)[1]

    catalogue = with_sources(catalogue, model, of_sources, first)
    if network:  # again, for the cost that a source brings
        catalogue = across_levels(catalogue, network, settings.stated)
    items, terms, about_terms = _item_terms(settings, catalogue, network, first)
    terms, periods = replace(terms, cautions=catalogue.overdue), None
    if settings.get("each_period"):
        terms = replace(terms, each_period=True)
        periods = periods_as_rows(np.broadcast_to(terms.horizon, len(catalogue)))
    limits, about_limits = _limits(settings, catalogue, items, periods)
    return catalogue.warned(*rounded, *about_terms, *about_limits), items, terms, limits, periods


def _limits(
    settings: Settings, catalogue: Catalogue, items: ItemSettings, periods: Ragged | None
) -> tuple[Limits, list[str]]:
    """Return the limits, and warnings. Refuse an item that lacks a figure which they need.

    With `periods`, the order has a row for each item and period, and a supplier's minimum holds in
    each period.
    """
    keys, column = catalogue.keys, settings["budget_column"]
    cost = np.broadcast_to(items.stated("cost"), len(keys))
    weight = np.broadcast_to(items.in_row("budget_column"), len(keys)) if column else cost
    bought = (items.stated("discontinued") != 1) & (items.in_row("blocked") != 1)
    if settings.given(_SHARED_LIMITS):
        _refuse_gaps(keys, np.isnan(weight) & bought, column)
    supplier, minimums, warnings = _minimums(catalogue, items)
    _refuse_gaps(keys, (supplier >= 0) & np.isnan(cost) & bought, None)

    item, period = (periods.owner, periods.place) if periods else (slice(None), 0)
    cost, weight, breaks = cost[item], weight[item], catalogue.breaks.rows(item)
    count = np.max(period) + 1
    of = np.where((supplier[item] >= 0) & (cost > 0), supplier[item] * count + period, -1)
    suppliers = Suppliers(of, np.array([*minimums.values()], float).repeat(count))
    budget, fill_rate = settings["budget"], settings["overall_fill_rate"]
    return Limits(cost, weight, suppliers, budget, fill_rate, column, minimums, breaks), warnings


def _minimums(
    catalogue: Catalogue, items: ItemSettings
) -> tuple[Ints, dict[str, float], list[str]]:
    """Return each item's place among the suppliers with a minimum, or -1; those; and warnings."""
    by_item = np.broadcast_to(items.stated("supplier_minimum"), len(catalogue))
    if not (stating := by_item > 0).any():
        return np.full(len(catalogue), -1), {}, []
    names = catalogue.suppliers.to_numpy()
    if (nameless := stating & (names == "")).any():
        some = some_items(catalogue.keys, nameless)
        raise InputError(f"There is a supplier_minimum but no supplier for {some}. Name one.")
    stated = pd.Series(by_item[stating]).groupby(names[stating], sort=False)
    largest, warnings = stated.max(), []
    if len(differing := largest[largest > stated.min()]):
        warnings.append(
            f"The rows of {counted(len(differing), 'supplier')} give several minimums, so the "
            f"largest is used: {differing.iloc[0]:,.2f} for {quoted(differing.index[0])}."
        )
    return largest.index.get_indexer(names), largest.to_dict(), warnings


def _refuse_gaps(keys: pd.DataFrame, lacking: Mask, column: str | None) -> None:
    """Stop if some item lacks its cost, or its entry in the budget `column`."""
    figure, fix = "cost", "Give --cost, a cost column in --items, or --column 'cost=NAME'"
    if column:
        figure, fix = quoted(column), "Fill that column in"
    if lacking.any():
        raise InputError(
            f"There is no {figure} of 0 or more for {some_items(keys, lacking)}, and the whole "
            f"order needs it. {fix}; or leave items out with --exclude or --only-listed."
        )


def _item_terms(
    settings: Settings, catalogue: Catalogue, network: Network | None, first: int | None
) -> tuple[ItemSettings, ItemTerms, list[str]]:
    """Return the settings and the terms of each row of the catalogue's columns, and warnings."""
    items = item_settings(settings, catalogue.columns, catalogue.labels)
    timeline = catalogue.timeline if first is None else replace(catalogue.timeline, now=first)
    need_money, rounded = _needs_money(settings), []
    if network:
        items, network = with_transfers(items, network)
    only_whole = "empirical" in (settings["model"], *settings.get("policies", ()))
    if only_whole and ((lead_time := items.value("lead_time")) % 1 > 0).any():
        items = replace(items, columns={**items.columns, "lead_time": np.ceil(lead_time - 1e-9)})
        rounded.append("lead_time is rounded up to whole periods, which the empirical model needs.")

    if settings.command == "plan":
        if not items.columns:
            terms_for(settings, need_money=need_money)
        start = start_of(catalogue, settings)
        terms, warnings = _single_terms(items, timeline, start, need_money=need_money)
    else:
        terms, warnings = repeated_terms(items, timeline, settings["seed"], need_money=need_money)

    # Under an overall fill rate, or a budget with no prices, no item has an aim of its own.
    unpriced = "budget" in settings and np.isnan(terms.costs.unit_profit).all()
    own_aim = not (unpriced or "overall_fill_rate" in settings)
    terms = replace(terms, own_aim=own_aim, breaks=catalogue.breaks, network=network)
    return items, terms, rounded + warnings


def item_settings(
    settings: Settings, columns: Mapping[str, Floats], labels: Mapping[str, pd.Series] | None = None
) -> ItemSettings:
    """Join the flags and the item columns. An item with a value out of range gets no order."""
    checked, unanswered = {}, []
    for key, column in columns.items():
        kind = settings.item_columns[key].kind if key in settings.item_columns else None
        kind = kind if isinstance(kind, Number) else AMOUNT
        allowed = kind.allows(column)
        text = f"its {key} in the item file must be {kind.wanted}"
        unanswered.append(Note("bad_item_value", text, ~np.isnan(column) & ~allowed))
        checked[key] = np.where(allowed, column, np.nan)
    flags = {key: settings.stated.get(key) for key in settings.item_columns}
    defaults = {key: setting.default for key, setting in settings.item_columns.items()}
    texts = {}
    for key in CALENDAR_KEYS:
        flag = str(flags.get(key) or "")
        if labels and key in labels:
            texts[key] = labels[key].where(labels[key] != "", flag)
        elif flag:
            texts[key] = pd.Series([flag])
    return ItemSettings(checked, _numbers(flags), _numbers(defaults), applying(unanswered), texts)


def currency(settings: Settings, catalogue: Catalogue) -> str:
    """Return the sign or code of the money; "" if nothing states it."""
    return settings.get("currency", _SIGNS.get(catalogue.currency, catalogue.currency))


def _needs_money(settings: Settings) -> bool:
    """Under a budget or an overall fill rate, `cost` alone is enough, and a level is a floor."""
    return not settings.given(_SHARED_LIMITS)


def _in_periods(settings: Settings, calendar: Calendar) -> tuple[Settings, list[str]]:
    """Turn times such as `14d` into periods. Return a warning on each that was rounded."""
    warnings = []
    for key, text in settings.stated.items():
        kind = settings.table[key].kind
        if isinstance(kind, Duration) and isinstance(text, str):
            exact = kind.periods(key, text, calendar)
            periods = kind.rounded(exact)
            if exact > 0 and periods < kind.low:
                raise InputError(
                    f"{key} {text} is less than one {calendar.name}, the period of these sales. "
                    "Give sales by the day, with --period day."
                )
            settings = settings.changed(**{key: periods})
            if not np.isclose(periods, exact):
                taken = counted(int(periods), calendar.name)
                warnings.append(
                    f"{key} {text} is taken as {taken}, rounded {kind.rounding} to whole periods."
                )
    return settings, warnings


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in values.items() if isinstance(value, Real)}


def _single_terms(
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
        raise InputError(f"There is no {lacking} and no target. {_HOW_TO_STATE_COSTS}")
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
