"""What one item file, or the file of open orders, says of each item.

An item may have many rows. Its stock adds up over its places, lots and dates of expiry, and its
open orders over its places, order lines and dates due. In all else its rows must agree. With the
figures of one row,

    stock that can be sold = min(on hand − reserved − unsellable, available),
    units still to come    = max(ordered − received, 0),

unless a status or a date rules the row out.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, nearest, quoted
from newsvendor_cli.read.apply.item_cells import Sheet, names, plain_name
from newsvendor_cli.read.apply.keys import in_one_spelling, respelt, shown
from newsvendor_cli.read.apply.reader import FEW, units_under, with_units
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.groups import combined, firsts
from newsvendor_cli.read.cells.numbers import means_blank
from newsvendor_cli.read.cells.table import Column, from_cells, listed
from newsvendor_cli.read.mapping import RowKind
from newsvendor_cli.read.meanings import UNITS
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.kinds import MOST_PERIODS, Day, Spans, Text, Weekdays

_PARTS = {
    "initial_stock": ("place", "lot", "expiry", "status"),
    "on_order": ("place", "order_line", "due_date"),
}
"""The columns that make each of an item's rows a part of its stock, or of its open orders."""
_LOTS = "they are lots that add up"
_NOT_COMING = {*RowKind} - {RowKind.COUNTS, RowKind.UNKNOWN, RowKind.HELD}
_NOT_COMING -= {RowKind.DISCONTINUED, RowKind.BLOCKED}
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?"  # 2026-02-09
    r"|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"  # 9.2.26
    r"|(?:\d\d?[a-z]*[-. ]+[^\W\d]{3,}|[^\W\d]{3,}\.? \d\d?[a-z]*)[-., ]+\d{4})",  # 9 Feb 2026
    re.IGNORECASE,
)
_UNTIL = re.compile(r"(?i)\s*(?:[-–—]+|\.\.+|\b(?:to|until|till|through|bis|au|al|tot)\b)\s*")
_AND = re.compile(r"(?i)[\n&+]|\b(?:and|und|et)\b")


@dataclass
class ItemValues:
    """Settings with an entry for each item of the catalogue."""

    numbers: dict[str, Floats] = field(default_factory=dict)
    """The numeric settings, with NaN for a gap. A switch is 0 or 1."""
    labels: dict[str, pd.Series] = field(default_factory=dict)
    """The text settings, with "" for a gap."""
    lines: list[pd.DataFrame] = field(default_factory=list)
    """The open orders, by `item`, `units`, the coming `period` (0 if it has no date), and the `day`
    on which each is due (NaN if that is not known)."""


def file_values(sheet: Sheet) -> ItemValues:
    """Read an item file, a file of open orders, or the columns of the sales that give settings."""
    values, run = ItemValues(), sheet.run
    has_own_status = sheet.file in ("items", "suppliers")
    if has_own_status and run.uses_stock:
        sheet.check_statuses(sheet.kept)
    for key in sheet.gives:
        if (key, sheet.file) == ("supplier", "suppliers"):
            continue  # which is its key
        if isinstance(sheet.kind(key), Text):
            texts = row_texts(sheet, key, sheet.of_sales)
            codes = _counted_once(sheet, key, np.where(texts == "", np.nan, pd.factorize(texts)[0]))
            rows = sheet.lookup.row_of_items(~np.isnan(codes), latest=True)
            values.labels[key] = texts.iloc[rows].reset_index(drop=True).where(rows >= 0, "")
            continue
        cells, factor = row_numbers(sheet, key), sheet.pack_factor(key)
        if key == "fixed_order" and run.is_for_now:
            cells = np.where(_meant_for_today(sheet, ~np.isnan(cells)), cells, np.nan)
        if general_key(key) not in UNITS:
            values.numbers[key] = sheet.lookup.sums(_counted_once(sheet, key, cells * factor))
            continue
        units = _counted_once(sheet, key, cells)
        _check_not_shared(sheet, key, units)
        if key == "initial_stock":
            values.numbers |= _stock(sheet, units, factor)
        elif key == "on_order":
            values.lines.append(_open_orders(sheet, units, factor))
        elif key.startswith("due_"):
            values.lines.append(_lines(sheet, units * factor, int(key.removeprefix("due_"))))
        else:
            values.numbers[key] = sheet.lookup.sums(units * factor)
    for column in sheet.having("description")[:1]:
        values.labels["description"] = sheet.lookup.text(column)
    for column in sheet.having("overdue") if run.uses_stock else ():
        units = _counted_once(sheet, "due_1", sheet.units(column), column)
        values.lines.append(_lines(sheet, units, 1, run.today - 1))
    if has_own_status:
        _switch_off(sheet, values)
    for key, meaning in (("initial_stock", "stock_date"), ("on_order", "order_date")):
        if key in sheet.gives and run.uses_stock and run.is_for_now and run.calendar.dated:
            _check_today(sheet, meaning)
    if run.warehouse and run.warehouse.column not in sheet.lookup.columns:
        # The units of a file that names no place are those of the warehouse, which alone buys.
        is_there = (run.keys[run.warehouse.column] == run.warehouse.name).to_numpy()
        values.lines = [lines[is_there[lines["item"]]] for lines in values.lines]
        for key in values.numbers:
            if general_key(key) in (*UNITS, "owes", "fixed_order"):
                values.numbers[key] = np.where(is_there, values.numbers[key], np.nan)
    return values


