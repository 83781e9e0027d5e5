"""Which columns say what kind of row each is, and what each of their values means.

A value that is left out of a status is one that cannot be told, and `apply` asks about it.
"""

import re
from collections.abc import Iterable

from newsvendor_cli.read.apply.reader import FEW
from newsvendor_cli.read.cells.numbers import is_dash, means_blank
from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.detect.contents import YES_OR_NO, holds_dates, holds_numbers, texts_of
from newsvendor_cli.read.detect.draft import Draft, shipped
from newsvendor_cli.read.detect.item_headers import bare, has_hint, is_outstanding
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, Role, entry_in, entry_of, named_as
from newsvendor_cli.read.mapping import KINDS, OTHERS, Field, RowKind
from newsvendor_cli.read.meanings import KEY
from newsvendor_cli.read.words import loosely, squeezed, words

Values = dict[str, RowKind]

_MOST_VALUES = 100
_FEW_VALUES = 20
_MAY_SORT = (Role.UNKNOWN, Role.GROUP, Role.SOME_CODE, Role.DETAIL, Role.ORDER, Role.CONTEXT)
"""The roles of the headers under which values alone can show a column to be a status of sales."""
_ALSO_OF_ADDRESSES = ("state", "estado", "stato")
_OPPOSITES = {"yes": "no", "true": "false", "1": "0", "y": "n", "ja": "nein"}
_OPPOSITES |= {no: yes for yes, no in _OPPOSITES.items()}


def with_others(values: Values, others: Values) -> Values:
    """Return the values, and then those of the others that they lack in any case or spacing."""
    known = set(map(loosely, values))
    return values | {text: kind for text, kind in others.items() if loosely(text) not in known}


def _is_unset(text: str) -> bool:
    return means_blank(text) or is_dash(text)


def _entries(texts: Iterable[str], section: str) -> dict[str, str]:
    """Return each text's entry in a section of the vocabulary, or `unknown`."""
    found = {t: "counts" if _is_unset(t) else entry_in(section, t) for t in texts}
    return {text: (entry or "unknown").removesuffix("_first") for text, entry in found.items()}


def _kinds(entries: dict[str, str], **senses: str) -> Values:
    """Return the kinds of the texts whose entry is a kind's name, or here has the sense of one."""
    names = {text: senses.get(entry, entry) for text, entry in entries.items()}
    return {text: KINDS[name] for text, name in names.items() if name in KINDS}


def _answers(column: Column, flag: str) -> Values:
    """Return the kinds of the yeses and noes under a flag such as `yes_blocked` or `no_draft`.

    Both answers are listed, even if this week's file has only one. The header's own word is a yes.
    """
    marking, _, kind = flag.partition("_")
    senses = {True: "counts", False: "counts"} | {marking == "yes": kind}
    answers = YES_OR_NO | {squeezed(column.name): True}

    def kinds(texts: list[str]) -> Values:
        said = {text: answers.get(squeezed(text.removesuffix(".0"))) for text in texts}
        return {text: KINDS[senses[yes]] for text, yes in said.items() if yes is not None}

    seen = kinds(texts_of(column)) or kinds(["yes"])
    opposites = kinds([_OPPOSITES.get(text.lower(), text) for text in seen])
    blanks = dict.fromkeys(filter(_is_unset, texts_of(column)), RowKind.COUNTS)
    return with_others(seen, opposites) | blanks


# Sales


def give_sales_statuses(draft: Draft) -> bool:
    """Settle the columns of status. Say whether any calls some rows sales in so many words."""
    names_sales = False
    has_products = bool(draft.having(*KEY) or draft.free(*PRODUCT_ROLES))
    for column in draft.free():
        own = draft.shipped.get(draft.place[column], Field())
        sort = entry_of("marks", squeezed(column.name)) or "movement" * ("status" in own.means)
        by_values = has_products and column.name and named_as(column, *_MAY_SORT)
        by_values = by_values and not entry_in("payments", column.name)
        if not sort and not (by_values and len(set(column.sample)) <= _FEW_VALUES):
            continue
        if (values := _sales_values(column, sort, own.values)) is not None:
            draft.change(column, means=("status",), values=values)
            counting = (text for text in texts_of(column) if values.get(text) is RowKind.COUNTS)
            sales = _entries(counting, "kinds")
            names_sales |= any(t[0].isdigit() or sales[t] in ("sale", "ordered") for t in sales)
    return names_sales


