"""Which rows of a log are sales and which are returns, by its columns of status."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import quoted
from newsvendor_cli.read.apply.reader import Kinds, Reader, with_units
from newsvendor_cli.read.cells.table import Column, combinations, combined, described, listed
from newsvendor_cli.read.mapping import Question, RowKind

_NEVER_SOLD = (RowKind.DRAFT, RowKind.FEE, RowKind.TOTAL, RowKind.HELD, RowKind.CLOSED)


@dataclass(frozen=True)
class LogRows:
    """The rows of a log or long table. Those that are `kept` are still in question."""

    keys: Sequence[Column]
    order: Column | None
    moments: Ints
    quantity: Floats
    kept: Mask


def sales_rows(reader: Reader, lines: LogRows) -> Mask:
    """Return the rows that are sales or returns, and give their quantities the sign of that."""
    mapped, quantity, kept = reader.mapped, lines.quantity, lines.kept.copy()
    statuses = {place: mapped.kinds(place) for place in mapped.places("status")}
    returned = np.any([kind == RowKind.RETURN for kind in statuses.values()], axis=0)
    if reader.part.sign == "negative":
        np.subtract(0, quantity, out=quantity, where=np.isfinite(quantity))
        reader.rules.append("Sales are written as negative.")
    plain = kept & np.all([kind == RowKind.COUNTS for kind in statuses.values()], axis=0)
    _check_signs(reader, plain, quantity)
    for place, kind in statuses.items():
        column, refunded = reader.table.columns[place], kind == RowKind.REFUNDED
        reader.tallies += reader.tally(column, lines.kept, quantity, kind)
        undone = kept & (refunded | (kind == RowKind.CANCELLED))
        if undone.any():
            reversal = _reversals(lines, undone, refunded) & ~returned
            undone &= ~(reversal | (returned & refunded))
            returned = returned | reversal
            credits = kept & ~undone & (returned | (quantity < 0))
            undone &= ~_credited(lines, undone & refunded, credits)
        never_sold = np.isin(kind, _NEVER_SOLD) | ((kind == RowKind.MOVED) & ~returned)
        if (out := undone | (kept & never_sold)).any():
            values = listed(column.distinct.take(out).text.to_pylist(), 4)
            reader.skip(out, "row", f"with {values} under {described([column])}", quantity)
            kept &= ~out
    for column in mapped.columns("received"):
        received = kept & np.isnan(quantity) & ~column.blank
        reader.skip(received, "row", f"with only {described([column])}")
        kept &= ~received
    for place, kind in statuses.items():
        _check_known(reader, place, kept, kind, quantity)
    quantity[returned & (quantity > 0) & np.isfinite(quantity)] *= -1
    return kept


def _check_signs(reader: Reader, plain: Mask, quantity: Floats) -> None:
    """Refuse more returns than sales among the rows that no status sets apart."""
    returns, sales = (int(np.count_nonzero(plain & rows)) for rows in (quantity < 0, quantity > 0))
    if returns <= max(2, sales):
        return
    source = reader.table.source
    if reader.part.origin:
        raise reader.part.broken("sign", f"most rows of {source} would be returns. Correct it.")
    choices = [f"{reader.mapped.columns('quantity')[0].name}{sign}0" for sign in "<>"]
    raise Question(
        f"{source} has more negative quantities than positive ones, as a stock ledger does.",
        f"Keep those that are sales with --where {' or --where '.join(map(quoted, choices))}.",
        {f"The sales are {each}": {"where": [each]} for each in choices},
    )


def _check_known(reader: Reader, place: int, kept: Mask, kind: Kinds, quantity: Floats) -> None:
    """Refuse the values that the mapping does not explain, if they hold any units."""
    column, unknown = reader.table.columns[place], kept & (kind == RowKind.UNKNOWN)
    if not (doubtful := [t for t in reader.tally(column, unknown, quantity, kind) if t.units]):
        return
    values = [each.value for each in doubtful]
    if reader.part.origin:
        raise reader.mapped.new_status(place, values)
    sales = column.distinct.take(kept).text.to_pylist()
    raise Question(
        f"{reader.table.source}: cannot tell whether these values of {quoted(column.name)} are "
        f"sales: {with_units(doubtful)}.",
        f"List the values that are with --where {quoted(f'{column.name}=…,…')}, or those that are "
        f"not with --where {quoted(f'{column.name}!={values[0]}')}.",
        {"They are all sales": {"where": [f"{column.name}={','.join(sales)}"]}}
        | {
            f"All but {quoted(v)} are": {"where": [f"{column.name}!={v}"]}
            for v in values[:8]
            if values[1:]
        }
        | {"None of them is": {"where": [f"{column.name}!={v}" for v in values]}},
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