# Several columns for one setting


def row_numbers(sheet: Sheet, key: str) -> Floats:
    """Return each row's value. A column is added if it is a `part`, and else fills the blanks."""
    first, *others = sheet.gives[key]
    values, stated = sheet.values(key, first), sheet.is_stated(key)
    for column in others:
        more = sheet.values(key, column)
        if "part" in sheet[column].means:
            values = np.where(np.isnan(values), more, values + np.nan_to_num(more))
            continue
        one, other, are_units = first.name, column.name, general_key(key) in UNITS
        are_twins = plain_name(one) == plain_name(other) and "named" not in sheet[first].means
        must_agree = are_twins if stated else are_units
        if must_agree and (differs := np.abs(values - more) > 0).any():
            answers = {f"{quoted(name)} counts": [f"{key}={name}"] for name in (one, other)}
            answers |= {"they add up": [f"{key}={one}", f"{key}={other}"]} if are_units else {}
            row, both = sheet.table.rows[differs.argmax()], f"{quoted(one)} and {quoted(other)}"
            raise sheet.ask(f"two columns for {key}, {both}, differ in row {row}.", answers)
        # Systems write 0 for a sale price or a last cost that is not set.
        unset = (values == 0) & (more > 0) & (key in ("price", "cost") and not stated)
        values = np.where(np.isnan(values) | unset, more, values)
    return values


# Columns of text: a supplier, the days on which it trades, and plain names


def row_texts(sheet: Sheet, key: str, needed: Mask) -> pd.Series:
    """Return each row's text for a setting. Each column fills the blanks of those before it.

    A supplier that the table of suppliers lacks is refused in the rows that are `needed`.
    """
    cells, *others = (_texts(sheet, key, column) for column in sheet.gives[key])
    for other in others:
        cells = cells.where(cells != "", other)
    return _supplier_names(sheet, cells, needed) if key == "supplier" else cells


def _texts(sheet: Sheet, key: str, column: Column) -> pd.Series:
    """Return one column's cells, as the flag of this setting would have them."""
    kind, cells, texts = sheet.kind(key), column.strings(), {}
    if isinstance(kind, Day):
        days = pd.Series(sheet.days(column, sheet.kept))
        labels = {day: sheet.run.calendar.label(int(day)) for day in days.dropna().unique()}
        return days.map(labels).fillna("").astype(str)
    if not isinstance(kind, Weekdays | Spans):
        return cells
    cells = cells.mask(column.map(lambda text: means_blank(text) or text == "-"), "")
    if isinstance(kind, Spans):
        cells = _iso_spans(sheet, column, cells)
    for row, text in cells[sheet.kept & (cells != "")].drop_duplicates().items():
        texts[text] = kind.read(sheet.table.locate(row, column), text)
    return cells.map(texts).fillna("").astype(str)


