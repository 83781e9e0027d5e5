"""The settings of a catalogue's command, as its items' terms and the limits that tie them."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.limits import Limits, limits_of
from newsvendor_cli.catalogue.schedule import CALENDAR_KEYS
from newsvendor_cli.catalogue.single_offer import periods_as_rows
from newsvendor_cli.catalogue.sourcing import (
    across_levels,
    network_of,
    unused_in_stores,
    with_sources,
    with_transfers,
)
from newsvendor_cli.catalogue.stated_terms import HOW_TO_STATE_COSTS, repeated_terms, single_terms
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.commands.money import stated_way, terms_for
from newsvendor_cli.core.arrays import Floats, Ragged
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.core.terms import FLOORS
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.today import start_of
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import AMOUNT, Duration, Number

_TRANSFER_KEYS = ("transfer_time", "transfer_pack")
_MAY_GIVE_MONEY = ("items", "column", "mapping", "price_list", "suppliers")
_SIGNS = {"GBP": "£", "EUR": "€"}
"""For the codes in files. Other signs, such as $, stand for several currencies."""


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
            raise InputError(f"There is no holding cost and no target. {HOW_TO_STATE_COSTS}")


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

    def terms_of(sources: Catalogue) -> ItemTerms:
        return _item_terms(settings, sources, None, first)[1]

    catalogue = with_sources(catalogue, model, terms_of, first)
    if network:  # again, for the cost that a source brings
        catalogue = across_levels(catalogue, network, settings.stated)
    items, terms, about_terms = _item_terms(settings, catalogue, network, first)
    terms, periods = replace(terms, cautions=catalogue.overdue), None
    if settings.get("each_period"):
        terms = replace(terms, each_period=True)
        periods = periods_as_rows(np.broadcast_to(terms.horizon, len(catalogue)))
    limits, about_limits = limits_of(
        items,
        catalogue.keys,
        catalogue.suppliers,
        catalogue.breaks,
        periods,
        budget=settings["budget"],
        fill_rate=settings["overall_fill_rate"],
        budget_column=settings["budget_column"],
    )
    catalogue = catalogue.warned(*rounded, *about_terms, *about_limits)
    return catalogue, items, terms, limits, periods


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
        terms, warnings = single_terms(items, timeline, start, need_money=need_money)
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
    return not settings.given(("budget", "overall_fill_rate"))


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
