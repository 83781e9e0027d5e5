"""Which columns of a log say what kind of row each is, and what each of their values means."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.where import Condition, split
from newsvendor_cli.read.cells.numbers import means_blank
from newsvendor_cli.read.cells.table import Column, listed, variety
from newsvendor_cli.read.detect.contents import Draft, holds_numbers
from newsvendor_cli.read.detect.systems import shipped
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, Role, entry_in, entry_of, named_as
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Question, RowKind
from newsvendor_cli.read.words import ANSWERS, loosely, squeezed, words

_MOST_VALUES = 100
_FEW_VALUES = 20
_ROWS_LOOKED_AT = 2000
_MAY_SORT = (Role.UNKNOWN, Role.GROUP, Role.SOME_CODE, Role.DETAIL, Role.ORDER, Role.CONTEXT)
"""The roles of the headers under which values alone can show a column to be a status."""

Values = dict[str, RowKind]


def give_statuses(draft: Draft) -> bool:
    """Settle the columns of status. Say whether any of them calls some rows sales in so many words.

    A value whose meaning is not known is left out, so that `apply` asks about it if it has units.
    """
    names_sales = False
    has_products = bool(draft.having(*KEY) or draft.free(*PRODUCT_ROLES))
    for column in draft.free():
        own = draft.shipped.get(place := draft.place[column], Field())
        sort = entry_of("marks", squeezed(column.name)) or "movement" * ("status" in own.means)
        by_values = has_products and column.name and named_as(column, *_MAY_SORT)
        by_values = by_values and not entry_in("payments", column.name)
        if not sort and not (by_values and len(set(column.sample)) <= _FEW_VALUES):
            continue
        texts = list(filter(None, column.texts()))
        if (values := _values(column, texts, sort, own.values)) is not None:
            draft.fields[place] = Field(("status",), values=values)
            sales = [text for text in texts[:_MOST_VALUES] if values.get(text) is RowKind.COUNTS]
            names_sales |= any(t[0].isdigit() or _word(t) in ("SALE", "ORDERED") for t in sales)
    return names_sales


def _values(column: Column, texts: list[str], sort: str, of_system: Values) -> Values | None:
    """Return the kind for each value, or None if the column turns out to be about something else.

    `sort` is the entry of its header among the vocabulary's marks, if it has one.
    """
    if sort == "cancelled_at":
        unset = [t for t in texts if means_blank(t) or squeezed(t).strip("0") in ("", "false")]
        cancelled = dict.fromkeys(unset, RowKind.COUNTS) | {OTHERS: RowKind.CANCELLED}
        return cancelled if unset or column.blank_values.any() else None
    if OTHERS in of_system:
        # To leave out all other values is safe only where the system's own word is there.
        is_safe = of_system[OTHERS] is RowKind.COUNTS or _looked_up(texts, of_system)
        return of_system if is_safe else None
    if len(texts) > _MOST_VALUES:
        return None
    if sort in ("cancelled", "returned"):
        return _flags(column, texts, RowKind.RETURN if sort == "returned" else RowKind.CANCELLED)
    coded = _looked_up(texts, of_system) or _coded(texts)
    found = {text: _word(text) for text in texts if text not in coded}
    if sort in ("", "type") and not _shows_a_status(found, coded, sort):
        return None
    usual = of_system if len(of_system) <= _FEW_VALUES else {}
    seen = {*map(loosely, texts)}
    unseen = {text: kind for text, kind in usual.items() if loosely(text) not in seen}
    return _kinds(found, sort, column.name, bool(coded)) | coded | unseen


def _word(text: str) -> str:
    """Return the vocabulary's entry for a value, such as `SALE`, `BOUGHT` or `UNKNOWN`."""
    found = "PLAIN" if means_blank(text) else entry_in("kinds", text) or "UNKNOWN"
    return found.removesuffix("_FIRST")


def _looked_up(texts: Sequence[str], values: Values) -> Values:
    """Return the kinds of those texts that a system lists. A number may have its name after it."""
    known = {loosely(text): kind for text, kind in values.items()}
    keys = {text: loosely(re.sub(r"^(\d+)\W.*", r"\1", text)) for text in texts}
    return {text: known[key] for text, key in keys.items() if key in known}


def _coded(texts: Sequence[str]) -> Values:
    """Return the kinds by the shipped codes that most of the texts are, whatever their header."""
    codes = (own for signs, part in shipped("sales") if not signs for own in part.columns.values())
    found = max((_looked_up(texts, own.values) for own in codes), key=len)
    return found if 2 * len(found) >= len(texts) else {}


