"""run.yaml: a run's settings as a config, and under `run`, what went in and came out."""

import hashlib
import io
import json
import os
import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from newsvendor_cli import __version__
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.kinds import names_code

NAME = "run.yaml"
_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "matplotlib", "holidays")
_NO_EFFECT = ("out", "workers", "scheduler")
"""The settings that change no byte of the results."""

Hashes: TypeAlias = dict[str, str | None]
"""The SHA-256 of each file, by its name; None for a stream, which can be read only once."""


@dataclass(frozen=True)
class Record:
    """The `run` part of an earlier run.yaml."""

    command: str
    versions: Mapping[str, str]
    inputs: Hashes
    files: Hashes
    code: Mapping[str, str]
    """The settings that named the user's code. A config never runs any, so these must be typed."""

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None unless the file holds a record. Anyone may have edited it."""
        from ruamel.yaml import YAML
        from ruamel.yaml.error import YAMLError

        from newsvendor_cli.read.config import MOST_BYTES

        def texts(key: str) -> dict[str, Any]:
            pairs = run[key].items()
            return {k: v if isinstance(v, str) else None for k, v in pairs if isinstance(k, str)}

        with suppress(
            OSError, YAMLError, ValueError, LookupError, TypeError, AttributeError, RecursionError
        ):
            if not path.is_file() or path.stat().st_size > 2 * MOST_BYTES:
                return None
            text = path.read_text(encoding="utf-8-sig")
            run = YAML(typ="safe", pure=True).load(text[("\n" + text).index("\nrun:") :])["run"]
            code = {key: str(run[key]) for key in ("sampler", "policies") if run.get(key)}
            command = str(run.get("command"))
            return cls(command, texts("versions"), texts("inputs"), texts("files"), code)
        return None

    def changes(self, inputs: Iterable[Path]) -> list[str]:
        """Why a run now might not give the recorded bytes."""
        found = [
            f"{name} is {now}, and was {self.versions[name]}"
            for name, now in _versions().items()
            if self.versions.get(name, now) != now
        ]
        hashes = {path: digest(path) for path in inputs if any(self.inputs.values())}
        new = [path for path, now in hashes.items() if now and now not in self.inputs.values()]
        return found + [f"{path} is not among the files that it read" for path in new]

    def stale(self, command: str, folder: Path, written: Iterable[str]) -> list[str]:
        """Its files that are in the folder, as it wrote them, and are not being written again.

        The names come from the folder's own listing, so the record cannot lead outside it. The
        files of another `command` are never stale.
        """
        return [
            name
            for name in sorted(set(files_in(folder)) - set(written))
            if command == self.command
            and self.files.get(name)
            and not (folder / name).is_symlink()
            and digest(folder / name) == self.files[name]
        ]


def record_text(
    settings: Settings, inputs: Iterable[Path], files: Hashes, further: Mapping[str, Any]
) -> str:
    """Return run.yaml. `further` has more entries for its `run` part, or more `defaults`."""
    code = {"sampler": settings["sampler"]} if "sampler" in settings else {}
    if any(map(names_code, policies := settings.get("policies", ()))):
        code["policies"] = ",".join(policies)
    keys = [key for key in settings.table if key not in (*_NO_EFFECT, *code)]
    stated = {key: settings[key] for key in keys if key in settings or key == "seed"}
    defaults = {k: settings[k] for k in keys if k not in stated and settings[k] is not None}
    run = {
        "command": settings.command,
        **code,
        **further,
        "defaults": defaults | dict(further.get("defaults", {})),
        "versions": _versions(),
        "inputs": {str(source): digest(source) for source in inputs},
        "files": files,
    }
    about = f"# Give this file to `newsvendor {settings.command}` as its config to repeat the run."
    return f"{about}\n{_as_yaml(stated | {'run': run})}"


def files_in(folder: Path) -> list[str]:
    """Without the hidden ones and run.yaml."""
    with suppress(OSError), os.scandir(folder) as entries:
        return [e.name for e in entries if e.is_file() and e.name[0] != "." and e.name != NAME]
    return []


def _versions() -> dict[str, str]:
    from importlib import metadata

    libraries = {name: metadata.version(name) for name in _PACKAGES}
    return {"newsvendor": __version__, "python": platform.python_version(), **libraries}


def digest(path: Path) -> str | None:
    """A file's SHA-256. That of a folder covers the names and contents of its files."""
    with suppress(OSError):
        if path.is_dir():
            inside = sorted(p for p in path.rglob("*") if p.is_file())
            listing = [(p.relative_to(path).as_posix(), digest(p)) for p in inside]
            return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
        if path.is_file() and str(path) != "-":
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _as_yaml(document: Mapping[str, Any]) -> str:
    """Write it in ASCII, so that no editor or reader changes a character."""
    from ruamel.yaml import YAML

    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.allow_unicode, yaml.width = False, False, 4096
    yaml.representer.sort_base_mapping_type_on_output = False
    # By way of JSON, paths and infinity become text, and tuples lists.
    yaml.dump(json.loads(json.dumps(document, default=str), parse_constant=str), text)
    return text.getvalue()
