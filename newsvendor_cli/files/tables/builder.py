"""A column put together from blocks of rows, in little more memory than the result takes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.files.tables.column import PADDING, Codes, Column

_MERGE_FROM = 2_000_000


class ColumnBuilder:
    """Each block brings its own values. Once they are many, those that repeat are merged."""

    def __init__(self) -> None:
        self._values: list[pa.Array] = []
        self._codes: list[Codes] = []
        self._merged_codes: list[Codes] = []
        self._count = 0
        self._merge_at: float = _MERGE_FROM

    def add(self, values: pa.Array, codes: Codes) -> None:
        self._values.append(values)
        narrow = np.min_scalar_type(self._count + len(values))
        self._codes.append(codes.astype(narrow) + narrow.type(self._count))
        self._count += len(values)
        if self._count > self._merge_at and len(self._values) > 1:
            self._merge()

    def add_encoded(self, encoded: pa.DictionaryArray) -> None:
        values = encoded.dictionary
        if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
            values = pc.utf8_trim(values.cast(pa.large_string()).fill_null(""), PADDING)
        self.add(values, encoded.indices.to_numpy())

    def column(self, name: str) -> Column:
        if self._merged_codes and self._merge_at < np.inf:
            self._merge()
        codes = np.concatenate(self._merged_codes + self._codes)
        return Column(name, pa.concat_arrays(self._values), codes)

    def _merge(self) -> None:
        """Values that were merged before come first, and so keep their codes."""
        encoded = pa.concat_arrays(self._values).dictionary_encode(null_encoding="encode")
        distinct = len(encoded.dictionary)
        renumbered = encoded.indices.to_numpy().astype(np.min_scalar_type(distinct))
        self._merged_codes += [renumbered[codes] for codes in self._codes]
        # Times and invoice numbers seldom repeat between blocks, so merging gains nothing.
        useful = distinct < 0.8 * self._count
        self._merge_at = max(distinct + _MERGE_FROM, 3 * distinct) if useful else np.inf
        self._values, self._codes, self._count = [encoded.dictionary], [], distinct


def from_arrow(name: str, array: pa.Array) -> Column:
    builder = ColumnBuilder()
    builder.add_encoded(array.dictionary_encode(null_encoding="encode"))
    return builder.column(name)
