"""Which rows of a log are sales, by its columns of status, type and cancellation."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.layout.contents import combinations, combined, holds_numbers, with_role
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, Role, entry_in, entry_of, role
from newsvendor_cli.files.layout.summary import SummaryBuilder, described
from newsvendor_cli.files.layout.units import ANSWERS
from newsvendor_cli.files.layout.where import Condition
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import means_blank
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.history import units_text

_MOST_VALUES = 100


class EntryKind(IntEnum):
    PLAIN = 0
    """Says nothing against the sale: `Paid`, `Online`, or a blank."""
    SALE = 1
    RETURN = 2
    """A row of its own, which undoes an earlier sale."""
    REFUNDED = 3
    """A sale that was later undone."""
    CANCELLED = 4
    DRAFT = 5
    MOVED = 6
    """Stock that came, went or was counted without a customer."""
    BOUGHT = 7
    """`Purchase` or `Receipt`: the firm's own beside `Sale`, but otherwise a customer's."""
    ORDERED = 8
    """A sale, unless its invoice has a row as well."""
    FEE = 9
    """A fee or a tax on a sale, which repeats that sale's quantity."""
    UNKNOWN = 10


@dataclass(frozen=True)
class Marks:
    """A column that says what kind of row each is."""

    place: int
    kinds: Ints
    """Of each of its distinct values."""


def find_marks(table: Table, free: Collection[int]) -> tuple[Marks, ...]:
    found = [(i, _sort_of(table, table.columns[i])) for i in free]
    read = [(i, _kinds(table.columns[i], sort)) for i, sort in found if sort]
    return tuple(Marks(i, np.array(kinds)) for i, kinds in read if any(kinds))


def _sort_of(table: Table, column: Column) -> str | None:
    """Return a column's entry among the marks: by its header, or else by values that are plain.

    Beside a column of products, one that has only kinds of movement, both sales and others, is one
    of movements.
    """
    if sort := entry_of("marks", squeezed(column.name)):
        return sort
    if role(column.name) not in (Role.UNKNOWN, Role.GROUP, Role.SOME_CODE, Role.DETAIL):
        return None

    def are_movements(texts: Collection[str]) -> bool:
        return 0 < len(texts) <= _MOST_VALUES and all(map(_is_usual_movement, texts))

    if not are_movements(set(column.sample)):
        return None
    texts = [text for text in column.distinct.text.to_pylist() if text]
    kinds = {_kind(text, "movement") for text in texts[:_MOST_VALUES]}
    has_products = any(role(each.name) in PRODUCT_ROLES for each in table.columns)
    is_mixed = EntryKind.SALE in kinds and kinds & {EntryKind.MOVED, EntryKind.BOUGHT}
    return "movement" if is_mixed and has_products and are_movements(texts) else None


def _is_usual_movement(text: str) -> bool:
    if text[0].isdigit():
        return entry_of("usual_movements", text) is not None
    return _kind(text, "type") not in (EntryKind.PLAIN, EntryKind.UNKNOWN)


