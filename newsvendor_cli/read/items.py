"""Item files, open orders, suppliers and prices: each is detected, or else saved, and applied."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, Warehouse
from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted, flag, listed, quoted
from newsvendor_cli.read.apply.buying import supplier_sheet
from newsvendor_cli.read.apply.item_cells import Run, Sheet
from newsvendor_cli.read.apply.item_totals import choose_columns, joined
from newsvendor_cli.read.apply.keys import (
    counting_units,
    find_keys,
    key_meanings,
    keyed_rows,
    only_in,
    some_codes,
)
from newsvendor_cli.read.apply.measures import DAYS_IN
from newsvendor_cli.read.apply.reports import with_first_lines
from newsvendor_cli.read.cells.files import open_tables, the_one_sheet
from newsvendor_cli.read.cells.groups import firsts
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.detect import item_headers, item_keys, vocabulary
from newsvendor_cli.read.detect.item_headers import has_hint
from newsvendor_cli.read.detect.items import check_unread, detect_items, overruled_items
from newsvendor_cli.read.mapping import Mapped, Part, Question, ReadOptions, TableSource, match
from newsvendor_cli.read.meanings import ITEM_MEANINGS, PACK_UNITS, SETTINGS
from newsvendor_cli.read.words import loosely
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import attribute_columns, general_key, setting_columns


class Opened(NamedTuple):
    """A file's cells, before the sales are known."""

    file: str
    """The setting that gives it."""
    sheets: list[Table]
    """Those that may be the one to read."""
    saved: Mapped | None = None


def open_file(source: TableSource, file: str, settings: Settings, parts: Sequence[Part]) -> Opened:
    """Open a file by one of its saved `parts`, and else by the headers that are known."""
    name = f"the {file} DataFrame"
    options, flags = ReadOptions(encoding=settings["encoding"]), setting_columns(settings)
    named = {*attribute_columns(settings)}.union(*flags.values())

    def is_read(header: str) -> bool:
        return header in named or item_headers.is_known(header, file)

    def is_header(cell: str) -> bool:
        return vocabulary.is_known(cell) or is_read(cell)

    try:
        tables = open_tables(source, name, options, is_header, parts, file == "open_orders")
        if tables and parts:
            saved = match(tables, parts).require_columns(*flags)
            return Opened(file, [saved.table], saved)
    except InputError:
        if not parts or file != "items":
            raise
        if not _needs_no_part((tables := open_tables(source, name, options, is_header))[0], parts):
            raise
    chosen = _sheets_for(file, tables, is_read, settings)
    others = tuple(f"the sheet {quoted(t.sheet or '')}" for t in tables if t not in chosen)
    return Opened(file, [replace(table, skipped=table.skipped + others) for table in chosen])


def _sheets_for(
    file: str, tables: list[Table], is_read: Callable[[str], bool], settings: Settings
) -> list[Table]:
    """One workbook may serve as several files, with sheets called Suppliers, Prices and Orders.

    Else a sheet with settings' own names comes before others, though not before one of stock.
    """
    for kind in settings.given(["suppliers", "price_list", *{file} & {"open_orders"}]):
        tables = [t for t in tables if has_hint(kind, t.sheet or "") == (kind == file)] or tables
    usual = [t for t in tables if any(is_read(c.name) or c.name == "order" for c in t.columns)]
    own = [t for t in usual if any(item_headers.own_setting(c.name) for c in t.columns)]
    best = own if own and file == "items" else usual or tables
    return [t for t in tables if t in best or (file == "items" and item_headers.is_of_stock(t))]


def _needs_no_part(table: Table, parts: Sequence[Part]) -> bool:
    """Say whether a table gives only settings that no part does, under their very names.

    The page's changes are such a table.
    """
    used = {meaning for part in parts for own in part.columns.values() for meaning in own.means}
    names = {each.name for each in table.columns if item_headers.is_known(each.name, "items")}
    return bool(names) and names <= SETTINGS - used


def _match(opened: Opened, run: Run) -> Sheet:
    """Settle what a file's columns mean, and which of the run's items each of its rows is for."""
    sheets, keys, of_suppliers = opened.sheets, run.keys, opened.file == "suppliers"
    key = ["supplier"] if of_suppliers else [*key_meanings(keys).values()]
    if saved := opened.saved:
        saved.part.check([*key, *ITEM_MEANINGS], [*DAYS_IN, *PACK_UNITS])
        mapped = overruled_items(saved, run)
        if (len(keys) > 1 or of_suppliers) and not mapped.having(*key):
            raise saved.part.broken("columns", f"none is the key. Mark it as {listed(key)}.")
    else:
        keyed = [t for t in sheets if sheets[1:] and item_keys.key_fields(t, keys, needed=False)]
        table = the_one_sheet(sheets if of_suppliers else keyed or sheets[:1], lambda t: t, "items")
        mapped = detect_items(table, opened.file, run)
    if of_suppliers:
        return supplier_sheet(mapped, run)
    lookup = keyed_rows(with_first_lines(mapped), keys, item_keys.place_column(keys), run.options)
    return _in_every_place(Sheet(mapped.part, lookup, run))


