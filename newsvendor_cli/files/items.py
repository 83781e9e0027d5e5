"""The item file: a row per item with its own settings, lined up with the items of the sales."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.item_columns import own_key, usual_key
from newsvendor_cli.files.layout.contents import first_repeat
from newsvendor_cli.files.layout.keys import excluded, find_keys, one_item, shown
from newsvendor_cli.files.layout.shapes import Placed
from newsvendor_cli.files.layout.totals import closing_total
from newsvendor_cli.files.lookup import Lookup, key_columns, read_sheets
from newsvendor_cli.files.options import ItemOptions, ReadOptions, TableSource
from newsvendor_cli.files.tables.column import UNCALCULATED
from newsvendor_cli.files.tables.table import Faults, Table


def open_items(source: TableSource, options: ReadOptions, wanted: ItemOptions) -> list[Table]:
    """The table; of a workbook, the sheets with settings under their own names, or else others."""
    named = [*wanted.named.values(), *wanted.other_columns]

    def is_setting(name: str) -> bool:
        return bool(own_key(name, wanted) or usual_key(name, wanted)) or name in named

    tables = read_sheets(source, "items", ReadOptions(encoding=options.encoding), is_setting)
    if tables[0].sheet is None:
        return tables
    own = [t for t in tables if any(own_key(column.name, wanted) for column in t.columns)]
    found = own or [t for t in tables if any(is_setting(column.name) for column in t.columns)]
    if not found:
        raise InputError(f"{tables[0].source} has no column such as price or initial_stock.")
    return found


def item_sheet(tables: list[Table], keys: pd.DataFrame, ignore_case: bool) -> Table:
    """The one that names the items."""
    if len(tables) > 1:
        tables = [t for t in tables if key_columns(t, keys, (), ignore_case, False)] or tables[:1]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets could be the one to read: {'; '.join(t.source for t in tables[:5])}. "
            "Save the one to read as a file of its own."
        )
    return tables[0]


@dataclass(frozen=True)
class ItemFile:
    placed: Placed
    key_places: Collection[int]
    listed: Mask
    """Which items of the sales it has a row for."""
    new: pd.DataFrame
    """The keys of its items that have no history, in the columns of the sales."""
    warnings: tuple[str, ...]


def match_items(
    table: Table,
    keys: pd.DataFrame,
    taken: Collection[int],
    options: ReadOptions,
    only_listed: bool,
) -> ItemFile:
    """`taken` is the columns that hold something else than a key."""
    ignore_case = options.ignore_case
    places = key_columns(table, keys, taken, ignore_case)
    columns = [table.columns[place] for place in places.values()] or [one_item(len(table))]
    left_out = excluded(columns, options.exclude, ignore_case)[0]
    kept = ~left_out & ~closing_total(table, columns)
    faults = Faults(table)
    faults.add(columns[-1], kept & np.all([c.blank for c in columns], axis=0), "names no item")
    faults.add(columns[-1], kept & columns[-1].matches(f"^{UNCALCULATED}$"), "names no item")
    faults.refuse()

    placed = Placed(table, dict(zip(places, columns, strict=False)), kept, np.zeros_like(kept))
    lookup = Lookup(placed, keys, ignore_case)
    own = lookup.own
    if repeat := first_repeat(own.item):
        one, other = table.rows[kept][list(repeat)]
        raise InputError(
            f"{table.source}: rows {one} and {other} are both for "
            f"{shown(own.frame, own.item[repeat[0]])}. Keep one row per item."
        )
    listed = lookup.entry >= 0
    new = lookup.unmatched
    new = new.set_axis(list(places) or ["item"], axis=1)
    warnings = (*table.warnings, *_near_misses(new, keys.loc[~listed, list(places)], table.source))
    new = new.reindex(columns=keys.columns, fill_value="").astype(keys.dtypes)
    if not only_listed:
        warnings += _only_in("the sales file", keys[~listed])
    warnings += _only_in("the item file", new)
    return ItemFile(placed, places.values(), listed, new, warnings)


def _only_in(where: str, keys: pd.DataFrame) -> tuple[str, ...]:
    if keys.empty:
        return ()
    names = ", ".join(quoted(",".join(key)) for key in keys.head(5).itertuples(index=False))
    count = "1 item is" if len(keys) == 1 else f"{len(keys):,} items are"
    return (f"{count} only in {where}: {names}{', …' if len(keys) > 5 else '.'}",)


def _near_misses(new: pd.DataFrame, unlisted: pd.DataFrame, source: str) -> tuple[str, ...]:
    """Codes that would match but for their case, or the zeros that a spreadsheet drops."""
    if new.empty or unlisted.empty:
        return ()
    loose = [frame.apply(lambda codes: codes.str.lstrip("0")) for frame in (new, unlisted)]
    loose = [frame.apply(lambda codes: codes.str.lower()) for frame in loose]
    among = loose[1].reset_index(drop=True).drop_duplicates()
    found = find_keys(loose[0], among, ignore_case=False)
    if (found < 0).all():
        return ()
    row = int((found >= 0).argmax())
    return (
        f"{source} has {shown(new, row)} where the sales have "
        f"{shown(unlisted, among.index[found[row]])}, and they count as two items. Keep leading "
        "zeros in both files; --ignore-case merges codes that differ only in case.",
    )
