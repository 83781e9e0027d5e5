"""What the header of each column of an item file says that it holds."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from newsvendor_cli.files.layout.contents import called, holds_dates, holds_numbers
from newsvendor_cli.files.layout.names import VOCABULARY, entry_in, entry_of, patterns
from newsvendor_cli.files.layout.units import ANSWERS
from newsvendor_cli.files.options import ItemOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.words import squeezed, words
from newsvendor_cli.settings.columns import QUALIFIERS, general_key

TIMES = ("lead_time", "lead_time_sd", "review_period", "horizon", "shelf_life")
"""The settings that are a length of time."""
UNITS = ("initial_stock", "on_order", "due_N", "expires_N")
"""The settings that count an item's units, and so may be added up."""
PER_UNIT = ("price", "cost", "salvage", "penalty", "unit_profit", "unit_loss", "waste_cost")
"""The settings that are money for one unit."""
CURRENCY_CODES = {code for codes in VOCABULARY["currencies"].values() for code in codes.split()}

_WAYS_TO_AIM = (
    {"unit_profit", "unit_loss"},
    {"price", "salvage", "penalty"},
    {"service_level", "target_fill_rate"},
)
"""The ways to state what an order aims at. A cost alone is none of them."""
_NEED_A_COST = {"budget", "overall_fill_rate", "holding_rate", "supplier_minimum"}
_COUNTS = ("reserved", "unsellable", "inbound_stage", "overdue", "cost_unit", "units_per_pack")
_COUNTS_OF_ORDERS = ("outstanding", "received", "ordered")


@dataclass(frozen=True)
class SettingColumn:
    """A column that gives a setting."""

    place: int
    header: str
    """Its name, with any unit that the user added in naming it."""
    named: bool = False
    """Whether the user chose it, so that it is taken as it is."""
    strict: bool = False
    """Whether a cell that makes no sense stops the run. Otherwise it is a gap, with a warning."""
    own_name: bool = False
    """Whether its header is the very name of the setting."""


@dataclass(frozen=True)
class Headers:
    """The columns of a table that have a known meaning."""

    settings: Mapping[str, list[SettingColumn]]
    """The columns for each setting, the preferred one first."""
    qualifiers: Mapping[str, list[int]]
    """The places of the columns that qualify those, by their entry in the vocabulary."""

    def without(self, places: Collection[int]) -> "Headers":
        """Return the same headers, but for the qualifiers at these places."""
        left = {
            role: [place for place in found if place not in places]
            for role, found in self.qualifiers.items()
        }
        return replace(self, qualifiers={role: found for role, found in left.items() if found})


@lru_cache(maxsize=4096)
def bare(header: str) -> str:
    """Return a header without gaps, brackets, currency or path, as the vocabulary has it."""
    plain = re.sub(r"(?i)^order[ _]?lines? ?/|[(\[].*[)\]]", "", header)
    parts = words(plain)
    if len(parts) > 1 and parts[-1].upper() in CURRENCY_CODES:
        parts.pop()
    return re.sub("(eur|usd|gbp|chf|percent)$", "", "".join(parts))


def is_in_packs(header: str) -> bool:
    """Say whether a header such as `Stock (cases)` or `Cost per box` counts packs."""
    return entry_in("cells", header, only="pack") is not None


def own_key(header: str, options: ItemOptions) -> str | None:
    """Return the setting that a header is the very name of."""
    keys = {key.removesuffix("_N").replace("_", ""): key for key in options.kinds}
    name = bare(header)
    stem = name.rstrip("0123456789")
    key = keys.get(stem, "")
    if key.endswith("_N"):
        key = key[:-1] + name.removeprefix(stem)
    elif stem != name:
        return None
    if not key and keys.get(timed := _without("time_units", header)) in TIMES:
        key = keys[timed]
    return key if general_key(key) in options.kinds else None


