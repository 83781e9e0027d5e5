"""A part in the making, and what a column's values say about it.

A few bad cells or a totals row do not change what they say.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from newsvendor_cli.read.apply.stock_outs import STATES
from newsvendor_cli.read.cells.dates import WEEKDAYS, is_date
from newsvendor_cli.read.cells.numbers import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.read.cells.table import Column, Table, variety
from newsvendor_cli.read.detect.vocabulary import Role, named_as
from newsvendor_cli.read.mapping import Field, Mapped, new_part
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.words import ANSWERS, TOTAL, squeezed

_TOTAL = re.compile(TOTAL, re.IGNORECASE)


@dataclass
class Draft:
    table: Table
    options: ReadOptions
    shipped: dict[int, Field] = field(default_factory=dict)
    """What a known system's mapping says of the columns. Those of one meaning are alternatives."""
    fields: dict[int, Field] = field(default_factory=dict)
    """What has been settled, by each column's place. An empty field is a column set aside."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The part's other keys that have been settled, such as `shape`."""

    @cached_property
    def place(self) -> dict[Column, int]:
        return {column: place for place, column in enumerate(self.table.columns)}

    def give(self, columns: Iterable[Column], *meanings: str) -> None:
        """Settle what these columns mean. With no meaning they are set aside."""
        self.fields.update({self.place[column]: Field(meanings) for column in columns})

    def give_one(self, meaning: str, *roles: Role) -> None:
        """Give a meaning that no column has yet to the system's column for it, or by its header."""
        if not self.having(meaning):
            self.give((self.by_system(meaning) or self.free(*roles))[:1], meaning)

    def having(self, *meanings: str) -> list[Column]:
        """Return the columns that have been given any of these meanings."""
        places = (place for place, own in self.fields.items() if {*meanings} & {*own.means})
        return [self.table.columns[place] for place in places]

    def free(self, *roles: Role) -> list[Column]:
        """Return the columns that are not settled, or only those whose headers have these roles.

        They are in the order of the roles, and then from left to right.
        """
        free = [column for column, place in self.place.items() if place not in self.fields]
        return [c for wanted in roles for c in free if named_as(c, wanted)] if roles else free

    def by_system(self, meaning: str) -> list[Column]:
        """Return the free columns that the system gives a meaning, with the empty ones last."""
        found = (i for i, own in self.shipped.items() if meaning in own.means)
        free = (self.table.columns[place] for place in found if place not in self.fields)
        return sorted(free, key=lambda column: not column.sample)

    def in_order(self, columns: Iterable[Column]) -> list[Column]:
        return sorted(columns, key=self.place.__getitem__)

    def mapped(self) -> Mapped:
        """Return the table with the part as far as it is settled."""
        part = new_part("sales", self.table, self.fields, **self.settings)
        return Mapped(self.table, part.overruled(self.options))


def names(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def mostly(column: Column, test: Callable[[str], object]) -> bool:
    """Say whether at least half of a sample of the filled cells pass a test."""
    cells = Counter(column.sample)
    votes = {t: n for t, n in cells.items() if not (means_blank(t) or _TOTAL.fullmatch(t))}
    return 2 * sum(n for text, n in votes.items() if test(text)) >= sum(votes.values()) > 0


def holds_numbers(column: Column) -> bool:
    is_plain = column.typed_numbers or pc.all(pc.ascii_is_decimal(column.text)).as_py()
    return is_plain or mostly(column, lambda text: looks_numeric(text) or is_dash(text))


def holds_flags(column: Column) -> bool:
    return holds_numbers(column) or mostly(column, lambda t: squeezed(t) in ANSWERS | STATES)


def holds_money(column: Column) -> bool:
    return mostly(column, lambda text: (read := number(text)) and read.money)


def holds_fractions(column: Column) -> bool:
    read = [found for text in column.sample if (found := number(text))]
    return any(all(value % 1 for value in (n.point, n.comma) if value is not None) for n in read)


def holds_times(column: Column) -> bool:
    return mostly(column, lambda text: re.match(r"\d\d?:\d\d", text))


def holds_weekdays(column: Column) -> bool:
    return all(squeezed(text) in WEEKDAYS for text in column.sample)


def clocks(column: Column) -> set[str]:
    """Return the times of day in a sample of the cells."""
    return {found[0] for text in column.sample if (found := re.search(r"\d\d?:\d\d", text))}


def holds_dates(column: Column) -> bool:
    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    numbers = [int(text) for text in column.sample if text.isdecimal() and len(text) < 19]
    return len(column.sample) == len(numbers) > 1 and bool((np.diff(numbers) > 0).all())


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)