def _iso_spans(sheet: Sheet, column: Column, cells: pd.Series) -> pd.Series:
    """Return spans such as `14.4.25 to 2.5.25 and …` as `2025-04-14/2025-05-02,…`."""
    for end in sheet.having("closed_until"):
        is_open_ended = sheet.kept & end.blank & cells.str.fullmatch(_DATE).to_numpy(bool)
        sheet.table.refuse(column, is_open_ended, "has no end", "Give the closure's last day")
        cells = cells.where(end.blank, cells + " to " + end.strings())
    distinct = cells[sheet.kept].unique()
    written = dates_within("\n".join(distinct))
    where = f"{sheet.table.source}, column {quoted(column.name)}"
    dates = read_dates(from_cells("", written), sheet.part.date_format, where)
    in_iso = dict(compress(zip(written, dates.days.astype("M8[D]"), strict=True), dates.known))

    in_part = [text for text in distinct if re.search(r"\d", _DATE.sub("", text))]
    unfit, fix = cells.isin(in_part) & sheet.run.calendar.dated, "Write it as 2026-02-09/2026-02-22"
    sheet.table.refuse(column, unfit.to_numpy(), "is no span of whole dates", fix)

    def in_iso_form(text: str) -> str:
        parts = _DATE.split(text)  # every second part is a date
        parts[::2] = [_AND.sub(",", _UNTIL.sub("/", part)) for part in parts[::2]]
        return "".join(str(in_iso.get(part, part)) for part in parts)

    return cells.map({text: in_iso_form(text) for text in distinct})


def dates_within(text: str) -> list[str]:
    """Return each date that stands in a text once, as it is written."""
    return [*dict.fromkeys(_DATE.findall(text))]


def _supplier_names(sheet: Sheet, cells: pd.Series, needed: Mask) -> pd.Series:
    """Return each row's supplier as the table of suppliers calls it, by any name or number."""
    if (known := sheet.run.supplier_names) is None:
        return in_one_spelling(cells)
    columns, found = sheet.gives["supplier"], pd.Series(np.nan, cells.index, object)
    for column in columns:
        found = found.combine_first(respelt(column, known.index.to_series()).strings().map(known))
    if (lacking := needed & found.isna().to_numpy() & (cells != "").to_numpy()).any():
        row, fix = int(lacking.argmax()), "Correct it, or give it a row there."
        if sheet.file == "items":
            fix += f" If {quoted(columns[0].name)} names no supplier, give --column supplier=none."
        raise InputError(
            f"{sheet.table.source}, row {sheet.table.rows[row]}: {known.name} has no supplier "
            f"{quoted(cells[row])}.{nearest(quoted(cells[row]), map(quoted, known.index))} {fix}"
        )
    return found.combine_first(cells).astype(str)


# Several rows for one item


def _counted_once(sheet: Sheet, key: str, values: Floats, column: Column | None = None) -> Floats:
    """Return the values of a setting's `column` with NaN in each row that only repeats another's.

    An item's rows must agree unless they are different parts of its units. So a stock that stands
    on each of its order lines counts once. Every open order counts, and of the sales the last row.
    """
    lookup, rows = sheet.lookup, np.arange(len(values))
    filled, column = sheet.kept & ~np.isnan(values), column or sheet.gives[key][0]
    if sheet.file == "open_orders" or len(lookup.own.frame) == len(lookup.rows):
        return values
    if sheet.file == "sales":
        return np.where(np.isin(rows, lookup.row_of_items(filled, latest=True)), values, np.nan)
    parts = _parts(sheet, key)
    first = firsts(combined([lookup.owner + 1, *(each.distinct.codes for each in parts)]), filled)

    def both(chosen: Mask) -> str:
        item, numbers = shown(lookup.own.frame, lookup.owner[chosen][0]), sheet.table.rows
        return f"rows {numbers[first[chosen][0]]} and {numbers[chosen][0]} are both for {item}"

    differs, name = filled & (values != values[first]), quoted(column.name)
    if (of_sales := differs & sheet.of_sales).any():
        text = f"{both(of_sales)}, and differ under {name}."
        for unused in _others(sheet) if general_key(key) in UNITS else ():
            if unused.differs(first)[of_sales][0]:
                raise sheet.ask(text, {_LOTS: [f"lot={unused.name}"]}, "Otherwise keep one row.")
        raise sheet.ask(text, {"it can be left out": [f"{key}=none"]}, "Otherwise make them agree.")
    if differs.any():
        sheet.warn(f"{both(differs)}, which never sold. They differ, so {name} is left blank.")
        filled &= ~np.isin(lookup.owner, lookup.owner[differs])

    # Equal units may be lots too, if only an unused column tells their rows apart.
    repeats = filled & (first != rows) & (values != 0)
    if general_key(key) in UNITS and repeats.any() and not sheet.having("repeated"):
        for known in sheet.having(*_PARTS["initial_stock"], *_PARTS["on_order"]):
            repeats &= ~known.differs(first)
        for unused in _others(sheet):
            if (apart := repeats & unused.differs(first)).any():
                answers = {_LOTS: [f"lot={unused.name}"], "it is only repeated": ["lot=none"]}
                raise sheet.ask(f"{both(apart)}, with the same {name}.", answers)

    filled &= first == rows
    if over := [c for c in parts if c.differs(firsts(lookup.owner, filled))[filled].any()]:
        sheet.adjusted(key, "added up over", over)
    return np.where(filled, values, np.nan)


