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


def counted(count: float, noun: str) -> str:
    """Return "1 item", "1,200 items" or "2.50 units"."""
    digits = ",.0f" if count % 1 == 0 else ".3g" if abs(count) < 0.1 else ",.2f"
    return f"{count:z{digits}} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 5, total: int | None = None) -> str:
    """Return "a, b and c", or beyond `most` names, "a, b and 7 more".

    Give the `total` if `names` holds only the first few.
    """
    every = list(map(str, names))
    shown = every[:most]
    if rest := (len(every) if total is None else total) - len(shown):
        shown.append(f"{rest:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def at_most(limit: float, amount: float, what: str, fix: str = "Ask for fewer") -> None:
    """Refuse a run that would take hours, or not fit in memory."""
    if amount > limit:
        raise InputError(f"This run has {amount:,.0f} {what}; the limit is {limit:,.0f}. {fix}.")
