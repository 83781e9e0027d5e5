"""The rows of a text file below its header, split into columns block by block."""

import io
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from newsvendor_cli.files.tables import limits
from newsvendor_cli.files.tables.builder import ColumnBuilder
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.dialect import Head, split
from newsvendor_cli.files.tables.table import check_size

_BLOCK_CELLS = 1_000_000


class Body:
    """Arrow splits the rows of the usual width, and the slower `csv` module any others."""

    def __init__(self, source: str, names: list[str], head: Head, start: int) -> None:
        check_size(source, 0, len(names))
        self._source, self._names = source, names
        self._separator, self._padded_quotes = head.separator, head.padded_quotes
        self._offset = head.offsets[start]
        widths = Counter(len(row) for row in head.rows[start:] if row)
        self._usual = max(widths, key=widths.__getitem__, default=len(names))
        self._named = max((i + 1 for i, name in enumerate(names) if name), default=len(names))
        self._builders = [ColumnBuilder() for _ in range(len(names) + 1)]
        self._count = 0
        self._odd_places: list[int] = []
        self._odd_lines: list[str] = []

    def read(self, path: Path) -> list[Column]:
        """A column per name, and one more for whatever lies beyond them."""
        if self._offset >= path.stat().st_size:
            self._add([], 0)
        elif self._padded_quotes:
            with path.open("rb") as file:
                file.seek(self._offset)
                self._add_lines(io.TextIOWrapper(file, "utf-8-sig", newline=""))
        else:
            self._add_file(path)
            self._add_lines(self._odd_lines)
        columns = [self._builders.pop(0).column(name) for name in (*self._names, "")]
        if self._odd_places:
            usual = self._count - len(self._odd_places)
            before = np.array(self._odd_places) - np.arange(len(self._odd_places))
            for i, column in enumerate(columns):
                codes = np.insert(column.codes[:usual], before, column.codes[usual:])
                columns[i] = replace(column, codes=codes)
        return columns

    def _add_file(self, path: Path) -> None:
        names = [str(place) for place in range(self._usual)]
        text = pa.dictionary(pa.int32(), pa.string())
        with pa.OSFile(str(path)) as file:
            file.seek(self._offset)
            reading = pyarrow.csv.ReadOptions(
                use_threads=False, block_size=limits.LINE_BYTES, column_names=names
            )
            parsing = pyarrow.csv.ParseOptions(
                delimiter=self._separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=self._set_aside,
            )
            types = pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, text)
            )
            with pyarrow.csv.open_csv(
                file, read_options=reading, parse_options=parsing, convert_options=types
            ) as batches:
                for batch in batches:
                    self._add(batch.columns, batch.num_rows)

    def _set_aside(self, row: pyarrow.csv.InvalidRow) -> str:
        self._odd_places.append(row.number - 1)
        self._odd_lines.append(row.text)
        return "skip"

    def _add_lines(self, lines: Iterable[str]) -> None:
        rows = split(lines, self._separator)
        while some := [self._fitted(r) for r in islice(rows, _BLOCK_CELLS // len(self._builders))]:
            arrays = [pa.array(cells, pa.string()) for cells in zip(*some, strict=True)]
            self._add([array.dictionary_encode() for array in arrays], len(some))

    def _fitted(self, row: list[str]) -> list[str]:
        """The row at the header's width, and then its spare cells as one."""
        width = len(self._names)
        spare = row[self._named if len(row) > max(width, self._usual) else width :]
        return [*row[:width], *[""] * (width - len(row)), " ".join(spare)]

    def _add(self, arrays: list[pa.DictionaryArray], count: int) -> None:
        width = len(self._names)
        self._count += count
        check_size(self._source, self._count, width)
        if len(arrays) > width + 1:
            spare = pc.binary_join_element_wise(*(a.cast(pa.string()) for a in arrays[width:]), " ")
            arrays = [*arrays[:width], spare.dictionary_encode()]
        blank = (pa.array([""], pa.large_string()), np.zeros(count, dtype=np.uint8))
        for builder, array in zip(self._builders, arrays, strict=False):
            builder.add_encoded(array)
        for builder in self._builders[len(arrays) :]:
            builder.add(*blank)