def _parts(sheet: Sheet, key: str) -> list[Column]:
    """Return the columns over which a setting adds up."""
    if general_key(key) in ("initial_stock", "expires_N"):
        if sheet.having("order_line"):  # the statuses are then those of the lines
            return sheet.having("place", "lot", "expiry")
        return sheet.having(*_PARTS["initial_stock"])
    lots = [column for column in sheet.having("lot") if "named" in sheet[column].means]
    return sheet.having(*_PARTS["on_order"]) + lots if general_key(key) in UNITS else []


def _others(sheet: Sheet) -> list[Column]:
    """Return the named columns that have no meaning, or only describe."""
    return [c for c in sheet.table.columns if c.name and {*sheet[c].means} <= {"description"}]


def _check_not_shared(sheet: Sheet, key: str, units: Floats) -> None:
    """Stop at units that a row with only part of the key would give to each of several items."""
    lookup, column = sheet.lookup, sheet.gives[key][0]
    lacking = [name for name in lookup.keys.columns if name not in lookup.columns]
    is_central = sheet.run.warehouse is not None and lacking == [sheet.run.warehouse.column]
    is_vouched_for = sheet.is_stated(key)
    if is_central:  # what is on order is the warehouse's, but the stock may be the whole chain's
        is_vouched_for = key != "initial_stock" or "named" in sheet[column].means
    if is_vouched_for or not lacking:
        return
    whose = "all of it is at the warehouse" if is_central else "each one has that many"
    sharers = np.bincount(lookup.entry[lookup.entry >= 0], minlength=len(lookup.own.frame))
    if (shared := (units > 0) & (sharers[lookup.owner] > 1)).any():
        raise sheet.ask(
            f"it does not say for which {listed(lacking)} it has "
            f"{sheet.example(column, shared)}, under {quoted(column.name)}.",
            {whose: [f"{key}={column.name}"]},
            "Otherwise add that column, or key the sales without it, with --item-column.",
        )


def _tally(sheet: Sheet, key: str, units: Floats) -> None:
    """Record the units under each value of a place or an unused column that sums run across."""
    sheet.by_row[key] = units
    first = firsts(sheet.lookup.owner, rows := np.abs(units) > 0)
    if np.array_equal(first[rows], np.flatnonzero(rows)):
        return
    figure_or_date = r"\d[-/.,]\d|^\d{1,3}$"
    what = "stock" if key == "initial_stock" else "open orders"
    labels = [c for c in _others(sheet) if not all(re.search(figure_or_date, t) for t in c.sample)]
    for column in sheet.having("place") + labels:
        if len({*column.sample}) <= FEW and column.differs(first)[rows].any():
            sums = units_under(column, rows, units)
            said = f"The {what} by {names([column])} in {sheet.table.source}: {with_units(sums)}."
            sheet.tallies += [said] if len(sums) <= FEW else []


# Stock


