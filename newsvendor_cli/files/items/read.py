"""All the files that give items their own settings, read against the items of the sales."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.items.currencies import MONEY, check_one_currency, mentions
from newsvendor_cli.files.items.headers import (
    UNITS,
    named_settings,
    without_overruled,
    without_usual_names,
)
from newsvendor_cli.files.items.join import is_open_order, joined, units_on_order
from newsvendor_cli.files.items.match import Matched, match_rows, near_misses, only_in, some_codes
from newsvendor_cli.files.items.orders import with_quantity_of_lines
from newsvendor_cli.files.items.rivals import with_implied_settings, with_order_cost_settled
from newsvendor_cli.files.items.sheet import ItemSheet
from newsvendor_cli.files.items.unused import file_account
from newsvendor_cli.files.items.values import ItemValues, file_values, latest_values
from newsvendor_cli.files.lookup import Lookup
from newsvendor_cli.files.options import ItemOptions, ReadOptions
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.sales.account import Account, Total
from newsvendor_cli.sales.history import History
from newsvendor_cli.settings.columns import QUALIFIERS, general_key


@dataclass(frozen=True)
class ItemFiles:
    """The item files, with their rows matched to the items of the sales."""

    files: tuple[Matched, ...]
    listed: Mask
    """Which items of the sales some file has a row for."""
    new: pd.DataFrame
    """The keys of their items that have no history, in the columns of the sales."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ItemReading:
    """What the files say of each item, with the account of it and the warnings."""

    values: ItemValues
    account: Account
    warnings: tuple[str, ...]


def match_files(
    opened: Sequence[list[Table]], keys: pd.DataFrame, reading: ReadOptions, options: ItemOptions
) -> ItemFiles:
    """Match the sheets of each item file to the `keys` of the sales, and gather the new items."""
    files, warnings, known = [], [], keys
    listed = np.zeros(len(keys), dtype=bool)
    for sheets in opened:
        files.append(matched := match_rows(sheets, known, reading, options))
        lookup, names = Lookup(matched.placed, known, reading.ignore_case), [*matched.placed.keys]
        table, has_row = matched.placed.table, lookup.entry[: len(keys)] >= 0
        new = lookup.unmatched.set_axis(names or ["item"], axis=1)
        warnings += [*table.warnings, *near_misses(new, keys.loc[~has_row, names], table.source)]
        new = new.reindex(columns=keys.columns, fill_value="").astype(keys.dtypes)
        known = pd.concat([known, new], ignore_index=True)
        listed |= has_row
    if files and not options.only_listed:
        warnings += only_in("the sales file", keys[~listed])
    new = known.iloc[len(keys) :]
    warnings += only_in("the item file" + "s" * (len(files) > 1), new)
    return ItemFiles(tuple(files), listed, new, tuple(warnings))


def read_item_settings(
    items: ItemFiles,
    order_sheets: list[Table],
    in_sales: Lookup | None,
    keys: pd.DataFrame,
    history: History,
    reading: ReadOptions,
    options: ItemOptions,
) -> ItemReading:
    """Read the settings of the items with these `keys`, which are the whole catalogue's.

    They come from the named columns of the sales, then from the item files, and then from
    the `order_sheets` of the file of open orders, if there is one.
    """
    files = [(each, _item_sheet(each, keys, history, reading, options)) for each in items.files]
    _drop_overruled([sheet for _, sheet in files], options)
    if order_sheets:
        files.append(_order_sheet(order_sheets, keys, history, reading, options))
    sheets = [sheet for _, sheet in files]
    read = [file_values(sheet) for sheet in sheets]
    if in_sales is not None:
        sheets.insert(0, _sales_sheet(in_sales, sheets, history, reading, options))
        read.insert(0, latest_values(sheets[0]))

    sources = [sheet.table.source for sheet in sheets]
    values, warnings = joined(list(zip(sources, read, strict=True)), keys)
    given = {*values.numbers, *values.labels, *options.stated, *options.named}
    given |= {"on_order"} if order_sheets or any(map(is_open_order, given)) else set()
    accounts = [file_account(sheet, each.key_places, given) for each, sheet in files]
    warnings += _currency_warnings(sheets, values, options)
    for each, sheet in files:
        _warn_of_lost_units(each, sheet, items.listed)
    account = replace(_totals(values, len(keys), options), files=tuple(accounts))
    said = [warning for sheet in sheets for warning in sheet.warnings]
    return ItemReading(values, account, tuple(dict.fromkeys([*said, *warnings])))


def _item_sheet(
    matched: Matched,
    keys: pd.DataFrame,
    history: History,
    reading: ReadOptions,
    options: ItemOptions,
) -> ItemSheet:
    lookup = Lookup(matched.placed, keys, reading.ignore_case)
    sheet = ItemSheet(lookup, matched.headers, options, reading, history)
    sheet.headers = with_implied_settings(sheet)
    sheet.headers = with_order_cost_settled(sheet)
    return sheet


