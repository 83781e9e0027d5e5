"""Output that is written whole or not at all, and never over an input."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from newsvendor_cli.errors import InputError, RunError
from newsvendor_cli.write.interruptions import uninterrupted
from newsvendor_cli.write.names import ending_of


def check_target(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    try:
        target = _real(path)
        if target.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if read := _input_at(target, inputs):
            what = "also an input" if read == target else f"inside {read}, which is an input"
            raise InputError(f"{path} is {what}. Write the output to another file.")
    except OSError as error:
        raise _cannot_write(path, error) from error
    if not is_stream(target):
        check_folder(path.parent)


def _real(path: Path) -> Path:
    """What writing to `path` would replace, once links are followed and `..` is undone."""
    return path if is_stream(path) else Path(os.path.realpath(path))


def _input_at(target: Path, inputs: Iterable[Path | None]) -> Path | None:
    """The target or a folder above it, if that is an input. Names are never compared."""
    read = []
    for source in filter(None, inputs):
        with suppress(OSError, ValueError, AttributeError):  # it is missing, or is no real file
            read.append(os.fstat(sys.stdin.fileno()) if str(source) == "-" else source.stat())
    for place in (target, *target.parents):
        if place.exists() and any(os.path.samestat(place.stat(), other) for other in read):
            return place
    return None


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot be made or written to."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _cannot_write(folder, error) from error


class Staging:
    """Files that are written under hidden names and take their real names together.

    In a `with` block, every draft is published if the block ends well, and none otherwise.
    """

    def __init__(self, inputs: Iterable[Path | None] = ()) -> None:
        """`inputs` are the files and folders that must never be replaced or removed."""
        self._inputs = list(inputs)
        self._drafts: dict[Path, Path] = {}
        """Each target's hidden draft."""
        self._copies: set[Path] = set()
        """Hidden copies of the files that publishing has replaced so far."""
        self._stale: list[Path] = []
        self._to_set_aside: list[Path] = []
        self._new_folders: list[Path] = []
        self._latest = Path()
        """The file that was being worked on, for a message if that fails."""
        self.set_aside: dict[Path, Path] = {}
        """Once published, the new name of each file that `keep` was asked for."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        try:
            if failure:
                raise failure
            self._publish()
        except BaseException as error:
            self._discard()
            if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
                raise _cannot_write(self._latest, error) from error
            raise

    def draft(self, path: Path) -> Path:
        """Say where to write what is to become `path`. Its name has the same ending."""
        check_target(path, self._inputs)
        self._latest, target = path, _real(path)
        if is_stream(target):
            return target
        if target in self._drafts:
            raise _same_name(path)
        self._new_folders += [p for p in reversed(target.parents) if not p.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        self._drafts[target] = _hidden(target.with_name(path.name))
        return self._drafts[target]

    def keep(self, path: Path) -> None:
        """Rename the file that is now at a drafted `path`, in place of replacing it.

        If that is a link, the link is renamed, and the file that it leads to is left alone.
        """
        linked, own = _real(path), _real(path.parent) / path.name
        if own != linked:
            self._drafts[own] = _hidden(own)
            shutil.move(self._drafts[linked], self._drafts[own])
            del self._drafts[linked]
        self._to_set_aside.append(own)

    def remove(self, path: Path) -> None:
        """Delete an earlier run's file on publishing, unless it is written anew or is an input."""
        if path.is_file() and not _input_at(_real(path), self._inputs):
            self._stale.append(path)

    def _publish(self) -> None:
        """Make every change, or none: no signal is heeded in between, and a failure is undone."""
        for target, draft in self._drafts.items():
            self._latest = target
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists() and target not in self._to_set_aside:
                shutil.copymode(target, draft)
        stale = [path for path in self._stale if _real(path) not in self._drafts]
        new_names = {path: self._old_name(path) for path in self._to_set_aside}
        changes = {**dict.fromkeys(stale), **self._drafts}
        written: set[tuple[int, int]] = set()
        with uninterrupted(), ExitStack() as undo:
            for path, new_name in new_names.items():
                self._latest = path
                path.rename(new_name)
                undo.callback(self._put_back, path, new_name)
            for target, content in changes.items():
                self._latest, copy = target, None
                if target.exists() and len(changes) > 1:  # a lone change is never undone
                    if _identity(target) in written:  # as a.csv is A.csv where case is ignored
                        raise _same_name(target)
                    self._copies.add(copy := _hidden(target))
                    shutil.copy2(target, copy, follow_symlinks=False)
                if content:
                    written.add(_identity(content))
                    content.replace(target)
                else:
                    target.unlink()
                undo.callback(self._put_back, target, copy)
            undo.pop_all()
            _delete(self._copies)
            self.set_aside = new_names

    def _put_back(self, path: Path, earlier: Path | None) -> None:
        """Undo one change. A copy that cannot be put back is at least kept."""
        with suppress(OSError):
            if earlier:
                self._copies.discard(earlier)
                earlier.replace(path)
            else:
                path.unlink()

    def _discard(self) -> None:
        """Delete the hidden files, and the folders that were made for them."""
        with uninterrupted():
            _delete([*self._drafts.values(), *self._copies])
            for folder in reversed(self._new_folders):
                with suppress(OSError):
                    folder.rmdir()

    def _old_name(self, path: Path) -> Path:
        """Give the first free name of `stock.old.csv`, `stock.old2.csv` and so on."""
        ending = ending_of(path)
        stem, number = path.name.removesuffix(ending), 1
        name = path.with_name(f"{stem}.old{ending}")
        while os.path.lexists(name) or name in self._drafts:
            number += 1
            name = path.with_name(f"{stem}.old{number}{ending}")
        return name


def _identity(path: Path) -> tuple[int, int]:
    status = path.lstat()
    return status.st_dev, status.st_ino


def _hidden(path: Path) -> Path:
    return path.with_name(f".{os.urandom(6).hex()}.{path.name[-60:]}")


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _same_name(path: Path) -> InputError:
    return InputError(f"Two outputs are both called {path}. Give each its own name.")


def is_stream(path: Path) -> bool:
    """A device or a named pipe is written in place: replacing it would destroy it."""
    return path.exists() and not path.is_file()


def _cannot_write(path: Path, error: OSError) -> Exception:
    cause = f"Cannot write to {path}: {error.strerror or error}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return RunError(f"{cause} Free some space and run again; nothing was changed.")
    held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
    fix = "Close any program that has it open, or choose" if held else "Choose"
    return InputError(f"{cause} {fix} a place that you can write to; nothing was changed.")
