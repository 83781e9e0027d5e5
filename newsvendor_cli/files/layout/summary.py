"""What the reader gathers, step by step, to tell the user."""

from collections.abc import Collection, Sequence

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.layout.keys import excluded
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import looks_numeric
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.sales.history import ReadSummary, units_text

BAD_CELLS = "A cell that cannot be read is not observed."


class SummaryBuilder:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self.rules: list[str] = []
        self.skipped = list(table.skipped)
        self.warnings = list(table.warnings)

    def skip(self, rows: Mask, noun: str, why: str = "", units: Floats | None = None) -> None:
        if rows.any():
            if units is not None:
                why += f" ({units_text(np.abs(np.nan_to_num(units[rows], posinf=0)).sum())})"
            self.skipped.append(f"{counted(int(np.count_nonzero(rows)), noun)} {why}".strip())

    def totals(self, rows: Mask, noun: str, labels: Sequence[Column]) -> None:
        """Rows of sums are named, since one of them may be an item after all."""
        if rows.any():
            cells = ([label.cell(row) for label in labels] for row in np.flatnonzero(rows)[:100])
            names = [next((t for t in texts if not looks_numeric(t) and t), "") for texts in cells]
            named = listed([name for name in dict.fromkeys(names) if name], 3)
            self.skip(rows, f"totals {noun}", named and f"({named})")

    def exclude(self, keys: Sequence[Column], noun: str, units: Floats | None = None) -> Mask:
        """The rows that --exclude leaves out."""
        rows, idle = excluded(keys, self._options.exclude, self._options.ignore_case)
        self.warnings += [f"--exclude {quoted(pattern)} fits no item." for pattern in idle]
        self.skip(rows, noun, "under --exclude", units)
        return rows

    def blanks(self, count: int) -> None:
        if count:
            zero = self._options.blank == "zero"
            rule = "zero" if zero else "not observed (--blank zero changes that)"
            self.rules.append(f"{counted(count, 'blank cell')} read as {rule}.")

    def require(self, kept: Mask) -> None:
        if not kept.any():
            raise InputError(
                f"{self._table.source} has no sales left after skipping "
                f"{', '.join(self.skipped) or 'its rows'}. Check the file and the flags; "
                "--where COLUMN=VALUE keeps the rows of a status."
            )

    def build(self, columns: list[str], used: Collection[int]) -> ReadSummary:
        """`columns` says what each column that was used is for."""
        places = set(used)
        for name in (*self._options.value_columns, *self._options.attribute_columns):
            places.update(called(self._table, name))
        unused = [c.name for i, c in enumerate(self._table.columns) if i not in places and c.name]
        uses = "; ".join([*columns, f"not used: {listed(unused)}"] if unused else columns)
        return ReadSummary(uses, tuple(self.rules), tuple(self.skipped), tuple(self.warnings))


def described(columns: Sequence[Column]) -> str:
    return " + ".join(quoted(c.name, 40) if c.name else "(no name)" for c in columns)
