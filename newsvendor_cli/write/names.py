"""Names for files and sheets, from values in the data."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

_BLANK = "blank"
_FILE_BYTES = 80
_SHEET_BYTES = 62  # Excel's 31 units of UTF-16
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)


def ending_of(path: Path) -> str:
    """Return the part of a name that gives its format, such as `.csv` or `.csv.gz`."""
    return "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix


def file_names(values: Iterable[str]) -> list[str]:
    """Without an extension. They have no dot or separator, so none can name another folder."""

    def clean(value: str) -> str:
        kept = (c if unicodedata.category(c)[0] in "LNM" or c in " &+-()" else "_" for c in value)
        name = _cut("".join(kept), _FILE_BYTES, "utf-8").strip(" -") or _BLANK
        return f"{name}_" if _DEVICE.fullmatch(name) else name

    return _distinct(map(clean, values), lambda name, tail: name + tail)


def sheet_names(values: Iterable[str]) -> list[str]:
    """As Excel allows them, and never with a sign in front that starts a formula."""

    def fitted(name: str, tail: str = "") -> str:
        return _cut(name, _SHEET_BYTES - 2 * len(tail), "utf-16-le").strip("' ") + tail

    def clean(value: str) -> str:
        kept = "".join(c if c.isprintable() and c not in "[]:*?/\\" else "_" for c in value)
        name = fitted(re.sub(r"^[' ]*[=+@-]", "_", kept)) or _BLANK
        return f"{name}_" if name.lower() == "history" else name  # Excel keeps it for itself

    return _distinct(map(clean, values), fitted)


def _cut(text: str, size: int, encoding: str) -> str:
    return text.encode(encoding)[:size].decode(encoding, "ignore")


def _distinct(names: Iterable[str], joined: Callable[[str, str], str]) -> list[str]:
    """Names that differ only in case or in how an accent is stored are numbered."""
    taken: dict[str, str] = {}
    for name in names:
        numbered, number = name, 1
        while (key := unicodedata.normalize("NFKD", numbered.upper().casefold())) in taken:
            number += 1
            numbered = joined(name, f" ({number})")
        taken[key] = numbered
    return list(taken.values())
