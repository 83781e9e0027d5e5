"""`--sweep`: repeat a run over a grid of settings, into one table and one figure."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from newsvendor_cli.commands.base import Content, MainTable, Result
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.settings import Settings, key_of
from newsvendor_cli.settings.kinds import ListOf, Number

if TYPE_CHECKING:
    import pandas as pd

MOST_RUNS = 10_000

Rows: TypeAlias = Callable[[Settings], tuple[Sequence[Mapping[str, Any]], Sequence[str]]]
"""From one point's settings to its rows of results, and its notes."""
Panels: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each panel's title, the columns to draw in it, each with its name in the legend."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    table: "pd.DataFrame"
    """A column for each swept setting, and then the results."""
    notes: list[str]
    swept: list[str]
    panels: Panels

    _shown = ("table",)

    def to_dict(self) -> dict[str, Any]:
        return {"sweep": self.table, "notes": self.notes}

    def main_table(self, settings: Settings) -> MainTable | None:
        return None if settings.out_folder else MainTable("sweep", self.table)

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        figure = {} if "plot" in settings else {"sweep.png": self._figure()}
        return {"sweep.csv": self.table, **figure}

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        """The figure goes where `plot` says, or else beside a table that `out` names."""
        path, out = settings.get("plot"), settings["out"]
        if path is None and out and not settings.out_folder:
            path = out.with_suffix(f".{settings['figure_format'][0]}")
        return {path: self._figure()} if path else {}

    def _figure(self) -> Content:
        from newsvendor_cli.report.figures.experiments import sweep_figure

        keys = [*self.swept, *(key for key in ("n", "policy") if key in self.table)]
        panels = {title: _renamed(lines, self.swept) for title, lines in self.panels.items()}
        return sweep_figure(self.table, keys, panels)


def sweep(settings: Settings, rows_at: Rows, panels: Panels) -> Sweep:
    import pandas as pd

    grid, rows, notes = _grid(settings), [], list[str]()
    for values in product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        try:
            results, remarks = rows_at(settings.changed(**point))
        except InputError as error:
            where = ", ".join(f"{key} = {value:g}" for key, value in point.items())
            raise InputError(f"At {where}: {error}") from error
        rows += [point | _renamed(row, grid) for row in results]
        notes += remarks
    table = pd.DataFrame(rows).fillna(math.nan).infer_objects()
    return Sweep(table, list(dict.fromkeys(notes)), list(grid), panels)


def _renamed(results: Mapping[str, Any], swept: Container[str]) -> dict[str, Any]:
    """The service level is both a setting and a result."""
    return {f"achieved_{key}" if key in swept else key: x for key, x in results.items()}


def _grid(settings: Settings) -> dict[str, tuple[float, ...]]:
    kinds = {key: setting.kind for key, setting in settings.declared.keywords.items()}
    numeric = [key for key, kind in kinds.items() if isinstance(kind, Number) and key != "workers"]
    grid = {}
    for entry in settings.get("sweep", ()):
        name, equals, values = entry.partition("=")
        key = key_of(name)
        if not equals or key not in numeric:
            raise InputError(
                f"sweep needs a numeric setting of {settings.command}, as in horizon=5,15,45, not "
                f"{quoted(entry)}.{'' if key in numeric else nearest(key, numeric)}"
            )
        if key in grid:
            raise InputError(f"sweep names {key} twice. Put all of its values in one list.")
        grid[key] = ListOf(kinds[key]).read(key, values)
    if (runs := math.prod(map(len, grid.values()))) > MOST_RUNS:
        raise InputError(f"sweep asks for {runs:,} runs; the limit is {MOST_RUNS:,}.")
    return grid