def usual_key(header: str, options: ItemOptions) -> str | None:
    """Return the setting that other systems write under this header."""
    # `bare` takes the end of `Fournisseur` for a currency, so the whole header is tried too.
    key = entry_of("settings", bare(header)) or entry_of("settings", "".join(words(header)))
    if key is None and entry_of("settings", _without("time_units", header)) in TIMES:
        key = "lead_time"
    if key is None and is_in_packs(header):
        name = _without("cells", header)
        key = name if name in PER_UNIT else entry_of("settings", name)
        key = key if key in (*UNITS, *PER_UNIT, "min_order") else None
    if key == "initial_stock" and not counts_stock(header):
        return None
    return key if key in options.kinds else None


def counts_stock(header: str) -> bool:
    """Say whether nothing in a header shows it to be a stock's value, target or age."""
    return entry_in("possible_settings", header, "but_not") is None


@lru_cache(maxsize=4096)
def _without(section: str, header: str) -> str:
    """Return the bare header without the words of a section, as in `Lead time in days`."""
    text = " ".join(words(re.sub(r"[(\[].*[)\]]", "", header)))
    return _unit_words(section).sub("", text).replace(" ", "")


@cache
def _unit_words(section: str) -> re.Pattern[str]:
    units = "|".join(each.pattern for name, each in patterns(section).items() if name != "each")
    return re.compile(rf"(\b(in|en|per|pro|par|por) )?({units})")


def named_places(table: Table, name: str) -> list[int]:
    """Return the columns that `--column` may mean. The user may add a unit, as in `LT (days)`."""
    stem, _, unit = name.rpartition("(")
    return called(table, name) or (called(table, stem) if time_unit_in(unit) and stem else [])


def time_unit_in(text: str) -> str | None:
    """Return the unit of time that is among the words of a text."""
    return entry_in("time_units", text)


def named_settings(table: Table, named: Mapping[str, tuple[str, ...]]) -> Headers:
    """Return the columns of this table that the user has named."""
    settings: dict[str, list[SettingColumn]] = defaultdict(list)
    qualifiers: dict[str, list[int]] = defaultdict(list)
    for key, names in named.items():
        for name in names:
            if not (places := named_places(table, name)):
                continue
            exact = bool(called(table, name))
            place = table.find(name, "column") if exact else places[0]
            if key in QUALIFIERS:
                qualifiers[key].append(place)
            else:
                header = table.columns[place].name if exact else name
                settings[key].append(SettingColumn(place, header, named=True, strict=True))
    return Headers(dict(settings), dict(qualifiers))


def find_headers(
    table: Table, options: ItemOptions, key_names: Collection[str], of_orders: bool = False
) -> Headers:
    """Say what the columns of an item file hold, or those of a file `of_orders`.

    A column that has one of the `key_names` of the sales is no setting. What the user has named
    comes first, then a setting's own name, and then its usual names from left to right.
    """
    chosen = named_settings(table, options.named)
    settings = defaultdict(list, chosen.settings)
    qualifiers = defaultdict(list, chosen.qualifiers)
    keys = {place for name in key_names for place in called(table, name)}
    named = {column.place for columns in settings.values() for column in columns}
    named.update(place for places in qualifiers.values() for place in places)
    for place, column in enumerate(table.columns):
        own = own_key(column.name, options)
        # A column under a setting's own name still gives it, if it is named for another too.
        if place in keys or not column.name or (place in named and not own):
            continue
        key = own or usual_key(column.name, options)
        if key == "initial_stock" and not own and _says_yes_or_no(column):
            continue
        if key and key not in options.named:
            strict = bool(own) and key not in options.lenient
            settings[key].append(SettingColumn(place, column.name, False, strict, bool(own)))
        role = _qualifier(column, of_orders)
        if role and role not in options.named and (not key or role == "units_per_pack"):
            qualifiers[role].append(place)
    if "available" in qualifiers and "initial_stock" not in (*settings, *options.named):
        places = [] if of_orders else qualifiers.pop("available")
        settings["initial_stock"] = [SettingColumn(i, table.columns[i].name) for i in places]
    if {"reorder_point", "order_up_to"} <= settings.keys() and _is_our_output(table):
        # There it is the service that an order achieves, and no target.
        settings["service_level"] = [each for each in settings["service_level"] if each.named]
    ordered = {key: _by_preference(columns) for key, columns in settings.items() if columns}
    return Headers(ordered, dict(qualifiers))


