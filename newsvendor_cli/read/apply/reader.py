"""The reading of one table: its cells that are bad, and all that there is to tell the user."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import completed_key, excluded
from newsvendor_cli.read.cells.numbers import looks_numeric, value_numbers
from newsvendor_cli.read.cells.table import Column, Faults, called, listed
from newsvendor_cli.read.mapping import Mapped, RowKind
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.sales.history import ReadSummary, units_text

Kinds = NDArray[np.int8]
"""Each row's `RowKind`."""

_DASH = -np.inf
_MOST_TALLIES = 100
_AIDS = {"name", "order", "unit", "price", "received"}
"""The meanings of the columns that only help to read or to check the others."""


@dataclass(frozen=True)
class Tally:
    """The rows and units under one value of a column."""

    column: str
    value: str
    kind: RowKind | None
    """What a status makes of them. None under an unused column that rows were added up across."""
    rows: int
    units: float


class Reader:
    """Of the `options`, only those count that a mapping does not hold, such as `until`."""

    def __init__(self, mapped: Mapped, options: ReadOptions) -> None:
        self.mapped, self.table, self.part = mapped, mapped.table, mapped.part
        self.options = options
        self.faults = Faults(self.table)
        self.rules: list[str] = []
        self.skipped = list(self.table.skipped)
        self.warnings = list(self.table.warnings)
        self.tallies: list[Tally] = []
        self.used = {place for place, own in mapped.fields.items() if {*own.means} - _AIDS}
        """The places of the columns that bear on the result."""
        for name in (*options.value_columns, *options.attribute_columns):
            self.used.update(called(self.table, name))

    def key(self) -> dict[int, Column]:
        """Return the columns of the key by their places, and note any name that filled a gap."""
        for code in self.mapped.columns("item")[:1]:
            for place in self.mapped.places("name"):
                name = self.table.columns[place]
                if code.blank_values.any() and (code.blank & ~name.blank).any():
                    self.used.add(place)
                    self.rules.append(
                        f"Where {quoted(code.name)} is blank, {quoted(name.name)} names the item."
                    )
        return completed_key(self.mapped)

    def quantities(self, columns: Sequence[Column]) -> list[Floats]:
        """Return a number for each value of each column: NaN if blank, and BAD if unreadable.

        Accounting formats write zero as a dash, but then no zero is written as 0.
        """
        read = [value_numbers(column, self.part.decimal, _DASH) for column in columns]
        if any((values == _DASH).any() for values in read):
            has_zeros = any((values == 0).any() for values in read)
            self.rules.append(f"A dash is {'not observed' if has_zeros else 'zero'}.")
            read = [np.where(each == _DASH, np.nan if has_zeros else 0, each) for each in read]
        return read

    def skip(self, rows: Mask, noun: str, why: str = "", units: Floats | None = None) -> None:
        if rows.any():
            if units is not None:
                why += f" ({units_text(_sizes(units[rows]).sum())})"
            self.skipped.append(f"{counted(int(np.count_nonzero(rows)), noun)} {why}".strip())

    def skip_totals(self, rows: Mask, noun: str, labels: Sequence[Column]) -> None:
        """Rows of sums are named, since one of them may be an item after all."""
        if rows.any():
            cells = ([label.cell(row) for label in labels] for row in np.flatnonzero(rows)[:100])
            names = [next((t for t in texts if not looks_numeric(t) and t), "") for texts in cells]
            named = listed([name for name in dict.fromkeys(names) if name], 3)
            self.skip(rows, f"totals {noun}", named and f"({named})")

    def exclude(self, keys: Sequence[Column], noun: str, units: Floats | None = None) -> Mask:
        """The rows that --exclude leaves out."""
        rows, idle = excluded(keys, self.part.exclude, self.part.ignore_case)
        self.warnings += [f"--exclude {quoted(pattern)} fits no item." for pattern in idle]
        self.skip(rows, noun, "under --exclude", units)
        return rows

    def note_blanks(self, count: int) -> None:
        if count:
            zero = self.part.blank == "zero"
            rule = "zero" if zero else "not observed (--blank zero changes that)"
            self.rules.append(f"{counted(count, 'blank cell')} read as {rule}.")

    def require(self, kept: Mask) -> None:
        if not kept.any():
            raise InputError(
                f"{self.table.source} has no sales left after skipping "
                f"{', '.join(self.skipped) or 'its rows'}. Check the file and the flags; "
                "--where COLUMN=VALUE keeps the rows of a status."
            )

    def tally(self, column: Column, rows: Mask, units: Floats, kinds: Kinds | None) -> list[Tally]:
        """Count these rows and their units under each value, the most units first."""
        codes, texts = column.distinct.codes[rows], column.distinct.text.to_pylist()
        counts, sums = (
            np.bincount(codes, each, len(texts)) for each in (None, _sizes(units[rows]))
        )
        kind_of = np.zeros(len(texts), dtype=np.int8)
        kind_of[codes] = 0 if kinds is None else kinds[rows]
        return [
            Tally(
                column=column.name,
                value=texts[place],
                kind=None if kinds is None else RowKind(kind_of[place]),
                rows=int(counts[place]),
                units=float(sums[place]),
            )
            for place in np.argsort(-sums, kind="stable")[:_MOST_TALLIES]
            if counts[place]
        ]

    def summary(self, columns: list[str]) -> ReadSummary:
        """Return what there is to say. `columns` says what each column that was used is for."""
        unused = [c.name for i, c in enumerate(self.table.columns) if i not in self.used and c.name]
        uses = "; ".join([*columns, f"not used: {listed(unused)}"] if unused else columns)
        return ReadSummary(uses, tuple(self.rules), tuple(self.skipped), tuple(self.warnings))


def with_units(tallies: Sequence[Tally]) -> str:
    """Return the values as `'Web' (12 units), 'Shop' (5 units)`."""
    shown = (f"{quoted(each.value, 40)} ({units_text(each.units)})" for each in tallies[:12])
    return ", ".join(shown) + ", …" * (len(tallies) > 12)


def _sizes(units: Floats) -> Floats:
    return np.abs(np.nan_to_num(units, posinf=0))
