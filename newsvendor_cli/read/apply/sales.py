"""A table of sales in any shape, read by its part: which rows count, and what is added up."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.read.apply.keys import ONLY_ITEM, Lookup, check_codes, nameless, one_item
from newsvendor_cli.read.apply.measures import measure_name
from newsvendor_cli.read.apply.reader import FEW, Reader, filtered, units_under, with_units
from newsvendor_cli.read.apply.reports import dated_totals, group_headings, plain_rows, wide_totals
from newsvendor_cli.read.apply.stock_outs import shares_with_stock, sold_out, stock_outs
from newsvendor_cli.read.apply.time import (
    find_span,
    fiscal_years,
    header_dates,
    periods_across,
    row_dates,
)
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import spelled
from newsvendor_cli.read.cells.groups import (
    above,
    all_blank,
    combinations,
    combined,
    first_repeat,
    firsts,
)
from newsvendor_cli.read.cells.numbers import BAD, number, numbers
from newsvendor_cli.read.cells.table import Column, described, from_cells, key_at, listed
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, ReadOptions, RowKind, new_part
from newsvendor_cli.read.meanings import DATE_PARTS, KEY, MEANINGS, STOCK_OUTS
from newsvendor_cli.sales.history import LongSales, SaleRows, Sales, WideSales
from newsvendor_cli.sales.returns import cancellations
from newsvendor_cli.sales.timeline import Timeline

_OF_TABLES = {
    "wide": (*KEY, "name", "year", "other_date"),
    "dates-down": (*DATE_PARTS, "time", "other_date", "quantity"),
}
_SINGLE = (*DATE_PARTS, "time", "order", "sold_out_at")
_MOST_SHOWN = 3
_NEVER_SOLD = (RowKind.DRAFT, RowKind.FEE, RowKind.TOTAL, RowKind.HELD, RowKind.CLOSED)
_CYCLES = {4: "quarter", 12: "month", 52: "week"}


def apply(mapped: Mapped, options: ReadOptions) -> tuple[Sales, Lookup]:
    """Read a table as its part says. Whatever the part does not explain is refused."""
    _check(mapped)
    if mapped.part.shape in ("log", "long"):
        return _read_long(plain_rows(mapped, options.value_columns), options)
    reader = Reader(filtered(mapped)[0], options)
    if mapped.part.shape == "dates-down":
        return _read_dates_down(reader)
    if not mapped.having("year"):
        return _read_wide(reader)
    sales, _ = _read_long(_unpivoted(reader), replace(options, has_drivers=False))
    keys = dict(zip(sales.keys, reader.having(*KEY), strict=False))
    return sales, Lookup(reader.table, keys, np.ones(len(reader.table), dtype=bool), sales.keys)


def _check(mapped: Mapped) -> None:
    """Refuse a part that says what cannot be done, as one that was edited may."""
    part = mapped.part
    if part.shape is None:
        raise part.broken("shape", "it is missing. Give one of: log, long, wide, dates-down.")
    part.check(_OF_TABLES.get(part.shape, MEANINGS))
    for meaning in (*_SINGLE, *["quantity"] * (part.shape != "dates-down")):
        if len(columns := mapped.having(meaning)) > 1:
            names = listed([column.name for column in columns])
            raise part.broken("columns", f"{names} all mean {meaning}. Make all but one unused.")
    for name, own in part.columns.items():
        if own.values and "status" not in own.means:
            raise part.broken(f"columns: {name}", "only a status has values. Give it that meaning.")


# A transaction log or a long table


def _read_long(mapped: Mapped, options: ReadOptions) -> tuple[Sales, Lookup]:
    """Return the sales, and what each row is about."""
    # Rows that fail --where still show that the shop was open, unless it is for their date.
    mapped, where = filtered(mapped, *DATE_PARTS, "other_date")
    reader = Reader(mapped, options)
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

    reader.uses += ["each row is one unit" if units is None else f"quantity {described([units])}"]
    reader.uses += [f"stock-outs from {described([each])}" for each in reader.having(*STOCK_OUTS)]
    is_log = part.shape == "log"
    summary = reader.summary("a transaction log" if is_log else "a long table")
    singly = is_log and (units is None or when.dates.timed or bool(reader.having("order")))
    sales = LongSales(
        items.frame, own, planned, summary, rows, moments[some], is_log, singly, part.missing_rows
    )
    named = dict(zip(items.frame.columns, key.values(), strict=False))
    about = kept | (when.after & ~unwanted)
    lookup = Lookup(table, named, about, sales.keys, later=when.after, moments=moments)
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
            sums = units_under(column, kept, np.abs(quantity))
            shown.append(f"Added up across {described([column])}: {with_units(sums)}.")
    reader.rules += shown[:_MOST_SHOWN]


def _has_few_labels(column: Column) -> bool:
    """Say whether a column has a few recurring values, none of them money or a fraction."""
    texts = set(column.sample)
    if len(texts) > FEW or any(number(text) and not text.isdecimal() for text in texts):
        return False
    return 1 < len(column.distinct.values) <= min(FEW, len(column) / 2)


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
            text = f"it counts {key_at(keys, row)} in {', and in '.join(pair)}."
            if not reader.part.add_up:
                only, apart = column.cell(first[row]), [each.name for each in (*keys, column)]
                answers = {f"only {quoted(only)} counts": {"where": [f"{column.name}={only}"]}}
                answers["each is planned apart"] = {"item_column": apart}
                raise reader.ask(f"{text} Name a --quantity-column in one unit.", answers)
            reader.warnings.append(f"{table.source}: {text} They are added up as they stand.")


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
    asked = "it has more negative quantities than positive ones, as a stock ledger does."
    if reader.part.origin:
        problem = f"most rows of {reader.table.source} would be returns. Correct it."
        raise reader.part.broken("sign", problem)
    name, signs = reader.having("quantity")[0].name, {"negative": "<", "positive": ">"}
    raise reader.ask(asked, {f"sales are {s}": {"where": [f"{name}{signs[s]}0"]} for s in signs})


def _check_known(reader: Reader, column: Column, kept: Mask, quantity: Floats) -> None:
    """Refuse the values that the mapping does not explain, if they hold any units."""
    unknown = kept & (reader.statuses[column] == RowKind.UNKNOWN)
    sums = units_under(column, unknown, np.abs(quantity)) if unknown.any() else {}
    if not (values := [text for text in sums if sums[text]]):
        return
    if reader.part.origin:
        raise reader.new_status(column, values)
    others = {value: f"{column.name}!={value}" for value in values}
    raise reader.ask(
        f"cannot tell whether these values of {quoted(column.name)} are sales: {with_units(sums)}.",
        {"they all are": {"where": [f"{column.name}={','.join(column.texts(kept))}"]}}
        | {f"all but {quoted(v)} are": {"where": [others[v]]} for v in values[:8] if values[1:]}
        | {"none is": {"where": [*others.values()]}},
    )


# A wide table: items down and periods across, or dates down and items across


def _read_wide(reader: Reader) -> tuple[Sales, Lookup]:
    """Return the sales of a table with a row for each item, and what each row is about."""
    table, places = reader.table, periods_across(reader).places
    when = header_dates(reader, places)
    order = [place for place in np.argsort(when.dates.moments) if when.wanted[place]]
    columns = [table.columns[places[place]] for place in order]
    cells = _side_by_side(columns, values := _cell_values(reader, columns))
    if any((read := number(text)) and read.money for text in columns[-1].sample):
        reader.warnings.append(f"The cells of {table.source} are money, but count as units.")

    key = _filled_down(reader, reader.key())
    keys = [*key.values()] or [one_item(len(table))]
    labels = _labels(keys, [column for column in table.columns[: places[0]] if column not in key])
    totals, warnings = wide_totals(labels, cells)
    kept = reader.skip_totals(totals, "row", labels)
    uncoded = nameless(reader.having("item") or keys)
    empty = kept & ((uncoded | totals).any() and np.isnan(np.fmax.reduce(cells, axis=1)))
    kept &= reader.skip((empty & uncoded) | group_headings(keys[0], totals, empty), "heading")
    kept &= reader.exclude(keys, "row")
    check_codes([key[column] for column in reader.having("item")] or keys, kept, reader.faults)
    kept &= reader.skip(reader.faults.rows, "row", "with no item")
    reader.warnings += warnings
    _check_cells(reader, columns, values, kept)

    own = keys if kept.all() else [each.take(kept) for each in keys]
    if not reader.part.add_up and (repeat := first_repeat(combinations(own))):
        (one, other), names = table.rows[kept][list(repeat)], [each.name for each in keys]
        raise reader.ask(
            f"rows {one} and {other} are both for {key_at(own, repeat[0])}. "
            "Remove one, or name a column that tells them apart with a further --item-column.",
            {"they add up": {"item_column": names if key else ["none"]}},
        )
    reader.uses.append(f"periods {quoted(columns[0].name)} to {quoted(columns[-1].name)}")
    span, cells = find_span(reader, when, when.wanted), cells if kept.all() else cells[kept]
    sales = _as_sales(reader, own, cells, when.dates.days[order], *span)
    return sales, Lookup(table, dict(zip(sales.keys, keys, strict=True)), kept, sales.keys)


def _read_dates_down(reader: Reader) -> tuple[Sales, Lookup]:
    """Return the sales of a table with a column for each item, and the date of each row."""
    table, others = reader.table, reader.unlisted
    if not reader.part.columns.get(OTHERS, Field()).means:
        reader.warnings, others = reader.warnings + reader.new_columns(), []
    if not (columns := [table.columns[place] for place in reader.places("quantity") + others]):
        raise reader.part.broken("columns", "none of them means quantity. Give each item that.")
    reader.used.update(columns)
    when = row_dates(reader, [], all_blank(columns))
    rows = when.wanted & reader.skip(reader.faults.rows, "bad row")
    values = _cell_values(reader, columns)
    cells = np.array([each[c.codes[rows]] for each, c in zip(values, columns, strict=True)])

    names = from_cells("item", [column.name for column in columns])
    totals, warnings = wide_totals([names], cells)
    kept = reader.skip_totals(totals, "column", [names])
    kept &= reader.skip(names.blank & kept, "column", "with no name")
    kept &= reader.exclude([names], "column")
    reader.warnings += warnings
    _check_cells(reader, compress(columns, kept), compress(values, kept), rows)
    reader.require(kept)

    if repeat := first_repeat(combinations(keys := [names.take(kept)])):
        name = key_at(keys, repeat[0])
        raise InputError(f"{table.source} has two columns called {name}. Remove or rename one.")
    if not reader.part.add_up and (repeat := first_repeat(when.dates.moments[rows])):
        one, other = table.rows[rows][list(repeat)]
        raise reader.ask(
            f"rows {one} and {other} have the same date.",
            {"each column is an item, and such rows add up": {"shape": "dates-down"}},
            "Otherwise name the columns with --item-column and --quantity-column.",
        )
    reader.uses.append("an item per column")
    sold = rows.copy()
    sold[rows] = (cells > 0).any(axis=0)
    span = find_span(reader, when, sold)
    sales = _as_sales(reader, keys, cells[kept], when.dates.days[rows], *span)
    about = rows | when.after
    return sales, Lookup(table, {}, about, sales.keys, later=when.after, moments=when.dates.moments)


def _as_sales(
    reader: Reader, keys: list[Column], cells: Floats, days: Ints, own: Timeline, planned: Timeline
) -> WideSales:
    """Return cells of shape (keys, days) with a row per item and a column per period."""
    items, period = reader.items(keys, own), own.period_of(days)
    reader.settle_blanks(cells)
    if not np.array_equal(period, np.arange(own.periods)):
        zero, present = reader.part.missing_rows != "unobserved", np.unique(period)
        sums, cells = _summed(cells.T, period), np.empty((len(cells), own.periods))
        cells[:], cells[:, present] = 0 if zero else np.nan, sums.T
        if missing := own.periods - len(present):
            rule = "zero (--missing-rows unobserved changes that)" if zero else "not observed"
            reader.rules.append(f"{counted(missing, own.calendar.name)} missing, read as {rule}.")
    if len(items.frame) < len(cells):
        cells = _summed(cells, items.item).copy()
        reader.rules.append("Rows of the same item are added up.")
    shape = f"a wide table, {'items' if reader.part.shape == 'wide' else 'dates'} down"
    return WideSales(items.frame, own, planned, reader.summary(shape), cells)


def _summed(cells: Floats, group: Ints) -> Floats:
    """Add up the rows of each group, in the groups' order. A sum of nothing but blanks is blank."""
    return pd.DataFrame(cells, copy=False).groupby(group).sum(min_count=1).to_numpy()


