"""Open orders: what is still to come on each line, and in which period it is due."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.dates.spelling import spelling
from newsvendor_cli.files.items.cells import answers, counts, days
from newsvendor_cli.files.items.headers import Headers, SettingColumn, bare
from newsvendor_cli.files.items.rows import counted_rows, item_sums
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.items.status import is_of_order_lines, states
from newsvendor_cli.files.layout.contents import holds_dates
from newsvendor_cli.files.layout.names import TIME_ROLES, Role, entry_in, entry_of, role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.settings.inventory import MOST_PERIODS

_KEY = "on_order"
_FAR_AHEAD = 31
"""A date this many days after the sales is not just the day on which the file was exported."""


@dataclass(frozen=True)
class OpenOrders:
    """Each item's units on the way."""

    columns: dict[str, Floats]
    """Those with no date under `on_order`, and the others under `due_1`, `due_2` and so on."""
    overdue: Mask
    """The items with a line that is past its date."""


def with_quantity_of_lines(table: Table, headers: Headers) -> Headers:
    """Make the quantity in a file of open orders its `on_order`.

    That is the column that the user names, or else the outstanding units, or else those ordered.
    """
    roles = headers.qualifiers
    stated = [column.place for column in headers.settings.get(_KEY, ())]
    if stated and headers.settings[_KEY][0].named:
        return headers
    places = roles.get("outstanding") or roles.get("ordered") or stated
    if len(places) != 1:
        names = listed([table.columns[i].name for i in places or range(len(table.columns))], 12)
        raise InputError(
            f"--open-orders: cannot tell which column of {table.source} is the quantity, among "
            f"{names}. Name it with {column_flag(_KEY, 'NAME')}."
        )
    quantity = SettingColumn(places[0], table.columns[places[0]].name, strict=True)
    return replace(headers, settings={_KEY: [quantity]})


def open_orders(sheet: ItemSheet, ordered: Floats, factor: Floats | float) -> OpenOrders:
    """Return each item's open orders, from the units that each row has on order.

    `factor` converts each row's figures to the unit that is sold.
    """
    column = sheet.table.columns[sheet.headers.settings[_KEY][0].place]
    counted = counted_rows(sheet, _KEY, column, ordered)
    if sheet.of_orders:
        sheet.warn_of_cells(column, sheet.kept & ~(ordered >= 0), _KEY)
        ordered = np.maximum(ordered, 0)
    units = np.where(counted, ordered * factor, np.nan)
    if is_of_order_lines(sheet):
        units = _still_open(sheet, _outstanding(sheet, units, factor))

    day = _due_days(sheet, units > 0)
    dated = ~np.isnan(day)
    period = np.zeros(len(units), dtype=np.int64)
    period[dated] = coming_period(sheet, day[dated])
    columns = {_KEY: item_sums(sheet, np.where(dated, 0, units), counted)}
    for number in np.unique(period[dated]):
        columns[f"due_{number}"] = item_sums(sheet, units, period == number)
    return OpenOrders(columns, item_sums(sheet, units, day <= sheet.last_day) > 0)


def _outstanding(sheet: ItemSheet, units: Floats, factor: Floats | float) -> Floats:
    """Take off each line what has been received, unless its quantity already allows for that."""
    place = sheet.headers.settings[_KEY][0].place
    header = sheet.table.columns[place].name
    if entry_of("order_lines", bare(header)) == "outstanding":
        sheet.heed("ordered", "received")
        if "received" not in sheet.options.named:
            return units
    columns = sheet.heed("received")
    received = sum(np.nan_to_num(counts(sheet, column)) for column in columns) * factor
    left = np.maximum(units - received, 0) if columns else units
    sheet.deducted(_KEY, "received", columns, units - left)
    return left


