"""Bytes as text, by `charset_normalizer`."""

import math

from newsvendor_cli.errors import InputError, quoted

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW_OR_MARKED = ["ascii", "utf_8", "utf_16", "cp1252"]
"""Given more candidates, the library often takes a short Western file for another kind."""
_MOST_CHAOS = 0.2
"""The library's own limit on how garbled a text may look."""


def as_utf8(content: bytes, name: str, stated: str | None = None) -> tuple[bytes, tuple[str, ...]]:
    """Return the text in UTF-8, and a warning if it looks garbled.

    The `stated` encoding is for files that are not Unicode, so that one setting serves a legacy
    sales file beside a UTF-8 item file.
    """
    if not stated and content.isascii() and b"\0" not in content[:4096]:
        return content, ()
    from charset_normalizer import from_bytes

    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    candidates = _WIDE if content.count(0, 0, 4096) > len(content[:4096]) / 4 else _NARROW_OR_MARKED
    found = from_bytes(
        content, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    )
    best = found.best()
    try:
        "a".encode(stated or "utf-8")
        # Valid UTF-8 is no accident, though the library may find a short one likelier as cp1252.
        if any({"ascii", "utf_8"} & {*each.could_be_from_charset} for each in found):
            return content, ()
        if stated and (best is None or best.encoding == "cp1252"):
            return content.decode(stated).encode(), ()
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {stated} text. Give its --encoding, or save it as UTF-8."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding {quoted(stated)} is not a known encoding. Try utf-8, cp1252 or cp932."
        ) from error
    if best is None:
        raise InputError(
            f"{name} is a binary file, or text in an encoding that must be named. "
            "Give --encoding, such as cp850, cp932 or gbk. Or export it as CSV, xlsx or Parquet."
        )
    warning = (
        f"{name} is not UTF-8 and was read as Western European text. If names look "
        "garbled, give --encoding, such as cp1251, cp932 or gbk."
    )
    is_garbled = best.encoding == "cp1252" and best.chaos > _MOST_CHAOS
    return content.decode(best.encoding).encode(), (warning,) * is_garbled