def _stock(sheet: Sheet, on_hand: Floats, factor: Floats | float) -> dict[str, Floats]:
    """Return each item's `initial_stock`, its parts by expiry, and what it `owes` beyond it."""
    key, run, lookup = "initial_stock", sheet.run, sheet.lookup
    held, statuses = sheet.rows_of(RowKind.HELD, RowKind.FEE)
    last_day = _last_days(sheet, ~held & (on_hand > 0))
    expired = last_day < run.today
    free, reasons = _free_units(sheet, on_hand)
    on_hand, free = on_hand * factor, free * factor
    sellable = np.where((held | expired) & ~np.isnan(on_hand), 0, free)
    sheet.deducted(key, "held by", statuses, held * on_hand)
    sheet.deducted(key, "expired by", sheet.having("expiry"), expired * on_hand)
    sheet.deducted(key, "not free to sell by", reasons, ~(held | expired) * (on_hand - free))
    _tally(sheet, key, sellable)

    stock = lookup.sums(sellable)
    columns = {key: stock, "owes": np.maximum(np.minimum(lookup.sums(on_hand), 0) - stock, 0)}
    dated = (sellable > 0) & np.isfinite(last_day)
    has_own = any(general_key(each) == "expires_N" for each in sheet.gives)
    if "expires_N" in run.settings.item_columns and not has_own and dated.any():
        period, undated = np.zeros(len(dated), dtype=np.int64), np.maximum(stock, 0)
        period[dated] = run.coming_period(last_day[dated])
        # A lot that outlasts the last such column counts as one with no date.
        for number in np.unique(period[dated & (period < MOST_PERIODS)]):
            lots = np.nan_to_num(lookup.sums(np.where(period == number, sellable, np.nan)))
            columns[f"expires_{number}"] = np.minimum(lots, undated)
            undated = undated - columns[f"expires_{number}"]
    return columns


def _free_units(sheet: Sheet, on_hand: Floats) -> tuple[Floats, list[Column]]:
    """Return each row's units that are not spoken for, and the columns that say so.

    Columns of one meaning may overlap, as sales orders and their reservations do, so only the
    largest counts, beside any that is a `part`. Some systems count open orders as available, so
    that figure can only lower the stock.
    """
    free, reasons = on_hand, sheet.having("reserved", "unsellable")
    for meaning in ("reserved", "unsellable"):
        largest = np.zeros(len(on_hand))
        for column in sheet.having(meaning):
            units = np.abs(np.nan_to_num(sheet.units(column)))
            if "part" in sheet[column].means:
                free = free - units
            else:
                largest = np.maximum(largest, units)
        free = free - largest
    for column in sheet.having("available"):
        if (fewer := (available := sheet.units(column)) < free).any():
            free = np.where(fewer, available, free)
            reasons.append(column)
    return free, reasons


def _last_days(sheet: Sheet, stocked: Mask) -> Floats:
    """Return the last day on which each of the `stocked` rows can be sold, or NaN."""
    last_day, today = np.full(len(stocked), np.nan), sheet.run.today
    for column in sheet.having("expiry") if sheet.run.calendar.dated else ():
        early, late = sheet.days_either_way(column, stocked)
        if ((early < today) != (late < today)).any():
            sheet.days(column, stocked)  # which asks for the format
        if (unsure := (early < late) & (early >= today)).any():
            sheet.warn(
                f"cannot tell the day from the month in {quoted(column.name)}, so those lots count "
                "as having no date. Write the dates as in 2025-03-04, or give --date-format."
            )
        last_day = np.fmin(last_day, np.where(unsure, np.nan, early))
    return last_day


# Open orders


def _open_orders(sheet: Sheet, ordered: Floats, factor: Floats | float) -> pd.DataFrame:
    """Return the lines that are still to come, from the units that each row has on order."""
    key, is_of_lines = "on_order", sheet.file == "open_orders"
    closed, statuses = sheet.rows_of(*_NOT_COMING)
    if is_of_lines:
        sheet.warn_of_cells(sheet.gives[key][0], sheet.kept & ~closed & ~(ordered >= 0), key)
        ordered = np.maximum(ordered, 0)
    units = ordered = ordered * factor
    if received := sheet.having("received"):
        came = sum(np.nan_to_num(sheet.units(column)) for column in received) * factor
        units = np.maximum(ordered - came, 0)
        sheet.deducted(key, "under", received, ordered - units)
    sheet.deducted(key, "not open by", statuses, closed * units)
    units = ~closed * units
    sheet.check_statuses(units > 0)
    _tally(sheet, key, units)

    day, dates = np.full(len(units), np.nan), sheet.having("due_date")
    for column in dates if is_of_lines or sheet.run.calendar.dated else ():
        day = np.fmin(day, sheet.days(column, (units > 0) & np.isnan(day)))
    period, dated = np.zeros(len(units), dtype=np.int64), ~np.isnan(day)
    if dated.any():
        period[dated] = sheet.run.coming_period(day[dated])
        sheet.adjusted(key, "dated by", dates)
    # An item with dated lines alone has none without a date, whatever --on-order says.
    return pd.concat([_lines(sheet, units, period, day), _lines(sheet, 0 * units, 0)])