def _shows_a_status(found: dict[str, str], coded: Values, sort: str) -> bool:
    """Say whether the values show a status, under a header that says nothing or only `Type`.

    A word does that nothing but a kind of document is called, such as `Quote`. `Draft`, `Credit` or
    `Transfer` may as well be a kind of beer or of payment, so they count only beside a sale.
    """
    seen = {*found.values()}
    if any(entry_of("plain_kinds", " ".join(words(text))) for text in found):
        return True
    if sort == "type":
        return bool(coded or seen - {"PLAIN", "DRAFT", "MOVED", "UNKNOWN"})
    if coded:
        return not found and {RowKind.COUNTS, RowKind.MOVED} <= {*coded.values()}
    is_short = all(len(words(text)) <= 3 for text in found)
    return "SALE" in seen and is_short and not seen & {"PLAIN", "ORDERED", "UNKNOWN"}


def _kinds(found: dict[str, str], sort: str, header: str, has_codes: bool) -> Values:
    """Return the kinds for the vocabulary's entries. Some depend on the others beside them."""
    seen, is_status = {*found.values()}, sort in ("status", "progress")
    meant = {"PLAIN": "COUNTS", "SALE": "COUNTS"}
    # An order is a sale, unless its invoice has a row as well.
    meant["ORDERED"] = "UNKNOWN" if "SALE" in seen and not is_status else "COUNTS"
    # A purchase is the firm's own beside a sale, but alone it is a customer's.
    alone = "UNKNOWN" if seen & {"PLAIN", "MOVED", "UNKNOWN"} else "COUNTS"
    beside_sales = has_codes or seen & {"SALE", "ORDERED"}
    meant["BOUGHT"] = "COUNTS" if is_status else "MOVED" if beside_sales else alone
    if not is_status and squeezed(header) != "state":
        meant["REFUNDED"] = "RETURN"
    if sort == "progress":
        meant |= dict.fromkeys(("RETURN", "MOVED", "UNKNOWN"), "COUNTS")
    if len(found) == 1 and not has_codes:
        meant["UNKNOWN"] = "COUNTS"
    kinds = {text: RowKind[meant.get(word, word)] for text, word in found.items()}
    return {text: kind for text, kind in kinds.items() if kind is not RowKind.UNKNOWN}


def _flags(column: Column, texts: list[str], kind: RowKind) -> Values | None:
    """Read a column such as `Void?`. Numbers under `Returned` count units, and mark no row."""
    name = squeezed(column.name)
    if holds_numbers(column) and name.startswith(("return", "refund")) and "flag" not in name:
        return None
    answers = ANSWERS | {"1": True, "0": False, "": False, name: True}
    plain = {text: squeezed(re.sub(r"\.0$", "", text)) for text in texts}
    said = {text: False if means_blank(text) else answers.get(plain[text]) for text in texts}
    if None in said.values():
        return None
    # Where no is never written, a blank is a no, even below an order's first line.
    said |= {} if False in said.values() else {"": False}
    return {text: kind if yes else RowKind.COUNTS for text, yes in said.items()}


def vouched(mapped: Mapped, place: int, where: Sequence[Condition]) -> Field:
    """Return a status with the values that these conditions on it keep, as sales.

    To list a value makes it a sale, unless it is a return. To leave others out makes it one only
    if its meaning was not known.
    """
    kinds, own = mapped.kinds(place), mapped.fields[place]
    are_listed = any(each.names_values for each in where)
    chosen = kinds > RowKind.RETURN if are_listed else kinds == RowKind.UNKNOWN
    texts = mapped.table.columns[place].texts(np.all([chosen, *(c.met for c in where)], axis=0))
    others = {t: kind for t, kind in own.values.items() if loosely(t) not in map(loosely, texts)}
    return replace(own, values=others | dict.fromkeys(texts, RowKind.COUNTS))


def check_repeated_lines(draft: Draft) -> None:
    """Ask about a log that repeats each sale's quantity on several rows, as for fees and taxes."""
    orders, units = draft.having("order"), draft.having("quantity")
    has_fees = any(RowKind.FEE in own.values.values() for own in draft.fields.values())
    if has_fees or not (orders and units):
        return
    rows = np.flatnonzero(~units[0].blank[:_ROWS_LOOKED_AT])
    sale = [column.take(rows) for column in (*orders, *draft.having(*KEY), *units)]
    if not len(rows) or sale[0].blank.any() or not 5 <= (sales := variety(sale)) <= len(rows) / 2:
        return
    filtered = {squeezed(split(condition)[0]) for condition in draft.options.where}
    for whole in draft.free(Role.UNKNOWN, Role.GROUP, Role.CONTEXT, Role.DETAIL):
        if squeezed(whole.name) in filtered or holds_numbers(column := whole.take(rows)):
            continue
        if variety([column]) < sales and variety([*sale, column]) >= 1.9 * sales:
            only = {text: f"{column.name}={text}" for text in column.texts()}
            raise Question(
                f"{draft.table.source} repeats each order's quantity for several values of "
                f"{quoted(column.name)}: {listed([*only])}.",
                f"Keep the rows of the goods, as with --where {quoted(only[column.cell(0)])}.",
                {f"{text} is the goods": {"where": [only[text]]} for text in [*only][:9]},
            )
