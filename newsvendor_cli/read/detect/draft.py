"""A part of a mapping in the making, which may start from that of a known system.

Each file in `read/systems` is a mapping in TOML. A part there has one further key, `recognised_by`:
lists of headers, of which a table must have all those of any one list. It lists every column and
status that the export may have, and cites where that was checked. Columns of one meaning are
alternatives, of which the first that a table has counts. Values of one kind may share a key, as in
`"601|261"`. A part with no such list holds codes that mean the same under any header.
"""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any

from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.cells.table import Column, Table
from newsvendor_cli.read.detect.vocabulary import Role, named_as
from newsvendor_cli.read.mapping import Field, Mapped, Meanings, Part, ReadOptions, new_part
from newsvendor_cli.read.mapping_file import from_data
from newsvendor_cli.read.meanings import MARKS
from newsvendor_cli.read.words import squeezed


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


@cache
def shipped(file: str) -> list[tuple[list[set[str]], Part]]:
    """Return the shipped parts for one kind of file, each after its sets of telling headers."""
    found = []
    folder = files("newsvendor_cli.read") / "systems" / file
    for path in sorted(folder.iterdir(), key=lambda each: each.name) if folder.is_dir() else ():
        for entry in tomllib.loads(path.read_text("utf-8"))[file]:
            signs = [set(map(squeezed, names)) for names in entry.pop("recognised_by")]
            for own in entry["columns"].values():
                if isinstance(own, dict) and (values := own.get("values")):
                    own["values"] = {
                        t: kind for key, kind in values.items() for t in key.split("|")
                    }
            (part,) = from_data({file: entry}, path.name)[file]
            found.append((signs, replace(part, origin=None)))
    return found


def known_system(table: Table, file: str) -> Mapped:
    """Return the table with the shipped part that fits it best, or else with an empty one."""
    names = {squeezed(column.name) for column in table.columns[:500]}
    fitting = [
        Mapped(table, part) for signs, part in shipped(file) if any(s <= names for s in signs)
    ]
    return max(fitting, key=lambda each: len(each.fields), default=Mapped(table, Part(file=file)))
