"""What one column of an item file, or of open orders, means by its header and its type of cell."""

import re
from collections.abc import Collection
from functools import lru_cache

from newsvendor_cli.read.apply.item_cells import Run, plain_name
from newsvendor_cli.read.apply.measures import PACK, TIME_UNITS, is_pack
from newsvendor_cli.read.cells.dates import spelling
from newsvendor_cli.read.cells.table import Column, Table
from newsvendor_cli.read.detect.contents import holds_answers, holds_dates, holds_numbers, mostly
from newsvendor_cli.read.detect.vocabulary import TIME_ROLES, VOCABULARY, entry_in, entry_of, role
from newsvendor_cli.read.mapping import Field
from newsvendor_cli.read.meanings import CAN_MEAN, PER_UNIT, SETTINGS, TIMES, UNITS
from newsvendor_cli.read.words import squeezed, words
from newsvendor_cli.settings.columns import QUALIFIERS, general_key
from newsvendor_cli.settings.commands import ITEM_COLUMNS
from newsvendor_cli.settings.kinds import Text

_TRUST = ("confirmed", "expected", "delivery", None, "wished")
_COUNTED_IN = {"|".join(TIME_UNITS.values()): TIMES, PACK: {*UNITS, *PER_UNIT, "min_order"}}
"""The words for units that a header may add, with the settings that can be in those units."""
_CALENDAR = dict.fromkeys(("order_days", "delivery_days"), r"^\D+$")
_CALENDAR |= {"next_order": r"\d\D+\d+\D+\d|\D\d{4}|\d{5}", "supplier_closed": r"\d\D|\D\d|\w{4}"}
"""What the cells of each setting of a supplier's calendar are like."""
DEDUCTIONS = ("reserved", "unsellable", "available")
COUNTS = (*DEDUCTIONS, "overdue", "price_unit", "outstanding", "received", "ordered")
DATES = {"expiry", "stock_date", "end_of_life", "order_date", "due_date"}
DATES |= {"next_order", "valid_from", "valid_to", "closed_until"}
TEXTS = {key for own in ITEM_COLUMNS.values() for key in own if isinstance(own[key].kind, Text)}


@lru_cache(maxsize=4096)
def bare(header: str) -> str:
    """Return a header as the vocabulary has it. Odoo puts a path before a line's fields."""
    return plain_name(re.sub(r"(?i)^order[ _]?lines? ?/", "", header))


def time_unit_in(header: str) -> str | None:
    text = " ".join(words(header))
    return next(
        (u for u, pattern in TIME_UNITS.items() if re.search(rf"\b({pattern})\b", text)), None
    )


def has_hint(hint: str, text: str) -> bool:
    return entry_in("hints", text, hint) is not None


def own_setting(header: str) -> str | None:
    """Return the setting that a header is the very name of."""
    name = bare(header)
    numbered = re.sub(r"([1-9]\d{0,3})$", r"_\1", name)
    if general_key(numbered) in SETTINGS:
        return numbered
    return next((key for key in SETTINGS if squeezed(key) == name), None)


@lru_cache(maxsize=4096)
def _figure(header: str, file: str) -> str | None:
    """Return the figure that a header names, even beside its unit, as in `Lead time in days`."""

    def entry(name: str) -> str | None:
        return entry_of(file, name) or own_setting(name) or entry_of("settings", name)

    key, text = entry(bare(header)), " ".join(words(re.sub(r"[(\[].*[)\]]", "", header)))
    for units, settings in _COUNTED_IN.items():
        rest = re.sub(rf"(\b(in|en|per|pro|par|por) )?\b({units})\b", "", text)
        if key is None and rest != text and entry(squeezed(rest)) in settings:
            key = entry(squeezed(rest))
    is_other_figure = entry_in("possible_settings", header, "but_not") and not own_setting(header)
    return None if key == "initial_stock" and is_other_figure else key


def is_known(header: str, file: str) -> bool:
    """Say whether a header is that of a figure which this kind of file is read for."""
    is_stock = file == "items" and entry_of("qualifiers", bare(header)) == "available"
    return bool(is_stock or _figure(header, file))


