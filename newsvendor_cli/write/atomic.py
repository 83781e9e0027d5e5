"""Output that is written whole or not at all, and never over an input.

Ctrl-C, SIGTERM and SIGHUP each stop a run tidily, and none may cut its last step in two.
"""

import errno
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Self

from newsvendor_cli.errors import InputError, RunError, listed

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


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

    def __init__(
        self, inputs: Iterable[Path] = (), tell: Callable[[str, list[str]], None] = lambda *_: None
    ) -> None:
        """`inputs` must never be replaced or removed. `tell` warns of the files set aside."""
        self._inputs, self._tell = list(inputs), tell
        self._drafts: dict[Path, Path] = {}
        """Each target's hidden draft."""
        self._taken: set[str] = set()
        self._stale: list[Path] = []
        self._hidden: set[Path] = set()
        """The drafts, and the copies by which publishing can be undone."""
        self._new_folders: list[Path] = []
        self._latest = Path()
        """The file that was being worked on, for a message if that fails."""
        self.set_aside: dict[Path, Path] = {}
        """The new name of each file that `keep` was asked for."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        try:
            if failure:
                raise failure
            self._publish()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _cannot_write(self._latest, error) from error
        finally:
            with _uninterrupted():
                for path in self._hidden:
                    with suppress(OSError):  # it has been published
                        path.unlink()
                for folder in reversed(self._new_folders):
                    with suppress(OSError):  # it holds what has been
                        folder.rmdir()

    def draft(self, path: Path) -> Path:
        """Say where to write what is to become `path`. Its name has the same ending."""
        check_target(path, self._inputs)
        self._latest, target = path, _real(path)
        if is_stream(target):
            return target
        if _folded(target) in self._taken:
            raise InputError(f"Two outputs are both called {path}. Give each its own name.")
        self._taken.add(_folded(target))
        self._new_folders += [p for p in reversed(target.parents) if not p.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        self._drafts[target] = self._hide(target.with_name(path.name))
        return self._drafts[target]

    def keep(self, path: Path) -> None:
        """Rename the file now at a drafted `path` to `NAME.old.EXT`, or `NAME.old2.EXT` and so on.

        If that is a link, the link is renamed, and the file that it leads to is left alone.
        """
        linked, own = _real(path), _real(path.parent) / path.name
        if own != linked:
            self._drafts[own] = Path(shutil.move(self._drafts.pop(linked), self._hide(own)))
        ending = ending_of(own)
        stem = own.name.removesuffix(ending)
        names = (own.with_name(f"{stem}.old{n if n > 1 else ''}{ending}") for n in count(1))
        free = (n for n in names if not os.path.lexists(n) and _folded(n) not in self._taken)
        self.set_aside[own] = next(free)
        self._taken.add(_folded(self.set_aside[own]))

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
            if target.exists() and target not in self.set_aside:
                shutil.copymode(target, draft)
        stale = [path for path in self._stale if _real(path) not in self._drafts]
        changes = {**dict.fromkeys(stale), **self._drafts}
        with _uninterrupted(), ExitStack() as undo:
            for target, content in changes.items():
                self._latest, copy = target, None
                if aside := self.set_aside.get(target):
                    undo.callback(self._put_back, target, target.rename(aside))
                elif target.exists() and len(changes) > 1:  # a lone change is never undone
                    shutil.copy2(target, copy := self._hide(target), follow_symlinks=False)
                if content:
                    content.replace(target)
                else:
                    target.unlink()
                undo.callback(self._put_back, target, copy)
            undo.pop_all()
            if pairs := listed(f"{old.name} to {new.name}" for old, new in self.set_aside.items()):
                self._tell("Warning", [f"Renamed {pairs}, to keep what may be your own work"])

    def _put_back(self, path: Path, earlier: Path | None) -> None:
        """Undo one change. A copy that cannot be put back is at least kept."""
        with suppress(OSError):
            if earlier:
                self._hidden.discard(earlier)
                earlier.replace(path)
            else:
                path.unlink()

    def _hide(self, path: Path) -> Path:
        """Give a hidden name beside `path`, with the same ending, which is deleted at the end."""
        self._hidden.add(hidden := path.with_name(f".{os.urandom(6).hex()}.{path.name[-60:]}"))
        return hidden


def _folded(path: Path) -> str:
    """On some disks a.csv is A.csv, so the two count as one name."""
    return str(path).casefold()


def ending_of(path: Path) -> str:
    """Return the part of a name that gives its format, such as `.csv` or `.csv.gz`."""
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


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


def stop_as_on_ctrl_c() -> None:
    """Make each signal raise `KeyboardInterrupt`, unless it is ignored, as under `nohup`."""
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold these signals until the block ends, and then act on the first that came."""
    if threading.current_thread() is not threading.main_thread():  # where Python handles them
        yield
        return
    arrived: list[int] = []
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])
