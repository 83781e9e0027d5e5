"""A table whose rows are about the items of the sales: its key columns, and which row is whose."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.layout.contents import holds_numbers
from newsvendor_cli.files.layout.keys import Keys, find_keys, one_item, read_keys
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, Role, is_known, role
from newsvendor_cli.files.layout.shapes import Placed
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.header import Known, without_non_data
from newsvendor_cli.files.tables.read import read_tables
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed


@dataclass(frozen=True)
class Lookup:
    """A row with only part of the key, such as the product, is about it in every store."""

    placed: Placed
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
    source: TableSource, setting: str, options: ReadOptions, known: Known
) -> list[Table]:
    """Every table with rows in the file that a setting gives. `known` adds to the usual headers."""
    name = f"the {setting} DataFrame" if isinstance(source, pd.DataFrame) else None
    tables = read_tables(source, options, lambda cell: known(cell) or is_known(cell), name)
    tidy = []
    for table in tables:
        with suppress(InputError):
            tidy.append(without_non_data(table))
    return tidy or [without_non_data(tables[0])]


def key_columns(
    table: Table, keys: pd.DataFrame, taken: Collection[int], ignore_case: bool, needed: bool = True
) -> Mapping[str, int]:
    """For each key column of the sales, the table's column of that name, or else of those codes."""
    free = dict(enumerate(table.columns))
    places: dict[str, int] = {}
    for name in keys.columns:
        same = [i for i, c in free.items() if squeezed(c.name) == squeezed(name)]
        if same:
            places[name] = same[0]
            del free[same[0]]
    free = {i: column for i, column in free.items() if i not in taken}
    several = len(keys) + len(table) > 2
    for name in [name for name in keys.columns if name not in places]:
        alike = [i for i, column in free.items() if _kind(column.name) == _kind(name) != ""]
        codes = keys[[name]].drop_duplicates()
        others = [i for i in free if keys.shape[1] == 1 and (needed or not holds_numbers(free[i]))]
        shared = {i: _shared(free[i], codes, ignore_case) for i in alike or others}
        best = max(shared, key=shared.__getitem__, default=None)
        if best is not None and (shared[best] or (alike and several)):
            places[name] = best
            del free[best]
    if needed and several and not places:
        raise InputError(
            f"{table.source} has no column that names the items as the sales do. "
            f"Give it {listed(list(keys.columns))}."
        )
    return {name: places[name] for name in keys.columns if name in places}


def _kind(name: str) -> str:
    return "product" if role(name) in PRODUCT_ROLES else "place" if role(name) is Role.PLACE else ""


def _shared(column: Column, codes: pd.DataFrame, ignore_case: bool) -> int:
    own = read_keys([column], ignore_case).frame
    return int(np.count_nonzero(find_keys(codes, own, ignore_case) >= 0))
