"""One table of item settings while it is being read, and what its reading has to report."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.files.items.headers import Headers
from newsvendor_cli.files.lookup import Lookup
from newsvendor_cli.files.options import ItemOptions, ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.sales.account import Adjustment, Reason
from newsvendor_cli.sales.history import History


@dataclass
class ItemSheet:
    """A table whose rows are matched to items and whose headers are known."""

    lookup: Lookup
    headers: Headers
    options: ItemOptions
    reading: ReadOptions
    """How the sales were read, which is a hint at the decimal mark and the format of dates."""
    history: History
    """The sales, which fix the length of a period and the first coming day."""
    of_orders: bool = False
    """Whether every row is an order line."""

    warnings: list[str] = field(default_factory=list)
    heeded: set[int] = field(default_factory=set)
    """The places of the qualifying columns that the reading has used so far."""
    adjustments: dict[str, list[Adjustment]] = field(default_factory=lambda: defaultdict(list))
    """What was done to each setting's cells."""

    @property
    def table(self) -> Table:
        return self.lookup.placed.table

    @property
    def kept(self) -> Mask:
        """The rows that are about an item, up to the end of the sales."""
        return self.lookup.placed.kept & ~self.lookup.placed.later

    @property
    def last_day(self) -> int:
        """The last day before the moment that the sheet tells of, on the scale of the calendar."""
        if not self.options.periods_back:
            return self.history.last
        panel = self.history.panel
        whole_periods = panel.periods - bool(panel.exposure[-1] < 1)
        return int(panel.calendar.starts(whole_periods - self.options.periods_back)) - 1

    def peek(self, *roles: str) -> list[Column]:
        """Return the columns with these qualifying roles, without counting them as used."""
        return [self.table.columns[place] for place in self._places(roles)]

    def heed(self, *roles: str) -> list[Column]:
        """Return the columns with these qualifying roles, and count them as used."""
        self.heeded.update(self._places(roles))
        return self.peek(*roles)

    def _places(self, roles: tuple[str, ...]) -> list[int]:
        return [place for role in roles for place in self.headers.qualifiers.get(role, ())]

    def adjusted(self, key: str, reason: Reason, columns: list[Column]) -> None:
        """Record for the account that these columns changed how a setting was read."""
        self.adjustments[key].append(Adjustment(reason, tuple(each.name for each in columns)))

    def deducted(self, key: str, reason: Reason, columns: list[Column], units: Floats) -> None:
        """Record for the account that these columns took so many units off each row."""
        if total := float(np.nansum(units[self.kept])):
            names = tuple(each.name for each in columns)
            self.adjustments[key].append(Adjustment(reason, names, total))

    def warn_of_cells(self, column: Column, rows: Mask, what: str) -> None:
        """Warn that some cells were read as blank. `what` is what they should have been."""
        if rows.any():
            self.warnings.append(
                f"{self.table.source}: left out {counted(int(rows.sum()), 'cell')} of "
                f"{quoted(column.name)} that cannot be {what}, "
                f"such as {self.example(column, rows)}."
            )

    def example(self, column: Column, rows: Mask) -> str:
        """Return the first of these cells and its row, as a message shows them."""
        row = int(rows.argmax())
        return f"{quoted(column.cell(row))} in row {self.table.rows[row]}"


def column_flag(key: str, name: str) -> str:
    """Return the flag that gives a column this meaning, ready to be typed."""
    return (
        f"--column {key}={name}" if name.isidentifier() else f"--column {quoted(f'{key}={name}')}"
    )
