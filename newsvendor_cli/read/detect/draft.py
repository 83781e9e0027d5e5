"""A part in the making: the columns that have been given a meaning, and those still free."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from newsvendor_cli.read.cells.table import Column, Table
from newsvendor_cli.read.detect.vocabulary import Role, role
from newsvendor_cli.read.mapping import Field, Mapped, new_part
from newsvendor_cli.read.options import ReadOptions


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
