"""Opening an item file, and finding out which item each of its rows is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.items.headers import Headers, bare, find_headers, own_key, usual_key
from newsvendor_cli.files.layout.contents import above, combinations, copied, first_rows
from newsvendor_cli.files.layout.keys import excluded, find_keys, nameless, one_item, shown
from newsvendor_cli.files.layout.names import entry_of
from newsvendor_cli.files.layout.shapes import KeyedRows
from newsvendor_cli.files.layout.totals import closing_total, labelled_totals
from newsvendor_cli.files.lookup import code_column, key_columns, read_sheets
from newsvendor_cli.files.options import ItemOptions, ReadOptions, TableSource
from newsvendor_cli.files.tables.column import UNCALCULATED
from newsvendor_cli.files.tables.table import Faults, Table, listed


@dataclass(frozen=True)
class Matched:
    """A table with the key of each row, and the meaning of each column."""

    placed: KeyedRows
    headers: Headers
    key_places: tuple[int, ...]
    codeless: Mask
    """The rows that were passed over because they name no item."""


def open_sheets(
    source: TableSource, setting: str, reading: ReadOptions, options: ItemOptions
) -> list[Table]:
    """Return the table or, of a workbook, the sheets that may be the one to read.

    Those are the sheets with settings under their own names, or else those with any known header.
    `setting` is the one that gives the file.
    """
    named = {name for names in options.named.values() for name in names} | {*options.other_columns}

    def is_known(name: str) -> bool:
        if own_key(name, options) or usual_key(name, options) or name in named:
            return True
        if of_orders:
            return bool(entry_of("order_lines", bare(name)) or entry_of("qualifiers", bare(name)))
        return entry_of("qualifiers", bare(name)) == "available"

    own_options, of_orders = ReadOptions(encoding=reading.encoding), setting == "open_orders"
    tables = read_sheets(source, setting, own_options, is_known, may_be_empty=of_orders)
    if not tables or tables[0].sheet is None:
        return tables
    own = [t for t in tables if any(own_key(column.name, options) for column in t.columns)]
    found = own or [t for t in tables if any(is_known(column.name) for column in t.columns)]
    if not found:
        usual = "quantity" if of_orders else "price or initial_stock"
        raise InputError(f"{tables[0].source} has no column such as {usual}.")
    return found


def match_rows(
    sheets: list[Table],
    keys: pd.DataFrame,
    reading: ReadOptions,
    options: ItemOptions,
    of_orders: bool = False,
) -> Matched:
    """Choose the sheet that names the items that have these `keys`, and find its key columns."""
    table = _sheet_with_items(sheets, keys, reading.ignore_case)
    headers = find_headers(table, options, list(keys.columns), of_orders)
    taken = {column.place for found in headers.settings.values() for column in found}
    for role, found in headers.qualifiers.items():
        taken.update(() if role in ("item", "place", "lot", "parent") else found)
    named = headers.qualifiers.get("item", [])
    places = key_columns(table, keys, taken, reading.ignore_case, named=named)
    if of_orders and len(keys) > 1 and len(places) < keys.shape[1]:
        raise InputError(
            f"--open-orders: {table.source} must say which {listed(list(keys.columns))} each line "
            "is for. Add what it lacks, or name its key columns with --column item=NAME."
        )
    columns = {
        name: code_column(table.columns[place], keys[[name]], reading.ignore_case)
        for name, place in places.items()
    }
    key = list(columns.values()) or [one_item(len(table))]
    headers = headers.without(places.values())

    lots = [table.columns[i] for role in ("place", "lot") for i in headers.qualifiers.get(role, ())]
    totals = closing_total(table, key) | labelled_totals(table, lots)
    kept = ~totals & ~excluded(key, reading.exclude, reading.ignore_case)[0]
    faults = Faults(table)
    faults.add(key[-1], kept & key[-1].matches(f"^{UNCALCULATED}$"), "names no item")
    faults.refuse()
    codeless = kept & nameless(key)[1]
    if codeless.all():
        raise InputError(
            f"{table.source} has no codes under {listed([column.name for column in key])}. "
            "Name its key column with --column item=NAME."
        )
    skipped = [counted(int(totals.sum()), "totals row")] if totals.any() else []
    skipped += [f"{counted(int(codeless.sum()), 'row')} with no code"] if codeless.any() else []
    table = replace(_with_group_details(table, headers), skipped=(*table.skipped, *skipped))
    placed = KeyedRows(table, columns, kept & ~codeless, np.zeros_like(kept))
    return Matched(placed, headers, tuple(places.values()), codeless)


def _sheet_with_items(tables: list[Table], keys: pd.DataFrame, ignore_case: bool) -> Table:
    if len(tables) > 1:
        tables = [t for t in tables if key_columns(t, keys, (), ignore_case, False)] or tables[:1]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets could be the one to read: {'; '.join(t.source for t in tables[:5])}. "
            "Save the one to read as a file of its own."
        )
    return tables[0]


def _with_group_details(table: Table, headers: Headers) -> Table:
    """Copy down what is only ever written on the first line of an order, or of a product."""
    roles = headers.qualifiers
    groups = roles.get("order_line") or roles.get("parent")
    if not groups or not table.columns[groups[0]].sample:
        return table
    numbers = table.columns[groups[0]]
    group = combinations([copied(numbers, above(~numbers.blank))])
    first = first_rows(group)[group]
    further = first != np.arange(len(table))
    details = [*roles.get("status", ()), *(c.place for c in headers.settings.get("supplier", ()))]
    # A blank date beside an order's number is a line that has none.
    details += roles.get("due_date", ()) if numbers.blank[further].all() else ()
    columns = list(table.columns)
    for place in details:
        if columns[place].blank[further].all():
            columns[place] = copied(columns[place], first)
    return replace(table, columns=tuple(columns))


def only_in(where: str, keys: pd.DataFrame) -> list[str]:
    """Return a warning that these items are only in one place, if there are any."""
    if keys.empty:
        return []
    count = "1 item is" if len(keys) == 1 else f"{len(keys):,} items are"
    return [f"{count} only in {where}: {some_codes(keys)}"]


def some_codes(keys: pd.DataFrame) -> str:
    """Return the first few of these items, as the end of a sentence."""
    names = ", ".join(quoted(",".join(key)) for key in keys.head(5).itertuples(index=False))
    return f"{names}{', …' if len(keys) > 5 else '.'}"


def near_misses(unmatched: pd.DataFrame, unlisted: pd.DataFrame, source: str) -> Sequence[str]:
    """Warn of codes that would match but for their case, or the zeros that a spreadsheet drops.

    `unmatched` is the file's keys that the sales lack, and `unlisted` is the reverse.
    """
    if unmatched.empty or unlisted.empty:
        return []
    own, theirs = (
        frame.apply(lambda codes: codes.str.lstrip("0").str.lower())
        for frame in (unmatched, unlisted)
    )
    among = theirs.reset_index(drop=True).drop_duplicates()
    found = find_keys(own, among, ignore_case=False)
    if (found < 0).all():
        return []
    row = int((found >= 0).argmax())
    return [
        f"{source} has {shown(unmatched, row)} where the sales have "
        f"{shown(unlisted, among.index[found[row]])}, and they count as two items. Keep leading "
        "zeros in both files; --ignore-case merges codes that differ only in case."
    ]
