"""A transaction log or a long table as sales: which rows count, and what is added up."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.read.apply.keys import (
    ONLY_ITEM,
    KeyedRows,
    case_warning,
    check_codes,
    nameless,
    one_item,
    read_keys,
)
from newsvendor_cli.read.apply.reader import Kinds, Reader, with_units
from newsvendor_cli.read.apply.reports import dated_totals
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS, shares_with_stock, stock_outs
from newsvendor_cli.read.apply.time import (
    check_cells,
    date_outliers,
    find_span,
    row_dates,
    short_last_day,
)
from newsvendor_cli.read.apply.where import Condition
from newsvendor_cli.read.cells.numbers import BAD, number, numbers
from newsvendor_cli.read.cells.table import (
    Column,
    combinations,
    combined,
    described,
    first_rows,
    listed,
)
from newsvendor_cli.read.mapping import Question, RowKind
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import units_text
from newsvendor_cli.sales.long import LongSales, SaleRows
from newsvendor_cli.sales.timeline import DAY, Timeline

_EACH = re.compile("ea|each|pcs?|pce|pieces?|units?|u|un|uds?|st|stk|stuck|nos?|items?")
_FEW_VALUES = 12
_MOST_SHOWN = 3

_NEVER_SOLD = (RowKind.DRAFT, RowKind.FEE, RowKind.TOTAL, RowKind.HELD, RowKind.CLOSED)


def read_long(reader: Reader, where: Sequence[Condition] = ()) -> tuple[LongSales, KeyedRows]:
    """Return the sales, and what each row is about. Rows that fail `where` show only the dates."""
    mapped, table, part, faults = reader.mapped, reader.table, reader.part, reader.faults
    key = reader.key()
    units, order = (next(iter(mapped.columns(each)), None) for each in ("quantity", "order"))
    blank = None if units is None else units.blank
    unwanted = ~np.all([condition.met for condition in where], axis=0)
    when = row_dates(reader, [*key.values()], blank, unwanted)
    misdated = faults.rows.copy()
    if where:
        misdated |= unwanted & date_outliers(reader, when.dates, when.dates.known)
    keys = [*key.values()] or [one_item(len(table), part.label or ONLY_ITEM)]

    # Which rows are sales or returns, and of how many units.
    quantity = np.ones(len(table)) if units is None else reader.quantities([units])[0][units.codes]
    sold = np.abs(quantity) > 0
    for condition in where:
        reader.used.add(condition.place)
        reader.skip(~condition.met, "row", f"under --where {quoted(condition.text)}", quantity)
    totals, warnings = dated_totals(keys, when.dates.moments, np.where(when.wanted, quantity, 0))
    reader.skip_totals(totals & when.wanted, "row", keys)
    reader.warnings += [*warnings, *mapped.new_columns()]
    kept = when.wanted & ~totals & ~reader.exclude(keys, "row", quantity)
    kept = sales_rows(reader, LogRows(keys, order, when.dates.moments, quantity, kept))
    _warn_of_free_units(reader, kept, quantity)

    # Which of them cannot be read.
    products = [key[place] for place in mapped.places("item")] or keys
    idle = kept & ~sold & nameless(products)
    reader.skip(idle, "row", "with no item and no units")
    kept &= ~idle
    check_codes(products, kept, faults)
    _check_units(reader, keys, kept & sold)
    out, out_at = stock_outs(reader, kept, quantity)
    unreadable = kept & (quantity == BAD)
    placed = kept & ~faults.rows
    if units is not None:
        faults.add(units, unreadable, "is not a number")
    reader.warnings += faults.settle(reader.options.skip_bad_rows)
    reader.skip(faults.rows, "bad row")
    reader.require(placed & ~unreadable)

    # Rows that are left out still show that the shop was open.
    dated = when.dates.known & ~misdated
    dates, after = when.dates.take(dated), when.after[dated]
    span = find_span(reader, dates, after, sold[dated])
    if dates.timed and not after.any():
        reader.warnings += short_last_day(dates.moments)

    # A log loses one sale with a bad row; a table loses a whole period, which is not a zero.
    is_table = part.shape == "long" or span.own.calendar.unit != "day"
    kept = placed if is_table or np.count_nonzero(quantity == 0) > 1 else placed & ~unreadable
    some = slice(None) if kept.all() else kept
    items = read_keys(keys if kept.all() else [each.take(kept) for each in keys], part.ignore_case)
    check_cells(len(items.frame), span.timeline, table.source)
    reader.warnings += case_warning(items.frame)
    rows = SaleRows(
        items.item,
        when.dates.moments[some],
        _with_blanks(reader, quantity[some]),
        None if out is None else out[some],
        None if out_at is None else out_at[some],
    )
    for days_out in mapped.columns("days_out")[:1] if out_at is None else ():
        lengths = np.diff(span.own.edges)[span.own.period_of(rows.moment // DAY)]
        days = numbers(days_out, part.decimal, dash=0)[some]
        if span.own.calendar.dated:
            rows = replace(rows, sold_out_at=shares_with_stock(days, lengths, rows.quantity))
    _show_added_up(reader, rows, kept, quantity, span.own)

    said = [
        f"item {described(keys)}" if key else "one item",
        f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}",
        "each row is one unit" if units is None else f"quantity {described([units])}",
        *(f"stock-outs from {described([column])}" for column in mapped.columns(*STOCK_OUTS)),
    ]
    is_log = part.shape == "log"
    sales = LongSales(
        keys=items.frame,
        rows=rows,
        own=span.own,
        timeline=span.timeline,
        is_log=is_log,
        of_transactions=is_log and (units is None or dates.timed or order is not None),
        missing_rows=part.missing_rows,
        summary=reader.summary(said),
    )
    named = dict(zip(items.frame.columns, key.values(), strict=False))
    about = kept | (when.after & ~unwanted)
    return sales, KeyedRows(table, named, about, when.after, when.dates.moments, sold, quantity)


def _with_blanks(reader: Reader, quantity: Floats) -> Floats:
    blank = np.isnan(quantity)
    reader.note_blanks(int(np.count_nonzero(blank)))
    quantity[blank] = 0 if reader.part.blank == "zero" else np.nan
    quantity[quantity == BAD] = np.nan
    return quantity


def _show_added_up(
    reader: Reader, rows: SaleRows, kept: Mask, quantity: Floats, own: Timeline
) -> None:
    """Give the units under each value of an unused column in which an item's summed rows differ.

    It may be a kind of document, a place or a year.
    """
    shown, alike = 0, None
    explained = {*reader.used, *reader.mapped.places("order", "price", "name")}
    for place, column in enumerate(reader.table.columns):
        if place in explained or not has_few_labels(column):
            continue
        if alike is None:
            cell = rows.item.astype(np.int64) * own.periods + own.period_of(rows.moment // DAY)
            group = combined([cell])
            alike = first_rows(group)[group]
        codes = column.distinct.codes[kept]
        if (codes != codes[alike]).any():
            tallies = reader.tally(column, kept, quantity, None)
            reader.tallies += tallies
            if (shown := shown + 1) <= _MOST_SHOWN:
                reader.rules.append(
                    f"Added up across {described([column])}: {with_units(tallies)}."
                )


def has_few_labels(column: Column) -> bool:
    """Say whether a column has a few recurring values, none of them money or a fraction."""
    texts = set(column.sample)
    if not 0 < len(texts) <= _FEW_VALUES:
        return False
    if any(number(text) and not text.isdecimal() for text in texts):
        return False
    return 1 < len(column.distinct.values) <= min(_FEW_VALUES, len(column) / 2)


def measure_names(column: Column) -> np.ndarray:
    """Return each of a column's values as a unit of measure, so that `pcs` and `EA` are alike."""
    texts = [squeezed(text) for text in column.text.to_pylist()]
    return np.array(
        ["each" if _EACH.fullmatch(t) else re.sub("(?<=..)e?s$|e$", "", t) for t in texts]
    )


