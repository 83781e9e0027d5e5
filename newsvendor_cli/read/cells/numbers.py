"""Cells as numbers: what one text may mean, and a column under a given decimal mark."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.table import UNCALCULATED, Column, mask

CURRENCY = r"(?:us|[acr]|nz|hk)?\$|[€£¥₹₩₽₺]|eur|usd|gbp|chf|cad|aud|sek|nok|dkk|pln|kr\.?|zł|fr\."
_UNITS = r"pcs?\.?|pieces?|units?|each|ea|stk?\.?|stück|uds?\.?|x"
_NUMBER_PATTERN = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<money>{CURRENCY})? ?(?P<inside>[-+(]?)"
    r"(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<exponent>e[-+]?\d{1,3})?(?:[.,]-)?(?P<behind>[-)]?)"
    rf" ?(?:(?P<percent>%)|(?P<money_after>{CURRENCY})|{_UNITS})? ?(?P<after>[-)]?)",
    re.ASCII,
)
_SIGNS = str.maketrans("−–—’", "---'")
_NOT_OBSERVED = {"", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "<na>", "\\n", "."}

_FEW = 100
"""Python reads this many values sooner than Arrow starts, which tells in 10,000 short columns."""

BAD = np.inf
"""What a cell that cannot be read becomes. A blank one is NaN."""


class NumberSpelling(NamedTuple):
    """Its value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None
    money: bool = False
    percent: bool = False


@lru_cache(maxsize=65_536)
def number(text: str) -> NumberSpelling | None:
    if text == UNCALCULATED:  # so that its column is chosen, and refused, rather than passed over
        return NumberSpelling(None, None)
    if text.isascii() and text.isdecimal() and len(text) < 64:
        return NumberSpelling(float(text), float(text))
    found = _NUMBER_PATTERN.fullmatch(_normalised(text)) if len(text) < 64 else None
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
    return NumberSpelling(
        None if point is None else float(sign + point + exponent),
        None if comma is None else float(sign + comma + exponent),
        bool(found["money"] or found["money_after"]),
        bool(found["percent"]),
    )


def looks_numeric(text: str) -> bool:
    return number(text) is not None


@lru_cache(maxsize=65_536)
def means_blank(text: str) -> bool:
    return _normalised(text) in _NOT_OBSERVED


def is_dash(text: str) -> bool:
    return re.fullmatch(rf"({CURRENCY})? *--? *({CURRENCY})?", _normalised(text)) is not None


def _normalised(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).lower()


def _digits(digits: str, decimal: str, thousands: str) -> str | None:
    """The digits as Python reads them, if the marks are where they belong."""
    whole, _, fraction = digits.partition(decimal)
    grouped = rf"\d*|[1-9]\d{{0,2}}([{thousands}' ])(?:\d{{3}}\1|\d\d\1)*\d{{3}}"
    if re.fullmatch(grouped, whole) and re.fullmatch(r"\d*", fraction):
        return re.sub(r"\D", "", whole) + "." + fraction
    return None


def numbers(
    column: Column, decimal: str | None, dash: float = np.nan, percent: bool = False
) -> Floats:
    """Return each row's number: NaN for a blank, and BAD for a cell that cannot be read.

    With no `decimal` mark, a number that either mark would explain, such as 1,200, is BAD.
    """
    return value_numbers(column, decimal, dash, percent)[column.codes]


def value_numbers(
    column: Column, decimal: str | None, dash: float = np.nan, percent: bool = False
) -> Floats:
    """Return the same for each of the column's values, to be indexed with its codes."""
    if column.typed_numbers:
        read = column.values.to_numpy(zero_copy_only=False).astype(float)
    else:
        read = _from_text(column, decimal, percent)
    read[np.abs(read) > limits.QUANTITY] = BAD
    for place in np.flatnonzero(read == BAD):
        if is_dash(column.text[place].as_py()):
            read[place] = dash
    return read


def _from_text(column: Column, decimal: str | None, percent: bool) -> Floats:
    """Arrow converts the plain numbers, and Python the others."""
    text = column.text
    if len(text) < _FEW and column.exact is None:
        return np.array([_one(cell, decimal, percent) for cell in text.to_pylist()], dtype=float)
    read = np.full(len(text), np.nan) if column.exact is None else column.exact.copy()
    todo = np.isnan(read) & ~column.blank_values
    plain = todo & mask(pc.ascii_is_decimal(text))
    if decimal and not np.array_equal(plain, todo):
        plain = todo & mask(pc.match_substring_regex(text, rf"^-?[0-9]+([{decimal}][0-9]+)?$"))
    read[plain] = pc.replace_substring(text.filter(plain), ",", ".").cast(pa.float64())
    rest = todo & ~plain
    read[rest] = [_one(cell, decimal, percent) for cell in text.filter(rest).to_pylist()]
    return read


def _one(text: str, decimal: str | None, percent: bool) -> float:
    read = number(text)
    if read is None:
        return np.nan if means_blank(text) else BAD
    value = read.comma if decimal == "," or (read.point is None and not decimal) else read.point
    is_doubtful = not decimal and read.comma not in (None, value)
    if value is None or is_doubtful or (read.percent and not percent):
        return BAD
    return value / 100 if read.percent else value
