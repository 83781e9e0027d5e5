"""A part in the making: the columns that have been given a meaning, and those still free."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from newsvendor_cli.read.cells.table import Column, Table
from newsvendor_cli.read.detect.vocabulary import Role, role
from newsvendor_cli.read.mapping import Field
from newsvendor_cli.read.options import ReadOptions


@dataclass
class Draft:
    table: Table
    options: ReadOptions
    shipped: dict[int, Field] = field(default_factory=dict)
    """What a known system's mapping says of the columns. Those of one meaning are alternatives."""
    fields: dict[int, Field] = field(default_factory=dict)
    """What has been settled, by each column's place. An empty field is a column set aside."""

    def give(self, places: Iterable[int], meaning: str) -> None:
        for place in places:
            self.fields[place] = Field((meaning,))

    def having(self, *meanings: str) -> list[Column]:
        """Return the columns that have been given any of these meanings."""
        found = (place for place, own in self.fields.items() if set(meanings) & set(own.means))
        return [self.table.columns[place] for place in found]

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
