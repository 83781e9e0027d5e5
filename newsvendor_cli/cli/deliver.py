"""From a command's result to its files, standard output and standard error.

A file that the user names is replaced. One whose name we choose replaces only our own earlier
output. A file is ours if a list of hashes that we wrote says so: that in the folder's run.yaml, or
for files that have no run.yaml, the hidden `HASHES` beside them. Any other is first renamed.
"""

import json
import os
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from newsvendor_cli.errors import InputError, RunError, flag, listed, quoted
from newsvendor_cli.report.blocks import terminal_lines
from newsvendor_cli.report.text import printable
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import TABLE, Target, names_a_file
from newsvendor_cli.settings.rules import idle_settings, unused_settings
from newsvendor_cli.write.atomic import Staging, check_folder, check_target, is_stream
from newsvendor_cli.write.record import NAME, Hashes, Record, digest, files_in, record_text

if TYPE_CHECKING:
    from newsvendor_cli.commands.base import Result

HASHES = ".newsvendor-hashes.json"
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


class Delivery:
    """Where one run's results go. That is checked before the work, and they are sent after it."""

    def __init__(
        self, settings: Settings, sales: list[Path], config: Path | None, tell: Remarks
    ) -> None:
        self.settings, self.config, self.tell = settings, config, tell
        self.inputs = [*sales, *settings.input_paths()]
        """The files that the run reads, but for its config."""
        self.named = settings.output_paths()
        """The outputs that replace whatever is there, by setting."""
        if "split_by" in settings:  # its workbook is edited as its files are, and is kept likewise
            self.named.pop("out", None)

    def follow_record(self, flags: Container[str]) -> None:
        """If the config is this command's run.yaml, say what has changed, and where to write.

        The run writes to its own folder unless told otherwise. In another folder, the files that
        the config names, such as the page, go there too. `flags` are those that were typed.
        """
        config, settings = self.config, self.settings
        if not (config and (record := Record.read(config)) and record.command == settings.command):
            return
        if lacking := [key for key in record.code if key not in settings]:
            raise InputError(
                f"{config} records code of your own, and a config never runs code. To repeat the "
                f"run, add {flag(lacking[0])} {quoted(record.code[lacking[0]], 2000)}."
            )
        for change in record.changes(self.inputs):
            self.tell("Warning", [f"This may differ from the run in {config}: {change}"])
        paths = settings.output_paths()
        out = paths.pop("out", config.parent if config.name == NAME else None)
        if out is None:
            return
        folder = out.parent if names_a_file(out) else out
        # A file stays where it is if the run in this folder wrote it. That is not so if the folder
        # is new, if run.yaml was copied there, or if the file lies with another run.
        ran_here = folder.resolve() == config.parent.resolve()
        ran_here &= any((folder / name).exists() for name in record.files)
        for key, path in paths.items():
            is_inside = path.parent.resolve() == folder.resolve()
            is_this_runs = is_inside or (ran_here and not (path.parent / NAME).exists())
            paths[key] = path if key in flags or is_this_runs else folder / path.name
        self.settings = settings.changed(out=out, **paths)

    def check_paths(self) -> None:
        """Refuse what could not be written."""
        settings = self.settings
        paths, folder = settings.output_paths(), settings.out_folder
        is_printed = paths.get("out") == _STANDARD_OUTPUT and not folder
        if is_printed or "out" in idle_settings(settings):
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
            endings = kind.endings or (*TABLE.endings, ".tex")  # a sweep's table
            is_shared = key != "out" and files.count(os.path.realpath(path)) > 1
            if is_shared or path == _STANDARD_OUTPUT:
                raise InputError(f"{flag(key)} needs a file of its own, as in {key}{endings[0]}.")
            check_target(path, [self.config, *self.inputs])
            gets_csv = is_stream(path) and ".csv" in endings
            if not (gets_csv or path.name.lower().endswith(endings)):
                raise InputError(f"{flag(key)} {path} must end in {' or '.join(endings)}.")

    def deliver(self, result: "Result", *, as_json: bool) -> None:
        """Write all of the result's files or none, and print."""
        settings = self.settings
        for label, remarks in result.remarks().items():
            self.tell(label, remarks)
        self.tell("Warning", unused_settings(settings))

        files: dict[Path, Any] = dict(result.other_files(settings))
        printed = result.main_table(settings)
        if printed and (out := settings["out"]) and out != _STANDARD_OUTPUT:
            from newsvendor_cli.write.tables import table_files

            files = table_files(out, printed.frame, printed.parts, printed.totalled) | files
            printed = None
        if page := settings.get("report"):
            files[page] = result.to_html()  # type: ignore[attr-defined]
        if (folder := settings.out_folder) and (inside := result.folder_files(settings)):
            self._write_folder(folder, self._in_formats(inside), files, result)
        elif files:
            with Staging(self.inputs, self.tell) as stage:
                self._draft_apart(stage, files)
            self.tell("", [f"Wrote {', '.join(map(str, files))}"])

        if as_json:
            from newsvendor_cli.commands.base import plain

            figures = result.to_dict() | ({printed.name: printed.frame} if printed else {})
            click.echo(json.dumps(plain(figures), indent=2, allow_nan=False))
        else:
            if printed:
                from newsvendor_cli.write.tables import write_table

                write_table(printed.frame, None, bom=settings.get("bom", False))
            if lines := terminal_lines(result.blocks()):
                click.echo("\n".join(lines), err=printed is not None)
        if failure := result.failure(settings):
            raise RunError(failure)

    def _in_formats(self, files: Mapping[str, Any]) -> dict[str, Any]:
        """Name each table and figure once for each format that was asked for."""
        formats = {"png": self.settings["figure_format"], "csv": self.settings["table_format"]}
        named: dict[str, Any] = {}
        for name, content in files.items():
            stem, _, ending = name.rpartition(".")
            endings = formats.get(ending, (ending,))
            if "tex" in endings and len(content) > _MOST_LATEX_ROWS:
                self.tell("Note", [f"{name} has too many rows for LaTeX, so it is CSV alone"])
                endings = ("csv",)
            named |= {f"{stem}.{each}": content for each in endings}
        return named

    def _write_folder(
        self, folder: Path, files: Mapping[str, Any], apart: Mapping[Path, Any], result: "Result"
    ) -> None:
        """Write the `files` with their run.yaml, and those `apart`. Clear away the last run's."""
        earlier, written = Record.read(record := folder / NAME), list(files)
        stale = earlier.stale(self.settings.command, folder, files) if earlier else []
        with Staging(self.inputs, self.tell) as stage:
            hashes = self._draft_chosen(stage, folder, files, earlier.files if earlier else {})
            self._draft_apart(stage, apart)
            if earlier or not record.exists():
                text = record_text(self.settings, self.inputs, hashes, result.record())
                self._save(text, stage.draft(record))
                written.append(NAME)
            else:
                self.tell("Warning", [f"{record} is no record of a run, so it is kept as it is"])
            for name in stale:
                stage.remove(folder / name)

        here = f"Wrote {', '.join(written)} in {folder}"
        self.tell("", [", and ".join([here, *map(str, apart)])])
        if removed := ", ".join(name for name in stale if not (folder / name).exists()):
            self.tell("", [f"Removed {removed}, which an earlier run wrote and this did not"])
        # Any other file might be taken for this run's. With a record, only those that it lists.
        used = (self.config, *self.inputs, *apart, *stage.set_aside.values())
        own = {path.resolve() for path in (*used, *map(folder.joinpath, files)) if path}
        names = sorted(name for name in files_in(folder) if not earlier or name in earlier.files)
        if few := listed(name for name in names if (folder / name).resolve() not in own):
            self.tell("Warning", [f"{folder} also holds files that are not from this run: {few}"])

    def _draft_apart(self, stage: Staging, files: Mapping[Path, Any]) -> None:
        """Draft files that no run.yaml lists. Those whose names we chose go in `HASHES`."""
        chosen: dict[Path, dict[str, Any]] = {}
        for path, content in files.items():
            if path in self.named.values():
                self._save(content, stage.draft(path))
            else:
                chosen.setdefault(path.parent, {})[path.name] = content
        for folder, here in chosen.items():
            hashes = _read_hashes(folder)
            hashes |= self._draft_chosen(stage, folder, here, hashes)
            text = json.dumps(hashes, indent=2, sort_keys=True) + "\n"
            self._save(text, stage.draft(folder / HASHES))

    def _draft_chosen(
        self, stage: Staging, folder: Path, files: Mapping[str, Any], ours: Hashes
    ) -> Hashes:
        """Draft files whose names we chose, and return their hashes.

        A file in the way is set aside, unless it is empty, `ours` or the same as its draft.
        """
        hashes = {}
        for name, content in files.items():
            self._save(content, draft := stage.draft(path := folder / name))
            hashes[name] = digest(draft)
            if path.is_file() and path.stat().st_size:
                found = digest(path)
                if found is None or found not in (hashes[name], ours.get(name)):
                    stage.keep(path)
        return hashes

    def _save(self, content: Any, path: Path) -> None:
        """Write text, a figure or a table, in the format that the ending of `path` names."""
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8", newline="\n")
        elif hasattr(type(content), "savefig"):
            from newsvendor_cli.report.figures.style import save

            save(content, path, titles=self.settings.get("titles", True))
        elif path.suffix.lower() == ".tex":
            from newsvendor_cli.report.latex import tabular

            self._save(tabular(content), path)
        else:
            from newsvendor_cli.write.tables import write_table

            if digits := self.settings.get("digits"):  # whole numbers stay as they are
                content = content.copy()
                for name, xs in content.select_dtypes(float).items():
                    content[name] = [x if x.is_integer() else float(f"{x:.{digits}g}") for x in xs]
            write_table(content, path, bom=self.settings.get("bom", False))


def _read_hashes(folder: Path) -> Hashes:
    """Return the hashes of those listed files that are still there. A damaged list has none."""
    with suppress(OSError, ValueError, TypeError):
        hashes = dict(json.loads((folder / HASHES).read_bytes()))
        return {name: hashes[name] for name in files_in(folder) if name in hashes}
    return {}
