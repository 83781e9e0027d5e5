"""Which column of a sales table is which. Columns are given by their places."""

from collections.abc import Mapping
from dataclasses import dataclass

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.files.layout.names import Role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table


@dataclass(frozen=True)
class Time:
    """The columns that date a row."""

    parts: tuple[int, ...]
    """One column, or a year followed by a week, a quarter, or a month and perhaps a day."""
    clock: int | None = None


@dataclass(frozen=True)
class Long:
    """A transaction log or a long table."""

    keys: tuple[int, ...]
    time: Time
    quantity: int | None
    flags: dict[int, Role]
    """The columns that show stock-outs, and in which way."""
    marks: tuple[int, ...] = ()
    """The columns that say which rows are sales."""
    name: int | None = None
    """Names the product where its code is blank."""


@dataclass(frozen=True)
class Wide:
    """Items down, periods across."""

    keys: tuple[int, ...]
    periods: tuple[int, ...]
    label: str = ""
    """The words that the periods' headers share."""
    name: int | None = None
    year: int | None = None
    """Where the headers are months or weeks, and each row is one year of an item."""


@dataclass(frozen=True)
class DatesDown:
    """Periods down, items across."""

    time: Time
    items: tuple[int, ...]


Layout = Long | Wide | DatesDown


@dataclass(frozen=True)
class KeyedRows:
    """Which item, and perhaps which moment, each row of a table is about."""

    table: Table
    keys: Mapping[str, Column]
    """Under the names that the sales give them; none where a row is about every item."""
    kept: Mask
    later: Mask
    """The rows that lie beyond the history."""
    moments: Ints | None = None
    sold: Mask | None = None
    """Of a long table or log, the rows that record a sale or a return."""
