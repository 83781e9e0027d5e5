"""What one piece of text may mean as a number."""

import re
import unicodedata
from dataclasses import dataclass

CURRENCY = r"(?:us|[acr]|nz|hk)?\$|[€£¥₹₩₽₺]|eur|usd|gbp|chf|cad|aud|sek|nok|dkk|pln|kr\.?|zł|fr\."
_UNITS = r"pcs?\.?|pieces?|units?|each|ea|stk?\.?|stück|uds?\.?|x"
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<money>{CURRENCY})? ?(?P<inside>[-+(]?)"
    r"(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<exponent>e[-+]?\d{1,3})?(?:[.,]-)?(?P<behind>[-)]?)"
    rf" ?(?:(?P<percent>%)|(?P<money_after>{CURRENCY})|{_UNITS})? ?(?P<after>[-)]?)",
    re.ASCII,
)
_SIGNS = str.maketrans("−–—’", "---'")
_NOT_OBSERVED = {"", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "<na>", "\\n", "."}


@dataclass(frozen=True)
class Number:
    """Its value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None
    money: bool = False
    percent: bool = False


def number(text: str) -> Number | None:
    found = _NUMBER.fullmatch(_plain(text)) if len(text) < 64 else None
    if found is None:
        return None
    signs = found["before"] + found["inside"] + found["behind"] + found["after"]
    if signs not in ("", "+", "-", "()"):
        return None
    sign = "-" if signs in ("-", "()") else ""
    point, comma = (_digits(found["digits"], *marks) for marks in (".,", ",."))
    if point is None and comma is None:
        return None
    exponent = found["exponent"] or ""
    return Number(
        None if point is None else float(sign + point + exponent),
        None if comma is None else float(sign + comma + exponent),
        bool(found["money"] or found["money_after"]),
        bool(found["percent"]),
    )


def looks_numeric(text: str) -> bool:
    return number(text) is not None


def means_blank(text: str) -> bool:
    return _plain(text) in _NOT_OBSERVED


def is_dash(text: str) -> bool:
    return re.fullmatch(rf"({CURRENCY})? *--? *({CURRENCY})?", _plain(text)) is not None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).lower()


def _digits(digits: str, decimal: str, thousands: str) -> str | None:
    """The digits as Python reads them, if the marks are where they belong."""
    whole, _, fraction = digits.partition(decimal)
    grouped = rf"\d*|[1-9]\d{{0,2}}([{thousands}' ])(?:\d{{3}}\1|\d\d\1)*\d{{3}}"
    if re.fullmatch(grouped, whole) and re.fullmatch(r"\d*", fraction):
        return re.sub(r"\D", "", whole) + "." + fraction
    return None
