"""The terms of `reorder`'s order, from each item's settings."""

import numpy as np

from newsvendor_cli.catalogue.bounds import Bounds
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.money import FLOORS, terms_of
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.errors import InputError, counted, flag

HOW_TO_STATE_COSTS = (
    "Give holding_cost (or holding_rate and cost) with shortage_cost (or price and cost), "
    "or else a service_level or a target_fill_rate."
)
_FIXED_COST_UNWEIGHED = "fixed_cost cannot be weighed without a holding cost"


def repeated_order(
    items: ItemSettings, catalogue: Catalogue, seed: int, *, need_money: bool = True
) -> tuple[RepeatedOrder, list[str]]:
    """Return each item's terms, and warnings about flags that its row overrules.

    Without `need_money`, as under a budget, an item needs neither costs nor a target.
    """
    single = terms_of(items.all_stated())
    holding = _holding_cost(items, catalogue.history.panel.calendar)
    shortage = _first_known(items.stated("shortage_cost"), single.costs.unit_profit)
    targets = _targets(items, priced=(holding > 0) & ~np.isnan(shortage))
    terms = InventoryTerms(
        holding_cost=holding,
        shortage_cost=np.maximum(shortage, 0),
        lead_time=items.value("lead_time").astype(np.int64),
        review_period=items.value("review_period").astype(np.int64),
        backorders=items.value("backorders") > 0,
        service_level=targets["service_level"],
        target_fill_rate=targets["target_fill_rate"],
        rules=single.rules,
    )
    stock, assumed = _stock(items, terms)
    below_cost = (shortage < 0) & np.isnan(terms.target)
    orderer = RepeatedOrder(
        stock=stock,
        horizon=floats(terms.horizon),
        unanswered=applying(items.unanswered + _unusable(terms, need_money)),
        bounds=Bounds.of(items),
        terms=terms,
        notes=applying(
            (*assumed, Note("below_cost", "priced below cost, so nothing is ordered", below_cost))
        ),
        dates=list(catalogue.dates(np.arange(terms.horizon.max() + 1.0))),
        seed=seed,
    )
    warnings = [
        f"{flag(key)} is not used for {counted(int(np.isnan(targets[key]).sum()), 'item')} whose "
        "row gives its own costs or target."
        for key in items.flagged(FLOORS)
        if np.isnan(targets[key]).any()
    ]
    return orderer, warnings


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


def _targets(items: ItemSettings, priced: Mask) -> dict[str, Floats]:
    """As in `plan`, a row's target beats the flags', and its costs beat their service level."""
    own_target = items.row_has(*FLOORS)
    own_costs = (
        priced
        & items.row_has("holding_cost", "holding_rate")
        & items.row_has("shortage_cost", "price")
    )
    row_decides = {"service_level": own_target | own_costs, "target_fill_rate": own_target}
    return {key: np.where(row_decides[key], items.in_row(key), items.stated(key)) for key in FLOORS}


def _unusable(terms: InventoryTerms, need_money: bool) -> Notes:
    """Find the items whose costs decide nothing. If that is all of them, refuse the run."""
    aimed, held_at_a_cost = ~np.isnan(terms.target), terms.holding_cost > 0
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
    )


def _stock(items: ItemSettings, terms: InventoryTerms) -> tuple[Stock, Notes]:
    """Return today's stock, and notes on what had to be assumed about it."""
    on_hand, undated = items.value("initial_stock"), items.value("on_order")
    dated = items.by_period("due")
    periods = max(dated.shape[1], int(terms.lead_time[undated > 0].max(initial=1)))
    due = _in_even_parts(undated, terms.lead_time, periods)
    due[:, : dated.shape[1]] += dated
    notes = (
        Note(
            "negative_stock",
            "its stock is below 0, which counts as none (give backorders if demand is waiting)",
            (on_hand < 0) & ~terms.backorders,
        ),
        Note(
            "on_order_spread",
            "on_order has no date, so it is spread over the lead time (give due_1, due_2, …)",
            (undated > 0) & (terms.lead_time > 1),
        ),
    )
    return Stock(np.where(terms.backorders, on_hand, np.maximum(on_hand, 0)), due), notes


def _in_even_parts(units: Floats, lead_time: Ints, periods: int) -> Floats:
    """Spread each item's units over its lead time, by coming period. Whole units stay whole."""
    share_arrived = np.minimum(np.arange(periods + 1) / np.maximum(lead_time, 1)[:, None], 1)
    arrived = units[:, None] * share_arrived
    return np.diff(np.where(units[:, None] % 1 == 0, np.rint(arrived), arrived), axis=1)


def _first_known(first: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(first), otherwise, first)
