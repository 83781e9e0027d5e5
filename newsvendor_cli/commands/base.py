"""What every command shares. It is `run(settings, context) -> Result`, behind a public function.

A `Result` is plain data, which can say itself in each of the forms that users get.
`cli/deliver.py` asks it for those forms, and does all the writing and printing.
"""

import inspect
import math
import os
import textwrap
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import DECLARED
from newsvendor_cli.settings.rules import check_conflicts, unused_settings
from newsvendor_cli.workers import Pool, one_thread

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Function = TypeVar("Function", bound=Callable[..., Any])
Content: TypeAlias = "str | pd.DataFrame | Figure"
"""What a file holds. The ending of its name decides the format of a table or a figure."""


@dataclass(frozen=True)
class Context:
    """What a command may use while it runs. From Python, it prints nothing and asks nothing."""

    pool: Pool
    tell: Callable[[str, Iterable[str]], None] = lambda label, remarks: None
    """Put remarks on standard error at once, labelled "Warning", "Note" or "".

    It is for what should not wait for a long computation. No remark is shown twice, so the
    result may hold the same ones.
    """
    ask: Callable[[str, Sequence[str]], str] | None = None
    """Put a question, and get one of these answers. None unless someone is at a terminal."""
    as_json: bool = False
    """Whether the JSON will be printed in place of the blocks."""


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
        return plain(self.to_dict()) == plain(other.to_dict())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in self._shown)
        return f"{type(self).__name__}({figures})"


def plain(value: Any) -> Any:
    """Return figures as JSON has them: no NaN and no NumPy, and a whole number as an int."""
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if hasattr(value, "columns"):
        return plain(value.to_dict("records"))
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return int(value) if whole else value if math.isfinite(value) else None
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def _brief(value: Any) -> str:
    if hasattr(value, "columns"):
        return f"<{len(value):,} rows>"
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=4, threshold=6, edgeitems=2, separator=", ")
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def documented(command: str) -> Callable[[Function], Function]:
    """Spell the command's keywords out in a function's signature and docstring."""

    def decorate(function: Function) -> Function:
        signature, lines = inspect.signature(function), []
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        for key, setting in DECLARED[command].keywords.items():
            parameters.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None))
            default = "" if setting.default is None else f" Default: {setting.default!r}."
            lines += textwrap.wrap(f"{key}: {setting.help}{default}", 92, subsequent_indent="    ")
        keywords = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{keywords}"
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorate


@contextmanager
def called(
    command: str, keywords: Mapping[str, Any], *, batch: bool = False
) -> Iterator[tuple[Settings, Context]]:
    """Check a Python caller's keywords, warn of any that are idle, and give what `run` takes.

    Only a `batch` may hold arrays with an entry per item. Worker processes start only on request,
    since the caller's script must allow them.
    """
    settings = Settings(command, keywords, batch=batch)
    settings.refuse(settings.declared.outputs, "is for the command line. Use the returned object.")
    check_conflicts(settings)
    for sentence in unused_settings(settings):
        warnings.warn(sentence, stacklevel=4)
    pool = Pool(settings.get("workers"), settings.get("scheduler"), processes=False)
    with one_thread(), pool:
        yield settings, Context(pool)


def load_config(path: str | os.PathLike[str], command: str | None = None) -> dict[str, Any]:
    """A YAML config as checked keywords, without those that say what a command writes.

    With `command`, only the keywords that this function takes.

    >>> solve(**load_config("configs/worked_example.yaml")).order
    41
    """
    from newsvendor_cli.read.config import read_config

    if command is not None and command not in DECLARED:
        raise InputError(f"There is no command {quoted(command)}.{nearest(command, DECLARED)}")
    tables = [each.keywords for name, each in DECLARED.items() if command in (None, name)]
    keywords = {}
    for key, value in read_config(Path(path)).items():
        kinds = [table[key].kind for table in tables if key in table and value is not None]
        for kind in kinds[1:]:  # commands differ in what they allow, as in the names of models
            with suppress(InputError):
                keywords[key] = kind.read(key, value)
        if kinds and key not in keywords:
            keywords[key] = kinds[0].read(key, value)
    return keywords
