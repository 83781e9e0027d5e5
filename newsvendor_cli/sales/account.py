"""The account of what was read from the files beside the sales, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Reason = Literal[
    "reserved", "expired", "held", "received", "closed", "discount",
    "dated", "added", "packs", "days", "status",
]  # fmt: skip


@dataclass(frozen=True)
class Adjustment:
    """One way in which a setting differs from the plain cells of its column."""

    reason: Reason
    """Units were left out because they are `reserved`, `expired`, `held`, `received` or on a line
    that is `closed`. Or else they were `dated`, `added` over an item's rows, converted from
    `packs`, or converted from `days` and the like to whole periods. Or a `status` set it, or a
    `discount` was taken off."""
    columns: tuple[str, ...]
    """The names of the columns that called for it."""
    units: float = 0
    """How many units were left out."""


@dataclass(frozen=True)
class Origin:
    """The columns of one file that gave one setting."""

    setting: str
    source: str
    """What messages call the file."""
    columns: tuple[str, ...]
    adjustments: tuple[Adjustment, ...] = ()


class Tally(NamedTuple):
    """The units of a setting under each value of a column that they were added up across."""

    setting: str
    column: str
    units: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class FileAccount:
    """What was passed over in one file."""

    source: str
    key: tuple[str, ...]
    """The names of the columns that name its items."""
    system: str | None = None
    """The export that it was recognised as."""
    skipped: tuple[str, ...] = ()
    """The rows that were left out, in words."""
    might_matter: tuple[str, ...] = ()
    """The unused columns whose names suggest that they bear on the order."""
    unused: tuple[str, ...] = ()
    """The other unused columns."""
    drivers: tuple[str, ...] = ()
    """In a calendar, the columns that were used."""
    tallies: tuple[Tally, ...] = ()
    about: str = "item"
    """What its key names."""


@dataclass(frozen=True)
class Total:
    """What the files state of one setting, over the whole catalogue."""

    amount: float = 0
    """The sum over the items: units, or for the cost, the value of the stock."""
    items: int = 0
    """How many items have a figure."""
    otherwise: float | None = None
    """The value that the user gave for the items that have none."""


@dataclass(frozen=True)
class Account:
    """Where each item's own settings came from, and what was not used."""

    items: int = 0
    """How many items the catalogue has."""
    files: tuple[FileAccount, ...] = ()
    origins: tuple[Origin, ...] = ()
    stock: Total | None = None
    """None where the stock plays no part in the result."""
    open_orders: Total = Total()
    cost: Total = Total()
    never_ordered: int = 0
    """How many items are not to be ordered from now on. It is 0 where the past is replayed."""
    overdue: int = 0
    """How many items have an open order that is past its date."""
    mapping: Mapping[str, Any] = field(default_factory=dict)
    """The mapping that was applied, as plain data."""
