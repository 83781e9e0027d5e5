"""A table whose rows are about the items of the sales: its key columns, and which row is whose."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.files.layout.contents import holds_numbers, mostly
from newsvendor_cli.files.layout.keys import Keys, find_keys, one_item, read_keys
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, Role, is_known, role
from newsvendor_cli.files.layout.shapes import KeyedRows
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.header import Known, without_non_data
from newsvendor_cli.files.tables.read import read_tables
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed


@dataclass(frozen=True)
class Lookup:
    """A row with only part of the key, such as the product, is about it in every store."""

    placed: KeyedRows
    keys: pd.DataFrame
    """The catalogue's."""
    ignore_case: bool

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.placed.kept)

    @cached_property
    def own(self) -> Keys:
        """The table's own keys, and the one that each of `rows` has."""
        columns = list(self.placed.keys.values()) or [one_item(len(self.placed.table))]
        return read_keys([column.take(self.rows) for column in columns], self.ignore_case)

    @cached_property
    def entry(self) -> Ints:
        """Each item's place among the table's own keys, or -1."""
        if not self.placed.keys:
            return np.zeros(len(self.keys), dtype=np.int64)
        return find_keys(self.keys[list(self.placed.keys)], self.own.frame, self.ignore_case)

    @property
    def unmatched(self) -> pd.DataFrame:
        """Those of the table's own keys that are no item's."""
        return self.own.frame.iloc[np.setdiff1d(np.arange(len(self.own.frame)), self.entry)]

    def spread(self, by_key: np.ndarray, gap: object = np.nan) -> np.ndarray:
        """An array with a row for each of the table's own keys, as one with a row for each item."""
        return np.concatenate([by_key, np.full((1, *by_key.shape[1:]), gap)])[self.entry]

    def row_of_items(self, usable: Mask, latest: bool) -> Ints:
        """The earliest or latest of each item's usable rows, or -1."""
        order = np.flatnonzero((usable & ~self.placed.later)[self.rows])
        if self.placed.moments is not None:
            order = order[np.argsort(self.placed.moments[self.rows[order]], kind="stable")]
        order = order if latest else order[::-1]
        chosen = np.full(len(self.own.frame), -1)
        chosen[self.own.item[order]] = self.rows[order]
        return self.spread(chosen, -1)

    def text(self, column: Column, latest: bool = False) -> pd.Series:
        """Each item's cell, or the empty string."""
        rows = self.row_of_items(~column.blank, latest)
        return column.text.take(column.codes[rows]).to_pandas().where(rows >= 0, "")


def read_sheets(
    source: TableSource,
    setting: str,
    options: ReadOptions,
    known: Known,
    may_be_empty: bool = False,
) -> list[Table]:
    """Every table with rows in the file that a setting gives. `known` adds to the usual headers."""
    name = f"the {setting} DataFrame" if isinstance(source, pd.DataFrame) else None
    tables = read_tables(source, options, lambda cell: known(cell) or is_known(cell), name)
    tidy = []
    for table in tables:
        with suppress(InputError):
            tidy.append(without_non_data(table))
    return tidy if tidy or may_be_empty else [without_non_data(tables[0])]


def no_such_column(name: str, setting: str, tables: Sequence[Table]) -> InputError:
    """Return the refusal of a name, given in a setting, that none of these tables has."""
    names = [column.name for table in tables for column in table.columns]
    close = get_close_matches(name, names, n=1)
    hint = f"Did you mean {quoted(close[0])}?" if close else f"There are {listed(names, 12)}."
    sources = " or ".join(table.source for table in tables)
    return InputError(f"{flag(setting)}: there is no column {quoted(name)} in {sources}. {hint}")