def _sales_values(column: Column, sort: str, of_system: Values) -> Values | None:
    """Return the kind for each value, or None if the column turns out to be about something else.

    `sort` is the entry of its header among the vocabulary's marks, if it has one.
    """
    texts, name = list(filter(None, column.texts())), squeezed(column.name)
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
    if sort.startswith("yes_"):
        values = _answers(column, sort)
        counts_units = holds_numbers(column) and re.match("(return|refund)(?!.*flag)", name)
        if counts_units or not values.keys() >= {*texts}:
            return None
        # Where no is never written, a blank is a no, even below an order's first line.
        return values if RowKind.COUNTS in map(values.get, texts) else values | {"": RowKind.COUNTS}
    coded = _looked_up(texts, of_system) or _coded(texts)
    entries = _entries((text for text in texts if text not in coded), "kinds")
    if sort in ("", "type") and not _shows_a_status(entries, coded, sort):
        return None
    values = _kinds(entries, **_senses(entries, sort, name, bool(coded))) | coded
    return with_others(values, of_system if len(of_system) <= _FEW_VALUES else {})


def _looked_up(texts: list[str], values: Values) -> Values:
    """Return the kinds of those texts that a system lists. A number may have its name after it."""
    known = {loosely(text): kind for text, kind in values.items()}
    keys = {text: loosely(re.sub(r"^(\d+)\W.*", r"\1", text)) for text in texts}
    return {text: known[key] for text, key in keys.items() if key in known}


def _coded(texts: list[str]) -> Values:
    """Return the kinds by the shipped codes that most of the texts are, whatever their header."""
    codes = (own for signs, part in shipped("sales") if not signs for own in part.columns.values())
    found = max((_looked_up(texts, own.values) for own in codes), key=len)
    return found if 2 * len(found) >= len(texts) else {}


def _shows_a_status(entries: dict[str, str], coded: Values, sort: str) -> bool:
    """Say whether the values show a status, under a header that says nothing or only `Type`.

    A word does that nothing but a kind of document is called, such as `Quote`. `Draft`, `Credit` or
    `Transfer` may as well be a kind of beer or of payment, so they count only beside a sale.
    """
    seen = {*entries.values()}
    if any(entry_of("plain_kinds", " ".join(words(text))) for text in entries):
        return True
    if sort == "type":
        return bool(coded or seen - {"counts", "draft", "moved", "unknown"})
    if coded:
        return not entries and {RowKind.COUNTS, RowKind.MOVED} <= {*coded.values()}
    is_short = all(len(words(text)) <= 3 for text in entries)
    return "sale" in seen and is_short and not seen & {"counts", "ordered", "unknown"}


def _senses(entries: dict[str, str], sort: str, header: str, has_codes: bool) -> dict[str, str]:
    """Return the kinds of those entries that depend on the header, or on the others beside them."""
    seen, is_status = {*entries.values()}, sort in ("status", "progress")
    senses = {"sale": "counts"}
    # An order is a sale, unless its invoice has a row as well.
    if is_status or "sale" not in seen:
        senses["ordered"] = "counts"
    # A purchase is the firm's own beside a sale, but alone it is a customer's.
    if not is_status and (has_codes or seen & {"sale", "ordered"}):
        senses["bought"] = "moved"
    elif is_status or not seen & {"counts", "moved", "unknown"}:
        senses["bought"] = "counts"
    if not is_status and header != "state":
        senses["refunded"] = "return"
    if sort == "progress":
        senses |= dict.fromkeys(("return", "moved", "unknown"), "counts")
    if len(entries) == 1 and not has_codes:
        senses["unknown"] = "counts"
    return senses


# Items, their lots and places, and order lines