def _drop_overruled(sheets: list[ItemSheet], options: ItemOptions) -> None:
    """Take from each sheet the columns with usual names that a flag or any file overrules."""
    stated = {*options.stated, *(key for key, names in options.named.items() if names)}
    for sheet in sheets:
        stated.update(key for key, found in sheet.headers.settings.items() if found[0].own_name)
    needless = {*options.stated, *(() if options.uses_stock else UNITS)}
    for sheet in sheets:
        sheet.headers = without_overruled(without_usual_names(sheet.headers, needless), stated)


def _sales_sheet(
    lookup: Lookup,
    others: list[ItemSheet],
    history: History,
    reading: ReadOptions,
    options: ItemOptions,
) -> ItemSheet:
    """Return the sales as a sheet of those named settings that the `others` do not give."""
    elsewhere = {key for sheet in others for key in sheet.headers.settings} | {*QUALIFIERS}
    named = {key: names for key, names in options.named.items() if key not in elsewhere}
    return ItemSheet(lookup, named_settings(lookup.placed.table, named), options, reading, history)


def _order_sheet(
    sheets: list[Table],
    keys: pd.DataFrame,
    history: History,
    reading: ReadOptions,
    options: ItemOptions,
) -> tuple[Matched, ItemSheet]:
    """Match the file of open orders, and pass over its lines for items that are not planned."""
    named = {key: names for key, names in options.named.items() if key in ("on_order", *QUALIFIERS)}
    options = replace(options, kinds={"on_order": options.kinds["on_order"]}, named=named)
    matched = match_rows(sheets, keys, reading, options, of_orders=True)
    table, lookup = matched.placed.table, Lookup(matched.placed, keys, reading.ignore_case)
    warnings = list(table.warnings)
    if not lookup.unmatched.empty:
        if (lookup.entry < 0).all() and not options.only_listed:
            raise InputError(
                f"--open-orders: {table.source} shares no item with the sales, and has "
                f"{some_codes(lookup.unmatched)} Give both files the same codes, or name its key "
                "column with --column item=NAME."
            )
        if not options.only_listed:
            warnings += only_in(f"{table.source}, and left out", lookup.unmatched)
        warnings += near_misses(lookup.unmatched, keys[lookup.entry < 0], table.source)
        kept = matched.placed.kept.copy()
        kept[lookup.rows] = np.isin(lookup.own.item, lookup.entry)
        lookup = Lookup(replace(matched.placed, kept=kept), keys, reading.ignore_case)
    headers = with_quantity_of_lines(table, matched.headers)
    return matched, ItemSheet(lookup, headers, options, reading, history, True, warnings)


def _currency_warnings(
    sheets: list[ItemSheet], values: ItemValues, options: ItemOptions
) -> list[str]:
    if options.named.get("currency") == ():
        return []
    found = [mention for sheet in sheets for mention in mentions(sheet)]
    money = {*values.numbers, *options.stated}.intersection(MONEY)
    return check_one_currency(
        found, money, bool({"budget", "overall_fill_rate"} & {*options.stated})
    )


def _warn_of_lost_units(matched: Matched, sheet: ItemSheet, listed: Mask) -> None:
    """Warn of units in rows with no code, and of the `listed` items that a file of stock lacks."""
    source = sheet.table.source
    for key, found in sheet.headers.settings.items() if matched.codeless.any() else ():
        column = sheet.table.columns[found[0].place]
        lost = matched.codeless & column.matches("[1-9]")
        if general_key(key) in UNITS and lost.any():
            sheet.warnings.append(
                f"{source}: left out {counted(int(lost.sum()), 'row')} with no code but with units "
                f"under {quoted(column.name)}, such as {sheet.example(column, lost)}."
            )
    if "initial_stock" in sheet.headers.settings and not sheet.options.only_listed:
        lacking = listed & (sheet.lookup.entry[: len(listed)] < 0)
        if lacking.any():
            sheet.warnings.append(
                f"{source} has no stock for {counted(int(lacking.sum()), 'item')} of the sales: "
                f"{some_codes(sheet.history.keys[lacking])}"
            )


def _totals(values: ItemValues, items: int, options: ItemOptions) -> Account:
    gap = np.full(items, np.nan)
    stock, cost = (values.numbers.get(key, gap) for key in ("initial_stock", "cost"))

    def total(key: str, figures: np.ndarray, amounts: np.ndarray) -> Total:
        count = int(np.count_nonzero(~np.isnan(figures)))
        return Total(float(np.nansum(amounts)), count, options.fallbacks.get(key))

    is_for_now = options.uses_stock and not options.periods_back
    is_off = values.numbers.get("discontinued", gap) == 1
    on_order = units_on_order(values.numbers, items)
    return Account(
        items=items,
        origins=tuple(values.origins),
        stock=total("initial_stock", stock, stock) if options.uses_stock else None,
        open_orders=total("on_order", np.where(on_order > 0, on_order, np.nan), on_order),
        cost=total("cost", cost, cost * np.maximum(stock, 0)),
        discontinued=int(np.count_nonzero(is_off & is_for_now)),
        overdue=int(np.count_nonzero(values.overdue)),
    )