def key_columns(
    table: Table,
    keys: pd.DataFrame,
    taken: Collection[int],
    ignore_case: bool,
    needed: bool = True,
    named: Sequence[int] = (),
) -> Mapping[str, int]:
    """Return the place of the table's column for each key column of the sales.

    It is the column whose values match the codes of the sales. Names only decide between columns
    that match about as well, or where none does. The columns that the user has `named` come first,
    and those that are `taken` hold something else. Without `needed`, no key at all will do.
    """
    places = _named_keys(table, keys, named, ignore_case)
    several = len(keys) + len(table) > 2
    for name in [name for name in keys.columns if name not in places]:
        reserved = {squeezed(other) for other in keys.columns if other != name}
        free = {
            place: column
            for place, column in enumerate(table.columns)
            if place not in places.values() and squeezed(column.name) not in reserved
        }
        same = [i for i, column in free.items() if squeezed(column.name) == squeezed(name)]
        free = {i: column for i, column in free.items() if i not in taken or i in same}
        alike = [i for i, column in free.items() if _kind(column.name) == _kind(name) != ""]
        others = [i for i in free if (needed or keys.shape[1] == 1) and _may_be_codes(free[i])]
        place = _best_match(free, [same, alike, others], keys[[name]], ignore_case)
        if place is None and needed and keys.shape[1] == 1 and not same:
            # Small whole numbers match numeric codes by chance, so they are a last resort.
            unnamed = [i for i in free if role(free[i].name) in (Role.SOME_CODE, Role.UNKNOWN)]
            place = _best_match(free, [unnamed if alike else [*free]], keys[[name]], ignore_case)
        if place is None and (same or (alike and several)):
            place = (same or alike)[0]
        if place is not None:
            places[name] = place
    if needed and several and not places:
        raise InputError(
            f"{table.source} has no column that names the items as the sales do. "
            f"Give it {listed(list(keys.columns))}, with the same codes."
        )
    return {name: places[name] for name in keys.columns if name in places}


def _named_keys(
    table: Table, keys: pd.DataFrame, named: Sequence[int], ignore_case: bool
) -> dict[str, int]:
    """Pair each named column with the key column whose codes it shares, or else the product's."""
    places: dict[str, int] = {}
    for place in named[: keys.shape[1]]:
        shared = {
            name: _shared(table.columns[place], keys[[name]].drop_duplicates(), ignore_case)
            for name in keys.columns
            if name not in places
        }
        places[max(shared, key=lambda name: (shared[name], _kind(name) == "product"))] = place
    return places


def _best_match(
    columns: Mapping[int, Column], tiers: list[list[int]], key: pd.DataFrame, ignore_case: bool
) -> int | None:
    """Return the best of the first tier that has half as many codes of the `key` as any column."""
    codes, shared = key.drop_duplicates(), dict[int, int]()
    for tier in tiers:
        for place in set(tier) - set(shared):
            shared[place] = _shared(
                code_column(columns[place], codes, ignore_case), codes, ignore_case
            )
        if 2 * max(shared.values(), default=0) >= len(codes):
            break
    most = max(shared.values(), default=0)
    for tier in tiers:
        best = max(tier, key=lambda place: shared.get(place, 0), default=None)
        if best is not None and 2 * shared.get(best, 0) >= most > 0:
            return best
    return None


def code_column(column: Column, key: pd.DataFrame, ignore_case: bool) -> Column:
    """Return the column, or its codes if it writes `[A-12] Mug` where the `key` has `A-12`."""
    if not any(text.startswith("[") for text in column.sample):
        return column
    inner = pc.replace_substring_regex(column.text, r"^\[(.+?)\] .*$", r"\1")
    codes, bracketed = key.drop_duplicates(), Column(column.name, inner, column.codes)
    return max(column, bracketed, key=lambda each: _shared(each, codes, ignore_case))


def _may_be_codes(column: Column) -> bool:
    """Say whether a column has words, or numbers that are too long to be counts."""
    return not holds_numbers(column) or mostly(column, lambda t: len(t) > 3 and t.isdecimal())


def _kind(name: str) -> str:
    return "product" if role(name) in PRODUCT_ROLES else "place" if role(name) is Role.PLACE else ""


def _shared(column: Column, codes: pd.DataFrame, ignore_case: bool) -> int:
    """Count the `codes`, which differ, that are among a column's filled cells."""
    if column.blank.all():
        return 0
    own = read_keys([column.take(~column.blank)], ignore_case).frame
    return int(np.count_nonzero(find_keys(codes, own, ignore_case) >= 0))