def _is_our_output(table: Table) -> bool:
    return all(called(table, name) for name in ("order", "service_level", "fill_rate"))


def _by_preference(columns: list[SettingColumn]) -> list[SettingColumn]:
    """Put a setting's own name first, and a reduced price before the regular one."""
    if not columns[0].named:
        columns = [each for each in columns if not is_in_packs(each.header)] or columns
    return sorted(
        columns,
        key=lambda each: (
            not (each.own_name or each.named),
            not each.named and entry_of("special_settings", bare(each.header)) != "reduced_price",
        ),
    )


def _qualifier(column: Column, of_orders: bool) -> str | None:
    """Return what a column qualifies, where its cells bear its header out."""
    name = bare(column.name)
    role = (entry_of("order_lines", name) if of_orders else None) or entry_of("qualifiers", name)
    role = role or _qualifier_by_words(column)
    if role in (*_COUNTS, *_COUNTS_OF_ORDERS, "available") and _is_about_money(column.name, role):
        return None
    if role == "available":
        return role if holds_numbers(column) and not _says_yes_or_no(column) else None
    if role == "switched_off" and holds_numbers(column) and not holds_only_flags(column):
        return "unsellable" if column.matches(r"^\d+([.,]\d+)?$").any() else None
    if role in (*_COUNTS, *_COUNTS_OF_ORDERS) and column.sample and not holds_numbers(column):
        return "closed" if role == "received" and holds_only_flags(column) else None
    return role


def _qualifier_by_words(column: Column) -> str | None:
    """Return what a word in a longer header says, such as `Qty committed to sales`."""
    role = entry_in("qualifier_words", column.name)
    if role in ("expiry", "due_date"):
        return role if holds_dates(column) else None
    if role == "switched_off":
        return role if holds_only_flags(column) else None
    if role == "status":
        texts = column.distinct.text.to_pylist()[:100]
        return role if any(entry_in("item_states", text) == "OFF" for text in texts) else None
    return None if role == "currency" and holds_numbers(column) else role


def _is_about_money(header: str, role: str | None) -> bool:
    """Say whether a header is that of the value of some units, and not of their number."""
    return role != "cost_unit" and entry_in("special_settings", header, "money") is not None


def holds_only_flags(column: Column) -> bool:
    """Say whether every filled cell is yes, no, 1 or 0."""
    return all(squeezed(text) in (*ANSWERS, "0", "1", "") for text in column.sample)


def _says_yes_or_no(column: Column) -> bool:
    """Say whether a header such as `In stock?` or `Available` heads answers and not units."""
    name = bare(column.name)
    may_ask = name in ("instock", "available", "availableforsale", "disponible", "verfugbar")
    return may_ask and holds_only_flags(column)


def without_overruled(headers: Headers, stated: Collection[str]) -> Headers:
    """Drop the columns with usual names that the user has overruled.

    `stated` is the settings that have a flag, or a column of their own name in any file. To state
    the aim of the order in one way also overrules the other ways.
    """
    ways = [way for way in _WAYS_TO_AIM if way.intersection(stated)]
    overruled = {key for way in _WAYS_TO_AIM if ways and way not in ways for key in way}
    own = {key for key, found in headers.settings.items() if found[0].own_name or found[0].named}
    # A cost would make a price into a second aim, unless it is needed for something else.
    if len(ways) > 1 and "price" in own and not _NEED_A_COST.intersection(stated):
        overruled.add("cost")
    kept = {
        key: found for key, found in headers.settings.items() if key in own or key not in overruled
    }
    return replace(headers, settings=kept)


def without_usual_names(headers: Headers, keys: Collection[str]) -> Headers:
    """Drop the columns with usual names for these settings, as when a flag gives them."""
    kept = {
        key: [each for each in found if each.own_name or each.named or key not in keys]
        for key, found in headers.settings.items()
    }
    return replace(headers, settings={key: found for key, found in kept.items() if found})
