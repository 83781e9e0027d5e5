"""Item files, open orders, suppliers and prices: each is detected, or else saved, and applied."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import SupplierTerms, Warehouse
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, flag, listed, quoted
from newsvendor_cli.read.apply import buying
from newsvendor_cli.read.apply import items as apply
from newsvendor_cli.read.apply.item_cells import MARKS, PACK_UNITS, Run, Sheet
from newsvendor_cli.read.apply.item_totals import (
    ItemColumns,
    joined,
    one_currency,
    settings_to_read,
)
from newsvendor_cli.read.apply.keys import find_keys
from newsvendor_cli.read.apply.lookup import Lookup, key_meanings, only_in, some_codes
from newsvendor_cli.read.apply.measures import DAYS_IN
from newsvendor_cli.read.cells.files import open_tables
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.detect import item_doubts, item_headers, item_keys, vocabulary
from newsvendor_cli.read.detect.item_headers import SETTINGS, has_hint
from newsvendor_cli.read.detect.items import detect_items, overruled
from newsvendor_cli.read.mapping import Field, Mapped, Mapping, Part, Question, match
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.words import loosely
from newsvendor_cli.sales.account import Account, FileAccount, Origin, Total
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import (
    QUALIFIERS,
    attribute_columns,
    general_key,
    setting_columns,
)


class Opened(NamedTuple):
    """A file's cells, before the sales are known."""

    file: str
    """The setting that gives it."""
    sheets: list[Table]
    """Those that may be the one to read."""
    saved: Mapped | None = None


class Matched(NamedTuple):
    mapped: Mapped
    lookup: Lookup


@dataclass(frozen=True)
class ItemFiles:
    """The item files, with their rows matched to the items of the sales."""

    files: list[Matched]
    listed: Mask
    """Which items of the sales some file has a row for."""
    new: pd.DataFrame
    """The keys of their items that have no history, in the columns of the sales."""
    warehouse: Warehouse | None
    warnings: list[str]


@dataclass(frozen=True)
class ItemReading:
    columns: ItemColumns
    sheets: list[Sheet]
    suppliers: SupplierTerms | None
    prices: pd.DataFrame | None
    currency: str
    account: Account
    warnings: list[str]


def open_file(
    source: TableSource, file: str, settings: Settings, options: ReadOptions, mapping: Mapping
) -> Opened:
    """Open a file by its saved part, if it has one, and else by the headers that are known."""
    name = f"the {file} DataFrame" if isinstance(source, pd.DataFrame) else None
    options, parts = ReadOptions(encoding=options.encoding), mapping.of(file)
    flags = setting_columns(settings)
    named = {*attribute_columns(settings), *(name for each in flags.values() for name in each)}

    def is_read(header: str) -> bool:
        return header in named or item_headers.is_known(header, file)

    def opened(by: Sequence[Part]) -> list[Table]:
        is_header = lambda cell: vocabulary.is_known(cell) or is_read(cell)  # noqa: E731
        return open_tables(source, options, is_header, name, by, file == "open_orders")

    def without_renamed(found: Mapped) -> Part:
        """A lost column is no loss if a flag names another for its meaning."""
        columns = found.part.columns
        gone = [name for name in found.lost if flags.keys() & {*columns[name].means}]
        return replace(found.part, columns={n: own for n, own in columns.items() if n not in gone})

    try:
        tables = opened(parts)
        if parts and tables:
            return Opened(file, [(saved := match(tables, parts, without_renamed)).table], saved)
    except InputError:
        if not parts or not _needs_no_part((tables := opened(()))[0], parts):
            raise
    if len(tables) > 1:
        own = [t for t in tables if any(item_headers.own_setting(c.name) for c in t.columns)]
        if not (found := own or [t for t in tables if any(is_read(c.name) for c in t.columns)]):
            usual = {"open_orders": "quantity", "suppliers": "supplier"}.get(file, "cost")
            raise InputError(f"{tables[0].source} has no column such as {usual}.")
        return Opened(file, found)
    return Opened(file, tables)


def _needs_no_part(table: Table, parts: Sequence[Part]) -> bool:
    """Say whether a table gives only settings that no part does, under their very names.

    The page's changes are such a table.
    """
    used = {meaning for part in parts for own in part.columns.values() for meaning in own.means}
    names = {each.name for each in table.columns if item_headers.is_known(each.name, "items")}
    return parts[0].file == "items" and bool(names) and names <= SETTINGS - used


