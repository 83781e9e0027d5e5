"""The encoding of a text file that is not plain UTF-8."""

import codecs
import math
from collections.abc import Iterable
from typing import NamedTuple

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW_OR_MARKED = ["utf_16", "cp1252"]
"""Given more candidates, `charset_normalizer` often takes a short Western file for another kind."""
_MOST_CHAOS = 0.2
"""The library's own limit on how garbled a text may look."""


class LikelyEncoding(NamedTuple):
    encoding: str
    doubtful: bool
    """Whether the text looks garbled in this encoding."""


def is_utf8(parts: Iterable[bytes], head: bytes) -> bool:
    """Say whether a file, given in parts and by its first bytes, needs no conversion.

    This is no matter for a guess: `charset_normalizer` takes some short UTF-8 files for cp1252.
    """
    try:
        for _ in codecs.iterdecode(parts, "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return not _is_wide(head)


def guess_encoding(head: bytes) -> LikelyEncoding | None:
    """Choose among UTF-16, UTF-32 and Windows-1252 by a file's first bytes, if any of them fits."""
    from charset_normalizer import from_bytes

    candidates = _WIDE if _is_wide(head) else _NARROW_OR_MARKED
    match = from_bytes(
        head, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    ).best()
    if match is None:
        return None
    return LikelyEncoding(
        match.encoding, doubtful=match.encoding == "cp1252" and match.chaos > _MOST_CHAOS
    )


def decoded(content: bytes) -> str:
    """Return the text of a small file, such as a config."""
    guess = None if is_utf8([content], content) else guess_encoding(content)
    return content.decode(guess.encoding if guess else "utf-8-sig", errors="replace")


def _is_wide(head: bytes) -> bool:
    """In UTF-16, every other byte of a digit or a Latin letter is zero."""
    return head.count(0) > len(head) / 4
