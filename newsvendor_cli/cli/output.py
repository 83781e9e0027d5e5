"""Where a command's results go: standard output, standard error and files."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from newsvendor_cli import __version__
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.atomic import Staging, check_folder, check_target, staging
from newsvendor_cli.files.tables import check_format, write_table
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.policies import names_code

_FIGURE_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
_FILE_ENDINGS = (*_FIGURE_FORMATS, ".csv", ".tsv", ".gz", ".xlsx", ".parquet", ".tex", ".html")
_MOST_LATEX_ROWS = 1000
_MOST_NAMED = 6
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
        if table and not (latex and table.suffix.lower() == ".tex"):
            check_format(table)
        if figure and figure.suffix.lower() not in _FIGURE_FORMATS:
            raise InputError(f"--plot {figure} must end in {', '.join(_FIGURE_FORMATS)}.")

    def write(self, files: Mapping[Path, Any], folder: Path | None = _NO_FOLDER) -> None:
        """Write text, frames, figures and what a function of a path writes: all, or none.

        A `folder` gets its tables and figures in the formats asked for, and run.yaml. A file with
        an absolute path is written there as it is.
        """
        if folder is None or not files:
            return
        if folder is not _NO_FOLDER:
            self._write_folder(dict(self._in_formats(files)), folder)
            return
        with _staged([self.config, *self.inputs]) as stage:
            self._keep_users_files(stage, self._draft(stage, files, folder), {})
        tell("", [f"Wrote {', '.join(map(str, files))}"])

    def _write_folder(self, files: Mapping[Path, Any], folder: Path) -> None:
        """Write the files with their run.yaml, and clear away those of the run before."""
        from newsvendor_cli.files import provenance

        command, record_path = self.settings.command, folder / provenance.NAME
        earlier = provenance.Record.read(record_path)
        names = [str(name) for name in files if not name.is_absolute()]
        stale = earlier.stale(folder, names) if earlier and earlier.command == command else []
        recorded = {folder / name: sha for name, sha in earlier.files.items()} if earlier else {}
        is_repeat = earlier and self.config and self.config.resolve() == record_path.resolve()
        may_record = earlier or not record_path.exists()
        with _staged(self.inputs if is_repeat else [self.config, *self.inputs]) as stage:
            drafts = self._draft(stage, files, folder)
            if may_record:
                policies = self.settings.get("policies", ())
                record = provenance.Record(
                    command,
                    provenance.versions(__version__),
                    {str(source): provenance.digest(source) for source in self.inputs},
                    {name: provenance.digest(drafts[folder / name]) for name in names},
                    self.settings.get("sampler"),
                    ",".join(policies) if any(map(names_code, policies)) else None,
                )
                self._draft(stage, {Path(provenance.NAME): record.text(self.settings)}, folder)
            self._keep_users_files(stage, drafts, recorded)
            for name in stale:
                stage.remove(folder / name)

        written = ", ".join([*names, provenance.NAME] if may_record else names)
        elsewhere = "".join(f", and {name}" for name in files if name.is_absolute())
        tell("", [f"Wrote {written} in {folder}{elsewhere}"])
        if removed := [name for name in stale if not (folder / name).exists()]:
            tell("", [f"Removed {', '.join(removed)}, which an earlier run wrote and this did not"])
        if not may_record:
            kept = f"{record_path} is no record of a run, so it is kept and none is written"
            tell("Warning", [kept])
        others = provenance.files_in(folder)
        if earlier:
            others = [name for name in others if name in earlier.files]
        self._warn_of_leftovers(folder, others, [*drafts, *stage.set_aside.values()])

    def _keep_users_files(
        self, stage: Staging, drafts: Mapping[Path, Path], recorded: Mapping[Path, str | None]
    ) -> None:
        """A name of our choosing replaces only our own earlier output. See `not_ours`."""
        named = {path.absolute() for path in self.named}
        chosen = {path for path in drafts if path.absolute() not in named and path.exists()}
        if chosen:
            from newsvendor_cli.files.earlier_output import not_ours

            for path in not_ours(drafts, recorded):
                if path in chosen:
                    stage.keep(path)

    def _warn_of_leftovers(self, folder: Path, names: list[str], written: list[Path]) -> None:
        """Name those of the folder's files that this run neither read nor wrote."""
        own = {path.resolve() for path in (self.config, *self.inputs, *written) if path}
        if left := sorted(name for name in names if (folder / name).resolve() not in own):
            tell("Warning", [f"{folder} also holds files that are not from this run: {_few(left)}"])

    def _in_formats(self, files: Mapping[Path, Any]) -> Iterator[tuple[Path, Any]]:
        for name, content in files.items():
            formats = None
            if hasattr(content, "savefig"):
                formats = self.settings.get("figure_format")
            elif hasattr(content, "columns"):
                formats = self.settings.get("table_format")
                if formats and "tex" in formats and len(content) > _MOST_LATEX_ROWS:
                    tell("Note", [f"{name} has too many rows for LaTeX, so it is CSV alone"])
                    formats = None
            if formats and not name.is_absolute():
                yield from ((name.with_suffix(f".{ending}"), content) for ending in formats)
            else:
                yield name, content

    def _draft(self, stage: Staging, files: Mapping[Path, Any], folder: Path) -> dict[Path, Path]:
        """Write each file under a hidden name. Return those names by the paths that they get."""
        drafts = {}
        for name, content in files.items():
            draft = drafts[folder / name] = stage.draft(folder / name)
            if hasattr(content, "columns") and name.suffix.lower() == ".tex":
                from newsvendor_cli.report.latex import tabular

                content = tabular(content)
            if isinstance(content, str):
                draft.write_text(content, encoding="utf-8", newline="\n")
            elif callable(content):
                content(draft)
            elif hasattr(content, "savefig"):
                from newsvendor_cli.report.figures.style import save

                save(content, draft, titles=self.settings.get("titles", True))
            else:
                write_table(_rounded(content, self.settings.get("digits")), draft)
        return drafts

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


@contextmanager
def _staged(inputs: Iterable[Path | None]) -> Iterator[Staging]:
    """Stage files, and say which of the user's were renamed, even if the run is then stopped."""
    stage = None
    try:
        with staging(inputs) as stage:
            yield stage
    finally:
        if stage and stage.set_aside:
            renamed = _few([f"{old.name} to {new.name}" for old, new in stage.set_aside.items()])
            tell("Warning", [f"Renamed {renamed}, so as not to replace what may be your own work"])


def _few(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def names_a_file(out: Path) -> bool:
    return out.suffix.lower() in _FILE_ENDINGS and not out.is_dir()


def _rounded(table: Any, digits: int | None) -> Any:
    """Whole numbers stay as they are."""
    if digits is None:
        return table
    rounded = table.copy()
    for name in table.select_dtypes(float):
        rounded[name] = [x if x.is_integer() else float(f"{x:.{digits}g}") for x in table[name]]
    return rounded


def _plain(value: Any) -> Any:
    """JSON has no NaN and no NumPy, and a whole number of units is an int."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return int(value) if whole else value if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value