def _match(opened: Opened, keys: pd.DataFrame, run: Run, options: ReadOptions) -> Matched:
    """Settle what a file's columns mean, and which of these `keys` each of its rows is for."""
    sheets, key = opened.sheets, [*key_meanings(keys).values()]
    if saved := opened.saved:
        given = {meaning for own in saved.fields.values() for meaning in own.means}
        settings = {each for each in {*SETTINGS, *given} if general_key(each) in SETTINGS}
        meanings = {*settings, *QUALIFIERS, *MARKS, "budget_column"} - {"item"}
        saved.part.check([*key, *sorted(meanings)], [*DAYS_IN, *PACK_UNITS])
        mapped = overruled(saved, keys, run, options)
        key = ["supplier"] if opened.file == "suppliers" else key
        if (len(keys) > 1 or opened.file == "suppliers") and not mapped.places(*key):
            raise saved.part.broken("columns", f"none is the key. Mark it as {listed(key)}.")
    else:
        keyed = [t for t in sheets if sheets[1:] and item_keys.key_fields(t, keys, needed=False)]
        keyed = sheets if opened.file == "suppliers" else keyed
        keyed = [t for t in keyed if has_hint(opened.file, t.sheet or "")] or keyed
        if len(keyed) > 1:
            raise InputError(
                f"Several sheets could be the one to read: {listed(t.source for t in keyed)}. "
                "Save the one to read as a file of its own."
            )
        mapped = detect_items((keyed or sheets)[0], opened.file, keys, run, options)
    if opened.file == "suppliers":
        return Matched(mapped, buying.supplier_lookup(mapped))
    placed = apply.keyed_rows(mapped := apply.with_headings(mapped), keys, options)
    return Matched(Mapped(placed.table, mapped.part), Lookup(placed, keys, options.ignore_case))


def match_files(
    opened: Sequence[Opened], others: Sequence[Opened], run: Run, options: ReadOptions
) -> ItemFiles:
    """Match each item file to the items of the sales, and gather the new items."""
    files, known = [], (keys := run.history.keys)
    has_row = np.zeros(len(keys), dtype=bool)
    for each in opened:
        files.append(matched := _match(each, known, run, options))
        has_row |= matched.lookup.entry[: len(keys)] >= 0
        if len(new := matched.lookup.unmatched):
            new = new.set_axis([*matched.lookup.placed.keys], axis=1)
            new = new.reindex(columns=keys.columns, fill_value="").astype(keys.dtypes)
            known = pd.concat([known, new], ignore_index=True)
    new = known.iloc[len(keys) :]
    warehouse = _warehouse(known, others, run.settings.get("warehouse"))
    unsold = new
    if warehouse:
        new = new.replace({warehouse.column: {"": warehouse.name}}).drop_duplicates()
        products = [*keys.columns.drop(warehouse.column)]
        is_sold = find_keys(new[products], keys[products].drop_duplicates(), False) >= 0
        unsold = new[~is_sold | (new[warehouse.column] != warehouse.name)]
    warnings = only_in("the item file" + "s" * (len(files) > 1), unsold)
    if files and not run.settings.get("only_listed"):
        warnings = only_in("the sales file", keys[~has_row]) + warnings
    return ItemFiles(files, has_row, new, warehouse, warnings)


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


def all_keys(sold: pd.DataFrame, items: ItemFiles) -> pd.DataFrame:
    """Return the keys of the sales, then the new ones, and any that the warehouse still lacks."""
    keys = pd.concat([sold, items.new], ignore_index=True) if len(items.new) else sold
    if items.warehouse:
        there = keys.assign(**{items.warehouse.column: items.warehouse.name})
        keys = pd.concat([keys, there]).drop_duplicates(ignore_index=True)
    return keys