def _check_units(reader: Reader, keys: Sequence[Column], rows: Mask) -> None:
    """Refuse to add boxes to pieces, or under `add_up` warn of it."""
    table = reader.table
    for column in reader.mapped.columns("unit"):
        unit = np.unique(measure_names(column), return_inverse=True)[1][column.codes]
        stated = np.flatnonzero(rows & ~column.blank)
        if not len(stated) or not np.ptp(unit[stated]):
            continue
        item = combinations([key.take(stated) for key in keys])
        first = stated[first_rows(item)][item]
        if not (mixed := unit[stated] != unit[first]).any():
            continue
        one, other = first[mixed.argmax()], stated[mixed.argmax()]
        text = (
            f"{table.source} counts {quoted(' / '.join(key.cell(one) for key in keys))} in "
            f"{quoted(column.cell(one))} in row {table.rows[one]}, and in "
            f"{quoted(column.cell(other))} in row {table.rows[other]}."
        )
        if not reader.part.add_up:
            only = f"{column.name}={column.cell(one)}"
            apart = [each.name for each in (*keys, column)]
            raise Question(
                text,
                f"Name a column in one unit with --quantity-column, keep one unit with --where "
                f"{quoted(only)}, or plan each apart by adding {quoted(column.name)} to the key "
                "with --item-column.",
                {f"Keep {only}": {"where": [only]}, "Plan each apart": {"item_column": apart}},
            )
        reader.warnings.append(f"{text} They are added up as they stand.")


def _warn_of_free_units(reader: Reader, kept: Mask, quantity: Floats) -> None:
    """Warn if some units have a price of 0, as samples and write-offs do."""
    for column in reader.mapped.columns("price")[:1]:
        prices = numbers(column, reader.part.decimal or ".")
        sold = kept & (quantity > 0) & np.isfinite(quantity)
        if (free := sold & (prices == 0)).any() and (sold & (prices > 0)).any():
            condition = f"{column.name}{'!=' if column.blank[sold].any() else '>'}0"
            reader.warnings.append(
                f"{reader.table.source} has {units_text(quantity[free].sum())} at a price of 0, in "
                f"{counted(int(free.sum()), 'row')}. They count as sales; --where "
                f"{quoted(condition)} leaves them out."
            )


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
