"""What a command returns: plain data, which can say itself in each of the forms that users get.

`cli/deliver.py` asks a result for those forms, and does all the writing and printing.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from newsvendor_cli.report.blocks import Block
from newsvendor_cli.settings import Settings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Content: TypeAlias = "str | pd.DataFrame | Figure"
"""What a file holds. The ending of its name decides the format of a table or a figure."""


class MainTable(NamedTuple):
    """The table that `out` names. Without `out` it is printed, or given in the JSON."""

    name: str
    """Its key in the JSON."""
    frame: "pd.DataFrame"
    totalled: Sequence[str] = ()
    """The columns that a workbook adds up in a last row."""
    parts: "Mapping[str, pd.DataFrame] | None" = None
    """Under `split_by`, the table of each value, to be written in place of `frame`."""


class Result(ABC):
    """Two results are equal when their figures are. Only `to_dict` must be defined."""

    _shown: ClassVar[tuple[str, ...]]
    """The attributes of its repr."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The keys of the command's JSON."""

    def blocks(self) -> Sequence[Block]:
        """What the command prints."""
        return ()

    def remarks(self) -> Mapping[str, Sequence[str]]:
        """What goes to standard error, by its label: any `warnings` and `notes` that it has."""
        return {"Warning": getattr(self, "warnings", ()), "Note": getattr(self, "notes", ())}

    def main_table(self, settings: Settings) -> MainTable | None:
        return None

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        """What goes in the folder `out`, by name. It is asked for only if there is that folder."""
        return {}

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        """The files that other settings name, such as `plot`. `report` is made by `to_html`."""
        return {}

    def record(self) -> Mapping[str, Any]:
        """Plain data for the `run` part of run.yaml: the `mapping`, or further `defaults`."""
        return {}

    def failure(self, settings: Settings) -> str | None:
        """Why the command, once it has delivered all this, is to end with status 1."""
        return None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return _same(self.to_dict(), other.to_dict())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in self._shown)
        return f"{type(self).__name__}({figures})"


def _same(one: Any, other: Any) -> bool:
    """Equality under which NaN is NaN."""
    if isinstance(one, Mapping):
        alike = isinstance(other, Mapping) and one.keys() == other.keys()
        return alike and all(_same(one[key], other[key]) for key in one)
    if hasattr(one, "equals"):
        return one.equals(other)
    if isinstance(one, list):
        return isinstance(other, list) and len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, np.ndarray | float) and isinstance(other, np.ndarray | float):
        return np.array_equal(one, other, equal_nan=True)
    return type(one) is type(other) and one == other


def _brief(value: Any) -> str:
    if hasattr(value, "columns"):
        return f"<{len(value):,} rows>"
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=4, threshold=6, edgeitems=2, separator=", ")
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