def _match_lines(
    opened: Opened, keys: pd.DataFrame, run: Run, options: ReadOptions
) -> tuple[Matched, list[str]]:
    """Match open orders or prices, and pass over the rows for items that are not planned."""
    mapped, lookup = _match(opened, keys, run, options)
    source, placed, of_orders = mapped.table.source, lookup.placed, opened.file == "open_orders"
    lacking = {*keys.columns} - {*placed.keys, run.warehouse and run.warehouse.column}
    if of_orders and len(keys) > 1 and lacking:
        raise InputError(
            f"--open-orders: {source} must say which {listed(map(quoted, keys.columns))} each line "
            "is for. Add what it lacks, or name its key columns with --column item=NAME."
        )
    figure = "on_order" if of_orders else "cost"
    if not mapped.places(figure):
        raise InputError(
            f"{flag(opened.file)}: no column of {source} is read as {figure}. Name it with "
            f"--column {figure}=NAME, or mark it so in the mapping."
        )
    if lookup.unmatched.empty:
        return Matched(mapped, lookup), []
    expected = run.settings.get("only_listed")
    if (lookup.entry < 0).all() and not expected:
        raise InputError(
            f"{flag(opened.file)}: {source} shares no item with the sales, and has "
            f"{some_codes(lookup.unmatched)}. Give both files the same codes, or name its key "
            "column with --column item=NAME."
        )
    is_planned = np.isin(lookup.owner, lookup.entry)
    placed = replace(placed, kept=placed.kept & is_planned)
    warnings = [] if expected else only_in(f"{source}, and left out", lookup.unmatched)
    return Matched(mapped, replace(lookup, placed=placed)), warnings


def read_items(
    items: ItemFiles,
    others: Sequence[Opened],
    in_sales: Matched | None,
    keys: pd.DataFrame,
    run: Run,
    options: ReadOptions,
) -> ItemReading:
    """Read the settings of the items with these `keys`, which are the whole catalogue's.

    They come from the named columns of the sales, then from the item files, and then from the file
    of open orders. The `others` are that file, the table of suppliers and the price list.
    """
    files = [
        Matched(mapped, lookup if lookup.keys is keys else replace(lookup, keys=keys))
        for mapped, lookup in items.files
    ]
    warnings = list(items.warnings)
    for opened in others:
        if opened.file == "suppliers":
            files.append(matched := _match(opened, keys, run, options))
            run = replace(run, supplier_names=buying.supplier_names(matched.lookup, matched.mapped))
        elif opened.sheets:
            matched, more = _match_lines(opened, keys, run, options)
            warnings += more
            files.append(matched)
    every = [in_sales, *files] if in_sales else files
    places = settings_to_read([each.mapped for each in every], run)
    all_sheets = [Sheet(*each, run, own) for each, own in zip(every, places, strict=True)]
    sheets = all_sheets[bool(in_sales) :]

    given = {general_key(key) for own in places for key in own} | {*run.settings.stated}
    given |= {"on_order"} if "open_orders" in run.settings or "due_N" in given else set()
    for sheet in sheets:
        sheet.warnings += [*sheet.table.warnings, *sheet.mapped.new_columns()]
        if sheet.mapped.part.origin is None:
            sheet.warnings += item_doubts.check_unread(sheet, given)
    by_file = {sheet.mapped.part.file: sheet for sheet in sheets}
    vendors, offers = by_file.get("suppliers"), by_file.get("price_list")
    suppliers = buying.supplier_terms(vendors) if vendors else None
    prices = buying.price_rows(offers, suppliers) if offers else None
    by_item = [sheet for sheet in all_sheets if sheet is not vendors and sheet is not offers]
    columns = joined([(s, apply.file_values(s)) for s in by_item], suppliers, prices, keys, run)
    if vendors:  # from here on, a supplier's row is about the items that name it
        named = pd.DataFrame({"supplier": columns.labels.get("supplier", "")}, keys.index)
        vendors.lookup = replace(vendors.lookup, keys=named)
        if not any("supplier" in sheet.places for sheet in sheets if sheet is not vendors):
            raise InputError(
                "--suppliers: no item file or price list says which supplier an item has. Add a "
                "column supplier, or name it with --column supplier=NAME."
            )
    currency = one_currency(all_sheets, columns, run)

    for sheet in [] if run.settings.get("only_listed") else sheets:
        lacking = items.listed & (sheet.lookup.entry[: len(items.listed)] < 0)
        if "initial_stock" in sheet.places and lacking.any():
            sheet.warnings.append(
                f"{sheet.table.source} has no stock for {counted(int(lacking.sum()), 'item')} of "
                f"the sales: {some_codes(run.history.keys[lacking])}."
            )
    if run.uses_stock and "prior_mean" not in run.settings:
        _check_new_places(keys, columns, run)
    warnings += [*(text for sheet in all_sheets for text in sheet.warnings), *columns.warnings]
    account = _account(sheets, all_sheets, columns, prices, len(keys), run)
    return ItemReading(
        columns, sheets, suppliers, prices, currency, account, list(dict.fromkeys(warnings))
    )