def _kinds(column: Column, sort: str) -> list[EntryKind]:
    """None at all where the column turns out to be about something else."""
    texts = column.distinct.text.to_pylist()
    if sort == "cancelled_at":
        unset = [means_blank(t) or squeezed(t).strip("0") in ("", "false") for t in texts]
        return (
            [EntryKind.PLAIN if no else EntryKind.CANCELLED for no in unset] if any(unset) else []
        )
    if len(texts) > _MOST_VALUES:
        return []
    if sort in ("cancelled", "returned"):
        return _flags(
            column, texts, EntryKind.RETURN if sort == "returned" else EntryKind.CANCELLED
        )
    if sort == "charge":
        goods = [entry_in("charges", text) is not None for text in texts]
        plain = [is_goods or not text for is_goods, text in zip(goods, texts, strict=True)]
        return [EntryKind.PLAIN if each else EntryKind.FEE for each in plain] if any(goods) else []
    if sort in ("source", "destination"):
        # Odoo moves stock between locations, one of which stands for the customers.
        theirs = [bool(re.search(r"(?i)(^|/)customers?$", text)) for text in texts]
        kinds = (
            [EntryKind.RETURN, EntryKind.PLAIN]
            if sort == "source"
            else [EntryKind.SALE, EntryKind.MOVED]
        )
        return [kinds[not each] for each in theirs] if any(theirs) else []
    kinds = [_kind(text, sort) for text in texts]
    if {"sale", "sent"} <= {*texts}:
        kinds[texts.index("sent")] = EntryKind.DRAFT  # Odoo's word for a quotation that went out
    seen = set(kinds)
    if sort == "progress":
        return [
            k if k in (EntryKind.REFUNDED, EntryKind.CANCELLED) else EntryKind.PLAIN for k in kinds
        ]
    if sort == "type" and not seen - {
        EntryKind.PLAIN,
        EntryKind.DRAFT,
        EntryKind.MOVED,
        EntryKind.UNKNOWN,
    }:
        return []
    twice = sort != "status" and EntryKind.SALE in seen
    meant = {EntryKind.ORDERED: EntryKind.UNKNOWN if twice else EntryKind.SALE}
    if sort != "status" and seen & {EntryKind.SALE, EntryKind.ORDERED}:
        meant[EntryKind.BOUGHT] = EntryKind.MOVED
    else:
        rivals = {kind for kind, text in zip(kinds, texts, strict=True) if text}
        alone = sort == "status" or not rivals & {
            EntryKind.PLAIN,
            EntryKind.MOVED,
            EntryKind.UNKNOWN,
        }
        meant[EntryKind.BOUGHT] = EntryKind.PLAIN if alone else EntryKind.UNKNOWN
    if sort != "status" and squeezed(column.name) != "state":
        meant[EntryKind.REFUNDED] = EntryKind.RETURN
    if len(texts) == 1:
        meant[EntryKind.UNKNOWN] = EntryKind.PLAIN
    return [meant.get(kind, kind) for kind in kinds]


def _kind(text: str, sort: str) -> EntryKind:
    if means_blank(text):
        return EntryKind.PLAIN
    found = entry_of("movements", re.split(r"\W", text)[0]) if sort == "movement" else None
    return EntryKind[(found or entry_in("kinds", text) or "UNKNOWN").removesuffix("_FIRST")]


def _flags(column: Column, texts: list[str], kind: EntryKind) -> list[EntryKind]:
    """Numbers under `Returned` count units, and say nothing of the row."""
    name = squeezed(column.name)
    if holds_numbers(column) and name.startswith(("return", "refund")) and "flag" not in name:
        return []
    answers = ANSWERS | {"1": True, "10": True, "0": False, "00": False, "": False, name: True}
    said = [False if means_blank(text) else answers.get(squeezed(text)) for text in texts]
    return (
        [] if None in said or "10" in texts else [kind if yes else EntryKind.PLAIN for yes in said]
    )


@dataclass(frozen=True)
class LogRows:
    """The rows of a log or long table that are still in question."""

    table: Table
    keys: Sequence[Column]
    order: Column | None
    moments: Ints
    quantity: Floats
    units_name: str
    kept: Mask


def sales_rows(
    lines: LogRows, marks: Sequence[Marks], where: Sequence[Condition], summary: SummaryBuilder
) -> Mask:
    """The rows that are sales or returns. Their quantities are given the sign that says which."""
    table, quantity, kept = lines.table, lines.quantity, lines.kept.copy()
    read = [(table.columns[each.place].distinct, _heeded(each, where)) for each in marks]
    kinds = [of_values[column.codes] for column, of_values in read]
    returned = np.any([kind == EntryKind.RETURN for kind in kinds], axis=0)
    plain = kept & np.all([kind <= EntryKind.SALE for kind in kinds], axis=0)
    if np.count_nonzero(plain & (quantity < 0)) > np.count_nonzero(plain & (quantity > 0)):
        _turn_signs(lines, plain, any((kind == EntryKind.SALE).any() for kind in kinds), summary)
    for (column, _), kind in zip(read, kinds, strict=True):
        undone = kept & ((kind == EntryKind.REFUNDED) | (kind == EntryKind.CANCELLED))
        if undone.any():
            reversal = _reversals(lines, undone, kind == EntryKind.REFUNDED) & ~returned
            undone &= ~(reversal | (returned & (kind == EntryKind.REFUNDED)))
            returned = returned | reversal
            credits = kept & ~undone & (returned | (quantity < 0))
            undone &= ~_credited(lines, undone & (kind == EntryKind.REFUNDED), credits)
        never_sold = np.isin(kind, (EntryKind.DRAFT, EntryKind.FEE)) | (
            (kind == EntryKind.MOVED) & ~returned
        )
        out = undone | (kept & never_sold)
        if out.any():
            values = listed(column.take(out).text.to_pylist(), 4)
            summary.skip(out, "row", f"with {values} under {described([column])}", quantity)
            kept &= ~out
    for place in with_role(table, range(len(table.columns)), Role.RECEIVED):
        received = kept & np.isnan(quantity) & ~table.columns[place].blank
        summary.skip(received, "row", f"with only {described([table.columns[place]])}")
        kept &= ~received
    for (column, of_values), kind in zip(read, kinds, strict=True):
        _ask(table, column, of_values, kept & (kind == EntryKind.UNKNOWN), quantity)
    quantity[returned & (quantity > 0) & np.isfinite(quantity)] *= -1
    return kept