def _in_every_place(sheet: Sheet) -> Sheet:
    """A row with a blank store holds in all, but its units cannot. In an item file it only fills
    the blanks of a store that has a row of its own."""
    if not (gaps := sheet.lookup.gaps):
        return sheet
    for (name, rows), column in product(gaps.items(), counting_units(sheet)):
        sheet.table.refuse(column, rows & column.matches("[1-9]"), f"is for no {name}", "Say which")
    lookup = sheet.lookup.filled_in()
    if sheet.file == "items":
        table, owner = lookup.table, lookup.owner
        is_copy = np.isin(table.rows, sheet.table.rows[np.any([*gaps.values()], axis=0)])
        copy, own = firsts(owner, is_copy), firsts(owner, ~is_copy)
        columns = (c.take(np.where(c.blank, copy, np.arange(len(table)))) for c in table.columns)
        kept = lookup.kept & ~(is_copy & ~is_copy[own])
        lookup = replace(lookup, table=replace(table, columns=tuple(columns)), kept=kept)
    return Sheet(sheet.part, lookup, sheet.run)


def match_items(opened: Sequence[Opened], run: Run) -> tuple[list[Sheet], Mask]:
    """Match the item files, and settle the run's keys. Also say which items of the sales they list.

    The keys are those of the sales, then the new items, and then every product at the warehouse.
    """
    sheets, sold = [], run.keys
    is_listed = np.zeros(len(sold), dtype=bool)
    for each in filter(lambda each: each.file == "items", opened):
        sheets.append(sheet := _match(each, run))
        is_listed |= sheet.lookup.entry[: len(sold)] >= 0
        if len(new := sheet.lookup.unmatched):
            new = new.set_axis([*sheet.lookup.columns], axis=1)
            new = new.reindex(columns=sold.columns, fill_value="").astype(sold.dtypes)
            run.keys = pd.concat([run.keys, new], ignore_index=True)
    unsold = new = run.keys.iloc[len(sold) :]
    if warehouse := _warehouse(run.keys, opened, run.settings.get("warehouse")):
        run.warehouse, products = warehouse, [*sold.columns.drop(warehouse.column)]
        new = new.replace({warehouse.column: {"": warehouse.name}}).drop_duplicates()
        is_sold = find_keys(new[products], sold[products], False) >= 0
        unsold = new[~is_sold | (new[warehouse.column] != warehouse.name)]

    if only_listed := run.settings.get("only_listed"):
        run.settings.require(["items"], by="only_listed")
        if not is_listed.any():
            files = listed(sheet.table.source for sheet in sheets)
            raise InputError(f"only_listed: {files} lists no item of the sales.")
    if warehouse or only_listed:
        run.keys = pd.concat([sold[is_listed] if only_listed else sold, new], ignore_index=True)
    if warehouse:
        there = run.keys.assign(**{warehouse.column: warehouse.name})
        run.keys = pd.concat([run.keys, there]).drop_duplicates(ignore_index=True)

    if sheets and not only_listed:
        run.warnings += only_in("the sales file", sold[~is_listed])
    run.warnings += only_in("the item file" + "s" * (len(sheets) > 1), unsold)
    needs_stock = run.uses_stock and not only_listed and "initial_stock" not in run.settings
    for sheet in sheets:
        lacking = sold[is_listed & (sheet.lookup.entry[: len(sold)] < 0)]
        if needs_stock and len(lacking) and sheet.having("initial_stock"):
            run.warnings.append(
                f"{sheet.table.source} has no stock for {counted(len(lacking), 'item')} of the "
                f"sales: {some_codes(lacking)}."
            )
        if sheet.lookup.keys is not run.keys:
            sheet.lookup = replace(sheet.lookup, keys=run.keys)
    return sheets, is_listed


