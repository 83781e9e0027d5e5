"""A part in the making, and what a column's values say about it.

A few bad cells or a totals row do not change what they say.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from newsvendor_cli.read.apply.stock_outs import STATES
from newsvendor_cli.read.cells.dates import WEEKDAYS, spelling
from newsvendor_cli.read.cells.numbers import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.read.cells.table import Column, Table, variety
from newsvendor_cli.read.detect.vocabulary import Role, role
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

    def give(self, places: Iterable[int], meaning: str) -> None:
        for place in places:
            self.fields[place] = Field((meaning,))

    def having(self, *meanings: str) -> list[Column]:
        return [self.table.columns[place] for place in self.places(*meanings)]

    def places(self, *meanings: str) -> list[int]:
        """Return the places of the columns that have been given any of these meanings."""
        return [place for place, own in self.fields.items() if set(meanings) & set(own.means)]

    def free(self, *roles: Role) -> list[int]:
        """Return the places that are not settled, or only those whose headers have these roles.

        They are in the order of the roles, and then from left to right.
        """
        free = [place for place in range(len(self.table.columns)) if place not in self.fields]
        return [i for wanted in roles for i in free if self.role(i) is wanted] if roles else free

    def role(self, place: int) -> Role:
        return role(self.table.columns[place].name)

    def by_system(self, meaning: str) -> list[int]:
        """Return the free columns that the system gives a meaning, with the empty ones last."""
        found = [
            i for i, own in self.shipped.items() if meaning in own.means and i not in self.fields
        ]
        return sorted(found, key=lambda place: not self.table.columns[place].sample)

    def names(self, places: Iterable[int]) -> list[str]:
        return [self.table.columns[place].name for place in places]

    def mapped(self, table: Table | None = None) -> Mapped:
        """Return the table, or other rows of it, with the part as far as it is settled."""
        table = self.table if table is None else table
        part = new_part("sales", table, self.fields, **self.settings)
        return Mapped(table, part.overruled(self.options))


def mostly(column: Column, test: Callable[[str], object]) -> bool:
    """Say whether at least half of a sample of the filled cells pass a test."""
    texts = {
        text for text in set(column.sample) if not (means_blank(text) or _TOTAL.fullmatch(text))
    }
    passed = {text: bool(test(text)) for text in texts}
    votes = [passed[text] for text in column.sample if text in passed]
    return bool(votes) and 2 * sum(votes) >= len(votes)


def holds_numbers(column: Column) -> bool:
    return column.typed_numbers or mostly(column, lambda text: looks_numeric(text) or is_dash(text))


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
    """Whether most cells are dates written out, as a number alone is not."""

    def is_date(text: str) -> bool:
        read = None if looks_numeric(text) else spelling(text)
        return read is not None and read.grain != "number" and not read.label

    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    cells = column.sample
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 19 for text in cells):
        return False
    return bool((np.diff([int(text) for text in cells]) > 0).all())


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)