def give_item_statuses(draft: Draft, named: tuple[str, ...] | None) -> None:
    """Give values to the statuses, the places, the flags, and any column with a telling value.

    `named` is the columns of `--column status=`, of which `none` leaves only the flags of lines.
    """
    is_denied, of_lines = named == (), draft.file == "open_orders"
    for column in draft.having("status"):
        values, name = states(draft, column), bare(column.name)
        is_plain = entry_of("qualifiers", name) == "status" and name not in _ALSO_OF_ADDRESSES
        are_known = 2 * len(values) >= len(texts_of(column))
        if is_plain or are_known or any(values.values()) or draft[column].values:
            give_values(draft, column, values)
        elif draft[column].means == ("status",) and named is None:
            draft.give([column])
    for column in draft.having("place") if draft.having("initial_stock") and not is_denied else ():
        entries = _entries(texts := texts_of(column, most=10_000), "places")
        if len(texts) <= FEW:
            give_values(draft, column, _kinds(entries, unknown="counts"))
        elif any((marked := _kinds(entries)).values()):
            give_values(draft, column, marked | {OTHERS: RowKind.COUNTS})
    for column in draft.free():
        flag = entry_of("line_flags" if of_lines else "item_flags", bare(column.name))
        values = {}
        if flag and (of_lines or not is_denied):
            values = _flag_values(draft, column, flag)
        elif not (is_denied or named_as(column, Role.NAME) or holds_numbers(column)):
            values = _telling_values(column, of_lines)
        if values and column.name:
            give_values(draft, column, values)


def give_values(draft: Draft, column: Column, values: Values) -> None:
    """Make a column a status. The kinds that it already has stand."""
    own = draft[column].values
    draft.add([column], "status")
    draft.change(column, values=own if OTHERS in own else with_others(own, values))


def states(draft: Draft, column: Column) -> Values:
    """Return the kinds of a status, which is that of an order line, a lot or an item."""
    texts, values = texts_of(column), {}
    if draft.file != "open_orders":
        of_lots = draft.having("lot") or has_hint("of_lots", column.name)
        senses = {"locked": "held", "stopped": "held"} if of_lots else {"locked": "blocked"}
        values = _kinds(_entries(texts, "item_states"), **senses)
    if draft.file == "open_orders" or (draft.having("on_order") and draft.having("order_line")):
        # A line that has partly come counts if the file shows what is left of it.
        is_net = draft.having("received") or any(map(is_outstanding, draft.having("on_order")))
        partly = "counts" if is_net or draft.file != "open_orders" else "unknown"
        values |= _kinds(_entries(texts, "line_states"), partly=partly)
    return values


def _flag_values(draft: Draft, column: Column, flag: str) -> Values:
    """Return the kinds of a column whose header is that of a flag, or none if it is no flag."""
    is_of_a_lot = draft.having("lot") and entry_in("item_states", column.name) == "locked"
    values = _answers(column, "yes_held" if is_of_a_lot else flag)
    if flag == "yes_closed":  # some systems write a letter there, and others a date
        return values | {OTHERS: RowKind.CLOSED}
    if flag.endswith(("blocked", "discontinued")) and not holds_dates(column):
        return states(draft, column) | values
    return values if values.keys() >= {*texts_of(column)} else {}


def _telling_values(column: Column, of_lines: bool) -> Values:
    """Return the kinds of a column of few values, if any plainly bears on the order.

    The type of a document is always a status, so that a saved mapping stops at a new one.
    """
    texts, is_a_type = texts_of(column), has_hint("kind", column.name)
    if len(texts) > FEW and not is_a_type:
        return {}
    section = "plain_line_values" if of_lines else "plain_item_values"
    find = entry_in if is_a_type and of_lines else entry_of
    entries = {text: find(section, " ".join(words(text))) or "unknown" for text in texts[: FEW + 1]}
    entries |= {text: "fee" for text in texts if is_a_type and has_hint("service", text)}
    if is_a_type and of_lines and len(texts) <= FEW and not column.matches(r"\d").any():
        return _kinds(entries, unknown="counts")
    found = _kinds(entries, locked="held" if has_hint("of_lots", column.name) else "blocked")
    return found and found | {OTHERS: RowKind.COUNTS}
