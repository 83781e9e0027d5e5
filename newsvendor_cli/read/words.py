"""Text compared without regard to case, accents, width or punctuation."""

import re
import unicodedata

_SIGNS = str.maketrans(
    {"#": " no ", "№": " no ", "%": " percent "} | dict.fromkeys("$€£¥", " eur ")
)

TOTAL = (
    "(?:(?:grand|sub|sous|report|overall)[ -]?)?(?:totals?|totale|totales|totaal|totaux|totalt)"
    "(?: general| général| generale)?|sum|summe|suma|somme|gesamt|insgesamt|gesamtsumme"
    "|zwischensumme|gesamtergebnis|ergebnis|razem|итого|合計|合计|总计"
)
"""A pattern, for both `re` and RE2, of the labels that a row of sums has."""

_YES = "yes y true t x ja j wahr oui o vrai si s verdadero vero sim waar"
_NO = "no n false f nein falsch non faux falso nao nee onwaar"
ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
"""What a squeezed cell says, where it is a yes or a no."""


def folded(text: str) -> str:
    """Lower case, with no accents and no full-width forms."""
    parts = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))


def words(text: str) -> list[str]:
    """`InvoiceNo`, `invoice_no` and `Invoice #` are the same two words."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).translate(_SIGNS)
    return re.findall(r"[^\W\d_]+|\d+", folded(spaced))


def squeezed(text: str) -> str:
    return "".join(words(text))


def loosely(label: str) -> str:
    """Return a label in a form that is the same whatever its case and its spacing."""
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())
