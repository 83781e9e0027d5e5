"""The terms of `reorder`'s order, from each item's settings."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.bounds import Bounds
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.catalogue.reorder_stock import stock_today
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.inventory.cover import periods_in_a_year
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.money import FLOORS, terms_of
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.errors import InputError, counted, flag

HOW_TO_STATE_COSTS = (
    "Give holding_cost (or holding_rate and cost) with shortage_cost (or price and cost), "
    "or else a service_level or a target_fill_rate. With a shelf_life, waste_cost (or cost) "
    "may stand in for the holding cost."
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
    lead_times = np.unique(terms.lead_time)
    orderer = RepeatedOrder(
        stock=stock,
        horizon=terms.horizon,
        unanswered=applying(items.unanswered + senseless + _unusable(terms, need_money)),
        bounds=Bounds.of(items),
        terms=terms,
        notes=applying(
            (*assumed, Note("below_cost", "priced below cost, so nothing is ordered", below_cost))
        ),
        dates=list(catalogue.dates(np.arange(np.ceil(terms.horizon.max()) + 1))),
        arrivals=dict(zip(lead_times.tolist(), catalogue.dates(lead_times), strict=True)),
        seed=seed,
        year=periods_in_a_year(catalogue.history.panel.calendar),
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