def _lines(
    sheet: Sheet, units: Floats, period: Ints | int, day: Floats | float = np.nan
) -> pd.DataFrame:
    """Return the rows that have units as `ItemValues.lines`."""
    rows = pd.DataFrame({"owner": sheet.lookup.owner, "units": units, "period": period, "day": day})
    return sheet.lookup.by_item(rows[sheet.kept & ~np.isnan(units)])


# Statuses and dates of the item itself


def _switch_off(sheet: Sheet, values: ItemValues) -> None:
    """Mark the items whose every row is switched off. A column `discontinued` lifts no block."""
    # A supplier that is no longer used stops the buying of its items, and not their sales.
    ends = () if sheet.file == "suppliers" else (RowKind.DISCONTINUED,)
    gone, columns = sheet.rows_of(*ends)
    blocked, more = sheet.rows_of(*{RowKind.BLOCKED, RowKind.FEE, RowKind.DISCONTINUED} - {*ends})
    for column in sheet.having("end_of_life") if sheet.run.calendar.dated else ():
        if (ended := sheet.days_either_way(column, sheet.kept)[1] <= sheet.run.today).any():
            blocked, more = blocked | ended, [*more, column]
    if not (gone | blocked).any():
        return
    stated = values.numbers.get("discontinued", np.full(len(sheet.lookup.keys), np.nan))
    all_gone, all_blocked, all_off = (
        sheet.lookup.sums(1.0 - rows) == 0 for rows in (gone, blocked, gone | blocked)
    )
    all_gone, all_off = all_gone & np.isnan(stated), all_blocked | (all_off & np.isnan(stated))
    if all_gone.any():
        values.numbers["discontinued"] = np.where(all_gone, 1, stated)
        sheet.gives.setdefault("discontinued", []).extend(columns)
    if (all_off & ~all_gone).any():
        values.numbers["blocked"] = np.where(all_off & ~all_gone, 1, np.nan)
        sheet.gives["blocked"] = more


def _meant_for_today(sheet: Sheet, fixed: Mask) -> Mask:
    """Return those of the rows with a `fixed_order` that have no `order_date`, or today's."""
    today = sheet.run.today
    for column in sheet.having("order_date"):
        early, late = sheet.days_either_way(column, fixed)
        if (other := ~np.isnan(early) & (early != today) & (late != today)).any():
            sheet.warn(
                f"fixed_order is not applied in {counted(int(other.sum()), 'row')}, whose date is "
                f"not {sheet.run.calendar.label(today)}, such as {sheet.example(column, other)}."
            )
            fixed = fixed & ~other
    return fixed


def _check_today(sheet: Sheet, meaning: str) -> None:
    """Ask for today's date if a `stock_date` or an `order_date` is over a period later."""
    run, columns = sheet.run, sheet.having(meaning)
    if meaning == "stock_date" and not columns and meaning not in run.named:
        every, dates = np.zeros(len(sheet.table), np.int64), dates_within(sheet.table.title)
        columns = [from_cells("its title", [text]).take(every) for text in dates]
    silent = Sheet(sheet.part, sheet.lookup, replace(run, warnings=[]))
    for column in columns:
        try:
            days = silent.days_either_way(column, sheet.kept)[0]
        except InputError:  # a date that cannot be read shows nothing
            continue
        latest = np.nanmax(days, initial=run.today)
        if run.periods_until(np.array([latest]))[0] > 1 + 1e-9:
            day, today = run.calendar.label(int(latest)), run.calendar.label(run.today)
            taken = "--today is" if "today" in run.settings else "the sales end the day before"
            cell = f"{quoted(column.cell(np.nanargmax(days)))} under {quoted(column.name)}"
            raise sheet.ask(
                f"it has {cell}, but {taken} {today}.",
                {f"the order is for {day}": {"today": day}},
                f"If that does not date the file, give --column {meaning}=none.",
            )
