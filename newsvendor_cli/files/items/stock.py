"""The stock that can be sold: what is on hand, less what is reserved, expired or held."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.items.cells import counts, days
from newsvendor_cli.files.items.headers import bare
from newsvendor_cli.files.items.orders import coming_period
from newsvendor_cli.files.items.rows import counted_rows, item_sums
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.items.status import held_rows
from newsvendor_cli.files.layout.names import entry_of
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.inventory import MOST_PERIODS
from newsvendor_cli.settings.kinds import Number

_KEY = "initial_stock"


def sellable_stock(sheet: ItemSheet, on_hand: Floats, factor: Floats | float) -> dict[str, Floats]:
    """Return each item's `initial_stock`, and its parts by expiry, from what each row has on hand.

    `factor` converts each row's figures to the unit that is sold.
    """
    setting = sheet.headers.settings[_KEY][0]
    column = sheet.table.columns[setting.place]
    counting = counted_rows(sheet, _KEY, column, on_hand)
    units = np.where(counting, on_hand * factor, np.nan)

    held, statuses = held_rows(sheet)
    sheet.deducted(_KEY, "held", statuses, np.where(held, units, 0))
    last_day = _last_days(sheet, ~held & (units > 0))
    expired = last_day <= sheet.last_day
    sheet.deducted(_KEY, "expired", sheet.peek("expiry"), np.where(expired, units, 0))
    free, reasons = _free_units(sheet, on_hand)
    sheet.deducted(_KEY, "reserved", reasons, np.where(held | expired, 0, units - free * factor))
    sellable = np.where(held | expired, 0, free * factor)
    stock = item_sums(sheet, sellable, counting)

    kind = sheet.options.kinds[_KEY]
    if isinstance(kind, Number) and kind.low == 0 and (reasons or not setting.strict):
        if below := int(np.count_nonzero(item_sums(sheet, units, counting) < 0)):
            sheet.warnings.append(
                f"{sheet.table.source}: {quoted(column.name)} is below 0 for "
                f"{counted(below, 'item')}, which counts as no stock."
            )
        stock = np.maximum(stock, 0)
    return {
        _KEY: stock,
        **_by_expiry(sheet, np.where(sellable > 0, last_day, np.nan), sellable, stock),
    }


def _by_expiry(
    sheet: ItemSheet, last_day: Floats, units: Floats, stock: Floats
) -> dict[str, Floats]:
    """Return the columns `expires_1`, `expires_2`, …, which add up to no more than the `stock`.

    A lot that outlasts the last such column counts as one with no date.
    """
    dated = np.isfinite(last_day) & sheet.kept
    has_own = any(general_key(key) == "expires_N" for key in sheet.headers.settings)
    if "expires_N" not in sheet.options.kinds or has_own or not dated.any():
        return {}
    period = np.zeros(len(units), dtype=np.int64)
    period[dated] = coming_period(sheet, last_day[dated])
    columns, undated = {}, np.maximum(stock, 0)
    for number in np.unique(period[dated & (period < MOST_PERIODS)]):
        lots = np.minimum(np.nan_to_num(item_sums(sheet, units, period == number)), undated)
        columns[f"expires_{number}"], undated = lots, undated - lots
    return columns


def _free_units(sheet: ItemSheet, on_hand: Floats) -> tuple[Floats, list[Column]]:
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


def _last_days(sheet: ItemSheet, stocked: Mask) -> Floats:
    """Return the last day on which each of the `stocked` rows can be sold, or NaN."""
    last_day = np.full(len(sheet.table), np.nan)
    if not sheet.history.panel.calendar.dated:
        return last_day
    for column in sheet.heed("expiry"):
        try:
            found = days(sheet, column, stocked, sheet.reading.date_format)
        except InputError:
            # Whether the day or the month comes first need not stop the run, if the same lots have
            # expired either way. A date that the two readings differ on is then left out.
            one, other = (days(sheet, column, stocked, each) for each in ("%d/%m/%Y", "%m/%d/%Y"))
            if ((one <= sheet.last_day) != (other <= sheet.last_day)).any():
                raise
            found = np.where((one == other) | (one <= sheet.last_day), one, np.nan)
            if "expires_N" in sheet.options.kinds and (one > sheet.last_day).any():
                sheet.warnings.append(
                    f"{sheet.table.source}: cannot tell the day from the month in "
                    f"{quoted(column.name)}, so those lots count as having no date. Write the "
                    "dates as in 2025-03-04, or give --date-format."
                )
        last_day = np.fmin(last_day, found)
    return last_day
