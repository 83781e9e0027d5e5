"""Numbers, and users' texts, as they are written out."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

MISSING = "–"


def known(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def fixed(value: Any, digits: int = 2) -> str:
    return f"{value:z,.{digits}f}" if known(value) else MISSING


def amount(value: Any) -> str:
    """Two decimals, or three significant digits if that shows more."""
    return f"{value:.3g}" if known(value) and 0 < abs(value) < 0.1 else fixed(value)


def units(value: Any) -> str:
    return fixed(value, 0) if known(value) and value == round(value) else amount(value)


def rounded(value: Any) -> str:
    """A total: no decimals from 1,000, or where it has none."""
    whole = known(value) and (abs(value) >= 1000 or value == round(value))
    return fixed(value, 0) if whole else amount(value)


def estimate(value: Any, beside: float = 0) -> str:
    """An uncertain amount: no decimals if it, or one that it stands `beside`, is 10 or more."""
    is_large = known(value) and abs(value) >= 1 and max(abs(value), beside) >= 10
    return fixed(value, 0) if is_large else rounded(value)


def percent(value: Any) -> str:
    """Never rounded to a certainty."""
    if not known(value):
        return MISSING
    if 0 < value < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= value < 1 else f"{value:z.1%}"


def printable(text: str, width: int | None = None) -> str:
    """A user's text, with nothing in it that a terminal would obey."""
    shown = "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)
    return shown if width is None or len(shown) <= width else shown[: width - 1] + "…"


def markdown(rows: Iterable[Sequence[str]]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *body))