def _still_open(sheet: ItemSheet, units: Floats) -> Floats:
    """Return the units with 0 for each line that is closed, cancelled or not yet placed."""
    closed = np.zeros(len(units), dtype=bool)
    flags, statuses = sheet.heed("closed"), sheet.heed("status")
    for column in flags:
        closed |= ~column.blank & (answers(column) != 0)
    read = [states(column, "order_states") for column in statuses]
    closed |= np.any([state == "CLOSED" for state in read], axis=0)
    knows_rest = bool(sheet.peek("received", "outstanding"))
    for column, state in zip(statuses, read, strict=True) if sheet.of_orders else ():
        unsure = (state == "?") | ((state == "PARTLY") & (not knows_rest))
        if (unsure := unsure & ~closed & (units > 0)).any():
            raise InputError(
                f"{sheet.table.source}: cannot tell what is still to come where "
                f"{quoted(column.name)} is {sheet.example(column, unsure)}. Name the units that "
                f"came with {column_flag('received', 'NAME')}, or export only the open lines and "
                f"give {column_flag('status', 'none')}."
            )
    sheet.deducted(_KEY, "closed", flags + statuses, np.where(closed, units, 0))
    return np.where(closed & ~np.isnan(units), 0, units)


def _due_days(sheet: ItemSheet, rows: Mask) -> Floats:
    """Return the day on which each of these rows is due, or NaN. A second date fills the first."""
    day = np.full(len(rows), np.nan)
    if not rows.any():
        return day
    if not sheet.of_orders and not sheet.history.panel.calendar.dated:
        return day
    columns = sorted(sheet.heed("due_date"), key=_is_only_wished) or _unnamed_dates(sheet, rows)
    for column in columns:
        found = days(sheet, column, rows & np.isnan(day), sheet.reading.date_format)
        day = np.where(np.isnan(day), found, day)
    if not np.isnan(day).all():
        sheet.adjusted(_KEY, "dated", columns)
    return day


def _is_only_wished(column: Column) -> bool:
    """Say whether a date is not the one that the supplier has confirmed."""
    return entry_in("special_settings", column.name, "confirmed_date") is None


def _unnamed_dates(sheet: ItemSheet, rows: Mask) -> list[Column]:
    """Return the one column of dates of a file of open orders, or ask about any that may be due."""
    if "due_date" in sheet.options.named:
        return []
    known = {place for places in sheet.headers.qualifiers.values() for place in places}
    places = [
        place
        for place, column in enumerate(sheet.table.columns)
        if place not in known and _may_be_due(sheet, column, rows)
    ]
    columns = [sheet.table.columns[place] for place in places]
    if not columns:
        return []
    if sheet.of_orders and len(columns) == 1:
        day = days(sheet, columns[0], rows, sheet.reading.date_format)
        # Dates that all lie in the past are more likely those on which the orders were placed.
        if (day > sheet.last_day).any():
            sheet.heeded.add(places[0])
            return columns
    raise InputError(
        f"{sheet.table.source}: cannot tell whether {listed([c.name for c in columns])} is when "
        f"the orders are due. Give {column_flag('due_date', columns[-1].name)}, or "
        f"{column_flag('due_date', 'none')} if they have no such date."
    )


def _may_be_due(sheet: ItemSheet, column: Column, rows: Mask) -> bool:
    """Say whether a column with an unknown header may date the open orders in these rows.

    In an item file it must be filled in those rows alone, or be a plain date that lies far ahead.
    """
    if sheet.of_orders:
        return holds_dates(column) or (role(column.name) in TIME_ROLES and bool(column.sample))
    if not holds_dates(column):
        return False
    if column.blank[sheet.kept].any() and column.blank[~rows].all():
        return True
    read = [spelling(text) for text in column.take(rows).sample]
    latest = max((each.day_first or each.month_first or 0 for each in read if each), default=0)
    return role(column.name) is Role.DATE and latest > sheet.last_day + _FAR_AHEAD


def coming_period(sheet: ItemSheet, day: Floats) -> Ints:
    """Return the coming period that each day falls in, from 1. Past days fall in the first."""
    calendar = sheet.history.panel.calendar
    now = calendar.time_of(sheet.last_day + 1)
    distinct, which = np.unique(day, return_inverse=True)
    ahead = np.array([calendar.time_of(int(each)) for each in distinct]) - now
    return np.clip(np.floor(ahead + 1e-9) + 1, 1, MOST_PERIODS).astype(np.int64)[which]
