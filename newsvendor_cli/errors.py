"""What the package raises, and the pieces of its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; the command exits with status 2."""


class RunError(RuntimeError):
    """Good input that could not be carried through; the command exits with status 1."""


def flag(key: str) -> str:
    """The command-line spelling of a setting."""
    return "--" + key.replace("_", "-")


def quoted(value: object, width: int = 60) -> str:
    """A user's value as a message shows it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= width else text[: width - 1] + "…")


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the closest known word, or nothing if none is close."""
    close = get_close_matches(word[:100], sorted(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
