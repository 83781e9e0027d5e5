"""What the columns of status say: which items are switched off, and which lots are held."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import quoted
from newsvendor_cli.files.items.cells import answers
from newsvendor_cli.files.items.rows import item_sums
from newsvendor_cli.files.items.sheet import ItemSheet
from newsvendor_cli.files.layout.names import entry_in
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import means_blank
from newsvendor_cli.files.tables.table import listed
from newsvendor_cli.files.words import squeezed


def states(column: Column, section: str) -> np.ndarray:
    """Return each row's entry in a section of the vocabulary: "" if blank, and "?" if unknown."""
    found = [
        "" if means_blank(text) else entry_in(section, text) or "?"
        for text in column.text.to_pylist()
    ]
    return np.array(found)[column.codes]


def is_of_order_lines(sheet: ItemSheet) -> bool:
    """Say whether a status in this sheet is that of an order line, and not of an item."""
    has_orders = "on_order" in sheet.headers.settings
    return sheet.of_orders or (has_orders and bool(sheet.peek("order_line")))


def held_rows(sheet: ItemSheet) -> tuple[Mask, list[Column]]:
    """Return the rows whose stock may not be sold, and the columns that say so."""
    columns = [] if is_of_order_lines(sheet) else sheet.heed("status")
    held = np.zeros(len(sheet.table), dtype=bool)
    for column in columns:
        held |= np.isin(states(column, "item_states"), ("HELD", *_blocked(sheet, of_lots=True)))
    if _blocked(sheet, of_lots=True):
        for column in filter(_is_about_blocking, sheet.peek("switched_off")):
            held |= answers(column) == 1
            columns.append(column)
    return held, columns


def _blocked(sheet: ItemSheet, of_lots: bool) -> tuple[str, ...]:
    """Return the state `BLOCKED` if it is said of lots, or else of items, as asked."""
    return ("BLOCKED",) if bool(sheet.peek("lot")) == of_lots else ()


def _is_about_blocking(column: Column) -> bool:
    return entry_in("item_states", column.name) == "BLOCKED"


def switched_off(sheet: ItemSheet) -> tuple[Floats, list[Column]]:
    """Return 1 for each item whose every row is switched off, or NaN, and the columns read."""
    if sheet.options.named.get("status") == () or "discontinued" in sheet.options.named:
        return np.full(len(sheet.lookup.keys), np.nan), []
    off, read = np.zeros(len(sheet.table), dtype=bool), []
    for column in [] if is_of_order_lines(sheet) else sheet.heed("status"):
        state = states(column, "item_states")
        off |= np.isin(state, ("OFF", *_blocked(sheet, of_lots=False)))
        if "active" in squeezed(column.name):
            off |= answers(column) == 0
            state = np.where(np.isnan(answers(column)), state, "")
        _warn_of_unknown(sheet, column, sheet.kept & (state == "?"))
        read.append(column)
    for column in sheet.heed("switched_off"):
        if _blocked(sheet, of_lots=False) or not _is_about_blocking(column):
            says_off = np.isin(states(column, "item_states"), ("OFF", "BLOCKED", "BUYING"))
            off |= (answers(column) == 1) | says_off
            read.append(column)
    for column in sheet.heed("switched_on"):
        off |= (answers(column) == 0) | (states(column, "item_states") == "OFF")
        read.append(column)
    if not off.any():
        return np.full(len(sheet.lookup.keys), np.nan), []
    rows_still_on = item_sums(sheet, (~off).astype(float), sheet.kept)
    return np.where(rows_still_on == 0, 1, np.nan), read


def _warn_of_unknown(sheet: ItemSheet, column: Column, unknown: Mask) -> None:
    if unknown.any():
        values = listed(column.take(unknown).distinct.text.to_pylist())
        sheet.warnings.append(
            f"{sheet.table.source}: cannot tell what {values} means under {quoted(column.name)}, "
            "so those items are ordered as usual. A column discontinued marks those that should "
            "not be, and --column status=none ends this warning."
        )
