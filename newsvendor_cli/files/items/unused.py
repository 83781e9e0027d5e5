"""The columns of an item file that were not used: to be asked about, warned of, or just named."""

from collections.abc import Collection
from difflib import get_close_matches

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.headers import (
    bare,
    counts_stock,
    holds_only_flags,
    own_key,
    usual_key,
)
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.layout.contents import called, holds_numbers
from newsvendor_cli.files.layout.names import VOCABULARY, entry_in
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.account import FileAccount

_MEANINGS = {"initial_stock": "the stock", "on_order": "on order", "lead_time": "the lead time"}
_HARMLESS = ("parent", "order_line", "order_date", "place", "lot", "currency", "item")
"""The qualifiers that change nothing where the reading had no use for them."""


def file_account(
    sheet: ItemSheet, key_places: Collection[int], given: Collection[str]
) -> FileAccount:
    """Name a sheet's unused columns, and ask about any that may give a setting which is lacking.

    `given` is the settings that some file or flag gives.
    """
    table = sheet.table
    used = {*key_places, *sheet.heeded}
    used |= {column.place for found in sheet.headers.settings.values() for column in found}
    used |= {place for name in sheet.options.other_columns for place in called(table, name)}
    roles = {place: role for role, found in sheet.headers.qualifiers.items() for place in found}
    might_matter: list[str] = []
    others: list[str] = []
    for place, column in enumerate(table.columns):
        if place in used or not column.name:
            continue
        if place in roles:
            matters = roles[place] not in _HARMLESS
        else:
            matters = not sheet.of_orders and _might_matter(sheet, column, given)
        (might_matter if matters and column.sample else others).append(column.name)
    key = tuple(table.columns[place].name for place in key_places)
    return FileAccount(table.source, key, table.skipped, tuple(might_matter), tuple(others))


def _might_matter(sheet: ItemSheet, column: Column, given: Collection[str]) -> bool:
    """Say whether a column may give a setting. If nothing else gives that one, ask or warn."""
    options, source = sheet.options, sheet.table.source
    possible = _possible_setting(column)
    if possible and possible in options.kinds and possible not in given and options.uses_stock:
        raise InputError(
            f"{source}: cannot tell whether {quoted(column.name)} is {_MEANINGS[possible]}. Give "
            f"{column_flag(possible, column.name)}, or {column_flag(possible, 'none')} if no "
            "column is."
        )
    names = {n: key for key, some in VOCABULARY["doubtful_settings"].items() for n in some.split()}
    names |= {squeezed(key): key for key in options.kinds}
    close = [names[name] for name in get_close_matches(bare(column.name), names, n=1, cutoff=0.8)]
    is_overruled = bool(own_key(column.name, options) or usual_key(column.name, options))
    is_lacking = bool(close) and close[0] in options.kinds and close[0] not in given
    if is_lacking and column.sample and not is_overruled:
        sheet.warnings.append(
            f"{source}: the column {quoted(column.name)} is ignored. If it is meant as "
            f"{close[0]}, call it that, or give {column_flag(close[0], column.name)}."
        )
    topics = (*_MEANINGS, "other")
    is_on_topic = any(entry_in("possible_settings", column.name, topic) for topic in topics)
    return bool(close) or is_overruled or is_on_topic


def _possible_setting(column: Column) -> str | None:
    """Return the stock, the open orders or the lead time, if a column of numbers may give it."""
    key = entry_in("possible_settings", column.name)
    if key not in _MEANINGS or not holds_numbers(column) or not column.matches("[1-9]").any():
        return None
    if key == "lead_time":
        return key
    is_flag = holds_only_flags(column) and entry_in("special_settings", column.name, "question")
    return key if counts_stock(column.name) and not is_flag else None
