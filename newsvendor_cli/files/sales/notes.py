"""What the reader gathers, step by step, to tell the user."""

from collections.abc import Collection, Sequence

import numpy as np

from newsvendor_cli.catalogue.account import Account
from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.sales.keys import excluded
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed

BAD_CELLS = "A cell that cannot be read is not observed."


class Notes:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self.rules: list[str] = []
        self.skipped = list(table.skipped)
        self.warnings = list(table.warnings)

    def skip(self, rows: Mask, noun: str, why: str = "") -> None:
        if rows.any():
            self.skipped.append(f"{counted(int(np.count_nonzero(rows)), noun)} {why}".strip())

    def exclude(self, keys: Sequence[Column], noun: str) -> Mask:
        """The rows that --exclude leaves out."""
        rows, idle = excluded(keys, self._options.exclude, self._options.ignore_case)
        self.warnings += [f"--exclude {quoted(pattern)} fits no item." for pattern in idle]
        self.skip(rows, noun, "under --exclude")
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
                f"{', '.join(self.skipped) or 'its rows'}. Check the file and the flags."
            )

    def account(self, shape: str, columns: list[str], used: Collection[int]) -> Account:
        """`columns` says what each column that was used is for."""
        places = set(used)
        unused = [c.name for i, c in enumerate(self._table.columns) if i not in places and c.name]
        reading = f"Read as {shape}: {'; '.join(columns)}"
        reading += f"; not used: {listed(unused)}." if unused else "."
        return Account(reading, tuple(self.rules), tuple(self.skipped), tuple(self.warnings))


def described(columns: Sequence[Column]) -> str:
    return " + ".join(quoted(c.name, 40) if c.name else "(no name)" for c in columns)