def is_of_stock(table: Table) -> bool:
    """Say whether a sheet has stock by its title or its headers, or is called Status."""
    meanings = {meaning_of(column, "items") for column in table.columns} - {"status"}
    meanings |= {_figure(title := table.sheet or "", "items"), entry_of("qualifiers", bare(title))}
    return bool(meanings & {"initial_stock", "available", "status"})


def meaning_of(column: Column, file: str) -> str | None:
    """Return what a column means by its header, where the type of its cells bears that out."""
    header = column.name
    meaning = _figure(header, file) or entry_of("qualifiers", bare(header))
    if meaning in _CALENDAR and header != meaning and column.sample:
        # `Delivery days` of 3 is a lead time, and `Next order` of 40 a quantity.
        is_fit = mostly(column, re.compile(_CALENDAR[meaning]).search)
        meaning = meaning if is_fit and not holds_answers(column) else None
    if meaning is None:
        sections = VOCABULARY["qualifier_words"]
        found = (each for each in sections if entry_in("qualifier_words", header, each))
        meaning = next((each for each in found if (each in DATES) == holds_dates(column)), None)
        if meaning is None or (meaning in ("status", "currency") and holds_numbers(column)):
            return None
    is_worded = column.sample and not holds_numbers(column)
    if meaning == "initial_stock" and (is_worded or header.endswith("?")) and holds_answers(column):
        return None
    if meaning in COUNTS and (is_worded or (meaning != "price_unit" and has_hint("money", header))):
        return None
    return meaning if general_key(meaning) in CAN_MEAN[file] else None


def named_columns(table: Table, name: str) -> list[Column]:
    """Return the columns that `--column` may mean. The user may add a unit, as in `LT (days)`."""
    stem, _, unit = name.rpartition("(")
    return table.called(name) or (table.called(stem) if stem and time_unit_in(unit) else [])


def named_fields(table: Table, key: str, names: Collection[str]) -> dict[Column, Field]:
    """Return the columns of this table that the user has named for one meaning."""
    found = {
        table.find(name, "column") if table.called(name) else columns[0]: name
        for name in names
        if (columns := named_columns(table, name))
    }
    marks = ("named",) * (key not in QUALIFIERS or key == "lot")
    marks += ("part",) * (len(found) > 1 and general_key(key) in (*UNITS, "reserved", "unsellable"))
    return {
        column: Field((key, *marks), (time_unit_in(name) or "period") if key in TIMES else None)
        for column, name in found.items()
    }


def holds_time(column: Column) -> bool:
    return holds_dates(column) or (role(column.name) in TIME_ROLES and bool(column.sample))


def lies_ahead(column: Column, run: Run) -> bool:
    """Say whether a column has a date from today on, by either reading."""
    if not run.calendar.dated:
        return any(text.isdecimal() and int(text) >= run.today for text in column.sample)
    read = filter(None, map(spelling, column.sample))
    return any(max(each.day_first or 0, each.month_first or 0) >= run.today for each in read)


def is_outstanding(column: Column) -> bool:
    """Say whether a quantity on order already allows for what has come."""
    return entry_of("open_orders", bare(column.name)) == "outstanding"


def guessed_fields(table: Table, file: str, known: Collection[int]) -> dict[int, Field]:
    """Return the meanings of the columns that are not `known`, with the preferred ones first.

    A figure by the pack is left out beside one by the unit.
    """
    names = {i: column.name for i, column in enumerate(table.columns) if i not in known}
    found = {i: meaning for i in names if (meaning := meaning_of(table.columns[i], file))}
    by_unit = {found[i] for i in found if not is_pack(names[i])} & {*UNITS, *PER_UNIT}
    first = {meaning: place for place, meaning in reversed(found.items())}

    def rank(place: int) -> tuple[int, int]:
        own = -2 if own_setting(names[place]) else -has_hint("reduced_price", names[place])
        if found[place] == "supplier":  # a name before a number
            own += 4 * has_hint("number", names[place])
        if found[place] == "due_date":
            own = _TRUST.index(entry_in("due_dates", names[place]))
        return first[found[place]], own

    kept = [i for i in sorted(found, key=rank) if not (is_pack(names[i]) and found[i] in by_unit)]
    return {place: Field((found[place],)) for place in kept}
