"""A part of a mapping in the making, for any kind of file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from newsvendor_cli.read.apply.item_cells import MARKS
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.cells.table import Column, Table
from newsvendor_cli.read.detect.vocabulary import Role, named_as
from newsvendor_cli.read.mapping import Field, Mapped, Meanings, new_part
from newsvendor_cli.read.options import ReadOptions


@dataclass
class Draft(Meanings):
    table: Table
    file: str
    options: ReadOptions
    fields: dict[int, Field] = field(default_factory=dict)
    """What has been settled, by each column's place. An empty field is a column set aside."""
    shipped: dict[int, Field] = field(default_factory=dict)
    """What a known system's mapping says of the columns. Those of one meaning are alternatives."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The part's other keys that have been settled, such as `shape`."""

    def change(self, column: Column, **changes: Any) -> None:
        self.fields[self.place[column]] = replace(self[column], **changes)

    def give(self, columns: Iterable[Column], *meanings: str) -> None:
        """Settle what these columns mean. With no meaning they are set aside."""
        self.fields.update({self.place[column]: Field(meanings) for column in columns})

    def give_one(self, meaning: str, *roles: Role) -> None:
        """Give a meaning that no column has yet to the system's column for it, or by its header."""
        if not self.having(meaning):
            self.give((self.by_system(meaning) or self.free(*roles))[:1], meaning)

    def add(self, columns: Iterable[Column], *meanings: str) -> None:
        """Give these columns further meanings."""
        for column in columns:
            self.change(column, means=tuple(dict.fromkeys((*self[column].means, *meanings))))

    def drop(self, *meanings: str) -> None:
        """Take these meanings from all columns, and set aside those that have no other."""
        for column in self.having(*meanings):
            left = tuple(each for each in self[column].means if each not in meanings)
            self.change(column, means=left, values=self[column].values if "status" in left else {})
            if {*left} <= {*MARKS}:
                self.give([column])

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
        used = {place: own for place, own in self.fields.items() if own.means}
        part = new_part(self.file, self.table, used, **self.settings)
        return Mapped(self.table, part.overruled(self.options))

    def reader(self) -> Reader:
        """Return a reading of the table by that part, to see what comes of it."""
        return Reader(self.mapped(), self.options)