def _check_cells(
    reader: Reader, columns: Iterable[Column], values: Iterable[Floats], rows: Mask
) -> None:
    """Refuse the cells of these rows that cannot be read, or with --skip-bad-rows report them."""
    problem = f"is not {'yes or no, or ' * (reader.file == 'in_stock')}a number"
    for column, read in zip(columns, values, strict=True):
        if BAD in read:
            reader.faults.add(column, rows & (read == BAD)[column.codes], problem)
    reader.warnings += reader.faults.settle(reader.options.skip_bad_rows)
    if (reader.faults.rows & rows).any():
        reader.rules.append("A cell that cannot be read is not observed.")
    reader.require(rows)


def _unpivoted(reader: Reader) -> Mapped:
    """Return a wide table with a row for each item and `year` as a long one."""
    headers, labels = periods_across(reader), reader.having(*KEY, "name", "year")
    if not headers.cycle:
        raise reader.part.broken("columns", "the periods have their years. Make the year unused.")
    cells = [reader.table.columns[place] for place in headers.places]
    unit, height = _CYCLES[headers.cycle], len(reader.table)
    rows = np.tile(np.arange(height), len(cells))
    read = [(spelled(column.name, None), column.name) for column in cells]
    steps = np.diff([each.day_first or 0 for each, _ in read if each])
    if (steps % headers.cycle == 1).all() and (steps < 0).any():  # as from April to March
        raise fiscal_years(reader.table, reader.having("year")[0])
    names = from_cells(unit, [each.day_first if each else name for each, name in read])
    columns = {label.take(rows): reader[label] for label in labels}
    columns[names.take(np.arange(len(cells)).repeat(height))] = Field((unit,))
    units = from_cells("quantity", [cell for column in cells for cell in column.cells()])
    columns[units] = Field(("quantity",))
    table = replace(reader.table, columns=tuple(columns), rows=reader.table.rows[rows])
    table = replace(table, warnings=tuple(reader.warnings))
    listed = new_part("sales", table, dict(enumerate(columns.values()))).columns
    part = replace(reader.part, shape="long", columns=listed, label=None, where=())
    return Mapped(table, replace(part, spacing="3 months" if unit == "quarter" else unit))


