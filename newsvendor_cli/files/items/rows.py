"""One value for an item that has several rows: its lots add up, and all else must agree."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.headers import UNITS
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.layout.contents import combined
from newsvendor_cli.files.layout.keys import shown
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.settings.columns import general_key

PARTS_OF_STOCK = ("place", "lot", "expiry")
PARTS_OF_ORDERS = ("place", "order_line", "due_date")
"""The qualifiers that make each of an item's rows a part of its stock, or of its open orders."""


def agreed_rows(sheet: ItemSheet, key: str, column: Column, values: Floats) -> Ints:
    """Return for each item a row that has its value, or -1. Its filled rows must agree."""
    lookup = sheet.lookup
    if len(lookup.own.frame) < len(lookup.rows):
        values = _without_disputes(sheet, key, column, values, lookup.own.item)
    return lookup.row_of_items(~np.isnan(values), latest=False)


def counted_rows(sheet: ItemSheet, key: str, column: Column, units: Floats) -> Mask:
    """Return the rows whose `units` add up to each item's: one row for each of its parts.

    Rows of the same part must agree. So a stock that is repeated on each of an item's order lines
    counts once, and so do the open orders that are repeated on each of its lots.
    """
    lookup, filled = sheet.lookup, sheet.kept & ~np.isnan(units)
    if sheet.of_orders or len(lookup.own.frame) == len(lookup.rows):
        return filled
    roles: tuple[str, ...] = PARTS_OF_STOCK if key == "initial_stock" else PARTS_OF_ORDERS
    roles += ("lot",) if key != "initial_stock" and "lot" in sheet.options.named else ()
    parts = sheet.heed(*roles)
    part = _groups(sheet, parts)
    units = _without_disputes(sheet, key, column, units, part)
    rows, first = _filled_rows(sheet, units, part)
    _ask_about_repeats(sheet, column, rows[units[rows] != 0], first[units[rows] != 0])
    counted = np.zeros(len(units), dtype=bool)
    counted[first] = True
    if (np.bincount(lookup.own.item[counted[lookup.rows]]) > 1).any():
        sheet.adjusted(key, "added", parts)
    return counted


def item_sums(sheet: ItemSheet, units: Floats, rows: Mask) -> Floats:
    """Return each item's sum over these rows, or NaN if it has none of them."""
    lookup = sheet.lookup
    chosen, count = rows[lookup.rows], len(lookup.own.frame)
    sums = np.bincount(lookup.own.item[chosen], units[lookup.rows][chosen], count)
    return lookup.spread(np.where(np.bincount(lookup.own.item[chosen], None, count), sums, np.nan))


def _groups(sheet: ItemSheet, parts: list[Column]) -> Ints:
    """Number the kept rows, so that those alike in their item and these columns share a number."""
    rows = sheet.lookup.rows
    return combined([sheet.lookup.own.item, *(each.distinct.codes[rows] for each in parts)])


def _filled_rows(sheet: ItemSheet, values: Floats, group: Ints) -> tuple[Ints, Ints]:
    """Return the kept rows that have a value and, for each, the first such row of its group."""
    filled = ~np.isnan(values[sheet.lookup.rows])
    rows = sheet.lookup.rows[filled]
    _, first, which = np.unique(group[filled], return_index=True, return_inverse=True)
    return rows, rows[first][which]


def _without_disputes(
    sheet: ItemSheet, key: str, column: Column, values: Floats, group: Ints
) -> Floats:
    """Refuse rows of one group that disagree. For an item that never sold, leave them blank."""
    lookup = sheet.lookup
    rows, first = _filled_rows(sheet, values, group)
    differs = values[rows] != values[first]
    if not differs.any():
        return values
    item = np.full(len(values), -1)
    item[lookup.rows] = lookup.own.item
    of_sales = differs & np.isin(item[rows], lookup.entry[: len(sheet.history.keys)])
    place = int((of_sales if of_sales.any() else differs).argmax())
    one, other = int(first[place]), int(rows[place])
    text = f"{_both(sheet, one, other)}, and differ under {quoted(column.name)}."
    if not of_sales.any():
        sheet.warnings.append(f"{text} It has no sales, so its {key} is left blank.")
        return np.where(np.isin(item, item[rows[differs]]), np.nan, values)
    fix = f"Make them agree, or leave the column out with {column_flag(key, 'none')}."
    if general_key(key) in UNITS and (apart := _telling_apart(sheet, one, other)):
        fix = f"If they are lots that add up, give {column_flag('lot', apart[0].name)}."
        fix += " Otherwise keep one row per item."
    raise InputError(f"{text} {fix}")


def _ask_about_repeats(sheet: ItemSheet, column: Column, rows: Ints, first: Ints) -> None:
    """Stop at equal units in rows that only an unknown column tells apart: they may be two lots."""
    if "lot" in sheet.options.named or (rows == first).all():
        return

    def differ(columns: list[Column]) -> Mask:
        apart = [each.distinct.codes[rows] != each.distinct.codes[first] for each in columns]
        return np.any([np.zeros(len(rows), dtype=bool), *apart], axis=0)

    known = sheet.peek(*PARTS_OF_STOCK, *PARTS_OF_ORDERS)
    others = [each for each in sheet.table.columns if each is not column]
    for place in np.flatnonzero(differ(others) & ~differ(known))[:1]:
        one, other = int(first[place]), int(rows[place])
        if apart := _telling_apart(sheet, one, other):
            raise InputError(
                f"{_both(sheet, one, other)}, with the same {quoted(column.name)}. If they are "
                f"lots that add up, give {column_flag('lot', apart[0].name)}. If the figure is "
                f"only repeated, give {column_flag('lot', 'none')}."
            )


def _telling_apart(sheet: ItemSheet, one: int, other: int) -> list[Column]:
    """Return the columns, but for keys and settings, in which two rows differ."""
    settings = {each.place for found in sheet.headers.settings.values() for each in found}
    keys = {each.name for each in sheet.lookup.placed.keys.values()}
    return [
        each
        for place, each in enumerate(sheet.table.columns)
        if place not in settings and each.name and each.name not in keys
        if each.cell(one) != each.cell(other)
    ]


def _both(sheet: ItemSheet, one: int, other: int) -> str:
    own, numbers = sheet.lookup.own, sheet.table.rows
    item = shown(own.frame, own.item[np.searchsorted(sheet.lookup.rows, one)])
    return f"{sheet.table.source}: rows {numbers[one]} and {numbers[other]} are both for {item}"
