"""The reading of one table: its cells that are bad, and all that there is to tell the user."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import (
    KEY,
    Keys,
    as_elsewhere,
    case_warning,
    coded_by_name,
    excluded,
    read_keys,
)
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.numbers import looks_numeric, value_numbers
from newsvendor_cli.read.cells.table import Column, Faults, Table, listed
from newsvendor_cli.read.mapping import Mapped, RowKind
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.sales.history import ReadSummary
from newsvendor_cli.sales.timeline import Timeline

CELLS_AT_ONCE = 100_000
"""So many cells stay in the processor's cache."""
_DASH = -np.inf
_MOST_TALLIES = 100
_AIDS = {"name", "order", "unit", "price", "received"}
"""The meanings of the columns that only help to read or to check the others."""


class Tally(NamedTuple):
    """The rows and units under one value of a column."""

    column: str
    value: str
    kind: RowKind | None
    """What a status makes of them. None under an unused column that rows were added up across."""
    rows: int
    units: float


class Reader(Mapped):
    """Of the `options`, only those count that a mapping does not hold, such as `until`."""

    def __init__(self, mapped: Mapped, options: ReadOptions) -> None:
        super().__init__(mapped.table, mapped.part)
        self.options = options
        self.faults = Faults(self.table)
        self.rules: list[str] = []
        self.skipped = list(self.table.skipped)
        self.warnings = list(self.table.warnings)
        self.tallies: list[Tally] = []
        self.used = {column for column in self.table.columns if {*self[column].means} - _AIDS}
        """The columns that bear on the result."""
        self.used.update(self.table.called(*options.value_columns, *options.attribute_columns))

    def key(self) -> dict[Column, Column]:
        """Return each column of the key with its blanks filled, as far as other cells tell."""
        key = {column: column for column in self.having(*KEY)}
        for code, name in product(self.having("item")[:1], self.having("name")):
            if (key[code].blank & ~name.blank).any():
                key[code] = coded_by_name(key[code], name, self.having("variant"))
                self.used.add(name)
                rule = f"Where {quoted(code.name)} is blank, {quoted(name.name)} names the item."
                self.rules.append(rule)
        for code, variant in product(self.having("item")[:1], self.having("variant")):
            if variant.blank.any():
                key[variant] = as_elsewhere(variant, [key[code]], ~key[code].blank)
        return key

    def items(self, keys: Sequence[Column], timeline: Timeline) -> Keys:
        """Return the items that these columns name, if a history of them can be held."""
        items = read_keys(keys, self.part.ignore_case)
        if len(items.frame) * timeline.periods > limits.ITEM_PERIODS:
            raise InputError(
                f"{self.table.source} has more than {limits.ITEM_PERIODS:,} items × periods. "
                "Give a longer --period, or split it by item."
            )
        self.warnings += case_warning(items.frame)
        return items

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

    def skip(self, rows: Mask, noun: str, why: str = "", units: Floats | None = None) -> Mask:
        """Note that these rows are left out, and return the others."""
        if rows.any():
            why += "" if units is None else f" ({counted(_sizes(units[rows]).sum(), 'unit')})"
            self.skipped.append(f"{counted(int(np.count_nonzero(rows)), noun)} {why}".strip())
        return ~rows

    def skip_totals(self, rows: Mask, noun: str, labels: Sequence[Column]) -> Mask:
        """Rows of sums are named, since one of them may be an item after all."""
        cells = ([label.cell(row) for label in labels] for row in np.flatnonzero(rows)[:100])
        names = [next((t for t in texts if not looks_numeric(t) and t), "") for texts in cells]
        named = listed([name for name in dict.fromkeys(names) if name], 3)
        return self.skip(rows, f"totals {noun}", named and f"({named})")

    def exclude(self, keys: Sequence[Column], noun: str, units: Floats | None = None) -> Mask:
        """Return the rows that --exclude leaves in."""
        found = excluded(keys, self.part.exclude, self.part.ignore_case)
        self.warnings += [
            f"--exclude {quoted(p)} fits no item." for p in found if not found[p].any()
        ]
        return self.skip(np.any([*found.values()], axis=0), noun, "under --exclude", units)

    def settle_blanks(self, units: Floats) -> None:
        """In place, make blanks what the part says, and cells that cannot be read not observed."""
        count, zero = 0, self.part.blank == "zero"
        for some in np.array_split(units, units.size // CELLS_AT_ONCE + 1):
            if not np.isfinite(some.sum()):
                count += int(np.count_nonzero(np.isnan(some)))
                np.nan_to_num(some, copy=False, nan=0 if zero else np.nan, posinf=np.nan)
        if count:
            rule = "zero" if zero else "not observed (--blank zero changes that)"
            self.rules.append(f"{counted(count, 'blank cell')} read as {rule}.")

    def require(self, kept: Mask) -> None:
        if not kept.any():
            raise InputError(
                f"{self.table.source} has no sales left after skipping "
                f"{', '.join(self.skipped) or 'its rows'}. Check the file and the flags; "
                "--where COLUMN=VALUE keeps the rows of a status."
            )

    def tally(self, column: Column, rows: Mask, units: Floats) -> list[Tally]:
        """Count these rows and their units under each value of a column, the most units first."""
        codes, texts = column.distinct.codes[rows], column.distinct.text.to_pylist()
        counts, sums = np.bincount(codes).tolist(), np.bincount(codes, _sizes(units[rows]))
        kind_of = self[column].kind_of if column in self.statuses else lambda _: None
        return [
            Tally(column.name, texts[code], kind_of(texts[code]), counts[code], float(sums[code]))
            for code in np.argsort(-sums, kind="stable")[:_MOST_TALLIES]
            if counts[code]
        ]

    def noted(self) -> Table:
        """Return the table with all that has been skipped and warned of so far."""
        return replace(self.table, skipped=(*self.skipped,), warnings=(*self.warnings,))

    def summary(self, shape: str, columns: list[str]) -> ReadSummary:
        """Return what there is to say. `columns` says what each column that was used is for."""
        unused = [c.name for c in self.table.columns if c not in self.used and c.name]
        uses = "; ".join([*columns, f"not used: {listed(unused)}"] if unused else columns)
        return ReadSummary(f"Read as {shape}: {uses}.", self.rules, self.skipped, self.warnings)


def with_units(tallies: Sequence[Tally]) -> str:
    """Return the values as `'Web' (12 units), 'Shop' (5 units)`."""
    shown = (f"{quoted(each.value, 40)} ({counted(each.units, 'unit')})" for each in tallies[:12])
    return ", ".join(shown) + ", …" * (len(tallies) > 12)


def _sizes(units: Floats) -> Floats:
    return np.abs(np.nan_to_num(units, posinf=0))
