"""The item file: a row per item, with its own money and stock settings."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.item_keys import item_keys, key_places
from newsvendor_cli.files.sales.keys import excluded, one_item, read_keys, shown
from newsvendor_cli.files.sales.matrix import first_repeat
from newsvendor_cli.files.sales.names import is_known
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.totals import closing_total
from newsvendor_cli.files.tables.faults import Faults
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.read import Format, read_table
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.words import squeezed

SETTINGS = {
    "unit_profit": ("margin", "unitmargin", "underage", "underagecost"),
    "unit_loss": ("overage", "overagecost"),
    "price": ("unitprice", "sellingprice", "saleprice", "salesprice", "retailprice", "preis"),
    "cost": ("unitcost", "costprice", "purchaseprice", "kosten"),
    "salvage": ("salvagevalue", "salvageprice"),
    "penalty": ("stockoutcost", "goodwill"),
    "service_level": ("service", "targetservicelevel"),
    "initial_stock": ("stock", "onhand", "stockonhand", "inventory", "currentstock", "bestand"),
    "fixed_cost": ("ordercost", "orderingcost", "setupcost"),
    "pack_size": ("pack", "casesize", "casepack", "multiple"),
    "min_order": ("moq", "minimumorder", "minorderqty", "minimumorderquantity"),
    "horizon": ("leadtime", "cover"),
    "on_order": ("intransit", "incoming", "openorders"),
}
"""Each setting, and other names that are probably meant for it. Those only get a warning."""

_BY_NAME = {squeezed(setting): setting for setting in SETTINGS}
_HINTS = {name: setting for setting, names in SETTINGS.items() for name in names} | _BY_NAME


@dataclass(frozen=True)
class ItemTable:
    keys: pd.DataFrame
    """The same columns as the keys of the sales."""
    rows: Ints
    """The row of each among the keys of the sales; -1 for an item with no history."""
    values: dict[str, Floats]
    """The settings that the file has, NaN where a cell is blank."""
    warnings: tuple[str, ...] = ()


def read_items(source: Path | pd.DataFrame, keys: pd.DataFrame, options: ReadOptions) -> ItemTable:
    """A file with only part of the key, such as the product, applies to it in every store."""
    key_names = {squeezed(name) for name in keys.columns}

    def known(name: str) -> bool:
        return _bare(name) in _BY_NAME or squeezed(name) in key_names or is_known(name)

    def recognise(table: Table) -> tuple[dict[str, int], dict[str, int]]:
        settings = _setting_places(table)
        if not settings and ", sheet " in table.source:
            raise InputError(f"{table.source} has no column such as price or initial_stock.")
        return settings, key_places(table, keys, set(settings.values()), options.ignore_case)

    stated = Format(encoding=options.encoding)
    name = "the items DataFrame" if isinstance(source, pd.DataFrame) else None
    table, (settings, places) = read_table(source, stated, known, recognise, name)
    columns = [table.columns[place] for place in places.values()] or [one_item(len(table))]
    left_out = excluded(columns, options.exclude, options.ignore_case)[0]
    kept = ~left_out & ~closing_total(table, columns)

    faults = Faults(table)
    faults.add(columns[-1], kept & np.all([c.blank for c in columns], axis=0), "names no item")
    values = _values(table, settings, options)
    for setting, numbers in values.items():
        faults.add(table.columns[settings[setting]], kept & (numbers == BAD), "is not a number")
    faults.settle(None)

    own = read_keys([column.take(kept) for column in columns], options.ignore_case)
    if repeat := first_repeat(own.item):
        one, other = table.rows[kept][list(repeat)]
        raise InputError(
            f"{table.source}: rows {one} and {other} are both for "
            f"{shown(own.frame, own.item[repeat[0]])}. Keep one row per item."
        )
    named = own.frame.set_axis(list(places), axis=1) if places else keys.iloc[: len(own.frame)]
    frame, rows, entries, notes = item_keys(named, keys, table.source, options.ignore_case)
    warnings = (*table.warnings, *_ignored(table, {*settings.values(), *places.values()}, settings))
    chosen = {setting: numbers[kept][entries] for setting, numbers in values.items()}
    return ItemTable(frame, rows, chosen, warnings + notes)


def _bare(name: str) -> str:
    """A header without its unit, as in `Price (€)` or `service level %`."""
    return re.sub("(eur|usd|gbp|chf|percent)$", "", squeezed(re.sub(r"[(\[].*[)\]]", "", name)))


def _setting_places(table: Table) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, column in enumerate(table.columns):
        setting = _BY_NAME.get(_bare(column.name))
        if setting and places.setdefault(setting, place) != place:
            raise InputError(f"{table.source} has two columns for {setting}. Remove one.")
    return places


def _values(table: Table, settings: dict[str, int], options: ReadOptions) -> dict[str, Floats]:
    columns = {setting: table.columns[place] for setting, place in settings.items()}
    reader = NumberReader(table, list(columns.values()), options.decimal, decimal_is_hint=True)
    values = {}
    for setting, column in columns.items():
        numbers = reader.values(column, percent=setting == "service_level")[column.codes]
        if setting == "service_level" and "%" in column.name:
            numbers = np.where(numbers > 1, numbers / 100, numbers)
        values[setting] = numbers
    return values


def _ignored(table: Table, used: set[int], settings: dict[str, int]) -> list[str]:
    warnings, plain = [], []
    for name in (c.name for i, c in enumerate(table.columns) if i not in used and c.name):
        close = get_close_matches(_bare(name), _HINTS, n=1, cutoff=0.8)
        if close and _HINTS[close[0]] not in settings:
            warnings.append(
                f"{table.source}: the column {quoted(name)} is ignored. "
                f"If it is meant as {_HINTS[close[0]]}, call it that."
            )
        else:
            plain.append(name)
    return warnings + ([f"{table.source}: columns not used: {listed(plain)}."] if plain else [])
