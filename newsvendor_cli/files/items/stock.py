"""The stock that can be sold: what is on hand, less what is reserved, expired or held."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.items.cells import counts, days
from newsvendor_cli.files.items.headers import bare
from newsvendor_cli.files.items.rows import counted_rows, item_sums
from newsvendor_cli.files.items.sheet import Sheet, column_flag
from newsvendor_cli.files.items.status import held_rows
from newsvendor_cli.files.layout.names import entry_of
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.settings.kinds import Number

_KEY = "initial_stock"


def sellable_stock(sheet: Sheet, on_hand: Floats, factor: Floats | float) -> Floats:
    """Return each item's stock, from what each row has on hand.

    `factor` converts each row's figures to the unit that is sold.
    """
    setting = sheet.headers.settings[_KEY][0]
    column = sheet.table.columns[setting.place]
    counting = counted_rows(sheet, _KEY, column, on_hand)
    units = np.where(counting, on_hand * factor, np.nan)

    held, statuses = held_rows(sheet)
    sheet.deducted(_KEY, "held", statuses, np.where(held, units, 0))
    expired = _expired_rows(sheet, ~held & (units > 0))
    sheet.deducted(_KEY, "expired", sheet.peek("expiry"), np.where(expired, units, 0))
    free, reasons = _free_units(sheet, on_hand)
    sheet.deducted(_KEY, "reserved", reasons, np.where(held | expired, 0, units - free * factor))
    stock = item_sums(sheet, np.where(held | expired, 0, free * factor), counting)

    kind = sheet.options.kinds[_KEY]
    if isinstance(kind, Number) and kind.low == 0 and (reasons or not setting.strict):
        if below := int(np.count_nonzero(item_sums(sheet, units, counting) < 0)):
            sheet.warnings.append(
                f"{sheet.table.source}: {quoted(column.name)} is below 0 for "
                f"{counted(below, 'item')}, which counts as no stock."
            )
        return np.maximum(stock, 0)
    return stock


def _free_units(sheet: Sheet, on_hand: Floats) -> tuple[Floats, list[Column]]:
    """Return each row's units that are not spoken for, and the columns that say so.

    That is on hand − reserved − unsellable, or the available units if they are fewer. Some systems
    count open orders as available, so those alone will not do.
    """
    setting, named = sheet.headers.settings[_KEY][0], sheet.options.named
    is_net = entry_of("qualifiers", bare(setting.header)) == "available"
    if named.get("reserved") == () or (is_net and "reserved" not in named):
        sheet.heed(*(("reserved", "unsellable") if is_net else ()))
        return on_hand, []
    if (setting.named or setting.own_name) and "reserved" not in named:
        for column in sheet.peek("reserved"):
            if np.nansum(counts(sheet, column)[sheet.kept]):
                sheet.warnings.append(
                    f"{sheet.table.source}: {quoted(setting.header)} is taken as it stands. If it "
                    f"includes {quoted(column.name)}, give {column_flag('reserved', column.name)}."
                )
        return on_hand, []
    free, reasons = on_hand, []
    for role in ("reserved", "unsellable"):
        if columns := sheet.heed(role):
            # Two columns of one kind may overlap, as sales orders and their reservations do.
            merge = np.add if role in named else np.maximum
            free = free - merge.reduce([np.abs(np.nan_to_num(counts(sheet, c))) for c in columns])
            reasons += columns
    for column in sheet.heed("available"):
        available = counts(sheet, column)
        if (fewer := sheet.kept & (available < free)).any():
            free = np.where(fewer, available, free)
            reasons.append(column)
    return free, reasons


def _expired_rows(sheet: Sheet, stocked: Mask) -> Mask:
    """Return those of the `stocked` rows whose last day comes before the first coming one."""
    expired = np.zeros(len(sheet.table), dtype=bool)
    if not sheet.history.panel.calendar.dated:
        return expired

    def before_now(column: Column, date_format: str | None) -> Mask:
        return days(sheet, column, stocked, date_format) <= sheet.last_day

    for column in sheet.heed("expiry"):
        try:
            expired |= before_now(column, sheet.reading.date_format)
        except InputError:
            # It does not matter whether the day or the month comes first, if the same lots expire.
            day_first = before_now(column, "%d/%m/%Y")
            if (day_first != before_now(column, "%m/%d/%Y")).any():
                raise
            expired |= day_first
    return expired
