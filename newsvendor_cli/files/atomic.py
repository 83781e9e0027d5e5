"""Output that is written whole or not at all, and never over an input."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from newsvendor_cli.errors import InputError, RunError


def check_target(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        for source in inputs:
            if source and path.exists() and source.exists() and path.samefile(source):
                raise InputError(f"{path} is also an input. Write the output to another file.")
    except OSError as error:
        raise _cannot_write(path, error) from error
    if not _is_stream(path):
        check_folder(path.parent)


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _cannot_write(folder, error) from error


class Staging:
    """Files that are written under hidden names and take their real names together."""

    def __init__(self, inputs: Iterable[Path | None]) -> None:
        self._inputs = list(inputs)
        self._drafts: dict[Path, Path] = {}
        self._new_folders: list[Path] = []
        self.latest = Path()

    def draft(self, path: Path) -> Path:
        """Where to write what is to become `path`. Its name has the same ending."""
        check_target(path, self._inputs)
        self.latest = path
        if _is_stream(path):
            return path
        target = path.resolve()
        if target in self._drafts:
            raise InputError(f"Two outputs are both called {path}. Give each its own name.")
        self._new_folders += [p for p in reversed(target.parents) if not p.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{os.urandom(6).hex()}.{path.name[-100:]}")
        self._drafts[target] = draft
        return draft

    def publish(self) -> None:
        for target, draft in self._drafts.items():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for target, draft in self._drafts.items():
            draft.replace(target)

    def discard(self) -> None:
        for draft in self._drafts.values():
            draft.unlink(missing_ok=True)
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staging(inputs: Iterable[Path | None] = ()) -> Iterator[Staging]:
    """Publish every draft when the block ends well, and none of them otherwise."""
    stage = Staging(inputs)
    try:
        yield stage
        stage.publish()
    except BaseException as error:
        stage.discard()
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            raise _cannot_write(stage.latest, error) from error
        raise


def _is_stream(path: Path) -> bool:
    """A device or a named pipe is written in place: replacing it would destroy it."""
    return path.exists() and not path.is_file()


def _cannot_write(path: Path, error: OSError) -> Exception:
    cause = f"Cannot write to {path}: {error.strerror or error}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return RunError(f"{cause} Free some space and run again; nothing was changed.")
    return InputError(f"{cause} Choose a place that you can write to.")
