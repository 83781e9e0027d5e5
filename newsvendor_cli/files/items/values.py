"""What one table says of each item's settings."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.files.items.cells import counts
from newsvendor_cli.files.items.headers import UNITS
from newsvendor_cli.files.items.orders import open_orders
from newsvendor_cli.files.items.packs import pack_factors
from newsvendor_cli.files.items.rivals import merged_numbers
from newsvendor_cli.files.items.rows import agreed_rows, counted_rows, item_sums
from newsvendor_cli.files.items.sheet import ItemSheet
from newsvendor_cli.files.items.status import switched_off
from newsvendor_cli.files.items.stock import sellable_stock
from newsvendor_cli.files.layout.keys import in_one_spelling
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.sales.account import Origin
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.kinds import Text


@dataclass
class ItemValues:
    """Settings with an entry for each item of the catalogue."""

    overdue: Mask
    """The items with an open order that is past its date."""
    numbers: dict[str, Floats] = field(default_factory=dict)
    """The numeric settings, with NaN for a gap. A switch is 0 or 1."""
    labels: dict[str, pd.Series] = field(default_factory=dict)
    """The text settings, with "" for a gap."""
    origins: list[Origin] = field(default_factory=list)
    """The columns that gave them."""

    def add_units(self, key: str, units: Floats) -> None:
        """Add to a setting that counts units. An item has a gap only if both do."""
        so_far = self.numbers.get(key, np.nan)
        self.numbers[key] = np.where(np.isnan(so_far), units, so_far + np.nan_to_num(units))


def file_values(sheet: ItemSheet) -> ItemValues:
    """Read an item file, or a file of open orders."""
    values = ItemValues(np.zeros(len(sheet.lookup.keys), dtype=bool))
    factors = pack_factors(sheet)
    for key, found in sheet.headers.settings.items():
        column, factor = sheet.table.columns[found[0].place], factors.get(key, 1.0)
        if _is_text(sheet, key):
            values.labels[key] = _agreed_labels(sheet, key)
            continue
        cells = merged_numbers(sheet, key)
        if key == "initial_stock":
            values.numbers |= sellable_stock(sheet, cells, factor)
        elif key == "on_order":
            orders = open_orders(sheet, cells, factor)
            values.overdue |= orders.overdue
            for name, units in orders.columns.items():
                values.add_units(name, units)
        elif general_key(key) in UNITS:
            values.add_units(key, _added_up(sheet, key, column, cells * factor))
        else:
            rows = agreed_rows(sheet, key, column, cells * factor)
            values.numbers[key] = np.where(rows >= 0, (cells * factor)[rows], np.nan)
    values.origins += _origins(sheet)
    if not sheet.of_orders:
        _add_overdue(sheet, values)
        _add_switched_off(sheet, values)
    return values


def latest_values(sheet: ItemSheet) -> ItemValues:
    """Read the named columns of the sales, where an item's latest filled row counts."""
    values = ItemValues(np.zeros(len(sheet.lookup.keys), dtype=bool))
    for key in sheet.headers.settings:
        if _is_text(sheet, key):
            cells = _merged_labels(sheet, key)
            rows = sheet.lookup.row_of_items((cells != "").to_numpy(), latest=True)
            values.labels[key] = _labels_at(cells, rows)
        else:
            numbers = merged_numbers(sheet, key)
            rows = sheet.lookup.row_of_items(~np.isnan(numbers), latest=True)
            values.numbers[key] = np.where(rows >= 0, numbers[rows], np.nan)
    values.origins += _origins(sheet)
    return values


def _is_text(sheet: ItemSheet, key: str) -> bool:
    return isinstance(sheet.options.kinds.get(key), Text)


def _merged_labels(sheet: ItemSheet, key: str) -> pd.Series:
    """Return each row's text. Each column fills the blanks of those before it."""
    columns = [sheet.table.columns[each.place] for each in sheet.headers.settings[key]]
    cells, *others = (column.text.take(column.codes).to_pandas() for column in columns)
    for other in others:
        cells = cells.where(cells != "", other)
    return in_one_spelling(cells) if key == "supplier" else cells


def _agreed_labels(sheet: ItemSheet, key: str) -> pd.Series:
    cells = _merged_labels(sheet, key)
    codes = np.where(cells == "", np.nan, pd.factorize(cells)[0])
    column = sheet.table.columns[sheet.headers.settings[key][0].place]
    return _labels_at(cells, agreed_rows(sheet, key, column, codes))


def _labels_at(cells: pd.Series, rows: np.ndarray) -> pd.Series:
    """Return the cells in these rows, with "" for the row -1."""
    return cells.iloc[rows].reset_index(drop=True).where(rows >= 0, "")


def _added_up(sheet: ItemSheet, key: str, column: Column, units: Floats) -> Floats:
    return item_sums(sheet, units, counted_rows(sheet, key, column, units))


def _origins(sheet: ItemSheet) -> list[Origin]:
    return [
        Origin(
            key,
            sheet.table.source,
            tuple(sheet.table.columns[each.place].name for each in found),
            tuple(dict.fromkeys(sheet.adjustments[key])),
        )
        for key, found in sheet.headers.settings.items()
    ]


def _add_overdue(sheet: ItemSheet, values: ItemValues) -> None:
    """Count a column such as `due_0` among what arrives in the first coming period."""
    # Beside a total on order, the overdue units may be a part of it.
    if "due_N" not in sheet.options.kinds or (
        "on_order" in sheet.headers.settings and not any(map(_is_due, sheet.headers.settings))
    ):
        return
    for column in sheet.heed("overdue"):
        units = _added_up(sheet, "due_1", column, counts(sheet, column))
        values.add_units("due_1", units)
        values.overdue |= units > 0
        values.origins.append(Origin("due_1", sheet.table.source, (column.name,)))


def _is_due(key: str) -> bool:
    return general_key(key) == "due_N"


def _add_switched_off(sheet: ItemSheet, values: ItemValues) -> None:
    """Mark the items that a status switches off, unless a column `discontinued` speaks for them."""
    off, columns = switched_off(sheet)
    if (off == 1).any():
        stated = values.numbers.get("discontinued", off)
        values.numbers["discontinued"] = np.where(np.isnan(stated), off, stated)
        names = tuple(column.name for column in columns)
        values.origins.append(Origin("discontinued", sheet.table.source, names))
