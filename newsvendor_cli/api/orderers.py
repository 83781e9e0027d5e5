"""The settings of a command, as the orderer and the limits that they describe."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from newsvendor_cli.api.item_settings import in_periods, item_settings
from newsvendor_cli.api.terms import stated_way, terms_for
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.limits import Limits, limits_of
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.catalogue.plan_terms import single_order
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.catalogue.reorder_terms import HOW_TO_STATE_COSTS, repeated_order
from newsvendor_cli.core.arrays import Ragged
from newsvendor_cli.core.money import FLOORS
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings

AnyOrder = TypeVar("AnyOrder", SingleOrder, RepeatedOrder)


def needs_money(settings: Settings) -> bool:
    """Under a budget or an overall fill rate, `cost` alone is enough, and a level is a floor."""
    if settings.given(("budget", "overall_fill_rate")):
        return False
    settings.refuse(["budget_column"], "needs budget or overall_fill_rate as well.")
    return True


def check_single_order(settings: Settings) -> None:
    """Refuse missing money before a long read, unless a file may give it."""
    need_money = needs_money(settings)
    if not settings.given(("items", "column")):
        terms_for(settings, need_money=need_money)


def check_repeated_order(settings: Settings) -> None:
    """Refuse what is wrong with the flags alone, before a long read."""
    need_money = needs_money(settings)
    for pair in (("holding_cost", "holding_rate"), FLOORS):
        if len(settings.given(pair)) > 1:
            raise InputError(f"{pair[0]} and {pair[1]} conflict. Keep one.")
    if not settings.given(("items", "column")):
        if "holding_rate" in settings:
            settings.require(["cost"], by="holding_rate")
        aims = ("holding_cost", "holding_rate", "shelf_life", *FLOORS)
        if need_money and not settings.given(aims):
            raise InputError(f"There is no holding cost and no target. {HOW_TO_STATE_COSTS}")


def single_order_for(
    settings: Settings, items: ItemSettings, start: float = 0
) -> tuple[SingleOrder, list[str]]:
    """Return the order whose horizon begins `start` periods from now, and warnings."""
    need_money = needs_money(settings)
    if not items.columns:
        terms_for(settings, need_money=need_money)
    way = stated_way(settings, need_money=need_money)
    orderer, warnings = single_order(items, way, need_money=need_money, start=start)
    return _ceiled(orderer if need_money else orderer.with_finite_orders(), settings), warnings


def repeated_order_for(
    settings: Settings, catalogue: Catalogue
) -> tuple[ItemSettings, RepeatedOrder, list[str]]:
    """Return the items' settings with their times in periods, the order, and warnings."""
    settings, rounded = in_periods(settings, catalogue.history.panel.calendar)
    items = item_settings(settings, catalogue.columns)
    only_whole = "empirical" in (settings.get("model"), *settings.get("policies", ()))
    if only_whole and ((lead_time := items.value("lead_time")) % 1).any():
        items = replace(items, columns={**items.columns, "lead_time": np.ceil(lead_time - 1e-9)})
        rounded.append("lead_time is rounded up to whole periods, which the empirical model needs.")
    orderer, warnings = repeated_order(
        items, catalogue, settings["seed"], need_money=needs_money(settings)
    )
    return items, _ceiled(orderer, settings), [*rounded, *warnings]


def _ceiled(orderer: AnyOrder, settings: Settings) -> AnyOrder:
    """Under an overall fill rate, or a budget with no prices, no item has an aim of its own."""
    unpriced = "budget" in settings and np.isnan(orderer.costs.unit_profit).all()
    own_aim = not (unpriced or "overall_fill_rate" in settings)
    return replace(orderer, bounds=replace(orderer.bounds, own_aim=own_aim))


def limits_for(
    settings: Settings, items: ItemSettings, catalogue: Catalogue, periods: Ragged | None = None
) -> tuple[Limits, list[str]]:
    return limits_of(
        items,
        catalogue,
        periods,
        budget=settings["budget"],
        fill_rate=settings["overall_fill_rate"],
        budget_column=settings["budget_column"],
    )