def _heeded(marks: Marks, where: Sequence[Condition]) -> Ints:
    """A user who filters a column vouches for its other values, and for any that are named."""
    kinds = marks.kinds
    for condition in where:
        if condition.place == marks.place:
            chosen = (
                kinds > EntryKind.RETURN if condition.names_values else kinds == EntryKind.UNKNOWN
            )
            kinds = np.where(chosen, EntryKind.SALE, kinds)
    return kinds


def _turn_signs(lines: LogRows, plain: Mask, named: bool, summary: SummaryBuilder) -> None:
    """A stock ledger writes what goes out as negative."""
    quantity = lines.quantity
    positive = plain & (quantity > 0) & np.isfinite(quantity)
    if named or not positive.any():
        quantity[np.isfinite(quantity)] *= -1
        quantity += 0
        summary.rules.append("Sales are written as negative.")
    elif np.count_nonzero(plain & (quantity < 0)) > 2:
        out, sold = (quoted(f"{lines.units_name}{sign}0") for sign in "<>")
        raise InputError(
            f"{lines.table.source} has more negative quantities than positive ones, as a stock "
            f"ledger does. Keep those that are sales with --where {out} or --where {sold}."
        )


def _reversals(lines: LogRows, undone: Mask, refunded: Mask) -> Mask:
    """The undone rows that take back a sale which has a row of its own."""
    quantity, item = lines.quantity, combinations(lines.keys)
    sized = combined([item, np.unique(np.abs(quantity), return_inverse=True)[1]])
    reversal = undone & (quantity < 0) & ~np.isin(sized, sized[undone & (quantity > 0)])
    if lines.order is not None and refunded.any():
        line = combined([item, lines.order.distinct.codes])
        sold, first = lines.kept & ~undone & ~lines.order.blank, np.full(len(line), np.inf)
        np.minimum.at(first, line[sold], lines.moments[sold])
        reversal |= undone & refunded & (lines.moments > first[line])
    return reversal


def _credited(lines: LogRows, refunded: Mask, credits: Mask) -> Mask:
    """Return the refunded sales that one of the `credits`, of the same item and size, undoes.

    They stay, so that the credit cancels them and no other sale. A credit serves one earlier sale.
    """
    credited = np.zeros(len(refunded), dtype=bool)
    refunded = refunded & (lines.quantity > 0)
    if not refunded.any() or not credits.any():
        return credited
    rows = np.flatnonzero(refunded | credits)
    rows = rows[np.lexsort((credits[rows], lines.moments[rows]))]
    items = combinations([key.take(rows) for key in lines.keys])
    waiting: dict[tuple[int, float], list[int]] = defaultdict(list)
    for row, item in zip(rows.tolist(), items.tolist(), strict=True):
        sales = waiting[item, abs(lines.quantity[row])]
        if refunded[row]:
            sales.append(row)
        elif sales:
            credited[sales.pop()] = True
    return credited


def _ask(table: Table, column: Column, kinds: Ints, unknown: Mask, quantity: Floats) -> None:
    units = np.bincount(
        column.codes[unknown], np.abs(np.nan_to_num(quantity[unknown], posinf=0)), len(kinds)
    )
    if not units.any():
        return
    texts = column.text.to_pylist()
    doubtful = [place for place in np.argsort(-units, kind="stable") if units[place]]
    values = ", ".join(f"{quoted(texts[i], 40)} ({units_text(units[i])})" for i in doubtful[:12])
    raise InputError(
        f"{table.source}: cannot tell whether these values of {quoted(column.name)} are sales: "
        f"{values}{', …' * (len(doubtful) > 12)}. List the values that are with --where "
        f"{quoted(f'{column.name}=…,…')}, or those that are not with --where "
        f"{quoted(f'{column.name}!={texts[doubtful[0]]}')}."
    )
