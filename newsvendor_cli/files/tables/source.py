"""An input as a plain file on disk, even if gzipped or piped, and its text as UTF-8."""

import codecs
import gzip
import re
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from newsvendor_cli.errors import InputError, RunError, quoted
from newsvendor_cli.files.encoding import guess_encoding, is_utf8
from newsvendor_cli.files.tables import limits

_HEAD_BYTES = 65_536
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_FORMATS = "Export the table as CSV, xlsx or Parquet."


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


@contextmanager
def utf8_file(path: Path, name: str, stated: str | None) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """The file as UTF-8, and a warning if its encoding is a doubtful guess.

    The stated encoding is for files that are not Unicode, so that one setting serves a legacy
    sales file beside a UTF-8 item file.
    """
    _check_known(stated)
    head = first_bytes(path, _HEAD_BYTES)
    with path.open("rb") as file:
        needs_no_copy = is_utf8(blocks(file), head)
    if needs_no_copy:
        _check_text(head, name)
        yield path, ()
        return
    encoding, warnings = _encoding(head, name, stated)
    try:
        with path.open("rb") as file:
            text = codecs.iterdecode(blocks(file), encoding)
            with copy_of((part.encode() for part in text), name) as copy:
                _check_text(first_bytes(copy, _HEAD_BYTES), name)
                yield copy, warnings
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} text. Give its --encoding, or save it as UTF-8."
        ) from error


def _encoding(head: bytes, name: str, stated: str | None) -> tuple[str, tuple[str, ...]]:
    """Give the encoding of a file that is not UTF-8, and any warning about it."""
    guess = guess_encoding(head)
    if stated and not (guess and guess.encoding.startswith("utf")):
        return stated, ()
    if guess is None:
        raise InputError(
            f"{name} is a binary file, or text in an encoding that must be named. "
            "Give --encoding, such as cp850, cp932 or gbk. Or export it as CSV, xlsx or Parquet."
        )
    warning = (
        f"{name} is not UTF-8 and was read as Western European text. If names look "
        "garbled, give --encoding, such as cp1251, cp932 or gbk."
    )
    return guess.encoding, (warning,) if guess.doubtful else ()


def _check_known(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding {quoted(encoding)} is not a known encoding. Try utf-8, cp1252 or cp932."
        ) from error


def _check_text(head: bytes, name: str) -> None:
    """Name the kinds of file that are given in place of a table. `head` is in UTF-8."""
    odd = len(_CONTROL.findall(head)) > len(head) / 50 or head.count(0) > len(head) / 4
    if odd or head.startswith((b"%PDF", b"SQLite format")):
        raise InputError(f"{name} is a binary file, not a table. {_FORMATS}")
    start = head.removeprefix(codecs.BOM_UTF8).lstrip().lower()
    if re.match(rb"<(\?xml|!doctype|html|table|head|meta|body)", start):
        raise InputError(f"{name} is a web page or XML, not a table. {_FORMATS}")
    if re.match(rb'[\[\s]*\{\s*"', start):
        raise InputError(f"{name} is JSON, not a table. {_FORMATS}")
