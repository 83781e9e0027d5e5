"""Where a command's results go: standard output, standard error and files."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from newsvendor_cli.cli.deliver import _in_formats, _plain, _save
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables import has_format
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import FIGURE
from newsvendor_cli.settings.kinds import names_a_file as names_a_file
from newsvendor_cli.write.atomic import check_folder, check_target, is_stream

_FIGURE_FORMATS = FIGURE.endings
_NO_FOLDER = Path()


@dataclass(frozen=True)
class Output:
    """Where one run writes and prints."""

    as_json: bool
    settings: Settings
    inputs: list[Path]
    """The files that the run reads, but for its config."""
    config: Path | None = None
    named: tuple[Path, ...] = ()
    """The outputs whose names the user gave. These replace whatever is there."""

    def check(
        self,
        *,
        folder: Path | None = None,
        table: Path | None = None,
        figure: Path | None = None,
        latex: bool = False,
    ) -> None:
        """Refuse what could not be written, before the work starts. `latex` lets a table be tex."""
        if folder:
            if names_a_file(folder):
                raise InputError(
                    f"--out {folder} looks like a file, but {self.settings.command} writes a "
                    "folder. Name the folder, and choose with --table-format and --figure-format."
                )
            check_folder(folder)
        for path in filter(None, (table, figure)):
            check_target(path, [self.config, *self.inputs])
        is_latex = latex and table and table.suffix.lower() == ".tex"
        if table and not (is_latex or has_format(table) or is_stream(table)):
            raise InputError(f"{table} must end in .csv or .tsv or .xlsx or .parquet.")
        if figure and figure.suffix.lower() not in _FIGURE_FORMATS:
            raise InputError(f"--plot {figure} must end in {', '.join(_FIGURE_FORMATS)}.")

    def write(self, files: Mapping[Path, Any], folder: Path | None = _NO_FOLDER) -> None:
        """Write text, frames, figures and what a function of a path writes: all, or none.

        A `folder` gets its tables and figures in the formats asked for, and run.yaml. A file with
        an absolute path is written there as it is.
        """
        if folder is None or not files:
            return None
        from newsvendor_cli.write.outputs import Outputs

        outputs = Outputs(self.settings, self.inputs, self.config, self.named, tell)
        writers = {
            path: each if callable(each) else partial(_save, each, self.settings)
            for path, each in files.items()
        }
        if folder is _NO_FOLDER:
            return outputs.write_files(writers)
        inside = {str(path): each for path, each in files.items() if not path.is_absolute()}
        elsewhere = {path: each for path, each in writers.items() if path.is_absolute()}
        return outputs.write_folder(folder, dict(_in_formats(inside, outputs)), elsewhere, {})

    def show(self, figures: Mapping[str, Any], lines: Callable[[], Iterable[str]]) -> None:
        if self.as_json:
            click.echo(json.dumps(_plain(figures), indent=2, allow_nan=False))
        else:
            click.echo("\n".join(lines()))


def tell(kind: str, remarks: Iterable[str]) -> None:
    """On standard error, each as a sentence."""
    for remark in remarks:
        sentence = printable(remark) + ("" if remark.endswith((".", "…", "?")) else ".")
        click.echo(f"{kind}: {sentence}" if kind else sentence, err=True)
