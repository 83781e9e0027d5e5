"""Several columns for one setting, and one column that may be either of two settings."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.cells import setting_numbers
from newsvendor_cli.files.items.headers import UNITS, Headers, SettingColumn, bare
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.layout.names import entry_of
from newsvendor_cli.settings.columns import general_key


def merged_numbers(sheet: ItemSheet, key: str) -> Floats:
    """Return each row's value of a setting, from all the columns that give it.

    Each column fills the blanks of those before it. Units add up over the columns that the user
    names, and over the stages of a delivery. Otherwise columns of units must agree.
    """
    first, *others = sheet.headers.settings[key]
    counts_units = general_key(key) in UNITS
    values = setting_numbers(sheet, key, first)
    for other in others:
        more = setting_numbers(sheet, key, other)
        if counts_units and (first.named or _is_stage(first)):
            values = np.where(np.isnan(values), more, values + np.nan_to_num(more))
            continue
        same_name = bare(first.header) == bare(other.header) and not first.named
        if (same_name and other.strict) or (counts_units and not first.own_name):
            _refuse_conflict(sheet, key, first, other, np.abs(values - more) > 0)
        # Systems write 0 for a sale price or a last cost that is not set.
        unset = (values == 0) & (more > 0) & (key in ("price", "cost") and not first.strict)
        values = np.where(np.isnan(values) | unset, more, values)
    return values


def _is_stage(column: SettingColumn) -> bool:
    return entry_of("qualifiers", bare(column.header)) == "inbound_stage"


def _refuse_conflict(
    sheet: ItemSheet, key: str, first: SettingColumn, other: SettingColumn, differs: Mask
) -> None:
    if differs.any():
        add_up = " Give it once for each column to add them up." * (general_key(key) in UNITS)
        raise InputError(
            f"{sheet.table.source} has two columns for {key}, {quoted(first.header)} and "
            f"{quoted(other.header)}, which differ in row {sheet.table.rows[differs.argmax()]}. "
            f"Choose with {column_flag(key, first.header)}.{add_up}"
        )


def with_implied_settings(sheet: ItemSheet) -> Headers:
    """Return the headers with the stock and the open orders that only other columns reveal.

    A plain `Quantity` beside lots or reservations is the stock. With no total on order, the stages
    of a delivery give it.
    """
    settings, roles = dict(sheet.headers.settings), sheet.headers.qualifiers
    columns, taken = sheet.table.columns, {*settings, *sheet.options.named}
    if "on_order" not in taken and "inbound_stage" in roles:
        settings["on_order"] = [SettingColumn(i, columns[i].name) for i in roles["inbound_stage"]]
    counts = [
        i for i, c in enumerate(columns) if entry_of("special_settings", bare(c.name)) == "count"
    ]
    is_of_stock = roles.keys() & {"lot", "reserved", "expiry"} and "order_line" not in roles
    if "initial_stock" not in sheet.options.named and len(counts) == 1 and is_of_stock:
        on_hand = [SettingColumn(counts[0], columns[counts[0]].name)]
        settings.setdefault("initial_stock", on_hand)
    return replace(sheet.headers, settings=settings)


def with_order_cost_settled(sheet: ItemSheet) -> Headers:
    """Decide whether a header such as `Order Cost` is the cost of an order or that of a unit.

    It is a unit's if it mostly equals another column's cost of a unit. It is an order's if it is
    the same for all items, or unlike their costs. Otherwise this stops and asks.
    """
    settings = dict(sheet.headers.settings)
    column = settings.get("fixed_cost", [None])[0]
    if column is None or column.named:
        return sheet.headers
    if entry_of("special_settings", bare(column.header)) != "cost_of_order_or_unit":
        return sheet.headers
    quiet = replace(sheet, warnings=[])
    own = setting_numbers(quiet, "fixed_cost", column)
    varies = len(np.unique(own[own > 0])) > 1
    is_a_units = False
    if "cost" in settings:
        cost = merged_numbers(quiet, "cost")
        ratio = own[(own > 0) & (cost > 0)] / cost[(own > 0) & (cost > 0)]
        is_a_units = _mostly(np.abs(ratio - 1) < 0.005)
        unsure = varies and _mostly((ratio > 0.5) & (ratio < 2))
    else:
        weighs_orders = {"cost", "holding_cost", "unit_loss"} & {*settings, *sheet.options.stated}
        unsure = varies and not weighs_orders
    if is_a_units:
        settings["fixed_cost"] = settings["fixed_cost"][1:]
        settings["cost"] = settings["cost"] + ([] if settings["cost"][0].named else [column])
    elif unsure:
        raise InputError(
            f"{sheet.table.source}: {quoted(column.header)} could be the cost of a unit or of "
            f"placing an order. Give {column_flag('cost', column.header)} or "
            f"{column_flag('fixed_cost', column.header)}."
        )
    return replace(sheet.headers, settings={key: found for key, found in settings.items() if found})


def _mostly(holds: Mask) -> bool:
    return bool(2 * np.count_nonzero(holds) > len(holds))
