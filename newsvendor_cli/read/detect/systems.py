"""The exports of known systems, which are shipped mappings in `read/systems`.

Each file there is a mapping in TOML. A part has one further key, `recognised_by`: lists of headers,
of which a table must have all those of any one list. It lists every column and status that the
export may have, and cites where that was checked. Columns of one meaning are alternatives, of which
the first that a table has counts. Values of one kind may share a key, as in `"601|261"`.

A part with no such list holds codes that mean the same under any header.
"""

import tomllib
from dataclasses import replace
from functools import cache
from importlib.resources import files

from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.mapping import Mapped, Part
from newsvendor_cli.read.mapping_file import from_data
from newsvendor_cli.read.words import squeezed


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
            (part,) = from_data({file: entry}, path.name).parts
            found.append((signs, replace(part, origin=None)))
    return found


def known_system(table: Table, file: str) -> Mapped:
    """Return the table with the shipped part that fits it best, or else with an empty one."""
    names = {squeezed(column.name) for column in table.columns[:500]}
    fitting = [
        Mapped(table, part) for signs, part in shipped(file) if any(s <= names for s in signs)
    ]
    return max(fitting, key=lambda each: len(each.fields), default=Mapped(table, Part(file=file)))
