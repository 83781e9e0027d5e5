"""Units of time, units of measure and currencies, as the cells of an export spell them."""

import re

from newsvendor_cli.read.cells.numbers import BAD
from newsvendor_cli.read.words import squeezed, words

DAYS_IN = {
    "hour": 1 / 24,
    "working_day": 7 / 5,
    "day": 1,
    "week": 7,
    "month": 365 / 12,
    "quarter": 365 / 4,
    "year": 365,
    "period": float("nan"),
}
"""The length of each unit of time, in days of the calendar. That of a period is the run's."""

TIME_UNITS = {
    "working_day": r"(working|work|business|bus|week) ?days?|wd|bd|(arbeits|werk)tage?n?|werkdagen"
    r"|jours? ouvr\w+|dias? (habiles|laborables)|giorni lavorativi",
    "day": "(calendar )?days?|d|(kalender)?tag(en?)?|jours?|dias?|giorn[oi]|gg|dag(en)?",
    "week": "weeks?|wks?|w|wochen?|semaines?|semanas?|settiman[ae]|weken",
    "month": "months?|mths?|m|monat(en?)?|mois|mes(es|e|i)?|maand(en)?",
    "year": "years?|yrs?|jahr(en?)?|ans|anos|anni",
    "hour": "hours?|hrs?|h|stunden?|heures?|horas?",
    "period": "periods?",
}
"""Patterns for the words of each, in lower case and without accents. The first that fits counts."""

_INITIALS = {"t": "day", "g": "day", "s": "week", "u": "week", "v": "week"}
_INITIALS |= {"q": "quarter", "y": "year"}
"""In a formula such as `1W+3D`, Business Central writes the initials of the user's language."""
_RHYTHMS = {"daily": "1d", "weekly": "1w", "fortnightly": "2w", "monthly": "1m", "quarterly": "1q"}
_TERM = re.compile(r"(\d{1,9}(?:[.,]\d+)?) ?([^\W\d]\D*)")

_EACH = re.compile("ea|each|pcs?|pce|pieces?|units?|u|un|uds?|st|stk|stuck|nos?|items?")
PACK = (
    "box(es)?|bx|cases?|cs|cartons?|ctns?|packs?|pk|pallets?|crates?|dozens?|doz|dz|outers?"
    "|kartons?|kisten?|paletten?|gebinde|ve|colis|caisses?|cajas?|scatol[ae]|doos"
)

_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP UYU",
    **{"us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "nz$": "NZD", "hk$": "HKD"},
    **{"s$": "SGD", "r$": "BRL", "€": "EUR", "euro": "EUR", "£": "GBP", "fr": "CHF"},
    **{"¥": "JPY CNY", "￥": "JPY CNY", "rmb": "CNY", "₹": "INR", "rs": "INR PKR LKR"},
    **{"rp": "IDR", "rm": "MYR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "tl": "TRY", "₱": "PHP"},
    **{"฿": "THB", "₫": "VND", "₪": "ILS", "₦": "NGN", "₴": "UAH", "kr": "SEK NOK DKK ISK"},
    **{"zł": "PLN", "kč": "CZK", "lei": "RON"},
}
_CODES = {code for codes in _SIGNS.values() for code in codes.split()}
_AMOUNT = re.compile(
    r"(?P<before>[^\d(+-]*)(?P<number>[-+(]?[\d.,' \xa0\u202f]*\d\)?)(?P<after>\D*)"
)


def time_unit_of(text: str) -> str | None:
    """Return the unit of time that a text is the name of."""
    spaced = " ".join(words(text))
    found = (unit for unit, pattern in TIME_UNITS.items() if re.fullmatch(pattern, spaced))
    return next(found, _INITIALS.get(spaced))


def days_in(text: str, key: str) -> float:
    """Return the days in a time such as `2 weeks` or `1W+3D`, or BAD if the text is none.

    J is a day in French and a year in German. Only for a lead time is it plain which is meant.
    """
    text, days = _RHYTHMS.get(text.lower(), text.lower().removeprefix("every ")), 0.0
    for part in text.strip("<+>").split("+"):
        if not (term := _TERM.fullmatch(part.strip())):
            return BAD
        unit = "day" if term[2] == "j" and key.startswith("lead_time") else time_unit_of(term[2])
        days += float(term[1].replace(",", ".")) * DAYS_IN[unit] if unit else BAD
    return days


def measure_name(text: str) -> str:
    """Return a unit of measure in one spelling, such as that of both `pcs` and `EA`."""
    plain = squeezed(text)
    return "each" if _EACH.fullmatch(plain) else re.sub("(?<=..)e?s$|e$", "", plain)


def is_pack(text: str) -> bool:
    """Say whether a text such as `Box`, `12 x 1 l` or `Stock (cases)` tells of several pieces."""
    return re.search(rf"\b({PACK})\b|^\d+ x\b", " ".join(words(text))) is not None


def currency_in(sign: str) -> set[str]:
    """Return the currencies that a known sign or code may mean, as `$` may mean many."""
    return set(_SIGNS.get(sign.lower().rstrip("."), "").split()) or {sign} & _CODES


def sign_of_header(header: str) -> str:
    """Return the currency's sign or code among the words of a header, or the empty string."""
    words = re.findall(r"[^\s_()\[\]]+", header)
    return next((each for each in words if currency_in(each) or currency_in(each.upper())), "")


def sign_in(cell: str) -> str:
    """Return the currency's sign or code beside the number in a cell, or the empty string."""
    found = _AMOUNT.fullmatch(cell)
    sign = (found["before"] + found["after"]).strip(" \xa0\u202f,.-") if found else ""
    is_code = re.fullmatch("[A-Z]{3}", sign) and not (
        is_pack(sign) or _EACH.fullmatch(sign.lower())
    )
    return sign if is_code or currency_in(sign) or currency_in(sign.upper()) else ""


def without_currency(cell: str) -> str:
    return _AMOUNT.sub(r"\g<number>", cell).strip() if sign_in(cell) else cell
