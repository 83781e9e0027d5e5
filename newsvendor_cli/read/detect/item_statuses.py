"""Which kind of row each value marks, in a column of an item file or of open orders.

A value that is left out of a result is one that cannot be told, and the run asks about it.
"""

from newsvendor_cli.read.apply.items import FEW
from newsvendor_cli.read.cells.numbers import means_blank
from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.detect.contents import holds_dates
from newsvendor_cli.read.detect.vocabulary import entry_in, entry_of
from newsvendor_cli.read.mapping import OTHERS, RowKind
from newsvendor_cli.read.words import ANSWERS, squeezed, words

Values = dict[str, RowKind]

KINDS: Values = {kind.name.lower(): kind for kind in RowKind if kind is not RowKind.UNKNOWN}
_ANSWERS = ANSWERS | {"1": True, "0": False}
_OPPOSITES = {"yes": "no", "true": "false", "1": "0", "y": "n", "ja": "nein"}
_OPPOSITES |= {no: yes for yes, no in _OPPOSITES.items()}


def texts_of(column: Column, most: int = 200) -> list[str]:
    """Return a column's values, each once, but no more than a status could have."""
    return [text for text in column.distinct.text[:most].to_pylist() if text]


def holds_answers(column: Column) -> bool:
    """Say whether every filled cell is yes, no, 1 or 0."""
    return all(squeezed(text) in _ANSWERS for text in texts_of(column))


def _by_words(texts: list[str], section: str, senses: Values) -> Values:
    """Return the kinds by a section of the vocabulary. `senses` has those of its other entries."""
    kinds = KINDS | senses
    entries = {t: "counts" if means_blank(t) or t == "-" else entry_in(section, t) for t in texts}
    found = {
        text: kinds.get((entry or "").removesuffix("_first")) for text, entry in entries.items()
    }
    return {text: kind for text, kind in found.items() if kind is not None}


def item_states(column: Column, *, of_lots: bool) -> Values:
    """Return the kinds of the status of an item, or of its lots."""
    senses = (
        {"locked": RowKind.HELD, "stopped": RowKind.HELD}
        if of_lots
        else {"locked": RowKind.BLOCKED}
    )
    return _by_words(texts_of(column), "item_states", senses)


def line_states(column: Column, *, knows_rest: bool) -> Values:
    """Return those of order lines. One that has partly come counts if the file `knows_rest`."""
    return _by_words(
        texts_of(column), "line_states", {"partly": RowKind.COUNTS} if knows_rest else {}
    )


def flag_values(column: Column, flag: str, *, of_lots: bool) -> Values:
    """Return the kinds of a column whose header is that of a flag, such as `yes_blocked`.

    Both answers are listed, even if this week's file has only one.
    """
    answer, _, name = flag.partition("_")
    is_of_a_lot = of_lots and entry_in("item_states", column.name) == "locked"
    kind = RowKind.HELD if is_of_a_lot else KINDS[name]
    texts = [text for text in texts_of(column) if squeezed(text) in _ANSWERS]
    lower = {text.lower() for text in texts} or {"yes"}
    texts += sorted({*lower, *map(_OPPOSITES.get, lower, lower)} - {t.lower() for t in texts})
    values: Values = {
        t: kind if _ANSWERS[squeezed(t)] == (answer == "yes") else RowKind.COUNTS for t in texts
    }
    if kind is RowKind.CLOSED:  # some systems write a letter there, and others a date
        return values | {OTHERS: kind}
    if name in ("blocked", "discontinued") and not holds_dates(column):
        return item_states(column, of_lots=of_lots) | values
    return values if holds_answers(column) else {}


def place_values(column: Column) -> Values | None:
    """Return the kinds of places, such as `Quarantine`. Of many, only those that say something."""
    texts = texts_of(column, most=10_000)
    marked = _by_words(texts, "places", {})
    if len(texts) > FEW:
        return marked | {OTHERS: RowKind.COUNTS} if marked else None
    return {text: RowKind.COUNTS for text in texts if not entry_in("places", text)} | marked


def plain_values(column: Column, file: str) -> Values:
    """Return the kinds of a column of few values, if any plainly bears on the order.

    The type of a document is always a status, so that a saved mapping stops at a new one.
    """
    texts, is_a_type = texts_of(column), entry_in("hints", column.name, "kind") is not None
    section = "plain_line_values" if file == "open_orders" else "plain_item_values"
    find = entry_in if is_a_type and file == "open_orders" else entry_of
    entries = {text: find(section, " ".join(words(text))) for text in texts[: FEW + 1]}
    entries |= {text: "fee" for text in texts if is_a_type and entry_in("hints", text, "service")}
    sense = "held" if entry_in("hints", column.name, "of_lots") else "blocked"
    entries |= {text: sense for text, entry in entries.items() if entry == "locked"}
    if len(texts) > FEW and not is_a_type:
        return {}
    if (
        is_a_type
        and file == "open_orders"
        and len(texts) <= FEW
        and not column.matches(r"\d").any()
    ):
        return {text: KINDS[entry or "counts"] for text, entry in entries.items()}
    found = {text: KINDS[entry] for text, entry in entries.items() if entry}
    return found and found | {OTHERS: RowKind.COUNTS}
