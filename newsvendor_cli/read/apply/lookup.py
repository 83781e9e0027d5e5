"""Which item of the sales each row of another file is about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.errors import listed, quoted
from newsvendor_cli.read.apply.keys import (
    KeyedRows,
    Keys,
    find_keys,
    normalised,
    one_item,
    read_keys,
)
from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.sales.drivers import sums_by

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
        return self.own.frame[np.bincount(self.entry + 1, None, len(self.own.frame) + 1)[1:] == 0]

    def spread(self, by_key: np.ndarray, gap: object = np.nan) -> np.ndarray:
        """An array with a row for each of the table's own keys, as one with a row for each item."""
        return np.concatenate([by_key, np.full((1, *by_key.shape[1:]), gap)])[self.entry]

    def sums(self, units: np.ndarray) -> np.ndarray:
        """Each item's sum over its rows, or NaN if they are all NaN."""
        filled = self.placed.kept & ~np.isnan(units)
        return self.spread(sums_by(self.owner[filled], units[filled], len(self.own.frame)))

    def by_item(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return these rows once for each `item` that their `owner` stands for."""
        items = pd.DataFrame({"item": np.arange(len(self.keys)), "owner": self.entry})
        return items.merge(rows).drop(columns="owner")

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
        name: respelt(column, keys[name], is_list=mapped.part.file == "items")
        for name, meaning in key_meanings(keys).items()
        for column in mapped.columns(meaning)[:1]
    }


def respelt(column: Column, codes: pd.Series, is_list: bool = False) -> Column:
    """Return the column with each code that the sales lack written as they write it, if they do.

    Two spellings are of one code if they differ only in case, spacing, leading zeros or a name, as
    in `[A-12] Mug`. They are not if the sales have both, or a list of items has one row for each.
    """
    column = column.distinct
    own, theirs = column.text, code_array(codes)
    if pc.all(pc.is_in(own, theirs)).as_py():
        return column
    own_forms, their_forms = _plainest(own), _plainest(theirs)
    twin = pc.index_in(own_forms, their_forms)
    is_sure = _are_unique(their_forms)[twin.fill_null(0).to_numpy()] & ~column.blank_values
    if is_list and len(own) == len(column):
        is_sure &= _are_unique(own_forms)
    if not pc.any(pc.starts_with(theirs, "[")).as_py():
        own = _replaced(own, _CODE_AND_NAME, r"\1")
    spelt = pc.coalesce(theirs.take(pc.if_else(is_sure, twin, None)), own)
    return Column(column.name, spelt, column.codes)


def code_array(codes: pd.Series) -> pa.Array:
    """Return each of the codes once."""
    return pc.unique(pa.array(codes, pa.large_string()))


def _plainest(codes: pa.Array) -> pa.Array:
    codes = _replaced(normalised(codes, "NFKD"), _CODE_AND_NAME, r"\1")
    codes = _replaced(pc.utf8_lower(codes), r"[\s\pZ]", "")
    return _replaced(codes, r"^0+(\d+)$", r"\1")


def _replaced(texts: pa.Array, pattern: str, by: str) -> pa.Array:
    """To search is much quicker than to replace, and there is seldom anything to replace."""
    is_found = pc.any(pc.match_substring_regex(texts, pattern)).as_py()
    return pc.replace_substring_regex(texts, pattern, by) if is_found else texts


def _are_unique(texts: pa.Array) -> Mask:
    codes = texts.dictionary_encode().indices.to_numpy()
    return np.bincount(codes)[codes] == 1


def only_in(where: str, keys: pd.DataFrame) -> list[str]:
    """Return a warning that these items are only in one place, if there are any."""
    count = "1 item is" if len(keys) == 1 else f"{len(keys):,} items are"
    return [f"{count} only in {where}: {some_codes(keys)}."] if len(keys) else []


def some_codes(keys: pd.DataFrame) -> str:
    """Return the first few of these items, as a message shows them."""
    codes = (quoted(",".join(key)) for key in keys.head().itertuples(index=False))
    return listed(codes, 5, len(keys))