def _warehouse(keys: pd.DataFrame, others: Sequence[Opened], name: str | None) -> Warehouse | None:
    """Find the place that is called so, among the keys or else in the open orders."""
    if name is None:
        return None
    if keys.shape[1] < 2:
        raise InputError(
            f"--warehouse needs sales by place and product, but their key is only "
            f"{quoted(keys.columns[0])}. Name both its columns with --item-column."
        )
    column = item_keys.place_column(keys) or keys.columns[0]
    names = [(own, keys[own].unique()) for own in (column, *keys.columns)]
    tables = [table for each in others if each.file == "open_orders" for table in each.sheets]
    names += [(column, each.sample) for table in tables for each in table.columns]
    for own, texts in names:
        for text in texts:
            if loosely(text) == loosely(name):
                return Warehouse(own, text)
    raise InputError(
        f"--warehouse: no file has the place {quoted(name)}. Under {quoted(column)} there are "
        f"{listed(map(quoted, keys[column].unique()))}. Give one of them, or give the "
        "warehouse's stock a row in an item file."
    )


def _match_lines(opened: Opened, run: Run) -> Sheet:
    """Match open orders or prices, and pass over the rows for items that are not planned."""
    sheet, keys = _match(opened, run), run.keys
    source, lookup, of_orders = sheet.table.source, sheet.lookup, opened.file == "open_orders"
    lacking = {*keys.columns} - {*lookup.columns, run.warehouse and run.warehouse.column}
    if of_orders and len(keys) > 1 and lacking:
        raise InputError(
            f"--open-orders: {source} must say which {listed(map(quoted, keys.columns))} each line "
            "is for. Add what it lacks, or name its key columns with --column item=NAME."
        )
    figure = "on_order" if of_orders else "cost"
    if not sheet.having(figure):
        raise InputError(
            f"{flag(opened.file)}: no column of {source} is read as {figure}. Name it with "
            f"--column {figure}=NAME, or mark it so in the mapping."
        )
    if len(lookup.unmatched):
        if not run.settings.get("only_listed"):
            lookup.require_shared(sheet.file)
            run.warnings += only_in(f"{source}, and left out", lookup.unmatched)
        sheet.lookup = replace(lookup, kept=lookup.kept & np.isin(lookup.owner, lookup.entry))
    return sheet


def match_others(opened: Sequence[Opened], run: Run) -> list[Sheet]:
    """Match the open orders, the suppliers and the price list, once all the items are known."""
    others = (each for each in opened if each.file != "items" and each.sheets)
    return [(_match if each.file == "suppliers" else _match_lines)(each, run) for each in others]


def read_items(sheets: Sequence[Sheet], run: Run) -> Catalogue:
    """Read the items' settings, from the sales' named columns and then from each other file."""
    choose_columns(sheets, run)
    given = {general_key(key) for sheet in sheets for key in sheet.gives} | {*run.settings.stated}
    given |= {"on_order"} if given & {"open_orders", "due_N"} else set()
    for sheet in filter(lambda each: each.file != "sales", sheets):
        run.warnings += [*sheet.table.warnings, *sheet.new_columns()]
        if sheet.part.origin is None:
            check_unread(sheet, given)
    if "suppliers" in given and sum("supplier" in sheet.gives for sheet in sheets) < 2:
        raise InputError(
            "--suppliers: no item file or price list says which supplier an item has. Add a "
            "column supplier, or name it with --column supplier=NAME."
        )
    total = joined(sheets, run)
    if run.uses_stock and "prior_mean" not in run.settings:
        _check_new_places(total, run)
    return total


def _check_new_places(total: Catalogue, run: Run) -> None:
    """Stop at a place that has stock and no sales, unless it is said how much it will sell."""
    stock, keys, sold = total.columns.get("initial_stock"), run.keys, run.history.keys
    if len(keys) == len(sold) or stock is None or (name := item_keys.place_column(sold)) is None:
        return
    known = [*sold[name].unique(), "", run.warehouse and run.warehouse.name]
    unsold = ~keys[name].isin(known) & ~np.isnan(stock)
    told = ~np.isnan(total.columns.get("prior_mean", np.full(len(keys), np.nan)))
    told |= np.asarray(total.labels.get("like", "") != "")
    if places := sorted({*keys[name][unsold]} - {*keys[name][told]}):
        answers: dict[str, dict[str, object]] = {"it is to be left out": {"exclude": places}}
        if "warehouse" in run.settings.table and not run.warehouse:
            answers["it supplies the others"] = {"warehouse": places[0]}
        raise Question(
            f"{quoted(name)} {listed(map(quoted, places))} has stock and no sales. If it is a new "
            "shop, give its rows a column like, or prior_mean and prior_sd.",
            answers,
        )
