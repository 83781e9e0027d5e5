"""The files of one run: all written or none, with their record, and never over a user's work.

A file whose name we choose replaces only our own earlier output. A file is ours if a list of
hashes that we wrote says so: that in the folder's run.yaml, or for files that have no run.yaml,
the hidden `HASHES` beside them. Any other file in the way is first renamed.
"""

import json
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from newsvendor_cli.errors import listed
from newsvendor_cli.settings import Settings
from newsvendor_cli.write.atomic import Staging
from newsvendor_cli.write.record import NAME, Hashes, Record, digest, files_in, record_text

HASHES = ".newsvendor-hashes.json"


@dataclass(frozen=True)
class Outputs:
    settings: Settings
    inputs: list[Path]
    """The files that the run reads, but for its config."""
    config: Path | None
    named: Container[Path]
    """The outputs whose names the user gave. These replace whatever is there."""
    save: Callable[[Any, Path], None]
    """It writes one file's content to a path."""
    tell: Callable[[str, Iterable[str]], None]

    def write_files(self, files: Mapping[Path, Any]) -> None:
        """Write files that have no run.yaml."""
        with Staging(self.inputs, self.tell) as stage:
            self._draft_apart(stage, files)
        self.tell("", [f"Wrote {', '.join(map(str, files))}"])

    def write_folder(
        self,
        folder: Path,
        files: Mapping[str, Any],
        elsewhere: Mapping[Path, Any],
        further: Mapping[str, Any],
    ) -> None:
        """Write the `files` with their run.yaml, and clear away those of the run before.

        `elsewhere` has files with paths of their own, and `further` more entries for the record.
        """
        earlier, written = Record.read(record := folder / NAME), list(files)
        stale = earlier.stale(self.settings.command, folder, files) if earlier else []
        with Staging(self.inputs, self.tell) as stage:
            hashes = self._draft_chosen(stage, folder, files, earlier.files if earlier else {})
            self._draft_apart(stage, elsewhere)
            if earlier or not record.exists():
                text = record_text(self.settings, self.inputs, hashes, further)
                self.save(text, stage.draft(record))
                written.append(NAME)
            else:
                self.tell("Warning", [f"{record} is no record of a run, so it is kept as it is"])
            for name in stale:
                stage.remove(folder / name)

        here = f"Wrote {', '.join(written)} in {folder}"
        self.tell("", [", and ".join([here, *map(str, elsewhere)])])
        if removed := ", ".join(name for name in stale if not (folder / name).exists()):
            self.tell("", [f"Removed {removed}, which an earlier run wrote and this did not"])
        # Any other file might be taken for this run's. With a record, only those that it lists.
        used = (self.config, *self.inputs, *elsewhere, *stage.set_aside.values())
        own = {path.resolve() for path in (*used, *map(folder.joinpath, files)) if path}
        names = sorted(name for name in files_in(folder) if not earlier or name in earlier.files)
        if few := listed(name for name in names if (folder / name).resolve() not in own):
            self.tell("Warning", [f"{folder} also holds files that are not from this run: {few}"])

    def _draft_apart(self, stage: Staging, files: Mapping[Path, Any]) -> None:
        """Draft files that no run.yaml lists. Those whose names we chose go in `HASHES`."""
        chosen: dict[Path, dict[str, Any]] = {}
        for path, content in files.items():
            if path in self.named:
                self.save(content, stage.draft(path))
            else:
                chosen.setdefault(path.parent, {})[path.name] = content
        for folder, here in chosen.items():
            hashes = _read_hashes(folder)
            hashes |= self._draft_chosen(stage, folder, here, hashes)
            text = json.dumps(hashes, indent=2, sort_keys=True) + "\n"
            self.save(text, stage.draft(folder / HASHES))

    def _draft_chosen(
        self, stage: Staging, folder: Path, files: Mapping[str, Any], ours: Hashes
    ) -> Hashes:
        """Draft files whose names we chose, and return their hashes.

        A file in the way is set aside, unless it is empty, `ours` or the same as its draft.
        """
        hashes = {}
        for name, content in files.items():
            self.save(content, draft := stage.draft(path := folder / name))
            hashes[name] = digest(draft)
            if path.is_file() and path.stat().st_size:
                found = digest(path)
                if found is None or found not in (hashes[name], ours.get(name)):
                    stage.keep(path)
        return hashes


def _read_hashes(folder: Path) -> Hashes:
    """Return the hashes of those listed files that are still there. A damaged list has none."""
    with suppress(OSError, ValueError, TypeError):
        hashes = dict(json.loads((folder / HASHES).read_bytes()))
        return {name: hashes[name] for name in files_in(folder) if name in hashes}
    return {}
