"""A transaction log or a long table as sales: which rows count, and what is added up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.read.apply.keys import ONLY_ITEM, Lookup, check_codes, nameless, one_item
from newsvendor_cli.read.apply.measures import measure_name
from newsvendor_cli.read.apply.reader import Reader, with_units
from newsvendor_cli.read.apply.reports import dated_totals, key_at
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS, shares_with_stock, stock_outs
from newsvendor_cli.read.apply.time import find_span, row_dates, short_last_day
from newsvendor_cli.read.apply.where import Condition
from newsvendor_cli.read.cells.numbers import BAD, number, numbers
from newsvendor_cli.read.cells.table import (
    Column,
    combinations,
    combined,
    described,
    firsts,
    listed,
)
from newsvendor_cli.read.mapping import Question, RowKind
from newsvendor_cli.sales.history import Sales
from newsvendor_cli.sales.returns import cancellations
from newsvendor_cli.sales.shapes import LongSales, SaleRows

_FEW_VALUES = 12
_MOST_SHOWN = 3

_NEVER_SOLD = (RowKind.DRAFT, RowKind.FEE, RowKind.TOTAL, RowKind.HELD, RowKind.CLOSED)


def read_long(reader: Reader, where: Sequence[Condition] = ()) -> tuple[Sales, Lookup]:
    """Return the sales, and what each row is about. Rows that fail `where` show only the dates."""
    table, part, faults = reader.table, reader.part, reader.faults
    key, units = reader.key(), next(iter(reader.having("quantity")), None)
    keys = [*key.values()] or [one_item(len(table), part.label or ONLY_ITEM)]
    unwanted = ~np.all([condition.met for condition in where], axis=0)
    when = row_dates(reader, [*key.values()], None if units is None else units.blank, unwanted)
    moments = when.dates.moments

    # Which rows are sales or returns, and of how many units.
    quantity = np.ones(len(table)) if units is None else reader.quantities([units])[0][units.codes]
    sold = np.abs(quantity) > 0
    for condition in where:
        reader.used.add(table.columns[condition.place])
        reader.skip(~condition.met, "row", f"under --where {quoted(condition.text)}", quantity)
    totals, warnings = dated_totals(keys, moments, np.where(when.wanted, quantity, 0))
    reader.warnings += [*warnings, *reader.new_columns()]
    kept = when.wanted & reader.skip_totals(totals & when.wanted, "row", keys)
    kept &= reader.exclude(keys, "row", quantity)
    kept = _sales_rows(reader, keys, moments, quantity, kept)
    _warn_of_free_units(reader, kept, quantity)

    # Which of them cannot be read.
    products = [key[column] for column in reader.having("item")] or keys
    kept &= reader.skip(kept & ~sold & nameless(products), "row", "with no item and no units")
    check_codes(products, kept, faults)
    _check_units(reader, keys, kept & sold)
    out, out_at = stock_outs(reader, kept, quantity)
    placed = kept & ~faults.rows
    if units is not None:
        faults.add(units, kept & (quantity == BAD), "is not a number")
    reader.warnings += faults.settle(reader.options.skip_bad_rows)
    reader.require(kept := kept & reader.skip(faults.rows, "bad row"))

    # Rows that are left out still show that the shop was open.
    own, planned = find_span(reader, when, sold)
    if when.dates.timed and not when.after.any():
        reader.warnings += short_last_day(moments[when.sound])
    # A log loses one sale with a bad row; a table loses a whole period, which is not a zero.
    if part.shape == "long" or own.calendar.unit != "day" or np.count_nonzero(quantity == 0) > 1:
        kept = placed
    some = slice(None) if kept.all() else kept
    items = reader.items(keys if kept.all() else [each.take(kept) for each in keys], planned)
    period = own.period_of(when.dates.days[some]).astype(np.int32)
    out, out_at = None if out is None else out[some], None if out_at is None else out_at[some]
    rows = SaleRows(items.item, period, quantity[some], out, out_at)
    reader.settle_blanks(rows.quantity)
    for column in reader.having("days_out")[:1] if out_at is None and own.calendar.dated else ():
        days, lengths = numbers(column, part.decimal, dash=0)[some], np.diff(own.edges)[period]
        rows = rows._replace(sold_out_at=shares_with_stock(days, lengths, rows.quantity))
    _show_added_up(reader, rows, kept, quantity)

    said = [
        f"item {described(keys)}" if key else "one item",
        f"{'date' if own.calendar.dated else 'period'} {described([when.column])}",
        "each row is one unit" if units is None else f"quantity {described([units])}",
        *(f"stock-outs from {described([column])}" for column in reader.having(*STOCK_OUTS)),
    ]
    is_log = part.shape == "log"
    summary = reader.summary("a transaction log" if is_log else "a long table", said)
    singly = is_log and (units is None or when.dates.timed or bool(reader.places("order")))
    sales = LongSales(
        items.frame, own, planned, summary, rows, moments[some], is_log, singly, part.missing_rows
    )
    named = dict(zip(items.frame.columns, key.values(), strict=False))
    about = kept | (when.after & ~unwanted)
    lookup = Lookup(table, named, about, sales.keys, part.ignore_case, when.after, moments)
    return sales, replace(lookup, sold=sold, units=quantity)


def _show_added_up(reader: Reader, rows: SaleRows, kept: Mask, quantity: Floats) -> None:
    """Give the units under each value of an unused column in which an item's summed rows differ.

    It may be a kind of document, a place or a year.
    """
    shown, explained = [], {*reader.used, *reader.having("order", "price", "name")}
    if columns := [c for c in reader.table.columns if c not in explained and _has_few_labels(c)]:
        alike = firsts(combined([rows.item, rows.period]))
    for column in columns:
        if ((codes := column.distinct.codes[kept]) != codes[alike]).any():
            reader.tallies += (tallies := reader.tally(column, kept, quantity))
            shown.append(f"Added up across {described([column])}: {with_units(tallies)}.")
    reader.rules += shown[:_MOST_SHOWN]


def _has_few_labels(column: Column) -> bool:
    """Say whether a column has a few recurring values, none of them money or a fraction."""
    texts = set(column.sample)
    if len(texts) > _FEW_VALUES or any(number(text) and not text.isdecimal() for text in texts):
        return False
    return 1 < len(column.distinct.values) <= min(_FEW_VALUES, len(column) / 2)


def _check_units(reader: Reader, keys: Sequence[Column], rows: Mask) -> None:
    """Refuse to add boxes to pieces, or under `add_up` warn of it."""
    table = reader.table
    for column in reader.having("unit"):
        unit, stated = column.rewritten(measure_name), rows & ~column.blank
        if len(unit.texts(stated)) < 2:
            continue
        first = firsts(combinations(keys), stated)
        for row in np.flatnonzero(stated & unit.differs(first))[:1]:
            pair = [f"{quoted(column.cell(i))} in row {table.rows[i]}" for i in (first[row], row)]
            text = f"{table.source} counts {key_at(keys, row)} in {', and in '.join(pair)}."
            if not reader.part.add_up:
                only, apart = column.cell(first[row]), [each.name for each in (*keys, column)]
                answers = {f"only {quoted(only)} counts": {"where": [f"{column.name}={only}"]}}
                answers["each is planned apart"] = {"item_column": apart}
                raise Question(f"{text} Name a --quantity-column in one unit.", answers)
            reader.warnings.append(f"{text} They are added up as they stand.")


def _warn_of_free_units(reader: Reader, kept: Mask, quantity: Floats) -> None:
    """Warn if some units have a price of 0, as samples and write-offs do."""
    for column in reader.having("price")[:1]:
        prices = numbers(column, reader.part.decimal or ".")
        sold = kept & (quantity > 0) & np.isfinite(quantity)
        if (free := sold & (prices == 0)).any() and (sold & (prices > 0)).any():
            condition = f"{column.name}{'!=' if column.blank[sold].any() else '>'}0"
            reader.warnings.append(
                f"{reader.table.source} has {counted(quantity[free].sum(), 'unit')} at a price "
                f"of 0, in {counted(int(free.sum()), 'row')}. They count as sales; --where "
                f"{quoted(condition)} leaves them out."
            )


def _sales_rows(
    reader: Reader, keys: Sequence[Column], moments: Ints, quantity: Floats, rows: Mask
) -> Mask:
    """Return those of the rows that are sales or returns, and give their quantities that sign."""
    statuses, kept = reader.statuses, rows.copy()
    returned = np.any([kind == RowKind.RETURN for kind in statuses.values()], axis=0)
    if reader.part.sign == "negative":
        np.subtract(0, quantity, out=quantity, where=np.isfinite(quantity))
        reader.rules.append("Sales are written as negative.")
    _check_signs(reader, kept & ~np.any([*statuses.values()], axis=0), quantity)
    for column, kind in statuses.items():
        reader.tallies += reader.tally(column, rows, quantity)
        refunded = kind == RowKind.REFUNDED
        if (undone := kept & (refunded | (kind == RowKind.CANCELLED))).any():
            # A cancelled or refunded row is left out, unless it takes back a sale that has a row
            # of its own: it is negative with no positive twin, or it follows its order's sale.
            item = combinations(keys)
            sized = combined([item, np.unique(np.abs(quantity), return_inverse=True)[1]])
            back = (quantity < 0) & ~np.isin(sized, sized[undone & (quantity > 0)])
            for order in reader.having("order") if refunded.any() else ():
                line, sold = combined([item, order.distinct.codes]), rows & ~undone & ~order.blank
                np.minimum.at(first := np.full(len(line), np.inf), line[sold], moments[sold])
                back |= refunded & (moments > first[line])
            back &= undone & ~returned
            undone &= ~(back | (returned & refunded))
            returned = returned | back
            # A refunded sale stays if a credit of its size follows, which then cancels no other.
            credits = kept & ~undone & (returned | (quantity < 0))
            signs = 1.0 * (undone & refunded & (quantity > 0)) - credits
            undone[cancellations(sized, moments, signs).of] = False
        out = undone | (kept & (np.isin(kind, _NEVER_SOLD) | ((kind == RowKind.MOVED) & ~returned)))
        why = f"with {listed(column.texts(out), 4)} under {described([column])}"
        kept &= reader.skip(out, "row", why, quantity)
    for column in reader.having("received"):
        received = kept & np.isnan(quantity) & ~column.blank
        kept &= reader.skip(received, "row", f"with only {described([column])}")
    for column in statuses:
        _check_known(reader, column, kept, quantity)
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
    name, signs = reader.having("quantity")[0].name, {"negative": "<", "positive": ">"}
    raise Question(
        f"{source} has more negative quantities than positive ones, as a stock ledger does.",
        {f"sales are {each}": {"where": [f"{name}{signs[each]}0"]} for each in signs},
    )


def _check_known(reader: Reader, column: Column, kept: Mask, quantity: Floats) -> None:
    """Refuse the values that the mapping does not explain, if they hold any units."""
    unknown = kept & (reader.statuses[column] == RowKind.UNKNOWN)
    if not (doubtful := [each for each in reader.tally(column, unknown, quantity) if each.units]):
        return
    values = [each.value for each in doubtful]
    if reader.part.origin:
        raise reader.new_status(column, values)
    others = {value: f"{column.name}!={value}" for value in values}
    raise Question(
        f"{reader.table.source}: cannot tell whether these values of {quoted(column.name)} are "
        f"sales: {with_units(doubtful)}.",
        {"they all are": {"where": [f"{column.name}={','.join(column.texts(kept))}"]}}
        | {f"all but {quoted(v)} are": {"where": [others[v]]} for v in values[:8] if values[1:]}
        | {"none is": {"where": [*others.values()]}},
    )
