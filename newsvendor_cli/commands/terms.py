"""The settings of a catalogue's command, as its items' terms and the limits that tie them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.limits import Limits, limits_of
from newsvendor_cli.catalogue.schedule import CALENDAR_KEYS, Schedule
from newsvendor_cli.catalogue.sourcing import Sources, costs_in_all
from newsvendor_cli.catalogue.stated_terms import HOW_TO_STATE_COSTS, repeated_terms, single_terms
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.catalogue.warehouse import (
    across_levels,
    network_of,
    unused_in_stores,
    with_transfers,
)
from newsvendor_cli.commands.money import stated_way, terms_for
from newsvendor_cli.core.arrays import Floats, Ragged
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.terms import FLOORS
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import AMOUNT, Number
from newsvendor_cli.settings.times import Duration

_TRANSFER_KEYS = ("transfer_time", "transfer_pack")
_MAY_GIVE_MONEY = ("items", "column", "mapping", "price_list", "suppliers")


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


def check_single_order(settings: Settings) -> None:
    """Refuse missing money before a long read, unless a file may give it."""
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


def single_terms_for(
    settings: Settings, catalogue: Catalogue, start: float = 0
) -> tuple[ItemSettings, ItemTerms, list[str]]:
    """Return the items' settings, the terms of an order that begins at `start`, and warnings."""
    settings, _ = _in_periods(settings, catalogue.timeline.calendar)
    items = item_settings(settings, catalogue.columns, catalogue.labels)
    need_money = _needs_money(settings)
    if not items.columns:
        terms_for(settings, need_money=need_money)
    way = stated_way(settings, need_money=need_money)
    terms, warnings = single_terms(items, way, need_money=need_money, start=start)
    terms = replace(terms, each_period=bool(settings["each_period"]))
    if items.texts.keys() - {"delivery_days"}:  # it may be placed until its start
        review = np.ceil(terms.horizon if "next_order" in items.texts else np.ones(1))
        schedule = Schedule.of(items, catalogue.timeline, np.zeros(1), review.astype(np.int64))
        terms = replace(
            terms, schedule=schedule, due=schedule.chance().next_order < start + 1 - 1e-6
        )
    return items, _in_catalogue(terms, settings, catalogue), warnings


def repeated_terms_for(
    settings: Settings, catalogue: Catalogue, first: int | None = None
) -> tuple[ItemSettings, ItemTerms, list[str]]:
    """Return the items' settings with their times in periods, their terms, and warnings.

    The order is today's, or else that of the `first` period of a replay.
    """
    timeline = catalogue.timeline if first is None else replace(catalogue.timeline, now=first)
    settings, rounded = _in_periods(settings, catalogue.timeline.calendar)
    items = item_settings(settings, catalogue.columns, catalogue.labels)
    if network := network_of(catalogue):
        items, network = with_transfers(items, network)
    only_whole = "empirical" in (settings.get("model"), *settings.get("policies", ()))
    if only_whole and ((lead_time := items.value("lead_time")) % 1).any():
        items = replace(items, columns={**items.columns, "lead_time": np.ceil(lead_time - 1e-9)})
        rounded.append("lead_time is rounded up to whole periods, which the empirical model needs.")
    terms, warnings = repeated_terms(
        items, timeline, settings["seed"], need_money=_needs_money(settings)
    )
    terms = replace(_in_catalogue(terms, settings, catalogue), network=network)
    return items, terms, [*rounded, *warnings]


def as_bought(
    settings: Settings, catalogue: Catalogue, model: Model, first: int | None = None
) -> Catalogue:
    """Give each item of `reorder` or `replay` its source, and a warehouse its stores' terms."""

    def terms_of(sources: Catalogue) -> ItemTerms:
        return repeated_terms_for(settings, replace(sources, warehouse=None), first)[1]

    if not (network := network_of(catalogue)):
        if idle := settings.given(_TRANSFER_KEYS) or catalogue.columns.keys() & _TRANSFER_KEYS:
            unused = f"{' and '.join(sorted(idle))}: not used without a warehouse."
            catalogue = replace(catalogue, warnings=(*catalogue.warnings, unused))
        return with_sources(catalogue, model, terms_of, first)
    # Before, for the choice of a source; and after, for the cost that it brings.
    catalogue = across_levels(catalogue, network, settings.stated)
    warnings = *catalogue.warnings, *unused_in_stores(catalogue, network)
    catalogue = with_sources(replace(catalogue, warnings=warnings), model, terms_of, first)
    return across_levels(catalogue, network, settings.stated)


def with_sources(
    catalogue: Catalogue,
    model: Model,
    terms_of: Callable[[Catalogue], ItemTerms],
    known_after: int | None = None,
) -> Catalogue:
    """Give each item the terms of the source that costs it least in all.

    A replay chooses once, from the sales that were `known_after` so many periods.
    """
    if catalogue.price_list is None and catalogue.supplier_terms is None:
        return catalogue
    sources = Sources.of(catalogue)
    in_all, rivals = np.zeros(len(sources.table)), sources.contested
    if rivals.size:
        terms = terms_of(replace(sources.terms(catalogue, rivals), late=None, lapsed=None))
        items = sources.table["item"].to_numpy()[rivals]
        in_all[rivals] = costs_in_all(catalogue, model, terms, items, known_after)
    ranked = sources.table.assign(in_all=in_all).sort_values(
        ["item", "in_all", "cost", "lead_time"]
    )
    chosen = sources.terms(catalogue, ranked.drop_duplicates("item").index.to_numpy())
    return replace(chosen, rivals=ranked[ranked.index.isin(rivals)])


def limits_for(
    settings: Settings, items: ItemSettings, catalogue: Catalogue, periods: Ragged | None = None
) -> tuple[Limits, list[str]]:
    return limits_of(
        items,
        catalogue.keys,
        catalogue.suppliers,
        catalogue.breaks,
        periods,
        budget=settings["budget"],
        fill_rate=settings["overall_fill_rate"],
        budget_column=settings["budget_column"],
    )


def _needs_money(settings: Settings) -> bool:
    """Under a budget or an overall fill rate, `cost` alone is enough, and a level is a floor."""
    return not settings.given(("budget", "overall_fill_rate"))


def _in_catalogue(terms: ItemTerms, settings: Settings, catalogue: Catalogue) -> ItemTerms:
    """Under an overall fill rate, or a budget with no prices, no item has an aim of its own."""
    unpriced = "budget" in settings and np.isnan(terms.costs.unit_profit).all()
    own_aim = not (unpriced or "overall_fill_rate" in settings)
    return replace(terms, own_aim=own_aim, breaks=catalogue.breaks, cautions=_overdue(catalogue))


def _overdue(catalogue: Catalogue) -> Notes:
    nothing = np.zeros(1, bool)
    lapsed = nothing if catalogue.lapsed is None else catalogue.lapsed.units > 0
    late = nothing if catalogue.late is None else catalogue.late.units > 0
    left_out = "an open order is long overdue, and is not counted (chase it, or give a new date)"
    counts = "an open order is past its date, and is taken to arrive in the first coming period"
    return applying((Note("overdue", left_out, lapsed), Note("overdue", counts, late & ~lapsed)))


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
