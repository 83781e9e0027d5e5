"""Which item of the sales each row of another file is about."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.read.apply.keys import KeyedRows, Keys, find_keys, one_item, read_keys
from newsvendor_cli.read.cells.table import Column, Table, listed
from newsvendor_cli.read.mapping import Mapped

_CODE_AND_NAME = r"^\[(.+?)\] .*$"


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
    def owner(self) -> Ints:
        """Each row's place among the table's own keys, or -1 if it is not kept."""
        owner = np.full(len(self.placed.table), -1)
        owner[self.rows] = self.own.item
        return owner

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

    def sums(self, units: np.ndarray) -> np.ndarray:
        """Each item's sum over its rows, or NaN if they are all NaN."""
        filled, count = self.placed.kept & ~np.isnan(units), len(self.own.frame)
        owner = self.owner[filled]
        sums = np.bincount(owner, units[filled], count)
        return self.spread(np.where(np.bincount(owner, None, count), sums, np.nan))

    def row_of_items(self, usable: Mask, latest: bool) -> Ints:
        """The earliest or latest of each item's usable rows, or -1."""
        order = np.flatnonzero((usable & ~self.placed.later)[self.rows])
        if self.placed.moments is not None:
            order = order[np.argsort(self.placed.moments[self.rows[order]], kind="stable")]
        order = order if latest else order[::-1]
        chosen = np.full(len(self.own.frame), -1)
        chosen[self.own.item[order]] = self.rows[order]
        return self.spread(chosen, -1)

    def text(self, column: Column) -> pd.Series:
        """Each item's earliest filled cell, or the empty string."""
        rows = self.row_of_items(~column.blank, latest=False)
        return column.text.take(column.codes[rows]).to_pandas().where(rows >= 0, "")


def key_meanings(keys: pd.DataFrame) -> dict[str, str]:
    """Return what a mapping calls each key column of the sales: `item`, or `item_1`, `item_2`, …"""
    if keys.shape[1] == 1:
        return {keys.columns[0]: "item"}
    return {name: f"item_{number}" for number, name in enumerate(keys.columns, 1)}


def key_columns(mapped: Mapped, keys: pd.DataFrame) -> dict[str, Column]:
    """Return a table's key columns, under the names and in the spelling of the sales' `keys`."""
    return {
        name: respelt(column, keys[name])
        for name, meaning in key_meanings(keys).items()
        for column in mapped.columns(meaning)[:1]
    }


def respelt(column: Column, codes: pd.Series) -> Column:
    """Return the column with each code that the sales lack written as they write it, if they do.

    Two spellings are of one code if they differ only in case, spacing, leading zeros or a name, as
    in `[A-12] Mug`, and if neither file has any other that is so alike.
    """
    column = column.distinct
    own, theirs = column.text, pa.array(codes.unique(), pa.large_string())
    theirs = theirs.combine_chunks() if isinstance(theirs, pa.ChunkedArray) else theirs
    known = pc.is_in(own, theirs)
    if pc.all(known).as_py():
        return column
    own_forms, their_forms = _plainest(own), _plainest(theirs)
    twins = their_forms.drop_duplicates(keep=False)
    twin = pd.Index(twins).get_indexer(own_forms)
    found = (twin >= 0) & ~own_forms.duplicated(keep=False).to_numpy() & ~column.blank_values
    spelt = theirs.take(pa.array(np.append(twins.index, 0)[twin], mask=~found))
    if not pc.any(pc.match_substring_regex(theirs, _CODE_AND_NAME)).as_py():
        own = pc.replace_substring_regex(own, _CODE_AND_NAME, r"\1")
    return Column(column.name, pc.coalesce(spelt, own), column.codes)


def _plainest(codes: pa.Array) -> pd.Series:
    codes = pc.utf8_lower(pc.replace_substring_regex(codes, _CODE_AND_NAME, r"\1"))
    codes = pc.replace_substring_regex(codes, r"[\s\pZ]", "")
    return pc.replace_substring_regex(codes, r"^0+(\d+)$", r"\1").to_pandas()


def no_such_column(name: str, setting: str, tables: Sequence[Table]) -> InputError:
    """Return the refusal of a name, given in a setting, that none of these tables has."""
    names = [column.name for table in tables for column in table.columns]
    close = get_close_matches(name, names, n=1)
    hint = f"Did you mean {quoted(close[0])}?" if close else f"There are {listed(names, 12)}."
    sources = " or ".join(table.source for table in tables)
    return InputError(f"{flag(setting)}: there is no column {quoted(name)} in {sources}. {hint}")
