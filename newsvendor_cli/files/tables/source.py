"""An input as a plain file on disk, whether it came as one, gzipped, or through a pipe."""

import gzip
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from newsvendor_cli.errors import InputError, RunError
from newsvendor_cli.files.tables import limits


def source_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """A file that can be read more than once. Any temporary copy goes when the block ends."""
    name = source_name(path)
    with ExitStack() as stack:
        try:
            if str(path) == "-":
                if sys.stdin is None or sys.stdin.isatty():
                    raise InputError("Nothing is piped to standard input. Give a file's name.")
                path = stack.enter_context(copy_of(blocks(sys.stdin.buffer), name))
            elif path.is_dir():
                raise InputError(f"{name} is a folder. Give the name of a file in it.")
            elif not path.is_file():
                pipe = stack.enter_context(path.open("rb"))
                path = stack.enter_context(copy_of(blocks(pipe), name))
            size = path.stat().st_size
            if size > limits.FILE_BYTES:
                raise too_large(name, limits.FILE_BYTES)
            if first_bytes(path, 2) == b"\x1f\x8b":
                unpacked = blocks(stack.enter_context(gzip.open(path)))
                path = stack.enter_context(copy_of(unpacked, name, limits.unpacked_bytes(size)))
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{name} is a damaged gzip file. Export or copy it again.") from error
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"Cannot read {name}: {cause}. Check the name.") from error
        yield path


@contextmanager
def copy_of(content: Iterable[bytes], name: str, most: int = limits.FILE_BYTES) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="newsvendor-") as folder:
        path = Path(folder, "input")
        with path.open("wb") as file:
            for part in content:
                if file.tell() + len(part) > most:
                    raise too_large(name, most)
                try:
                    file.write(part)
                    file.flush()
                except OSError as error:
                    raise RunError(
                        f"Cannot make a working copy of {name} in {path.parent.parent}: "
                        f"{error.strerror}. Free some space, or set TMPDIR to another folder."
                    ) from error
        yield path


def blocks(file: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
    return iter(lambda: file.read(limits.MEGABYTE), b"")


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name} holds more than {most // limits.MEGABYTE:,} MB of data, the limit for this file. "
        "Save it as plain CSV or Parquet, or split it by item."
    )
