"""The files of one run: all written or none, with their record, and never over a user's work.

A file whose name we choose replaces only our own earlier output. A file is ours if a list of
hashes that we wrote says so: that in the folder's run.yaml, or for files that have no run.yaml,
the hidden `HASHES` beside them. Any other file in the way is first renamed.
"""

import json
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from newsvendor_cli.errors import listed
from newsvendor_cli.settings import Settings
from newsvendor_cli.write.atomic import Staging
from newsvendor_cli.write.record import NAME, Record, digest, files_in, record_text

HASHES = ".newsvendor-hashes.json"
_MOST_NAMED = 6

Writer: TypeAlias = Callable[[Path], object]
"""It writes one file's content to the path that it is given."""


@dataclass(frozen=True)
class Outputs:
    settings: Settings
    inputs: list[Path]
    """The files that the run reads, but for its config."""
    config: Path | None
    named: Container[Path]
    """The outputs whose names the user gave. These replace whatever is there."""
    tell: Callable[[str, Iterable[str]], None]

    def write_files(self, files: Mapping[Path, Writer]) -> None:
        """Write files that have no run.yaml."""
        if not files:
            return
        with self._staging([self.config, *self.inputs]) as stage:
            self._draft_apart(stage, files)
        self.tell("", [f"Wrote {', '.join(map(str, files))}"])

    def write_folder(
        self,
        folder: Path,
        files: Mapping[str, Writer],
        elsewhere: Mapping[Path, Writer],
        further: Mapping[str, Any],
    ) -> None:
        """Write the `files` with their run.yaml, and clear away those of the run before.

        `elsewhere` has files with paths of their own, and `further` more entries for the record.
        """
        record_path = folder / NAME
        earlier = Record.read(record_path)
        may_record = earlier or not record_path.exists()
        is_repeat = earlier and self.config and self.config.resolve() == record_path.resolve()
        same_command = earlier and earlier.command == self.settings.command
        stale = earlier.stale(folder, files) if earlier and same_command else []
        with self._staging(self.inputs if is_repeat else [self.config, *self.inputs]) as stage:
            drafts = _drafted(stage, {folder / name: write for name, write in files.items()})
            here = {path.name: draft for path, draft in drafts.items()}
            hashes = _protect(stage, folder, here, earlier.files if earlier else {})
            self._draft_apart(stage, elsewhere)
            if may_record:
                text = record_text(self.settings, self.inputs, hashes, further)
                stage.draft(record_path).write_text(text, encoding="utf-8", newline="\n")
            for name in stale:
                stage.remove(folder / name)

        written = ", ".join([*files, NAME] if may_record else files)
        self.tell("", [", and ".join([f"Wrote {written} in {folder}", *map(str, elsewhere)])])
        if removed := ", ".join(name for name in stale if not (folder / name).exists()):
            self.tell("", [f"Removed {removed}, which an earlier run wrote and this did not"])
        if not may_record:
            kept = f"{record_path} is no record of a run, so it is kept and none is written"
            self.tell("Warning", [kept])
        own = (self.config, *self.inputs, *drafts, *elsewhere, *stage.set_aside.values())
        self._warn_of_leftovers(folder, earlier, {path.resolve() for path in own if path})

    def _draft_apart(self, stage: Staging, files: Mapping[Path, Writer]) -> None:
        """Draft files that no run.yaml lists. Those whose names we chose go in `HASHES`."""
        drafts = _drafted(stage, files)
        chosen = {path: draft for path, draft in drafts.items() if path not in self.named}
        for folder in {path.parent for path in chosen}:
            here = {path.name: draft for path, draft in chosen.items() if path.parent == folder}
            hashes = _read_hashes(folder)
            hashes |= _protect(stage, folder, here, hashes)
            text = json.dumps(hashes, indent=2, sort_keys=True)
            stage.draft(folder / HASHES).write_text(text + "\n", newline="\n")

    def _warn_of_leftovers(self, folder: Path, earlier: Record | None, own: set[Path]) -> None:
        """Name the files that might be taken for this run's, and that it neither read nor wrote."""
        names = [name for name in files_in(folder) if not earlier or name in earlier.files]
        if left := sorted(name for name in names if (folder / name).resolve() not in own):
            few = listed(left, _MOST_NAMED)
            self.tell("Warning", [f"{folder} also holds files that are not from this run: {few}"])

    @contextmanager
    def _staging(self, inputs: Iterable[Path | None]) -> Iterator[Staging]:
        """Stage files, and say which of the user's were renamed, even if the run is stopped."""
        stage = Staging(inputs)
        try:
            with stage:
                yield stage
        finally:
            if stage.set_aside:
                pairs = (f"{old.name} to {new.name}" for old, new in stage.set_aside.items())
                why = "so as not to replace what may be your own work"
                self.tell("Warning", [f"Renamed {listed(pairs, _MOST_NAMED)}, {why}"])


def _drafted(stage: Staging, files: Mapping[Path, Writer]) -> dict[Path, Path]:
    """Write each file under a hidden name. Return those names by the paths that they get."""
    drafts = {}
    for path, write in files.items():
        drafts[path] = stage.draft(path)
        write(drafts[path])
    return drafts


def _protect(
    stage: Staging, folder: Path, drafts: Mapping[str, Path], ours: Mapping[str, str | None]
) -> dict[str, str | None]:
    """Set aside each file in the way that is neither `ours` nor the same as its draft.

    Return the drafts' hashes, by the names that they get in the folder.
    """
    hashes = {name: digest(draft) for name, draft in drafts.items()}
    for name, new in hashes.items():
        path = folder / name
        if path.is_file() and path.stat().st_size:
            found = digest(path)
            if found is None or found not in (new, ours.get(name)):
                stage.keep(path)
    return hashes


def _read_hashes(folder: Path) -> dict[str, str | None]:
    """Return the hashes of those listed files that are still there. A damaged list has none."""
    with suppress(OSError, ValueError, TypeError):
        hashes = dict(json.loads((folder / HASHES).read_bytes()))
        return {name: hashes[name] for name in files_in(folder) if name in hashes}
    return {}
