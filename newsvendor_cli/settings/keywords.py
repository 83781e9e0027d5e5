"""How a setting is defined: once, as a typed keyword of a `TypedDict`.

The type is what mypy checks and an editor completes. The `Setting` beside it gives the flag, the
config key, the item column, the default, the check and the help.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

from newsvendor_cli.settings.kinds import Kind


class Array(Protocol):
    def __array__(self) -> Any: ...


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def columns(self) -> Any: ...


Numbers: TypeAlias = Sequence[float] | Array
Names: TypeAlias = str | Sequence[str]
File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = File | Frame
Each = TypeVar("Each")
"""A number, or where a function takes a batch, also an array with an entry per item."""

_Group = TypeVar("_Group")


@dataclass
class Setting:
    kind: Kind
    help: str
    default: Any = None
    column: bool = False
    """Whether the item file may give it for each item."""
    section: str = ""
    """Its heading in the help."""


Table = dict[str, Setting]


def table_of(*groups: Any) -> Table:
    """The settings of these `TypedDict`s, by name."""
    return {
        key: annotation.__metadata__[0]
        for group in groups
        for key, annotation in group.__annotations__.items()
    }


@dataclass(frozen=True)
class Command:
    """All that the command line needs to know of a command before it runs it."""

    keywords: Table
    """Those of its Python function."""
    outputs: Table
    """What to write: for the command line alone."""
    columns: Table = field(default_factory=dict)
    """Item columns that are none of its keywords. `name_N` stands for `name_1`, `name_2`, …"""
    about: str = ""
    """Its help. The first line is its summary, and a line of `\\b` keeps a paragraph unwrapped."""
    common: str = ""
    """The names of the settings that its help lists first, with spaces between."""
    takes_sales: bool = False
    """Whether its argument is a sales file. If not, it is a config."""


def output(kind: Kind, about: str, default: object = None) -> Setting:
    return Setting(kind, about, default, section="Output")


def section(title: str) -> Callable[[_Group], _Group]:
    """Put a group's own settings under this heading."""

    def titled(group: _Group) -> _Group:
        for setting in table_of(group).values():
            setting.section = setting.section or title
        return group

    return titled
