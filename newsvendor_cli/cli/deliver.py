"""From a command's result to its files, standard output and standard error."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from newsvendor_cli.errors import InputError, RunError, flag
from newsvendor_cli.report.blocks import terminal_lines
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import TABLE, Target, names_a_file
from newsvendor_cli.settings.rules import idle_settings, unused_settings
from newsvendor_cli.write.atomic import check_folder, check_target, is_stream

if TYPE_CHECKING:
    from newsvendor_cli.commands.base import MainTable, Result
    from newsvendor_cli.write.outputs import Outputs

_STANDARD_OUTPUT = Path("-")
_MOST_LATEX_ROWS = 1000


class Remarks:
    """It puts each remark on standard error as a sentence, once."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def __call__(self, label: str, remarks: Iterable[str]) -> None:
        for remark in remarks:
            if remark not in self._told:
                sentence = printable(remark) + ("" if remark.endswith((".", "…", "?")) else ".")
                click.echo(f"{label}: {sentence}" if label else sentence, err=True)
            self._told.update([remark] if label else [])


def deliver(
    result: "Result",
    settings: Settings,
    inputs: list[Path],
    config: Path | None,
    named: list[Path],
    tell: Remarks,
    *,
    as_json: bool,
) -> None:
    """Write all of the result's files or none, and print.

    `inputs` are the files never to replace, and `named` those to replace whatever they hold.
    """
    for label, remarks in result.remarks().items():
        tell(label, remarks)
    tell("Warning", unused_settings(settings))

    table = result.main_table(settings)
    is_printed = table is not None and settings["out"] in (None, _STANDARD_OUTPUT)
    if settings.output_paths() or settings.out_folder:
        from newsvendor_cli.write.outputs import Outputs

        outputs = Outputs(settings, inputs, config, named, partial(_save, settings), tell)
        _write(result, None if is_printed else table, outputs)

    if as_json:
        figures = result.to_dict() | ({table.name: table.frame} if table and is_printed else {})
        click.echo(json.dumps(_plain(figures), indent=2, allow_nan=False))
    else:
        if table and is_printed:
            from newsvendor_cli.write.tables import write_table

            write_table(table.frame, None, bom=settings.get("bom", False))
        if lines := terminal_lines(result.blocks()):
            click.echo("\n".join(lines), err=is_printed)
    if failure := result.failure(settings):
        raise RunError(failure)


def check_paths(settings: Settings, inputs: list[Path | None]) -> None:
    """Refuse what could not be written, before the work starts."""
    paths, folder = settings.output_paths(), settings.out_folder
    if "out" in idle_settings(settings) or (paths.get("out") == _STANDARD_OUTPUT and not folder):
        del paths["out"]
    elif folder:
        if names_a_file(folder):
            raise InputError(
                f"--out {folder} looks like a file, but {settings.command} writes a folder. "
                "Name the folder, and choose with --table-format and --figure-format."
            )
        check_folder(paths.pop("out", folder))
    if "split_by" in settings:
        if "out" not in paths:
            raise InputError("--split-by needs --out: a workbook, a file name or a folder.")
        if paths["out"].is_dir() or not paths["out"].suffix:
            check_folder(paths.pop("out"))

    files = [os.path.realpath(path) for path in paths.values()]
    for key, path in paths.items():
        kind = settings.table[key].kind
        assert isinstance(kind, Target)
        endings = kind.endings or (*TABLE.endings, ".tex")  # a sweep's table, in place of a folder
        is_shared = key != "out" and files.count(os.path.realpath(path)) > 1
        if is_shared or path == _STANDARD_OUTPUT:
            raise InputError(f"{flag(key)} needs a file of its own, as in {key}{endings[0]}.")
        check_target(path, inputs)
        gets_csv = is_stream(path) and ".csv" in endings
        if not (gets_csv or path.name.lower().endswith(endings)):
            raise InputError(f"{flag(key)} {path} must end in {' or '.join(endings)}.")


def _write(result: "Result", table: "MainTable | None", outputs: "Outputs") -> None:
    settings = outputs.settings
    files: dict[Path, Any] = dict(result.other_files(settings))
    if table and (out := settings["out"]):
        from newsvendor_cli.write.tables import table_files

        files = table_files(out, table.frame, table.parts, table.totalled) | files
    if page := settings.get("report"):
        files[page] = result.to_html()  # type: ignore[attr-defined]
    folder = settings.out_folder
    contents: Mapping[str, Any] = result.folder_files(settings) if folder else {}
    inside: dict[str, Any] = {}
    for name, content in contents.items():  # once for each format that was asked for
        stem, _, ending = name.rpartition(".")
        endings = {"png": settings["figure_format"], "csv": settings["table_format"]}.get(ending)
        if endings and "tex" in endings and len(content) > _MOST_LATEX_ROWS:
            outputs.tell("Note", [f"{name} has too many rows for LaTeX, so it is CSV alone"])
            endings = None
        inside |= {f"{stem}.{each}": content for each in endings or [ending]}
    if folder and inside:
        outputs.write_folder(folder, inside, files, result.record())
    elif files:
        outputs.write_files(files)


def _save(settings: Settings, content: Any, path: Path) -> None:
    """Write text, a figure or a table, in the format that the ending of `path` names."""
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8", newline="\n")
    elif hasattr(type(content), "savefig"):
        from newsvendor_cli.report.figures.style import save

        save(content, path, titles=settings.get("titles", True))
    elif path.suffix.lower() == ".tex":
        from newsvendor_cli.report.latex import tabular

        _save(settings, tabular(content), path)
    else:
        from newsvendor_cli.write.tables import write_table

        if digits := settings.get("digits"):  # whole numbers stay as they are
            content = content.copy()
            for name, values in content.select_dtypes(float).items():
                content[name] = [x if x.is_integer() else float(f"{x:.{digits}g}") for x in values]
        write_table(content, path, bom=settings.get("bom", False))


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