def _cell_values(reader: Reader, columns: Sequence[Column]) -> list[Floats]:
    """Return the units for each value of each column, or in an in-stock file 1 for a stock-out."""
    if reader.file == "in_stock":
        return [sold_out(column, "in_stock", reader.part.decimal) for column in columns]
    return reader.quantities(columns)


def _side_by_side(columns: Sequence[Column], values: Sequence[Floats]) -> Floats:
    """Return the cells, of shape (rows, columns), from the number for each column's values.

    It is the small codes that are turned from columns into rows, so each cell is written once.
    """
    starts = np.cumsum([0, *map(len, values[:-1])])
    every, height = np.concatenate(values), len(columns[0])
    cells, step = np.empty((height, len(columns))), max(500, limits.CELLS_AT_ONCE // len(columns))
    for top in range(0, len(cells), step):
        places = np.stack([column.codes[top : top + step] for column in columns], axis=1) + starts
        every.take(places, out=cells[top : top + step], mode="clip")
    return cells


def _filled_down(reader: Reader, key: dict[Column, Column]) -> dict[Column, Column]:
    """A pivot table names a store once, beside the first of its products."""
    for column in list(key)[:-1]:
        gaps = key[column].blank & ~key[list(key)[-1]].blank
        if gaps.any() and not gaps[0] and column not in reader.having("variant"):
            key[column] = key[column].take(above(~gaps))
            reader.rules.append(f"A blank under {described([column])} repeats the one above it.")
    return key


def _labels(keys: list[Column], beside: list[Column]) -> list[Column]:
    """The keys and, where they are blank, the columns next to them, which may say `Total`."""
    if not (blank := all_blank(keys)).any():
        return keys
    return keys + [from_cells("", np.where(blank, each.map(str), "").tolist()) for each in beside]
