"""The command line of the benchmarks that write docs/evidence.md.

A benchmark has parts. Each measures one section of that page, and says which of its targets it
reached. Real sales come from a folder DATA, with three folders in it:

| Folder | Its files have |
| --- | --- |
| panels/ | items down and ISO dates across |
| drivers/ | a row for each item and period: item, date, units, and the drivers |
| exports/ | the shape in which they were published |
"""

import argparse
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from pages import write_section


class Measured(NamedTuple):
    text: str
    targets: dict[str, bool]
    """Whether each was reached."""


def main(description: str | None, parts: Mapping[str, Callable[[Path], Measured]]) -> None:
    """Write the sections that are asked for, and exit with a failure if a target is missed."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, default=Path(), help="the real sales")
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(parts)}")
    given = parser.parse_args()
    if unknown := set(given.only) - set(parts):
        parser.error(f"there is no part {min(unknown)}")

    missed = []
    for name in given.only or parts:
        try:
            text, targets = parts[name](given.data)
        except FileNotFoundError as error:
            parser.error(f"cannot find {error.filename}")
        print(text, end="\n\n", flush=True)
        write_section("evidence.md", name, text)
        missed += [f"Missed: {target}" for target, reached in targets.items() if not reached]
    if missed:
        raise SystemExit("\n".join(missed))
