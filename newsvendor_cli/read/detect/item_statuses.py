"""Which kind of row each value marks, in a column of an item file or of open orders.

A value that is left out of the result is one that cannot be told, and the run asks about it.
"""

from newsvendor_cli.files.layout.units import ANSWERS
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import means_blank
from newsvendor_cli.files.words import squeezed, words
from newsvendor_cli.read.apply.items import FEW
from newsvendor_cli.read.detect.vocabulary import entry_in, entry_of
from newsvendor_cli.read.mapping import OTHERS, RowKind

Values = dict[str, RowKind]

_MOST = 200
_ANSWERS = ANSWERS | {"1": True, "0": False}
_OPPOSITES = {"yes": "no", "true": "false", "1": "0", "y": "n", "ja": "nein"}
_OPPOSITES |= {no: yes for yes, no in _OPPOSITES.items()}


def texts_of(column: Column) -> list[str]:
    """Return a column's values, each once, but no more than a status could have."""
    return [text for text in column.distinct.text[:_MOST].to_pylist() if text]


def holds_answers(column: Column) -> bool:
    """Say whether every filled cell is yes, no, 1 or 0."""
    return all(squeezed(text) in _ANSWERS for text in texts_of(column))


def state_values(column: Column, section: str, senses: dict[str, RowKind]) -> Values:
    """Return the kinds by a section of the vocabulary. `senses` settles its entries that are none."""
    kinds = {kind.name.lower(): kind for kind in RowKind} | senses
    entries = {
        text: "counts" if means_blank(text) or text == "-" else entry_in(section, text) or ""
        for text in texts_of(column)
    }
    found = {text: kinds.get(entry.removesuffix("_first")) for text, entry in entries.items()}
    return {text: kind for text, kind in found.items() if kind is not None}


def flag_values(column: Column, answer: bool, kind: RowKind) -> Values:
    """Return the kinds of a column in which one `answer` marks a `kind` of row.

    Both answers are listed, even if this week's file has only one.
    """
    texts = [text for text in texts_of(column) if squeezed(text) in _ANSWERS]
    lower = {text.lower() for text in texts}
    texts += sorted({_OPPOSITES[text] for text in lower & _OPPOSITES.keys()} - lower)
    return {t: kind if _ANSWERS[squeezed(t)] == answer else RowKind.COUNTS for t in texts}


def place_values(column: Column) -> Values:
    """Return the kinds of places, such as `Quarantine`. Of many, only those that say something."""
    texts = [text for text in column.distinct.text[:10_000].to_pylist() if text]
    entries = {text: entry_in("places", text) or "counts" for text in texts}
    if len(texts) > FEW:
        found = {t: RowKind[e.upper()] for t, e in entries.items() if e in ("held", "total")}
        return found and found | {OTHERS: RowKind.COUNTS}
    return {text: RowKind[entry.upper()] for text, entry in entries.items() if entry != "unsure"}


def plain_values(column: Column, file: str) -> Values:
    """Return the kinds of a column of few values, if any plainly bears on the order.

    The type of a document is always a status, so that a saved mapping stops at a new one.
    """
    texts, is_a_type = texts_of(column), entry_in("hints", column.name, "kind") is not None
    if len(texts) > (_MOST if is_a_type else FEW):
        return {}
    section = "plain_item_values" if file == "items" else "plain_line_values"
    entries = {text: entry_of(section, " ".join(words(text))) for text in texts}
    if is_a_type:
        entries |= {text: "fee" for text in texts if entry_in("hints", text, "service")}
    if is_a_type and file == "open_orders" and len(texts) <= FEW:
        return {text: RowKind[(entry or "counts").upper()] for text, entry in entries.items()}
    found = {text: RowKind[entry.upper()] for text, entry in entries.items() if entry}
    return found and found | {OTHERS: RowKind.COUNTS}