def _check_new_places(keys: pd.DataFrame, columns: ItemColumns, run: Run) -> None:
    """Stop at a place that has stock and no sales, unless it is said how much it will sell."""
    stock, sold = columns.numbers.get("initial_stock"), run.history.keys
    if len(keys) == len(sold) or stock is None or (name := item_keys.place_column(sold)) is None:
        return
    unsold = ~keys[name].isin([*sold[name].unique(), "", *(run.warehouse or ())[1:]]) & ~np.isnan(
        stock
    )
    told = ~np.isnan(columns.numbers.get("prior_mean", np.full(len(keys), np.nan)))
    told |= np.asarray(columns.labels.get("like", "") != "")
    if places := sorted({*keys[name][unsold]} - {*keys[name][told]}):
        answers: dict[str, dict[str, object]] = {"leave it out": {"exclude": places}}
        supplies = ""
        if "warehouse" in run.settings.table and not run.warehouse:
            answers["it supplies the others"] = {"warehouse": places[0]}
            supplies = f"If it supplies the others, give --warehouse {quoted(places[0])}. "
        raise Question(
            f"{quoted(name)} {listed(map(quoted, places))} has stock and no sales, so it may be a "
            "warehouse and no shop.",
            f"{supplies}If it is a new shop, give its rows a column like, or prior_mean and "
            f"prior_sd. Or leave it out with --exclude {quoted(places[0])}.",
            answers,
        )


def _account(
    sheets: list[Sheet],
    all_sheets: list[Sheet],
    columns: ItemColumns,
    prices: pd.DataFrame | None,
    items: int,
    run: Run,
) -> Account:
    """Return the account of the mapping that was applied, with the totals that it gave."""
    gap, numbers = np.full(items, np.nan), columns.numbers
    stock, cost = (numbers.get(key, gap) for key in ("initial_stock", "cost"))
    if prices is not None:  # the list price stands in for a cost that no item file gives
        cost = np.where(
            np.isnan(cost), prices.groupby("item")["cost"].max().reindex(range(items)), cost
        )
    due = [numbers[key] for key in numbers if general_key(key) in ("on_order", "due_N")]
    on_order = np.nansum([gap, *due], axis=0)
    is_off = (numbers.get("discontinued", gap) == 1) | (numbers.get("blocked", gap) == 1)

    def total(key: str, figures: Floats, amounts: Floats) -> Total:
        count = int(np.count_nonzero(~np.isnan(figures)))
        return Total(float(np.nansum(amounts)), count, run.settings.stated.get(key))

    origins = [
        Origin(
            key,
            sheet.table.source,
            tuple(sheet.table.columns[place].name for place in sheet.places.get(key, ())),
            tuple(dict.fromkeys(sheet.adjustments[key])),
        )
        for sheet in all_sheets
        for key in dict.fromkeys([*sheet.places, *sheet.adjustments])
    ]
    return Account(
        items=items,
        files=tuple(map(_file_account, sheets)),
        origins=tuple(origins),
        stock=total("initial_stock", stock, stock) if run.uses_stock else None,
        open_orders=total("on_order", np.where(on_order > 0, on_order, np.nan), on_order),
        cost=total("cost", cost, cost * np.maximum(stock, 0)),
        never_ordered=int(is_off.sum()) if run.uses_stock and run.is_for_now else 0,
        overdue=0 if columns.late is None else int(np.count_nonzero(columns.late.units)),
    )


def _file_account(sheet: Sheet) -> FileAccount:
    """Return what a file's part leaves unused, in this run."""
    mapped, table = sheet.mapped, sheet.table
    idle = {*SETTINGS, *MARKS} - {*map(general_key, sheet.places)}
    unused = [
        table.columns[place]
        for place, own in sorted(({i: Field() for i in sheet.unused} | mapped.fields).items())
        if place in sheet.unused or (own.means and {*map(general_key, own.means)} <= idle)
    ]
    matter = [c.name for c in unused if c.sample and item_doubts.may_matter(c, mapped.part.file)]
    return FileAccount(
        source=table.source,
        key=tuple(column.name for column in sheet.lookup.placed.keys.values()),
        about="supplier" if mapped.part.file == "suppliers" else "item",
        system=mapped.part.system,
        skipped=table.skipped,
        might_matter=tuple(matter),
        unused=tuple(column.name for column in unused if column.name not in matter),
        tallies=tuple(sheet.tallies),
    )
